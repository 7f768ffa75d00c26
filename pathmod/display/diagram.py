"""semPLS's ``pathDiagram``."""

import math
import os
import re
import shlex
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from pathmod.arguments import choice, flag, names, number_between, whole_number
from pathmod.display.graphviz import FORMATS, Diagram, quote
from pathmod.display.numbers import fixed, trimmed
from pathmod.display.path_graph import Edge, Node, PathGraph, model_graph
from pathmod.errors import MissingExtraError, OptionError, suggestion, warn
from pathmod.files import FilePath
from pathmod.model.model import Model
from pathmod.syntax.parser import parse

_DOT_OPTION = re.compile(r"-([GNE])([A-Za-z_]+)=(.*)")
_OTHER_FORMATS = ("bmp", "emf", "gif", "gv", "html", "tex", "tif", "tiff", "webp", "wmf")
_NAME_WIDTH = 24
_BETWEEN = " | "  # the groups


def pathDiagram(
    subject: Any,
    file: FilePath | None = None,
    *,
    edge_labels: str | None = None,
    digits: int = 2,
    full: bool = True,
    rSquared: Any = None,
    min_rank: str | Sequence[str] | None = None,
    max_rank: str | Sequence[str] | None = None,
    same_rank: str | Sequence[str | Sequence[str]] | None = None,
    rank_direction: str = "LR",
    size: tuple[float, float] = (8, 8),
    node_font: tuple[str, float] = ("Helvetica", 14),
    edge_font: tuple[str, float] = ("Helvetica", 10),
    output_type: str | None = None,
    graphics_fmt: str | None = None,
    dot_options: str | None = None,
) -> Diagram:
    """Draw a fit, a bootstrap or a bare model.

    Parameters
    ----------
    subject
        What to draw.
    file, graphics_fmt, output_type
        Write ``file.dot`` and a picture: ``file.pdf``, or the format named by ``graphics_fmt`` or
        the file's suffix. ``output_type="dot"`` leaves out the picture.
    edge_labels, digits
        "names" (``beta_1_2``, the default), "values", "both" or "none"; for a bootstrap also
        "significance" (its default) or "intervals". Values get ``digits`` decimals.
    full
        False leaves out the indicators.
    rSquared
        True, or a table to print under the constructs' names.
    min_rank, max_rank, same_rank
        Node names, in a list or comma-separated. ``same_rank`` takes several groups.
    rank_direction
        "LR" or "TB".
    size
        The largest width and height, in inches.
    node_font, edge_font
        A name and a size in points.
    dot_options
        Graphviz attributes, as in ``"-Gnodesep=0.5 -Ecolor=grey"``.

    Returns
    -------
    Diagram
        ``str()`` gives its DOT text, and a notebook shows it.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> diagram = fit.pathDiagram(edge_labels="values", full=False)
    >>> '"Image" -> "Loyalty" [label="0.2"' in str(diagram)
    True
    """
    subject = parse(subject) if isinstance(subject, str) else subject
    graph, kinds = _graph_of(subject)
    labels = choice("edge_labels", edge_labels or kinds[0], kinds)
    decimals = whole_number("digits", digits, 0)
    if not flag("full", full):
        shown = set(graph.nodes).issuperset
        edges = (e for e in graph.edges if e.kind != "indicator" and shown((e.source, e.target)))
        graph = replace(graph, edges=tuple(edges))
    if labels == "intervals":  # the dashes follow the test that is shown
        graph = replace(graph, edges=tuple(map(_judged_by_interval, graph.edges)))
    ids = _identifiers(graph)
    stem, picture = _destination(file, output_type, graphics_fmt)
    sideways = choice("rank_direction", rank_direction, ("LR", "TB")) == "LR"
    # semPLS drops trailing zeros. The labels that it lacks keep them, as journals ask.
    number = partial(
        fixed if labels in ("significance", "intervals") else trimmed, decimals=decimals
    )
    captions = {
        name: "R² = " * (rSquared is True)
        + _BETWEEN.join(fixed(x, decimals) if rSquared is True else number(x) for x in values)
        for name, values in _explained(subject, rSquared, graph).items()
    }
    # Top to bottom, Graphviz sets a label right against its arrow.
    margin = "" if sideways else "  "
    texts = [[margin + x + margin for x in _edge_label(e, labels, number)] for e in graph.edges]
    lines = [
        f"rankdir={rank_direction};",
        *_page(size, node_font, edge_font),
        *_legend(graph, node_font),
        *_attributes(dot_options),
        *_ranks(min_rank, max_rank, same_rank, ids),
        *_nodes(graph, ids, captions, sideways),
        *_blocks(graph, ids),
        *(_edge(edge, ids, text) for edge, text in zip(graph.edges, texts, strict=True)),
    ]
    title = quote(stem.name if stem else "model")
    diagram = Diagram("\n  ".join([f"digraph {title} {{", *lines]) + "\n}\n")
    if stem:
        _write(diagram, stem, picture, insist=bool(output_type or picture != "default"))
    return diagram


def _graph_of(subject: Any) -> tuple[PathGraph, tuple[str, ...]]:
    """The graph, and the kinds of edge label that it can show, the default first."""
    if isinstance(subject, Model):
        return model_graph(subject), ("names", "none")
    if not hasattr(subject, "_path_graph"):
        kind = type(subject).__name__
        raise OptionError(f"pathDiagram draws a fit, a bootstrap or a model, not {kind}.")
    graph: PathGraph = subject._path_graph()
    kinds = ("names", "values", "both", "none")
    has_intervals = any(edge.interval for edge in graph.edges)
    return graph, ("significance", "intervals", *kinds) if has_intervals else kinds


def _destination(
    file: FilePath | None, output_type: str | None, graphics_fmt: str | None
) -> tuple[Path | None, str | None]:
    """The path without its suffix, and the picture's format: None, one given, or "default"."""
    text_only = choice("output_type", output_type or "graphics", ("graphics", "dot")) == "dot"
    picture = graphics_fmt and choice("graphics_fmt", graphics_fmt, FORMATS)
    if file is not None and not (isinstance(file, str | os.PathLike) and Path(file).name):
        raise OptionError(f"file must be a file's name, not {file!r}.")
    stem = None if file is None else Path(file)
    if stem and (suffix := stem.suffix[1:].lower()) in ("dot", *FORMATS, *_OTHER_FORMATS):
        choice("The diagram's suffix", suffix, ("dot", *FORMATS))
        stem = stem.with_suffix("")
        if suffix != "dot" and picture not in (None, suffix):
            raise OptionError(f"The file's suffix {suffix!r} contradicts graphics_fmt={picture!r}.")
        picture = picture if suffix == "dot" else suffix
        text_only = text_only or not (picture or output_type)
    if picture and (text_only or not stem):
        raise OptionError(f"A {picture} picture needs a file, and output_type='graphics'.")
    return stem, None if text_only else picture or "default"


def _write(diagram: Diagram, stem: Path, picture: str | None, insist: bool) -> None:
    text = diagram.save(f"{stem}.dot")
    try:
        if picture:
            diagram.save(f"{stem}.{'pdf' if picture == 'default' else picture}")
    except MissingExtraError as error:
        if insist:
            raise
        warn(f"Wrote {text}, but no picture. {error}")


def _pair(name: str, value: Any) -> tuple[Any, Any]:
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != 2:
        raise OptionError(f"{name} must be a pair of values, not {value!r}.")
    return value[0], value[1]


def _page(size: Any, node_font: Any, edge_font: Any) -> Iterator[str]:
    width, height = (number_between("size", side, 0) for side in _pair("size", size))
    yield f'size="{width:g},{height:g}";'
    for kind, font, more in (("node", node_font, " shape=box"), ("edge", edge_font, "")):
        face, points = _pair(f"{kind}_font", font)
        points = number_between(f"The size in {kind}_font", points, 0)
        yield f"{kind} [fontname={quote(str(face))} fontsize={points:g}{more}];"
    yield "center=1;"
    yield "nodesep=0.25; ranksep=0.8; newrank=true; remincross=false;"
    yield "node [height=0.3]; edge [arrowsize=0.7];"


def _legend(graph: PathGraph, font: tuple[str, float]) -> Iterator[str]:
    if graph.groups:
        text = quote(f"Groups: {_BETWEEN.join(graph.groups)}")
        yield f"label={text}; fontname={quote(str(font[0]))}; fontsize={font[1]:g};"


def _attributes(dot_options: str | None) -> Iterator[str]:
    if not isinstance(dot_options, str | None):
        raise OptionError(f"dot_options must be one string, not {dot_options!r}.")
    try:
        options = shlex.split(dot_options or "")
    except ValueError as error:
        raise OptionError(f"dot_options cannot be read: {error}.") from error
    for option in options:
        match = _DOT_OPTION.fullmatch(option)
        if not match:
            raise OptionError(f"dot_options takes -Gname=value, -N... and -E..., not {option!r}.")
        setting = f"{match[2]}={quote(match[3])}"
        yield {"G": "{};", "N": "node [{}];", "E": "edge [{}];"}[match[1]].format(setting)


def _identifiers(graph: PathGraph) -> dict[Node, str]:
    """A node is called by its name, with spaces added if another has that already."""
    ids: dict[Node, str] = {}
    taken = set()
    for node in (
        *graph.nodes,
        *(end for edge in graph.edges for end in (edge.source, edge.target)),
    ):
        name = node.name
        while node not in ids:
            if quote(name) not in taken:
                ids[node] = quote(name)
            name += " "
        taken.add(ids[node])
    return ids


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


def _explained(subject: Any, given: Any, graph: PathGraph) -> dict[str, list[float]]:
    """A value for each group."""
    if given is None or given is False:
        return {}
    if given is True and not isinstance(subject, Model):
        given = getattr(subject, "fitted_model", subject).rSquared()
    if isinstance(given, pd.DataFrame):
        given = given.iloc[:, 0]
    if not isinstance(given, pd.Series | dict):
        raise OptionError("rSquared must be the result of rSquared(fit), or True for a fit.")
    known = [node.name for node in graph.nodes]
    found: dict[str, list[float]] = {}
    for key, value in given.items():
        name = key[-1] if isinstance(key, tuple) and graph.groups else key
        if not (isinstance(value, Real) or value is None or value is pd.NA):
            raise OptionError(f"rSquared must hold numbers, but has {value!r} for {name!r}.")
        if name not in known:
            raise OptionError(f"rSquared names no construct {name!r}.{suggestion(name, known)}")
        found.setdefault(str(name), []).append(
            float(value) if isinstance(value, Real) else math.nan
        )
    return {name: values for name, values in found.items() if not all(map(math.isnan, values))}


def _nodes(
    graph: PathGraph, ids: dict[Node, str], captions: dict[str, str], sideways: bool
) -> Iterable[str]:
    structural = set(graph.nodes)
    indicators = [node for node in ids if node not in structural]
    # Left to right, Graphviz stacks nodes from the bottom up.
    for node in (*graph.nodes, *(reversed(indicators) if sideways else indicators)):
        lines = _folded(node.name)
        if node in structural and node.name in captions:
            lines.append(captions[node.name])
        shape = "shape=ellipse, height=0.7, " if node.kind == "construct" else ""
        yield f"{ids[node]} [{shape}label={quote(*lines)}]"


def _folded(name: str) -> list[str]:
    """A long name breaks at its spaces, or its ellipse would dwarf the rest."""
    if len(name) <= _NAME_WIDTH:
        return [name]
    return textwrap.wrap(name, _NAME_WIDTH, break_long_words=False, break_on_hyphens=False)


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


def _judged_by_interval(edge: Edge) -> Edge:
    if not edge.interval:
        return edge
    others = tuple(map(_judged_by_interval, edge.others))
    return replace(edge, doubtful=edge.interval[0] <= 0 <= edge.interval[1], others=others)


def _edge_label(edge: Edge, labels: str, number: Callable[[float], str]) -> list[str]:
    groups = [_own_label(x, labels, number) for x in (edge, *edge.others)]
    if labels == "names" and all(lines == groups[0] for lines in groups):
        return groups[0]
    return [_BETWEEN.join(line) for line in zip_longest(*groups, fillvalue=".")]


def _own_label(edge: Edge, labels: str, number: Callable[[float], str]) -> list[str]:
    if edge.value is None or labels in ("names", "none"):
        return [edge.name] if edge.name and labels in ("names", "both") else []
    value = number(edge.value)
    if labels == "intervals" and edge.interval and not math.isnan(sum(edge.interval)):
        return [value, "[{}, {}]".format(*map(number, edge.interval))]
    if labels == "both" and edge.name:
        return [f"{edge.name}={value}"]
    return [value + edge.stars if labels == "significance" else value]


def _edge(edge: Edge, ids: dict[Node, str], label: list[str]) -> str:
    settings = [f"label={quote(*label)}"] if label else []
    settings += {
        "indicator": ['color="gray45"', "weight=2"],
        "component": [],
        "path": ["penwidth=1.5", "weight=3"],
        "covariance": ["dir=both", "constraint=false", 'color="gray45"'],
    }[edge.kind]
    if all(x.doubtful for x in (edge, *edge.others)) or edge.kind == "covariance":
        settings.append("style=dashed")
    return f"{ids[edge.source]} -> {ids[edge.target]} [{', '.join(settings)}];"
