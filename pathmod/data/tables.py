"""Whatever the caller holds, as a pandas table; and names and vectors matched against it."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.numbers import MissingCodes, extension_columns
from pathmod.data.spellings import column_key, loosely, same_column
from pathmod.errors import DataError, listing, suggestion, warn

# From version 3 on, pandas copies a column only when someone writes to it.
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3

_SPELLINGS: dict[Callable[[object], str], str] = {
    loosely: "Ignoring case and spaces",
    column_key: "By R's spelling of names",
}


def as_table(
    data: Any,
    argument: str = "data",
    expected: Sequence[str] = (),
    codes: MissingCodes | None = None,
) -> pd.DataFrame:
    """A pandas table that later changes to ``data`` do not reach.

    Of a file, only the ``expected`` columns must be readable. ``codes`` are those of the fit.
    """
    if isinstance(data, pd.DataFrame):
        return _with_categoricals(data.copy(deep=not _COPIES_ON_WRITE))
    if isinstance(data, str | os.PathLike):
        from pathmod.data.files.reading import ReadOptions, read_table

        return read_table(
            data, ReadOptions(codes=codes or MissingCodes(None), expected=tuple(expected))
        )
    if is_partitioned(data):
        raise DataError(f"Here {argument} must be in memory. Call .compute() on the Dask table.")
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "lazy"):
        return _from_polars(data.lazy().collect())
    if library == "pyarrow" and hasattr(data, "column_names"):
        return pd.DataFrame(data.to_pandas())
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except (TypeError, ValueError) as error:
            raise DataError(f"The columns of {argument} do not make a table: {error}.") from error
    raise DataError(
        f"{argument} must be a table with named columns (pandas, polars, Arrow or a dict) or a "
        f"file's path, not {type(data).__name__}. "
        "Wrap an array as pandas.DataFrame(array, columns=names)."
    )


def _with_categoricals(table: pd.DataFrame) -> pd.DataFrame:
    """Arrow's dictionary columns declare the same as categoricals do."""
    for at, dtype in extension_columns(table).items():
        if hasattr(getattr(dtype, "pyarrow_dtype", None), "index_type"):
            column = table.iloc[:, at].array.__arrow_array__().to_pandas()
            table.isetitem(at, column.array)
    return table


def _from_polars(frame: Any) -> pd.DataFrame:
    """Column by column, because polars' own conversion needs pyarrow."""
    columns: dict[str, Any] = {}
    for column in frame.get_columns():
        if type(column.dtype).__name__ == "Enum":
            levels = list(column.dtype.categories)
            columns[column.name] = pd.Categorical(column.to_list(), levels, ordered=True)
        elif type(column.dtype).__name__ == "Categorical":
            columns[column.name] = pd.Categorical(column.to_list())
        else:
            columns[column.name] = (
                column.to_numpy() if column.dtype.is_numeric() else column.to_list()
            )
    return pd.DataFrame(columns)


def match_columns(
    columns: Sequence[object], wanted: Sequence[str], notes: list[str]
) -> dict[str, int]:
    """The position of each wanted name that is there, allowing for case and padding."""
    counts = Counter(columns)
    positions = {column: position for position, column in enumerate(columns)}
    found = {name: positions[name] for name in wanted if name in positions}
    repeated = [name for name in found if counts[name] > 1]
    if repeated:
        raise DataError(
            f"The data have more than one column named {listing(repeated)}. "
            "Rename or drop the ones that are not meant."
        )
    for spelling, words in _SPELLINGS.items():
        if len(found) < len(wanted) and (matches := _alike(columns, wanted, found, spelling)):
            found |= matches
            pairs = [
                f"{columns[at]!r} as {x!r}" for x, at in matches.items() if str(columns[at]) != x
            ]
            notes += [f"{words}, the model uses {listing(pairs, quote=False)}."] * bool(pairs)
    return found


def _alike(
    columns: Sequence[object],
    wanted: Sequence[str],
    found: Mapping[str, int],
    spelling: Callable[[object], str],
) -> dict[str, int]:
    """The names not yet ``found`` that one spare column has in that spelling."""
    spare: dict[str, list[int]] = {}
    for position in sorted(set(range(len(columns))).difference(found.values())):
        spare.setdefault(spelling(columns[position]), []).append(position)
    matches: dict[str, int] = {}
    for name in (name for name in wanted if name not in found):
        candidates = [at for at in spare.get(spelling(name), []) if same_column(name, columns[at])]
        if len(candidates) > 1:
            options = listing(columns[position] for position in candidates)
            raise DataError(f"The data have no column {name!r}, and it could mean {options}.")
        if candidates:
            matches[name] = candidates[0]
    rivals = Counter(matches.values())
    return {name: at for name, at in matches.items() if rivals[at] == 1}


def row_vector(
    argument: str, given: Any, table: pd.DataFrame, kept: Any = None
) -> "pd.Series[Any]":
    """A column's name or a vector, as one value for each of the ``kept`` rows of ``table``.

    A Series is matched by its index. Anything else goes by position, and may cover either all
    rows or the kept ones.
    """
    index = table.index if kept is None else table.index[kept]
    if isinstance(given, str):
        notes: list[str] = []
        position = match_columns(table.columns.tolist(), [given], notes).get(given)
        warn(*(note for note in notes if note.startswith(_SPELLINGS[column_key])))
        if position is None:
            hint = suggestion(given, table.columns)
            raise DataError(f"{argument}: the data have no column {given!r}.{hint}")
        given = table.iloc[:, position]
    if isinstance(given, pd.MultiIndex):
        given = given.to_flat_index()
    if (
        isinstance(given, list | tuple)
        and 0 < len(given) < len(index)
        and _names_columns(given, table)
    ):
        raise DataError(
            f"{argument} takes one column's name, not a list. To combine several, pass "
            f"data.groupby({list(given)!r}).ngroup()."
        )
    if np.ndim(np.array(given, dtype=object) if isinstance(given, list) else given) != 1:
        raise DataError(f"{argument} must be a column's name, or a vector with a value per row.")
    if isinstance(given, pd.Series) and not (
        given.index.equals(index) or given.index.equals(table.index)
    ):
        if not (given.index.is_unique and index.isin(given.index).all()):
            raise DataError(
                f"The index of {argument} does not match the data's. "
                f"To match by position, pass {argument}.to_numpy()."
            )
        return given.loc[index]
    vector = given if isinstance(given, pd.Series) else pd.Series(given)
    if len(vector) == len(table) and kept is not None:
        vector = vector.iloc[kept]
    if len(vector) != len(index):
        raise DataError(f"{argument} has {len(vector):,} values, but the data {len(table):,} rows.")
    return vector.set_axis(index)


def _names_columns(given: Sequence[Any], table: pd.DataFrame) -> bool:
    return all(isinstance(name, str) and name in table.columns for name in given)


def is_partitioned(data: Any) -> bool:
    """Whether this is a Dask table. Dask itself is not imported to find out."""
    return type(data).__module__.startswith("dask") and hasattr(data, "npartitions")


def column_labels(data: Any, expected: Sequence[str] = ()) -> list[object]:
    """The column names of any table or data file."""
    return list(data.columns if is_partitioned(data) else as_table(data, expected=expected).columns)
