"""Where the links run, for a stack of layouts."""

import numpy as np

from pathmod.display.paper.geometry import (
    Array,
    Segments,
    breadth,
    heading,
    intrusion,
    turned,
    way_out,
)
from pathmod.display.paper.skeleton import Skeleton

_BETWEEN_LANES = 6.0  # beyond what a number needs


class Arrows:
    """A skeleton's links as arrays, whose last axis is that of the stack."""

    def __init__(self, skeleton: Skeleton, dtype: type = np.float64) -> None:
        bodies, links = skeleton.bodies, skeleton.links
        self.half: Array = np.array([x.half for x in bodies], dtype).T[..., None]
        self.oval = np.array([x.oval for x in bodies])[:, None]
        self.label: Array = np.array([x.label for x in links], dtype).reshape(-1, 2).T[..., None]
        self.source = np.array([x.source for x in links], int)
        # A moderator's arrow ends at no body.
        self.target = np.array([x.target if x.on is None else x.source for x in links], int)
        self.moderating = [(at, x.target, x.on) for at, x in enumerate(links) if x.on is not None]
        # By moderator: the links that must keep away from its tip.
        self.strangers: Array = np.ones((len(self.moderating), len(links)), bool)
        for row, (at, host, _) in enumerate(self.moderating):
            self.strangers[row, [at, host]] = False
        self._outlines: list[tuple[Array, Array]] = [
            (self.half.take(x, 1), self.oval[x]) for x in (self.source, self.target)
        ]
        self._lane: Array = np.array([x.lane for x in links], dtype)[:, None]

    def between(self, centres: Array) -> Segments:
        """From outline to outline. ``centres`` is (2, bodies, stack)."""
        start, end = centres.take(self.source, axis=1), centres.take(self.target, axis=1)
        direction, length = heading(end - start)
        ends, offset = self._outlines, np.zeros_like(start)
        if self._lane.any():
            normal = turned(direction)
            room = 0.8 * np.minimum(*(breadth(half, normal, oval) for half, oval in ends))
            wanted = self._lane * (breadth(self.label, normal) + _BETWEEN_LANES)
            offset = normal * np.clip(wanted, -room, room)
        first, last = way_out(*ends[0], offset, direction), way_out(*ends[1], offset, -direction)
        middle = start + offset + direction * (first + length - last) / 2
        found = Segments(middle, direction, (length - first - last) / 2)
        for at, host, share in self.moderating:
            source, tip = self.source[at], found.pick(host).at(share)
            direction, length = heading(tip - centres[:, source])
            reach = (length - way_out(self.half[:, source], self.oval[source], 0.0, direction)) / 2
            found.middle[:, at], found.direction[:, at] = tip - direction * reach, direction
            found.reach[at] = reach
        return found

    def at_tips(self, links: Segments, room: float) -> Array:
        """How far other links come within ``room`` of moderators' tips: (tips, links, stack)."""
        tips = links.pick([at for at, _, _ in self.moderating], None).at(1.0)
        depth = intrusion(links.pick(None), tips, np.full_like(tips, room), oval=True)
        kept: Array = depth * self.strangers[..., None]
        return kept
