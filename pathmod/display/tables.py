"""Result tables: pandas objects at full precision that carry their way of printing."""

import shutil
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pathmod.arguments import flag, whole_number
from pathmod.display import markup, numbers
from pathmod.display.latex import with_needs
from pathmod.display.words import in_language, words
from pathmod.engine.linalg import Bools
from pathmod.frames import as_axis, without_formulas

_MOST_ROWS = 400
_MOST_ROUNDED_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Style:
    """With ``digits``, R's significant digits; without, a fixed number of ``decimals``."""

    digits: int | None = None
    decimals: int = 3
    matrix: bool = False  # all columns share one format
    zeros_blank: bool = False
    na_print: str = "."
    minlength: int | None = None  # abbreviate names to this
    hidden: Bools | None = None
    marked: Bools | None = None  # cells that get a star
    column_decimals: Mapping[str, int] = field(default_factory=dict)
    left: tuple[str, ...] = ()  # columns that are aligned left
    footer: str = ""
    hidden_print: str | None = None  # by default, hidden cells print as missing ones
    grid: "Grid | None" = None  # a journal's layout of these cells, in place of all the above


def r_style(
    digits: int, na_print: str = ".", abbreviate: bool = False, minlength: int = 4, **more: Any
) -> Style:
    """A style from semPLS's printing arguments."""
    shortest = whole_number("minlength", minlength) if flag("abbreviate", abbreviate) else None
    return Style(whole_number("digits", digits), na_print=str(na_print), minlength=shortest, **more)


class Text(str):
    """A string that shows its lines at the prompt."""

    def __repr__(self) -> str:
        return str.__str__(self)


class Table(pd.DataFrame):
    """A DataFrame that prints compactly. Whatever is computed from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_print_style", "_masked_cells"]
    _print_style = Style()
    _masked_cells: Any = None  # the cells that the style's ``hidden`` and ``marked`` were made for

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    def __repr__(self) -> str:
        return table_text(self)

    def _repr_html_(self) -> str:
        return table_html(self)

    def to_latex(self, *args: Any, **kwargs: Any) -> Any:
        """The table as printed, in LaTeX. With arguments, pandas' method, with names escaped."""
        if args or kwargs:
            kwargs.setdefault("escape", True)
            return pd.DataFrame(self).to_latex(*args, **kwargs)
        return Text(with_needs(markup.latex_table(grid_of(self))))

    def to_markdown(self, *args: Any, **kwargs: Any) -> Any:
        """The table as printed, in Markdown. With arguments, pandas' method."""
        if args or kwargs:
            return pd.DataFrame(self).to_markdown(*args, **kwargs)
        return Text(markup.markdown_table(grid_of(self)))


class Annotated(pd.Series):
    """A Series that prints a note. Whatever is computed from it is a plain Series."""

    _metadata: ClassVar[list[str]] = ["_name", "_note"]
    _note = ""

    @property
    def _constructor(self) -> Any:
        return pd.Series

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{wrapped(self._note)}"

    def as_table(self, name: str) -> Table:
        return styled(self.to_frame(name), style=Style(footer=self._note))


def styled(data: Any, index: Any = None, columns: Any = None, style: Style | None = None) -> Table:
    table = Table(data, as_axis(index), as_axis(columns), copy=True)
    table._print_style = style = style or Style()
    if style.hidden is not None or style.marked is not None or style.grid:
        table._masked_cells = table.to_numpy(copy=True)
    return table


def as_rounded(table: pd.DataFrame) -> pd.DataFrame:
    """A user's table. Columns that were rounded keep their decimals, and gain no false zeros."""
    if isinstance(table, Table):
        return table
    needed = {}
    for name, column in table.items():
        if column.dtype.kind == "f":
            values = column.dropna()
            fitting = (
                d for d in range(_MOST_ROUNDED_DECIMALS + 1) if values.round(d).equals(values)
            )
            needed[str(name)] = next(fitting, None)
    rounded = {name: decimals for name, decimals in needed.items() if decimals is not None}
    decimals = dict.fromkeys(rounded, max(rounded.values(), default=0))
    return styled(table, style=Style(column_decimals=decimals))


def style_of(table: pd.DataFrame) -> Style:
    return table._print_style if isinstance(table, Table) else Style()


@dataclass(frozen=True)
class Grid:
    """A table as strings. The first column holds the row names."""

    header: list[str]
    rows: list[list[str]]
    left: list[bool]
    footer: str
    panels: frozenset[int] = frozenset()  # rows whose first cell heads those below
    indented: frozenset[int] = frozenset()
    for_journal: bool = False  # its columns stay together, and its footer is a note

    @property
    def note(self) -> str:
        return words("*Note.* {}", self.footer) if self.for_journal and self.footer else self.footer

    def cut(self, rows: range, columns: Sequence[int]) -> "Grid":
        """Only its last rows and columns keep the footer."""
        is_last = rows.stop >= len(self.rows) and columns[-1] == len(self.header) - 1
        return Grid(
            [self.header[at] for at in columns],
            [[row[at] for at in columns] for row in self.rows[rows.start : rows.stop]],
            [self.left[at] for at in columns],
            self.footer if is_last else "",
            frozenset(at - rows.start for at in self.panels if at in rows),
            frozenset(at - rows.start for at in self.indented if at in rows),
            self.for_journal,
        )


def label_text(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(" ".join(filter(None, map(str, parts))).splitlines())


def corner_text(table: pd.DataFrame) -> str:
    return label_text(tuple(name for name in table.index.names if name is not None))


def _column_text(column: "pd.Series[Any]", shown: Bools, style: Style, apa: bool) -> list[str]:
    values = column[shown].tolist()
    if column.dtype.kind != "f":
        return [
            f"{x:.{style.decimals}f}" if isinstance(x, float) else label_text(x) for x in values
        ]
    name = str(column.name)
    # A construct may have such a name too, so the values must be able to be probabilities.
    if (name.partition("_")[0] == "p" or name.endswith("_p")) and all(
        0 <= value <= 1 for value in values
    ):
        decimals = max(2, style.column_decimals.get(name, 3))
        return [(numbers.typeset_p if apa else numbers.p_value)(x, decimals) for x in values]
    if style.digits is None or name in style.column_decimals:
        decimals = style.column_decimals.get(name, style.decimals)
        texts = [numbers.fixed(value, decimals) for value in values]
    else:
        texts = numbers.significant(values, style.digits)
    return [text.replace("-", "\N{MINUS SIGN}") for text in texts] if apa else texts


def _mask(table: pd.DataFrame, mask: Bools | None) -> Bools | None:
    """A mask goes by position, so it lapses once its cells are sorted or changed in place."""
    if mask is None or not isinstance(table, Table):
        return None
    width = mask.shape[1]
    now, then = table.iloc[:, :width].to_numpy(), table._masked_cells
    if not pd.DataFrame(now).equals(pd.DataFrame(then)):
        return None
    return np.pad(mask, ((0, 0), (0, table.shape[1] - width)))


def grid_of(table: pd.DataFrame, apa: bool = False) -> Grid:
    """With ``apa``, p-values and minus signs are set as in a journal."""
    style = style_of(table)
    if style.grid and pd.DataFrame(table.to_numpy()).equals(pd.DataFrame(table._masked_cells)):
        return style.grid
    shown = table.notna().to_numpy().copy()
    if style.zeros_blank:
        shown &= (table != 0).to_numpy()
    if (hidden := _mask(table, style.hidden)) is not None:
        shown &= ~hidden
    cells = np.full(shown.shape, style.na_print, dtype=object)
    if hidden is not None and style.hidden_print:
        cells[hidden] = style.hidden_print
    if style.matrix and style.digits and all(dtype.kind == "f" for dtype in table.dtypes):
        cells[shown] = numbers.significant(table.to_numpy()[shown].tolist(), style.digits, False)
    else:
        for at, rows in enumerate(shown.T):
            cells[rows, at] = _column_text(table.iloc[:, at], rows, style, apa)
    if (marked := _mask(table, style.marked)) is not None:
        cells += np.where(marked, "*", np.where(marked.any(axis=0), " ", "")).astype(object)
    index, columns = ([label_text(label) for label in axis] for axis in table.axes)
    if style.minlength:
        index = numbers.abbreviated(index, style.minlength)
        columns = numbers.abbreviated(columns, style.minlength) if style.matrix else columns
    rows_text = [[name, *row] for name, row in zip(index, cells.tolist(), strict=True)]
    left = [True, *(column in style.left for column in table.columns)]
    return Grid([corner_text(table), *columns], rows_text, left, style.footer)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = [letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf")]
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in visible)


def line_width() -> int:
    return max(100, shutil.get_terminal_size().columns)


def wrapped(text: str) -> str:
    lines = (textwrap.fill(line, 100, break_on_hyphens=False) for line in text.split("\n"))
    return "\n".join(lines)


def _screenful(table: pd.DataFrame) -> tuple[Grid, str]:
    grid = grid_of(table)
    if len(table) <= _MOST_ROWS or grid.for_journal:
        return grid, grid.note
    cut = f"The first {_MOST_ROWS} of {len(table):,} rows."
    return Grid(grid.header, grid.rows[:_MOST_ROWS], grid.left, ""), f"{cut} {grid.footer}".strip()


def table_text(table: pd.DataFrame) -> str:
    """Columns that do not fit the line go on below, as in R."""
    grid, footer = _screenful(table)
    rows = [["  " * (at in grid.indented) + x[0], *x[1:]] for at, x in enumerate(grid.rows)]
    columns = []
    for cells, left in zip(zip(grid.header, *rows, strict=True), grid.left, strict=True):
        width = max(map(_width, cells))
        pads = [" " * (width - _width(cell)) for cell in cells]
        columns.append([c + p if left else p + c for c, p in zip(cells, pads, strict=True)])
    gap = " " if style_of(table).digits else "  "
    panels = [columns[0]]
    for at, column in enumerate(columns[1:]):
        too_wide = _width(panels[-1][0] + gap + column[0]) > line_width()
        if at and too_wide and not grid.for_journal:
            panels.append(columns[0])
        panels[-1] = [line + gap + cell for line, cell in zip(panels[-1], column, strict=True)]
    lines = [line.rstrip() for panel in panels for line in panel]
    if footer:
        lines += ["", f"\t{footer}"] if style_of(table).digits else [wrapped(footer)]
    return "\n".join(lines)


def table_html(table: pd.DataFrame, whole: bool = False) -> str:
    grid, footer = (grid := grid_of(table), grid.note) if whole else _screenful(table)

    def row(cells: list[str], tag: str, at: int = -1) -> str:
        if at in grid.panels:
            name = f"<i>{html_text(cells[0])}</i>"
            return f'<tr><th colspan="{len(cells)}" style="text-align:left">{name}</th></tr>'
        tags = ["th", *[tag] * (len(cells) - 1)]
        sides = ["left" if left else "right" for left in grid.left]
        sides[0] += ";padding-left:2em" * (at in grid.indented)
        tagged = (
            f'<{name} style="text-align:{side}">{html_text(cell)}</{name}>'
            for name, cell, side in zip(tags, cells, sides, strict=True)
        )
        return f"<tr>{''.join(tagged)}</tr>"

    body = "\n".join(row(cells, "td", at) for at, cells in enumerate(grid.rows))
    html = f'<table class="dataframe">\n<thead>{row(grid.header, "th")}</thead>\n'
    html += f"<tbody>\n{body}\n</tbody>\n</table>"
    return html + (f"\n<p>{html_text(footer)}</p>" if footer else "")


def html_text(text: str) -> str:
    forms = {"italic": "<i>%s</i>", "subscript": "<sub>%s</sub>"}
    return in_language(text, lambda plain: without_formulas(escape(plain)), forms)
