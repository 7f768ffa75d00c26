"""Finding the reference cases, and comparing numbers with them by label."""

import json
import os
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pathmod as pm

HERE = Path(__file__).parent
EXTERNAL = Path(os.environ["PATHMOD_REFERENCE"]) if os.environ.get("PATHMOD_REFERENCE") else None

# The cases under "expected" whose features exist.
BUILT = ("combinations/*", "parity/*", "methods/*", "cbsem/*", "classes/*")

# Expected quantities that no code checks, by pattern, with the reason.
UNCHECKED = {
    "*_sempls*": "semPLS computes this BCa acceleration from the wrong counts",
    "acceleration_regression": "pathmod takes the acceleration from the jackknife",
    "csem_paths": "cSEM mixes two divisors, or is not consistent there; the cases say which",
    "bca_regression_*": "pathmod takes the acceleration from the jackknife",
}


def data_file(name):
    folders = [HERE / "data", Path(pm.datasets.__file__).parent]
    folders += [EXTERNAL / "data"] if EXTERNAL else []
    return next((path for x in folders if (path := x / Path(name).name).exists()), None)


def external_file(name):
    """The path of a file that cannot be committed; the test is skipped without it."""
    return data_file(name) or pytest.skip(f"{name} needs PATHMOD_REFERENCE")


@dataclass
class Case:
    name: str
    path: Path

    @cached_property
    def content(self):
        return json.loads(self.path.read_text(encoding="utf-8"))

    @property
    def model(self):
        return self.content["model"]

    @property
    def options(self):
        return dict(self.content["options"])

    @property
    def expected(self):
        return self.content["expected"]

    @property
    def data(self):
        return pd.read_csv(data_file(self.content["data"]))

    def check(self, actual):
        """``actual`` maps each expected key to a value, or to a function that computes it."""
        for key, expected in self.expected.items():
            if any(fnmatch(key, pattern) for pattern in UNCHECKED):
                continue
            assert key in actual, f"no code checks {key!r}"
            value = actual[key]() if callable(actual[key]) else actual[key]
            assert_close(value, expected, self.content["tolerance"], key)


def _places(axis, labels):
    places = {str(label): at for at, label in enumerate(axis.tolist())}
    assert len(places) == len(axis), "a label stands twice"
    return [places[str(label)] for label in labels]


def assert_close(actual, expected, tolerance, key):
    if isinstance(expected, dict) and "columns" in expected:
        rows = expected.get("index", range(len(expected["data"])))
        places = map(_places, actual.axes, (rows, expected["columns"]))
        actual, expected = actual.to_numpy()[np.ix_(*places)], expected["data"]
    elif isinstance(expected, dict):
        actual = pd.Series(actual)
        actual, expected = actual.to_numpy()[_places(actual.index, expected)], [*expected.values()]
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, err_msg=key)


def external_cases():
    if EXTERNAL is None:
        return {}
    paths = [*EXTERNAL.glob("reference/*/*.json")]
    paths += [x for pattern in BUILT for x in EXTERNAL.glob(f"expected/{pattern}.json")]
    return {f"{x.parent.name}/{x.stem}": x for x in paths}


def all_cases():
    """An external case takes the place of our copy of it, which a test compares with it."""
    own = {f"{x.parent.name}/{x.stem}": x for x in HERE.glob("cases/*/*.json")}
    return [Case(name, path) for name, path in sorted((own | external_cases()).items())]


# Which test takes which cases; the first pattern that matches decides.
SUITES = {
    "sempls/*bootstrap*": "bootstrap",
    "sempls/ecsi_plsm2sem": "plsm2sem",
    "sempls/*": "fit",
    "consistent/*": "fit",
    "gof/*": "fit",
    "assessment/predict_*": "predict",
    "assessment/ipma_*": "ipma",
    "assessment/cta_*": "tetrads",
    "assessment/*": "fit",
    "extensions/groups_*": "micom",
    "extensions/*": "fit",
    "segments/groups_*": "groups",
    "segments/rebus_*": "rebus",
    "segments/fimix_*": "fimix",
    "segments/pathmox_*": "pathmox",
    "combinations/bootstrap_*": "default_bootstrap",
    "combinations/predict_*": "predicted_answers",
    "combinations/*": "fit",
    "parity/seminr_bootstrap_*": "seeded_bootstrap",
    "parity/*": "parity",
    "methods/*": "methods",
    "cbsem/*": "lavaan",
    "classes/stemm_*": "stemm",
    "classes/bayes_*": "bayes_stemm",
    "classes/gme_*": "gme",
    "classes/fuzzy_*": "fuzzy",
    "classes/pos_*": "pos",
    "classes/gas_*": "gas",
    "estimators/gsca_*": "gsca",
    "estimators/*": "cbsem",
}


def suite_of(case):
    return next((suite for pattern, suite in SUITES.items() if fnmatch(case.name, pattern)), None)


def cases_of(suite):
    """A decorator that runs a test on every case of the suite."""
    chosen = [case for case in all_cases() if suite_of(case) == suite]
    assert chosen, f"the suite {suite!r} has no case, so its test would never run"
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case.name)
