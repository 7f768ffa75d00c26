"""How deeply shapes overlap. The first axis of every array holds x and y; the rest broadcast."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_TINY = 1e-6


@dataclass(frozen=True)
class Segments:
    middle: Array
    direction: Array  # of length 1
    reach: Array  # half the length; negative if the ends have passed each other

    @classmethod
    def between(cls, start: Array, end: Array) -> Self:
        direction, length = heading(end - start)
        return cls((start + end) / 2, direction, length / 2)

    @property
    def normal(self) -> Array:
        return turned(self.direction)

    def at(self, share: Any) -> Array:
        """The point that lies this share of the way from the start."""
        point: Array = self.middle + self.direction * (self.reach * (2 * share - 1))
        return point

    def pick(self, *index: Any) -> "Segments":
        both = (slice(None), *index)
        return Segments(self.middle[both], self.direction[both], self.reach[index])


def turned(direction: Array) -> Array:
    return np.array([-direction[1], direction[0]])


def dot(first: Array, second: Array) -> Array:
    product: Array = first[0] * second[0] + first[1] * second[1]
    return product


def heading(step: Array) -> tuple[Array, Array]:
    """A step's direction and length. A step of nothing points to the right."""
    length = np.sqrt(dot(step, step))
    direction = step / np.maximum(length, _TINY)
    direction[0] += length < _TINY
    return direction, length


def breadth(half: Array, direction: Array, oval: Any = False) -> Array:
    """How far a box or an ellipse extends from its centre, measured along a direction."""
    parts = half * np.abs(direction)
    square: Array = parts[0] + parts[1]
    return square if oval is False else np.where(oval, np.sqrt(dot(parts, parts)), square)


def way_out(half: Array, oval: Any, offset: Any, direction: Array) -> Array:
    """The distance to a shape's outline, from the point ``offset`` beside its centre."""
    start, step = offset / half, direction / half
    speed, drift = dot(step, step), dot(start, step)
    room = np.maximum(drift * drift - speed * (dot(start, start) - 1), 0)
    walls = (1 - start * np.sign(step)) / np.maximum(np.abs(step), _TINY)
    way: Array = np.where(oval, (np.sqrt(room) - drift) / speed, np.minimum(walls[0], walls[1]))
    return way


def overlap(centre: Array, half: Array, other_centre: Array, other_half: Array) -> Array:
    """Of two boxes. It is negative where they are apart."""
    depth = half + other_half - np.abs(centre - other_centre)
    least: Array = np.minimum(depth[0], depth[1])
    return least


def intrusion(segments: Segments, centre: Array, half: Array, oval: Any = False) -> Array:
    """Of segments into boxes or ellipses: the least overlap along x, y and their normal."""
    apart, normal = centre - segments.middle, segments.normal
    sideways = breadth(half, normal, oval) - np.abs(dot(apart, normal))
    depth = half + np.abs(segments.direction * segments.reach) - np.abs(apart, out=apart)
    least: Array = np.minimum(
        np.minimum(depth[0], depth[1]),
        sideways,
    )
    return least


def crossing(first: Segments, second: Segments) -> Array:
    apart, normal = second.middle - first.middle, first.normal
    sine = np.abs(dot(normal, second.direction))
    crossed: Array = (np.abs(dot(apart, normal)) < second.reach * sine) & (
        np.abs(dot(apart, second.normal)) < first.reach * sine
    )
    return crossed
