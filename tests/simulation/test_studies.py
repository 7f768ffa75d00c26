"""Monte Carlo studies and power."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pathmod as pm
from pathmod.resampling import chunks
from pathmod.resampling.draws import RandomDraws
from pathmod.resampling.intervals import normal_cdf

POPULATION = """
A =~ .8*a1 + .7*a2 + .7*a3; C <~ 1*c1 + 2*c2; B =~ .7*b1 + .9*b2
c1 ~~ .5*c2; A ~~ .3*C
B ~ a*.4*A + .3*C; y ~ b*-.5*B + 0*A
ab := a*b
"""
MODEL = "A =~ a1 + a2 + a3; C <~ c1 + c2; B =~ b1 + b2; B ~ A + C; y ~ B + A"
SECOND_ORDER = "A =~ -.7*a1 + -.7*a2; B =~ -.8*b1 + -.9*b2; H =~ .8*A + .7*B; y ~ .5*H"


@pytest.mark.parametrize(
    ("model", "design", "options"),
    [
        (MODEL, {}, {"consistent": True}),
        (MODEL, {"distribution": "heavy_tails"}, {"wscheme": "path", "modes": "B"}),
        (MODEL, {"cuts": {"a1": [-1, 0, 1]}}, {"scaled": False}),
        (MODEL, {"cuts": [-0.5, 0.5]}, {"method": "polychoric"}),
        (MODEL, {}, {"method": "spearman", "tol": 1e-3}),
        (MODEL + "; B ~ A:C", {}, {}),
        ("B =~ b1 + b2; A =~ a1 + a3; A ~ B", {}, {}),
    ],
)
def test_each_row_is_the_fit_of_its_sample(model, design, options):
    study = pm.monte_carlo(POPULATION, 300, 3, model=model, seed=1, **design, **options)
    assert_frame_equal(study.sample(0), pm.simulate(POPULATION, 300, seed=1, **design))
    expected = pm.sempls(model, study.sample(2), **options).coefficients.set_index("Path")
    assert study.estimates.columns.tolist() == expected.index.tolist()
    assert_allclose(study.estimates.loc[2], expected["Estimate"], atol=1e-9)


@pytest.mark.parametrize(
    "of",
    [
        "coefficients",
        "paths",
        "loadings",
        "total_effects",
        "indirect_effects",
        "specific_indirect_effects",
        "defined_parameters",
        "construct_correlations",
        "r_squared",
    ],
)
def test_consistent_estimates_near_the_true_values(of):
    table = pm.monte_carlo(POPULATION, 20_000, 4, of=of, consistent=True, seed=1).table
    assert_allclose(table["mean"], table["true"], atol=0.02, equal_nan=False)


def test_only_composites_have_true_weights():
    true = pm.monte_carlo(POPULATION, 200, 2, of="weights", sum1=True, seed=1).table["true"]
    assert true.dropna().to_dict() == pytest.approx({"c1 -> C": 1 / 3, "c2 -> C": 2 / 3})


@pytest.mark.parametrize("method", ["two_stage", "repeated_indicators"])
def test_constructs_take_the_populations_signs(method):
    study = pm.monte_carlo(SECOND_ORDER, 300, 20, higher_order=method, seed=1)
    assert (np.sign(study.estimates) == np.sign(study.table["true"])).all(axis=None)


def test_the_table_summarises_the_samples_that_gave_an_estimate():
    with pytest.warns(pm.PathmodWarning, match="no reliability estimate"):
        study = pm.monte_carlo(POPULATION, 12, 300, of="paths", consistent=True, seed=1)
    estimates, table = study.estimates, study.table
    assert study.admissible < study.converged == estimates.notna().all(axis=1).mean() < 1
    assert_allclose(table["bias"], estimates.mean() - [0.4, 0.3, 0, -0.5])
    assert_allclose(table["sd"], estimates.std())
    assert_allclose(table["rmse"], ((estimates - table["true"]) ** 2).mean() ** 0.5)


def test_a_mixture_has_no_true_value():
    study = pm.monte_carlo(["y ~ .6*x", "y ~ -.2*x"], 500, 50, of="paths", seed=1)
    assert study.table["true"].isna().all() and abs(study.table["mean"].iloc[0] - 0.2) < 0.03


@pytest.mark.parametrize("intervals", [{}, {"coverage": True, "nboot": 40}])
def test_numbers_do_not_depend_on_chunks_threads_or_reps(monkeypatch, intervals):
    first = pm.monte_carlo(POPULATION, 2000, 22, **intervals)
    monkeypatch.setattr(chunks, "MOST_MEMBERS", 7)
    with ThreadPoolExecutor(2) as pool:
        again = pm.monte_carlo(POPULATION, 2000, 22, seed=first.seed, executor=pool, **intervals)
    assert_frame_equal(first.table, again.table, atol=1e-10)
    fewer = pm.monte_carlo(POPULATION, 2000, 11, seed=first.seed)
    assert_frame_equal(fewer.estimates, first.estimates.head(11), atol=1e-10)


def test_processes_give_the_same_numbers():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        spread = pm.monte_carlo(POPULATION, 100, 30, seed=1, executor=pool)
    assert_frame_equal(spread.estimates, pm.monte_carlo(POPULATION, 100, 30, seed=1).estimates)


def test_power_and_coverage_of_a_correlation_match_theory():
    result = pm.power("y ~ .25*x", [200, 50], 200, nboot=199, seed=1)
    sizes = np.array([50, 200])
    expected = normal_cdf(np.arctanh(0.25) * np.sqrt(sizes - 3) - 1.96)
    assert_allclose(result.table.loc["x -> y", sizes], expected, atol=0.09)
    assert 0.9 < result.studies[200].table.loc["x -> y", "coverage"] < 0.99
    assert result.required_n().to_dict() == {"x -> y": 200}
    assert result.required_n(0.2).to_dict() == {"x -> y": 50}
    assert result.estimates.loc[50].shape == (200, 1)


def test_results_print_pickle_and_plot(pyplot):
    population = "`$y$` ~ .6*x + 0*z + .01*w"
    result = pickle.loads(pickle.dumps(pm.power(population, [40, 60], 10, nboot=39, seed=1)))
    assert result.required_n(0.01)["z -> $y$"] is pd.NA
    for words in ("Null hypothesis", "false findings", "try larger"):
        assert words in " ".join(str(result).split())
    assert r"x -> \$y\$" in [line.get_label() for line in result.plot().axes[0].lines]
    study = result.studies[40]
    assert "coverage" in study._repr_html_() and len(study.plot().axes) == 3


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"consitent": True}, "Did you mean 'consistent'"),
        ({"missing": "mean"}, "no gaps"),
        ({"weights": "w"}, "no sampling weights"),
        ({"dominant": "a1"}, "sign"),
        ({"method": "polychoric"}, "cuts="),
        ({"nboot": 100}, "coverage=True"),
        ({"coverage": True, "nboot": 20}, "at least 39"),
        ({"of": len}, "name of a statistic"),
        ({"model": "A =~ a1 + a9; y ~ A"}, "no column 'a9'"),
        ({"population": "A =~ .7*a + .2*x; B =~ .7*b + .5*x; B ~ .3*A"}, "pass model="),
        ({"population": ["y ~ .3*x", "x ~ .3*y"]}, "model="),
        ({"n": 2}, "at least 3"),
        ({"reps": 1e9}, "limit"),
        ({"maxit": 1}, "Only 0 of 5"),
    ],
)
def test_what_a_study_cannot_honour_is_refused(arguments, reason):
    with pytest.raises(pm.PathmodError, match=reason):
        pm.monte_carlo(**{"population": POPULATION, "n": 100, "reps": 5} | arguments)


def test_an_interval_that_never_holds_zero_is_no_finding():
    unrelated = "A =~ 0.8*a1 + 0.8*a2; B =~ 0.8*b1 + 0.8*b2; B ~ 0*A"
    options = {"of": "r_squared", "nboot": 39, "modes": "unit", "seed": 1}
    assert pm.monte_carlo(unrelated, 50, 2, coverage=True, **options).table["significant"].hasnans
    with pytest.raises(pm.OptionError, match="no test of 'r_squared'"):
        pm.power(unrelated, 50, **options)


def test_a_study_keeps_every_warning_that_it_gave():
    loop = "A ~ 0.3*B + 0.5*x; B ~ 0.3*A + 0.5*z"
    with pytest.warns(pm.PathmodWarning) as study_gave:
        study = pm.monte_carlo(loop, 100, 3, seed=1)
    with pytest.warns(pm.PathmodWarning) as plan_gave:
        plan = pm.power(loop, [100, 200], 2, nboot=39, seed=1)
    assert study.warnings == tuple(str(x.message) for x in study_gave)
    assert plan.warnings == tuple(str(x.message) for x in plan_gave) == study.warnings


def test_coverage_counts_misses_on_both_sides():
    """Each sample's interval is that of its own bootstrap, on the stream of its number."""
    study = pm.monte_carlo(
        "y ~ 0.3*x", 30, 40, of="paths", coverage=True, nboot=19, level=0.5, seed=1
    )
    limits = []
    for number in range(40):
        rows = study.sample(number).to_numpy()
        draws = RandomDraws(30, 1, stream=number).indices(0, 19)
        limits.append(np.sort([np.corrcoef(rows[x].T)[0, 1] for x in draws])[[4, 14]])
    lower, upper = np.transpose(limits)
    assert (lower > 0.3).any() and (upper < 0.3).any()
    expected = [np.mean((lower <= 0.3) & (upper >= 0.3)), np.mean((lower > 0) | (upper < 0))]
    assert study.table.loc["x -> y", ["coverage", "significant"]].tolist() == pytest.approx(
        expected
    )


def test_the_required_size_is_the_one_from_which_the_power_stays_up():
    result = pm.power("y ~ .25*x", [20, 30, 40, 50], 2, nboot=39, seed=1)
    result.table.loc["x -> y"] = [0.85, 0.7, 0.9, 0.8]
    assert result.required_n(0.8).item() == 40 and result.required_n(0.7).item() == 20
    assert result.required_n(0.85).isna().all()


def test_samples_drawn_in_several_batches_are_each_fitted():
    study = pm.monte_carlo("y ~ .3*x", 20_000, 12, seed=1)
    samples = [study.sample(at) for at in range(12)]
    assert_allclose(study.estimates["x -> y"], [data["x"].corr(data["y"]) for data in samples])
    assert study.estimates["x -> y"].is_unique and study._study.sampler.batch < 12
