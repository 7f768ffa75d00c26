"""Bootstrap intervals as R's boot package computes them.

Estimates are (k,), replicates (k, R) and limits (2, k). A statistic's NaN replicates are
left out of its own interval.
"""

from math import erfc, sqrt
from statistics import NormalDist

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints

TYPES = ("perc", "basic", "norm", "bca")

_NORMAL = NormalDist()


def normal_quantile(shares: Floats) -> Floats:
    """NaN outside (0, 1). For a few values this beats the cost of importing SciPy."""
    values = [_NORMAL.inv_cdf(x) if 0 < x < 1 else np.nan for x in shares.ravel().tolist()]
    return np.array(values).reshape(shares.shape)


def normal_cdf(values: Floats) -> Floats:
    return np.array([erfc(-x / sqrt(2)) / 2 for x in values.ravel().tolist()]).reshape(values.shape)


def mean_and_sd(replicates: Floats) -> tuple[Floats, Floats]:
    present = replicates == replicates
    count = present.sum(axis=1)
    with np.errstate(all="ignore"):
        filled = replicates if present.all() else np.where(present, replicates, 0.0)
        mean = filled.sum(axis=1) / count
        deviations = (filled - mean[:, None]) * present
        squares = np.einsum("kr,kr->k", deviations, deviations)
        return mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan))


def is_constant(mean: Floats, sd: Floats) -> Bools:
    """Statistics that vary by rounding error alone, such as a lone indicator's loading."""
    return ~(sd > 1e-12 * np.abs(mean))


def quantiles(replicates: Floats, shares: Floats) -> Floats:
    """(m, k) for ``shares`` (m, k): order statistics, interpolated on the normal scale."""
    ordered = np.sort(replicates, axis=1)
    count = (ordered == ordered).sum(axis=1)
    rank = np.floor((count + 1) * np.nan_to_num(shares)).astype(np.intp)
    statistics = np.arange(len(ordered))
    below = ordered[statistics, np.clip(rank - 1, 0, count - 1)]
    above = ordered[statistics, np.clip(rank, 0, count - 1)]
    low, high = normal_quantile(rank / (count + 1)), normal_quantile((rank + 1) / (count + 1))
    between = below + (above - below) * (normal_quantile(shares) - low) / (high - low)
    return np.where(np.isnan(shares), np.nan, np.where(below == above, below, between))


def acceleration(leave_one_out: Floats, strata: Ints | None = None) -> Floats:
    """BCa's a, from the jackknife estimates (k, n), centred within any strata."""
    strata = np.zeros(leave_one_out.shape[1], np.intp) if strata is None else strata
    means = [mean_and_sd(leave_one_out[:, strata == s])[0] for s in range(strata.max() + 1)]
    influence = np.nan_to_num(np.array(means).T[:, strata] - leave_one_out)
    influence *= 1 - 1 / np.bincount(strata)[strata]
    squares = influence * influence
    with np.errstate(all="ignore"):
        skew: Floats = (squares * influence).sum(axis=1) / (6 * squares.sum(axis=1) ** 1.5)
    return skew


def limits(
    kind: str, estimates: Floats, replicates: Floats, level: float, skew: Floats | None = None
) -> Floats:
    """``skew`` is the acceleration, for "bca". Limits that do not exist are NaN."""
    mean, sd = mean_and_sd(replicates)
    tails = np.array([[(1 - level) / 2], [(1 + level) / 2]]) + np.zeros(len(estimates))
    if kind == "perc":
        result = quantiles(replicates, tails)
    elif kind == "basic":
        result = 2 * estimates - quantiles(replicates, tails[::-1])
    elif kind == "norm":
        result = 2 * estimates - mean + normal_quantile(tails) * sd
    else:
        assert skew is not None
        bias = _median_bias(estimates, replicates)
        shifted = bias + normal_quantile(tails)
        result = quantiles(replicates, normal_cdf(bias + shifted / (1 - skew * shifted)))
    return np.where(is_constant(mean, sd), np.nan, result)


def p_values(
    kind: str, estimates: Floats, replicates: Floats, skew: Floats | None = None
) -> Floats:
    """One minus the level at which a limit is zero. Draws tell no p below 2 over their number."""
    mean, sd = mean_and_sd(replicates)
    count = np.maximum((replicates == replicates).sum(axis=1), 1)
    zero = 2 * estimates[:, None] if kind == "basic" else 0.0
    with np.errstate(all="ignore"):
        z = normal_quantile(np.clip((replicates <= zero).sum(axis=1), 1, count - 1) / count)
        if kind == "norm":
            z = (2 * estimates - mean) / sd
        elif kind == "bca":
            assert skew is not None
            bias = _median_bias(estimates, replicates)
            z = (z - bias) / np.maximum(1 + skew * (z - bias), 0) - bias
    return np.where(is_constant(mean, sd), np.nan, 2 * normal_cdf(-np.abs(z)))


def _median_bias(estimates: Floats, replicates: Floats) -> Floats:
    count = np.maximum((replicates == replicates).sum(axis=1), 1)
    return normal_quantile((replicates < estimates[:, None]).sum(axis=1) / count)
