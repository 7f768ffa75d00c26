"""Where the p of t and a bootstrap interval answer differently."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pathmod.display import numbers
from pathmod.engine.linalg import Floats
from pathmod.errors import listing

# Two p-values on either side of the level that are closer than this differ by chance alone.
_CLEAR_RATIO = 3


def disagreements(
    table: pd.DataFrame, p_interval: Floats, level: float, names: Sequence[str]
) -> Iterator[str]:
    """``table`` has the limits and p, and ``names`` says what its rows are."""
    low, high, p = (table[column].to_numpy() for column in ("Lower", "Upper", "p"))
    excludes_zero, alpha = (low > 0) | (high < 0), 1 - level
    only_interval = excludes_zero & (p > np.fmax(alpha, _CLEAR_RATIO * p_interval))
    only_t = (low <= 0) & (high >= 0) & (p < np.minimum(alpha, p_interval / _CLEAR_RATIO))
    if rows := np.flatnonzero(only_interval | only_t).tolist():
        pairs = (
            f"{names[at]!r} (p {numbers.p_value(p[at])}, by the interval "
            f"{numbers.p_value(p_interval[at])})"
            for at in rows
        )
        yield (
            f"p and the interval disagree for {listing(pairs, 8, quote=False)}. p comes from t, "
            "which takes the resamples to be normal; skewed or wild ones mislead it. Report the "
            "interval with its own p, which a bootstrap's summary has as p_interval."
        )
