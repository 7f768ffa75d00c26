"""Tests of k differences between two groups. Draws are (k, B), with NaN for a failed one."""

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.resampling.intervals import tail
from pathmod.resampling.null_draws import tail_p_values

Columns = dict[str, Floats]
Pair = tuple[Floats, Floats]


def permutation_test(difference: Floats, null: Floats, alternative: str) -> Columns:
    if alternative == "two-sided":
        return {"p_value": tail_p_values(np.abs(null), np.abs(difference))}
    sign = 1 if alternative == "greater" else -1
    return {"p_value": tail_p_values(sign * null, sign * difference)}


def parametric_test(
    difference: Floats, errors: Pair, sizes: tuple[int, int], alternative: str
) -> Columns:
    """The t test with a pooled variance, from the groups' bootstrap standard errors."""
    (s1, s2), (n1, n2) = errors, sizes
    df = np.full(len(difference), n1 + n2 - 2.0)
    pooled = ((n1 - 1) ** 2 * s1**2 + (n2 - 1) ** 2 * s2**2) / df
    return _t_test(difference, np.sqrt(pooled * (1 / n1 + 1 / n2)), df, alternative)


def welch_test(
    difference: Floats, errors: Pair, sizes: tuple[int, int], alternative: str
) -> Columns:
    """The t test with separate variances, on Satterthwaite's degrees of freedom."""
    (s1, s2), (n1, n2) = errors, sizes
    error = np.hypot(s1, s2)
    df = 1 / ((s1 / error) ** 4 / (n1 - 1) + (s2 / error) ** 4 / (n2 - 1))
    return _t_test(difference, error, df, alternative)


def _t_test(difference: Floats, error: Floats, df: Floats, alternative: str) -> Columns:
    t = difference / error
    return {"std_error": error, "t": t, "df": df, "p_value": tail(t, alternative, df)}


def henseler_test(estimates: Pair, draws: Pair, alternative: str) -> Columns:
    """The share of all pairs of centred draws that contradict the alternative; ties count half."""
    not_above = np.full(len(estimates[0]), np.nan)
    for at in range(len(not_above)):
        first, second = (np.sort(x[at][np.isfinite(x[at])]) for x in draws)
        if len(first) and len(second):
            first += estimates[0][at] - first.mean()
            second += estimates[1][at] - second.mean()
            below = first.searchsorted(second, "left") + first.searchsorted(second, "right")
            not_above[at] = below.sum() / (2 * len(first) * len(second))
    return {"p_value": _sided(not_above, 1 - not_above, alternative)}


def _sided(greater: Floats, less: Floats, alternative: str) -> Floats:
    if alternative == "two-sided":
        return 2 * np.minimum(greater, less)
    return greater if alternative == "greater" else less
