"""The simulation schemes of Trinchera (2007, chapter 6), rebuilt: classes of 200 rows each."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

MODEL = """
Price =~ p1 + p2 + p3 + p4 + p5
Quality =~ q1 + q2 + q3 + q4 + q5
Satisfaction =~ s1 + s2 + s3
Satisfaction ~ Price + Quality
"""
COLUMNS = [f"{block}{at + 1}" for block, size in ("p5", "q5", "s3") for at in range(int(size))]
OPPOSED, EQUAL = [(0.9, 0.1), (0.1, 0.9)], [(0.7, 0.7), (0.7, 0.7)]


def one_class(rng, paths, shift=0.0, weak_block=None, rows=200):
    causes = rng.standard_normal((rows, 2))
    outcome = causes @ paths + np.sqrt(0.07) * rng.standard_normal(rows)
    outcome /= np.sqrt(np.dot(paths, paths) + 0.07)
    constructs = np.column_stack([causes, outcome]).repeat([5, 5, 3], axis=1)
    loadings, spreads = np.repeat([0.91, 0.91, 0.99], [5, 5, 3]), np.ones(13)
    if weak_block is not None:
        loadings[5 * weak_block : 5 * weak_block + 5] = 0.85, 0.85, 0.33, 0.85, 0.85
        spreads[5 * weak_block + 2] = 0.65
    noise = np.sqrt(1 - loadings**2) * rng.standard_normal((rows, 13))
    values = spreads * (loadings * constructs + noise)
    values[:, 10:] += shift
    return pd.DataFrame(values, columns=COLUMNS)


def together(classes):
    """One table, with the true class in the column ``group``."""
    parts = [part.assign(group=number) for number, part in enumerate(classes, start=1)]
    return pd.concat(parts, ignore_index=True)


def draw(scheme, rng, shift=1.8, rows=200):
    """The classes differ in their paths (scheme 1), their loadings (2), or both (3)."""
    paths = EQUAL if scheme == 2 else OPPOSED
    weak = (None, None) if scheme == 1 else (0, 1)
    return together(one_class(rng, paths[k], (shift, 0.0)[k], weak[k], rows) for k in range(2))


def percent_correct(membership, truth):
    """Under the best matching of the classes."""
    counts = pd.crosstab(membership, truth).to_numpy()
    return 100 * counts[linear_sum_assignment(counts, maximize=True)].sum() / len(truth)
