"""The second stage of a higher-order construct, after a consistent first one."""

from dataclasses import replace

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.dummies import iterate_joined
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide, complete, with_correlations
from pathmod.engine.failures import Cause
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.pool import Pool
from pathmod.engine.settings import Settings


def second_stage(
    first: Estimates,
    stack: Moments,
    layout: Layout,
    settings: Settings,
    pool: Pool,
    start: Floats,
    guide: Guide | None,
    published: bool,
) -> Estimates:
    """All first-order blocks keep their weights. ``published`` is van Riel et al. (2017)."""
    upper, parts = _upper_slots(layout)
    among = linalg.submatrix(first.construct_corr, parts, parts)
    within = layout.owner[upper, None] == layout.owner[upper]
    pivots = linalg.diagonal(linalg.cholesky(among * within[:, :, None]))
    indefinite = np.isnan(pivots) & first.ok
    culprit = layout.owner[upper[indefinite.argmax(axis=0)]]
    failures = stack.failures.adding(Cause.INDEFINITE_PARTS, indefinite, culprit)
    stack = replace(stack, failures=failures)
    if published:
        solution = iterate_joined(stack, layout, settings, start)
        return _van_riel(complete(solution, stack, layout, settings, pool, guide))

    # The slots of a higher-order block now stand for the components, and not for their scores.
    lower, corr = layout.first_order_slots, stack.corr.copy()
    corr[lower[:, None], upper] = first.cross_loadings[:, parts]
    corr[upper[:, None], lower] = linalg.transpose(first.cross_loadings[:, parts])
    corr[upper[:, None], upper] = among
    # For the weights, so do the scores of all other blocks.
    growth = np.ones(start.shape)
    growth[lower] = first.reliabilities[first.layout.owner] ** -0.5
    same_block = (layout.owner[:, None] == layout.owner)[:, :, None]
    latent = replace(stack, corr=np.where(same_block, corr, corr * growth * growth[:, None]))
    solution = iterate_joined(latent, layout, settings, start)
    estimates = complete(solution, replace(stack, corr=corr), layout, settings, pool, guide)
    scores = stack.source(layout, True).scores(estimates.weights)
    estimates = replace(estimates, score_corr=scores.corr, score_scale=scores.variance**-0.5)
    return _through_loadings(estimates, estimates.construct_corr.copy())


def _upper_slots(layout: Layout) -> tuple[Ints, Ints]:
    """The slots of the higher-order blocks, and the first stage's block behind each."""
    first_order = [at for at, block in enumerate(layout.blocks) if not block.parts]
    parts = [first_order.index(part) for block in layout.blocks for part in block.parts]
    return np.setdiff1d(layout.slots, layout.first_order_slots), np.array(parts)


def _van_riel(estimates: Estimates) -> Estimates:
    """So far the components' scores were taken for indicators without error."""
    layout, reliabilities = estimates.layout, estimates.reliabilities.copy()
    loadings, reported = estimates.loadings.copy(), estimates.reported_weights.copy()
    cross = estimates.cross_loadings.copy()
    for at, block in ((at, x) for at, x in enumerate(layout.blocks) if x.parts):
        own, parts = block.slots, np.array(block.parts)
        roots = np.sqrt(reliabilities[parts])
        cross[own] /= roots[:, None]
        cross[layout.slots[own], parts] = 1.0
        loadings[own] /= roots
        if not block.reflective:
            among = linalg.submatrix(estimates.construct_corr, parts, parts)
            true_part = estimates.weights[own] * roots
            reliability = linalg.dot(true_part, linalg.matvec(among, true_part))
            cross[:, at] *= np.sqrt(reliabilities[at] / reliability)
            weights = linalg.solve(among, loadings[own, None])[:, 0]
            spread = np.sqrt(linalg.dot(weights, loadings[own]))
            reported[own], loadings[own] = weights / spread, loadings[own] / spread
            reliabilities[at] = reliability
    cross[layout.slots, layout.owner] = loadings
    corr = estimates.score_corr / np.sqrt(reliabilities * reliabilities[:, None])
    linalg.set_diagonal(corr, 1.0)
    estimates = replace(
        estimates,
        reliabilities=reliabilities,
        loadings=loadings,
        reported_weights=reported,
        cross_loadings=cross,
    )
    return _through_loadings(estimates, corr)


def _through_loadings(estimates: Estimates, corr: Floats) -> Estimates:
    """A construct's score shares errors with its components, so its loadings relate the two."""
    layout, loadings, cross = estimates.layout, estimates.loadings, estimates.cross_loadings.copy()
    for at, block in enumerate(layout.blocks):
        for slot, part in enumerate(block.parts, start=block.slots.start):
            corr[at, part] = corr[part, at] = loadings[slot]
            if block.reflective:
                items = layout.blocks[part].slots
                cross[items, at] = loadings[items] * loadings[slot]
    return with_correlations(replace(estimates, cross_loadings=cross), corr)
