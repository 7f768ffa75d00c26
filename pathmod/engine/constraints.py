"""Paths that are fixed, equal or bounded. They minimise the sum of the residual variances."""

from collections.abc import Sequence

import numpy as np

from pathmod.engine.bounded import BoundedSolver
from pathmod.engine.layout import Layout, PathRule
from pathmod.engine.linalg import Floats


def constrain(
    paths: Floats, corr: Floats, layout: Layout, rules: Sequence[PathRule], units: Floats
) -> None:
    """Overwrite the equations that ``rules`` touch. Rules hold for the paths over ``units``."""
    by_path = {(rule.source, rule.target): rule for rule in rules}
    ends = [(int(x), y) for y in sorted({x.target for x in rules}) for x in layout.predecessors[y]]
    own = [by_path.get(path) or PathRule(*path) for path in ends]
    sources, targets = np.array(ends).T
    fixed = np.array([rule.value or 0.0 for rule in own])
    keys = [(x.label or at) if x.value is None else None for at, x in enumerate(own)]
    free = {key: rule for key, rule in zip(keys, own, strict=True) if key is not None}
    scale = units[sources]
    values = np.broadcast_to(fixed[:, None], scale.shape)
    if free:
        ties = np.array([[key == parameter for key in keys] for parameter in free], dtype=float)
        among = corr[sources[:, None], sources] * (targets[:, None] == targets)[:, :, None]
        among *= scale * scale[:, None]
        right = ties @ (corr[sources, targets] * scale - np.tensordot(fixed, among, 1))
        lower, upper = np.array([(x.lower, x.upper) for x in free.values()]).T
        solver = BoundedSolver(ties @ np.tensordot(ties, among, 1), lower, upper)
        values = values + ties.T @ solver(right)
    paths[sources, targets] = values * scale
