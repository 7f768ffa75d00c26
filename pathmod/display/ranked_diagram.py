"""semPLS's diagram, which Graphviz lays out in ranks."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pathmod.arguments import names
from pathmod.display.diagram_labels import Look, distinct, edge_label, folded, group_key
from pathmod.display.graphviz import Diagram, quote
from pathmod.display.path_graph import Edge, Node, PathGraph
from pathmod.errors import OptionError, suggestion


def ranked_diagram(
    graph: PathGraph,
    look: Look,
    captions: dict[str, str],
    number: Callable[[float], str],
    ranks: tuple[Any, Any, Any],
) -> Diagram:
    """``ranks`` holds the arguments ``min_rank``, ``max_rank`` and ``same_rank``."""
    ends = (end for edge in graph.edges for end in (edge.source, edge.target))
    nodes = dict.fromkeys((*graph.nodes, *ends))
    ids = dict(zip(nodes, distinct(node.name for node in nodes), strict=True))
    # Top to bottom, Graphviz sets a label right against its arrow.
    margin = "" if look.sideways else "  "
    texts = [[margin + x + margin for x in edge_label(e, look.labels, number)] for e in graph.edges]
    lines = [
        *_page(graph, look),
        *look.attributes,
        *_ranks(*ranks, ids),
        *_nodes(graph, ids, captions, look.sideways),
        *_blocks(graph, ids),
        *(_edge(edge, ids, text) for edge, text in zip(graph.edges, texts, strict=True)),
    ]
    return Diagram(look.graph(lines))


def _page(graph: PathGraph, look: Look) -> Iterator[str]:
    yield f"rankdir={'LR' if look.sideways else 'TB'};"
    yield 'size="{:g},{:g}";'.format(*look.size)
    face, points = look.node_font
    yield f"node [fontname={quote(face)} fontsize={points:g} shape=box];"
    yield f"edge [fontname={quote(look.edge_font[0])} fontsize={look.edge_font[1]:g}];"
    yield "center=1;"
    yield "nodesep=0.25; ranksep=0.8; newrank=true; remincross=false;"
    yield "node [height=0.3]; edge [arrowsize=0.7];"
    for text in group_key(graph):
        yield f"label={quote(text)}; fontname={quote(face)}; fontsize={points:g};"


def _ranks(first: Any, last: Any, same: Any, ids: dict[Node, str]) -> Iterator[str]:
    known = {node.name: identifier for node, identifier in reversed(ids.items())}
    entries = same if isinstance(same, Iterable) and not isinstance(same, str) else [same]
    groups = [_ranked("same_rank", entry, known) for entry in entries]
    if all(len(group) == 1 for group in groups):  # a plain list of names is one group
        groups = [[group[0] for group in groups]]
    first, last = _ranked("min_rank", first, known), _ranked("max_rank", last, known)
    for name in first:
        if name in last:
            raise OptionError(f"{name!r} is in both min_rank and max_rank.")
    for kind, members in (("min", first), ("max", last), *(("same", group) for group in groups)):
        if members:
            yield f"{{rank={kind} {' '.join(known[name] for name in members)}}}"


def _ranked(argument: str, members: Any, known: dict[str, str]) -> list[str]:
    chosen = []
    for entry in filter(None, names(argument, members)):
        chosen += [entry] if entry in known else [name.strip() for name in entry.split(",")]
    for name in chosen:
        if name not in known:
            raise OptionError(f"{argument} names no node {name!r}.{suggestion(name, known)}")
    return chosen


def _nodes(
    graph: PathGraph, ids: dict[Node, str], captions: dict[str, str], sideways: bool
) -> Iterable[str]:
    structural = set(graph.nodes)
    indicators = [node for node in ids if node not in structural]
    # Left to right, Graphviz stacks nodes from the bottom up.
    for node in (*graph.nodes, *(reversed(indicators) if sideways else indicators)):
        lines = folded(node.name)
        if node in structural and node.name in captions:
            lines.append(captions[node.name])
        shape = "shape=ellipse, height=0.7, " if node.kind == "construct" else ""
        yield f"{ids[node]} [{shape}label={quote(*lines)}]"


def _blocks(graph: PathGraph, ids: dict[Node, str]) -> Iterator[str]:
    """An unseen frame around each block keeps paths out of it."""
    blocks: dict[Node, list[Node]] = {}
    for edge in graph.edges:
        if edge.kind == "indicator":
            construct, column = sorted((edge.source, edge.target), key=lambda n: n.kind == "column")
            blocks.setdefault(construct, [construct]).append(column)
    placed: set[Node] = set()
    for number, members in enumerate(blocks.values(), start=1):
        own = " ".join(ids[node] for node in members if node not in placed)
        placed.update(members)
        yield f"subgraph cluster_{number} {{style=invis; margin=4; {own}}}"


def _edge(edge: Edge, ids: dict[Node, str], label: list[str]) -> str:
    settings = [f"label={quote(*label)}"] if label else []
    settings += {
        "indicator": ['color="gray45"', "weight=2"],
        "component": [],
        "path": ["penwidth=1.5", "weight=3"],
        "covariance": ["dir=both", "constraint=false", 'color="gray45"'],
    }[edge.kind]
    if edge.is_dashed or edge.kind == "covariance":
        settings.append("style=dashed")
    return f"{ids[edge.source]} -> {ids[edge.target]} [{', '.join(settings)}];"
