"""The empty corner above a scatter plot: its ceiling, its share of the plot, and its test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.null_draws import tail_p_values
from pathmod.resampling.seeds import uniforms

CEILINGS = ("ce_fdh", "cr_fdh")
TIE = 1e-9
_CHUNK_CELLS = 1 << 17


def on_unit_range(values: Floats) -> Floats:
    """From 0 to 1, and with values that differ by rounding error made equal."""
    shares = (values - values.min()) / np.ptp(values)
    distinct, places = np.unique(shares, return_inverse=True)
    new = np.r_[True, np.diff(distinct) > TIE * values.std() / np.ptp(values)]
    merged = distinct[new][np.cumsum(new) - 1]
    return np.asarray(merged[places] / merged[-1])


@dataclass(frozen=True, eq=False)
class Corner:
    """A condition and an outcome, each on the unit range. ``y`` (B, n) follows the sorted ``x``."""

    x: Floats
    y: Floats
    order: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # the rows, if it was sorted

    @classmethod
    def of(cls, condition: Floats, outcome: Floats) -> "Corner":
        x, y = on_unit_range(condition), on_unit_range(outcome)
        order = np.argsort(x, kind="stable")
        return cls(x[order], y[order][None], order)

    @cached_property
    def _starts(self) -> Ints:
        """Of each run of equal x."""
        return np.flatnonzero(np.diff(self.x, prepend=-1))

    @cached_property
    def steps(self) -> Floats:
        """(B, n): the highest y so far."""
        return np.maximum.accumulate(self.y, axis=1)

    @cached_property
    def peers(self) -> Bools:
        """(B, n): the rows that no other beats, with x no larger and y no smaller."""
        starts, lengths = self._starts, np.diff(self._starts, append=len(self.x))
        tops = self.steps[:, starts + lengths - 1]
        tops[:, 1:][np.diff(tops, axis=1) == 0] = np.inf
        return np.asarray(self.y == tops.repeat(lengths, axis=1))

    @cached_property
    def line(self) -> tuple[Floats, Floats]:
        """Intercept and slope (B,) through the peers; NaN if those are all one point."""
        weights, powers = self.peers.astype(float), np.vander(self.x, 3, increasing=True)
        (count, x, xx), (y, xy) = (weights @ powers).T, ((weights * self.y) @ powers[:, :2]).T
        with np.errstate(all="ignore"):  # the first peer has x = 0, so a lone one gives 0 / 0
            slope = np.where(xx > 0, (xy - x * y / count) / (xx - x * x / count), np.nan)
        return (y - slope * x) / count, slope

    def effect_size(self, ceiling: str) -> Floats:
        """(B,): the share of the plot that lies above the ceiling."""
        if ceiling == "ce_fdh":
            return np.asarray((1 - self.steps[:, :-1]) @ np.diff(self.x))
        intercept, slope = self.line
        ends = np.array([intercept, intercept + slope])
        below = np.clip(ends, 0, 1) ** 2 / 2 + np.maximum(ends - 1, 0)
        return np.asarray(np.nan_to_num(1 - (below[1] - below[0]) / slope))

    def accuracy(self, ceiling: str) -> float:
        """The percent of the rows on or under the ceiling."""
        if ceiling == "ce_fdh":
            return 100.0
        intercept, slope = self.line
        return 100 * (1 - float(np.mean(self.y[0] > intercept + slope * self.x + TIE)))

    def bottlenecks(self, levels: Floats, ceiling: str) -> Floats:
        """The least x for each level of y: 0 if any will do, and NaN if none does."""
        intercept, slope = self.line
        if ceiling == "ce_fdh" or np.isnan(slope[0]):
            return self.x[np.searchsorted(self.steps[0], levels - TIE)]
        needed = np.maximum((levels - intercept) / slope, 0)
        return np.where(needed > 1 + TIE, np.nan, needed)

    def percent_below(self, limits: Floats) -> Floats:
        """Of the rows, strictly under each of these values of x."""
        shares = np.searchsorted(self.x, limits - TIE) / len(self.x)
        return np.where(np.isnan(limits), np.nan, 100 * shares)


def p_values(
    corners: Sequence[Corner], ceiling: str, permutations: int, seed: int, progress: bool
) -> Floats:
    """Of independence, for corners with one outcome: it is permuted against each condition."""
    outcome = np.sort(corners[0].y[0])
    task = partial(_permuted, [corner.x for corner in corners], outcome, ceiling, seed)
    chunk = max(1, _CHUNK_CELLS // len(outcome))
    null = np.hstack(map_chunks(task, permutations, chunk, "permutations", progress))
    observed = np.concatenate([corner.effect_size(ceiling) for corner in corners])
    return tail_p_values(null, observed - TIE)


def _permuted(
    conditions: Sequence[Floats], outcome: Floats, ceiling: str, seed: int, numbers: range
) -> Floats:
    y = outcome[np.argsort(uniforms(seed, numbers.start, len(numbers), len(outcome)), axis=1)]
    if ceiling == "cr_fdh":
        return np.array([Corner(x, y).effect_size(ceiling) for x in conditions])
    return np.asarray(np.diff(conditions) @ (1 - np.maximum.accumulate(y[:, :-1], axis=1)).T)
