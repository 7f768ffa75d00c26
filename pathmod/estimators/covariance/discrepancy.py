"""The functions F that ML, GLS and ULS minimise, with their derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.structure import Point, traces

ESTIMATORS = ("ml", "gls", "uls")

# A singular matrix can pass Cholesky's method with pivots this small.
_ROUNDING = 1e-13


def log_determinant(matrix: Floats) -> float:
    """NaN unless ``matrix`` is positive definite."""
    try:
        pivots = np.linalg.cholesky(matrix).diagonal() ** 2
    except np.linalg.LinAlgError:
        return np.nan
    return float(np.log(pivots).sum()) if (pivots > _ROUNDING * matrix.diagonal()).all() else np.nan


def inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix, to the same precision whatever the variables' units."""
    scale = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    return np.asarray(np.linalg.inv(matrix / scale) / scale)


@dataclass(frozen=True, eq=False)
class Discrepancy:
    estimator: str
    sample: Floats  # S, with the divisor ``cases``
    cases: int  # n for ML, else n - 1

    @cached_property
    def precision(self) -> Floats:
        return inverse(self.sample)

    @cached_property
    def sample_log_determinant(self) -> float:
        return log_determinant(self.sample)

    @cached_property
    def magnitude(self) -> float:
        """About the F of a model that explains nothing: the yardstick for rounding errors."""
        return self.squared(self.sample, self.sample)

    def weight(self, implied: Floats) -> Floats:
        if self.estimator == "ml":
            return inverse(implied)
        return self.precision if self.estimator == "gls" else np.eye(len(implied))

    def weighted(self, cells: Floats, weight: Floats) -> Floats:
        if self.estimator == "uls":  # a variance counts as much as a covariance, which is twice
            return cells + np.diag(cells.diagonal())
        return weight @ cells @ weight

    def squared(self, cells: Floats, implied: Floats) -> float:
        """x'Wx for the distinct cells x of a symmetric matrix."""
        return float(np.vdot(self.weighted(cells, self.weight(implied)), cells)) / 2

    def value(self, implied: Floats) -> float:
        """F, or NaN where it is undefined."""
        if self.estimator != "ml":
            return self.squared(self.sample - implied, implied)
        logs = log_determinant(implied) - self.sample_log_determinant
        if np.isnan(logs):
            return np.nan
        return logs + float(np.vdot(inverse(implied), self.sample)) - len(implied)


class Slope:
    """The derivatives of F/2 at a point, by the parameters."""

    def __init__(self, discrepancy: Discrepancy, point: Point) -> None:
        self.estimator, self.point = discrepancy.estimator, point
        self.weight = discrepancy.weight(point.implied)
        self.misfit = discrepancy.weighted(discrepancy.sample - point.implied, self.weight)
        left, right = point.observed_factors
        self.descent = point.structure.pooled((left * (self.misfit @ right)).sum(axis=0))  # Δ'Wr
        products = traces(left, right, self.weight)
        if self.estimator == "uls":
            products += 2 * (left * right).T @ (left * right)
        self.information = point.structure.pooled_square(products)  # Δ'WΔ

    def hessian(self) -> Floats:
        """The information, plus the terms that vanish when the model fits exactly."""
        rest = -self.point.curvature(self.misfit)
        if self.estimator == "ml":  # its weight moves with Σ
            left, right = self.point.observed_factors
            by_misfit, by_weight = left.T @ self.misfit, left.T @ self.weight
            mixed = (by_misfit @ right) * (by_weight @ right).T
            rest += mixed + mixed.T + (by_misfit @ left) * (right.T @ self.weight @ right)
            rest += (by_weight @ left) * (right.T @ self.misfit @ right)
        return self.information + self.point.structure.pooled_square(rest)
