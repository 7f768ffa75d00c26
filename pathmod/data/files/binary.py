"""Excel, SPSS, Stata, R and Parquet files, each through its own library."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from pathmod.data.files.layout import PROBED_RECORDS, find_header, position_of_names, tidy
from pathmod.data.files.options import ReadOptions
from pathmod.errors import DataError, counted, import_extra, listing, suggestion, warn

Item = TypeVar("Item")


def _the_one(
    argument: str, items: Mapping[str, Item], wanted: str | None, fitting: list[str], name: str
) -> Item:
    """The sheet or object that was asked for, the only one, or the only one that fits."""
    if wanted is not None:
        if wanted not in items:
            hint = suggestion(wanted, items)
            raise DataError(f"{name!r} has no {wanted!r}, but {listing(items)}.{hint}")
        return items[wanted]
    if not items:
        raise DataError(f"{name!r} holds no table.")
    if len(items) > 1 and len(fitting) != 1:
        raise DataError(
            f"{name!r} holds several tables: {listing(items)}. "
            f"Choose one with read_data(path, {argument}={next(iter(items))!r})."
        )
    return items[fitting[0]] if len(items) > 1 else next(iter(items.values()))


def _text(cell: object) -> str:
    return (
        ""
        if cell is None
        else str(cell).strip().removesuffix(".0" if isinstance(cell, float) else "")
    )


def read_excel(path: Path, options: ReadOptions) -> pd.DataFrame:
    sheet, expected = options.sheet, options.expected
    calamine = import_extra("python_calamine", "Reading Excel files", "python-calamine")
    with path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
        grids = {
            x: book.get_sheet_by_name(x).to_python(skip_empty_area=False) for x in book.sheet_names
        }
    grids = {title: grid for title, grid in grids.items() if grid}
    fitting = [title for title, grid in grids.items() if _looks_like_data(grid, expected)]
    grid = _the_one("sheet", grids, sheet, fitting, path.name)
    if sheet is None and len(grids) > 1 and not expected:
        warn(f"Of the sheets of {path.name!r}, only {fitting[0]!r} holds numbers, and was read.")
    head = [[_text(cell) for cell in row] for row in grid[: PROBED_RECORDS + (options.header or 0)]]
    found = find_header(head, path.name, options)
    table = pd.DataFrame(grid[found.body :], columns=range(len(grid[0])), dtype=object)
    return tidy(table.mask(table == ""), found, path.name).infer_objects()


def _looks_like_data(grid: list[list[Any]], expected: Sequence[str]) -> bool:
    top = grid[:50]
    if expected:
        return position_of_names([list(map(_text, row)) for row in top], expected) is not None
    return sum(sum(isinstance(cell, int | float) for cell in row) > 1 for row in top) > 1


def read_spss(path: Path, encoding: str | None) -> pd.DataFrame:
    """The stored numbers, not their labels. Declared missing codes become NaN."""
    pyreadstat = import_extra("pyreadstat", "Reading SPSS files")
    table, _ = pyreadstat.read_sav(str(path), encoding=encoding)
    coded, _ = pyreadstat.read_sav(str(path), encoding=encoding, user_missing=True)
    counts = (table.isna() & coded.notna()).sum()
    if counts.any():
        warn(
            f"{path.name!r} declares missing codes: {counted(int(counts.sum()), 'cell')} in "
            f"{listing(counts.index[counts > 0])} became missing."
        )
    return pd.DataFrame(table)


def read_stata(path: Path) -> pd.DataFrame:
    return pd.read_stata(path, convert_categoricals=False)


def read_parquet(path: Path) -> pd.DataFrame:
    import_extra("pyarrow", "Reading Parquet files")
    return pd.read_parquet(path)


def r_objects(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """The objects of an .rda file by name, or the one object of an .rds file."""
    rdata = import_extra("rdata", "Reading R files")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that it reads as plain
        if path.suffix.lower() == ".rds":
            return {path.stem: rdata.read_rds(path, default_encoding=encoding or "utf-8")}
        saved = rdata.read_rda(path, default_encoding=encoding or "utf-8")
    return {str(name): item for name, item in saved.items()}


def read_r(
    path: Path, name: str | None, encoding: str | None, expected: Sequence[str]
) -> pd.DataFrame:
    tables = {}
    for title, item in r_objects(path, encoding).items():
        if getattr(item, "ndim", 0) == 2 and hasattr(item, "to_pandas"):  # a matrix with names
            item = item.to_pandas()
        if isinstance(item, pd.DataFrame):
            tables[title] = item.set_axis([str(column) for column in item.columns], axis=1)
    fitting = [title for title, x in tables.items() if expected and set(expected) <= set(x.columns)]
    return _the_one("name", tables, name, fitting, path.name)
