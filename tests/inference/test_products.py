"""Moderation on fixed scores, products of three, and the embedded two-stage method."""

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.combinations.kinds import BLOCKS, NESTED, PLAIN, survey
from tests.support import close, quietly

THREE = PLAIN + "Y ~ A + M:A + M:B + A:B + M:A:B"
TERMS = ["A", "B", "M", "M:A", "M:B", "A:B", "M:A:B"]


def regression(scores, outcome="Y"):
    """Slopes and the intercept, on scores with the divisor n and their plain products."""
    scores = (scores - scores.mean()) / scores.std(ddof=0)
    design = pd.DataFrame({x: scores[x.split(":")].prod(axis=1) for x in TERMS}).assign(constant=1)
    return pd.Series(np.linalg.lstsq(design, scores[outcome])[0], design.columns)


@pytest.mark.parametrize(
    "options", [{}, {"scaled": False}, {"sum1": True}, {"modes": "B"}, {"missing": "mean"}]
)
def test_moments_regress_on_the_scores_of_the_model_without_products(options):
    data = survey(gaps="missing" in options)
    fit = pm.sempls(THREE, data, interaction="moments", **options)
    linear = pm.sempls(PLAIN + "Y ~ A", data, **options)
    close(fit.pathCoeff()["Y"][TERMS], regression(linear.factor_scores)[TERMS])
    close(fit.pathCoeff()["M"][["A", "B"]], linear.pathCoeff()["M"][["A", "B"]])
    close(fit.outer_weights.loc[linear.outer_weights.index, list("ABMY")], linear.outer_weights)
    assert fit.iterations == linear.iterations


@pytest.mark.parametrize("interaction", ["moments", "two_stage"])
def test_a_product_of_three_keeps_its_sign_with_its_factors(interaction):
    fit = pm.sempls(THREE, survey(), interaction=interaction)
    data = survey().assign(b1=lambda x: -x.b1)
    turned = pm.sempls(THREE, data, interaction=interaction, dominant="b1")
    signs = [-1 if "B" in term else 1 for term in TERMS]
    close(turned.pathCoeff()["Y"][TERMS], fit.pathCoeff()["Y"][TERMS] * signs, 1e-6)
    product = fit.factor_scores[["M", "A", "B"]].prod(axis=1)
    assert product.corr(fit.factor_scores["M:A:B"]) > 0.99


def test_two_stages_multiply_three_scores_of_the_first():
    fit, first = pm.sempls(THREE, survey()), pm.sempls(PLAIN + "Y ~ A", survey()).factor_scores
    products = {x.replace(":", ""): first[x.split(":")].prod(axis=1) for x in TERMS[3:]}
    second = pm.sempls(PLAIN + "Y ~ A + " + " + ".join(products), survey().assign(**products))
    close(
        fit.pathCoeff()["Y"]["M:A:B"], second.pathCoeff()["Y"]["MAB"] / products["MAB"].std(), 1e-7
    )


def test_resamples_and_their_sign_changes_are_those_of_fresh_fits():
    data = survey().assign(a1=lambda x: -x.a1, a2=lambda x: -x.a2)
    fit, linear = pm.sempls(THREE, data, interaction="moments"), pm.sempls(PLAIN + "Y ~ A", data)
    with quietly():
        boot, plain = (pm.bootsempls(x, 40, seed=1) for x in (fit, linear))
    assert boot.clcIndices == plain.clcIndices and any(boot.clcIndices)
    at = boot.clcIndices.index(["A"])
    fresh = pm.sempls(THREE, data.iloc[boot.bootIndices[at]], interaction="moments")
    close(boot.replicates("paths")["M:A:B -> Y"][at], -fresh.pathCoeff()["Y"]["M:A:B"], 1e-7)


def test_simple_slopes_cross_the_moderators(pyplot):
    fit = pm.sempls(THREE, survey(), interaction="moments")
    boot = pm.bootsempls(fit, 19, seed=1)
    result = pm.simple_slopes(boot, "A:B:M", at={"B": [-1, 1.5], "M": [0.5]})

    def slope(x, b, m):
        into = {term: x[f"{term} -> Y"] for term in TERMS}
        return into["A"] + into["A:B"] * b + into["M:A"] * m + into["M:A:B"] * b * m

    assert list(result.table.index) == ["B = -1 SD, M = +0.5 SD", "B = +1.5 SD, M = +0.5 SD"]
    estimates = boot.summary(of="paths").table["Estimate"]
    close(result.table["Estimate"], [slope(estimates, b, 0.5) for b in (-1, 1.5)])
    close(result.table["Std.Error"].iloc[1], slope(boot.replicates("paths"), 1.5, 0.5).std())
    slopes, line = regression(fit.factor_scores), result.plot().axes[0].lines[1]
    a = line.get_xdata()
    values = {"A": a, "B": 1.5 + 0 * a, "M": 0.5 + 0 * a}
    terms = (slopes[x] * np.prod([values[y] for y in x.split(":")], axis=0) for x in TERMS)
    close(line.get_ydata(), slopes["constant"] + sum(terms))
    assert len(pm.simple_slopes(fit).table) == 9
    lower = pm.simple_slopes(fit, "A:B").table["Estimate"]
    close(lower["B = +1 SD"], slope(estimates, 1, 0))


def test_slopes_at_a_dummys_values_are_those_of_the_groups():
    data = survey().assign(d=np.arange(100) % 3 == 0).astype({"d": int})
    fit = pm.sempls("y1 ~ a1 + d + a1:d", data, interaction="moments")
    slopes = [np.polyfit(rows.a1, rows.y1, 1)[0] for _, rows in data.groupby("d")]
    table = pm.simple_slopes(fit).table["Estimate"]
    close(table[["d = 0", "d = 1"]], np.array(slopes) * data.a1.std() / data.y1.std())


def test_a_longer_route_has_a_curve_for_each_value_of_the_second_moderator(pyplot):
    model = BLOCKS + "M ~ A + B + s + A:B + A:s + B:s + A:B:s; Y ~ M"
    fit = pm.sempls(model, survey(), interaction="moments")
    result = pm.conditional_effects(fit, "A -> M -> Y", ["B", "s"])
    first = pm.simple_slopes(fit, "A:B:s").table["Estimate"]
    close(result.table["Estimate"], first * fit.pathCoeff()["Y"]["M"])
    assert [x.get_label() for x in result.plot().axes[0].lines[:2]] == ["s = -1 SD", "s = mean"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pm.parse("y ~ a + b + a:b + a:a + a:a:b"), "Only a square"),
        (lambda: pm.parse("y ~ a + b + c + a:b + a:b:c"), r"Add 'y ~ a:c \+ b:c'"),
        (lambda: pm.parse(THREE).removePath("B:M", "Y"), "all its lower terms"),
        (lambda: pm.sempls(THREE, survey(), interaction="orthogonal"), "'moments' or 'two_stage'"),
        (lambda: pm.simple_slopes(pm.sempls(THREE, survey()), at={"Y": [1]}), "'A' and 'B'"),
        (lambda: pm.simple_slopes(pm.sempls(THREE, survey()), at=range(50)), "limit is 1,000"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(pm.PathmodError, match=words):
        call()


def test_a_product_of_three_is_written_edited_and_selected_as_a_whole():
    model = pm.parse(THREE)
    assert pm.parse(str(model)) == model
    assert len(model.removePath("B:A:M", "Y").interactions) == 3
    with quietly():
        selection = pm.select_paths(pm.sempls(THREE, survey()), 0.1, 19, seed=1)
    products = [source for source, _ in selection.removed if ":" in source]
    assert products[0] == "M:A:B"


@pytest.mark.parametrize("operator", ["=~", "<~"])
def test_the_embedded_method_is_two_fits(operator):
    model = NESTED.replace("H =~", f"H {operator}")
    fit = pm.sempls(model, survey(), higher_order="embedded_two_stage", wscheme="path")
    first = pm.sempls(model, survey(), higher_order="repeated_indicators", wscheme="path")
    scores = first.factor_scores.drop(columns="H")
    second = pm.sempls(f"H {operator} A + B; M ~ H; Y ~ M", scores, wscheme="path")
    close(fit.pathCoeff(), second.pathCoeff(), 1e-7)
    close(fit.factor_scores[scores.columns], scores)
    assert "embedded two-stage" in " ".join(str(fit.summary()).split())


def test_the_embedded_method_goes_with_fixed_scores():
    options = {"higher_order": "embedded_two_stage"}
    fit = pm.sempls(NESTED + "Y ~ H + H:M", survey(), interaction="moments", **options)
    scores = pm.sempls(NESTED + "Y ~ H", survey(), **options).factor_scores
    by_scores = pm.sempls("M ~ H; Y ~ H + M + H:M", scores, interaction="moments")
    close(fit.pathCoeff(), by_scores.pathCoeff())
