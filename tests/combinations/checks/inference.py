"""Standard errors, intervals and tests."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import linalg, stats

import pathmod as pm
from pathmod.engine.moments import Moments
from tests.combinations.analyses import DRAWS, SEED, WEAK_PATH, moderated, moderation
from tests.combinations.checks import by_hand
from tests.combinations.checks.by_hand import path_values, paths
from tests.support import close, quietly


@cache
def replicates_of(kind):
    """The paths in the resamples that count: one that fails is replaced by the next."""
    count = DRAWS * (1 + ("RANKS" in kind.traits))
    table = by_hand.converged(path_values, by_hand.bootstrap_fits(kind, count))
    table = table.set_axis(paths(kind.fit()).index, axis=1)
    products = table.filter(like=":").mul(by_hand.variance_ratios(kind, count) ** 0.5, axis=0)
    return table.assign(**products).dropna()[:DRAWS]


def check_bootsempls(kind, boot):
    replicates, table = replicates_of(kind), boot.summary(level=0.9, of="paths").table
    close(boot.replicates("paths"), replicates, 1e-7)
    expected = [
        replicates.mean() - paths(kind.fit()),
        replicates.std(),
        replicates.min(),
        replicates.max(),
    ]
    close(table[["Bias", "Std.Error", "Lower", "Upper"]].T, expected, 1e-7)


@cache
def _left_out(kind, tight):
    """The paths without each unit, from one stack of counts; and the paths of all rows.

    Fresh fits confirm the units at both ends, those that matter most, and any that fail.
    """
    units = by_hand.units_of(kind)
    rows, refit = by_hand.numbers(kind.rows), kind.tightly if tight else kind.refit
    fit, numbers = refit(rows), np.arange(units.max() + 1)
    table = by_hand.stacked_paths(fit, fit._sample.observations.stack(units != numbers[:, None]))
    pulls = np.abs(table - path_values(fit)).max(axis=1)
    for at in {0, numbers[-1], *np.argsort(-pulls)[:4], *numbers[np.isnan(pulls)]}:
        fresh = refit(rows[units != at])
        close(table[at], path_values(fresh) * (1 if fresh.converged else np.nan), 1e-9)
    return pd.DataFrame(table, columns=paths(fit).index), paths(fit)


def _check_slopes(slopes, paths_at, step):
    """Along a direction that mixes all of them, where fresh fits would show an error in any."""
    direction = np.random.default_rng(SEED).uniform(1, 2, len(slopes))
    direction *= np.random.default_rng(SEED + 1).choice([-1, 1], len(slopes))
    ahead, behind = (paths_at(sign * step * direction) for sign in (1, -1))
    close(direction @ slopes, (ahead - behind) / (2 * step), 2e-5)


def check_bca(kind, intervals):
    replicates, estimates = replicates_of(kind), paths(kind.fit())
    left_out = _left_out(kind, not kind.options.keys() & {"tol", "convCrit"})[0]
    pulls = left_out.mean() - left_out
    skew = (pulls**3).sum() / 6 / (pulls**2).sum() ** 1.5
    bias = stats.norm.ppf((replicates < estimates).mean())
    ranks = stats.norm.ppf(np.arange(1, DRAWS + 1) / (DRAWS + 1))
    for limit, share in (("Lower", 0.25), ("Upper", 0.75)):
        shifted = bias + stats.norm.ppf(share)
        z = bias + shifted / (1 - skew * shifted)
        expected = [np.interp(z[name], ranks, np.sort(x)) for name, x in replicates.items()]
        close(intervals.table[limit], expected, 1e-6)


def _check_normal_limits(kind, table, errors, tolerance):
    half = by_hand.curve(kind).ppf(0.95) * errors
    close(
        table[["Std.Error", "Lower", "Upper"]].T,
        [errors, table["Estimate"] - half, table["Estimate"] + half],
        tolerance,
    )


def check_jackknife(kind, result):
    left_out, estimates = _left_out(kind, True)
    _check_normal_limits(
        kind, result.table, np.sqrt((len(left_out) - 1) * left_out.var(ddof=0)), 1e-6
    )
    if "RANKS" not in kind.traits:
        close(result.table["Bias"], (len(left_out) - 1) * (left_out.mean() - estimates), 1e-6)


def check_influence(kind, result):
    left_out, estimates = _left_out(kind, True)
    close(result.changes, left_out - estimates, 1e-8)
    first = result.table.index[0]
    if left_out.notna().all(axis=None):
        others = left_out.drop(first)
        scaled = (left_out.loc[first] - estimates) / np.sqrt(((others - others.mean()) ** 2).sum())
        close(result.standardised.loc[first], scaled, 1e-5)


def check_delta_free(kind, result):
    """The infinitesimal jackknife: the slope of the estimates by each row's weight."""
    rows, weights, step = by_hand.numbers(kind.rows), by_hand.weights_of(kind), 1e-4
    count = (units := by_hand.units_of(kind)).max() + 1
    fit, nudged = kind.tightly(rows), 1 + step * (units == np.arange(count)[:, None])
    stack = fit._sample.observations.stack(nudged / nudged.mean(axis=1, keepdims=True))
    slopes = (by_hand.stacked_paths(fit, stack) - path_values(fit)) / step
    _check_slopes(
        slopes, lambda by: path_values(kind.tightly(rows, weights=weights * (1 + by[units]))), step
    )
    # Slopes by the covariances, which divide by n - 1, are smaller by (n - 1)/n than those by row.
    by_row = {"INTERACTION", "POLYCHORIC", "KEPT_GAPS"} & set(kind.traits.split())
    scale = 1 if by_row or kind.options.get("missing") == "mean" else 99 / 100
    _check_normal_limits(
        kind, result.table, scale * np.sqrt((slopes**2).sum(axis=0) * count / (count - 1)), 3e-5
    )


def check_delta_normal(kind, result):
    """In normal data, cov(s_ij, s_kl) = (s_ik s_jl + s_il s_jk) / (n - 1)."""
    cov, step = kind.rows[list(kind.fit().model.manifest)].cov(), 1e-6
    options = {"pairwise": False, "missing": None} if "GSCA" not in kind.traits else {}
    (i, j), s = np.triu_indices(len(cov)), cov.to_numpy()
    cells = np.zeros((*s.shape, len(i)))
    cells[i, j, range(len(i))] = cells[j, i, range(len(i))] = 1

    def moved(by):
        return kind.tightly(None, cov=cov + cells @ by, n=100, **options)

    fit = moved(np.zeros(len(i)))
    stack = Moments.from_covariances(s[:, :, None] + step * cells, 100)
    slopes = (by_hand.stacked_paths(fit, stack) - path_values(fit)) / step
    _check_slopes(slopes, lambda by: path_values(moved(by)), step)
    gamma = (s[np.ix_(i, i)] * s[np.ix_(j, j)] + s[np.ix_(i, j)] * s[np.ix_(j, i)]) / 99
    _check_normal_limits(kind, result.table, np.sqrt((slopes.T @ gamma @ slopes).diagonal()), 1e-4)


def _regression(kind):
    """The scores in the equation of M, with a product in its own units."""
    fit = by_hand.in_memory(kind)
    scores, sources = fit.factor_scores, by_hand.predictors(fit)["M"]
    spreads = by_hand.spreads(fit).reindex(sources, fill_value=1)
    return scores["M"].to_numpy(), (scores[sources] * spreads).assign(constant=1), sources


def check_least_squares(kind, result):
    outcome, design, sources = _regression(kind)
    slopes, (squares,), *_ = np.linalg.lstsq(design, outcome)
    df = 100 - design.shape[1]
    errors = np.sqrt(squares / df * np.linalg.inv(design.T @ design).diagonal())
    half, p = stats.t.ppf(0.95, df) * errors, 2 * stats.t.sf(np.abs(slopes) / errors, df)
    table = result.table.loc[[f"{source} -> M" for source in sources]]
    expected = np.array([slopes, errors, slopes - half, slopes + half, slopes / errors, p])
    close(table.T, expected[:, :-1], 1e-8)


def check_reset_test(kind, result):
    outcome, design, _ = _regression(kind)
    slopes, (linear,), *_ = np.linalg.lstsq(design, outcome)
    wider = design.assign(square=(design @ slopes) ** 2, cube=(design @ slopes) ** 3)
    curved, df = np.linalg.lstsq(wider, outcome)[1][0], 100 - wider.shape[1]
    statistic = (linear - curved) / 2 / (curved / df)
    close(result.table.loc["M"], [statistic, 2, df, stats.f.sf(statistic, 2, df)], 1e-7)


def _of_all_columns(fit):
    """Observed and implied correlations, through the components of H."""
    columns = list(fit.model.manifest)
    second = fit.implied_correlations()  # of the components' scores and the other columns
    loadings, same = (
        by_hand.cells(fit.outer_loadings, columns, "AB"),
        np.eye(len(columns), dtype=bool),
    )
    outer = np.hstack([loadings, same])[:, [["A", "B", *columns].index(x) for x in second.index]]
    observed = by_hand.cells(fit.indicator_correlations, columns, columns)
    free = same if fit.consistent else (loadings != 0) @ (loadings != 0).T
    return observed, np.where(free, observed, outer @ second.to_numpy() @ outer.T)


def _distances(fit):
    if fit.model.higher_order:
        return by_hand.fit_indices(*_of_all_columns(fit))
    with quietly():
        return fit.fit_indices()


def check_fit_test(kind, test):
    kind = kind.testable()
    fit, names = kind.fit(), test.table.index
    (mean, sd), matrices = (
        by_hand.moments(fit),
        (fit.indicator_correlations, fit.implied_correlations()),
    )
    columns = list(fit.model.manifest if fit.model.higher_order else matrices[1].index)
    observed, implied = map(
        np.asarray, _of_all_columns(fit) if fit.model.higher_order else matrices
    )
    standardised = ((kind.rows[columns] - mean) / sd).fillna(0)[columns]
    turn = np.linalg.inv(linalg.sqrtm(observed)) @ linalg.sqrtm(implied)
    null = (standardised @ turn.real).set_axis(columns, axis=1) * sd
    fits = map(kind.refit, by_hand.resampled(kind, null.join(kind.rows[["w", "site"]]), DRAWS))
    expected = by_hand.converged(_distances, fits)[names].dropna()
    close(test.null_distribution, expected, 1e-6)
    close(test.statistic, _distances(fit)[names], 1e-9)
    close(test.p_value, (1 + (expected >= test.statistic).sum()) / (1 + len(expected)))


def _gof_lost(fit):
    """Without M in the equation of Y."""
    corr, r_squared = fit.construct_correlations, fit.rSquared()["R-squared"].dropna()
    rest = [name for name in by_hand.predictors(fit)["Y"] if name != "M"]
    reduced = r_squared.mask(r_squared.index == "Y", corr["Y"][rest].pow(2).sum())
    communality = fit.gof()["Value"]["Average Communality"]
    return np.sqrt(communality * r_squared.mean()) - np.sqrt(communality * reduced.mean())


def check_gof_test(kind, test):
    fit, weights = kind.fit(), by_hand.weights_of(kind)
    rows, (_, sd) = kind.rows.fillna(kind.rows.mean(numeric_only=True)), by_hand.moments(fit)
    retained = fit.factor_scores[[x for x in by_hand.predictors(fit)["Y"] if x != "M"]]
    removed = by_hand.residuals(rows[["m1", "m2", "m3"]], retained, weights)
    left = by_hand.residuals(rows[["y1", "y2", "y3"]], removed, weights)
    spread = np.sqrt((left**2).mul(weights / weights.mean(), axis=0).sum() / 99)
    null = rows.assign(**left / spread * sd[left.columns])
    fits = map(kind.refit, by_hand.resampled(kind, null, 5))
    close(test.statistic, _gof_lost(fit))
    close(test.null_distribution, [_gof_lost(x) for x in fits], 1e-6)


def check_select_paths(kind, selection):
    kind = kind.adding(WEAK_PATH)
    assert ("noise", "Y") in selection.removed and "noise" in selection.removed_constructs
    unused = kind.options.keys() & (set() if selection.model.interactions else {"interaction"})
    fresh = kind.refit(kind.rows, selection.model, **dict.fromkeys(unused))
    close(selection.fit.coef()["Estimate"], fresh.coef()["Estimate"], 1e-9)
    first = " -> ".join(selection.removed[0])
    with quietly():
        alone = pm.gof_test(kind.fit(), first, DRAWS, seed=SEED)
    close(selection.table.loc[first][1:], [alone.statistic, alone.p_value, 1], 1e-9)
    assert (
        alone.p_value > 0.1 >= selection.table["p_value"][len(selection.removed) :].fillna(0).max()
    )


def _tetrads(fit):
    names, spreads = ["a1", "a2", "a3", "a4"], fit.data.attrs["sd"]
    sd = [spreads[name] if fit.method != "polychoric" else 1 for name in names]
    s = by_hand.cells(fit.indicator_correlations, names, names) * np.outer(sd, sd)
    return np.array([s[0, 1] * s[2, 3] - s[0, 2] * s[1, 3], s[0, 1] * s[2, 3] - s[0, 3] * s[1, 2]])


def check_tetrads(kind, result):
    observed = _tetrads(by_hand.in_memory(kind))
    draws = by_hand.converged(_tetrads, by_hand.bootstrap_fits(kind, DRAWS))
    draws = draws.mul(by_hand.variance_ratios(kind, DRAWS) ** 2, axis=0)
    centre, half = 2 * observed - draws.mean(), by_hand.curve(kind).ppf(0.9) * draws.std()
    p = 2 * by_hand.curve(kind).sf((observed / draws.std()).abs())
    table = result.table[result.table["construct"] == "A"]
    expected = [observed, centre - half, centre + half, p, np.minimum(2 * p, 1)]
    close(table[["Estimate", "Lower", "Upper", "p_value", "p_adjusted"]].T, expected, 1e-7)


def _check_moderated(kind, result, onwards):
    kind = moderated(kind)
    source, target, moderator = moderation(kind)

    def effects(paths):
        slope, change = paths[f"{source} -> {target}"], paths[f"{source}:{moderator} -> {target}"]
        further = paths["M -> Y"] if onwards and target == "M" else 1
        return np.array([x * further for x in (slope - change, slope, slope + change, change)])

    draws = effects(replicates_of(kind))
    expected = [effects(paths(kind.fit())), draws.std(1, ddof=1), draws.min(1), draws.max(1)]
    close(result.table[["Estimate", "Std.Error", "Lower", "Upper"]].T, expected, 1e-7)


def check_simple_slopes(kind, result):
    _check_moderated(kind, result, onwards=False)


def check_conditional_effects(kind, result):
    _check_moderated(kind, result, onwards=True)
