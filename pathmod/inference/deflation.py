"""Rows from which some paths were removed, for the null hypothesis of ``gof_test``."""

from dataclasses import replace

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine import linalg
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.prediction import column_owners
from pathmod.errors import DataError, OptionError
from pathmod.fitting.fit import Fit


def null_observations(fit: Fit, tested: Bools, published: bool) -> Observations:
    """The fit's rows, changed so that the ``tested`` paths are zero."""
    estimates, layout, sample = fit._estimates, fit._labels.layout, fit._sample.rows("gof_test")
    observations = sample.observations
    values = observations.filled().copy()
    weights = observations.weights
    owners = column_owners(estimates)[1]
    for (target,) in layout.causal_groups:
        sources = np.flatnonzero(tested[:, target])
        if not len(sources):
            continue
        retained = np.setdiff1d(layout.predecessors[target], sources)
        if layout.blocks[target].path_components and len(retained):
            raise OptionError(
                f"The equation of {fit._labels.constructs[target]!r} is a PLS regression, in "
                "which a predictor that adds nothing still has a path. Test all of its paths "
                "together, or fit it by least squares."
            )
        pool = estimates.pool.standardised(values)
        products = [block for block in sources if layout.blocks[block].factors]
        columns = np.flatnonzero(np.isin(owners, sources))
        removed = pool[[*columns, *estimates.pool.variables[np.isin(layout.owner, products)]], 0]
        if not published:
            scores = estimates.scores_of_slots(pool[estimates.pool.variables])
            removed = residuals(removed, scores[retained, 0], weights)
        own = np.flatnonzero(owners == target)
        left = residuals(pool[own, 0], removed, weights)
        variance = left**2 @ weights / (weights.sum() - 1)
        if (variance < linalg.SINGULAR).any():
            raise DataError(
                f"In these {sample.n:,} rows, the {len(removed)} indicators of the tested "
                f"predictors explain all of {sample.columns[own[variance.argmin()]]!r}, so "
                "nothing is left to resample. Test fewer paths, or use bootsempls."
            )
        # The columns keep their means and spreads, which matter with scaled=False.
        stretch = estimates.pool.sd[own] / np.sqrt(variance)[:, None]
        values[own] = estimates.pool.mean[own] + stretch * left
    return replace(observations, values=values, gaps="none")


def residuals(variables: Floats, on: Floats, weights: Floats) -> Floats:
    """Of (k, n) on (m, n) and a constant, by weighted least squares. ``on`` may lack rank."""
    design, root = np.vstack([np.ones(len(weights)), on]), np.sqrt(weights)
    slopes = np.linalg.lstsq((design * root).T, (variables * root).T, rcond=1e-9)[0]
    return np.asarray(variables - slopes.T @ design)
