"""Simple slopes and conditional effects."""

import numpy as np
import pytest

import pathmod as pm
from tests.support import BASE, MODERATED, close


def test_conditional_indirect_effects(mobi, pyplot):
    boot = pm.bootsempls(pm.sempls(MODERATED, mobi), 100, seed=1)
    result, t = pm.conditional_effects(boot, "Image -> Sat -> Loy", "V"), boot.replicates("paths")
    high = (t["Image -> Sat"] + t["Image:V -> Sat"]) * t["Sat -> Loy"]
    close(
        result.table["Std.Error"][2:], [high.std(), (t["Image:V -> Sat"] * t["Sat -> Loy"]).std()]
    )
    assert len(result.plot().axes[0].collections) == 1
    slopes = pm.simple_slopes(boot)
    drawn = [np.polyfit(*line.get_data(), 1)[0] for line in slopes.plot().axes[0].lines[:3]]
    close(drawn, slopes.table["Estimate"][:3])
    with pytest.raises(pm.ModelError, match="No interaction"):
        pm.conditional_effects(boot, "Sat -> Loy", "V")


def test_the_slope_of_a_quadratic_term(mobi):
    fit = pm.sempls(BASE + "Loy ~ Sat:Sat", mobi)
    linear, square = fit.pathCoeff()["Loy"][["Sat", "Sat:Sat"]]
    close(pm.simple_slopes(fit, at=[1.5]).table["Estimate"], [linear + 3 * square, 2 * square])


def test_plotted_slopes_are_the_regression_with_its_intercept(mobi, pyplot):
    fit = pm.sempls("CUSA1 ~ IMAG1 + IMAG1:IMAG1", mobi)
    x, y = pm.simple_slopes(fit).plot().axes[0].lines[0].get_data()
    close(y, np.polyval(np.polyfit(fit.data.IMAG1, fit.data.CUSA1, 2), x))
