"""Bootstrap resamples by number. They are made when asked for, and never kept."""

from dataclasses import dataclass
from functools import cache
from math import e, factorial
from typing import Protocol

import numpy as np

from pathmod.engine.linalg import Ints
from pathmod.engine.stack import Counts
from pathmod.resampling.r_many import MOST_ROWS, counts_by_seed
from pathmod.resampling.r_random import RRandom, RStream
from pathmod.resampling.seeds import uniforms

# Draws are turned into counts in pieces that fit the processor's cache.
_PIECE_CELLS = 1 << 16


class Draws(Protocol):
    @property
    def rows(self) -> int: ...

    def indices(self, first: int, count: int) -> Ints:
        """(count, rows): the row numbers of resamples ``first`` onwards."""


def _strata_rows(strata: Ints) -> list[Ints]:
    """The rows of each stratum; ``strata`` numbers them from 0."""
    return np.split(np.argsort(strata, kind="stable"), np.cumsum(np.bincount(strata))[:-1])


@dataclass(frozen=True, eq=False)
class RandomDraws:
    """With ``strata``, place i of a resample is drawn from row i's stratum."""

    rows: int
    seed: int
    strata: Ints | None = None
    stream: int = 0

    def indices(self, first: int, count: int) -> Ints:
        shares = uniforms(self.seed, first, count, self.rows, self.stream)
        if self.strata is None:
            shares *= self.rows
            return shares.astype(np.intp)
        sizes = np.bincount(self.strata)
        places = (shares * sizes[self.strata]).astype(np.intp)
        places += (np.cumsum(sizes) - sizes)[self.strata]
        return np.asarray(np.argsort(self.strata, kind="stable")[places])


def _long_counts(draws: RandomDraws, numbers: range) -> Counts:
    """The same counts, with each resample drawn in pieces, so that its tally stays in the cache."""
    rows = draws.rows
    table = np.zeros((len(numbers), rows), np.uint8)
    for tally, number in zip(table, numbers, strict=True):
        for start in range(0, rows, _PIECE_CELLS):
            size = min(_PIECE_CELLS, rows - start)
            shares = uniforms(draws.seed, number * rows + start, size, 1, draws.stream)
            shares *= rows
            np.add.at(tally, shares.ravel().astype(np.intp), np.uint8(1))
    return table


class RDraws:
    """R's stream cannot jump, so it remembers where it stands and starts over to go back."""

    def __init__(self, rows: int, seed: RRandom, strata: Ints | None = None) -> None:
        self.rows, self._seed = rows, seed
        self._strata = None if strata is None else _strata_rows(strata)
        self._idle: list[tuple[int, RStream]] = []

    def indices(self, first: int, count: int) -> Ints:
        try:  # taking the stream out of the list keeps two threads from sharing it
            position, stream = self._idle.pop()
        except IndexError:
            position, stream = first + 1, None
        if stream is None or position > first:
            position, stream = 0, RStream(self._seed)
        step = max(1, _PIECE_CELLS // self.rows)
        for start in range(position, first, step):
            self._next(stream, min(step, first - start))
        drawn = self._next(stream, count)
        self._idle[:] = [(first + count, stream)]
        return drawn

    def _next(self, stream: RStream, count: int) -> Ints:
        if self._strata is None:
            return stream.below(self.rows, count * self.rows).reshape(count, self.rows)
        drawn = np.empty((count, self.rows), np.intp)
        for resample in drawn:
            for rows in self._strata:
                resample[rows] = rows[stream.below(len(rows), len(rows))]
        return drawn


@dataclass(frozen=True, eq=False)
class ReseededDraws:
    """seminr's: resample i, counted from 1, follows R's ``set.seed(seed + i)``."""

    rows: int
    seed: int

    def indices(self, first: int, count: int) -> Ints:
        drawn, stream = np.empty((count, self.rows), np.intp), RStream(RRandom(0))
        for number, resample in enumerate(drawn, start=first + 1):
            stream.restart(self.seed + number)
            resample[:] = stream.below(self.rows, self.rows)
        return drawn


@dataclass(frozen=True, eq=False)
class GivenDraws:
    table: Ints

    @property
    def rows(self) -> int:
        return int(self.table.shape[1])

    def indices(self, first: int, count: int) -> Ints:
        return self.table[first : first + count].copy()


def counts(draws: Draws, numbers: range) -> Counts:
    """(B, rows): how often each resample holds each row, in the smallest type that fits."""
    rows = draws.rows
    if isinstance(draws, RandomDraws) and draws.strata is None and rows > 2 * _PIECE_CELLS:
        return _long_counts(draws, numbers)
    if isinstance(draws, ReseededDraws) and rows <= MOST_ROWS:
        return counts_by_seed(draws.seed + 1 + np.array(numbers), rows)
    table: Counts = np.empty((len(numbers), rows), np.uint8)
    step = max(1, _PIECE_CELLS // rows)
    for start in range(0, len(numbers), step):
        indices = draws.indices(numbers.start + start, min(step, len(numbers) - start))
        indices += np.arange(0, indices.size, rows)[:, None]
        piece = np.bincount(indices.ravel(), minlength=indices.size)
        if rows > 255 and piece.max() > np.iinfo(table.dtype).max:
            table = table.astype(np.uint32)
        table[start : start + step] = piece.reshape(-1, rows)
    return table


@cache
def _poisson_table() -> Counts:
    """The count for each 16-bit number, since a look-up is much faster than a draw."""
    cumulative = np.cumsum([1 / (e * factorial(count)) for count in range(12)])
    return np.searchsorted(cumulative, (np.arange(2**16) + 0.5) / 2**16).astype(np.uint8)


def poisson_counts(generator: np.random.Generator, members: int, rows: int) -> Counts:
    """(B, rows) with mean 1. Unlike a classical resample, parts can be drawn apart."""
    return _poisson_table()[generator.integers(2**16, size=(members, rows), dtype=np.uint16)]
