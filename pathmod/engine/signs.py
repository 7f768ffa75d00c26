"""Rules for the sign of a construct, which PLS itself leaves open."""

from collections.abc import Callable

import numpy as np

from pathmod.engine.layout import Block, Layout
from pathmod.engine.linalg import Bools, Floats, matvec, submatrix
from pathmod.engine.pool import Pool


def opposite_sums(loadings: Floats, reference: Floats, layout: Layout) -> Bools:
    """semPLS's rule. It is unreliable when a block's loadings sum to about zero."""
    return layout.block_sums(loadings) * layout.block_sums(reference) < 0


def negative_products(loadings: Floats, reference: Floats, layout: Layout) -> Bools:
    return layout.block_sums(loadings * reference) < 0


# Which blocks (G, B) to negate so that their loadings agree with a reference's.
BLOCK_RULES: dict[str, Callable[[Floats, Floats, Layout], Bools]] = {
    "sums": opposite_sums,
    "products": negative_products,
}


def oriented(flips: Bools, loadings: Floats, layout: Layout, pool: Pool) -> Bools:
    """``flips``, overruled where the model itself fixes a block's sign."""
    flips = flips.copy()
    for index, block in enumerate(layout.blocks):
        if block.mode == "fixed":
            flips[index] = False
        elif block.dominant is not None:
            flips[index] = loadings[block.dominant] < 0
        elif block.factors:
            flips[index] = _opposes_its_factors(block, loadings, flips, layout, pool)
    return flips


def _opposes_its_factors(
    block: Block, loadings: Floats, flips: Bools, layout: Layout, pool: Pool
) -> Bools:
    """An interaction's score must rise with the product of its factors' final scores."""
    products = pool.derivations[-1]
    own = pool.variables[block.slots] - products.left.shape[1]
    agreement = loadings[block.slots]
    for maps, factor in zip((products.left, products.right), block.factors, strict=True):
        assert maps is not None
        slots = layout.blocks[factor].slots
        with_score = matvec(submatrix(maps, own, pool.variables[slots]), loadings[slots])
        agreement = agreement * np.where(flips[factor], -with_score, with_score)
    opposed: Bools = agreement.sum(axis=0) < 0
    return opposed
