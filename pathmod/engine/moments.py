"""The main path: a stack that is nothing but correlation matrices."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.modes import rotated_targets, whitening
from pathmod.engine.paths import explained_share
from pathmod.engine.stack import Rows, Source

_DENSE_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class Moments:
    """Means, standard deviations (divisor n - 1) and correlations of B samples."""

    corr: Floats  # (p, p, B)
    mean: Floats  # (p, B)
    sd: Floats  # (p, B)
    n: Floats  # (B,)
    failures: Failures
    rows: Rows | None = None  # only interactions need them

    @classmethod
    def from_covariances(cls, cov: Floats, n: Floats | float, mean: Floats | None = None) -> Self:
        """``cov`` is (p, p, B), and may hold correlations."""
        variance = linalg.diagonal(cov)
        varies = variance > 0
        sd = np.sqrt(np.where(varies, variance, np.nan))
        corr = cov / sd / sd[:, None]
        linalg.set_diagonal(corr, 1.0)
        members = cov.shape[2]
        failures = Failures.none(members).adding(Cause.CONSTANT, ~varies)
        mean = np.zeros(sd.shape) if mean is None else mean
        return cls(corr, mean, sd, np.full(members, n, dtype=float), failures)

    @property
    def total(self) -> Floats:
        if self.rows is None or self.rows.sampling is None:
            return self.n
        return self.rows.totals

    @property
    def may_cycle(self) -> bool:
        return False

    def take(self, members: Ints) -> Self:
        return replace(
            self,
            corr=self.corr.take(members, axis=2),
            mean=self.mean.take(members, axis=1),
            sd=self.sd.take(members, axis=1),
            n=self.n[members],
            failures=self.failures.take(members),
            rows=self.rows and self.rows.take(members),
        )

    def select(self, variables: Ints) -> Self:
        corr = linalg.submatrix(self.corr, variables, variables)
        return replace(self, corr=corr, mean=self.mean[variables], sd=self.sd[variables], rows=None)

    def source(self, layout: Layout, scaled: bool) -> Source:
        return MomentSource(self.corr, layout, None if scaled else self.sd)


class MomentSource:
    """Correlations of scores and proxies as products with the correlation matrix.

    One matrix may serve all members. With ``raw_sd``, the columns are not standardised.
    """

    def __init__(self, corr: Floats, layout: Layout, raw_sd: Floats | None = None) -> None:
        self.corr, self.layout = corr, layout
        self._buffers: tuple[Floats, Floats] | None = None
        self.unscaled_mode_b: dict[int, Floats] = {}
        if raw_sd is None:
            return
        for at, block in enumerate(layout.blocks):
            if block.mode == "B":
                self.unscaled_mode_b[at] = _unscaled_mode_b(
                    self.block_corr(at), raw_sd[block.slots]
                )

    @cached_property
    def by_member(self) -> Floats:
        """(B, p, p), for BLAS."""
        return np.ascontiguousarray(self.corr.transpose(2, 0, 1))

    def block_corr(self, block: int) -> Floats:
        slots = self.layout.blocks[block].slots
        return self.corr[slots, slots]

    def scores(self, weights: Floats, passing: bool = False) -> "MomentScores":
        return MomentScores(self, weights, passing)

    def products(self, weights: Floats, passing: bool) -> tuple[Floats, Floats]:
        """Covariances of the weighted sums with the indicators (G, p, B), and with each other."""
        layout, count = self.layout, len(self.layout.blocks)
        shapes = (count, *weights.shape), (count, count, weights.shape[1])
        if passing:  # what is out of reach stays 0 from pass to pass
            self._buffers = self._buffers or (np.zeros(shapes[0]), np.zeros(shapes[1]))
        cross, cov = self._buffers if passing and self._buffers else map(np.empty, shapes)
        reach = layout.reach if passing else layout.full_reach
        for block, runs, found in zip(layout.blocks, reach.slots, cross, strict=True):
            own = block.slots
            for run in runs:
                if self.corr.shape[2] == 1:
                    np.matmul(self.corr[own, run, 0].T, weights[own], out=found[run])
                else:
                    np.einsum("kib,kb->ib", self.corr[own, run], weights[own], out=found[run])
        for at, block in enumerate(layout.blocks):
            own, later = block.slots, slice(at, reach.scores[at].stop)
            np.einsum("gkb,kb->gb", cross[later, own], weights[own], out=cov[at, later])
            cov[at + 1 : later.stop, at] = cov[at, at + 1 : later.stop]
        return cross, cov


def _unscaled_mode_b(corr: Floats, sd: Floats) -> Floats:
    """semPLS whitens raw columns as if they were standardised; this maps r to its result."""
    lower, basis = whitening(corr)
    return rotated_targets(lower, basis * sd[:, None], corr)


class MomentScores:
    """A few fits use dense products; many loop over the blocks and run along the stack."""

    def __init__(self, source: MomentSource, weights: Floats, passing: bool) -> None:
        self._source = source
        layout = source.layout
        members, blocks = weights.shape[1], len(layout.blocks)
        self._dense = members * len(weights) * blocks <= _DENSE_CELLS or members == 1
        self._dense = self._dense and math.isfinite(weights.sum())  # or a NaN reaches all blocks
        if self._dense:
            table = layout.membership * weights.T[:, None]
            cross = table @ source.by_member
            cov = (cross @ table.swapaxes(1, 2)).transpose(1, 2, 0)
            cross = cross.transpose(1, 2, 0)
        else:
            cross, cov = source.products(weights, passing)
        self.variance = linalg.diagonal(cov).copy()
        self._scale = 1 / np.sqrt(self.variance)
        self._cross = cross
        cov *= self._scale
        cov *= self._scale[:, None]
        self.corr = cov

    @property
    def mean(self) -> Floats:
        return np.zeros(self.variance.shape)

    def targets(self, inner: Floats) -> Floats:
        layout = self._source.layout
        inner = inner * self._scale[:, None]
        if self._dense:
            targets = linalg.dot(self._cross, inner.take(layout.owner, axis=1))
        else:
            targets = np.empty(self._cross.shape[1:])
            for index, block in enumerate(layout.blocks):
                own, near = block.slots, layout.reach.scores[index]
                np.einsum(
                    "gkb,gb->kb", self._cross[near, own], inner[near, index], out=targets[own]
                )
        for index, mapping in self._source.unscaled_mode_b.items():
            own = layout.blocks[index].slots
            targets[own] = linalg.matvec(mapping, targets[own])
        return targets

    def measured(self) -> tuple[Floats, Floats]:
        return linalg.transpose(self._cross * self._scale[:, None]), self.corr.copy()

    def explained(self, paths: Floats, corr: Floats) -> Floats:
        ordinary = self._source.layout.all_ordinary
        return linalg.dot(paths, corr) if ordinary else explained_share(paths, corr)
