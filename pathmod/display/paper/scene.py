"""A graph sorted into bodies, rows and links, each with its text."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from pathmod.display.diagram_labels import folded
from pathmod.display.paper.lettering import Extent, extent, largest
from pathmod.display.paper.skeleton import Body, Link, Row
from pathmod.display.path_graph import Edge, Node, PathGraph

_NAME_WIDTH = 14
_FLOW = {"path": 1.0, "component": 0.4}
_MOST_SHARED = 3  # indicators that stand between their constructs
# Room is kept for the usual numbers, so that a model, its fit and its bootstrap look alike.
_TESTED, _LOADING, _CAPTION = "−0.00***", "0.00", "R² = 0.00"


@dataclass(frozen=True)
class Scene:
    """``rows`` is by body, and ``edges`` by link. ``unlinked`` covariances go into a note."""

    nodes: tuple[Node, ...]
    names: tuple[list[str], ...]
    bodies: tuple[Body, ...]
    rows: tuple[tuple[Edge, ...], ...]
    edges: tuple[Edge, ...]
    links: tuple[Link, ...]
    unlinked: tuple[Edge, ...]
    repeated: tuple[Node, ...]

    @property
    def arrows(self) -> list[Edge]:
        """In a ``Drawing``'s order: the links, and then the rows' own."""
        return [*self.edges, *(edge for row in self.rows for edge in row)]


def column_of(edge: Edge) -> Node:
    return edge.source if edge.source.kind == "column" else edge.target


def is_loading(edge: Edge) -> bool:
    return edge.kind == "indicator" and edge.target.kind == "column"


def scene_of(
    graph: PathGraph,
    captions: Mapping[str, str],
    label: Callable[[Edge], list[str]],
    node_points: float,
    edge_points: float,
) -> Scene:
    measuring = [x for x in graph.edges if x.kind == "indicator"]
    uses = Counter(map(column_of, measuring))
    shared = [x for x, count in uses.items() if count > 1 and x not in graph.nodes]
    free = [*graph.nodes, *(shared if len(shared) <= _MOST_SHARED else ())]
    # A column that is in a covariance alone has no other place.
    ends = (end for x in graph.edges for end in (x.source, x.target))
    free += [x for x in dict.fromkeys(ends) if x not in uses and x not in free]
    placed = set(free).issuperset
    joining = [x for x in graph.edges if placed((x.source, x.target))]
    hosts = _moderated(joining)
    needed = {end for x in joining if x not in hosts for end in (x.source, x.target)}
    nodes = tuple(x for x in free if x in needed or all(x != edge.source for edge in hosts))
    rows = tuple(
        tuple(x for x in measuring if node in (x.source, x.target) and column_of(x) not in free)
        for node in nodes
    )
    names = tuple(
        _name(x) + ([captions[x.name]] if x.name in captions and x in graph.nodes else [])
        for x in nodes
    )
    edges = (*(x for x in joining if x not in hosts), *hosts)

    def room(edge: Edge) -> Extent:
        usual = _LOADING if is_loading(edge) else _TESTED
        return largest(extent(label(edge), edge_points), extent([usual], edge_points))

    explained = {x.target for x in edges if x.kind in ("path", "component")}
    halves = _outlines(nodes, names, explained, node_points)
    bodies = (
        Body(half, node.kind == "construct", _row(row, room, edge_points) if row else None)
        for node, half, row in zip(nodes, halves, rows, strict=True)
    )
    return Scene(
        nodes,
        names,
        tuple(bodies),
        rows,
        edges,
        tuple(_links(nodes, edges, hosts, room)),
        tuple(x for x in graph.edges if x.kind == "covariance" and x not in joining),
        tuple(x for x in shared if x not in free),
    )


def _name(node: Node) -> list[str]:
    """In lines that fill an ellipse."""
    return folded(node.name, max(_NAME_WIDTH, round(3 * len(node.name) ** 0.5)))


def _moderated(edges: Sequence[Edge]) -> dict[Edge, tuple[Node, Edge]]:
    """For the path of a product, its moderator and the path that this points at.

    The moderator is the last factor that can be one. A square has none, and stays a construct.
    """
    paths = {
        (x.target, frozenset(Counter(x.factors or (x.source,)).items())): x
        for x in edges
        if x.kind == "path"
    }
    found: dict[Edge, tuple[Node, Edge]] = {}
    for edge in sorted((x for x in edges if x.factors), key=lambda x: len(x.factors)):
        for moderator in reversed(edge.factors):
            rest = Counter(edge.factors) - Counter([moderator])
            host = paths.get((edge.target, frozenset(rest.items())))
            if host and moderator != (found[host][0] if host in found else host.source):
                found[edge] = moderator, host
                break
    return found


def _links(
    nodes: Sequence[Node],
    edges: Sequence[Edge],
    hosts: Mapping[Edge, tuple[Node, Edge]],
    room: Callable[[Edge], Extent],
) -> Iterator[Link]:
    number = {node: at for at, node in enumerate(nodes)}
    bundles: dict[object, list[Edge]] = {}
    for edge in edges:
        key = hosts[edge][1] if edge in hosts else frozenset((edge.source, edge.target))
        bundles.setdefault(key, []).append(edge)
    for edge in edges:
        if edge in hosts:
            moderator, host = hosts[edge]
            share = (bundles[host].index(edge) + 1) / (len(bundles[host]) + 1)
            yield Link(number[moderator], edges.index(host), room(edge), on=share)
            continue
        source, target = number[edge.source], number[edge.target]
        bundle = bundles[frozenset((edge.source, edge.target))]
        lane = (bundle.index(edge) - (len(bundle) - 1) / 2) * (1 if source < target else -1)
        both_ways = sum(x.kind == "path" for x in bundle) > 1
        flow = 0.0 if both_ways else _FLOW.get(edge.kind, 0.0)
        yield Link(source, target, largest(*map(room, bundle)), flow, lane)


def _outlines(
    nodes: Sequence[Node], names: Sequence[list[str]], explained: set[Node], points: float
) -> list[Extent]:
    """Ellipses share one size, but for those with a much longer name."""
    halves = []
    for node, lines in zip(nodes, names, strict=True):
        usual = _name(node) + [_CAPTION] * (node in explained)
        wide, high = largest(extent(lines, points), extent(usual, points))
        if node.kind == "construct":
            high = max(1.6 * high + 2, 2 * points)
            halves.append((max(1.2 * wide + 1, 3.4 * points, 1.45 * high), high))
        else:
            halves.append((max(wide + 5, 2 * points), max(high + 5, 1.2 * points)))
    ovals = [x for node, x in zip(nodes, halves, strict=True) if node.kind == "construct"]
    if not ovals:
        return halves
    limits = [1.35 * median(sizes) for sizes in zip(*ovals, strict=True)]
    wide, high = (
        max(x for x in sizes if x <= limit)
        for sizes, limit in zip(zip(*ovals, strict=True), limits, strict=True)
    )
    return [
        largest(half, (wide, high)) if node.kind == "construct" else half
        for node, half in zip(nodes, halves, strict=True)
    ]


def _row(edges: Sequence[Edge], room: Callable[[Edge], Extent], points: float) -> Row:
    wide, high = largest(*(extent(folded(column_of(x).name), points) for x in edges))
    inward = [x.source.kind == "column" for x in edges]
    box = max(wide + 2, 1.3 * points), high + 3
    return Row(len(edges), box, largest(*map(room, edges)), any(inward), not all(inward))
