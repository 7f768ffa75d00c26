"""The order of names, and the graph walks behind it. Nothing here recurses."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

Graph = Mapping[str, Sequence[str]]

# English collation puts punctuation before digits, in this order.
_PUNCTUATION = str.maketrans(" _-,;:!?.", "".join(map(chr, range(1, 10))))


def name_key(name: str) -> tuple[str, str, str]:
    """Sorts as R does in English locales: case ignored, lower case first on ties."""
    folded = plain = name.casefold()
    if not name.isascii():
        parts = unicodedata.normalize("NFD", folded)
        plain = "".join(part for part in parts if not unicodedata.combining(part))
    return plain.translate(_PUNCTUATION), folded, name.swapcase()


def reachable(graph: Graph, starts: Iterable[str]) -> set[str]:
    """The nodes that one or more arrows lead to from ``starts``."""
    found: set[str] = set()
    pending = list(starts)
    while pending:
        fresh = set(graph[pending.pop()]) - found
        found |= fresh
        pending.extend(fresh)
    return found


def reversed_graph(graph: Graph) -> dict[str, list[str]]:
    flipped: dict[str, list[str]] = {node: [] for node in graph}
    for source, targets in graph.items():
        for target in targets:
            flipped[target].append(source)
    return flipped


def finishing_order(graph: Graph) -> Iterator[str]:
    """In the graph's own order, but each node after those that it leads to."""
    seen: set[str] = set()
    for root in graph:
        trail = [] if root in seen else [(root, iter(graph[root]))]
        seen.add(root)
        while trail:
            node = next((node for node in trail[-1][1] if node not in seen), None)
            if node is None:
                yield trail.pop()[0]
            else:
                seen.add(node)
                trail.append((node, iter(graph[node])))


def causal_groups(graph: Graph) -> list[list[str]]:
    """Nodes with causes before effects; those on a common loop share a group (Kosaraju)."""
    sources = reversed_graph(graph)
    placed: set[str] = set()
    groups = []
    for root in reversed(list(finishing_order(graph))):
        if root in placed:
            continue
        group = [root]
        placed.add(root)
        for node in group:
            fresh = [source for source in sources[node] if source not in placed]
            placed.update(fresh)
            group.extend(fresh)
        groups.append(sorted(group, key=name_key))
    return groups


def generic_order(graph: Graph) -> list[str]:
    """semPLS's order: by the longest path that leaves a node. A loop counts as one node."""
    depth: dict[str, int] = {}
    for group in reversed(causal_groups(graph)):
        onward = [depth[end] + 1 for node in group for end in graph[node] if end in depth]
        depth.update(dict.fromkeys(group, max(onward, default=0)))
    return sorted(graph, key=lambda node: (-depth[node], name_key(node)))
