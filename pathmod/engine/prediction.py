"""Scores and indicators predicted through the fitted equations. All are standardised."""

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.engine.paths import total_effects
from pathmod.engine.pool import combine


def from_predecessors(estimates: Estimates, scores: Floats) -> Floats:
    """(G, B, n): each construct from its predecessors' own scores; 0 if it has none."""
    return combine(linalg.transpose(estimates.standard_paths), scores)


def from_exogenous(estimates: Estimates, values: Floats) -> Floats:
    """(G, B, n): each construct from the exogenous indicators in raw ``values`` alone."""
    layout, pool = estimates.layout, estimates.pool
    effects = linalg.transpose(total_effects(estimates.standard_paths, layout)[layout.exogenous])
    standardised = pool.standardised(values)
    scores = estimates.scores_of_slots(standardised[pool.variables])
    inner = set(layout.endogenous.tolist())
    terms = [at for at, block in enumerate(layout.blocks) if inner.intersection(block.factors)]
    scores[terms] = 0.0
    predicted = combine(effects, scores[layout.exogenous])
    # A product of endogenous constructs is formed from their predictions, not from the answers.
    slots = np.flatnonzero(np.isin(layout.owner, layout.endogenous))
    for _ in terms:
        products = pool.derivations[-1]
        known = products.left.shape[1]
        expected = estimates.loadings[slots, :, None] * predicted[layout.owner[slots]]
        standardised[pool.variables[slots]] = expected
        standardised[known:] = products.standardised(standardised[:known])
        scores[terms] = estimates.scores_of_slots(standardised[pool.variables])[terms]
        predicted = combine(effects, scores[layout.exogenous])
    return predicted


def column_owners(estimates: Estimates) -> tuple[linalg.Ints, linalg.Ints]:
    """For each data column: its own slot, and the block of the path model that it measures."""
    layout, variables = estimates.layout, estimates.pool.variables
    first_order = np.flatnonzero([not layout.blocks[block].parts for block in layout.owner])
    slots = first_order[np.argsort(variables[first_order])][: len(estimates.pool.mean)]
    top = np.arange(len(layout.blocks))
    for index, block in enumerate(layout.blocks):
        top[[part for part in block.parts if layout.blocks[part].mode == "fixed"]] = index
    return slots, top[layout.owner[slots]]


def indicators(estimates: Estimates, scores: Floats) -> Floats:
    """(columns, B, n): each from its block's score, through a component if there is one."""
    layout = estimates.layout
    slots, owners = column_owners(estimates)
    through = np.ones(estimates.r_squared.shape)
    for block in layout.blocks:
        if block.parts and layout.blocks[block.parts[0]].mode == "fixed":
            through[list(block.parts)] = estimates.loadings[block.slots]
    slopes = estimates.loadings[slots] * through[layout.owner[slots]]
    return slopes[:, :, None] * scores[owners]


def column_weights(estimates: Estimates) -> Floats:
    """(G, columns, B): each score as a weighted sum of standardised columns; 0 for a product."""
    layout, pool = estimates.layout, estimates.pool
    columns = len(pool.mean)
    maps = np.zeros((len(layout.blocks), pool.variables.max() + 1, estimates.size))
    maps[layout.owner, pool.variables] = estimates.weights
    weights = maps[:, :columns].copy()
    if pool.derivations and pool.derivations[0].right is None:
        components = pool.derivations[0].left
        weights += linalg.matmul(maps[:, columns : columns + len(components)], components)
    return weights
