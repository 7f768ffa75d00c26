"""A covariance structure without names: arrows A, residual covariances Ψ, and their derivatives.

The m variables, the p observed ones first, have the covariances C = TΨT' with T = inv(I - A).
An entry is one cell of A or Ψ. Entries that share a label share a parameter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Structure:
    observed: int
    size: int
    targets: Ints  # per entry, as are all below
    sources: Ints
    directed: Bools  # in A, not in Ψ
    fixed: Floats  # NaN if free
    parameter: Ints  # -1 if fixed

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero(self.parameter >= 0)

    @cached_property
    def count(self) -> int:
        """The number of free parameters."""
        return int(self.parameter.max()) + 1

    @cached_property
    def is_variance(self) -> Bools:
        return np.asarray(self.targets == self.sources)

    @cached_property
    def _sharing(self) -> Floats:
        """(free entries, parameters): 1 where the entry is that parameter."""
        return np.eye(self.count)[self.parameter[self.free]]

    def pooled(self, values: Floats) -> Floats:
        """Sums along the last axis, from free entries to parameters."""
        return values if self.count == len(self.free) else values @ self._sharing

    def pooled_square(self, matrix: Floats) -> Floats:
        return self.pooled(self.pooled(matrix).T)

    def averaged(self, values: Floats) -> Floats:
        """Each parameter's mean of ``values``, which are given for all entries."""
        return self.pooled(values[self.free]) / self.pooled(np.ones(len(self.free)))

    def units(self, sd: Floats) -> Floats:
        """What a standardised value of 1 is for each entry, if the variables have this spread."""
        return sd[self.targets] * sd[self.sources] ** np.where(self.directed, -1, 1)

    def at(self, parameters: Floats) -> "Point":
        values = self.fixed.copy()
        values[self.free] = parameters[self.parameter[self.free]]
        arrows, residual = cells = np.zeros((2, self.size, self.size))
        cells[np.where(self.directed, 0, 1), self.targets, self.sources] = values
        residual += residual.T - np.diag(residual.diagonal())
        try:
            reach = np.asarray(np.linalg.inv(np.eye(self.size) - arrows))
        except np.linalg.LinAlgError:
            reach = np.full(arrows.shape, np.nan)
        return Point(self, parameters, values, arrows, residual, reach, reach @ residual @ reach.T)


@dataclass(frozen=True, eq=False)
class Point:
    """A structure at some values of its parameters."""

    structure: Structure
    parameters: Floats
    values: Floats  # per entry
    arrows: Floats  # A: from the column to the row
    residual: Floats  # Ψ
    reach: Floats  # T
    cov: Floats  # C

    @property
    def implied(self) -> Floats:
        """Σ, the part of C for the observed variables."""
        return self.cov[: self.structure.observed, : self.structure.observed]

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """U and V (m, free entries): the derivative of C by an entry is uv' + vu'.

        Through them, no matrix ever has a row for each cell of Σ.
        """
        structure, free = self.structure, self.structure.free
        sources = structure.sources[free]
        right = np.where(structure.directed[free], self.cov[:, sources], self.reach[:, sources])
        right[:, structure.is_variance[free]] /= 2
        return self.reach[:, structure.targets[free]], right

    @property
    def observed_factors(self) -> tuple[Floats, Floats]:
        """The same for Σ."""
        left, right = self.factors
        return left[: self.structure.observed], right[: self.structure.observed]

    def curvature(self, misfit: Floats) -> Floats:
        """Half the second derivatives of tr(misfit Σ), by the free entries."""
        free = self.structure.free
        directed, sources = self.structure.directed[free], self.structure.sources[free]
        left, right = self.observed_factors
        weighted = (left.T @ misfit) * directed[:, None]
        along = (weighted @ right) * self.factors[0][sources]
        across = (weighted @ left) * self.factors[1][sources] * np.where(directed, 0.5, 1.0)
        half: Floats = along + across
        return half + half.T


def traces(left: Floats, right: Floats, weight: Floats) -> Floats:
    """½ tr(W D_k W D_l) for all derivatives D = uv' + vu'. This is Δ'Γ(inv W)⁻¹Δ."""
    weighted = left.T @ weight
    mixed = weighted @ right
    return np.asarray((weighted @ left) * (right.T @ weight @ right) + mixed * mixed.T)
