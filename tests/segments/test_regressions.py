"""FIMIX and PATHMOX, against plain least squares on the scores."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathmod as pm
from benchmarks.segments_schemes import MODEL, draw
from pathmod.resampling.seeds import uniforms
from tests.support import warned

MODELS = {
    "mode_b": MODEL.replace("Price =~", "Price <~"),
    "interaction": MODEL + "Satisfaction ~ Price:Quality",
    "higher_order": MODEL.replace("~ Price + Quality", "~ H\nH =~ Price + Quality"),
}
both_methods = pytest.mark.parametrize(
    "method", [lambda fit: pm.fimix(fit, 2), lambda fit: pm.pathmox(fit, "group", seed=1)]
)


@pytest.fixture(scope="module")
def data():
    return draw(1, np.random.default_rng(0), rows=150)


@pytest.fixture(scope="module")
def fit(data):
    return pm.sempls(MODEL, data)


def equations(fit):
    scores = fit.factor_scores
    for target in pm.endogenous(fit.model):
        sources = scores[pm.predecessors(fit.model)[target]]
        yield target, sources.assign(intercept=1.0), scores[target]


def squared_errors(design, outcome):
    return ((outcome - design @ np.linalg.lstsq(design, outcome)[0]) ** 2).sum()


def f_by_hand(fit, left):
    pooled = apart = coefficients = cells = 0
    for _, x, y in equations(fit):
        pooled += squared_errors(x, y)
        apart += squared_errors(x[left], y[left]) + squared_errors(x[~left], y[~left])
        coefficients, cells = coefficients + x.shape[1], cells + len(y)
    return (pooled - apart) / coefficients / (apart / (cells - 2 * coefficients))


def test_fimix_is_a_fixed_point_with_the_stated_likelihood(ecsi):
    result = pm.fimix(ecsi, 2, random_starts=2, tol=1e-11, seed=1)
    joint = np.tile(result.proportions, (ecsi.N, 1))
    for target, x, y in equations(ecsi):
        for number, weights in result.posteriors.items():
            root = np.sqrt(weights)
            slopes = np.linalg.lstsq(x.mul(root, axis=0), y * root)[0]
            ours = [result.table[number][f"{source} -> {target}"] for source in x.columns[:-1]]
            ours.append(result.intercepts[number][target])
            np.testing.assert_allclose(ours, slopes, atol=1e-5)
            variance = result.residual_variances[number][target]
            joint[:, number - 1] *= stats.norm.pdf(y, x @ ours, np.sqrt(variance))
            r_squared = 1 - variance / np.cov(y, aweights=weights, ddof=0)
            assert result.r_squared[number][target] == pytest.approx(r_squared, abs=1e-5)
    assert result.log_likelihood == pytest.approx(np.log(joint.sum(axis=1)).sum())
    np.testing.assert_allclose(result.posteriors, joint / joint.sum(axis=1, keepdims=True))
    assert result.proportions.is_monotonic_decreasing


def test_fimix_takes_its_best_start_on_to_the_maximum(ecsi):
    result = pm.fimix(ecsi, 2, random_starts=1, seed=1)
    by_em_alone = pm.fimix(ecsi, 2, random_starts=1, tol=1e-11, seed=1).starts["log_likelihood"][1]
    assert result.starts["log_likelihood"][1] < by_em_alone <= result.log_likelihood


def test_fimix_compares_class_counts(fit):
    result = pm.fimix(fit, range(1, 4), random_starts=4, seed=1)
    table, two = result.comparison, pm.fimix(fit, 2, random_starts=4, seed=1)
    assert result.classes == 2 and result.log_likelihood == two.log_likelihood
    assert table["n_parameters"].tolist() == [4, 9, 14]
    assert table.loc[1, ["en", "nec"]].isna().all()
    entropy = stats.entropy(two.posteriors, axis=1).sum()
    rise = two.log_likelihood - table["log_likelihood"][1]
    assert two.criteria["nec"] == pytest.approx(entropy / rise)
    assert two.criteria["bic"] == pytest.approx(9 * np.log(300) - 2 * two.log_likelihood)


def test_fimix_suggests_one_class_for_homogeneous_data(data):
    result = pm.fimix(pm.sempls(MODEL, data[:150]), [1, 2], random_starts=4, seed=1)
    assert set(result.membership) == {1} and "Suggested: 1 class," in repr(result)


def test_fimix_starts_do_not_depend_on_their_chunk(fit, monkeypatch):
    together = pm.fimix(fit, 2, random_starts=5, seed=1).starts
    monkeypatch.setattr("pathmod.resampling.chunks.MOST_MEMBERS", 3)
    with ThreadPoolExecutor(2) as pool:
        apart = pm.fimix(fit, 2, random_starts=5, seed=1, executor=pool).starts
    pd.testing.assert_frame_equal(apart, together)


def test_fimix_reports_collapse_and_the_cap(fit, data):
    binary = pm.sempls("A =~ p1 + p2\nB =~ yes\nB ~ A", data.assign(yes=data["s1"] > 1))
    with pytest.raises(pm.EstimationError, match=r"variance of 'B' fell to zero in class \d"):
        pm.fimix(binary, 2, random_starts=2, seed=1)
    with pytest.warns(pm.PathmodWarning, match="Every start with 2 classes failed"):
        assert pm.fimix(binary, [1, 2], random_starts=2, seed=1).comparison.loc[2].isna().all()
    with pytest.warns(pm.PathmodWarning, match="did not converge in 3 iterations"):
        assert not pm.fimix(fit, 2, maxit=3, seed=1).converged


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_other_kinds_of_model(model, data):
    fit = pm.sempls(model, data)
    mixture, tree = pm.fimix(fit, 2, random_starts=2, seed=1), pm.pathmox(fit, "group")
    np.testing.assert_allclose(mixture.table["global"], tree.table["global"])
    assert (mixture.assign(data) == mixture.membership).all()
    assert tree.classes == 2 and "R-squared" in repr(tree)


def test_interactions_are_products_of_standardised_scores(data):
    fit = pm.sempls(MODELS["interaction"], data)
    scores = fit.factor_scores[:150]
    product = pm.sempls(MODEL, data).factor_scores[:150].eval("Price * Quality")
    x = np.column_stack([scores.Price, scores.Quality, product, np.ones(150)])
    slopes = np.linalg.lstsq(x, scores.Satisfaction)[0]
    np.testing.assert_allclose(pm.pathmox(fit, "group", seed=1).path_tests()["left"], slopes[:3])


@both_methods
def test_fits_without_a_plain_likelihood_are_refused(method, data):
    for reason, refused in {
        "sampling weights": pm.sempls(MODEL, data, weights="group"),
        "PLS regression": pm.sempls(MODEL, data, structural=("pls", 1)),
        "two_stage": pm.sempls(MODELS["higher_order"], data, higher_order="repeated_indicators"),
        "'B' explain it exactly": pm.sempls("A =~ p1\nB =~ p2\nB ~ A", data.assign(p2=data.p1)),
    }.items():
        with pytest.raises(pm.PathmodError, match=reason):
            method(refused)


def test_pathmox_takes_the_largest_f_and_counts_its_tries(ecsi):
    rng = np.random.default_rng(1)
    by = pd.DataFrame({"kind": rng.choice(list("abcd"), 250), "size": rng.integers(5, size=250)})
    lefts = [("a", *more) for count in range(3) for more in combinations("bcd", count)]
    expected = {
        "kind": max(f_by_hand(ecsi, by["kind"].isin(left)) for left in lefts),
        "size": max(f_by_hand(ecsi, by["size"] <= cut) for cut in range(4)),
    }
    table = pm.pathmox(ecsi, by, adjust="bonferroni").candidates()
    assert table["F"].to_dict() == pytest.approx(expected)
    np.testing.assert_allclose(table["p_value"], stats.f.sf(table["F"], 18, 1500 - 36))
    np.testing.assert_allclose(table["p_adjusted"], (11 * table["p_value"]).clip(upper=1))


def test_a_path_test_compares_with_a_common_slope(fit, data):
    ((_, x, y),) = equations(fit)
    apart = pd.concat([x.mul(data["group"] == k, axis=0).add_suffix(k) for k in (1, 2)], axis=1)
    common = apart.drop(columns=["Price1", "Price2"]).assign(Price=x["Price"])
    rise = squared_errors(common, y) / squared_errors(apart, y) - 1
    tests = pm.pathmox(fit, "group", seed=1).path_tests()
    assert tests["F"]["Price -> Satisfaction"] == pytest.approx(rise * 294)


def test_noise_splits_only_without_the_adjustment(data):
    fit, rng = pm.sempls(MODEL, data[:150]), np.random.default_rng(1)
    noise = {name: rng.normal(size=150) for name in "abcdef"}
    tree = pm.pathmox(fit, noise, permutations=99, seed=1)
    assert tree.classes == 1 and tree.splits.empty and "No split was made" in repr(tree)
    assert (tree.assign(pd.DataFrame(noise)) == 1).all()
    assert pm.pathmox(fit, noise, adjust="none").classes > 1
    with pytest.raises(pm.OptionError, match="Node 1 was not split"):
        tree.path_tests()


def test_shuffles_give_the_largest_f_of_the_shuffled_rows(ecsi):
    by = pd.DataFrame(np.random.default_rng(1).integers(3, size=(250, 2)), columns=["a", "b"])
    options = {"nominal": "a", "max_depth": 1}
    tree = pm.pathmox(ecsi, by, adjust="permutation", permutations=20, seed=1, **options)
    largest = []
    for order in uniforms(1, 0, 20, 250, stream=1).argsort():
        moved = by.iloc[order.argsort()].reset_index(drop=True)
        largest.append(
            pm.pathmox(ecsi, moved, alpha=1e-12, adjust="none", **options).candidates()["F"].max()
        )
    table = tree.candidates()
    np.testing.assert_allclose(tree._nodes[1].by_chance, largest)
    np.testing.assert_allclose(
        table["p_adjusted"], [(1 + sum(largest >= f)) / 21 for f in table["F"].to_numpy()]
    )


def test_shuffles_confirm_a_true_split_with_any_executor(fit):
    tree = pm.pathmox(fit, "group", adjust="permutation", permutations=99, seed=1)
    assert tree.splits["p_adjusted"].tolist() == [0.01] and tree.seed == 1
    with ThreadPoolExecutor(2) as pool:
        again = pm.pathmox(
            fit, "group", adjust="permutation", permutations=99, seed=1, executor=pool
        )
    np.testing.assert_array_equal(again._nodes[1].by_chance, tree._nodes[1].by_chance)


def test_new_rows_follow_the_rules(fit):
    age = pd.Series(np.arange(300) // 10 + 20, name="age")
    tree = pm.pathmox(fit, age, max_depth=1, seed=1)
    assert tree.nodes["rule"].tolist() == ["all rows", "age <= 34", "age > 34"]
    assert tree.assign({"age": [3, 34, 34.5, 99]}).tolist() == [1, 1, 2, 2]
    levels = np.repeat(["low", "high"], 150)
    tree = pm.pathmox(fit, {"x": levels}, ordered={"x": ["none", "low", "high"]}, seed=1)
    assert tree.assign({"x": ["none", "high"]}).tolist() == [1, 2]
    with pytest.warns(pm.PathmodWarning, match="a level that a split has not seen"):
        assigned = pm.pathmox(fit, {"x": levels}, seed=1).assign({"x": ["none", "high"]})
    assert assigned.isna().tolist() == [True, False]


def test_many_values_are_cut_at_quantiles(fit, monkeypatch):
    monkeypatch.setattr("pathmod.segments.splits.MOST_CUTS", 9)
    split = pm.pathmox(fit, {"time": np.arange(300.0)}, max_depth=1, seed=1).splits.loc[1]
    assert (split["left"], split["n_left"], split["tried"]) == ("<= 149", 150, 9)


def test_the_most_levels_allowed_are_searched_in_full(fit):
    tree = pm.pathmox(
        fit,
        {"x": np.arange(300) * 16 // 300},
        nominal="x",
        adjust="bonferroni",
        max_depth=1,
        min_size=6,
    )
    assert tree.splits.loc[1, ["left", "tried"]].tolist() == ["0/1/2/3/4/5/6/7", 2**15 - 1]


@pytest.mark.parametrize(
    ("by", "options", "message"),
    [
        ({"id": list(map(str, range(300)))}, {}, "'id' has 300 levels"),
        ({"x": ["a", " ", None] * 100}, {}, "'x' is missing in 200 rows"),
        ({"x": ["a", "b"] * 150}, {"ordered": {"x": ["a"]}}, "lacks 'b'"),
        ("group", {"nominal": "grup"}, "Did you mean 'group'"),
        ("grup", {}, "Did you mean 'group'"),
        ("group", {"min_size": 151}, "cannot fill two segments"),
        ("group", {"adjust": "holm"}, "adjust"),
        ("group", {"seed": 1, "adjust": "none"}, "belong to adjust"),
        ("group", {"adjust": "permutation", "permutations": 19}, "cannot give"),
        ([], {}, "at least one"),
        (np.arange(7), {}, "column names"),
    ],
)
def test_pathmox_refuses(by, options, message, fit):
    with pytest.raises(pm.PathmodError, match=message):
        pm.pathmox(fit, by, **options)


def test_pathmox_says_what_it_could_not_use(data):
    fit = pm.sempls(MODEL, data.assign(p3=data["p3"].where(data["group"] == 1, 0.0), same=1))
    with pytest.warns(pm.PathmodWarning) as caught:
        tree = pm.pathmox(fit, ["group", "same"], seed=1)
    assert tree.classes == 1 and tuple(str(x.message) for x in caught) == tree.warnings
    assert "'group > 1' (150 rows)" in tree.warnings[0] and "'p3' is constant" in tree.warnings[0]
    assert "'same' gives no two segments" in tree.warnings[1]


def test_names_stay_text(fit):
    pytest.importorskip("pygraphviz")
    tree = pm.pathmox(fit, {'<b>"x"': np.repeat(["R&D \\N", "a->b"], 150)}, seed=1)
    picture = tree.diagram().render().decode()
    assert "&lt;b&gt;&quot;x&quot;" in picture and "R&amp;D \\N" in picture
    assert str(tree.diagram()).count(" -> ") == 2 and "<b>" not in tree._repr_html_()


@pytest.mark.filterwarnings("ignore:The split of node 1")
def test_the_default_tree_seldom_splits_on_noise(ecsi):
    """Bonferroni's F test assumes normal residuals, and ECSI's are skewed."""
    noise = np.random.default_rng(1).integers(5, size=(40, 250, 4))
    trees = {
        adjust: [
            pm.pathmox(ecsi, pd.DataFrame(by), max_depth=1, **options).classes > 1 for by in noise
        ]
        for adjust, options in {
            "default": {"permutations": 99, "seed": 1},
            "bonferroni": {"adjust": "bonferroni"},
        }.items()
    }
    assert sum(trees["default"]) <= 4 < sum(trees["bonferroni"])


def test_a_small_alpha_gets_enough_shuffles_or_else_bonferroni(fit):
    assert (
        len(pm.pathmox(fit, "group", alpha=0.001, max_depth=1, seed=1)._nodes[1].by_chance) == 9999
    )
    with pytest.warns(pm.PathmodWarning, match="Bonferroni's adjustment was used"):
        assert pm.pathmox(fit, "group", alpha=1e-6).adjust == "bonferroni"


def test_labels_are_not_numbered_anew_for_a_split_on_numbers(fit):
    tree = pm.pathmox(fit, {"age": np.arange(300) % 3}, alpha=0.999, adjust="none", max_depth=1)
    with pytest.raises(pm.DataError, match="The fit has numbers there"):
        tree.assign({"age": pd.Categorical(["old"], ordered=True)})


@pytest.mark.parametrize("options", [{"seed": 1, "permutations": 199}, {"adjust": "bonferroni"}])
def test_a_split_that_unequal_variances_explain_draws_a_warning(options):
    rng, small = np.random.default_rng(5), np.arange(300) < 60
    splits = unwarned = 0
    for _ in range(60):
        x, noise = rng.normal(size=(2, 300))
        fit = pm.sempls("y ~ x", {"x": x, "y": 0.5 * x + noise * (1 + small)})
        tree, said = warned(lambda fit=fit: pm.pathmox(fit, small, max_depth=1, **options))
        splits += tree.classes > 1
        unwarned += tree.classes > 1 and "unequal residual variances" not in said
    assert splits >= 10 and unwarned <= 5
