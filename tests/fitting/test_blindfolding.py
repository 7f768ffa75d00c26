"""Q², cv-communality and cv-redundancy."""

import numpy as np
import pytest

import pathmod as pm
from tests.support import BASE, close


def test_q_squared_options(ecsi, mobi):
    close(ecsi.qSquared(7, lambda data: data.fillna(data.mean())), ecsi.qSquared(7, "mean"))
    by_path = pm.sempls(pm.datasets.ECSI, mobi, wscheme="path")
    close(ecsi.qSquared(4, wscheme="path"), by_path.qSquared(4))
    with pytest.raises(pm.OptionError, match=r"every row of .*impfun"):
        ecsi.qSquared(3, dlines=False)
    small = pm.sempls(BASE, mobi.head(40), scaled=False)
    close(small.qSquared(), small.qSquared(40))
    mobi.iloc[::25, 0] = np.nan
    gaps = pm.sempls(pm.datasets.ECSI, mobi, pairwise=True)
    close(gaps.qSquared(7), ecsi.qSquared(7), 0.03)


def test_q_squared_does_not_count_filled_cells_as_answers(mobi):
    mobi.loc[::2, "CUSCO"] = np.nan
    text = BASE + "CUSCO ~ Sat"
    fits = (pm.sempls(text, mobi, missing=x) for x in ("mean", "mean_once"))
    answers_only, with_filled = (fit.qSquared(7)["Q-Squared"]["CUSCO"] for fit in fits)
    assert answers_only > with_filled + 0.03


def test_blindfolding_of_the_notes(ecsi):
    result = ecsi.blindfolding(d=7)
    communality = [0.2359, 0.0295, 0.4321, 0.4435, 0.3752, np.nan, 0.1772]
    redundancy = [np.nan, 0.1153, 0.1720, 0.2756, 0.4469, 0.2593, 0.2138]
    close(result.table.T, [communality, redundancy], 5e-5)
    by_indicator = np.nansum(np.multiply(communality, [5, 3, 7, 2, 3, 1, 3])) / 23
    close(result.gof, np.sqrt(by_indicator * np.nanmean(redundancy)), 1e-4)
    with pytest.raises(pm.OptionError, match="Try d=6"):
        ecsi.blindfolding(d=5)


def test_a_round_without_an_estimate_is_left_out(mobi):
    fit = pm.sempls(BASE + "Loy =~ rare", mobi.assign(rare=mobi.index == 0))
    with pytest.warns(pm.PathmodWarning, match="2 of 14 blindfolding rounds.*are left out"):
        found = fit.qSquared(7)["Q-Squared"]
    close(found["Sat"], pm.sempls(BASE, mobi).qSquared(7)["Q-Squared"]["Sat"], 0.005)
    assert 0 < found["Loy"] < 1
    with pytest.raises(pm.EstimationError, match="larger d"):
        fit.qSquared(2)
