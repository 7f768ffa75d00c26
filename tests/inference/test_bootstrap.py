import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathmod as pm
from pathmod.fitting.statistics import STATISTICS
from pathmod.resampling import chunks
from pathmod.resampling.intervals import limits
from tests.support import BASE, FORMATIVE, close, quietly, warned, with_gaps

MODERATED = BASE + "Loy ~ Image:Sat"
NESTED = BASE.replace("Sat ~ Image", "Sat ~ H").replace("Image + Sat", "H + Sat")
NESTED += "V =~ PERV1 + PERV2; H =~ Image + V\n"


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (FORMATIVE, {"wscheme": "path"}),
        (FORMATIVE, {"scaled": False, "sum1": True}),
        (BASE, {"consistent": True, "neighbours": "all", "algorithm": "wold"}),
        (BASE, {"modes": {"Image": ("pls", 2), "Sat": "pca"}, "structural": ("pls", 1)}),
        (BASE, {"weights": "CUSCO"}),
        (BASE, {"method": "spearman", "tol": 1e-2}),
        (BASE, {"method": "kendall", "tol": 1e-2}),
        (BASE, {"method": "polychoric"}),
        (FORMATIVE, {"pairwise": True}),
        *((FORMATIVE, {"missing": treatment}) for treatment in ("mean", "pairwise_matrix", "em")),
        (MODERATED, {"missing": "mean"}),
        (MODERATED, {"interaction": "product_indicator"}),
        (MODERATED, {"interaction": "orthogonal"}),
        (NESTED + "Loy ~ H:Sat", {}),
        (NESTED, {"higher_order": "repeated_indicators"}),
    ],
)
def test_a_member_of_a_stack_equals_the_same_fit_alone(mobi, model, options):
    data = with_gaps(mobi) if {"missing", "pairwise"} & set(options) else mobi
    with quietly():
        boot = pm.bootsempls(pm.sempls(model, data, **options), 30, method="Standard", seed=5)
        for at in (0, 29):
            alone = pm.sempls(model, data.iloc[boot.bootIndices[at]], **options)
            close(boot.t.iloc[at], alone.coef()["Estimate"], 1e-8)


@pytest.mark.parametrize("seed", [3, pm.RRandom(3)])
def test_draws_depend_on_neither_chunks_nor_executor(ecsi, seed, monkeypatch):
    whole = pm.bootsempls(ecsi, 40, seed=seed)
    monkeypatch.setattr(chunks, "MOST_MEMBERS", 7)
    with ThreadPoolExecutor(2) as executor:
        pieces = pm.bootsempls(ecsi, 40, seed=seed, executor=executor)
    np.testing.assert_array_equal(whole.bootIndices, pieces.bootIndices)
    close(whole.t, pieces.t, 1e-12)
    close(whole.t, pm.bootsempls(ecsi, indices=whole.bootIndices).t, 1e-12)


def test_the_seed_is_recorded_and_the_global_state_left_alone(ecsi):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = pm.bootsempls(ecsi, 10)
    close(first.t, pm.bootsempls(ecsi, 10, seed=first.seed).t, 0)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("seed", [1, pm.RRandom(1)])
def test_strata_keep_their_sizes(mobi, seed):
    mobi["region"] = np.where(mobi.index % 10 == 3, "north", "south")
    boot = pm.bootsempls(pm.sempls(BASE, mobi), 60, strata="region", seed=seed)
    assert ((boot.bootIndices % 10 == 3).sum(axis=1) == 25).all()
    assert boot.summary("bca").table["Lower"].notna().all()


def test_failed_resamples_are_redrawn_and_counted(mobi):
    fit = pm.sempls(BASE + "Image =~ rare", mobi.assign(rare=mobi.index == 0))
    with pytest.warns(pm.PathmodWarning, match="redrawn: 'rare' is constant"):
        boot = pm.bootsempls(fit, 600, seed=1)
    failed = boot.failures["'rare' is constant"]
    assert boot.nboot == len(boot.t.dropna()) == 600 and 0.32 < failed / (600 + failed) < 0.42
    assert (boot.bootIndices == 0).any(axis=1).all() and (boot.tryErrorIndices != 0).all()
    close(boot.replicates("loadings"), boot.t.filter(like="lam"), 1e-12)


def test_redrawing_has_a_cap(mobi):
    rare = pd.DataFrame(np.eye(250, 9), columns=[f"r{i}" for i in range(9)])
    fit = pm.sempls(BASE + "Image =~ " + " + ".join(rare), mobi.join(rare))
    with pytest.raises(pm.EstimationError, match="stopped: 'r0' is constant"):
        pm.bootsempls(fit, 100, seed=1)


def test_individual_signs_are_followed_by_a_refit(mobi):
    fit = pm.sempls(BASE, mobi)
    boot = pm.bootsempls(fit, 200, method="IndividualSignChanges", seed=1)
    free = pm.bootsempls(fit, 200, method="Standard", seed=1)
    at = free.outer_weights["CUSL2"].idxmin()
    assert free.outer_weights["CUSL2"][at] < 0 < boot.outer_weights.min(axis=None)
    rows = mobi.iloc[boot.bootIndices[at]].filter(like="CUSL")
    score = (rows / rows.std()) @ boot.outer_weights.filter(like="CUSL").loc[at]
    close([score.std(), score.corr(rows.CUSL1)], [1, boot.t["lam_3_1"][at]])


@pytest.mark.parametrize(
    "name", sorted(set(STATISTICS) - {"defined_parameters", "quantifications"})
)
def test_every_statistic_has_intervals(boot, name):
    table = boot.summary(of=name).table
    varying = table[table["Std.Error"] > 0]
    assert len(varying) and (varying["Lower"] < varying["Upper"]).all()


def test_a_function_sees_each_resample_as_a_fit(mobi):
    boot = pm.bootsempls(pm.sempls(BASE, mobi.head(60)), 40, seed=1)
    batched = boot.summary("bca", of="r_squared").table.iloc[:, :5]
    close(boot.summary("bca", of=lambda fit: fit.rSquared()).table.iloc[:, :5], batched, 1e-8)
    by_rows = boot.replicates(lambda fit: fit.factor_scores.corr().loc["Image", "Sat"])
    close(by_rows["statistic"], boot.t["beta_1_2"])
    with pytest.raises(pm.OptionError, match="must return numbers"):
        boot.summary(of=lambda fit: "text")


def test_t_and_p(boot):
    from scipy.stats import norm

    table = boot.summary("none").table.drop("lam_6_1")
    assert "Lower" not in table
    close(table["p"], 2 * norm.sf((boot.t0 / boot.t.std()).drop("lam_6_1").abs()))


def test_the_result_pickles_without_its_indices(boot):
    copy = pickle.loads(pickle.dumps(boot))
    assert repr(copy) == repr(boot) and "<table" in copy.summary()._repr_html_()
    np.testing.assert_array_equal(copy.bootIndices, boot.bootIndices)


def test_progress_bar(ecsi, capsys, monkeypatch):
    monkeypatch.setattr(chunks, "_QUIET_SECONDS", -1)
    monkeypatch.setattr(chunks, "MOST_MEMBERS", 5)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    pm.bootsempls(ecsi, 10, progress=False)
    assert capsys.readouterr().err == ""
    pm.bootsempls(ecsi, 10)
    assert "bootstrap" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"indices": np.tile(np.arange(1, 251), (3, 1))}, "R counts from 1"),
        ({"indices": np.zeros((3, 10))}, "250 row numbers"),
        ({"indices": np.zeros((3, 250)), "seed": 1}, "leave out seed"),
        ({"inadmissible": "drop"}, "consistent=True"),
        ({"seed": -1}, "seed must be"),
        ({"nboot": 1}, "at least 2"),
        ({"executor": 4}, "Executor"),
    ],
)
def test_bad_arguments(ecsi, options, words):
    with pytest.raises(pm.OptionError, match=words):
        pm.bootsempls(ecsi, **options)


def test_orthogonal_products_give_no_p_value_for_rounding_error(mobi):
    fit = pm.sempls(BASE + "Loy ~ Image:Sat + Sat:Sat", mobi, interaction="orthogonal")
    boot = pm.bootsempls(fit, 10, seed=1)
    row = boot.summary(of="construct_correlations").table.loc["Image <-> Image:Sat"]
    assert row["Estimate"] == 0 and np.isnan(row["p"])
    with pytest.warns(pm.PathmodWarning, match="no finite value for 'Sat:Sat -> "):
        table = boot.summary("basic", of="outer_vif").table
    assert table["Lower"].isna().equals(np.isinf(table["Estimate"]))


def test_the_printed_call_names_what_shaped_the_resamples(mobi):
    fit = pm.sempls(BASE, mobi, consistent=True)
    with quietly():
        boot = pm.bootsempls(fit, 20, strata=mobi.index % 2, seed=1, inadmissible="drop")
    assert boot.call.endswith("seed=1, inadmissible='drop', strata=...)")
    with pytest.raises(pm.OptionError, match="pass that bound"):
        boot.summary(of="relative_gof")


@pytest.mark.parametrize("of", ["gof", "relative_gof", "eigenvalues"])
def test_bca_intervals_for_the_indices(boot, of):
    table = boot.summary("bca", of=of).table
    assert ((table["Lower"] < table["Estimate"] + table["Std.Error"]) & (table["Upper"] > 0)).all()
    assert not table["Lower"].equals(boot.summary(of=of).table["Lower"])


def test_bca_within_strata_takes_its_acceleration_within_them(mobi):
    data = mobi.head(60)
    strata = data["CUSA1"] > 7
    boot = pm.bootsempls(pm.sempls("CUSL1 ~ CUSA1", data), 400, strata=strata, seed=1)
    without = pd.Series({at: data["CUSL1"].drop(at).corr(data["CUSA1"]) for at in data.index})
    within = without.groupby(strata)
    influence = (within.transform("mean") - without) * (1 - 1 / within.transform("size"))
    skew = np.array([(influence**3).sum() / (6 * (influence**2).sum() ** 1.5)])
    found = boot.summary("bca", 0.9, of="paths").table
    draws = boot.t.to_numpy()[:, -1:].T
    expected = limits("bca", found["Estimate"].to_numpy(), draws, 0.9, skew)
    close(found[["Lower", "Upper"]].T, expected)


def test_a_resample_in_which_a_function_is_refused_is_left_out(ecsi):
    boot = pm.bootsempls(ecsi, 100, seed=1)
    negative = (boot.outer_weights < 0).any(axis=1)
    with pytest.warns(pm.PathmodWarning, match=f"no value in up to {negative.sum()} of 100"):
        boot.summary(of=lambda fit: fit.scores("original").mean())
    lost = boot.replicates(lambda fit: fit.scores("original").mean()).isna().all(axis=1)
    assert negative.any() and lost.tolist() == negative.tolist()


@pytest.mark.parametrize("kind", ["perc", "basic", "norm", "bc", "bca"])
def test_a_one_sided_limit_is_that_of_a_wider_two_sided_level(ecsi, kind):
    boot = pm.bootsempls(ecsi, 400, seed=1)
    both, above, below = (
        boot.summary(kind, level, "paths", alternative=side)
        for level, side in ((0.9, "two-sided"), (0.95, "greater"), (0.95, "less"))
    )
    close(above.table["Lower"], both.table["Lower"])
    close(below.table["Upper"], both.table["Upper"])
    assert np.isposinf(above.table["Upper"]).all() and np.isneginf(below.table["Lower"]).all()
    close(above.table["p"], both.table["p"] / 2)
    close(above.p_interval, both.p_interval / 2)
    close(above.p_interval + below.p_interval, 1)
    assert "greater than 0" in str(above)


def test_quantile_rules_and_students_p(ecsi):
    boot = pm.bootsempls(ecsi, 200, seed=1)
    draws, limits = boot.replicates("paths"), ["Lower", "Upper"]
    linear, order = (
        boot.summary(of="paths", quantiles=x, p_from="t").table for x in ("linear", "order")
    )
    close(linear[limits].T, draws.quantile([0.025, 0.975]))
    close(order[limits].T, np.sort(draws, axis=0)[[4, 195]])
    close(order["p"], 2 * stats.t.sf(order["t"].abs(), 199))


def test_seminrs_seeds_repeat_and_leave_other_sources_alone(mobi):
    fit = pm.sempls(BASE, mobi, like="seminr")
    unseeded = pm.bootsempls(fit, 5)
    close(pm.bootsempls(fit, 5, seed=unseeded.seed).t, unseeded.t)
    plain = pm.sempls(BASE, mobi, wscheme="path")
    for draws in ({"seed": pm.RRandom(1)}, {"seed": 1, "strata": mobi.index % 2}):
        boot, said = warned(partial(pm.bootsempls, fit, 5, **draws))
        close(boot.t, pm.bootsempls(plain, 5, **draws).t)
        assert ("not seminr's" in said) == ("strata" in draws)
    with pytest.raises(pm.OptionError, match="R's seed"):
        pm.bootsempls(fit, 5, seed=2**31)
