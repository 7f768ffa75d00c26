"""Limits and adjusted p-values, from plain arrays."""

import numpy as np
import pandas as pd

from pathmod.resampling.intervals import acceleration
from pathmod.resampling.multiplicity import adjusted_p_values
from tests.support import close


def test_adjusted_p_values():
    p = np.array([0.04, np.nan, 0.01, 0.03])
    close(adjusted_p_values(p, "holm"), [0.06, np.nan, 0.03, 0.06])
    close(adjusted_p_values(p, "fdr"), [0.04, np.nan, 0.03, 0.04])
    close(adjusted_p_values(p, "bonferroni"), 3 * p)


def test_the_acceleration_of_stratified_means_is_their_skewness():
    x, strata = np.array([1.0, 2, 9, 0, 1, 1, 2, 3, 5, 20]), np.repeat([0, 1], [3, 7])
    groups = pd.Series(x).groupby(strata)
    without = [pd.Series(x).drop(i).groupby(np.delete(strata, i)).mean().sum() for i in range(10)]
    terms = (x - groups.transform("mean")) / groups.transform("size")
    expected = (terms**3).sum() / (6 * (terms**2).sum() ** 1.5)
    close(acceleration(np.array([without]), strata), expected)
