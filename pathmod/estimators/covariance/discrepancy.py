"""The sample, as an estimator compares it with a model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.estimators.covariance.gaps import Patterns
from pathmod.estimators.covariance.matrices import (
    bordered,
    cell_numbers,
    distinct,
    inner,
    inverse,
    log_determinant,
)

_STACKED = ("sample", "cases", "mean", "weights", "thresholds", "products")


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """One sample, or a stack of them with a first axis more. F is the groups' weighted mean."""

    estimator: str  # "ml", "gls", "uls", "adf" or "wlsmv"
    sample: Floats  # (G, p, p): S, with the divisor n for ML and WLSMV, and else n - 1
    cases: Floats  # (G,): n for ML, and else n - 1
    mean: Floats | None = None  # (G, p), if means are fitted
    weights: Floats | None = None  # (G, cells, cells) for ADF, and (G, cells) for WLSMV
    thresholds: Floats | None = None  # (t,)
    gamma: Floats | None = None  # for one sample under WLSMV: Γ of the cells and the thresholds
    patterns: Patterns | None = None  # if rows have gaps
    products: Floats | None = None  # (R, p + 1, p + 1): sums about ``mean``, divided by n

    def take(self, members: Ints | int) -> "Discrepancy":
        """Some of a stack. One sample serves any members."""
        if self.cases.ndim == 1:
            return self
        held = {name: getattr(self, name) for name in _STACKED}
        return replace(self, **{name: x[members] for name, x in held.items() if x is not None})

    @property
    def rows(self) -> Floats:
        return self.cases + (self.estimator != "ml")

    @cached_property
    def shares(self) -> Floats:
        """(G, 1, 1)."""
        return np.asarray(self.cases / self.cases.sum(axis=-1, keepdims=True))[..., None, None]

    def padded(self, matrix: Floats, corner: float = 1.0) -> Floats:
        """With a place for the constant, if means are fitted."""
        return matrix if self.mean is None else bordered(matrix, 0.0, corner)

    @cached_property
    def about_mean(self) -> Floats:
        return self.padded(self.sample)

    @cached_property
    def precision(self) -> Floats:
        return inverse(self.about_mean)

    def deviance(
        self, implied: Floats, precision: Floats, reduced: tuple[Floats, Floats] | None
    ) -> Floats:
        """The rows' mean of ln det Σ + x'Σ⁻¹x, over the columns that each has."""
        logs = (self.shares[..., 0, 0] * log_determinant(implied)).sum(axis=-1)
        if reduced is None or self.products is None:
            return np.asarray(logs + inner(self.shares * precision, self.about_mean).sum(axis=-1))
        own = inner(reduced[0], self.products) + reduced[1] * self.products[..., -1, -1]
        return np.asarray(logs + own.sum(axis=-1))

    @cached_property
    def saturated(self) -> Floats:
        """The deviance of the sample's own moments."""
        reduced = self.patterns.reduced(self.precision) if self.patterns else None
        return self.deviance(self.about_mean, self.precision, reduced)

    @cached_property
    def magnitude(self) -> Floats:
        """About the F of a model that explains nothing: the yardstick for rounding errors."""
        if self.estimator in ("ml", "gls"):
            return np.full(self.cases.shape[:-1], self.sample.shape[-1] / 2)
        return self.squared(self.padded(self.sample, 0.0))

    def weighted(self, residuals: Floats, precision: Floats | None = None) -> Floats:
        """Wr, as the matrix M with ½ tr(MD) = d'Wr. ML gives its own ``precision``."""
        if self.estimator in ("ml", "gls"):
            weight = self.precision if precision is None else precision
            found = weight @ residuals @ weight
            return found if found.shape[-3] == 1 else self.shares * found
        size = residuals.shape[-1]
        if self.weights is not None:
            own = distinct(residuals)
            own = (
                (self.weights @ own[..., None])[..., 0]
                if self.estimator == "adf"
                else self.weights * own
            )
            residuals = own[..., cell_numbers(size)]
        # A variance counts as much as a covariance, which stands twice.
        return self.shares * residuals * (1 + np.eye(size))

    def squared(self, residuals: Floats, precision: Floats | None = None) -> Floats:
        """r'Wr."""
        return np.asarray(inner(self.weighted(residuals, precision), residuals).sum(axis=-1) / 2)
