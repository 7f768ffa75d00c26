"""The cost of each option, in units of the moment product, on a short and a long table.

The unit F is the time of (p + 1)(p + 2)n float64 operations, at the rate of a large matrix
product in this run. Everything runs on one core. Name options as arguments to time only those.
"""

import os

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

import sys
import warnings

import numpy as np
import workloads
from timing import compare, duration, fastest, finish, peak_bytes, report

import pathmod as pm

TABLES = ("paths", "weights", "loadings", "total_effects", "indirect_effects", "r_squared")
TABLES += ("htmt", "reliability")


def fitted(work, product=False, gaps=False, **options):
    model, table, term = work
    table = workloads.with_gaps(table) if gaps else table
    return pm.sempls(model + term * product, table, wscheme="path", **options)


def bootstrap(share=1.0, tables=("coefficients",), **options):
    """``share`` of the usual number of resamples, for the slow options."""

    def prepared(work):
        fit = fitted(work, **options)
        nboot = int(share * (5000 if fit.N < 1000 else 2000))

        def run():
            boot = pm.bootsempls(fit, nboot, seed=1, progress=False)
            return [boot.summary(of=name) for name in tables]

        return run, nboot

    return prepared


def q_squared(**options):
    def prepared(work):
        fit = fitted(work, **options)
        return lambda: fit.qSquared(progress=False), fit.N

    return prepared


def bca(**options):
    def prepared(work):
        fit = fitted(work, **options)
        return lambda: pm.bootsempls(fit, 20, seed=1, progress=False).summary("bca"), fit.N

    return prepared


def prediction(work):
    fit = fitted(work)
    return lambda: pm.plspredict(fit, seed=1, progress=False), 100


# Per option: what is timed, and the most F that it may take on the tables that have a target.
OPTIONS = {
    "qSquared, per row": (q_squared(), {"short": 100}),
    "two-stage": (bootstrap(product=True), {"short": 21, "long": 2}),
    "product indicators": (bootstrap(product=True, interaction="product_indicator"), {"long": 3.4}),
    "eight tables": (bootstrap(tables=TABLES), {"short": 20}),
    "mean": (bootstrap(gaps=True, missing="mean"), {"long": 2.5}),
    "pairwise_matrix": (bootstrap(gaps=True, missing="pairwise_matrix"), {"long": 2.8}),
    "BCa with mean, per row": (bca(gaps=True, missing="mean"), {"5,000 x 24": 0.7}),
    "em": (bootstrap(0.05, gaps=True, missing="em"), {"short": 600, "long": 110}),
    "polychoric": (bootstrap(0.05, method="polychoric"), {"short": 3000, "long": 145}),
    "plain": (bootstrap(), {"short": 9, "long": 1.25}),
    "plspredict, per fold": (prediction, {"long": 6}),
}
ALSO_LINEAR = {
    "qSquared with gaps kept": q_squared(gaps=True, pairwise=True),
    "BCa with an interaction": bca(product=True),
    "BCa with both": bca(product=True, gaps=True, missing="mean"),
}


def chosen(options):
    return {x: y for x, y in options.items() if all(word in x for word in sys.argv[1:])}


def in_units():
    works = {"short": workloads.short(), "long": workloads.long()}
    works["5,000 x 24"] = workloads.lengthened(5000)
    square, other = np.random.default_rng(1).random((2, 1024, 1024))
    for name, (prepared, targets) in chosen(OPTIONS).items():
        for size in dict.fromkeys(("short", "long", *targets)):
            (run, count), (rows, columns) = prepared(works[size]), works[size][1].shape
            rounds = 15 if size == "short" else 5
            seconds, product = fastest(run, lambda: square @ other, rounds=rounds)
            rate = 2 * len(square) ** 3 / product
            unit = (columns + 1) * (columns + 2) * rows / rate
            detail = f"{duration(seconds / count)} each, {rate / 1e9:.0f} GFLOP/s"
            report(f"{name}, {size}", seconds / count / unit, None, targets.get(size), detail)


def growth():
    works = workloads.lengthened(20_000), workloads.lengthened(2000)
    options = {name: prepared for name, (prepared, _) in OPTIONS.items()} | ALSO_LINEAR
    for name, prepared in chosen(options).items():
        times = fastest(*(prepared(work)[0] for work in works), rounds=3)
        compare(f"{name.split(',')[0]}, 20,000 / 2,000 rows", *times, at_most=12)


def prediction_memory():
    work = workloads.lengthened(50_000)
    peak = peak_bytes(prediction(work)[0])
    report("plspredict's memory / the table, 50,000 x 24", peak / (8 * work[1].size), at_most=15)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pm.PathmodWarning)
    in_units()
    growth()
    prediction_memory()
    finish()
