"""The methods of a fit."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from tests.combinations.checks import by_hand
from tests.combinations.kinds import PLAIN, survey
from tests.support import close


def _off_diagonal(matrix):
    return np.asarray(matrix)[~np.eye(len(matrix), dtype=bool)]


def _check_blocks(fit, tables):
    corr, reflective = fit.indicator_correlations, ["A", "B", "Y"]
    for name in reflective:
        loadings = by_hand.blocks(fit)[name]
        own, size = corr.loc[loadings.index, loadings.index], len(loadings)
        common, error = loadings.sum() ** 2, (1 - loadings**2).sum()
        close(tables["dgrho"].loc[name].iloc[0], common / (common + error))
        if name == "A" and "a1 ~~ a2" in str(fit.model):
            error += 2 * (own["a1"]["a2"] - loadings["a1"] * loadings["a2"])
        alpha, ave = size / (size - 1) * (1 - size / own.sum().sum()), (loadings**2).mean()
        found = tables["reliability"].loc[name, ["alpha", "rho_c", "ave"]]
        close(found, [alpha, common / (common + error), ave])
        close(tables["communality"]["communality"][name], ave)
        close(tables["fornell_larcker"][name][name], ave**0.5)
        close(tables["unidimensionality"].loc[name].iloc[:2], np.linalg.eigvalsh(own)[:-3:-1])
    a, y = (corr.filter(regex=rf"^{x}\d$").columns for x in "ay")
    within = [np.abs(_off_diagonal(corr.loc[x, x])).mean() for x in (a, y)]
    close(tables["htmt"]["A"]["Y"], corr.loc[a, y].abs().mean(axis=None) / np.prod(within) ** 0.5)


def _explained(corr, target, sources):
    given = corr[target][sources]
    return given @ np.linalg.solve(corr.loc[sources, sources], given) if sources else 0


def _rows_counted(fit):
    return fit.N - (fit.outliers.sum() if fit.method == "mcd" else 0)


def _check_equations(kind, fit, tables):
    corr, n, sources = fit.construct_correlations, _rows_counted(fit), by_hand.predictors(fit)["Y"]
    r_squared, k = fit.rSquared()["R-squared"]["Y"], len(sources)
    compares = {"INSTRUMENTS", "GME"}.isdisjoint(kind.traits.split())
    misfit = n * np.log((1 - r_squared) * (n - 1) / n) if compares else np.nan
    close(
        tables["explained_variance"].loc["Y", ["r_squared_adjusted", "aic", "bic"]],
        [
            1 - (1 - r_squared) * (n - 1) / (n - k - 1),
            misfit + 2 * k + 2,
            misfit + (k + 1) * np.log(n),
        ],
    )
    close(tables["rSquared2"].loc["Y"].iloc[1], r_squared - k * (1 - r_squared) / (n - k))
    close(
        tables["redundancy"]["redundancy"]["Y"], r_squared * (by_hand.blocks(fit)["Y"] ** 2).mean()
    )
    close(tables["vif"]["Y"][sources], np.linalg.inv(corr.loc[sources, sources]).diagonal())
    slopes = fit.path_coefficients["Y"][sources]
    left = 1 - 2 * slopes @ corr["Y"][sources] + slopes @ corr.loc[sources, sources] @ slopes
    close(tables["disturbance_covariances"]["Y"]["Y"], left)
    if "GME" in kind.traits:
        close(r_squared, 1 - left)
        assert tables["r_squared_contributions"].isna().all(axis=None)
    if "LOOP" in kind.traits or not compares:
        assert tables["f_squared"]["Y"].isna().all()
        return
    full, without = (_explained(corr, "Y", x) for x in (sources, [x for x in sources if x != "M"]))
    close(tables["f_squared"]["Y"]["M"], (full - without) / (1 - full))
    close(tables["r_squared_contributions"]["Y"][sources], slopes * corr["Y"][sources] / full)


def check_indices(kind, tables):
    fit = kind.fit()
    _check_blocks(fit, tables)
    _check_equations(kind, fit, tables)
    direct = fit.path_coefficients
    total = pd.DataFrame(np.linalg.inv(np.eye(len(direct)) - direct), direct.index, direct.index)
    first = by_hand.predictors(fit)["M"][0]
    close(tables["effects"]["total"][f"{first} -> Y"], total["Y"][first])
    route = tables["specific_indirect_effects"][f"{first} -> M -> Y"]
    close(route, direct["M"][first] * direct["Y"]["M"])
    scales = tables["communality"].dropna()
    communality = np.average(scales["communality"], weights=scales["reflective MVs"])
    close(tables["gof"]["Value"]["GoF"], (communality * fit.rSquared().mean().item()) ** 0.5)
    items = [name for name in by_hand.columns(fit) if "[" not in name]
    roots = np.linalg.eigvalsh(fit.indicator_correlations.loc[items, items])
    close(tables["harman"].drop("first_factor"), [roots[-1] / len(roots), (roots > 1).sum()])
    assert tables["admissibility"]["converged"] == fit.converged


def check_scores(kind, scores):
    rows = kind.rows
    weights = by_hand.raw_weights(kind.fit(), rows)
    expected = rows[weights.index].dropna() @ (weights / weights.sum())
    close(scores.loc[expected.index, expected.columns], expected)


def _in_memory(table):
    return table.compute() if hasattr(table, "compute") else table


def check_predict(kind, predicted):
    fit = by_hand.in_memory(by_hand.uncorrected(kind))
    scores, slopes = fit.factor_scores.dropna(), fit.path_coefficients
    slopes = slopes.mul(by_hand.spreads(fit).reindex(slopes.index, fill_value=1), axis=0)
    close(_in_memory(predicted).loc[scores.index], scores[slopes.index] @ slopes, 1e-9)


def check_predict_new(kind, predicted):
    """Where the exogenous answers are complete, these rows are among the fit's own."""
    fit = by_hand.in_memory(by_hand.uncorrected(kind))
    complete = survey(kind.gaps).head(5).filter(regex=r"^[ab]\d").dropna().index
    direct = fit.path_coefficients
    exogenous = direct.columns[~direct.any()]
    effects = fit.total_effects["Y"][exogenous] * by_hand.spreads(fit).reindex(
        exogenous, fill_value=1
    )
    score = fit.factor_scores.loc[complete, exogenous] @ effects
    (mean, sd), loadings = by_hand.moments(fit), by_hand.blocks(fit)["Y"]
    assert len(complete)
    if "SCALING" in kind.traits:
        mean, sd = 0 * mean, sd / sd
    close(predicted["y2"][complete], mean["y2"] + sd["y2"] * loadings["y2"] * score, 1e-9)


def check_residuals(kind, residuals):
    fit = by_hand.in_memory(by_hand.uncorrected(kind))
    (mean, sd), scores = by_hand.moments(fit), fit.factor_scores.dropna()
    expected = (kind.rows["y2"] - mean["y2"]) / sd["y2"] - by_hand.blocks(fit)["Y"]["y2"] * scores[
        "Y"
    ]
    expected = expected.dropna()
    close(_in_memory(residuals)["y2"][expected.index], expected, 1e-9)


def _blindfolded(kind, blank_in_round, fill):
    """1 - SSE/SSO of the block of Y, from its equation and from its own score."""
    fit, weights = kind.fit(), by_hand.weights_of(kind)
    data, own = fit.data.assign(w=weights), ["y1", "y2", "y3"]
    answered, squares = kind.rows[own].notna().to_numpy(), np.zeros(3)
    answers, places = data[own].to_numpy(), data.columns.get_indexer(own)
    for blank in map(blank_in_round, range(3)):
        cells = data.to_numpy(float, copy=True)
        cells[:, places] = np.where(blank, np.nan, answers)
        means = by_hand.mean(pd.DataFrame(cells), weights).to_numpy()
        cells = np.where(np.isnan(cells), means, cells) if fill else cells
        given = pd.DataFrame(cells, data.index, data.columns)
        refit = kind.refit(given, missing=None, pairwise=True, scaled=True)
        scores, (mean, sd) = refit.factor_scores, by_hand.moments(refit)
        sources = by_hand.predictors(refit)["Y"]
        of_sources, of_y = (by_hand.cells(scores, data.index, x) for x in (sources, "Y"))
        from_equation = of_sources @ by_hand.cells(refit.path_coefficients, sources, "Y")
        slopes = by_hand.cells(refit.outer_loadings, own, "Y").T * [sd[name] for name in own]
        guesses = [[mean[name] for name in own] + x * slopes for x in (from_equation, of_y)]
        counted = blank & answered & ~np.isnan(from_equation)
        for at, guess in enumerate([means[places], *guesses]):
            squares[at] += ((answers - guess) ** 2 * weights[:, None])[counted].sum()
    return 1 - squares[1:] / squares[0]


def check_qSquared(kind, table):
    rows = np.arange(100)[:, None] + np.zeros(3, int)
    close(table["Q-Squared"]["Y"], _blindfolded(kind, lambda at: rows % 3 == at, False)[0], 1e-6)


def check_blindfolding(kind, result):
    cells = np.arange(300).reshape(3, 100).T
    expected = _blindfolded(kind, lambda at: cells % 3 == at, True)
    close(result.table.loc["Y", ["cv_redundancy", "cv_communality"]], expected, 1e-6)


def _without_products(kind):
    if "INTERACTION" not in kind.traits:
        return kind.fit()
    return kind.refit(kind.rows, PLAIN, interaction=None)


def _implied(kind, fit):
    """By the tracing rules, with the estimated correlations wherever the model leaves them free."""
    direct, corr = fit.path_coefficients, fit.construct_correlations
    direct = direct.mul(by_hand.spreads(fit).reindex(direct.index, fill_value=1), axis=0)
    implied, done = corr.copy(), list(direct.columns[~direct.any()])
    if "LOOP" in kind.traits:
        reduced = fit.total_effects.loc[done, ["M", "Y"]]
        implied.loc[done, ["M", "Y"]] = corr.loc[done, done] @ reduced
        implied.loc[["M", "Y"], done] = implied.loc[done, ["M", "Y"]].T
    for name in (x for x in direct if x not in done and "LOOP" not in kind.traits):
        implied.loc[name, done] = implied.loc[done, name] = implied.loc[done] @ direct[name]
        done.append(name)
    if "INSTRUMENTS" in kind.traits:  # with one instrument, nothing is left to restrict
        implied = corr
    if "CORRELATED_DISTURBANCES" in kind.traits:
        implied.loc["s", "Y"] = implied.loc["Y", "s"] = corr["s"]["Y"]
    loadings = fit.outer_loadings[direct.columns]
    loadings = loadings[loadings.any(axis=1)]
    if fit.conventions["correct_composites"]:  # the loadings of M are on its score
        plain = by_hand.uncorrected(kind).fit().construct_correlations["M"]["Y"]
        loadings = loadings.assign(
            M=loadings["M"] * plain / corr["M"]["Y"] / fit.reliability()["rho_a"]["Y"] ** 0.5
        )
    observed = fit.indicator_correlations.loc[loadings.index, loadings.index]
    free = np.eye(len(loadings), dtype=bool)
    composites = set(fit.model.latent) - set(fit.model.reflective())
    for name in set(direct) & composites | ({"M"} if "BOUNDS" in kind.traits else set()):
        free |= np.outer(loadings[name] != 0, loadings[name] != 0)
    if "CORRELATED_ERRORS" in kind.traits:
        free |= np.outer(*[loadings.index.isin(["a1", "a2"])] * 2)
    return observed, (loadings @ implied @ loadings.T).mask(free, observed)


def check_implied_correlations(kind, table):
    close(table, _implied(kind, _without_products(kind))[1].loc[table.index, table.columns])


def check_fit_indices(kind, indices):
    expected = by_hand.fit_indices(
        *_implied(kind, _without_products(kind)), _rows_counted(kind.fit())
    )
    close(indices[expected.index], expected, 1e-9)


def check_relative_gof(kind, shares):
    fit = kind.fit()
    corr, blocks = fit.indicator_correlations, by_hand.blocks(fit)
    outer = [
        (x**2).sum() / np.linalg.eigvalsh(corr.loc[x.index, x.index])[-1]
        for x in blocks.values()
        if len(x) > 1
    ]
    inner = []
    for target, sources in by_hand.predictors(fit).items():
        own, pooled = blocks[target].index, [x for name in sources for x in blocks[name].index]
        cross = corr.loc[own, pooled].to_numpy()
        among = np.linalg.pinv(corr.loc[pooled, pooled], 1e-10, hermitian=True)
        best = linalg.eigvalsh(cross @ among @ cross.T, corr.loc[own, own])[-1]
        inner.append(fit.rSquared()["R-squared"][target] / best)
    close(shares, [np.mean(outer), np.mean(inner), (np.mean(outer) * np.mean(inner)) ** 0.5], 1e-8)


def check_path_analysis(kind, test):
    """Only paths into Y are absent, so the statistic is that of its partial correlation."""
    corr, sources = kind.fit().construct_correlations, by_hand.predictors(kind.fit())["Y"]
    others = list(corr.index.drop("Y"))
    chi_square = 99 * np.log(
        (1 - _explained(corr, "Y", sources)) / (1 - _explained(corr, "Y", others))
    )
    df = len(others) - len(sources)
    close(test, [chi_square, df, stats.chi2.sf(chi_square, df)], 1e-8)
