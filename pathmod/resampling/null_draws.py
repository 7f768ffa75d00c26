"""P-values and critical values from draws under a null hypothesis."""

import numpy as np

from pathmod.engine.linalg import Floats

_TIE = 1e-12


def tail_p_values(null: Floats, observed: Floats) -> Floats:
    """(k,): how often ``null`` (k, B) reaches ``observed``, itself included. NaN is no draw."""
    reached = (null >= (observed - _TIE * np.abs(observed))[:, None]).sum(axis=1)
    drawn = (null == null).sum(axis=1)
    return np.where((drawn > 0) & (observed == observed), (1 + reached) / (1 + drawn), np.nan)


def critical_values(null: Floats, alpha: float) -> Floats:
    """(k,): what must be exceeded for p <= ``alpha``; NaN if there are too few draws for that."""
    drawn = (null == null).sum(axis=1)
    beyond = np.floor(alpha * (drawn + 1) + 1e-9).astype(np.intp)
    ranked = np.sort(null, axis=1)[np.arange(len(null)), drawn - np.maximum(beyond, 1)]
    return np.where(beyond > 0, ranked, np.nan)
