"""Intercepts, groups, and the tests between nested fits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathmod as pm
from tests.estimators.models import BLOCKS, GROUPS, ITEMS, PATHS, fitted
from tests.support import close, simulated, warned

TWO = "A =~ a1 + a2 + a3 + a4; B =~ b1 + b2 + b3\n"


@pytest.fixture
def data():
    return simulated("cbsem")


def df_of(fit):
    return fit.fit_indices()["df"]


@pytest.mark.parametrize("estimator", ["ml", "mlm", "mlr", "gls", "uls"])
def test_free_intercepts_change_nothing_but_the_srmr(data, estimator):
    plain, with_means = (pm.cbsem(PATHS, data, estimator, means=x) for x in (None, True))
    assert_frame_equal(plain.table, with_means.table.iloc[: len(plain.table)])
    rows = with_means.table.loc[[f"{x} ~ 1" for x in ITEMS]]
    close(rows["Estimate"], data[ITEMS].mean(), 1e-8)
    before, after = (fit.fit_indices() for fit in (plain, with_means))
    close(before.filter(regex="chi|df|rmsea"), after.filter(regex="chi|df|rmsea"), 1e-6)
    close(after["srmr"], before["srmr"] * np.sqrt(11 / 13), 1e-8)


def test_a_regression_has_the_intercept_of_least_squares_at_any_origin(data):
    data["year"] = 2000 + data["age"]
    table = pm.cbsem("y1 ~ 1 + year", data).table
    design = np.column_stack([np.ones(len(data)), data["year"]])
    slopes, (squares,), *_ = np.linalg.lstsq(design, data["y1"])
    errors = np.sqrt(squares / len(data) * np.linalg.inv(design.T @ design).diagonal())
    np.testing.assert_allclose(
        table.loc[["y1 ~ 1", "y1 ~ year"]].iloc[:, :2].T, [slopes, errors], 1e-6
    )


def test_a_growth_curve_has_the_means_of_its_rows_own_lines():
    rng, times = np.random.default_rng(1), np.arange(4)
    rows = (
        rng.normal(5, 1, (200, 1))
        + rng.normal(1, 0.5, (200, 1)) * times
        + rng.normal(size=(200, 4))
    )
    text = "I =~ 1*t0 + 1*t1 + 1*t2 + 1*t3; S =~ 0*t0 + 1*t1 + 2*t2 + 3*t3; I + S ~ 1"
    text += "".join(f"; t{at} ~~ e*t{at}; t{at} ~ 0*1" for at in times)
    table = pm.cbsem(text, pd.DataFrame(rows).add_prefix("t")).table
    close(table["Estimate"][["S ~ 1", "I ~ 1"]], np.polyfit(times, rows.mean(axis=0), 1), 1e-7)


@pytest.mark.parametrize("estimator", ["ml", "mlr", "gls", "uls", "adf"])
def test_groups_that_share_nothing_are_fits_of_their_own(data, estimator):
    whole = fitted(PATHS, by="group", estimator=estimator)
    total = 0
    for label, member in whole.fits.items():
        alone = fitted(
            PATHS, rows=(data["group"] == label).to_numpy(), estimator=estimator, means=True
        )
        total += alone.fit_indices()["chi_square"]
        assert member.N == alone.N
        for read in (
            lambda x: x.table.drop(columns=["Label", "t", "p"]),
            lambda x: x.path_coefficients,
            lambda x: x.outer_loadings,
            lambda x: x.implied_covariances,
            lambda x: x.rSquared(),
            lambda x: x.reliability(),
            lambda x: x.htmt(),
            lambda x: x.fornell_larcker(),
            lambda x: x.effects(),
            lambda x: x.specific_indirect_effects(),
        ):
            close(read(member), read(alone), 1e-6)
            close(read(whole).loc[label], read(alone), 1e-6)
        assert_frame_equal(member.scores(), alone.scores(), atol=1e-6)
        if estimator != "uls":
            own = alone.modification_indices()
            close(whole.modification_indices().loc[label].loc[own.index], own, 1e-4)
    close(whole.fit_indices()["chi_square"], total, 1e-6)


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("loadings", ["A =~ a2", "A =~ a3", "A =~ a4", "B =~ b2", "B =~ b3"]),
        ("regressions", ["y1 ~ A", "y1 ~ age", "y1 ~ y2"]),
        ("residuals", [f"{x} ~~ {x}" for x in ITEMS[:8]]),
        ("residual_covariances", ["a1 ~~ b1"]),
        ("factor_variances", ["A ~~ A", "B ~~ B"]),
        ("factor_covariances", ["A ~~ B"]),
    ],
)
def test_what_each_kind_makes_equal(kind, rows):
    fit = fitted(TWO + "y1 ~ A + age + y2; a1 ~~ b1", by="group", equal=kind)
    old, young = (fit.table.loc[label] for label in ("old", "young"))
    assert set(old.index[(old["Estimate"] == young["Estimate"]) & (old["Std.Error"] > 0)]) == set(
        rows
    )


def test_equal_intercepts_free_the_later_factor_means(data):
    scalar = pm.cbsem(TWO, data, **GROUPS)
    means = scalar.table["Estimate"].xs("A ~ 1", level=1)
    assert means["old"] == 0 < means["young"] and "the reference is 'old'" in " ".join(
        str(scalar).split()
    )
    turned = pm.cbsem(TWO, data, groups=["young", "old"], **GROUPS)
    close(turned.table["Estimate"]["old", "A ~ 1"], -means["young"], 1e-7)
    none = pm.cbsem(TWO, data, by="group", equal=["loadings", "intercepts", "means"])
    assert df_of(none) == df_of(scalar) + 2
    assert df_of(pm.cbsem(TWO + "A ~ 0*1", data, **GROUPS)) == df_of(scalar) + 1


def test_a_higher_order_factor_keeps_its_mean_at_zero(data):
    table = pm.measurement_invariance(BLOCKS + "H =~ A + B + Y", data, "group").table
    assert table["df_difference"].tolist()[1:] == [9, 7, 10]


def test_values_by_group_scale_a_factor_by_its_first_variance(data):
    text = TWO.replace("a1", "NA*a1") + "A ~~ c(1, NA)*A; A ~ c(0, NA)*1"
    by_variance, by_marker = (pm.cbsem(x, data, **GROUPS) for x in (text, TWO))
    close(
        by_variance.table["Standardised"],
        by_marker.table["Standardised"][by_variance.table.index],
        1e-6,
    )
    with pytest.warns(pm.PathmodWarning, match=r"'A ~~ c\(1, NA\)\*A'"):
        pm.cbsem(text.replace("c(1, NA)", "1"), data, **GROUPS)


def test_labels_by_group_enter_definitions_and_equalities(data):
    text = TWO + "B ~ c(p, q)*A; gap := p - q"
    free = pm.cbsem(text, data, by="group")
    paths = free.table.xs("B ~ A", level=1)
    gap = free.table.loc["", "gap"]
    close(
        gap.iloc[:2],
        [paths["Estimate"].iloc[0] - paths["Estimate"].iloc[1], np.hypot(*paths["Std.Error"])],
        1e-7,
    )
    shared = pm.cbsem(TWO + "B ~ A", data, by="group", equal="regressions").fit_indices()
    for tied in (text + "; p == q", text.replace("c(p, q)", "c('p', p)").replace("- q", "")):
        assert pm.parse(str(pm.parse(tied))) == pm.parse(tied)
        close(pm.cbsem(tied, data, by="group").fit_indices(), shared, 1e-6)
    lone, said = warned(lambda: pm.cbsem(TWO + "B ~ p*A", data, by="group"))
    assert "'c(p1, p2)*'" in said
    close(lone.fit_indices(), shared, 1e-6)
    for fixed in (text + "; q == 1/2", text.replace("c(p, q)", "c(p, q)*c(NA, 1/2)")):
        table = pm.cbsem(fixed, data, by="group").table["Estimate"]
        close(table[[("young", "B ~ A"), ("", "gap")]], [0.5, paths["Estimate"]["old"] - 0.5], 1e-6)


def test_rows_outside_the_groups_are_left_out(data):
    data["site"] = np.tile([2.0, 10.0, 7.0], 150)
    data.loc[:4, "site"] = np.nan
    data.index = data.index[::-1]
    with pytest.warns(pm.PathmodWarning, match="Left out 5 rows"):
        fit = pm.cbsem(TWO, data, by="site", groups=[10, 2], equal="loadings")
    kept = data[data["site"].isin([2, 10])]
    assert list(fit.fits) == [10, 2] and "296 rows of 450" in str(fit)
    assert fit.scores().index.equals(kept.index)
    assert_frame_equal(
        fit.table.loc[2], pm.cbsem(TWO, kept, by="site", equal="loadings").table.loc[2], atol=1e-6
    )


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        ("B ~ c(p, q, r)*A", {}, "3 parts, but there are 2 groups"),
        ("B ~ c(1, 2)*0.5*A", {}, "contradict"),
        ("B ~ c(p, q)*A", {"equal": "regressions"}, r"add partial=\['B ~ A'\]"),
        ("B ~ c(0, NA)*A", {"equal": "regressions"}, r"add partial=\['B ~ A'\]"),
        ("B ~ start(c(1, 2))*A", {}, "serves all groups"),
        ("", {"sampling_weights": "age"}, "sempls has cluster= and weights="),
        ("B ~ c(p, b1)*A", {}, "'b1' is used as a label"),
        ("A ~ 1", {}, "determine 'a1 ~ 1'.* 'A ~ 1'. Fix one"),
        ("A ~~ c(1, NA)*A; A =~ NA*a1", {}, "'A ~~ A' in group 'young'"),
        ("", {"equal": "lv.variances"}, "called 'factor_variances'"),
        ("", {"equal": "loading"}, "Did you mean 'loadings'"),
        ("", {"equal": "loadings", "partial": "A =~ a5"}, "no parameter"),
        ("", {"equal": "loadings", "partial": "A=~a1"}, "fixed to 1. Write another"),
        ("", {"equal": "loadings", "partial": "a2 ~ 1"}, "not among the loadings"),
        ("A =~ l*a2", {"equal": "loadings", "partial": "A =~ a2"}, "its label 'l'"),
        ("", {"partial": "A =~ a2"}, "equal=, which is not given"),
        ("", {"by": None, "equal": "loadings"}, "equal= needs by="),
        ("", {"means": False}, "Leave out means=False"),
        ("", {"groups": ["old"]}, "two groups or more"),
        ("", {"group": "group"}, "called by="),
        ("", {"group.equal": "loadings"}, "called equal="),
        ("", {"missing": "ml"}, "use missing='fiml'"),
        ("", {"estimator": "WLS"}, "estimator='adf'"),
    ],
)
def test_refusals(data, line, options, message):
    with pytest.raises(pm.PathmodError, match=message):
        pm.cbsem(TWO + line, data, **{"by": "group"} | options)


def test_what_is_wrong_with_one_group_is_told_by_its_name(data):
    young = data["group"] == "young"
    for table, message in [
        (data.assign(b2=data["b2"].mask(young, 3)), "'b2' is constant in group 'young'"),
        (
            data.assign(b2=data["b2"].mask(young, data["b1"])),
            "in group 'young'. The columns 'b1' and 'b2'",
        ),
        (pd.concat([data[young], data[~young][:7]]), "there are 7 for 7 in group 'old'"),
    ]:
        with pytest.raises(pm.DataError, match=message):
            pm.cbsem(TWO, table, by="group")
    with pytest.raises(pm.DataError, match="'b2' has no answer in group 'young'"):
        pm.cbsem(TWO, data.assign(b2=data["b2"].mask(young)), by="group", missing="fiml")
    summed = data.assign(b1=data["b1"].mask(young, data["b2"] + data["b3"] + data["age"] / 9))
    assert (
        "negative in group 'young': 'b1 ~~ b1'"
        in warned(lambda: pm.cbsem(TWO, summed, by="group"))[1]
    )
    assert "' in group '" in warned(lambda: pm.cbsem(TWO, data, by="group", maxit=1))[1]


def test_equalities_that_mislead_are_warned_of(data):
    assert (
        "Add 'loadings'" in warned(lambda: pm.cbsem(TWO, data, by="group", equal="intercepts"))[1]
    )
    assert "has none" in warned(lambda: pm.cbsem(TWO, data, by="group", equal="regressions"))[1]


def test_a_matrix_has_no_means_and_no_groups(data):
    for text, options in [
        (TWO + "a1 ~ 1", {}),
        (TWO, {"by": "group"}),
        (TWO, {"estimator": "mlr"}),
    ]:
        with pytest.raises(pm.OptionError, match=r"cov= has no .* Give the data"):
            pm.cbsem(text, cov=data[ITEMS].cov(), n=450, **options)


@pytest.mark.parametrize("options", [{}, {"estimator": "mlr", "missing": "fiml"}])
def test_invariance_is_four_fits_and_their_differences(options):
    data, partial = (
        simulated("cbsem_missing").dropna() if not options else simulated("cbsem_missing"),
        ["b2 ~ 1", "A =~ a3"],
    )
    found = pickle.loads(
        pickle.dumps(pm.measurement_invariance(TWO, data, "group", partial=partial, **options))
    )
    metric = pm.cbsem(TWO, data, by="group", equal="loadings", partial=partial[1], **options)
    scalar = pm.cbsem(TWO, data, partial=partial, **GROUPS, **options)
    assert_frame_equal(found.fits["scalar"].table, scalar.table)
    test = pm.chi_square_difference(scalar, metric)
    close(found.table.loc["scalar"].iloc[-3:], [test.statistic, test.df, test.p_value])
    assert "but for 'A =~ a3' and 'b2 ~ 1'" in " ".join(str(found).split())
    assert f"{test.statistic:.3f} on 4 df" in str(test)


def test_a_level_that_does_not_converge_has_no_tests(data):
    found, said = warned(lambda: pm.measurement_invariance(TWO, data, "group", maxit=1))
    assert found.table["p_value"].isna().all() and "No convergence" in said


def test_a_difference_needs_nested_fits_of_the_same_data(data):
    full, restricted = pm.cbsem(PATHS, data), PATHS.replace("B + A", "B")
    for other, message in [
        (pm.cbsem(restricted, data[1:]), "different data"),
        (pm.cbsem(restricted, data.assign(a1=2 * data["a1"])), "different data"),
        (pm.cbsem(restricted, data, "mlr"), "by ML and MLR"),
        (pm.cbsem(restricted, data, by="group"), "differ in their groups"),
        (pm.cbsem(TWO, data), "Only one of the models has 'y1'"),
        (pm.cbsem(BLOCKS, data), "neither restricts"),
        (pm.cbsem(restricted + "Y =~ e*y2 + e*y3; a1 ~~ a2", data), "not nested"),
        (pm.cbsem(PATHS, data, by="group").fits["old"], "all groups"),
        (fitted(restricted, maxit=1), "converged"),
        (pm.sempls(PATHS, data), "results of cbsem"),
    ]:
        with pytest.raises(pm.PathmodError, match=message):
            pm.chi_square_difference(full, other)
    with pytest.raises(pm.OptionError, match="ULS"):
        pm.chi_square_difference(*(pm.cbsem(x, data, "uls") for x in (PATHS, restricted)))


@pytest.mark.parametrize(
    "options", [{"estimator": "mlm"}, {"estimator": "wlsmv", "ordered": ITEMS[1:]}]
)
def test_a_difference_does_not_depend_on_how_the_models_are_written(options):
    restricted = BLOCKS + "B ~ A; Y ~ B"
    renamed = "Z =~ a3 + a2 + a1 + a4; X =~ b2 + b1 + b3; W =~ y1 + y2 + y3; Z ~ X; X ~ W"
    full, *others = (fitted(x, "cbsem_ordinal", **options) for x in (PATHS, restricted, renamed))
    close(*(pm.chi_square_difference(full, x).statistic for x in others), 1e-5)


@pytest.mark.parametrize("options", [{"estimator": "mlr"}, {"estimator": "wlsmv", "ordered": True}])
def test_against_a_saturated_model_the_difference_is_the_models_own_test(options):
    block = "A =~ a1 + a2 + a3"
    full, restricted = (
        fitted(block + x, "cbsem_ordinal", **options) for x in ("", "; A =~ 1*a2 + 1*a3")
    )
    close(
        pm.chi_square_difference(full, restricted).statistic,
        restricted.fit_indices()["chi_square_scaled"],
        1e-6,
    )
    assert (
        full.fit_indices()
        .filter(regex="scaled|robust")
        .drop("baseline_chi_square_scaled")
        .isna()
        .all()
    )


@pytest.mark.parametrize("reversed_", [["a1"], ["a1", "b2"], ["a2", "a3"]])
def test_groups_that_disagree_on_a_sign_have_one_minimum_however_it_is_written(data, reversed_):
    data.loc[data["group"] == "old", reversed_] *= -1
    texts = (TWO, TWO + "B ~ A", "A =~ a4 + a3 + a2 + a1; B =~ b3 + b2 + b1")
    fits = [warned(lambda x=x: pm.cbsem(x, data, by="group", equal="loadings"))[0] for x in texts]
    found = [fit.fit_indices()["chi_square"] for fit in fits]
    close(found, [min(found)] * 3, 1e-5)
    assert f"{reversed_[0]!r}" in next(x for x in fits[0].warnings if "coded alike" in x)


def test_a_predictor_far_from_zero_is_named_as_the_cause(data):
    model, dated = "y1 ~ day + a1", data.assign(day=2e8 + data["age"])
    assert "mean of 'day'" in warned(lambda: pm.cbsem(model, dated, by="group"))[1]
    assert pm.cbsem(model, dated.assign(day=dated["day"] - 2e8), by="group").converged


def test_a_group_that_loses_all_its_rows_is_named(data):
    data.loc[:40, ["group", "a2"]] = "mid", np.nan
    as_pls = warned(lambda: pm.sempls(PATHS, data))[0]
    for call in (
        lambda: pm.cbsem(TWO, data, by="group"),
        lambda: pm.micom(as_pls, data["group"], permutations=99, seed=1),
    ):
        assert "No row of the group 'mid' is left" in warned(call)[1]
    with pytest.raises(pm.DataError, match="'mid' is left"):
        warned(lambda: pm.cbsem(TWO, data, by="group", groups=["mid", "old"]))


def test_groups_may_be_true_and_false(data):
    fit = pm.cbsem(TWO, data, by=data["group"] == "old")
    close(fit.table.loc[True]["Estimate"], fit.fits[True].table["Estimate"])


@pytest.mark.parametrize(
    ("written", "exported"),
    [
        ("y ~ c(a, b)*x; a == 0", 'y ~ c("a","b")*x + c(0,NA)*x'),
        ("y ~ c(a, NA)*x", 'y ~ c("a","")*x + c(NA,NA)*x'),
        ("F =~ c(a, 2)*x + c(1, NA)*y", 'F =~ c("a","")*x + c(1,2)*x + c(1,NA)*y'),
    ],
)
def test_lavaan_gets_labels_and_values_apart(written, exported):
    assert pm.to_lavaan(written).strip() == exported


def test_a_factor_analysis_can_lose_a_factor():
    assert pm.removeLVs(BLOCKS, "Y") == pm.parse(TWO)
