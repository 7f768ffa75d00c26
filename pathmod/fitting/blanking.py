"""The rounds of blindfolding: blank some cells, fit again, and add up their squared errors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.observations import Observations
from pathmod.data.omission import Omission
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.pool import combine
from pathmod.engine.rowwise import RowStack, mean_and_variance
from pathmod.engine.stack import Rows
from pathmod.errors import EstimationError, OptionError, warn
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import tally_text
from pathmod.frames import frame
from pathmod.resampling.chunks import Progress, keep_freed_memory, split

Imputation = str | Callable[[pd.DataFrame], Any] | None

# Per round: squared errors about the mean, the structural prediction and the own score's.
ABOUT_MEAN, STRUCTURAL, OWN_SCORE = range(3)

_CELLS_AT_A_TIME = 1_000_000
# With gaps, reading fewer rows than this in all of a block's rounds beats finding their moments.
_WORTH_SUBSETS = 10_000

# Some rounds by number, their squared errors (3, rounds), and what became of their fits.
_Done = tuple[Ints, Floats, Failures]


def _lost(failures: Failures) -> Bools:
    return ~np.isin(failures.cause, (Cause.NONE, Cause.NOT_CONVERGED, Cause.CYCLE))


@dataclass(frozen=True, eq=False)
class Rounds:
    """Round m blanks part ``m % d`` of block ``blocks[m // d]``."""

    estimator: Estimator
    data: pd.DataFrame
    observations: Observations  # before any gap was filled
    blocks: Ints
    d: int
    whole_rows: bool
    impute: Imputation
    total: bool = False

    def blanks(self, block: int, parts: Ints) -> Bools:
        """(K, rounds, n)."""
        size, rows = self.estimator.labels.layout.blocks[block].size, len(self.data)
        number = np.arange(rows) + (0 if self.whole_rows else rows) * np.arange(size)[:, None]
        blank: Bools = number[:, None] % self.d == parts[:, None]
        return blank

    def errors(self, progress: bool) -> tuple[Floats, tuple[str, ...]]:
        """The sums of squares over all rounds (3, blocks), and the warnings given."""
        count, notes = len(self.blocks) * self.d, []
        squares, failures = np.empty((3, count)), Failures.none(count)
        work = self._from_moments() if self._moments_suffice else self._from_rows(np.arange(count))
        keep_freed_memory()
        with Progress(count, "blindfolding", progress) as bar, np.errstate(all="ignore"):
            for numbers, found, failed in work:
                squares[:, numbers] = found
                failures.cause[numbers], failures.culprit[numbers] = failed.cause, failed.culprit
                bar.advance(len(numbers))
        lost = _lost(failures)
        if not failures.ok.all():
            reasons = tally_text(self.estimator.tally(failures))
            problem = (
                f"{(~failures.ok).sum():,} of {count:,} blindfolding rounds failed: {reasons}."
            )
            if (2 * lost.reshape(-1, self.d).sum(axis=1) >= self.d).any():
                raise EstimationError(f"{problem} Try a larger d.")
            fates = {
                "The cells of those without an estimate are left out.": lost,
                "Where they did not converge, their last weights were used.": ~failures.ok & ~lost,
            }
            notes.append(" ".join([problem, *(fate for fate, x in fates.items() if x.any())]))
            warn(notes[0])
        squares[:, lost] = 0.0
        return squares.reshape(3, len(self.blocks), self.d).sum(axis=2), tuple(notes)

    @cached_property
    def _values(self) -> Floats:
        return np.ascontiguousarray(self.data.to_numpy().T)

    @property
    def _moments_suffice(self) -> bool:
        whole_rows = self.whole_rows or len(self.data) % self.d == 0
        plain = self.estimator.options.method == "pearson" and not callable(self.impute)
        brief = self.d * len(self.data) < _WORTH_SUBSETS and np.isnan(self._values).any()
        return whole_rows and plain and not (brief and self.impute is None)

    def _from_moments(self) -> Iterator[_Done]:
        """At a cost that is linear in the rows, however many rounds there are."""
        layout, length = self.estimator.labels.layout, len(self.data)
        omission = Omission(self._values, self.observations.sampling, np.arange(length) % self.d)
        for some in split(range(self.d), omission.chunk_size(layout)):
            parts = np.array(some)
            stacks = omission.filled(parts) if self.impute else omission.blanked(parts)
            rows = parts[:, None] + np.arange(0, length, self.d)
            inside, rows = rows < length, rows % length
            for at, block in enumerate(self.blocks.tolist()):
                stack, own = stacks(layout.owner == block), layout.blocks[block].slots
                estimates, given = self.estimator.estimate(stack), self._values[:, rows]
                given[own] = np.nan
                if self.impute:
                    given = np.where(np.isnan(given), stack.mean[:, :, None], given)
                scores = estimates.scores_of_slots(estimates.pool.standardised(given))
                found = self._squares(estimates, block, scores, rows, inside[None], 0.0)
                # Where a column has become constant, only the rows tell whether that does harm.
                numbers, lost = at * self.d + parts, _lost(estimates.failures)
                kept = np.flatnonzero(~lost)
                yield numbers[kept], found[:, kept], estimates.failures.take(kept)
                yield from self._from_rows(numbers[lost])

    def _from_rows(self, rounds: Ints) -> Iterator[_Done]:
        layout, values = self.estimator.labels.layout, self._values
        rows = Rows(values, None, self.observations.sampling)
        for some in split(range(len(rounds)), max(1, _CELLS_AT_A_TIME // values.size)):
            which, parts = np.divmod(numbers := rounds[some.start : some.stop], self.d)
            groups = [
                (int(self.blocks[at]), np.flatnonzero(which == at)) for at in np.unique(which)
            ]
            given = np.repeat(values[:, None], len(numbers), axis=1)
            for block, members in groups:
                own = given[layout.blocks[block].slots, members[0] : members[-1] + 1]
                own[self.blanks(block, parts[members])] = np.nan
            stack = RowStack.of_rows(
                rows, self.estimator.options.method, self._imputed(given, rows)
            )
            estimates = self.estimator.estimate(replace(stack, lean=True).simplified())
            scores = estimates.scores_of_slots(stack.values)
            squares, everywhere = np.empty((3, len(numbers))), np.arange(len(self.data))[None]
            for block, members in groups:
                slots, blanks = layout.blocks[block].slots, self.blanks(block, parts[members])
                left = given[slots, members] - stack.mean[slots, members, None]
                rest = mean_and_variance(left, stack.weights[members])[0][:, :, None]
                squares[:, members] = self._squares(
                    estimates, block, scores[:, members], everywhere, blanks, rest, members
                )
            yield numbers, squares, estimates.failures

    def _squares(
        self,
        estimates: Estimates,
        block: int,
        scores: Floats,
        rows: Ints,
        blanks: Bools,
        rest: Floats | float,
        members: Ints | slice = slice(None),
    ) -> Floats:
        """(3, members), from the ``scores`` of ``rows``.

        ``rest`` is the mean of the cells that were not blanked, less the mean in the refit.
        """
        layout, slots = estimates.layout, estimates.layout.blocks[block].slots
        effects = estimates.standard_paths
        if self.total:
            effects = estimates.total_effects * ~layout.has_equation[:, None, None]
        predicted = combine(effects[None, :, block][..., members], scores)[0]
        mean, sd, loadings = (
            x[slots, members, None]
            for x in (estimates.pool.mean, estimates.pool.sd, estimates.loadings)
        )
        truth = self._values[slots, rows] - mean
        errors = [truth - rest] + [truth - sd * loadings * y for y in (predicted, scores[block])]
        counted = blanks & ~np.isnan(errors[STRUCTURAL] + self.observations.values[slots, rows])
        squares = np.square(errors) * self.observations.weights[rows]
        return np.asarray(np.where(counted, squares, 0).sum(axis=(1, 3)))

    def _imputed(self, given: Floats, rows: Rows) -> Floats:
        if self.impute is None:
            return given
        if not callable(self.impute):
            weights = np.broadcast_to(rows.weights(), given.shape[1:])
            return np.where(
                np.isnan(given), mean_and_variance(given, weights)[0][:, :, None], given
            )
        filled = np.empty(given.shape)
        for member in range(given.shape[1]):
            table = frame(given[:, member].T, self.data.index, self.data.columns, copy=True)
            result = self.impute(table)
            if np.shape(result) != table.shape:
                raise OptionError("impfun must return a table of the shape that it was given.")
            result = result[table.columns] if isinstance(result, pd.DataFrame) else result
            filled[:, member] = np.asarray(result, dtype=float).T
        return filled
