"""The words of a diagram: those under the picture, and those for the figure's note."""

import math
from collections.abc import Callable, Iterator

from pathmod.display.diagram_labels import FIXED, group_key
from pathmod.display.paper.scene import Scene, is_loading
from pathmod.display.path_graph import Edge, Node, PathGraph
from pathmod.display.words import named

NO_VALUE = "n/a"

# By the kind of edge, and whether it forms its construct.
_MEANINGS = {
    ("path", False): "path coefficients",
    ("indicator", False): "loadings (arrows to indicators)",
    ("indicator", True): "weights (arrows from indicators)",
    ("component", False): "loadings of lower-order constructs (thin arrows to them)",
    ("component", True): "weights of lower-order constructs (thin arrows from them)",
}


def _explained(graph: PathGraph) -> set[Node]:
    """A covariance of these is one of their errors."""
    return {edge.target for edge in graph.edges if edge.kind != "covariance"}


def footnotes(graph: PathGraph, scene: Scene, label: Callable[[Edge], list[str]]) -> Iterator[str]:
    """What the picture says in words, since no straight arrow could."""
    if graph.provisional:
        yield "Not converged: these estimates are provisional."
    yield from group_key(graph)
    explained = _explained(graph)
    pairs: dict[str, list[str]] = {"Correlated errors": [], "Correlations": []}
    for edge in scene.unlinked:
        ends = edge.source, edge.target
        both = explained.issuperset(ends)
        names = ("the error of " * (x in explained and not both) + x.name for x in ends)
        value = f" ({' '.join(label(edge))})" if label(edge) else ""
        pairs["Correlated errors" if both else "Correlations"].append(" with ".join(names) + value)
    yield from (f"{kind}: {'; '.join(found)}." for kind, found in pairs.items() if found)
    if scene.repeated:
        yield f"Drawn once for each of their constructs: {named(x.name for x in scene.repeated)}."


def legend(graph: PathGraph, scene: Scene, labels: str) -> Iterator[str]:
    edges = scene.arrows
    valued = [x for edge in edges for x in (edge, *edge.others) if x.value is not None]
    kinds = {(x.kind, x.forms) for x in valued}
    meanings = [words for kind, words in _MEANINGS.items() if kind in kinds]
    if labels not in ("names", "none") and meanings:
        scale = "standardised " * graph.standardised
        yield f"The numbers are {scale}{named(meanings)}."
        yield from graph.remarks
        if any(x.fixed for x in valued):
            yield f"{FIXED} The {scale and 'un' + scale}path is fixed, and has no test."
        if any(math.isnan(x.value or 0) for x in valued):
            yield f"{NO_VALUE}: the fit has no such value."
    if doubles := [x for x in edges if x.kind == "covariance"]:
        errors = not _explained(graph).isdisjoint(y for x in doubles for y in (x.source, x.target))
        yield f"A double arrow is a correlation{', of residuals where arrows lead in' * errors}."
    if any(link.on is not None for link in scene.links):
        yield "An arrow that ends on a path is the interaction that moderates it."
    but = ", except on arrows to indicators" * any(map(is_loading, edges))
    if labels == "significance":
        yield f"Stars give the bootstrap's p of t{but}: * p < .05, ** p < .01, *** p < .001."
    if labels == "intervals":
        yield f"Brackets hold 95% percentile intervals{but}."
    if broken := sorted({"dashed" if x.kind == "path" else "dotted" for x in edges if x.is_dashed}):
        test = "its interval holds 0" if labels == "intervals" else "p ≥ .05"
        where = f"{test}{' in every group' * bool(graph.groups)}"
        yield f"An arrow is {' or '.join(broken)} where {where}."
