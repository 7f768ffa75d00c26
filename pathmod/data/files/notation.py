"""Columns of text to numbers, under either decimal mark. A doubtful mark is never guessed."""

import re
from collections.abc import Iterable, Sequence, Set
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files.header import Record
from pathmod.data.files.options import ReadOptions
from pathmod.data.spellings import (
    is_dashes,
    is_missing_text,
    is_plus_minus_scale,
    is_wording,
    loosely,
    number_from_text,
)
from pathmod.errors import DataError, listing, warn

_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}(?:[{other}'\u2019\s]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_TEXT_SHARE = 0.1
_CHOICES = re.compile(r"[1-9]\d?(?:,[1-9]\d?)+")
_LONGEST_GAP = 8
_PROVING_ROWS = 100
_HIGHEST_RATING = 100


def _read(text: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[{_OTHER[mark]}'\u2019\s]", "", text)
    return None if _OTHER[mark] in text else number_from_text(text.replace(mark, "."))


def _answers_and_gaps(
    texts: Sequence[str], declared: set[str], answers: frozenset[str]
) -> tuple[set[str], set[str]]:
    """The texts that must stay as they are, and those that mean no answer."""
    kept = {text for text in texts if loosely(text) in answers} if answers else set()
    if is_plus_minus_scale(texts):
        kept.update(filter(is_dashes, texts))
    return kept, {x for x in texts if x in declared or (x not in kept and is_missing_text(x))}


def _is_prose(column: "pd.Series[Any]") -> bool:
    sample = column.iloc[:: 1 + len(column) // 200].tolist()
    words = sum(isinstance(cell, str) and is_wording(cell.strip()) for cell in sample)
    return 2 * words > len(sample) and pd.api.types.infer_dtype(column) == "string"


def _tidied(prose: "pd.Series[str]", declared: set[str], answers: frozenset[str]) -> Any:
    """Comments are all distinct, so only the short ones are looked at."""
    prose = prose.str.strip()
    short = prose[prose.str.len() <= _LONGEST_GAP].unique().tolist()
    return prose.mask(prose.isin(_answers_and_gaps(short, declared, answers)[1] | declared)).array


class _Column:
    """A column's distinct cells, and what each would mean under each mark."""

    def __init__(self, column: Iterable[Any], name: object, options: ReadOptions) -> None:
        self.name, self.used = name, options.uses(name)
        self.places, distinct = pd.factorize(np.asarray(column, dtype=object))
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in distinct]
        texts = [cell for cell in cells if isinstance(cell, str)]
        kept, gaps = _answers_and_gaps(texts, options.codes.of(name)[1], options.answers)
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
        lists = [text.split(",") for text in self.texts if not text.isdecimal()]
        if not lists or not all(_CHOICES.fullmatch(",".join(parts)) for parts in lists):
            return False
        return all(parts == sorted(set(parts), key=int) for parts in lists)

    @property
    def own_mark(self) -> str | None:
        return next(iter(self.evidence)) if len(self.evidence) == 1 and not self.wordy else None

    def likely_mark(self, sep: str, of_used: str | None, of_others: str | None) -> str | None:
        """That of the model's other columns, or else the point, unless something speaks against it.

        Columns outside the model only decide what would otherwise be refused.
        """
        if of_used:  # among commas, a quoted "3,1" elsewhere is too little to make 1.234 thousands
            return None if of_used == sep and "." in self.doubtful[0] else of_used
        whole = [float(x) for x in self.texts if x.isdecimal() and x.strip("0")]
        whole += [x for x in self.cells if isinstance(x, int | float) and x == x]
        if sep != ";" and not any("," in x for x in self.doubtful) and (sep == "," or not whole):
            return "."
        as_thousands = of_others and _OTHER[of_others] in self.doubtful[0]
        return None if as_thousands and whole and max(whole) < _HIGHEST_RATING else of_others

    def _only(self, text: str, mark: str) -> bool:
        return self.readings[mark][text] is not None and self.readings[_OTHER[mark]][text] is None

    def values(self, mark: str | None) -> Any:
        """Numbers if every cell is one. Otherwise the cells that are no numbers stay text."""
        readings = self.readings[mark] if mark and not self.wordy else {}
        cells = [x if readings.get(x) is None else readings[x] for x in self.cells] + [np.nan]
        numeric = all(isinstance(cell, int | float) for cell in cells)
        return np.array(cells, dtype=float if numeric else object)[self.places]


def _proven(columns: Iterable[_Column]) -> set[str]:
    return {mark for x in columns if (mark := x.own_mark) and not x.could_be_choices()}


def _sole(marks: Set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def marks_in(sample: Sequence[Record], names: Record, options: ReadOptions) -> set[str]:
    """The decimal marks that the first records prove, in the model's columns."""
    cells = (
        [row[at] for row in sample[:_PROVING_ROWS] if at < len(row)] for at in range(len(names))
    )
    pairs = ((x, name) for x, name in zip(cells, names, strict=True) if options.uses(name))
    return _proven(_Column(x, name, options) for x, name in pairs if set(_OTHER) & set("".join(x)))


def with_numbers(
    table: pd.DataFrame, name: str, sep: str, options: ReadOptions, marks: Set[str] = frozenset()
) -> pd.DataFrame:
    """``sep`` is the file's separator, or empty for a spreadsheet. ``marks`` are proven already."""
    table, texts = table.copy(deep=False), {}
    for at, (label, cells) in enumerate(list(table.items()) if len(table) else ()):
        if cells.dtype.kind not in "biufmM" and _is_prose(cells):
            table.isetitem(at, _tidied(cells, options.codes.of(label)[1], options.answers))
        elif cells.dtype.kind not in "biufmM":
            texts[at] = _Column(cells, label, options)
    used = [column for column in texts.values() if column.used]
    of_used = _sole(_proven(used) | marks)
    of_others = _sole(_proven(column for column in texts.values() if not column.used))
    if not options.decimal and "," not in (of_used, of_others) and sep != ";":
        choices = [column.name for column in used if column.own_mark and column.could_be_choices()]
        warn(*_on_choices(choices, name))
    for at, column in texts.items():
        mark = options.decimal or column.own_mark
        if not mark and len(column.evidence) < 2 and not column.wordy:
            mark = column.likely_mark(sep, of_used, of_others) if column.doubtful else "."
            if not mark and column.used:
                raise DataError(
                    f"In {name!r}, column {column.name!r} holds {column.doubtful[0]!r}, which has "
                    "either a decimal mark or a thousands mark. Pass decimal=',' or decimal='.' to "
                    "read_data."
                )
        table.isetitem(at, column.values(mark))
    return _with_whole_numbers(table)


def _on_choices(columns: Sequence[object], file: str) -> Iterable[str]:
    if columns:
        yield (
            f"In {file!r}, the commas in {listing(columns)} were read as decimal marks. If they "
            "separate several choices, pass decimal='.' to read_data."
        )


def _with_whole_numbers(table: pd.DataFrame) -> pd.DataFrame:
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind == "f" and len(table):
            column = table.iloc[:, at].to_numpy()
            if all((x == np.round(x)).all() for x in (column[:100], column)) and (
                np.abs(column).max() < 2**53
            ):
                table.isetitem(at, column.astype(np.int64))
    return table
