"""The minimum of x'Hx - 2g'x within bounds, for a whole stack."""

import numpy as np
from numpy.typing import NDArray

from pathmod.engine import linalg
from pathmod.engine.linalg import Floats

Sides = NDArray[np.int8]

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
        self.inverse = linalg.inverse(self.matrix)  # of the system with those sides

    def __call__(self, right: Floats) -> Floats:
        found, better = self._tried(self.matrix, self.inverse, self.sides, right)
        pending, sides = np.arange(right.shape[1]), self.sides
        for number in range(_ROUNDS_PER_PARAMETER * len(right)):
            wrong = better != sides
            if not len(left := np.flatnonzero(wrong.any(axis=0))):
                return np.asarray(np.clip(found, self.lower, self.upper))
            if number >= _BOLD_ROUNDS:
                better = np.where(wrong & (wrong.cumsum(axis=0) == 1), better, sides)
            pending, sides = pending[left], better.take(left, axis=1)
            matrix = self.matrix.take(pending, axis=2)
            inverse = linalg.inverse(np.where(sides[:, None], linalg.identity(len(right)), matrix))
            self.sides[:, pending], self.inverse[:, :, pending] = sides, inverse
            found[:, pending], better = self._tried(matrix, inverse, sides, right[:, pending])
        found[:, pending] = np.nan
        return found

    def _tried(
        self, matrix: Floats, inverse: Floats, sides: Sides, right: Floats
    ) -> tuple[Floats, Sides]:
        """The solution with these parameters on their bounds, and the sides that it calls for."""
        bound, limits = sides != 0, np.where(sides < 0, self.lower, self.upper)
        values = linalg.matvec(inverse, np.where(bound, limits, right))
        np.copyto(values, limits, where=bound & (values == values))
        stays = sides * (linalg.matvec(matrix, values) - right) <= _SLACK
        above, below = values > self.upper + _SLACK, values < self.lower - _SLACK
        return values, np.asarray(sides * stays + above.view(np.int8) - below.view(np.int8))
