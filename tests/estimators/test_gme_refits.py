"""A refit by gme equals a fresh fit to its rows with the same supports."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import pathmod as pm
from pathmod.estimators.entropy import rows as held_rows
from tests.combinations.kinds import PLAIN, survey
from tests.estimators.test_gme import LEANING, MIXED, gme
from tests.support import close, paths, quietly, warned

DRAWS = np.random.default_rng(0).integers(0, 100, (4, 100))


def resampled(fit, *arguments, **options):
    with quietly():
        return pm.bootsempls(fit, *arguments, **options)


def shrunk(fit):
    return fit.table["Estimate"]


@pytest.mark.parametrize(
    "options",
    [{}, {"supports": LEANING}, {"model": MIXED, "missing": "mean"}, {"dominant": "a2"}],
)
def test_a_resample(options):
    data = survey(gaps="missing" in options)
    fit = gme(data=data, **options)
    fresh = [gme(data=data.iloc[x], error_support=fit.error_support, **options) for x in DRAWS]
    for start in ("ones", "old"):
        boot = resampled(fit, indices=DRAWS, start=start)
        close(boot.t, [x.coef()["Estimate"] for x in fresh], 1e-7)
    close(boot.replicates(shrunk), list(map(shrunk, fresh)), 1e-7)
    close(boot.replicates(lambda x: x.entropy).iloc[:, 0], [x.entropy for x in fresh], 1e-7)
    close(boot.replicates("r_squared"), [x.explained_variance()["r_squared"] for x in fresh], 1e-7)


def test_clusters_are_drawn_whole():
    fit, sites = gme(cluster="site"), survey()["site"]
    boot = resampled(fit, 3, seed=1)
    for drawn, found in zip(boot.bootIndices, boot.replicates("paths").to_numpy(), strict=True):
        rows = np.concatenate([np.flatnonzero(sites == x) for x in np.unique(sites)[drawn]])
        close(found, paths(gme(data=survey().iloc[rows], error_support=fit.error_support)), 1e-7)


def test_the_jackknife_groups_and_folds_keep_the_default_supports():
    data = survey().assign(y1=lambda x: x["y1"].mask(x.index == 7, 12), third=np.arange(100) % 3)
    fit = gme(data=data)

    def fresh(rows):
        return gme(data=rows, error_support=fit.error_support)

    assert gme(data=data.drop(7)).error_support < 0.9 * fit.error_support
    left_out = pm.jackknife(fit, of="paths").replicates
    close(left_out.loc[[7, 8]], [paths(fresh(data.drop(at))) for at in (7, 8)], 1e-7)
    with quietly():
        groups = pm.compare_groups(fit, "third", permutations=2, seed=1).fits
    errors = pm.plspredict(fit, "third").errors("pls")["y2"]
    for label, rows in data.groupby("third"):
        close(groups[label].table, fresh(rows).table, 1e-7)
        predicted = fresh(data.drop(rows.index)).predict(rows, "MVs", "original")["y2"]
        close(errors[rows.index], rows["y2"] - predicted, 1e-7)


def test_only_a_default_error_support_grows_and_only_where_it_must():
    data = survey().assign(y1=lambda x: x["y1"].mask(x.index < 10, 30))
    draws = np.array([np.r_[9, np.arange(99) % 90 + 10], np.arange(100), np.arange(100) // 2 * 2])
    model = "Y =~ y1 + y2 + y3; Y ~ s"
    fit, own = gme(model, data), gme(model, data.iloc[draws[0]])
    boot = resampled(fit, indices=draws)
    found = boot.replicates(lambda x: x.error_support).iloc[:, 0]
    assert own.error_support > 1.25 * fit.error_support
    close(found, [own.error_support, fit.error_support, fit.error_support], 1e-7)
    close(boot.t.iloc[0], own.coef()["Estimate"], 1e-7)
    stated = gme(model, data, error_support=fit.error_support, supports={"loadings": (0.5, 0.6)})
    failures = resampled(stated, indices=draws).failures
    assert failures.to_dict() == {"an error does not fit inside error_support": 1}


def test_a_default_error_support_grows_for_the_errors_that_supports_cause():
    data = survey().assign(
        s=lambda x: x["s"].mask(x.index < 10, 30), y=lambda x: x["s"] + x["noise"]
    )
    draws = np.array([np.r_[9, np.arange(99) % 90 + 10], np.arange(100)])
    options = {"model": "y ~ s", "supports": {"paths": (0.1, 0.2)}}
    fit = gme(data=data, **options)
    boot = resampled(fit, indices=draws)
    grown, kept = boot.replicates(lambda x: x.error_support).iloc[:, 0]
    assert grown > gme("y ~ s", data.iloc[draws[0]]).error_support and kept == fit.error_support
    fresh = gme(data=data.iloc[draws[0]], error_support=grown, **options)
    close(boot.t.iloc[0], fresh.coef()["Estimate"], 1e-7)


def test_a_resample_takes_the_signs_of_the_fit_before_the_supports_act():
    data = survey().assign(m2=lambda x: -x["m2"])
    model, supports = "M =~ m1 + m2; Y =~ y1 + y2; Y ~ M", {"paths": (-0.5, 1)}
    fit = gme(model, data, supports=supports)
    boot = resampled(fit, 8, seed=1)
    assert 0 < sum(map(len, boot.clcIndices)) < 8
    leading = fit.outer_loadings["M"].idxmax()
    options = {"supports": supports, "error_support": fit.error_support, "dominant": leading}
    fresh = (gme(model, data.iloc[x], **options) for x in boot.bootIndices)
    close(boot.t, [x.coef()["Estimate"] for x in fresh], 1e-7)
    with pytest.raises(pm.OptionError, match="Use method='LoadingProducts'"):
        pm.bootsempls(fit, 5, method="IndividualSignChanges")


def test_a_member_depends_neither_on_the_others_nor_on_the_pieces(monkeypatch):
    fit = gme()
    expected = resampled(fit, indices=DRAWS).t
    monkeypatch.setattr(held_rows, "_PIECE_CELLS", 300)
    boot = resampled(fit, indices=np.vstack([np.zeros(100), DRAWS, np.arange(100) % 2]))
    close(boot.t, expected, 1e-9)
    assert boot.failures.sum() == 2


def test_pickles_and_processes():
    fit = gme(supports=LEANING)
    copy, boot = pickle.loads(pickle.dumps(fit)), resampled(fit, 6, seed=1)
    close(copy.sensitivity(), fit.sensitivity(), 0)
    close(pickle.loads(pickle.dumps(boot)).replicates("htmt"), boot.replicates("htmt"), 0)
    with ProcessPoolExecutor(1) as pool:
        close(resampled(copy, 6, seed=1, executor=pool).t, boot.t, 1e-12)


@pytest.mark.parametrize("analysis", ["bootstrap", "jackknife"])
def test_a_support_that_decides_the_sign_leaves_no_test(analysis):
    fit = gme(PLAIN, survey()[:40], supports={"M -> Y": (0, 1), "A -> M": (-0.5, 1)})

    def intervals(of):
        if analysis == "jackknife":
            return pm.jackknife(fit, of=of)
        return pm.bootsempls(fit, 40, seed=1).summary(of=of)

    result, text = warned(lambda: intervals("paths"))
    assert list(result.table.index[result.table["p"].isna()]) == ["M -> Y"]
    assert "'M -> Y' excludes 0" in text and "'A -> M' pulls away from 0" in text
    assert "'M -> Y'" in text.partition("The supports move")[2].partition("half a standard")[0]
    assert "surround the shrunk estimates" in str(result)
    assert warned(lambda: intervals("indirect_effects"))[0].table["p"].isna().all()


def test_slight_shrinkage_is_not_warned_of():
    assert not pm.bootsempls(gme(), 40, seed=1).warnings


@pytest.mark.parametrize(("first", "warns"), [(50, False), (30, True)])
def test_groups_of_unequal_size_are_warned_of(first, warns):
    text = warned(lambda: pm.compare_groups(gme(), np.arange(100) < first, permutations=2))[1]
    assert ("shrinks the paths of" in text) == warns


@pytest.mark.parametrize("arrow", ["V -> S", "V -> PERV1", None])
def test_a_function_is_not_tested_if_a_support_excludes_zero(arrow):
    model = "V =~ PERV1 + PERV2; S =~ CUSA1 + CUSA2; S ~ V"
    with quietly():
        fit = pm.gme(model, pm.datasets.mobi().head(25), supports=arrow and {arrow: (0, 2)})
        boot = pm.bootsempls(fit, 20, seed=1).summary(of=lambda x: x.table["Estimate"])
        jackknife = pm.jackknife(fit, of=lambda x: x.table["Estimate"])
    for table in (boot.table, jackknife.table):
        assert table["p"].isna().tolist() == [arrow is not None] * 5
