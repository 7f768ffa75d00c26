"""A row of indicators on one side of its construct, with room for every number."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pathmod.display.paper.geometry import Array, Segments, heading, way_out
from pathmod.display.paper.skeleton import HEAD, Body, Row

OUTWARDS = np.array([[-1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])  # by side

_BETWEEN_BOXES = 4.0
_STUB = 8.0  # of an arrow, on either side of its number
_CLEARANCE = 2.0
_FLATTEST = 2.0  # an arrow's run along the row, per unit towards it


@dataclass(frozen=True)
class Fan:
    """Centres, (2, count), from the construct's own."""

    boxes: Array
    labels: Array
    arrows: Segments  # from the construct outwards


@lru_cache(maxsize=1024)
def fan(body: Body, row: Row, side: int) -> Fan:
    """The row reads from left to right, or downwards."""
    outwards = OUTWARDS[side][:, None]
    along = np.array([[0.0], [-1.0]] if side < 2 else [[1.0], [0.0]])
    depth, pitch, label_depth = _spacing(body, row, axis=side // 2)
    tips = outwards * depth + along * pitch * (np.arange(row.count) - (row.count - 1) / 2)
    direction, _ = heading(tips)
    roots = direction * way_out(np.array(body.half)[:, None], body.oval, 0.0, direction)
    boxes = tips + outwards * row.box[side // 2]
    return Fan(boxes, tips * label_depth / depth, Segments.between(roots, tips))


def _spacing(body: Body, row: Row, axis: int) -> tuple[float, float, float]:
    """The row's distance, its pitch and the numbers' distance, for the most compact fan.

    The further out the row stands, the closer its boxes can be, since the arrows fan out less
    and so keep clear of their neighbours' numbers.
    """
    long, wide = row.label[axis], row.label[1 - axis]
    outer = long + _STUB + HEAD * row.outward
    nearest = body.half[axis] + _STUB + HEAD * row.inward + long + outer
    depth = (nearest + 4) * 1.03 ** np.arange(250)
    share, flank = 1 - outer / depth, (row.count - 1) / 2
    pitch = np.full_like(depth, 2 * row.box[1 - axis] + _BETWEEN_BOXES)
    if flank:
        beside_arrow = (wide + _CLEARANCE) / np.maximum(share - long * flank / depth, 1e-6)
        pitch = np.maximum.reduce([pitch, (2 * wide + _CLEARANCE) / share, beside_arrow])
    bulk = np.where(flank * pitch > _FLATTEST * depth, np.inf, depth + flank * pitch)
    best = int(bulk.argmin())
    return depth[best], pitch[best], depth[best] - outer
