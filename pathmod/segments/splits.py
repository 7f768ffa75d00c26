"""PATHMOX's F tests for every two-way split of a node, whose scores stay fixed."""

from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.resampling.chunks import split
from pathmod.segments.regressions import Equations
from pathmod.segments.variables import Variable, level_text

# A nominal variable with this many levels has 32,767 splits, and each level more doubles them.
MOST_LEVELS = 16
MOST_CUTS = 1000
_SPLITS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Split:
    """The best split on one variable. ``left`` and ``right`` are the codes present in the node."""

    variable: Variable
    left: Ints
    right: Ints
    statistic: float
    sums: Floats  # (m, 2): of each child's products
    tried: int

    @property
    def sizes(self) -> tuple[int, int]:
        return round(self.sums[-1, 0]), round(self.sums[-1, 1])

    @property
    def sides(self) -> tuple[str, str]:
        levels = self.variable.levels
        if self.variable.scale == "numeric":
            cut = level_text(levels.tolist()[self.left[-1]])
            return f"<= {cut}", f"> {cut}"
        left, right = ("/".join(map(level_text, levels[x])) for x in (self.left, self.right))
        return left, right

    def rule(self, side: int) -> str:
        sign = " " if self.variable.scale == "numeric" else ": "
        return f"{self.variable.name}{sign}{self.sides[side]}"


def freedom(equations: Equations, rows: int) -> tuple[int, int]:
    """Of the global F test."""
    count = equations.coefficients
    return count, rows * len(equations.layout.endogenous) - 2 * count


def best_split(
    equations: Equations, products: Floats, variable: Variable, rows: Ints, min_size: int
) -> Split | None:
    """``products`` (m, n) belong to the node's ``rows``. None if no split is allowed."""
    present, places = np.unique(variable.codes[rows], return_inverse=True)
    if len(present) < 2:
        return None
    bins = np.arange(len(present))
    if len(present) > MOST_CUTS + 1:  # cut at quantiles, never between equal values
        counts = np.bincount(places)
        bins = (counts.cumsum() - counts) * (MOST_CUTS + 1) // len(rows)
        bins = np.unique(bins, return_inverse=True)[1]
    in_bin = bins[places]
    per_bin = np.array([np.bincount(in_bin, product) for product in products], float)
    lefts = _subsets(len(present)) if variable.scale == "nominal" else _cuts(per_bin.shape[1])
    sizes = lefts @ per_bin[-1]
    lefts = lefts[(sizes >= min_size) & (len(rows) - sizes >= min_size)]

    errors = np.empty(len(lefts))
    for chunk in split(range(len(lefts)), _SPLITS_AT_ONCE):
        sides = (per_bin @ lefts[chunk].T, per_bin @ ~lefts[chunk].T)
        errors[chunk] = sum(equations.solve(sums).errors.sum(axis=0) for sums in sides)
    if np.isnan(errors).all():
        return None
    best = int(np.nanargmin(errors))
    pooled = equations.solve(per_bin.sum(axis=1, keepdims=True)).errors.sum()
    among, within = freedom(equations, len(rows))
    left_over = max(errors[best], 1e-15 * pooled)  # an exact fit can round below zero
    statistic = max(pooled - errors[best], 0.0) / among / (left_over / within)
    sums, on_left = per_bin @ np.column_stack([lefts[best], ~lefts[best]]), lefts[best][bins]
    tried = int(np.isfinite(errors).sum())
    return Split(variable, present[on_left], present[~on_left], float(statistic), sums, tried)


def _cuts(levels: int) -> Bools:
    return np.tri(levels - 1, levels, dtype=bool)


def _subsets(levels: int) -> Bools:
    """Each split once. The left side has fewer levels, or else the first."""
    subsets = (np.arange(1, 2**levels - 1, 2)[:, None] >> np.arange(levels) & 1).astype(bool)
    lefts: Bools = subsets ^ (2 * subsets.sum(axis=1, keepdims=True) > levels)
    return lefts


def path_statistics(equations: Equations, chosen: Split) -> tuple[Floats, Floats]:
    """Each path's slopes in the two children (paths, 2), and the F for their being equal."""
    fitted = equations.solve(chosen.sums)
    slopes = equations.of_paths(fitted.slopes)
    spread = equations.of_paths(equations.slope_variances(chosen.sums)).sum(axis=1)
    mean_square = fitted.errors.sum() / freedom(equations, sum(chosen.sizes))[1]
    # Forcing one slope to be common adds its squared difference over ``spread`` to the errors.
    return slopes, (slopes[:, 0] - slopes[:, 1]) ** 2 / spread / mean_square
