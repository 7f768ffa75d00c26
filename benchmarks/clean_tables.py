"""Simulated surveys of many shapes, in which every row is a respondent."""

import numpy as np
import pandas as pd


def _heavy(normal, rng, freedom):
    return normal / np.sqrt(rng.chisquare(freedom, (len(normal), 1)) / freedom)


SHAPES = {
    "ratings": lambda z, rng: np.rint(3 + z).clip(1, 5),
    "skewed ratings": lambda z, rng: np.rint(9 + 1.8 * z).clip(0, 10),
    "yes or no": lambda z, rng: 1.0 * (z > 0.6),
    "means of three ratings": lambda z, rng: (np.rint(12 + 4 * z).clip(3, 21) / 3).round(2),
    "sliders": lambda z, rng: np.rint(60 + 25 * z).clip(0, 100),
    "counts": lambda z, rng: rng.poisson(np.exp(0.5 + z)),
    "normal": lambda z, rng: z,
    "one decimal": lambda z, rng: z.round(1),
    "two decimals": lambda z, rng: (4 + z).round(2),
    "lognormal": lambda z, rng: np.exp(1.5 * z),
    "amounts": lambda z, rng: np.rint(1000 * np.exp(z)),
    "t with 3 degrees of freedom": lambda z, rng: _heavy(z, rng, 3),
    "t with 2, rounded": lambda z, rng: _heavy(z, rng, 2).round(2),
}


def clean_table(seed):
    """A model of two blocks, and its table. Some have gaps, some are sorted by a column."""
    rng, shape = np.random.default_rng(seed), list(SHAPES)[seed % len(SHAPES)]
    rows, items = rng.choice([30, 60, 120, 300, 1000]), rng.choice([2, 3, 5, 10])
    factors = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], rows).repeat(items, axis=1)
    values = SHAPES[shape](0.8 * factors + 0.6 * rng.normal(size=factors.shape), rng)
    blocks = [[f"{letter}{at}" for at in range(items)] for letter in "ab"]
    table = pd.DataFrame(values, columns=blocks[0] + blocks[1])
    if rng.random() < 0.25:
        table = table.mask(rng.random(table.shape) < 0.02)
    if rng.random() < 0.25:
        table = table.sort_values("a0", ignore_index=True)
    return f"A =~ {' + '.join(blocks[0])}; B =~ {' + '.join(blocks[1])}; B ~ A", table
