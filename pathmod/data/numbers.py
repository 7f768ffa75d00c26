"""Columns to numbers. Text is never coded unasked, and missing codes only when declared."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from numbers import Number, Real
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.spellings import is_missing_text, is_plus_minus_scale, number_from_text
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, OptionError, counted, listing, suggestion

_SMALL_TABLE = 200_000
_SLAB_ROWS = 8192
_LOW_CODES = (-99999, -9999, -999, -998, -99, -98, -97, -88, -77, -66, -9, -8, -7)
_HIGH_CODES = (55, 66, 77, 88, 96, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999, 99999, 999999)
# Codes that lie close to a rating scale, with the range of the scales on which they stand out.
_NEAR_CODES = {-1: (1, 11), 9: (0, 7)}
_FEWEST_RATINGS = 50

DUMMIES = (
    "If they are groups, put dummies into the model instead, as from pandas.get_dummies(data, "
    "columns={!r}, drop_first=True), after dropping the rows in which the group is missing."
)

# For columns of new rows: the number that a fit gave each label, by the label's text.
Numbering = Mapping[str, Mapping[str, float]]


class MissingCodes:
    """``na_values``: one code, a list, or a dict of either by column; numbers or text."""

    def __init__(self, na_values: Any, columns: Iterable[object] = ()) -> None:
        if isinstance(na_values, pd.Series) and na_values.index.dtype.kind not in "iu":
            na_values = na_values.to_dict()
        self._by_column = isinstance(na_values, Mapping)
        self._given = na_values
        if na_values is not None:
            _code_texts(na_values.values() if self._by_column else na_values)
        known = list(columns)
        for name in na_values if self._by_column and known else ():
            if name not in known:
                raise OptionError(f"na_values names no column {name!r}.{suggestion(name, known)}")

    def __bool__(self) -> bool:
        return self._given is not None

    def of(self, column: object) -> tuple[list[float], set[str]]:
        """The column's codes that are numbers, and all its codes as text."""
        given = self._given.get(column) if self._by_column else self._given
        if given is None:
            return [], set()
        texts = _code_texts(given)
        return [x for x in map(number_from_text, texts) if x is not None], texts


def _code_texts(given: Any) -> set[str]:
    """Lists may nest, as in ``[-9, range(97, 100)]``."""
    if given is None or given is pd.NA:
        return set()
    if isinstance(given, str | Real) and not isinstance(given, bool):
        return {str(given).strip()}
    if not isinstance(given, Iterable) or isinstance(given, bytes | Mapping):
        raise OptionError(
            f"na_values takes numbers and text, as in [-99, 'refused'], not {given!r}."
        )
    return set().union(*map(_code_texts, given))


def extension_columns(table: Any) -> dict[int, Any]:
    """By position, the dtypes of a pandas or Dask table that are not NumPy's own."""
    return {at: x for at, x in enumerate(table.dtypes.tolist()) if not isinstance(x, np.dtype)}


def numeric_columns(
    table: pd.DataFrame,
    positions: Sequence[int],
    names: Sequence[str],
    codes: MissingCodes,
    numbering: Numbering | None = None,
) -> Floats:
    """A fresh array (p, n) of the columns at ``positions``, with NaN for missing.

    With a ``numbering``, a label is looked up there, and never ranked among its own categories.
    """
    values = np.empty((len(positions), len(table)))
    # Beside whole numbers, to_numpy would cast the gaps of a categorical to the lowest integer.
    plain = table.size <= _SMALL_TABLE and not numbering and not extension_columns(table)
    if plain and (whole := table.to_numpy()).dtype.kind in "biuf":
        values[:] = whole.T[list(positions)]
    else:
        pairs = zip(positions, names, strict=True)
        columns = [_column(table.iloc[:, at], name, codes, numbering) for at, name in pairs]
        for start in range(0, len(table), _SLAB_ROWS):  # columns may be strided views
            for row, column in zip(values, columns, strict=True):
                row[start : start + _SLAB_ROWS] = column[start : start + _SLAB_ROWS]
    if codes:
        for row, position in zip(values, positions, strict=True):
            numbers = codes.of(table.columns[position])[0]
            rounded = [float(np.float32(x)) for x in numbers if abs(x) < 1e7]  # as float32 has them
            row[np.isin(row, numbers + rounded)] = np.nan
    return values


def _column(
    column: "pd.Series[Any]", name: str, codes: MissingCodes, numbering: Numbering | None
) -> Any:
    dtype, known = column.dtype, (numbering or {}).get(name, {})
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf" and not known:
        return column.to_numpy()
    if dtype.kind in "biuf" and not known:
        return column.to_numpy(dtype=float, na_value=np.nan)
    if dtype.kind in "mMc":
        kind = "complex numbers" if dtype.kind == "c" else "dates or times"
        raise DataError(f"Column {name!r} holds {kind}. An indicator must be a real number.")
    if isinstance(dtype, pd.CategoricalDtype):
        positions, labels = column.cat.codes.to_numpy(), list(dtype.categories)
    else:
        cells = [c if isinstance(c, str | Number) or c is None else _scalar(c) for c in column]
        positions, uniques = pd.factorize(np.array(cells, dtype=object))
        labels = list(uniques)
    declared, ordered = codes.of(column.name)[1], getattr(dtype, "ordered", False)
    if numbering is None:
        numbers = _ranked(labels, declared) if ordered else [_number(x, declared) for x in labels]
    else:
        numbers = [_looked_up(label, known, declared) for label in labels]
    words = {at: labels[at] for at, number in enumerate(numbers) if number is None}
    if np.isin(positions, list(words)).any():
        raise _not_numeric(column, name, positions, words, known, numbering is not None)
    return np.array([np.nan if x is None else x for x in (*numbers, None)])[positions]


def category_numbers(column: Any, codes: MissingCodes) -> dict[str, float]:
    """The number of each category of an ordered column, by its text."""
    labels = list(column.dtype.categories)
    pairs = zip(labels, _ranked(labels, codes.of(column.name)[1]), strict=True)
    return {str(label).strip(): number for label, number in pairs if number is not None}


def _ranked(labels: list[Any], declared: set[str]) -> list[float | None]:
    """Ordered labels count as 1, 2, 3 and so on, unless some are numbers."""
    numbers = [_number(label, declared) for label in labels]
    if is_plus_minus_scale(labels):
        numbers = [np.nan if str(x) in declared or _is_na_word(x) else None for x in labels]
    if any(x is not None and x == x for x in numbers):
        return numbers
    ranks = count(1)
    return [next(ranks) if x is None else x for x in numbers]


def _looked_up(label: Any, known: Mapping[str, float], declared: set[str]) -> float | None:
    """Beside labels, a number must lie on the scale that they were given."""
    if (text := str(label).strip()) in known:
        return known[text]
    number = _number(label, declared)
    off_scale = (
        known and number is not None and (number < 1 or number > np.nanmax([*known.values()]))
    )
    return None if off_scale and text not in declared else number


def _is_na_word(label: object) -> bool:
    return is_missing_text(str(label)) and any(map(str.isalpha, str(label)))


def _scalar(cell: object) -> object:
    if cell is pd.NA or cell is pd.NaT:
        return None
    return bool(cell) if isinstance(cell, np.bool_) else str(cell)


def _number(label: Any, declared: set[str]) -> float | None:
    """NaN if missing, None if it is no number."""
    if isinstance(label, Number | np.bool_) and not isinstance(label, complex):
        try:
            return float(label)  # type: ignore[arg-type]
        except OverflowError:
            return np.inf
    text = str(label).strip()
    return np.nan if text in declared or is_missing_text(text) else number_from_text(text)


def _not_numeric(
    column: "pd.Series[Any]",
    name: str,
    positions: Any,
    words: dict[int, Any],
    known: Mapping[str, float],
    is_new: bool,
) -> DataError:
    rows = np.flatnonzero(np.isin(positions, list(words)))
    labels = [str(words[at])[:60] for at in dict.fromkeys(positions[rows].tolist())]
    where = f"{counted(len(rows), 'cell')}, from row {column.index[rows[0]]!s}"
    if known:
        scale = listing((f"{x!r} ({y:g})" for x, y in known.items() if y == y), quote=False)
        return DataError(
            f"Column {name!r} holds {listing(labels)} ({where}), which the fit does not know. "
            f"Its labels there are {scale}. Correct the cells, or set them to missing."
        )
    if is_new:
        advice = "The fit has numbers there, and no labels. Give the answers as those numbers."
    elif rows.tolist() in ([0], [0, 1]) and (len(rows) == 2 or len(labels[0].split()) > 2):
        advice = (
            "These look like extra header rows, as Qualtrics writes them. Drop them with "
            f"data.iloc[{len(rows)}:], or load the file with pathmod.read_data."
        )
    elif getattr(column.dtype, "ordered", False):
        advice = (
            "Its other levels are numbers. Declare the text in na_values=, or give every level "
            "its number with Series.cat.rename_categories."
        )
    elif all(number_from_text(label.replace(",", ".")) is not None for label in labels):
        advice = "If those are decimal commas, load the file with read_data(path, decimal=',')."
    elif 2 * len(rows) > len(column):
        advice = (
            "If the labels are answers on a scale, give each its number, as in read_data(path, "
            "labels={'Agree': 4, ...}) or data.replace({...}), or make the column an ordered "
            f"categorical. {DUMMIES.format([column.name])}"
        )
    else:
        advice = f"Correct it, or declare it missing with na_values={labels[:5]!r}."
    return DataError(f"Column {name!r} holds text: {listing(labels)} ({where}). {advice}")


def check_finite(values: Floats, names: Sequence[str], index: "pd.Index[Any]") -> None:
    for row, name in zip(values, names, strict=True):
        infinite = np.flatnonzero(np.isinf(row))
        if len(infinite):
            raise DataError(
                f"Column {name!r} holds an infinite value, first in row {index[infinite[0]]!s}. "
                "Correct it, or declare it with na_values=[float('inf'), float('-inf')]."
            )


def _is_off_scale(row: Floats, code: int) -> bool:
    first, last = _NEAR_CODES[code]
    others = row[(row != code) & (row == row)]
    if len(others) < _FEWEST_RATINGS or others.min() < first or others.max() > last:
        return False
    return not (others % 1).any() and len(np.unique(others)) > 2  # -1 and 1 may code two groups


def suspect_codes(values: Floats, low: Floats, high: Floats, names: Sequence[str]) -> list[str]:
    """A warning for each customary missing code that lies far outside a column's other values."""
    columns_by_code: dict[int, list[str]] = {}
    # Beside items that reach 8 or 10, a 9 is a rating.
    near = set(_NEAR_CODES) if {8, 10}.isdisjoint(high.tolist()) else {-1}
    for row, name, lowest, highest in zip(values, names, low.tolist(), high.tolist(), strict=True):
        for code in near & {lowest, highest}:
            if _is_off_scale(row, int(code)):
                columns_by_code.setdefault(int(code), []).append(name)
        if lowest not in _LOW_CODES and highest not in _HIGH_CODES:
            continue
        for codes in (_LOW_CODES + _HIGH_CODES, (lowest, highest)):
            others = row[~np.isin(row, [c for c in codes if c in _LOW_CODES + _HIGH_CODES])]
            others = others[others == others]
            if not len(others):
                continue
            first, last = others.min(), others.max()
            margin = max(last - first, 1)
            far = [
                c for c in codes if not first - margin <= c <= last + margin and (row == c).any()
            ]
            for code in far:
                columns_by_code.setdefault(int(code), []).append(name)
            if far:
                break
    return [
        f"The value {code} in {listing(columns)} lies far from all others and was used as a "
        f"number. If it means 'no answer', pass na_values={code}."
        for code, columns in columns_by_code.items()
    ]
