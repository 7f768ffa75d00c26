"""A covariance or correlation matrix as the input of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import whole_number
from pathmod.data.numbers import MissingCodes, numeric_columns
from pathmod.data.sample import FEWEST_ROWS, MatrixSample, locate_columns
from pathmod.data.spellings import by_real_names, loosely
from pathmod.data.tables import as_table, match_columns
from pathmod.engine.linalg import Floats
from pathmod.engine.moments import Moments
from pathmod.errors import DataError, OptionError
from pathmod.model.model import Model

# Rounding a published matrix to two decimals can push an eigenvalue this far below zero.
_ROUNDING = 0.02


def matrix_sample(model: Model, cov: Any, n: Any, columns: Sequence[str]) -> MatrixSample:
    """Rows are matched by name if they have names. One triangle may be left empty."""
    if n is None:
        raise OptionError("cov= needs n=, the number of rows behind the matrix.")
    size = whole_number("n", n, FEWEST_ROWS)
    table = _without_row_types(as_table(cov, "cov"))
    if table.shape[1] == len(table) + 1:
        named = _with_rows_named_as_columns(table.set_index(table.columns[0]))
        table = named if set(named.index) == set(named.columns) else table
    table = _with_rows_named_as_columns(table)
    if table.shape[0] != table.shape[1]:
        raise DataError(f"cov must be square, but is {table.shape[0]} by {table.shape[1]}.")
    notes: list[str] = []
    positions = locate_columns(model, table.columns.tolist(), columns, notes)
    if table.index.is_unique and set(table.index) == set(table.columns):
        table = table.loc[table.columns]
    elif table.index.dtype.kind not in "iu":
        raise DataError("The rows of cov are named differently from its columns.")
    matrix = numeric_columns(table, positions, columns, MissingCodes(None))[:, positions]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    _refuse_cells(~np.isfinite(matrix), columns, "is missing or infinite")
    _refuse_cells(np.diag(np.diag(matrix) <= 0), columns, "is a variance, and must be positive")
    moments = Moments.from_covariances((matrix / 2 + matrix.T / 2)[:, :, None], size)
    sd = moments.sd[:, 0]
    lopsided = np.abs(matrix - matrix.T) > 1e-6 * sd * sd[:, None]
    _refuse_cells(lopsided, columns, "differs from its mirror image: cov must be symmetric")
    _refuse_cells(np.abs(moments.corr[:, :, 0]) > 1 + 1e-9, columns, "is a correlation beyond 1")
    smallest = np.linalg.eigvalsh(moments.corr[:, :, 0])[0]
    if smallest < -_ROUNDING:
        raise DataError(
            indefinite("The correlations in cov", smallest) + " Check for a typing error."
        )
    return MatrixSample(tuple(columns), tuple(notes), moments)


def _with_rows_named_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """R renames a matrix's columns when it reads them, but not its rows."""
    meant = by_real_names({name: name for name in table.index}, list(table.columns))
    return table.rename(index={written: name for name, written in meant.items()})


def _without_row_types(table: pd.DataFrame) -> pd.DataFrame:
    """The matrix in the layout of SPSS, AMOS and SmartPLS, which has further rows beside it."""
    found = match_columns(table.columns.tolist(), ["rowtype_", "varname_"], [])
    if len(found) < 2:
        return table
    kinds, names = (table.iloc[:, found[x]] for x in ("rowtype_", "varname_"))
    kinds, cells = kinds.map(loosely), table.drop(columns=[kinds.name, names.name])
    chosen = kinds == ("cov" if (kinds == "cov").any() else "corr")
    spelt = {loosely(column): column for column in cells.columns}
    matrix = cells[chosen].set_axis([spelt.get(loosely(x), x) for x in names[chosen]])
    if not (kinds == "cov").any() and len(sd := cells[kinds == "stddev"].astype(float)):
        matrix = matrix.astype(float).mul(sd.iloc[0]).mul(sd.iloc[0].reindex(matrix.index), axis=0)
    return matrix


def indefinite(subject: str, smallest: float) -> str:
    return (
        f"{subject} are not positive definite (smallest eigenvalue {smallest:.3g}), "
        "so no complete data set could have them."
    )


def _refuse_cells(faulty: Floats | Any, columns: Sequence[str], problem: str) -> None:
    for row, column in np.argwhere(faulty)[:1]:
        raise DataError(f"The cell of cov for {columns[row]!r} and {columns[column]!r} {problem}.")
