"""The functions F that the estimators minimise, with the derivatives of F/2 by the parameters."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.matrices import (
    bordered,
    diagonal,
    inverse,
    inverse_near,
    spelled_out,
    traces,
)
from pathmod.estimators.covariance.structure import Point
from pathmod.estimators.covariance.view import View


class Slope(ABC):
    """All is computed on demand, for one point or for a stack."""

    def __init__(self, discrepancy: Discrepancy, view: View) -> None:
        self.discrepancy, self.view, self.point = discrepancy, view, view.point

    @property
    @abstractmethod
    def value(self) -> Floats:
        """F, or NaN where it is undefined."""

    @property
    @abstractmethod
    def misfit(self) -> Floats:
        """(G, p, p): -∂F/∂Σ."""

    @abstractmethod
    def products(self, left: Floats, right: Floats) -> Floats:
        """(G, k, k): D'WD for the derivatives that these factors stand for."""

    @abstractmethod
    def _second_derivatives(self) -> Floats:
        """By the free entries."""

    @cached_property
    def descent(self) -> Floats:
        """Δ'Wr."""
        return self.point.pooled(self.view.slopes(self.misfit))

    @cached_property
    def _expected(self) -> Floats:
        return self.products(*self.view.factors)

    @cached_property
    def information(self) -> Floats:
        """Δ'WΔ."""
        return self.point.pooled_square(self._expected)

    @property
    def metric(self) -> Floats:
        """What a scoring step takes for the Hessian."""
        return self.information

    @property
    def stiffness(self) -> Floats:
        """About the diagonal of ``metric``."""
        return diagonal(self.metric)

    @cached_property
    def hessian(self) -> Floats:
        """The information, plus the terms that vanish when the model fits exactly."""
        return self.point.pooled_square(self._second_derivatives())


class Likelihood(Slope):
    """Normal rows. Groups and patterns of gaps are its data."""

    nearby: Floats | None = None  # the precision at a close point, if about this one's will do

    @cached_property
    def precision(self) -> Floats:
        implied = self.view.implied
        return inverse(implied) if self.nearby is None else inverse_near(implied, self.nearby)

    @property
    def stiffness(self) -> Floats:
        left, right = self.view.factors
        by_left, by_right = self.precision @ left, self.precision @ right
        pairs = (left, by_left), (right, by_right), (left, by_right)
        first, second, mixed = (np.einsum("...ik,...ik->...k", *pair) for pair in pairs)
        return self.point.pooled(self.discrepancy.shares[..., 0] * (first * second + mixed * mixed))

    @cached_property
    def reduced(self) -> tuple[Floats, Floats] | None:
        patterns = self.discrepancy.patterns
        return patterns.reduced(self.precision) if patterns else None

    @cached_property
    def value(self) -> Floats:
        deviance = self.discrepancy.deviance(self.view.implied, self.precision, self.reduced)
        return deviance - self.discrepancy.saturated

    @cached_property
    def _by_pattern(self) -> tuple[Floats, Floats]:
        """K and the misfit, each times the pattern's share."""
        products = self.discrepancy.products
        assert self.reduced and products is not None
        own = self.reduced[0]
        weighted = own * products[..., -1:, -1:]
        return weighted, own @ products @ own - weighted

    @cached_property
    def misfit(self) -> Floats:
        discrepancy = self.discrepancy
        if discrepancy.patterns:
            return discrepancy.patterns.by_group(self._by_pattern[1])
        return discrepancy.weighted(discrepancy.about_mean - self.view.implied, self.precision)

    def _over_patterns(self, second: Floats, left: Floats, right: Floats) -> Floats:
        patterns, found = self.discrepancy.patterns, []
        assert patterns and self.reduced
        for group in range(self.point.structure.groups):
            slopes = spelled_out(left[..., group, :, :], right[..., group, :, :])
            found.append(slopes.mT @ patterns.paired(self.reduced[0], second, group) @ slopes)
        return np.stack(found, axis=-3)

    def products(self, left: Floats, right: Floats) -> Floats:
        if self.discrepancy.patterns:
            return self._over_patterns(self._by_pattern[0], left, right)
        return self._if_complete(left, right)

    def _if_complete(self, left: Floats, right: Floats) -> Floats:
        return traces(left, right, self.precision * np.sqrt(self.discrepancy.shares))

    @property
    def metric(self) -> Floats:
        """That of complete rows is cheaper, and its steps are EM's."""
        if self.discrepancy.patterns:
            return self.point.pooled_square(self._if_complete(*self.view.factors))
        return self.information

    def _second_derivatives(self) -> Floats:
        (left, right), curvature = self.view.factors, self.view.curvature(self.misfit)
        if self.discrepancy.patterns:
            weighted, misfit = self._by_pattern
            return self._over_patterns(weighted + 2 * misfit, left, right) - curvature
        by_misfit, by_weight = left.mT @ self.misfit, left.mT @ self.precision
        mixed = (by_misfit @ right) * (by_weight @ right).mT
        rest = mixed + mixed.mT + (by_misfit @ left) * (right.mT @ self.precision @ right)
        rest += (by_weight @ left) * (right.mT @ self.misfit @ right)
        return np.asarray(self._expected + rest - curvature)


class Squares(Slope):
    """r'Wr with a W that does not move."""

    @cached_property
    def _residuals(self) -> Floats:
        mean, residuals = self.discrepancy.mean, self.discrepancy.sample - self.point.implied
        return (
            residuals if mean is None else bordered(residuals, mean - self.point.implied_means, 0)
        )

    @cached_property
    def value(self) -> Floats:
        return self.discrepancy.squared(self._residuals)

    @cached_property
    def misfit(self) -> Floats:
        return self.discrepancy.weighted(self._residuals)

    def products(self, left: Floats, right: Floats) -> Floats:
        discrepancy, weights = self.discrepancy, self.discrepancy.weights
        if discrepancy.estimator == "gls":
            found = traces(left, right, discrepancy.precision)
        elif weights is None:
            found = traces(left, right, np.eye(left.shape[-2])) + 2 * (left * right).mT @ (
                left * right
            )
        else:
            slopes, is_full = spelled_out(left, right), discrepancy.estimator == "adf"
            found = slopes.mT @ (weights @ slopes if is_full else weights[..., None] * slopes)
        return discrepancy.shares * found

    def _second_derivatives(self) -> Floats:
        return self._expected - self.view.curvature(self.misfit)


def slope_at(discrepancy: Discrepancy, point: Point) -> Slope:
    if discrepancy.estimator == "ml":
        return Likelihood(discrepancy, View(point, discrepancy.mean))
    return Squares(discrepancy, View(point))
