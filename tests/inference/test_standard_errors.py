"""The delta method, the jackknife and influence."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pathmod as pm
from benchmarks import dijkstra_henseler as paper
from tests.support import BASE

POPULATION = """
A =~ .8*a1 + .7*a2 + .7*a3; B =~ .7*b1 + .8*b2; C =~ .7*c1 + .8*c2
B ~ .5*A; C ~ .4*B + .3*A
"""
BLOCKS = "A =~ a1 + a2 + a3; B =~ b1 + b2; C =~ c1 + c2\n"
MODEL = BLOCKS + "B ~ a*A; C ~ b*B + A; ab := a*b"


@pytest.fixture(scope="module")
def data():
    return pm.simulate(POPULATION, 400, seed=1)


@pytest.fixture(scope="module")
def fit(data):
    return pm.sempls(MODEL, data)


def errors(result):
    return result.table["Std.Error"].to_numpy()


def test_a_correlation_has_its_textbook_errors(data):
    fit, rows = pm.sempls("b1 ~ a1", data), len(data)
    x, y = ((data[name] - data[name].mean()) / data[name].std() for name in ("a1", "b1"))
    r = x.corr(y)
    assert_allclose(
        errors(pm.delta_method(fit, "normal", of="paths")), (1 - r * r) / (rows - 1) ** 0.5
    )
    pulls = x * y - r * (x * x + y * y) / 2
    assert_allclose(errors(pm.delta_method(fit, of="paths")), pulls.std() / rows**0.5, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*resamples were inadmissible")
@pytest.mark.parametrize(
    ("distribution", "type"),
    [("normal", "normal"), ("normal", "distribution_free"), ("heavy_tails", "distribution_free")],
)
def test_delta_and_bootstrap_agree_within_10_percent_at_1000_rows(distribution, type):
    data = pm.simulate(paper.summers(), 1000, distribution=distribution, seed=1)
    fit = pm.sempls(paper.summers(values=False), data, **paper.CONSISTENT)
    boot = pm.bootsempls(fit, 3000, seed=1).summary(of="paths")
    with pytest.warns(pm.PathmodWarning, match="'eta1' and 'eta5' hardly correlate"):
        assert_allclose(errors(pm.delta_method(fit, type, of="paths")), errors(boot), rtol=0.1)


def test_errors_from_the_population_matrix_match_the_spread_of_samples():
    fit = pm.sempls(MODEL, cov=pm.population_correlations(POPULATION), n=1000, consistent=True)
    study = pm.monte_carlo(POPULATION, 1000, 2000, consistent=True, seed=1)
    assert_allclose(errors(pm.delta_method(fit)), study.table["sd"], rtol=0.06)


@pytest.mark.parametrize("scaled", [True, False])
def test_a_matrix_gives_the_normal_errors_of_its_rows(data, scaled):
    data = data * np.arange(1, 8)
    from_rows = pm.delta_method(pm.sempls(MODEL, data, scaled=scaled), "normal", of="weights")
    fit = pm.sempls(MODEL, cov=data.cov(), n=len(data), scaled=scaled)
    assert_allclose(errors(pm.delta_method(fit, of="weights")), errors(from_rows), rtol=1e-5)
    with pytest.raises(pm.DataError, match="needs the rows"):
        pm.delta_method(fit, "distribution_free")


def test_the_covariance_gives_sobels_error_of_a_product(fit):
    result = pm.delta_method(fit, of="defined_parameters")
    slopes = result.table["Estimate"][["b", "a"]].to_numpy()
    variance = slopes @ result.covariance.loc[["a", "b"], ["a", "b"]] @ slopes
    assert_allclose(result.table.loc["ab", "Std.Error"], variance**0.5, rtol=1e-6)


def gappy(data):
    return data.mask(np.random.default_rng(0).random(data.shape) < 0.05)


WEIGHTS = np.random.default_rng(0).uniform(0.3, 3, 400)
CASES = {
    "consistent": (MODEL, None, {"consistent": True}),
    "mode B": (MODEL, None, {"modes": "B", "wscheme": "path"}),
    "unscaled": (MODEL, lambda data: data * np.arange(1, 8), {"scaled": False, "sum1": True}),
    "loose tolerance": (MODEL, None, {"tol": 0.01}),
    "sampling weights": (MODEL, None, {"weights": WEIGHTS}),
    "higher order": (BLOCKS + "H =~ A + B; C ~ H", None, {}),
    "repeated": (BLOCKS + "H =~ A + B; C ~ H", None, {"higher_order": "repeated_indicators"}),
    "interaction": (MODEL + "; C ~ A:B", None, {}),
    "polychoric": (MODEL, lambda data: np.sign(data), {"method": "polychoric"}),
    "mean": (MODEL, gappy, {"missing": "mean", "weights": WEIGHTS}),
    "em": (MODEL, gappy, {"missing": "em"}),
    "pairwise matrix": (MODEL, gappy, {"missing": "pairwise_matrix"}),
    "pairwise": (MODEL, gappy, {"pairwise": True}),
}


@pytest.mark.filterwarnings("ignore:The scores of 'C' and 'A.B' hardly correlate")
@pytest.mark.parametrize("case", CASES)
def test_delta_and_jackknife_agree_under_every_option(data, case):
    model, change, options = CASES[case]
    fit = pm.sempls(model, change(data) if change else data, **options)
    assert_allclose(errors(pm.delta_method(fit)), errors(pm.jackknife(fit)), rtol=0.06)


def test_delta_and_jackknife_agree_for_gsca(data):
    fit = pm.gsca(MODEL, data)
    assert_allclose(errors(pm.delta_method(fit)), errors(pm.jackknife(fit)), rtol=0.06)


def test_normal_theory_is_refused_where_it_does_not_hold(data):
    reasons = {
        "sampling weights": "sampling weights",
        "interaction": "an interaction",
        "polychoric": "polychoric",
        "em": "rows with gaps",
    }
    for case, reason in reasons.items():
        model, change, options = CASES[case]
        with pytest.raises(pm.OptionError, match=reason):
            pm.delta_method(pm.sempls(model, change(data) if change else data, **options), "normal")
    with pytest.raises(pm.OptionError, match="rows with gaps"):
        pm.delta_method(pm.sempls(MODEL, gappy(data), missing="mean_once"), "normal")
    with pytest.raises(pm.OptionError, match="move in steps"):
        pm.delta_method(pm.sempls(MODEL, data, method="spearman"))


def test_ranks_have_no_jackknife_bias(data):
    with pytest.warns(pm.PathmodWarning, match="move in steps"):
        result = pm.jackknife(pm.sempls(MODEL, data.head(80), method="spearman", modes="unit"))
    assert result.table["Bias"].isna().all() and (errors(result) > 0).all()
    assert "move in steps" in result.warnings[-1]


def test_a_jump_gives_no_error_and_says_so():
    population = POPULATION.replace("B ~ .5*A; ", "")
    options = {"cov": pm.population_correlations(population), "n": 500}
    with pytest.warns(pm.PathmodWarning, match="no standard error for 'A -> a1'"):
        assert np.isnan(errors(pm.delta_method(pm.sempls(MODEL, **options)))[0])
    assert (errors(pm.delta_method(pm.sempls(MODEL, **options, wscheme="factorial"))) > 0).all()


def test_a_nearby_jump_gives_a_warning(fit):
    corr = pm.population_correlations(POPULATION.replace(".5*A", ".05*A"))
    with pytest.warns(pm.PathmodWarning, match="may be too small"):
        assert "'A' and 'B'" in pm.delta_method(pm.sempls(MODEL, cov=corr, n=500)).warnings[0]
    assert not pm.delta_method(fit).warnings


def test_the_jackknife_warns_of_the_same_jump(data):
    data = data.copy()
    left, right = data[["a1", "a2", "a3"]], data[["b1", "b2"]]
    centred = left - left.mean()
    data[["b1", "b2"]] = right - 0.999 * centred.to_numpy() @ np.linalg.lstsq(centred, right)[0]
    with pytest.warns(pm.PathmodWarning, match="centroid scheme's sign"):
        pm.jackknife(pm.sempls(MODEL, data))


@pytest.mark.parametrize("method", [pm.delta_method, pm.jackknife])
def test_constants_have_no_error(data, method):
    table = method(pm.sempls("A =~ a1 + a2; b1 ~ A", data), of="weights").table
    assert table.loc["b1 -> b1", "Std.Error"] == 0 and np.isnan(table.loc["b1 -> b1", "p"])


@pytest.mark.parametrize("method", [pm.delta_method, pm.jackknife])
def test_a_function_and_a_level_work_as_in_the_bootstrap(data, method, pyplot):
    fit = pm.sempls(MODEL, data.head(60))
    result = method(fit, level=0.9, of=lambda fit: fit.path_coefficients.loc["A", "B"])
    result = pickle.loads(pickle.dumps(result))
    assert_allclose(errors(result), errors(method(fit, of="paths"))[0])
    assert_allclose(result.table["Upper"] - result.table["Estimate"], 1.6448536 * errors(result))
    assert "90 percent" in str(result.summary())
    assert method(fit).plot().axes[0].get_yticklabels()[0].get_text() == "A -> a1"


def test_delta_refuses_a_function_that_reads_rows(fit):
    with pytest.raises(pm.OptionError, match="reads the rows"):
        pm.delta_method(fit, of=lambda fit: fit.factor_scores["A"].skew())


def test_the_jackknife_and_influence_equal_refits_by_hand(data):
    data = data.head(40).set_axis([f"r{at % 30}" for at in range(40)])
    fit = pm.sempls(MODEL, data, tol=1e-12)
    whole = fit.coefficients["Estimate"].to_numpy()
    refits = (pm.sempls(MODEL, data.iloc[np.arange(40) != at], tol=1e-12) for at in range(40))
    by_hand = np.array([refit.coefficients["Estimate"] for refit in refits])
    with ThreadPoolExecutor(2) as pool:
        result = pm.jackknife(fit, executor=pool)
    assert_allclose(result.replicates, by_hand, atol=1e-8)
    assert_allclose(errors(result), (39 * by_hand.var(axis=0)) ** 0.5, atol=1e-8)
    assert_allclose(result.table["Bias"], 39 * (by_hand.mean(axis=0) - whole), atol=1e-7)
    moved = pm.influence(fit, of="coefficients")
    assert_allclose(moved.changes, by_hand - whole, atol=1e-8)
    others = (39 * by_hand[1:].var(axis=0)) ** 0.5
    assert_allclose(moved.standardised.iloc[0], (by_hand[0] - whole) / others, atol=1e-6)
    assert moved.changes.index.equals(data.index) and result.replicates.index.equals(data.index)


def test_influence_finds_a_planted_respondent(data, pyplot):
    odd = pd.DataFrame([[4.0, 4, 4, -4, -4, 0, 0]], ["$odd$"], data.columns)
    result = pickle.loads(pickle.dumps(pm.influence(pm.sempls(MODEL, pd.concat([data, odd])))))
    first = result.table.iloc[0]
    assert (first.name, first["moves"]) == ("$odd$", "A -> B")
    assert first["standardised"] > 3 * abs(result.table["standardised"].iloc[1])
    assert_allclose(first["without"], pm.sempls(MODEL, data).pathCoeff().loc["A", "B"], atol=1e-6)
    assert "$odd$" in str(result)
    assert [text.get_text() for text in result.plot(top=1).axes[0].texts] == [r"\$odd\$"]


def test_a_row_that_the_fit_depends_on_is_named(data):
    fit = pm.sempls(MODEL, data.assign(a3=1.0 * (data.index == 7)))
    with pytest.warns(pm.PathmodWarning, match=r"\(7\): 'a3' is constant"):
        table = pm.influence(fit).table
    assert (table.index[0], table["moves"].iloc[0]) == (7, "(the fit fails)")


@pytest.mark.parametrize("method", [pm.jackknife, pm.influence])
def test_leaving_out_needs_rows(data, method):
    with pytest.raises(pm.DataError, match="needs the rows"):
        method(pm.sempls(MODEL, cov=data.cov(), n=400))


def test_a_group_without_gaps_has_normal_errors_under_any_treatment(mobi):
    mobi.loc[200::9, "IMAG1"] = np.nan
    fit = pm.sempls(BASE, mobi, pairwise=True)
    group = pm.compare_groups(fit, mobi.index < 150, permutations=2, seed=1).fits[True]
    tables = (pm.delta_method(x, "normal").table for x in (group, pm.sempls(BASE, mobi[:150])))
    np.testing.assert_allclose(*(table["Std.Error"] for table in tables), atol=1e-6)
