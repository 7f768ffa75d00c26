"""Damped Fisher scoring, and Newton's method once the minimum is near, for a stack of runs."""

from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.matrices import diagonal, log_determinant, outer, solve
from pathmod.estimators.covariance.slopes import Slope, slope_at
from pathmod.estimators.covariance.structure import Point, Structure

# Added in turn to the unit diagonal of the scaled system, until a step lowers F.
_DAMPINGS = np.array([1e-12, *(10.0**power for power in range(-7, 7))])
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


@dataclass(frozen=True, eq=False)
class Runs:
    """Where each of B runs ended."""

    parameters: Floats
    values: Floats
    iterations: Ints
    converged: Bools
    movement: Floats


def minimum_from(
    discrepancy: Discrepancy, start: Point, units: Floats, maxit: int, tol: float
) -> Minimum:
    runs = minimise(discrepancy, start.structure, start.parameters[None], units, maxit, tol)
    point = start.structure.at(runs.parameters[0])
    value, iterations = float(runs.values[0]), int(runs.iterations[0])
    return Minimum(point, value, iterations, bool(runs.converged[0]), units, runs.movement[0])


def minimise(
    discrepancy: Discrepancy,
    structure: Structure,
    starts: Floats,
    units: Floats,
    maxit: int,
    tol: float,
) -> Runs:
    """Converged means a positive definite Hessian and a Newton step below ``tol``, in ``units``."""
    count = len(starts)
    runs = Runs(
        starts.copy(), np.zeros(count), np.zeros(count, np.intp), np.zeros(count, bool), 0 * starts
    )
    active, levels = np.arange(count), np.zeros(count, np.intp)
    slope, before = slope_at(discrepancy, structure.at(starts)), None
    for iteration in range(1, maxit + 1):
        step, magnitude = _Step(slope, units, before), slope.discrepancy.magnitude
        runs.iterations[active] = iteration
        runs.movement[active] = movement = np.abs(step.whole / units)
        longest = movement.max(axis=1, initial=0.0)
        done = step.by_newton & (longest < tol) & (step.gain < tol**2 * magnitude)
        runs.parameters[active[done]] += step.whole[done]
        runs.values[active] = slope.value - np.where(done, step.gain, 0.0)
        runs.converged[active[done]] = True
        short = step.by_newton & (longest < _SHORT_STEP)
        tried = np.where(short, 0, np.maximum(levels[active] - 2, 0))
        limit = np.where(done, np.nan, slope.value + short * 1e-9 * magnitude)
        moved, trial = _descend(slope, step, tried, limit, runs, active)
        levels[active] = tried
        before = step if moved.all() and step.by_newton.all() and trial else None
        if not len(active := active[moved]):
            break
        slope = trial or slope_at(discrepancy.take(active), structure.at(runs.parameters[active]))
    return runs


class _Step:
    """The linear system of each run, scaled to a unit diagonal."""

    _scale: Floats
    _system: Floats
    by_newton: Bools
    whole: Floats

    def __init__(self, slope: Slope, units: Floats, before: "_Step | None") -> None:
        """``before`` is the last step, if all runs took it by Newton's method."""
        magnitude = slope.discrepancy.magnitude
        if before and np.abs(before.whole / units).max(initial=0.0) < _SHORT_STEP:
            self._scale, self._system = before._scale, before._system  # it has hardly changed
            self.descent, self.by_newton = slope.descent * self._scale, before.by_newton
            self._solve()
            return
        metric, least = slope.metric, 1e-30 * magnitude[..., None] / units**2
        self._scale = np.maximum(diagonal(metric), least) ** -0.5
        scales = outer(self._scale, self._scale)
        self._system, self.descent = metric * scales, slope.descent * self._scale
        self._solve()
        self.by_newton = self.gain < _NEAR * magnitude
        if self.by_newton.any():
            hessian = slope.hessian * scales
            self.by_newton = self.by_newton & np.isfinite(
                log_determinant(_damped(hessian, _DAMPINGS[:1]))
            )
            self._system = np.where(self.by_newton[:, None, None], hessian, self._system)
            self._solve()

    def _solve(self) -> None:
        step = _solved(self._system, self.descent, _DAMPINGS[:1])
        self.whole, self.gain = step * self._scale, (step * self.descent).sum(axis=1)

    def damped(self, members: Ints, levels: Ints) -> Floats:
        if not levels.any():
            return self.whole[members]
        step = _solved(self._system[members], self.descent[members], _DAMPINGS[levels])
        return step * self._scale[members]


def _descend(
    slope: Slope, step: _Step, tried: Ints, limit: Floats, runs: Runs, active: Ints
) -> tuple[Bools, Slope | None]:
    """Raise each damping in ``tried`` until a step takes F below its ``limit``, and take that.

    It gives the runs that moved, and their new slope if one trial has it for all.
    """
    moved, trial = np.zeros(len(active), bool), None
    pending = np.flatnonzero(np.isfinite(limit) & np.isfinite(step.descent).all(axis=1))
    while len(pending):
        places = runs.parameters[active[pending]] + step.damped(pending, tried[pending])
        own = slope.discrepancy.take(pending) if len(pending) < len(active) else slope.discrepancy
        trial = slope_at(own, slope.point.structure.at(places))
        lower = trial.value < limit[pending]
        runs.parameters[active[pending[lower]]] = places[lower]
        runs.values[active[pending[lower]]] = trial.value[lower]
        moved[pending[lower]] = True
        trial = trial if lower.all() and len(pending) == moved.sum() else None
        tried[pending[~lower]] += 1
        pending = pending[~lower & (tried[pending] < len(_DAMPINGS))]
    return moved, trial


def _damped(system: Floats, damping: Floats) -> Floats:
    damped = system.copy()
    damped.reshape(len(system), -1)[:, :: system.shape[-1] + 1] += damping[:, None]
    return damped


def _solved(system: Floats, descent: Floats, damping: Floats) -> Floats:
    return solve(_damped(system, damping), descent[..., None])[..., 0]
