"""Several fits side by side."""

import numpy as np
import pytest

import pathmod as pm
from tests.support import BASE, close, paths


def test_compare_fits(mobi):
    full, chain = pm.sempls(BASE, mobi), pm.sempls(BASE.replace("Image + Sat", "Sat"), mobi)
    result = pm.compare_fits(full=full, chain=chain)
    close(result.table["full"], paths(full))
    assert np.isnan(result.table["chain"]["Image -> Loy"])
    close(result.criteria["chain"]["bic: Loy"], chain.explained_variance()["bic"]["Loy"])
    with pytest.warns(pm.PathmodWarning, match="different numbers of rows"):
        titles = pm.compare_fits(full, pm.sempls(BASE, mobi.head(99))).table.columns
    assert titles.tolist() == ["Plain PLS 1", "Plain PLS 2"]


def test_akaike_weights_are_given_where_the_fits_explain_the_same(mobi):
    full = pm.sempls(BASE, mobi)
    lean = pm.sempls(full.model.removePath("Image", "Loy").removeMVs(["CUSA3"]), mobi)
    result = pm.compare_fits(full=full, lean=lean)
    assert list(result.akaike_weights.index) == ["aic: Loy", "bic: Loy"]
    gap = result.criteria.loc["bic: Loy"].diff()["lean"]
    close(
        result.akaike_weights.loc["bic: Loy"],
        [1 / (1 + np.exp(-gap / 2)), 1 / (1 + np.exp(gap / 2))],
    )
    others = [
        pm.sempls(BASE, mobi, consistent=True),
        pm.sempls(BASE, mobi, method="polychoric"),
        pm.sempls(BASE, mobi, weights=1 + mobi.index % 2),
        pm.sempls(BASE, mobi.sample(frac=1, replace=True, random_state=1)),
    ]
    assert all(pm.compare_fits(full, other).akaike_weights.empty for other in others)
    assert pm.compare_fits(
        others[0], pm.sempls(BASE, mobi, like="seminr", consistent=True)
    ).akaike_weights.empty
