"""What is read from a covariance-based fit: reliability, effects, scores, modifications."""

import json
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathmod as pm
from pathmod.cli import main
from tests.estimators.models import BLOCKS, GROUPS, KINDS, LABELLED, PATHS, fitted, of_kind
from tests.support import BASE, close, quietly, simulated, warned


@pytest.fixture
def data():
    return simulated("cbsem")


def test_reliability_and_validity(mobi):
    with quietly():
        fit = pm.cbsem(BASE, mobi)
    found, as_pls = fit.reliability(), pm.sempls(BASE, mobi)
    close(found["rho_c"], [0.728764, 0.776434, 0.585532], 1e-5)
    close(found["ave"], [0.355635, 0.537731, 0.386332], 1e-5)
    close(found["alpha"], as_pls.reliability()["alpha"])
    close(pm.dgrho(fit), np.column_stack([found["rho_c"], [5, 3, 3]]))
    close(pm.communality(fit)["communality"], found["ave"])
    for geometric in (False, True):
        close(fit.htmt(geometric), as_pls.htmt(geometric))
    table = fit.fornell_larcker(squared_correlations=True)
    close(table, fit.construct_correlations**2 + np.diag(found["ave"] - 1))
    close(fit.fornell_larcker() ** 2, table)


def test_correlated_errors_count_against_composite_reliability(data):
    fit = pm.cbsem(BLOCKS + "a1 ~~ a2", data)
    loadings = fit.outer_loadings["A"][:4]
    shared = fit.table["Standardised"]["a1 ~~ a2"] * np.sqrt((1 - loadings[:2] ** 2).prod())
    error = (1 - loadings**2).sum() + 2 * shared
    close(fit.reliability()["rho_c"]["A"], 1 / (1 + error / loadings.sum() ** 2))


def test_a_cross_loading_counts_as_a_loading(data):
    fit = pm.cbsem(BLOCKS + "A =~ b1", data)
    loadings = fit.outer_loadings["A"][:5]
    close(fit.reliability()["rho_c"]["A"], 1 / (1 + (1 - loadings**2).sum() / loadings.sum() ** 2))


def test_effects_are_products_and_sums_of_paths(data):
    fit = pm.cbsem(LABELLED, data)
    for column, standardised in (("Standardised", True), ("Estimate", False)):
        rows = fit.table[column]
        direct, indirect = rows["Y ~ A"], rows["ab"]
        close(
            fit.effects(standardised=standardised).loc["A -> Y"],
            [direct, indirect, direct + indirect],
        )
        close(
            fit.specific_indirect_effects(to="Y", standardised=standardised)["A -> B -> Y"],
            indirect,
        )
    close(fit.defined_parameters(), rows[["B ~ A", "Y ~ B", "ab"]])


def test_effects_go_round_a_loop_and_through_a_higher_order_factor():
    loop = fitted("b1 ~ y1 + b2; y1 ~ b1 + y2")
    rows = loop.table["Standardised"]
    close(
        loop.effects()["total"]["b2 -> b1"],
        rows["b1 ~ b2"] / (1 - rows["b1 ~ y1"] * rows["y1 ~ b1"]),
    )
    nested = fitted(BLOCKS + "H =~ A + B; H ~ age; Y ~ B + A")
    close(nested.effects()["total"]["age -> Y"], nested.construct_correlations["age"]["Y"])
    assert nested.reliability().loc["H"].isna().tolist() == [True, False, False]
    assert nested.htmt()["H"].isna().all()


@pytest.mark.parametrize("estimator", ["ml", "gls", "adf"])
@pytest.mark.parametrize("row", ["Y ~ A", "B ~~ Y", "a2 ~~ a3", "B =~ a4", "y1 ~~ y1"])
def test_a_modification_index_is_about_what_freeing_gains(data, estimator, row):
    left, op, right = row.split()
    free = fitted(f"{BLOCKS}B ~ A; Y ~ B; {row}", estimator=estimator)
    value = free.table["Estimate"][row]
    near = value - float(free.table["Std.Error"][row]) / 20
    fixed = fitted(f"{BLOCKS}B ~ A; Y ~ B; {left} {op} {near}*{right}", estimator=estimator)
    gain = fixed.fit_indices()["chi_square"] - free.fit_indices()["chi_square"]
    found = fixed.modification_indices().loc[row]
    np.testing.assert_allclose(found[["mi", "epc"]], [gain, value - near], rtol=0.25)


def test_the_candidates_are_identified_and_absent(data):
    found = pm.cbsem(BLOCKS + "B ~ A; Y ~ B", data, "mlr").modification_indices()
    assert {"Y ~ A", "A ~~ Y", "B =~ a1"} <= set(found.index)
    assert not {"A =~ a1", "A ~ B", "A ~~ B", "B ~ A"} & set(found.index)
    assert found["mi"].is_monotonic_decreasing and "not scaled" in str(found)
    assert pm.cbsem("A =~ a1 + a2 + a3", data).modification_indices().empty
    with pytest.raises(pm.OptionError, match="missing='fiml'"):
        fitted(BLOCKS, "cbsem_missing", missing="mean").modification_indices()


def test_scores_use_the_answers_that_a_row_has():
    data = simulated("cbsem_missing")
    data.loc[3, ["b1", "b2", "b3"]] = np.nan
    fit = pm.cbsem(BLOCKS, data, missing="fiml")
    bartlett, rows = fit.scores("Bartlett"), fit.table["Estimate"]
    assert bartlett.loc[3].isna().tolist() == [False, True, False] and fit.scores().notna().all(
        axis=None
    )
    for at in range(20):
        answers = data.loc[at, ["y1", "y2", "y3"]].dropna().astype(float)
        loadings, errors, means = (
            rows[[key.format(x) for x in answers.index]].to_numpy()
            for key in ("Y =~ {}", "{0} ~~ {0}", "{} ~ 1")
        )
        close(
            bartlett["Y"][at],
            (loadings / errors) @ (answers - means) / (loadings**2 / errors).sum(),
        )


def test_scores_of_lone_indicators_higher_orders_and_dask_tables(data):
    fit = pm.cbsem(BLOCKS + "Age =~ age", data)
    for method in ("regression", "bartlett"):
        close(fit.scores(method)["Age"], data["age"] - data["age"].mean(), 1e-8)
        lazy = pm.cbsem(fit.model, dd.from_pandas(data, npartitions=2), means=True).scores(method)
        assert_frame_equal(lazy.compute(), fit.scores(method), atol=1e-6)
    nested = pm.cbsem(BLOCKS + "H =~ A + B + Y", data)
    close(nested.scores()[list("ABY")], pm.cbsem(BLOCKS, data).scores(), 1e-6)
    with pytest.raises(pm.OptionError, match=r"'H'.* Use scores\('regression'\)"):
        nested.scores("bartlett")
    with pytest.raises(pm.DataError, match="needs the rows"):
        pm.cbsem(BLOCKS, cov=data.cov(numeric_only=True), n=450).scores()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_pickles_prints_draws_and_goes_into_a_report(kind, tmp_path):
    made = of_kind(kind)
    fit = pickle.loads(pickle.dumps(made))
    assert str(fit) == str(made) and fit.method_name in str(fit)
    shown = sum(
        len(table) for title, table in fit.summary().tables.items() if "Explained" not in title
    )
    assert shown == len(fit.table)
    text = pm.report(tmp_path / "fit.md", fit).read_text(encoding="utf-8")
    assert f"{fit.reliability()['rho_c'].iloc[-1]:.3f}" in text
    paths = [f"{x.path_coefficients['B']['A']:.3f}".rstrip("0") for x in fit.fits.values() or [fit]]
    assert f'"A" -> "B" [label="{" | ".join(paths)}"' in str(
        fit.pathDiagram(edge_labels="values", digits=3, rSquared=True)
    )


def test_a_comparison_has_a_row_for_each_group_and_weighs_only_like_fits(data):
    in_groups, pooled = pm.cbsem(PATHS, data, **GROUPS), pm.cbsem(PATHS, data, means=True)
    found = pm.compare_fits(groups=in_groups, pooled=pooled)
    assert found.table["groups"]["A -> B [old]"] == in_groups.path_coefficients["B"]["old", "A"]
    assert list(found.akaike_weights.index) == ["aic", "bic"]
    unlike, said = warned(lambda: pm.compare_fits(pooled, pm.cbsem(PATHS, data)))
    assert unlike.akaike_weights.empty and "means=True" in said
    with pytest.raises(pm.OptionError, match="use measurement_invariance"):
        pm.micom(pooled, "group")


@pytest.fixture
def run(tmp_path, capsys):
    def command(name, model, table, *flags):
        (tmp_path / "model.txt").write_text(model)
        table.to_csv(tmp_path / "data.csv", index=False)
        code = main([name, str(tmp_path / "model.txt"), str(tmp_path / "data.csv"), *flags])
        return code, *capsys.readouterr()

    return command


def test_cbsem_on_the_command_line(run, tmp_path):
    data = simulated("cbsem_missing").replace({"group": {"old": "2", "young": "1"}})
    flags = "--estimator mlr --missing fiml --by group --groups 2 --groups 1 --partial b2~1"
    more = "--equal loadings,intercepts --modification-indices --bootstrap 20 --seed 1 --json"
    files = "--report", str(tmp_path / "fit.xlsx"), "--diagram", str(tmp_path / "fit.dot")
    code, out, _ = run("cbsem", PATHS, data, *flags.split(), *more.split(), *files)
    fit, found = (
        fitted(PATHS, "cbsem_missing", estimator="mlr", missing="fiml", partial="b2 ~ 1", **GROUPS),
        json.loads(out),
    )
    assert code == 0 and found["groups"] == {"2": 222, "1": 228}
    close(found["parameters"]["1"]["A ~ 1"]["Std.Error"], fit.table["Std.Error"]["young", "A ~ 1"])
    close(list(found["fit_indices"].values()), fit.fit_indices())
    close(
        found["modification_indices"]["1"]["a3 ~~ a4"]["mi"],
        fit.modification_indices()["mi"]["young", "a3 ~~ a4"],
    )
    close(
        found["bootstrap"]["coefficients"]["2"]["B ~ A"]["Std.Error"],
        pm.bootsempls(fit, 20, seed=1).t["old", "B ~ A"].std(),
    )
    sheet = pd.read_excel(
        tmp_path / "fit.xlsx", "Reliability", engine="openpyxl", dtype={"group": str}
    )
    close(sheet[sheet["group"] == "1"]["ave"], fit.reliability()["ave"]["young"], 1e-7)
    assert "Groups: 2 | 1" in (tmp_path / "fit.dot").read_text()


def test_invariance_and_ordinal_items_on_the_command_line(run, data):
    out = run("cbsem", BLOCKS, data, "--by", "group", "--invariance", "--modification-indices")[1]
    assert (
        str(pm.measurement_invariance(BLOCKS, data, "group")) in out
        and "Modification indices" in out
    )
    items = simulated("cbsem_ordinal")
    code, _, said = run("cbsem", BLOCKS, items, "--estimator", "wlsmv")
    assert code == 1 and "--ordered for all" in said
    out = run("cbsem", BLOCKS, items, "--estimator", "wlsmv", "--ordered")[1]
    assert out.strip() == str(pm.cbsem(BLOCKS, items, "wlsmv", ordered=True))
    assert "ordinal but 'a3'" in " ".join(
        run("cbsem", BLOCKS, items, "--estimator", "wlsmv", "--ordered", "a1,a2")[1].split()
    )
    data.loc[data["group"] == "old", ["a2", "a3"]] *= -3
    code, out, _ = run("cbsem", BLOCKS, data, "--by", "group", "--invariance", "--maxit", "6")
    assert code == 3 and "Converged in" in out


def test_gsca_on_the_command_line(run, data):
    found, fit = json.loads(run("gsca", PATHS, data, "--json")[1]), pm.gsca(PATHS, data)
    close(found["fit_indices"]["afit"], fit.fit_indices()["afit"])
    out = run("gsca", PATHS, data, "--bootstrap", "20", "--seed", "1")[1]
    assert str(fit.summary()) in out and str(pm.bootsempls(fit, 20, seed=1).summary()) in out
