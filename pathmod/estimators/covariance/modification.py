"""Modification indices: the score test of each parameter that the model leaves out or fixes."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.matrices import diagonal, inverse
from pathmod.estimators.covariance.slopes import Slope
from pathmod.estimators.covariance.specification import Entry, Specification

_AT_ONCE = 256
_UNIDENTIFIED = 1e-10


def _absent(specification: Specification) -> Iterator[Entry]:
    count, numbers, model = len(specification.columns), specification.numbers, specification.model
    items = sorted(
        {x for members in specification.indicators.values() for x in members if x < count}
    )
    in_equations = sorted({numbers[name] for path in model.paths for name in path})
    factors = range(count, len(specification.names))
    offered = [
        *(Entry("=~", factor, item) for factor in factors for item in items),
        *(Entry("~", *pair) for pair in permutations(in_equations, 2)),
        *(Entry("~~", *pair) for pair in combinations(items, 2)),
        *(Entry("~~", *pair) for pair in combinations(sorted({*in_equations, *factors}), 2)),
    ]
    taken = set(map(_cell, specification.entries))
    for entry in offered:
        if _cell(entry) not in taken:
            taken.add(_cell(entry))
            yield entry


def _cell(entry: Entry) -> object:
    return frozenset(entry.ends) if entry.op == "~~" else entry.ends


def modifications(specification: Specification, slope: Slope) -> tuple[list[str], Floats, Floats]:
    """The candidates, and for each group their index and expected change; NaN if there is none."""
    structure, point = slope.point.structure, slope.point
    fixed = np.flatnonzero((structure.parameter < 0).any(axis=0))
    candidates = [*(specification.entries[at] for at in fixed), *_absent(specification)]
    if not candidates:
        return [], np.empty((structure.groups, 0)), np.empty((structure.groups, 0))
    wider, bread = specification.structure_of([candidates]), inverse(slope.information)
    scores, variances, free = [], [], len(structure.free)
    for some in np.split(np.arange(len(candidates)), range(_AT_ONCE, len(candidates), _AT_ONCE)):
        left, right = own = slope.view.factors_of(wider, some)
        products = slope.products(
            *(np.concatenate(x, axis=-1) for x in zip(slope.view.factors, own, strict=True))
        )
        alone, shared = diagonal(products)[:, free:], products[:, free:, :free] @ point.sharing
        variance = alone - ((shared @ bread) * shared).sum(axis=-1)
        variances.append(np.where(variance > _UNIDENTIFIED * alone, variance, np.nan))
        scores.append((left * (slope.misfit @ right)).sum(axis=-2))
    score, variance = np.concatenate(scores, axis=1), np.concatenate(variances, axis=1)
    variance[:, : len(fixed)][structure.parameter[:, fixed] >= 0] = np.nan
    rows = slope.discrepancy.rows[:, None] / slope.discrepancy.shares[:, 0]
    indices = rows * score**2 / variance
    return list(map(specification.key, candidates)), indices, score / variance
