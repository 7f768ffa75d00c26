"""Simulated annealing of positions and sides, on a stack of layouts and from a fixed seed."""

from dataclasses import dataclass

import numpy as np

from pathmod.display.paper.costs import Costs
from pathmod.display.paper.geometry import Array
from pathmod.display.paper.skeleton import POINTS_PER_CM, SIDES, Skeleton
from pathmod.resampling.seeds import generator

_CHAINS = 32
_STEPS = 18  # times the square of the number of bodies
_MOST_PAIRS = 1.6e8  # of shapes compared in one search, which keeps it to a few seconds
_HOT, _COLD = 18.0, 1.0
_CULLS = 20
_CULLED = 6  # one chain in so many starts again from one of the best
_ROUND = ("shift", "jump", "align", "turn", "swap", "shift", "shift a line", "align", "widen a gap")
_MOVES = [x for last in ("mirror", *["scale"] * 4) for x in (*_ROUND, last, "step", "half step")]
_CELL = np.array([[4.8], [3.6]])  # the usual distances of neighbours, in centimetres


@dataclass(frozen=True)
class Layout:
    """Centres in centimetres, and the numbers of sides. None leaves one to the search."""

    centres: tuple[tuple[float, float] | None, ...]
    sides: tuple[int | None, ...]


def search(skeleton: Skeleton, given: Layout, stretch: bool) -> list[Layout]:
    """Layouts that keep what is given, the best first. ``stretch`` lets them scale it."""
    count, links = len(skeleton.bodies), len(skeleton.links)
    pairs = 6 * links**2 + 3 * count * links + 5 * count**2
    chains = int(np.clip(_MOST_PAIRS / (400 * pairs), 2, _CHAINS))
    steps = min(_STEPS * max(count, 4) ** 2, int(_MOST_PAIRS / (pairs * chains)))
    walk = _Walk(skeleton, given, stretch, chains, generator(0))
    if steps >= 20 * count:  # fewer would only spoil the ring that the first chain starts from
        walk.anneal(Costs(skeleton), steps)
    return list(dict.fromkeys(walk.layouts()))


def ring(skeleton: Skeleton) -> tuple[Array, Array]:
    """Bodies on a circle with their rows outside, where no arrow can meet one if it is wide."""
    count = len(skeleton.bodies)
    # The first is on the left, and the others follow above and below it in turn.
    place = (np.arange(count) + 1) // 2 * np.where(np.arange(count) % 2, -1, 1)
    # Uneven steps keep three arrows from crossing in one point.
    angle = np.pi + 2 * np.pi * (place + 0.12 * np.sin(place * place)) / count
    centres = np.stack([np.cos(angle), np.sin(angle)]) * max(0.8 * count, 3)
    return centres, _outside(centres)


def _outside(centres: Array) -> Array:
    """The sides that face away from the origin."""
    x, y = centres
    sides: Array = np.where(np.abs(x) > np.abs(y), x > 0, 2 + (y < 0))
    return sides


def _ranks(skeleton: Skeleton) -> Array:
    """The longest chain of paths that leads to each body, leaving out those that close a loop."""
    ranks = np.zeros(len(skeleton.bodies))
    onwards = [x for x in skeleton.links if x.flow]
    for _ in range(min(len(ranks), 12)):
        for link in onwards:
            ranks[link.target] = max(ranks[link.target], ranks[link.source] + 1)
    return np.unique(ranks, return_inverse=True)[1]


class _Walk:
    def __init__(
        self,
        skeleton: Skeleton,
        given: Layout,
        stretch: bool,
        chains: int,
        random: np.random.Generator,
    ) -> None:
        self._random, self._stretch, self._chain = random, stretch, np.arange(chains)
        self._count = count = len(skeleton.bodies)
        self._pinned = np.array([x is not None for x in given.centres])[:, None]
        self._sided = np.array([x is not None for x in given.sides])[:, None]
        self._pins = np.array([x or (0, 0) for x in given.centres], float).T[..., None]
        ranks = _ranks(skeleton)[:, None]
        onwards = ranks * min(4.5, 16 / max(ranks.max(), 1)) + np.zeros(chains)
        aside = (random.random((count, chains)) - 0.5) * (4 + 1.3 * count)
        centres = np.stack([onwards, aside] if skeleton.sideways else [aside, -onwards])
        sides = _outside(centres - centres.mean(axis=1, keepdims=True))
        circle, outside = ring(skeleton)
        centres[..., ::4], sides[:, ::4] = circle[..., None], outside[:, None]
        self._scale = np.full((2, 1, chains), 4.0 if stretch else 1.0)
        if self._pinned.any():
            shift = (self._pins * self._scale - centres)[:, self._pinned[:, 0]]
            centres += shift.mean(axis=1, keepdims=True)
        self._centres = self._held(centres, self._scale)
        self._sides = np.where(self._sided, np.array([x or 0 for x in given.sides])[:, None], sides)

    def layouts(self) -> list[Layout]:
        centres = self._centres
        if not self._pinned.any():
            centres = np.round(centres - centres.min(axis=1, keepdims=True), 1)
        return [
            Layout(tuple(map(tuple, points.tolist())), tuple(sides.tolist()))
            for points, sides in zip(centres.T, self._sides.T, strict=True)
        ]

    def anneal(self, costs: Costs, steps: int) -> None:
        def cost_of(centres: Array, sides: Array) -> Array:
            # Rounded, so that the last bits of a sum decide nothing.
            return np.round(costs((centres * POINTS_PER_CM).astype(np.float32), sides), 1)

        cost = cost_of(self._centres, self._sides)
        for step, heat in enumerate(np.geomspace(_HOT, _COLD, steps), start=1):
            centres, sides, scale = self._proposal(step, heat)
            found = cost_of(centres, sides)
            taken = found <= cost - heat * np.log1p(-self._random.random(len(cost)))
            cost = np.where(taken, found, cost)
            self._centres = np.where(taken, centres, self._centres)
            self._sides = np.where(taken, sides, self._sides)
            self._scale = np.where(taken, scale, self._scale)
            if step % max(steps // _CULLS, 1) == 0 or step == steps:
                order = np.argsort(cost, kind="stable")
                if step < steps and (culled := len(order) // _CULLED):
                    order[-culled:] = order[:culled]
                cost, self._centres = cost[order], self._centres[..., order]
                self._sides, self._scale = self._sides[:, order], self._scale[..., order]

    def _below(self, limit: int, shape: int | tuple[int, ...]) -> Array:
        return (self._random.random(shape) * limit).astype(int)

    def _held(self, centres: Array, scale: Array) -> Array:
        """On whole millimetres, so that bodies can line up exactly, and with the pins in place."""
        pins = np.round(self._pins * scale, 1) if self._stretch else self._pins
        return np.where(self._pinned, pins, np.round(centres, 1))

    def _proposal(self, step: int, heat: float) -> tuple[Array, Array, Array]:
        """The kinds of move take turns. Each chain draws its own bodies and distances."""
        centres, sides, scale = self._centres.copy(), self._sides.copy(), self._scale
        chain, chains = self._chain, len(self._chain)
        one, other, third = self._below(self._count, (3, chains))
        axis, side = self._below(2, chains), self._below(len(SIDES), chains)
        chance = self._random.random((3, chains))
        shift = (2 * chance[:2] - 1) * (0.4 + 0.6 * np.sqrt(heat))
        line = centres[axis, :, chain].T  # every body's place on the drawn axis
        move = _MOVES[step % len(_MOVES)]
        match move:
            case "shift":
                centres[:, one, chain] += shift
            case "jump":
                low, high = centres.min(axis=1) - 3, centres.max(axis=1) + 3
                centres[:, one, chain], sides[one, chain] = low + chance[:2] * (high - low), side
            case "align":  # with another, or midway between two
                third = np.where(chance[2] < 0.65, other, third)
                centres[axis, one, chain] = (line[other, chain] + line[third, chain]) / 2
            case "turn":
                sides[one, chain] = side
                centres[:, one, chain] += shift * (chance[2] < 0.5)
            case "swap":
                centres[:, one, chain] = self._centres[:, other, chain]
                centres[:, other, chain] = self._centres[:, one, chain]
                sides[one, chain] = self._sides[other, chain]
                sides[other, chain] = self._sides[one, chain]
            case "shift a line":
                centres[axis, :, chain] += ((line == line[one, chain]) * shift[0]).T
            case "widen a gap":
                centres[axis, :, chain] += ((line >= line[one, chain]) * shift[0]).T
            case (
                "step" | "half step"
            ):  # into another's column and a third's row, or a step beside them
                step_aside = np.round(2 * chance[:2] - 1) * _CELL * (1 if move == "step" else 0.5)
                centres[0, one, chain] = self._centres[0, other, chain] + step_aside[0]
                centres[1, one, chain] = self._centres[1, third, chain] + step_aside[1]
            case "mirror" if not self._pinned.any():
                centres[axis, :, chain] *= -1
                sides = np.where(sides // 2 == axis, sides ^ 1, sides)
            case _:  # scale
                factor = 1 + shift[:, None] / 12
                if self._stretch or not self._pinned.any():
                    centres, scale = centres * factor, scale * factor
                else:
                    sides[one, chain] = side
        if move in ("jump", "swap", "step", "half step"):  # mostly with the row outwards
            outside = _outside(centres - centres.mean(axis=1, keepdims=True))
            for body in (one, other) if move == "swap" else (one,):
                sides[body, chain] = np.where(chance[2] < 0.6, outside[body, chain], side)
        return self._held(centres, scale), np.where(self._sided, self._sides, sides), scale
