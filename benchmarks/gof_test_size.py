"""Size and power of ``gof_test`` at 5%: 1,000 runs a cell, 199 resamples a run.

Predictors correlated r, and one outcome. Each block has three indicators that correlate at 0.64,
and the paths hold between the composites. All studies take about eight minutes of processor time;
to run some, name them: one, subset, all, published.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from timing import finish, report

import pathmod as pm

RUNS, RESAMPLES, WITHIN = 1000, 199, 0.64

# The paths under the null and under the alternative, the tested predictors, and the method.
STUDIES = {
    "one": ((0.5, 0), (0.5, 0.2), "B", "delta_gof"),
    "subset": ((0.5, 0, 0), (0.5, 0.2, 0), "BC", "delta_gof"),
    "all": ((0, 0), (0.2, 0.2), "AB", "delta_gof"),
    "published": ((0.5, 0), (0.5, 0.2), "B", "published"),
}


def indicator_correlations(paths, r):
    among = np.where(np.eye(len(paths)), 1, r)
    with_outcome = (among @ paths)[:, None]
    composites = np.block([[among, with_outcome], [with_outcome.T, np.ones((1, 1))]])
    squared_loading = (1 + 2 * WITHIN) / 3
    own = np.where(np.eye(3), 1, WITHIN) - squared_loading
    return np.kron(composites, np.full((3, 3), squared_loading)) + np.kron(
        np.eye(len(composites)), own
    )


def rejected(paths, tested, method, n, r):
    """The percentage of runs. A sample whose own fit does not converge is drawn again."""
    warnings.simplefilter("ignore", pm.PathmodWarning)
    names = [*"ABC"[: len(paths)], "Y"]
    blocks = [f"{x} =~ {x}1 + {x}2 + {x}3" for x in names]
    model = pm.parse("\n".join([*blocks, f"Y ~ {' + '.join(names[:-1])}"]))
    columns = [f"{name}{number}" for name in names for number in (1, 2, 3)]
    root, random = np.linalg.cholesky(indicator_correlations(paths, r)), np.random.default_rng(n)
    p_values = []
    while len(p_values) < RUNS:
        values = random.normal(size=(n, len(root))) @ root.T
        fit = pm.sempls(model, pd.DataFrame(values, columns=columns))
        if fit.converged:
            chosen = [(name, "Y") for name in tested]
            test = pm.gof_test(fit, chosen, RESAMPLES, method=method, seed=random, progress=False)
            p_values.append(test.p_value)
    return 100 * np.mean(np.array(p_values) <= 0.05)


if __name__ == "__main__":
    studies = {title: STUDIES[title] for title in sys.argv[1:] or STUDIES}
    with ProcessPoolExecutor() as pool:
        cells = {
            (title, n, r, method): [pool.submit(rejected, x, tested, method, n, r) for x in paths]
            for title, (*paths, tested, method) in studies.items()
            for n in (50, 250)
            for r in (0, 0.5)
        }
        for (title, n, r, method), (size, power) in cells.items():
            target = {} if method == "published" else {"at_least": 3, "at_most": 8}
            detail = f"power {power.result():.1f}%"
            report(f"Size in %, {title}, n = {n}, r = {r}", size.result(), detail=detail, **target)
    finish()
