"""Rows that are no respondents, such as totals and means. The numbers tell them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pathmod.data import pattern, row_statistics
from pathmod.data.spellings import is_wording
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import counted, listing

_FEWEST_ROWS = 5
_DEEPEST, _QUICK_DEPTH = 40, 12
_LABEL_COLUMNS = _JUDGED_COLUMNS = 12
_NONE = np.empty(0, np.intp)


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
    numbers = (x if x.dtype.kind in "iuf" else x.astype(object) for x in columns)
    coerced = (pd.to_numeric(x, errors="coerce") for x in numbers)
    return np.array([x.to_numpy(dtype=float, na_value=np.nan) for x in coerced])


def worth_a_look(values: Floats) -> bool:
    """A test of three columns, since every fit pays for it."""
    width, count = values.shape
    if width < 2 or count < _FEWEST_ROWS:
        return False
    few = values[:: max(1, (width - 1) // 2)][:3]
    if pattern.are_ratings(few):
        return False
    with np.errstate(all="ignore"):
        mostly_whole = pattern.fractions(few[:, pattern.middle(count)]).mean(axis=1) <= 0.1
        if (pattern.odd_rows(few) if mostly_whole.any() else pattern.far_at_an_end(few)).any():
            return True
        return row_statistics.may_hold_moments(few, min(_QUICK_DEPTH, count - 3))


def summary_rows(values: Floats, table: pd.DataFrame) -> SummaryRows:
    """``values`` (p, n) are some columns of ``table``, whose first columns may hold labels."""
    if not worth_a_look(values) and not _labelled_at_an_end(values, table):
        return SummaryRows()
    with np.errstate(all="ignore"):
        odd = pattern.odd_rows(values)
        certain, doubtful, statistics = np.zeros_like(odd), odd.copy(), list[str]()
        for step in (1, -1, 1):  # the last rows, the first, and the last without the first
            rows = np.flatnonzero(~certain)[::step]
            if len(rows) >= _FEWEST_ROWS:
                end = _End(values[:, rows], odd[rows], *_marks(table, rows))
                sure, unsure = end.verdicts()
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
    if len(numeric) > 1:
        values = lenient_numbers(table, numeric[:: 1 + len(numeric) // _JUDGED_COLUMNS])
        yield from summary_rows(values, table).notes(table, "and a fit will leave them out")


def _labelled_at_an_end(values: Floats, table: pd.DataFrame) -> bool:
    """Medians and extremes look like answers, but leave text in a column of ids."""
    if len(values) < 2 or len(table) < _FEWEST_ROWS:
        return False
    ids = table.iloc[:, 0].to_numpy()
    return (_is_text(ids[0]) or _is_text(ids[-1])) and not _is_text(ids[len(ids) // 2])


def _marks(table: pd.DataFrame, rows: Ints) -> tuple[Bools, Bools]:
    """From the end of ``rows``: those with text among numbers or dates; those that lack an id."""
    depth = min(_DEEPEST, len(rows) - 3)
    ends, usual = (
        table.iloc[x, :_LABEL_COLUMNS].to_numpy(dtype=object)
        for x in (rows[: -depth - 1 : -1], rows[pattern.middle(len(rows))])
    )
    text = np.vectorize(_is_text, otypes=[bool])
    of_numbers = (pd.notna(usual) & ~text(usual)).mean(axis=0) > 0.9
    has_ids = pd.notna(usual[:, 0]).all() and len(set(map(str, usual[:, 0]))) == len(usual)
    return (text(ends) & of_numbers).any(axis=1), pd.isna(ends[:, 0]) & has_ids


class _End:
    """The last rows of ``values``, counted from the end."""

    def __init__(self, values: Floats, odd: Bools, labelled: Bools, unnumbered: Bools) -> None:
        depth = len(labelled)
        self.values, self.all_odd, self.labelled = values, odd, labelled
        self.rows, self.odd = values[:, : -depth - 1 : -1], odd[: -depth - 1 : -1]
        self.marked, self.blank = labelled | unnumbered, np.isnan(self.rows).all(axis=0)
        self.proof = row_statistics.proof(values, odd, depth)

    def verdicts(self) -> tuple[Ints, Ints]:
        """The rows that are certainly no respondents, and those that may be none."""
        anchors = self.proof.rows | (self.odd & self.marked)
        count = max(self.proof.count, _length(anchors))
        reach = count + int(np.cumprod((self.labelled | self.blank)[count:]).sum())
        if not reach:
            return _NONE, _NONE
        explained = anchors | self.odd | self.blank
        if not explained[:reach].all():
            body = self.values[:, :-reach][:, ~self.all_odd[:-reach]]
            explained |= row_statistics.are_statistics(self.rows, body)
        if not anchors.any():
            return _NONE, np.flatnonzero((explained & ~self.blank)[:reach])
        count += int(np.cumprod(explained[count:reach]).sum())
        explained[: _length(anchors)] |= self.marked[: _length(anchors)]
        block = explained[:count]
        if (~block).sum() > max(2, count / 2):  # respondents follow, as after a subtotal
            return np.flatnonzero(anchors), _NONE
        return np.flatnonzero(block), np.flatnonzero(~block)


def _length(flags: Bools) -> int:
    """Up to the last that is set."""
    return int(np.flatnonzero(flags).max(initial=-1)) + 1
