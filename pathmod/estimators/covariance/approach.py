"""The minima of many samples that are all near one which has been fitted."""

import numpy as np

from pathmod.engine.linalg import Bools, Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.minimisation import Minimum
from pathmod.estimators.covariance.slopes import Likelihood, slope_at

_MOST_STEPS = 25
# A longer standardised step without a check of F may land anywhere.
_LONGEST_LEAP = 1.0

# A step, the fall of the descent along it, and 1 over their product.
Secant = tuple[Floats, Floats, Floats]


def approach(
    discrepancy: Discrepancy,
    minimum: Minimum,
    spread: Floats,
    stiffness: Floats,
    maxit: int,
    tol: float,
) -> tuple[Floats, Bools]:
    """The parameters (B, q), and which members have reached their minimum.

    All step by the fitted sample's inverse Hessian, ``spread``. Each member rescales that to its
    own ``stiffness`` once, and corrects it from its gradients (BFGS). No step solves a system.
    """
    structure, count = minimum.point.structure, len(discrepancy.cases)
    found, reached = np.tile(minimum.point.parameters, (count, 1)), np.zeros(count, bool)
    active, secants, nearby = np.arange(count), list[Secant](), None
    scale = move = before = np.ones(found.shape)
    for at in range(min(_MOST_STEPS, maxit)):
        point = structure.at(found[active]) if at or structure.has_means else minimum.point
        slope = slope_at(discrepancy, point)
        if isinstance(slope, Likelihood) and at:
            slope.nearby = nearby
            nearby = slope.precision
        descent = slope.descent
        if at == 1:
            scale = np.sqrt(stiffness / slope.stiffness)
        elif at:
            product = _dot(move, change := before - descent)
            secants.append((move, change, np.where(product > 0, 1 / product, 0.0)))
        move, before = _step(descent, secants, spread, scale), descent
        longest = np.abs(move / minimum.units).max(axis=1, initial=0.0)
        found[active] += move
        reached[active[longest < tol]] = True
        going = np.flatnonzero((longest >= tol) & (longest < _LONGEST_LEAP))
        if not len(going):
            break
        if len(going) < len(active):
            active, discrepancy = active[going], discrepancy.take(going)
            move, before, scale = move[going], before[going], scale[going]
            secants = [(step[going], change[going], x[going]) for step, change, x in secants]
            nearby = None if nearby is None else nearby[going]
    return found, reached


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("bq,bq->b", first, second))[:, None]


def _step(descent: Floats, secants: list[Secant], spread: Floats, scale: Floats) -> Floats:
    """The two loops of Nocedal (1980)."""
    step, shares = descent.copy(), []
    for move, change, weight in reversed(secants):
        shares.append(weight * _dot(move, step))
        step -= shares[-1] * change
    step = (step * scale) @ spread * scale
    for (move, change, weight), share in zip(secants, reversed(shares), strict=True):
        step += (share - weight * _dot(change, step)) * move
    return step
