"""Distances between the observed and the implied indicator correlations."""

from itertools import combinations

import numpy as np

from pathmod.criteria import implied
from pathmod.criteria.views import modelled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints

DISTANCES = ("srmr", "d_l", "d_g", "d_ml")


def modelled_slots(layout: Layout, of_columns: bool = False) -> Ints:
    """Those of the last stage, which has components' scores in place of their columns; or these."""
    if of_columns:
        return layout.first_order_slots
    return np.flatnonzero(np.isin(layout.owner, layout.structural))


def observed_and_implied(
    estimates: Estimates, saturated: bool, of_columns: bool = False
) -> tuple[Floats, Floats]:
    estimates = modelled(estimates)
    constructs = implied.construct_correlations(estimates, saturated)
    if of_columns and len(estimates.layout.components):
        constructs = implied.with_components(estimates, constructs)
    observed, expected = estimates.corr, implied.indicator_correlations(estimates, constructs)
    slots = modelled_slots(estimates.layout, of_columns)
    if len(slots) == len(observed):
        return observed, expected
    return linalg.submatrix(observed, slots, slots), linalg.submatrix(expected, slots, slots)


def least_squares_distances(observed: Floats, expected: Floats) -> dict[str, Floats]:
    size = len(observed)
    d_l = ((observed - expected) ** 2).sum(axis=(0, 1)) / 2
    return {"srmr": np.sqrt(d_l / (size * (size + 1) / 2)), "d_l": d_l}


def distances(estimates: Estimates, saturated: bool, of_columns: bool = False) -> dict[str, Floats]:
    """Each (B,). ``d_g``, ``d_ml`` and ``nfi`` are NaN unless both are positive definite."""
    observed, expected = observed_and_implied(estimates, saturated, of_columns)
    return between(observed, expected, estimates.layout.conventions.log_base)


def between(observed: Floats, expected: Floats, log_base: str | int) -> dict[str, Floats]:
    unit = np.log(10) if log_base == 10 else 1.0
    with np.errstate(all="ignore"):
        lower = linalg.cholesky(observed)
        whiten = linalg.inverse(lower)
        relative = linalg.matmul(linalg.matmul(whiten, expected), linalg.transpose(whiten))
        roots = linalg.eigenvalues(relative)
        logs = np.log(np.where(roots > linalg.SINGULAR, roots, np.nan))
        d_ml = (1 / roots + logs - 1).sum(axis=0)
        independence = -2 * np.log(linalg.diagonal(lower)).sum(axis=0)
        d_g = (logs**2).sum(axis=0) / 2 / unit**2
        by_roots = {"d_g": d_g, "d_ml": d_ml, "nfi": 1 - d_ml / independence}
    return least_squares_distances(observed, expected) | by_roots


def degrees_of_freedom(estimates: Estimates, saturated: bool, of_columns: bool = False) -> int:
    layout = modelled(estimates).layout
    blocks = [layout.blocks[index] for index in layout.structural]
    slots = modelled_slots(layout, of_columns)
    free = sum(first in slots for first, _ in layout.correlated_errors)
    for block in layout.blocks if of_columns else blocks:
        if block.size > 1:
            distinct = len(set(block.ties)) or block.size
            weights = 0 if block.mode in ("unit", "pca") or block.given else distinct - 1
            within = weights + block.size * (block.size - 1) // 2
            free += block.size if block.reflective else within
    if saturated:
        free += len(blocks) * (len(blocks) - 1) // 2
    else:
        groups = [tuple(layout.exogenous.tolist()), *layout.causal_groups]
        pairs = {frozenset(pair) for group in groups for pair in combinations(group, 2)}
        free += int(layout.arrows.sum()) + len(
            pairs | set(map(frozenset, layout.correlated_blocks))
        )
        free += sum(len(x.suspects) for x in layout.instruments) - layout.path_restrictions
    return len(slots) * (len(slots) - 1) // 2 - free


def fit_indices(estimates: Estimates) -> dict[str, Floats]:
    """Each (B,), for the estimated model and, with the suffix, for the saturated one."""
    indices: dict[str, Floats] = {}
    for saturated, suffix in ((False, ""), (True, "_saturated")):
        values = distances(estimates, saturated)
        values["chi_square"] = (estimates.stack.n - 1) * values["d_ml"]
        values["df"] = np.full(estimates.size, degrees_of_freedom(estimates, saturated), float)
        indices |= {name + suffix: value for name, value in values.items()}
    return indices
