"""Unidentified parameters, improper solutions and failures to converge, by name."""

from collections.abc import Iterator

import numpy as np

from pathmod.engine.linalg import SINGULAR, Bools, Floats
from pathmod.errors import counted, listing
from pathmod.estimators.covariance.minimisation import Minimum
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.starts import Start
from pathmod.estimators.covariance.structure import Point, traces
from pathmod.model.relations import model_error

_SLACK = 1e-8
_LARGEST_PATH = 1.5  # a little over 1 is common among correlated factors


def _in_null_space(matrix: Floats) -> Bools:
    """The parameters that can change without a change in Σ."""
    if not np.isfinite(matrix).all():
        return np.ones(len(matrix), bool)
    if np.linalg.eigvalsh(matrix).min(initial=1.0) > SINGULAR:
        return np.zeros(len(matrix), bool)
    roots, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors[:, roots <= SINGULAR] ** 2).sum(axis=1) > 1e-6)


def without_effect(point: Point, units: Floats, sd: Floats) -> Bools:
    """By the rank of Δ, with the columns and the parameters standardised."""
    products = traces(*point.observed_factors, np.diag(sd**-2.0))
    return _in_null_space(point.structure.pooled_square(products) * units * units[:, None])


def without_information(information: Floats) -> Bools:
    scale = np.sqrt(information.diagonal())
    return _in_null_space(information / scale / scale[:, None])


def _entries_of(specification: Specification, parameters: Bools) -> list[int]:
    structure = specification.structure
    return [int(at) for at in structure.free if parameters[structure.parameter[at]]]


def _named(specification: Specification, parameters: Bools) -> str:
    return listing(specification.keys[at] for at in _entries_of(specification, parameters))


def check_identified(specification: Specification, start: Start, sd: Floats) -> None:
    """A rank deficit at the start may be chance, so arbitrary points nearby must confirm it."""
    structure, point = specification.structure, start.point
    for attempt in range(3):
        concerned = without_effect(point, start.units, sd)
        if not concerned.any():
            return
        shift = np.random.default_rng(attempt).uniform(0.05, 0.3, structure.count) * start.units
        point = structure.at(start.point.parameters + np.copysign(shift, start.point.parameters))
    moments = structure.observed * (structure.observed + 1) // 2
    excess = f"It has {structure.count} free parameters for {moments} variances and covariances. "
    spans = (specification.entries[at].span for at in _entries_of(specification, concerned))
    raise model_error(
        f"the model is not identified: no data could determine {_named(specification, concerned)}. "
        f"{excess if structure.count > moments else ''}Fix or remove one of these. A factor needs "
        "a fixed loading or variance, and three indicators if it is related to nothing else; an "
        "equation on a loop needs an instrument.",
        next(filter(None, spans), None),
    )


def undetermined_note(specification: Specification, concerned: Bools) -> str:
    return (
        f"These data do not determine {_named(specification, concerned)}: other values fit as "
        "well, so standard errors and tests are withheld. Look for a factor or an instrument that "
        "is unrelated to the rest."
    )


def convergence_note(specification: Specification, minimum: Minimum, maxit: int) -> str:
    movement = np.nan_to_num(minimum.movement, nan=np.inf)
    moving = _named(specification, movement >= movement.max(initial=0.0) / 3)
    advice = "raise maxit, or " if minimum.iterations == maxit else ""
    return (
        f"No convergence after {counted(minimum.iterations, 'iteration')}; least settled: "
        f"{moving}. The estimates are provisional, and standard errors and fit indices are "
        f"withheld. Check that each factor's first indicator is a good one; {advice}simplify "
        "the model there."
    )


def improprieties(specification: Specification, point: Point) -> Iterator[str]:
    """Clauses that say why no population could have these estimates."""
    structure, keys = specification.structure, specification.keys
    sd = np.sqrt(np.abs(point.cov.diagonal()))
    sd = np.where(sd > 0, sd, 1.0)
    negative = structure.is_variance & (point.values < -_SLACK * structure.units(sd))
    if negative.any():
        found = (f"{keys[at]!r} ({point.values[at]:.3g})" for at in np.flatnonzero(negative))
        yield f"a variance is negative: {listing(found, quote=False)}"
    residual = point.residual / sd / sd[:, None]
    residual[structure.targets[negative]] = residual[:, structure.targets[negative]] = 0.0
    roots, vectors = np.linalg.eigh(residual)
    if roots[0] < -_SLACK:
        involved = (vectors[:, roots < -_SLACK] ** 2).sum(axis=1) > 0.01
        among = involved[structure.targets] & involved[structure.sources] & ~structure.directed
        found = (keys[at] for at in np.flatnonzero(among & ~structure.is_variance))
        yield (
            "covariances are too large for their variances (a correlation beyond 1, or a matrix "
            f"that is not positive definite): {listing(found)}"
        )


def impropriety_note(specification: Specification, point: Point) -> str | None:
    if problems := "; ".join(improprieties(specification, point)):
        return (
            f"The estimates are inadmissible: {problems}. They are reported unchanged, but no "
            "population could have them. A small sample or a wrong model does this."
        )
    return None


def definition_notes(specification: Specification, point: Point) -> Iterator[str]:
    labels = (entry.label for entry in specification.entries)
    known = {label: value for label, value in zip(labels, point.values, strict=True) if label}
    for definition in specification.model.definitions:
        known[definition.name] = definition.evaluate(known)
        if np.isnan(known[definition.name]):
            yield f"'{definition.name} := {definition.expression}' is undefined at these estimates."


def collinearity_notes(specification: Specification, point: Point) -> Iterator[str]:
    sd, number = np.sqrt(np.abs(point.cov.diagonal())), specification.numbers
    beyond = [
        f"{source} -> {target} ({value:.2f})"
        for source, target in specification.model.paths
        for cause, effect in [(number[source], number[target])]
        if abs(value := point.arrows[effect, cause] * sd[cause] / sd[effect]) > _LARGEST_PATH
    ]
    if beyond:
        yield (
            f"Standardised paths lie far beyond 1: {listing(beyond, quote=False)}. Their "
            "predictors are nearly collinear, so these effects cannot be told apart."
        )


def instability_notes(specification: Specification, point: Point) -> Iterator[str]:
    for loop in specification.model.loops:
        members = [specification.numbers[name] for name in loop]
        gain = np.abs(np.linalg.eigvals(point.arrows[np.ix_(members, members)])).max()
        if gain >= 1:
            yield (
                f"The feedback loop through {listing(loop)} is unstable: its paths have an "
                f"eigenvalue of size {gain:.3g}, so their effects never settle."
            )
