"""The search for rows that are no respondents: its false alarms, its misses and its cost."""

from functools import partial

import numpy as np
import pandas as pd
from clean_tables import clean_table
from timing import compare, fastest, finish, report

import pathmod as pm
from pathmod.data.summary_rows import summary_rows


def search(table):
    return summary_rows(np.ascontiguousarray(table.to_numpy(dtype=float).T), table)


def alarms(seeds):
    found = [search(clean_table(seed)[1]) for seed in seeds]
    warned = np.mean([len(x.certain) + len(x.doubtful) > 0 for x in found])
    return 100 * warned, 100 * np.mean([len(x.certain) > 0 for x in found])


def share_found(statistics, seeds):
    """In percent: the tables that lose just the added rows, which have no label."""
    exact = 0
    for seed in seeds:
        table = clean_table(seed)[1]
        found = search(pd.concat([table, table.agg(statistics).round(3)], ignore_index=True))
        exact += found.certain.tolist() == list(range(len(table), len(table) + len(statistics)))
    return 100 * exact / len(seeds)


def cost(name, model, table, calls):
    model = pm.parse(model)
    values = np.ascontiguousarray(table[list(model.manifest)].to_numpy(dtype=float).T)
    fit, check = partial(pm.sempls, model, table), partial(summary_rows, values, table)
    whole, part = fastest(fit, check, calls=calls)
    compare(f"Check / rest of a fit, {name}", part, whole - part, at_most=0.1)


for seeds in (range(200), range(10_000, 15_000)):
    warned, dropped = alarms(seeds)
    report(f"% of {len(seeds):,} clean tables that warn", warned, at_most=1)
    report("% that lose a row", dropped)
for statistics in (["sum"], ["mean"], ["sum", "mean"], ["mean", "std", "min", "max"]):
    report(f"% found of 1,000 with {statistics}", share_found(statistics, range(1000)))

mobi, rng = pm.datasets.mobi(), np.random.default_rng(1)
long = mobi.sample(200_000, replace=True, random_state=1, ignore_index=True)
for name, table, calls in (("250 rows", mobi, 100), ("200,000 rows", long, 1)):
    cost(f"{name} of ratings", pm.datasets.ECSI, table, calls)
    skewed = np.exp(table / 2 + rng.normal(0, 0.3, table.shape))
    cost(f"{name}, skewed", pm.datasets.ECSI, skewed, calls)
    cost(f"{name}, continuous", pm.datasets.ECSI, table + rng.normal(0, 0.3, table.shape), calls)
finish()
