"""Necessary conditions, and the map that adds them to importance and performance."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pathmod as pm
from pathmod.resampling.seeds import uniforms
from tests.support import BASE, close, seeded, warned

STEPS = pd.DataFrame({"x": [1, 1, 2, 3, 3, 5], "y": [0, 2, 1, 6, 6, 10]}, list("abcdef"))


def test_a_small_table_by_hand(pyplot):
    result = pm.nca(STEPS, "y", permutations=9, seed=1)
    close(result.table["effect_size"], (2 * 8 + 2 * 4) / 40)
    levels = [20, 21, 60, 100]
    close(result.bottlenecks(levels)["x"], [0, 50, 50, 100])
    close(result.bottlenecks(levels, "scores")["x"], [1, 3, 3, 5])
    close(result.bottlenecks(levels, "percent_below")["x"], [0, 50, 50, 500 / 6])
    assert repr(result.bottlenecks(levels, "scores")).splitlines()[1].split() == ["20", "NN"]
    assert [x.get_text() for x in result.plot().axes[0].texts] == ["b", "d and e", "f"]
    assert "independence" in repr(result)


def share_above_the_line(x, y):
    peers = [
        at
        for at in range(len(x))
        if not ((x <= x[at]) & (y >= y[at]) & ((x < x[at]) | (y > y[at]))).any()
    ]
    if np.ptp(x[peers]) == 0:
        return 0
    grid = x.min() + np.ptp(x) * (np.arange(4000) + 0.5) / 4000
    line = np.clip(np.polyval(np.polyfit(x[peers], y[peers], 1), grid), y.min(), y.max())
    return np.mean(y.max() - line) / np.ptp(y)


@seeded(15)
@given(st.integers(0, 999))
def test_the_line_and_its_test_with_ties(seed):
    rng = np.random.default_rng(seed)
    x, y = (
        np.sort(np.r_[0, 5, rng.integers(0, 6, 18)]),
        rng.permutation(np.r_[0, 5, rng.integers(0, 6, 18)]),
    )
    blurred = {"x": x + 1e-13 * rng.normal(size=20), "y": y + 1e-13 * rng.normal(size=20)}
    table = pm.nca(blurred, "y", "x", ceiling="cr_fdh", permutations=9, seed=seed).table
    size = share_above_the_line(x, y)
    null = np.array(
        [share_above_the_line(x, np.sort(y)[at]) for at in uniforms(seed, 0, 9, 20).argsort()]
    )
    close(
        table[["effect_size", "p_value"]].T, [[size], [(1 + (null > size - 1e-6).sum()) / 10]], 1e-6
    )


def test_a_level_that_the_line_does_not_reach_is_missing():
    rows = {"x": [0, 1, 2, 3, 10], "y": [0, 1, 2, 3, 40]}
    cells = pm.nca(rows, "y", ceiling="cr_fdh", permutations=2).bottlenecks([50, 100])["x"]
    assert list(cells.isna()) == [False, True]


def test_a_table_with_gaps_and_text():
    table = STEPS.assign(name="text", z=[np.nan, 1, 2, 3, 4, 5])
    result, said = warned(lambda: pm.nca(table, "y", permutations=9, adjust="bonferroni", seed=1))
    assert (
        list(result.table.index) == ["x", "z"]
        and "Dropped 1 of 6" in said
        and "missing=" not in said
    )
    close(result.table["p_adjusted"], np.minimum(1, 2 * result.table["p_value"]))


def test_the_combined_map(mobi, pyplot):
    fit = pm.sempls(BASE, mobi)
    result = pm.ipma(fit, "Loy", (1, 10), required=85, permutations=99, seed=1)
    alone = pm.nca(fit, "Loy", permutations=99, seed=1).table[["effect_size", "p_value"]]
    close(result.table.loc[alone.index, alone.columns], alone)
    areas = np.concatenate([x.get_sizes() for x in result.plot().axes[0].collections])
    close(np.sort(areas), np.sort(25 + 12 * result.table["percent_below"].dropna()))
    with pytest.raises(pm.OptionError, match="the highest score of 'Loy'"):
        pm.ipma(fit, "Loy", (1, 12), required=95)
    with pytest.raises(pm.OptionError, match="Add required="):
        pm.ipma(fit, "Loy", seed=1)
    with pytest.raises(pm.OptionError, match="sampling weights"):
        pm.ipma(pm.sempls(BASE, mobi, weights="CUSCO"), "Loy", required=50)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pm.nca(STEPS.assign(x=1), "y"), "'x' is constant"),
        (lambda: pm.nca(STEPS, "y", "y"), "other than the target"),
        (lambda: pm.nca(STEPS, "Y", "w"), "column"),
        (lambda: pm.nca(STEPS, "y", permutations=2).bottlenecks([120]), "from 0 to 100"),
        (lambda: pm.nca(pm.sempls("y ~ x", STEPS), "x"), "No construct leads to 'x'"),
        (lambda: pm.nca(pm.sempls("y ~ x + x:x", STEPS), "y", "x:x"), "The product 'x:x'"),
    ],
)
def test_what_is_refused(call, words):
    with pytest.raises(pm.PathmodError, match=words):
        call()


def test_a_table_takes_missing_codes_and_ordered_categories():
    data = pm.datasets.mobi()[["IMAG1", "PERV1", "CUSL1"]]
    coded = data.assign(PERV1=pd.Categorical(data["PERV1"], ordered=True))
    coded.iloc[0, 0] = 99
    with pytest.warns(pm.PathmodWarning, match="Dropped 1 of"):
        found = pm.nca(coded, "CUSL1", permutations=20, na_values=99, seed=1)
    close(found.table, pm.nca(data[1:], "CUSL1", permutations=20, seed=1).table)
    with pytest.raises(pm.OptionError, match="give it to sempls"):
        pm.nca(pm.sempls("CUSL1 ~ IMAG1", data), "CUSL1", na_values=99)
