"""P-values adjusted for the number of tests."""

import numpy as np

from pathmod.arguments import choice
from pathmod.engine.linalg import Floats

ADJUSTMENTS = ("holm", "bonferroni", "fdr", "none")


def adjusted_p_values(p: Floats, method: str) -> Floats:
    """As R's ``p.adjust``; "fdr" is Benjamini and Hochberg's. NaN counts as no test."""
    choice("adjust", method, ADJUSTMENTS)
    order = np.argsort(p)[: np.count_nonzero(p == p)]
    rising, count = p[order], len(order)
    if method == "holm":
        rising = np.maximum.accumulate(rising * np.arange(count, 0, -1))
    elif method == "fdr":
        rising = np.minimum.accumulate((rising * count / np.arange(1, count + 1))[::-1])[::-1]
    elif method == "bonferroni":
        rising = rising * count
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(rising, 1)
    return adjusted
