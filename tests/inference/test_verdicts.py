"""One row gives one verdict, and only against a null that means something."""

import re

import numpy as np
import pytest

import pathmod as pm
from pathmod.fitting.statistics import STATISTICS
from pathmod.resampling import intervals
from tests.support import BASE, LABELLED, blocks, close, quietly, sim, warned, with_gaps

SIGNED = """coefficients paths weights loadings total_effects indirect_effects
    construct_correlations specific_indirect_effects defined_parameters r_squared_contributions"""


@pytest.fixture(scope="module")
def wild():
    with quietly():
        fit = pm.sempls(LABELLED + "ab := a*b", pm.datasets.mobi(), wscheme="path", consistent=True)
        return pm.bootsempls(fit, 2000, seed=1)


def test_a_p_that_contradicts_its_interval_is_named(wild):
    summary, said = warned(lambda: wild.summary(of="defined_parameters"))
    close(summary.table.loc["ab", ["Lower", "Upper", "p"]], [0.189, 2.503, 0.521], 5e-4)
    close(summary.p_interval["ab"], 0.018)
    assert "'ab' (p 0.521, by the interval 0.018)" in said and "'a' (" not in said
    assert "'Sat -> Loy' (p 0.481" in warned(wild.summary)[1]


def test_stars_and_dashes_come_from_one_test(wild):
    with quietly():
        starred, limits = (
            str(wild.pathDiagram(edge_labels=x)) for x in ("significance", "intervals")
        )
    for line in re.findall(r".*->.*label=.*", starred):
        assert ("*" in line) != ("dashed" in line), line
    for line in re.findall(r".*->.*label=.*", limits):
        assert ("[-" in line) == ("dashed" in line), line
    assert starred.count("dashed") > limits.count("dashed")


@pytest.mark.parametrize("kind", intervals.TYPES)
def test_the_p_of_an_interval_is_the_level_at_which_a_limit_is_zero(kind):
    draws = np.random.default_rng(1).gamma(3, size=(1, 20_000)) - 0.9
    estimate, skew = np.array([1.9]), np.array([0.05])
    (p,) = intervals.p_values(kind, estimate, draws, skew)
    close(intervals.limits(kind, estimate, draws, 1 - p, skew)[0], 0, 5e-3)


@pytest.mark.parametrize("of", [x for x in STATISTICS if x != "quantifications"])
def test_only_signed_statistics_are_tested_against_zero(mobi, of):
    fit = pm.sempls(LABELLED + "ab := a*b", mobi.head(60), wscheme="path")
    with quietly():
        results = [
            pm.bootsempls(fit, 30, seed=1).summary(of=of),
            pm.jackknife(fit, of=of),
            pm.delta_method(fit, of=of),
        ]
    for result in results:
        assert result.table["Upper"].notna().any()
        assert result.table[["t", "p"]].notna().any(axis=None) == (of in SIGNED.split())
        assert ("No t and p" in repr(result)) != (of in SIGNED.split())


def test_an_htmt_above_one_does_not_read_as_support(mobi):
    with quietly():
        boot = pm.bootsempls(pm.sempls(BASE, mobi.head(22), wscheme="path"), 2000, seed=1)
    summary = boot.summary(of="htmt")
    close(summary.table["Estimate"]["Sat <-> Loy"], 1.081, 5e-4)
    assert "<0.001" not in repr(summary) and "upper limit" in " ".join(repr(summary).split())


@pytest.mark.parametrize("missing", ["mean", "mean_once"])
def test_tests_of_absent_paths_name_filled_gaps(mobi, missing):
    fit = pm.sempls(BASE.replace("Image + Sat", "Sat"), with_gaps(mobi), missing=missing)
    for test in (
        fit.path_analysis,
        lambda: pm.gof_test(fit, nboot=20, seed=1),
        lambda: pm.select_paths(fit, nboot=20, seed=1),
    ):
        assert "column means in the gaps for answers" in warned(test)[1]
    assert pm.sempls(fit.model, mobi, missing=missing).path_analysis()["df"] == 1


@pytest.mark.parametrize("of", ["coefficients", "weights"])
def test_unit_weights_are_not_tested(of):
    fit = pm.sempls(blocks("Y") + "A <~ a1 + a2 + s1; Y ~ A", sim(), modes={"A": "unit"})
    resampled = pm.bootsempls(fit, 100, seed=1).summary(of=of)
    unit = np.arange(len(resampled.table)) < 3
    for result in (resampled, pm.jackknife(fit, of=of), pm.delta_method(fit, of=of)):
        assert result.table["p"].isna().tolist() == unit.tolist()
        assert result.table["Lower"].notna().all()
    assert resampled.p_interval.isna().tolist() == unit.tolist()
