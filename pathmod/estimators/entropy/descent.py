"""BFGS on a stack. Each member has a line search of its own, and stops at its own step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints

# From points (b, d) of these members to their values (b,) and gradients (b, d).
Function = Callable[[Floats, Ints], tuple[Floats, Floats]]

_DECREASE, _FLATTENING = 1e-4, 0.9  # Wolfe's conditions
_ROUNDING = 1e-10
_MOST_TRIALS = 50


@dataclass(frozen=True, eq=False)
class Minima:
    points: Floats  # (B, d)
    values: Floats
    steepness: Floats  # the largest derivative
    inverse: Floats  # (B, d, d): of the Hessian, as far as the search has learnt it
    steps: Ints
    trail: list[Floats]  # the points after each step, for a stack of one


class _Search:
    """The members still at work. Every attribute is an array with their axis first."""

    def __init__(self, function: Function, points: Floats, inverse: Floats) -> None:
        size = len(points)
        self.members, self.points, self.inverse = np.arange(size), points.copy(), inverse.copy()
        self.values, self.gradients = function(points, self.members)
        self.steps, self.trials = np.zeros(size, np.intp), np.zeros(size, np.intp)
        self.length, self.short, self.long = np.ones(size), np.zeros(size), np.full(size, np.inf)
        self._aim()

    def keep(self, kept: Bools) -> None:
        vars(self).update({name: array[kept] for name, array in vars(self).items()})

    def _aim(self) -> None:
        self.directions = -(self.inverse @ self.gradients[:, :, None])[:, :, 0]
        uphill = ~(np.vecdot(self.directions, self.gradients) < 0)
        if uphill.any():  # the first Hessian need not be positive definite
            self.inverse[uphill] = np.eye(self.points.shape[1])
            self.directions[uphill] = -self.gradients[uphill]

    def advance(self, function: Function, tol: float) -> None:
        """Try one point for each member, and move there if it will do."""
        moves = self.length[:, None] * self.directions
        values, gradients = function(self.points + moves, self.members)
        before, after = np.vecdot(self.gradients, moves), np.vecdot(gradients, moves)
        rise = values - self.values
        # Near the minimum a decrease is lost in rounding, and only the slopes can tell.
        level = rise <= _ROUNDING * np.abs(self.values)
        lower = (rise <= _DECREASE * before) | level & (after <= -_FLATTENING * before)
        settled = level & (np.abs(gradients).max(axis=1) <= tol)
        moved = settled | lower & (after >= _FLATTENING * before)

        self.short = np.where(moved, 0.0, np.where(lower, self.length, self.short))
        self.long = np.where(moved, np.inf, np.where(lower, self.long, self.length))
        parabola = np.fmin(np.fmax(before / (before - rise) / 2, 0.1), 0.5) * self.length
        within = np.where(self.short > 0, (self.short + self.long) / 2, parabola)
        self.length = np.where(moved, 1.0, np.where(self.long < np.inf, within, 4 * self.length))
        self.steps, self.trials = self.steps + moved, np.where(moved, 0, self.trials + 1)
        if moved.any():
            self._learn(moves, gradients - self.gradients, moved & (after > before))
            self.points[moved] += moves[moved]
            self.values[moved], self.gradients[moved] = values[moved], gradients[moved]
            self._aim()

    def _learn(self, moves: Floats, changes: Floats, counted: Bools) -> None:
        changes = np.where(counted[:, None], changes, 0.0)
        scaled = np.where(counted[:, None], moves / np.vecdot(moves, changes)[:, None], 0.0)
        expected = (self.inverse @ changes[:, :, None])[:, :, 0]
        other = (moves + scaled * np.vecdot(changes, expected)[:, None]) / 2 - expected
        self.inverse += np.stack([scaled, other], axis=2) @ np.stack([other, scaled], axis=1)


def minimise(
    function: Function, points: Floats, inverse: Floats, tol: float, maxit: Ints
) -> Minima:
    """Until no derivative exceeds ``tol``, or for each member's ``maxit`` steps."""
    size, search = len(points), _Search(function, points, inverse)
    found = Minima(
        points.copy(), np.empty(size), np.empty(size), inverse.copy(), np.zeros(size, np.intp), []
    )
    while True:
        steepness = np.abs(search.gradients).max(axis=1)
        going = (steepness > tol) & (search.steps < maxit[search.members])
        going &= search.trials < _MOST_TRIALS
        if not going.all():
            places = search.members[done := ~going]
            found.steepness[places] = steepness[done]
            for name in ("points", "values", "inverse", "steps"):
                getattr(found, name)[places] = getattr(search, name)[done]
            if not going.any():
                return found
            search.keep(going)
        search.advance(function, tol)
        if size == 1 and not search.trials[0]:
            found.trail.append(search.points.copy())
