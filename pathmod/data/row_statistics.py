"""Whether the last rows of a table hold statistics of the rows above them.

Rows are counted from the end. Cut c takes off the rows 0 to c, and leaves the body.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.pattern import WIDEST_SCALE, bounds, fractions, middle, quantiles
from pathmod.engine.linalg import Bools, Floats

_POWERS = 10.0 ** np.arange(7)
_SMALL = 100  # below this, a whole number is no rounded statistic
_MOST_CELLS = 0.8
_BY_CHANCE = 1e-6
_BEYOND_ALL = 1e-4  # the chance that an answer beyond all others equals their statistic
_MOMENTS = ("sums", "means", "standard deviations", "counts")


@dataclass(frozen=True, eq=False)
class Proof:
    """The ``rows`` whose match is no accident, for a body without the last ``count`` rows."""

    rows: Bools
    count: int
    statistics: tuple[str, ...]


def _tolerance(cells: Floats) -> Floats:
    """Half a unit of the last decimal that each was rounded to."""
    scaled = cells[..., None] * _POWERS
    exact = np.abs(scaled - np.rint(scaled)) < 1e-6
    exact[..., -1], size = True, np.abs(cells)
    exact[..., 0] &= size >= _SMALL
    return np.asarray(0.5001 / _POWERS[exact.argmax(axis=-1)] + 1e-7 * size)


def _above(cells: Floats | Bools, depth: int) -> Floats:
    """(..., p, cuts): the body's sums."""
    return np.asarray(cells.sum(axis=-1, keepdims=True) - cells[..., : -depth - 1 : -1].cumsum(-1))


def _moments(values: Floats, ends: Floats) -> Floats:
    """(4, ..., p, cuts). ``ends`` (..., p, cuts) are the rows that the cuts take off."""
    count: Any = values.shape[1]
    total, present = values.sum(axis=1, keepdims=True), ends == ends
    if math.isnan(total.sum()):
        count = (values == values).sum(axis=1, keepdims=True)
        values, ends = np.where(values == values, values, 0.0), np.where(present, ends, 0.0)
        total = values.sum(axis=1, keepdims=True)
    squares = np.vecdot(values, values)[:, None] - (ends * ends).cumsum(-1)
    count, total = count - present.cumsum(-1), total - ends.cumsum(-1)
    mean = total / count
    return np.array([total, mean, np.sqrt((squares - total * mean) / (count - 1)), count])


def _frequencies(values: Floats, depth: int) -> Iterator[Floats]:
    """For each answer of a rating scale: its count, share and percentage."""
    low, high = bounds(sample := values[:, middle(values.shape[1])])
    if ((high - low <= WIDEST_SCALE)[:, 0] & ~fractions(sample).any(axis=1)).mean() < _MOST_CELLS:
        return
    lowest, total = int(np.nan_to_num(np.fmin.reduce(low, None))), _above(values == values, depth)
    for level in range(lowest - 1, lowest + WIDEST_SCALE + 1):
        if (count := _above(values == level, depth)).any():
            yield from (count, count / total, 100 * count / total)


def may_hold_moments(values: Floats, depth: int) -> bool:
    """A quick test, on a few columns, of both ends."""
    ends = np.array([values[:, : -depth - 1 : -1], values[:, :depth]])
    apart = np.abs(ends[..., None] - _moments(values, ends)[..., None, :])
    return bool((np.fmax.reduce(apart - _tolerance(ends)[..., None], axis=2) <= 0).any())


def _chances(ends: Floats, body: Floats) -> Floats:
    """(2, p, rows): how often an ordinary answer would agree as closely with a sum, or another."""
    inner = body[:, : -ends.shape[1]]
    lower, upper = quantiles(body[:, middle(body.shape[1])], 0.25, 0.75)
    chances = np.fmin(2 * _tolerance(ends) / (upper - lower), 1.0)
    chances[np.array([np.isin(own, column) for own, column in zip(ends, inner, strict=True)])] = 1
    (low, high), small = bounds(inner), ~fractions(ends) & (np.abs(ends) < _SMALL)
    beyond = (ends > high + 2) | (ends < low - 2)
    chances = np.where(small, 1.0, chances)
    rare = np.where(beyond, np.minimum(chances, _BEYOND_ALL), chances)
    return np.array([rare, rare if len(ends) > 3 else chances])  # sorted rows end beyond the others


def proof(values: Floats, odd: Bools, depth: int) -> Proof:
    """The body has no ``odd`` row. Of the cuts that explain the most, the smallest counts."""
    ends, body = values[:, : -depth - 1 : -1], np.where(odd, np.nan, values)
    statistics = np.array([*_moments(body, body[:, : -depth - 1 : -1]), *_frequencies(body, depth)])
    agree = np.abs(ends[..., None] - statistics[..., None, :]) <= _tolerance(ends)[..., None]
    cells = agree.sum(axis=1)  # (statistics, rows, cuts)
    hits = cells >= np.maximum(2, _MOST_CELLS * (ends == ends).sum(axis=0))[:, None]
    hits &= np.tri(depth, dtype=bool).T
    # A respondent whose gaps were filled with the means has an answer left.
    answers = (ends == np.rint(ends)) & (ends <= bounds(body)[1])
    hits[1] &= ~(answers[..., None] & ~agree[1]).any(axis=0)
    chances = _chances(ends, body)[np.minimum(np.arange(len(statistics)), 1)]
    chance = np.where(agree, chances[..., None], 1.0).prod(axis=1)
    sure = hits & (odd[: -depth - 1 : -1, None] | (chance < _BY_CHANCE))
    tabled = len(_MOMENTS)  # the rare answers of a frequency table look like ratings
    several = hits[tabled:].any(axis=0).sum(axis=0) > 1
    sure[tabled:] = hits[tabled:] & sure[tabled:].any(axis=(0, 1)) & several
    cut = int((cells * sure).max(axis=0).sum(axis=0).argmax())
    sure = sure[:, :, cut]
    kinds = sure.argmax(axis=0)[sure.any(axis=0)][::-1]
    names = ((*_MOMENTS, "frequencies")[min(kind, tabled)] for kind in kinds)
    return Proof(sure.any(axis=0), (cut + 1) * bool(sure.any()), tuple(dict.fromkeys(names)))


def are_statistics(rows: Floats, body: Floats) -> Bools:
    """Which of the rows (p, k) equal one of a spreadsheet's descriptive statistics of the body."""
    table = pd.DataFrame(body.T)
    statistics = np.vstack(
        [
            table.agg(["count", "sum", "mean", "std", "var", "sem", "skew", "kurt"]),
            table.quantile([0, 0.25, 0.5, 0.75, 1]),
            table.mode().head(1),
            [table.std(ddof=0), table.var(ddof=0), table.max() - table.min(), table.isna().sum()],
        ]
    )
    agree = np.abs(rows - statistics[:, :, None]) <= _tolerance(rows)
    needed = np.maximum(2, _MOST_CELLS * (rows == rows).sum(axis=0))
    return np.asarray((agree.sum(axis=1) >= needed).any(axis=0))
