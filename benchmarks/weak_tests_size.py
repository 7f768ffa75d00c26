"""How often three tests that rest on an approximation reject a true null, in percent at 5%.

The populations are composites. With equal weights each is its block's first principal component.
"""

import warnings

import numpy as np
import pandas as pd

import pathmod as pm

RUNS, RESAMPLES = 400, 199
WEIGHTS = {"equal": (1, 1, 1), "1, 2 and 4": (1, 2, 4)}
MODEL = "A <~ a1 + a2 + a3; B <~ b1 + b2 + b3; Y <~ y1 + y2 + y3; Z <~ z1 + z2 + z3\n"
MODEL += "B ~ A; Y ~ A + B + Z"


def population(weights):
    lines = ["B ~ 0.4*A", "Y ~ 0.4*A + 0.3*B + 0*Z"]
    for name in "ABYZ":
        x, y, z = (f"{name.lower()}{number}" for number in (1, 2, 3))
        lines += [f"{name} <~ {weights[0]}*{x} + {weights[1]}*{y} + {weights[2]}*{z}"]
        lines += [f"{x} ~~ 0.4*{y} + 0.4*{z}; {y} ~~ 0.4*{z}"]
    return "\n".join(lines)


def p_values(data, seed):
    by_mode = {mode: pm.sempls(MODEL, data, modes=mode, wscheme="path") for mode in "AB"}
    tests = {
        f"fit_test, Mode {mode}": pm.fit_test(fit, RESAMPLES, seed=seed, progress=False)
        for mode, fit in by_mode.items()
    }
    return {
        **{name: test.p_value["d_l"] for name, test in tests.items()},
        "least_squares, Z -> Y": pm.least_squares(by_mode["A"]).table["p"]["Z -> Y"],
        "reset_test, Y": pm.reset_test(by_mode["A"]).table["p_value"]["Y"],
    }


warnings.simplefilter("ignore", pm.PathmodWarning)
cells = {}
for title, weights in WEIGHTS.items():
    for n in (200, 1000):
        found = []
        for seed in range(RUNS):
            try:
                found.append(p_values(pm.simulate(population(weights), n, seed=seed), seed))
            except pm.EstimationError:
                continue
        cells[title, n] = {**100 * (pd.DataFrame(found) <= 0.05).mean(), "runs": len(found)}
print(np.round(pd.DataFrame(cells), 1))
