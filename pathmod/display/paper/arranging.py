"""From what the user gave, if anything, to the layout that is drawn."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pathmod.display.paper.drawing import draw
from pathmod.display.paper.search import Layout, ring, search
from pathmod.display.paper.skeleton import Skeleton

_SKETCH_STEP = 2.0
_RUNNERS_UP = 4
_MOST_LINKS_TO_RETRY = 60


@lru_cache(maxsize=64)
def arrange(skeleton: Skeleton, given: Layout) -> Layout:
    """The first candidate in which nothing collides, or else the one in which least does."""
    tried = []
    for layout in _candidates(skeleton, given):
        tried.append(draw(skeleton, layout))
        if not tried[-1].clashes:
            break
    return min(tried, key=lambda drawing: len(drawing.clashes)).layout


def _candidates(skeleton: Skeleton, given: Layout) -> Iterator[Layout]:
    count = len(skeleton.bodies)
    nothing = Layout((None,) * count, (None,) * count)
    pins = [x for x in given.centres if x is not None]
    stretch = _is_sketch(pins)
    open_sides = any(x.row and y is None for x, y in zip(skeleton.bodies, given.sides, strict=True))
    if len(pins) == count and not (stretch or open_sides):
        yield given
        return
    if given != nothing and not stretch:  # a nudge leaves the rest where it was
        usual = arrange(skeleton, nothing)
        nudged = _overridden(usual, given)
        if 2 * sum(x != y for x, y in zip(usual.centres, nudged.centres, strict=True)) <= count:
            yield nudged
    found = search(skeleton, given, stretch)
    if len(skeleton.links) > _MOST_LINKS_TO_RETRY:
        yield found[0]
        return
    yield from found[:_RUNNERS_UP]
    if pins and not stretch:
        return
    for factor in (1.1, 1.2, 1.35):
        yield from (_scaled(x, factor) for x in found[:_RUNNERS_UP])
    if not pins:
        circle, outside = ring(skeleton)
        layout = Layout(tuple(map(tuple, (circle.T - circle.min(axis=1)))), tuple(outside.tolist()))
        yield from (_scaled(_overridden(layout, given), 1.2**power) for power in range(12))


def _is_sketch(pins: list[tuple[float, float]]) -> bool:
    """Positions such as (0, 0), (1, 0) and (1, 1) are a grid: as centimetres, all would collide."""
    if len(pins) < 2:
        return False
    points = np.array(pins)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    return bool(distances.min(axis=1).max() <= _SKETCH_STEP)


def _overridden(layout: Layout, given: Layout) -> Layout:
    centres = (x if y is None else y for x, y in zip(layout.centres, given.centres, strict=True))
    sides = (x if y is None else y for x, y in zip(layout.sides, given.sides, strict=True))
    return Layout(tuple(centres), tuple(sides))


def _scaled(layout: Layout, factor: float) -> Layout:
    centres = np.round(np.array(layout.centres) * factor, 1)
    return Layout(tuple(map(tuple, centres.tolist())), layout.sides)
