"""PLS-POS and PLS-GAS, and what fuzzy GSCA shares with them."""

import pickle
from concurrent.futures import Executor, Future
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pathmod as pm
from benchmarks.segments_schemes import draw, percent_correct
from pathmod.resampling.chunks import Progress
from pathmod.segments import chance
from pathmod.segments.evolution import Evolution
from tests.support import BASE, close, quietly, warned

pytestmark = pytest.mark.filterwarnings("ignore:Only one start")

MODEL = "P =~ p1 + p2; Q <~ q1 + q2; S =~ s1 + s2; S ~ P + Q"
DATA = draw(1, np.random.default_rng(0), 3.0, rows=45).set_axis([f"r{x}" for x in range(90)])
FIT, COMPONENTS = pm.sempls(MODEL, DATA), pm.gsca(MODEL, DATA)
METHODS = {
    "pos": lambda **given: pm.pos(FIT, 2, random_starts=3, seed=1, **given),
    "gas": lambda **given: pm.gas(
        FIT, 2, population=4, generations=2, random_starts=3, seed=1, **given
    ),
    "fuzzy_gsca": lambda **given: pm.fuzzy_gsca(
        COMPONENTS, 2, random_starts=3, tol=1e-2, seed=1, **given
    ),
}
every_method = pytest.mark.parametrize("name", METHODS)


@cache
def found(name):
    return METHODS[name]()


class ThroughPickles(Executor):
    """What a process pool does to a task and its result, without the wait for a process."""

    def submit(self, *call):
        task, chunk = pickle.loads(pickle.dumps(call))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(task(chunk))))
        return future


def r_squared(model, rows):
    return pm.sempls(model, rows).rSquared()["R-squared"].dropna()


@every_method
def test_classes_are_found_and_serve_other_functions(name, tmp_path, pyplot):
    result = found(name)
    assert percent_correct(result.membership, DATA["group"]) > 90 and result.converged
    assert result.starts["objective"].eq(result.objective).any() and result.seed == 1
    assert (result.assign(DATA) == result.membership).mean() > 0.9
    assert result.profile("group").loc[:, "p_value"].item() < 1e-9
    assert [x.get_text() for x in result.plot().axes[0].get_yticklabels()] == ["P -> S", "Q -> S"]
    with pytest.warns(pm.PathmodWarning, match="chose them to differ"):
        groups = pm.compare_groups(result.fit, by=result, permutations=2, seed=1)
    assert [x.N for x in groups.fits.values()] == result.sizes.tolist()
    text = pm.report(tmp_path / "report.md", result.fit, result).read_text(encoding="utf-8")
    assert "even in data without any" in " ".join(text.split()) and "<table" in result._repr_html_()
    again = pickle.loads(pickle.dumps(result))
    assert str(again) == str(result)
    assert_series_equal(again.assign(DATA[:3]), result.assign(DATA)[:3])
    with pytest.warns(pm.PathmodWarning, match="No class for 1 of 2 rows"):
        assert result.assign(DATA[:2].assign(p1=[0, np.nan])).isna().tolist() == [False, True]


@every_method
def test_a_seed_gives_the_same_with_an_executor_and_in_any_chunks(name, monkeypatch):
    result = found(name)
    spread = METHODS[name](executor=ThroughPickles())
    assert_frame_equal(spread.starts, result.starts, check_exact=True)
    assert_series_equal(spread.membership, result.membership)
    monkeypatch.setattr("pathmod.segments.climbing._ROUND_CELLS", 1)
    monkeypatch.setattr("pathmod.resampling.chunks.MOST_MEMBERS", 2 if "fuzzy" in name else 101)
    assert_frame_equal(METHODS[name](executor=ThroughPickles()).starts, result.starts)


@every_method
def test_the_bar_counts_each_start_as_it_ends(name, monkeypatch):
    steps = []
    monkeypatch.setattr(Progress, "advance", lambda _, count: steps.append(count))
    METHODS[name]()
    assert sum(steps) == 3 and steps[0] == 0


@pytest.mark.parametrize("name", ["pos", "fuzzy_gsca"])
def test_homogeneity_test(name, pyplot):
    test = found(name).homogeneity_test(2, seed=1)
    assert test.p_value == 1 / 3 and test.null_distribution.nunique() == 2
    assert "objective" in test.plot().axes[0].get_xlabel()
    spread = found(name).homogeneity_test(1, seed=1, executor=ThroughPickles())
    assert_series_equal(spread.null_distribution, test.null_distribution[:1])


@every_method
def test_a_lone_optimum_and_a_search_that_was_cut_off_are_warned_of(name, ecsi):
    fit = pm.gsca(BASE, pm.datasets.mobi()) if "fuzzy" in name else ecsi
    options = {"generations": 0} if name == "gas" else {}
    result, said = warned(
        lambda: getattr(pm, name)(fit, 2, random_starts=1, maxit=1, **options, seed=1)
    )
    assert "Raise maxit" in said and "Only one start" in said and "Only one start" in str(result)
    assert not result.converged and result.iterations == 1


@every_method
def test_a_start_fails_alone_and_all_together_raise(name):
    fit = pm.gsca("s1 ~ p1 + rare", DATA.assign(rare=np.isin(np.arange(90), [0, 89])))
    options = {"gas": {"generations": 0, "population": 1}, "fuzzy_gsca": {"maxit": 1}}.get(name, {})
    with quietly():
        starts = getattr(pm, name)(fit, 2, random_starts=5, seed=2, **options).starts
    failed = starts["objective"].isna()
    assert 0 < failed.sum() < 5 and starts["outcome"][failed].str.contains("'rare'").any()
    with pytest.raises(pm.EstimationError, match=r"Every start with 3 classes failed.*'rare'"):
        getattr(pm, name)(fit, 3, seed=1, **options)


@every_method
def test_a_fit_of_factors_is_sent_to_stemm(name):
    with pytest.raises(pm.OptionError, match=r"not CbsemFit\. .* use stemm"):
        getattr(pm, name)(pm.cbsem(BASE, pm.datasets.mobi()), 2)


CHAIN = "P =~ p1 + p2; Q <~ q1 + q2; P ~ Q; s1 ~ P + Q"


@pytest.mark.parametrize(
    ("method", "options", "merit"),
    [
        (pm.pos, {}, lambda r2, n: n / 30 * r2.sum()),
        (pm.pos, {"weighted": False, "target": "s1"}, lambda r2, n: r2["s1"]),
        (pm.gas, {"generations": 2}, lambda r2, n: -(n - 1) * (1 - r2).sum()),
    ],
)
def test_plain_fits_give_the_objective_and_no_single_move_improves_it(method, options, merit):
    data = DATA[::3].reset_index(drop=True)[["p1", "p2", "q1", "q2", "s1"]]
    model = pm.parse(CHAIN)

    @cache
    def of_class(rows):
        return merit(r_squared(model, data.loc[list(rows)]), len(rows))

    def total(labels):
        return sum(of_class(tuple(np.flatnonzero(labels == x))) for x in (1, 2, 3))

    with quietly():
        result = method(pm.sempls(model, data), 3, random_starts=1, min_size=7, seed=1, **options)
    labels = result.membership.to_numpy()
    assert labels[np.sort(np.unique(labels, return_index=True)[1])].tolist() == [1, 2, 3]
    close(abs(total(labels)), result.objective)
    close(abs(of_class(tuple(range(30)))), result.global_objective)
    moves = [
        total(np.where(np.arange(30) == row, goal, labels))
        for row in np.flatnonzero(result.sizes[labels] > 7)
        for goal in {1, 2, 3} - {labels[row]}
    ]
    assert len(moves) >= 20 and max(moves) <= total(labels) + 1e-7 * max(1, result.objective)


def test_distances_add_up_the_residuals_of_all_equations():
    with quietly():
        result = pm.pos(pm.sempls(CHAIN, DATA), 2, random_starts=1, seed=1)
    for number, fit in result.fits.items():
        own = DATA.loc[result.membership == number, fit.outer_weights.index]
        scores = ((DATA[own.columns] - own.mean()) / own.std()) @ fit.outer_weights
        squares = (scores - scores @ fit.path_coefficients)[["P", "s1"]] ** 2
        close(result.closeness[number], np.sqrt(squares / squares.sum()).sum(axis=1))


def test_a_start_is_aligned_like_by():
    fit = pm.sempls(MODEL, DATA.assign(p1=DATA["p1"].mask(DATA.index == "r3")).dropna())
    with quietly():
        gaps = pm.sempls(MODEL, DATA.assign(p1=DATA["p1"].mask(DATA.index == "r3")))
    expected = pm.pos(fit, 2, start="group", random_starts=0)
    assert expected.starts.index.tolist() == ["given"]
    for start in (DATA["group"][::-1], DATA["group"].map({1: "b", 2: "a"}).tolist()):
        assert_series_equal(
            pm.pos(gaps, 2, start=start, random_starts=0).membership, expected.membership
        )
    resumed = pm.gas(gaps, 2, start=found("gas"), generations=1, random_starts=2, seed=1)
    assert resumed.starts.index.tolist() == ["given", "random 1", "random 2"]
    settled = pm.pos(FIT, 2, start=found("pos"), random_starts=3, seed=1).starts
    assert settled["iterations"]["given"] == 0
    close(settled["objective"][1:], found("pos").starts["objective"])


def test_a_given_start_that_fails_or_wins_alone_is_warned_of():
    with pytest.warns(pm.PathmodWarning, match=r"given start failed, at class 2 \(3 rows\)"):
        pm.pos(FIT, 2, start=np.arange(90) < 3, random_starts=2, seed=1)
    with pytest.warns(pm.PathmodWarning, match="p-value may be too small"):
        test = pm.pos(FIT, 2, start="group", random_starts=0).homogeneity_test(1, seed=1)
    assert test.failed == 0 and "too small" in " ".join(str(test).split())


def test_a_class_at_the_smallest_size_is_warned_of():
    with pytest.warns(pm.PathmodWarning, match="just the 44 rows"):
        pm.pos(FIT, 2, min_size=44, random_starts=1, seed=1)
    with pytest.raises(pm.DataError, match="at least 13 rows"):
        pm.pos(pm.sempls(BASE, pm.datasets.mobi()), 20)


def test_a_class_that_fits_exactly_is_warned_of():
    items = pd.DataFrame({"x": np.arange(60) % 4, "y": np.arange(60) % 4})
    items.loc[30:, "y"] = 3 - items["x"]
    with pytest.warns(pm.PathmodWarning, match="Class 1 fits 'y' exactly"):
        pm.pos(pm.sempls("y ~ x", items), 2, random_starts=2, seed=1)


def test_evolution_keeps_the_fittest_and_no_invalid_child():
    seen = []

    def merit(labels):
        seen.append(np.where(labels[:, 0] == 0, (labels == 2).sum(axis=1), -np.inf))
        return seen[-1]

    best = Evolution(8, 25, 0.02).fittest(merit, 1, range(2), 30, 3)
    highest = np.hstack([x.reshape(2, -1) for x in seen]).max(axis=1)
    assert merit(best).tolist() == highest.tolist() and highest.min() > 15


def test_parents_are_drawn_by_rank_and_every_child_differs():
    rng, evolution = np.random.default_rng(1), Evolution(4, 1, 0.1)
    ranks, shifts = map(
        np.concatenate, zip(*(evolution.breeding(rng, 10, 3) for _ in range(1000)), strict=True)
    )
    close(np.bincount(ranks) / 3000, [0.1, 0.2, 0.3, 0.4], 0.025)
    close(np.bincount(shifts.ravel()) / shifts.size, [0.81, 0.095, 0.095], 0.01)
    assert shifts.any(axis=1).all()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (pm.pos, {"classes": [2, 3]}, "one number.*fimix"),
        (pm.pos, {"classes": None}, "one number"),
        (pm.pos, {"classes": 1}, "at least 2"),
        (pm.pos, {"target": "P"}, "no path leads"),
        (pm.pos, {"weighted": "no"}, "True or False"),
        (pm.pos, {"random_starts": 0}, "at least 1"),
        (pm.pos, {"min_size": 5}, "at least 6"),
        (pm.pos, {"start": np.arange(90) % 3}, "into 3 classes, but classes=2"),
        (pm.pos, {"start": [1, 2]}, "start has 2 values"),
        (pm.pos, {"start": pd.Series([1, 2] * 45)}, "index of start"),
        (pm.pos, {"start": [1, 2, None] * 30}, "lacks one for 30 rows"),
        (pm.gas, {"start": "group", "random_starts": 0}, "use pos"),
        (pm.gas, {"mutation": 1}, "below 1"),
        (pm.gas, {"population": 1}, "at least 2"),
    ],
)
def test_bad_arguments(method, options, message):
    with pytest.raises(pm.PathmodError, match=message):
        method(FIT, **{"classes": 2} | options)


def with_a_dummy():
    rng = np.random.default_rng(0)
    cause, noise = rng.normal(size=(2, 150))
    dummy = (rng.random(150) < 0.5) * 1.0
    constructs = {"a": cause + dummy, "s": 0.5 * cause + 0.85 * noise}
    items = {
        f"{k}{i}": x + 0.5 * rng.normal(size=150) for k, x in constructs.items() for i in "123"
    }
    model = "A =~ a1 + a2 + a3; S =~ s1 + s2 + s3; S ~ A + g"
    return pm.gsca(model, pd.DataFrame(items).assign(g=dummy))


def test_a_dummy_is_warned_of_and_makes_no_classes():
    fit = with_a_dummy()
    assert "two values of 'g'" in warned(lambda: pm.fuzzy_gsca(fit, 2, random_starts=3, seed=1))[1]
    found, said = warned(lambda: pm.pos(fit, 2, random_starts=2, seed=1))
    assert "two values of 'g'" in said
    test, said = warned(lambda: found.homogeneity_test(9, seed=0, progress=False))
    assert "keep their values of 'g'" in said
    assert test.p_value > 0.1


def test_rows_that_keep_a_dummy_have_the_observed_covariances():
    fit, seen = with_a_dummy(), []
    chance.without_classes(
        lambda rows, _: seen.append(rows.values) or 0.0, fit, 200, 1, False, None
    )
    values, dummy = fit._sample.observations.values, fit._sample.columns.index("g")
    assert all((x[dummy] == values[dummy]).all() for x in seen)
    close(np.mean([np.cov(x) for x in seen], axis=0), np.cov(values), 0.04)


def test_searches_that_could_do_nothing_are_refused():
    fit = with_a_dummy()
    with pytest.raises(pm.DataError, match="no row could move"):
        pm.pos(fit, 2, min_size=75)
    with pytest.raises(pm.OptionError, match="nothing mutates"):
        pm.gas(fit, 2, generations=0, mutation=0.5)
    coarse = pm.gsca(fit.model, (fit._sample.table > 0) * 1.0)
    found = warned(lambda: pm.pos(coarse, 2, random_starts=2, seed=1))[0]
    with pytest.raises(pm.DataError, match="no column has over 3 values"):
        found.homogeneity_test()
