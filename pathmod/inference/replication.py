"""A fit repeated on numbered samples, and any statistic of the refits."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from pathmod.data.observations import Observations
from pathmod.data.sample import RowSample
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Stack
from pathmod.errors import DataError, OptionError
from pathmod.fitting import statistics
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.draws import Draws, counts

Outcome = TypeVar("Outcome")

# The name of a built-in statistic, or a function of a fit.
Of = str | Callable[[Fit], Any]


class Samples(Protocol):
    """Samples that can be made again from their numbers."""

    def stack(self, numbers: range) -> Stack: ...

    def rows(self, number: int) -> Ints:
        """The positions of one sample's rows."""


@dataclass(frozen=True, eq=False)
class Resamples:
    observations: Observations
    draws: Draws

    def stack(self, numbers: range) -> Stack:
        return self.observations.stack(counts(self.draws, numbers))

    def rows(self, number: int) -> Ints:
        positions: Ints = self.draws.indices(number, 1)[0]
        return positions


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
    """Sample i lacks row i."""

    observations: Observations
    with_rows: bool

    def stack(self, numbers: range) -> Stack:
        return self.observations.leave_one_out(numbers, self.with_rows)

    def rows(self, number: int) -> Ints:
        return np.delete(np.arange(self.observations.n), number)


@dataclass(frozen=True, eq=False)
class Replication:
    """It pickles, so a chunk's work can be sent to another process."""

    estimator: Estimator
    samples: Samples
    guide: Guide | None
    chunk: int

    @classmethod
    def leaving_one_out(cls, fit: Fit, guide: Guide | None, purpose: str) -> "Replication":
        estimator, observations = fit._estimator, fit._sample.rows(purpose).observations
        samples = LeftOut(observations, estimator.needs_rows)
        return cls(estimator, samples, guide, estimator.chunk_size(observations))

    def estimates(self, numbers: range) -> Estimates:
        return self.estimator.estimate(self.samples.stack(numbers), self.guide)

    def apply(self, function: Callable[[Estimates], Outcome], numbers: range) -> Outcome:
        with np.errstate(all="ignore"):
            return function(self.estimates(numbers))

    def values(
        self,
        function: Callable[[Estimates], Floats],
        total: int,
        label: str,
        progress: bool = True,
        executor: Executor | None = None,
    ) -> Floats:
        """``function`` (k, B) on the first ``total`` samples; NaN for those that fail."""
        task = partial(self.apply, partial(_unless_failed, function))
        return np.concatenate(
            map_chunks(task, total, self.chunk, label, progress, executor), axis=1
        )

    def statistic(
        self,
        of: Of,
        fit: Fit,
        total: int,
        label: str,
        progress: bool,
        executor: Executor | None = None,
    ) -> Floats:
        """(k, total). A built-in statistic is batched; a function sees one fit at a time."""
        if not callable(of):
            return self.values(
                partial(_named, of, self.estimator), total, label, progress, executor
            )
        names, sample = observed_values(of, fit).index, fit._sample.rows("A function as of=")
        task = partial(self._one_by_one, of, type(fit), sample, names)
        return np.concatenate(
            map_chunks(task, total, min(self.chunk, 100), label, progress), axis=1
        )

    def _one_by_one(
        self,
        function: Callable[[Fit], Any],
        kind: type[Fit],
        sample: RowSample,
        names: "pd.Index[Any]",
        numbers: range,
    ) -> Floats:
        estimates = self.estimates(numbers)
        values = np.full((len(names), len(numbers)), np.nan)
        for at in np.flatnonzero(estimates.ok):
            rows = sample.take(self.samples.rows(numbers[at]))
            result = _flattened(
                function(kind(self.estimator, rows, estimates.take(np.array([at]))))
            )
            values[:, at] = result if result.index.equals(names) else result.reindex(names)
        return values


def _unless_failed(function: Callable[[Estimates], Floats], estimates: Estimates) -> Floats:
    return np.where(estimates.ok, function(estimates), np.nan)


def _named(name: str, estimator: Estimator, estimates: Estimates) -> Floats:
    return statistics.evaluate(name, estimates, estimator.labels)[1]


def observed_values(of: Of, fit: Fit) -> "pd.Series[float]":
    """The statistic on the fit itself, with its labels."""
    if callable(of):
        return _flattened(of(fit)).dropna()
    names, values = statistics.observed(of, fit._estimator, fit._estimates)
    return pd.Series(values[:, 0], names)


def _flattened(result: Any) -> "pd.Series[float]":
    if isinstance(result, pd.DataFrame):
        numeric = result.select_dtypes("number")
        index = [f"{row}, {column}" for row in numeric.index for column in numeric.columns]
        result = pd.Series(
            numeric.to_numpy().ravel(), numeric.index if numeric.shape[1] == 1 else index
        )
    try:
        if isinstance(result, pd.Series | Mapping):
            return pd.Series(result, dtype=float)
        values = np.asarray(result, dtype=float)
        if result is None:
            raise TypeError("None")
    except (TypeError, ValueError) as error:
        raise OptionError(
            f"The function given as of= must return numbers, not {type(result).__name__}."
        ) from error
    return pd.Series(values.ravel(), None if values.ndim else ["statistic"])
