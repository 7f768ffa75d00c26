"""A fit's coefficients as the edges of a path diagram."""

from collections.abc import Iterator
from dataclasses import replace

from pathmod.display.path_graph import Edge, Node, PathGraph, covariance_edges, structural_node
from pathmod.display.words import named
from pathmod.fitting.fields import FitFields


def fit_graph(fit: FitFields) -> PathGraph:
    """Blocks that only restate their construct, and repeated indicators, are not drawn."""
    labels, layout = fit._labels, fit._labels.layout
    kinds = (structural_node(fit.model, term).kind for term in labels.terms)
    nodes = list(map(Node, labels.constructs, kinds))
    coefficients = zip(labels.coefficients, fit._estimates.coefficients[:, 0].tolist(), strict=True)
    repeats = fit._estimator.options.repeats_indicators
    edges = []
    for slot, owner in enumerate(layout.owner):
        name, value = next(coefficients)
        block, node, member = layout.blocks[owner], nodes[owner], labels.slots[slot]
        if node.kind == "column" or block.factors or (block.parts and repeats):
            continue
        other = Node(member, "construct" if block.parts else "column")
        source, target = (other, node) if layout.formative[slot] else (node, other)
        edge = Edge(source, target, "component" if block.parts else "indicator", name, value)
        edges.append(replace(edge, forms=target == node))
    for start, end, (name, value) in zip(*layout.paths, coefficients, strict=True):
        factors = tuple(nodes[at] for at in layout.blocks[start].factors)
        edges.append(Edge(nodes[start], nodes[end], "path", name, value, factors=factors))
    for target, suspects, _ in layout.instruments:  # their disturbances correlate
        edges += [Edge(nodes[source], nodes[target], "covariance") for source in suspects]
    edges += covariance_edges(fit.model)
    return PathGraph(tuple(nodes), tuple(edges), remarks=tuple(_on_categories(fit)))


def _on_categories(fit: FitFields) -> Iterator[str]:
    if references := [x.names[0] for x in fit._labels.levels if x.kind == "categorical"]:
        yield (
            f"A category's number is its difference from the reference ({named(references)}), in "
            "standard deviations of the outcome."
        )
        yield from filter(None, [fit._labels.on_references])
