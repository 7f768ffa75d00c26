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
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import EstimationError, OptionError
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit
from pathmod.groups.grouping import Group
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.draws import RandomDraws, counts
from pathmod.resampling.seeds import uniforms

# Statistics (k, B) of a permutation: from both groups' estimates, and the first group's rows.
Contrast = Callable[[Estimates, Estimates, Bools], Floats]

_PIECE_CELLS = 1 << 16


@dataclass(frozen=True, eq=False)
class Permutations:
    """Numbered ways to deal the rows of two groups anew, keeping their sizes."""

    observations: Observations  # the first group's rows, then the second's
    first_size: int
    seed: int

    @classmethod
    def of(cls, fit: Fit, first: Group, second: Group, seed: int) -> "Permutations":
        rows = np.concatenate([first.rows, second.rows])
        observations = fit._sample.rows("A permutation").observations.take(rows)
        if observations.sampling is not None:
            # A group's estimates ignore the level of its weights, so mixed groups must too.
            parts = np.split(observations.sampling, [len(first.rows)])
            weights = np.concatenate([part / part.mean() for part in parts])
            observations = replace(observations, sampling=weights)
        return cls(observations, len(first.rows), seed)

    @property
    def actual(self) -> Bools:
        """(1, n): the rows of the first group as it was observed."""
        return (np.arange(self.observations.n) < self.first_size)[None]

    def first_rows(self, numbers: range) -> Bools:
        """(B, n): the rows that each permutation gives to the first group."""
        rows, last = self.observations.n, self.first_size - 1
        table = np.empty((len(numbers), rows), bool)
        step = max(1, _PIECE_CELLS // rows)
        for start in range(0, len(numbers), step):
            keys = uniforms(self.seed, numbers[start], min(step, len(numbers) - start), rows)
            table[start : start + step] = keys <= np.partition(keys, last, axis=1)[:, last, None]
        return table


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
        permutations = Permutations.of(self.fit, first, second, self.seed)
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
        chunk = estimator.chunk_size(rows)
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
