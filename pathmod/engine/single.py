"""The iteration for a stack of one matrix, in plain matrix products.

One fit is mostly NumPy's overhead per call, and this takes a third of the calls. It knows only
the usual course: at anything else it gives up, and the general driver names the cause.
"""

import numpy as np

from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.engine.modes import updates
from pathmod.engine.moments import Moments, MomentSource
from pathmod.engine.paths import regress_one
from pathmod.engine.settings import NO_VARIANCE, NOISE, Settings
from pathmod.engine.stack import Stack


def iterate_one(
    stack: Stack, layout: Layout, settings: Settings, start: Floats
) -> tuple[Floats, Floats] | None:
    """The weights from the start on (passes + 1, p), and the last inner weights."""
    usual = settings.scaled and not settings.sum1 and settings.algorithm == "lohmoller"
    if not (usual and start.shape[1] == 1 and type(stack) is Moments and stack.failures.ok[0]):
        return None
    corr, membership, owner = stack.corr[:, :, 0], layout.membership, layout.owner
    links, own_cells = layout.linked[:, :, 0], owner * len(owner) + layout.slots
    same_block = membership.take(owner, axis=0)
    within = corr * same_block
    by_mode = updates(MomentSource(stack.corr, layout), layout)
    lone, kept = layout.lone, layout.kept_slots
    weights, inner, history = start[:, 0], links, []
    for _ in range(settings.maxit + 1):
        weights = weights / np.sqrt((within.dot(weights) * weights).dot(same_block))
        history.append(weights)
        if len(history) > 1 and not _moving(history[-2], weights, settings):
            found = np.array(history)
            # A score without variance has huge weights, and NaN fails the test too.
            sound = NO_VARIANCE * (found * found).dot(same_block).max() < 1
            return (found, inner) if sound else None
        table = membership * weights
        cross = table.dot(corr)
        cov = cross.dot(table.T)
        inner = cov * links
        if settings.scheme == "centroid":
            np.sign(inner, out=inner)
        elif settings.scheme == "path" and not regress_one(cov, layout, out=inner):
            return None
        weights = inner.T.dot(cross).take(own_cells)
        for slots, update in by_mode:
            weights[slots] = update(weights[slots, None])[:, 0]
        weights[lone] = 1.0
        if len(kept):
            weights[kept] = history[-1][kept]
    return None


def _moving(old: Floats, new: Floats, settings: Settings) -> bool:
    change = np.abs(new - old)
    if settings.criterion == "square":
        return bool(change.max() ** 2 >= settings.tol)
    return bool(np.count_nonzero(change >= np.maximum(settings.tol * np.abs(new), NOISE)))
