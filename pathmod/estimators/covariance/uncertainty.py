"""The sampling covariance of the estimates, and what the delta method derives from it."""

from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy, inverse
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.structure import Point, traces

_ROWS_AT_ONCE = 4096


def sampling_covariance(
    discrepancy: Discrepancy, point: Point, information: Floats, values: Floats | None
) -> Floats:
    """ULS needs a sandwich: from the rows ``values`` (p, n), or without them from normal theory."""
    bread = inverse(information)
    if discrepancy.estimator != "uls":
        return bread / discrepancy.cases
    filling = _if_normal(point, discrepancy.sample) if values is None else _from_rows(point, values)
    return bread @ point.structure.pooled_square(filling) @ bread / discrepancy.cases


def _from_rows(point: Point, values: Floats) -> Floats:
    """Δ'GΔ, as the covariance of each row's cross-products after they are multiplied by Δ."""
    left, right = point.observed_factors
    rows, mean = values.shape[1], values.mean(axis=1, keepdims=True)
    total, squares = np.zeros(left.shape[1]), np.zeros((left.shape[1], left.shape[1]))
    for first in range(0, rows, _ROWS_AT_ONCE):
        centred = (values[:, first : first + _ROWS_AT_ONCE] - mean).T
        scores = (centred @ left) * (centred @ right) + centred**2 @ (left * right)
        total += scores.sum(axis=0)
        squares += scores.T @ scores
    return np.asarray(squares / rows - np.outer(total, total) / rows**2)


def _if_normal(point: Point, sample: Floats) -> Floats:
    """Δ'Γ(S)Δ."""
    left, right = point.observed_factors
    diagonal = left * right
    mixed = 2 * diagonal.T @ ((sample @ left) * (sample @ right))
    return traces(left, right, sample) + mixed + mixed.T + 2 * diagonal.T @ sample**2 @ diagonal


@dataclass(frozen=True, eq=False)
class Quantities:
    """Values, and their derivatives by the parameters."""

    values: Floats
    slopes: Floats

    def standard_errors(self, covariance: Floats) -> Floats:
        variances = ((self.slopes @ covariance) * self.slopes).sum(axis=1)
        return np.where(np.isfinite(self.values), np.sqrt(np.maximum(variances, 0.0)), np.nan)


def raw_entries(point: Point) -> Quantities:
    structure = point.structure
    chosen = structure.parameter[:, None] == np.arange(structure.count)
    return Quantities(point.values, chosen.astype(float))


def standardised_entries(point: Point) -> Quantities:
    """For unit implied variances; a covariance is divided by the residual standard deviations.

    NaN where such a variance is not positive.
    """
    structure, raw = point.structure, raw_entries(point)
    own = np.flatnonzero(structure.is_variance)
    own = own[np.argsort(structure.targets[own])]
    left, right = point.factors
    variances = np.concatenate([point.cov.diagonal(), raw.values[own]])
    variances = np.where(variances > 0, variances, np.nan)
    log_sd_slopes = np.concatenate([structure.pooled(left * right), raw.slopes[own] / 2])
    log_sd_slopes /= variances[:, None]
    offset = structure.size * ~(structure.directed | structure.is_variance)
    targets, sources = structure.targets + offset, structure.sources + offset
    power = np.where(structure.directed, 1.0, -1.0)
    factor = np.sqrt(variances[sources] ** power / variances[targets])
    log_slopes = power[:, None] * log_sd_slopes[sources] - log_sd_slopes[targets]
    values = raw.values * factor
    return Quantities(values, factor[:, None] * raw.slopes + values[:, None] * log_slopes)


def with_definitions(
    specification: Specification, entries: Quantities, covariance: Floats
) -> Quantities:
    """The entries and then the ``:=`` parameters, whose slopes are central differences.

    A label is NaN if its entries differ, as equal parameters do once they are standardised.
    """
    definitions = specification.model.definitions
    if not definitions:
        return entries
    steps = 1e-4 * np.sqrt(covariance.diagonal())
    known: dict[str, Floats] = {}
    for at, entry in enumerate(specification.entries):
        if entry.label:
            shift = entries.slopes[at] * steps
            nearby = entries.values[at] + np.concatenate([[0.0], shift, -shift])
            if not np.isclose(known.setdefault(entry.label, nearby)[0], nearby[0], 1e-9, 0):
                known[entry.label] = nearby * np.nan
    for definition in definitions:
        known[definition.name] = np.broadcast_to(definition.evaluate(known), 1 + 2 * len(steps))
    found = np.array([known[definition.name] for definition in definitions])
    above, below = np.split(found[:, 1:], 2, axis=1)
    return Quantities(
        np.concatenate([entries.values, found[:, 0]]),
        np.concatenate([entries.slopes, (above - below) / (2 * steps)]),
    )
