"""Where the table stands in a sheet of cells: titles above it, notes below, row names beside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.spellings import is_missing_text, number_from_text
from pathmod.errors import DataError, warn

PROBED_RECORDS = 300

_NUMBER_LIKE = re.compile(r"[-+\u2212]?[\d.,'\s]*\d[\d.,]*(?:[eE][-+]?\d+)?")
_TOTALS = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|mittelwert|median|sd|std\.? ?dev\.?):?", re.I
)

Record = Sequence[str]


def is_number_like(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell)) or number_from_text(cell) is not None


def _filled(record: Record) -> int:
    return sum(map(bool, record))


def _is_wording(cell: str) -> bool:
    return not is_missing_text(cell) and not is_number_like(cell)


@dataclass(frozen=True)
class Header:
    names: list[str]
    body: int  # the number of the first record of data
    unnamed_first: bool  # R wrote row names, and no header cell for them


def header_position(records: Sequence[Record]) -> int | None:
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


def find_header(records: Sequence[Record], name: str, header: int | None) -> Header:
    """``records`` are the first rows, stripped. ``header`` counts from 1."""
    position = header_position(records) if header is None else header - 1
    if position is None or position >= len(records) or not _filled(records[position]):
        raise DataError(f"{name!r} is empty" + (f" in row {header}." if header else "."))
    names = list(records[position])
    if header is None and 2 * sum(map(is_number_like, names)) > _filled(names):
        raise DataError(
            f"{name!r} has no column names: row {position + 1} holds numbers. Add a header row, "
            f"or pass header={position + 1} to read_data if those are the names."
        )
    below = [record for record in records[position + 1 :] if _filled(record)]
    longer = [record for record in below if len(record) == len(names) + 1]
    unnamed_first = 2 * len(longer) > len(below) and any(record[-1] for record in longer)
    body = position + 1
    body += _further_header_rows(records[body:], name)
    return Header([""] * unnamed_first + names, body, unnamed_first)


def _further_header_rows(records: Sequence[Record], name: str) -> int:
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
        and not any(map(_is_wording, cells))
    ]
    wording = [records[0][column] for column in numeric if _is_wording(records[0][column])]
    if len(numeric) < 2 or len(wording) < len(numeric):
        return 0
    warn(f"In {name!r}, the row below the names holds text such as {wording[0][:40]!r}: skipped.")
    return 1


def tidy(table: pd.DataFrame, header: Header, name: str) -> pd.DataFrame:
    """Name the columns, and drop what is not data. Empty cells must be NaN already."""
    names = header.names + [""] * (table.shape[1] - len(header.names))
    present = table.notna().to_numpy()
    used = [at for at, label in enumerate(names) if label or present[:, at].any()]
    table, names = table.iloc[np.flatnonzero(present.any(axis=1)), used], [names[at] for at in used]
    table = _without_footer(table, name).reset_index(drop=True)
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


def _without_footer(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Rows of totals would count as respondents; a note would make its column text."""
    while len(table) > 2 and table.shape[1] > 1:
        cells = table.iloc[-1].dropna().tolist()
        label = cells[0].strip() if isinstance(cells[0], str) else ""
        above = table.iloc[:-1, int(table.iloc[-1].notna().to_numpy().argmax())]
        totals = _TOTALS.fullmatch(label) and not (above == cells[0]).any()
        stands_out = " " in label or all(is_number_like(str(x)) for x in above.dropna().head(5))
        if not totals and not (len(cells) == 1 and _is_wording(label) and stands_out):
            break
        warn(f"The last row of {name!r}, {label[:40]!r}, is no respondent and was skipped.")
        table = table.iloc[:-1]
    return table
