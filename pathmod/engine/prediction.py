"""Scores and indicators predicted through the fitted equations. All are standardised."""

from collections.abc import Callable

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.engine.paths import total_effects
from pathmod.engine.pool import combine
from pathmod.engine.stack import Rows


def from_predecessors(estimates: Estimates, scores: Floats) -> Floats:
    """(G, B, n): each construct from its predecessors' own scores; 0 if it has none."""
    return combine(linalg.transpose(estimates.standard_paths), scores)


def from_exogenous(
    estimates: Estimates, values: Floats, training: Rows | None, scores: Floats | None = None
) -> Floats:
    """(G, B, n): each construct from the exogenous indicators in raw ``values`` alone.

    The ``training`` rows are needed only for a product of endogenous constructs. ``scores``
    saves computing those of ``values`` again.
    """
    if not estimates.layout.endogenous_products:
        scores = estimates.scores(values) if scores is None else scores
        return combine(_reduced_form(estimates), scores[estimates.layout.exogenous])
    assert training is not None
    # A product of predictions lacks the covariance of their errors, so it is centred anew.
    weights = training.weights()
    shares = weights / weights.sum(axis=1, keepdims=True)
    means = _carried_forward(estimates, training.values, lambda x: (x * shares).sum(axis=2))[1]
    return _carried_forward(estimates, values, lambda _: means)[0]


def _reduced_form(estimates: Estimates) -> Floats:
    """(G, exogenous, B)."""
    layout = estimates.layout
    return linalg.transpose(total_effects(estimates.standard_paths, layout)[layout.exogenous])


def _carried_forward(
    estimates: Estimates, values: Floats, centres_of: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """The predictions, and the centres (terms, B) that were taken off the predicted products."""
    layout, pool = estimates.layout, estimates.pool
    effects = _reduced_form(estimates)
    standardised = pool.standardised(values)
    scores = estimates.scores_of_slots(standardised[pool.variables])
    terms, centres = layout.endogenous_products, np.empty(0)
    scores[terms] = 0.0
    predicted = combine(effects, scores[layout.exogenous])
    # Such a product is formed from its factors' predictions, not from the answers.
    given = np.isin(pool.variables, np.flatnonzero(source_columns(estimates)))
    slots, products = (
        np.flatnonzero(layout.has_equation[layout.owner] & ~given),
        pool.derivations[-1],
    )
    known = products.left.shape[1]
    for _ in terms:  # one product may lead to a factor of the next
        expected = estimates.loadings[slots, :, None] * predicted[layout.owner[slots]]
        standardised[pool.variables[slots]] = expected
        standardised[known:] = products.standardised(standardised[:known])
        uncentred = estimates.scores_of_slots(standardised[pool.variables])[terms]
        centres = centres_of(uncentred)
        scores[terms] = uncentred - centres[:, :, None]
        predicted = combine(effects, scores[layout.exogenous])
    return predicted, centres


def entering_columns(estimates: Estimates) -> linalg.Bools:
    """(G, columns): those that each score is a weighted sum of; none for a product."""
    layout, variables = estimates.layout, estimates.pool.variables
    table = np.zeros((len(layout.blocks), len(estimates.pool.mean)), bool)
    direct = variables < table.shape[1]
    table[layout.owner[direct], variables[direct]] = True
    for index, block in enumerate(layout.blocks):
        table[index] |= table[list(block.parts)].any(axis=0)
    return table


def source_columns(estimates: Estimates) -> linalg.Bools:
    """Per column: it enters an exogenous score, whichever other block has it too."""
    return np.asarray(entering_columns(estimates)[estimates.layout.exogenous].any(axis=0))


def column_owners(estimates: Estimates) -> tuple[linalg.Ints, linalg.Ints]:
    """For each data column: its own slot, and the block of the path model that it measures."""
    layout, variables = estimates.layout, estimates.pool.variables
    first_order = layout.first_order_slots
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
        for slot, part in enumerate(block.parts, start=block.slots.start):
            if layout.blocks[part].mode == "fixed":
                through[part] = estimates.loadings[slot]
    slopes = estimates.loadings[slots] * through[layout.owner[slots]]
    return slopes[:, :, None] * scores[owners]


def column_weights(estimates: Estimates) -> Floats:
    """(G, columns, B): each score as a weighted sum of standardised columns; 0 for a product."""
    layout, pool = estimates.layout, estimates.pool
    columns = len(pool.mean)
    maps = np.zeros((len(layout.blocks), pool.variables.max() + 1, estimates.size))
    maps[layout.owner, pool.variables] = estimates.score_weights
    weights = maps[:, :columns].copy()
    if pool.has_scores:
        components = pool.derivations[0].left
        weights += linalg.matmul(maps[:, columns : columns + len(components)], components)
    return weights
