"""Prediction errors on held-out rows. All folds of all repeats are one stack."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import whole_number
from pathmod.data.observations import Observations
from pathmod.data.sample import RowSample
from pathmod.engine import linalg, prediction
from pathmod.engine.conventions import Conventions
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.pool import combine
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, ModelError, OptionError
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import joined
from pathmod.fitting.fit import Fit
from pathmod.fitting.predictions import BY_PLAIN_PATHS
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import BLOCKS, EQUATIONS, GAPS, ORDINAL, STAGES, Trait
from pathmod.refitting.drawn import Drawn, Need
from pathmod.resampling.chunks import chunk_size, map_chunks
from pathmod.resampling.seeds import Seed, resolve_seed, uniforms

PREDICTORS = ("pls", "lm", "ia")

_DEFAULT_REPEATS = 10
_HALF_OF_THE_FOLDS = Need(
    share=0.5, otherwise="there is no prediction", advice="More folds leave more rows to train on."
)

SCOPE = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *GAPS,
        *STAGES,
        *(Trait.COMPONENT_PATH, Trait.CONSISTENT, Trait.WEIGHTS, Trait.GSCA),
    },
    refuses={
        **NEEDS_ROWS,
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
        return codes[None].astype(np.intp), None
    count, observations = whole_number("folds", folds, 2), sample.observations
    if count > (units := observations.n_units):
        raise OptionError(f"folds={count} is more than the {units} rows.")
    rounds = whole_number("repeats", _DEFAULT_REPEATS if repeats is None else repeats)
    seed = resolve_seed(seed)
    return observations.per_row(np.argsort(uniforms(seed, 0, rounds, units), axis=1) % count), seed


@dataclass(frozen=True, eq=False)
class HeldOutErrors:
    """Observed minus predicted (predictors, columns, repeats, n); NaN where one is lacking."""

    errors: Floats
    columns: list[str]
    constructs: list[str]  # of each column
    score_errors: Floats  # (model and mean, scored, repeats, n)
    scored: list[str]
    notes: list[str]


def held_out_errors(fit: Fit, assignment: Ints, how: Conventions, progress: bool) -> HeldOutErrors:
    targets, estimator = (
        _targets(fit, how.antecedents),
        fit._estimator.with_settings(consistent=False),
    )
    sample = fit._sample.rows("Prediction")
    observations = sample.observations
    if how.fill_once and observations.gaps == "mean":
        observations = replace(observations, values=observations.filled(), gaps="none")
    owners, scored = prediction.column_owners(fit._estimates)[1], _scored(fit._estimates)
    task = _Folds(estimator, observations, assignment, how, owners, targets, scored)
    folds = int(assignment.max()) + 1
    held_out_bytes = 8 * 12 * len(owners) * sample.n // folds
    size = min(estimator.chunk_size(sample.observations), chunk_size(held_out_bytes))
    parts = map_chunks(task, len(assignment) * folds, size, "folds", progress)
    drawn = Drawn.of_failures(joined([failures for *_, failures in parts]))
    fate = "left out with the rows that they would predict"
    notes = drawn.usable(estimator, "training samples", _HALF_OF_THE_FOLDS, fate)[1]
    errors = np.empty((len(PREDICTORS), len(targets) + len(scored), assignment.size))
    for places, values, _ in parts:
        errors[:, :, places] = values
    errors[:, np.isnan(errors).any(axis=0)] = np.nan
    shaped, labels = errors.reshape(*errors.shape[:2], *assignment.shape), estimator.labels
    return HeldOutErrors(
        shaped[:, : len(targets)],
        [sample.columns[column] for column in targets],
        labels.of(owners[targets]),
        shaped[::2, len(targets) :],
        labels.of(scored),
        SCOPE.notes(fit._traits) + notes,
    )


def _scored(estimates: Estimates) -> Ints:
    """The constructs to predict: those that share no answer with an exogenous one."""
    given = prediction.entering_columns(estimates) & prediction.source_columns(estimates)
    return np.flatnonzero(estimates.layout.has_equation & ~given.any(axis=1))


def _targets(fit: Fit, antecedents: str) -> Ints:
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


SCOPE.offer("plspredict", check=lambda fit: _targets(fit, fit._conventions.antecedents))


@dataclass(frozen=True, eq=False)
class _Folds:
    estimator: Estimator
    observations: Observations
    assignment: Ints
    how: Conventions
    owners: Ints  # the block of each column
    targets: Ints
    scored: Ints

    def __call__(self, numbers: range) -> tuple[Ints, Floats, Failures]:
        repeats, folds = np.divmod(np.array(numbers), self.assignment.max() + 1)
        held_out = self.assignment[repeats] == folds[:, None]
        stack = self.observations.stack(~held_out)
        estimates = self.estimator.estimate(stack)
        # Each member's held-out rows come first; shorter folds are padded with other rows.
        rows = np.argsort(~held_out, axis=1, kind="stable")[:, : held_out.sum(axis=1).max()]
        real = np.take_along_axis(held_out, rows, axis=1)
        values = self.observations.values[:, rows]
        with np.errstate(all="ignore"):
            standardised = estimates.pool.standardised(values)
            scores = estimates.scores_of_slots(standardised[estimates.pool.variables])
            predicted = self._predicted(estimates, values, scores, ~held_out)
            by_model = prediction.indicators(estimates, predicted)[self.targets]
            linear = self._linear(estimates, stack.corr, standardised[: len(values)])
            about_mean = (values - stack.mean[:, :, None])[self.targets]
            sd = stack.sd[self.targets, :, None]
            errors = np.array([about_mean - sd * by_model, about_mean - sd * linear, about_mean])
            scores = scores[self.scored]  # their training mean is 0, and they have no benchmark
            of_scores = np.array([scores - predicted[self.scored], scores, scores])
            of_scores *= np.reshape(estimates.pool.stretch, (-1, 1))
        errors = np.concatenate([errors, of_scores], axis=1)
        errors[:, :, ~estimates.ok] = np.nan
        places = repeats[:, None] * self.observations.n + rows
        return places[real], errors[:, :, real], estimates.failures

    def _predicted(
        self, estimates: Estimates, values: Floats, scores: Floats, training: Bools
    ) -> Floats:
        if self.how.antecedents == "direct":
            return prediction.from_predecessors(estimates, scores)
        rows = Rows(self.observations.values, training, self.observations.sampling)
        return prediction.from_exogenous(estimates, values, rows)

    def _linear(self, estimates: Estimates, corr: Floats, standardised: Floats) -> Floats:
        """Least squares, with an intercept."""
        slopes = np.zeros((len(self.owners), len(self.owners), corr.shape[2]))
        for sources, targets in self._benchmark_equations(estimates):
            among, cross = (linalg.submatrix(corr, sources, side) for side in (sources, targets))
            slopes[targets[:, None], sources] = linalg.transpose(linalg.least_squares(among, cross))
        return combine(slopes[self.targets], standardised)

    def _benchmark_equations(self, estimates: Estimates) -> Iterator[tuple[Ints, Ints]]:
        """The columns that predict, and those that they predict."""
        layout, entering = estimates.layout, prediction.entering_columns(estimates)
        if self.how.benchmark == "antecedents" and self.how.antecedents == "earliest":
            yield np.flatnonzero(entering[layout.exogenous].any(axis=0)), self.targets
            return
        for block in np.unique(self.owners[self.targets]):
            own, before = self.owners == block, entering[layout.predecessors[block]].any(axis=0)
            yield np.flatnonzero(~own if self.how.benchmark == "all" else before), own.nonzero()[0]
