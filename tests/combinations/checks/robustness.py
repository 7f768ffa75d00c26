"""Tests of endogeneity and necessity, and the regions of a slope."""

import numpy as np
from scipy import stats

from pathmod.resampling.seeds import uniforms
from tests.combinations.analyses import DRAWS, FEW_DRAWS, SEED, instrumented, moderated, moderation
from tests.combinations.checks import by_hand
from tests.combinations.checks.inference import replicates_of
from tests.support import close


def _residual_coefficient(fit):
    """Of M in the equation of Y, on rows that have exactly the construct correlations."""
    corr, (equation,) = (
        fit.construct_correlations,
        [x for x in by_hand.instruments(fit) if x[0] == "Y"],
    )
    sources, instruments = by_hand.predictors(fit)["Y"], equation[1]
    maps, corr = dict(zip(corr.index, np.eye(len(corr)), strict=True)), corr.to_numpy()
    outside = np.array([maps[name] for name in instruments])
    first = np.linalg.solve(outside @ corr @ outside.T, outside @ corr @ maps["M"])
    design = np.array([*(maps[name] for name in sources), maps["M"] - first @ outside])
    return np.linalg.solve(design @ corr @ design.T, design @ corr @ maps["Y"])[-1]


def check_hausman_test(kind, test):
    kind = instrumented(kind)
    draws = by_hand.converged(_residual_coefficient, by_hand.bootstrap_fits(kind, FEW_DRAWS))
    expected = [_residual_coefficient(kind.fit()), draws.std().item()]
    close(test.table.loc["M -> Y", ["Estimate", "Std.Error"]], expected, 1e-6)


def _copula_term(fit):
    scores, sources = fit.factor_scores, by_hand.predictors(fit)["Y"]
    ranks = stats.rankdata(scores["M"].round(10), "max")
    term = stats.norm.ppf(np.where(ranks == fit.N, fit.N / (fit.N + 1), ranks / fit.N))
    design = np.column_stack([*(scores[name] for name in sources), np.ones(len(term)), term])
    return np.linalg.lstsq(design, scores["Y"])[0][-1]


def check_gaussian_copula(kind, result):
    draws = by_hand.converged(_copula_term, by_hand.bootstrap_fits(kind, DRAWS)[:FEW_DRAWS])
    expected = [_copula_term(kind.fit()).item(), draws.std().item()]
    close(result.table.loc["copula(M) -> Y", ["Estimate", "Std.Error"]], expected, 1e-6)


def _empty_share(x, y):
    """With ``x`` sorted."""
    area = sum((x[at + 1] - x[at]) * (y.max() - y[: at + 1].max()) for at in range(len(x) - 1))
    return area / np.ptp(x) / np.ptp(y)


def check_nca(kind, result):
    x, y = kind.fit().factor_scores[["M", "Y"]].sort_values("M").to_numpy().T
    orders = uniforms(SEED, 0, 9, 100).argsort()
    size, null = _empty_share(x, y), np.array([_empty_share(x, np.sort(y)[at]) for at in orders])
    expected = [size, (1 + (null >= size - 1e-9).sum()) / 10]
    close(result.table.loc["M", ["effect_size", "p_value"]], expected, 1e-8)


def check_johnson_neyman(kind, result):
    """On either side of each region's middle, the slope is as significant as the table says."""
    kind = moderated(kind)
    source, target, moderator = moderation(kind)
    pair = [f"{source} -> {target}", f"{source}:{moderator} -> {target}"]
    line, cov = (
        by_hand.paths(kind.fit())[pair].to_numpy(),
        replicates_of(kind)[pair].cov().to_numpy(),
    )
    (c, b), (_, a) = np.outer(line, line) - by_hand.curve(kind).ppf(0.95) ** 2 * cov
    roots = np.roots([a, 2 * b, c])
    close(result.bounds, np.sort(roots) if np.isreal(roots).all() else [np.nan] * 2, 1e-4)
    middles = result.table[["from", "to"]].mean(axis=1)
    assert list(result.table["slope"] != "not significant") == list(
        np.polyval([a, 2 * b, c], middles) > 0
    )
