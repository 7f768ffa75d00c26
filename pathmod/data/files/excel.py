"""Workbooks: which sheet holds the answers, and its cells as a table."""

from pathlib import Path
from typing import Any

import pandas as pd

from pathmod.data.files.choosing import named, the_best
from pathmod.data.files.delimited import read_delimited
from pathmod.data.files.header import PROBED_RECORDS, Record, find_header
from pathmod.data.files.layout import tidy
from pathmod.data.files.notation import Marks, with_numbers
from pathmod.data.files.options import ReadOptions
from pathmod.data.files.records import splits_evenly
from pathmod.data.spellings import loosely
from pathmod.errors import DataError, import_extra, warn

Grid = list[list[Any]]
_JUDGED_ROWS = 50


def read_excel(path: Path, options: ReadOptions) -> pd.DataFrame:
    grid = _sheet(path, options)
    head = _as_text(grid[: PROBED_RECORDS + (options.header or 0)])
    if grid and len(grid[0]) == 1 and splits_evenly([record[0] for record in head]):
        # A CSV that a spreadsheet opened with another separator, and saved so.
        return read_delimited("\n".join(str(row[0]) for row in grid).encode(), path.name, options)
    found = find_header(head, path.name, options)
    table = pd.DataFrame(grid[found.body :], columns=range(len(grid[0])), dtype=object)
    table = tidy(table.mask(table == ""), found, path.name).infer_objects()
    return with_numbers(table, path.name, "", options, Marks())


def _as_text(grid: Grid) -> list[Record]:
    def text(cell: object) -> str:
        return str(cell).strip().removesuffix(".0" if isinstance(cell, float) else "")

    return [["" if cell is None else text(cell) for cell in row] for row in grid]


def _sheet(path: Path, options: ReadOptions) -> Grid:
    calamine = import_extra("python_calamine", "Reading Excel files", "python-calamine")
    grids, faults = dict[str, Grid](), {}
    with path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
        titles = book.sheet_names
        for title in titles if options.sheet is None else [named(titles, options.sheet, path.name)]:
            try:
                grids[title] = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            except calamine.CalamineError as error:
                faults[title] = error
    grids = {title: grid for title, grid in grids.items() if grid}
    merits = {title: _merit(grid[:_JUDGED_ROWS], options) for title, grid in grids.items()}
    for title, fault in faults.items():
        problem = (
            f"The sheet {title!r} of {path.name!r} cannot be read: {fault}. If it holds the "
            "answers, and a stray cell lies far from them, copy the table to a new workbook."
        )
        if not any(merits.values()):
            raise DataError(problem)
        warn(problem)
    rows = {title: _respondents(grid, options) for title, grid in grids.items()}
    chosen = the_best("sheet", merits, path.name, rows)
    if len(grids) > 1 and not options.expected and sum(merits.values()) == 1:
        warn(f"Of the sheets of {path.name!r}, only {chosen!r} holds answers, and was read.")
    return grids[chosen]


def _merit(top: Grid, options: ReadOptions) -> int:
    """How many of the model's columns head it; without a model, whether it holds answers."""
    if options.expected:
        records = _as_text(top)
        pairs = zip(records, [*records[1:], []], strict=True)
        return max(options.found_in([*upper, *lower]) for upper, lower in pairs)

    def is_answer(cell: object) -> bool:
        return isinstance(cell, int | float) or loosely(cell) in options.answers

    return int(sum(sum(map(is_answer, row)) > 1 for row in top) > 1)


def _respondents(grid: Grid, options: ReadOptions) -> int:
    """Its rows, but for those that are named like a column, as in a table of correlations."""
    return sum(any(x != "" for x in row) and not options.found_in(row[:1]) for row in grid)
