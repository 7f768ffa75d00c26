"""Numbered samples of a fit's data. They are made when asked for, and never kept."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.linalg import Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Stack
from pathmod.errors import DataError
from pathmod.resampling.draws import Draws, GivenDraws, RandomDraws, RDraws, ReseededDraws, counts
from pathmod.resampling.r_random import RRandom

# What fixes a series of resamples.
DrawSource = int | RRandom | GivenDraws | ReseededDraws


class Samples(Protocol):
    def stack(self, numbers: range) -> Stack: ...

    def rows(self, number: int) -> Ints:
        """The positions of one sample's rows."""


@dataclass(frozen=True, eq=False)
class Resamples:
    """Units drawn with replacement."""

    observations: Observations
    draws: Draws

    def stack(self, numbers: range) -> Stack:
        return self.observations.stack(self.observations.per_row(counts(self.draws, numbers)))

    def rows(self, number: int) -> Ints:
        return self.observations.rows_of(self.draws.indices(number, 1)[0])


def resamples_of(
    observations: Observations, source: DrawSource, strata: Ints | None = None, stream: int = 0
) -> Resamples:
    """``strata`` has a number for each unit. The streams of one seed are independent."""
    if isinstance(source, GivenDraws | ReseededDraws):
        return Resamples(observations, source)
    if isinstance(source, RRandom):
        return Resamples(observations, RDraws(observations.n_units, source, strata))
    return Resamples(observations, RandomDraws(observations.n_units, source, strata, stream))


@dataclass(frozen=True, eq=False)
class StoredSamples:
    """Samples of which only the moments exist."""

    moments: Moments

    def stack(self, numbers: range) -> Stack:
        return self.moments.take(np.array(numbers))

    def rows(self, number: int) -> Ints:
        raise DataError("These resamples were never in memory, so their rows are not known.")


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Sample i lacks unit i."""

    observations: Observations
    with_rows: bool = False  # unused, but old pickles hold it

    def stack(self, numbers: range) -> Stack:
        return self.observations.leave_one_out(numbers)

    def rows(self, number: int) -> Ints:
        return self.observations.rows_of(np.delete(np.arange(self.observations.n_units), number))
