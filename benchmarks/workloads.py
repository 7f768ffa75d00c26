"""The models and tables on which the options are timed."""

import numpy as np
import pandas as pd

import pathmod as pm

GAPS = 0.05
_ITEMS = [6] * 5 + [5] * 10


def short():
    """ECSI: 250 rows, 24 indicators. Returns the model, the table and an interaction."""
    return pm.datasets.ECSI, pm.datasets.mobi(), "\nSatisfaction ~ Image:Expectation"


def long(rows=5000):
    """15 constructs with 80 seven-point items."""
    lines = [
        f"c{g} =~ " + " + ".join(f"0.8*x{g}_{k}" for k in range(size))
        for g, size in enumerate(_ITEMS)
    ]
    lines += [f"c{g} ~ 0.4*c{g - 1} + 0.3*c{g - 2}" for g in range(2, len(_ITEMS))]
    population = "\n".join(lines)
    table = np.clip(np.rint(4 + 1.5 * pm.simulate(population, rows, seed=1)), 1, 7)
    model = population.replace("0.8*", "").replace("0.4*", "").replace("0.3*", "")
    return model, table, "\nc7 ~ c5:c6"


def lengthened(rows):
    """ECSI's model on so many rows, simulated with the correlations of its ten-point items."""
    model, table, term = short()
    drawn = np.random.default_rng(1).multivariate_normal(table.mean(), table.cov(), rows)
    return model, pd.DataFrame(np.clip(np.rint(drawn), 1, 10), columns=table.columns), term


def with_gaps(table):
    return table.mask(np.random.default_rng(2).random(table.shape) < GAPS)
