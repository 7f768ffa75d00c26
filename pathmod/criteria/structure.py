"""Indices of the structural equations. Tables run from row to column, NaN without a path."""

import numpy as np

from pathmod.criteria.measurement import inflation
from pathmod.criteria.views import tabled
from pathmod.engine import linalg
from pathmod.engine.constraints import constrain
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout, PathRule
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.paths import explained_share


def has_f_squared(layout: Layout) -> Bools:
    """(G, G): the paths of least squares that could be dropped alone."""
    applies = layout.arrows & layout.ordinary
    for rule in layout.rules:
        applies[:, rule.target] = layout.arrows[:, rule.target]
    for rule in layout.rules:
        applies[rule.source, rule.target] = rule.value is None and rule.label is None
    return np.asarray(applies)


def inner_vif(estimates: Estimates) -> Floats:
    return _among_predictors(tabled(estimates))


def _among_predictors(estimates: Estimates) -> Floats:
    corr = estimates.construct_corr
    table = np.full(corr.shape, np.nan)
    for target in estimates.layout.endogenous:
        sources = estimates.layout.predecessors[target]
        table[sources, target] = inflation(linalg.submatrix(corr, sources, sources))
    return table


def _r_squared_of_correlations(estimates: Estimates) -> Floats:
    """With ranks or ``pairwise``, semPLS's R² does not come from the paths' own correlations."""
    return explained_share(estimates.standard_paths, estimates.construct_corr)


def f_squared(estimates: Estimates) -> Floats:
    """The loss in R² without a predictor, over 1 - R². A term's dummies go together."""
    layout, applies = estimates.layout, has_f_squared(estimates.layout)
    with np.errstate(all="ignore"):
        explained = _r_squared_of_correlations(estimates)
        losses = estimates.standard_paths**2 / _among_predictors(estimates)
        shared = np.bincount(layout.terms, minlength=len(applies)) > 1
        first = layout.terms == np.arange(len(applies))
        refitted = applies & (shared[:, None] | first[:, None] & ~layout.ordinary)
        for term, target in np.argwhere(refitted).tolist():
            without = _r_squared_without(estimates, layout.terms == term, target)
            losses[layout.terms == term, target] = explained[target] - without
        return np.where(applies[:, :, None], losses / (1 - explained), np.nan)


def _r_squared_without(estimates: Estimates, dropped: Bools, target: int) -> Floats:
    """With the other constraints in place."""
    layout, corr = estimates.layout, estimates.construct_corr
    rules = [*layout.rules, *(PathRule(int(x), target, 0.0) for x in np.flatnonzero(dropped))]
    paths = np.zeros(corr.shape)
    constrain(paths, corr, layout, rules, estimates.units)
    own = paths[:, target]
    return linalg.dot(own, 2 * corr[:, target] - linalg.matvec(corr, own))


def r_squared_contributions(estimates: Estimates) -> Floats:
    """Each predictor's share of R². The shares sum to 1 and can be negative."""
    applies = estimates.layout.arrows.copy()
    applies[:, estimates.layout.restricted] = False

    with np.errstate(all="ignore"):
        shares = estimates.standard_paths * estimates.construct_corr
        shares /= _r_squared_of_correlations(estimates)
    return np.where(applies[:, :, None], shares, np.nan)


def information_criteria(estimates: Estimates) -> tuple[Floats, Floats]:
    """AIC and BIC of each equation, (G, B)."""
    n, parameters = estimates.stack.n, estimates.layout.free_paths[:, None] + 1
    with np.errstate(all="ignore"):
        misfit = n * np.log((1 - tabled(estimates).r_squared) * (n - 1) / n)
    misfit[[x.target for x in estimates.layout.instruments]] = np.nan  # least squares would win
    return misfit + 2 * parameters, misfit + parameters * np.log(n)


def path_chi_square(estimates: Estimates) -> tuple[Floats, int]:
    """The likelihood-ratio statistic (B,) of a recursive model on the scores, and its df."""
    layout, corr = estimates.layout, estimates.construct_corr

    def log_det(blocks: linalg.Ints) -> Floats:
        lower = linalg.cholesky(linalg.submatrix(corr, blocks, blocks))
        return np.asarray(2 * np.log(linalg.diagonal(lower)).sum(axis=0))

    unexplained = np.log(1 - estimates.r_squared[layout.endogenous]).sum(axis=0)
    misfit = log_det(layout.exogenous) + unexplained - log_det(layout.structural)
    return (estimates.stack.n - 1) * misfit, absent_paths(layout)


def absent_paths(layout: Layout) -> int:
    """The pairs of constructs that neither a path nor their being exogenous lets correlate."""
    pairs = [len(x) * (len(x) - 1) // 2 for x in (layout.structural, layout.exogenous)]
    return pairs[0] - pairs[1] - int(layout.arrows.sum())
