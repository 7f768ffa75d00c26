"""Inner weighting schemes: score correlations (G, G, B) to the weights of each column's proxy."""

from collections.abc import Callable

import numpy as np

from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.engine.paths import regress


def centroid(corr: Floats, layout: Layout) -> Floats:
    return np.sign(factorial(corr, layout))


def factorial(corr: Floats, layout: Layout) -> Floats:
    return corr * layout.linked


def path_weighting(corr: Floats, layout: Layout) -> Floats:
    inner = factorial(corr, layout)
    for predictors, targets in layout.equations:
        if len(predictors) > 1:
            inner[predictors, targets] = regress(corr, predictors, targets)
    return inner


SCHEMES: dict[str, Callable[[Floats, Layout], Floats]] = {
    "centroid": centroid,
    "factorial": factorial,
    "path": path_weighting,
}
