"""The structural equations, from construct correlations (G, G, B). Paths run row to column."""

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.constraints import constrain
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints

_MOST_JOINT_PATHS = 48
_ARBITRARY = np.sin(np.arange(1.0, 1 + 2 * _MOST_JOINT_PATHS) ** 2).reshape(-1, 2)


def regress(corr: Floats, predictors: Ints, targets: Ints) -> Floats:
    """Least squares for E equations at once: predictors (k, E) give coefficients (k, E, B)."""
    among = corr[predictors[:, None], predictors]
    return linalg.solve(among, corr[predictors, targets][:, None])[:, 0]


def regress_one(corr: Floats, layout: Layout, out: Floats) -> bool:
    """All equations of one matrix (G, G) in one call; False if that does not suit them."""
    if not 0 < len(layout.paths[0]) <= _MOST_JOINT_PATHS:
        return False
    among, together, places = layout.joint_equations
    # Beside the paths, solve for arbitrary numbers, which a singular system blows up.
    sides = _ARBITRARY[: len(places)].copy()
    sides[:, 0] = corr.take(places)
    try:
        solved = np.linalg.solve(corr.take(among) * together, sides)
    except np.linalg.LinAlgError:
        return False
    if regular := bool(np.vdot(solved, solved) < linalg.CLEARLY_REGULAR):
        out.put(places, solved[:, 0])
    return regular


def two_stage_least_squares(
    corr: Floats, predictors: Ints, target: int, instruments: Ints
) -> Floats:
    first_stage = linalg.solve(
        linalg.submatrix(corr, instruments, instruments),
        linalg.submatrix(corr, instruments, predictors),
    )
    hat = linalg.transpose(first_stage)
    among = linalg.matmul(hat, linalg.submatrix(corr, instruments, predictors))
    among[:, :, (np.abs(linalg.diagonal(among)) < linalg.SINGULAR).any(axis=0)] = np.nan
    return linalg.solve(among, linalg.matvec(hat, corr[instruments, target])[:, None])[:, 0]


def estimate_paths(corr: Floats, layout: Layout, units: Floats | None = None) -> Floats:
    """Least squares, unless the layout asks for PLS regression, instruments or constraints.

    Constraints on a product or a dummy need its ``units`` (G, B).
    """
    paths = np.zeros(corr.shape)
    if corr.shape[2] != 1 or not regress_one(corr[:, :, 0], layout, out=paths):
        for predictors, targets in layout.equations:
            paths[predictors, targets] = regress(corr, predictors, targets)
    for target, block in enumerate(layout.blocks):
        if block.path_components:
            sources = layout.predecessors[target]
            among = linalg.submatrix(corr, sources, sources)
            slopes = linalg.pls_regression(among, corr[sources, target], block.path_components)
            paths[sources, target] = slopes
    for target, _, instruments in layout.instrumented:
        sources = layout.predecessors[target]
        paths[sources, target] = two_stage_least_squares(
            corr, sources, target, np.array(instruments)
        )
    if layout.rules:
        units = np.ones(corr.shape[1:]) if units is None else units
        constrain(paths, corr, layout, layout.rules, units)
    return paths


def explained_share(paths: Floats, corr: Floats) -> Floats:
    """(G, B): one minus each disturbance's variance, which is R² however the paths were found."""
    return linalg.dot(paths, 2 * corr - linalg.matmul(corr, paths))


def total_effects(paths: Floats, layout: Layout) -> Floats:
    """inv(I - B) - I, built in causal order so that an absent effect is exactly zero."""
    total = paths.copy()
    for group in layout.causal_groups:
        members = np.array(group)
        for target in group:
            outside = layout.predecessors[target]
            if len(group) > 1:
                outside = np.setdiff1d(outside, members)
            total[:, target] += linalg.matvec(total[:, outside], paths[outside, target])
        if len(group) > 1:
            within = linalg.identity(len(group)) - linalg.submatrix(paths, members, members)
            total[:, members] = linalg.matmul(total[:, members], linalg.inverse(within))
    return total


def unidentified(layout: Layout) -> list[int]:
    """The blocks on a loop whose equation fails the rank condition whatever the data."""
    if not layout.on_loop:
        return []
    # Arbitrary coefficients have the generic rank; fixed ones keep the verdict repeatable.
    arbitrary = np.random.default_rng(0).uniform(0.5, 1.0, layout.arrows.shape) * layout.arrows
    arbitrary *= 0.9 / np.maximum(layout.arrows.sum(axis=0), 1)
    reduced_form = np.linalg.inv(np.eye(len(arbitrary)) - arbitrary)[layout.exogenous]
    return [
        target
        for target in layout.on_loop
        if not len(reduced_form)
        or np.linalg.matrix_rank(reduced_form[:, layout.predecessors[target]], tol=1e-12)
        < len(layout.predecessors[target])
    ]
