"""The table among a sheet's cells: without empty parts and notes, and with its row names."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files.footers import without_footer
from pathmod.data.files.header import Header
from pathmod.errors import DataError


def tidy(table: pd.DataFrame, header: Header, name: str) -> pd.DataFrame:
    """Name the columns, and drop what is not data. Empty cells must be NaN already."""
    names = header.names + [""] * (table.shape[1] - len(header.names))
    used = [at for at, label in enumerate(names) if label or table.iloc[:, at].notna().any()]
    if len(used) < len(names):  # a long table is copied only if it must be
        table, names = table.iloc[:, used], [names[at] for at in used]
    if table.shape[1] and table.iloc[:, 0].hasnans:
        filled = table.notna().any(axis=1).to_numpy()
        table = table if filled.all() else table.iloc[np.flatnonzero(filled)]
    if "rowtype_" not in map(str.casefold, names):  # a matrix needs its means and deviations
        table = without_footer(table, name)
    table.index = pd.RangeIndex(len(table))
    if len(names) > 1 and names[0] in ("", "Unnamed: 0"):
        first = table.iloc[:, 0]
        if first.is_unique and first.notna().all():
            table, names = table.iloc[:, 1:].set_axis(_row_names(first)), names[1:]
        elif header.unnamed_first:
            raise DataError(
                f"The rows of {name!r} have one field more than its header, and their first field "
                "repeats, so it is no row name. Add the missing name to the header."
            )
    table.columns = pd.Index([label or f"Unnamed: {at}" for at, label in enumerate(names)])
    return without_copies(table)


def without_copies(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that repeat an earlier one, name and values."""
    names = table.columns.tolist()
    firsts = {label: at for at, label in reversed(list(enumerate(names)))}
    distinct = [
        at
        for at, label in enumerate(names)
        if firsts[label] == at or not table.iloc[:, at].equals(table.iloc[:, firsts[label]])
    ]
    return table.iloc[:, distinct] if len(distinct) < len(names) else table


def _row_names(column: "pd.Series[Any]") -> "pd.Index[Any]":
    labels = column.tolist()
    whole = all(re.fullmatch(r"\d{1,15}(\.0)?", str(label)) for label in labels)
    return pd.Index([int(float(label)) for label in labels] if whole else labels)
