"""Outer modes. Each takes a block's correlations (K, K, B) and returns its update.

The update maps the indicators' correlations with the proxy (K, B) to weights of any scale.
"""

from collections.abc import Callable

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.bounded import BoundedSolver
from pathmod.engine.layout import Block, Layout
from pathmod.engine.linalg import Floats
from pathmod.engine.stack import Source

Update = Callable[[Floats], Floats]


def mode_a(corr: Floats, block: Block) -> Update:
    return lambda targets: targets


def mode_b(corr: Floats, block: Block) -> Update:
    if block.ties or block.nonnegative:
        return _constrained_mode_b(corr, block)
    inverse = linalg.inverse(corr)
    return lambda targets: linalg.matvec(inverse, targets)


def _constrained_mode_b(corr: Floats, block: Block) -> Update:
    numbers = np.array(block.ties or range(block.size))
    ties = np.array(np.unique(numbers)[:, None] == numbers, dtype=float)
    among = ties @ np.tensordot(ties, corr, 1)
    if not block.nonnegative:
        inverse = linalg.inverse(among)
        return lambda targets: ties.T @ linalg.matvec(inverse, ties @ targets)
    lower = np.where(ties @ block.nonnegative > 0, 0.0, -np.inf)
    solver = BoundedSolver(among, lower, np.full(len(lower), np.inf))
    return lambda targets: ties.T @ solver(ties @ targets)


def mimic(corr: Floats, block: Block) -> Update:
    """Mode B among the formative indicators and Mode A for the others."""
    among_formative = np.outer(block.formative, block.formative)[:, :, None]
    return mode_b(np.where(among_formative, corr, linalg.identity(block.size)), block)


def mode_pls(corr: Floats, block: Block) -> Update:
    return lambda targets: linalg.pls_regression(corr, targets, block.components)


def unit(corr: Floats, block: Block) -> Update:
    return np.ones_like


def principal_component(corr: Floats, block: Block) -> Update:
    first = linalg.eigh(corr)[1][:, 0]
    total = first.sum(axis=0)
    # Two opposed indicators sum to rounding error, which must not decide the sign.
    first = first * np.where(np.where(np.abs(total) > 1e-9, total, first[0]) < 0, -1, 1)
    return lambda targets: first


MODES: dict[str, Callable[[Floats, Block], Update]] = {
    "A": mode_a,
    "B": mode_b,
    "MIMIC": mimic,
    "pls": mode_pls,
    "unit": unit,
    "pca": principal_component,
}
NEED_NO_PROXY = ("unit", "pca", "fixed", "given")


def updates(source: Source, layout: Layout) -> list[tuple[slice, Update]]:
    """For the blocks whose weights are not simply their targets."""
    blocks = layout.blocks
    return [
        (blocks[at].slots, MODES[blocks[at].mode](source.block_corr(at), blocks[at]))
        for at in layout.weighted_freely
        if blocks[at].mode != "A"
    ]


def whitening(corr: Floats) -> tuple[Floats, Floats]:
    """Cholesky's L, and the upper triangular T = inv(L') that semPLS's Mode B rotates by."""
    lower = linalg.cholesky(corr)
    return lower, linalg.inverse(linalg.transpose(lower))


def rotated_targets(lower: Floats, basis: Floats, cov: Floats) -> Floats:
    """semPLS's Mode B correlates the proxy with the variables rotated by ``basis``, and goes back.

    This maps covariances with the proxy to its result, for variables of covariance ``cov``.
    """
    spread = np.sqrt(linalg.dot(basis, linalg.matmul(cov, basis)))
    return linalg.matmul(lower, linalg.transpose(basis / spread))
