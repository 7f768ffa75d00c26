"""The error for a column of text, with the advice that suits its cells."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.spellings import is_non_answer, is_number_like, loosely, number_from_text
from pathmod.data.text_answers import MOST_LABELS, advice_on_labels
from pathmod.engine.linalg import Bools
from pathmod.errors import DataError, counted, listing

_ROWS_FOR_ADVICE = 20_000


def on_groups(columns: list[Any]) -> str:
    return (
        f"If they are groups, PLS takes categorical={columns!r} in a path, and "
        f"scaling={dict.fromkeys(columns, 'nominal')!r} in a block. Elsewhere put dummies into the "
        f"model, as from pandas.get_dummies(data, columns={columns!r}, drop_first=True), after "
        "dropping the rows in which the group is missing."
    )


# The cells of a column that give no number.
Faults = tuple["pd.Series[Any]", Bools]


def text_error(
    faults: Mapping[str, Faults], numbering: Mapping[str, Mapping[str, float]] | None
) -> DataError:
    """On the first of the columns. The others may share its scale."""
    name, (column, faulty) = next(iter(faults.items()))
    rows = np.flatnonzero(faulty)
    labels = list(dict.fromkeys(label.strip()[:60] for label in _words(column, faulty)))
    where = f"{counted(len(rows), 'cell')}, from row {column.index[rows[0]]!s}"
    if known := (numbering or {}).get(name):
        scale = listing((f"{x!r} ({y:g})" for x, y in known.items() if y == y), quote=False)
        return DataError(
            f"Column {name!r} holds {listing(labels)} ({where}), which the fit does not know. "
            f"Its labels there are {scale}. Correct the cells, or set them to missing."
        )
    advice = _advice(faults, column, rows.tolist(), labels)
    if numbering is not None:
        advice = "The fit has numbers there, and no labels. Give the answers as those numbers."
    return DataError(
        f"Column {name!r} holds text: {listing(labels, MOST_LABELS)} ({where}). {advice}"
    )


def _words(column: "pd.Series[Any]", faulty: Bools) -> list[str]:
    return list(dict.fromkeys(column[faulty].astype(str)))


def _advice(
    faults: Mapping[str, Faults], column: "pd.Series[Any]", rows: list[int], labels: list[str]
) -> str:
    if rows in ([0], [0, 1]) and not all(map(is_non_answer, labels)):
        alike = len(faults) > 1 and all(not faulty[2:].any() for _, faulty in faults.values())
        if alike or len(set(labels)) == 2 or len(labels[0].split()) > 2:
            return (
                "These look like extra header rows, as Qualtrics writes them. Drop them with "
                f"data.iloc[{len(rows)}:], or load the file with pathmod.read_data."
            )
    if labels == [str(column.name)]:
        names = [str(x.name) for x, _ in faults.values()]
        return f"The names stand there again. Remove the row, or pass na_values={names!r}."
    if getattr(column.dtype, "ordered", False):
        return (
            "Its other levels are numbers. Declare the text in na_values=, or give every level "
            "its number with Series.cat.rename_categories."
        )
    if all(map(is_number_like, labels)):
        if all(number_from_text(label.replace(",", ".")) is not None for label in labels):
            return "If those are decimal commas, load the file with read_data(path, decimal=',')."
        return "Say which is the decimal mark, as in read_data(path, decimal='.'), or correct it."
    words = {x.name: _words(x, faulty) for x, faulty in faults.values()}
    words = {name: found for name, found in words.items() if len(found) <= MOST_LABELS}
    gaps = list(dict.fromkeys(x for found in words.values() for x in found if is_non_answer(x)))
    if all(map(is_non_answer, labels)):
        return f"Correct it, or declare it missing with na_values={gaps!r}."
    if column.name not in words:
        return f"It has too many different texts to be a rating. {on_groups([column.name])}"
    cells = pd.DataFrame(
        {x.name: x.head(_ROWS_FOR_ADVICE).to_numpy(str) for x, _ in faults.values()}
    )
    cells = cells.map(cache(loosely))
    if 2 * len(rows) > len(column):
        return f"{advice_on_labels(words, cells)} {on_groups([column.name])}"
    gap = f"declare it missing with na_values={labels[:5]!r}."
    if sum(faulty.sum() for _, faulty in faults.values()) < 2:
        return f"Correct it, or {gap}"
    return f"{advice_on_labels(words, cells)} Only if the text means no answer, {gap}"
