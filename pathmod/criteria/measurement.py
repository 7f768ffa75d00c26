"""Reliability and validity of the blocks. NaN marks what does not apply."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from pathmod.criteria.quality import block_means, is_scale
from pathmod.criteria.views import tabled
from pathmod.engine import consistent, linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats


class Blocks(Protocol):
    """All that alpha and HTMT need of a fit."""

    @property
    def layout(self) -> Layout: ...

    @property
    def corr(self) -> Floats: ...


def assessed(layout: Layout) -> linalg.Bools:
    """Per block: reliability and HTMT apply to it."""
    return layout.reflective | layout.conventions.assess_composites


def has_reliability(layout: Layout) -> linalg.Bools:
    """Per block: it is assessed, and not by the 1 of a lone indicator."""
    return assessed(layout) & (layout.sizes > 1)


def _assessed_only(values: Floats, layout: Layout) -> Floats:
    return np.where(assessed(layout)[:, None], values, np.nan)


def _block_totals(cells: Floats, layout: Layout) -> Floats:
    """(p, p, B) summed over each pair of blocks to (G, G, B)."""
    rows = np.array([cells[block.slots].sum(axis=0) for block in layout.blocks])
    return np.stack([rows[:, block.slots].sum(axis=1) for block in layout.blocks], axis=1)


def alpha(estimates: Blocks) -> Floats:
    """(G, B): Cronbach's, of the standardised indicators."""
    layout = estimates.layout
    totals = np.array([estimates.corr[b.slots, b.slots].sum(axis=(0, 1)) for b in layout.blocks])
    sizes = layout.sizes[:, None]
    with np.errstate(all="ignore"):
        values = np.where(sizes > 1, sizes / (sizes - 1) * (1 - sizes / totals), 1.0)
    return _assessed_only(values, layout)


def rho_a(estimates: Estimates) -> Floats:
    layout = estimates.layout
    if all_blocks := layout.conventions.assess_composites:
        layout = replace(layout, conventions=replace(layout.conventions, correct_composites=True))
    values = consistent.reliabilities(
        estimates.weights, estimates.corr, layout, estimates.unit_free_weights
    )
    if all_blocks:
        values[~layout.measured] = 1.0
    return _assessed_only(values, layout)


def _loadings(estimates: Estimates) -> Floats:
    """As reported, unless a product is its own lone indicator."""
    lone = estimates.layout.sizes[estimates.layout.owner, None] == 1
    return np.where(lone, estimates.loadings, estimates.reported_loadings)


def rho_c(estimates: Estimates) -> Floats:
    """(G, B): composite reliability, allowing for correlated errors."""
    layout, loadings = estimates.layout, _loadings(estimates)
    common = layout.block_sums(loadings) ** 2
    error = layout.block_sums(1 - loadings**2)
    for first, second in layout.correlated_errors:
        residual = estimates.corr[first, second] - loadings[first] * loadings[second]
        error[layout.owner[first]] += 2 * residual
    return _assessed_only(common / (common + error), layout)


def ave(estimates: Estimates) -> Floats:
    return _assessed_only(
        block_means(_loadings(estimates) ** 2, estimates.layout), estimates.layout
    )


RELIABILITIES = {"alpha": alpha, "rho_a": rho_a, "rho_c": rho_c, "ave": ave}


def comparable_pairs(layout: Layout) -> linalg.Bools:
    """(G, G): the pairs that have an HTMT."""
    if layout.conventions.assess_composites:
        return ~np.eye(len(layout.blocks), dtype=bool)
    return distinct_pairs(layout)


def distinct_pairs(layout: Layout) -> linalg.Bools:
    """(G, G): the pairs of assessed constructs that ought to be distinct."""
    measured = assessed(layout) & layout.measured
    pairs = np.outer(measured, measured) & ~np.eye(len(measured), dtype=bool)
    for index, block in enumerate(layout.blocks):
        pairs[index, list(block.parts)] = pairs[list(block.parts), index] = False
    return pairs


def htmt(estimates: Blocks, geometric: bool = False) -> Floats:
    """(G, G, B): the heterotrait-monotrait ratio of absolute correlations; geometric is HTMT2."""
    layout = estimates.layout
    sizes = layout.sizes
    cells = (np.outer(sizes, sizes) - np.diag(sizes))[:, :, None]
    with np.errstate(all="ignore"):
        strength = np.log(np.abs(estimates.corr)) if geometric else np.abs(estimates.corr)
        linalg.set_diagonal(strength, 0.0)
        means = _block_totals(strength, layout) / cells
        means = np.exp(means) if geometric else means
        within = np.sqrt(np.where(sizes[:, None] > 1, linalg.diagonal(means), 1.0))
        return np.where(
            comparable_pairs(layout)[:, :, None], means / within / within[:, None], np.nan
        )


def fornell_larcker(estimates: Estimates) -> Floats:
    power = 2 if estimates.layout.conventions.squared_correlations else 1
    table = tabled(estimates).construct_corr ** power
    linalg.set_diagonal(table, ave(estimates) ** (power / 2))
    return table


def inflation(corr: Floats) -> Floats:
    """(k, B): each variable's VIF among the others; infinite if it depends on them."""
    values = linalg.diagonal(linalg.inverse(corr)).copy()
    singular = np.flatnonzero(np.isnan(values).any(axis=0))
    if len(singular):
        roots, vectors = linalg.eigh(corr[:, :, singular])
        null = np.abs(roots) < 1e-9
        values[:, singular] = linalg.matvec(vectors**2, 1 / np.where(null, np.inf, roots))
        values[:, singular] += np.where(
            linalg.matvec(vectors**2, null.astype(float)) > 1e-9, np.inf, 0
        )
    return values


def outer_vif(estimates: Estimates) -> Floats:
    """(p, B)."""
    blocks = estimates.layout.blocks
    return np.concatenate([inflation(estimates.corr[b.slots, b.slots]) for b in blocks])


def leading_components(estimates: Estimates) -> tuple[Floats, Floats]:
    """Each block's two largest eigenvalues (2, G, B), and loadings on the first (p, B)."""
    layout = estimates.layout
    roots = np.full((2, len(layout.blocks), estimates.size), np.nan)
    loadings = np.ones(estimates.loadings.shape)
    for index in np.flatnonzero(layout.sizes > 1):
        slots = layout.blocks[index].slots
        values, vectors = linalg.eigh(estimates.corr[slots, slots])
        roots[:, index] = values[:2]
        loadings[slots] = vectors[:, 0] * np.sqrt(values[0])
    return roots, loadings


def scales_only(values: Floats, layout: Layout) -> Floats:
    return np.where((is_scale(layout) | has_reliability(layout))[:, None], values, np.nan)
