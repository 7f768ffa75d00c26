"""Columns of text to numbers, under either decimal mark. A doubtful mark is never guessed."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.spellings import is_missing_text, number_from_text
from pathmod.errors import DataError

_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}(?:[{other}'\u2019\s]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_TEXT_SHARE = 0.1


def _read(text: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[{_OTHER[mark]}'\u2019\s]", "", text)
    return None if _OTHER[mark] in text else number_from_text(text.replace(mark, "."))


class _Column:
    """A column's distinct cells, and what each would mean under each mark."""

    def __init__(self, column: "pd.Series[Any]", declared: set[str]) -> None:
        self.places, distinct = pd.factorize(column.astype(object))
        self.cells = [self._cleaned(cell, declared) for cell in distinct]
        texts = [cell for cell in self.cells if isinstance(cell, str)]
        self.readings = {mark: {text: _read(text, mark) for text in texts} for mark in _OTHER}
        point, comma = self.readings.values()
        self.evidence = {m for m in _OTHER for t in texts if self._only(t, m)}
        self.doubtful = [
            t for t in texts if None not in (point[t], comma[t]) and point[t] != comma[t]
        ]
        words = [isinstance(x, str) and point[x] is None and comma[x] is None for x in self.cells]
        self.wordy = np.array([*words, False])[self.places].mean() > _TEXT_SHARE

    @staticmethod
    def _cleaned(cell: Any, declared: set[str]) -> Any:
        if not isinstance(cell, str):
            return cell
        text = cell.strip()
        return np.nan if text in declared or is_missing_text(text) else text

    def _only(self, text: str, mark: str) -> bool:
        return self.readings[mark][text] is not None and self.readings[_OTHER[mark]][text] is None

    def values(self, mark: str | None) -> Any:
        """Numbers if every cell is one. Otherwise the cells that are no numbers stay text."""
        readings = self.readings[mark] if mark and not self.wordy else {}
        cells = [x if readings.get(x) is None else readings[x] for x in self.cells] + [np.nan]
        numeric = all(isinstance(cell, int | float) for cell in cells)
        return np.array(cells, dtype=float if numeric else object)[self.places]


def with_numbers(
    table: pd.DataFrame,
    name: str,
    decimal: str | None,
    usual: str | None,
    declared: Sequence[set[str]],
) -> pd.DataFrame:
    """``usual`` is the mark that the file's kind suggests where its cells do not tell."""
    texts = {
        at: _Column(table.iloc[:, at], declared[at])
        for at, dtype in enumerate(table.dtypes)
        if dtype.kind not in "biufmM" and len(table)
    }
    seen = {m for x in texts.values() if len(x.evidence) == 1 and not x.wordy for m in x.evidence}
    of_file = next(iter(seen)) if len(seen) == 1 else None
    table = table.copy()
    for at, column in texts.items():
        mark = decimal or (next(iter(column.evidence)) if len(column.evidence) == 1 else None)
        if not mark and len(column.evidence) < 2:
            mark = of_file or (usual if all(usual in x for x in column.doubtful if usual) else None)
            if not mark and column.doubtful and not column.wordy:
                raise DataError(
                    f"In {name!r}, column {table.columns[at]!r} holds {column.doubtful[0]!r}, "
                    "which has either a decimal mark or a thousands mark. Pass decimal=',' or "
                    "decimal='.' to read_data."
                )
            mark = mark or "."
        table.isetitem(at, column.values(mark))
    return table
