"""The words of a diagram: those under the picture, and those for the figure's note."""

from collections.abc import Callable, Iterator

from pathmod.display.diagram_labels import group_key
from pathmod.display.paper.scene import Scene, is_loading
from pathmod.display.path_graph import Edge, Node, PathGraph
from pathmod.errors import listing

_MEANINGS = {
    "path": "path coefficients",
    "loading": "loadings (arrows to indicators)",
    "indicator": "weights (arrows from indicators)",
    "component": "the loadings or weights of lower-order constructs",
}


def _explained(graph: PathGraph) -> set[Node]:
    """A covariance of these is one of their errors."""
    return {edge.target for edge in graph.edges if edge.kind != "covariance"}


def footnotes(graph: PathGraph, scene: Scene, label: Callable[[Edge], list[str]]) -> Iterator[str]:
    """What the picture says in words, since no straight arrow could."""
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
        repeated = listing((x.name for x in scene.repeated), len(scene.repeated), quote=False)
        yield f"Drawn once for each of their constructs: {repeated}."


def legend(graph: PathGraph, scene: Scene, labels: str) -> Iterator[str]:
    edges = [*scene.edges, *(edge for row in scene.rows for edge in row)]
    meanings = {"loading" if is_loading(x) else x.kind for x in edges if x.value is not None}
    if labels not in ("names", "none") and meanings - {"covariance"}:
        shown = listing((x for kind, x in _MEANINGS.items() if kind in meanings), quote=False)
        yield f"The numbers are {'standardised ' * graph.standardised}{shown}."
    if doubles := [x for x in edges if x.kind == "covariance"]:
        errors = not _explained(graph).isdisjoint(y for x in doubles for y in (x.source, x.target))
        yield f"A double arrow is a correlation{', of residuals where arrows lead in' * errors}."
    if any(link.on is not None for link in scene.links):
        yield "An arrow that ends on a path is the interaction that moderates it."
    but = ", except on loadings" * ("loading" in meanings)
    if labels == "significance":
        yield f"Stars give the bootstrap's p of t{but}: * p < .05, ** p < .01, *** p < .001."
    if labels == "intervals":
        yield f"Brackets hold 95% percentile intervals{but}."
    if any(edge.is_dashed for edge in edges):
        test = "its interval holds 0" if labels == "intervals" else "p ≥ .05"
        yield f"An arrow is dashed where {test}{' in every group' * bool(graph.groups)}."
