"""One layout worked out to the point: every shape, arrow and number, and what collides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pathmod.display.paper import geometry
from pathmod.display.paper.arrows import Arrows
from pathmod.display.paper.fans import fan
from pathmod.display.paper.geometry import Array, Segments
from pathmod.display.paper.lettering import Extent
from pathmod.display.paper.search import Layout
from pathmod.display.paper.skeleton import HEAD, POINTS_PER_CM, Skeleton

_SHARES = np.arange(4, 37) / 40
_STAGGER = 0.3  # of the numbers on arrows that run side by side
_CLEAR, _AMPLE = 1.0, 7.0  # points around a number
_AROUND_TIP = 6.0  # of a moderator's arrow
_STUB = 3.0  # the least of an arrow on either side of its number, beside the head

# Two parts, each a "shape", "arrow", "number" or "tip", and its index.
Clash = tuple[str, int, str, int]


@dataclass(frozen=True)
class Drawing:
    """Shapes are the bodies and then their rows; arrows are the links and then the rows' own.

    The arrows of a row run outwards here, whichever end has the head.
    """

    layout: Layout
    centres: Array
    halves: Array
    arrows: Segments
    numbers: Array
    number_halves: Array
    clashes: tuple[Clash, ...]

    @property
    def corners(self) -> tuple[Array, Array]:
        centres = np.hstack([self.centres, self.numbers])
        halves = np.hstack([self.halves, self.number_halves])
        return (centres - halves).min(axis=1), (centres + halves).max(axis=1)


def draw(skeleton: Skeleton, layout: Layout, labels: Sequence[Extent] = ()) -> Drawing:
    """``labels`` are the links' numbers as they are, where the skeleton keeps room for more."""
    joints = Arrows(skeleton)
    places = np.array(layout.centres).T * POINTS_PER_CM
    stack = joints.between(places[..., None])
    links = stack.pick(slice(None), 0)
    centres, halves, arrows = [places], [joints.half[..., 0]], [links]
    numbers, number_halves = (
        [links.middle],
        [np.array(labels).T if labels else joints.label[..., 0]],
    )
    ends, shapes = [np.stack([joints.source, joints.target])], len(skeleton.bodies)
    for at, (body, side) in enumerate(zip(skeleton.bodies, layout.sides, strict=True)):
        if body.row:
            own, place, count = fan(body, body.row, side or 0), places[:, [at]], body.row.count
            centres.append(own.boxes + place)
            halves.append(np.tile(body.row.box, (count, 1)).T)
            arrows.append(
                Segments(own.arrows.middle + place, own.arrows.direction, own.arrows.reach)
            )
            numbers.append(own.labels + place)
            number_halves.append(np.tile(body.row.label, (count, 1)).T)
            ends.append(np.stack([np.full(count, at), shapes + np.arange(count)]))
            shapes += count
    parts = _Parts(
        np.hstack(centres),
        np.hstack(halves),
        np.pad(joints.oval[:, 0], (0, shapes - len(skeleton.bodies))),
        Segments(*map(np.hstack, zip(*(vars(x).values() for x in arrows), strict=True))),
        np.hstack(ends),
        np.hstack(numbers),
        np.hstack(number_halves),
    )
    parts.place_numbers([0.5 + _STAGGER * x.lane for x in skeleton.links])
    tips = np.argwhere(joints.at_tips(stack, _AROUND_TIP)[..., 0] > 0).tolist()
    clashes = (
        *parts.clashes(len(skeleton.links)),
        *(("tip", joints.moderating[x][0], "arrow", y) for x, y in tips),
    )
    return Drawing(
        layout, parts.centres, parts.halves, parts.arrows, parts.numbers, parts.sizes, clashes
    )


@dataclass
class _Parts:
    centres: Array
    halves: Array
    oval: Array
    arrows: Segments
    ends: Array  # the shapes that each arrow joins
    numbers: Array
    sizes: Array

    def place_numbers(self, wanted: list[float]) -> None:
        """Each as near the wanted share of its link as is clear. A second round sees all others."""
        links = len(wanted)
        placed = np.arange(len(self.arrows.reach)) >= links
        shortest_first = np.argsort(self.arrows.reach[:links], kind="stable")
        for at in np.tile(shortest_first, 2):
            own = self.arrows.pick([at])
            places = own.at(_SHARES)
            by_shape, by_arrow, by_number = self._depths(at, places[..., None])
            depth = np.hstack([by_shape, by_arrow, by_number[:, placed]]).max(axis=1)
            on_head = self._on_head(at, places)
            depth = np.maximum(depth, np.where(on_head > 0, on_head, on_head - _AMPLE))
            crowding = np.maximum(depth + _AMPLE, 0) + 100 * (depth > -_CLEAR)
            self.numbers[:, at] = places[:, np.argmin(crowding + 12 * np.abs(_SHARES - wanted[at]))]
            placed[at] = True

    def _on_head(self, at: int, places: Array) -> Array:
        """How far a number at these places reaches into either end of its own arrow."""
        own, size = self.arrows.pick([at]), np.maximum(self.sizes[:, [at]], 0.01)
        to_end = own.reach - np.abs(geometry.dot(places - own.middle, own.direction))
        depth: Array = geometry.way_out(size, False, 0.0, own.direction) + HEAD + _STUB - to_end
        return depth

    def _depths(self, at: int, places: Array) -> tuple[Array, Array, Array]:
        """How a number at these places overlaps shapes, and the other arrows and numbers."""
        size = self.sizes[:, at, None, None]
        centres, halves = self.centres[:, None], self.halves[:, None]
        by_shape = geometry.overlap(places, size, centres, halves)
        nearest = np.maximum(np.abs(places - centres) - size, 0) / halves
        inside = (1 - np.sqrt(geometry.dot(nearest, nearest))) * halves.min(axis=0)
        by_arrow = geometry.intrusion(self.arrows.pick(None), places, size)
        by_number = geometry.overlap(places, size, self.numbers[:, None], self.sizes[:, None])
        by_arrow[:, at] = by_number[:, at] = -np.inf
        return np.where(self.oval, inside, by_shape), by_arrow, by_number

    def clashes(self, links: int) -> Iterator[Clash]:
        covering = (at for at in range(links) if self._on_head(at, self.numbers[:, [at]]) > 0)
        yield from (("number", at, "tip", at) for at in covering)
        for at in range(len(self.oval)):
            own = self.centres[:, [at]], self.halves[:, [at]]
            depth = geometry.overlap(*own, self.centres[:, :at], self.halves[:, :at])
            yield from (("shape", int(x), "shape", at) for x in np.flatnonzero(depth > 0))
        for at in range(len(self.arrows.reach)):
            arrow = self.arrows.pick([at])
            depth = geometry.intrusion(arrow, self.centres, self.halves, self.oval)
            depth[self.ends[:, at]] = 0
            yield from (("arrow", at, "shape", int(x)) for x in np.flatnonzero(depth > 0.01))
            depths = self._depths(at, self.numbers[:, at, None, None])
            for kind, (depth,) in zip(("shape", "arrow", "number"), depths, strict=True):
                hit = np.flatnonzero(depth[: at if kind == "number" else None] > 0)
                yield from (("number", at, kind, int(x)) for x in hit)
