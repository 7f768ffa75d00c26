"""The ways in which pos, gas and fuzzy_gsca can mislead, as the manual gives them."""

import warnings

import numpy as np
from segments_schemes import MODEL, draw, one_class, percent_correct
from timing import finish, report

import pathmod as pm

DATA_SETS = 10
warnings.simplefilter("ignore", pm.PathmodWarning)
model, quiet = pm.parse(MODEL), {"seed": 1, "progress": False}
mobi = pm.datasets.mobi()


def samples(scheme):
    return [draw(scheme, np.random.default_rng(seed)) for seed in range(DATA_SETS)]


def of_classes(result, of):
    return result.side_by_side(of).drop(columns="global")


def true_classes(data, estimator=pm.sempls):
    return [estimator(model, rows) for _, rows in data.groupby("group")]


def without_classes():
    tables = [
        one_class(np.random.default_rng(x), (0.113, 0.113), rows=400) for x in range(DATA_SETS)
    ]
    for method, estimator in [(pm.pos, pm.sempls), (pm.gas, pm.sempls), (pm.fuzzy_gsca, pm.gsca)]:
        results = [method(estimator(model, data), 2, **quiet) for data in tables]
        whole = np.mean([x.side_by_side("r_squared")["global"] for x in results])
        within = np.mean([of_classes(x, "r_squared") for x in results])
        apart = np.mean([(x.table[1] - x.table[2]).abs().max() for x in results])
        what = f"{method.__name__} without classes"
        report(f"{what}: R² in the classes", within, detail=f"all rows: {whole:.2f}")
        report(f"{what}: largest difference between their paths", apart)


def with_classes():
    tables = samples(3)
    found = [of_classes(pm.pos(pm.sempls(model, x), 2, **quiet), "r_squared") for x in tables]
    true = [fit.rSquared()["R-squared"].dropna() for x in tables for fit in true_classes(x)]
    report("pos, scheme 3: R²", np.mean(found), detail=f"true classes: {np.mean(true):.2f}")

    tables = samples(1)
    results = [pm.pos(pm.sempls(model, x), 2, **quiet) for x in tables]
    agreeing = [(x.assign(y) == x.membership).mean() for x, y in zip(results, tables, strict=True)]
    report("pos, scheme 1: % of rows that assign() leaves in their class", 100 * np.mean(agreeing))


def local_optima():
    result = pm.pos(pm.sempls(pm.datasets.ECSI, mobi), 2, **quiet)
    report(
        "pos, ECSI: different objectives in 10 starts",
        result.starts["objective"].round(6).nunique(),
    )
    report(
        "pos, ECSI: % that assign() leaves", 100 * (result.assign(mobi) == result.membership).mean()
    )

    reached = []
    for data in samples(2):
        fit, plain = pm.sempls(model, data), {"generations": 0, "population": 1}
        ends = np.array([pm.gas(fit, 2, **x, **quiet).starts["objective"] for x in ({}, plain)])
        reached.append((ends < 1.01 * np.nanmin(ends)).mean(axis=1))
    for name, shares in zip(("evolved", "random"), 100 * np.transpose(reached), strict=True):
        what = f"gas, scheme 2: % of {name} starts within 1% of the best"
        report(what, shares.mean(), detail=f"worst data set {shares.min():.0f}")


def fuzziness():
    tables = samples(1)
    true = [y.path_coefficients.max().max() for x in tables for y in true_classes(x, pm.gsca)]
    for m in (1.2, 2):
        results = [pm.fuzzy_gsca(pm.gsca(model, x), 2, fuzziness=m, **quiet) for x in tables]
        larger = np.mean([of_classes(x, "paths").max() for x in results])
        report(
            f"m = {m}, scheme 1: larger path", larger, detail=f"true classes: {np.mean(true):.2f}"
        )
        result = pm.fuzzy_gsca(pm.gsca(pm.datasets.ECSI, mobi), 2, fuzziness=m, **quiet)
        report(f"m = {m}, ECSI: FPI", result.criteria["fpi"])
    wrong = [
        percent_correct(pm.fuzzy_gsca(pm.gsca(model, x), 2, **quiet).membership, x["group"]) < 80
        for x in samples(2)
    ]
    report(f"fuzzy_gsca, scheme 2: data sets of {DATA_SETS} under 80% correct", sum(wrong))
    chosen = [
        pm.fuzzy_gsca(pm.gsca(model, x), random_starts=4, tol=1e-3, **quiet).classes for x in tables
    ]
    report(f"fuzzy_gsca, scheme 1: FPI chooses the true 2 classes, in {DATA_SETS}", chosen.count(2))


def short_blocks():
    fit = pm.gsca("V =~ PERV1 + PERV2; S =~ CUSA1 + CUSA2 + CUSA3; S ~ V", mobi)
    starts = pm.fuzzy_gsca(fit, 2, random_starts=50, **quiet).starts
    report(
        "fuzzy_gsca, two blocks of ECSI: starts of 50 that fail", starts["objective"].isna().sum()
    )


for study in (without_classes, with_classes, local_optima, fuzziness, short_blocks):
    study()
finish()
