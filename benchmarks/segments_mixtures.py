"""Coverage of STEMM's intervals, its choice of classes, and the size of the likelihood-ratio test.

Name "coverage", "choice" or "size" to run one. The last takes over an hour.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from timing import finish, report

import pathmod as pm

warnings.simplefilter("ignore", pm.PathmodWarning)

MODEL = pm.parse("A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; C =~ c1 + c2 + c3; C ~ A + B")
PATHS, ROWS = np.array([[0.8, 0.1], [0.1, 0.7]]), ["C ~ A", "C ~ B"]
METHODS = (pm.fimix, pm.sempls), (pm.stemm, pm.cbsem)
RUNS, DRAWS = 200, 19
# A test of exact size rejects that often in 97% of such studies.
SIZE = 2, 8.5


def draw(seed, rows=500, second_share=0.4, skewed=False):
    """Two classes with opposed paths, whose outcomes lie 1.5 apart."""
    rng = np.random.default_rng(seed)
    second = rng.random(rows) < second_share
    noise = rng.exponential(size=(12, rows)) - 1 if skewed else rng.standard_normal((12, rows))
    a, b = noise[0], 0.3 * noise[0] + np.sqrt(0.91) * noise[1]
    c = (PATHS[second * 1].T * [a, b]).sum(axis=0) + 1.5 * second + np.sqrt(0.2) * noise[2]
    items = 4 + np.kron([a, b, c], [[1], [0.9], [0.8]]) + 0.5 * noise[3:]
    return pd.DataFrame(items.T, columns=[f"{x}{k}" for x in "abc" for k in (1, 2, 3)])


def coverage():
    shorter = {"chains": 2, "warmup": 300, "draws": 1000}
    for method, options, runs in ((pm.stemm, {}, RUNS), (pm.bayes_stemm, shorter, 100)):
        estimates, covered = [], []
        for seed in range(runs):
            found = method(pm.cbsem(MODEL, draw(seed)), 2, seed=seed, progress=False, **options)
            table = found.parameters()
            rows = table.loc[[(number, row) for number in (1, 2) for row in ROWS]]
            cells = rows[["Estimate", "Lower", "Upper"]].to_numpy().T.reshape(3, 2, 2)
            estimate, lower, upper = cells[:, np.argsort(cells[0, :, 1] - cells[0, :, 0])]
            estimates.append(estimate)
            covered.append((lower < PATHS) & (upper > PATHS))
        detail = f"{runs} samples; mean paths {np.mean(estimates, axis=0).round(2).tolist()}"
        report(f"{method.__name__}: % of intervals", 100 * np.mean(covered), 90, 99, detail)


def choice():
    for name, options in (
        ("Two classes", {}),
        ("One class", {"second_share": 0}),
        ("One skewed class", {"second_share": 0, "skewed": True}),
    ):
        for method, estimator in METHODS:
            fits = (estimator(MODEL, draw(seed, **options)) for seed in range(10))
            tables = [method(fit, (1, 2, 3), seed=1, progress=False).comparison for fit in fits]
            for criterion in tables[0].columns.intersection(["bic", "icl", "icomp"]):
                chosen = [int(table[criterion].idxmin()) for table in tables]
                print(f"{name}, {method.__name__} by {criterion}: {chosen}")


def size():
    for classes in (1, 2):
        for method, estimator in METHODS:
            p_values = []
            for seed in range(RUNS):
                fit = estimator(MODEL, draw(seed, 300, 0.4 * (classes - 1)))
                found = method(fit, classes, seed=seed, progress=False)
                test = found.likelihood_ratio_test(DRAWS, seed=seed, progress=False)
                p_values.append(test.p_value)
            name = f"{method.__name__}, {classes} against {classes + 1}: % rejected at 5%"
            rejected = 100 * np.mean(np.array(p_values) <= 0.05)
            report(name, rejected, *SIZE, f"mean p {np.mean(p_values):.2f}")


if __name__ == "__main__":
    for part in (coverage, choice, size):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
    finish()
