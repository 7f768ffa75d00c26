"""Correlations from rows, each over the rows where both variables are present.

A correlator holds variables (k, B, n) and row weights (B, n). Called with other variables
(m, B, n), it gives (k, m, B).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathmod.engine.linalg import Floats, Ints

Correlator = Callable[[Floats], Floats]

_AT_ONCE = 20_000  # cells, below which NumPy's overhead per call outweighs the work


def _filled(values: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    present = values == values
    return np.where(present, values, 0.0), present


def _powers(values: Floats) -> Floats:
    """(B, 3k, n): 1, x and x² where present, else 0."""
    count, members, length = values.shape
    powers = np.empty((3, count, members, length))
    powers[1], powers[0] = _filled(values)
    np.square(powers[1], out=powers[2])
    return powers.reshape(3 * count, members, length).swapaxes(0, 1)


def _from_sums(total: Floats, x: Floats, y: Floats, xx: Floats, yy: Floats, xy: Floats) -> Floats:
    scatter_x, scatter_y = xx - x * x / total, yy - y * y / total
    varies = (scatter_x > 1e-12 * xx) & (scatter_y > 1e-12 * yy)
    return (xy - x * y / total) / np.sqrt(np.where(varies, scatter_x * scatter_y, np.nan))


def pearson(left: Floats, weights: Floats) -> Correlator:
    """The variables should be roughly centred, as standardised ones are."""
    prepared = _powers(left)
    prepared *= weights[:, None]

    def correlate(right: Floats) -> Floats:
        sums = prepared @ _powers(right).swapaxes(1, 2)
        s = sums.reshape(len(weights), 3, len(left), 3, len(right)).transpose(1, 3, 2, 4, 0)
        return _from_sums(s[0, 0], s[1, 0], s[0, 1], s[2, 0], s[0, 2], s[1, 1])

    return correlate


def _run_starts(ordered: NDArray[Any]) -> NDArray[np.bool_]:
    starts = np.ones(ordered.shape, bool)
    starts[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    return starts


def _before_run(ordered: NDArray[Any], weights: Floats) -> Floats:
    """The weight that precedes each element's run of equal values."""
    before = np.zeros(weights.shape)
    np.cumsum(weights[..., :-1], axis=-1, out=before[..., 1:])
    return np.maximum.accumulate(before * _run_starts(ordered), axis=-1)


def _arranged(order: Ints, *arrays: NDArray[Any]) -> list[NDArray[Any]]:
    """Each array with its last axis in ``order``."""
    length = order.shape[-1]
    flat = order + np.arange(0, order.size, length).reshape(*order.shape[:-1], 1)
    return [np.broadcast_to(array, order.shape).take(flat) for array in arrays]


def _midranks(values: Floats, weights: Floats) -> Floats:
    """Centred average ranks, with a row counting as often as its weight."""
    order = np.argsort(values, axis=-1)
    order = np.broadcast_to(order, np.broadcast_shapes(order.shape, weights.shape))
    ordered, weights = _arranged(order, values, weights)
    above = _before_run(ordered[..., ::-1], weights[..., ::-1])[..., ::-1]
    ranks = np.empty(order.shape)
    np.put_along_axis(ranks, order, _before_run(ordered, weights) - above, axis=-1)
    return ranks


def _pearson_without_gaps(left: Floats, weights: Floats) -> Correlator:
    """A ninth of the work, for variables that are centred."""
    weighted = left * weights
    squares = np.vecdot(weighted, left)[:, None]

    def correlate(right: Floats) -> Floats:
        products = (weighted.swapaxes(0, 1) @ right.transpose(1, 2, 0)).transpose(1, 2, 0)
        both = squares * np.vecdot(right * weights, right)
        return np.asarray(products / np.sqrt(np.where(both > 0, both, np.nan)))

    return correlate


def spearman(left: Floats, weights: Floats) -> Correlator:
    complete = (
        None if np.isnan(left).any() else _pearson_without_gaps(_midranks(left, weights), weights)
    )

    def one_with_many(x: Floats, right: Floats) -> Floats:
        shared = weights * (x == x) * (right == right)
        a, b = _midranks(x, shared), _midranks(right, shared)
        terms = (1.0, a, b, a * a, b * b, a * b)
        return _from_sums(*((shared * term).sum(axis=-1) for term in terms))

    def correlate(right: Floats) -> Floats:
        if complete and not np.isnan(right).any():
            return complete(_midranks(right, weights))
        return np.array([one_with_many(x, right) for x in left])

    return correlate


def _levels(values: Floats) -> Ints:
    """0 for the smallest value, 1 for the next, and so on; 0 where missing."""
    order = np.argsort(values, axis=-1)
    levels = np.empty(order.shape, np.intp)
    steps = np.cumsum(_run_starts(_arranged(order, values)[0]), axis=-1) - 1
    np.put_along_axis(levels, order, steps, axis=-1)
    levels[np.isnan(values)] = 0
    return levels


def _untied(ordered: Ints, weights: Floats) -> Floats:
    """The weight of the pairs that differ, given equal values side by side."""
    pairs: Floats = (weights * _before_run(ordered, weights)).sum(axis=-1)
    return pairs


def _tau_b(x: Ints, y: Ints, weights: Floats) -> Floats:
    """Sorted by y, the discordant pairs are the inversions of x, counted bit by bit: n log n."""
    bits = int(x.max()).bit_length()
    joint = (y << bits) + x
    joint, x, weights = _arranged(np.argsort(joint, axis=-1), joint, x, weights)
    untied_y, untied_joint = _untied(joint >> bits, weights), _untied(joint, weights)
    discordant = np.zeros(untied_y.shape)
    for bit in reversed(range(bits)):
        high = (x >> bit & 1).astype(bool)
        ones = weights * high
        earlier_ones = np.cumsum(ones, axis=-1) - _before_run(x >> bit + 1, ones)
        discordant += ((weights - ones) * earlier_ones).sum(axis=-1)
        # A stable split keeps rows with equal leading bits together and in order.
        x, weights = _arranged(np.argsort(high, axis=-1, kind="stable"), x, weights)
    untied_x = _untied(x, weights)
    balance: Floats = untied_x + untied_y - untied_joint - 2 * discordant
    return balance / np.sqrt(np.where(untied_x * untied_y > 0, untied_x * untied_y, np.nan))


def kendall(left: Floats, weights: Floats) -> Correlator:
    left_levels, left_weights = _levels(left), weights * (left == left)

    def correlate(right: Floats) -> Floats:
        if left_weights.size * len(right) <= _AT_ONCE:
            shared = left_weights[:, None] * (right == right)
            return _tau_b(left_levels[:, None], _levels(right), shared)
        pairs = zip(_levels(right), right == right, strict=True)
        return np.stack([_tau_b(left_levels, y, left_weights * seen) for y, seen in pairs], axis=1)

    return correlate


METHODS: dict[str, Callable[[Floats, Floats], Correlator]] = {
    "pearson": pearson,
    "spearman": spearman,
    "kendall": kendall,
}
