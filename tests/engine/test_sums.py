"""Every short way to a stack's moments equals the long one, at the edge of its conditions too."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from pathmod.data.bivariate import Surface
from pathmod.data.observations import Observations
from pathmod.engine import interactions, linalg, products, slabs
from pathmod.engine.pool import Pool
from pathmod.engine.stack import AllBut, Rows
from tests.support import close, seeded

SEEDS = st.integers(0, 2**32)


def drawn(rng, members, rows):
    return rng.multinomial(rows, np.full(rows, 1 / rows), members).astype(np.uint8)


def sums(values, counts):
    return products.product_sums(Rows(values, counts), *slabs.centre_and_scale(values))


def exact(values, counts):
    return next(slabs.slabs(Rows(values, counts), *slabs.centre_and_scale(values))).exact[:-1]


def table(rng, columns, rows, gaps=0.0):
    values = rng.normal(size=(columns, rows)) + rng.normal(size=rows) + 3
    values[rng.random(values.shape) < gaps] = np.nan
    return values


def by_pandas(values, weights, gaps):
    """Correlations, means and spreads of the rows, each as often as its whole weight."""
    rows = pd.DataFrame(values.T.repeat(weights.astype(int), axis=0))
    rows = rows.fillna(rows.mean()) if gaps == "mean" else rows
    return rows.corr(), rows.mean(), rows.std()


@seeded(25)
@given(SEEDS, st.sampled_from([40, 5000]), st.sampled_from([1, 0.5, 2.0**-200, 2.0**200]))
def test_single_precision_changes_no_bit(seed, rows, unit):
    rng = np.random.default_rng(seed)
    widths = rng.choice([2, 7, 60, 130, 1300, 10**6], 6)
    values = rng.integers(0, widths[:, None], (6, rows)) * unit
    counts = drawn(rng, 9, rows)
    assert (
        exact(values, counts)[widths <= 7].all() and not exact(values, counts)[widths > 1300].any()
    )
    np.testing.assert_array_equal(sums(values, counts), sums(values, counts.astype(float)))


@pytest.mark.parametrize(("largest", "single"), [(255, True), (257, False)])
def test_the_edge_of_single_precision(largest, single):
    """256 draws of the largest value come to just under or just over 2²⁴."""
    values, counts = np.array([[0.0] * 6 + [largest, -largest]]), np.zeros((5, 8), np.uint8)
    counts[:, -2:] = 255, 0
    counts[0, -1] = 1
    assert exact(values, counts).tolist() == [single]
    np.testing.assert_array_equal(sums(values, counts), sums(values, counts.astype(float)))


@seeded(10)
@given(SEEDS)
def test_whole_and_continuous_columns_side_by_side(seed):
    rng = np.random.default_rng(seed)
    values, whole, counts = table(rng, 7, 60), rng.random(7) < 0.5, drawn(rng, 8, 60)
    values[whole] = values[whole].round()
    assert exact(values, counts).tolist() == whole.tolist()
    close(sums(values, counts), sums(values, counts.astype(float)), 1e-12)


def test_few_members_of_a_wide_table(monkeypatch):
    rng = np.random.default_rng(1)
    values, counts = table(rng, 70, 4500).round(), drawn(rng, 6, 4500)
    expected = sums(values[:, :4096], counts[:, :4096].astype(float))
    monkeypatch.delattr(products, "_lower_triangle")
    np.testing.assert_array_equal(sums(values[:, :4096], counts[:, :4096]), expected)


@seeded(40)
@given(
    SEEDS,
    st.sampled_from(["mean", "pairwise_matrix"]),
    st.sampled_from([1, 6]),
    st.sampled_from(["plain", "whole", "outlier", "planned", "one shared", "weights"]),
)
def test_gaps_by_column_equal_pandas(seed, gaps, members, kind):
    rng = np.random.default_rng(seed)
    values, counts = table(rng, 5, 80, rng.choice([0.02, 0.3])), drawn(rng, members, 80)
    sampling = rng.integers(1, 4, 80) * 1.0 if kind == "weights" else None
    if kind == "whole":
        values = values.round()
    if kind == "outlier":  # the sums of 0 beside 1 are what is left of huge ones
        values[:2, 0] = 1e8, np.nan
    if kind in ("planned", "one shared"):  # 0 and 1 never meet, or only once
        values[0, :40] = values[1, 40:] = np.nan
        values[:2, 0] = (3.1, 2.7) if kind == "one shared" else np.nan
    stack = Observations(values, sampling, gaps).stack(counts)
    for at, weights in enumerate(counts * (1 if sampling is None else sampling)):
        corr, mean, sd = by_pandas(values, weights, gaps)
        close(stack.corr[:, :, at], corr, 1e-9)
        np.testing.assert_allclose([stack.mean[:, at], stack.sd[:, at]], [mean, sd], rtol=1e-9)
    assert stack.failures.ok.all() != (kind in ("planned", "one shared") and gaps != "mean")


@seeded(40)
@given(
    SEEDS,
    st.sampled_from(["none", "mean", "pairwise_matrix"]),
    st.sampled_from(["plain", "weights", "outlier", "rare", "folds"]),
)
@example(1, "pairwise_matrix", "rare")
def test_subtracting_rows_equals_leaving_them_out(seed, gaps, kind):
    rng = np.random.default_rng(seed)
    values = table(rng, 4, 90, 0.1 * (gaps != "none"))
    if kind == "outlier":
        values[0, 2] = 1e9
    if kind == "rare":
        values[0], values[1:, 2] = np.arange(90) == 2, 1.0  # that row has no gap
    sampling = rng.uniform(0.2, 3, 90) if kind == "weights" else None
    rows, parts = Observations(values, sampling, gaps), np.arange(8)
    labels = np.arange(90) % (30 if kind == "folds" else 90)
    found, expected = rows.without(labels, parts), rows.stack(labels != parts[:, None])
    if gaps != "pairwise_matrix":  # which keeps no rows
        assert isinstance(found.rows, AllBut) == (kind not in ("outlier", "rare"))
    for name in ("corr", "mean", "sd", "n", "total"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), 1e-9, 1e-11)
    assert found.failures.ok.tolist() == [kind != "rare" or at != 2 for at in parts]


@seeded(30)
@given(SEEDS, st.booleans(), st.sampled_from(["drawn", "all but one", "too many monomials"]))
def test_folded_products_equal_those_of_standardised_rows(seed, gaps, kind):
    rng = np.random.default_rng(seed)
    values, sampling = table(rng, 6, 70, 0.1 * gaps) * 50 + 1e4, rng.uniform(0.5, 2, 70)
    sample = Observations(values, sampling, "mean" if gaps else "none")
    stack = sample.stack(drawn(rng, 7, 70)) if kind == "drawn" else sample.leave_one_out(range(7))
    pool = Pool(stack.mean, stack.sd, np.arange(6), gaps)
    factors = rng.normal(size=(3, 2, 6, 7)) * (rng.random((3, 2, 6, 1)) < 0.7)
    factors[2, 0] = 0  # the first product has two factors
    factors[:, 1, 0] += 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interactions, "_MOST_MONOMIALS", 0 if kind.startswith("too") else 10**4)
        mean, cross, among = interactions.product_moments(stack.rows, pool, list(factors))
    standardised = pool.standardised(values)
    for at, weights in enumerate(stack.rows.weights()):
        sums = factors[..., at] @ standardised[:, at]
        terms = np.array([sums[0, 0] * sums[1, 0], sums[:, 1].prod(axis=0)])
        cov = np.cov(terms, standardised[:, at], aweights=weights, ddof=0)
        cov *= weights.sum() / (weights.sum() - 1)
        close(mean[:, at], np.average(terms, 1, weights), 1e-9)
        close(np.hstack([among[..., at], cross[..., at]]), cov[:2], 1e-7)


@seeded(20)
@given(SEEDS, st.sampled_from([1, 5, 41]), st.sampled_from([1.0, 2e-3, 5e-4, 1e-8]))
def test_the_symmetric_inverse(seed, size, gap):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(30, size, 90))
    rows[::2, -1] = rows[::2, 0] + np.sqrt(gap) * rows[::2, -1]
    matrices = rows @ rows.swapaxes(1, 2)
    found = linalg.symmetric_inverse(matrices.transpose(1, 2, 0)).transpose(2, 0, 1)
    close(found @ matrices, np.broadcast_to(np.eye(size), matrices.shape), 1e-13 / gap + 1e-12)


@seeded(15)
@given(SEEDS)
def test_integrating_step_by_step_equals_integrating_at_once(seed):
    rng = np.random.default_rng(seed)
    h, k = np.sort(rng.uniform(-2.8, 2.8, (2, 3, 1)), axis=1)
    surface, r = Surface(h[:, None], k[None]), rng.uniform(-0.9, 0.9, 1)
    for step in (0, 0.3, 0.24, 0.11, 0.059, 0.019, 0.0029, 9e-5):  # each rule's longest
        r = np.sin(np.clip(np.arcsin(r) + step * rng.choice([-1, 1]), -1.4, 1.4))
        excess = surface.move_to(r, np.zeros(1, bool))[0]
        close(excess, Surface(h[:, None], k[None]).move_to(r, np.ones(1, bool))[0], 1e-11)
    both = multivariate_normal(cov=[[1, r[0]], [r[0], 1]]).cdf([h[1, 0], k[2, 0]])
    close(excess[1, 2], both - norm.cdf(h[1]) * norm.cdf(k[2]), 1e-5)
