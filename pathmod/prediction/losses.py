"""The cross-validated predictive ability test (CVPAT): row losses, and their paired t test."""

import numpy as np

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


def row_losses(errors: Floats, constructs: list[str]) -> tuple[list[str], Floats]:
    """``errors`` (m, columns, repeats, n) to names and losses (m, constructs + overall, n)."""
    names, owner = list(dict.fromkeys(constructs)), np.array(constructs)
    losses = np.stack(
        [mean_present(errors[:, owner == name] ** 2, (1, 2)) for name in names], axis=1
    )
    return [*names, "overall"], np.concatenate([losses, mean_present(losses, 1)[:, None]], axis=1)


def column_losses(errors: Floats) -> Floats:
    """``errors`` (m, columns, repeats, n) to losses (m, columns, n)."""
    return mean_present(errors**2, 2)


def paired_test(first: Floats, second: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """t and the two-sided p that two tables of losses (k, n) have equal row means."""
    differences = first - second
    tied = mean_present(np.abs(differences), 1) <= TIE * mean_present(second, 1)
    present = differences == differences
    count, mean = present.sum(axis=1), mean_present(differences, 1, weights)
    with np.errstate(all="ignore"):
        squares = np.nansum((weights * (differences - mean[:, None])) ** 2, axis=1)
        t = mean * (present * weights).sum(axis=1) / np.sqrt(squares * count / (count - 1))
    t[tied] = 0.0
    return t, tail(t, df=count - 1)
