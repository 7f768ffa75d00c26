"""The distribution on a support that has a given mean and the most entropy.

On M points s it is p ∝ exp(g s), and its entropy is ln M - φ. The deficit φ is convex in the mean,
and its slope is g. Supports are scaled to run from -1 to 1.
"""

import numpy as np

from pathmod.engine.linalg import Floats

ERROR_POINTS, COEFFICIENT_POINTS = 3, 5

_LAST_MEAN = 1 - 1e-12  # nearer to an end, the slope is lost in rounding
_NEWTON_STEPS = 4


def error_deficits(means: Floats, edge: float) -> tuple[Floats, Floats]:
    """φ and its slope on three points. Past ``edge``, φ goes on as a parabola."""
    if means.max() <= edge and means.min() >= -edge:
        return _on_three_points(means)
    inside = means.clip(-edge, edge)
    deficits, slopes = _on_three_points(inside)
    excess, variance = means - inside, (4 - (4 - 3 * edge**2) ** 0.5) / 3 - edge**2
    steeper = excess / variance
    return deficits + excess * (slopes + steeper / 2), slopes + steeper


def _on_three_points(means: Floats) -> tuple[Floats, Floats]:
    """In place where possible, since nearly all of a bootstrap's time is spent here."""
    triple = 3 * means
    surplus = triple * means
    root = np.subtract(4, surplus)
    np.sqrt(root, out=root)
    surplus /= np.subtract(-2, root, out=root)  # three times the middle's probability, less 1
    triple += surplus
    triple /= np.subtract(1, means, out=root)
    triple *= 0.5
    slopes, deficits = np.log1p(triple, out=triple), np.log1p(surplus, out=surplus)
    deficits += np.multiply(slopes, means, out=root)
    return deficits, slopes


def coefficient_deficits(means: Floats) -> tuple[Floats, Floats, Floats]:
    """φ, its slope and its curvature on five points."""
    # The slope is nearly linear in the mean's arctanh, so a few steps do for any mean.
    goal = np.arctanh(means.clip(-_LAST_MEAN, _LAST_MEAN))
    slopes = goal * (4 - 2 / (1 + goal**2 / 20) ** 0.5)
    for _ in range(_NEWTON_STEPS):
        _, mean, variance = _on_five_points(slopes)
        slopes = slopes - (np.arctanh(mean) - goal) * (1 - mean**2) / variance
    surplus, _, variance = _on_five_points(slopes)
    return slopes * means - np.log1p(surplus), slopes, 1 / variance


def _on_five_points(slopes: Floats) -> tuple[Floats, Floats, Floats]:
    """The average of exp(g s) less 1, and the distribution's mean and variance."""
    sinh = np.sinh(slopes / 2)
    squared = sinh * sinh
    cosh = np.sqrt(1 + squared)
    surplus = (4 * squared + 2 * squared / (1 + cosh)) / 5
    total = 5 + 5 * surplus
    mean = sinh * (4 * cosh + 1) / total
    return surplus, mean, (2 + 4 * squared + cosh / 2) / total - mean * mean
