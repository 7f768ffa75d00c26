"""The answers in a table, without the rows that are no respondents."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.numbers import MissingCodes, numeric_columns
from pathmod.data.spellings import loosely
from pathmod.data.summary_rows import lenient_numbers, summary_rows
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import DataError

_ROWS_BESIDE_A_MATRIX = 10


def respondents(
    table: pd.DataFrame,
    positions: Sequence[int],
    names: Sequence[str],
    codes: MissingCodes,
    notes: list[str],
) -> tuple[Floats, Ints | None]:
    """The values (p, n) of the columns at ``positions``, and their rows, unless those are all."""
    _refuse_a_matrix(table, positions)
    try:
        values = numeric_columns(table, positions, names, codes, notes=notes)
    except DataError:  # the text may be the label of a total
        found = summary_rows(lenient_numbers(table, positions), table)
        if not len(found.certain):
            raise
        rows = np.delete(np.arange(len(table)), found.left_out)
        values = numeric_columns(table.iloc[rows], positions, names, codes, notes=notes)
    else:
        found = summary_rows(values, table)
        if not len(found.certain):
            notes += found.notes(table, "")
            return values, None
        rows = np.delete(np.arange(len(table)), found.left_out)
        values = values.take(rows, axis=1)
    notes += found.notes(table, "and are left out")
    return values, rows


def _refuse_a_matrix(table: pd.DataFrame, positions: Sequence[int]) -> None:
    if len(positions) < 2 or len(table) > 2 * table.shape[1] + _ROWS_BESIDE_A_MATRIX:
        return
    names = {loosely(table.columns[at]) for at in positions}
    sides: tuple[Any, ...] = (
        table.index,
        *(table.iloc[:, at] for at in range(min(3, table.shape[1]))),
    )
    if any(side.dtype.kind == "O" and names <= set(map(loosely, side)) for side in sides):
        raise DataError(
            "The rows are named like the columns, as in a correlation matrix. "
            "Pass a matrix as cov=, with the number of respondents as n=."
        )
