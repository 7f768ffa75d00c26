"""Unidentified parameters, improper solutions and failures to converge, by name."""

from collections.abc import Iterator

import numpy as np

from pathmod.engine.linalg import SINGULAR, Bools, Floats
from pathmod.errors import counted, listing
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.matrices import diagonal, log_determinant, outer, traces
from pathmod.estimators.covariance.minimisation import Minimum
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.starts import Start
from pathmod.estimators.covariance.structure import Point
from pathmod.estimators.covariance.uncertainty import labelled
from pathmod.estimators.covariance.view import View
from pathmod.model.relations import model_error

_SLACK = 1e-8
_LARGEST_PATH = 1.5  # a little over 1 is common among correlated factors


def _in_null_space(matrix: Floats) -> Bools:
    """The parameters that can change without a change in Σ."""
    if not np.isfinite(matrix).all():
        return np.ones(len(matrix), bool)
    if np.isfinite(log_determinant(matrix - SINGULAR * np.eye(len(matrix)))):
        return np.zeros(len(matrix), bool)
    roots, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors[:, roots <= SINGULAR] ** 2).sum(axis=1) > 1e-6)


def without_effect(point: Point, units: Floats, discrepancy: Discrepancy) -> Bools:
    """By the rank of Δ, with the columns and the parameters standardised."""
    variances = diagonal(discrepancy.about_mean)
    products = traces(*View(point).factors, np.eye(variances.shape[-1]) / variances[:, None])
    return _in_null_space(point.pooled_square(products) * outer(units, units))


def without_information(information: Floats) -> Bools:
    scale = np.sqrt(information.diagonal())
    return _in_null_space(information / scale / scale[:, None])


def _entries_of(specification: Specification, parameters: Bools) -> Bools:
    """(G, E)."""
    return np.append(parameters, False)[specification.structure.parameter]


def _named(specification: Specification, parameters: Bools) -> str:
    """An entry gets the name of its group, unless all groups are concerned."""
    concerned, keys = _entries_of(specification, parameters), specification.keys
    found = dict.fromkeys(
        repr(keys[at]) + ("" if concerned[:, at].all() else specification.in_group(group))
        for at, group in np.argwhere(concerned.T).tolist()
    )
    return listing(found, quote=False)


def check_identified(specification: Specification, start: Start, discrepancy: Discrepancy) -> None:
    """A rank deficit at the start may be chance, so arbitrary points nearby must confirm it."""
    structure, point = specification.structure, start.point
    for attempt in range(3):
        concerned = without_effect(point, start.units, discrepancy)
        if not concerned.any():
            return
        shift = np.random.default_rng(attempt).uniform(0.05, 0.3, structure.count) * start.units
        # Means far from 0 would hide the rank.
        nearby = np.where(structure.is_intercept, 0.0, start.point.parameters)
        point = structure.at(nearby + np.copysign(shift, nearby))
    moments = f"{structure.moments} {'means, ' * structure.has_means}variances and covariances"
    excess = f"It has {structure.count} free parameters for {moments}. " * (structure.df < 0)
    entries = np.flatnonzero(_entries_of(specification, concerned).any(axis=0))
    raise model_error(
        f"the model is not identified: no data could determine {_named(specification, concerned)}. "
        f"{excess}{_remedy(specification, entries.tolist())}",
        next(filter(None, (specification.entries[at].span for at in entries)), None),
    )


def _remedy(specification: Specification, concerned: list[int]) -> str:
    entries, names = [specification.entries[at] for at in concerned], specification.names
    for factor, members in specification.indicators.items():
        is_open = any(e.left == e.right == factor for e in entries)
        if is_open and len(members) == 1 and specification.is_ordinal(members[0]):
            return (
                f"A lone ordinal indicator gives its factor no variance: remove the block of "
                f"{names[factor]!r}, and put {names[members[0]]!r} itself in the equations."
            )
    if all(entry.op == "~1" for entry in entries):
        return (
            "Fix one of these, as in 'x ~ 0*1'. A factor has a free mean only if the intercept of "
            "an indicator is fixed, or equal to that in a group where the mean is fixed."
        )
    return (
        "Fix or remove one of these. A factor needs a fixed loading or variance, and three "
        "indicators if it is related to nothing else; an equation on a loop needs an instrument."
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


def _standardised_residuals(point: Point) -> Floats:
    sd = np.sqrt(np.abs(point.variances))
    sd = np.where(sd > 0, sd, 1.0)
    return point.residual / outer(sd, sd)


def improper(point: Point) -> Bools:
    """For each member of a stack: no population could have these estimates."""
    residual = _standardised_residuals(point)
    residual += _SLACK * np.eye(residual.shape[-1])
    return np.asarray(np.isnan(log_determinant(residual)).any(axis=-1))


def improprieties(specification: Specification, point: Point) -> Iterator[str]:
    """Clauses that say why no population could have these estimates."""
    if not (improper(point) and np.isfinite(point.cov).all()):
        return
    structure, keys = specification.structure, specification.keys
    for group, residual in enumerate(_standardised_residuals(point)):
        where, values = specification.in_group(group), point.values[group]
        negative = structure.is_variance & (residual.diagonal()[structure.targets] < -_SLACK)
        if negative.any():
            found = (f"{keys[at]!r} ({values[at]:.3g})" for at in np.flatnonzero(negative))
            yield f"a variance is negative{where}: {listing(found, quote=False)}"
        residual[structure.targets[negative]] = residual[:, structure.targets[negative]] = 0.0
        roots, vectors = np.linalg.eigh(residual)
        if roots[0] < -_SLACK:
            involved = (vectors[:, roots < -_SLACK] ** 2).sum(axis=1) > 0.01
            among = involved[structure.targets] & involved[structure.sources] & ~structure.directed
            found = (keys[at] for at in np.flatnonzero(among & ~structure.is_variance))
            yield (
                f"covariances are too large for their variances{where} (a correlation beyond 1, or "
                f"a matrix that is not positive definite): {listing(found)}"
            )


def impropriety_note(specification: Specification, point: Point) -> str | None:
    if problems := "; ".join(improprieties(specification, point)):
        return (
            f"The estimates are inadmissible: {problems}. They are reported unchanged, but no "
            "population could have them. A small sample or a wrong model does this."
        )
    return None


def definition_notes(specification: Specification, point: Point) -> Iterator[str]:
    known = labelled(specification, point.values.reshape(-1, 1))
    for definition in specification.model.definitions:
        if np.isnan(known[definition.name]):
            yield f"'{definition.name} := {definition.expression}' is undefined at these estimates."


def collinearity_notes(specification: Specification, point: Point) -> Iterator[str]:
    number = specification.numbers
    beyond = [
        f"{source} -> {target} ({value:.2f}){specification.in_group(group)}"
        for group, sd in enumerate(np.sqrt(np.abs(point.variances)))
        for source, target in specification.model.paths
        for cause, effect in [(number[source], number[target])]
        if abs(value := point.arrows[group, effect, cause] * sd[cause] / sd[effect]) > _LARGEST_PATH
    ]
    if beyond:
        yield (
            f"Standardised paths lie far beyond 1: {listing(beyond, quote=False)}. Their "
            "predictors are nearly collinear, so these effects cannot be told apart."
        )


def instability_notes(specification: Specification, point: Point) -> Iterator[str]:
    for loop in specification.model.loops:
        members = [specification.numbers[name] for name in loop]
        gains = np.abs(np.linalg.eigvals(point.arrows[:, members][:, :, members])).max(axis=1)
        for group in np.flatnonzero(gains >= 1).tolist():
            yield (
                f"The feedback loop through {listing(loop)} is unstable"
                f"{specification.in_group(group)}: its paths have an eigenvalue of size "
                f"{gains[group]:.3g}, so their effects never settle."
            )
