"""Columns whose values are labels: categorical predictors, scaled indicators and clusters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.codes import suspect_codes
from pathmod.data.levels import coded, level_text, without_missing_codes
from pathmod.data.numbers import MissingCodes, category_numbers
from pathmod.data.spellings import number_from_text
from pathmod.data.tables import row_vector
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import DataError, OptionError, counted, listing, suggestion

MOST_CATEGORIES = 30
FEWEST_CLUSTERS = 5
_RARE = 5
_TRUTHS = {"True": 1.0, "False": 0.0}


@dataclass(frozen=True)
class Levels:
    """A column's categories among the rows of a fit. A predictor's reference comes first.

    Before the data are read there are no ``labels``, but a reference may have been named.
    """

    column: str
    kind: str  # "categorical", "nominal" or "ordinal"
    labels: tuple[str, ...] = ()
    numbers: tuple[float, ...] = ()  # those that an ordinal column's categories were read as
    reference: str | None = None

    @property
    def names(self) -> list[str]:
        return [f"{self.column}[{label}]" for label in self.labels]

    @property
    def is_text(self) -> bool:
        """Whether its cells are read as labels, even if they are numbers."""
        return self.kind != "ordinal"

    def encoded(self, categories: Floats) -> Floats:
        """(n,) category numbers from 1, as the rows (k, n) that they become among the values."""
        if self.kind != "categorical":
            return categories[None]
        dummies = categories == np.arange(2, len(self.labels) + 1)[:, None]
        return np.where(np.isnan(categories), np.nan, dummies)

    def of_new(self, cells: "pd.Series[Any] | Floats", notes: list[str]) -> Floats:
        """``encoded`` for other rows: their labels, or an ordinal column's numbers."""
        given = pd.Series(cells)
        if self.is_text:
            rows, distinct = pd.factorize(given)
            places = np.array([*(_place(text_of(x), self.labels) for x in distinct), -1])[rows]
        else:
            places = pd.Index(self.numbers).get_indexer(pd.Index(given))
        if (unseen := (places < 0) & given.notna().to_numpy()).any():
            notes.append(
                f"The fit has not seen {listing(map(text_of, given[unseen].unique()))} in "
                f"{self.column!r}, so {counted(int(unseen.sum()), 'row')} with that have no score."
            )
        return self.encoded(np.where(places < 0, np.nan, places + 1.0))


def text_of(level: object) -> str:
    return level_text(level).strip()


def _place(text: str, labels: Sequence[str]) -> int:
    """-1 for none. In a file, "01" and True become 1, so a sole label of that value will do."""
    if text in labels:
        return labels.index(text)
    values = [_TRUTHS.get(x, number_from_text(x)) for x in (text, *labels)]
    alike = [at for at, x in enumerate(values[1:]) if x is not None and x == values[0]]
    return alike[0] if len(alike) == 1 else -1


def expanded_columns(columns: Sequence[str], levels: Sequence[Levels]) -> list[str]:
    """With its dummies in place of each categorical predictor."""
    dummies = {x.column: x.names[1:] for x in levels if x.kind == "categorical" and x.labels}
    return [name for column in columns for name in dummies.get(column, [column])]


def numbered(column: "pd.Series[Any]", codes: MissingCodes) -> tuple[Floats, list[str]]:
    """Each row's label as its place among the labels, or NaN; and the labels."""
    name = repr(str(column.name))
    places, labels = coded(name, without_missing_codes(column, str(column.name), codes))
    return np.where(places < 0, np.nan, places), list(map(text_of, labels))


def ordinal_labels(column: "pd.Series[Any]", codes: MissingCodes) -> dict[float, str]:
    ordered = getattr(column.dtype, "ordered", False)
    return {x: text for text, x in category_numbers(column, codes).items()} if ordered else {}


def resolved(
    wanted: Levels, values: Floats, labels: Mapping[float, str], notes: list[str]
) -> tuple[Levels, Floats]:
    """The categories that occur in ``values`` (n,), and the rows that the column becomes."""
    found, places, sizes = np.unique(values, return_inverse=True, return_counts=True)
    texts, name = [labels.get(x) or text_of(x) for x in found.tolist()], wanted.column
    option = "categorical" if wanted.kind == "categorical" else "scaling"
    if len(found) > MOST_CATEGORIES:
        raise DataError(
            f"{name!r} has {len(found):,} categories; the limit is {MOST_CATEGORIES}. Merge some, "
            f"or leave a column of numbers out of {option}=."
        )
    if len(found) < 2:
        raise DataError(f"{name!r} is {texts[0]!r} in all the rows used. Remove it from the model.")
    notes += rare_notes(name, texts, sizes.tolist())
    order = list(range(len(found)))
    if wanted.reference is not None:
        if (place := _place(wanted.reference, texts)) < 0:
            stored = " SPSS, SAS and Stata files give the stored numbers, not their labels."
            hint = stored * all(map(str.isdecimal, texts)) * (not wanted.reference.isdecimal())
            raise OptionError(
                f"categorical names the reference {wanted.reference!r}, but {name!r} has "
                f"{listing(texts, MOST_CATEGORIES)}.{hint or suggestion(wanted.reference, texts)}"
            )
        order.insert(0, order.pop(place))
    numbers = () if wanted.is_text else tuple(found.tolist())
    levels = Levels(name, wanted.kind, tuple(texts[at] for at in order), numbers)
    return levels, levels.encoded(np.argsort(order).astype(float)[places] + 1)


def rare_notes(name: str, labels: Sequence[str], sizes: Sequence[int]) -> Iterator[str]:
    if rare := [f"{x!r} ({size})" for x, size in zip(labels, sizes, strict=True) if size < _RARE]:
        yield (
            f"Under {_RARE} rows of {name!r} are {listing(rare, quote=False, last='or')}, so a few "
            "respondents decide what is estimated for them. Merge rare categories."
        )


def decimal_notes(name: str, column: "pd.Series[Any]") -> Iterator[str]:
    """A file's reader takes labels for numbers if it can."""
    numbers = column.dropna().unique() if column.dtype.kind == "f" else ()
    if tenths := [x for x in numbers if round(x % 1, 9) == 0.1]:
        yield (
            f"{name} holds numbers, so the labels {tenths[0]:g} and {tenths[0]:g}0 would be one. "
            "If they differ, write them in the file with a hyphen; if not, use astype(str)."
        )


def clusters_of(
    given: Any, table: pd.DataFrame, kept: Ints | None, codes: MissingCodes, notes: list[str]
) -> tuple[Ints, "pd.Index[Any]"]:
    """Each row's cluster, numbered in sorted order, and the clusters' labels."""
    column, named = row_vector("cluster", given, table, kept), isinstance(given, str)
    column = without_missing_codes(
        column, given if named else "cluster", codes if named else MissingCodes(None)
    )
    units, labels = coded("cluster", column)
    if len(lacking := np.flatnonzero(units < 0)):
        by_code = " If na_values holds one of its labels, give na_values as a dict by column."
        raise DataError(
            f"cluster is missing in {counted(len(lacking), 'row')}, first in row "
            f"{column.index[lacking[0]]!s}. Label or drop them. In a file, a label such as NA "
            f"counts as missing.{by_code * bool(named and codes)}"
        )
    if len(labels) < FEWEST_CLUSTERS:
        raise DataError(
            f"cluster has {counted(len(labels), 'value')} ({listing(map(text_of, labels))}), and "
            f"at least {FEWEST_CLUSTERS} are needed to measure how clusters vary. Leave it out, "
            "and put so few groups into the model with categorical=."
        )
    if column.dtype.kind in "iuf":
        notes += [
            *decimal_notes("cluster", column),
            *_on_codes_among_clusters(np.array(labels, float)),
        ]
    index = pd.Index(labels, name=given if named else "cluster", tupleize_cols=False)
    return units.astype(np.intp), index


def _on_codes_among_clusters(labels: Floats) -> Iterator[str]:
    if suspect_codes(labels[None], labels[:1], labels[-1:], ["cluster"]):
        yield (
            f"The label {labels[np.abs(labels - np.median(labels)).argmax()]:g} of cluster lies "
            "far from all others, and counts as one cluster. If it means 'unknown', drop its rows."
        )
