"""Columns of text to numbers, under either decimal mark. A doubtful mark is never guessed."""

import re
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files.header import Record
from pathmod.data.files.options import ReadOptions
from pathmod.data.spellings import (
    CodeTexts,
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
    texts: Sequence[str], declared: CodeTexts, answers: frozenset[str]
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


def _tidied(prose: "pd.Series[str]", declared: CodeTexts, answers: frozenset[str]) -> Any:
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

    def likely_mark(self, sep: str, marks: "Marks") -> str | None:
        """That of the model's other columns, or else the point, unless something speaks against it.

        Mere hints only decide what would otherwise be refused.
        """
        if proven := _sole(marks.proven):
            # Among commas, a quoted "3,1" elsewhere is too little to make 1.234 thousands.
            return None if proven == sep and "." in self.doubtful[0] else proven
        if (
            sep != ";"
            and not any("," in x for x in self.doubtful)
            and (sep == "," or not self._whole)
        ):
            return "."
        hinted = _sole(marks.hinted)
        return None if hinted and self.dwarfs_its_ratings(hinted) else hinted

    @property
    def _whole(self) -> list[float]:
        written = [float(x) for x in self.texts if x.isdecimal() and x.strip("0")]
        return written + [x for x in self.cells if isinstance(x, int | float) and x == x]

    def dwarfs_its_ratings(self, mark: str) -> bool:
        """Whether ``3.333`` would be thousands among numbers like 4."""
        return (
            _OTHER[mark] in self.doubtful[0] and 0 < max(self._whole, default=0) <= _HIGHEST_RATING
        )

    def _only(self, text: str, mark: str) -> bool:
        return self.readings[mark][text] is not None and self.readings[_OTHER[mark]][text] is None

    def values(self, mark: str | None) -> Any:
        """Numbers if every cell is one. Otherwise the cells that are no numbers stay text."""
        readings = self.readings[mark] if mark and not self.wordy else {}
        cells = [x if readings.get(x) is None else readings[x] for x in self.cells] + [np.nan]
        numeric = all(isinstance(cell, int | float) for cell in cells)
        return np.array(cells, dtype=float if numeric else object)[self.places]


@dataclass(frozen=True)
class Marks:
    """The decimal marks that columns show. Lists of choices and unused columns only hint."""

    proven: frozenset[str] = frozenset()
    hinted: frozenset[str] = frozenset()

    def adding(self, columns: Iterable[_Column]) -> "Marks":
        shown = [(x.own_mark, x.used and not x.could_be_choices()) for x in columns]
        proven = {mark for mark, sure in shown if mark and sure}
        return Marks(self.proven | proven, self.hinted | {mark for mark, _ in shown if mark})


def _sole(marks: Set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def marks_in(sample: Sequence[Record], names: Record, options: ReadOptions) -> Marks:
    """Those of the first records."""
    cells = (
        [row[at] for row in sample[:_PROVING_ROWS] if at < len(row)] for at in range(len(names))
    )
    pairs = zip(cells, names, strict=True)
    return Marks().adding(_Column(x, y, options) for x, y in pairs if set(_OTHER) & set("".join(x)))


def with_numbers(
    table: pd.DataFrame, name: str, sep: str, options: ReadOptions, marks: Marks
) -> pd.DataFrame:
    """``sep`` is the file's separator, or empty for a spreadsheet. ``marks`` are known already."""
    table, texts = table.copy(deep=False), {}
    for at, (label, cells) in enumerate(list(table.items()) if len(table) else ()):
        if cells.dtype.kind not in "biufmM" and _is_prose(cells):
            table.isetitem(at, _tidied(cells, options.codes.of(label)[1], options.answers))
        elif cells.dtype.kind not in "biufmM":
            texts[at] = _Column(cells, label, options)
    marks = marks.adding(texts.values())
    if not options.decimal and marks.proven != {","} and sep != ";":
        choices = (x for x in texts.values() if x.used and x.own_mark and x.could_be_choices())
        warn(*_on_choices([column.name for column in choices], name))
    for at, column in texts.items():
        mark = options.decimal or column.own_mark
        if not mark and len(column.evidence) < 2 and not column.wordy:
            mark = _guessed_mark(column, name, sep, marks) if column.doubtful else "."
        table.isetitem(at, column.values(mark))
    return _with_whole_numbers(table)


def _guessed_mark(column: _Column, file: str, sep: str, marks: Marks) -> str | None:
    mark = column.likely_mark(sep, marks)
    holds = f"In {file!r}, column {column.name!r} holds {column.doubtful[0]!r}"
    if column.used and not mark:
        raise DataError(
            f"{holds}, which has either a decimal mark or a thousands mark. Pass decimal=',' or "
            "decimal='.' to read_data."
        )
    if column.used and mark and column.dwarfs_its_ratings(mark):
        warn(
            f"{holds} among small numbers. It was read as thousands, since other columns have the "
            f"decimal mark {mark!r}. If that is wrong, pass decimal={_OTHER[mark]!r} to read_data."
        )
    return mark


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
