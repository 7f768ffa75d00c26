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
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.pool import combine
from pathmod.errors import DataError, ModelError, OptionError
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import joined
from pathmod.fitting.fit import Fit
from pathmod.fitting.traits import BLOCKS, EQUATIONS, GAPS, NEEDS_ROWS, ORDINAL, Scope, Trait
from pathmod.refitting.drawn import Drawn, Need
from pathmod.resampling.chunks import chunk_size, map_chunks
from pathmod.resampling.seeds import Seed, resolve_seed, uniforms

PREDICTORS = ("pls", "lm", "ia")

_DEFAULT_REPEATS = 10
_EVERY_FOLD = Need(
    share=1, otherwise="there is no prediction", advice="More folds leave more rows to train on."
)

SCOPE = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *GAPS,
        *(Trait.INTERACTION, Trait.HIGHER_ORDER, Trait.WEIGHTS, Trait.GSCA),
    },
    refuses={
        **NEEDS_ROWS,
        Trait.CONSISTENT: (
            OptionError,
            "Prediction works with scores, whose own paths are those of plain PLS; corrected "
            "paths overshoot. Fit without consistent=True.",
        ),
        **dict.fromkeys(
            ORDINAL,
            (
                OptionError,
                "Correlations by {trait} are no slopes for the raw answers, so they cannot "
                "predict them. Fit with the default method.",
            ),
        ),
        Trait.REPEATED_INDICATORS: (
            OptionError,
            "With repeated indicators an answer would help to predict itself. "
            "Fit with higher_order='two_stage'.",
        ),
    },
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


def held_out_errors(fit: Fit, assignment: Ints, antecedents: str, progress: bool) -> HeldOutErrors:
    _check(fit, choice("antecedents", antecedents, ("earliest", "direct")))
    sample, estimator = fit._sample.rows("Prediction"), fit._estimator
    owners = prediction.column_owners(fit._estimates)[1]
    targets = np.flatnonzero(estimator.labels.layout.has_equation[owners])
    task = _Folds(
        estimator, sample.observations, assignment, antecedents == "direct", owners, targets
    )
    folds = int(assignment.max()) + 1
    held_out_bytes = 8 * 12 * len(owners) * sample.n // folds
    size = min(estimator.chunk_size(sample.observations), chunk_size(held_out_bytes))
    parts = map_chunks(task, len(assignment) * folds, size, "folds", progress)
    drawn = Drawn.of_failures(joined([failures for *_, failures in parts]))
    drawn.usable(estimator, "training samples", _EVERY_FOLD)
    errors = np.empty((len(PREDICTORS), len(targets), assignment.size))
    for places, values, _ in parts:
        errors[:, :, places] = values
    errors[:, np.isnan(errors).any(axis=0)] = np.nan
    names = [sample.columns[column] for column in targets]
    shaped = errors.reshape(*errors.shape[:2], *assignment.shape)
    return HeldOutErrors(shaped, names, estimator.labels.of(owners[targets]))


def _check(fit: Fit, antecedents: str) -> None:
    if not fit.model.paths:
        raise ModelError("The model has no path, so it predicts nothing.")
    if fit.model.loops and antecedents == "direct":
        raise OptionError(
            "On a feedback loop a predecessor depends on what it should predict. "
            "Use antecedents='earliest'."
        )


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
            by_model = self._by_model(estimates, values)
            standardised = estimates.pool.standardised(values)[: len(values)]
            linear = self._linear(stack.corr, standardised)
            about_mean = (values - stack.mean[:, :, None])[self.targets]
            sd = stack.sd[self.targets, :, None]
            errors = np.array([about_mean - sd * by_model, about_mean - sd * linear, about_mean])
        places = repeats[:, None] * self.observations.n + rows
        return places[real], errors[:, :, real], estimates.failures

    def _by_model(self, estimates: Estimates, values: Floats) -> Floats:
        if self.direct:
            scores = prediction.from_predecessors(estimates, estimates.scores(values))
        else:
            scores = prediction.from_exogenous(estimates, values)
        return prediction.indicators(estimates, scores)[self.targets]

    def _linear(self, corr: Floats, standardised: Floats) -> Floats:
        """Least squares, with an intercept, on the antecedents' indicators."""
        layout, owners = self.estimator.labels.layout, self.owners
        slopes = np.zeros((len(owners), len(owners), corr.shape[2]))
        if self.direct:
            equations = [
                (layout.arrows[owners, block], owners == block) for block in layout.endogenous
            ]
        else:
            equations = [(~layout.has_equation[owners], layout.has_equation[owners])]
        for is_source, is_target in equations:
            sources, targets = np.flatnonzero(is_source), np.flatnonzero(is_target)
            among, cross = (linalg.submatrix(corr, sources, side) for side in (sources, targets))
            slopes[targets[:, None], sources] = linalg.transpose(linalg.least_squares(among, cross))
        return combine(slopes[self.targets], standardised)
