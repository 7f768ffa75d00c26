"""Models and assertions that many tests use."""

import contextlib
import warnings

import numpy as np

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


def paths(fit):
    return fit.coef()["Estimate"].filter(like="beta").to_numpy()


def close(actual, expected, tolerance=1e-10):
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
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
