"""The one iteration driver. Each member stops at its own pass, whatever its chunk."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from pathmod.engine.failures import Cause, Failures
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.modes import updates
from pathmod.engine.schemes import SCHEMES
from pathmod.engine.settings import NO_VARIANCE, NOISE, Settings
from pathmod.engine.single import iterate_one
from pathmod.engine.stack import Scores, Stack

_LONGEST_CYCLE = 64
# Leaving finished members out means copying the others, which costs about this many passes.
_COPY_COST = 2


@dataclass(frozen=True, eq=False)
class Solution:
    """Weights (p, B) that give unit-variance scores from standardised indicators."""

    weights: Floats
    inner: Floats  # (G, G, B), of the last pass
    iterations: Ints
    failures: Failures
    history: tuple[Floats, ...] = ()  # from the start on; kept for a stack of one


def reported_weights(weights: Floats, sd: Floats, layout: Layout, settings: Settings) -> Floats:
    """Weights as semPLS shows them: in raw units unless ``scaled``, and ``sum1`` applied."""
    if not settings.scaled:
        weights = weights / sd
    if settings.sum1:
        weights = weights / np.abs(layout.block_sums(weights))[layout.owner]
    return weights


def powers_of_sd(layout: Layout, settings: Settings) -> Ints | int:
    """How weights on raw columns grow with the spread, as weights on standardised ones."""
    if not settings.covariances:
        return 1
    powers = [{"A": 2, "B": 0}.get(block.mode, 1) for block in layout.blocks]
    return np.array(powers)[layout.owner, None]


class _Sweeper:
    """The state of the members still in work, and one pass over it."""

    def __init__(self, stack: Stack, layout: Layout, settings: Settings, start: Floats) -> None:
        self.stack, self.layout, self.settings = stack, layout, settings
        self.failures = stack.failures
        self.source = stack.source(layout, settings.scaled or settings.covariances)
        self.updates = updates(self.source, layout)
        self.inner = np.zeros((*layout.arrows.shape, start.shape[1]))
        self._adopt(start)

    def sweep(self) -> None:
        """Lohmöller updates all blocks together; Wold each in turn, from the newest scores."""
        if self.settings.algorithm == "lohmoller":
            self._adopt(self._proposal())
            return
        for block in self.layout.blocks:
            weights = self.weights.copy()
            weights[block.slots] = self._proposal()[block.slots]
            self._adopt(weights)

    def reported(self) -> Floats:
        return reported_weights(self.weights, self.stack.sd, self.layout, self.settings)

    def _proposal(self) -> Floats:
        layout = self.layout
        self.inner = SCHEMES[self.settings.scheme](self.scores.corr, layout)
        weights = self.scores.targets(self.inner)
        for slots, update in self.updates:
            weights[slots] = update(weights[slots])
        weights[layout.lone] = 1.0
        if not self.settings.scaled:
            weights *= self.stack.sd ** powers_of_sd(layout, self.settings)
        weights[layout.kept_slots] = self.weights[layout.kept_slots]
        return weights

    def _adopt(self, weights: Floats) -> None:
        layout = self.layout
        if self.settings.sum1:
            raw = weights if self.settings.scaled else weights / self.stack.sd
            total = layout.block_sums(raw)
            total[[block.keeps_sign for block in layout.blocks]] = np.inf
            self._fail(Cause.ZERO_SUM, np.abs(total) < 1e-10 * layout.block_sums(np.abs(raw)))
            weights = weights * np.sign(total)[layout.owner]
        self.scores: Scores = self.source.scores(weights, passing=True)
        variance = self.scores.variance
        self.weights = weights / np.sqrt(variance).take(layout.owner, axis=0)
        # A score without variance has huge weights, and NaN fails too. Only then is a cause sought.
        if not NO_VARIANCE * np.einsum("kb,kb->", self.weights, self.weights) < 1:
            self._diagnose(weights, variance)

    def _diagnose(self, weights: Floats, variance: Floats) -> None:
        squares = self.layout.block_sums(weights * weights)
        inverts = np.array([block.mode in ("B", "MIMIC") for block in self.layout.blocks])
        self._fail(Cause.COLLINEAR, ~np.isfinite(self.inner.sum(axis=0)))
        self._fail(Cause.SINGULAR_BLOCK, ~np.isfinite(squares) & inverts[:, None])
        self._fail(Cause.NO_SCORE, ~(variance > NO_VARIANCE * squares))

    def _fail(self, cause: Cause, faulty: Bools) -> None:
        self.failures = self.failures.adding(cause, faulty)


def has_settled(
    old: Floats, new: Floats, before: Floats, after: Floats, settings: Settings
) -> Bools:
    """``old`` and ``new`` are reported weights; the other two are the standardised ones."""

    def small(slots: slice) -> Bools:
        change = np.abs(after[slots] - before[slots])
        step = change if new is after else np.abs(new[slots] - old[slots])
        if settings.criterion == "square":
            return np.asarray((step * step < settings.tol).all(axis=0))
        return np.asarray(
            ((step < settings.tol * np.abs(new[slots])) | (change < NOISE)).all(axis=0)
        )

    found = small(slice(3))  # in most passes, a few weights show that no member has settled
    return small(slice(None)) if found.any() else found


def _cycle_length(weights: Floats, recent: deque[Floats]) -> Ints:
    """(B,): how many passes ago these weights occurred before, or 0."""
    repeats = np.abs(np.array(recent)[::-1] - weights).max(axis=1) < NOISE
    return np.where(repeats.any(axis=0), repeats.argmax(axis=0) + 1, 0)


def iterate(stack: Stack, layout: Layout, settings: Settings, start: Floats) -> Solution:
    """Iterate from ``start`` (p, B) until each member converges, fails or runs out of passes."""
    if found := iterate_one(stack, layout, settings, start):
        passes, last = tuple(found[0][:, :, None]), found[1][:, :, None]
        return Solution(passes[-1], last, np.array([len(passes) - 1]), stack.failures, passes)
    size = start.shape[1]
    weights = np.empty(start.shape)
    inner = np.empty((*layout.arrows.shape, size))
    iterations = np.zeros(size, np.intp)
    failures = Failures.none(size)

    sweeper = _Sweeper(stack, layout, settings, start)
    members, running = np.arange(size), np.ones(size, bool)
    count, idle_work = size, 0
    history = [sweeper.weights] if size == 1 else []
    recent: deque[Floats] = deque(maxlen=_LONGEST_CYCLE)
    for iteration in range(1, settings.maxit + 1):
        before, old = sweeper.weights, sweeper.reported()
        sweeper.sweep()
        if history:
            history.append(sweeper.weights)
        settled = has_settled(old, sweeper.reported(), before, sweeper.weights, settings)
        outcome = sweeper.failures
        if stack.may_cycle:
            recent.append(before)
            length = _cycle_length(sweeper.weights, recent)
            outcome = outcome.adding(Cause.CYCLE, ~settled & (length > 1), length)
        if iteration == settings.maxit:
            outcome = outcome.adding(Cause.NOT_CONVERGED, ~settled & outcome.ok)

        done = (running & (settled | ~outcome.ok)).nonzero()[0]
        idle_work += len(running) - count + len(done)
        if not len(done) and idle_work < _COPY_COST * count:
            continue
        places = members[done]
        weights[:, places] = sweeper.weights.take(done, axis=1)
        inner[:, :, places] = sweeper.inner.take(done, axis=2)
        iterations[places] = iteration
        failures.cause[places], failures.culprit[places] = (
            outcome.cause[done],
            outcome.culprit[done],
        )
        running[done] = False
        left = running.nonzero()[0]
        count = len(left)
        if not count:
            break
        if idle_work >= _COPY_COST * count:
            idle_work = 0
            members, running = members[left], running[left]
            recent = deque((past[:, left] for past in recent), maxlen=_LONGEST_CYCLE)
            remaining = sweeper.weights.take(left, axis=1)
            sweeper = _Sweeper(sweeper.stack.take(left), layout, settings, remaining)
    return Solution(weights, inner, iterations, failures, tuple(history))
