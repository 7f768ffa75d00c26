"""What the four segmentations share, and REBUS and PLS-TPM."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import pathmod as pm
from benchmarks.segments_schemes import COLUMNS, MODEL, draw, percent_correct
from pathmod.segments import ward
from pathmod.segments.search import best_of

METHODS = {
    "rebus": lambda fit: pm.rebus(fit, 2, random_starts=2, seed=1),
    "tpm": lambda fit: pm.tpm(fit, "Satisfaction", 2, random_starts=2, seed=1),
    "fimix": lambda fit: pm.fimix(fit, 2, random_starts=4, seed=1),
    "pathmox": lambda fit: pm.pathmox(fit, "group", seed=1),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.fixture(scope="module")
def data():
    table = draw(3, np.random.default_rng(0), rows=120)
    return table.set_axis([f"r{at // 2}" for at in range(len(table))])


@pytest.fixture(scope="module")
def fit(data):
    return pm.sempls(MODEL, data)


@pytest.fixture(scope="module")
def result(fit):
    return pm.rebus(fit, 2, random_starts=2, stop_share=0, seed=1)


def correct(result, data):
    return percent_correct(result.membership.to_numpy(), data["group"].to_numpy())


@every_method
def test_classes_are_found_and_fitted_like_their_rows(method, fit, data):
    result = method(fit)
    assert correct(result, data) > 87
    assert result.membership.index.equals(data.index)
    assert list(result.fits) == [1, 2] and list(result.table.columns) == ["global", 1, 2]
    np.testing.assert_allclose(result.table["global"], fit.pathCoeff()["Satisfaction"][:2])
    for number, local in result.fits.items():
        alone = pm.sempls(MODEL, data[result.membership.to_numpy() == number])
        assert_frame_equal(local.path_coefficients, alone.path_coefficients)
        np.testing.assert_allclose(
            result.side_by_side("loadings")[number], alone.outer_loadings.sum(axis=1)
        )


@every_method
def test_results_repeat_pickle_and_draw(method, fit, data, pyplot):
    result = method(fit)
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(method(fit)) == repr(result.summary())
    assert "Price -&gt; Satisfaction" in result._repr_html_()
    assert (copy.assign(data).to_numpy() == result.membership).mean() > 0.99
    assert result.assign(data[:0]).empty
    np.testing.assert_array_equal(result.plot().axes[0].lines[2].get_xdata(), result.table[2])


@every_method
@pytest.mark.parametrize(
    "options",
    [
        {"scaled": False},
        {"sum1": True},
        {"modes": "unit"},
        {"modes": "pca", "wscheme": "path"},
        {"missing": "mean"},
        {"missing": "mean_once"},
    ],
    ids=str,
)
def test_options_of_the_fit_carry_over(method, options, data):
    data = data.copy()
    if "missing" in options:
        data.iloc[::9, 0] = np.nan
    result = method(pm.sempls(MODEL, data, **options))
    assert correct(result, data) > 87
    assert (result.assign(data).to_numpy() == result.membership).mean() > 0.99
    if options.get("missing") == "mean_once":
        data = data.fillna(data.mean())
    alone = pm.sempls(MODEL, data[result.membership.to_numpy() == 1], **options)
    assert_frame_equal(result.fits[1].outer_weights, alone.outer_weights)


@every_method
def test_gsca_fits_are_segmented_by_gsca(method, data):
    result = method(pm.gsca(MODEL, data))
    alone = pm.gsca(MODEL, data[result.membership.to_numpy() == 1])
    assert correct(result, data) > 87
    assert_frame_equal(result.fits[1].outer_weights, alone.outer_weights)


@every_method
def test_dropped_rows_have_no_class(method, data):
    data = data.reset_index(drop=True)
    data.loc[3, ["p1", "group"]] = np.nan
    with pytest.warns(pm.PathmodWarning, match="Dropped 1"):
        result = method(pm.sempls(MODEL, data))
    assert result.membership.index.equals(data.index.drop(3))
    with pytest.warns(pm.PathmodWarning, match="No class for 1 of 5 rows"):
        assert result.assign(data[:5]).isna().tolist() == [False, False, False, True, False]


@every_method
def test_fits_without_usable_scores_are_refused(method, data):
    gaps = data.assign(p1=data["p1"].mask(data["p1"] > 2))
    loop = "A =~ p1 + p2\nB =~ q1 + q2\nC =~ p4 + s1\nD =~ q4 + s2\nC ~ A + D\nD ~ B + C"
    for reason, refused in {
        "needs the rows": pm.sempls(MODEL, cov=data[COLUMNS].cov(), n=240),
        "spearman": pm.sempls(MODEL, data, method="spearman", tol=1e-2),
        "without gaps": pm.sempls(MODEL, gaps, missing="pairwise_matrix"),
        "consistent=True": pm.sempls(MODEL.replace("=~", "<~"), data, consistent=True),
        "feedback loop": pm.sempls(loop, data, structural="2sls"),
        "has none": pm.sempls("A =~ p1 + p2", data),
        "takes the result of sempls": data,
    }.items():
        with pytest.raises(pm.PathmodError, match=reason):
            method(refused)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (MODEL.replace("Price =~", "Price <~"), r"Mode B.*'Price'"),
        (MODEL + "Satisfaction ~ Price:Quality", "an interaction"),
        (MODEL.replace("~ Price + Quality", "~ H\nH =~ Price + Quality"), "higher-order"),
        ("A =~ p1\nB =~ s1\nB ~ A", "several indicators"),
    ],
)
def test_rebus_needs_reflective_indicators(model, reason, data):
    with pytest.raises(pm.ModelError, match=reason):
        pm.rebus(pm.sempls(model, data), 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": 1}, "at least 2"),
        ({"classes": range(2, 10**9)}, "from 2 to 20"),
        ({"classes": 3, "min_size": 100}, "240 rows cannot fill 3 classes"),
        ({"min_size": 2}, "min_size"),
        ({"start": "kmeans"}, "start"),
        ({"stop_share": 5}, "stop_share"),
        ({"classes": 2, "executor": 4}, "executor"),
    ],
)
def test_bad_arguments(options, message, fit):
    with pytest.raises(pm.PathmodError, match=message):
        pm.rebus(fit, **options)


def test_the_target_must_be_endogenous(fit):
    with pytest.raises(pm.OptionError, match="no path leads to 'Price'"):
        pm.tpm(fit, "Price", 2)
    with pytest.raises(pm.OptionError, match="Did you mean 'Satisfaction'"):
        pm.tpm(fit, "Satisfation", 2)


def by_hand(data, rows):
    """All rows standardised as one class is: indicators, their scores, and that class's model."""
    local = pm.sempls(MODEL, data[rows])
    z = (data[COLUMNS] - data[rows][COLUMNS].mean()) / data[rows][COLUMNS].std()
    scores = z @ local.outer_weights
    predicted = (scores @ local.path_coefficients)["Satisfaction"]
    return z, scores, predicted, local.outer_loadings, local.rSquared().iloc[-1, 0]


def test_closeness_follows_the_formula(result, data):
    z, scores, predicted, loadings, r_squared = by_hand(data, result.membership.to_numpy() == 2)
    a = ((z - scores @ loadings.T) ** 2 / loadings.sum(axis=1) ** 2).sum(axis=1)
    b = (scores["Satisfaction"] - predicted) ** 2 / r_squared
    np.testing.assert_allclose(result.closeness[2], 238 * np.sqrt(a / a.sum() * b / b.sum()))
    assert result.converged
    assert (result.closeness.to_numpy().argmin(axis=1) + 1 == result.membership).all()


def test_tpm_distance_follows_the_formula(fit, data):
    result = METHODS["tpm"](fit)
    z, _, predicted, loadings, r_squared = by_hand(data, result.membership.to_numpy() == 1)
    own = loadings["Satisfaction"][-3:]
    d = ((z[own.index] - np.outer(predicted, own)) ** 2 / (own**2 * r_squared)).sum(axis=1)
    np.testing.assert_allclose(result.closeness[1], np.sqrt(d / (d.sum() / (result.sizes[1] - 3))))


def test_residuals_are_those_of_the_fit(result, fit):
    np.testing.assert_allclose(result.residuals[COLUMNS], fit.residuals("MVs"), atol=1e-12)
    np.testing.assert_allclose(result.residuals["Satisfaction"], fit.residuals()["Satisfaction"])


def test_sampling_weights_act_as_repeated_rows(data):
    weights = np.random.default_rng(1).integers(1, 4, len(data))
    weighted = pm.rebus(pm.sempls(MODEL, data, weights=weights), 2, random_starts=0, stop_share=0)
    repeats = np.repeat(np.arange(len(data)), weights)
    repeated = pm.sempls(MODEL, data.iloc[repeats])
    start = weighted._initial[repeats][None]
    (run,) = weighted._search.reallocate(repeated._sample.observations, start, 2)
    np.testing.assert_array_equal(run.labels + 1, weighted.membership.iloc[repeats])
    assert run.gqi == pytest.approx(weighted.gqi)
    profile = weighted.profile("p1")
    assert profile["global"].item() == pytest.approx(np.average(data["p1"], weights=weights))
    assert "p_value" not in profile


def test_random_starts_find_classes_that_differ_only_in_paths():
    data = draw(1, np.random.default_rng(2), shift=0.0)
    result = pm.rebus(pm.sempls(MODEL, data), 2, seed=1)
    assert correct(result, data) > 78
    assert result.gqi == pytest.approx(result.starts["gqi"].max())
    assert result.gqi > result.starts["gqi"]["ward"] + 0.02


def test_starts_do_not_depend_on_their_chunk(fit, result, monkeypatch):
    monkeypatch.setattr("pathmod.resampling.chunks.MOST_MEMBERS", 2)
    with ThreadPoolExecutor(2) as pool:
        again = pm.rebus(fit, 2, random_starts=2, stop_share=0, seed=1, executor=pool)
    assert_frame_equal(again.starts, result.starts)


def test_cycles_and_the_cap_end_a_start(ecsi):
    starts = pm.rebus(ecsi, 3, stop_share=0, seed=1).starts
    assert (starts["iterations"][starts["outcome"] == "cycle"] < 100).any()
    with pytest.warns(pm.PathmodWarning, match="still moving after maxit=1"):
        result = pm.rebus(ecsi, 3, maxit=1, seed=1)
    assert (result.iterations, result.converged) == (1, False)


def test_a_failed_start_names_its_class_and_fails_alone(data, result):
    rare = pm.sempls(MODEL, data.assign(p3=np.arange(len(data)) == 0))
    with pytest.raises(pm.EstimationError, match=r"class \d \(\d+ rows\): 'p3' is constant"):
        pm.rebus(rare, 2, seed=1)
    starts = np.array([np.arange(len(data)) < 3, result._labels], np.intp)
    with np.errstate(all="ignore"):
        runs = result._search.reallocate(result._sample.observations, starts, 2)
    assert runs[0].outcome == "class 2 (3 rows): min_size is 6"
    assert best_of(runs) is runs[1] and runs[1].gqi == pytest.approx(result.gqi)


def test_many_rows_start_from_a_subsample(fit, data, monkeypatch, pyplot):
    monkeypatch.setattr(ward, "MOST_ROWS", 100)
    result = pm.rebus(fit, 2, random_starts=0, seed=1)
    assert correct(result, data) > 87 and "a random 100 of the rows" in " ".join(
        repr(result).split()
    )
    branches = result.dendrogram().axes[0].get_xticklabels()
    assert sum(int(label.get_text()) for label in branches) == 100


def test_the_number_of_classes_is_suggested(fit):
    result = pm.rebus(fit, random_starts=1, seed=1, progress=False)
    assert list(result.comparison.index) == [2, 3, 4, 5]
    assert result.classes == result.comparison["gap"].idxmax() == 2
    assert result.comparison["gqi"][3] == pm.rebus(fit, 3, random_starts=1, seed=1).gqi


def test_random_partitions_stay_near_the_gof(result, pyplot):
    drawn = result.random_partitions(300, seed=1)
    assert drawn.null_distribution.median() == pytest.approx(result.gof, abs=0.02)
    assert drawn.null_distribution.max() < drawn.statistic == result.gqi and "no test" in repr(
        drawn
    )
    assert sum(bar.get_height() for bar in drawn.plot().axes[0].patches) == 300
    with ThreadPoolExecutor(2) as pool:
        assert_series_equal(
            result.random_partitions(300, seed=1, executor=pool).null_distribution,
            drawn.null_distribution,
        )


def test_a_failed_permutation_is_left_out(data):
    fit = pm.sempls(MODEL, data.assign(p3=np.arange(len(data)) % 60 == 0))
    with pytest.warns(pm.PathmodWarning, match="of 100 random partitions failed"):
        drawn = pm.rebus(fit, 2, seed=1).random_partitions(100, seed=1)
    assert 0 < drawn.failed == 100 - len(drawn.null_distribution) < 30


def test_homogeneity_test_tells_classes_from_none(result, data):
    test = result.homogeneity_test(9, seed=1, progress=False)
    assert test.p_value == test.table["p_value"].item() == 0.1 and test.null_distribution.min() > 0
    with ThreadPoolExecutor(2) as pool:
        again = result.homogeneity_test(3, seed=1, executor=pool, progress=False)
    assert_series_equal(
        pickle.loads(pickle.dumps(again)).null_distribution, test.null_distribution[:3]
    )
    one_class = pm.rebus(pm.sempls(MODEL, data[:120]), 2, random_starts=2, seed=1)
    assert one_class.homogeneity_test(9, seed=1, progress=False).p_value > 0.1


def test_homogeneity_test_refuses_filled_gaps(data):
    fit = pm.sempls(MODEL, data.assign(p1=data["p1"].mask(data["p1"] > 1)), missing="mean_once")
    with pytest.raises(pm.DataError, match="filled-in means"):
        METHODS["rebus"](fit).homogeneity_test()


def test_profiles_match_scipy(data):
    rng = np.random.default_rng(1)
    age, region = rng.normal(40, 9, len(data)), rng.integers(1, 4, len(data))
    coded = np.where(np.arange(len(data)) < 7, -99, age)
    result = METHODS["rebus"](
        pm.sempls(MODEL, data.assign(age=coded, region=region), na_values=-99)
    )
    table, labels = (
        result.profile(["age", "region"], nominal="region"),
        result.membership.to_numpy(),
    )
    ages = [age[7:][labels[7:] == number] for number in (1, 2)]
    expected = [age[7:].mean(), *map(np.mean, ages), 233, stats.f_oneway(*ages).pvalue]
    np.testing.assert_allclose(table.loc["age", "mean"], expected)
    counts = pd.crosstab(region, labels)
    np.testing.assert_allclose(table.loc["region"][[1, 2]], counts / counts.sum())
    p_value = stats.chi2_contingency(counts).pvalue
    assert table["p_value"]["region", "1"] == pytest.approx(p_value)
    with pytest.raises(pm.DataError, match="'id' has 120 levels"):
        result.profile({"id": data.index})
