"""Results that print as headings, sentences and tables, in a terminal and in a notebook."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from pathmod.display.tables import html_text, table_html, table_text, wrapped


@dataclass(frozen=True)
class Heading:
    text: str


Part = Heading | str | pd.DataFrame


def parts_text(parts: Iterable[Part]) -> str:
    lines: list[str] = []
    previous: Part | None = None
    for part in parts:
        starts_anew = isinstance(part, Heading | pd.DataFrame) or isinstance(previous, pd.DataFrame)
        if lines and starts_anew and not isinstance(previous, Heading):
            lines.append("")
        if isinstance(part, pd.DataFrame):
            lines.append(table_text(part))
        else:
            lines.append(part.text if isinstance(part, Heading) else wrapped(part))
        previous = part
    return "\n".join(lines)


def part_html(part: Part, whole: bool = False) -> str:
    if isinstance(part, pd.DataFrame):
        return table_html(part, whole)
    if isinstance(part, Heading):
        return f"<h4>{html_text(part.text)}</h4>"
    return "<p>{}</p>".format(html_text(part).replace("\n", "<br>"))


class Printable:
    """Prints its ``_parts``. A dataclass that inherits this needs ``repr=False``."""

    def _parts(self) -> Iterable[Part]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return parts_text(self._parts())

    def _repr_html_(self) -> str:
        return "<div>\n{}\n</div>".format("\n".join(map(part_html, self._parts())))


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Printable):
    """A result laid out for reading. ``tables`` holds its tables by heading."""

    parts: tuple[Part, ...]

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

    def summary(self) -> Summary:
        """The result laid out for reading; its ``tables`` are at full precision."""
        return Summary(tuple(self._parts()))
