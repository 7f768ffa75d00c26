"""The same estimates, seen as some convention wants them."""

from dataclasses import replace

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.paths import estimate_paths, explained_share


def tabled(estimates: Estimates) -> Estimates:
    """With the correlations and equations that cross loadings, VIF, AIC and BIC rest on."""
    layout, corr = estimates.layout, estimates.score_corr
    if not layout.conventions.uncorrected_tables or (estimates.reliabilities == 1).all():
        return estimates
    estimates = replace(estimates, corrected_terms=None)
    paths = estimate_paths(corr, layout, estimates.units)
    return replace(
        estimates,
        construct_corr=corr,
        cross_loadings=linalg.matmul(estimates.corr, layout.spread(estimates.weights)),
        standard_paths=paths,
        r_squared=np.where(layout.has_equation[:, None], explained_share(paths, corr), np.nan),
    )


def modelled(estimates: Estimates) -> Estimates:
    """With the blocks that fit indices assume: as they were written, or all as composites."""
    layout = estimates.layout
    if not (layout.conventions.as_composites and layout.reflective.any()):
        return estimates
    blocks = tuple(replace(block, formative=(True,) * block.size) for block in layout.blocks)
    return replace(estimates, layout=replace(layout, blocks=blocks, correlated_errors=()))
