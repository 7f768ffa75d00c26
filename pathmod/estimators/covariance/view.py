"""The observed part of a point, with its first and second derivatives."""

from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.estimators.covariance.matrices import outer, solve
from pathmod.estimators.covariance.structure import Point, Structure, factors_from


class View:
    """The columns less a ``centre``, and then any constant: their mean products, as one Σ.

    So means need no formulas of their own. By default the centre is the implied mean.
    """

    def __init__(self, point: Point, centre: Floats | None = None) -> None:
        self.point, structure = point, point.structure
        self._follows = structure.has_means and centre is None
        causes, rows = structure.causes, structure.seen
        across = point.residual.take(causes, axis=-1)
        own, self._onward = point.residual[..., rows, :][..., rows], point.onward[..., rows, :]
        if structure.has_means:  # the constant is the last cause, and its mean square is 1
            across[..., -1, -1] = own[..., -1, -1] = 1.0
            self._onward[..., :-1, -1] -= self._onward[..., :-1, -1] if centre is None else centre
        passed = self._onward @ across.take(causes, axis=-2)
        self._with_sources = across[..., rows, :] + passed
        half = self._with_sources - passed / 2
        pairs = (
            np.concatenate([self._onward, half], axis=-1),
            np.concatenate([half, self._onward], axis=-1),
        )
        self.implied = pairs[0] @ pairs[1].mT
        self.implied += own

    @cached_property
    def _with_causes(self) -> Floats:
        """The columns' mean products with each cause."""
        among = self.point.onward.take(self.point.structure.causes, axis=-2)
        return self._with_sources + self._with_sources @ among.mT

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """As those of a ``Point``."""
        structure = self.point.structure
        units, left, right = structure.basis
        basis = np.zeros((*self._onward.shape[:-1], units.shape[1]))
        basis[..., structure.causes] = self._onward
        basis[..., structure.width :] = self._with_causes
        basis += units
        return basis.take(left, axis=-1), basis.take(right, axis=-1) * structure.halves

    def factors_of(self, structure: Structure, entries: Ints) -> tuple[Floats, Floats]:
        """The same for the entries of another ``structure`` of these variables."""
        point, rows = self.point, structure.seen
        reach, products = point.reach[..., rows, :], point.cov[..., rows, :]
        if structure.has_means:
            reach[..., :-1, -1] = self._onward[..., :-1, -1]
            products = products + outer(reach[..., -1], point.means)
        return factors_from(structure, reach, products, entries)

    def slopes(self, misfit: Floats) -> Floats:
        """(..., G, F): half the derivatives of tr(misfit Σ).

        That is u'Mv. Beyond cells of M itself it needs only M's products with thin matrices.
        """
        structure = self.point.structure
        thin = misfit @ np.concatenate([self._onward, self._with_causes], axis=-1)
        flat = (x.reshape(*x.shape[:-2], -1) for x in (misfit, thin, self._onward.mT @ thin))
        terms = zip(flat, structure.slope_terms, strict=True)
        found = np.zeros((*thin.shape[:-2], len(structure.free)))
        for cells, own in terms:
            for entries, places in own:
                found[..., entries] += cells.take(places, axis=-1)
        return found * structure.halves

    def curvature(self, misfit: Floats) -> Floats:
        """(..., G, F, F): half its second derivatives."""
        point, structure = self.point, self.point.structure
        if structure.derived:  # Lagrange's multipliers for the unit variances
            pull = 2 * self.slopes(misfit)[..., point.derived_places, None]
            misfit, ordinal = misfit.copy(), structure.ordinal
            misfit[..., ordinal, ordinal] -= solve(point.derived_effects.mT, pull)[..., 0]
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
