"""A result remembers the call that made it, and none of that call's data."""

import inspect
import pickle
import weakref
from dataclasses import replace

import numpy as np
import pytest

import pathmod as pm
from pathmod.display.calls import Absent, Traceable
from tests.combinations.kinds import KINDS, PLAIN, survey


def test_every_function_that_gives_a_result_records_its_call():
    functions = [x for name in pm.__all__ if inspect.isfunction(x := getattr(pm, name))]
    giving = [
        x
        for x in functions
        if inspect.isclass(kind := inspect.signature(x).return_annotation)
        and issubclass(kind, Traceable)
        and x is not pm.summary
    ]
    assert len(giving) > 40
    assert [x for x in giving if not x.__code__.co_filename.endswith("calls.py")] == []


def test_the_record_is_a_copy_without_data():
    weights, modes = np.linspace(1, 2, 100), {"A": "B"}
    fit = pm.sempls(PLAIN, survey(), 50, weights=weights, modes=modes, verbose=False)
    modes["B"] = "B"
    assert dict(fit._origin.arguments) == {
        "model": PLAIN,
        "data": Absent(f"a DataFrame of 100 by {survey().shape[1]} values"),
        "maxit": 50,
        "weights": Absent("an ndarray of 100 values"),
        "modes": {"A": "B"},
    }
    origin, alive = fit._origin, weakref.ref(fit)
    del fit
    assert alive() is None and len(pickle.dumps(origin)) < 1000


@pytest.mark.parametrize("seed", [None, np.random.default_rng(1)])
def test_the_seed_is_the_one_used_and_the_record_pickles(seed):
    fit = KINDS["plain"].fit()
    boot = pickle.loads(pickle.dumps(fit.bootsempls(9, seed=seed)))
    assert isinstance(boot.seed, int) and boot._origin.get("seed") == boot.seed
    assert boot._origin.get("fit").identity == fit._origin.identity
    assert replace(boot)._origin is None
