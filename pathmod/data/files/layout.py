"""Where the table stands in a sheet of cells: titles above it, notes below, row names beside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files.footers import without_footer
from pathmod.data.files.options import ReadOptions
from pathmod.data.spellings import is_number_like, is_wording
from pathmod.errors import DataError, warn

PROBED_RECORDS = 300
_TITLE_RECORDS = 20

Record = Sequence[str]


def _filled(record: Record) -> int:
    return sum(map(bool, record))


def _extent(record: Record) -> int:
    return max((at for at, cell in enumerate(record, start=1) if cell), default=0)


@dataclass(frozen=True)
class Header:
    names: list[str]
    body: int  # the number of the first record of data
    unnamed_first: bool  # R wrote row names, and no header cell for them


def header_position(records: Sequence[Record]) -> int | None:
    """The first full record, unless it is a title or names groups of the columns below."""
    first = _first_full(records)
    if first is None:
        return None
    widest = _extent(records[first])
    for at in range(first + 1, min(first + _TITLE_RECORDS, len(records) - 1)):
        record, below = records[at], [x for x in records[at + 1 : at + 6] if any(x)]
        groups = at == first + 1 and 2 * len(set(records[first])) <= len(record)
        if (
            (len(record) > widest or groups)
            and all(map(is_wording, record))
            and len(set(record)) == len(record)
            and below
            and all(len(row) >= len(record) and any(map(is_number_like, row)) for row in below)
        ):
            return at
        widest = max(widest, _extent(record))
    return first


def position_of_names(records: Sequence[Record], names: Sequence[str]) -> int | None:
    """The first record that holds all of the model's columns."""
    wanted = {name.casefold() for name in names}
    holding = (at for at, x in enumerate(records) if wanted <= {cell.casefold() for cell in x})
    return next(holding, None) if wanted else None


def _first_full(records: Sequence[Record]) -> int | None:
    """The first record that is about as full as the table is wide."""
    counts = sorted(count for count in map(_filled, records) if count)
    if not counts:
        return None
    typical = counts[len(counts) * 3 // 4]
    enough = typical - 1 if typical > 2 else typical
    for position, record in enumerate(records):
        if _filled(record) >= min(enough, max(3, 0.75 * typical)) and record[0][:1] != "#":
            return position
    return next(at for at, record in enumerate(records) if _filled(record) >= enough)


def find_header(
    records: Sequence[Record], name: str, options: ReadOptions, from_r: bool = False
) -> Header:
    """``records`` are the first rows, stripped. ``from_r`` says that R numbered them."""
    header = options.header
    position = position_of_names(records, options.expected) if header is None else header - 1
    guessed = position is None
    if guessed:
        position = header_position(records)
    if position is None or position >= len(records) or not _filled(records[position]):
        raise DataError(f"{name!r} is empty" + (f" in row {header}." if header else "."))
    names = list(records[position])
    if guessed and 2 * sum(map(is_number_like, names)) > _filled(names):
        raise DataError(
            f"{name!r} has no column names: row {position + 1} holds numbers. Add a header row, "
            f"or pass header={position + 1} to read_data if those are the names."
        )
    below = [record for record in records[position + 1 :] if _filled(record)]
    longer = [record for record in below if len(record) == len(names) + 1]
    # An empty last field is a trailing separator, unless R wrote it.
    unnamed_first = 2 * len(longer) > len(below) and (from_r or any(x[-1] for x in longer))
    body = position + 1
    body += _further_header_rows(records[body:], name, body + 1)
    return Header([""] * unnamed_first + names, body, unnamed_first)


def _further_header_rows(records: Sequence[Record], name: str, row_number: int) -> int:
    """Qualtrics puts the question text, and then import codes, below the names."""
    for count, record in enumerate(records[:2], start=1):
        if any(cell.startswith('{"ImportId"') for cell in record):
            return count
    if len(records) < 3:
        return 0
    numeric = [
        column
        for column in range(len(records[0]))
        if (cells := [row[column] for row in records[1:] if column < len(row)])
        and any(map(is_number_like, cells))
        and not any(map(is_wording, cells))
    ]
    wording = [records[0][column] for column in numeric if is_wording(records[0][column])]
    if len(numeric) < 2 or len(wording) < len(numeric):
        return 0
    warn(
        f"In {name!r}, the row below the names holds text such as {wording[0][:40]!r}: skipped. "
        f"If it holds the names, pass header={row_number} to read_data."
    )
    return 1


def tidy(table: pd.DataFrame, header: Header, name: str) -> pd.DataFrame:
    """Name the columns, and drop what is not data. Empty cells must be NaN already."""
    names = header.names + [""] * (table.shape[1] - len(header.names))
    present = table.notna().to_numpy()
    used = [at for at, label in enumerate(names) if label or present[:, at].any()]
    table, names = table.iloc[np.flatnonzero(present.any(axis=1)), used], [names[at] for at in used]
    table = without_footer(table, name).reset_index(drop=True)
    if len(names) > 1 and names[0] in ("", "Unnamed: 0"):
        first = table.iloc[:, 0]
        if first.is_unique and first.notna().all():
            table, names = table.iloc[:, 1:].set_axis(_row_names(first)), names[1:]
        elif header.unnamed_first:
            raise DataError(
                f"The rows of {name!r} have one field more than its header, and their first field "
                "repeats, so it is no row name. Add the missing name to the header."
            )
    names = [label or f"Unnamed: {at}" for at, label in enumerate(names)]
    firsts = {label: at for at, label in reversed(list(enumerate(names)))}
    distinct = [
        at
        for at, label in enumerate(names)
        if firsts[label] == at or not table.iloc[:, at].equals(table.iloc[:, firsts[label]])
    ]
    return table.set_axis(names, axis=1).iloc[:, distinct]


def _row_names(column: "pd.Series[Any]") -> "pd.Index[Any]":
    labels = column.tolist()
    whole = all(re.fullmatch(r"\d{1,15}(\.0)?", str(label)) for label in labels)
    return pd.Index([int(float(label)) for label in labels] if whole else labels)
