"""The correction for attenuation of Dijkstra and Henseler (2015)."""

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats


def usable_pairs(layout: Layout, block: int) -> Floats:
    """(K, K): 1 for the pairs of a block's indicators whose errors are uncorrelated."""
    slots = layout.blocks[block].slots
    usable = 1 - np.eye(slots.stop - slots.start)
    for first, second in layout.correlated_errors:
        if layout.owner[first] == block:
            first, second = first - slots.start, second - slots.start
            usable[first, second] = usable[second, first] = 0
    return usable


def rho_a(weights: Floats, corr: Floats, layout: Layout, unit_free: Floats | None = None) -> Floats:
    """(G, B). 1 for a composite or a lone indicator; NaN where no estimate exists.

    The loadings are taken to be proportional to the weights, or else to those that are
    ``unit_free``: the weights of unstandardised indicators also grow with their spread.
    """
    shape = weights if unit_free is None else unit_free
    result = np.ones((len(layout.blocks), weights.shape[1]))
    for index, block in enumerate(layout.blocks):
        if block.size == 1 or not layout.attenuated[index]:
            continue
        own, usable = shape[block.slots], usable_pairs(layout, index)
        squares = own * own
        within = corr[block.slots, block.slots] * usable[:, :, None]
        with np.errstate(all="ignore"):
            scale = linalg.dot(own, linalg.matvec(within, own))
            scale /= linalg.dot(squares, usable @ squares)
        overlap = (weights[block.slots] * own).sum(axis=0)
        result[index] = overlap**2 * np.where(scale > 0, scale, np.nan)
    return result


def reliabilities(
    weights: Floats, corr: Floats, layout: Layout, unit_free: Floats | None = None
) -> Floats:
    """``rho_a``, but the user's value where a block has one."""
    result = rho_a(weights, corr, layout, unit_free)
    for index, block in enumerate(layout.blocks):
        if block.reliability is not None:
            result[index] = block.reliability
    return result


def disattenuate(
    weights: Floats, cross: Floats, corr: Floats, reliability: Floats, layout: Layout
) -> tuple[Floats, Floats]:
    """Cross loadings (p, G, B) and correlations (G, G, B) of the constructs behind the scores."""
    root = np.sqrt(reliability)
    of_factors = weights * (root / layout.block_sums(weights * weights))[layout.owner]
    own = cross[layout.slots, layout.owner]
    cross = cross / root
    cross[layout.slots, layout.owner] = np.where(
        layout.reflective[layout.owner, None], of_factors, own
    )
    corr = corr / root / root[:, None]
    linalg.set_diagonal(corr, 1.0)
    return cross, corr
