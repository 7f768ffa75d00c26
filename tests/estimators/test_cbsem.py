import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import pathmod as pm
from pathmod.estimators.covariance import starts
from pathmod.estimators.covariance.defaults import specify
from pathmod.estimators.covariance.indices import noncentrality
from tests.reference.cases import all_cases, data_file

IMAGE = "Image =~ IMAG1 + IMAG2 + IMAG3 + IMAG4\n"
QUALITY = "Quality =~ PERQ1 + PERQ3 + PERQ4\n"
VALUE = "Value =~ PERV1 + PERV2\n"
CHAIN = IMAGE + QUALITY + VALUE + "Quality ~ a*Image; Value ~ b*Quality + Image; ab := a*b"
TANGLE = """
Image =~ IMAG1 + e*IMAG2 + e*IMAG3 + IMAG4
Quality =~ PERQ1 + PERQ3 + PERQ4 + IMAG1
Quality ~ Image + CUSA1
CUSA1 ~ Quality + PERV1
Image ~~ PERV1; IMAG2 ~~ PERQ3; Quality ~~ CUSA1
"""


def test_a_regression_is_least_squares(mobi):
    fit = pm.cbsem("CUSA1 ~ IMAG1 + PERQ1", mobi)
    design = np.column_stack([np.ones(250), mobi[["IMAG1", "PERQ1"]]])
    slopes, (squares,), *_ = np.linalg.lstsq(design, mobi["CUSA1"])
    errors = np.sqrt(squares / 250 * np.linalg.inv(design.T @ design).diagonal())
    rows = fit.table.loc[["CUSA1 ~ IMAG1", "CUSA1 ~ PERQ1"], ["Estimate", "Std.Error"]]
    np.testing.assert_allclose(rows, np.array([slopes, errors]).T[1:])
    unexplained = squares / 250 / mobi["CUSA1"].var(ddof=0)
    assert fit.rSquared().loc["CUSA1", "R-squared"] == pytest.approx(1 - unexplained)
    indices = fit.fit_indices()
    assert indices[["df", "baseline_df"]].tolist() == [0, 2]
    assert indices["baseline_chi_square"] == pytest.approx(-250 * np.log(unexplained))
    assert indices[["p_value", "rmsea", "tli", "agfi"]].isna().all()
    assert "cannot be tested" in str(fit)


def test_the_standardised_error_of_a_correlation(mobi):
    row = pm.cbsem("CUSA1 ~ IMAG1", mobi).parameters(True, 0.9).loc["CUSA1 ~ IMAG1"]
    r = mobi["CUSA1"].corr(mobi["IMAG1"])
    error = (1 - r**2) / np.sqrt(250)
    expected = [r, error, r + stats.norm.ppf(0.95) * error]
    np.testing.assert_allclose(row[["Estimate", "Std.Error", "Upper"]], expected)


def test_a_product_of_paths_has_sobels_error(mobi):
    table = pm.cbsem("CUSA1 ~ a*IMAG1; CUSL1 ~ b*CUSA1 + IMAG1; ab := a*b", mobi).table
    a, b, ab = (table.set_index("Label").loc[label] for label in ("a", "b", "ab"))
    sobel = np.hypot(a["Estimate"] * b["Std.Error"], b["Estimate"] * a["Std.Error"])
    assert ab["Estimate"] == pytest.approx(a["Estimate"] * b["Estimate"])
    assert ab["Standardised"] == pytest.approx(a["Standardised"] * b["Standardised"])
    assert ab["Std.Error"] == pytest.approx(sobel)


def test_definitions_without_a_value_say_why(mobi):
    with pytest.warns(pm.PathmodWarning, match=r"'odd := log\(-e\)' is undefined"):
        fit = pm.cbsem(TANGLE + "twice := 2*e; odd := log(-e)", mobi)
    assert fit.table.loc["twice", "Estimate"] == 2 * fit.table.loc["Image =~ IMAG2", "Estimate"]
    assert np.isnan(fit.table.loc["twice", "Standardised"])
    assert "no standardised value" in str(fit)


@pytest.mark.parametrize(
    "image",
    [
        "Image =~ NA*IMAG1 + IMAG2 + IMAG3 + IMAG4; Image ~~ 1*Image\n",
        "Image =~ IMAG4 + IMAG2 + IMAG3 + IMAG1\n",
        "Image =~ NA*IMAG1 + 1000*IMAG2 + start(900)*IMAG3 + IMAG4\n",
    ],
)
def test_the_scale_of_a_factor_changes_nothing_standardised(mobi, image):
    usual, other = (pm.cbsem(text, mobi) for text in (CHAIN, CHAIN.replace(IMAGE, image)))
    tables = (fit.parameters(standardised=True) for fit in (usual, other))
    assert_frame_equal(*tables, check_like=True, atol=1e-7)
    assert not usual.table["Estimate"].equals(other.table["Estimate"])


@pytest.mark.parametrize("estimator", ["ml", "gls"])
def test_units_and_reversed_markers_do_not_matter(mobi, estimator):
    odd = mobi.assign(IMAG1=-1e6 * mobi["IMAG1"], PERQ3=mobi["PERQ3"] / 1e6)
    usual, other = (pm.cbsem(CHAIN, data, estimator) for data in (mobi, odd))
    assert_frame_equal(usual.parameters(True)[["t"]].abs(), other.parameters(True)[["t"]].abs())
    assert other.path_coefficients.loc["Image", "Quality"] < 0
    np.testing.assert_allclose(usual.fit_indices().drop("rmr"), other.fit_indices().drop("rmr"))


def test_uls_warns_of_unequal_units(mobi):
    with pytest.warns(pm.PathmodWarning, match="'IMAG3' has 15 times"):
        pm.cbsem(IMAGE, mobi.assign(IMAG3=12 * mobi["IMAG3"]), "uls")


def test_a_second_order_factor_over_three_restates_their_correlations(mobi):
    blocks = IMAGE + QUALITY + VALUE
    free, nested = (pm.cbsem(blocks + x, mobi) for x in ("", "All =~ Value + Image + Quality"))
    corr, names = free.construct_correlations, ["Image", "Quality", "Value"]
    assert_frame_equal(nested.construct_correlations.loc[names, names], corr)
    square = (
        corr.loc["Value", "Image"] * corr.loc["Value", "Quality"] / corr.loc["Image", "Quality"]
    )
    assert nested.outer_loadings.loc["Value", "All"] == pytest.approx(np.sqrt(square))
    assert nested.rSquared().loc["Value", "R-squared"] == pytest.approx(square)


def fixed_values(text):
    specification = specify(pm.parse(text))
    return dict(zip(specification.keys, (e.fixed for e in specification.entries), strict=True))


def test_lavaans_defaults():
    found = fixed_values("F =~ a*z + a*b + c; G =~ g; H =~ h; h ~~ h; H + y ~ F + G + u + v")
    fixed = {key: value for key, value in found.items() if value is not None}
    assert fixed == {"F =~ z": 1, "F =~ b": 1, "G =~ g": 1, "H =~ h": 1, "g ~~ g": 0}
    pairs = [set(key.split(" ~~ ")) for key in found if "~~" in key]
    assert [pair for pair in pairs if len(pair) == 2] == [{"F", "G"}, {"u", "v"}, {"H", "y"}]


def test_an_observed_predictor_beside_a_factor(mobi):
    text = IMAGE + QUALITY + "Quality ~ Image + CUSCO\n"
    with pytest.warns(pm.PathmodWarning, match="add 'Image ~~ CUSCO'"):
        default = pm.cbsem(text, mobi)
    assert_frame_equal(
        default.path_coefficients, pm.cbsem(text + "Image ~~ 0*CUSCO", mobi).path_coefficients
    )
    as_factor = pm.cbsem(text + "CUSCO =~ CUSCO", mobi)
    freed = pm.cbsem(text + "Image ~~ CUSCO", mobi)
    assert_frame_equal(freed.path_coefficients, as_factor.path_coefficients)
    assert_frame_equal(freed.outer_loadings, as_factor.outer_loadings)
    assert as_factor.table.index.is_unique


def test_a_model_without_free_parameters(mobi):
    fit = pm.cbsem("CUSA1 ~ 0.5*IMAG1; CUSA1 ~~ 1*CUSA1; IMAG1 ~~ 2*IMAG1", mobi)
    np.testing.assert_allclose(fit.implied_covariances, [[2, 1], [1, 1.5]])
    rows = mobi[["IMAG1", "CUSA1"]]
    density = stats.multivariate_normal(rows.mean(), fit.implied_covariances)
    assert fit.fit_indices()["log_likelihood"] == pytest.approx(density.logpdf(rows).sum())


def test_consistent_pls_starts_at_a_populations_correlations():
    case = next(x for x in all_cases() if x.name == "estimators/ml_summers")
    cov = 4 * pd.read_csv(data_file("sim_summers_population_cor.csv"))
    fit = pm.cbsem(case.model, cov=cov, n=300)
    paths = fit.path_coefficients
    np.testing.assert_allclose(paths["eta5"][["eta1", "eta2", "eta6"]], [-0.3, 0.5, 0.25], 1e-6)
    guess = starts._by_consistent_pls(fit._specification, fit._sample.stack())
    np.testing.assert_allclose(guess[18:, 18:], fit.construct_correlations, atol=1e-6)
    assert fit.fit_indices()["chi_square"] < 1e-8


@pytest.mark.parametrize("estimator", ["ml", "gls"])
def test_a_matrix_gives_the_fit_of_its_rows(mobi, estimator):
    by_rows = pm.cbsem(CHAIN, mobi, estimator)
    by_matrix = pm.cbsem(CHAIN, cov=mobi.cov(), n=250, estimator=estimator.upper())
    assert_frame_equal(by_rows.table, by_matrix.table)
    assert by_matrix.method_name == f"CB-SEM ({estimator.upper()})"


def test_uls_errors_from_a_matrix_are_those_of_many_normal_rows(mobi):
    cov = mobi[list(pm.parse(CHAIN).manifest)].cov()
    rows = np.random.default_rng(2).multivariate_normal(np.zeros(len(cov)), cov, 100_000)
    data = pd.DataFrame(rows, columns=cov.columns)
    by_rows = pm.cbsem(CHAIN, data, "uls").table["Std.Error"]
    by_matrix = pm.cbsem(CHAIN, cov=data.cov(), n=len(data), estimator="uls").table["Std.Error"]
    np.testing.assert_allclose(by_rows, by_matrix, rtol=0.02)


def test_correlations_are_flagged(mobi):
    with pytest.warns(pm.PathmodWarning, match="cov holds correlations"):
        pm.cbsem(IMAGE, cov=mobi.corr(), n=250)


@pytest.mark.parametrize(("chi_square", "df"), [(575.57, 241), (9.0, 1), (2e6, 50)])
def test_the_limits_of_rmsea(chi_square, df):
    for share in (0.05, 0.95):
        shift = noncentrality(chi_square, df, share)
        assert stats.ncx2.cdf(chi_square, df, shift) == pytest.approx(share, abs=1e-6)
    assert noncentrality(df / 2, df, 0.95) == 0


def test_ecsi_has_seminrs_rmsea_interval(mobi):
    with pytest.warns(pm.PathmodWarning, match="collinear"):
        indices = pm.cbsem(pm.datasets.ECSI, mobi).fit_indices()
    np.testing.assert_allclose(indices[["rmsea_lower", "rmsea_upper"]], [0.0667213, 0.082355], 1e-5)
    assert indices["p_value"] == pytest.approx(stats.chi2.sf(indices["chi_square"], 241), abs=0)
    assert "575.5713" in repr(indices)


@pytest.mark.parametrize("missing", ["mean", "mean_once", "em", "pairwise_matrix"])
def test_filled_gaps_give_no_inference(mobi, missing):
    assert pm.cbsem(IMAGE, mobi, missing=missing).fit_indices().notna().all()
    mobi.loc[:9, "IMAG2"] = -99
    with pytest.warns(pm.PathmodWarning, match="withheld"):
        fit = pm.cbsem(IMAGE, mobi, missing=missing, na_values=-99)
    assert fit.N == 250 and fit.table["Estimate"].notna().all()
    assert fit.table[["Std.Error", "Lower", "p"]].isna().all(axis=None)
    assert fit.fit_indices()[["chi_square", "cfi", "rmsea", "aic"]].isna().all()
    assert "Chi-square" not in str(fit) and "SRMR" in str(fit)


def test_listwise_deletion(mobi):
    with pytest.warns(pm.PathmodWarning, match="Dropped 10 of 250"):
        fit = pm.cbsem(IMAGE, mobi.assign(IMAG2=mobi["IMAG2"][10:]), "uls")
    assert_frame_equal(fit.table, pm.cbsem(IMAGE, mobi[10:], "uls").table)


@pytest.mark.parametrize(
    ("line", "concerned"),
    [
        ("Quality ~ Image; Image ~ Quality", "'Quality ~ Image', 'Image ~ Quality', 'Image ~~"),
        ("Quality ~ Image; Quality ~~ Image", "'Quality ~ Image', 'Quality ~~ Image' and"),
        ("Value =~ NA*PERV1 + PERV2", "'Value =~ PERV1', 'Value =~ PERV2'"),
        ("One =~ CUSCO; CUSCO ~~ CUSCO", "determine 'CUSCO ~~ CUSCO' and 'One ~~ One'."),
    ],
)
def test_an_unidentified_model_names_its_parameters(mobi, line, concerned):
    with pytest.raises(pm.ModelError, match="not identified") as caught:
        pm.cbsem(IMAGE + QUALITY + line, mobi)
    assert concerned in str(caught.value) and caught.value.line == 3


def matrix(cells, names):
    return 2 * pd.DataFrame(cells, list(names), list(names))


def test_data_that_leave_parameters_open():
    cov = matrix(np.kron(np.eye(2), [[1, 0.5], [0.5, 1]]), "abcd")
    with pytest.warns(pm.PathmodWarning, match="do not determine 'F =~ b', 'G =~ d'"):
        fit = pm.cbsem("F =~ a + b; G =~ c + d", cov=cov, n=100)
    assert fit.table["Std.Error"].isna().all()


def test_a_negative_variance_is_reported_unchanged():
    cov = matrix([[1, 0.8, 0.7], [0.8, 1, 0.4], [0.7, 0.4, 1]], "abc")
    with pytest.warns(pm.PathmodWarning, match=r"negative: 'a ~~ a' \(-0.8\)"):
        fit = pm.cbsem("F =~ a + b + c", cov=cov, n=100, estimator="gls")
    assert fit.converged and fit.outer_loadings.loc["a", "F"] == pytest.approx(np.sqrt(1.4))


def test_a_correlation_beyond_one():
    cov = matrix(0.4 + np.kron(np.eye(2), [[0.6, -0.1], [-0.1, 0.6]]), "abcd")
    with pytest.warns(pm.PathmodWarning, match="too large .* 'F ~~ G'"):
        fit = pm.cbsem("F =~ a + b; G =~ c + d", cov=cov, n=100)
    assert fit.construct_correlations.loc["F", "G"] == pytest.approx(0.4 / 0.3)


def test_an_unstable_loop(mobi):
    with pytest.warns(pm.PathmodWarning, match="unstable.* 1.41"):
        pm.cbsem("CUSA1 ~ 2*CUSA2 + IMAG1; CUSA2 ~ -1*CUSA1 + IMAG2", mobi)


def test_no_convergence_withholds_inference(mobi):
    with pytest.warns(pm.PathmodWarning, match="after 1 iteration; least settled: '"):
        fit = pm.cbsem(CHAIN, mobi, maxit=1)
    assert not fit.converged and "NOT CONVERGED" in str(fit)
    assert fit.table["p"].isna().all() and fit.fit_indices()[["chi_square", "srmr"]].isna().all()


def test_a_slow_run_goes_on_after_the_first_round(mobi, monkeypatch):
    expected = pm.cbsem(CHAIN, mobi).table
    monkeypatch.setattr("pathmod.estimators.covariance.search.FIRST_ROUND", 2)
    fit = pm.cbsem(CHAIN, mobi)
    assert fit.converged and fit.iterations > 2
    assert_frame_equal(fit.table, expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("C <~ CUSA1 + CUSA2", "composite"),
        ("CUSCO ~ c(a, b)*Image", "with by="),
        ("CUSCO ~ Image + PERV1 + Image:PERV1", "interactions"),
        ("CUSCO ~ lower(0)*Image", "bounds"),
        ("IMAG2 ~ Image", "both a loading and a path"),
        ("F =~ start(2)*CUSA1 + CUSA2", "takes no starting value"),
        ("CUSCO ~ a*1*Image + a*2*PERV1", "two different fixed values"),
        ("F =~ G; G =~ F", "measure each other"),
        ("F =~ 0*CUSA1", "fixed to 0"),
        ("IMAG1 ~~ CUSKO", "Did you mean 'CUSCO'"),
    ],
)
def test_refusals_point_at_the_line(mobi, line, message):
    with pytest.raises(pm.ModelError, match=message) as caught:
        pm.cbsem(IMAGE + line, mobi)
    assert caught.value.line == 2


def test_unusable_input(mobi):
    for data, message in [
        (mobi.assign(IMAG2=3), "'IMAG2' is constant"),
        (mobi.assign(IMAG2=mobi["IMAG1"]), "'IMAG1' and 'IMAG2' are linearly dependent"),
        (mobi[:4], "more rows than columns"),
    ]:
        with pytest.raises(pm.DataError, match=message):
            pm.cbsem(IMAGE, data)
    with pytest.raises(pm.OptionError, match="'pml' is not known"):
        pm.cbsem(IMAGE, mobi, "pml")
    with pytest.raises(pm.EstimationError, match="no positive definite"):
        pm.cbsem(IMAGE + "IMAG1 ~~ 0*IMAG1; IMAG2 ~~ 0*IMAG2", mobi)
    with pytest.raises(pm.ModelError, match="limit of cbsem is 500"):
        pm.cbsem("F =~ " + " + ".join(f"x{at}" for at in range(500)), mobi)


def test_the_result_prints_pickles_and_draws(mobi):
    fit = pickle.loads(pickle.dumps(pm.cbsem(TANGLE, mobi)))
    tables = pm.summary(fit).tables
    assert list(tables) == ["Loadings", "Paths", "Covariances", "Variances", "Explained variance"]
    assert sum(map(len, list(tables.values())[:4])) == len(fit.table)
    assert "<h4>CB-SEM (ML): 2 factors, 9 columns, 250 rows</h4>" in fit._repr_html_()
    drawn = {(e.source.name, e.target.name): e.value for e in fit._path_graph().edges}
    standardised = fit.table["Standardised"]
    assert drawn["CUSA1", "Quality"] == standardised["Quality ~ CUSA1"]
    assert drawn["CUSA1", "Quality"] == fit.path_coefficients.loc["CUSA1", "Quality"]
    assert drawn["Quality", "IMAG1"] == fit.outer_loadings.loc["IMAG1", "Quality"]
    assert drawn["IMAG2", "PERQ3"] == standardised["IMAG2 ~~ PERQ3"]
    assert '"Image" -> "IMAG2" [label="e=0.' in str(
        fit.pathDiagram(edge_labels="both", rSquared=True)
    )


def test_nearly_collinear_predictors_draw_a_warning(mobi):
    with pytest.warns(pm.PathmodWarning, match="nearly collinear") as caught:
        fit = pm.cbsem(pm.datasets.ECSI, mobi)
    assert f"({fit.path_coefficients.max(axis=None):.2f})" in str(caught[0].message)
