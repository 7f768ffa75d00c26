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
# The bootstrap's names for these, and for the rules by single weights and by nothing.
SIGN_METHODS = {
    "ConstructLevelChanges": "sums",
    "LoadingProducts": "products",
    "IndividualSignChanges": "weights",
    "Standard": None,
}


def without_majority(loadings: Floats, layout: Layout, ties: bool) -> Bools:
    """plspm's rule: the blocks that have no more positive than negative loadings."""
    balance = layout.block_sums(np.sign(loadings))
    return balance <= 0 if ties else balance < 0


def oriented(flips: Bools, loadings: Floats, layout: Layout, pool: Pool) -> Bools:
    """``flips``, overruled where the model itself fixes a block's sign."""
    flips = flips.copy()
    for index, block in enumerate(layout.blocks):
        if block.keeps_sign:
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
    for maps, factor in zip(products.factors, block.factors, strict=False):
        slots = layout.blocks[factor].slots
        with_score = matvec(submatrix(maps, own, pool.variables[slots]), loadings[slots])
        agreement = agreement * np.where(flips[factor], -with_score, with_score)
    opposed: Bools = agreement.sum(axis=0) < 0
    return opposed
