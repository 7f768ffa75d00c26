"""Consistent PLS: the paper's population limits, its tables in small, and the usual pitfalls."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pathmod as pm
from benchmarks import dijkstra_henseler as paper
from tests.support import BASE

EXOGENOUS, ENDOGENOUS = ["eta1", "eta2", "eta3", "eta4"], ["eta5", "eta6"]
improper_allowed = pytest.mark.filterwarnings("ignore:.*inadmissible:pathmod.PathmodWarning")


def in_the_population(options):
    corr = pm.population_correlations(paper.summers())
    return pm.sempls(paper.summers(values=False), cov=corr, n=300, **options)


def to_four_decimals(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=0.5e-4)


def test_plain_pls_has_the_limits_of_section_3_3():
    fit = in_the_population(paper.PLAIN)
    corr, paths = fit.construct_correlations, fit.path_coefficients
    among = corr.loc[EXOGENOUS, EXOGENOUS].to_numpy()
    to_four_decimals(fit.outer_loadings.sum(axis=1), 0.8124)
    to_four_decimals(among[np.triu_indices(4, 1)], 0.3712)
    to_four_decimals(corr.loc["eta5", "eta6"], 0.5250)
    to_four_decimals(paths.loc[ENDOGENOUS, ENDOGENOUS].T, [[0, 0.2927], [0.5938, 0]])
    to_four_decimals(
        paths.loc[EXOGENOUS, ENDOGENOUS].T, [[-0.1611, 0.2997, 0, 0], [0, 0, 0.3624, 0.2188]]
    )
    to_four_decimals(
        fit.total_effects.loc[EXOGENOUS, ENDOGENOUS].T,
        [[-0.1949, 0.3628, 0.1284, 0.0775], [-0.1158, 0.2154, 0.4386, 0.2648]],
    )
    to_four_decimals(fit.explained_variance()["r_squared_reduced_form"], [0.1726, 0.4421])
    to_four_decimals(
        np.linalg.solve(among, corr.loc[EXOGENOUS, ENDOGENOUS]).T,
        [[-0.1705, 0.3692, 0.1162, 0.0740], [-0.0313, 0.2386, 0.4072, 0.2386]],
    )


def test_consistent_pls_returns_the_population_of_section_3_1():
    fit = in_the_population(paper.CONSISTENT)
    to_four_decimals(fit.outer_loadings.sum(axis=1), 0.7)
    to_four_decimals(
        fit.construct_correlations.loc[ENDOGENOUS, EXOGENOUS + ENDOGENOUS],
        [[0.05, 0.5071, 0.2929, 0.2571, 1, 0.7071], [0.4, 0.6286, 0.7714, 0.6286, 0.7071, 1]],
    )
    to_four_decimals(
        fit.total_effects.loc[EXOGENOUS, ENDOGENOUS].T,
        [[-0.3429, 0.5714, 0.1429, 0.0714], [-0.1714, 0.2857, 0.5714, 0.2857]],
    )
    to_four_decimals(fit.explained_variance()["r_squared_reduced_form"], [0.3329, 0.7314])
    to_four_decimals(fit.disturbance_covariances(), [[0.5189, -0.0295], [-0.0295, 0.1054]])
    assert fit.fit_indices()["srmr"] < 1e-9


@pytest.mark.parametrize("table", ["3", "4", "5", "8"])
def test_paths_agree_with_the_paper(table):
    study, comparison = paper.path_study(table, reps=1000)
    assert study.converged == 1
    assert paper.largest_z(comparison) < paper.LARGEST_Z


def test_the_comparison_tells_plain_from_consistent_pls():
    plain, _ = paper.path_study("3, plain PLS", reps=200)
    _, consistent = paper.path_study("3", reps=200)
    assert paper.largest_z(paper.beside(consistent[["mean", "sd"]], plain.estimates, 200)) > 10


@improper_allowed
@pytest.mark.filterwarnings("ignore:The instruments are weak")
def test_correlations_and_their_errors_agree_with_table_1():
    correlations = paper.beside(paper.TABLE_1, paper.correlation_study(1000).estimates)
    assert paper.largest_z(correlations) < paper.LARGEST_Z
    errors = paper.bootstrap_errors(samples=20, nboot=300)
    assert errors["z mean"].abs().max() < paper.LARGEST_Z


@improper_allowed
@pytest.mark.filterwarnings("ignore:.*count as infinite")
@pytest.mark.filterwarnings("ignore:The instruments are weak")
def test_false_alarms_are_as_rare_as_in_table_7():
    assert paper.largest_z(paper.rejection_rates(samples=60, nboot=99)) < paper.LARGEST_Z


@pytest.mark.parametrize(
    ("consistent", "name", "paths"),
    [
        (False, "Plain PLS", [0.694871, 0.210570, 0.509923]),
        (True, "Consistent PLS", [0.907492, -0.113489, 0.961321]),
    ],
)
def test_the_correction_runs_only_on_request(mobi, consistent, name, paths):
    options = {"consistent": True} if consistent else {}
    fit = pm.sempls(BASE, mobi, wscheme="path", **options)
    assert_allclose(fit.coefficients["Estimate"].iloc[-3:], paths, atol=1e-5)
    assert name in str(fit.summary())


def test_improper_correlations_are_reported_and_not_clipped(mobi):
    with pytest.warns(pm.PathmodWarning, match="not positive semi-definite"):
        fit = pm.sempls(BASE, mobi.tail(50), wscheme="path", consistent=True)
    corr = fit.construct_correlations.to_numpy()[np.triu_indices(3, 1)]
    assert_allclose(corr, [0.946786, 0.786316, 0.963607], atol=1e-5)
    assert not fit.admissibility()["construct_correlations_psd"]


def test_a_loading_and_a_reliability_above_1_are_named():
    corr = pm.population_correlations("A =~ 0.95*a1 + 0.95*a2; Y ~ 0.4*A")
    corr.loc["a2", "Y"] = corr.loc["Y", "a2"] = 0.15
    with pytest.warns(pm.PathmodWarning, match=r"exceeds 1 for a1.*reliability exceeds 1 for A"):
        fit = pm.sempls("A =~ a1 + a2; Y ~ A", cov=corr, n=100, consistent=True)
    assert fit.outer_loadings.loc["a1", "A"] > 1
    assert not fit.admissibility()[["loadings_within_1", "reliabilities_within_1"]].any()


@improper_allowed
@pytest.mark.parametrize(
    ("choice", "fate"), [("keep", "kept"), ("drop", "dropped"), ("redraw", "redrawn")]
)
def test_the_bootstrap_counts_inadmissible_resamples(mobi, choice, fate):
    fit = pm.sempls(BASE, mobi.head(50), wscheme="path", consistent=True)
    with pytest.warns(pm.PathmodWarning) as caught:
        boot = pm.bootsempls(fit, 200, seed=1, inadmissible=choice)
    assert any(f"inadmissible and were {fate}" in str(warning.message) for warning in caught)
    drawn = 200 + boot.inadmissible * (choice == "redraw")
    assert 0.3 < boot.inadmissible / drawn < 0.7
    assert boot.nboot == 200 - boot.inadmissible * (choice == "drop")


def test_a_loop_without_instruments_is_listed(mobi):
    with pytest.raises(pm.ModelError, match=r"'Image', 'Loy' and 'Sat'.*not identified"):
        pm.sempls(BASE + "Image ~ Loy", mobi)


@improper_allowed
def test_a_loading_below_minus_1_is_inadmissible():
    corr = pm.population_correlations("A =~ 0.95*a1 + -0.95*a2; Y ~ 0.4*A")
    corr.loc["a1", "Y"] = corr.loc["Y", "a1"] = 0.15
    fit = pm.sempls("A =~ a1 + a2; Y ~ A", cov=corr, n=100, consistent=True, dominant="a1")
    assert fit.outer_loadings.loc["a2", "A"] < -1 < 0 < fit.outer_loadings.loc["a1", "A"] < 1
    assert not fit.admissibility()["loadings_within_1"]
