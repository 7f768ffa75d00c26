"""A categorical predictor: one Mode B block for the weights, and its dummies for the paths."""

from dataclasses import replace

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.iteration import Solution, iterate
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.engine.settings import NOISE, Settings
from pathmod.engine.stack import Stack


def neutral_start(stack: Stack, layout: Layout, start: Floats) -> Floats:
    """Equal weights on dummies favour the reference, so these start from their first outcome."""
    start, joined = start.copy(), layout.joined
    for block, outcomes in zip(joined.blocks, joined.arrows, strict=True):
        own = block.slots
        if layout.dummies[layout.owner[own.start]] and block.size > 1 and outcomes.any():
            other = joined.blocks[outcomes.argmax()].slots
            targets = linalg.matvec(stack.corr[own, other], start[other])
            weights = linalg.solve(stack.corr[own, own], targets[:, None])[:, 0]
            replaced = (start[own] == 1).all(axis=0) & (np.abs(weights).max(axis=0) > NOISE)
            start[own] = np.where(replaced, weights, start[own])
    return start


def iterate_joined(stack: Stack, layout: Layout, settings: Settings, start: Floats) -> Solution:
    """``iterate``, with a result that does not depend on the reference categories."""
    if layout.joined is layout:
        return iterate(stack, layout, settings, start)
    solution = iterate(stack, layout.joined, settings, neutral_start(stack, layout, start))
    firsts, joined = np.unique(layout.terms, return_inverse=True)
    slots = np.flatnonzero(layout.dummies[layout.owner])
    inner = solution.inner[joined[:, None], joined]
    inner[layout.dummies] *= solution.weights[slots, None]

    def as_dummies(weights: Floats) -> Floats:
        weights = weights.copy()
        weights[slots] = 1.0
        return weights

    failures = solution.failures.renumbered(firsts)
    singular = failures.cause == Cause.SINGULAR_BLOCK.value
    lacking = singular & layout.dummies[np.where(singular, failures.culprit, 0)]
    return replace(
        solution,
        weights=as_dummies(solution.weights),
        inner=inner,
        failures=Failures(np.where(lacking, Cause.NO_REFERENCE, failures.cause), failures.culprit),
        history=tuple(map(as_dummies, solution.history)),
    )
