"""The numbers of a stack of fits."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from pathmod.engine.conventions import Conventions
from pathmod.engine.failures import Failures
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.paths import total_effects
from pathmod.engine.pool import Pool, combine
from pathmod.engine.settings import NOISE
from pathmod.engine.stack import Stack, to_divisor_n


def term_units(layout: Layout, loadings: Floats, stack: Stack) -> Floats:
    """(G, B): the spread of each product and of each dummy; 1 for other blocks."""
    spread = np.ones((len(layout.blocks), loadings.shape[1]))
    for index, block in enumerate(layout.blocks):
        if block.factors:
            share = np.abs(loadings[block.slots])
            spread[index] = (share * stack.sd[block.slots]).sum(axis=0) / share.sum(axis=0)
        elif block.term is not None:
            spread[index] = stack.sd[block.slots.start] / (
                to_divisor_n(stack) if layout.by_n else 1
            )
    return spread


@dataclass(frozen=True, eq=False)
class Estimates:
    """B fits of one layout, with p slots and G blocks. Trust only members with ``ok``."""

    layout: Layout
    stack: Stack  # of the slots
    pool: Pool  # makes the slots from the data's columns
    weights: Floats  # (p, B): unit-variance scores from standardised indicators
    reported_weights: Floats  # (p, B): after ``scaled`` and ``sum1``
    score_loadings: Floats  # (p, B): correlations with the own score
    loadings: Floats  # (p, B): the same, but corrected in consistent PLS
    cross_loadings: Floats  # (p, G, B)
    score_means: Floats  # (G, B): what centres the weighted sums
    score_corr: Floats  # (G, G, B)
    construct_corr: Floats  # (G, G, B): the same, but corrected in consistent PLS
    reliabilities: Floats  # (G, B): those of the correction; ones without it
    standard_paths: Floats  # (G, G, B): between unit-variance constructs
    r_squared: Floats  # (G, B): NaN without a predecessor
    inner_weights: Floats  # (G, G, B)
    flipped: Bools  # (G, B): negated by a sign rule
    iterations: Ints
    failures: Failures
    history: tuple[Floats, ...] = ()
    earlier: tuple["Estimates", ...] = ()  # the stages before this one
    origin: Stack | None = None  # of the data's columns, if an index has to fit them again
    corrected_terms: Floats | None = None  # (2, G, B): consistent products' means and spreads
    score_scale: Floats | None = None  # (G, B): where ``weights`` are for latent components
    unit_free_weights: Floats | None = None  # (p, B): if ``weights`` grow with the columns' units

    @property
    def size(self) -> int:
        return len(self.iterations)

    @property
    def ok(self) -> Bools:
        return self.failures.ok

    @property
    def corr(self) -> Floats:
        """(p, p, B): of the slots."""
        return self.stack.corr

    @cached_property
    def interaction_sd(self) -> Floats:
        """(G, B): the spread of each product term; 1 for other blocks."""
        return np.where(self.layout.dummies[:, None], 1.0, self.units)

    @cached_property
    def units(self) -> Floats:
        """(G, B): the spread of each term as the paths refer to it."""
        if self.corrected_terms is not None:
            return np.asarray(self.corrected_terms[1])
        return term_units(self.layout, self.loadings, self.stack)

    @property
    def reported_loadings(self) -> Floats:
        """(p, B). With ``raw_products``, a product's are covariances with its unscaled score."""
        if not self.layout.conventions.raw_products or self.layout.measured.all():
            return self.loadings
        return self.loadings * self.interaction_sd[self.layout.owner]

    @cached_property
    def paths(self) -> Floats:
        """(G, G, B) as reported: from products of standardised scores, and dummies of 0 and 1."""
        if not self.layout.in_own_units:
            return self.standard_paths
        paths = self.standard_paths / self.units[:, None]
        for rule in self.layout.rules:  # exactly, whatever the division has rounded
            own = paths[rule.source, rule.target]
            for limit in (rule.lower, rule.upper) if rule.value is None else (rule.value,):
                own[np.abs(own - limit) < NOISE] = limit
        return paths

    @cached_property
    def total_effects(self) -> Floats:
        with np.errstate(all="ignore"):
            return total_effects(self.paths, self.layout)

    @property
    def coefficients(self) -> Floats:
        """semPLS's vector: per slot the loading, or the weight if formative; then the paths."""
        outer = np.where(
            self.layout.formative[:, None], self.reported_weights, self.reported_loadings
        )
        return np.concatenate([outer, self.paths[self.layout.paths]])

    @property
    def score_weights(self) -> Floats:
        """(p, B): those that give scores of unit variance from the slots' own values."""
        scale = self.score_scale
        return self.weights if scale is None else self.weights * scale[self.layout.owner]

    def scores(self, values: Floats) -> Floats:
        """(G, B, n): the scores of any raw rows (columns, n), by each member's own scaling."""
        return self.scores_of_slots(self.pool.slots(values))

    def scores_of_slots(self, slots: Floats) -> Floats:
        """(G, B, n) from standardised slots (p, B, n)."""
        sums = combine(self.layout.spread(self.score_weights).swapaxes(0, 1), slots)
        return sums - self.score_means[:, :, None]

    def under(self, conventions: Conventions) -> "Estimates":
        """For conventions that shape indices, and not the estimates themselves."""
        if conventions == self.layout.conventions:
            return self
        return replace(self, layout=replace(self.layout, conventions=conventions))

    def take(self, members: Ints) -> "Estimates":
        arrays = {
            field.name: value[..., members]
            for field in fields(self)
            if isinstance(value := getattr(self, field.name), np.ndarray)
        }
        return replace(
            self,
            stack=self.stack.take(members),
            pool=self.pool.take(members),
            failures=self.failures.take(members),
            origin=self.origin and self.origin.take(members),
            earlier=tuple(stage.take(members) for stage in self.earlier),
            **arrays,  # type: ignore[arg-type]
        )
