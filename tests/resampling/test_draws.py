"""Which rows a seed draws."""

import numpy as np
import pytest

import pathmod as pm
from pathmod.resampling import r_many
from pathmod.resampling.draws import RandomDraws, ReseededDraws, counts


def test_long_resamples_are_counted_in_pieces():
    draws = RandomDraws(150_000, seed=1)
    expected = [np.bincount(rows, minlength=150_000) for rows in draws.indices(3, 2)]
    np.testing.assert_array_equal(counts(draws, range(3, 5)), expected)


def test_r_random():
    assert pm.RRandom(123).sample(250, 10).tolist() == [
        159,
        207,
        179,
        14,
        195,
        170,
        50,
        118,
        43,
        229,
    ]
    # From 16 bits on a try takes two words, whose top halves R's uniforms reveal.
    halves = pm.RRandom(1, "Rounding").sample(2**16, 6) - 1
    assert (pm.RRandom(1).sample(2**16, 3) - 1).tolist() == halves[1::2].tolist()
    assert pm.RRandom(1).sample(2**20, 1)[0] - 1 == (halves[0] * 2**16 + halves[1]) % 2**20


@pytest.mark.parametrize(
    ("rows", "first", "total"),
    [
        (250, [65, 167, 234], 30967),
        (300, [167, 261, 216], 43890),
        (5000, [2215, 1002, 1435], 12444051),
        (40000, [26791, 26011, 19160], 799872969),
    ],
)
def test_reseeded_draws_are_those_of_r(rows, first, total):
    """From R 4: set.seed(124); sample.int(rows, replace = TRUE)."""
    drawn = ReseededDraws(rows, 120).indices(3, 1)[0] + 1
    assert (drawn[:3].tolist(), drawn.sum()) == (first, total)


@pytest.mark.parametrize("rows", [3, 16, 17, 250, 257, 700, 2**15, 2**15 + 1])
def test_generators_side_by_side_count_what_one_at_a_time_draws(rows):
    draws, count = ReseededDraws(rows, 2**31 - 200), 150 if rows < 1000 else 2
    expected = [np.bincount(x, minlength=rows) for x in draws.indices(5, count)]
    assert (counts(draws, range(5, 5 + count)) == expected).all()


def test_a_window_that_misses_the_last_draw_is_widened():
    seeds = np.arange(50)
    narrow, wide = (r_many._tries(seeds, 300, 512, spare) for spare in (0.1, 6))
    assert [x[x < 300].tolist() for x in narrow] == [x[x < 300].tolist() for x in wide]
