"""Predictions, residuals and scores in other units."""

import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE, close


def test_new_rows_are_scaled_by_the_fit(ecsi, mobi):
    one = mobi.loc[[7]].filter(like="IMAG")
    expected = ecsi.predict(what="MVs", scale="original", total=True).loc[[7]]
    pd.testing.assert_frame_equal(ecsi.predict(one, "MVs", "original"), expected)
    coded = pm.sempls(BASE, mobi, na_values=-1)
    assert coded.predict(one.assign(IMAG1=-1)).isna().all(axis=None)


def test_unscaled_residuals_are_on_the_requested_scale(mobi):
    fit = pm.sempls(BASE, mobi, scaled=False)
    arguments = {"what": "MVs", "scale": "original"}
    close(fit.predict(**arguments) + fit.residuals(**arguments), mobi[list(fit.model.manifest)])
    assert fit.residuals("MVs").mean().abs().max() < 1e-12


def test_scores_on_the_scale_of_the_answers(ecsi, mobi):
    original = ecsi.scores("original")
    close(original.corrwith(ecsi.factor_scores), 1)
    close(original["Complaints"], mobi.CUSCO)
    close(ecsi.scores("0-100", scale=(1, 10)), (original - 1) * 100 / 9)
    close(ecsi.scores("0-100")["Complaints"].agg(["min", "max"]), [0, 100])
    with pytest.raises(pm.DataError, match="outside the scale"):
        ecsi.scores("0-100", scale=(1, 7))
    with pytest.raises(pm.EstimationError, match="'IMAG1' has a negative weight"):
        pm.sempls(BASE, mobi.assign(IMAG1=-mobi.IMAG1)).scores("original")


def test_the_default_scale_runs_between_the_extremes_of_the_block(mobi):
    answers = mobi.clip(2, 9).assign(CUSA1=mobi["CUSA1"].clip(5, 7))
    fit = pm.sempls(BASE, answers)
    close(fit.scores("0-100"), (fit.scores("original") - 2) * 100 / 7)
