"""A report as a workbook: the words on the first sheet, then a sheet per table."""

import io
import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.documents import Heading
from pathmod.display.tables import corner_text, label_text, style_of
from pathmod.display.words import Code
from pathmod.errors import OptionError, import_extra
from pathmod.report.contents import Section

_LONGEST_NAME = 31
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_575, 16_383, 32_767


def excel_report(title: str, sections: Sequence[Section]) -> bytes:
    xlsxwriter = import_extra("xlsxwriter", "Writing Excel files")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, wrap = book.add_format({"bold": True}), book.add_format({"text_wrap": True})
        decimals = book.add_format({"num_format": "0.000"})
        notes = book.add_worksheet("Notes")
        notes.set_column(0, 0, 120)
        lines, names = [(title, bold)], _write_sheets(book, sections, bold, decimals)
        for at, section in enumerate(sections):
            lines += [("", wrap), (section.title, bold)]
            sheets = iter(names[at])
            for part in section.parts:
                if isinstance(part, pd.DataFrame):
                    see = f"See the sheet '{next(sheets)}'. {style_of(part).footer}"
                    lines.append((see.strip(), wrap))
                elif isinstance(part, Heading):
                    lines.append((part.text, bold))
                else:
                    texts = part.split("\n") if isinstance(part, Code) else [part]
                    lines += [(text, wrap) for text in texts]
        size = _LONGEST_TEXT
        pieces = [
            (x[at : at + size], style) for x, style in lines for at in range(0, len(x) or 1, size)
        ]
        for row, (text, style) in enumerate(pieces):
            _write_text(notes, row, 0, text, style)
    return content.getvalue()


def _write_sheets(book: Any, sections: Sequence[Section], *styles: Any) -> list[list[str]]:
    """Each section's sheets. A paper's come last, so the others keep their names and places."""
    names: list[list[str]] = [[] for _ in sections]
    taken = {"notes", "history"}  # Excel reserves the second
    for at, section in sorted(enumerate(sections), key=lambda entry: entry[1].for_paper):
        heading = section.title
        for part in section.parts:
            if isinstance(part, Heading):
                heading = part.text
            elif isinstance(part, pd.DataFrame):
                names[at].append(_sheet_name(heading, taken))
                _write_table(book.add_worksheet(names[at][-1]), part, *styles)
    return names


def _sheet_name(heading: str, taken: set[str]) -> str:
    words = heading.partition(": ")[0]
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", words).strip() or "Table"
    name, number = stem[:_LONGEST_NAME].strip(), 1
    while name.lower() in taken:
        number += 1
        name = f"{stem[: _LONGEST_NAME - 4].strip()} {number}"
    taken.add(name.lower())
    return name


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """Never a formula or a link."""
    if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it for raw XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


def _write_table(sheet: Any, table: pd.DataFrame, bold: Any, decimals: Any) -> None:
    if len(table) > _MOST_ROWS or table.shape[1] > _MOST_COLUMNS:
        raise OptionError(f"A table of {len(table):,} by {table.shape[1]:,} does not fit in Excel.")
    by_group = table.index.nlevels == 2 and table.index.names[0] == "group"
    by_level = by_group or (table.index.nlevels > 1 and style_of(table).grid is not None)
    corner = [str(x or "") for x in table.index.names] if by_level else [corner_text(table)]
    for column, name in enumerate([*corner, *map(label_text, table.columns)]):
        _write_text(sheet, 0, column, name, bold)
    for row, (name, *cells) in enumerate(table.itertuples(name=None), start=1):
        for column, label in enumerate(name if by_level else [name]):
            _write_text(sheet, row, column, label_text(label), bold)
        for column, cell in enumerate(cells, start=len(corner)):
            if isinstance(cell, bool | np.bool_):
                sheet.write_boolean(row, column, bool(cell))
            elif isinstance(cell, Real) and math.isfinite(cell):
                sheet.write_number(row, column, cell, decimals if isinstance(cell, float) else None)
            elif np.ndim(cell) or not pd.isna(cell):
                _write_text(sheet, row, column, str(cell))
    sheet.freeze_panes(1, len(corner))
    sheet.autofit()
