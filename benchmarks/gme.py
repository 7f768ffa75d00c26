"""GME: its time, its accuracy beside PLS and GSCA, and how its intervals and tests err."""

import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from timing import compare, finish, report

import pathmod as pm

MODEL = "A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; Y =~ y1 + y2 + y3; Y ~ A + B"
COLUMNS = [f"{block}{at}" for block in "aby" for at in (1, 2, 3)]
WITHIN = 0.6
NARROW = {"paths": (-1, 1), "loadings": (-1, 1)}
METHODS = {
    "PLS": pm.sempls,
    "GSCA": pm.gsca,
    "GME": pm.gme,
    "GME ±1": partial(pm.gme, supports=NARROW),
}
# Rows, the predictors' correlation, their paths and the share of outliers; then what an independent
# prototype found in 100 samples: each method's error, and the first path's bias in the last two.
POPULATIONS = [
    ((30, 0.3, (0.4, 0.3), 0), (0.15, 0.17, 0.15, 0.13), (-0.03, -0.10)),
    ((30, 0.9, (0.4, 0.3), 0), (0.30, 0.37, 0.17, 0.10), (-0.04, -0.10)),
    ((30, 0.9, (0.6, 0.0), 0), (0.34, 0.41, 0.23, 0.26), (-0.15, -0.29)),
    ((30, 0.3, (0.85, 0.0), 0), (0.09, 0.09, 0.10, 0.21), (-0.09, -0.28)),
    ((250, 0.3, (0.4, 0.3), 0), (0.05, 0.05, 0.05, 0.05), (0.00, -0.01)),
    ((100, 0.3, (0.4, 0.3), 0.05), (0.18, 0.19, 0.21, 0.22), (-0.19, -0.23)),
]
SAMPLES, PROTOTYPE_SAMPLES, PROTOTYPE_SECONDS = 400, 100, 0.1
RUNS, GROUP_RUNS, DRAWS = 200, 600, 199


def sample(n, r, paths, outliers, seed):
    """Each construct is the standardised sum of its items. An outlier has ±5 in all of Y's."""
    rng, with_outcome = np.random.default_rng(seed), np.array([[1, r], [r, 1]]) @ paths
    among = np.array([[1, r, with_outcome[0]], [r, 1, with_outcome[1]], [*with_outcome, 1]])
    corr = np.kron(among, np.full((3, 3), (1 + 2 * WITHIN) / 3))
    corr[np.kron(np.eye(3), np.ones((3, 3))) == 1] = WITHIN
    np.fill_diagonal(corr, 1)
    values = rng.standard_normal((n, 9)) @ np.linalg.cholesky(corr).T
    count = round(outliers * n)
    values[:count, 6:] = rng.choice([-5, 5], (count, 1))
    return pd.DataFrame(values, columns=COLUMNS)


def processor_seconds(*functions, rounds=3):
    """The best round of each, in this process's own time."""
    times = np.empty((rounds, len(functions)))
    for place in np.ndindex(times.shape):
        began = time.process_time()
        functions[place[1]]()
        times[place] = time.process_time() - began
    return times.min(axis=0)


def speed():
    model, data = pm.datasets.ECSI, pm.datasets.mobi()
    fit, unshrunk = pm.gme(model, data), pm.gsca(model, data)
    calls = {
        "ECSI": lambda: pm.gme(model, data),
        "ECSI, supports ±1": lambda: pm.gme(model, data, supports=NARROW),
        "sensitivity(), which is four fits": fit.sensitivity,
    }
    for name, seconds in zip(calls, processor_seconds(*calls.values(), rounds=7), strict=True):
        report(f"Seconds for {name}", seconds, at_most=3 * PROTOTYPE_SECONDS)
    report("Steps for ECSI", fit.iterations)
    one, shrunk, plain, jackknife = processor_seconds(
        calls["ECSI"],
        lambda: pm.bootsempls(fit, 1000, seed=1, progress=False),
        lambda: pm.bootsempls(unshrunk, 1000, seed=1, progress=False),
        lambda: pm.jackknife(fit, progress=False),
    )
    report("Milliseconds per resample", shrunk)
    compare("A resample / a fit", shrunk / 1000, one)
    compare("A resample / one of GSCA", shrunk / 1000, plain / 1000)
    report("Seconds for the jackknife", jackknife)
    large = pd.concat([data] * 200, ignore_index=True)
    report("Seconds for 50,000 rows", *processor_seconds(lambda: pm.gme(model, large)))


def beside_the_prototype(what, figure, spread, expected):
    """Within three standard errors of the difference, and the prototype's rounding."""
    slack = 3 * spread * (1 / SAMPLES + 1 / PROTOTYPE_SAMPLES) ** 0.5 + 0.005
    report(what, figure, round(expected - slack, 3), round(expected + slack, 3))


def accuracy():
    for number, (population, errors, biases) in enumerate(POPULATIONS):
        print("\nn = {}, r = {}, paths {}, outliers {}".format(*population))
        samples = [sample(*population, seed=[number, at]) for at in range(SAMPLES)]
        found, biases = {}, dict(zip(list(METHODS)[2:], biases, strict=True))
        for (name, method), expected in zip(METHODS.items(), errors, strict=True):
            paths = [method(MODEL, data).path_coefficients["Y"][["A", "B"]] for data in samples]
            misses = np.array(paths) - population[2]
            squares = (misses**2).mean(axis=1)
            error = found[name] = squares.mean() ** 0.5
            beside_the_prototype(f"{name}, error", error, squares.std() / 2 / error, expected)
            if name in biases:
                first = misses[:, 0]
                beside_the_prototype(f"{name}, bias", first.mean(), first.std(), biases[name])
        if number == 1:
            report("GME's error / GSCA's", found["GME"] / found["GSCA"], at_most=0.6)


def intervals():
    for population, *_ in (POPULATIONS[at] for at in (0, 2, 3, 4)):
        print("\nn = {}, r = {}, paths {}".format(*population))
        for name in list(METHODS)[1:]:
            covered, silent = [], []
            for run in range(RUNS):
                fit = METHODS[name](MODEL, sample(*population, seed=[9, run]))
                boot = pm.bootsempls(fit, DRAWS, seed=run, progress=False)
                table, true = boot.summary(of="paths").table, np.array(population[2])
                covered.append((table["Lower"] < true) & (table["Upper"] > true))
                silent.append("half a standard error" not in " ".join(boot.warnings))
            for arrow, share in pd.DataFrame(covered).mean().items():
                report(f"{name}, 95% intervals that hold {arrow}, in %", 100 * share)
            unwarned = ~np.array(covered) & np.array(silent)[:, None]
            report(f"{name}, intervals that miss without a warning, in %", 100 * unwarned.mean())


def groups():
    print("\nGroups of 30 and 170 rows from one population, supports ±1")
    small = np.arange(200) < 30
    for test, draws in (("permutation", "permutations"), ("welch", "nboot")):
        p_values = []
        for run in range(GROUP_RUNS):
            fit = METHODS["GME ±1"](MODEL, sample(200, 0.3, (0.6, 0.2), 0, seed=[10, run]))
            options = {"test": test, draws: 99, "seed": run, "progress": False}
            p_values.append(pm.compare_groups(fit, small, **options).table["p_value"]["A -> Y"])
        report(f"Runs with p up to 0.05 by {test}, in %", 100 * np.mean(np.array(p_values) <= 0.05))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pm.PathmodWarning)
    parts = {x.__name__: x for x in (speed, accuracy, intervals, groups)}
    for name in sys.argv[1:] or parts:
        parts[name]()
    finish()
