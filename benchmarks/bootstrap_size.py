"""Size and coverage of the default bootstrap: 1,000 runs a cell, 999 resamples a run.

The population holds four composites of four indicators each, with equal weights and correlations
of 0.5 within a block. A leads to B and to Y, both by 0.4. The paths from B and Z to Y are zero, and
Z has no other. Where a figure is out of bounds, the bootstrap must warn in nine runs of ten, and
the runs that are wrong without a warning must stay within the bounds.

All of it takes about half an hour of processor time. To run some blocks only, name them.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from timing import finish, report

import pathmod as pm

RUNS, RESAMPLES, WITHIN, PATH = 1000, 999, 0.5, 0.4
NAMES, ITEMS = "ABZY", range(1, 5)
COLUMNS = [f"{name}{item}" for name in NAMES for item in ITEMS]

# The operator, each item's direction, and the options. "pca" is what the warning advises.
BLOCKS = {
    "plain": ("=~", (1, 1, 1, 1), {}),
    "half_reversed": ("=~", (1, -1, 1, -1), {}),
    "mode_b": ("<~", (1, 1, 1, 1), {}),
    "pca": ("<~", (1, 1, 1, 1), {"modes": "pca"}),
}


def indicator_correlations():
    composites = np.eye(4)
    composites[0, [1, 3]] = composites[[1, 3], 0] = PATH
    composites[1, 3] = composites[3, 1] = PATH**2
    squared_loading = (1 + 3 * WITHIN) / 4
    own = np.where(np.eye(4), 1, WITHIN) - squared_loading
    return np.kron(composites, np.full((4, 4), squared_loading)) + np.kron(np.eye(4), own)


def errors(fit, boot, directions):
    """The wrong verdicts of one run, and whether it warned."""
    table = boot.summary(of="paths").table
    signs = np.sign(directions @ fit.outer_loadings.loc[COLUMNS])  # PLS leaves them open
    low, high = table["Lower"], table["Upper"]
    found = {"warned": any("hardly determine" in note for note in boot.warnings)}
    found["missed"] = not low["A -> Y"] <= PATH * signs["A"] * signs["Y"] <= high["A -> Y"]
    for path in ("B -> Y", "Z -> Y"):
        found[f"{path} by p"] = table["p"][path] < 0.05
        found[f"{path} by the interval"] = not low[path] <= 0 <= high[path]
    return found


def study(blocks, n):
    """A sample whose own fit does not converge is drawn again."""
    warnings.simplefilter("ignore", pm.PathmodWarning)
    operator, directions, options = BLOCKS[blocks]
    lines = [f"{x} {operator} {' + '.join(f'{x}{item}' for item in ITEMS)}" for x in NAMES]
    model, directions = (
        pm.parse("\n".join([*lines, "B ~ A; Y ~ A + B + Z"])),
        np.tile(directions, 4),
    )
    root, random = np.linalg.cholesky(indicator_correlations()), np.random.default_rng(n)
    runs = []
    while len(runs) < RUNS:
        values = random.normal(size=(n, len(root))) @ root.T * directions
        fit = pm.sempls(model, pd.DataFrame(values, columns=COLUMNS), **options)
        if fit.converged:
            boot = pm.bootsempls(fit, RESAMPLES, seed=random, progress=False)
            runs.append(errors(fit, boot, directions))
    return pd.DataFrame(runs)


def judge(title, runs):
    report(f"{title}: warned, in %", 100 * runs["warned"].mean())
    for name, wrong in runs.drop(columns="warned").items():
        coverage = name == "missed"
        what = f"{title}: {'coverage of A -> Y' if coverage else f'size of {name}'}, in %"
        figure = 100 * (1 - wrong.mean() if coverage else wrong.mean())
        low, high = (92, 98) if coverage else (3, 8)
        if low <= round(figure, 6) <= high:
            report(what, round(figure, 6), at_least=low, at_most=high)
            continue
        report(what, figure, detail=f"OUTSIDE {low} to {high}")
        report("  wrong without a warning, in %", 100 * (wrong & ~runs["warned"]).mean(), at_most=8)
        report("  runs with a warning, in %", 100 * runs["warned"].mean(), at_least=90)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        cells = {
            f"{blocks}, n = {n}": pool.submit(study, blocks, n)
            for blocks in sys.argv[1:] or BLOCKS
            for n in (100, 400)
        }
        for title, runs in cells.items():
            judge(title, runs.result())
    finish()
