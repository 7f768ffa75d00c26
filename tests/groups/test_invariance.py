"""Measurement invariance of composites."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import pathmod as pm
from tests.groups.models import BASE, NESTED


def test_micom_follows_its_definitions(data):
    fit = pm.sempls(NESTED, data)
    result, first = pm.micom(fit, "g", permutations=19, seed=1), data["g"] == "a"
    estimates, scores = result.table["estimate"], fit.scores("original")
    scores = (scores - scores.mean()) / scores.std()
    assert_allclose(estimates["mean_difference"], scores[first].mean() - scores[~first].mean())
    assert_allclose(
        estimates["log_variance_ratio"], np.log(scores[first].var() / scores[~first].var())
    )
    columns = data[list(fit.model.manifest)]
    standard, composites = (columns - columns.mean()) / columns.std(), []
    for own in result.fits.values():
        weights = own.outer_weights
        lower = standard @ weights.loc[standard.columns]
        composites.append(
            lower.assign(Offer=lower[["Val", "Exp"]] @ weights["Offer"][["Val", "Exp"]])
        )
    expected = composites[0][scores.columns].corrwith(composites[1][scores.columns])
    assert_allclose(estimates["correlation"], expected)


def test_micom_tells_the_three_verdicts_apart(data):
    first = data["g"] == "a"
    data.loc[first, "IMAG1"] = 15.3 - data.loc[first, "IMAG1"]
    data.loc[first, ["CUSA1", "CUSA2", "CUSA3"]] += 2
    result = pm.micom(
        pm.sempls(BASE + "Loy ~ CUSCO", data), "g", permutations=499, alpha=0.01, seed=1
    )
    verdicts = {"Image": "none", "Sat": "partial", "CUSCO": "full", "Loy": "full"}
    assert result.invariance["invariance"].to_dict() == verdicts
    step = result.table.loc["correlation"]
    assert ((step["estimate"] < step["critical_value"]) == (step["p_value"] <= 0.01)).all()
    assert np.isnan(step.loc["CUSCO", "p_value"])


def test_unequal_variances_alone_leave_invariance_partial(mobi):
    centred = mobi - mobi.mean()
    fit = pm.sempls(BASE, pd.concat([centred, 2 * centred], ignore_index=True))
    result = pm.micom(fit, np.arange(500) < 250, permutations=99, seed=1)
    assert_allclose(result.table["estimate"]["mean_difference"], 0, atol=1e-12)
    assert set(result.invariance["invariance"]) == {"partial"}
