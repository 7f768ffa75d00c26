"""All that a layout depends on: sizes and connections, without names or numbers."""

from dataclasses import dataclass

from pathmod.display.paper.lettering import Extent

POINTS_PER_CM = 72 / 2.54
HEAD = 6.0  # the length of an arrowhead, in points
SIDES = ("left", "right", "top", "bottom")


@dataclass(frozen=True)
class Row:
    """A construct's indicators. ``inward`` and ``outward`` say where arrows have heads."""

    count: int
    box: Extent
    label: Extent
    inward: bool
    outward: bool


@dataclass(frozen=True)
class Body:
    """What has a position of its own: a construct, or a column outside any row."""

    half: Extent
    oval: bool
    row: Row | None = None


@dataclass(frozen=True)
class Link:
    """An arrow between two bodies, or from a moderator to an earlier link."""

    source: int
    target: int  # a body, or with ``on`` a link
    label: Extent
    flow: float = 0.0  # how much it matters that it points along the page
    lane: float = 0.0  # its place among the arrows that join the same two bodies
    on: float | None = None  # how far along that link it ends


@dataclass(frozen=True)
class Skeleton:
    bodies: tuple[Body, ...]
    links: tuple[Link, ...]
    page: tuple[float, float]  # in points
    most_shrinking: float  # beyond this factor, the letters are too small
    sideways: bool  # paths run from left to right, and not downwards
