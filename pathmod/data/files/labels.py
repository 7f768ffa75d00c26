"""``labels=``: the numbers that the caller gives to answers."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files.options import ReadOptions
from pathmod.data.numbers import MissingCodes
from pathmod.data.spellings import by_real_names, loosely, number_from_text, numbered_label
from pathmod.errors import DataError, OptionError, listing, suggestion, warn

# A label spelt loosely, or a number if that is all it is.
Key = str | float


def _key(label: object) -> Key:
    text = loosely(label)
    number = None if text.isalpha() else number_from_text(text)
    return text if number is None else number


class _Scale:
    def __init__(self, labels: Mapping[Any, Any]) -> None:
        self.given = list(labels)
        self.numbers = {_key(label): float(number) for label, number in labels.items()}

    def known(self, cell: object) -> float | None:
        """``4 - Agree`` is also known by its words alone."""
        parts = numbered_label(cell) if isinstance(cell, str) else None
        return self.numbers.get(_key(cell), self.numbers.get(parts[1]) if parts else None)

    def coding(self, column: "pd.Series[Any]", codes: MissingCodes) -> dict[Any, float | None]:
        """For each distinct cell. A number without a label of its own stays."""
        coded, declared = codes.of(column.name)

        def number(cell: object) -> float | None:
            if cell in coded or str(cell).strip() in declared:
                return np.nan
            return number_from_text(loosely(cell)) if (x := self.known(cell)) is None else x

        return {cell: number(cell) for cell in column.dropna().unique()}

    def has_word_in(self, column: "pd.Series[Any]") -> bool:
        cells = () if column.dtype.kind in "biuf" else column.dropna().unique()
        return any(isinstance(_key(x), str) and self.known(x) is not None for x in cells)

    def renumbers(self, column: "pd.Series[Any]", codes: MissingCodes) -> bool:
        """Whether the column holds nothing but numbers that are labels of other numbers."""
        if column.dtype.kind not in "iuf" or all(isinstance(x, str) for x in self.numbers):
            return False
        cells = set(column.dropna().unique().tolist()).difference(codes.of(column.name)[0])
        return self.numbers.keys() >= cells and any(self.numbers[x] != x for x in cells)


class Labels:
    """One scale for all columns that fit it, scales by column, or both."""

    def __init__(self, labels: Any) -> None:
        entries = dict(labels) if isinstance(labels, Mapping) else {"": None}
        by_column = {name: x for name, x in entries.items() if isinstance(x, Mapping)}
        common = {label: x for label, x in entries.items() if label not in by_column}
        if not all(isinstance(x, Real) for y in (common, *by_column.values()) for x in y.values()):
            raise OptionError(
                "labels must map each answer to a number, as in {'Agree': 4}, or each column to "
                "such a dict, as in {'Q1': {'Agree': 4}}."
            )
        self.common = _Scale(common)
        self.by_column = {name: _Scale(scale) for name, scale in by_column.items()}

    @property
    def words(self) -> frozenset[str]:
        scales = (self.common, *self.by_column.values())
        return frozenset(x for scale in scales for x in scale.numbers if isinstance(x, str))

    def apply(self, table: pd.DataFrame, options: ReadOptions) -> None:
        names = [loosely(name) for name in table.columns]
        by_column = by_real_names(self.by_column, list(table.columns))
        for name in (name for name in by_column if loosely(name) not in names):
            raise OptionError(f"labels names no column {name!r}.{suggestion(name, table.columns)}")
        own = {loosely(name): scale for name, scale in by_column.items()}
        found, unworded = bool(own), dict[object, bool]()
        for at, (name, column) in enumerate(list(table.items())):
            scale = own.get(names[at])
            if scale is None and self.common.renumbers(column, options.codes):
                numbered = sum(isinstance(key, float) for key in self.common.numbers)
                unworded[name] = column.nunique() >= min(3, numbered)
            fits = scale or unworded.get(name) or self.common.has_word_in(column)
            if fits and column.dtype.kind not in "mM":
                values = _coded(column, scale or self.common, options, named=bool(scale))
                if values is not None:
                    table.isetitem(at, values)
                    found = True
        if not found:
            raise DataError(f"No column consists of the labels {listing(self.common.given)}.")
        warn(*_on_unworded({name: x for name, x in unworded.items() if options.uses(name)}))


def _coded(column: "pd.Series[Any]", scale: _Scale, options: ReadOptions, named: bool) -> Any:
    """None for comments or another scale. Those stay text, which no fit accepts."""
    coding = scale.coding(column, options.codes)
    if not (unknown := [cell for cell, number in coding.items() if number is None]):
        return column.astype(object).map(coding).to_numpy(dtype=float)
    known = column.count() - column.isin(unknown).sum()
    if options.uses(column.name) and (named or 2 * known > len(column)):
        raise DataError(
            f"Column {column.name!r} also holds {listing(unknown)}. Add that to labels=, or to "
            "na_values= if it means no answer. For another scale, give labels= a dict by column."
        )
    return None


def _on_unworded(recoded: Mapping[object, bool]) -> Iterator[str]:
    for done, fate in ((True, "were recoded too"), (False, "are so few that they were kept")):
        if names := [name for name in recoded if recoded[name] == done]:
            yield (
                f"In {listing(names)}, all answers are numbers that labels= names, and they "
                f"{fate}. If that is wrong, give labels= a dict by column."
            )
