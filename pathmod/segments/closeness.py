"""How far each row lies from each local model, and the quality of a partition.

A member standardises all rows with its own means and spreads, and does not rescale the scores.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pathmod.criteria import quality
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.engine.prediction import from_predecessors

# Rows are taken in pieces that fit the processor's cache.
_PIECE_CELLS, _FEWEST_ROWS = 1 << 16, 256


def residuals(estimates: Estimates, values: Floats) -> tuple[Floats, Floats]:
    """Outer (p, B, n) and inner (J, B, n) residuals of raw rows."""
    layout, outer = estimates.layout, estimates.pool.slots(values)
    scores = estimates.scores_of_slots(outer)
    for index, block in enumerate(layout.blocks):
        outer[block.slots] -= estimates.loadings[block.slots, :, None] * scores[index]
    return outer, inner_residuals(estimates, scores)[layout.endogenous]


def inner_residuals(estimates: Estimates, scores: Floats) -> Floats:
    """(G, B, n): what the paths leave of the scores."""
    return scores - from_predecessors(estimates, scores)


def in_pieces(measure: Callable[[Floats], Floats], estimates: Estimates, values: Floats) -> Floats:
    """``measure`` (..., n) of raw rows, a few at a time."""
    step = max(_FEWEST_ROWS, _PIECE_CELLS // estimates.weights.size)
    pieces = np.split(values, range(step, values.shape[1], step), axis=1)
    return np.concatenate([measure(piece) for piece in pieces], axis=-1)


def _weighted_squares(errors: Floats, explained: Floats) -> Floats:
    total: Floats = np.einsum("kbn,kbn,kb->bn", errors, errors, 1 / explained)
    return total


@dataclass(frozen=True)
class Closeness:
    """REBUS's measure, or PLS-TPM's if there is a ``target`` block."""

    target: int | None = None

    def terms(self, estimates: Estimates, values: Floats) -> Floats:
        """(T, B, n): the sums of squared residuals whose product is the squared distance."""
        return in_pieces(partial(self._terms, estimates), estimates, values)

    def _terms(self, estimates: Estimates, values: Floats) -> Floats:
        layout, communality = estimates.layout, estimates.loadings**2
        if self.target is None:
            outer, inner = residuals(estimates, values)
            explained = estimates.r_squared[layout.endogenous]
            return np.array(
                [_weighted_squares(outer, communality), _weighted_squares(inner, explained)]
            )
        slots, own = estimates.pool.slots(values), layout.blocks[self.target].slots
        predicted = from_predecessors(estimates, estimates.scores_of_slots(slots))[self.target]
        errors = slots[own] - estimates.loadings[own, :, None] * predicted
        return _weighted_squares(errors, communality[own] * estimates.r_squared[self.target])[None]

    def scales(self, estimates: Estimates, terms: Floats, weights: Floats, sizes: Floats) -> Floats:
        """(T, B): what divides the terms. ``weights`` (n,) average 1; ``sizes`` are their sums."""
        if self.target is None:
            return terms @ weights / (len(weights) - 2)
        freedom = sizes - len(estimates.layout.predecessors[self.target]) - 1
        return terms @ weights / np.where(freedom > 0, freedom, np.nan)


def distances(terms: Floats, scales: Floats) -> Floats:
    """(B, n)."""
    product: Floats = (terms / scales[:, :, None]).prod(axis=0)
    return np.sqrt(product)


def group_quality(estimates: Estimates, sizes: Floats) -> Floats:
    """The GQI (S,) of S partitions, whose classes of ``sizes`` (S, K) are the stack's members."""
    shares = sizes / sizes.sum(axis=1, keepdims=True)
    outer = (shares * quality.average_communality(estimates).reshape(sizes.shape)).sum(axis=1)
    inner = (shares * quality.average_r_squared(estimates).reshape(sizes.shape)).sum(axis=1)
    index: Floats = np.sqrt(outer * inner)
    return index
