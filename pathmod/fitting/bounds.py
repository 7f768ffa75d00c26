"""Estimates that lie on their bounds, where the usual intervals do not hold."""

from collections.abc import Iterator

import numpy as np

from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import listing
from pathmod.fitting.labels import Labels

# So many resamples on a bound can make it the limit of a 95% interval.
_NOTABLE_SHARE = 0.01


def on_bounds(coefficients: Floats, labels: Labels) -> Bools:
    """For coefficients (k, B), in semPLS's order."""
    layout, limits = labels.layout, np.full((2, len(coefficients), 1), np.nan)
    for block in (block for block in layout.blocks if block.nonnegative):
        limits[0, block.slots, 0] = np.where(block.nonnegative, 0.0, np.nan)
    paths = list(zip(*layout.paths, strict=True))
    for rule in (rule for rule in layout.rules if rule.bounded):
        limits[:, len(layout.slots) + paths.index(rule[:2]), 0] = rule.lower, rule.upper
    return np.asarray((coefficients == limits).any(axis=0))


def binding_notes(estimates: Estimates, labels: Labels) -> Iterator[str]:
    if not labels.layout.has_bounds:
        return
    if len(binding := np.flatnonzero(on_bounds(estimates.coefficients, labels))):
        yield (
            f"A bound binds for {listing(labels.coefficient_arrows[at] for at in binding)}: the "
            "data pull beyond it. No standard error or interval holds for such an estimate."
        )


def resampled_notes(coefficients: Floats, labels: Labels) -> Iterator[str]:
    if not labels.layout.has_bounds:
        return
    shares = zip(labels.coefficient_arrows, on_bounds(coefficients, labels).mean(1), strict=True)
    if often := [f"{name!r} ({share:.0%})" for name, share in shares if share >= _NOTABLE_SHARE]:
        yield (
            f"Resamples lie on a bound for {listing(often, 20, quote=False)}. The bootstrap is "
            "not valid at a bound, so test these in the model without bounds."
        )
