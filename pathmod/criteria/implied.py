"""The correlations that a fitted model implies."""

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Instrumented
from pathmod.engine.linalg import Floats
from pathmod.engine.paths import total_effects


def construct_correlations(estimates: Estimates, saturated: bool = False) -> Floats:
    """(G, G, B). The constructs on one loop correlate freely."""
    if saturated:
        return estimates.construct_corr.copy()
    if estimates.layout.conventions.implied == "one_minus_r2":
        return _with_estimated_disturbances(estimates)
    return _with_unit_variances(estimates)


def _with_estimated_disturbances(estimates: Estimates) -> Floats:
    """The variances that result are not 1 unless the model fits; they are overwritten."""
    layout = estimates.layout
    free = np.outer(~layout.has_equation, ~layout.has_equation)
    for group in (*layout.causal_groups, *layout.correlated_blocks):
        free[np.ix_(group, group)] = True
    for target, suspects, _ in layout.instruments:
        free[target, list(suspects)] = free[list(suspects), target] = True
    sources = disturbance_covariances(estimates) * free[:, :, None]
    spread = total_effects(estimates.standard_paths, layout) + linalg.identity(len(free))
    implied = linalg.matmul(linalg.transpose(spread), linalg.matmul(sources, spread))
    linalg.set_diagonal(implied, 1.0)
    return implied


def _with_unit_variances(estimates: Estimates) -> Floats:
    layout, observed, paths = estimates.layout, estimates.construct_corr, estimates.standard_paths
    implied = observed.copy()
    earlier = np.flatnonzero(~layout.has_equation)
    for group in layout.causal_groups:
        members = np.array(group)
        sources = np.setdiff1d(np.flatnonzero(layout.arrows[:, members].any(axis=1)), members)
        if not layout.arrows[:, members].any():
            continue
        inflow = linalg.transpose(linalg.submatrix(paths, sources, members))
        block = linalg.matmul(inflow, linalg.submatrix(implied, sources, earlier))
        if len(group) > 1:
            within = linalg.transpose(linalg.submatrix(paths, members, members))
            block = linalg.solve(linalg.identity(len(group)) - within, block)
        for equation in (x for x in layout.instruments if x.target in group):
            block = block + _through_disturbances(estimates, equation)[earlier]
        implied[members[:, None], earlier] = block
        implied[earlier[:, None], members] = linalg.transpose(block)
        for first, second in layout.correlated_blocks:
            implied[first, second] = implied[second, first] = observed[first, second]
        earlier = np.concatenate([earlier, members])
    return implied


def _through_disturbances(estimates: Estimates, equation: Instrumented) -> Floats:
    """(G, B): covariances with a disturbance that shares some with those of its suspects."""
    suspects, layout = list(equation.suspects), estimates.layout
    spread = total_effects(estimates.standard_paths, layout) + linalg.identity(len(layout.blocks))
    return linalg.dot(
        spread[suspects], disturbance_covariances(estimates)[suspects, equation.target, None]
    )


def with_components(estimates: Estimates, constructs: Floats) -> Floats:
    """(G, G, B): ``constructs``, with what they imply for the components of a second stage."""
    layout = estimates.layout
    among_slots = indicator_correlations(estimates, constructs)
    top, through = np.arange(len(layout.blocks)), np.ones(estimates.r_squared.shape)
    nested = [(at, block) for at, block in enumerate(layout.blocks) if block.parts]
    for index, block in nested:
        top[list(block.parts)], through[list(block.parts)] = index, estimates.loadings[block.slots]
    implied = linalg.submatrix(constructs, top, top) * through * through[:, None]
    for _, block in nested:
        implied[np.ix_(block.parts, block.parts)] = among_slots[block.slots, block.slots]
    return implied


def indicator_correlations(estimates: Estimates, constructs: Floats) -> Floats:
    """(p, p, B), given the implied construct correlations."""
    layout, loadings = estimates.layout, estimates.loadings
    if layout.conventions.correct_composites:  # their loadings are on the score, not the construct
        shrink = np.where(layout.reflective[:, None], 1.0, np.sqrt(estimates.reliabilities))
        loadings = loadings * shrink[layout.owner]
    implied = linalg.submatrix(constructs, layout.owner, layout.owner)
    implied *= loadings
    implied *= loadings[:, None]
    for block in layout.blocks:
        if not block.reflective:
            implied[block.slots, block.slots] = estimates.corr[block.slots, block.slots]
    for first, second in layout.correlated_errors:
        implied[first, second] = implied[second, first] = estimates.corr[first, second]
    linalg.set_diagonal(implied, 1.0)
    return implied


def disturbance_covariances(estimates: Estimates) -> Floats:
    """(G, G, B): (I - B)' P (I - B)."""
    rest = linalg.identity(len(estimates.layout.blocks)) - estimates.standard_paths
    return linalg.matmul(linalg.transpose(rest), linalg.matmul(estimates.construct_corr, rest))


def reduced_form_r_squared(estimates: Estimates, shrunk: bool = False) -> Floats:
    """(G, B): the variance that the exogenous constructs explain through all routes.

    It is NaN after a product of endogenous constructs, which has no linear reduced form.
    """
    layout = estimates.layout
    total = total_effects(estimates.standard_paths, layout)
    effects, nonlinear = total[layout.exogenous], total[layout.endogenous_products].any(axis=0)
    among = linalg.submatrix(estimates.construct_corr, layout.exogenous, layout.exogenous)
    explained = spread = linalg.dot(effects, linalg.matmul(among, effects))
    # After a constraint or shrinkage the residual correlates with the prediction, as for R² itself.
    for target in layout.endogenous if shrunk else {x.target for x in layout.rules}:
        after = total[target] != 0
        after[target] = True
        shared = linalg.dot(effects, estimates.construct_corr[layout.exogenous])
        explained = np.where(after, 2 * shared - spread, explained)
    return np.where(nonlinear, np.nan, explained)
