"""Fixed, equal and bounded paths and weights."""

import re

import numpy as np
import pytest

import pathmod as pm
from tests.support import blocks, close, direct, quietly, same_fit, simulated, warned

BLOCKS = blocks("ABCYW")
FREE = BLOCKS + "Y ~ A + B + C; W ~ Y + A"


def fitted(text, **options):
    with quietly():
        return pm.sempls(text, simulated("moderated"), **options)


def unexplained(fit, target, fixed, *columns):
    """Of least squares on the scores, after the ``fixed`` part."""
    scores = fit.factor_scores
    design, rest = (
        np.column_stack([scores.eval(x) for x in columns]),
        scores.eval(f"{target} - {fixed}"),
    )
    return np.var(rest - design @ np.linalg.lstsq(design, rest)[0], ddof=1)


def test_f_squared_keeps_the_other_constraints():
    fit = fitted(BLOCKS + "Y ~ 0.25*A + e*B + e*C + W")
    full, without = (
        unexplained(fit, "Y", "0.25*A", "B + C", "W"),
        unexplained(fit, "Y", "0.25*A", "B + C"),
    )
    close(fit.rSquared().loc["Y"], 1 - full)
    close(fit.f_squared()["Y"][["A", "B", "C", "W"]], [np.nan] * 3 + [(without - full) / full])
    close(fit.explained_variance()["r_squared_adjusted"], 1 - full * 479 / 477)
    assert fit.r_squared_contributions()["Y"].isna().all()


def test_a_constraint_that_costs_nothing_changes_nothing():
    free = fitted(FREE)
    for text in (f"{direct(free)['A -> Y']:.15f}*A + B", "lower(-1)*A + upper(2/3)*B"):
        fit = fitted(FREE.replace("A + B", text))
        same_fit(fit, free)
    close(fit.f_squared(), free.f_squared())
    assert not fit.warnings


@pytest.mark.parametrize(
    ("text", "added"),
    [
        (FREE.replace("A + B + C", "0.2*A + e*B + e*C"), 2),
        (FREE.replace("A + B + C", "e*A + e*B + e*C").replace("Y + A", "e*Y + A"), 3),
        (FREE.replace("A + B + C", "a*A + b*B + C") + "; a == b; b == 0.2", 2),
        (FREE.replace("A + B", "lower(0)*A + B"), 0),
    ],
)
def test_each_value_and_equality_adds_a_degree_of_freedom(text, added):
    found = fitted(text).fit_indices() - fitted(FREE).fit_indices()
    assert (found["df"], found["df_saturated"]) == (added, 0)


@pytest.mark.parametrize(("block", "added"), [("1*a1 + 2*a2 + 3*a3", 2), ("e*a1 + e*a2 + a3", 1)])
def test_so_does_each_on_weights(block, added):
    texts = (FREE.replace("=~ a1 + a2 + a3", f"<~ {x}") for x in (block, "a1 + a2 + a3"))
    constrained, free = (fitted(text).fit_indices()["df"] for text in texts)
    assert constrained - free == added


@pytest.mark.parametrize("options", [{}, {"consistent": True}, {"interaction": "orthogonal"}])
def test_a_product_is_constrained_as_it_is_reported(options):
    text = blocks("ABY") + "Y ~ e*A + B + e*A:B + 0.1*A:A"
    with quietly():
        paths = pm.bootsempls(fit := fitted(text, **options), 5, seed=1).replicates("paths")
    assert direct(fit)["A:A -> Y"] == 0.1 and (paths["A:A -> Y"] == 0.1).all()
    close(paths["A -> Y"], paths["A:B -> Y"])


def test_fixed_and_bound_paths_have_no_test():
    text = FREE.replace("A + B + C", "upper(0.2)*A + 0.3*B + C")
    fit, said = warned(lambda: pm.sempls(text, simulated("moderated")))
    assert "A bound binds for 'A -> Y':" in said and "at most 0.2" in repr(fit.summary())
    boot, said = warned(lambda: pm.bootsempls(fit, 50, seed=1))
    share = (boot.replicates("paths")["A -> Y"] == 0.2).mean()
    assert f"'A -> Y' ({share:.0%})" in said and share > 0.9
    table = boot.summary(of="paths").table
    assert table.loc["B -> Y", ["Lower", "Upper", "p"]].isna().all()
    assert np.isnan(table["p"]["A -> Y"]) and table["p"]["C -> Y"] < 0.05


def test_one_weight_can_be_bounded():
    """At its bound, it is as if the indicator were not there."""
    rest = blocks("YW") + "W ~ K + Y; K <~ a1 + a2 + "
    fit, without = fitted(rest + "lower(0)*c1 + c2"), fitted(rest + "c2")
    assert fit.outer_weights["K"]["c1"] == 0 > fit.outer_weights["K"]["c2"]
    close(direct(fit), direct(without), 1e-6)


@pytest.mark.parametrize("method", ["LoadingProducts", "IndividualSignChanges", "Standard"])
@pytest.mark.parametrize("block", ["-1*a1 + -2*a2", "-3*a1"])
def test_given_weights_are_never_negated(block, method):
    fit = fitted(blocks("Y") + f"K <~ {block}; Y ~ K", conventions={"signs": "majority"})
    weights = pm.bootsempls(fit, 20, method=method, seed=1).outer_weights.filter(like="a")
    assert direct(fit).item() < 0 and (weights < 0).all(axis=None)
    close(weights.iloc[:, -1] / weights["a1"], np.full(20, weights.shape[1]))


def test_weights_of_components_can_be_given():
    fit = fitted(blocks("ABY") + "H <~ 1*A + 3*B; Y ~ H")
    scores = fit.factor_scores
    close(scores["H"].corr(scores["A"] + 3 * scores["B"]), 1)


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        ("Y ~ lower(0.5)*A + upper(0.2)*A", {}, "no value lies between"),
        ("Y ~ 0.1*A + lower(0.2)*A", {}, "outside its bounds"),
        ("Y ~ e*A + 0.1*A + e*B + 0.2*B", {}, "two different values"),
        ("Y ~ 0.2*A + W; W ~ Y + B", {}, "feedback loop"),
        ("Y ~ 0.2*A; A ~ B", {"instruments": {"A -> Y": "B"}}, "instruments="),
        ("Y ~ 0.2*A + B", {"structural": ("pls", 1)}, "constraints on paths"),
        ("Y ~ K; K <~ 1*x + z", {}, "'z' has none"),
        ("Y ~ K; K <~ 0*x + 0*z", {}, "are 0"),
        ("Y ~ K; K <~ upper(1)*x + z", {}, "lower(0) is the only bound"),
        ("Y ~ K; K <~ e*x + z; Y ~ e*A", {}, "these two estimates"),
        ("Y ~ K + L; K <~ e*x + z; L <~ e*u + v", {}, "these two estimates"),
        ("Y ~ K; K =~ 1*x + z", {}, "only sets the scale"),
        ("Y ~ K; K =~ e*x + e*z", {}, "these two estimates"),
        ("Y ~ K; K <~ e*x + e*z; K =~ u", {}, "'<~' alone"),
        ("Y ~ K; K <~ 1*x + 2*z", {"dominant": "x"}, "fix its sign"),
        ("Y ~ K; K <~ x + z", {"dominant": "x", "modes": "nonnegative"}, "fix its sign"),
        ("Y ~ K; K <~ 1*x + 2*z", {"modes": "A"}, "out of modes="),
        ("Y ~ K; K <~ 1*x + 2*z", {"scaled": False}, "scaled=True"),
        ("Y ~ K; K <~ 1*x + -1*z", {"sum1": True}, "cannot sum to 1"),
    ],
)
def test_what_is_refused(lines, options, words):
    data = simulated("moderated").set_axis([*"ABWYxzuv", *range(10)], axis=1)
    with pytest.raises(pm.PathmodError, match=re.escape(words)):
        pm.sempls(lines, data, **options)


@pytest.mark.parametrize("line", ["Y ~ 0.2*A", "Y ~ e*A + e*B", "Y ~ A; K <~ 1*c1 + 2*c2; Y ~ K"])
def test_gsca_takes_none(line):
    with pytest.raises(pm.ModelError, match="GSCA cannot"):
        pm.gsca(blocks("ABY") + line + "; B ~ A", simulated("moderated"))


def test_the_reduced_form_after_a_constraint():
    fit = pm.sempls("y1 ~ 0.9*a1 + b1; w1 ~ y1; c1 ~ a1", simulated("moderated"))
    found, scores = fit.explained_variance(), fit.factor_scores
    close(found["r_squared_reduced_form"][["y1", "c1"]], found["r_squared"][["y1", "c1"]])
    predicted = scores[["a1", "b1"]] @ fit.total_effects["w1"][["a1", "b1"]]
    close(found["r_squared_reduced_form"]["w1"], 1 - (scores["w1"] - predicted).var())


@pytest.mark.parametrize(("bound", "tests"), [(0.6, 0), (-1, 3)])
def test_no_effect_is_tested_through_a_binding_bound(bound, tests):
    with quietly():
        fit = pm.sempls(f"y1 ~ lower({bound})*a1; w1 ~ y1", simulated("moderated"))
        table = pm.bootsempls(fit, 30, seed=1).summary(of="total_effects").table
    assert table.get("p", table["Lower"] * np.nan).count() == tests
