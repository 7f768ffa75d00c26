"""Prediction errors on held-out rows. All folds of all repeats are one stack."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, whole_number
from pathmod.data.observations import Observations
from pathmod.data.sample import RowSample
from pathmod.engine import linalg, prediction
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
    notes: list[str]


def held_out_errors(fit: Fit, assignment: Ints, antecedents: str, progress: bool) -> HeldOutErrors:
    targets = _targets(fit, choice("antecedents", antecedents, ("earliest", "direct")))
    sample, estimator = (
        fit._sample.rows("Prediction"),
        fit._estimator.with_settings(consistent=False),
    )
    owners = prediction.column_owners(fit._estimates)[1]
    task = _Folds(
        estimator, sample.observations, assignment, antecedents == "direct", owners, targets
    )
    folds = int(assignment.max()) + 1
    held_out_bytes = 8 * 12 * len(owners) * sample.n // folds
    size = min(estimator.chunk_size(sample.observations), chunk_size(held_out_bytes))
    parts = map_chunks(task, len(assignment) * folds, size, "folds", progress)
    drawn = Drawn.of_failures(joined([failures for *_, failures in parts]))
    fate = "left out with the rows that they would predict"
    notes = drawn.usable(estimator, "training samples", _HALF_OF_THE_FOLDS, fate)[1]
    errors = np.empty((len(PREDICTORS), len(targets), assignment.size))
    for places, values, _ in parts:
        errors[:, :, places] = values
    errors[:, np.isnan(errors).any(axis=0)] = np.nan
    names = [sample.columns[column] for column in targets]
    shaped = errors.reshape(*errors.shape[:2], *assignment.shape)
    return HeldOutErrors(
        shaped, names, estimator.labels.of(owners[targets]), SCOPE.notes(fit._traits) + notes
    )


def _targets(fit: Fit, antecedents: str = "earliest") -> Ints:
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


SCOPE.offer("plspredict", check=_targets)


@dataclass(frozen=True, eq=False)
class _Folds:
    estimator: Estimator
    observations: Observations
    assignment: Ints
    direct: bool
    owners: Ints  # the block of each column
    targets: Ints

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
            by_model = self._by_model(estimates, values, ~held_out)
            standardised = estimates.pool.standardised(values)[: len(values)]
            linear = self._linear(estimates, stack.corr, standardised)
            about_mean = (values - stack.mean[:, :, None])[self.targets]
            sd = stack.sd[self.targets, :, None]
            errors = np.array([about_mean - sd * by_model, about_mean - sd * linear, about_mean])
        errors[:, :, ~estimates.ok] = np.nan
        places = repeats[:, None] * self.observations.n + rows
        return places[real], errors[:, :, real], estimates.failures

    def _by_model(self, estimates: Estimates, values: Floats, training: Bools) -> Floats:
        if self.direct:
            scores = prediction.from_predecessors(estimates, estimates.scores(values))
        else:
            rows = Rows(self.observations.values, training, self.observations.sampling)
            scores = prediction.from_exogenous(estimates, values, rows)
        return prediction.indicators(estimates, scores)[self.targets]

    def _linear(self, estimates: Estimates, corr: Floats, standardised: Floats) -> Floats:
        """Least squares, with an intercept, on the antecedents' indicators."""
        layout, owners = estimates.layout, self.owners
        entering = prediction.entering_columns(estimates)
        slopes = np.zeros((len(owners), len(owners), corr.shape[2]))
        equations = [(layout.exogenous, self.targets)]
        if self.direct:
            equations = [
                (layout.predecessors[block], np.flatnonzero(owners == block))
                for block in layout.endogenous
            ]
        for antecedents, targets in equations:
            sources = np.flatnonzero(entering[antecedents].any(axis=0))
            among, cross = (linalg.submatrix(corr, sources, side) for side in (sources, targets))
            slopes[targets[:, None], sources] = linalg.transpose(linalg.least_squares(among, cross))
        return combine(slopes[self.targets], standardised)
