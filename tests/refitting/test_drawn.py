"""One rule for failed refits: a test needs a tenth of its draws."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.engine.failures import Cause, Failures
from pathmod.refitting.drawn import Drawn, Inadmissible, Need
from tests.combinations.kinds import KINDS, PLAIN, survey
from tests.support import close, quietly


def with_rare_items(count):
    """A draw fails unless it holds each of ``count`` rows."""
    rare = pd.DataFrame(np.eye(100, count), columns=[f"r{at}" for at in range(count)])
    return pm.sempls(PLAIN + "A =~ " + " + ".join(rare), survey().join(rare))


def drawn(failed, total, improper=0, inadmissible=None):
    numbers = np.arange(total)
    failures = Failures.none(total).adding(Cause.CONSTANT, numbers < failed, 1)
    return Drawn(np.zeros((1, total)), failures, numbers >= total - improper, inadmissible)


ESTIMATOR = KINDS["plain"].fit()._estimator


@pytest.mark.parametrize(
    ("need", "total", "least"),
    [(Need(), 300, 30), (Need(), 301, 31), (Need(), 9, 2), (Need(0.5), 9, 5), (Need(1), 7, 7)],
)
def test_the_share_that_is_needed(need, total, least):
    kept, notes = drawn(total - least, total).usable(ESTIMATOR, "draws", need)
    assert kept.sum() == least and len(notes) == (least < total)
    with pytest.raises(
        pm.EstimationError, match=f"Only {least - 1} of {total} draws.*'a2' is const"
    ):
        drawn(total - least + 1, total).usable(ESTIMATOR, "draws", need)


def test_failures_and_inadmissible_draws_are_counted_apart():
    dropping = Inadmissible("drop", ("keep", "drop"))
    kept, notes = drawn(3, 20, 5, dropping).usable(ESTIMATOR, "draws")
    assert kept.tolist() == [False] * 3 + [True] * 12 + [False] * 5
    assert notes == [
        "3 of 20 draws failed and were dropped: 'a2' is constant (3).",
        "5 of 20 draws were inadmissible and were dropped. The argument inadmissible= takes "
        "'keep' or 'drop'.",
    ]
    with pytest.raises(pm.EstimationError, match=r"constant \(3\); inadmissible estimates \(16\)"):
        drawn(3, 20, 16, dropping).usable(ESTIMATOR, "draws")


def test_tetrads_give_no_verdict_from_a_few_resamples():
    with pytest.raises(pm.EstimationError, match=r"Only \d of 300 resamples.*no test.*is constant"):
        pm.tetrads(with_rare_items(10), 300, seed=1)


def test_tests_on_the_same_resamples_count_the_same_failures():
    fit = with_rare_items(2)
    with quietly():
        tetrads, gof = pm.tetrads(fit, 100, seed=1), pm.gof_test(fit, "M -> Y", 100, seed=1)
        rows = pm.bootsempls(KINDS["plain"].fit(), 100, seed=1).bootIndices
        boot = pm.bootsempls(fit, indices=rows)
    usable = ((rows == 0).any(axis=1) & (rows == 1).any(axis=1)).sum()
    assert tetrads.nboot == gof.nboot == boot.nboot == usable
    assert tetrads.warnings == gof.warnings == boot.warnings


def test_given_resamples_need_a_tenth_too():
    rows = np.tile(np.arange(100), (50, 1))
    rows[4:, 0] = 1
    with pytest.raises(pm.EstimationError, match=r"Only 4 of 50 resamples.*At least 5"):
        pm.bootsempls(with_rare_items(1), indices=rows)
    with pytest.warns(pm.PathmodWarning, match="36 of 40 resamples failed and were dropped"):
        assert pm.bootsempls(with_rare_items(1), indices=rows[:40]).nboot == 4


def test_redrawn_resamples_do_not_count_against_the_tenth():
    with pytest.warns(pm.PathmodWarning, match="failed and were redrawn"):
        boot = pm.bootsempls(with_rare_items(6), 8, seed=1)
    assert boot.nboot == 8 < boot.failures.sum() / 10


def test_a_bootstrap_that_drops_nearly_all_resamples_says_so(mobi):
    with quietly():
        fit = pm.sempls(pm.datasets.ECSI, mobi, consistent=True)
        boot = pm.bootsempls(fit, 5000, inadmissible="drop", seed=1)
    assert boot.nboot == 441 and "rest on only 441 of 5,000 resamples" in boot.warnings[-1]


def test_a_statistic_that_few_resamples_have_gets_no_interval():
    with quietly():
        boot = pm.bootsempls(pm.sempls(PLAIN, survey().head(16)), 500, seed=1)
        summary = boot.summary(of="fit_indices")
    assert 1 < boot.replicates("fit_indices")["nfi"].count() < 50
    assert summary.table.loc["nfi"].drop("Estimate").isna().all()
    assert summary.table.loc["srmr", :"Upper"].notna().all()
    assert any("'nfi'" in x and "under a tenth of the 500" in x for x in summary.warnings)


def test_a_statistic_that_few_refits_have_gets_no_jackknife_error():
    def patchy(fit):
        rows = fit.data.index
        return {"mean": fit.data["a1"][:9].mean() if {*range(5, 100)} <= {*rows} else np.nan}

    with pytest.warns(pm.PathmodWarning, match="under a tenth"):
        assert np.isnan(pm.jackknife(KINDS["plain"].fit(), of=patchy).table["Std.Error"]["mean"])


def test_bca_says_how_many_refits_it_lacks():
    with quietly():
        boot = pm.bootsempls(with_rare_items(3), 40, seed=1)
        assert "any one of 3 rows" in boot.summary("bca", of="paths").warnings[-1]
        every_row = np.tile(np.arange(100), (5, 1))
        every_row[:, 99] = range(5)
        boot = pm.bootsempls(with_rare_items(51), indices=every_row)
    with pytest.raises(pm.EstimationError, match="too few for a BCa interval"):
        boot.summary("bca")


def test_random_partitions_need_a_tenth():
    found = pm.rebus(KINDS["plain"].fit(), 2, random_starts=0)
    lopsided = replace(found, _labels=(np.arange(100) < 2).astype(int))
    with pytest.raises(pm.EstimationError, match=r"Only \d+ of 200 random partitions.*too small"):
        lopsided.random_partitions(200, seed=1)


def test_a_statistic_that_few_draws_have_gets_no_test_between_groups():
    """d_g needs more distinct rows than indicators, which few resamples of 17 rows have."""
    by = np.where(np.arange(100) < 17, "few", "many")
    with quietly():
        result = pm.compare_groups(
            KINDS["plain"].fit(), by, of="fit_indices", test="welch", nboot=400, seed=1
        )
    assert np.isnan(result.table["p_value"]["d_g"]) and result.table["p_value"]["srmr"] > 0
    assert any("under a tenth of the 400 resamples of group 'few'" in x for x in result.warnings)


def test_the_jackknife_and_prediction_need_half():
    with pytest.warns(pm.PathmodWarning, match="without any one of 50 rows"):
        close(pm.jackknife(with_rare_items(50), of="paths").replicates.count(), 50)
    with pytest.raises(pm.EstimationError, match=r"Only 49 of 100 refits.*At least 50"):
        pm.jackknife(with_rare_items(51))
    with pytest.raises(pm.EstimationError, match=r"Only 1 of 3 training samples.*More folds"):
        pm.plspredict(with_rare_items(2), np.arange(100) % 3)


def test_a_draw_is_inadmissible_if_any_of_its_fits_is(mobi):
    model = "V =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ V"
    with quietly():
        proper, improper = (
            pm.sempls(model, mobi, consistent=True, reliabilities={"V": x})._estimates
            for x in (0.95, 0.2)
        )
    judged = Inadmissible("drop", ("keep", "drop"))
    pairs = (proper, proper), (improper, proper), (proper, improper)
    kept = [Drawn.of(np.zeros((1, 1)), *pair, inadmissible=judged).kept.item() for pair in pairs]
    assert kept == [True, False, False]
