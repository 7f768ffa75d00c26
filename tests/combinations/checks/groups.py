"""Comparisons of two groups."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from pathmod.resampling.seeds import uniforms
from tests.combinations.analyses import SEED
from tests.combinations.checks import by_hand
from tests.combinations.checks.by_hand import path_values, paths
from tests.support import close


@cache
def _groups(kind):
    """Each group's rows, with weights of mean 1."""
    groups = (rows for _, rows in kind.rows.groupby("group"))
    return tuple(by_hand.numbers(x.assign(w=x["w"] / x["w"].mean())) for x in groups)


@cache
def _group_fits(kind):
    return [(rows, kind.refit(rows)) for rows in _groups(kind)]


def _dealt(kind):
    """Which of the rows, sorted by group, each permutation gives to the first group."""
    units, first = by_hand.units_of(kind, pd.concat(_groups(kind))), len(_groups(kind)[0])
    places = uniforms(SEED, 0, 9, len(set(units))).argsort().argsort()
    return places[:, units] < len(set(units[:first]))


@cache
def _permuted_fits(kind):
    """Both groups' rows and fits in each permutation, standardised first where they can be."""
    parts = []
    for rows, fit in _group_fits(kind):
        mean, sd = by_hand.moments(fit)
        standardised = (rows[mean.index] - mean) / (1 if "UNSCALED" in kind.traits else sd)
        keeps = {"RANKS", "POLYCHORIC", "SCALING"} & set(kind.traits.split())
        parts.append(rows if keeps else rows.assign(**standardised.filter(regex=r"^\w+$")))
    pooled = by_hand.numbers(pd.concat(parts))
    return [[(x, kind.refit(x)) for x in (pooled[own], pooled[~own])] for own in _dealt(kind)]


def _p_values(null, observed):
    return (1 + (null.abs() >= np.abs(observed)).sum()) / (1 + null.count())


def _both_converged(pair):
    return 1 if all(fit.converged for _, fit in pair) else np.nan


def check_compare_groups(kind, result):
    first, second = (paths(fit) for _, fit in _group_fits(kind))
    close(
        result.table[["estimate_1", "estimate_2", "difference"]].T,
        [first, second, first - second],
        1e-7,
    )
    null = [
        (path_values(x[0][1]) - path_values(x[1][1])) * _both_converged(x)
        for x in _permuted_fits(kind)
    ]
    close(result.table["p_value"], _p_values(pd.DataFrame(null), (first - second).to_numpy()))


def check_compare_groups_welch(kind, result):
    groups = _groups(kind)
    fits = [by_hand.resampled_fits(kind, x, 5, at) for at, x in enumerate(groups)]
    variances = [by_hand.converged(paths, own).var() for own in fits]
    df = sum(variances) ** 2 / sum(
        v**2 / by_hand.units_of(kind, x).max() for v, x in zip(variances, groups, strict=True)
    )
    t = result.table["difference"] / sum(variances) ** 0.5
    close(result.table[["t", "df", "p_value"]].T, [t, df, 2 * stats.t.sf(t.abs(), df)], 1e-4)


def check_omnibus_test(kind, result):
    def spread(fits):
        values, sizes = (
            np.array([path_values(fit) for fit in fits]),
            [x._estimates.stack.n[0] for x in fits],
        )
        return sizes @ (values - np.average(values, 0, sizes)) ** 2

    observed = spread([fit for _, fit in _group_fits(kind)])
    null = [spread([fit for _, fit in x]) * _both_converged(x) for x in _permuted_fits(kind)]
    expected = [observed, _p_values(pd.DataFrame(null), observed)]
    close(result.table[["statistic", "p_value"]].T, expected, 1e-6)


def _agreement(pair, corr):
    """The correlation, among all rows, of the composites that the two fits' weights make."""
    weights, corr = [by_hand.raw_weights(fit, rows) for rows, fit in pair], corr.to_numpy()
    one, other = (
        own.to_numpy() * [[sd[name]] for name in by_hand.columns(fit)]
        for own, (_, fit) in zip(weights, pair, strict=True)
        for sd in [fit.data.attrs["sd"]]
    )
    across, first, second = (
        (x * (corr @ y)).sum(axis=0) for x, y in ((one, other), (one, one), (other, other))
    )
    return pd.Series(across / np.sqrt(first * second), weights[0].columns)


def _moment_gaps(scores, weights, first):
    means, variances = [], []
    for own in (first, ~first):
        values = scores.to_numpy()[own]
        present = ~np.isnan(values)
        shares = weights[own, None] / (weights[own] @ present)
        means.append(np.nansum(shares * values, axis=0))
        count, squares = present.sum(axis=0), np.nansum(shares * (values - means[-1]) ** 2, axis=0)
        variances.append(squares * count / (count - 1))
    return np.r_[means[0] - means[1], np.log(variances[0] / variances[1])]


def check_micom(kind, result):
    fit, groups, table = kind.fit(), _groups(kind), result.table
    names, rows = list(fit.factor_scores.filter(regex="^[^:]*$")), pd.concat(groups)
    corr = fit.indicator_correlations.loc[by_hand.columns(fit), by_hand.columns(fit)]
    agreement = _agreement(_group_fits(kind), corr)
    close(table.loc["correlation"]["estimate"], agreement[names], 1e-7)
    null = pd.DataFrame([_agreement(x, corr) * _both_converged(x) for x in _permuted_fits(kind)])
    usable = null["Y"].notna().to_numpy()
    close(table["p_value"]["correlation", "Y"], _p_values(1 - null, 1 - agreement)["Y"])

    scores = fit.factor_scores.loc[rows.index, names]
    weights = by_hand.weights_of(kind, rows)
    gaps = _moment_gaps(scores, weights, np.arange(100) < len(groups[0]))
    null = pd.DataFrame([_moment_gaps(scores, weights, own) for own in _dealt(kind)[usable]])
    step_3 = table.loc[["mean_difference", "log_variance_ratio"]]
    close(step_3["estimate"], gaps, 1e-7)
    close(step_3["critical_value"], np.sort(null.abs(), axis=0)[-int(0.2 * (len(null) + 1))], 1e-7)
