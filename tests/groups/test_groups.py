"""Comparisons between groups, and MICOM."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pathmod as pm
from pathmod.fitting.statistics import STATISTICS
from pathmod.groups import differences
from pathmod.groups.permutations import Permutations
from pathmod.resampling.draws import RandomDraws
from pathmod.resampling.intervals import ALTERNATIVES
from tests.groups.models import BASE, BLOCKS, NESTED

LOOP = BLOCKS + "Sat ~ Loy + PERV2\nLoy ~ Sat + Image"
quiet = pytest.mark.filterwarnings("ignore::pathmod.PathmodWarning")


@pytest.fixture
def base(data):
    return pm.sempls(BASE, data)


def paths_of(fit):
    return fit._estimates.paths[fit._labels.layout.paths][:, 0]


OPTIONS = [
    (BASE, {}),
    (BASE, {"consistent": True}),
    (BASE, {"weights": "w"}),
    (BASE, {"scaled": False}),
    (BASE, {"modes": {"Sat": "B"}}),
    (BASE, {"missing": "mean"}),
    (BASE, {"missing": "em"}),
    (BASE, {"missing": "pairwise_matrix"}),
    (BASE, {"pairwise": True}),
    (BASE, {"method": "spearman", "tol": 1e-2}),
    (BASE, {"method": "polychoric"}),
    (LOOP, {"structural": "2sls"}),
    (NESTED, {}),
    (NESTED, {"weights": "w"}),
    (NESTED, {"interaction": "orthogonal", "higher_order": "repeated_indicators"}),
]


@quiet
@pytest.mark.parametrize(("model", "options"), OPTIONS)
def test_groups_and_their_resamples_equal_single_fits(data, model, options):
    if "missing" in options or "pairwise" in options:
        data.loc[::11, "IMAG2"] = np.nan
    fit = pm.sempls(model, data, **options)
    result = pm.compare_groups(fit, "g", test="welch", nboot=3, seed=2)
    variances = []
    for stream, (label, rows) in enumerate(data.groupby("g")):
        assert_allclose(result.estimates[label], paths_of(pm.sempls(model, rows, **options)))
        resamples = RandomDraws(len(rows), 2, stream=stream).indices(0, 3)
        refits = [pm.sempls(model, rows.iloc[at], **options) for at in resamples]
        variances.append(np.var([paths_of(refit) for refit in refits], axis=0, ddof=1))
    # A resample keeps its group's scale of the weights, which enters the divisor of a product.
    rough = model == NESTED and "weights" in options
    assert_allclose(result.table["std_error"] ** 2, sum(variances), rtol=1e-2 if rough else 1e-4)
    correlations = pm.micom(fit, "g", permutations=9, alpha=0.5, seed=1).table.loc["correlation"]
    assert correlations["estimate"].between(0.7, 1).all()


@pytest.mark.parametrize(("model", "standardise"), [(BASE, False), (NESTED, True)])
def test_permutation_p_values_equal_those_of_single_fits(data, model, standardise):
    fit, pooled = pm.sempls(model, data), data.sort_values("g", kind="stable")
    if standardise:
        pooled = pooled.groupby("g").transform(stats.zscore, ddof=1)
    dealt = Permutations(fit._sample.observations, None, (100, 150), 5).dealt(range(9))[0]
    assert (dealt.sum(axis=1) == 100).all()
    first, second = ([paths_of(pm.sempls(model, pooled[x])) for x in y] for y in (dealt, ~dealt))
    for alternative, turn in (
        ("two-sided", np.abs),
        ("greater", np.positive),
        ("less", np.negative),
    ):
        table = pm.compare_groups(
            fit, "g", permutations=9, alternative=alternative, standardise=standardise, seed=5
        ).table
        reached = turn(np.subtract(first, second)) >= turn(table["difference"].to_numpy())
        assert_allclose(table["p_value"], (1 + reached.sum(axis=0)) / 10)


def test_a_gap_in_means_or_units_is_no_difference_in_weights(base, data):
    columns = list(base.model.manifest)
    data.loc[data["g"] == "a", columns] = 3 * data[columns] + 10
    shifted = pm.sempls(BASE, data)
    before, after, published = (
        pm.compare_groups(fit, "g", of="loadings", permutations=99, seed=1, standardise=x).table
        for fit, x in ((base, None), (shifted, None), (shifted, False))
    )
    assert_allclose(before["p_value"], after["p_value"])
    assert published["p_value"].median() < 0.05 < after["p_value"].median()
    steps = pm.micom(shifted, "g", permutations=99, seed=1).table["p_value"]
    assert steps["mean_difference"].max() < 0.05 < steps["correlation"].median()


def test_the_t_tests_and_henselers_follow_their_definitions():
    difference, errors, sizes = np.array([0.3]), (np.array([0.1]), np.array([0.2])), (40, 90)
    for alternative in ALTERNATIVES:
        for test, equal, lost in (
            (differences.welch_test, False, 0),
            (differences.parametric_test, True, 1),
        ):
            first, second = (s[0] * np.sqrt(n - lost) for s, n in zip(errors, sizes, strict=True))
            expected = stats.ttest_ind_from_stats(0.3, first, 40, 0, second, 90, equal, alternative)
            assert_allclose(
                test(difference, errors, sizes, alternative)["p_value"], expected.pvalue
            )
    draws = np.array([[0.0, 2, 4, np.nan]]), np.array([[5.0, 7, 9]])
    estimates = np.array([2.0]), np.array([0.0])  # centred: 0, 2, 4 against -2, 0, 2
    found = [differences.henseler_test(estimates, draws, x) for x in ALTERNATIVES]
    assert_allclose([x["p_value"][0] for x in found], [4 / 9, 2 / 9, 7 / 9])


@pytest.mark.parametrize("test", ["permutation", "parametric", "welch", "henseler"])
def test_a_real_difference_is_found(data, test):
    rows, columns = data["g"] == "a", ["CUSL1", "CUSL2", "CUSL3"]
    data.loc[rows, columns] = 11 - data.loc[rows, columns]
    draws = {"permutations" if test == "permutation" else "nboot": 199}
    result = pm.compare_groups(pm.sempls(BASE, data), "g", test=test, seed=1, **draws)
    assert result.table.loc["Sat -> Loy", "p_adjusted"] < 0.05
    assert result.table.loc["Image -> Sat", "p_value"] > 0.05


@quiet
def test_every_statistic_can_be_compared(data):
    fit = pm.sempls(BASE.replace("Sat ~ Image", "Sat ~ a*Image + CUSCO") + "twice := 2*a", data)
    for of in (*STATISTICS.keys() - {"quantifications"}, "score_means", "score_variances"):
        table = pm.compare_groups(fit, "g", of=of, permutations=5, seed=1).table
        assert table["p_value"].between(1 / 6, 1).any(), of
    for arguments in ({"permutations": 9}, {"test": "welch", "nboot": 9}):
        table = pm.compare_groups(fit, "g", of="loadings", seed=1, **arguments).table
        assert table.index[table["p_value"].isna()].tolist() == ["CUSCO -> CUSCO"]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (NESTED, {}),
        (BASE, {"scaled": False}),
        (BASE, {"pairwise": True}),
        (BASE, {"missing": "mean"}),
    ],
)
def test_score_moments_are_those_of_the_original_scores(data, model, options):
    if "pairwise" in options or "missing" in options:
        data.loc[::11, "IMAG2"] = np.nan
    fit = pm.sempls(model, data, **options)
    for of, moment in (("score_means", "mean"), ("score_variances", "var")):
        result = pm.compare_groups(fit, "g", of=of, permutations=2)
        for label, own in result.fits.items():
            assert_allclose(result.estimates[label], own.scores("original").agg(moment))


def test_a_negative_weight_leaves_a_score_untested(data):
    fit = pm.sempls(BASE, data.assign(IMAG1=11 - data["IMAG1"]))
    with pytest.warns(pm.PathmodWarning, match="No test of 'Image'.*negative"):
        table = pm.compare_groups(fit, "g", of="score_means", permutations=9).table
    assert table["p_value"].isna().tolist() == [True, False, False]


def test_signs_are_aligned_between_groups(data):
    data[["IMAG1", "IMAG2"]] = 11 - data[["IMAG1", "IMAG2"]]
    model = BASE.replace(" + IMAG3", "")
    alone = [paths_of(pm.sempls(model, rows))[0] for _, rows in data.groupby("three")]
    assert min(alone) < 0 < max(alone)
    table = pm.compare_groups(pm.sempls(model, data), "three", test="welch", nboot=99, seed=1).table
    assert (table.loc["Image -> Sat", ["difference", "std_error"]].abs() < 0.25).all(axis=None)


def test_opposite_signs_by_dominant_are_reported(data):
    data.loc[data["g"] == "a", "IMAG3"] *= -1
    with pytest.warns(pm.PathmodWarning, match="'Image' point in opposite directions"):
        pm.compare_groups(pm.sempls(BASE, data, dominant="IMAG3"), "g", permutations=2)


def test_several_groups_are_compared_in_pairs(base):
    result = pm.compare_groups(base, "three", permutations=49, adjust="bonferroni", seed=1)
    table = result.table
    assert table[["group_1", "group_2"]].drop_duplicates().to_numpy().tolist() == [
        [0, 1],
        [0, 2],
        [1, 2],
    ]
    assert_allclose(table["p_adjusted"], np.minimum(9 * table["p_value"], 1))
    assert "so few permutations" in repr(result)
    pair = pm.compare_groups(base, "three", groups=[1, 2], permutations=49, seed=1).table
    assert_allclose(pair["p_value"], table["p_value"].iloc[6:])
    turned = pm.compare_groups(base, "three", groups=[2, 1], permutations=2).table
    assert_allclose(turned["difference"], -pair["difference"])


def test_by_takes_columns_vectors_and_segmentations(data):
    data.index = data.index[::-1] * 2
    data.iloc[:3, 0] = np.nan
    with pytest.warns(pm.PathmodWarning, match="Dropped 3"):
        fit = pm.sempls(pm.datasets.ECSI, data)
    expected = pm.compare_groups(fit, "g", permutations=9, seed=1).table
    for by in (data["g"].sort_index(), data["g"].tolist(), data["g"].to_numpy()[3:]):
        assert pm.compare_groups(fit, by, permutations=9, seed=1).table.equals(expected)
    with pytest.warns(pm.PathmodWarning, match="segmentation"):
        result = pm.compare_groups(
            fit, SimpleNamespace(membership=data["g"]), permutations=9, seed=1
        )
    assert result.table.equals(expected)
    assert result.fits["a"].factor_scores.index.equals(data.index[3:][data["g"].iloc[3:] == "a"])
    ordered = pd.Categorical(data["g"], ["unused", "b", "a"])
    assert list(pm.compare_groups(fit, ordered, permutations=2).fits) == ["b", "a"]


def test_rows_without_a_group_are_left_out(data):
    data["three"] = data["three"].replace({2: -99}).mask(data.index < 2)
    with pytest.warns(pm.PathmodWarning, match="Left out 85 rows"):
        result = pm.micom(pm.sempls(BASE, data, na_values=-99), "three", permutations=19, seed=1)
    alone = pm.micom(pm.sempls(BASE, data[data["three"] >= 0]), "three", permutations=19, seed=1)
    assert result.sizes.to_dict() == {0: 83, 1: 82}
    pd.testing.assert_frame_equal(result.table, alone.table)


def test_the_level_of_a_groups_sampling_weights_does_not_matter(data):
    scaled = data["w"] * np.where(data["g"] == "a", 20.5, 1)
    fits = (pm.sempls(BASE, data, weights=weights) for weights in ("w", scaled))
    first, second = (pm.compare_groups(fit, "g", permutations=99, seed=1).table for fit in fits)
    pd.testing.assert_frame_equal(first, second)


def test_a_draw_fails_alone_but_a_group_is_named(data):
    rare = data.assign(IMAG3=np.isin(np.arange(250), [0, 2]))
    for arguments in ({"permutations": 99}, {"test": "henseler", "nboot": 99}):
        with pytest.warns(pm.PathmodWarning, match="of 99 .* dropped: 'IMAG3' is constant"):
            table = pm.compare_groups(pm.sempls(BASE, rare), "g", seed=1, **arguments).table
        assert table["p_value"].notna().all()
    with pytest.raises(pm.DataError, match=r"group '1' \(83 rows\).*'IMAG3' is constant"):
        pm.compare_groups(pm.sempls(BASE, rare), "three")
    with pytest.raises(pm.DataError, match=r"7 rows for the 5 arrows into 'Image'.*'True' has 6"):
        pm.micom(pm.sempls(BASE, data, modes="B"), np.arange(250) < 6)


def test_inadmissible_draws_are_kept_or_dropped(data):
    fit, errors = pm.sempls(BASE, data, consistent=True), []
    for choice, fate in (("keep", "kept"), ("drop", "dropped")):
        with pytest.warns(pm.PathmodWarning) as caught:
            result = pm.compare_groups(
                fit, "g", test="welch", nboot=99, inadmissible=choice, seed=1
            )
        assert f"inadmissible and were {fate}" in str(caught[-1].message)
        errors.append(result.table.loc["Sat -> Loy", "std_error"])
    assert errors[1] < errors[0]


def test_bad_arguments(base, data):
    for by, arguments, message in [
        ("gg", {}, "Did you mean 'g'"),
        (np.ones(250), {}, "two groups or more, but has only '1'"),
        (np.full(250, np.nan), {}, "has none"),
        (np.arange(250), {}, "limit is 30"),
        ([1, 2], {}, "2 values"),
        ("three", {"groups": ["0", "1"]}, "names '0', but the values of by are 0, 1 and 2"),
        ("g", {"groups": ["a", "a"]}, "twice"),
        ("g", {"nboot": 10}, "belongs to"),
        ("g", {"test": "welch", "permutations": 10}, "give nboot="),
        ("g", {"of": "path"}, "Did you mean 'paths'"),
        ("g", {"of": "score_means", "standardise": True}, "would erase"),
        ("g", {"adjust": "sidak"}, "holm"),
        ("g", {"inadmissible": "drop"}, "consistent=True"),
    ]:
        with pytest.raises(pm.PathmodError, match=message):
            pm.compare_groups(base, by, **arguments)
    with pytest.raises(pm.DataError, match="needs the rows"):
        pm.micom(pm.sempls(BASE, cov=data.cov(numeric_only=True), n=250), "g")
    with pytest.raises(pm.OptionError, match="would look invariant"):
        pm.micom(base, "g", permutations=30, adjust="holm")


@pytest.mark.parametrize("analysis", [pm.compare_groups, pm.micom])
def test_results_repeat_pickle_print_and_plot(base, data, pyplot, analysis):
    by = data["three"].map({0: "<b>", 1: "$x^$", 2: "difference"})
    result = analysis(base, by, permutations=99)
    with ProcessPoolExecutor(1) as executor:
        again = analysis(base, by, permutations=99, seed=result.seed, executor=executor)
    assert again.table.equals(result.table)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert "ull hypothesis" in repr(result)
    assert "<b>" not in result._repr_html_()
    models = result.summary().tables["The model in all rows and in each group"]
    assert models.loc["GoF", "<b>"] == result.fits["<b>"].gof().loc["GoF", "Value"]
    result.plot().canvas.draw()
