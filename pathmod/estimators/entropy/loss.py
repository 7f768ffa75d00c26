"""GME's loss, the entropy that all distributions together fall short of, and its minimum."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.settings import Settings
from pathmod.estimators.entropy.descent import minimise
from pathmod.estimators.entropy.distributions import coefficient_deficits
from pathmod.estimators.entropy.equations import Equations
from pathmod.estimators.entropy.rows import HeldRows

# A start keeps this share of its support's width from the ends, or at most that distance.
_MARGIN, _WIDEST_MARGIN = 0.02, 0.1
_SHORTEST_RADIUS = 1e-4
# The errors' φ is steep at its ends, which is hard on BFGS. So a parabola replaces it past the
# first of these shares of c, and only members that end there go on to the next.
_EDGES = (0.99, 1 - 1e-4, 1 - 1e-6)
_ERROR_CURVATURE = 1.5  # of φ at 0
_RIDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Arcs:
    """Coefficients as sines of the unknowns, which are 0 at ``start``. All arrays are (B, K).

    The optimum can lie nearer to an end than floats can tell. The loss is then still a smooth
    function of the angle, and no trial point leaves the support.
    """

    lower: Floats
    upper: Floats
    start: Floats
    angle: Floats
    radius: Floats

    @classmethod
    def of(cls, ends: Floats, near: Floats) -> Self:
        lower, upper = ends
        margin = np.minimum(_MARGIN * (upper - lower), _WIDEST_MARGIN)
        start = near.clip(lower + margin, upper - margin)
        cosine = np.sqrt((start - lower) * (upper - start))
        angle = np.arctan2(start - (lower + upper) / 2, cosine)
        return cls(lower, upper, start, angle, np.maximum(cosine, _SHORTEST_RADIUS))

    def take(self, members: Ints) -> "Arcs":
        return Arcs(*(array[members] for array in vars(self).values()))

    @property
    def half(self) -> Floats:
        return (self.upper - self.lower) / 2

    def coefficients(self, unknowns: Floats) -> Floats:
        """From the start, not the centre, which keeps their digits in a wide support."""
        turn = unknowns / self.radius / 2
        moved = self.start + 2 * self.half * np.cos(self.angle + turn) * np.sin(turn)
        return moved.clip(self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class Loss:
    """Times c²/n, as a function of the p weights, in any scale, and the K unknowns of ``arcs``."""

    equations: Equations
    rows: HeldRows
    corr: Floats  # (B, p, p), within the blocks
    n: Floats
    c: Floats
    arcs: Arcs

    def take(self, members: Ints) -> Self:
        if len(members) == len(self.n):
            return self
        arrays = {name: getattr(self, name)[members] for name in ("corr", "n", "c")}
        return replace(self, rows=self.rows.take(members), arcs=self.arcs.take(members), **arrays)

    def _scaled(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Weights for unit variance, their loadings, and what they were divided by."""
        raw = points[:, : self.corr.shape[1]]
        with_sums = (self.corr @ raw[:, :, None])[:, :, 0]
        sd = np.sqrt(self.equations.within_blocks(raw * with_sums))
        return raw / sd, with_sums / sd, sd

    def parameters(self, points: Floats) -> tuple[Floats, Floats]:
        """The weights (B, p) and the coefficients (B, K)."""
        return self._scaled(points)[0], self.arcs.coefficients(points[:, self.corr.shape[1] :])

    def at(self, points: Floats, edge: float) -> tuple[Floats, Floats]:
        """The values (B,) and their gradients."""
        equations, arcs, c = self.equations, self.arcs, self.c[:, None, None]
        layout, unknowns = equations.layout, points[:, self.corr.shape[1] :]
        weights, loadings, sd = self._scaled(points)
        on_scores = equations.on_scores(arcs.coefficients(unknowns))
        total, by_maps = self.rows.deficits(equations.error_maps(weights, on_scores) / c, edge)
        by_maps /= -c
        by_weights = np.vecdot(by_maps, on_scores[:, layout.owner])
        by_weights -= loadings * equations.within_blocks(weights * by_weights)
        by_coefficients = ((layout.membership * weights[:, None]) @ by_maps)[:, *equations.places]
        angles = arcs.angle + unknowns / arcs.radius
        deficits, slopes, _ = coefficient_deficits(np.sin(angles))
        by_unknowns = (by_coefficients * arcs.half + slopes) * np.cos(angles) / arcs.radius
        gradients, factor = np.hstack([by_weights / sd, by_unknowns]), self.c**2 / self.n
        return (total + deficits.sum(axis=1)) * factor, gradients * factor[:, None]

    def first_hessian(self, corr: Floats, weights: Floats, unshrunk: Floats) -> Floats:
        """That of least squares at their minimum, with what the supports add."""
        arcs, slots = self.arcs, weights.shape[1]
        hessian = _ERROR_CURVATURE * self.equations.curvature(corr, weights, unshrunk)
        sine, cosine = np.sin(arcs.angle), np.cos(arcs.angle)
        rates = np.hstack([np.ones(weights.shape), arcs.half * cosine / arcs.radius])
        hessian *= rates[:, :, None] * rates[:, None]
        own = coefficient_deficits(sine)[2] * cosine**2 * (self.c**2 / self.n)[:, None]
        own += _ERROR_CURVATURE * np.abs((unshrunk - arcs.start) * arcs.half * sine)
        added = np.hstack([np.zeros((len(own), slots)), own / arcs.radius**2]) + _RIDGE
        diagonal = np.arange(added.shape[1])
        hessian[:, diagonal, diagonal] += added
        return hessian


@dataclass(frozen=True, eq=False)
class Optimum:
    weights: Floats  # (B, p)
    coefficients: Floats  # (B, K)
    deficit: Floats  # (B,): the loss itself
    steepness: Floats  # the largest derivative
    reach: Floats  # the largest error, over c
    steps: Ints
    trail: list[Floats]  # the weights (1, p) after each step, for a stack of one


def _some(loss: Loss, edge: float, points: Floats, members: Ints) -> tuple[Floats, Floats]:
    return loss.take(members).at(points, edge)


def optimum(loss: Loss, weights: Floats, hessian: Floats, settings: Settings) -> Optimum:
    """From ``weights`` and the start of the loss's arcs."""
    size, equations = len(weights), loss.equations
    points = np.hstack([weights, np.zeros(loss.arcs.start.shape)])
    inverse = np.asarray(np.linalg.inv(hessian), float)
    values, steepness, reach = np.empty((3, size))
    steps, members, trail = np.zeros(size, np.intp), np.arange(size), list[Floats]()
    for edge in _EDGES:
        own, left = loss.take(members), settings.maxit - steps[members]
        found = minimise(partial(_some, own, edge), points[members], inverse, settings.tol, left)
        points[members], values[members] = found.points, found.values
        steepness[members] = found.steepness
        steps[members] += found.steps
        trail += [loss.parameters(x)[0] for x in found.trail] if size == 1 else []
        weights, coefficients = own.parameters(found.points)
        maps = equations.error_maps(weights, equations.on_scores(coefficients))
        reach[members] = own.rows.largest(maps) / own.c
        if not (beyond := reach[members] > edge).any():
            break
        members, inverse = members[beyond], found.inverse[beyond]
    deficit = values * loss.n / loss.c**2
    return Optimum(*loss.parameters(points), deficit, steepness, reach, steps, trail)
