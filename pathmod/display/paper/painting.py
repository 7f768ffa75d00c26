"""A drawing as DOT, in which every node, arrow and number has its position."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pathmod.display.diagram_labels import distinct, folded
from pathmod.display.graphviz import quote
from pathmod.display.paper.drawing import Drawing
from pathmod.display.paper.geometry import Array, Segments
from pathmod.display.paper.lettering import extent
from pathmod.display.paper.scene import Scene, column_of
from pathmod.display.paper.skeleton import HEAD
from pathmod.display.path_graph import Edge

# Between a number and its arrow, sideways and upwards. A dash must not pass for a minus sign.
_GAP, _DASHED_GAP = np.array([2.5, 1.0]), np.array([9.0, 1.0])


@dataclass(frozen=True)
class Painter:
    scene: Scene
    drawing: Drawing
    origin: Array
    label: Callable[[Edge], list[str]]
    edge_font: tuple[str, float]

    @property
    def shape_names(self) -> list[str]:
        rows = (column_of(edge).name for row in self.scene.rows for edge in row)
        return [*(node.name for node in self.scene.nodes), *rows]

    def point(self, place: Array) -> str:
        return "{:.2f},{:.2f}".format(*(place - self.origin))

    def statements(self) -> Iterator[str]:
        scene, names = self.scene, self.shape_names
        moderating = [at for at, link in enumerate(scene.links) if link.on is not None]
        ids = distinct([*names, *(scene.edges[at].source.name for at in moderating)])
        tips = dict(zip(moderating, ids[len(names) :], strict=True))
        yield from (self._shape(at, name, ids[at]) for at, name in enumerate(names))
        for at, tip in tips.items():
            place = self.point(self.drawing.arrows.pick(at).at(1.0))
            yield f'{tip} [shape=point, style=invis, width=0, label="", pos="{place}!"];'
        ends = [(ids[x.source], tips.get(at) or ids[x.target]) for at, x in enumerate(scene.links)]
        owners = (at for at, row in enumerate(scene.rows) for _ in row)
        ends += [(ids[x], ids[at]) for at, x in enumerate(owners, start=len(scene.nodes))]
        for at, (edge, (tail, head)) in enumerate(zip(scene.arrows, ends, strict=True)):
            arrow = self.drawing.arrows.pick(at)
            if at >= len(scene.links) and edge.source.kind == "column":
                tail, head = head, tail
                arrow = Segments(arrow.middle, -arrow.direction, arrow.reach)
            yield f"{tail} -> {head} [{', '.join(self._arrow(at, edge, arrow))}];"

    def _shape(self, at: int, name: str, identifier: str) -> str:
        width, height = self.drawing.halves[:, at] / 36
        if at >= len(self.scene.nodes):
            look = f"label={quote(*folded(name))}, fontsize={self.edge_font[1]:g}"
        else:
            look = f"label={quote(*self.scene.names[at])}"
            look += ", shape=ellipse, style=filled" * self.scene.bodies[at].oval
        place = self.point(self.drawing.centres[:, at])
        return f'{identifier} [{look}, pos="{place}!", width={width:.4f}, height={height:.4f}];'

    def _arrow(self, at: int, edge: Edge, arrow: Segments) -> Iterator[str]:
        lines, number = self.label(edge), self.drawing.numbers[:, at]
        start, end, direction = arrow.at(0.0), arrow.at(1.0), arrow.direction
        both, dashed = edge.kind == "covariance", edge.is_dashed and edge.kind == "path"
        stops = [start + direction * HEAD * both, end - direction * HEAD]
        if lines:
            yield from (f"label={quote(*lines)}", f'lp="{self.point(number)}"')
            half = np.array(extent(lines, self.edge_font[1])) + (_DASHED_GAP if dashed else _GAP)
            gap = (half / np.maximum(np.abs(direction), 1e-6)).min()
            before, after = (number - stops[0]) @ direction, (stops[1] - number) @ direction
            if min(before, after) > 1:  # the line stops for its number
                gaps = -min(gap, before - 1), min(gap, after - 1)
                stops[1:1] = [number + direction * x for x in gaps]
        pieces = [
            " ".join(self.point(first + (last - first) * third / 3) for third in range(4))
            for first, last in zip(stops[::2], stops[1::2], strict=True)
        ]
        pieces[-1] = f"e,{self.point(end)} {pieces[-1]}"
        if both:
            pieces[0] = f"s,{self.point(start)} {pieces[0]}"
            yield "dir=both"
        if dashed:
            yield "style=dashed"
        elif edge.is_dashed:  # an indicator's arrow is too short for dashes
            yield 'color="gray40", style=dotted'
        elif edge.kind != "path":
            yield 'color="gray40", penwidth=0.6'
        yield f'pos="{";".join(pieces)}"'
