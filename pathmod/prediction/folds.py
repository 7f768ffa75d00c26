"""Prediction errors on held-out rows. All folds of all repeats are one stack."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import whole_number
from pathmod.data.sample import RowSample
from pathmod.engine import linalg, prediction
from pathmod.engine.conventions import Conventions
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.pool import combine
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, ModelError, OptionError
from pathmod.fitting.explanations import joined
from pathmod.fitting.fit import Fit
from pathmod.fitting.predictions import BY_PLAIN_PATHS
from pathmod.fitting.scope import NEEDS_ROWS, NEEDS_UNITS, Scope
from pathmod.fitting.traits import BLOCKS, CONSTRAINTS, EQUATIONS, GAPS, ORDINAL, STAGES, Trait
from pathmod.refitting.clusters import by_unit
from pathmod.refitting.drawn import Drawn, Need
from pathmod.resampling.chunks import Progress, keep_freed_memory, split
from pathmod.resampling.seeds import Seed, resolve_seed, uniforms

PREDICTORS = ("pls", "lm", "ia")

_DEFAULT_REPEATS = 10
_PIECE_CELLS = 1 << 16
_HALF_OF_THE_FOLDS = Need(
    share=0.5, otherwise="there is no prediction", advice="More folds leave more rows to train on."
)

SCOPE = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *GAPS,
        *STAGES,
        *(Trait.COMPONENT_PATH, Trait.CONSISTENT, Trait.WEIGHTS, Trait.GSCA, *CONSTRAINTS),
        *(Trait.CATEGORICAL, Trait.INSTRUMENTS, Trait.UNITS, Trait.VAN_RIEL, Trait.MCD, Trait.GME),
    },
    refuses={
        **NEEDS_ROWS,
        **NEEDS_UNITS,
        **dict.fromkeys(
            ORDINAL,
            (
                OptionError,
                "Correlations by {trait} are no slopes for the raw answers, so they cannot "
                "predict them.",
            ),
        ),
    },
    cautions=BY_PLAIN_PATHS,
)


def assign_folds(
    sample: RowSample, folds: Any, repeats: int | None, seed: Seed
) -> tuple[Ints, int | None]:
    """Each row's fold in each repeat (repeats, n), counted from 0, and the seed used."""
    if isinstance(folds, str) or np.ndim(folds):
        if seed is not None or repeats not in (None, 1):
            raise OptionError("folds= fixes the folds, so leave out seed and repeats.")
        codes = pd.factorize(sample.vector("folds", folds))[0]
        if codes.min() < 0 or codes.max() < 1:
            raise DataError("folds needs a value in every row, and at least two different ones.")
        if by_unit(codes, sample.observations.units) is None:
            raise DataError("folds splits a cluster, whose rows would help to predict each other.")
        return codes[None].astype(np.intp), None
    count, observations = whole_number("folds", folds, 2), sample.observations
    if count > (units := observations.n_units):
        raise OptionError(
            f"folds={count} is more than the {units} {sample.unit}s. Use folds={units}."
        )
    rounds = whole_number("repeats", _DEFAULT_REPEATS if repeats is None else repeats)
    seed = resolve_seed(seed)
    return observations.per_row(np.argsort(uniforms(seed, 0, rounds, units), axis=1) % count), seed


def _scored(estimates: Estimates) -> Ints:
    """The constructs to predict: those that share no answer with an exogenous one."""
    given = prediction.entering_columns(estimates) & prediction.source_columns(estimates)
    return np.flatnonzero(estimates.layout.has_equation & ~given.any(axis=1))


def target_columns(fit: Fit, antecedents: str) -> Ints:
    """The columns to predict. No answer may help to predict itself."""
    predicted = ~prediction.source_columns(fit._estimates)
    if not predicted.any():
        raise ModelError("The model has no path to other columns, so it predicts nothing.")
    if Trait.REPEATED_INDICATORS in fit._traits and antecedents == "direct":
        raise OptionError(
            "With repeated indicators a construct and its predecessors share answers, which would "
            "predict themselves. Use antecedents='earliest'."
        )
    if fit.model.loops and antecedents == "direct":
        raise OptionError(
            "On a feedback loop a predecessor depends on what it should predict. "
            "Use antecedents='earliest'."
        )
    return np.flatnonzero(predicted)


SCOPE.offer("plspredict", check=lambda fit: target_columns(fit, fit._conventions.antecedents))


def predicted_scores(
    estimates: Estimates, values: Floats, scores: Floats, antecedents: str, training: Rows | None
) -> Floats:
    """(G, B, n), from the rows' raw ``values`` and their own ``scores``."""
    if antecedents == "direct":
        return prediction.from_predecessors(estimates, scores)
    return prediction.from_exogenous(estimates, values, training, scores)


class Folds:
    """A fit's errors on the rows that each fold holds out. ``notes`` is complete after them."""

    def __init__(self, fit: Fit, assignment: Ints, how: Conventions) -> None:
        self.assignment, self.how = assignment, how
        self.targets = target_columns(fit, how.antecedents)
        self.estimator = fit._estimator.uncorrected
        sample, labels = fit._sample.rows("Prediction"), fit._labels
        self.observations = sample.observations.for_one_analysis()
        if how.fill_once and self.observations.gaps == "mean":
            filled = self.observations.filled()
            self.observations = replace(self.observations, values=filled, gaps="none")
        self.owners = prediction.column_owners(fit._estimates)[1]  # the block of each column
        self.scored_blocks, self.notes = _scored(fit._estimates), SCOPE.notes(fit._traits)
        self.columns = [sample.columns[column] for column in self.targets]
        self.constructs = labels.of(self.owners[self.targets])
        self.scored = labels.of(self.scored_blocks)
        self.repeats_at_a_time = max(1, _PIECE_CELLS // self.observations.values.size)
        # The folds of all repeats are numbered through, and list their places in ``assignment``.
        numbers = (
            assignment + (assignment.max() + 1) * np.arange(len(assignment))[:, None]
        ).ravel()
        self._order, self._sizes = np.argsort(numbers, kind="stable"), np.bincount(numbers)
        self._ends = self._sizes.cumsum()

    def errors(self, repeats: int, progress: bool) -> Iterator[tuple[Floats, Floats]]:
        """Observed minus predicted, so many repeats at a time; NaN where one is lacking.

        Those of the columns are (predictors, columns, repeats, n), and those of the scores
        (model and mean, scored, repeats, n). Each yield overwrites the one before.
        """
        (total, length), count = self.assignment.shape, len(self.targets)
        shape = len(PREDICTORS), count + len(self.scored)
        held, filled = np.empty((*shape, min(repeats, total) * length)), 0
        failures: list[Failures] = []
        keep_freed_memory()
        with Progress(len(self._sizes), "folds", progress) as bar:
            for numbers, errors in self._pieces(repeats * len(self._sizes) // total, failures):
                held[:, :, filled : (filled := filled + errors.shape[2])] = errors
                bar.advance(len(numbers))
                done = self._ends[numbers[-1]]
                if filled == held.shape[2] or done == total * length:
                    by_row = np.empty(filled, np.intp)
                    by_row[self._order[done - filled : done] - (done - filled)] = np.arange(filled)
                    for own in held:
                        own[:, :filled] = own.take(by_row, axis=1)
                    shaped, filled = held[:, :, :filled].reshape(*shape, -1, length), 0
                    yield shaped[:, :count], shaped[::2, count:]
        fate = "left out with the rows that they would predict"
        drawn = Drawn.of_failures(joined(failures))
        self.notes += drawn.usable(self.estimator, "training samples", _HALF_OF_THE_FOLDS, fate)[1]

    def _pieces(self, period: int, failures: list[Failures]) -> Iterator[tuple[range, Floats]]:
        """Folds by number, and the errors on their rows, one fold after another.

        Many folds are fitted at a time, and few predicted. No piece passes a ``period``'s end.
        """
        observations = self.observations
        reads = observations.n if self._reads_training_rows else self._sizes.max()
        step = max(1, _PIECE_CELLS // (reads * len(observations.values)))
        for chunk in split(range(len(self._sizes)), self.estimator.chunk_size(observations)):
            fitted, slopes = self._fitted(chunk)
            failures.append(fitted.failures)
            cuts = [x for x in chunk if x == chunk.start or x % period % step == 0]
            for numbers in map(range, cuts, [*cuts[1:], chunk.stop]):
                some = np.array(numbers)
                members, sizes = some - chunk.start, self._sizes[some, None]
                ranks = np.arange(sizes.max())  # shorter folds are padded with other rows
                places = self._order.take(self._ends[some, None] - sizes + ranks, mode="clip")
                with np.errstate(all="ignore"):
                    errors = self._errors(
                        fitted.take(members), slopes[..., members], places % observations.n, some
                    )
                errors, real = errors.reshape(*errors.shape[:2], -1), (ranks < sizes).ravel()
                yield numbers, errors if real.all() else errors.compress(real, axis=2)

    def _fitted(self, folds: range) -> tuple[Estimates, Floats]:
        """The model and the benchmark, on the rows outside each of these folds."""
        sizes, end = self._sizes[folds.start : folds.stop], self._ends[folds[-1]]
        held_out = self._order[end - sizes.sum() : end] % self.observations.n
        seen = np.bincount(held_out, minlength=self.observations.n) > 0
        lacks = np.zeros((len(folds), seen.sum()), bool)
        lacks[np.repeat(np.arange(len(folds)), sizes), (seen.cumsum() - 1)[held_out]] = True
        stack = self.observations.lacking(np.flatnonzero(seen), lacks)
        fitted = self.estimator.estimate(stack)
        with np.errstate(all="ignore"):
            return fitted, self._linear(fitted, stack.corr)

    @property
    def _reads_training_rows(self) -> bool:
        products = self.estimator.labels.layout.endogenous_products
        return bool(products) and self.how.antecedents != "direct"

    def _errors(self, estimates: Estimates, slopes: Floats, rows: Ints, folds: Ints) -> Floats:
        """(predictors, columns and scores, B, rows)."""
        values = self.observations.values.take(rows, axis=1)
        pool, count = estimates.pool, len(self.targets)
        standardised = pool.standardised(values)
        scores = estimates.scores_of_slots(standardised[pool.variables])
        training = self._training(folds)
        predicted = predicted_scores(estimates, values, scores, self.how.antecedents, training)
        errors = np.empty((len(PREDICTORS), count + len(self.scored), *rows.shape))
        sd = pool.sd[self.targets, :, None]
        errors[:, :count] = values[self.targets] - pool.mean[self.targets, :, None]
        errors[0, :count] -= sd * prediction.indicators(estimates, predicted)[self.targets]
        errors[1, :count] -= sd * combine(slopes, standardised[: len(values)])
        errors[:, count:] = scores[self.scored_blocks]  # their training mean is 0
        errors[0, count:] -= predicted[self.scored_blocks]
        errors[:, count:] *= np.reshape(pool.stretch, (-1, 1))
        errors[:, :, ~estimates.ok] = np.nan
        return errors

    def _training(self, numbers: Ints) -> Rows | None:
        if not self._reads_training_rows:
            return None
        repeats, folds = np.divmod(numbers, self.assignment.max() + 1)
        inside = self.assignment[repeats] != folds[:, None]
        return self.observations.counted_rows(inside)

    def _linear(self, estimates: Estimates, corr: Floats) -> Floats:
        """The benchmark's slopes (targets, columns, B): least squares, with an intercept."""
        slopes = np.zeros((len(self.owners), len(self.owners), corr.shape[2]))
        for sources, targets in self._benchmark_equations(estimates):
            among, cross = (linalg.submatrix(corr, sources, side) for side in (sources, targets))
            slopes[targets[:, None], sources] = linalg.transpose(linalg.least_squares(among, cross))
        return slopes[self.targets]

    def _benchmark_equations(self, estimates: Estimates) -> Iterator[tuple[Ints, Ints]]:
        """The columns that predict, and those that they predict."""
        layout, entering = estimates.layout, prediction.entering_columns(estimates)
        if self.how.benchmark == "antecedents" and self.how.antecedents == "earliest":
            yield np.flatnonzero(entering[layout.exogenous].any(axis=0)), self.targets
            return
        for block in np.unique(self.owners[self.targets]):
            own, before = self.owners == block, entering[layout.predecessors[block]].any(axis=0)
            yield np.flatnonzero(~own if self.how.benchmark == "all" else before), own.nonzero()[0]
