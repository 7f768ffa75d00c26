"""Plots of fits, bootstraps and answers."""

import sys

import pytest

import pathmod as pm


def test_plots_show_the_right_panels(ecsi, boot, mobi, pyplot):
    def titles(figure):
        return [axes.get_title() for axes in figure.axes]

    assert titles(pm.plot(ecsi)) == list(ecsi.model.latent)
    assert titles(pm.densityplot(ecsi, "residuals", main="R")) == ecsi.model.endogenous()
    assert titles(boot.densityplot(subset=["lam_6_1", 0])) == ["Image -> IMAG1"]
    assert titles(pm.mvplot(ecsi.model, mobi, "Value")) == ["PERV1", "PERV2"]
    texts = [
        x.get_text() for axes in pm.mvpairs(ecsi.model, mobi, "Value").axes for x in axes.texts
    ]
    assert f"{mobi.PERV1.corr(mobi.PERV2):.2f}" in texts and "250 (100%)" in texts
    _, axes = pyplot.subplots()
    assert pm.parallelplot(boot, "beta_._7", reflinesAt=0, ax=axes) is axes.figure
    assert list(axes.lines[0].get_xdata()) == boot.t0[-3:].tolist()
    with pytest.raises(pm.OptionError, match="7 panel"):
        ecsi.plot(ax=axes)
    with pytest.raises(pm.OptionError, match="four values"):
        boot.parallelplot(col=3)
    with pytest.raises(pm.DataError, match="no rows"):
        pm.mvpairs(ecsi.model, mobi.head(0))


def test_names_stay_text_in_plots(mobi, pyplot):
    name = r"$\notacommand$"  # drawing would fail if this were read as a formula
    fit = pm.sempls(f"`{name}` =~ _a + IMAG2; CUSCO ~ `{name}`", mobi.assign(_a=mobi.IMAG1))
    for figure in (pm.bootsempls(fit, 50, seed=1).plot(), fit.plot()):
        figure.canvas.draw()
    assert "_a" in figure.axes[0].get_legend().get_texts()[0].get_text()


def test_a_missing_extra_is_named(ecsi, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(pm.MissingExtraError, match="pip install matplotlib"):
        ecsi.plot()
