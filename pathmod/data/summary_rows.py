"""Rows that are no respondents, such as totals and means. The numbers tell them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pathmod.data import pattern, row_statistics
from pathmod.data.spellings import is_wording
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import counted, listing

_FEWEST_ROWS = 5
_DEEPEST, _QUICK_DEPTH = 40, 10
_LABEL_COLUMNS = _JUDGED_COLUMNS = 12
_DIGIT = re.compile(r"\d")
_NONE = np.empty(0, np.intp)

Columns = TypeVar("Columns", Floats, list[int])


@dataclass(frozen=True, eq=False)
class SummaryRows:
    """Positions in a table. A ``doubtful`` row breaks the pattern, and nothing says why."""

    certain: Ints = field(default_factory=_NONE.copy)
    doubtful: Ints = field(default_factory=_NONE.copy)
    statistics: tuple[str, ...] = ()
    left_out: Ints = field(default_factory=_NONE.copy)  # with the rows between that lack numbers

    def notes(self, table: pd.DataFrame, fate: str) -> Iterator[str]:
        """``fate`` says what becomes of the certain ones."""
        if len(self.certain):
            kinds = f" ({listing(self.statistics, quote=False)})" * bool(self.statistics)
            yield (
                f"Statistics of the other rows{kinds} stand in {row_names(table, self.certain)}. "
                f"They are no respondent's answers, {fate}."
            )
        if len(self.doubtful):
            yield doubt(row_names(table, self.doubtful))


def doubt(rows: str) -> str:
    return (
        f"The values in {rows} look like totals or other statistics, and not like answers. They "
        "are used all the same, so remove from the data any row that is no respondent."
    )


def row_names(table: pd.DataFrame, rows: Ints) -> str:
    def name(row: int) -> str:
        texts = (x for x in table.iloc[row, :_LABEL_COLUMNS] if _is_text(x))
        return f"{table.index[row]!s}" + next((f" ({str(x).strip()[:40]!r})" for x in texts), "")

    names = [name(row) for row in rows[:_DEEPEST]] + [""] * len(rows[_DEEPEST:])
    return f"{counted(len(rows), 'row').partition(' ')[2]} {listing(names, quote=False)}"


def _is_text(cell: object) -> bool:
    return isinstance(cell, str) and is_wording(cell.strip())


def lenient_numbers(table: pd.DataFrame, positions: Sequence[int]) -> Floats:
    """(p, n), with a gap for any text."""
    columns = (table.iloc[:, at] for at in positions)
    numbers = (
        x if x.dtype.kind in "iuf" else pd.to_numeric(x.astype(object), "coerce") for x in columns
    )
    return np.array([x.to_numpy(dtype=float, na_value=np.nan) for x in numbers])


def _three(columns: Columns) -> Columns:
    return columns[:: max(1, (len(columns) - 1) // 2)][:3]


def worth_a_look(values: Floats) -> bool:
    """A test of three columns, since every fit pays for it."""
    width, count = values.shape
    if width < 2 or count < _FEWEST_ROWS:
        return False
    few, depth = _three(values), min(_QUICK_DEPTH, _depth(count))
    with np.errstate(all="ignore"):
        if kind := pattern.plain_kind(few):
            return kind != "ratings" and row_statistics.may_hold_moments(few, depth)
        usual = pattern.Pattern(few)
        peaks, broken = usual.peaks(), usual.may_be_broken()
        if usual.short.all() and not broken and not len(peaks):
            return False
        if broken and pattern.odd_rows(few).any():
            return True
        tables = chain([few], (np.delete(few, peak, axis=1) for peak in peaks))
        return any(row_statistics.may_hold_moments(table, depth) for table in tables)


def summary_rows(values: Floats, table: pd.DataFrame) -> SummaryRows:
    """``values`` (p, n) are some columns of ``table``, whose first columns may hold labels."""
    labelled = len(values) > 1 and _labelled_at_an_end(table)
    if not labelled and not worth_a_look(values):
        return SummaryRows()
    with np.errstate(all="ignore"):
        odd = pattern.odd_rows(values)
        certain, doubtful, statistics = np.zeros_like(odd), odd.copy(), list[str]()
        for step in (1, -1, 1):  # the last rows, the first, and the last without the first
            rows = np.flatnonzero(~certain)[::step]
            if len(rows) < _FEWEST_ROWS:
                break
            end = _End.after_any_top(values[:, rows], odd[rows])
            if labelled or end.proof.count or end.odd.any():
                sure, unsure = end.verdicts(*_marks(table, rows))
                certain[rows[::-1][sure]] = doubtful[rows[::-1][unsure]] = True
                statistics += end.proof.statistics
    answered = ~np.isnan(values).all(axis=0)
    return SummaryRows(
        np.flatnonzero(certain & answered),
        np.flatnonzero(doubtful & ~certain),
        tuple(dict.fromkeys(statistics)),
        np.flatnonzero(certain),
    )


def notes_on_table(table: pd.DataFrame) -> Iterator[str]:
    """Without a model: by some of the numeric columns, evenly spread."""
    numeric = [at for at, dtype in enumerate(table.dtypes) if dtype.kind in "iuf"]
    numeric = numeric[:: 1 + len(numeric) // _JUDGED_COLUMNS]
    if numeric and (
        _labelled_at_an_end(table) or worth_a_look(lenient_numbers(table, _three(numeric)))
    ):
        found = summary_rows(lenient_numbers(table, numeric), table)
        yield from found.notes(table, "and a fit will leave them out")


def _has_digit(cell: object) -> bool:
    return bool(_DIGIT.search(str(cell)))


def _is_label(cell: object) -> bool:
    return _is_text(cell) and not _has_digit(cell)


def _labelled_at_an_end(table: pd.DataFrame) -> bool:
    """Medians and extremes look like answers, but leave words among the ids."""
    if len(table) < _FEWEST_ROWS:
        return False
    sides: list[Any] = [table.index] if table.index.dtype.kind == "O" else []
    if not isinstance(table.iat[0, 0], np.number):  # or else the whole column holds numbers
        sides.append(table.iloc[:, 0].array)
    return any((_is_label(x[-1]) or _is_label(x[0])) and _has_digit(x[len(x) // 2]) for x in sides)


def _marks(table: pd.DataFrame, rows: Ints) -> tuple[Bools, Bools]:
    """From the end of ``rows``: those with a word for an id, and those with no id.

    Ids stand in the first column or the index, and have a digit.
    """
    ends, middle = rows[: -_depth(len(rows)) - 1 : -1], rows[pattern.middle(len(rows))]
    labelled, unnumbered = np.zeros((2, len(ends)), bool)
    for side in (table.index.to_series(), table.iloc[:, 0]):
        usual, cells = side.iloc[middle].tolist(), side.iloc[ends]
        if np.mean(list(map(_has_digit, usual))) > 0.9:
            labelled |= [_is_label(cell) for cell in cells]
        if len(set(map(str, usual))) == len(usual):
            unnumbered |= cells.isna().to_numpy()
    return labelled, unnumbered


class _End:
    """The last rows of ``values``, counted from the end."""

    def __init__(self, values: Floats, odd: Bools) -> None:
        depth = _depth(len(odd))
        self.values, self.all_odd = values, odd
        self.rows, self.odd = values[:, : -depth - 1 : -1], odd[: -depth - 1 : -1]
        self.blank = np.isnan(self.rows).all(axis=0)
        self.proof = row_statistics.proof(values, odd, depth)

    @classmethod
    def after_any_top(cls, values: Floats, odd: Bools) -> "_End":
        """Statistics at the other end may lie unnoticed among the rows that these sum up."""
        first = cls(values, odd)
        skipped = (np.arange(len(odd)) < count for count in range(1, min(4, len(odd) // 8)))
        later = (cls(values, odd | top) for top in skipped)
        return next((end for end in chain([first], later) if end.proof.count), first)

    def verdicts(self, labelled: Bools, unnumbered: Bools) -> tuple[Ints, Ints]:
        """The rows that are certainly no respondents, and those that may be none."""
        marked = labelled | unnumbered
        anchors = self.proof.rows | (self.odd & np.logical_and.accumulate(marked | self.blank))
        count = max(self.proof.count, _length(anchors))
        reach = count + int(np.cumprod((labelled | self.blank)[count:]).sum())
        if not reach:
            return _NONE, _NONE
        explained = anchors | self.odd | self.blank
        if not explained[:reach].all():
            body = self.values[:, :-reach][:, ~self.all_odd[:-reach]]
            explained |= row_statistics.are_statistics(self.rows, body)
        if not anchors.any():
            found = np.flatnonzero((explained & ~self.blank)[:reach])
            return (found, _NONE) if len(found) > 1 else (_NONE, found)  # one may be chance
        count += int(np.cumprod(explained[count:reach]).sum())
        explained[: _length(anchors)] |= marked[: _length(anchors)]
        block = explained[:count]
        if (~block).sum() > max(2, count / 2):  # respondents follow, as after a subtotal
            return np.flatnonzero(anchors), _NONE
        return np.flatnonzero(block), np.flatnonzero(~block)


def _depth(rows: int) -> int:
    return min(_DEEPEST, rows // 2)


def _length(flags: Bools) -> int:
    """Up to the last that is set."""
    return int(np.flatnonzero(flags).max(initial=-1)) + 1
