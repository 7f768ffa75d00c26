"""Which variables are linearly dependent, and which of them to remove."""

from collections.abc import Sequence

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Cause
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.products import complete_moments
from pathmod.engine.stack import Rows
from pathmod.errors import EstimationError, counted, listing
from pathmod.fitting.labels import Labels


def dependent(corr: Floats, names: Sequence[str]) -> list[str]:
    """The variables that take part in an exact linear relation; ``corr`` is (k, k, 1)."""
    roots, vectors = linalg.eigh(corr)
    weight = (vectors[:, roots[:, 0] < 1e-8, 0] ** 2).sum(axis=1)
    return [name for name, share in zip(names, weight, strict=True) if share > 1e-8]


def removal(corr: Floats, names: Sequence[str]) -> str:
    """Advice on which to remove: those that add nothing to the ones before them."""
    left, redundant = corr[:, :, 0].copy(), []
    for at, name in enumerate(names):
        if left[at, at] < 1e-7:
            redundant.append(name)
        else:
            left -= np.outer(left[at], left[at]) / left[at, at]
    if len(redundant) > 1:
        return f"Remove {len(redundant):,} of them, such as {listing(redundant)}"
    return f"Remove one of them, such as {redundant[0]!r}" if redundant else "Remove one of them"


def in_equation(estimates: Estimates, target: int, labels: Labels, scheme: str) -> str:
    """The scores are taken from the last pass that still had them."""
    stage = next(
        x for x in (*estimates.earlier, estimates) if x.failures.cause[0] == Cause.COLLINEAR
    )
    layout, names = stage.layout, list(labels.constructs)
    if not len(layout.components):  # a first stage lacks the higher-order constructs
        names = [x for x, block in zip(names, labels.layout.blocks, strict=True) if not block.parts]
    sources = layout.predecessors[names.index(labels.constructs[target])]
    corr = linalg.submatrix(stage.construct_corr, sources, sources)
    if not np.isfinite(corr).all():
        weights = next(x for x in reversed(stage.history) if np.isfinite(x).all())
        corr = linalg.submatrix(
            stage.stack.source(layout, True).scores(weights).corr, sources, sources
        )
    return _on_predictors(corr, sources, layout, names, int(estimates.stack.n[0]), scheme)


def _on_predictors(
    corr: Floats, sources: Ints, layout: Layout, names: Sequence[str], rows: int, scheme: str
) -> str:
    predictors = [names[source] for source in sources]
    # A main effect cannot go while its interaction stays, so those come first.
    needed = [factor for source in sources for factor in layout.blocks[source].factors]
    order = np.argsort(~np.isin(sources, needed), kind="stable")
    advice = removal(linalg.submatrix(corr, order, order), [predictors[at] for at in order])
    # The path scheme solves the same equation in every pass, and GSCA has no such option.
    other = ", or pass structural=('pls', 1)" * (scheme in ("centroid", "factorial"))
    return (
        f"With {counted(rows, 'row')}, the effects of "
        f"{listing(dependent(corr, predictors) or predictors)} cannot be told apart. "
        f"{advice}{other * (not layout.on_loop)}."
    )


def in_block(estimates: Estimates, index: int, labels: Labels) -> str:
    block, rows = estimates.layout.blocks[index], int(estimates.stack.n[0])
    if (count := sum(block.formative)) >= rows:
        return (
            f"Mode B needs more rows than indicators, but has {rows} rows for {count} indicators. "
            f"Keep fewer, or {_in_mode_a(labels.constructs[index])}."
        )
    slots = estimates.layout.slots[block.slots][list(block.formative)]
    corr = linalg.submatrix(estimates.corr, slots, slots)
    if linalg.eigenvalues(corr)[-1, 0] < -1e-8:
        return "Their correlations are not positive definite. Use another missing= treatment."
    return _on_indicators(corr, [labels.slots[slot] for slot in slots], labels.constructs[index])


def _in_mode_a(construct: str) -> str:
    return f"use Mode A, with modes={{{construct!r}: 'A'}}"


def _on_indicators(corr: Floats, names: Sequence[str], construct: str) -> str:
    return (
        f"Mode B cannot separate {listing(dependent(corr, names)) or 'them'}, as with a copied "
        f"column or a full set of dummies. {removal(corr, names)}; or {_in_mode_a(construct)}."
    )


def check_columns_independent(values: Floats, labels: Labels, scheme: str) -> None:
    """Correlations that are estimated pair by pair can hide an exact relation among the columns."""
    layout, variables = labels.layout, labels.slot_variables

    def singular(slots: Ints) -> Floats | None:
        columns = values[variables[slots]]
        whole = columns[:, ~np.isnan(columns).any(axis=0)]
        if len(slots) < 2 or whole.shape[1] <= 2 * len(slots):
            return None
        corr = complete_moments(Rows(whole)).corr
        return corr if linalg.eigenvalues(corr)[-1, 0] < linalg.SINGULAR else None

    lone = layout.lone[variables[layout.lone] < len(values)]
    for index, (block, name) in enumerate(zip(layout.blocks, labels.constructs, strict=True)):
        own, slots = layout.slots[block.slots], lone[layout.arrows[layout.owner[lone], index]]
        if block.mode == "B" and not block.parts and (corr := singular(own)) is not None:
            advice = _on_indicators(corr, [labels.slots[slot] for slot in own], name)
            raise EstimationError(f"The indicators of {name!r} are linearly dependent. {advice}")
        if not block.path_components and (corr := singular(slots)) is not None:
            sources, rows = layout.owner[slots], values.shape[1]
            advice = _on_predictors(corr, sources, layout, labels.constructs, rows, scheme)
            raise EstimationError(f"The predictors of {name!r} are linearly dependent. {advice}")
