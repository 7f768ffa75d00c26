"""Normal classes and the rows they explain. Rows are centred, and end in a constant 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import log, pi

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.matrices import (
    cell_numbers,
    cells,
    distinct,
    inner,
    inverse,
    log_determinant,
    outer,
)
from pathmod.estimators.covariance.slopes import Likelihood
from pathmod.estimators.covariance.structure import Point
from pathmod.estimators.covariance.view import View
from pathmod.segments.likelihood import Curvature, normalised

_MOST_STORED = 2**24


@dataclass(frozen=True, eq=False)
class Centred:
    """With the rows' products at hand, a step for all classes and starts is one matrix product."""

    values: Floats  # (p + 1, n)

    @classmethod
    def of(cls, values: Floats, centre: Floats) -> "Centred":
        return cls(np.vstack([values - centre[:, None], np.ones(values.shape[1])]))

    def __getstate__(self) -> dict[str, Floats]:
        return {"values": self.values}

    @property
    def n(self) -> int:
        return int(self.values.shape[1])

    def _products(self, rows: slice) -> Floats:
        left, right = cells(len(self.values))
        return self.values[left, rows] * self.values[right, rows]

    @cached_property
    def _stored(self) -> Floats:
        return self._products(slice(None))

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        step = max(1, _MOST_STORED // len(cells(len(self.values))[0]))
        for rows in (slice(at, at + step) for at in range(0, self.n, step)):
            yield rows, self._stored if self.n <= step else self._products(rows)

    def sums(self, weights: Floats) -> Floats:
        """(..., p + 1, p + 1): Σ w xx′ for the weights (..., n)."""
        flat, size = weights.reshape(-1, self.n), len(self.values)
        found = np.asarray(sum(flat[:, rows] @ products.T for rows, products in self._blocks()))
        return found.take(cell_numbers(size), axis=1).reshape(*weights.shape[:-1], size, size)

    def quadratic(self, forms: Floats) -> Floats:
        """(..., n): x′Fx for the symmetric F (..., p + 1, p + 1)."""
        flat = distinct(forms * (2 - np.eye(len(self.values))))
        flat = flat.reshape(-1, flat.shape[-1])
        found = np.empty((len(flat), self.n))
        for rows, products in self._blocks():
            found[:, rows] = flat @ products
        return found.reshape(*forms.shape[:-2], self.n)

    def posteriors(self, precision: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """(S, K, n), and the rows' log densities, if a class's is ``logs`` (S, K) - x′Px/2."""
        forms = -0.5 * precision.swapaxes(0, 1)
        forms[..., -1, -1] += logs.T
        posteriors, densities = normalised(self.quadratic(forms))
        return posteriors.swapaxes(0, 1), densities


class Normals:
    """The K classes of each member of a stack (S, K)."""

    def __init__(self, point: Point) -> None:
        self.view = View(point, np.zeros(point.structure.observed))
        self.precision = inverse(self.view.implied)
        self.log_determinant = log_determinant(self.view.implied)

    @property
    def covariances(self) -> Floats:
        implied = self.view.implied
        return implied[..., :-1, :-1] - outer(implied[..., -1, :-1], implied[..., -1, :-1])

    def posteriors(self, rows: Centred, proportions: Floats) -> tuple[Floats, Floats]:
        """(S, K, n), and each row's log density (S, n). The constant adds 1 to its distance."""
        scale = self.log_determinant + (len(rows.values) - 1) * log(2 * pi) - 1
        return rows.posteriors(self.precision, np.log(proportions) - scale / 2)

    def deviance(self, sums: Floats) -> Floats:
        """(S,): -2 ln L but for a constant, if the classes were known to have these ``sums``."""
        each = sums[..., -1, -1] * self.log_determinant + inner(self.precision, sums)
        return np.asarray(each.sum(axis=-1))

    def slope(self, sums: Floats) -> Likelihood:
        """Of that deviance, per row. The moments hold their constant already."""
        sizes = sums[..., -1, -1]
        slope = Likelihood(Discrepancy("ml", sums / sizes[..., None, None], sizes), self.view)
        slope.precision = self.precision
        return slope

    def curvature(self, rows: Centred, proportions: Floats) -> Curvature:
        """For a stack of one."""
        posteriors = self.posteriors(rows, proportions[None])[0]
        if_known = rows.n * self.slope(rows.sums(posteriors)).hessian[0]
        left, right = (x[0] for x in self.view.factors)
        by_left, by_right = left.mT @ self.precision[0], right.mT @ self.precision[0]
        expected = (by_left * right.mT).sum(axis=-1, keepdims=True)

        def scores(some: slice) -> Floats:
            values = rows.values[:, some]
            by_entry: Floats = (by_left @ values) * (by_right @ values) - expected
            return self.view.point.sharing.mT @ by_entry

        return Curvature.of(if_known, scores, posteriors[0], proportions)
