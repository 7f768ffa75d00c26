"""Groups refitted on permutations and on resamples, a chunk at a time."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pathmod.arguments import choice
from pathmod.criteria.admissibility import admissible
from pathmod.data.observations import Observations
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import EstimationError, OptionError
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit
from pathmod.groups.grouping import Group
from pathmod.groups.permutations import Permutations
from pathmod.resampling.chunks import chunk_size, map_chunks
from pathmod.resampling.draws import RandomDraws, counts

# Statistics (k, B) of a permutation: from both groups' estimates, and the first group's rows.
Contrast = Callable[[Estimates, Estimates, Bools], Floats]


@dataclass(frozen=True, eq=False)
class _Outcome:
    values: Floats  # (k, B)
    failures: Failures
    improper: Bools  # inadmissible in consistent PLS


@dataclass(eq=False)
class Refits:
    """Runs draws. One that fails is NaN, and is counted in ``notes``."""

    fit: Fit
    draws: int
    seed: int
    standardise: bool
    inadmissible: str
    progress: bool
    executor: Executor | None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        keeps = choice("inadmissible", self.inadmissible, ("keep", "drop")) == "keep"
        if not keeps and not self.fit._estimator.options.settings.consistent:
            raise OptionError("inadmissible='drop' is for fits with consistent=True.")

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
        self, task: Callable[[range], _Outcome], rows: Observations, label: str, subject: str
    ) -> Floats:
        estimator = self.fit._estimator
        chunk = min(estimator.chunk_size(rows), chunk_size(16 * rows.n))  # masks become floats
        parts = map_chunks(task, self.draws, chunk, label, self.progress, self.executor)
        failures = joined([part.failures for part in parts])
        improper = np.concatenate([part.improper for part in parts])
        drops = self.inadmissible == "drop"
        kept = failures.ok & ~(improper & drops)
        reasons, total = tally_text(estimator.tally(failures)), f"of {self.draws:,} {subject}"
        if kept.sum() < max(2, self.draws / 10):
            raise EstimationError(
                f"Only {kept.sum():,} {total} gave a usable estimate, so there is no test: "
                f"{reasons or 'inadmissible estimates'}."
            )
        if reasons:
            self.notes.append(
                f"{(~failures.ok).sum():,} {total} failed and were dropped: {reasons}."
            )
        if improper.any():
            self.notes.append(
                f"{improper.sum():,} {total} were inadmissible and were "
                f"{'dropped' if drops else 'kept'}. inadmissible= takes 'keep' or 'drop'."
            )
        return np.where(kept, np.concatenate([part.values for part in parts], axis=1), np.nan)


def _permuted(
    estimator: Estimator, guide: Guide, permutations: Permutations, contrast: Contrast, at: range
) -> _Outcome:
    rows = permutations.first_rows(at)
    with np.errstate(all="ignore"):
        stacks = (permutations.observations.stack(x.view(np.uint8)) for x in (rows, ~rows))
        first, second = (estimator.estimate(stack, guide) for stack in stacks)
        failures = Failures.none(len(at)).adding(Cause.CONSTANT, permutations.constant(rows))
        first = replace(first, failures=failures.merged(first.failures))
        return _outcome(estimator, contrast(first, second, rows), [first, second])


def _resampled(
    estimator: Estimator,
    guide: Guide,
    observations: Observations,
    draws: RandomDraws,
    statistic: Callable[[Estimates], Floats],
    at: range,
) -> _Outcome:
    with np.errstate(all="ignore"):
        estimates = estimator.estimate(observations.stack(counts(draws, at)), guide)
        return _outcome(estimator, statistic(estimates), [estimates])


def _outcome(estimator: Estimator, values: Floats, fitted: Sequence[Estimates]) -> _Outcome:
    failures = fitted[0].failures.merged(fitted[-1].failures)
    improper = np.zeros_like(failures.ok)
    for estimates in fitted if estimator.options.settings.consistent else ():
        improper |= failures.ok & ~admissible(estimates)
    return _Outcome(values, failures, improper)
