"""Columns to numbers. Text is never coded unasked, and missing codes only when declared."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from numbers import Number, Real
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.codes import check_single_codes, code_number
from pathmod.data.scale_points import ScalePoints
from pathmod.data.spellings import (
    CodeTexts,
    by_real_names,
    is_missing_text,
    is_plus_minus_scale,
    loosely,
    number_from_text,
)
from pathmod.data.text_errors import Faults, text_error
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, OptionError, suggestion

_SMALL_TABLE = 200_000
_SLAB_ROWS = 8192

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
        self.check_names(columns)

    def check_names(self, columns: Iterable[object]) -> None:
        known = list(columns)
        self._given = by_real_names(self._given, known) if self._by_column else self._given
        for name in self._given if self._by_column and known else ():
            if name not in known and loosely(name) not in map(loosely, known):
                raise OptionError(f"na_values names no column {name!r}.{suggestion(name, known)}")

    def __bool__(self) -> bool:
        return self._given is not None

    def of(self, column: object) -> tuple[list[float], CodeTexts]:
        """The column's codes that are numbers, and all its codes as text."""
        given = self._given
        if self._by_column:
            alike = (codes for name, codes in given.items() if loosely(name) == loosely(column))
            given = given[column] if column in given else next(alike, None)
        if given is None:
            return [], CodeTexts()
        texts = CodeTexts(_code_texts(given))
        return [x for x in map(code_number, texts) if x is not None], texts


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
    # Private shortcuts where pandas has them, since its list of dtypes costs a twentieth of a fit.
    blocks: Any = getattr(table, "_mgr", None)
    if not getattr(blocks, "any_extension_types", True):
        return {}
    dtypes = blocks.get_dtypes() if hasattr(blocks, "get_dtypes") else table.dtypes
    return {at: x for at, x in enumerate(dtypes.tolist()) if not isinstance(x, np.dtype)}


def numeric_columns(
    table: pd.DataFrame,
    positions: Sequence[int],
    names: Sequence[str],
    codes: MissingCodes,
    numbering: Numbering | None = None,
    notes: list[str] | None = None,
) -> Floats:
    """A fresh array (p, n) of the columns at ``positions``, with NaN for missing.

    With a ``numbering``, a label is looked up there, and never ranked among its own categories.
    ``notes`` receives the warnings on labels.
    """
    values = np.empty((len(positions), len(table)))
    # Beside whole numbers, to_numpy would cast the gaps of a categorical to the lowest integer.
    plain = len(table) * len(table.columns) <= _SMALL_TABLE and not numbering
    part, places = table, positions
    if plain and extension_columns(table):  # often an id or a group, which the model does not use
        part, places = table.take(list(positions), axis=1), range(len(positions))
    if plain and not extension_columns(part) and (whole := part.to_numpy()).dtype.kind in "biuf":
        values[:] = whole.T.take(places, axis=0)
    else:
        reader = _Columns(codes, numbering)
        columns = [
            reader.read(table.iloc[:, at], x) for at, x in zip(positions, names, strict=True)
        ]
        if reader.faults:
            raise text_error(reader.faults, numbering)
        if notes is not None:
            notes += reader.points.notes(doubts=numbering is None)
        for start in range(0, len(table), _SLAB_ROWS):  # columns may be strided views
            for row, column in zip(values, columns, strict=True):
                row[start : start + _SLAB_ROWS] = column[start : start + _SLAB_ROWS]
    if codes:
        given = [codes.of(table.columns[position]) for position in positions]
        check_single_codes((texts, row) for (_, texts), row in zip(given, values, strict=True))
        for row, (numbers, _) in zip(values, given, strict=True):
            rounded = [float(np.float32(x)) for x in numbers if abs(x) < 1e7]  # as float32 has them
            row[np.isin(row, numbers + rounded)] = np.nan
    return values


class _Columns:
    """Reads one column after another, and gathers what must be said of their labels."""

    def __init__(self, codes: MissingCodes, numbering: Numbering | None) -> None:
        self.codes, self.numbering = codes, numbering
        self.faults: dict[str, Faults] = {}
        self.points = ScalePoints()

    def read(self, column: "pd.Series[Any]", name: str) -> Any:
        dtype, known = column.dtype, (self.numbering or {}).get(name, {})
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
        coded, declared = self.codes.of(column.name)
        if self.numbering is not None:
            numbers = [_looked_up(label, known, declared) for label in labels]
        elif getattr(dtype, "ordered", False):
            numbers = _ranked(labels, declared)
        else:
            numbers = [_number(label, declared) for label in labels]
        used = {at: numbers[at] for at in np.unique(positions[positions >= 0]).tolist()}
        if not known:
            kept = {at: x for at, x in used.items() if x not in coded}
            used |= self.points.carried(kept, labels)
        if words := [at for at, number in used.items() if number is None]:
            self.faults[name] = column, np.isin(positions, words)
        return np.array([used.get(at) for at in range(len(labels) + 1)], dtype=float)[positions]


def category_numbers(column: Any, codes: MissingCodes) -> dict[str, float]:
    """The number of each category of an ordered column, by its text."""
    labels = list(column.dtype.categories)
    pairs = zip(labels, _ranked(labels, codes.of(column.name)[1]), strict=True)
    return {str(label).strip(): number for label, number in pairs if number is not None}


def _ranked(labels: list[Any], declared: CodeTexts) -> list[float | None]:
    """Ordered labels count as 1, 2, 3 and so on, unless some are numbers."""
    numbers = [_number(label, declared) for label in labels]
    if is_plus_minus_scale(labels):
        numbers = [np.nan if str(x) in declared or _is_na_word(x) else None for x in labels]
    if any(x is not None and x == x for x in numbers):
        return numbers
    ranks = count(1)
    return [next(ranks) if x is None else x for x in numbers]


def _looked_up(label: Any, known: Mapping[str, float], declared: CodeTexts) -> float | None:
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


def _number(label: Any, declared: CodeTexts) -> float | None:
    """NaN if missing, None if it is no number."""
    if isinstance(label, Number | np.bool_) and not isinstance(label, complex):
        try:
            return float(label)  # type: ignore[arg-type]
        except OverflowError:
            return np.inf
    text = str(label).strip()
    return np.nan if text in declared or is_missing_text(text) else number_from_text(text)


def check_finite(values: Floats, names: Sequence[str], index: "pd.Index[Any]") -> None:
    for row, name in zip(values, names, strict=True):
        infinite = np.flatnonzero(np.isinf(row))
        if len(infinite):
            raise DataError(
                f"Column {name!r} holds an infinite value, first in row {index[infinite[0]]!s}. "
                "Correct it, or declare it with na_values=[float('inf'), float('-inf')]."
            )
