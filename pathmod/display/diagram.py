"""``pathDiagram``: its arguments, for semPLS's layout and for a paper's."""

import math
import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from pathmod.arguments import choice, defaults_from, flag, number_between, whole_number
from pathmod.display.diagram_labels import BETWEEN_GROUPS, PAGE, Look
from pathmod.display.graphviz import FORMATS, Diagram, quote
from pathmod.display.numbers import fixed, trimmed
from pathmod.display.paper.as_written import as_written
from pathmod.display.path_graph import Edge, PathGraph, model_graph
from pathmod.display.ranked_diagram import ranked_diagram
from pathmod.errors import MissingExtraError, OptionError, suggestion, warn
from pathmod.files import FilePath
from pathmod.model.model import Model
from pathmod.syntax.parser import parse

STYLES = ("sempls", "paper")

_DOT_OPTION = re.compile(r"-([GNE])([A-Za-z_]+)=(.*)")
_OTHER_FORMATS = ("bmp", "emf", "gif", "gv", "html", "tex", "tif", "tiff", "webp", "wmf")
_OF_THE_LAYOUT = (
    "fontname",
    "fontsize",
    "height",
    "layout",
    "nodesep",
    "rankdir",
    "ranksep",
    "size",
    "splines",
    "width",
)
_FOR_PAPER = {
    "size": PAGE,
    "node_font": ("Arial", 10),
    "edge_font": ("Arial", 9),
}


def _style_defaults(given: Mapping[str, Any]) -> Mapping[str, Any]:
    return _FOR_PAPER if choice("style", given.get("style", "sempls"), STYLES) == "paper" else {}


@defaults_from(_style_defaults)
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
    style: str = "sempls",
    positions: Mapping[str, tuple[float, float]] | None = None,
    sides: Mapping[str, str] | None = None,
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
    style
        "sempls" leaves the layout to Graphviz. "paper" has straight arrows and rows of indicators,
        and takes no ranks. Its defaults are values with R², fonts of 10 and 9 points, and a size
        of 16 x 22 cm.
    positions, sides
        In the style "paper", for any of the constructs: the centre as ``(x, y)`` in centimetres,
        and the side of the indicators, "left", "right", "top" or "bottom".

    Returns
    -------
    Diagram
        ``str()`` gives its DOT text, and a notebook shows it. In the style "paper" it is a
        ``PaperDiagram``, with the ``positions`` and ``sides`` that were used.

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
    >>> paper = fit.pathDiagram(style="paper")
    >>> x, y = paper.positions["Loyalty"]
    >>> moved = fit.pathDiagram(style="paper", positions={"Loyalty": (x + 0.5, y)})
    >>> moved.positions["Image"] == paper.positions["Image"]
    True
    """
    subject = parse(subject) if isinstance(subject, str) else subject
    graph, kinds = _graph_of(subject)
    ranks = {"min_rank": min_rank, "max_rank": max_rank, "same_rank": same_rank}
    paper = style == "paper"
    _refuse_for(style, ranks if paper else {"positions": positions, "sides": sides})
    if paper:
        graph, kinds = _for_paper(subject, graph, kinds)
        rSquared = not isinstance(subject, Model) if rSquared is None else rSquared
    labels = choice("edge_labels", edge_labels or kinds[0], kinds)
    decimals = whole_number("digits", digits, 0)
    if not flag("full", full):
        shown = set(graph.nodes).issuperset
        edges = (e for e in graph.edges if e.kind != "indicator" and shown((e.source, e.target)))
        graph = replace(graph, edges=tuple(edges))
    if labels == "intervals":  # the dashes follow the test that is shown
        graph = replace(graph, edges=tuple(map(_judged_by_interval, graph.edges)))
    stem, picture = _destination(file, output_type, graphics_fmt)
    look = Look(
        stem.name if stem else "model",
        labels,
        decimals,
        choice("rank_direction", rank_direction, ("LR", "TB")) == "LR",
        _size(size),
        _font("node_font", node_font),
        _font("edge_font", edge_font),
        tuple(_attributes(dot_options, paper)),
    )
    # semPLS drops trailing zeros. The labels that it lacks keep them, as journals ask.
    as_journals = paper or labels in ("significance", "intervals")
    number = partial(fixed if as_journals else trimmed, decimals=decimals)
    is_table = isinstance(rSquared, pd.DataFrame) and list(rSquared.columns[:1]) == ["R-squared"]
    is_r_squared = rSquared is True or (paper and is_table)
    captions = {
        name: "R² = " * is_r_squared
        + BETWEEN_GROUPS.join(fixed(x, decimals) if rSquared is True else number(x) for x in values)
        for name, values in _explained(subject, rSquared, graph).items()
    }
    if paper:
        from pathmod.display.paper.figure import paper_diagram  # a first fit need not load it

        diagram: Diagram = paper_diagram(graph, look, captions, positions, sides)
    else:
        diagram = ranked_diagram(graph, look, captions, number, (min_rank, max_rank, same_rank))
    if stem:
        _write(diagram, stem, picture, insist=bool(output_type or picture != "default"))
    return diagram


def _refuse_for(style: str, arguments: Mapping[str, Any]) -> None:
    advice = "Place constructs with positions=" if style == "paper" else "Add style='paper'"
    for name, value in arguments.items():
        if value is not None:
            raise OptionError(f"The style {style!r} takes no {name}=. {advice}.")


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


def _for_paper(
    subject: Any, graph: PathGraph, kinds: tuple[str, ...]
) -> tuple[PathGraph, tuple[str, ...]]:
    """By default it shows the numbers, or a model's own labels, and never ``beta_1_2``."""
    if isinstance(subject, Model):
        has_labels = any(x.labels for x in subject.relations)
        return as_written(graph, subject, estimated=False), kinds if has_labels else kinds[::-1]
    fit = getattr(subject, "fitted_model", subject)
    graph = replace(as_written(graph, fit.model, estimated=True), provisional=not fit.converged)
    return graph, kinds if "significance" in kinds else tuple(dict.fromkeys(("values", *kinds)))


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


def _size(size: Any) -> tuple[float, float]:
    width, height = (number_between("size", side, 0) for side in _pair("size", size))
    return width, height


def _font(name: str, font: Any) -> tuple[str, float]:
    face, points = _pair(name, font)
    return str(face), number_between(f"The size in {name}", points, 0)


def _attributes(dot_options: str | None, paper: bool) -> Iterator[str]:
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
        if paper and match[2] in _OF_THE_LAYOUT:
            raise OptionError(
                f"The style 'paper' computes its own layout, so dot_options cannot set {match[2]}. "
                "Use size=, node_font=, edge_font= or positions=."
            )
        setting = f"{match[2]}={quote(match[3])}"
        yield {"G": "{};", "N": "node [{}];", "E": "edge [{}];"}[match[1]].format(setting)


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


def _judged_by_interval(edge: Edge) -> Edge:
    if not edge.interval:
        return edge
    others = tuple(map(_judged_by_interval, edge.others))
    return replace(edge, doubtful=edge.interval[0] <= 0 <= edge.interval[1], others=others)
