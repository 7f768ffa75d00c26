"""FIML, ordinal items, and the estimators that do without normal data."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import pathmod as pm
from tests.estimators.models import BLOCKS, ITEMS, PATHS, fitted
from tests.support import close, simulated, warned

ONE = "A =~ a1 + a2 + a3 + a4\n"


def test_fimls_likelihood_is_that_of_each_rows_answers():
    data = simulated("cbsem_missing")[:120]
    data.loc[:9, "age"] = np.nan
    fit = pm.cbsem(ONE + "A ~ age", data, missing="FIML")
    cov = fit.implied_covariances
    means = pd.Series(fit._minimum.point.implied_means[0], cov.index)
    rows = (row.dropna() for _, row in data[cov.index].iterrows())
    total = sum(
        stats.multivariate_normal.logpdf(x, means[x.index], cov.loc[x.index, x.index]) for x in rows
    )
    indices = fit.fit_indices()
    assert fit.N == 120 and fit.method_name == "CB-SEM (FIML)"
    close(indices[["log_likelihood", "caic"]], [total, -2 * total + 15 * (np.log(120) + 1)], 1e-7)


def test_fiml_of_complete_rows_is_ml():
    by_fiml, by_ml = (fitted(PATHS, estimator="mlr", means=True, missing=x) for x in ("fiml", None))
    assert_frame_equal(by_fiml.table, by_ml.table, atol=1e-6)
    close(by_fiml.fit_indices(), by_ml.fit_indices()[by_fiml.fit_indices().index], 1e-5)
    assert "cfi_robust" not in by_fiml.fit_indices() and "Robust CFI" in str(by_ml)


def test_what_gaps_leave_open_is_named():
    data = simulated("cbsem")
    first = data.index < 200
    apart = data.assign(a1=data["a1"].mask(first), a2=data["a2"].where(first))
    with pytest.raises(pm.DataError, match="No row holds both 'a1' and 'a2'"):
        pm.cbsem(ONE, apart, missing="fiml")
    apart.loc[200:239, "a2"] = data["a2"]
    apart.loc[0, ITEMS] = np.nan
    said = warned(lambda: pm.cbsem(ONE, apart, missing="fiml"))[1]
    assert "'a1' with 'a2' (8.9%)" in said and "1 row without any answer" in said
    assert "missing='fiml'" in warned(lambda: pm.cbsem(ONE, apart, missing="em"))[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "mlm", "missing": "fiml"}, "MLM needs complete rows"),
        ({"estimator": "mlr", "missing": "em"}, "own answers"),
        ({"estimator": "fiml"}, "Use missing='fiml'"),
        ({"ordered": True}, "needs estimator='wlsmv'"),
        ({"estimator": "wlsmv"}, "ordered=True"),
        ({"estimator": "wlsmv", "ordered": "a5"}, "no column of the model"),
        ({"estimator": "wlsmv", "ordered": True, "by": "y1"}, "one group"),
        ({"estimator": "wlsmv", "ordered": True, "missing": "fiml"}, "complete rows"),
        ({"estimator": "wlsmv", "ordered": True, "line": "A ~ age"}, "'age' cannot be ordinal"),
        ({"estimator": "wlsmv", "ordered": True, "line": "a1 ~ 1"}, "none is written"),
        ({"estimator": "wlsmv", "ordered": True, "line": "a1 ~~ 1*a1"}, "'a1' is no parameter"),
        ({"estimator": "wlsmv", "ordered": True, "line": "F =~ b1; F ~ A"}, "put 'b1' itself"),
        ({"estimator": "adf", "line": "A ~ y1", "means": True}, "two values. Use estimator='mlr'"),
        ({"estimator": "adf", "rows": slice(10)}, "more rows than the 10"),
        ({"se": "robust"}, "estimator='mlm'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(pm.PathmodError, match=message):
        fitted(
            ONE + options.get("line", ""),
            "cbsem_ordinal",
            **{x: y for x, y in options.items() if x != "line"},
        )


def test_too_many_columns_are_refused_before_the_data_are_read():
    with pytest.raises(pm.ModelError, match="limit of FIML is 100"):
        pm.cbsem("F =~ " + " + ".join(f"x{at}" for at in range(101)), None, missing="fiml")


def test_an_empty_category_is_named_and_has_no_threshold():
    data = simulated("cbsem_ordinal")
    usual = pm.cbsem(ONE, data, "wlsmv", ordered=True)
    labels = pd.Categorical(np.array(list("abde"))[data["a1"] - 1], list("abcde"), ordered=True)
    spread = data.assign(a1=labels, a3=data["a3"] + (data["a3"] > 2))
    fit, said = warned(lambda: pm.cbsem(ONE, spread, "wlsmv", ordered=True))
    assert "the answer 'c' of 'a1'; 3 of 'a3'" in said
    assert_frame_equal(fit.table, usual.table)
    with pytest.raises(pm.DataError, match="'a2' is constant"):
        pm.cbsem(ONE, data.assign(a2=1), "wlsmv", ordered=True)


def test_an_empty_cell_of_two_binary_items_is_named():
    data = simulated("cbsem_ordinal")
    data["a3"], data["a4"] = 1 * (data["a3"] > 1), 1 * (data["a4"] > 2) * (data["a3"] > 1)
    fit, said = warned(lambda: pm.cbsem(ONE, data, "wlsmv", ordered=True))
    assert "'a3' with 'a4'" in said and fit.table["Std.Error"]["A =~ a2"] > 0


def test_an_ordinal_mediator_keeps_every_variance_at_one():
    fit = fitted("b1 ~ a1; y2 ~ b1 + a1", "cbsem_ordinal", estimator="wlsmv", ordered=True)
    as_pls = pm.sempls(fit.model, simulated("cbsem_ordinal"), method="polychoric", ordered=True)
    close(np.diag(fit.implied_covariances), 1)
    close(fit.path_coefficients, as_pls.path_coefficients, 1e-7)
    assert np.isnan(fit.table.loc["b1 ~~ b1", "Std.Error"])


def test_the_errors_beside_a_dummy_are_those_of_the_bootstrap():
    data = simulated("cbsem_ordinal")
    data["high"] = 1 * (data["age"].rank(method="first") > len(data) / 2)
    fit = pm.cbsem(ONE + "A ~ high + age", data, "wlsmv", ordered=ITEMS[:4])
    rows = ["A ~ high", "A ~ age", "high ~ 1", "a1 | t1", "A =~ a2"]
    errors = pm.bootsempls(fit, 400, seed=1).summary("none").table["Std.Error"]
    np.testing.assert_allclose(fit.table["Std.Error"][rows], errors[rows], rtol=0.12)


def test_ordinal_items_have_no_scores_and_no_modification_indices():
    fit = fitted(BLOCKS, "cbsem_ordinal", estimator="wlsmv", ordered=True)
    for refused in (fit.scores, fit.modification_indices, lambda: pm.fit_test(fit)):
        with pytest.raises(pm.OptionError, match="WLSMV"):
            refused()
    as_pls = pm.sempls(PATHS, simulated("cbsem_ordinal"), method="polychoric")
    close(fit.htmt(), as_pls.htmt())
    assert np.isnan(fit.fit_indices()["p_value"]) and "Scaled chi-square" in str(fit)


def test_adf_warns_of_few_rows():
    with pytest.warns(pm.PathmodWarning, match="55 moments by 450 rows"):
        pm.cbsem(PATHS, simulated("cbsem"), "ADF")


def test_mcdonalds_method_is_least_squares_without_errors():
    data = simulated("cbsem")
    with pytest.warns(pm.PathmodWarning, match="no chi-square"):
        fit = pm.cbsem(ONE + "".join(f"; {x} ~~ 0*{x}" for x in ITEMS[:4]), data, "uls")
    assert fit.fit_indices()[["chi_square", "cfi", "rmsea"]].isna().all() and "RMSEA" not in str(
        fit
    )
    cov, cells = data[ITEMS[:4]].cov().to_numpy(), np.triu_indices(4)
    best = optimize.least_squares(
        lambda x: (np.outer(x, x) - cov)[cells], np.ones(4), gtol=1e-14, ftol=1e-14
    ).x
    close(fit.implied_covariances, np.outer(best, best), 1e-6)
    assert fit.table["Std.Error"]["A =~ a2"] > 0 and fit.fit_indices()["srmr"] > 0
    for refused in (fit.scores, lambda: pm.fit_test(fit)):
        with pytest.raises(pm.EstimationError, match="implied covariances"):
            refused()


def test_a_scaling_factor_below_zero_withholds_the_scaled_test(monkeypatch):
    monkeypatch.setattr("pathmod.estimators.covariance.robust._trace", lambda *_: 0.0)
    fit, said = warned(lambda: pm.cbsem(ONE, simulated("cbsem"), "mlr"))
    assert "scaling factor" in said
    assert fit.fit_indices().filter(regex="scaled|robust").isna().all() and "Chi-square" in str(fit)
