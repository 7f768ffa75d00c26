"""Fits without the outliers of a minimum covariance determinant."""

import re

import numpy as np
import pytest
from scipy import stats

import pathmod as pm
from tests.support import blocks, close, direct, quietly, same_fit, simulated, warned

MODEL = blocks("ABY") + "B ~ A; Y ~ A + B"


@pytest.fixture
def data():
    return simulated("outliers").rename(index="r{}".format)


def test_the_distances_are_those_from_the_core(data):
    fit = pm.sempls(MODEL + " + A:B", data, method="mcd")
    distances, h = fit.robust_distances, int(2 * 155 - 300 + 2 * 145 * 0.75)
    core = data.loc[distances.nsmallest(h).index]
    centred = (data - core.mean()).to_numpy()
    factor = h / 300 / stats.chi2.cdf(stats.chi2.ppf(h / 300, 9), 11)
    close(distances, (centred @ np.linalg.inv(core.cov()) * centred).sum(axis=1) / factor, 1e-8)
    assert fit.outliers.equals(distances >= stats.chi2.ppf(0.975, 9))
    same_fit(fit, pm.sempls(fit.model, data[~fit.outliers]))
    assert "coverage 0.75: 36 rows" in " ".join(repr(fit.summary()).split())


def test_units_and_wild_values_change_nothing(data):
    outliers = pm.sempls(MODEL, data, method="mcd").outliers
    data["a1"] = 1e9 + 1e6 * data["a1"]
    data.loc[outliers.idxmax(), "b1"] = 1e15
    with quietly():
        assert pm.sempls(MODEL, data, method="mcd").outliers.equals(outliers)


def test_a_column_without_a_median_deviation(data):
    data["a1"] = data["a1"].where(data["a1"].abs() > 0.9, 0.0)
    assert (data["a1"] == 0).mean() > 0.5
    clean = pm.sempls(MODEL, simulated("outliers"), method="mcd").robust_distances > 50
    assert (
        pm.sempls(MODEL, data, method="mcd").outliers[clean.to_numpy()].all() and clean.sum() > 15
    )


def test_dummies_stay_out_of_the_search(data):
    data["g"] = np.arange(300) % 10 == 0
    fit = pm.sempls(MODEL + " + g", data, method="mcd", categorical="g")
    assert fit.outliers.equals(pm.sempls(MODEL, data, method="mcd").outliers)
    assert "g[True] -> Y" in direct(fit)


def test_resamples_of_clusters_differ_in_size_and_not_by_their_chunk(data):
    with quietly():
        fit = pm.sempls(MODEL, data, method="mcd", cluster=np.sqrt(np.arange(300)) // 1)
        boot = pm.bootsempls(fit, 6, seed=1)
        close(pm.bootsempls(fit, indices=boot.bootIndices[4:]).t, boot.t[4:])


def test_few_rows_draw_a_warning(data):
    assert "ten rows for each" in warned(lambda: pm.sempls(MODEL, data[:80], method="mcd"))[1]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda x: x.assign(b2=x.b2 > 1.5), {}, "One answer to 'b2' fills"),
        (lambda x: x.assign(b2=x.b1 + x.a1), {}, "lie on a plane"),
        (lambda x: x[:17], {}, "17 rows for 9 columns"),
        (lambda x: x, {"coverage": 1}, "between 0.5 and 1"),
        (lambda x: x, {"coverage": 0.8, "method": "pearson"}, "Add method='mcd'"),
        (lambda x: x, {"weights": np.ones(300)}, "weights="),
        (lambda x: x, {"missing": "em"}, "missing='em'"),
        (lambda x: None, {"cov": simulated("outliers").cov(), "n": 300}, "method='mcd' would need"),
    ],
)
def test_what_is_refused(data, change, options, words):
    with pytest.raises(pm.PathmodError, match=re.escape(words)), quietly():
        pm.sempls(MODEL, change(data), **{"method": "mcd"} | options)


def test_a_group_that_the_search_leaves_out():
    data = simulated("moderated").assign(group=np.arange(480) < 12)
    data.loc[:9, "y1"] += 20
    model, how = "Y =~ y1 + y2; Y ~ a1 + group", {"method": "mcd", "categorical": "group"}
    with pytest.warns(pm.PathmodWarning, match=r"Without the outliers: Under 5 .*'True' \(2\)"):
        pm.sempls(model, data, **how)
    with pytest.raises(pm.EstimationError, match=r"'group\[True\]' varies only among the outl"):
        pm.sempls(model, data.assign(group=data.index < 10), **how)
    with pytest.raises(pm.EstimationError, match="'group' varies only among the outliers"):
        pm.sempls(model, data.assign(group=data.index < 124), method="mcd")
