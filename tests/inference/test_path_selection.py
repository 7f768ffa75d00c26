"""Backward selection of paths."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.groups.models import BASE


@pytest.fixture
def noisy(mobi):
    noise = np.random.default_rng(3).normal(size=(250, 3))
    return mobi.assign(n1=noise[:, 0] + noise[:, 2], n2=noise[:, 1] + noise[:, 2])


def test_selection_removes_a_useless_construct_and_keeps_the_rows(noisy):
    noisy.loc[:4, "n1"] = np.nan
    model = BASE + "Noise =~ n1 + n2\nLoy ~ Noise\nSat ~ Noise"
    with pytest.warns(pm.PathmodWarning, match="Dropped 5"):
        fit = pm.sempls(model, noisy, modes={"Noise": "unit"}, dominant=["n1", "IMAG1"])
    selection = pm.select_paths(fit, nboot=199, seed=1)
    assert set(selection.removed) == {("Noise", "Loy"), ("Noise", "Sat")}
    assert selection.removed_constructs == ("Noise",)
    assert selection.model == pm.parse(BASE)
    expected = pm.sempls(BASE, noisy.iloc[5:])
    pd.testing.assert_frame_equal(selection.fit.path_coefficients, expected.path_coefficients)
    table = selection.table
    assert ((table["p_value"] > 0.05) == table["step"].notna()).all()
    assert table["p_value"].iloc[0] == pm.gof_test(fit, selection.removed[0], 199, seed=1).p_value
    assert repr(pickle.loads(pickle.dumps(selection))) == repr(selection)
    assert pm.select_paths(fit, nboot=199, keep="Noise -> Sat", seed=1).removed == (
        ("Noise", "Loy"),
    )


def test_selection_removes_an_interaction_before_its_main_effects(noisy):
    model = BASE + "Noise =~ n1 + n2\nLoy ~ Noise + Noise:Sat"
    selection = pm.select_paths(pm.sempls(model, noisy, interaction="two_stage"), 0.01, 199, seed=1)
    assert selection.removed[:2] == (("Noise:Sat", "Loy"), ("Noise", "Loy"))


def test_selection_says_why_a_weak_path_stays(noisy):
    last = "Noise =~ n1 + n2\nSat =~ CUSA1 + CUSA2\nSat ~ Noise"
    defined = BASE + "Noise =~ n1 + n2\nSat ~ a*Noise\ntwice := 2*a"
    for model, reason in ((last, "last path"), (defined, "'a'")):
        with pytest.warns(pm.PathmodWarning, match=f"Noise -> Sat is not significant.*{reason}"):
            assert pm.select_paths(pm.sempls(model, noisy), nboot=99, seed=1).removed == ()
