"""GME on a stack: GSCA gives each member its start and signs, and the loss is minimised."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide, complete
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.iteration import Solution
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.paths import explained_share
from pathmod.engine.stack import Stack
from pathmod.estimators.components.fitting import GscaEstimator
from pathmod.estimators.entropy.equations import Equations
from pathmod.estimators.entropy.loss import Arcs, Loss, Optimum, optimum
from pathmod.estimators.entropy.rows import HeldRows
from pathmod.estimators.entropy.supports import Supports
from pathmod.fitting.traits import Trait
from pathmod.resampling.chunks import chunk_size

_THREE_SIGMA, _ROOM = 3.0, 1.25
MOST_WIDENINGS = 8
# The default c and the unshrunk values do not depend on how long GME itself may search.
_OF_GSCA = {"tol": 1e-8, "maxit": 1000}


def default_error_support(largest: Floats) -> Floats:
    """From the largest error of GSCA."""
    return np.maximum(_THREE_SIGMA, _ROOM * largest)


def widened(largest: Floats) -> Floats:
    """The error support to try after this error did not fit, as a round number."""
    return np.ceil(10 * _ROOM * largest) / 10


@dataclass(frozen=True, eq=False, kw_only=True)
class GmeEstimates(Estimates):
    """The paths and R² are those of GME; the loadings are correlations, as in any fit."""

    shrunk: Floats  # (K, B)
    unshrunk: Floats  # (K, B): GSCA's
    ends: Floats  # (2, K, B)
    error_support: Floats  # (B,), as are the following
    largest_unshrunk: Floats  # of GSCA's errors
    reach: Floats  # GME's largest error, over c
    deficit: Floats
    steepness: Floats
    start_converged: Bools
    agreement: Floats  # (G, B): each score's correlation with GSCA's


@dataclass(frozen=True, eq=False)
class GmeEstimator(GscaEstimator):
    supports: Supports = field(default=cast(Supports, None))  # ``with_supports`` sets them

    trait = Trait.GME
    shrinks = True

    @property
    def name(self) -> str:
        return "GME"

    @property
    def procedure(self) -> str:
        return "Generalised maximum entropy, from GSCA's estimates"

    @cached_property
    def needs_rows(self) -> bool:
        return True

    @cached_property
    def equations(self) -> Equations:
        """A column that stands in a path by itself is no indicator, so has no loading."""
        layout = self.labels.layout
        columns = np.isin(self.labels.constructs, self.model.observed)
        return Equations(layout, np.flatnonzero(~layout.formative & ~columns[layout.owner]))

    @cached_property
    def arrows(self) -> list[str]:
        """Of the K coefficients."""
        outer = [self.labels.outer_arrows[slot] for slot in self.equations.reflected]
        return outer + self.labels.path_arrows

    def with_supports(self, supports: Any, error_support: Any) -> Self:
        loadings, paths = self.arrows[: len(self.equations.reflected)], self.labels.path_arrows
        weights = [self.labels.outer_arrows[at] for at in self.labels.layout.formative.nonzero()[0]]
        checked = Supports.of(supports, error_support, loadings, paths, weights)
        return replace(self, supports=checked)

    def own_indices(self, estimates: Estimates) -> dict[str, Floats]:
        return {}

    def f_squared(self, estimates: Estimates) -> Floats:
        return np.full(estimates.standard_paths.shape, np.nan)

    def chunk_size(self, observations: Observations, with_rows: bool = False) -> int:
        slots = len(self.labels.slots)
        own = 8 * (2 * (slots + 2) * observations.n + 7 * (slots + len(self.arrows)) ** 2)
        return chunk_size(observations.member_bytes(slots, with_rows) + own)

    def estimate(
        self, stack: Stack, guide: Guide | None = None, scales: Floats | None = None
    ) -> GmeEstimates:
        """``scales`` (B,) stretch each member's supports of coefficients about their centres."""
        start = GscaEstimator.estimate(self.with_settings(**_OF_GSCA), stack, guide)
        with np.errstate(all="ignore"):
            problem = _Problem(self, start, scales)
            problem.solve(np.flatnonzero(problem.failures.ok), start)
            # A sign is part of the problem, since a support need not be symmetric.
            turned = problem.completed(self.labels.layout, guide)
            if not turned.flipped.any():
                return problem.estimates(turned)
            problem.turn(turned)
            return problem.estimates(problem.completed(self._without_sign_rules))

    @cached_property
    def _without_sign_rules(self) -> Layout:
        layout = self.labels.layout
        return replace(layout, blocks=tuple(replace(x, dominant=None) for x in layout.blocks))


class _Problem:
    """A stack, and the optimum that each of its members has so far."""

    def __init__(self, estimator: GmeEstimator, start: Estimates, scales: Floats | None) -> None:
        self.estimator, self.start, self.equations = estimator, start, estimator.equations
        self.rows, self.flipped = HeldRows.of(cast(Moments, start.stack)), start.flipped.copy()
        self.unshrunk, size = self.equations.least_squares(start), start.size
        self.unshrunk_loadings = start.score_loadings
        fatal = ~start.ok & (start.failures.cause != Cause.NOT_CONVERGED)
        self.failures = Failures(start.failures.cause * fatal, start.failures.culprit * fatal)
        self.scales = np.ones(size) if scales is None else scales
        self.may_widen = (
            scales is None
            and estimator.supports.error is not None
            and not estimator.supports.error_stated
        )
        maps = self.equations.error_maps(start.weights.T, self.equations.on_scores(self.unshrunk))
        self.largest = self.rows.largest(maps)
        self.c = default_error_support(self.largest)
        if (kept := estimator.supports.error) is not None:
            self.c = np.where(self.may_widen & (self.largest >= kept), self.c, kept)
        deficit, steepness, reach = np.full((3, size), np.nan)
        self.best = Optimum(
            start.weights.T.copy(),
            np.full(self.unshrunk.shape, np.nan),
            deficit,
            steepness,
            reach,
            np.zeros(size, np.intp),
            [start.weights.T] if size == 1 else [],
        )

    def ends(self, members: Ints) -> Floats:
        ends, scales = self.estimator.supports.under(self.c[members]), self.scales[members, None]
        return np.asarray(ends + (scales - 1) * (ends - ends.mean(axis=0)))

    def solve(self, members: Ints, start: Estimates) -> None:
        """A refit widens a default error support until its errors lie inside."""
        for attempt in range(1 + MOST_WIDENINGS * self.may_widen):
            if not len(members):
                return
            if attempt:
                self.c[members] = widened(self.c[members] * self.best.reach[members])
            self._search(members, start)
            members = members[self.best.reach[members] >= 1]

    def turn(self, turned: Estimates) -> None:
        """Search again with the signs that a rule wants. GSCA's scores follow, if they agreed."""
        layout = self.equations.layout
        signs = np.where(turned.flipped & (self._agreement > 0), -1.0, 1.0)
        self.flipped ^= turned.flipped
        self.unshrunk_loadings = self.unshrunk_loadings * signs[layout.owner]
        self.unshrunk = self.unshrunk * signs[self.equations.places[0]].T
        self.unshrunk[:, len(self.equations.reflected) :] *= signs[layout.paths[1]].T
        self.solve(np.flatnonzero(turned.flipped.any(axis=0) & self.failures.ok), turned)

    @property
    def _agreement(self) -> Floats:
        return self.equations.layout.block_sums(self.best.weights.T * self.unshrunk_loadings)

    def _search(self, members: Ints, start: Estimates) -> None:
        equations, weights = self.equations, start.weights.T[members]
        corr, near = start.corr.transpose(2, 0, 1)[members], equations.least_squares(start)[members]
        loss = Loss(
            equations,
            self.rows.take(members),
            corr * equations.same_block,
            start.stack.n[members],
            self.c[members],
            Arcs.of(self.ends(members), near),
        )
        hessian = loss.first_hessian(corr, weights, near)
        found = optimum(loss, weights, hessian, self.estimator.plan.settings)
        for name in ("weights", "coefficients", "deficit", "steepness", "reach"):
            getattr(self.best, name)[members] = getattr(found, name)
        self.best.steps[members] += found.steps
        self.best.trail.extend(found.trail if self.start.size == 1 else ())

    def completed(self, layout: Layout, guide: Guide | None = None) -> Estimates:
        """What follows from the weights alone, so with least-squares paths."""
        best, start, settings = self.best, self.start, self.estimator.plan.settings
        failures = self.failures.adding(Cause.OUTSIDE_SUPPORT, self.failures.ok & (best.reach >= 1))
        unsettled = failures.ok & ~(best.steepness <= settings.tol)
        failures = failures.adding(Cause.NOT_CONVERGED, unsettled)
        history = tuple(weights.T for weights in best.trail)
        weights, steps = best.weights.T.copy(), best.steps.copy()
        solution = Solution(weights, start.inner_weights, steps, failures, history)
        return complete(solution, start.stack, layout, settings, start.pool, guide)

    def estimates(self, plain: Estimates) -> GmeEstimates:
        best, start, layout = self.best, self.start, self.equations.layout
        paths = np.zeros(plain.standard_paths.shape)
        paths[layout.paths] = best.coefficients.T[len(self.equations.reflected) :]
        explained = explained_share(paths, plain.construct_corr)
        shared: dict[str, Any] = {x.name: getattr(plain, x.name) for x in fields(Estimates)} | {
            "layout": layout,
            "standard_paths": paths,
            "r_squared": np.where(layout.has_equation[:, None], explained, np.nan),
            "flipped": self.flipped,
        }
        return GmeEstimates(
            **shared,
            shrunk=best.coefficients.T,
            unshrunk=self.unshrunk.T,
            ends=self.ends(np.arange(start.size)).swapaxes(1, 2),
            error_support=self.c,
            largest_unshrunk=self.largest,
            reach=best.reach,
            deficit=best.deficit,
            steepness=best.steepness,
            start_converged=start.ok,
            agreement=self._agreement,
        )
