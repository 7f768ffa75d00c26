"""The fits that ``fit_test`` can test, and rows in which their model is exactly true."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pathmod.criteria import discrepancy
from pathmod.criteria.quality import is_factor
from pathmod.criteria.views import modelled
from pathmod.data.observations import Observations
from pathmod.engine import linalg
from pathmod.engine.conventions import Conventions
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.layout import Block
from pathmod.engine.linalg import Floats
from pathmod.engine.stages import Plan, Stage
from pathmod.errors import DataError, EstimationError, ModelError, OptionError, listing
from pathmod.fitting.dependence import dependent
from pathmod.fitting.fit import Fit
from pathmod.fitting.overall_fit import IMPLIES_NOTHING
from pathmod.fitting.scope import (
    MEANS_AS_ANSWERS,
    NEEDS_GIVEN_ROWS,
    NEEDS_SMOOTHNESS,
    NEEDS_WHOLE_ROWS,
    Scope,
)
from pathmod.fitting.traits import BLOCKS, EQUATIONS, Trait
from pathmod.refitting.tightening import tightened

# The SRMR that rounding and the tolerance leave when a model fits exactly.
_EXACT = 1e-6


def weighted_blocks(fit: Fit) -> list[Block]:
    """Of all stages: those that have weights to estimate."""
    plan = fit._estimator.plan
    blocks = [x for stage in (plan.lower_order, plan.last) if stage for x in stage.layout.blocks]
    return [block for block in blocks if block.size > 1 and not block.factors]


def _further_remedies(fit: Fit, as_composites: bool = False) -> Iterator[str]:
    """For estimates that need not reproduce the correlations that they imply."""
    layout, options, blocks = fit._labels.layout, fit._estimator.options, weighted_blocks(fit)
    factors = any(block.reflective for block in blocks)
    mixed = any(block.mode == "MIMIC" for block in blocks)
    as_composites |= options.conventions.as_composites
    if mixed or (
        factors and not fit.consistent and not (as_composites and options.family == "PLS")
    ):
        unfit = options.higher_order not in (None, "two_stage") or fit.model._components_in_paths
        correctable = options.family == "PLS" and not (mixed or unfit)
        composites = "with '<~' for every '=~'" + " and no '~~' within blocks" * bool(
            layout.correlated_errors
        )
        yield "with consistent=True, or " * correctable + composites
    yield from _other_estimates(fit)


def _other_estimates(fit: Fit) -> Iterator[str]:
    layout, blocks = fit._labels.layout, weighted_blocks(fit)
    troubles = {
        "without modes=": any(block.mode in ("pls", "unit", "pca") for block in blocks),
        "without reliabilities=": any(block.reliability for block in blocks),
        "without structural=": any(block.path_components for block in layout.blocks),
        "with scaled=True": not fit.scaled,
    }
    yield from (remedy for remedy, applies in troubles.items() if applies)


OF_THE_DATA = {trait: x for trait, x in NEEDS_WHOLE_ROWS.items() if trait not in IMPLIES_NOTHING}
SCOPE = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *(Trait.HIGHER_ORDER, Trait.CONSISTENT, Trait.WEIGHTS, Trait.GSCA),
        *(Trait.FILLED_GAPS, Trait.ESTIMATED_MATRIX, Trait.UNITS),
        *(Trait.INSTRUMENTS, Trait.PATH_CONSTRAINTS, Trait.WEIGHT_CONSTRAINTS),
    },
    refuses={
        Trait.INTERACTION: (
            ModelError,
            "fit_test is not defined here: a model with an interaction implies no correlations.",
        ),
        **IMPLIES_NOTHING,
        **OF_THE_DATA,
        Trait.CATEGORICAL: (
            ModelError,
            "fit_test changes the rows until they fit the model, and {trait} has no values in "
            "between its categories.",
        ),
        Trait.GME: (
            OptionError,
            "fit_test needs estimates that reproduce the correlations that they imply, but "
            "{trait} would shrink them again.",
        ),
        **NEEDS_GIVEN_ROWS,
        Trait.BOUNDS: NEEDS_SMOOTHNESS[Trait.BOUNDS],
    },
    cautions=MEANS_AS_ANSWERS,
    besides=("cbsem",),
    also=_further_remedies,
)


def scope_for(as_composites: bool | None) -> Scope:
    """The same fits, with the advice that suits the test."""
    return replace(SCOPE, also=partial(_further_remedies, as_composites=bool(as_composites)))


def is_mode_a_composite(block: Block, conventions: Conventions) -> bool:
    composite = conventions.as_composites or not block.reflective
    return composite and block.mode == "A" and block.size > 1


def testable_df(fit: Fit, estimates: Estimates, saturated: bool) -> int:
    layout = modelled(estimates).layout
    factors = np.flatnonzero(is_factor(layout))
    if len(factors) and len(layout.blocks) == 1:
        raise OptionError("fit_test needs several blocks. Test one common factor with cbsem.")
    if len(factors) and not fit.consistent:
        plain = SCOPE.allows(fit._traits) and not any(_other_estimates(fit))
        plain &= fit._estimator.options.family == "PLS"
        plain &= all(block.mode != "MIMIC" for block in weighted_blocks(fit))
        other = " as_composites=True tests these estimates as composites." * plain
        raise OptionError(
            f"Without the correction the loadings of {listing(fit._labels.of(factors))} are too "
            f"large, so fit_test would reject a true model.{other}{SCOPE.advice(fit)}"
        )
    df = discrepancy.degrees_of_freedom(estimates, saturated, of_columns=True)
    if df <= 0:
        raise ModelError(f"The model restricts no correlation (df = {df}), so nothing is tested.")
    return df


def satisfying_the_model(fit: Fit, estimates: Estimates, saturated: bool) -> Observations:
    """The rows, transformed to have exactly the implied correlations.

    Only with unit variances do those satisfy the model. Both rules then imply the same.
    """
    conventions = replace(estimates.layout.conventions, implied="unit_variances")
    sample, estimates = fit._sample.rows("fit_test"), estimates.under(conventions)
    values, pool = sample.observations.filled(), estimates.pool
    observed, implied = discrepancy.observed_and_implied(estimates, saturated, of_columns=True)
    columns = pool.variables[estimates.layout.first_order_slots]
    if not linalg.eigenvalues(observed)[-1, 0] > 1e-8:
        culprits = listing(dependent(observed, [sample.columns[at] for at in columns]), 6)
        raise DataError(
            f"fit_test inverts the indicators' correlations, but {culprits} are linearly "
            "dependent. It needs more rows than indicators, and no copied column."
        )
    if not linalg.eigenvalues(implied)[-1, 0] > 1e-8:
        raise EstimationError(
            "The implied correlations are not positive definite, so no data could satisfy the "
            "model as estimated, and fit_test has none to resample. See fit.admissibility()."
        )
    standardised = ((values - pool.mean) / pool.sd)[columns]
    transformed = np.empty(values.shape)
    transformed[columns] = _power(implied, 0.5) @ _power(observed, -0.5) @ standardised
    observations = replace(sample.observations, values=transformed * pool.sd, gaps="none")
    _require_exact_fit(fit, observations, saturated, conventions)
    return observations


def _power(matrix: Floats, exponent: float) -> Floats:
    roots, vectors = np.linalg.eigh(matrix[:, :, 0])
    return np.asarray(vectors * roots**exponent @ vectors.T)


def _require_exact_fit(
    fit: Fit, observations: Observations, saturated: bool, conventions: Conventions
) -> None:
    """The resamples stand for the null only if the estimator finds no misfit in their source.

    Mode A composites are excused, as in the published test: Mode B stands in for them here.
    """
    estimator = tightened(fit)._estimator
    estimator = replace(estimator, plan=_in_mode_b(estimator.plan, conventions))
    refit = estimator.estimate(observations.stack(), Guide.after(fit._estimates, warm=True))
    if not (refit.ok[0] and distances_of(refit.under(conventions), saturated)[0, 0] < _EXACT):
        scope = scope_for(conventions.as_composites)
        raise OptionError(
            "fit_test needs estimates that reproduce their own implied correlations, and these do "
            f"not, so its p-values would be wrong.{scope.advice(fit)}"
        )


def _in_mode_b(plan: Plan, conventions: Conventions) -> Plan:
    def changed(stage: Stage) -> Stage:
        blocks = tuple(
            replace(x, mode="B") if is_mode_a_composite(x, conventions) else x
            for x in stage.layout.blocks
        )
        return replace(stage, layout=replace(stage.layout, blocks=blocks))

    first = plan.lower_order and changed(plan.lower_order)
    return replace(plan, last=changed(plan.last), lower_order=first)


def distances_of(estimates: Estimates, saturated: bool) -> Floats:
    """(4, B), in the order of ``DISTANCES``."""
    distances = discrepancy.distances(estimates, saturated, of_columns=True)
    return np.array([distances[name] for name in discrepancy.DISTANCES])


def _check_testable(fit: Fit) -> None:
    testable_df(fit, fit._estimates, saturated=False)
    satisfying_the_model(fit, fit._estimates, saturated=False)


SCOPE.offer("fit_test", check=_check_testable)
