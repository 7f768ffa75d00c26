"""A categorical predictor: one Mode B block for the weights, and its dummies for the paths."""

from dataclasses import replace

import numpy as np

from pathmod.engine.failures import Cause, Failures
from pathmod.engine.iteration import Solution, iterate
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.engine.settings import Settings
from pathmod.engine.stack import Stack


def iterate_joined(stack: Stack, layout: Layout, settings: Settings, start: Floats) -> Solution:
    """``iterate``, with a result that does not depend on the reference categories."""
    if layout.joined is layout:
        return iterate(stack, layout, settings, start)
    solution = iterate(stack, layout.joined, settings, start)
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
