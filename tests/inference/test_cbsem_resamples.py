"""The bootstrap and the Bollen-Stine test of covariance-based fits."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import pathmod as pm
from pathmod.estimators.covariance.refits import Refits
from pathmod.resampling.draws import RandomDraws
from pathmod.resampling.intervals import acceleration
from tests.estimators.models import BLOCKS, GROUPS, KINDS, LABELLED, PATHS, fitted, of_kind, of_rows
from tests.support import BASE, close, quietly, simulated, warned


def pairs(table, sign):
    """A table's cells by their arrows, as a bootstrap names them."""
    return {f"{row} {sign} {column}": table[column][row] for row in table.index for column in table}


NAMED = {
    "paths": lambda x: pairs(x.path_coefficients, "->"),
    "loadings": lambda x: pairs(x.outer_loadings.T, "->"),
    "total_effects": lambda x: x.effects()["total"],
    "indirect_effects": lambda x: x.effects()["indirect"],
    "specific_indirect_effects": lambda x: x.specific_indirect_effects(),
    "r_squared": lambda x: x.rSquared()["R-squared"],
    "construct_correlations": lambda x: pairs(x.construct_correlations, "<->"),
    "htmt": lambda x: pairs(x.htmt(), "<->"),
    "htmt2": lambda x: pairs(x.htmt(True), "<->"),
    "reliability": lambda x: {
        name.replace(" :", ":"): y for name, y in pairs(x.reliability(), ":").items()
    },
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_resample_is_a_fresh_fit_to_its_rows(kind):
    fit = of_kind(kind)
    with quietly():
        boot = pickle.loads(pickle.dumps(pm.bootsempls(fit, 3, seed=1)))
    fresh = of_rows(kind, boot.bootIndices[2])
    assert fresh._sizes == fit._sizes
    close(boot.t.iloc[2], fresh.table["Estimate"], 1e-5)
    close(boot.replicates("standardised").iloc[2], fresh.table["Standardised"], 1e-5)
    close(boot.replicates(lambda x: x.fit_indices()).iloc[2], fresh.fit_indices().dropna(), 1e-3)
    for of, read in NAMED.items():
        found = boot.replicates(of).iloc[2]
        for label, member in fresh.fits.items() or [(None, fresh)]:
            own = found if label is None else found[label]
            close(own, pd.Series(read(member))[own.index], 1e-5)


def test_hard_resamples_get_the_full_search(mobi):
    with quietly():
        fit = pm.cbsem(BASE, mobi[:60])
        boot, said = warned(lambda: pm.bootsempls(fit, 40, seed=2))
        fresh = [pm.cbsem(BASE, mobi.iloc[rows]) for rows in boot.bootIndices]
    close(
        boot.replicates(lambda x: x.fit_indices()["chi_square"]).iloc[:, 0],
        [x.fit_indices()["chi_square"] for x in fresh],
        1e-6,
    )
    improper = sum("inadmissible" in " ".join(x.warnings) for x in fresh)
    assert boot.inadmissible == improper > 0 and f"{improper} of" in said
    with quietly():
        dropped, redrawn = (
            pm.bootsempls(fit, 40, seed=2, inadmissible=x) for x in ("drop", "redraw")
        )
    assert (dropped.nboot, redrawn.nboot) == (40 - improper, 40)
    assert (redrawn.t.filter(regex=r"(\w+) ~~ \1$") > 0).all(axis=None)


def test_failed_resamples_are_counted_by_their_cause():
    data = simulated("cbsem")[:80].assign(rare=[1] + [0] * 79)
    boot, said = warned(lambda: pm.bootsempls(pm.cbsem("y1 ~ a1 + rare", data), 30, seed=1))
    assert (
        boot.nboot == 30
        and list(boot.failures.index) == ["'rare' is constant"]
        and "redrawn" in said
    )
    assert (boot.tryErrorIndices != 0).all()


def test_a_resample_without_a_category_is_the_fit_without_it():
    data = simulated("cbsem_ordinal")
    data.loc[0, "a1"] = 5
    fit, rows = pm.cbsem(BLOCKS, data, "wlsmv", ordered=True), np.r_[1, 1:450]
    boot = pm.bootsempls(fit, indices=[rows, rows[::-1]])
    fresh = pm.cbsem(BLOCKS, data.iloc[rows], "wlsmv", ordered=True).table["Estimate"]
    close(boot.t.iloc[0][fresh.index], fresh, 1e-5)
    assert boot.t["a1 | t4"].isna().all()


def test_results_do_not_depend_on_chunks_or_threads(monkeypatch):
    fit = of_kind("mlr in groups")
    expected = pm.bootsempls(fit, 40, seed=1).t
    monkeypatch.setattr(Refits, "chunk", 7)
    with ThreadPoolExecutor(2) as pool:
        close(fit.bootsempls(40, seed=1, executor=pool).t, expected, 1e-9)


def test_strata_lie_within_the_groups():
    data, fit = simulated("cbsem"), fitted(BLOCKS, by="group")
    strata = data["age"] > 0
    for rows in pm.bootsempls(fit, 3, seed=1, strata=strata).bootIndices:
        assert (
            pd.crosstab(data["group"].to_numpy()[rows], strata.to_numpy()[rows]).to_numpy().tolist()
            == pd.crosstab(data["group"], strata).to_numpy().tolist()
        )


def test_bca_rests_on_the_fits_without_each_row():
    data = simulated("cbsem")[:25]
    model = "b1 ~ a*a1; y1 ~ b*b1; ab := a*b"
    boot = pm.bootsempls(pm.cbsem(model, data), 200, seed=1)
    without = np.array([pm.cbsem(model, data.drop(at)).defined_parameters() for at in data.index])
    close(boot._acceleration("defined_parameters"), acceleration(without.T), 1e-5)
    with quietly():
        assert boot.summary("bca", of="defined_parameters").table.notna().all(axis=None)


def test_a_factor_that_its_variance_scales_keeps_its_sign():
    fit = fitted(PATHS.replace("a1", "NA*a1") + "A ~~ 1*A; A ~ 1; a1 ~ 0*1")
    point, structure = fit._minimum.point, fit._specification.structure
    factor = fit._specification.numbers["A"]
    signs = np.where((structure.sources == factor) != (structure.targets == factor), -1, 1)
    turned = structure.at(np.array([structure.averaged(point.values * x) for x in (signs, 1)]))
    close(turned.implied[0], point.implied)
    parameters, reversed_ = Refits.of(fit, "").aligned(turned)
    close(parameters, [point.parameters] * 2)
    assert reversed_.tolist() == [[True, False], [False, False], [False, False]]


def test_a_dask_table_gives_about_the_same_errors():
    data = simulated("cbsem")
    tables = (data, dd.from_pandas(data, npartitions=2))
    errors = [
        pm.bootsempls(pm.cbsem(PATHS, x), 600, seed=1).summary(of="htmt").table["Std.Error"]
        for x in tables
    ]
    np.testing.assert_allclose(*errors, rtol=0.15)


@pytest.mark.filterwarnings("ignore:p and the interval")
def test_plots_diagrams_and_reports(pyplot, tmp_path):
    fit = fitted(BLOCKS + "B ~ A; Y ~ B + A + age; A ~~ age", **GROUPS)
    boot = pm.bootsempls(fit, 60, seed=1)
    assert "old A -> B" in [x.get_text() for x in boot.plot().axes[0].get_yticklabels()]
    without_paths = pm.bootsempls(fitted(BLOCKS), 20, seed=1)
    assert (
        len(without_paths.plot().axes[0].get_yticklabels()) == 10
        and without_paths.densityplot().axes
    )
    assert "young Y ~ A" in [x.get_text() for x in boot.parallelplot().axes[0].get_yticklabels()]
    low, high = boot.summary(of="paths").table.loc[("young", "A -> B"), ["Lower", "Upper"]]
    assert f" | [{low:.2f}, {high:.2f}]" in str(boot.pathDiagram(edge_labels="intervals"))
    text = pm.report(tmp_path / "fit.html", fit, boot, pm.fit_test(fit, 40, seed=1)).read_text()
    assert "Bootstrap of standardised paths" in text and "Bollen-Stine" in text
    assert boot.data.shape == (450, 11) and boot.clcIndices == [[]] * 60


@pytest.mark.parametrize(
    "options", [{"estimator": "mlr"}, {"estimator": "uls"}, {"estimator": "gls", **GROUPS}]
)
def test_the_bollen_stine_test_refits_the_transformed_rows(options):
    data, fit = simulated("cbsem"), fitted(PATHS, **options)
    test, null = pm.fit_test(fit, 19, seed=1), data.copy()
    for at, member in enumerate(fit.fits.values() or [fit]):
        rows = member.scores().index
        own = data.loc[rows, member.implied_covariances.columns]
        cov = own.cov(ddof=int(options["estimator"] != "mlr"))
        mapping = linalg.inv(linalg.sqrtm(cov)) @ linalg.sqrtm(member.implied_covariances)
        null.loc[rows, own.columns] = (
            own - own.mean()
        ).to_numpy() @ mapping + fit._minimum.point.implied_means[at]
    assert pm.cbsem(PATHS, null, **options).fit_indices()["chi_square"] < 1e-8
    resample = RandomDraws(450, 1, fit._groups).indices(4, 1)[0]
    expected = pm.cbsem(PATHS, null.iloc[resample], **options).fit_indices()["chi_square"]
    draws, observed = test.null_distribution["chi_square"], fit.fit_indices()["chi_square"]
    close(draws[4], expected, 1e-4)
    close(
        test.table.loc["chi_square", ["statistic", "p_value"]],
        [observed, (1 + (draws >= observed).sum()) / 20],
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pm.fit_test(of_kind("fiml")), "missing='listwise'"),
        (lambda: pm.fit_test(of_kind("ml"), saturated=True), "without its paths"),
        (lambda: pm.fit_test(fitted("A =~ a1 + a2 + a3")), "no degrees of freedom"),
        (lambda: pm.bootsempls(fitted(LABELLED, maxit=1)), "converged"),
        (lambda: pm.bootsempls(fitted(PATHS, by="group").fits["old"]), "all groups"),
        (lambda: pm.bootsempls(of_kind("ml"), method="IndividualSignChanges"), "Leave it out"),
        (lambda: pm.bootsempls(of_kind("ml"), 5).summary(of="weights"), "not known"),
        (lambda: pm.bootsempls(fitted(BLOCKS), 5).summary(of="paths"), "has none"),
        (lambda: pm.bootsempls(of_kind("ml"), 5).outer_weights, "no weights"),
        (
            lambda: pm.bootsempls(
                pm.cbsem("a1 ~ a2", cov=simulated("cbsem")[["a1", "a2"]].cov(), n=9)
            ),
            "needs the rows",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(pm.PathmodError, match=message):
        call()
