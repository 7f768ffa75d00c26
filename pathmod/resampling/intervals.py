"""Bootstrap intervals, by default as R's boot package computes them.

Estimates are (k,), replicates (k, R) and limits (2, k). A statistic's NaN replicates are
left out of its own interval.
"""

from math import erfc, sqrt
from statistics import NormalDist

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints

TYPES = ("perc", "basic", "norm", "bc", "bca")
QUANTILE_RULES = ("normal", "linear", "order")
ALTERNATIVES = ("two-sided", "greater", "less")

_NORMAL = NormalDist()
_FEW_PLACES = 4


def normal_quantile(shares: Floats) -> Floats:
    """NaN outside (0, 1). For a few values this beats the cost of importing SciPy."""
    values = [_NORMAL.inv_cdf(x) if 0 < x < 1 else np.nan for x in shares.ravel().tolist()]
    return np.array(values).reshape(shares.shape)


def critical_value(level: float, df: int | None = None) -> float:
    """For a two-sided interval: of the normal curve, or of Student's on ``df``."""
    if df is None:
        return float(normal_quantile(np.array((1 + level) / 2)))
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))


def normal_cdf(values: Floats) -> Floats:
    return np.array([erfc(-x / sqrt(2)) / 2 for x in values.ravel().tolist()]).reshape(values.shape)


def _present(replicates: Floats) -> Ints:
    """(k,): how many are not NaN."""
    if not np.isnan(replicates).any():
        return np.full(len(replicates), replicates.shape[1])
    return np.asarray((replicates == replicates).sum(axis=1))


def mean_and_sd(replicates: Floats) -> tuple[Floats, Floats]:
    count = _present(replicates)
    with np.errstate(all="ignore"):
        mean = replicates.sum(axis=1) / count
        deviations = replicates - mean[:, None]
        if (count < replicates.shape[1]).any():
            filled = np.where(replicates == replicates, replicates, 0.0)
            mean = filled.sum(axis=1) / count
            deviations = (filled - mean[:, None]) * (replicates == replicates)
        squares = np.einsum("kr,kr->k", deviations, deviations)
        return mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan))


def is_constant(mean: Floats, sd: Floats) -> Bools:
    """Statistics that vary by rounding error alone, such as a lone indicator's loading."""
    return ~(sd > 1e-12 * np.abs(mean))


def quantiles(replicates: Floats, shares: Floats, rule: str = "normal") -> Floats:
    """(m, k) for ``shares`` (m, k), from the order statistics.

    The rule "normal" interpolates on the normal scale, "linear" as ``numpy.quantile`` does, and
    "order" takes the nearest.
    """
    count, known = _present(replicates), np.nan_to_num(shares)
    place = 1 + (count - 1) * known if rule == "linear" else (count + 1) * known
    rank = np.floor(place).astype(np.intp)
    wanted = np.clip([rank - 1, rank], 0, count - 1)
    below, above = _ordered_at(replicates, wanted)[np.arange(len(replicates)), wanted]
    if rule == "order":  # halfway, the outer one: so both tails get the same rank
        upwards = place - rank > 0.5 + np.where(known < 0.5, 1e-9, -1e-9)
        between = np.where(upwards, above, below)
    elif rule == "linear":
        between = below + (above - below) * (place - rank)
    else:
        low, high = normal_quantile(rank / (count + 1)), normal_quantile((rank + 1) / (count + 1))
        between = below + (above - below) * (normal_quantile(shares) - low) / (high - low)
    return np.where(np.isnan(shares), np.nan, np.where(below == above, below, between))


def _ordered_at(replicates: Floats, places: Ints) -> Floats:
    """Each row sorted, at least at these places. Finding a few takes half the time of a sort."""
    distinct = sorted(set(places.ravel().tolist()))
    if 0 < len(distinct) <= _FEW_PLACES and distinct[0] >= 0:
        return np.partition(replicates, distinct, axis=1)
    return np.sort(replicates, axis=1)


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
    kind: str,
    estimates: Floats,
    replicates: Floats,
    level: float,
    skew: Floats | float = 0.0,
    rule: str = "normal",
    alternative: str = "two-sided",
    df: int | None = None,
) -> Floats:
    """``skew`` is for "bca", and ``df`` for "norm". Limits that do not exist are NaN."""
    mean, sd = mean_and_sd(replicates)
    level = level if alternative == "two-sided" else 2 * level - 1
    tails = np.array([[(1 - level) / 2], [(1 + level) / 2]]) + np.zeros(len(estimates))
    if kind == "perc":
        result = quantiles(replicates, tails, rule)
    elif kind == "basic":
        result = 2 * estimates - quantiles(replicates, tails[::-1], rule)
    elif kind == "norm":
        result = 2 * estimates - mean + np.array([[-1], [1]]) * critical_value(level, df) * sd
    else:
        bias = _median_bias(estimates, replicates)
        shifted = bias + normal_quantile(tails)
        result = quantiles(replicates, normal_cdf(bias + shifted / (1 - skew * shifted)), rule)
    if alternative != "two-sided":
        side = int(alternative == "greater")
        result[side] = np.where(np.isnan(result[1 - side]), np.nan, (-np.inf, np.inf)[side])
    return np.where(is_constant(mean, sd), np.nan, result)


def p_values(
    kind: str,
    estimates: Floats,
    replicates: Floats,
    skew: Floats | float = 0.0,
    alternative: str = "two-sided",
    df: int | None = None,
) -> Floats:
    """One minus the level at which a limit is zero. No tail is smaller than one draw."""
    mean, sd = mean_and_sd(replicates)
    count = np.maximum(_present(replicates), 1)
    zero = 2 * estimates[:, None] if kind == "basic" else 0.0
    with np.errstate(all="ignore"):
        z = normal_quantile(np.clip((replicates <= zero).sum(axis=1), 1, count - 1) / count)
        if kind == "norm":
            z = (2 * estimates - mean) / sd
        elif kind in ("bc", "bca"):
            bias = _median_bias(estimates, replicates)
            z = (z - bias) / np.maximum(1 + skew * (z - bias), 0) - bias
    above_zero = z if kind in ("norm", "basic") else -z
    return np.where(
        is_constant(mean, sd), np.nan, tail(above_zero, alternative, df if kind == "norm" else None)
    )


def tail(t: Floats, alternative: str = "two-sided", df: Floats | float | None = None) -> Floats:
    """The p-value of t, from the normal curve or from Student's on ``df``."""
    beyond = {"two-sided": -np.abs(t), "greater": -t, "less": t}[alternative]
    sides = 2 if alternative == "two-sided" else 1
    if df is None:
        return sides * normal_cdf(beyond)
    from scipy.special import stdtr

    return np.asarray(sides * stdtr(df, beyond))


def _median_bias(estimates: Floats, replicates: Floats) -> Floats:
    count = np.maximum(_present(replicates), 1)
    return normal_quantile((replicates < estimates[:, None]).sum(axis=1) / count)
