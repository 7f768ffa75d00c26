"""The GoF test of paths, and the selection built on it."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.inference.deflation import null_observations
from pathmod.inference.gof_test import path_mask
from pathmod.resampling.draws import RandomDraws
from pathmod.resampling.null_draws import critical_values, tail_p_values
from tests.groups.models import BASE, BLOCKS

NESTED = (
    BLOCKS + "Val =~ PERV1 + PERV2\nExp =~ CUEX1 + CUEX2 + CUEX3\nOffer =~ Val + Exp\n"
    "Offer ~ Image\nSat ~ Offer + Image\nLoy ~ Image + Sat + Image:Sat"
)


@pytest.fixture
def base(mobi):
    return pm.sempls(BASE, mobi)


def null_data(fit, paths, published=False):
    tested = path_mask(fit._labels, "paths", paths)
    values = null_observations(fit, tested, published).values
    return pd.DataFrame(values.T, columns=fit.model.manifest)


def loss_without_image(fit):
    """The statistic for Image -> Loy of the base model, from public tables."""
    communality = fit.gof().loc["Average Communality", "Value"]
    corr = fit.construct_correlations
    reduced = (corr.loc["Image", "Sat"] ** 2 + corr.loc["Sat", "Loy"] ** 2) / 2
    return fit.gof().loc["GoF", "Value"] - np.sqrt(communality * reduced)


def test_the_statistic_and_its_null_values_equal_single_fits(base):
    test = pm.gof_test(base, [("Image", "Loy")], 50, seed=4)
    assert test.statistic == pytest.approx(loss_without_image(base))
    data = null_data(base, "Image -> Loy")
    for number, rows in enumerate(RandomDraws(250, 4).indices(0, 3)):
        expected = loss_without_image(pm.sempls(BASE, data.iloc[rows]))
        assert test.null_distribution[number] == pytest.approx(expected, abs=1e-10)
    assert test.p_value == (1 + (test.null_distribution >= test.statistic).sum()) / 51


@pytest.mark.parametrize(
    ("model", "path", "options"),
    [
        (BASE, "Image -> Loy", {}),
        (BASE, "Image -> Loy", {"weights": np.linspace(0.1, 3, 250) ** 2}),
        (BASE, "Image -> Loy", {"scaled": False}),
        (BASE, "Image -> Sat", {"modes": {"Image": "B"}}),
        (NESTED, "Image -> Offer", {}),
        (NESTED, "Offer -> Sat", {}),
        (NESTED, "Image:Sat -> Loy", {}),
        (NESTED, "Image:Sat -> Loy", {"interaction": "product_indicator"}),
    ],
)
def test_the_tested_path_is_zero_in_the_null_data(mobi, model, path, options):
    fit = pm.sempls(model, mobi, **options)
    source, target = path.split(" -> ")
    data = null_data(fit, path)
    scores = fit._estimates.scores(data.to_numpy().T)[:, 0]
    scores = pd.DataFrame(scores.T, columns=fit._labels.constructs)
    predictors = fit.path_coefficients.index[fit.path_coefficients[target] != 0]
    root = np.sqrt(options.get("weights", np.ones(250)))
    design = scores[predictors].assign(one=1.0).mul(root, axis=0)
    slopes = pd.Series(np.linalg.lstsq(design, scores[target] * root)[0], design.columns)
    assert abs(fit.path_coefficients.loc[source, target]) > 0.01
    assert slopes[source] == pytest.approx(0, abs=1e-10)
    assert pm.gof_test(fit, path, 20, seed=1).statistic > 0


def test_only_the_published_deflation_removes_the_shared_part(base):
    for published in (False, True):
        cross = null_data(base, "Image -> Loy", published).corr().loc["IMAG1":"IMAG5", "CUSL1"]
        assert (cross.abs().max() < 1e-12) == published


def test_with_all_paths_both_methods_are_the_omnibus_test(base):
    ours, theirs = (
        pm.gof_test(base, nboot=99, method=x, seed=1) for x in ("delta_gof", "published")
    )
    assert ours.statistic == base.gof().loc["GoF", "Value"]
    np.testing.assert_allclose(ours.null_distribution, theirs.null_distribution)
    assert ours.p_value == 0.01
    assert "all paths are zero" in repr(ours)
    with pytest.warns(pm.PathmodWarning, match="does not keep its size"):
        single = pm.gof_test(base, "Image -> Loy", 20, method="published", seed=1)
    assert single.statistic == single.gof


def test_critical_values_agree_with_p_values():
    null = np.random.default_rng(1).normal(size=(1, 219))
    null[0, :20] = np.nan
    for alpha in (0.1, 0.05, 0.01):
        limit = critical_values(null, alpha)
        assert tail_p_values(null, limit) > alpha >= tail_p_values(null, limit + 1e-9)
    assert np.isnan(critical_values(null, 0.001))


def test_seeds_executors_pickles_and_plots(base, pyplot):
    test = pm.gof_test(base, ("Image", "Loy"), 1100)
    with ThreadPoolExecutor(2) as executor:
        again = pm.gof_test(base, ["Image -> Loy"], 1100, seed=test.seed, executor=executor)
    pd.testing.assert_series_equal(test.null_distribution, again.null_distribution)
    assert repr(pickle.loads(pickle.dumps(test))) == repr(test)
    assert test.critical_values.is_monotonic_increasing
    assert test.plot().axes[0].lines[-1].get_xdata()[0] == test.statistic


def test_mean_filled_gaps_count_as_their_means(mobi):
    mobi = mobi.astype(float)
    mobi.loc[:9, "CUSL1"] = np.nan
    fits = pm.sempls(BASE, mobi, missing="mean"), pm.sempls(BASE, mobi.fillna(mobi.mean()))
    with pytest.warns(pm.PathmodWarning, match="means in the gaps for answers"):
        first, second = (pm.gof_test(fit, "Image -> Loy", 30, seed=1) for fit in fits)
    np.testing.assert_allclose(first.null_distribution, second.null_distribution, atol=1e-10)
    with pytest.raises(pm.DataError, match="without gaps"):
        pm.gof_test(pm.sempls(BASE, mobi, missing="em"))


def test_failed_resamples_are_dropped_and_counted(mobi):
    fit = pm.sempls(BASE, mobi.assign(IMAG3=np.arange(250) == 0))
    with pytest.warns(pm.PathmodWarning, match="of 100 resamples failed.*'IMAG3' is constant"):
        test = pm.gof_test(fit, "Sat -> Loy", 100, seed=1)
    assert test.p_value == 1 / (1 + test.nboot) > 1 / 90


@pytest.mark.filterwarnings("ignore::pathmod.PathmodWarning")
@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (BASE, {"consistent": True}, "common factors"),
        (BASE, {"method": "spearman"}, "spearman"),
        (BASE, {"modes": "B"}, "undefined without a reflective block"),
        (BASE, {"structural": {"Loy": ("pls", 1)}}, "PLS regression"),
        (NESTED, {"higher_order": "repeated_indicators"}, "blocks share"),
        (BLOCKS + "Sat ~ Loy + PERV1\nLoy ~ Sat + Image", {}, "feedback loop"),
    ],
)
def test_fits_that_cannot_be_tested(mobi, model, options, message):
    with pytest.raises(pm.PathmodError, match=message):
        pm.gof_test(pm.sempls(model, mobi, **options), "Image -> Loy")


def test_bad_arguments(base, mobi):
    for arguments, message in [
        ({"paths": [("Loy", "Sat")]}, "no path Loy -> Sat"),
        ({"paths": "Imag -> Sat"}, "Did you mean 'Image'"),
        ({"paths": "Image -> Sat -> Loy"}, "pairs"),
        ({"paths": 3}, "pairs"),
        ({"paths": []}, "empty"),
        ({"method": "delta"}, "delta_gof"),
    ]:
        with pytest.raises(pm.PathmodError, match=message):
            pm.gof_test(base, **arguments)
    with pytest.raises(pm.DataError, match="needs the rows"):
        pm.gof_test(pm.sempls(BASE, cov=mobi.cov(), n=250))
    with pytest.raises(pm.DataError, match="nothing is left"):
        pm.gof_test(pm.sempls(BASE, mobi.head(8)))
    with pytest.raises(pm.OptionError, match="no p-value can be"):
        pm.select_paths(base, nboot=10)
