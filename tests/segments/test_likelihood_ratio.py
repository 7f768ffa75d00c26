"""The test of K against K + 1 classes, and FIMIX's ICOMP."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import pathmod as pm
from tests.segments.mixtures import MODEL, QUICK, factors, hessian, icomp, moments, two_classes
from tests.support import close, quietly, warned

CHAIN = MODEL.replace("C ~ A + B", "C ~ A + B; B ~ A")
METHODS = [(pm.fimix, pm.sempls), (pm.stemm, pm.cbsem)]


@pytest.mark.parametrize(("method", "estimator"), METHODS)
def test_real_classes_are_found_and_no_third(method, estimator):
    with quietly():
        found = method(estimator(MODEL, factors()), (1, 2), **QUICK | {"random_starts": 2})
    test = found.likelihood_ratio_test(4, classes=1, tol=0.01, seed=2, progress=False)
    close(test.statistic, 2 * found.comparison["log_likelihood"].diff()[2], 1e-3)
    assert (test.classes, test.p_value, test.seed, test.failed) == (1, 0.2, 2, 0)
    assert 0 <= test.null_distribution.min() < test.null_distribution.max() < test.statistic
    third = found.likelihood_ratio_test(4, tol=0.1, seed=2, progress=False)
    assert third.classes == 2
    assert third.p_value == (1 + (third.null_distribution >= third.statistic).sum()) / 5 > 0.2
    assert "2 against 3 classes" in str(third)
    assert "3 classes" in third.plot().axes[0].get_xlabel()
    with ThreadPoolExecutor(2) as executor:
        stored = pickle.loads(pickle.dumps(found))
        again = stored.likelihood_ratio_test(2, classes=1, tol=0.01, seed=2, executor=executor)
    close(again.null_distribution, test.null_distribution[:2])


def test_fimix_draws_from_its_own_equations():
    data = factors()
    found = pm.fimix(pm.sempls(CHAIN, data), 2, **QUICK)
    search = found._searching
    many = replace(search, scores=np.tile(search.scores, 60))
    best = search.highest(2, 1)
    drawn = many.simulated(best, np.random.default_rng(1))
    close(drawn.scores[0], many.scores[0])
    weights = drawn.posteriors(best.sums)[0]
    again = search.equations.solve(drawn.maximiser.products @ weights.T)
    expected = search.equations.solve(best.sums)
    close(again.slopes, expected.slopes, 0.02)
    close(again.errors / again.sizes, expected.errors / expected.sizes, 0.03)
    close(again.sizes / 30_000, expected.sizes / 500, 0.01)


def test_stemm_draws_from_its_own_classes():
    found = two_classes()
    search, columns = found._search, list(found.fit.implied_covariances)
    many = replace(search, rows=replace(search.rows, values=np.tile(search.rows.values, 200)))
    drawn = many.simulated(search.best_of(found._ascents), np.random.default_rng(1))
    classes = [moments(found.parameters()["Estimate"][k], columns) for k in (1, 2)]
    (first, second), apart = found.proportions, classes[0][0] - classes[1][0]
    within = first * classes[0][1] + second * classes[1][1]
    close(np.cov(drawn.rows.values[:-1]), within + first * second * np.outer(apart, apart), 0.02)


def test_a_larger_mixture_that_always_fails_gives_no_evidence():
    found = pm.fimix(pm.sempls(MODEL, factors()), 1, min_size=250, **QUICK)
    test, said = warned(lambda: found.likelihood_ratio_test(5, seed=1))
    assert (test.statistic, test.p_value) == (0, 1)
    assert "Every start with 2 classes failed" in said
    with pytest.raises(pm.DataError, match="cannot fill 3 classes"):
        found.likelihood_ratio_test(classes=2)


def test_icomp_of_fimix_rests_on_the_hessian_of_its_likelihood():
    found = pm.fimix(pm.sempls(CHAIN, factors()), (1, 2), **QUICK)
    a, b, c = found.fit.factor_scores[["A", "B", "C"]].to_numpy().T

    def log_likelihood(vector):
        total = 0
        for own, odds in zip(vector[:-1].reshape(2, -1), (1, np.exp(vector[-1])), strict=True):
            ab, ac, bc, to_b, to_c, of_b, of_c = own
            density = norm.pdf(b, to_b + ab * a, of_b**0.5)
            total += odds * density * norm.pdf(c, to_c + ac * a + bc * b, of_c**0.5)
        return np.log(total / (1 + np.exp(vector[-1]))).sum()

    paths = found.table.loc[["A -> B", "A -> C", "B -> C"]]
    own = np.vstack([paths, found.intercepts, found.residual_variances])[:, 1:].T
    point = np.append(own, np.log(found.proportions[2] / found.proportions[1]))
    close(log_likelihood(point), found.log_likelihood, 1e-8)
    covariance = np.linalg.inv(-hessian(log_likelihood, point))
    close(found.criteria["icomp"], icomp(found.log_likelihood, covariance), 1e-3)
    assert found.comparison["icomp"].notna().all()


def test_unfinished_searches_are_warned_of():
    found = pm.stemm(two_classes().fit, 1, maxit=2, **QUICK)
    assert "did not converge" in warned(lambda: found.likelihood_ratio_test(2, seed=1))[1]
