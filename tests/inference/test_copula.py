"""Gaussian copula terms."""

import numpy as np
import pytest
from scipy import stats

import pathmod as pm
from tests.support import blocks, close, direct, quietly, simulated, warned


def by_hand(fit, data):
    """The adjusted terms of A and B, beside a product and dummies."""
    scores, n = fit.factor_scores[["A", "B"]], fit.N
    normal = stats.norm.ppf(
        1 / (2 * n) + (n - 1) * stats.rankdata(scores.round(10), "max", axis=0) / n**2
    )
    dummies = [data.region == x for x in ("south", "west")]
    terms = normal @ np.linalg.inv(np.cov(normal.T))
    design = np.column_stack(
        [scores, *dummies, *(scores.A * x for x in dummies), terms, np.ones(n)]
    )
    return np.linalg.lstsq(design, fit.factor_scores["Y"])[0][:-1]


def test_each_resample_redoes_the_fit_and_the_ranks():
    data, text = (
        simulated("moderated").head(120).round(),
        blocks("ABY") + "Y ~ A + B + region + A:region",
    )

    def fitted(rows):
        return pm.sempls(text, rows, categorical="region", tol=1e-11)

    with quietly():
        fit = fitted(data)
        result, rows = (
            pm.gaussian_copula(fit, "Y", nboot=8, seed=1),
            pm.bootsempls(fit, 8, seed=1).bootIndices,
        )
        draws = np.array(
            [by_hand(fitted(x), x) for x in (data.iloc[own].reset_index() for own in rows)]
        )
    terms = result.table["Estimate"][-2:]
    close(result.table["Estimate"], by_hand(fit, data))
    wald = terms @ np.linalg.solve(np.cov(result._replicates[-2:]), terms)
    close([result.statistic, result.p_value], [wald, stats.chi2.sf(wald, 2)])
    close(result._replicates.T, draws, 1e-7)


def test_a_shared_disturbance_is_found_and_corrected():
    rng = np.random.default_rng(1)
    normal, noise = rng.normal(size=(2, 50_000))
    x = stats.expon.ppf(stats.norm.cdf(normal))
    y = 0.3 * x + 0.4 * normal + 0.6 * noise
    fit = pm.sempls("y ~ x", {"x": x, "y": y})
    result = pm.gaussian_copula(fit, "y", nboot=10, seed=1)
    close(result.table["Estimate"]["x -> y"] * y.std() / x.std(), 0.3, 0.04)
    assert result.p_value < 0.001 and direct(fit).item() > 0.7 and "Measurement" not in repr(result)


def test_normal_and_coarse_scores_draw_warnings(pyplot):
    data = simulated("endogenous").assign(coarse=np.arange(500) % 4, two=np.arange(500) % 2)
    data["z1"] = data["z2"] = data["z3"] = stats.norm.ppf(data["z1"].rank() / 501)
    fit = pm.sempls(blocks("ZY") + "Y ~ Z + coarse + two", data)
    result, said = warned(lambda: pm.gaussian_copula(fit, "Y", method="hult", nboot=10, seed=1))
    assert "'Z' may be normal" in said and "'coarse' take under 10 values" in said
    assert "scores of 'Z', defeats" in " ".join(repr(result).split())
    assert len(result.plot().axes[0].get_yticklabels()) == 5
    with pytest.raises(pm.OptionError, match="dummies have none"):
        pm.gaussian_copula(fit, "Y", "two")
    with pytest.raises(pm.ModelError, match="No predictor"):
        pm.gaussian_copula(fit, "Z")
