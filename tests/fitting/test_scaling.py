"""Optimal scaling of nominal and ordinal indicators."""

import re

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.support import blocks, close, direct, quietly, same_fit, simulated, warned

MODEL = blocks("ABY") + "B ~ A; Y ~ A + B"
SCALING = dict.fromkeys(["a1", "a2", "b2", "y1"], "ordinal") | {"a3": "nominal"}


@pytest.fixture
def data():
    return simulated("scaling")


def fitted(data, text=MODEL, **options):
    with quietly():
        return pm.sempls(text, data, **{"scaling": SCALING, "tol": 1e-10} | options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (MODEL.replace("A =~", "A <~"), {"wscheme": "path"}),
        (MODEL + " + A:B", {}),
        (MODEL + " + A:B + A:A", {"interaction": "moments", "weights": np.arange(300) % 3 + 1}),
        (blocks("ABY") + "H <~ A + B; Y ~ H", {}),
        (MODEL + " + g + A:g", {"categorical": "g"}),
    ],
)
def test_all_else_is_plain_pls_on_the_quantified_columns(data, text, options):
    data["g"] = np.arange(300) % 3
    fit = fitted(data, text, **options)
    values = fit.quantifications()
    quantified = data.assign(
        **{x: values[x + "[" + data[x].astype(str) + "]"].to_numpy() for x in SCALING}
    )
    close(fit.data[list(SCALING)], quantified[list(SCALING)])
    plain = fitted(quantified, text, scaling=None, **options)
    same_fit(fit, plain, 1e-7)
    close(fit.factor_scores, plain.factor_scores, 1e-7)


def test_labels_and_their_order(data):
    words = pd.Categorical.from_codes(data.a1 - 1, ["no", "rare", "some", "often", "all"], True)
    relabelled = data.assign(a1=words, a2=data.a2**3, a3=data.a3.str[::-1])
    fit, expected = fitted(relabelled), fitted(data)
    same_fit(fit, expected, 1e-8)
    names = fit.quantifications()[["a1[often]", "a2[64]", "a3[bew]"]]
    close(names, expected.quantifications()[["a1[4]", "a2[4]", "a3[web]"]], 1e-8)


def test_a_resample_that_lacks_a_category(data):
    data.loc[0, "a1"] = 0
    fit, said = warned(lambda: pm.sempls(MODEL, data, scaling=SCALING, tol=1e-10))
    rows = np.array([np.arange(300), np.r_[1, 1:300]])
    with quietly():
        found = pm.bootsempls(fit, indices=rows).replicates("quantifications")
    assert "'a1' are '0' (1)" in said and np.isnan(found["a1[0]"][1])
    close(found.loc[0], fit.quantifications(), 1e-8)
    close(found.loc[1].dropna(), fitted(data.iloc[rows[1]]).quantifications(), 1e-8)


def test_resamples_of_a_nominal_block_keep_the_sign_of_the_fit(data):
    fit = fitted(data, scaling=dict.fromkeys(["a1", "a2", "a3"], "nominal"))
    with quietly():
        boot = pm.bootsempls(fit, 30, seed=1)
    assert (boot.replicates("paths")["A -> B"] / direct(fit)["A -> B"]).between(0.7, 1.4).all()
    assert (boot.outer_weights.filter(like="a") > 0).all(axis=None)


def test_a_dominant_item_turns_the_values_of_a_nominal_one(data):
    scaling = {"b2": "ordinal", "b1": "nominal", "a3": "nominal"}
    usual, turned = (fitted(data, scaling=scaling, dominant=x) for x in (None, "b2"))
    close(
        turned.quantifications().filter(like="b1"), -usual.quantifications().filter(like="b1"), 1e-8
    )
    close(turned.outer_weights["B"][3:6], usual.outer_weights["B"][3:6] * [1, -1, -1], 1e-8)


def test_a_new_row_with_an_unseen_category_has_no_score(data):
    fit, new = (
        fitted(data),
        data.head(3).assign(a3=[data.a3[0], "fax", "web"], a1=[data.a1[0], 1, 9]),
    )
    predicted, said = warned(lambda: fit.predict(new)["Y"])
    close(predicted, [fit.predict(total=True)["Y"][0], np.nan, np.nan])
    assert "'fax' in 'a3'" in said and "'9' in 'a1'" in said
    with pytest.raises(pm.OptionError, match="no original units"):
        fit.predict(new, "MVs", "original")


def test_one_word_scales_every_item_and_the_summary_warns(data, tmp_path):
    fit = fitted(data, "A =~ a1 + a3; Y =~ y1 + y2; Y ~ A", scaling="nominal")
    text = pm.report(tmp_path / "report.md", fit).read_text(encoding="utf-8")
    assert len(fit.quantifications()) == 19 and "fits noise" in text and "web" in text


def test_no_convergence_is_told(data):
    fit = fitted(data, maxit=3)
    assert not fit.converged and "No convergence after 3 iterations" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scaling": {"y3": "ordinal", "a3": "nominal"}}, "the limit is 30"),
        ({"scaling": {"a3": "ordinal"}}, "holds text"),
        ({"scaling": "interval"}, "'numeric'"),
        ({"scaling": {"z": "ordinal"}}, "no column of the model"),
        ({"consistent": True}, "consistent=True"),
        ({"method": "polychoric"}, "method='polychoric'"),
        ({"scaled": False}, "scaled=False"),
        ({"missing": "mean"}, "missing='mean'"),
        ({"modes": "unit"}, "Modes A and B"),
        ({"dominant": "a3"}, "no direction"),
        ({"text": MODEL + " + A:B", "interaction": "product_indicator"}, "product_indicator"),
    ],
)
def test_what_is_refused(data, options, words):
    with pytest.raises(pm.PathmodError, match=re.escape(words)):
        fitted(data, **options)


@pytest.mark.parametrize("analysis", [lambda fit: pm.bootsempls(fit, 20, seed=1), pm.jackknife])
def test_tests_against_zero_are_doubted(analysis):
    fit = pm.sempls("y1 ~ a3", simulated("scaling")[:80], scaling={"a3": "nominal"})
    with pytest.warns(pm.PathmodWarning, match="find a path where there is none"):
        analysis(fit)


def test_two_weakly_related_blocks_do_not_swap_optima_for_ever():
    population = "A =~ 0.7*a1 + 0.8*a2 + 0.9*a3; B =~ 0.7*b1 + 0.8*b2 + 0.9*b3; B ~ 0*A"
    for seed in range(12):
        data = pm.simulate(population, 200, cuts=[-1, -0.5, 0, 0.5, 1], seed=seed)
        fit = pm.sempls(blocks("AB") + "B ~ A", data, scaling="ordinal")
        with_b = fit.cross_loadings["B"][["a1", "a2", "a3"]].to_numpy()
        ratios = fit.outer_weights["A"][["a1", "a2", "a3"]] / with_b
        assert fit.converged and np.ptp(ratios) < 1e-4  # Mode A's fixed point
