"""Two customary signs of common method bias."""

import numpy as np

from pathmod.criteria.measurement import inflation
from pathmod.criteria.views import tabled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints

_MOST_PASSES = 10_000
_SETTLED = 1e-10


def _top_blocks(layout: Layout) -> Ints:
    """Without products, and with a higher-order construct in place of its components."""
    return np.setdiff1d(np.flatnonzero(layout.measured), layout.components)


def top_constructs(layout: Layout) -> Ints:
    """A dummy counts among the others, but its own VIF would depend on the reference."""
    kept = _top_blocks(layout)
    return kept[~layout.dummies[kept]]


def full_vif(estimates: Estimates) -> Floats:
    """(top constructs, B): each one's VIF among all the others (Kock 2015)."""
    kept = _top_blocks(estimates.layout)
    found = inflation(linalg.submatrix(tabled(estimates).construct_corr, kept, kept))
    return found[~estimates.layout.dummies[kept]]


def harman(corr: Floats) -> dict[str, float]:
    """From one correlation matrix (p, p). ``first_factor`` is NaN if it does not settle."""
    roots, reduced, share = np.linalg.eigvalsh(corr), corr.copy(), np.nan
    communalities = 1 - 1 / inflation(corr[:, :, None])[:, 0]
    for _ in range(_MOST_PASSES):
        np.fill_diagonal(reduced, communalities)
        values, vectors = np.linalg.eigh(reduced)
        before, communalities = communalities, values[-1] * vectors[:, -1] ** 2
        if np.abs(communalities - before).max() < _SETTLED:
            share = values[-1] / len(corr)
            break
    return {
        "first_component": roots[-1] / len(corr),
        "first_factor": share,
        "eigenvalues_above_one": float((roots > 1 + _SETTLED).sum()),
    }
