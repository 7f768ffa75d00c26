import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pathmod as pm
from pathmod.resampling import chunks

BLOCKS = "A =~ .8*a1 + .7*a2 + .7*a3; B =~ .7*b1 + .8*b2 + .7*b3; C =~ .7*c1 + .7*c2 + .8*c3\n"
CHAIN = "A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; C =~ c1 + c2 + c3; B ~ A; C ~ B"
COMPOSITES = CHAIN.replace("=~", "<~")
DISTANCES = ["srmr", "d_l", "d_g", "d_ml"]

pytestmark = pytest.mark.filterwarnings("ignore:.*resamples were inadmissible")


@pytest.fixture(scope="module")
def data():
    return pm.simulate(BLOCKS + "B ~ .5*A; C ~ .5*B", 500, seed=1)


@pytest.fixture(scope="module")
def fit(data):
    return pm.sempls(CHAIN, data, consistent=True)


def power_of(matrix, exponent):
    roots, vectors = np.linalg.eigh(matrix)
    return vectors * roots**exponent @ vectors.T


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("saturated", [False, True])
def test_the_null_distribution_is_a_bootstrap_of_transformed_rows(data, saturated, weighted):
    weights = np.random.default_rng(0).uniform(0.5, 2, len(data)) if weighted else None
    fit = pm.sempls(CHAIN, data * np.arange(1, 10) + 5, consistent=True, weights=weights)
    cov = np.cov(fit.data.T, aweights=weights)
    implied = fit.implied_correlations(saturated=saturated)
    rows = fit.data.to_numpy() @ power_of(cov, -0.5) @ power_of(implied, 0.5)
    rows = pd.DataFrame(rows, columns=implied.columns)
    boot = pm.bootsempls(pm.sempls(CHAIN, rows, consistent=True, weights=weights), 99, seed=3)
    names = [name + "_saturated" * saturated for name in DISTANCES]
    expected, observed = boot.replicates("fit_indices")[names], fit.fit_indices()[names]

    test = pm.fit_test(fit, 99, saturated=saturated, seed=3)
    assert_allclose(test.null_distribution, expected, rtol=1e-6)
    assert_allclose(test.table["statistic"], observed)
    assert_allclose(test.p_value, (1 + (expected >= observed).sum()) / 100)
    assert_allclose(test.table["critical_value"], np.sort(expected, axis=0)[94], rtol=1e-6)


def test_an_omitted_path_is_found_and_the_blocks_are_cleared():
    data = pm.simulate(BLOCKS + "B ~ .5*A; C ~ .3*B + .4*A", 2000, seed=1)
    fit = pm.sempls(CHAIN, data, consistent=True)
    test = pm.fit_test(fit, 199, seed=1)
    assert (test.p_value <= 0.01).all()
    assert "is rejected by srmr, d_l, d_g and d_ml" in str(test)
    assert "is not rejected" in str(pm.fit_test(fit, 199, saturated=True, seed=1))


def test_p_values_of_a_true_composite_model_are_about_uniform():
    population = "A <~ 1*a1 + 1*a2; B <~ 1*b1 + 2*b2; B ~ .5*A; Y ~ .4*B; a1 ~~ .3*a2"
    model = "A <~ a1 + a2; B <~ b1 + b2; B ~ A; Y ~ B"
    fits = (pm.sempls(model, pm.simulate(population, 400, seed=seed)) for seed in range(60))
    p_values = np.array([pm.fit_test(fit, 49, seed=1).p_value["d_g"] for fit in fits])
    assert abs(p_values.mean() - 0.5) < 0.12  # three standard errors
    assert 0.2 < p_values.std() < 0.36


def test_the_seed_repeats_it_whatever_the_chunks(fit, monkeypatch):
    first = pm.fit_test(fit, 60)
    monkeypatch.setattr(chunks, "MOST_MEMBERS", 7)
    with ThreadPoolExecutor(2) as pool:
        again = pm.fit_test(fit, 60, seed=first.seed, executor=pool)
    assert_frame_equal(first.null_distribution, again.null_distribution, rtol=1e-9)


def test_it_prints_its_null_pickles_and_plots(fit, pyplot):
    test = pickle.loads(pickle.dumps(pm.fit_test(fit, 40, seed=1)))
    assert "Null hypothesis" in str(test) and "p_value" in test._repr_html_()
    assert test.df == 25
    assert [axes.get_xlabel() for axes in test.plot().axes] == DISTANCES[1:]


def test_inadmissible_resamples_are_counted_and_can_be_dropped(data):
    fit = pm.sempls(CHAIN, data.head(120), consistent=True)
    with pytest.warns(pm.PathmodWarning, match="inadmissible and were dropped"):
        test = pm.fit_test(fit, 200, inadmissible="drop", seed=1)
    assert 0 < test.inadmissible == 200 - test.nboot


def test_singular_resamples_leave_only_the_least_squares_tests(data):
    with pytest.warns(pm.PathmodWarning) as caught:
        test = pm.fit_test(pm.sempls(COMPOSITES, data.head(14)), 100, seed=1)
    assert any("count as infinite" in str(warning.message) for warning in caught)
    assert test.p_value.isna().tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        (CHAIN, {}, "would reject a true model"),
        (CHAIN, {"consistent": True, "reliabilities": {"A": 0.9}}, "reproduce their own"),
        (COMPOSITES + "; C ~ A", {"structural": ("pls", 1)}, "reproduce their own"),
        (COMPOSITES, {"method": "spearman"}, "no single correlation matrix"),
        (COMPOSITES + "; C ~ A + A:B", {}, "interaction"),
        ("A <~ a1 + a2; B <~ b1 + b2; H =~ A + B; c1 ~ H", {}, "would reject a true model"),
        ("b1 ~ a1 + a2", {}, "df = 0"),
    ],
)
def test_fits_without_a_valid_null_are_refused(data, model, options, reason):
    with pytest.raises(pm.PathmodError, match=reason):
        pm.fit_test(pm.sempls(model, data, **options), 40)


def test_data_that_cannot_be_transformed_are_refused(data):
    gappy = data.mask(np.eye(*data.shape, dtype=bool))
    fits = {
        "needs the rows": pm.sempls(COMPOSITES, cov=data.cov(), n=500),
        "without gaps": pm.sempls(COMPOSITES, gappy, missing="em"),
        "polychoric": pm.sempls(COMPOSITES, data.round(), method="polychoric"),
        "'a1' and 'c1' are linearly": pm.sempls(COMPOSITES, data.assign(c1=data["a1"])),
    }
    for reason, fit in fits.items():
        with pytest.raises(pm.DataError, match=reason):
            pm.fit_test(fit, 40)
    with pytest.warns(pm.PathmodWarning, match="column means"):
        pm.fit_test(pm.sempls(COMPOSITES, gappy, missing="mean"), 40)


def test_too_few_resamples_for_alpha_are_refused(fit):
    with pytest.raises(pm.OptionError, match="no p-value can reach"):
        pm.fit_test(fit, 50, alpha=0.01)


def test_a_composite_of_composites_is_tested_on_all_columns():
    """The population has H = 0.6 A + 0.6 B with r(A, B) = 7/18, and two outcomes of H."""
    within = np.array([[1, 0.28], [0.28, 1]])
    scores = np.array([[1, 7 / 18], [7 / 18, 1]])
    corr = np.eye(6)
    corr[:4, :4] = np.kron(scores, np.full((2, 2), 0.64)) + np.kron(np.eye(2), within - 0.64)
    corr[:4, 4:] = 0.8 * (5 / 6) * np.array([0.5, 0.6])
    corr[4:, :4], corr[4, 5], corr[5, 4] = corr[:4, 4:].T, 0.3, 0.3
    noise = np.random.default_rng(1).normal(size=(400, 6))
    white = (noise - noise.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(np.cov(noise.T))).T
    exact = pd.DataFrame(
        white @ np.linalg.cholesky(corr).T, columns=["a1", "a2", "b1", "b2", "y", "z"]
    )
    model = "A <~ a1 + a2; B <~ b1 + b2; H <~ A + B; y + z ~ H"
    test = pm.fit_test(pm.sempls(model, exact), 99, seed=1)
    assert test.df == 15 - (2 + 2 + 2 + 2) and test.statistic.max() < 1e-6
    assert "cover all columns" in repr(test)
    wrong = exact.assign(a1=exact.a1 + 0.6 * exact.b2)
    assert (pm.fit_test(pm.sempls(model, wrong), 99, seed=1).p_value == 0.01).all()
