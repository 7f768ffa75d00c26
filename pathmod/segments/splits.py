"""PATHMOX's F tests for every two-way split of a node, whose scores stay fixed."""

from dataclasses import dataclass

import numpy as np

from pathmod.data.levels import level_text
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.resampling.chunks import split
from pathmod.resampling.seeds import uniforms
from pathmod.segments.regressions import Equations
from pathmod.segments.variables import Variable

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


@dataclass(frozen=True, eq=False)
class Divisions:
    """The S ways in which a variable can divide a node. Its L bins are levels, or runs of them."""

    variable: Variable
    present: Ints  # the codes in the node
    bins: Ints  # of each of those
    rows: Ints  # places in the node, sorted by bin
    sizes: Ints  # (L,)
    lefts: Bools  # (S, L)

    @classmethod
    def of(cls, variable: Variable, rows: Ints, min_size: int) -> "Divisions":
        present, places, counts = np.unique(
            variable.codes[rows], return_inverse=True, return_counts=True
        )
        bins = np.arange(len(present))
        if len(present) > MOST_CUTS + 1:  # cut at quantiles, never between equal values
            bins = (counts.cumsum() - counts) * (MOST_CUTS + 1) // len(rows)
            bins = np.unique(bins, return_inverse=True)[1]
        sizes = np.bincount(bins[places])
        lefts = _subsets(len(sizes)) if variable.scale == "nominal" else _cuts(len(sizes))
        allowed = np.minimum(lefts @ sizes, ~lefts @ sizes) >= min_size
        return cls(variable, present, bins, places.argsort(kind="stable"), sizes, lefts[allowed])

    def per_bin(self, products: Floats) -> Floats:
        """(..., n) summed to (..., L)."""
        return np.add.reduceat(products[..., self.rows], self.sizes.cumsum() - self.sizes, axis=-1)

    def statistics(self, equations: Equations, products: Floats) -> Floats:
        """The F (D, S) of each split, for D orders of the node's products (m, D, n), or NaN."""
        count, draws, rows = products.shape
        per_bin = self.per_bin(products)
        errors = np.zeros((draws, len(self.lefts)))
        for chunk in split(range(len(self.lefts)), max(1, _SPLITS_AT_ONCE // draws)):
            for side in (self.lefts[chunk], ~self.lefts[chunk]):
                sums = (per_bin.reshape(count * draws, -1) @ side.T).reshape(count, -1)
                errors[:, chunk] += equations.solve(sums).errors.sum(axis=0).reshape(draws, -1)
        pooled = equations.solve(per_bin[:, 0].sum(axis=1, keepdims=True)).errors.sum()
        errors = errors.clip(1e-15 * pooled, pooled)  # rounding can cross either bound
        among, within = freedom(equations, rows)
        statistics: Floats = (pooled - errors) / among / (errors / within)
        return statistics

    def best(self, equations: Equations, products: Floats) -> Split | None:
        """For the node's ``products`` (m, n). None if no split can be fitted."""
        statistics = self.statistics(equations, products[:, None])[0]
        tried = int(np.isfinite(statistics).sum())
        if not tried:
            return None
        left = self.lefts[np.nanargmax(statistics)]
        sums = self.per_bin(products) @ np.column_stack([left, ~left])
        sides = self.present[left[self.bins]], self.present[~left[self.bins]]
        return Split(self.variable, *sides, float(np.nanmax(statistics)), sums, tried)


def largest_by_chance(
    equations: Equations,
    products: Floats,
    divisions: list[Divisions],
    seed: int,
    node: int,
    draws: range,
) -> Floats:
    """The largest F of all splits, after the rows' scores are shuffled against the variables."""
    shuffled = products[
        :, uniforms(seed, draws.start, len(draws), products.shape[1], node).argsort()
    ]
    with np.errstate(all="ignore"):
        statistics = np.hstack([ways.statistics(equations, shuffled) for ways in divisions])
    largest: Floats = np.fmax.reduce(statistics, axis=1, initial=0.0)
    return largest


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


def inflation(equations: Equations, chosen: Split) -> float:
    """How much too large F is on average, if the smaller child has the larger residuals."""
    fitted = equations.solve(chosen.sums)
    variances = fitted.errors.sum(axis=0) / fitted.sizes
    return float(variances @ fitted.sizes[::-1] / (variances @ fitted.sizes))
