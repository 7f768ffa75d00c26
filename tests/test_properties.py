"""Seeded property tests."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pathmod as pm
from tests.support import close, quietly, seeded, with_gaps

MOBI = pm.datasets.mobi()
MIXED = pm.datasets.ECSI.replace("Quality =~", "Quality <~")
PIECES = [
    *"+-*/^:;,()?`'\"#!~=<>|\n ",
    "=~",
    "<~",
    "~~",
    ":=",
    "A",
    "B",
    "x",
    "A.B",
    "1",
    ".5",
    "NA",
]
PIECES += [
    "label",
    "start",
    "c",
    "sqrt",
    "A =~ x",
    "B ~ a*A",
    "t := a",
    "==",
    "a",
    " BY ",
    " ON ",
    "@",
    "[",
]


@seeded(25)
@given(st.integers(0, 2**32), st.sampled_from(["centroid", "factorial", "path"]))
def test_order_and_units_change_nothing(seed, scheme):
    rng = np.random.default_rng(seed)
    text = "\n".join(rng.permutation(MIXED.split("\n")))
    data = (MOBI + rng.normal(0, 100, 24)) * 10.0 ** rng.uniform(-150, 150, 24)
    shuffled = pm.sempls(text, data.iloc[rng.permutation(250), rng.permutation(24)], wscheme=scheme)
    plain = pm.sempls(MIXED, MOBI, wscheme=scheme)
    pd.testing.assert_frame_equal(shuffled.coef(), plain.coef(), rtol=0, atol=1e-10)
    close(shuffled.factor_scores.sort_index(), plain.factor_scores, 1e-9)


@seeded(600)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_any_text_gives_a_model_or_a_model_error(text):
    try:
        model = pm.parse(text)
    except pm.ModelError:
        return
    assert pm.parse(str(model)) == model


@seeded(100)
@given(st.lists(st.text(min_size=1, max_size=6), min_size=4, max_size=4, unique=True))
def test_any_names_survive_the_round_trip(names):
    a, b, x, y = names
    try:
        model = pm.plsm(None, [(a, b)], [(a, x), (y, b)])
    except pm.ModelError:
        return
    assert pm.parse(str(model)) == model


OPTIONS = [
    {},
    {"wscheme": "path", "sum1": True},
    {"scaled": False},
    {"consistent": True},
    {"pairwise": True},
    {"method": "spearman", "missing": "mean"},
    {"method": "kendall", "pairwise": True},
    {"method": "polychoric"},
    {"modes": {"A": ("pls", 2), "B": "pca"}},
    *({"missing": treatment} for treatment in ("mean", "pairwise_matrix", "em")),
]
DAMAGE = ["gap", "gaps", "inf", "constant", "copy", "huge", "tiny", "outlier", "binary"]


@seeded(300)
@given(
    st.integers(0, 2**32),
    st.integers(0, 14),
    st.lists(st.tuples(st.sampled_from(DAMAGE), st.integers(0, 4)), max_size=4),
    st.sampled_from(["", "; c ~ A:B"]),
    st.sampled_from(["=~", "<~"]),
    st.sampled_from(OPTIONS),
)
def test_any_table_gives_finite_results_or_an_error(seed, rows, damage, term, operator, options):
    rng = np.random.default_rng(seed)
    values = np.round(rng.normal(size=(5, rows)) + rng.normal(size=rows), 1)
    for kind, at in damage:
        column, first = values[at], np.arange(rows) == 0
        with np.errstate(all="ignore"):
            values[at] = {
                "gap": np.where(first, np.nan, column),
                "gaps": np.where(rng.random(rows) < 0.5, np.nan, column),
                "inf": np.where(first, np.inf, column),
                "constant": 0.1,
                "copy": -values[at - 1],
                "huge": column * 1e300,
                "tiny": column * 1e-300,
                "outlier": np.where(first, 1e200, column),
                "binary": column > 0,
            }[kind]
    data = pd.DataFrame(values.T, columns=["a1", "a2", "b1", "b2", "c"])
    text = f"A {operator} a1 + a2; B =~ b1 + b2; B ~ A; c ~ A + B{term}"
    with quietly(), contextlib.suppress(pm.PathmodError):
        fit = pm.sempls(text, data, maxit=30, **options)
        assert np.isfinite(fit.coef()["Estimate"]).all()
        assert np.isfinite(fit.plsLoadings()).all(axis=None)
        assert np.isfinite(fit.rSquared().loc[["B", "c"]]).all(axis=None)
        assert "Paths" in repr(fit.summary())


SMALL = """Image =~ IMAG1 + IMAG2 + IMAG3 + IMAG4; Value =~ PERV1 + PERV2
    Sat =~ CUSA1 + CUSA2 + CUSA3; Loy =~ CUSL1 + CUSL3\n"""
CHAIN, NESTED = SMALL + "Sat ~ Image + Value; Loy ~ Sat\n", SMALL + "Sat ~ H; Loy ~ Sat\n"
FITS = [
    (CHAIN, {}),
    (CHAIN.replace("=~", "<~"), {"wscheme": "path"}),
    (CHAIN, {"consistent": True}),
    (CHAIN + "Sat ~ Image:Value; Loy ~ Sat:Sat", {}),
    (CHAIN + "Loy ~ Value + Sat:Value", {"interaction": "product_indicator", "missing": "mean"}),
    (CHAIN + "Loy ~ Value + Sat:Value", {"interaction": "orthogonal"}),
    (NESTED + "H <~ Image + Value", {"missing": "mean_once"}),
    (NESTED + "H =~ Image + Value; Loy ~ Value", {"wscheme": "factorial"}),
    (NESTED + "H =~ Image + Value", {"higher_order": "repeated_indicators"}),
]


@pytest.mark.parametrize(("model", "options"), FITS)
@seeded(6)
@given(st.sets(st.sampled_from(pm.parse(CHAIN).manifest), min_size=1))
def test_reversing_items_changes_no_standard_error_of_a_path(model, options, items):
    turned = MOBI.assign(**{name: 11 - MOBI[name] for name in items})
    # From ones, a weak product leaves the centroid scheme two solutions, as the manual says.
    start = "old" if "Sat:Sat" in model else "ones"
    with quietly():
        fits = [pm.sempls(model, x, **options) for x in (MOBI, turned)]
        boots = [pm.bootsempls(fit, 60, start, seed=1) for fit in fits]
        before, after = (boot.summary(of="paths").table for boot in boots)
    close(after["Estimate"].abs(), before["Estimate"].abs(), 1e-6)
    close(after["Std.Error"], before["Std.Error"], 1e-6)


@pytest.mark.parametrize(("model", "options"), FITS)
@seeded(5)
@given(st.lists(st.integers(0, 249), min_size=1, max_size=8), st.booleans())
def test_predictions_of_some_rows_are_those_rows_of_the_whole(model, options, rows, as_text):
    data = with_gaps(MOBI, 0.02)
    data["IMAG1"] = pd.cut(data["IMAG1"], [0, 6, 8, 10], labels=["low", "mid", "high"])
    labels = data["IMAG1"].cat.remove_unused_categories().iloc[rows].cat.remove_unused_categories()
    some = data.iloc[rows].assign(IMAG1=(labels.astype(object) if as_text else labels).array)
    with quietly():
        fit = pm.sempls(model, data, **options)
        whole = fit.predict(data, "MVs", "original")
        close(fit.predict(some, "MVs", "original"), whole.iloc[rows])
        own = fit.predict(what="MVs", scale="original", total=True)
    close(whole.loc[own.index], own)
