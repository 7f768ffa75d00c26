"""Models and assertions that many tests use."""

import contextlib
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import settings

import pathmod as pm

BASE = """
Image =~ IMAG1 + IMAG2 + IMAG3 + IMAG4 + IMAG5
Sat =~ CUSA1 + CUSA2 + CUSA3
Loy =~ CUSL1 + CUSL2 + CUSL3
Sat ~ Image
Loy ~ Image + Sat
"""
BASE_PATHS = [0.694871, 0.210570, 0.509923]
FORMATIVE = BASE.replace("Image =~", "Image <~")
MODERATED = BASE + "V =~ PERV1 + PERV2; Sat ~ V + Image:V\n"
NESTED = """
Image =~ IMAG1 + IMAG2 + IMAG3; V =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2; Loy =~ CUSL1 + CUSL3
H =~ Image + V; Sat ~ H; Loy ~ H + Sat
"""


LABELLED = BASE.replace("Sat ~ Image", "Sat ~ a*Image").replace("Image + Sat", "c*Image + b*Sat")
REP = "COMP =~ comp_1 + comp_2 + comp_3; LIKE =~ like_1 + like_2 + like_3\n"


def sim():
    """Blocks a, m, y and s; numbers x, m and y; the dummies north and south of one variable."""
    return pd.read_csv(Path(__file__).parent / "reference/data/sim_combinations.csv")


def blocks(names, operator="=~"):
    """Those of ``sim()``, by their capital letters."""
    lines = (f"{x} {operator} {x.lower()}1 + {x.lower()}2 + {x.lower()}3\n" for x in names)
    return "".join(lines)


def warned(call):
    """The result of a call, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, " ".join(str(warning.message) for warning in caught)


def paths(fit):
    return fit.coef()["Estimate"].filter(like="beta").to_numpy()


def close(actual, expected, tolerance=1e-10):
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    with np.errstate(all="ignore"):
        plainly = actual.shape == expected.shape and (np.abs(actual - expected) <= tolerance).all()
    if not plainly:  # NumPy's own test is slow, but knows gaps and scalars, and words a failure
        np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def same_fit(first, second, tolerance=1e-10):
    close(first.coef()["Estimate"], second.coef()["Estimate"], tolerance)


@contextlib.contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pm.PathmodWarning)
        yield


def with_gaps(data, share=0.03, seed=0):
    return data.mask(np.random.default_rng(seed).random(data.shape) < share)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def simulated(name):
    """One of the reference tables, such as "moderated" for sim_moderated.csv."""
    return _simulated(name).copy()


@cache
def _simulated(name):
    return pd.read_csv(Path(__file__).parent / f"reference/data/sim_{name}.csv")


def direct(fit):
    """The paths by arrow."""
    return fit.effects()["direct"][fit._labels.path_arrows]
