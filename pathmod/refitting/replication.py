"""A fit repeated on numbered samples, and any statistic of the refits."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pathmod.data.observations import Observations
from pathmod.data.partitioned import PartitionedSample
from pathmod.data.sample import RowSample
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Floats, Ints
from pathmod.fitting import statistics
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.refitting import memory
from pathmod.refitting.clusters import require_clusters
from pathmod.refitting.drawn import Drawn, Inadmissible
from pathmod.refitting.samples import DrawSource, LeftOut, Samples, StoredSamples, resamples_of
from pathmod.refitting.statistic import Of, observed_values, refitted_values
from pathmod.resampling.chunks import chunk_size

Outcome = TypeVar("Outcome")

# Values (k, B) of a stack of refits. For other processes, it must pickle.
Statistic = Callable[[Estimates], Floats]

_FITS_PER_CHUNK = 100  # for a user's function, so that the bar moves


@dataclass(frozen=True, eq=False)
class Replication:
    """It pickles, so a chunk's work can be sent to another process."""

    estimator: Estimator
    samples: Samples
    guide: Guide | None
    chunk: int
    keeps: bool = False  # the refits, as far as memory allows, since more will be asked of them

    @classmethod
    def resampling(
        cls,
        fit: Fit,
        source: DrawSource,
        *,
        observations: Observations | None = None,
        strata: Ints | None = None,
        stream: int = 0,
        signs: str | None = "products",
        warm: bool = False,
        nboot: int | None = None,
    ) -> "Replication":
        """Resamples of the fit's data, or of ``observations`` under a null hypothesis.

        A Dask table draws all its resamples at once, so an analysis that takes one gives ``nboot``.
        """
        require_clusters(fit)
        estimator, sample = fit._estimator, fit._sample
        guide = Guide.after(fit._estimates, signs, warm, resumes=True)
        if isinstance(sample, PartitionedSample) and nboot and isinstance(source, int):
            stored = StoredSamples(sample.resampled(nboot, source))
            return cls(estimator, stored, guide, chunk_size(32 * len(fit._labels.variables) ** 2))
        observations = observations or sample.rows("Resampling with this seed").observations
        return cls.resampling_rows(estimator, observations, guide, source, strata, stream)

    @classmethod
    def resampling_rows(
        cls,
        estimator: Estimator,
        observations: Observations,
        guide: Guide,
        source: DrawSource,
        strata: Ints | None = None,
        stream: int = 0,
    ) -> "Replication":
        """The same for rows that have estimates but no ``Fit``, as in a simulation."""
        samples = resamples_of(observations.for_resampling(), source, strata, stream)
        return cls(estimator, samples, guide, estimator.chunk_size(observations))

    @classmethod
    def leaving_one_out(cls, fit: Fit, guide: Guide | None = None) -> "Replication":
        """A sample without each unit in turn."""
        require_clusters(fit)
        estimator, observations = fit._estimator, fit._sample.rows("The jackknife").observations
        samples = LeftOut(observations.for_one_analysis())
        guide = guide or Guide.after(fit._estimates, resumes=True)
        return cls(estimator, samples, guide, estimator.chunk_size(observations))

    def estimates(self, numbers: range) -> Estimates:
        if self.keeps and (kept := memory.recall(self, numbers)):
            return kept
        estimates = self.estimator.estimate(self.samples.stack(numbers), self.guide)
        if self.keeps:
            memory.keep(self, numbers, estimates)
        return estimates

    def keeping(self) -> "Replication":
        return replace(self, keeps=True)

    def apply(self, function: Callable[[Estimates], Outcome], numbers: range) -> Outcome:
        with np.errstate(all="ignore"):
            return function(self.estimates(numbers))

    def run(
        self,
        statistic: Statistic,
        total: int,
        label: str,
        progress: bool,
        executor: Executor | None = None,
        inadmissible: Inadmissible | None = None,
    ) -> Drawn:
        """``statistic`` on the first ``total`` samples."""
        task = partial(self.apply, partial(_drawn, statistic, inadmissible))
        return Drawn.collected(task, total, self.chunk, label, progress, executor)

    def run_of(self, of: Of, fit: Fit, total: int, label: str, progress: bool) -> Drawn:
        """The same for ``of=``. A named statistic is batched; a function sees one fit at a time."""
        if not callable(of):
            return self.run(statistics.named(of, fit._estimator), total, label, progress)
        names, sample = observed_values(of, fit).index, fit._sample.rows("A function as of=")
        task = partial(self._one_by_one, of, type(fit), sample, names)
        return Drawn.collected(task, total, min(self.chunk, _FITS_PER_CHUNK), label, progress)

    def _one_by_one(
        self,
        function: Callable[[Fit], Any],
        kind: type[Fit],
        sample: RowSample,
        names: "pd.Index[Any]",
        numbers: range,
    ) -> Drawn:
        estimates = self.estimates(numbers)
        values = np.full((len(names), len(numbers)), np.nan)
        for at in np.flatnonzero(estimates.ok):
            rows = sample.take(self.samples.rows(numbers[at]), lazily=True)
            refit = kind(self.estimator, rows, estimates.take(np.array([at])))
            values[:, at] = refitted_values(function, refit, names)
        return Drawn.of(values, estimates)


def _drawn(statistic: Statistic, inadmissible: Inadmissible | None, estimates: Estimates) -> Drawn:
    return Drawn.of(statistic(estimates), estimates, inadmissible=inadmissible)
