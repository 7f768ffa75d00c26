"""What a paper's diagram takes from the model's text: its order, labels and fixed values."""

import math
from dataclasses import replace

from pathmod.display.path_graph import Edge, PathGraph
from pathmod.model.model import Model
from pathmod.model.relations import Relation


def as_written(graph: PathGraph, model: Model, estimated: bool) -> PathGraph:
    """If the model labels arrows, as in ``Y ~ H1*X``, those are the only names shown.

    A path or covariance that is fixed at 0 is left out.
    """
    places = {key: at for at, relation in enumerate(model.relations) for key in _keys(relation)}
    labels = {x.content for relation in model.relations for x in relation.labels}
    edges = []
    for edge in graph.edges:
        at = places.get((edge.kind == "covariance", edge.source.name, edge.target.name))
        relation = None if at is None else model.relations[at]
        groups = [edge, *edge.others]
        values = _fixed_values(relation, len(groups))
        if edge.kind in ("path", "covariance") and all(x == 0 for x in values):
            continue
        if labels:
            own = (relation and relation.label) or ""
            groups = [replace(x, name=x.name if x.name in labels else own) for x in groups]
        if estimated:
            groups = [_judged(x, value) for x, value in zip(groups, values, strict=True)]
        edges.append(
            ((at or 0) * (edge.kind == "indicator"), replace(groups[0], others=tuple(groups[1:])))
        )
    return replace(graph, edges=tuple(edge for _, edge in sorted(edges, key=lambda x: x[0])))


def _keys(relation: Relation) -> list[tuple[bool, str, str]]:
    """Whether it is a covariance, and its arrow's ends. A fit can turn a block's arrows round."""
    ends = [(relation.right, relation.left), (relation.left, relation.right)]
    return [(relation.op == "~~", *x) for x in ends[: 1 if relation.op == "~" else 2]]


def _fixed_values(relation: Relation | None, groups: int) -> list[float | None]:
    for modifier in relation.modifiers if relation else ():
        if len(modifier.by_group) == groups:
            return [float(x.content) if x.kind == "value" else None for x in modifier.by_group]
    return [relation.value if relation else None] * groups


def _judged(edge: Edge, fixed_at: float | None) -> Edge:
    """A fixed path has no test. One that never varies is fixed by a constraint."""
    if edge.value is None:
        return edge if edge.kind == "covariance" else replace(edge, value=math.nan)
    is_constant = edge.interval is not None and math.isclose(*edge.interval, abs_tol=1e-12)
    if edge.kind == "path" and (fixed_at is not None or is_constant):
        return replace(edge, fixed=True, stars="", interval=None, doubtful=False)
    return edge
