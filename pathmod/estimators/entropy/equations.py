"""The equations of the ``=~`` indicators and of the endogenous constructs, as linear maps.

There are Q equations and K coefficients: the loadings, then the paths. In this package the stack
axis comes first, for BLAS, until the numbers become ``Estimates``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints


@dataclass(frozen=True, eq=False)
class Equations:
    layout: Layout
    reflected: Ints  # the slots that have an equation

    @property
    def count(self) -> int:
        return len(self.reflected) + len(self.layout.endogenous)

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """For each coefficient, the score that it multiplies and its equation."""
        (sources, targets), outer = self.layout.paths, len(self.reflected)
        inner = outer + np.searchsorted(self.layout.endogenous, targets)
        return np.r_[self.layout.owner[self.reflected], sources], np.r_[np.arange(outer), inner]

    def least_squares(self, estimates: Estimates) -> Floats:
        """(B, K): the coefficients of estimates that are not shrunk."""
        paths = estimates.standard_paths[self.layout.paths]
        return np.concatenate([estimates.loadings[self.reflected], paths]).T

    def on_scores(self, coefficients: Floats) -> Floats:
        """(B, G, Q): what each equation takes off its indicator, if it has one."""
        inner = np.arange(len(self.reflected), self.count)
        table = np.zeros((len(coefficients), len(self.layout.blocks), self.count))
        table[:, self.layout.endogenous, inner] = -1.0
        table[:, *self.places] = coefficients
        return table

    def error_maps(self, weights: Floats, on_scores: Floats) -> Floats:
        """(B, p, Q): each error as a weighted sum of the standardised indicators."""
        maps = on_scores[:, self.layout.owner] * -weights[:, :, None]
        maps[:, self.reflected, np.arange(len(self.reflected))] += 1.0
        return maps

    def within_blocks(self, values: Floats) -> Floats:
        """(B, p): for each slot, the sum over its block."""
        starts = [block.slots.start for block in self.layout.blocks]
        return np.add.reduceat(values, starts, axis=1)[:, self.layout.owner]

    @cached_property
    def same_block(self) -> Floats:
        """(p, p)."""
        return self.layout.membership.T @ self.layout.membership

    def curvature(self, corr: Floats, weights: Floats, coefficients: Floats) -> Floats:
        """(B, p + K, p + K): the Hessian of half the sum of the errors' variances.

        ``weights`` give scores of unit variance. Their scale, on which nothing depends, is given a
        curvature of 1.
        """
        layout, (scores, equations) = self.layout, self.places
        owner, on_scores = layout.owner, self.on_scores(coefficients)
        spread = weights[:, :, None] * layout.membership.T
        cross, with_errors = corr @ spread, corr @ self.error_maps(weights, on_scores)
        loadings, by_slot = cross[:, layout.slots, owner], on_scores[:, owner]
        tension = self.within_blocks(weights * (with_errors * by_slot).sum(axis=2))
        outer = corr * (by_slot @ by_slot.mT + tension[:, :, None] * self.same_block)
        mixed = cross[:, :, scores] * by_slot[:, :, equations]
        mixed -= with_errors[:, :, equations] * (owner[:, None] == scores)
        inner = (spread.mT @ cross)[:, scores[:, None], scores] * (equations[:, None] == equations)
        rescaling = np.eye(len(owner)) - loadings[:, :, None] * weights[:, None] * self.same_block
        outer = rescaling @ outer @ rescaling.mT
        outer += loadings[:, :, None] * loadings[:, None] * self.same_block
        mixed = rescaling @ mixed
        return np.block([[outer, mixed], [mixed.mT, inner]])
