"""Columns of text to numbers, under either decimal mark. A doubtful mark is never guessed."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files.options import ReadOptions
from pathmod.data.numbers import MissingCodes
from pathmod.data.spellings import is_dashes, is_missing_text, is_plus_minus_scale, number_from_text
from pathmod.errors import DataError, listing, warn

_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}(?:[{other}'\u2019\s]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_TEXT_SHARE = 0.1
_CHOICES = re.compile(r"([1-9]\d?),([1-9]\d?)")


def _read(text: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[{_OTHER[mark]}'\u2019\s]", "", text)
    return None if _OTHER[mark] in text else number_from_text(text.replace(mark, "."))


class _Column:
    """A column's distinct cells, and what each would mean under each mark."""

    def __init__(
        self, column: "pd.Series[Any]", declared: set[str], answers: frozenset[str]
    ) -> None:
        self.places, distinct = pd.factorize(column.astype(object))
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in distinct]
        texts = [cell for cell in cells if isinstance(cell, str)]
        kept = {text for text in texts if text.casefold() in answers}
        if is_plus_minus_scale(texts):
            kept.update(filter(is_dashes, texts))
        gaps = {x for x in texts if x in declared or (x not in kept and is_missing_text(x))}
        self.cells: list[Any] = [np.nan if cell in gaps else cell for cell in cells]
        self.texts = texts = [text for text in texts if text not in gaps]
        self.readings = {
            mark: {text: None if text in kept else _read(text, mark) for text in texts}
            for mark in _OTHER
        }
        point, comma = self.readings.values()
        self.evidence = {m for m in _OTHER for t in texts if self._only(t, m)}
        self.doubtful = [
            t for t in texts if None not in (point[t], comma[t]) and point[t] != comma[t]
        ]
        words = [isinstance(x, str) and point[x] is None and comma[x] is None for x in self.cells]
        self.wordy = np.array([*words, False])[self.places].mean() > _TEXT_SHARE

    def could_be_choices(self) -> bool:
        """Survey tools write the answers to "tick all that apply" as ``1,3``."""
        pairs = [_CHOICES.fullmatch(text) for text in self.texts if not text.isdecimal()]
        return bool(pairs) and all(pair and int(pair[1]) < int(pair[2]) for pair in pairs)

    def likely_mark(self, sep: str, of_file: str | None) -> str | None:
        """The other columns' mark, or else the point, unless something speaks against it."""
        if of_file:  # among commas, a quoted "3,1" elsewhere is too little to make 1.234 thousands
            return None if of_file == sep and "." in self.doubtful[0] else of_file
        if sep == ";" or any("," in text for text in self.doubtful):
            return None
        whole = any(text.isdecimal() and text.strip("0") for text in self.texts)
        return None if whole and sep != "," else "."

    def _only(self, text: str, mark: str) -> bool:
        return self.readings[mark][text] is not None and self.readings[_OTHER[mark]][text] is None

    def values(self, mark: str | None) -> Any:
        """Numbers if every cell is one. Otherwise the cells that are no numbers stay text."""
        readings = self.readings[mark] if mark and not self.wordy else {}
        cells = [x if readings.get(x) is None else readings[x] for x in self.cells] + [np.nan]
        numeric = all(isinstance(cell, int | float) for cell in cells)
        return np.array(cells, dtype=float if numeric else object)[self.places]


def with_numbers(table: pd.DataFrame, name: str, sep: str, options: ReadOptions) -> pd.DataFrame:
    """``sep`` is the file's separator, or empty for a spreadsheet."""
    codes = MissingCodes(options.na_values)
    texts = {
        at: _Column(table.iloc[:, at], codes.of(table.columns[at])[1], options.answers)
        for at, dtype in enumerate(table.dtypes)
        if dtype.kind not in "biufmM" and len(table)
    }
    telling = {at: x for at, x in texts.items() if len(x.evidence) == 1 and not x.wordy}
    choices = [at for at, x in telling.items() if sep != ";" and x.could_be_choices()]
    seen = {mark for at, x in telling.items() if at not in choices for mark in x.evidence}
    of_file = next(iter(seen)) if len(seen) == 1 else None
    unsure = not options.decimal and of_file != ","
    wanted = [table.columns[at] for at in choices if unsure]
    if wanted := [x for x in wanted if x in options.expected or not options.expected]:
        warn(
            f"In {name!r}, the commas in {listing(wanted)} were read as decimal marks. If they "
            "separate several choices, pass decimal='.' to read_data."
        )
    table = table.copy()
    for at, column in texts.items():
        mark = options.decimal or (next(iter(column.evidence)) if at in telling else None)
        if not mark and len(column.evidence) < 2 and not column.wordy:
            mark = column.likely_mark(sep, of_file) if column.doubtful else "."
            if not mark:
                raise DataError(
                    f"In {name!r}, column {table.columns[at]!r} holds {column.doubtful[0]!r}, "
                    "which has either a decimal mark or a thousands mark. Pass decimal=',' or "
                    "decimal='.' to read_data."
                )
        table.isetitem(at, column.values(mark))
    return table
