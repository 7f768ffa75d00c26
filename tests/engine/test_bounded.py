"""The active set and the monotone fit, against SciPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from pathmod.engine.bounded import BoundedSolver
from pathmod.engine.scaling import monotone_fits
from tests.support import close, seeded


@seeded(15)
@given(st.integers(0, 999), st.integers(1, 9))
def test_each_member_reaches_its_bounded_minimum(seed, size):
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(30, size + 1, size)) + 2 * rng.normal(size=(30, size + 1, 1))
    lower, upper = rng.choice([-np.inf, -0.2, 0], size), rng.choice([0.1, 0.5, np.inf], size)
    solver = BoundedSolver((roots.mT @ roots).transpose(1, 2, 0), lower, upper)
    for _ in range(2):  # the second time from the first one's active sets
        targets = rng.normal(size=(30, size + 1))
        found = solver(np.einsum("bik,bi->kb", roots, targets))
        for own, root, target in zip(found.T, roots, targets, strict=True):
            close(own, optimize.lsq_linear(root, target, (lower, upper), "bvls", 1e-14).x, 1e-7)


def test_a_member_that_has_no_minimum_fails_alone():
    matrices = np.array([[[1, 0.5], [0.5, 1]], [[1, 1.5], [1.5, 1]]]).transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        found = BoundedSolver(matrices, np.zeros(2), np.ones(2))(np.array([[0.5] * 2, [0] * 2]))
    close(found, [[0.5, np.nan], [0, np.nan]])


@seeded(20)
@given(st.integers(0, 999), st.integers(2, 12))
def test_monotone_fits_pool_adjacent_violators(seed, size):
    rng = np.random.default_rng(seed)
    shares, means = rng.integers(0, 4, size) + np.eye(size)[-1], rng.normal(size=size)
    present = shares > 0
    with np.errstate(all="ignore"):
        fits = monotone_fits((shares * means)[:, None], shares[:, None])
    for found, sign in zip(fits, (1, -1), strict=True):
        expected = optimize.isotonic_regression(sign * means[present], weights=shares[present]).x
        close(found[present, 0], expected)
