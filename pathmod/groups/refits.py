"""Groups refitted on permutations and on resamples, a chunk at a time."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.groups.grouping import Group
from pathmod.groups.permutations import Permutations
from pathmod.inference.usable_draws import Drawn
from pathmod.resampling.chunks import chunk_size, map_chunks
from pathmod.resampling.draws import RandomDraws, counts

# Statistics (k, B) of a permutation: from both groups' estimates, and the first group's rows.
Contrast = Callable[[Estimates, Estimates, Bools], Floats]


@dataclass(eq=False)
class Refits:
    """Runs draws. One that fails is NaN, and is counted in ``notes``."""

    fit: Fit
    draws: int
    seed: int
    standardise: bool
    drops_inadmissible: bool
    progress: bool
    executor: Executor | None
    notes: list[str] = field(default_factory=list)

    def permuted(self, first: Group, second: Group, contrast: Contrast) -> Floats:
        """(k, draws). Signs follow the whole fit, as those of the observed groups do."""
        permutations = Permutations.of(self.fit, first, second, self.standardise, self.seed)
        estimator, guide = self.fit._estimator, Guide.after(self.fit._estimates)
        task = partial(_permuted, estimator, guide, permutations, contrast)
        subject = f"permutations of {first.name} and {second.name}"
        return self._run(task, permutations.observations, "permutations", subject)

    def resampled(
        self, group: Group, stream: int, statistic: Callable[[Estimates], Floats]
    ) -> Floats:
        """(k, draws). Each group needs a ``stream`` of its own."""
        observations = group.fit._sample.rows("A bootstrap").observations
        draws = RandomDraws(observations.n, self.seed, stream=stream)
        guide = Guide.after(group.fit._estimates)
        task = partial(_resampled, self.fit._estimator, guide, observations, draws, statistic)
        return self._run(task, observations, "bootstrap", f"resamples of group {group.name}")

    def _run(
        self, task: Callable[[range], Drawn], rows: Observations, label: str, subject: str
    ) -> Floats:
        estimator = self.fit._estimator
        chunk = min(estimator.chunk_size(rows), chunk_size(16 * rows.n))  # masks become floats
        parts = map_chunks(task, self.draws, chunk, label, self.progress, self.executor)
        drawn = Drawn.joined(parts)
        kept, notes = drawn.usable(estimator, subject, self.drops_inadmissible)
        self.notes += notes
        return np.where(kept, drawn.values, np.nan)


def _permuted(
    estimator: Estimator, guide: Guide, permutations: Permutations, contrast: Contrast, at: range
) -> Drawn:
    rows = permutations.first_rows(at)
    with np.errstate(all="ignore"):
        stacks = (permutations.observations.stack(x.view(np.uint8)) for x in (rows, ~rows))
        first, second = (estimator.estimate(stack, guide) for stack in stacks)
        failures = Failures.none(len(at)).adding(Cause.CONSTANT, permutations.constant(rows))
        first = replace(first, failures=failures.merged(first.failures))
        return Drawn.of(estimator, contrast(first, second, rows), first, second)


def _resampled(
    estimator: Estimator,
    guide: Guide,
    observations: Observations,
    draws: RandomDraws,
    statistic: Callable[[Estimates], Floats],
    at: range,
) -> Drawn:
    with np.errstate(all="ignore"):
        estimates = estimator.estimate(observations.stack(counts(draws, at)), guide)
        return Drawn.of(estimator, statistic(estimates), estimates)
