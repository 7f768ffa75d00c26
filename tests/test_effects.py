"""Mediation, moderation and higher-order constructs, alone and together."""

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE, close, paths, same_fit

LABELLED = BASE.replace("Sat ~ Image", "Sat ~ a*Image").replace("Image + Sat", "c*Image + b*Sat")
MODERATED = BASE + "V =~ PERV1 + PERV2; Sat ~ V + Image:V\n"
NESTED = """
Image =~ IMAG1 + IMAG2 + IMAG3; V =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2; Loy =~ CUSL1 + CUSL3
H =~ Image + V; Sat ~ H; Loy ~ H + Sat
"""


def test_effects_and_definitions(mobi):
    fit = pm.sempls(
        LABELLED + "ab := a*b; share := ab/(ab + c); odd := -a^2 + 2^-1", mobi, wscheme="path"
    )
    close(fit.specific_indirect_effects("Image -> Sat -> Loy"), 0.354331, 1e-5)
    values, effects = fit.defined_parameters(), fit.effects().loc["Image -> Loy"]
    close(values[["c", "ab", "share"]], [*effects[:2], effects["indirect"] / effects["total"]])
    close(values["odd"], 0.5 - values["a"] ** 2)
    boot = pm.bootsempls(fit, 50, seed=1)
    close(boot.replicates("defined_parameters")["ab"], boot.t["beta_1_2"] * boot.t["beta_2_3"])
    close(boot.replicates("specific_indirect_effects"), boot.replicates("indirect_effects"))
    with pytest.raises(pm.ModelError, match="no path Loy -> Sat"):
        fit.specific_indirect_effects(["Image", "Loy", "Sat"])


def test_undefined_parameters_are_named(mobi):
    fit = pm.sempls(LABELLED + "root := sqrt(c - 0.2)", mobi, wscheme="path")
    with pytest.warns(pm.PathmodWarning, match="'root' had no value in up to"):
        assert (
            pm.bootsempls(fit, 50, seed=1).summary(of="defined_parameters").table["Lower"]["root"]
            > 0
        )
    with pytest.warns(pm.PathmodWarning, match="'root' has no value"):
        pm.sempls(LABELLED + "root := log(-a)", mobi).defined_parameters()


def test_routes_have_a_cap(mobi):
    names = list(mobi)[:20]
    fit = pm.sempls(
        "\n".join(f"{y} ~ {' + '.join(names[:at])}" for at, y in enumerate(names) if at), mobi
    )
    with pytest.raises(pm.ModelError, match="more than 10,000"):
        fit.specific_indirect_effects()
    routes = fit.specific_indirect_effects(from_=names[0], to=names[6])
    assert len(routes) == 2**5 - 1
    close(routes.sum(), fit.effects()["indirect"][f"{names[0]} -> {names[6]}"])


def test_an_interaction_of_columns_is_ordinary_regression(mobi):
    z = (mobi - mobi.mean()) / mobi.std()
    design = np.column_stack([np.ones(250), z.IMAG1, z.PERV1, z.IMAG1 * z.PERV1])
    slopes = np.linalg.lstsq(design, z.CUSCO)[0][1:]
    for method in ("two_stage", "product_indicator"):
        fit = pm.sempls("CUSCO ~ IMAG1 + PERV1 + IMAG1:PERV1", mobi, interaction=method)
        close(paths(fit), slopes)
    by_image = pm.simple_slopes(fit, "PERV1:IMAG1", at=[-1, 2])
    close(by_image.table["Estimate"], [slopes[1] - slopes[2], slopes[1] + 2 * slopes[2], slopes[2]])
    without = pm.sempls("CUSCO ~ IMAG1 + PERV1", mobi).rSquared().iloc[-1, 0]
    full = fit.rSquared().loc["CUSCO"].item()
    close(by_image.f_squared, (full - without) / (1 - full))


@pytest.mark.parametrize("method", ["two_stage", "product_indicator", "orthogonal"])
def test_an_interaction_follows_the_sign_of_its_factors(mobi, method):
    plain = pm.sempls(MODERATED, mobi, interaction=method).pathCoeff()["Sat"]
    mobi["IMAG1"] *= -1
    turned = pm.sempls(MODERATED, mobi, interaction=method, dominant="IMAG1").pathCoeff()["Sat"]
    close(turned[["Image", "V", "Image:V"]], plain[["Image", "V", "Image:V"]] * [-1, 1, -1], 1e-6)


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


@pytest.mark.parametrize("lower", ["=~", "<~"])
@pytest.mark.parametrize("upper", ["=~", "<~"])
def test_two_stage_equals_two_fits_for_all_four_types(mobi, lower, upper):
    blocks = NESTED.split("\n")[1].replace("=~", lower, 2)
    fit = pm.sempls(f"{blocks}; H {upper} Image + V; Sat ~ H; Loy ~ H + Sat", mobi, tol=1e-12)
    first = pm.sempls(f"{blocks}; Sat ~ Image + V; Loy ~ Image + V + Sat", mobi, tol=1e-12)
    rest = f"{blocks.split('; ', 2)[2]}; H {upper} Image + V; Sat ~ H; Loy ~ H + Sat"
    second = pm.sempls(rest, mobi.join(first.factor_scores[["Image", "V"]]), tol=1e-12)
    close(fit.pathCoeff(), second.pathCoeff())
    close(
        fit.factor_scores[["H", "Image"]],
        pd.concat([second.factor_scores.H, first.factor_scores.Image], axis=1),
    )
    close(
        fit.reliability().loc[["H", "V"]],
        [second.reliability().loc["H"], first.reliability().loc["V"]],
    )
    close(fit.fit_indices(), second.fit_indices())
    assert np.isnan(fit.htmt().loc["H", "V"]) and "two-stage" in repr(fit.summary())


def test_two_stage_needs_only_the_matrix(mobi):
    same_fit(pm.sempls(NESTED, cov=mobi.cov(), n=250), pm.sempls(NESTED, mobi))


def test_repeated_indicators(mobi):
    options = {"higher_order": "repeated_indicators"}
    fit = pm.sempls(NESTED.replace("H =~ Image", "H =~ g*Image"), mobi, **options)
    close(fit.defined_parameters()["g"], fit.pathCoeff().loc["H", "Image"])
    assert fit.outer_weights.loc["PERV1"].ne(0).sum() == 2 and "Paths" in repr(fit.summary())
    with pytest.raises(pm.ModelError, match=r"d_G.*singular"):
        fit.fit_indices()
    with pytest.warns(pm.PathmodWarning, match="paths from 'CUSCO' are near zero"):
        pm.sempls(NESTED.replace("H =~", "H <~") + "H ~ CUSCO", mobi, **options)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (MODERATED, {"consistent": True}, "does not hold for products"),
        (MODERATED, {"missing": "em"}, "row by row"),
        (NESTED, {"consistent": True}, "not independent"),
        (NESTED, {"method": "spearman"}, "second stage"),
        (NESTED + "Loy ~ V", {}, "also stands in a path"),
        (NESTED + "T =~ H; CUSCO ~ T", {}, "Two levels"),
    ],
)
def test_unsound_combinations_are_refused(mobi, text, options, words):
    with pytest.raises(pm.PathmodError, match=words):
        pm.sempls(text, mobi, **options)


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


def test_compare_fits(mobi):
    full, chain = pm.sempls(BASE, mobi), pm.sempls(BASE.replace("Image + Sat", "Sat"), mobi)
    result = pm.compare_fits(full=full, chain=chain)
    close(result.table["full"], paths(full))
    assert np.isnan(result.table["chain"]["Image -> Loy"])
    close(result.criteria["chain"]["bic: Loy"], chain.explained_variance()["bic"]["Loy"])
    with pytest.warns(pm.PathmodWarning, match="different numbers of rows"):
        titles = pm.compare_fits(full, pm.sempls(MODERATED, mobi.head(99))).table.columns
    assert titles.tolist() == ["Plain PLS 1", "Plain PLS 2"]


def test_only_the_last_stage_needs_identified_equations(mobi):
    blocks = "S =~ CUSA1 + CUSA2; V =~ PERV1 + PERV2; Q =~ PERQ1 + PERQ2; H =~ V + Q\n"
    with pytest.warns(pm.PathmodWarning, match="unstable"):
        fit = pm.sempls(blocks + "H ~ S + PERQ7; S ~ H + CUSL1", mobi, structural="2sls")
    scores = fit.factor_scores
    instruments = scores[["PERQ7", "CUSL1"]].T
    slopes = np.linalg.solve(instruments @ scores[["H", "CUSL1"]], instruments @ scores["S"])
    close(fit.pathCoeff()["S"][["H", "CUSL1"]], slopes)


def test_repeated_indicators_have_no_path_analysis_or_importance(mobi):
    fit = pm.sempls(NESTED, mobi, higher_order="repeated_indicators")
    with pytest.raises(pm.ModelError, match="rejects whatever the data"):
        fit.path_analysis()
    with pytest.raises(pm.OptionError, match="from 'H' to its components"):
        pm.ipma(fit, "Loy")


def test_plotted_slopes_are_the_regression_with_its_intercept(mobi, pyplot):
    fit = pm.sempls("CUSA1 ~ IMAG1 + IMAG1:IMAG1", mobi)
    x, y = pm.simple_slopes(fit).plot().axes[0].lines[0].get_data()
    close(y, np.polyval(np.polyfit(fit.data.IMAG1, fit.data.CUSA1, 2), x))


def test_tetrads_say_what_they_leave_out(mobi):
    with pytest.warns(pm.PathmodWarning, match="'~~' in 'Image'"):
        pm.tetrads(pm.sempls(BASE + "IMAG1 ~~ IMAG2", mobi), 10, seed=1)
    fit = pm.sempls(BASE + "Image =~ rare", mobi.assign(rare=mobi.index == 0))
    with pytest.warns(pm.PathmodWarning, match="of 30 resamples failed.*'rare' is constant"):
        assert pm.tetrads(fit, 30, seed=1).nboot < 30
