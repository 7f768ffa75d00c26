"""The relative GoF of Tenenhaus et al. (2004): fit as a share of the best that was possible."""

import numpy as np

from pathmod.criteria.measurement import leading_components
from pathmod.criteria.quality import mean_over
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats, Ints


def _whitener(corr: Floats, slots: Ints) -> Floats:
    """Directions without variance are dropped: a plain inverse is silently wrong on dummies."""
    roots, vectors = linalg.eigh(linalg.submatrix(corr, slots, slots))
    return vectors / np.sqrt(np.where(roots > linalg.SINGULAR * roots[0], roots, np.inf))


def squared_canonical_correlations(estimates: Estimates) -> Floats:
    """(G, B): between each endogenous block and the pooled indicators of its predecessors."""
    layout, corr = estimates.layout, estimates.corr
    result = np.full(estimates.r_squared.shape, np.nan)
    for target in layout.endogenous:
        own = layout.slots[layout.blocks[target].slots]
        pooled = np.flatnonzero(layout.arrows[layout.owner, target])
        cross = linalg.matmul(linalg.submatrix(corr, own, pooled), _whitener(corr, pooled))
        cross = linalg.matmul(linalg.transpose(_whitener(corr, own)), cross)
        result[target] = linalg.eigenvalues(linalg.matmul(cross, linalg.transpose(cross)))[0]
    return result


def relative_gof(estimates: Estimates) -> dict[str, Floats]:
    """The two factors, and the root of their product; each (B,)."""
    layout = estimates.layout
    first_roots = leading_components(estimates)[0][0]
    outer = mean_over((layout.block_sums(estimates.loadings**2) / first_roots)[layout.sizes > 1])
    best = squared_canonical_correlations(estimates)
    with np.errstate(all="ignore"):
        inner = mean_over((estimates.r_squared / best)[layout.endogenous])
        return {"outer": outer, "inner": inner, "gof": np.sqrt(outer * inner)}
