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
from pathmod.estimators.covariance.matrices import diagonal, plain_inverse, solve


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

    @property
    def is_intercept(self) -> Bools:
        """Per parameter."""
        return np.isin(np.arange(self.count), self.parameter[:, self.sources == self.size])

    @property
    def ties_groups(self) -> bool:
        """Whether some parameter is equal in two groups."""
        return sum(len(set(row[row >= 0].tolist())) for row in self.parameter) > self.count

    @cached_property
    def halves(self) -> Floats:
        """Per free entry: a variance stands once in Ψ, where a covariance stands twice."""
        return np.where(self.is_variance[self.free], 0.5, 1.0)

    @cached_property
    def basis(self) -> tuple[Floats, Ints, Ints]:
        """For ``View.factors``: its unit vectors, and the columns that are each u and v."""
        sources = self.sources[self.free]
        of_arrows = self.width + np.searchsorted(self.causes, sources)
        units = np.eye(self.width, self.width + len(self.causes))[self.seen]
        return (
            units,
            self.targets[self.free],
            np.where(self.directed[self.free], of_arrows, sources),
        )

    @cached_property
    def ordinal(self) -> Ints:
        return self.targets[list(self.derived)]

    @cached_property
    def causes(self) -> Ints:
        """The k variables that an arrow leaves. Most cause nothing, which keeps matrices thin."""
        return np.unique(self.sources[self.directed])

    @cached_property
    def _places(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The arrows and their cells in the causes' columns of A; the others and theirs in Ψ."""
        arrows, others = np.flatnonzero(self.directed), np.flatnonzero(~self.directed)
        columns = np.searchsorted(self.causes, self.sources[arrows])
        ends = self.targets[others], self.sources[others]
        cells = np.concatenate([x * self.width + y for x, y in (ends, ends[::-1])])
        return arrows, self.targets[arrows] * len(self.causes) + columns, np.tile(others, 2), cells

    @cached_property
    def seen(self) -> Ints | slice:
        """The observed variables, with any constant."""
        return (
            np.append(np.arange(self.observed), self.size)
            if self.has_means
            else slice(self.observed)
        )

    @cached_property
    def slope_terms(self) -> tuple[list[tuple[Ints, Ints]], ...]:
        """For ``View.slopes``: which free entries get which cells of M, M[N C] and N'M[N C].

        A column of T is a unit vector if the variable is seen, plus one of N if it is a cause.
        """
        row, column, count = *np.full((2, self.width), -1), len(self.causes)
        size = self.observed + self.has_means
        row[self.seen], column[self.causes] = np.arange(size), np.arange(count)
        targets, sources, one_way = (
            x[self.free] for x in (self.targets, self.sources, self.directed)
        )
        seen_source = np.where(one_way, -1, row[sources])
        thin_source = column[sources] + count * one_way

        def term(rows: Ints, columns: Ints, width: int) -> tuple[Ints, Ints]:
            entries = np.flatnonzero((rows >= 0) & (columns >= 0))
            return entries, rows[entries] * width + columns[entries]

        return (
            [term(row[targets], seen_source, size)],
            [
                term(row[targets], thin_source, 2 * count),
                term(seen_source, column[targets], 2 * count),
            ],
            [term(column[targets], thin_source, 2 * count)],
        )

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
        stack, width, count = (*parameters.shape[:-1], self.groups), self.width, len(self.causes)
        padded = np.concatenate([parameters, np.zeros((*stack[:-1], 1))], axis=-1)
        values = np.where(self.parameter < 0, self.fixed, padded.take(self.parameter, axis=-1))
        arrows, arrow_cells, others, other_cells = self._places
        leaving, residual = np.zeros((*stack, width * count)), np.zeros((*stack, width * width))
        leaving[..., arrow_cells] = values.take(arrows, axis=-1)
        residual[..., other_cells] = values.take(others, axis=-1)
        leaving, residual = (
            leaving.reshape(*stack, width, count),
            residual.reshape(*stack, width, width),
        )
        onward = leaving @ plain_inverse(np.eye(count) - leaving.take(self.causes, axis=-2))
        point = Point(self, parameters, values, residual, onward)
        if self.derived:
            rows = point.reach[..., self.ordinal, :]
            left = 1 - ((rows @ residual) * rows).sum(axis=-1, keepdims=True)
            found = solve(rows[..., self.ordinal] ** 2, left)[..., 0]
            values[..., list(self.derived)] = residual[..., self.ordinal, self.ordinal] = found
        return point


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
    residual: Floats  # Ψ
    onward: Floats  # T - I, in the columns of the causes

    @property
    def arrows(self) -> Floats:
        """A: from the column to the row."""
        structure, arrows = self.structure, np.zeros(self.residual.shape)
        chosen = structure.directed
        arrows[..., structure.targets[chosen], structure.sources[chosen]] = self.values[..., chosen]
        return arrows

    @cached_property
    def reach(self) -> Floats:
        """T."""
        reach = np.zeros(self.residual.shape)
        reach[..., self.structure.causes] = self.onward
        reach += np.eye(self.structure.width)
        return reach

    @cached_property
    def cov(self) -> Floats:
        """C."""
        return self.reach @ self.residual @ self.reach.mT

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of C, without the rest of it."""
        across = self.residual.take(self.structure.causes, axis=-1)
        passed = self.onward @ across.take(self.structure.causes, axis=-2) + 2 * across
        return np.asarray(
            diagonal(self.residual) + np.einsum("...ik,...ik->...i", passed, self.onward)
        )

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
        return factors_from(self.structure, self.reach, self.cov, self.structure.free)

    @property
    def levels(self) -> Floats:
        """(F,): the derivative of the means by an entry is u times this."""
        free = self.structure.free
        return self.means[..., self.structure.sources[free]] * self.structure.directed[free]

    @cached_property
    def derived_places(self) -> Ints:
        return np.searchsorted(self.structure.free, self.structure.derived)

    @property
    def derived_effects(self) -> Floats:
        """On the ordinal columns' variances, of their residual variances."""
        ordinal = self.structure.ordinal
        return self.reach[..., ordinal[:, None], ordinal] ** 2

    @cached_property
    def _chain(self) -> Floats:
        """(F, F): how each entry moves with another, as derived ones keep variances at 1."""
        left, right = (x[..., self.structure.ordinal, :] for x in self.factors)
        chain = np.tile(np.eye(left.shape[-1]), (*left.shape[:-2], 1, 1))
        chain[..., self.derived_places, :] = -solve(self.derived_effects, 2 * left * right)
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


def factors_from(
    structure: Structure, reach: Floats, products: Floats, entries: Ints
) -> tuple[Floats, Floats]:
    sources = structure.sources[entries]
    right = np.where(structure.directed[entries], products[..., sources], reach[..., sources])
    right *= np.where(structure.is_variance[entries], 0.5, 1.0)
    return reach[..., structure.targets[entries]], right


def spreads(point: Point) -> Floats:
    """Every variable's implied standard deviation; NaN if its variance is not positive."""
    variances = point.variances[..., : point.structure.size]
    return np.sqrt(np.where(variances > 0, variances, np.nan))
