"""Damped Fisher scoring, and Newton's method once the minimum is near."""

from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy, Slope, log_determinant
from pathmod.estimators.covariance.structure import Point

# Added in turn to the unit diagonal of the scaled system, until a step lowers F.
_DAMPINGS = (1e-12, *(10.0**power for power in range(-7, 7)))
# Newton's method takes over when scoring promises to gain less than this share of F's magnitude.
_NEAR = 1e-3
# What a standardised step this short gains can drown in the rounding error of F.
_SHORT_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Minimum:
    point: Point
    value: float
    iterations: int
    converged: bool
    units: Floats  # per parameter: what a standardised value of 1 would be
    movement: Floats  # of each parameter in the last step, in these units


def minimise(
    discrepancy: Discrepancy, point: Point, units: Floats, maxit: int, tol: float
) -> Minimum:
    """Converged means a positive definite Hessian and a Newton step below ``tol``, in ``units``."""
    value, magnitude = discrepancy.value(point.implied), discrepancy.magnitude
    structure, level, movement = point.structure, 0, np.zeros(len(units))
    for iteration in range(1, maxit + 1):
        slope = Slope(discrepancy, point)
        scale = np.sqrt(np.maximum(slope.information.diagonal(), 1e-30 * magnitude / units**2))
        system, descent = slope.information / scale / scale[:, None], slope.descent / scale
        step, newton = _solved(system, descent, 0), False
        if step @ descent < _NEAR * magnitude:
            hessian = slope.hessian() / scale / scale[:, None]
            if newton := bool(np.isfinite(log_determinant(_damped(hessian, 0)))):
                system, step = hessian, _solved(hessian, descent, 0)
        movement = np.abs(step / scale / units)
        longest = movement.max(initial=0.0)
        if newton and longest < tol and step @ descent < tol**2 * magnitude:
            point = structure.at(point.parameters + step / scale)
            return Minimum(
                point, discrepancy.value(point.implied), iteration, True, units, movement
            )
        short = newton and longest < _SHORT_STEP
        for tried in range(0 if short else max(level - 2, 0), len(_DAMPINGS)):
            damped = _solved(system, descent, tried) if tried else step
            trial = structure.at(point.parameters + damped / scale)
            reached = discrepancy.value(trial.implied)
            if reached < value + short * 1e-9 * magnitude:
                point, value, level = trial, reached, tried
                break
        else:
            break
    return Minimum(point, value, iteration, False, units, movement)


def _damped(system: Floats, level: int) -> Floats:
    return system + _DAMPINGS[level] * np.eye(len(system))


def _solved(system: Floats, descent: Floats, level: int) -> Floats:
    try:
        return np.asarray(np.linalg.solve(_damped(system, level), descent))
    except np.linalg.LinAlgError:
        return np.full(len(descent), np.nan)
