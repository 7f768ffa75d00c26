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
from pathmod.engine.stack import Stack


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
        spread = np.ones(self.r_squared.shape)
        for index, block in enumerate(self.layout.blocks):
            if block.factors:
                share = np.abs(self.loadings[block.slots])
                spread[index] = (share * self.stack.sd[block.slots]).sum(axis=0) / share.sum(axis=0)
        return spread

    @property
    def reported_loadings(self) -> Floats:
        """(p, B). With ``raw_products``, a product's are covariances with its unscaled score."""
        if not self.layout.conventions.raw_products or self.layout.measured.all():
            return self.loadings
        return self.loadings * self.interaction_sd[self.layout.owner]

    @cached_property
    def paths(self) -> Floats:
        """(G, G, B) as reported: an interaction's refer to the product of standardised scores."""
        if not any(block.factors for block in self.layout.blocks):
            return self.standard_paths
        return self.standard_paths / self.interaction_sd[:, None]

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

    def scores(self, values: Floats) -> Floats:
        """(G, B, n): the scores of any raw rows (columns, n), by each member's own scaling."""
        return self.scores_of_slots(self.pool.slots(values))

    def scores_of_slots(self, slots: Floats) -> Floats:
        """(G, B, n) from standardised slots (p, B, n)."""
        sums = combine(self.layout.spread(self.weights).swapaxes(0, 1), slots)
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
