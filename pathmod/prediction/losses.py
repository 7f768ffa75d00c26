"""The cross-validated predictive ability test (CVPAT): row losses, and their paired t test."""

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.linalg import Floats
from pathmod.resampling.intervals import tail

# Losses within this share of each other differ by rounding error alone.
TIE = 1e-10


def mean_present(
    values: Floats, axis: int | tuple[int, ...], weights: Floats | float = 1.0
) -> Floats:
    """The weighted mean of what is not NaN, and NaN if nothing is."""
    with np.errstate(invalid="ignore"):
        mean: Floats = np.nansum(values * weights, axis) / ((values == values) * weights).sum(axis)
    return mean


class Losses:
    """The errors (m, columns, repeats, n) of m predictors, added up as they come.

    Where one of the predictors lacks an error, all do.
    """

    def __init__(self, predictors: int, columns: int, weights: Floats) -> None:
        self.weights = weights
        self._counts = np.zeros((columns, len(weights)))
        self._squares = np.zeros((predictors, *self._counts.shape))
        self._absolute = np.zeros((predictors, columns))

    def add(self, errors: Floats) -> None:
        """Puts 0 for what is lacking in ``errors``."""
        lacking = np.isnan(errors).any(axis=0)
        if lacking.any():
            errors[:, lacking] = 0.0
        self._counts += errors.shape[2] - lacking.sum(axis=1)
        for own, squares, absolute in zip(errors, self._squares, self._absolute, strict=True):
            squares += np.einsum("crn,crn->cn", own, own)
            absolute += (np.abs(own) @ self.weights).sum(axis=1)

    def per_row(self, sums: Floats, out: Floats | None = None) -> Floats:
        """Sums over the repeats (m, columns, n) as means."""
        return _ratio(sums, self._counts, out)

    def squared(self) -> Floats:
        """(m, columns): the mean squared error."""
        return _ratio(self._squares @ self.weights, self._counts @ self.weights)

    def absolute(self) -> Floats:
        """(m, columns): the mean absolute error."""
        return _ratio(self._absolute, self._counts @ self.weights)

    def by_column(self) -> Floats:
        """(m, columns, n): the rows' losses."""
        return self.per_row(self._squares)

    def by_construct(self, constructs: list[str]) -> tuple[list[str], Floats]:
        """Names and losses (m, constructs + overall, n), given the construct of each column."""
        names = list(dict.fromkeys(constructs))
        member = (np.array(names)[:, None] == np.array(constructs)).astype(float)
        losses = _ratio(member @ self._squares, member @ self._counts)
        overall = mean_present(losses, 1)[:, None]
        return [*names, "overall"], np.concatenate([losses, overall], axis=1)


def _ratio(sums: Floats, counts: Floats, out: Floats | None = None) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.divide(sums, counts, out=out)


def paired_test(first: Floats, second: Floats, rows: Observations) -> tuple[Floats, Floats]:
    """t and the two-sided p that two tables of losses (k, n) have equal row means."""
    differences, weights = first - second, rows.weights
    tied = mean_present(np.abs(differences), 1) <= TIE * mean_present(second, 1)
    present = differences == differences
    count, mean = present.sum(axis=1), mean_present(differences, 1, weights)
    with np.errstate(all="ignore"):
        pulls = weights * (differences - mean[:, None])
        if rows.units is not None:
            pulls = np.array([np.bincount(rows.units, own) for own in np.nan_to_num(pulls)])
            count = np.array([len(np.unique(rows.units[own])) for own in present])
        squares = np.nansum(pulls**2, axis=1)
        t = mean * (present * weights).sum(axis=1) / np.sqrt(squares * count / (count - 1))
    t[tied] = 0.0
    return t, tail(t, df=count - 1)
