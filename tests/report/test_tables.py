"""Every number of a journal's table is that of the fit's own method, or its lack is explained."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.combinations.kinds import PLAIN, survey
from tests.report.fits import COMPOSITES, FACTORS, FITS, bootstrap
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore::pathmod.PathmodWarning")
TESTS = ["Estimate", "Std.Error", "t", "p", "Lower", "Upper"]
WITH_COMPOSITES = ("mode_a_composite", "corrected_composite", "seminr")


def same(actual, expected):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), atol=1e-12)


def check_measures(fit, table, note):
    reliability, loadings = fit.reliability(), fit.outer_loadings
    listed = table.index.get_level_values("construct")
    assert all(name in listed or name in note for name in fit.model.latent)
    for (construct, item), row in zip(table.index, table.to_dict("records"), strict=True):
        same(row["loading"], loadings[construct][item])
        if np.isnan(row["ave"]):
            assert f"{construct} is formative" in note or f"{construct} has one" in note
        else:
            same([row[x] for x in reliability], reliability.loc[construct])


def check_discriminant(fit, table, note):
    for criterion, whole in ("HTMT", fit.htmt()), ("Fornell-Larcker", fit.fornell_larcker()):
        shown = table.loc[criterion]
        expected = whole.loc[shown.index, shown.columns].to_numpy()
        lost = np.isnan(shown.to_numpy())
        same(shown, np.where(lost, np.nan, expected))
        for pair in np.argwhere(lost & ~np.isnan(expected)):
            assert any(f"{name} is formative" in note for name in shown.index[pair])
    assert all(name in table or name in note for name in fit.model.latent)


@pytest.mark.parametrize("name", [x for x in COMPOSITES if x != "observed"])
def test_the_tables_of_composites(name):
    fit, boot = FITS[name].fit(), bootstrap(name)
    measures, distinct = pm.measurement_table(boot or fit), pm.discriminant_table(fit)
    check_measures(fit, measures.table, measures.note)
    check_discriminant(fit, distinct.table, distinct.note)
    weighted = "FORMATIVE" in FITS[name].traits and name != "repeated"
    assert ("weight" in measures.table) == (weighted or name in WITH_COMPOSITES)
    if "weight" in measures.table:
        rows, outer = measures.table.dropna(subset="weight"), fit.vif("outer")
        same(rows["weight"], [fit.outer_weights[x][item] for x, item in rows.index])
        same(rows["vif"], outer.set_index(["construct", outer.index])["vif"][rows.index])
        tests = boot.summary(of="weights").table
        arrows = [
            f"{y} -> {x}" if f"{y} -> {x}" in tests.index else f"{x} -> {y}" for x, y in rows.index
        ]
        same(rows[TESTS[1:]], tests.loc[arrows, TESTS[1:]])
    if name == "no_paths":
        return
    paths = pm.hypotheses_table(boot or fit)
    table, matrix, sizes = paths.table, fit.pathCoeff(), fit.f_squared()
    pairs = [arrow.split(" -> ") for arrow in table.index]
    assert len(pairs) == np.count_nonzero(matrix)
    same(table["Estimate"], [matrix[y][x] for x, y in pairs])
    same(table["r_squared"], [fit.explained_variance()["r_squared"][y] for _, y in pairs])
    expected = [sizes[y][x] for x, y in pairs]
    same(table.get("f_squared", np.full(len(pairs), np.nan)), expected)
    for (x, y), size in zip(pairs, expected, strict=True):
        assert size == size or f"{x} → {y}" in paths.note or "f² is left out" in paths.note
    if boot:
        same(table[TESTS], boot.summary(of="paths").table.loc[table.index, TESTS])
    assert ("p" in table) == bool(boot) == ("Without a bootstrap" not in paths.note)
    assert ("did not converge" in paths.note) == (not fit.converged)


@pytest.mark.parametrize("name", FACTORS)
def test_the_tables_of_cbsem(name):
    fit, boot = FITS[name].fit(), bootstrap(name)
    measures, distinct, paths = (
        f(fit) for f in (pm.measurement_table, pm.discriminant_table, pm.hypotheses_table)
    )
    resampled, expected = pm.hypotheses_table(boot).table, boot.summary(of="paths").table
    for group, own in fit.fits.items() or [(slice(None), fit)]:
        check_measures(own, measures.table.loc[group], measures.note)
        check_discriminant(own, distinct.table.loc[group], distinct.note)
        table = paths.table.loc[group].drop(["A -> M"] * (name == "cbsem"))
        pairs = [arrow.split(" -> ") for arrow in table.index]
        same(table[TESTS], own.parameters(True).loc[[f"{y} ~ {x}" for x, y in pairs], TESTS])
        same(table["r_squared"], [own.rSquared()["R-squared"][y] for _, y in pairs])
        same(*(x.loc[group].loc[table.index, TESTS] for x in (resampled, expected)))
        assert len(paths.table.loc[group]) == len(fit.model.paths)
    assert "f² is left out" in paths.note and fit._method.name in paths.note


@pytest.mark.parametrize("name", ["held", "cbsem"])
def test_a_fixed_path_has_no_test(name):
    paths = pm.hypotheses_table(bootstrap(name))
    assert paths.table.loc["A -> M", ["t", "p"]].isna().all()
    assert "No test is given for A → M" in paths.note and paths.table["p"].notna().any()


def test_reliability_stands_only_where_it_has_a_meaning():
    table = pm.measurement_table(FITS["seminr"].fit()).table
    assert table["ave"].groupby("construct").count().to_dict() == {"A": 4, "B": 0, "M": 3, "Y": 3}
    table = pm.measurement_table(FITS["single"].fit()).table
    assert np.isnan(table["alpha"]["S", "s"]) and "noise" not in table.index
    assert "squared correlations" in pm.discriminant_table(FITS["adanco"].fit()).note


def test_a_table_that_the_model_lacks_is_refused_alone_and_explained_in_a_report(tmp_path):
    for name, table, reason in (
        ("no_paths", pm.hypotheses_table, "has no paths"),
        ("observed", pm.measurement_table, "all variables are observed"),
        ("observed", pm.discriminant_table, "fewer than two constructs"),
    ):
        with pytest.raises(pm.OptionError, match=reason):
            table(FITS[name].fit())
        assert reason in pm.report(tmp_path / "r.md", FITS[name].fit()).read_text("utf-8")


def test_as_printed(ecsi, boot):
    paths = pm.hypotheses_table(boot)
    low, high = boot.summary(of="paths").table.loc["Expectation -> Value", ["Lower", "Upper"]]
    lines = [" ".join(line.split()) for line in repr(pickle.loads(pickle.dumps(paths))).split("\n")]
    assert lines[:2] == ["Hypotheses", "Path Estimate SE t p 95% CI f² R²"]
    assert lines[2].startswith("Image → Expectation 0.505") and " < .001 [" in lines[2]
    assert lines[4].endswith(f"[\N{MINUS SIGN}{-low:.3f}, {high:.3f}] 0.003 .345")
    assert "| *t* | *p* | 95% CI |" in pm.to_markdown(paths)
    assert r"\textit{Note.} \textit{N} = 250." in pm.to_latex(paths)
    assert "<i>p</i>" in paths._repr_html_()
    close(paths.summary().tables["Hypotheses"], paths.table)
    rows = pm.to_markdown(pm.discriminant_table(ecsi)).splitlines()
    assert r"| 2\. Expectation | .888 |  |  |  |  |  |  |" in rows
    assert r"| 2\. Expectation | .505 | .693 |  |  |  |  |  |" in rows
    assert "| Image |  | .723 | .740 | .819 | .478 |" in pm.to_markdown(pm.measurement_table(ecsi))


def test_other_intervals_set_the_table_and_the_methods(ecsi, boot, tmp_path):
    given = boot.summary("bc", 0.9, alternative="greater")
    total = boot.summary("basic", of="total_effects")
    close(pm.hypotheses_table(boot, given).table["Lower"], given.table["Lower"].tail(12).to_numpy())
    text = pm.report(tmp_path / "r.md", ecsi, boot, total, given).read_text("utf-8")
    assert pm.to_markdown(pm.hypotheses_table(boot, given)).partition("\n\n")[2] in text
    assert "| 90% CI |" in text and ", ∞) |" in text
    assert "For the paths, the resamples gave 90% bias-corrected intervals (a lower limit" in text
    assert "For a separate table of total effects" in text


def test_a_summary_of_cbsems_raw_rows_sets_the_standardised_table(tmp_path):
    boot = bootstrap("cbsem_groups")
    text = pm.report(tmp_path / "r.md", boot.fitted_model, boot, boot.summary("norm", 0.8))
    expected = pm.hypotheses_table(boot, boot.summary("norm", 0.8, "paths"))
    assert pm.to_markdown(expected).split("\n\n")[1] in text.read_text("utf-8")


@pytest.mark.parametrize("method", [pm.delta_method, pm.jackknife, pm.least_squares])
def test_intervals_without_a_bootstrap(method):
    intervals = method(FITS["plain"].fit())
    paths = pm.hypotheses_table(FITS["plain"].fit(), intervals)
    same(paths.table[TESTS], intervals.table[TESTS].tail(4))
    assert "bootstrap resamples" not in paths.note


def test_intervals_of_something_else_are_refused(ecsi, boot):
    other = pm.delta_method(pm.sempls(PLAIN, survey()[1:]))
    formed = bootstrap("formative")
    for call, words in (
        (lambda: pm.hypotheses_table(FITS["plain"].fit(), other), "not those of this fit's paths"),
        (lambda: pm.hypotheses_table(boot, boot.summary(of="f_squared")), "of='paths'"),
        (lambda: pm.measurement_table(formed, formed.summary(of="loadings")), "of='weights'"),
        (lambda: pm.measurement_table(boot, boot.summary()), "this table has none"),
        (lambda: pm.hypotheses_table(ecsi, boot), "in place of the fit"),
        (lambda: pm.discriminant_table(pd.DataFrame()), "takes a fit or its bootstrap"),
    ):
        with pytest.raises(pm.OptionError, match=words):
            call()
