"""The stack for fits that need the rows: semPLS's ``pairwise``, and rank correlations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.correlation import METHODS, Correlator, pearson
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.modes import whitening
from pathmod.engine.moments import Moments
from pathmod.engine.paths import explained_share
from pathmod.engine.products import CONSTANT
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows


def mean_and_variance(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each (k, B), over a variable's own rows. ``values`` (k, B, n) are roughly centred."""
    present = values == values
    filled = np.where(present, values, 0.0)
    total = np.einsum("kbn,bn->kb", present, weights)
    weighted = filled * weights
    sums, squares = weighted.sum(axis=2), np.einsum("kbn,kbn->kb", weighted, filled)
    scatter = squares - sums * sums / total
    variance = np.where(scatter <= CONSTANT * squares, 0.0, scatter) / (total - 1)
    return sums / total, variance


def _weighted_sum(columns: Floats, weights: Floats) -> Floats:
    """One column after another: a BLAS product can round equal rows apart and break ties."""
    total = columns[0] * weights[0, :, None]
    for column, weight in zip(columns[1:], weights[1:], strict=True):
        total += column * weight[:, None]
    summed: Floats = total
    return summed


@dataclass(frozen=True, eq=False)
class RowStack:
    """Each member's standardised rows, NaN where a cell is missing."""

    values: Floats  # (p, B, n)
    weights: Floats  # (B, n)
    method: str
    mean: Floats
    sd: Floats
    n: Floats
    failures: Failures
    lean: bool = False  # only weights, loadings and paths are wanted, so nothing else can fail

    @classmethod
    def of_rows(cls, rows: Rows, method: str, own_values: Floats | None = None) -> Self:
        """``own_values`` (p, B, n) gives each member its own version of ``rows.values``."""
        values = rows.values[:, None] if own_values is None else own_values
        members = max(rows.members, values.shape[1])
        weights = np.broadcast_to(rows.weights(), (members, values.shape[2]))
        with np.errstate(all="ignore"):
            centre, scale = (part[:, None] for part in centre_and_scale(rows.values))
            values = (values - centre[:, :, None]) / scale[:, :, None]
            values = np.broadcast_to(values, (len(values), *weights.shape))
            mean, variance = mean_and_variance(values, weights)
            sd = np.sqrt(np.where(variance > 0, variance, np.nan))
            values = (values - mean[:, :, None]) / sd[:, :, None]
        failures = Failures.none(members).adding(Cause.CONSTANT, np.isnan(sd))
        sizes = np.broadcast_to(rows.sizes, members)
        return cls(values, weights, method, centre + scale * mean, scale * sd, sizes, failures)

    @cached_property
    def corr(self) -> Floats:
        with np.errstate(all="ignore"):
            corr = METHODS[self.method](self.values, self.weights)(self.values)
        linalg.set_diagonal(corr, 1.0)
        return corr

    @property
    def total(self) -> Floats:
        return np.asarray(self.weights.sum(axis=1))

    @property
    def may_cycle(self) -> bool:
        return self.method != "pearson"

    def take(self, members: Ints) -> Self:
        return replace(
            self,
            values=self.values[:, members],
            weights=self.weights[members],
            mean=self.mean[:, members],
            sd=self.sd[:, members],
            n=self.n[members],
            failures=self.failures.take(members),
        )

    def select(self, variables: Ints) -> Self:
        values = self.values[variables]
        return replace(self, values=values, mean=self.mean[variables], sd=self.sd[variables])

    def simplified(self) -> "RowStack | Moments":
        """Pearson's correlations of rows without gaps need no rows."""
        if self.method != "pearson" or np.isnan(self.values).any():
            return self
        by_member = self.values.swapaxes(0, 1)
        scatter = (by_member * self.weights[:, None]) @ by_member.swapaxes(1, 2)
        corr = np.ascontiguousarray(scatter.transpose(1, 2, 0)) / (self.total - 1)
        return Moments(corr, self.mean, self.sd, self.n, self.failures)

    def source(self, layout: Layout, scaled: bool) -> "RowSource":
        return RowSource(self, layout, scaled)


class RowSource:
    """Builds the scores and proxies row by row, and correlates them anew in every pass."""

    def __init__(self, stack: RowStack, layout: Layout, scaled: bool) -> None:
        self.stack, self.layout, self.scaled = stack, layout, scaled

    def block_corr(self, block: int) -> Floats:
        values = self.stack.values[self.layout.blocks[block].slots]
        return METHODS[self.stack.method](values, self.stack.weights)(values)

    @cached_property
    def outer(self) -> dict[int, tuple[Floats | None, Correlator]]:
        """Per block, what is correlated with the proxy, and a map back from Mode B's rotation."""
        prepared = {}
        for index, block in enumerate(self.layout.blocks):
            if block.size == 1 or not self.layout.links[:, index].any():
                continue
            values, lower = self.stack.values[block.slots], None
            if block.mode == "B":
                lower, basis = whitening(self.block_corr(index))
                if not self.scaled:
                    basis = basis * self.stack.sd[block.slots, None]
                values = np.array([_weighted_sum(values, axis) for axis in basis.swapaxes(0, 1)])
            prepared[index] = lower, METHODS[self.stack.method](values, self.stack.weights)
        return prepared

    def scores(self, weights: Floats, passing: bool = False) -> "RowScores":
        return RowScores(self, weights)


class RowScores:
    """A score is missing where any of its indicators is, and a proxy where any neighbour is."""

    def __init__(self, source: RowSource, weights: Floats) -> None:
        self._stack, self._source = source.stack, source
        slots = [block.slots for block in source.layout.blocks]
        sums = np.array([_weighted_sum(self._stack.values[own], weights[own]) for own in slots])
        self.mean, self.variance = mean_and_variance(sums, self._stack.weights)
        sums -= self.mean[:, :, None]
        sums /= np.sqrt(self.variance)[:, :, None]
        self.values = sums

    @cached_property
    def corr(self) -> Floats:
        return self._as_needed(pearson(self.values, self._stack.weights)(self.values))

    def _as_needed(self, corr: Floats) -> Floats:
        needed = self._source.layout.needed[:, :, None]
        return np.where(needed, corr, 0.0) if self._stack.lean else corr

    def targets(self, inner: Floats) -> Floats:
        layout = self._source.layout
        targets = np.zeros(self._stack.sd.shape)
        for index, (lower, correlate) in self._source.outer.items():
            neighbours = layout.links[:, index]
            proxy = _weighted_sum(self.values[neighbours], inner[neighbours, index])
            corr = correlate(proxy[None])[:, 0]
            targets[layout.blocks[index].slots] = (
                corr if lower is None else linalg.matvec(lower, corr)
            )
        return targets

    def measured(self) -> tuple[Floats, Floats]:
        method, weights = METHODS[self._stack.method], self._stack.weights
        cross = method(self._stack.values, weights)(self.values)
        if self._stack.lean:
            layout = self._source.layout
            cross = layout.spread(cross[layout.slots, layout.owner])
        return cross, self._as_needed(method(self.values, weights)(self.values))

    def explained(self, paths: Floats, corr: Floats) -> Floats:
        """semPLS's R²: the variance of the prediction, over rows that have every score."""
        if self._stack.lean:
            return explained_share(paths, corr)
        predicted = paths.transpose(2, 1, 0) @ self.values.swapaxes(0, 1)
        predicted = np.where(np.isnan(self.values).any(axis=0), np.nan, predicted.swapaxes(0, 1))
        return mean_and_variance(predicted, self._stack.weights)[1]
