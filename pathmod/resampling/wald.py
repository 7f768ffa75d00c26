"""The joint test that several estimates are 0, from their resamples."""

import numpy as np

from pathmod.engine.linalg import SINGULAR, Floats
from pathmod.resampling.intervals import is_constant, mean_and_sd


def wald_test(estimates: Floats, replicates: Floats, df: int | None = None) -> tuple[float, float]:
    """b'V⁻¹b and its p: from chi-square, or with ``df`` from F, as t takes the normal's place."""
    from scipy.special import chdtrc, fdtrc

    replicates, count = replicates[:, np.isfinite(replicates).all(axis=0)], len(estimates)
    mean, sd = mean_and_sd(replicates)
    if replicates.shape[1] <= count or is_constant(mean, sd).any():
        return np.nan, np.nan
    corr, t = np.atleast_2d(np.corrcoef(replicates)), estimates / sd
    if np.linalg.eigvalsh(corr)[0] < SINGULAR:
        return np.nan, np.nan
    statistic = float(t @ np.linalg.solve(corr, t))
    p = chdtrc(count, statistic) if df is None else fdtrc(count, df, statistic / count)
    return statistic, float(p)
