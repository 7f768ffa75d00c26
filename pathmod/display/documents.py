"""Results that print as headings, sentences and tables, in a terminal and in a notebook."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape
from typing import Any, ClassVar

import pandas as pd

from pathmod.display import markup
from pathmod.display.calls import Traceable, recorded
from pathmod.display.latex import with_needs
from pathmod.display.tables import (
    Annotated,
    Text,
    as_rounded,
    grid_of,
    html_text,
    table_html,
    table_text,
    wrapped,
)
from pathmod.display.words import Code, Words
from pathmod.errors import OptionError


@dataclass(frozen=True)
class Heading:
    text: str


Part = Heading | str | pd.DataFrame


def parts_text(parts: Iterable[Part]) -> str:
    lines: list[str] = []
    previous: Part | None = None
    for part in parts:
        starts_anew = isinstance(part, Heading | pd.DataFrame) or isinstance(previous, pd.DataFrame)
        starts_anew |= isinstance(previous, Words)  # a paragraph
        if lines and starts_anew and not isinstance(previous, Heading):
            lines.append("")
        if isinstance(part, pd.DataFrame):
            lines.append(table_text(part))
        elif isinstance(part, Code):
            lines.append(part)
        else:
            lines.append(part.text if isinstance(part, Heading) else wrapped(part))
        previous = part
    return "\n".join(lines)


def part_html(part: Part, whole: bool = False) -> str:
    if isinstance(part, pd.DataFrame):
        return table_html(part, whole)
    if isinstance(part, Heading):
        return f"<h4>{html_text(part.text)}</h4>"
    if isinstance(part, Code):
        return f"<pre>{escape(part)}</pre>"
    return "<p>{}</p>".format(html_text(part).replace("\n", "<br>"))


def parts_of(result: object) -> list[Part]:
    """The parts of a table, of a result, or of a fit's summary."""
    if isinstance(result, Annotated):
        result = result.as_table(str(result.name))
    if isinstance(result, pd.Series):
        result = result.to_frame("value" if result.name is None else result.name)
    if isinstance(result, pd.DataFrame):
        return [as_rounded(result)]
    if isinstance(result, Printable):
        return list(result._parts())
    if type(result).__module__.startswith("pathmod") and hasattr(result, "summary"):
        return parts_of(result.summary())
    if hasattr(result, "__dask_graph__"):
        raise OptionError("A table must be in memory to be written. Call .compute() on it.")
    raise OptionError(f"Expected a table or a result of pathmod, not {type(result).__name__}.")


def to_latex(result: object) -> Text:
    r"""A table or any result as LaTeX that needs no package, rounded as it prints.

    Parameters
    ----------
    result
        A table, a fit or the result of an analysis.

    Returns
    -------
    str
        The LaTeX.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.to_latex(fit.gof()).splitlines()[0]
    '\\begin{tabular}{lr}'
    """
    return Text(with_needs(marked_up(parts_of(result), markup.LATEX)))


def to_markdown(result: object) -> Text:
    """A table or any result as Markdown, rounded as it prints.

    Parameters
    ----------
    result
        A table, a fit or the result of an analysis.

    Returns
    -------
    str
        The Markdown.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.to_markdown(fit.gof())
    |  | Value |
    |:--|--:|
    | Average R-squared | 0.39 |
    | Average Communality | 0.57 |
    | GoF | 0.47 |
    """
    return marked_up(parts_of(result), markup.MARKDOWN)


def marked_up(parts: Iterable[Part], language: markup.Language) -> Text:
    blocks = []
    for part in parts:
        if isinstance(part, pd.DataFrame):
            blocks.append(language.table(grid_of(part)))
        elif isinstance(part, Heading):
            blocks.append(language.heading(part.text, 3))
        else:
            blocks.append((language.code if isinstance(part, Code) else language.text)(part))
    return Text("\n\n".join(blocks))


def spoken_name(kind: type) -> str:
    """``FitComparison`` becomes "Fit comparison"."""
    return "".join(f" {x}" if x.isupper() else x for x in kind.__name__).strip().capitalize()


class Titled(Traceable):
    """Knows the heading of its section in a report."""

    _TITLE: ClassVar[str] = ""  # by default, the name of its class

    @property
    def _title(self) -> str:
        return self._TITLE or spoken_name(type(self))


class Printable(Titled):
    """Prints its ``_parts``. A dataclass that inherits this needs ``repr=False``."""

    warnings: tuple[str, ...]  # those it gave, and those of the bootstrap that it rests on

    def _parts(self) -> Iterable[Part]:
        raise NotImplementedError

    def _report_parts(self) -> Iterable[Part]:
        return self._parts()

    def _report_plots(self) -> list[Callable[[], Any]]:
        return [self.plot] if hasattr(self, "plot") else []

    def __repr__(self) -> str:
        return parts_text(self._parts())

    def _repr_html_(self) -> str:
        return "<div>\n{}\n</div>".format("\n".join(map(part_html, self._parts())))

    to_latex = to_latex
    to_markdown = to_markdown


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Printable):
    """A result laid out for reading. ``tables`` holds its tables by heading."""

    parts: tuple[Part, ...]
    warnings: tuple[str, ...] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables at full precision, by the heading above each."""
        found: dict[str, pd.DataFrame] = {}
        title = "Table"
        for part in self.parts:
            if isinstance(part, Heading):
                title = part.text
            elif isinstance(part, pd.DataFrame):
                found[title if title not in found else f"{title} {len(found) + 1}"] = part
        return found

    def _parts(self) -> Iterable[Part]:
        return self.parts


class Result(Printable):
    """An analysis that prints as its summary."""

    @recorded
    def summary(self) -> Summary:
        """The result laid out for reading; its ``tables`` are at full precision."""
        return Summary(tuple(self._parts()), self.warnings)
