"""Confirmatory tetrad analysis."""

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE, close


def test_tetrads_tell_one_factor_from_two(pyplot):
    rng = np.random.default_rng(1)
    one, two = rng.normal(size=(2, 600, 1))
    values = np.hstack([np.tile(one, 8), np.tile(0.5 * one + two, 2)]) + rng.normal(size=(600, 10))
    data = pd.DataFrame(values, columns=list("abcdefghij"))
    fit = pm.sempls("A =~ a + b + c + d + e + f; B =~ g + h + i + j; B ~ A", data)
    result = pm.tetrads(fit, 300, seed=1)
    assert result.blocks["tetrads"].tolist() == [9, 2] and result.blocks["rejected"].tolist() == [
        False,
        True,
    ]
    close(result.table["Estimate"], result.all_tetrads[result.table.index])
    assert "Null" in repr(result) and len(result.plot().axes[0].get_yticks()) == 11


def test_tetrads_say_what_they_leave_out(mobi):
    with pytest.warns(pm.PathmodWarning, match="'~~' in 'Image'"):
        pm.tetrads(pm.sempls(BASE + "IMAG1 ~~ IMAG2", mobi), 10, seed=1)
    fit = pm.sempls(BASE + "Image =~ rare", mobi.assign(rare=mobi.index == 0))
    with pytest.warns(pm.PathmodWarning, match="of 30 resamples failed.*'rare' is constant"):
        assert pm.tetrads(fit, 30, seed=1).nboot < 30
