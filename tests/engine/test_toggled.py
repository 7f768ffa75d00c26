"""Members with one row toggled equal those that are spelled out by counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathmod.data.observations import Observations
from pathmod.engine.stack import Rows, Toggled
from tests.support import close, seeded


def both_ways(observations, inside):
    origins, places = np.indices(inside.shape).reshape(2, -1)
    counts = inside[origins] ^ (places[:, None] == np.arange(observations.n))
    originals = Rows(observations.values, inside, observations.sampling)
    return observations.toggled(originals, origins, places), observations.stack(counts)


def assert_same(found, expected):
    assert (found.failures.cause == expected.failures.cause).all()
    for name in ("corr", "mean", "sd", "n", "total"):
        close(
            getattr(found, name),
            getattr(expected, name),
            1e-9 * np.nanmax(getattr(found, name)).clip(1),
        )


@seeded(12)
@given(st.integers(0, 2**32), st.sampled_from(["none", "mean", "pairwise_matrix"]), st.booleans())
def test_sums_equal_counts(seed, gaps, weighted):
    rng = np.random.default_rng(seed)
    values = 1000 + rng.normal(size=(3, 40))
    values[(rng.random(values.shape) < 0.1) & (gaps != "none")] = np.nan
    observations = Observations(values, rng.uniform(0.5, 2, 40) if weighted else None, gaps)
    found, expected = both_ways(observations, rng.random((3, 40)) < 0.6)
    assert gaps == "pairwise_matrix" or isinstance(found.rows, Toggled)
    assert_same(found, expected)


@pytest.mark.parametrize("column", [[0.1] * 19 + [0.7], [*np.linspace(0, 1, 19), 1e9]])
def test_a_row_that_holds_nearly_all_of_a_sum_is_not_subtracted(column):
    values = np.array([column, np.sin(np.arange(20))])
    found, expected = both_ways(Observations(values), np.ones((1, 20), bool))
    assert not isinstance(found.rows, Toggled)
    assert_same(found, expected)
