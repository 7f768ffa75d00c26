import pickle

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import minimize

import pathmod as pm

BLOCKS = "Image =~ IMAG1 + IMAG2 + IMAG3; Sat =~ CUSA1 + CUSA2; Loy <~ CUSL1 + CUSL2 + CUSL3\n"
MODEL = BLOCKS + "Sat ~ Image; Loy ~ Image + Sat\n"


def test_a_general_optimiser_finds_the_same_fit(mobi):
    fit = pm.gsca(MODEL + "Sat <~ CUSA3; Loy ~ CUSCO", mobi)
    member, arrows = fit.model.M, fit.model.D.to_numpy(bool)
    corr = mobi[member.index].corr().to_numpy()
    reflected = ~member.index.isin(["CUSA3", "CUSL1", "CUSL2", "CUSL3"])

    def explained(weights):
        weights = member.to_numpy() * weights[:, None]
        weights /= np.sqrt((weights.T @ corr @ weights).diagonal())
        among = weights.T @ corr @ weights
        total = ((corr @ weights * member.to_numpy())[reflected] ** 2).sum()
        for target, sources in enumerate(arrows.T):
            given = among[sources, target]
            total += given @ np.linalg.solve(among[np.ix_(sources, sources)], given)
        return total / sum(member.shape)

    best = minimize(lambda x: -explained(x), np.ones(len(corr)), tol=1e-9)
    assert fit.fit_indices()["fit"] == pytest.approx(-best.fun, abs=1e-10)
    assert explained(fit.outer_weights.sum(axis=1).to_numpy()) == pytest.approx(
        -best.fun, abs=1e-10
    )
    cells, free = 250 * len(corr), len(corr) + reflected.sum() + arrows.sum()
    assert fit.fit_indices()["afit"] == pytest.approx(1 - (1 + best.fun) * cells / (cells - free))


def test_each_resample_equals_its_own_fit(mobi):
    rows = np.random.default_rng(1).integers(0, 250, (16, 250))
    boot = pm.bootsempls(pm.gsca(MODEL, mobi), indices=rows, method="Standard")
    alone = [pm.gsca(MODEL, mobi.iloc[x]) for x in rows]
    assert len({fit.iterations for fit in alone}) > 1
    np.testing.assert_allclose(boot.t, [fit.coef()["Estimate"] for fit in alone], atol=1e-12)
    by_function = boot.summary(of=lambda fit: fit.fit_indices()[["fit"]]).table
    spread = np.std([fit.fit_indices()["fit"] for fit in alone], ddof=1)
    assert by_function.loc["fit", "Std.Error"] == pytest.approx(spread)


def test_a_singular_resample_fails_alone(mobi):
    mobi["IMAG2"] = mobi["IMAG1"] + (mobi.index == 0)
    with pytest.warns(pm.PathmodWarning, match="indicators of 'Image' are linearly dependent"):
        boot = pm.bootsempls(pm.gsca(MODEL, mobi), 30, seed=1)
    assert len(boot.t) == 30 and np.isfinite(boot.t).all(axis=None)


def test_summary_and_assessment(mobi):
    fit = pickle.loads(pickle.dumps(pm.gsca(pm.datasets.ECSI, mobi)))
    text = str(fit.summary())
    assert text.startswith("GSCA: 7 constructs") and "FIT 0.533, AFIT 0.529" in text
    assert_frame_equal(fit.htmt(), pm.sempls(pm.datasets.ECSI, mobi).htmt())
    assert_frame_equal(fit.factor_scores.corr(), fit.construct_correlations)
    loadings = fit.outer_loadings["Value"]
    assert fit.reliability().loc["Value", "ave"] == pytest.approx((loadings**2).sum() / 2)
    assert fit.weights_evolution["iteration"].max() == fit.iterations


def test_options_reach_the_estimates(mobi):
    paths = pm.gsca(MODEL, mobi).path_coefficients
    assert_frame_equal(pm.gsca(MODEL, cov=mobi.cov(), n=250).path_coefficients, paths)
    twice = np.arange(250) % 2 + 1
    assert_frame_equal(
        pm.gsca(MODEL, mobi, weights=twice).path_coefficients,
        pm.gsca(MODEL, mobi.loc[mobi.index.repeat(twice)]).path_coefficients,
    )
    reversed_item = mobi.assign(IMAG3=-mobi["IMAG3"])
    flipped = pm.gsca(MODEL, reversed_item, dominant="IMAG3").path_coefficients
    np.testing.assert_allclose(flipped.loc["Image"], -paths.loc["Image"], atol=1e-7)
    ordinal = pm.gsca(MODEL, mobi, method="polychoric")
    as_matrix = pm.gsca(MODEL, cov=ordinal.indicator_correlations, n=250)
    assert_frame_equal(ordinal.path_coefficients, as_matrix.path_coefficients)
    assert not np.allclose(ordinal.path_coefficients, paths, atol=1e-3)
    assert pm.gsca(MODEL, mobi, tol=1e-2).iterations < pm.gsca(MODEL, mobi).iterations


def test_missing_values(mobi):
    coded = mobi.assign(IMAG1=mobi["IMAG1"].mask(mobi.index < 10, -99))
    filled = mobi.assign(IMAG1=mobi["IMAG1"].mask(mobi.index < 10, mobi["IMAG1"][10:].mean()))
    fit = pm.gsca(MODEL, coded, missing="mean", na_values=-99)
    assert_frame_equal(fit.factor_scores, pm.gsca(MODEL, filled).factor_scores)


def test_no_convergence(mobi):
    with pytest.warns(pm.PathmodWarning, match="No convergence after 2 iterations"):
        assert not pm.gsca(MODEL, mobi, maxit=2).converged


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Loy ~ Image:Sat", "no interactions"),
        ("Both =~ Image + Sat", "no higher-order"),
        ("Image ~ Loy", "feedback loop"),
        ("Value =~ PERV1 + PERV2", "no path leads"),
        ("Loy ~ 0.5*CUSCO", "GSCA cannot fix a value"),
        ("IMAG1 ~~ CUSA1", "GSCA allows correlated errors only"),
    ],
)
def test_refusals_point_at_the_line(mobi, line, message):
    with pytest.raises(pm.ModelError, match=message) as caught:
        pm.gsca(MODEL + line, mobi)
    assert caught.value.line == 3


def test_what_does_not_apply_is_refused(mobi):
    fit = pm.gsca(MODEL, mobi)
    for name in ("inner_weights", "weighting_scheme", "Hanafi"):
        with pytest.raises(pm.OptionError, match=f"{name} belongs to the PLS algorithm"):
            getattr(fit, name)
    with pytest.raises(pm.OptionError, match="GSCA"):
        fit.qSquared(d=7)
    with pytest.raises(pm.OptionError, match="'spearman' is not known"):
        pm.gsca(MODEL, mobi, method="spearman")
    with pytest.raises(pm.EstimationError, match=r"'Image'.*'IMAG1' and 'IMAG2' are linearly"):
        pm.gsca(MODEL, mobi.assign(IMAG2=mobi["IMAG1"]))
