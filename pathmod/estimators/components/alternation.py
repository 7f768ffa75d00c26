"""GSCA's criterion, and the alternating least squares that minimise it on a stack."""

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.iteration import Solution
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.engine.paths import estimate_paths
from pathmod.engine.settings import Settings
from pathmod.engine.stack import Stack

# Finished members ride along until they are this share, because leaving them out is a copy.
_IDLE_SHARE = 0.6


def explained_shares(estimates: Estimates) -> dict[str, Floats]:
    """FIT and AFIT, each (B,). AFIT is NaN unless there are more data cells than parameters."""
    layout = estimates.layout
    reflected = estimates.loadings[~layout.formative]
    explained = (reflected**2).sum(axis=0) + estimates.r_squared[layout.endogenous].sum(axis=0)
    fit = explained / (len(layout.slots) + len(layout.blocks))
    cells = estimates.stack.n * len(layout.slots)
    spare = cells - (len(layout.slots) + len(reflected) + layout.arrows.sum())
    return {"FIT": fit, "AFIT": 1 - (1 - fit) * cells / np.where(spare > 0, spare, np.nan)}


class _Alternation:
    """The weights of the members still in work, and one pass over them."""

    def __init__(self, stack: Stack, layout: Layout, start: Floats) -> None:
        self.stack, self.layout, self.failures = stack, layout, stack.failures
        self.source = stack.source(layout, True)
        self.inverses = {
            index: linalg.inverse(self.source.block_corr(index))
            for index, block in enumerate(layout.blocks)
            if block.size > 1
        }
        self.weights = start.copy()
        for index, inverse in self.inverses.items():
            singular = ~np.isfinite(inverse.sum(axis=(0, 1)))
            self.failures = self.failures.adding(Cause.SINGULAR_BLOCK, singular, index)
        for index, block in enumerate(layout.blocks):
            self._adopt(index, start[block.slots])

    def sweep(self) -> None:
        """Paths by least squares, then each block's best weights given all else."""
        layout, corr = self.layout, self.stack.corr
        paths = estimate_paths(self.source.scores(self.weights).corr, layout)
        self.failures = self.failures.adding(Cause.COLLINEAR, ~np.isfinite(paths.sum(axis=0)))
        # A score has unit variance, so the criterion is linear in it. ``pull`` holds the
        # coefficients of its covariances with the other scores.
        reverse = linalg.transpose(paths)
        pull = paths + reverse - linalg.matmul(paths, reverse)
        linalg.set_diagonal(pull, 0.0)
        self.weights = self.weights.copy()
        for index, inverse in self.inverses.items():
            own = layout.blocks[index].slots
            with_others = linalg.matvec(corr[own], self.weights * pull[layout.owner, index])
            loadings = linalg.matvec(corr[own, own], self.weights[own])
            loadings[layout.formative[own]] = 0.0
            self._adopt(index, loadings + linalg.matvec(inverse, with_others))

    def _adopt(self, index: int, weights: Floats) -> None:
        variance = linalg.dot(weights, linalg.matvec(self.source.block_corr(index), weights))
        self.failures = self.failures.adding(Cause.NO_SCORE, ~(variance > 1e-24), index)
        self.weights[self.layout.blocks[index].slots] = weights / np.sqrt(variance)


def alternate(stack: Stack, layout: Layout, settings: Settings, start: Floats) -> Solution:
    """Each member stops at the first pass that moves none of its weights by ``tol``."""
    size = start.shape[1]
    weights, iterations = np.empty(start.shape), np.zeros(size, np.intp)
    failures = Failures.none(size)
    state = _Alternation(stack, layout, start)
    members, running = np.arange(size), np.ones(size, bool)
    history = [state.weights] if size == 1 else []
    for iteration in range(1, settings.maxit + 1):
        before = state.weights
        state.sweep()
        if history:
            history.append(state.weights)
        moving = np.abs(state.weights - before).max(axis=0) >= settings.tol
        outcome = state.failures
        if iteration == settings.maxit:
            outcome = outcome.adding(Cause.NOT_CONVERGED, moving & outcome.ok)
        done = running & ~(moving & outcome.ok)
        places = members[done]
        weights[:, places], iterations[places] = state.weights[:, done], iteration
        failures.cause[places] = outcome.cause[done]
        failures.culprit[places] = outcome.culprit[done]
        running &= ~done
        if not running.any():
            break
        if running.mean() <= 1 - _IDLE_SHARE:
            left = np.flatnonzero(running)
            state = _Alternation(state.stack.take(left), layout, state.weights.take(left, axis=1))
            members, running = members[left], running[left]
    no_inner_weights = np.full((*layout.arrows.shape, size), np.nan)
    return Solution(weights, no_inner_weights, iterations, failures, tuple(history))
