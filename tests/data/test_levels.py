"""Groups and segments read outside variables, and fit their rows, in one way."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathmod as pm
from tests.support import BASE


@pytest.fixture(scope="module")
def fit():
    return pm.sempls(BASE, pm.datasets.mobi())


@pytest.fixture(scope="module")
def classes(fit):
    return pm.rebus(fit, 2, random_starts=0)


def test_a_missing_code_is_no_group_however_the_column_is_given(mobi):
    data = mobi.assign(sex=[1, 2, -99, 1, 2] * 50)
    for codes, by in [(-99, data["sex"]), ({"sex": -99}, data["sex"]), (-99, data["sex"].values)]:
        with pytest.warns(pm.PathmodWarning, match="Left out 50 rows"):
            result = pm.compare_groups(pm.sempls(BASE, data, na_values=codes), by, permutations=9)
        assert result.sizes.to_dict() == {1: 100, 2: 100}


@pytest.mark.parametrize("analysis", [pm.compare_groups, pm.pathmox])
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a", "a ", "b", "b", "a"], "'a' and 'a ', which look alike"),
        ([1, "1", 2, 2, 2], "1 and '1', which look alike"),
        ([[1], [2], [1], [2], [1]], "one label per row"),
    ],
)
def test_unclear_labels_are_refused(fit, analysis, labels, message):
    with pytest.raises(pm.DataError, match=message):
        analysis(fit, pd.Series(labels * 50, fit.factor_scores.index))


def test_a_membership_warns_like_its_segmentation(fit, classes):
    with pytest.warns(pm.PathmodWarning, match="far too small"):
        pm.compare_groups(fit, classes.membership, permutations=9)


@pytest.mark.parametrize("vector", [np.arange(250) % 7, ["a", "b"] * 125])
def test_a_plain_vector_is_a_variable(classes, vector):
    assert_frame_equal(classes.profile(vector), classes.profile({"by": vector}))


def test_a_weighted_class_is_fitted_as_its_rows_alone_would_be(mobi):
    data = mobi.assign(w=np.linspace(0.2, 3, 250))
    found = pm.rebus(pm.sempls(BASE, data, weights="w"), 2, random_starts=0)
    alone = pm.sempls(BASE, data[found.membership == 1], weights="w")
    assert_frame_equal(found.fits[1].factor_scores, alone.factor_scores, rtol=0, atol=1e-9)


def test_a_vector_where_one_name_belongs_is_an_option_error(fit, classes):
    several, tree = np.array([1, 2]), pm.pathmox(fit, np.arange(250) % 2, seed=1)
    for call in (lambda x: pm.tpm(fit, x), classes.plot, tree.candidates, tree.path_tests):
        with pytest.raises(pm.OptionError):
            call(several)
