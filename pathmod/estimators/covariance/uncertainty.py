"""The rows of a fit's table, raw or standardised, and their errors by the delta method.

The rows are each group's entries, then any thresholds, and then the ``:=`` parameters.
"""

from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.estimators.covariance.matrices import diagonal
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.structure import Point, Structure


@dataclass(frozen=True, eq=False)
class Quantities:
    """Values, and their derivatives by the parameters and the sample's thresholds."""

    values: Floats
    slopes: Floats

    def standard_errors(self, covariance: Floats) -> Floats:
        variances = ((self.slopes @ covariance) * self.slopes).sum(axis=1)
        return np.where(np.isfinite(self.values), np.sqrt(np.maximum(variances, 0.0)), np.nan)


def _variances(point: Point) -> Floats:
    """Each variable's, the constant's 1, and each residual's. NaN unless positive."""
    size = point.structure.size
    total, residual = point.variances[..., :size], diagonal(point.residual)[..., :size]
    variances = np.concatenate([total, np.ones_like(total[..., :1]), residual], axis=-1)
    return np.where(variances > 0, variances, np.nan)


def _scales(structure: Structure) -> tuple[Ints, Ints, Floats]:
    """Per entry: the two ``_variances`` that standardise it, and the power of the second."""
    offset = (structure.size + 1) * ~(structure.directed | structure.is_variance)
    return (
        structure.targets + offset,
        structure.sources + offset,
        np.where(structure.directed, 1.0, -1.0),
    )


def _factors(point: Point) -> Floats:
    variances, (targets, sources, power) = _variances(point), _scales(point.structure)
    return np.asarray(np.sqrt(variances[..., sources] ** power / variances[..., targets]))


def standardised_values(point: Point) -> Floats:
    """(..., G, E), for unit implied variances. A covariance is divided by the residual spreads."""
    return point.values * _factors(point)


def _entries(point: Point, standardised: bool) -> Quantities:
    structure = point.structure
    values, slopes = point.values, np.zeros((*point.values.shape, structure.count))
    slopes[:, structure.free] = point.sharing
    if standardised:
        own = np.flatnonzero(structure.is_variance)
        own = own[np.argsort(structure.targets[own])]
        total = np.multiply(*point.factors)[:, : structure.size] @ point.sharing
        log_sd = np.concatenate([total, 0 * total[:, :1], slopes[:, own] / 2], axis=1)
        log_sd /= _variances(point)[..., None]
        (targets, sources, power), factors = _scales(structure), _factors(point)
        values = values * factors
        logs = power[:, None] * log_sd[:, sources] - log_sd[:, targets]
        slopes = factors[..., None] * slopes + values[..., None] * logs
    return Quantities(values.ravel(), slopes.reshape(values.size, -1))


def _with_thresholds(
    specification: Specification, point: Point, thresholds: Floats, entries: Quantities
) -> Quantities:
    """The sample's are about the item's own mean, which a predictor's mean can move from 0."""
    columns, count = list(specification.thresholds.values()), len(thresholds)
    moves = (point.factors[0] * point.levels[:, None] @ point.sharing)[0, columns]
    slopes = [[entries.slopes, np.zeros((len(entries.values), count))], [moves, np.eye(count)]]
    values = np.concatenate([entries.values, thresholds + point.means[0, columns]])
    return Quantities(values, np.block(slopes))


def labelled(specification: Specification, values: Floats) -> dict[str, Floats]:
    """The labels and then the definitions, from the rows' values (rows, k).

    A label is NaN if its entries differ, as equal parameters do once they are standardised.
    """
    known: dict[str, Floats] = {}
    labels = (entry.label for entries in specification.by_group for entry in entries)
    for label, own in zip(labels, values, strict=False):
        if (
            label
            and not np.isclose(known.setdefault(label, own), own, 1e-9, 0, equal_nan=True).all()
        ):
            known[label] = own * np.nan
    for definition in specification.model.definitions:
        known[definition.name] = np.broadcast_to(definition.evaluate(known), values.shape[1])
    return known


def _defined(specification: Specification, values: Floats) -> Floats:
    known, definitions = labelled(specification, values), specification.model.definitions
    return np.array([known[x.name] for x in definitions]).reshape(-1, values.shape[1])


def row_values(
    specification: Specification, point: Point, thresholds: Floats | None, standardised: bool
) -> Floats:
    """(rows, B). One fit is a stack of one."""
    values = standardised_values(point) if standardised else point.values
    values = values.reshape(-1, point.structure.parameter.size).T
    if thresholds is not None:
        columns = list(specification.thresholds.values())
        shifted = (thresholds + point.means[..., 0, columns]).reshape(-1, len(columns))
        values = np.concatenate([values, shifted.T])
    return np.concatenate([values, _defined(specification, values)])


def row_quantities(
    specification: Specification,
    point: Point,
    thresholds: Floats | None,
    standardised: bool,
    covariance: Floats,
) -> Quantities:
    """Of one fit. The slopes of definitions are central differences."""
    rows = _entries(point, standardised)
    if thresholds is not None:
        rows = _with_thresholds(specification, point, thresholds, rows)
    if not specification.model.definitions:
        return rows
    steps = 1e-4 * np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1e-8))
    shifts = np.concatenate([np.zeros((len(rows.values), 1)), rows.slopes * steps], axis=1)
    above, below = (_defined(specification, rows.values[:, None] + x) for x in (shifts, -shifts))
    return Quantities(
        np.concatenate([rows.values, above[:, 0]]),
        np.concatenate([rows.slopes, (above - below)[:, 1:] / (2 * steps)]),
    )
