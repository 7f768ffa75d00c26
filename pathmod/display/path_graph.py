"""What a path diagram shows, apart from how it is drawn."""

from dataclasses import dataclass, replace
from typing import Literal

from pathmod.model.model import Model


@dataclass(frozen=True)
class Node:
    """A construct is an ellipse, a column a box. Both may have the same name."""

    name: str
    kind: Literal["construct", "column"] = "construct"


@dataclass(frozen=True)
class Edge:
    source: Node
    target: Node
    kind: Literal["indicator", "component", "path", "covariance"]
    name: str = ""
    value: float | None = None
    interval: tuple[float, float] | None = None
    stars: str = ""
    doubtful: bool = False
    others: tuple["Edge", ...] = ()  # the same arrow in the further groups
    fixed: bool = False  # by the model
    forms: bool = False  # it runs from a member of a block to its construct
    factors: tuple[Node, ...] = ()  # of a path's source, if that is a product

    @property
    def is_dashed(self) -> bool:
        return all(x.doubtful for x in (self, *self.others))

    def with_test(self, low: float, high: float, p: float) -> "Edge":
        stars = "*" * sum(p < bar for bar in (0.05, 0.01, 0.001))
        return replace(self, interval=(low, high), stars=stars, doubtful=p >= 0.05)


@dataclass(frozen=True)
class PathGraph:
    nodes: tuple[Node, ...]  # those of the structural model, and components
    edges: tuple[Edge, ...]
    groups: tuple[str, ...] = ()  # whose numbers stand side by side
    standardised: bool = False  # the fit has unstandardised estimates as well
    provisional: bool = False  # the fit has not converged
    remarks: tuple[str, ...] = ()  # what a reader must know of its numbers


def structural_node(model: Model, name: str) -> Node:
    """A column that stands in a path, or in ``~~``, is drawn as the column it is."""
    declared = name in model._measurement or any(name == r.right for r in model.interactions)
    return Node(name, "construct" if declared else "column")


def covariance_edges(model: Model) -> list[Edge]:
    return [
        Edge(structural_node(model, r.left), structural_node(model, r.right), "covariance")
        for r in model.relations
        if r.op == "~~" and r.left != r.right
    ]


def model_graph(model: Model) -> PathGraph:
    """A model without estimates, with the coefficient names that a fit would have."""
    names = list(dict.fromkeys([*model.latent, *(r.right for r in model.interactions)]))
    nodes = {name: structural_node(model, name) for name in names}
    number = {name: at for at, name in enumerate(names, start=1)}
    forms = model._formative_pairs
    components, edges = model.higher_order, []
    for name, block in model.blocks.items():
        for at, member in enumerate(block if nodes[name].kind == "construct" else (), start=1):
            nested = member in components.get(name, ())
            ends = nodes[name], nodes[member] if nested else Node(member, "column")
            prefix, (source, target) = (
                ("gam", ends[::-1]) if (name, member) in forms else ("lam", ends)
            )
            kind: Literal["component", "indicator"] = "component" if nested else "indicator"
            edges.append(
                Edge(source, target, kind, f"{prefix}_{number[name]}_{at}", forms=prefix == "gam")
            )
    paths = [*model.paths, *((r.right, r.left) for r in model.interactions)]
    factors = {r.right: tuple(nodes[x] for x in r.factors) for r in model.interactions}
    for start, end in sorted(paths, key=lambda path: (number[path[1]], number[path[0]])):
        name = f"beta_{number[start]}_{number[end]}"
        edges.append(Edge(nodes[start], nodes[end], "path", name, factors=factors.get(start, ())))
    return PathGraph(tuple(nodes.values()), (*edges, *covariance_edges(model)))
