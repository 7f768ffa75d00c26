"""Finite mixtures of covariance-based models."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.estimators.covariance.equalities import kind_of
from pathmod.segments.factors import densities
from pathmod.segments.factors.sharing import KINDS, ClassModel
from tests.segments.mixtures import MODEL, QUICK, factors, icomp, joint_densities, two_classes
from tests.support import blocks, close, quietly, warned, with_gaps

WITH_Z = MODEL + "C ~ z; A ~~ z; B ~~ z"
SHAPES = {
    "usual": (MODEL, {}),
    "predictor": (WITH_Z, {}),
    "predictor, nothing shared": (WITH_Z, {"equal": ()}),
    "predictor of an anchor": (WITH_Z + "; c1 ~ z; a2 ~~ b2", {}),
    "lone indicator": (blocks("AC") + "B =~ b1; C ~ A + B", {"equal": "loadings"}),
    "some intercepts": (WITH_Z, {"equal": ("loadings", "residuals", "c2 ~ 1", "c3 ~ 1")}),
    "no factor": ("c1 ~ a1 + b1", {}),
    "no path": (blocks("AC"), {}),
    "cross loading": (MODEL.replace("b1 + b2", "b1 + a1 + b2"), {}),
    "higher order": (blocks("ABC") + "G =~ A + B + C", {"equal": ("loadings", "intercepts")}),
}


@pytest.fixture(params=SHAPES)
def shape(request):
    model, options = SHAPES[request.param]
    with quietly():
        return two_classes(model, **options)


def test_the_raw_parameters_give_the_likelihood_and_the_posteriors(shape):
    data = factors()[list(shape.fit.implied_covariances)]
    joint = joint_densities(shape.parameters()["Estimate"], shape.proportions, data)
    close(shape.log_likelihood, np.log(joint.sum(axis=0)).sum(), 1e-7)
    close(shape.posteriors, (joint / joint.sum(axis=0)).T, 1e-9)
    close(shape.proportions, shape.posteriors.mean(), 1e-6)
    assert shape.assign(data).tolist() == shape.membership.tolist()
    assert shape.proportions.is_monotonic_decreasing
    assert "Differences between the classes" in str(shape)


def test_the_information_is_the_slope_of_the_gradient(shape):
    search, best = shape._search, shape._search.best_of(shape._ascents)
    point = np.append(best.parameters, np.log(best.proportions[1] / best.proportions[0]))

    def at(vector):
        odds = np.exp([0, vector[-1]])
        return search._at(vector[:-1], odds / odds.sum(), 0)

    way = np.random.default_rng(1).normal(size=len(point)) * np.sqrt(np.diag(shape._covariance))
    values = [at(point + x * way).log_likelihood for x in (-1e-3, 0, 1e-3)]
    bend = np.diff(values, 2)[0] / 1e-6
    assert -bend == pytest.approx(way @ search.curvature(best).information @ way, rel=1e-4)
    assert values[1] >= max(values)


@pytest.mark.parametrize("name", SHAPES)
def test_one_class_is_cbsem_with_means(name):
    model, options = SHAPES[name]
    with quietly():
        fit = pm.cbsem(model, factors())
        found = pm.stemm(fit, 1, **options)
    indices, size = fit.fit_indices(), len(fit.implied_covariances)
    close(found.log_likelihood, indices["log_likelihood"], 1e-8)
    assert found.n_parameters == indices["n_parameters"] + size
    for standardised in (False, True):
        expected = fit.parameters(standardised)["Estimate"]
        close(found.parameters(standardised).loc[1].loc[expected.index, "Estimate"], expected, 1e-7)
    close(found.side_by_side("r_squared")[1], found.side_by_side("r_squared")["global"], 1e-7)
    assert "Equal in all classes" not in str(found)


def test_one_class_has_the_errors_of_the_observed_information():
    model = WITH_Z.replace("C ~ A + B", "C ~ a*A + b*B") + "; total := a + b"
    observed = pm.cbsem(model, factors(), missing="fiml")
    found = pm.stemm(pm.cbsem(model, factors(), means=True), 1, equal=())
    for standardised in (False, True):
        ours, theirs = found.parameters(standardised).loc[1], observed.parameters(standardised)
        close(
            ours[["Estimate", "Std.Error"]], theirs.loc[ours.index, ["Estimate", "Std.Error"]], 1e-6
        )


def test_the_likelihood_never_falls():
    fit = pm.cbsem(MODEL, factors())
    with quietly():
        runs = [pm.stemm(fit, 3, maxit=x, **QUICK).starts for x in (1, 2, 3, 5, 9, 29, 30, 31, 40)]
    assert (np.diff([x["log_likelihood"] for x in runs], axis=0) > 0).all()


def test_units_and_origins_change_no_posterior_and_no_criterion_but_by_their_scale():
    data, found = factors(), two_classes(WITH_Z)
    other = data.assign(a1=data["a1"] * 1e4 + 1e7, c2=data["c2"] / -1e4, z=data["z"] + 1000)
    again = pm.stemm(pm.cbsem(WITH_Z, other), 2, **QUICK)
    close(again.posteriors, found.posteriors, 1e-6)
    close(again.criteria, found.criteria, 1e-4)
    paths = ["C ~ A", "C ~ B", "C ~ z"]
    close(again.differences().loc[paths], found.differences().loc[paths], 1e-3)


def test_rows_in_blocks_give_the_same(monkeypatch):
    expected = two_classes()
    monkeypatch.setattr(densities, "_MOST_STORED", 55 * 180)
    close(pm.stemm(expected.fit, 2, **QUICK).posteriors, expected.posteriors, 1e-8)


def test_criteria():
    found = two_classes("c1 ~ a1", tol=1e-3)
    criteria, posteriors = found.criteria, found.posteriors.to_numpy()
    close(criteria["bic"], -2 * found.log_likelihood + 11 * np.log(500))
    close(criteria["icl"], criteria["bic"] - 2 * (posteriors * np.log(posteriors)).sum(), 1e-8)
    data = factors()[["c1", "a1"]]
    standard = pm.stemm(pm.cbsem("c1 ~ a1", data / data.std(ddof=0)), 2, tol=1e-3, **QUICK)
    close(standard.criteria["icomp"], icomp(standard.log_likelihood, standard._covariance), 1e-6)


def test_the_lowest_bic_is_chosen():
    with quietly():
        found = pm.stemm(two_classes().fit, [1, 2, 3], tol=1e-3, **QUICK)
    assert found.classes == found.comparison["bic"].idxmin() == 2
    assert found.comparison["n_parameters"].tolist() == [30, 40, 50]


@pytest.mark.parametrize("kind", KINDS)
def test_a_name_in_equal_means_what_it_does_in_cbsem(kind):
    model = MODEL + "; a2 ~~ b2"
    shared = ClassModel.of(pm.cbsem(model, factors()), [kind], np.zeros(9))
    one, parameter = shared.one, shared.one.structure.parameter[0]
    free = [(entry, at) for entry, at in zip(one.entries, parameter, strict=True) if at >= 0]
    assert shared.shared.any()
    assert all(shared.shared[at] == (kind_of(one, entry) == kind) for entry, at in free)


def test_what_is_shared_is_equal_and_the_rest_differs():
    model = MODEL.replace("a2 + a3", "l*a2 + l*a3") + "b2 ~~ 0.25*b2"
    found = two_classes(model, equal=("residuals", "C~B", "B ~~ A"))
    values = found.parameters()["Estimate"].unstack(0)
    same = set(values.index[values[1] == values[2]])
    errors = {f"{x}{k} ~~ {x}{k}" for x in "abc" for k in "123"}
    fixed = {"A =~ a1", "B =~ b1", "C =~ c1", "A ~ 1", "B ~ 1", "C ~ 1"}
    assert same == {*errors, *fixed, "C ~ B", "A ~~ B"}
    assert values.loc["A =~ a2"].equals(values.loc["A =~ a3"].rename("A =~ a2"))
    assert set(found.differences().index) == set(values.index) - same - {"A =~ a3"}


def test_intercepts_named_one_by_one_free_the_factors_means():
    rows = tuple(f"{x}{k} ~ 1" for x in "abc" for k in "123")
    every, partial = (
        two_classes(equal=("loadings", "residuals", *x)) for x in (rows, rows[:-3:2] + rows[-2:])
    )
    close(every.parameters(), two_classes().parameters(), 1e-6)
    assert partial.n_parameters == 40 + 4
    assert {"C ~ 1", "c1 ~ 1"} <= set(partial.differences().index)
    assert 0 < partial.log_likelihood - every.log_likelihood < 10


def test_a_shared_intercept_that_a_predictor_moves_is_printed_for_each_class():
    printed = str(two_classes(WITH_Z + "; c1 ~ z; c2 ~ z"))
    own, shared = printed.split("Equal in all classes")
    assert "share 'c1 ~ 1' and 'c2 ~ 1' at the means" in own
    assert own.count("\nc1 ~ 1") == own.count("\nc2 ~ 1") == 2
    assert "c2 ~ 1" not in shared and "c3 ~ 1" in shared


def test_one_class_takes_a_predictor_with_two_values_but_no_test_for_more():
    found = pm.stemm(pm.cbsem("c1 ~ true_class", factors()), 1)
    close(found.table[1], found.table["global"])
    with pytest.raises(pm.DataError, match="two values"):
        found.likelihood_ratio_test()


def test_a_difference_is_walds_test_and_near_the_likelihood_ratio():
    found = two_classes()
    table, places = found.differences(), found._model.places
    at = found._model.one.structure.parameter[0, found._model.row_names.index("B ~~ B")]
    contrast = np.zeros(found.n_parameters)
    contrast[places[:, at]] = 1, -1
    apart = contrast[:-1] @ found._parameters[0]
    close(
        table.loc["B ~~ B", "chi_square"],
        apart**2 / (contrast @ found._covariance @ contrast),
        1e-5,
    )
    tied = two_classes(equal=("loadings", "intercepts", "residuals", "A ~~ A"))
    ratio = 2 * (found.log_likelihood - tied.log_likelihood)
    assert table.loc["A ~~ A", "chi_square"] == pytest.approx(ratio, rel=0.15)
    close(found.differences("bonferroni")["p_adjusted"], (9 * table["p_value"]).clip(upper=1))


def test_tables_fits_and_plots(tmp_path):
    found, data = two_classes(), factors()
    assert found.table.index.tolist() == ["A -> C", "B -> C"]
    close(found.table[2], found.parameters().loc[2].loc[["C ~ A", "C ~ B"], "Estimate"])
    close(found.table["global"], found.fit.table.loc[["C ~ A", "C ~ B"], "Estimate"])
    standardised = found.parameters(True)["Estimate"]
    close(found.side_by_side()[1], standardised[1][["C ~ A", "C ~ B"]])
    close(found.side_by_side("r_squared")[2], 1 - standardised[2, "C ~~ C"])
    alone = pm.cbsem(MODEL, data[found.membership == 2])
    close(found.fits[2].table["Estimate"], alone.table["Estimate"])
    assert found.profile("true_class").shape == (1, 5)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert two_classes(blocks("AC")).plot().axes[0].get_xlabel() == "Loadings"
    pm.report(tmp_path / "out.html", found.fit, found)
    assert "Differences between the classes" in (tmp_path / "out.html").read_text("utf-8")
    assert "far too small" in warned(lambda: pm.cbsem(MODEL, data, by=found))[1]


def test_new_rows_with_gaps_get_no_class():
    rows = factors().head(3).assign(a1=[np.nan, 4, 4]).set_axis(list("xyz"))
    classes, said = warned(lambda: two_classes().assign(rows))
    assert classes.isna().to_dict() == {"x": True, "y": False, "z": False}
    assert "No class for 1 of 3 rows" in said


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(2) as executor:
        again = pm.stemm(two_classes().fit, 2, executor=executor, **QUICK)
    assert again.posteriors.equals(two_classes().posteriors)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"maxit": 3}, "did not converge in 3 iterations"),
        ({"random_starts": 1}, "Only one start"),
        (
            {"equal": ("loadings", "regressions"), "model": blocks("AC")},
            "'regressions', but the model has none",
        ),
        ({"model": MODEL.replace("a1", "NA*a1") + "A ~~ 1*A"}, "variance of 'A' is fixed"),
        ({"classes": (2, 3), "min_size": 166}, "Every start with 3 classes failed: a class shrank"),
    ],
)
def test_warnings(options, words):
    options = QUICK | {"classes": 2} | options
    fit = pm.cbsem(options.pop("model", MODEL), factors())
    found, said = warned(lambda: pm.stemm(fit, **options))
    assert words in said
    assert words in " ".join(str(found).split())
    assert found.parameters()["Std.Error"].notna().all() == found.converged


def test_a_small_class_and_a_negative_variance_are_named():
    data = factors()
    data.loc[:14, ["c1", "c2", "c3"]] += 12
    fit, _ = warned(lambda: pm.cbsem(MODEL, data))
    assert "A class under 5%" in warned(lambda: pm.stemm(fit, 2, seed=1))[1]
    model = "Image =~ IMAG1 + IMAG4; Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ Image; IMAG1 ~~ 2.2*IMAG1"
    fit, _ = warned(lambda: pm.cbsem(model, pm.datasets.mobi()))
    assert "a variance is negative" in warned(lambda: pm.stemm(fit, 2, **QUICK))[1]


def test_a_class_that_collapses_fails():
    data = factors().assign(c1=lambda x: x["c1"].clip(lower=x["c1"].median()))
    with pytest.raises(pm.EstimationError, match="a class lost its variance"):
        pm.stemm(pm.cbsem("c1 ~ a1", data), 2, **QUICK)


REFUSED = [
    (lambda x: pm.sempls(MODEL, x), pm.OptionError, "use fimix"),
    (lambda x: x, pm.OptionError, "not DataFrame"),
    (lambda x: pm.cbsem(MODEL, cov=x.cov(), n=500), pm.PathmodError, "rows"),
    (lambda x: pm.cbsem(MODEL, dd.from_pandas(x, 2)), pm.PathmodError, "rows"),
    (lambda x: pm.cbsem(MODEL, x, "mlr"), pm.OptionError, "MLR. Fit again with estimator='ml'"),
    (lambda x: pm.cbsem(MODEL, x, "gls"), pm.OptionError, "GLS"),
    (lambda x: pm.cbsem(MODEL, x, by="true_class"), pm.OptionError, "without by="),
    (lambda x: pm.cbsem(MODEL, x, maxit=1), pm.EstimationError, "converged"),
    (lambda x: pm.cbsem(MODEL, with_gaps(x), missing="fiml"), pm.DataError, "listwise"),
    (lambda x: pm.cbsem(MODEL, with_gaps(x), missing="mean"), pm.DataError, "listwise"),
    (lambda x: pm.cbsem(MODEL + "a1 ~ 4*1", x), pm.ModelError, "intercepts itself"),
    (lambda x: pm.cbsem(MODEL + "C ~ true_class", x), pm.DataError, "two values of 'true_class'"),
]


@pytest.mark.parametrize("method", [pm.stemm, pm.bayes_stemm])
@pytest.mark.parametrize(("fitted", "kind", "words"), REFUSED)
def test_refused_fits(method, fitted, kind, words):
    with quietly():
        fit = fitted(factors())
    with pytest.raises(kind, match=words) as error:
        method(fit, 2)
    assert method.__name__ in str(error.value)


def test_listwise_rows_keep_their_index():
    data = with_gaps(factors()[list(two_classes().fit.implied_covariances)], 0.01)
    with quietly():
        found = pm.stemm(pm.cbsem(MODEL, data), 2, **QUICK)
        assert found.fits[1].scores().index.equals(found.membership.index[found.membership == 1])
    pd.testing.assert_index_equal(found.posteriors.index, data.dropna().index)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"equal": "loading"}, "Did you mean 'loadings'.*'factor_covariances', and single rows"),
        ({"equal": "lv.variances"}, "Did you mean 'factor_variances'"),
        ({"equal": "A =~ a1"}, "fixed"),
        (
            {
                "equal": [
                    "loadings",
                    "intercepts",
                    "residuals",
                    "regressions",
                    "factor_variances",
                    "factor_covariances",
                    "A~1",
                    "B~1",
                    "C~1",
                ]
            },
            "nothing",
        ),
        ({"classes": 0}, "classes"),
        ({"classes": 21}, "20"),
        ({"min_size": 1}, "min_size"),
        ({"tol": 0}, "tol"),
    ],
)
def test_refused_options(options, words):
    with pytest.raises(pm.OptionError, match=words):
        pm.stemm(two_classes().fit, **{"classes": 2} | options)
