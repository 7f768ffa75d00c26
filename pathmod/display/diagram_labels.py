"""What both styles of diagram share: their settings, and the text on nodes and arrows."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

from pathmod.display.graphviz import quote
from pathmod.display.path_graph import Edge, PathGraph

BETWEEN_GROUPS = " | "
FIXED = "†"
PAGE = (16 / 2.54, 22 / 2.54)  # a journal's, in inches


@dataclass(frozen=True)
class Look:
    """The checked arguments of ``pathDiagram``."""

    title: str
    labels: str
    decimals: int
    sideways: bool
    size: tuple[float, float]
    node_font: tuple[str, float]
    edge_font: tuple[str, float]
    attributes: tuple[str, ...]

    def graph(self, lines: Iterable[str]) -> str:
        return "\n  ".join([f"digraph {quote(self.title)} {{", *lines]) + "\n}\n"


def distinct(names: Iterable[str], form: Callable[[str], str] = quote) -> list[str]:
    """A node is called by its name, with spaces added if another has that already."""
    taken: dict[str, None] = {}
    for name in names:
        while form(name) in taken:
            name += " "
        taken[form(name)] = None
    return list(taken)


def folded(name: str, width: int = 24) -> list[str]:
    """A long name breaks at its spaces, or its ellipse would dwarf the rest."""
    if len(name) <= width:
        return [name]
    return textwrap.wrap(name, width, break_long_words=False, break_on_hyphens=False)


def group_key(graph: PathGraph) -> Iterator[str]:
    if graph.groups:
        yield f"Groups: {BETWEEN_GROUPS.join(graph.groups)}"


def edge_label(edge: Edge, labels: str, number: Callable[[float], str]) -> list[str]:
    groups = [_own_label(x, labels, number) for x in (edge, *edge.others)]
    if labels == "names" and all(lines == groups[0] for lines in groups):
        return groups[0]
    return [BETWEEN_GROUPS.join(line) for line in zip_longest(*groups, fillvalue=".")]


def _own_label(edge: Edge, labels: str, number: Callable[[float], str]) -> list[str]:
    if edge.value is None or labels in ("names", "none"):
        return [edge.name] if edge.name and labels in ("names", "both") else []
    value = number(edge.value) + FIXED * edge.fixed
    if labels == "intervals" and edge.interval and not math.isnan(sum(edge.interval)):
        return [value, "[{}, {}]".format(*map(number, edge.interval))]
    if labels == "both" and edge.name:
        return [f"{edge.name}={value}"]
    return [value + edge.stars if labels == "significance" else value]
