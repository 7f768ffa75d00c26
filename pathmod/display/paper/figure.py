"""``pathDiagram(style="paper")``: the figure, its note, and what it warns of."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pathmod.display.diagram_labels import PAGE, Look, distinct, edge_label
from pathmod.display.graphviz import Diagram, quote
from pathmod.display.numbers import typeset
from pathmod.display.paper.arranging import arrange
from pathmod.display.paper.bitmaps import with_resolution
from pathmod.display.paper.drawing import draw
from pathmod.display.paper.geometry import Array
from pathmod.display.paper.legends import NO_VALUE, footnotes, legend
from pathmod.display.paper.lettering import extent
from pathmod.display.paper.overrides import given_layout
from pathmod.display.paper.painting import Painter
from pathmod.display.paper.scene import is_loading, scene_of
from pathmod.display.paper.skeleton import HEAD, POINTS_PER_CM, SIDES, Skeleton
from pathmod.display.path_graph import Edge, PathGraph
from pathmod.errors import counted, warn

SMALLEST_POINTS = 6
_MARGIN = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class PaperDiagram(Diagram):
    """A diagram with pinned positions, from ``pathDiagram(style="paper")``.

    Attributes
    ----------
    positions
        Each construct's centre, in centimetres to the right and upwards, before any shrinking.
    sides
        Where each construct's indicators stand: "left", "right", "top" or "bottom".
    size
        The picture's width and height, in inches.
    smallest_font
        The size of its smallest letters, in points.
    legend
        What its arrows and numbers mean, for the figure's note.
    warnings
        What drawing it warned of.
    """

    _DPI: ClassVar[int] = 300
    # Graphviz's own PostScript has no minus sign, and embeds no font.
    _RENDERERS: ClassVar[Mapping[str, str]] = {"eps": "eps:cairo", "ps": "ps:cairo"}

    positions: dict[str, tuple[float, float]]
    sides: dict[str, str]
    size: tuple[float, float]
    smallest_font: float
    legend: str
    warnings: tuple[str, ...]

    def render(self, format: str = "svg") -> bytes:
        """The picture as "pdf", "svg", "png", "eps", "ps" or "jpg". A bitmap knows its size."""
        given = re.findall(r'\n  dpi="([\d.]+)";', self.dot)
        return with_resolution(super().render(format), float(given[-1]) if given else self._DPI)


def paper_diagram(
    graph: PathGraph, look: Look, captions: Mapping[str, str], positions: Any, sides: Any
) -> PaperDiagram:
    def label(edge: Edge) -> list[str]:
        # That a loading is not zero is no news, and its stars would widen every row.
        plain = is_loading(edge) and look.labels in ("significance", "intervals")
        return edge_label(edge, "values" if plain else look.labels, number)

    def number(value: float) -> str:
        return NO_VALUE if math.isnan(value) else typeset(value, look.decimals)

    captions = {name: text.replace("-", "−") for name, text in captions.items()}
    scene = scene_of(graph, captions, label, look.node_font[1], look.edge_font[1])
    page, points = 72 * np.array(look.size), min(look.node_font[1], look.edge_font[1])
    skeleton = Skeleton(
        scene.bodies, scene.links, _of_usual_area(page), points / SMALLEST_POINTS, look.sideways
    )
    names = distinct([node.name for node in scene.nodes], str)
    known = [end.name for edge in graph.edges for end in (edge.source, edge.target)]
    given = given_layout(dict(zip(names, scene.bodies, strict=True)), known, positions, sides)
    sizes = [extent(label(edge), look.edge_font[1]) for edge in scene.edges]
    drawing = draw(skeleton, arrange(skeleton, given), sizes)
    low, high = drawing.corners
    note = _wrapped(footnotes(graph, scene, label), max(high[0] - low[0], 250), look.edge_font[1])
    note_half = np.array(extent(note, look.edge_font[1]))
    note_centre = low + note_half * [1, -1] - [0, 12]
    if note:
        low, high = note_centre - note_half, np.maximum(high, note_centre + note_half)
    painter = Painter(scene, drawing, low, label, look.edge_font)
    canvas = high - low + 2 * _MARGIN
    scale = float(min(1, *page / canvas))
    lines = [*_settings(look), *look.attributes, *painter.statements()]
    if note:
        text = quote(*note, flush_left=True)
        lines.append(
            f'"" [shape=plaintext, label={text}, fontsize={look.edge_font[1]:g}, '
            f'pos="{painter.point(note_centre)}!", '
            f"width={note_half[0] / 36:.4f}, height={note_half[1] / 36:.4f}];"
        )
    pinned = any(x is not None for x in (*given.centres, *given.sides))
    notes = (*_on_size(scale, points, page, any(scene.rows)), *_on_clashes(painter, pinned))
    warn(*notes)
    layout = drawing.layout
    return PaperDiagram(
        look.graph(lines),
        {name: centre for name, centre in zip(names, layout.centres, strict=True) if centre},
        {
            x: SIDES[at or 0]
            for x, at, row in zip(names, layout.sides, scene.rows, strict=True)
            if row
        },
        (float(canvas[0] * scale / 72), float(canvas[1] * scale / 72)),
        points * scale,
        " ".join(legend(graph, scene, look.labels)),
        notes,
    )


def _of_usual_area(page: Array) -> tuple[float, float]:
    """Only the page's shape moves the layout, so that a larger page gives larger letters."""
    width, height = (72 * x for x in PAGE)
    wider = 2 ** (round(4 * math.log2(page[0] / page[1] * height / width)) / 8)
    return width * wider, height / wider


def _settings(look: Look) -> Iterator[str]:
    yield f"layout=nop2; notranslate=true; margin=0; pad={_MARGIN / 72:.4f};"
    yield 'size="{:g},{:g}";'.format(*look.size)
    fonts = [
        f"fontname={quote(face)} fontsize={points:g}"
        for face, points in (look.node_font, look.edge_font)
    ]
    yield f'node [{fonts[0]} shape=box fixedsize=shape margin=0 penwidth=0.8 fillcolor="#eef1f6"];'
    yield f"edge [{fonts[1]} arrowsize={HEAD / 10:g} penwidth=1.1];"


def _wrapped(notes: Iterator[str], width: float, points: float) -> list[str]:
    letters = int(width / (0.62 * points))
    return [line for note in notes for line in textwrap.wrap(note, letters, break_on_hyphens=False)]


def _on_size(scale: float, points: float, page: Array, has_rows: bool) -> Iterator[str]:
    """Letters that were asked to be small are no fault."""
    found, wanted = points * scale, min(points, SMALLEST_POINTS)
    if found < wanted:
        width, height = page / POINTS_PER_CM
        larger = tuple((np.ceil(page * wanted / found / 0.72) / 100).tolist())
        advice = "Leave out the indicators with full=False, or give" if has_rows else "Give"
        yield (
            f"On {width:.3g} x {height:.3g} cm, the diagram's smallest labels are "
            f"{math.floor(10 * found) / 10} pt, less than {SMALLEST_POINTS} pt. {advice} it a "
            f"larger page with size={larger}, in inches."
        )


def _on_clashes(painter: Painter, pinned: bool) -> Iterator[str]:
    shapes, edges = painter.shape_names, painter.scene.arrows

    def part(kind: str, at: int) -> str:
        if kind == "shape":
            return repr(shapes[at])
        arrow = f"{edges[at].source.name} -> {edges[at].target.name}"
        return f"the arrow {arrow}" if kind == "arrow" else f"the {kind} of {arrow}"

    def is_drawn(kind: str, at: int) -> bool:
        return kind != "number" or bool(painter.label(edges[at]))

    clashes = [x for x in painter.drawing.clashes if is_drawn(*x[:2]) and is_drawn(*x[2:])]
    if clashes:
        first = "; ".join(f"{part(*x[:2])} touches {part(*x[2:])}" for x in clashes[:3])
        advice = (
            "Move these apart with positions=, which are in centimetres, or change sides=."
            if pinned
            else "The model is too dense for straight arrows. Draw it with style='sempls'."
        )
        yield f"The diagram has {counted(len(clashes), 'collision')}: {first}. {advice}"
