"""What the table of combinations does not reach."""

import numpy as np
import pytest

import pathmod as pm
from tests.support import close, warned


def test_reset_gives_the_numbers_of_lmtest(ecsi):
    """From R's lmtest::resettest on the scores."""
    close(pm.reset_test(ecsi).table.loc["Loyalty"], [4.44026804139, 2, 244, 0.01276084951], 1e-6)


def test_reset_counts_only_the_powers_that_differ_from_the_line(mobi):
    data = mobi.assign(two=mobi["IMAG1"] // 8, three=mobi["IMAG1"].clip(6, 8))
    result, said = warned(lambda: pm.reset_test(pm.sempls("CUSL1 ~ two; CUSL3 ~ three", data)))
    assert np.isnan(result.table["p_value"]["CUSL1"]) and "No test of 'CUSL1'" in said
    assert result.table.loc["CUSL3", ["df1", "df2"]].tolist() == [1, 247]


def test_too_few_rows_are_named(mobi):
    with pytest.raises(pm.DataError, match="no degree of freedom for 'CUSL1'"):
        pm.reset_test(pm.sempls("CUSL1 ~ IMAG1 + IMAG2", mobi.head(5)))
