"""What clusters change in each analysis, beyond the cells of the table of combinations."""

import numpy as np
import pytest
from scipy import stats

import pathmod as pm
from pathmod.data.observations import Observations
from pathmod.groups.permutations import Permutations
from tests.support import blocks, close, quietly, same_fit, simulated, warned

MODEL = blocks("ABY") + "Y ~ A + B"


@pytest.fixture(scope="module")
def fit():
    return pm.sempls(MODEL, simulated("moderated"), cluster="site")


def test_the_bootstrap_uses_t_and_warns_below_fifty(fit):
    same_fit(fit, pm.sempls(MODEL, simulated("moderated")))
    boot, said = warned(lambda: pm.bootsempls(fit, 40, seed=1))
    assert "With 30 clusters" in said and "Compare with jackknife" in said
    summary = boot.summary("norm", of="paths")
    table = summary.table
    close(table["p"], 2 * stats.t.sf(table["t"].abs(), 29))
    close(table["Upper"] - table["Lower"], 2 * stats.t.ppf(0.975, 29) * table["Std.Error"])
    close(
        summary.p_interval,
        2 * stats.t.sf((table["Estimate"] - table["Bias"]) / table["Std.Error"], 29),
    )
    many = pm.sempls(MODEL, simulated("moderated"), cluster=np.arange(480) % 50)
    assert not pm.bootsempls(many, 5, seed=1).warnings


def test_indices_number_clusters_and_strata_hold_them_whole(fit):
    sites = simulated("moderated").site
    with quietly():
        boot = pm.bootsempls(fit, 5, strata=sites > 10, seed=1)
        close(pm.bootsempls(fit, indices=boot.bootIndices).t, boot.t)
        assert boot.summary("bca", 0.5, "paths").table["Lower"].notna().any()
    assert ((np.sort(sites.unique())[boot.bootIndices] > 10).sum(axis=1) == 20).all()
    with pytest.raises(pm.DataError, match="each must lie in one stratum"):
        pm.bootsempls(fit, 5, strata="region")
    with pytest.raises(pm.OptionError, match="30 cluster numbers"):
        pm.bootsempls(fit, indices=np.zeros((2, 480)))


def test_influence_is_by_cluster(fit):
    result = pm.influence(fit)
    assert result.changes.index.name == "site" and "of 30 clusters" in repr(result)


def test_the_delta_method_with_a_product_sums_by_cluster():
    """Clusters of one repeated row are as much evidence as those rows alone."""
    data, model = simulated("moderated").head(60), MODEL + " + A:B"
    doubled = data.loc[data.index.repeat(2)]
    fits = (
        pm.sempls(model, data, interaction="moments"),
        pm.sempls(model, doubled, interaction="moments", cluster=doubled.index),
    )
    close(*(pm.delta_method(x, of="paths").table["Std.Error"] for x in fits), 1e-5)


def test_folds_hold_whole_clusters(fit):
    with pytest.raises(pm.OptionError, match=r"30 clusters\. Use folds=30"):
        pm.plspredict(fit, 31)
    with pytest.raises(pm.DataError, match="splits a cluster"):
        pm.plspredict(fit, "region")
    with pytest.raises(pm.DataError, match="same clusters"):
        pm.cvpat(fit, pm.sempls(MODEL, simulated("moderated")))
    close(pm.plspredict(fit, 30, 1, seed=1).errors(), pm.plspredict(fit, "site").errors())


def test_groups_that_share_clusters_are_permuted_within_them(fit):
    data = simulated("moderated")
    by = data.region.where(data.site > 2, "north")
    result, said = warned(lambda: pm.omnibus_test(fit, by, permutations=5, seed=1))
    assert "2 of the 30 hold only one" in said
    dealing = Permutations.of(fit, result._grouping.groups, False, 1)
    dealt, sites = dealing.dealt(range(5)), np.eye(30)[dealing.observations.units]
    assert (dealt @ sites == dealing.actual @ sites).all() and (dealt != dealing.actual).any(
        axis=2
    ).all()
    with pytest.raises(pm.DataError, match="span groups"):
        pm.compare_groups(fit, "region", test="welch")
    with pytest.raises(pm.DataError, match="has only 3 clusters"):
        pm.compare_groups(fit, data.site > 3, test="welch")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cluster": "region"}, "has 3 values"),
        ({"cluster": [None, *range(479)]}, "missing in 1 row, first in row 0"),
        ({"cluster": "site", "na_values": 9}, "as a dict by column"),
        ({"cluster": "sight"}, "Did you mean 'site'"),
    ],
)
def test_what_is_refused(options, words):
    with pytest.raises(pm.DataError, match=words):
        pm.sempls(MODEL, simulated("moderated"), **options)


def test_unequal_clusters_count_as_fewer():
    data = simulated("moderated")
    fit = pm.sempls(MODEL, data, cluster=np.minimum(np.arange(480) // 4, 60))
    with pytest.warns(pm.PathmodWarning, match="61 clusters so unequal .* count as 4,"):
        pm.bootsempls(fit, 10, seed=1)


@pytest.mark.parametrize("cluster", [None, np.arange(480) // 4])
def test_small_strata_shrink_the_errors_as_much_as_the_warning_says(cluster):
    data = pm.simulate("Y ~ 0*A", 480, seed=1)
    fit, pairs = (
        pm.sempls("Y ~ A", data, cluster=cluster),
        data.index // (2 if cluster is None else 8),
    )
    boot, said = warned(lambda: pm.bootsempls(fit, 2000, strata=pairs, seed=1))
    assert "about 29% too small" in said
    free = pm.bootsempls(fit, 2000, strata=data.index // 240, seed=1)
    close(boot.replicates("paths").std() / free.replicates("paths").std(), 0.71, 0.08)


@pytest.mark.parametrize("analysis", [pm.compare_groups, pm.omnibus_test, pm.micom])
def test_few_clusters_allow_few_deals(fit, analysis):
    site = simulated("moderated")["site"].rank(method="dense")
    with quietly(), pytest.raises(pm.DataError, match="only 10 different deals, so no test"):
        analysis(fit, (site % 2).where(site <= 6), permutations=99, seed=1)
    by = (site % 2).where(site <= 7)
    assert "only 35 different" in warned(lambda: analysis(fit, by, permutations=99, seed=1))[1]


@pytest.mark.parametrize("groups", [[0, 1, 0, 1, 0, 1], [0, 1, 0, 0, 1, 1], [0, 1, 2, 0, 1, 1]])
def test_the_deals_within_clusters_are_counted(groups):
    """Two clusters of three rows, or three of two; deals that swap whole groups are one."""
    order = np.argsort(groups, kind="stable")
    for units in (np.arange(6) // 3, np.arange(6) // 2):
        rows = Observations(np.ones((1, 6)), None, "none", "pearson", units=units[order])
        deals = Permutations(rows, rows.values, tuple(np.bincount(groups)), 1)
        seen = {frozenset(map(bytes, x)) for x in deals.dealt(range(500)).transpose(1, 0, 2)}
        assert deals.ways == len(seen)


@pytest.mark.parametrize("analysis", [pm.bootsempls, pm.jackknife, pm.delta_method])
def test_a_group_of_few_clusters_has_no_errors(fit, analysis):
    with quietly():
        by = simulated("moderated")["site"].rank(method="dense") <= 3
        small = pm.compare_groups(fit, by, permutations=20, seed=1).fits[True]
    with pytest.raises(pm.DataError, match="This fit has 3 clusters"):
        analysis(small)


def test_labels_that_may_not_be_what_they_seem():
    data = simulated("moderated")
    doubts = {"0 would be one": data["site"] / 10, "label -99": data["site"].replace(9, -99)}
    for doubt, labels in doubts.items():
        with pytest.warns(pm.PathmodWarning, match=doubt):
            pm.sempls(MODEL, data, cluster=labels)
    both = ["region", "site"]
    with pytest.raises(pm.DataError, match=r"data.groupby\(\['region', 'site'\]\).ngroup"):
        pm.sempls(MODEL, data, cluster=both)
    forms = data.groupby(both).ngroup(), data.set_index(both).index
    close(*(pm.jackknife(pm.sempls(MODEL, data, cluster=x)).table for x in forms))
