"""How bad each layout of a stack looks. Lengths are in points, and the weights were set by eye."""

from collections import Counter

import numpy as np

from pathmod.display.paper import geometry
from pathmod.display.paper.arrows import Arrows
from pathmod.display.paper.fans import OUTWARDS, fan
from pathmod.display.paper.geometry import Array, Segments, breadth, dot
from pathmod.display.paper.skeleton import HEAD, SIDES, Body, Skeleton

_CLASH, _CLASH_PER_POINT = 120.0, 4.0
_CROSSING = 30.0
_BACKWARDS, _ACROSS = 45.0, 7.0
_OFF_GRID = 3.5  # for each x or y that no other body has
_NEAR_MISS = 1.5  # almost in line looks like a slip
_SLANT = 1.5
_BEND = 14.0  # a right angle at a construct that one path enters and one leaves
_OFF_CENTRE = 2.0  # a number that cannot stand midway
_CROWDED, _AMPLE = 8.0, 9.0  # a number with less room than so many points
_LATE_START = 4.0  # the model's first construct is not where reading begins
_OFF_MARGIN = 7.0  # a first or last construct that is 100 points from its end of the page
_STRETCH = 2.8  # per square of 100 points between an arrow's length and the usual one
_NARROW_ANGLE = 25.0
_ROW_INWARDS = 4.0
_SHRINKING, _TOO_SMALL = 85.0, 90.0

_BETWEEN_SHAPES, _BESIDE_ARROW, _BESIDE_NUMBER = 12.0, 8.0, 5.0
_BESIDE_TIP = 12.0
_USUAL_LENGTH = 75.0
_SHAFT = 14.0  # the least of an arrow on either side of its number
_NUMBER_SHARES = np.array([0.5, 0.35, 0.65, 0.2, 0.8], np.float32)[:, None, None]


def _penalty(depth: Array) -> Array:
    """Summed over all but the stack. It grows with the depth, which shows the way out."""
    depth = depth.reshape(-1, depth.shape[-1])
    total: Array = ((depth > 0) * (_CLASH + _CLASH_PER_POINT * depth)).sum(axis=0)
    return total


def _bounds(centres: Array, half: Array) -> list[float]:
    low, high = (centres - half).min(axis=1), (centres + half).max(axis=1)
    return [*(low + high) / 2, *(high - low) / 2]


def _fan_shapes(body: Body, side: int) -> tuple[list[list[float]], float]:
    """Boxes around the row and around its arrows, and the cosine of half the fan's angle."""
    assert body.row
    own, out = fan(body, body.row, side), OUTWARDS[side][:, None]
    box, label = np.array(body.row.box)[:, None], np.array(body.row.label)[:, None]
    neck = np.hstack([own.labels - label, own.labels + label, own.arrows.at(0.0)])
    corners = [
        centres + (half + _BESIDE_ARROW) * np.array([[x], [y]])
        for centres, half in ((own.boxes, box), (own.labels, label))
        for x in (-1, 1)
        for y in (-1, 1)
    ]
    cosine = dot(geometry.heading(np.hstack(corners))[0], out).min()
    return [_bounds(own.boxes, box), _bounds(neck, np.zeros((2, 1)))], float(cosine)


def _passing_through(skeleton: Skeleton) -> Array:
    """The links into and out of each body in a plain chain, which no path skips: (2, bodies)."""
    joins = {(x.source, x.target): at for at, x in enumerate(skeleton.links) if x.on is None}
    degrees = Counter(body for ends in joins for body in ends)
    pairs = [
        (joins[before, body], joins[body, after])
        for before, body in joins
        if degrees[body] == 2
        for start, after in joins
        if start == body and after != before and (before, after) not in joins
    ]
    return np.array(pairs, int).reshape(-1, 2).T


class Costs:
    """Called with centres (2, bodies, stack) and the numbers of sides (bodies, stack)."""

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton, self._arrows = skeleton, Arrows(skeleton, np.float32)
        bodies, arrows = skeleton.bodies, self._arrows
        count, sides = len(bodies), range(len(SIDES))
        shapes = [[[0, 0, *body.half] for _ in sides] for body in bodies]
        owners, self._cones = list(range(count)), np.full((count, len(SIDES)), 2, np.float32)
        for at, body in enumerate(bodies):
            if body.row:
                boxes, self._cones[at] = zip(*(_fan_shapes(body, x) for x in sides), strict=True)
                shapes += [list(by_side) for by_side in zip(*boxes, strict=True)]
                owners += [at, at]
        self._shapes = np.array(shapes, np.float32).reshape(-1, 4).T.copy()
        self._first_side = len(SIDES) * np.arange(len(owners))[:, None]
        self._owner = np.array(owners)
        self._oval = np.array([at < count and bodies[at].oval for at in range(len(owners))])
        self._has_row = np.array([x.row is not None for x in bodies])[:, None]
        self._shape_pairs = np.nonzero(self._owner[:, None] < self._owner)
        # Each link has two ends. A moderator's second one lies on a link.
        self._ends = np.concatenate([arrows.source, arrows.target])
        self._foreign = (self._owner != self._ends.reshape(2, -1, 1)).all(axis=0)[..., None]
        real = np.ones(len(self._ends), bool)
        apart = np.triu(np.ones((len(arrows.source),) * 2, bool), 1)
        for at, host, _ in arrows.moderating:
            real[len(arrows.source) + at] = apart[host, at] = False
        self._real_ends, self._apart = real[:, None], apart[..., None]
        self._meeting = np.nonzero(
            np.triu(self._ends[:, None] == self._ends, 1) & real & real[:, None] & ~self._twins()
        )
        self._own = np.diag(np.full(len(arrows.source), -np.inf, np.float32))[..., None]
        self._paired = np.array([x.lane != 0 for x in skeleton.links])[:, None]
        self._flow = np.array([x.flow for x in skeleton.links], np.float32)[:, None]
        starts, ends = (x[self._flow[:, 0] > 0] for x in (arrows.source, arrows.target))
        self._first, self._last = np.setdiff1d(starts, ends), np.setdiff1d(ends, starts)
        self._passing = _passing_through(skeleton)
        self._outwards = OUTWARDS.T.astype(np.float32)

    def _twins(self) -> Array:
        far = np.concatenate([self._arrows.target, self._arrows.source])
        twins: Array = (far[:, None] == far) & (far != self._ends)
        return twins

    def __call__(self, centres: Array, sides: Array) -> Array:
        # ``take`` keeps the stack contiguous, where an index would put the chosen axis first.
        shapes = self._shapes.take(self._first_side + sides[self._owner], axis=1)
        shapes[:2] += centres.take(self._owner, axis=1)
        middle, half = shapes[:2], shapes[2:]
        first, second = (shapes.take(x, axis=1) for x in self._shape_pairs)
        depth = geometry.overlap(first[:2], first[2:], second[:2], second[2:])
        outwards = self._outwards.take(sides, axis=1)
        total = _penalty(depth + _BETWEEN_SHAPES) + self._page(middle, half)
        total += self._order(centres, outwards)
        if self._skeleton.links:
            links = self._arrows.between(centres)
            total += self._obstacles(links, middle, half) + self._numbers(links)
            total += self._angles(links, sides, outwards) + self._course(links)
        return total

    def _page(self, middle: Array, half: Array) -> Array:
        size = (middle + half).max(axis=1) - (middle - half).min(axis=1)
        used = size / np.array(self._skeleton.page, np.float32)[:, None]
        shrinking = np.maximum(used.max(axis=0), 1)
        too_small = np.clip((shrinking / self._skeleton.most_shrinking - 0.94) / 0.06, 0, 1)
        cost: Array = _SHRINKING * np.log(shrinking) + _TOO_SMALL * too_small + size.sum(0) / 40
        return cost

    def _order(self, centres: Array, outwards: Array) -> Array:
        """Bodies line up, rows face away from the middle, and paths run from margin to margin."""
        apart = np.abs(centres[:, :, None] - centres[:, None])
        in_line, almost = ((apart < limit).sum(axis=2, dtype=np.float32) for limit in (0.1, 15))
        off_grid = _OFF_GRID / in_line + _NEAR_MISS * (almost > in_line)
        away, _ = geometry.heading(centres - centres.mean(axis=1, keepdims=True))
        inwards = ((1 - dot(away, outwards)) * self._has_row).sum(axis=0)
        cost: Array = off_grid.sum(axis=(0, 1)) + _ROW_INWARDS * inwards
        onwards, aside = self._along(centres / 100)
        cost += _LATE_START * (aside[0] > aside.mean(axis=0))
        late, early = onwards[self._first] - onwards.min(0), onwards.max(0) - onwards[self._last]
        cost += _OFF_MARGIN * (np.sqrt(late).sum(axis=0) + np.sqrt(early).sum(axis=0))
        return cost

    def _obstacles(self, links: Segments, middle: Array, half: Array) -> Array:
        grown = half[:, None] + _BESIDE_ARROW
        depth = geometry.intrusion(
            links.pick(slice(None), None), middle[:, None], grown, self._oval[:, None]
        )
        crossed = geometry.crossing(links.pick(slice(None), None), links.pick(None))
        cost: Array = _CROSSING * (crossed & self._apart).sum(axis=(0, 1))
        return cost + _penalty(depth * self._foreign)

    def _numbers(self, links: Segments) -> Array:
        """Each arrow is long enough for its number, and has a place that no other arrow touches."""
        label = self._arrows.label
        needed = breadth(label, links.direction) + _SHAFT + HEAD / 2
        places = links.pick(None).at(_NUMBER_SHARES)[:, :, :, None]
        grown = label[:, None, :, None] + _BESIDE_NUMBER
        touched = (geometry.intrusion(links.pick(None, None), places, grown) + self._own).max(
            axis=2
        )
        to_end = links.reach * (1 - np.abs(2 * _NUMBER_SHARES - 1))
        touched[to_end < needed - _SHAFT / 2] = _SHAFT
        best = touched.min(axis=0)
        lacking = needed + _SHAFT * self._paired - links.reach  # a pair's numbers stand apart
        crowded = _OFF_CENTRE * (touched[0] > 0) + _CROWDED * np.clip(1 + best / _AMPLE, 0, 1)
        cost: Array = _penalty(np.maximum(lacking, best)) + crowded.sum(axis=0)
        return cost

    def _angles(self, links: Segments, sides: Array, outwards: Array) -> Array:
        """Arrows leave a body well apart, outside its fan, and meet a moderated path squarely."""
        leaving = np.concatenate([links.direction, -links.direction], axis=1)
        cone = self._cones[self._ends[:, None], sides[self._ends]]
        facing = dot(leaving, outwards.take(self._ends, axis=1))
        cost = _penalty(40 * (facing - cone) * self._real_ends)
        narrow = np.maximum(dot(*(leaving.take(x, axis=1) for x in self._meeting)) - 0.93, 0) / 0.07
        cost += _NARROW_ANGLE * (narrow * narrow).sum(axis=0)
        for at, host, _ in self._arrows.moderating:
            cosine = dot(links.direction[:, at], links.direction[:, host])
            cost += _NARROW_ANGLE * cosine**2 + _penalty(40 * (np.abs(cosine[None]) - 0.85))
        if self._arrows.moderating:
            cost += _penalty(self._arrows.at_tips(links, _BESIDE_TIP))
        return cost

    def _course(self, links: Segments) -> Array:
        """Paths are short and level, point onwards, and run straight on in a chain."""
        onwards, aside = self._along(links.direction)
        across = np.clip(1 - onwards / 0.4, 0, 1) * (1 + 0.4 * (aside < 0))
        flow = self._flow * (_ACROSS * across + _BACKWARDS * np.sqrt(np.maximum(-onwards, 0)))
        slanted = links.direction[0] * links.direction[1] != 0
        stretch = (2 * links.reach - _USUAL_LENGTH) / 100
        stretch *= np.where(stretch < 0, np.float32(4), np.float32(1))  # too short is worse
        cost: Array = (_STRETCH * stretch**2 + _SLANT * slanted + flow).sum(axis=0)
        if self._passing.size:
            straight = dot(*(links.direction.take(x, axis=1) for x in self._passing))
            cost += _BEND * np.sqrt(np.maximum(1 - straight, 0)).sum(axis=0)
        return cost

    def _along(self, steps: Array) -> tuple[Array, Array]:
        """How far they go in the paths' direction, and across it in the direction of reading."""
        return (steps[0], -steps[1]) if self._skeleton.sideways else (-steps[1], steps[0])
