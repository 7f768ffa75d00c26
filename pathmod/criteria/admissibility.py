"""Whether estimates could come from any population at all."""

from dataclasses import replace

import numpy as np

from pathmod.criteria import implied
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments

SLACK = 1e-8

CHECKS = (
    "converged",
    "loadings_within_1",
    "construct_correlations_psd",
    "reliabilities_within_1",
    "implied_correlations_psd",
)


def checks(estimates: Estimates) -> Bools:
    """(5, B), in the order of ``CHECKS``; true is passed."""
    passed = _direct_checks(estimates)
    return np.array(
        [*passed, _implied_is_semidefinite(estimates, passed[1], np.ones_like(passed[1]))]
    )


def admissible(estimates: Estimates) -> Bools:
    """(B,): every check passed. Cheaper than ``checks``, as it stops at a member's first fault."""
    passed = _direct_checks(estimates)
    so_far = np.asarray(passed.all(axis=0))
    return so_far & _implied_is_semidefinite(estimates, passed[1], so_far)


def levels(estimates: Estimates) -> list[Ints]:
    """The blocks whose correlations are estimated together, those of the path model first."""
    layout = estimates.layout
    if not len(layout.components) or (estimates.reliabilities == 1).all():
        return [np.arange(len(layout.blocks))]
    return [layout.structural, np.unique(layout.owner[layout.first_order_slots])]


def _is_semidefinite(matrix: Floats, among: Ints) -> Bools:
    some = matrix if len(among) == len(matrix) else linalg.submatrix(matrix, among, among)
    return linalg.is_semidefinite(some, SLACK)


def _direct_checks(estimates: Estimates) -> Bools:
    return np.array(
        [
            estimates.ok,
            (np.abs(estimates.loadings) <= 1 + SLACK).all(axis=0),
            np.all(
                [_is_semidefinite(estimates.construct_corr, x) for x in levels(estimates)], axis=0
            ),
            (estimates.reliabilities <= 1 + SLACK).all(axis=0),
        ]
    )


def _implied_is_semidefinite(estimates: Estimates, proper_loadings: Bools, wanted: Bools) -> Bools:
    layout, members = estimates.layout, np.flatnonzero(wanted)
    structure = replace(
        estimates,
        construct_corr=estimates.construct_corr.take(members, axis=2),
        standard_paths=estimates.standard_paths.take(members, axis=2),
    )
    constructs, passed = implied.construct_correlations(structure), np.zeros_like(wanted)
    undecided, blocks = np.ones_like(wanted), levels(estimates)[0]
    if not (layout.correlated_errors or estimates.stack.may_cycle):
        small = _with_score_errors(constructs, estimates.loadings.take(members, axis=1), layout)
        passed[members] = proper_loadings[members] & _is_semidefinite(small, blocks)
        exact = isinstance(estimates.stack, Moments) and not layout.conventions.correct_composites
        undecided = ~proper_loadings if exact else ~passed
    if len(doubtful := np.flatnonzero(undecided[members])):
        some = estimates.take(members[doubtful])
        matrix = implied.indicator_correlations(some, constructs[..., doubtful])
        passed[members[doubtful]] = _is_semidefinite(
            matrix, np.flatnonzero(np.isin(layout.owner, blocks))
        )
    return passed


def _with_score_errors(constructs: Floats, loadings: Floats, layout: Layout) -> Floats:
    """Plus the error variance of each factor's best score, on the diagonal.

    With proper loadings, the indicators' far larger matrix is semidefinite just if this one is.
    """
    with np.errstate(all="ignore"):
        squares = np.minimum(loadings**2, 1)
        errors = layout.reflective[:, None] / layout.block_sums(squares / (1 - squares))
    result = constructs.copy()
    linalg.set_diagonal(result, 1 + errors)
    return result
