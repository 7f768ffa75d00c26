"""Data with two classes of common factors, and likelihoods written out in full."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal

import pathmod as pm
from tests.reference.cases import data_file
from tests.support import blocks

MODEL = blocks("ABC") + "C ~ A + B\n"
QUICK = {"random_starts": 4, "seed": 1, "progress": False}


def factors():
    """With a predictor z far from 0, that C depends on."""
    data = pd.read_csv(data_file("sim_classes_factors.csv"))
    z = np.random.default_rng(0).normal(size=len(data))
    for column, loading in (("c1", 1), ("c2", 0.9), ("c3", 0.8)):
        data[column] += 0.2 * loading * z
    return data.assign(z=40 + 5 * z)


@cache
def two_classes(model=MODEL, **options):
    return pm.stemm(pm.cbsem(model, factors()), 2, **QUICK, **options)


def moments(values, names):
    """The means and covariances of these variables, from one class's rows of a table."""
    cells = {tuple(name.split()): x for name, x in values.items() if " " in name}
    at = {x: k for k, x in enumerate(dict.fromkeys([*names, *(left for left, _, _ in cells)]))}
    intercepts, (arrows, residual) = np.zeros(len(at)), np.zeros((2, len(at), len(at)))
    for (left, op, right), value in cells.items():
        if right == "1":
            intercepts[at[left]] = value
        elif op == "~~":
            residual[at[left], at[right]] = residual[at[right], at[left]] = value
        else:
            arrows[(at[left], at[right]) if op == "~" else (at[right], at[left])] = value
    reach = np.linalg.inv(np.eye(len(at)) - arrows)[: len(names)]
    return reach @ intercepts, reach @ residual @ reach.T


def joint_densities(values, proportions, data):
    """(K, n), from the raw parameters on the index (class, row)."""
    classes = ((share, moments(values[k], list(data))) for k, share in proportions.items())
    return np.array([share * multivariate_normal(*own).pdf(data) for share, own in classes])


def hessian(function, point, step=1e-4):
    moves = step * np.eye(len(point))
    found = np.empty((len(point), len(point)))
    for a, b in zip(*np.triu_indices(len(point)), strict=True):
        corners = [
            x * y * function(point + x * moves[a] + y * moves[b]) for x in (1, -1) for y in (1, -1)
        ]
        found[a, b] = found[b, a] = sum(corners) / (4 * step**2)
    return found


def icomp(log_likelihood, covariance):
    size = len(covariance)
    complexity = size * np.log(covariance.trace() / size) - np.linalg.slogdet(covariance)[1]
    return complexity - 2 * log_likelihood
