"""The minimum of x'Hx - 2g'x within bounds, for a whole stack."""

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.linalg import Floats

_SLACK = 1e-12
# Changing all wrong guesses at once is fast, but can cycle. One at a time cannot (Murty 1974).
_BOLD_ROUNDS = 4
_ROUNDS_PER_PARAMETER = 50


class BoundedSolver:
    """An active set for each member. The last one found is the first guess for the next ``g``.

    A member whose H (m, m, B) is not positive definite gives NaN.
    """

    def __init__(self, matrix: Floats, lower: Floats, upper: Floats) -> None:
        definite = np.isfinite(linalg.cholesky(matrix)[-1, -1])
        self.matrix = matrix if definite.all() else np.where(definite, matrix, np.nan)
        self.lower, self.upper = lower[:, None], upper[:, None]
        self.sides = np.zeros(matrix.shape[1:], np.int8)  # -1 on the lower bound, 1 on the upper

    def __call__(self, right: Floats) -> Floats:
        found, pending = np.full(right.shape, np.nan), np.arange(right.shape[1])
        matrix, sides = self.matrix, self.sides
        for number in range(_ROUNDS_PER_PARAMETER * len(right)):
            values, better = self._tried(matrix, right, sides)
            wrong = better != sides
            done = ~wrong.any(axis=0)
            found[:, pending[done]] = values[:, done]
            if done.all():
                break
            if number >= _BOLD_ROUNDS:
                better = np.where(wrong & (wrong.cumsum(axis=0) == 1), better, sides)
            pending, sides = pending[~done], better[:, ~done]
            matrix, right = matrix[:, :, ~done], right[:, ~done]
            self.sides[:, pending] = sides
        return np.asarray(np.clip(found, self.lower, self.upper))

    def _tried(self, matrix: Floats, right: Floats, sides: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The solution with these parameters on their bounds, and the sides that it calls for."""
        bound, limits = sides != 0, np.where(sides < 0, self.lower, self.upper)
        system = np.where(bound[:, None], linalg.identity(len(right)), matrix)
        values = linalg.solve(system, np.where(bound, limits, right)[:, None])[:, 0]
        values = np.where(bound & (values == values), limits, values)
        pulled_inwards = sides * (linalg.matvec(matrix, values) - right) > _SLACK
        better = np.where(pulled_inwards, np.int8(0), sides)
        better[values < self.lower - _SLACK] = -1
        better[values > self.upper + _SLACK] = 1
        return values, better
