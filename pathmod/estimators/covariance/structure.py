"""A model without names: arrows A, residual covariances Ψ, and their derivatives.

The m variables, the p observed ones first, have the covariances C = TΨT' with T = inv(I - A).
With means, a constant 1 follows them, and intercepts are arrows from it. An entry is one cell of
A or Ψ. Each of the G groups has all E entries, and entries that are equal share a parameter.

Unlike the engine's, these arrays begin with the axes of a stack: a matrix is (..., G, m, m).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.estimators.covariance.matrices import diagonal, outer, plain_inverse, solve


@dataclass(frozen=True, eq=False)
class Structure:
    observed: int
    size: int  # m, which is also the constant's number
    targets: Ints  # per entry, as are the next two
    sources: Ints
    directed: Bools  # in A, not in Ψ
    fixed: Floats  # (G, E); NaN if free
    parameter: Ints  # (G, E); -1 if fixed
    has_means: bool = False
    derived: tuple[int, ...] = ()  # the residual variances that leave ordinal columns with 1

    @property
    def groups(self) -> int:
        return len(self.parameter)

    @property
    def width(self) -> int:
        return self.size + self.has_means

    @cached_property
    def free(self) -> Ints:
        """The F entries that can move, in some group."""
        moves = np.asarray((self.parameter >= 0).any(axis=0))
        moves[list(self.derived)] = True
        return np.flatnonzero(moves)

    @cached_property
    def count(self) -> int:
        """The number of free parameters."""
        return int(self.parameter.max()) + 1

    @property
    def moments(self) -> int:
        """The number of means, variances and covariances that are fitted."""
        pairs, numeric = self.observed * (self.observed - 1) // 2, self.observed - len(self.derived)
        return self.groups * (pairs + numeric * (1 + self.has_means))

    @property
    def df(self) -> int:
        return self.moments - self.count

    @cached_property
    def is_variance(self) -> Bools:
        return np.asarray(self.targets == self.sources)

    @cached_property
    def ordinal(self) -> Ints:
        return self.targets[list(self.derived)]

    @cached_property
    def _causes(self) -> Ints:
        return np.unique(self.sources[self.directed])

    @cached_property
    def _slots(self) -> Ints:
        """(G, F): the parameter, or one past the last."""
        return self.parameter[:, self.free] % (self.count + 1)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether each free entry is a parameter of its own."""
        return self._slots.ravel().tolist() == list(range(self.count)) and self.groups == 1

    def pooled(self, values: Floats) -> Floats:
        """Sums from the free entries (..., G, F) to the parameters (..., q)."""
        if self._is_plain:
            return values[..., 0, :]
        return _scattered(values, self._slots, self.count + 1)[..., :-1]

    def pooled_square(self, matrix: Floats) -> Floats:
        if self._is_plain:
            return matrix[..., 0, :, :]
        size = self.count + 1
        sums = _scattered(matrix, self._slots[:, :, None] * size + self._slots[:, None], size**2)
        return sums.reshape(*sums.shape[:-1], size, size)[..., :-1, :-1]

    def averaged(self, values: Floats) -> Floats:
        """Each parameter's mean of ``values`` (..., G, E)."""
        return self.pooled(values[..., self.free]) / self.pooled(np.ones(self._slots.shape))

    def units(self, sd: Floats) -> Floats:
        """What a standardised value of 1 is for each entry, at the spreads (..., m)."""
        sd = np.concatenate([sd, np.ones_like(sd[..., :1])], axis=-1)
        return sd[..., self.targets] * sd[..., self.sources] ** np.where(self.directed, -1, 1)

    def at(self, parameters: Floats) -> "Point":
        stack, width = parameters.shape[:-1], self.width
        padded = np.concatenate([parameters, np.zeros((*stack, 1))], axis=-1)
        values = np.where(self.parameter < 0, self.fixed, padded[..., self.parameter])
        arrows, residual = (np.zeros((*stack, self.groups, width, width)) for _ in range(2))
        one_way, two_way = self.directed, ~self.directed
        arrows[..., self.targets[one_way], self.sources[one_way]] = values[..., one_way]
        for ends in ((self.targets, self.sources), (self.sources, self.targets)):
            residual[..., ends[0][two_way], ends[1][two_way]] = values[..., two_way]
        reach = self._reach(arrows)
        if self.derived:
            rows = reach[..., self.ordinal, :]
            left = 1 - ((rows @ residual) * rows).sum(axis=-1, keepdims=True)
            found = solve(rows[..., self.ordinal] ** 2, left)[..., 0]
            values[..., list(self.derived)] = residual[..., self.ordinal, self.ordinal] = found
        return Point(self, parameters, values, arrows, residual, reach, reach @ residual @ reach.mT)

    def _reach(self, arrows: Floats) -> Floats:
        """Most variables cause nothing, so only a small system is inverted."""
        causes, reach = self._causes, np.zeros(arrows.shape)
        leaving = arrows[..., causes]
        reach[..., causes] = leaving @ plain_inverse(np.eye(len(causes)) - leaving[..., causes, :])
        reach += np.eye(self.width)
        return reach


def _scattered(values: Floats, places: Ints, size: int) -> Floats:
    """Sums of the last axes of ``values``, which have the shape of ``places``."""
    stack = values.shape[: values.ndim - places.ndim]
    members = int(np.prod(stack))
    spread = places.ravel() + size * np.arange(members)[:, None]
    sums = np.bincount(spread.ravel(), values.ravel(), members * size)
    return sums.reshape(*stack, size).astype(float, copy=False)


@dataclass(frozen=True, eq=False)
class Point:
    """A structure at some values of its parameters."""

    structure: Structure
    parameters: Floats  # (..., q)
    values: Floats  # (..., G, E)
    arrows: Floats  # A: from the column to the row
    residual: Floats  # Ψ
    reach: Floats  # T
    cov: Floats  # C

    @property
    def implied(self) -> Floats:
        """Σ, the part of C for the observed variables."""
        return self.cov[..., : self.structure.observed, : self.structure.observed]

    @property
    def means(self) -> Floats:
        """Of all variables. Without a mean structure they are 0."""
        return self.reach[..., -1] if self.structure.has_means else np.zeros(self.cov.shape[:-1])

    @property
    def implied_means(self) -> Floats:
        return self.means[..., : self.structure.observed]

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """U and V (m, F): the derivative of C by an entry is uv' + vu'.

        Through them, most estimators need no matrix with a row for each cell of Σ.
        """
        return _factors(self.structure, self.reach, self.cov, self.structure.free)

    @property
    def levels(self) -> Floats:
        """(F,): the derivative of the means by an entry is u times this."""
        free = self.structure.free
        return self.means[..., self.structure.sources[free]] * self.structure.directed[free]

    @cached_property
    def _derived_places(self) -> Ints:
        return np.searchsorted(self.structure.free, self.structure.derived)

    @property
    def _derived_effects(self) -> Floats:
        """On the ordinal columns' variances, of their residual variances."""
        ordinal = self.structure.ordinal
        return self.reach[..., ordinal[:, None], ordinal] ** 2

    @cached_property
    def _chain(self) -> Floats:
        """(F, F): how each entry moves with another, as derived ones keep variances at 1."""
        left, right = (x[..., self.structure.ordinal, :] for x in self.factors)
        chain = np.tile(np.eye(left.shape[-1]), (*left.shape[:-2], 1, 1))
        chain[..., self._derived_places, :] = -solve(self._derived_effects, 2 * left * right)
        return chain

    def pooled(self, slopes: Floats) -> Floats:
        """Derivatives by the free entries (..., G, F), as those by the parameters."""
        if self.structure.derived:
            slopes = (slopes[..., None, :] @ self._chain)[..., 0, :]
        return self.structure.pooled(slopes)

    def pooled_square(self, matrix: Floats) -> Floats:
        if self.structure.derived:
            matrix = self._chain.mT @ matrix @ self._chain
        return self.structure.pooled_square(matrix)

    @cached_property
    def sharing(self) -> Floats:
        """(G, F, q): the derivatives of the free entries by the parameters."""
        structure = self.structure
        chosen = structure.parameter[:, structure.free, None] == np.arange(structure.count)
        return np.asarray(self._chain @ chosen if structure.derived else chosen, float)


def _factors(
    structure: Structure, reach: Floats, products: Floats, entries: Ints
) -> tuple[Floats, Floats]:
    sources = structure.sources[entries]
    right = np.where(structure.directed[entries], products[..., sources], reach[..., sources])
    right *= np.where(structure.is_variance[entries], 0.5, 1.0)
    return reach[..., structure.targets[entries]], right


class View:
    """The columns less a ``centre``, and then any constant: their mean products, as one Σ.

    So means need no formulas of their own. By default the centre is the implied mean.
    """

    def __init__(self, point: Point, centre: Floats | None = None) -> None:
        self.point, structure = point, point.structure
        rows = slice(structure.observed)
        self._reach, self._products = point.reach[..., rows, :], point.cov[..., rows, :]
        self.implied, self._follows = point.implied, structure.has_means and centre is None
        if structure.has_means:
            kept = np.append(np.arange(structure.observed), structure.size)
            self._reach, cov = point.reach[..., kept, :], point.cov[..., kept, :]
            offset = self._reach[..., -1]
            offset[..., :-1] -= point.implied_means if centre is None else centre
            self._products = cov + outer(offset, point.means)
            self.implied = cov[..., kept] + outer(offset, offset)

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """As those of a ``Point``."""
        return self.factors_of(self.point.structure, self.point.structure.free)

    def factors_of(self, structure: Structure, entries: Ints) -> tuple[Floats, Floats]:
        """Also of entries that only another ``structure`` of these variables has."""
        return _factors(structure, self._reach, self._products, entries)

    def slopes(self, misfit: Floats) -> Floats:
        """(..., G, F): half the derivatives of tr(misfit Σ)."""
        structure = self.point.structure
        free, weighted = structure.free, self._reach.mT @ misfit
        ends = ..., structure.targets[free], structure.sources[free]
        two_way = (weighted @ self._reach)[ends] * np.where(structure.is_variance[free], 0.5, 1.0)
        return np.where(structure.directed[free], (weighted @ self._products)[ends], two_way)

    def curvature(self, misfit: Floats) -> Floats:
        """(..., G, F, F): half its second derivatives."""
        point, structure = self.point, self.point.structure
        if structure.derived:  # Lagrange's multipliers for the unit variances
            pull = 2 * self.slopes(misfit)[..., point._derived_places, None]
            misfit, ordinal = misfit.copy(), structure.ordinal
            misfit[..., ordinal, ordinal] -= solve(point._derived_effects.mT, pull)[..., 0]
        directed, sources = structure.directed[structure.free], structure.sources[structure.free]
        (left, right), (all_left, all_right) = self.factors, point.factors
        if structure.has_means:
            all_right = all_right + outer(point.means, point.levels)
        weighted = (left.mT @ misfit) * directed[:, None]
        along = (weighted @ right) * all_left[..., sources, :]
        across = (weighted @ left) * all_right[..., sources, :] * np.where(directed, 0.5, 1.0)
        half: Floats = along + across
        if self._follows:  # the covariances are about a mean that moves
            moves = left * point.levels[..., None, :]
            half -= moves.mT @ misfit @ moves / 2
        return half + half.mT


def spreads(point: Point) -> Floats:
    """Every variable's implied standard deviation; NaN if its variance is not positive."""
    variances = diagonal(point.cov)[..., : point.structure.size]
    return np.sqrt(np.where(variances > 0, variances, np.nan))
