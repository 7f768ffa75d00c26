"""Size at 5% of the omnibus, Hausman, copula and clustered tests; coverage of consistent products.

Each cell has 1,000 runs, with 499 resamples or 199 permutations a run. The target is 3% to 8%,
unless the result's own summary warns in that cell: each run looks for the words of that warning,
and a cell is excused if nine runs in ten show them. Names on the command line choose studies.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from timing import finish, report

import pathmod as pm

RUNS, NBOOT, PERMUTATIONS = 1000, 499, 199
QUIET = {"progress": False}
FEW = "reject a true null too often"


def blocks(names, loadings=(0.7, 0.8, 0.9)):
    items = (" + ".join(f"{x}*{n.lower()}{k}" for k, x in enumerate(loadings, 1)) for n in names)
    return "".join(f"{name} =~ {own}\n" for name, own in zip(names, items, strict=True))


def free(population):
    relations = pm.parse(population).relations
    return "\n".join(str(relation) for relation in relations if relation.op != "~~")


def measured(constructs, random, loading=0.8):
    """Three items for each column, with normal errors."""
    return pd.DataFrame(
        {
            f"{name.lower()}{k}": loading * x + np.sqrt(1 - loading**2) * random.normal(size=len(x))
            for name, x in constructs.items()
            for k in (1, 2, 3)
        }
    )


def said(result, words):
    return words in " ".join(repr(result).split())


def omnibus(seed, sizes):
    population = blocks("ABY") + "B ~ 0.5*A; Y ~ 0.3*A + 0.4*B"
    data, by = pm.simulate(population, sum(sizes), seed=seed), np.repeat(range(len(sizes)), sizes)
    fit, how = pm.sempls(free(population), data), {"permutations": PERMUTATIONS, "seed": seed}
    yield "a path", pm.omnibus_test(fit, by, **how, **QUIET).table["p_value"]["B -> Y"], False
    fit = pm.sempls(free(population), data, consistent=True)
    for name, p in pm.omnibus_test(fit, by, of="model", **how, **QUIET).table["p_value"].items():
        yield f"the consistent model by {name}", p, False


def hausman(seed, rows, strength):
    population = blocks("ZQXY") + f"X ~ {strength}*Z + {strength}*Q; Y ~ 0.5*X"
    given = {"X -> Y": ["Z", "Q"]}
    data = pm.simulate(population, rows, seed=seed)
    observed = pm.simulate(population.splitlines()[-1], rows, seed=seed)
    fits = {
        "observed variables": pm.sempls("X ~ Z + Q; Y ~ X", observed, instruments=given),
        "consistent PLS": pm.sempls(free(population), data, instruments=given, consistent=True),
        "plain PLS of factors": pm.sempls(free(population), data, instruments=given),
    }
    for name, fit in fits.items():
        test = pm.hausman_test(fit, NBOOT, seed=seed, **QUIET)
        warned = said(test, "are weak") or said(test, "Measurement error")
        yield name, test.table["p"].item(), warned


def copula(seed, rows, shape):
    random = np.random.default_rng(seed)
    x = random.normal(size=rows) if shape == "normal" else (random.gamma(2, size=rows) - 2) / 2**0.5
    v = random.uniform(-(3**0.5), 3**0.5, rows)
    data = pd.DataFrame({"X": x, "V": v, "Y": 0.3 * x + 0.3 * v + 0.9 * random.normal(size=rows)})
    fit = pm.sempls("Y ~ X + V", data)
    fits = dict.fromkeys(("adjusted", "park_gupta", "hult"), fit)
    fits["adjusted, factors"] = pm.sempls(free(blocks("XVY") + "Y ~ X + V"), measured(data, random))
    for name, fit in fits.items():
        test = pm.gaussian_copula(
            fit, "Y", "X", NBOOT, method=name.split(",")[0], seed=seed, **QUIET
        )
        warned = said(test, "may be normal") or said(test, "Measurement error")
        yield name, test.table["p"]["copula(X) -> Y"], warned


def clusters(seed, count):
    """15 rows a cluster, an intraclass correlation of 0.3, and no path from B to Y."""
    population = blocks("BY") + blocks("A", (0.7, 0.8, 0.9, 0.8)) + "B ~ 0.5*A; Y ~ 0.5*A + 0*B"
    data = pm.simulate(population, 15 * count, cluster_size=15, icc=0.3, seed=seed)
    how, path = {"seed": seed, **QUIET}, "B -> Y"
    model, options = free(population), {"cluster": "cluster", "consistent": True}
    fit = pm.sempls(model, data, **options)
    ignoring = pm.bootsempls(pm.sempls(model, data, consistent=True), NBOOT, **how)
    yield "ignoring clusters", ignoring.summary(of="paths").table["p"][path], True
    boot = pm.bootsempls(fit, NBOOT, **how).summary(of="paths")
    yield "percentile", boot.p_interval[path], said(boot, FEW)
    yield "bootstrap t", boot.table["p"][path], said(boot, FEW)
    for name, method in (("jackknife", pm.jackknife), ("delta method", pm.delta_method)):
        result = method(fit, of="paths", **QUIET)
        yield name, result.table["p"][path], said(result, FEW)
    result = pm.tetrads(fit, NBOOT, **how)
    yield "tetrads", result.blocks["p_adjusted"].item(), said(result, FEW)
    result = pm.fit_test(fit, PERMUTATIONS, **how)
    yield "fit_test by SRMR", result.p_value["srmr"], said(result, "too seldom")
    groups = {"whole clusters": data["cluster"] % 2, "within clusters": data.index % 2}
    for name, by in groups.items():
        result = pm.compare_groups(fit, by, permutations=PERMUTATIONS, **how)
        yield f"permuting {name}", result.table["p_value"][path], False
    data["region"] = data["cluster"] % 3
    grouped = pm.sempls(model + "\nY ~ region", data, categorical="region", **options)
    boot = pm.bootsempls(grouped, NBOOT, **how)
    yield "joint test of a category", boot.joint_tests()["p_value"].item(), said(boot, FEW)


def categories(seed, rows, count):
    population = blocks("AY") + "Y ~ 0.4*A"
    data = pm.simulate(population, rows, seed=seed).assign(region=np.arange(rows) % count)
    fit = pm.sempls(free(population) + "\nY ~ region + A:region", data, categorical="region")
    tests = pm.bootsempls(fit, NBOOT, seed=seed, **QUIET).joint_tests()
    for term, p in tests["p_value"].items():
        yield term, p, said(tests, FEW)


CELLS = [
    *((omnibus, sizes) for sizes in [(100, 100, 100), (50, 100, 200)]),
    *((hausman, *cell) for cell in [(200, 0.4), (500, 0.4), (200, 0.1)]),
    *((copula, *cell) for cell in [(200, "skewed"), (500, "skewed"), (200, "normal")]),
    *((clusters, count) for count in (10, 30, 50, 100)),
    *((categories, *cell) for cell in [(400, 4), (200, 4), (300, 20)]),
]


def cell(study, *setting):
    warnings.simplefilter("ignore", pm.PathmodWarning)
    rows = []
    for seed in range(RUNS):
        try:
            rows += study(seed, *setting)
        except pm.EstimationError:
            continue
    table = pd.DataFrame(rows, columns=["test", "p", "warned"]).dropna()
    by_test = table.assign(rejected=table["p"] <= 0.05).groupby("test", sort=False)
    return by_test[["rejected", "warned"]].mean().assign(runs=by_test.size())


def coverage(rows):
    population = blocks("ABY") + "A ~~ 0.3*B; Y ~ 0.4*A + 0.3*B + 0.2*A:B + 0.1*A:A"
    for consistent in (True, False):
        how = {"coverage": True, "nboot": NBOOT, "consistent": consistent, "interaction": "moments"}
        table = pm.monte_carlo(population, rows, RUNS, of="paths", seed=1, **how, **QUIET).table
        for path, own in table.filter(like=":", axis=0).iterrows():
            name = f"Coverage in %, {'consistent' if consistent else 'plain'}, {path}, {rows} rows"
            target = {"at_least": 92, "at_most": 97} if consistent else {}
            detail = f"mean {own['mean']:.3f}, true {own['true']:g}"
            report(name, 100 * own["coverage"], detail=detail, **target)


if __name__ == "__main__":
    chosen = [x for x in CELLS if x[0].__name__ in sys.argv or len(sys.argv) == 1]
    with ProcessPoolExecutor() as pool:
        tables = [pool.submit(cell, *own) for own in chosen]
        for (study, *setting), table in zip(chosen, tables, strict=True):
            for test, (rejected, warned, runs) in table.result().iterrows():
                target = {} if warned >= 0.9 else {"at_least": 3, "at_most": 8}
                detail = f"{runs:.0f} runs, {warned:.0%} warned"
                report(
                    f"Size in %, {study.__name__} {setting}, {test}",
                    100 * rejected,
                    detail=detail,
                    **target,
                )
    for rows in (200, 500) if "coverage" in sys.argv or len(sys.argv) == 1 else ():
        coverage(rows)
    finish()
