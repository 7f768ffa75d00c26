"""Size of the group tests at 5%: 1,000 runs a cell, 199 draws a run.

Three factors with three indicators each, and the paths A -> B, A -> C and B -> C. Both groups
come from this population. In the last setting, all of one group's answers are shifted.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from timing import finish, report

import pathmod as pm

RUNS, DRAWS = 1000, 199
MODEL = pm.parse("A =~ a1 + a2 + a3\nB =~ b1 + b2 + b3\nC =~ c1 + c2 + c3\nB ~ A\nC ~ A + B")
FACTORS = np.array([[1, 0.5, 0.5], [0.5, 1, 0.55], [0.5, 0.55, 1]])
LOADINGS = np.array([0.7, 0.8, 0.9])
SETTINGS = [(100, 100, 0), (50, 200, 0), (100, 100, 1)]  # both sizes, and the shift
PUBLISHED = "MICOM correlation as published"


def p_values(fit, by, seed, shifted):
    common = {"seed": seed, "progress": False}
    for test in ("permutation", "parametric", "welch", "henseler"):
        draws = {"permutations" if test == "permutation" else "nboot": DRAWS}
        table = pm.compare_groups(fit, by, test=test, **draws, **common).table
        yield test, table.loc["B -> C", "p_value"]
    table = pm.micom(fit, by, permutations=DRAWS, **common).table
    for statistic, p_value in table["p_value"].xs("B", level=1).items():
        yield f"MICOM {statistic}", p_value
    if shifted:
        table = pm.micom(fit, by, permutations=DRAWS, standardise=False, **common).table
        yield PUBLISHED, table.loc[("correlation", "B"), "p_value"]


def rejected(first, second, shift):
    warnings.simplefilter("ignore", pm.PathmodWarning)
    corr = np.kron(FACTORS, np.outer(LOADINGS, LOADINGS))
    np.fill_diagonal(corr, 1)
    root, random = np.linalg.cholesky(corr), np.random.default_rng([first, shift])
    by, runs = np.repeat([0, 1], [first, second]), []
    for _ in range(RUNS):
        values = random.normal(size=(len(by), 9)) @ root.T + shift * by[:, None]
        fit = pm.sempls(MODEL, pd.DataFrame(values, columns=MODEL.manifest))
        runs.append(dict(p_values(fit, by, random, shift)))
    return 100 * (pd.DataFrame(runs) <= 0.05).mean()


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        results = pool.map(rejected, *zip(*SETTINGS, strict=True))
        for (first, second, shift), sizes in zip(SETTINGS, results, strict=True):
            for test, size in sizes.drop(["MICOM mean_difference"] if shift else []).items():
                title = f"Size in %, {test}, {first} and {second} rows, shift {shift}"
                report(title, size, **({} if test == PUBLISHED else {"at_least": 3, "at_most": 8}))
    finish()
