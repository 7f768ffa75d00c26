"""All groups at once."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.resampling.seeds import uniforms
from tests.support import blocks, close, direct, simulated

MODEL = blocks("ABY") + "Y ~ A + B"


def statistics(parts):
    fits = [pm.sempls(MODEL, rows) for rows in parts]
    paths, sizes = np.array([direct(fit) for fit in fits]), list(map(len, parts))
    pairs = combinations([fit.implied_correlations() for fit in fits], 2)
    distance = np.mean([((x - y) ** 2).to_numpy().sum() / 2 for x, y in pairs])
    return np.r_[sizes @ (paths - np.average(paths, 0, sizes)) ** 2, distance]


def test_permutations_deal_all_rows_to_all_groups(pyplot):
    data = simulated("moderated")
    parts = [x.drop(columns="region") for _, x in data.groupby("region")]
    pooled = pd.concat((x - x.mean()) / x.std() for x in parts)
    dealt = np.repeat(range(3), list(map(len, parts)))[uniforms(1, 0, 9, 480).argsort().argsort()]
    null = np.array([statistics([x for _, x in pooled.groupby(own)]) for own in dealt])
    fit, observed = pm.sempls(MODEL, data), statistics(parts)
    paths, model = (
        pm.omnibus_test(fit, "region", of=of, permutations=9, seed=1) for of in ("paths", "model")
    )
    table = pd.concat([paths.table, model.table.loc[["d_l"]]])
    close(
        table[["statistic", "p_value"]].T,
        [observed, (1 + (null >= observed).sum(axis=0)) / 10],
        1e-6,
    )
    close(model._null[0], null[:, -1], 1e-6)
    assert len(model.plot().axes) == 2 and len(paths.plot().axes[0].get_legend().texts) == 3
    assert "same correlations in all groups" in repr(model) and "so few permutations" in repr(paths)


def test_what_cannot_vary_has_no_test():
    fit = pm.sempls(blocks("Y") + "Y ~ a1", simulated("moderated"))
    result = pm.omnibus_test(
        fit, "region", of="loadings", permutations=9, groups=["west", "north"], seed=1
    )
    assert list(result.table["p_value"].isna()) == [True, False, False, False]
    assert list(result.estimates) == ["west", "north"]


def test_the_model_needs_implied_correlations():
    fit = pm.sempls(MODEL, simulated("moderated"), pairwise=True)
    with pytest.raises(pm.ModelError, match="no single correlation matrix"):
        pm.omnibus_test(fit, "region", of="model")
