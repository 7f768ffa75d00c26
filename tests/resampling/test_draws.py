"""Which rows a seed draws."""

import numpy as np

import pathmod as pm
from pathmod.resampling.draws import RandomDraws, counts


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
