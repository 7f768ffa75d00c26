"""The search of PLS-POS and PLS-GAS: improve partitions until no single move helps."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.resampling.chunks import chunk_size
from pathmod.segments.evolution import Evolution
from pathmod.segments.objective import Objective, distances, error_norms
from pathmod.segments.optima import Ending, Tell, best_ending, for_search, run_starts
from pathmod.segments.search import (
    SETTLED,
    UNSETTLED,
    class_faults,
    fit_classes,
    random_partitions,
)

_MOST_REALLOCATIONS = 30
_LEAST_GAIN = 1e-7
# Cells of all the matrices in a round of one stack of starts. Beyond them a stack saves no time,
# and the starts are better spread over an executor and counted by the bar.
_ROUND_CELLS = 1_500_000


@dataclass(frozen=True, eq=False)
class Climb:
    """The whole procedure with its options, so that it can be repeated on other data."""

    objective: Objective
    classes: int
    random_starts: int
    maxit: int
    given: Ints | None = None  # one more start
    evolution: Evolution | None = None

    def endings(
        self,
        observations: Observations,
        seed: int,
        progress: bool = False,
        executor: Executor | None = None,
    ) -> list[Ending]:
        """Of the given start, then of the random ones."""
        cells = observations.values.size * len(observations.values) * self.classes
        population = self.evolution.population if self.evolution else 1
        size = min(max(1, _ROUND_CELLS // cells), chunk_size(64 * population * observations.n))
        task = partial(self._from_starts, for_search(observations), seed)
        return run_starts(task, self._starts, size, self.classes, progress, executor)

    @property
    def _starts(self) -> int:
        return self.random_starts + (self.given is not None)

    def improvement(self, observations: Observations, seed: int) -> float:
        """On one class, in other data. There a random start stands in for the given one."""
        search = replace(self, given=None, random_starts=self._starts)
        best = best_ending(search.endings(observations, seed), self.objective.maximised)
        whole = self.objective.estimator.estimate(observations.stack())
        one_class = self.objective.of_one_class(whole, observations.n)
        return abs(best.objective - one_class) if best else np.nan

    def _from_starts(
        self, observations: Observations, seed: int, tell: Tell, numbers: range
    ) -> list[Ending]:
        given = int(self.given is not None)
        random = range(max(0, numbers.start - given), numbers.stop - given)
        with np.errstate(all="ignore"):
            labels = self._random(observations, seed, random)
            if self.given is not None and not numbers.start:
                labels = np.vstack([self.given, labels])
            return self._climb(observations, labels, tell)

    def _random(self, observations: Observations, seed: int, numbers: range) -> Ints:
        if self.evolution and numbers:
            merit = partial(self._merits, observations)
            return self.evolution.fittest(merit, seed, numbers, observations.n, self.classes)
        return random_partitions(seed, numbers, observations.n, self.classes)

    def _merits(self, observations: Observations, labels: Ints) -> Floats:
        return np.asarray(
            self.objective.of_partitions(observations, labels, self.classes).sum(axis=1)
        )

    def _climb(self, observations: Observations, labels: Ints, tell: Tell) -> list[Ending]:
        labels, merits, faults = self._reallocated(observations, labels)
        active = np.flatnonzero(np.isfinite(merits.sum(axis=1)))
        rounds, outcomes = np.zeros(len(labels), np.intp), dict(faults)
        running = len(labels)
        while len(active):
            tell(running - len(active))
            running = len(active)
            goals, gains = self._best_moves(observations, labels[active], merits[active])
            moving = np.asarray((gains > 0).any(axis=1))
            cut_off = moving & (rounds[active] == self.maxit)
            outcomes |= dict.fromkeys(active[cut_off].tolist(), UNSETTLED)
            going = moving & ~cut_off
            if not going.any():
                break
            active = active[going]
            moved, own = self._after_moves(observations, labels[active], goals[going], gains[going])
            better = own.sum(axis=1) > merits[active].sum(axis=1)  # unless the gain was rounding
            active = active[better]
            labels[active], merits[active] = moved[better], own[better]
            rounds[active] += 1
        tell(running)
        return [
            Ending(
                labels[at], self.objective.value(merit), int(rounds[at]), outcomes.get(at, SETTLED)
            )
            for at, merit in enumerate(merits.sum(axis=1))
        ]

    def _reallocated(
        self, observations: Observations, labels: Ints
    ) -> tuple[Ints, Floats, dict[int, str]]:
        """Move all rows to their closest class while that helps. Gives the invalid starts too."""
        objective, estimator = self.objective, self.objective.estimator
        kept, merits = labels.copy(), np.full((len(labels), self.classes), -np.inf)
        active, faults = np.arange(len(labels)), {}
        for step in range(_MOST_REALLOCATIONS + 1):
            estimates, sizes = fit_classes(estimator, observations, labels, self.classes)
            if not step:
                faults = class_faults(estimator, estimates, sizes, objective.min_size)
            own = objective.of_classes(estimates, sizes, observations.n)
            better: Bools = own.sum(axis=1) > merits[active].sum(axis=1)
            active = active[better]
            kept[active], merits[active] = labels[better], own[better]
            if not len(active):
                break
            errors = objective.errors(estimates, observations.values)
            apart = distances(errors, error_norms(errors)).reshape(*sizes.shape, -1)
            labels = apart[better].argmin(axis=1)
        return kept, merits, faults

    def _best_moves(
        self, observations: Observations, labels: Ints, merits: Floats
    ) -> tuple[Ints, Floats]:
        """(S, n): the class that each row had best join, and the gain; 0 if none is worth it."""
        changes = self.objective.of_toggles(observations, labels, self.classes) - merits[:, :, None]
        gains = changes + np.take_along_axis(changes, labels[:, None], axis=1)
        np.put_along_axis(gains, labels[:, None], -np.inf, axis=1)
        best, least = gains.max(axis=1), _LEAST_GAIN * np.maximum(1, np.abs(merits.sum(axis=1)))
        return gains.argmax(axis=1), np.where(best > least[:, None], best, 0.0)

    def _after_moves(
        self, observations: Observations, labels: Ints, goals: Ints, gains: Floats
    ) -> tuple[Ints, Floats]:
        """The best of the partitions that make all moves, the better half, ..., or only one."""
        ranks, moves = (-gains).argsort(kind="stable").argsort(), (gains > 0).sum(axis=1)
        made = moves[:, None] >> np.arange(int(moves.max()).bit_length())
        trials = np.where(ranks[:, None] < made[:, :, None], goals[:, None], labels[:, None])
        merits = np.full((*made.shape, self.classes), -np.inf)
        merits[made > 0] = self.objective.of_partitions(
            observations, trials[made > 0], self.classes
        )
        best = np.arange(len(labels)), merits.sum(axis=2).argmax(axis=1)
        return trials[best], merits[best]
