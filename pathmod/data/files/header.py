"""Which rows at the top of a sheet name the columns, and where the answers begin."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from pathmod.data.files.options import ReadOptions
from pathmod.data.spellings import is_number_like, is_wording, loosely, numbered_label
from pathmod.errors import DataError, warn

PROBED_RECORDS = 300
_TITLE_RECORDS = 20
_MOST_LEVELS = 12
# What SurveyMonkey writes below a question that has no items.
_PLACEHOLDERS = re.compile(
    r"(open-ended |offene )?(response|antwort|antwoord|respuesta|resposta|risposta|réponse)", re.I
)

Record = Sequence[str]


def _filled(record: Record) -> int:
    return sum(map(bool, record))


def _extent(record: Record) -> int:
    return max((at for at, cell in enumerate(record, start=1) if cell), default=0)


@dataclass(frozen=True)
class Header:
    names: list[str]
    body: int  # the number of the first record of data
    unnamed_first: bool  # R wrote row names, and no header cell for them


def header_position(records: Sequence[Record]) -> int | None:
    """The first full record, unless it is a title or names groups of the columns below."""
    first = _first_full(records)
    if first is None:
        return None
    widest = _extent(records[first])
    for at in range(first + 1, min(first + _TITLE_RECORDS, len(records) - 1)):
        record, below = records[at], [x for x in records[at + 1 : at + 6] if any(x)]
        groups = at == first + 1 and 2 * len(set(records[first])) <= len(record)
        if (
            (len(record) > widest or groups)
            and all(map(is_wording, record))
            and len(set(record)) == len(record)
            and below
            and all(len(row) >= len(record) and any(map(is_number_like, row)) for row in below)
        ):
            return at
        widest = max(widest, _extent(record))
    return first


def _first_full(records: Sequence[Record]) -> int | None:
    """The first record that is about as full as the table is wide."""
    counts = sorted(count for count in map(_filled, records) if count)
    if not counts:
        return None
    typical = counts[len(counts) * 3 // 4]
    enough = typical - 1 if typical > 2 else typical
    for position, record in enumerate(records):
        if _filled(record) >= min(enough, max(3, 0.75 * typical)) and record[0][:1] != "#":
            return position
    return next(at for at, record in enumerate(records) if _filled(record) >= enough)


def find_header(
    records: Sequence[Record], name: str, options: ReadOptions, from_r: bool = False
) -> Header:
    """``records`` are the first rows, stripped. ``from_r`` says that R numbered them."""
    top = _Top(records, options)
    if options.header is None:
        names, body = next(top.holding_the_model(), None) or top.guess(name)
    elif options.header <= len(records) and _filled(records[options.header - 1]):
        names, body = list(records[options.header - 1]), options.header
    else:
        raise DataError(f"{name!r} is empty in row {options.header}.")
    below = [record for record in records[body:] if _filled(record)]
    longer = [record for record in below if len(record) == len(names) + 1]
    # An empty last field is a trailing separator, unless R wrote it.
    unnamed_first = 2 * len(longer) > len(below) and (from_r or any(x[-1] for x in longer))
    names = [""] * unnamed_first + names
    return Header(names, body + top.further_rows(body, names, name), unnamed_first)


def _is_placeholder(cell: str) -> bool:
    return bool(_PLACEHOLDERS.fullmatch(cell))


def _joined(upper: Record, lower: Record) -> list[str]:
    """The lower name, or else the upper. One that two groups share follows its group's name."""
    pairs = [
        (x, "" if _is_placeholder(y) else y) for x, y in zip_longest(upper, lower, fillvalue="")
    ]
    counts = Counter(own or above for above, own in pairs)
    groups = [next(filter(None, upper[at::-1]), "") for at in range(len(pairs))]
    return [
        f"{group} - {own}" if own and group and counts[own] > 1 else own or above
        for group, (above, own) in zip(groups, pairs, strict=True)
    ]


@dataclass(frozen=True)
class _Top:
    """The first records. Names come with the number of the record after them."""

    records: Sequence[Record]
    options: ReadOptions

    def holding_the_model(self) -> Iterator[tuple[list[str], int]]:
        records, fits = self.records, self.options.all_in
        for at in (at for at, record in enumerate(records) if fits(record)):
            if fits((found := self.names_around(at))[0]):
                yield found
            yield list(records[at]), at + 1
        for at in range(1, min(len(records), _TITLE_RECORDS)):
            if fits(names := _joined(records[at - 1], records[at])):
                yield names, at + 1

    def guess(self, file: str) -> tuple[list[str], int]:
        if (position := header_position(self.records)) is None:
            raise DataError(f"{file!r} is empty.")
        record = self.records[position]
        numbers = 2 * sum(map(is_number_like, record)) > _filled(record)
        if not numbers and not self._holds_labels(position):
            return self.names_around(position)
        # Names that begin like a comment, or that two sparse rows share.
        names, body = self.names_around(position - 1) if position else ([], 0)
        if sum(map(is_wording, names)) >= 0.75 * _filled(record):
            return names, body
        raise DataError(
            f"{file!r} has no column names: row {position + 1} holds "
            f"{'numbers' if numbers else 'answers'}. Add a header row, or pass "
            f"header={position + 1} to read_data if those are the names."
        )

    def names_around(self, at: int) -> tuple[list[str], int]:
        """Those of a record, joined with the one below or above if they complete each other."""
        here, lower = self.records[at], self.records[at + 1 : at + 2]
        if lower and _leaves_names_to(here, lower[0]) and self._is_heading(at + 1, may_repeat=True):
            return _joined(here, lower[0]), at + 2
        upper = self.records[at - 1] if at else []
        pairs = zip(upper, here, strict=False)
        lacking = sum(bool(x) and (not y or _is_placeholder(y)) for x, y in pairs)
        repeats = len(set(filter(None, here))) < _filled(here)
        groups = 1 < _filled(upper) < _extent(upper)  # the cells of a title have no gap between
        if lacking > 1 or (groups and (lacking or repeats)):
            return _joined(upper, here), at + 1
        return list(here), at + 1

    def further_rows(self, at: int, names: Record, file: str) -> int:
        """Qualtrics puts the question text, and then import codes, below the names."""
        for count, record in enumerate(self.records[at : at + 2], start=1):
            if any(cell.startswith('{"ImportId"') for cell in record):
                return count
        empty = len(list(takewhile(lambda record: not any(record), self.records[at:])))
        at += empty
        if not self._is_heading(at, names if self.options.all_in(names) else ()):
            return 0
        if not any(map(_is_placeholder, self.records[at])):
            warn(
                f"In {file!r}, the row below the names holds text such as "
                f"{max(self.records[at], key=len)[:40]!r}: skipped. If it holds the names, pass "
                f"header={at + 1} to read_data."
            )
        return empty + 1

    def _above_answers(self, at: int, names: Record = ()) -> tuple[list[str], list[str], set[str]]:
        """A record's cells above columns of numbers, and above those of labels; and the labels."""
        above_numbers, above_labels, labels = [], [], set(self.options.answers)
        for column, cell in enumerate(self.records[at]):
            if names and not (column < len(names) and self.options.uses(names[column])):
                continue
            cells = [x[column] for x in self.records[at + 1 :] if column < len(x) and x[column]]
            distinct = set(cells)
            if any(map(is_number_like, distinct)) and not any(map(is_wording, distinct)):
                above_numbers.append(cell)
            elif 1 < len(distinct) <= min(_MOST_LEVELS, len(cells) / 2) or (
                distinct and set(map(loosely, distinct)) <= self.options.answers
            ):
                above_labels.append(cell)
                labels.update(map(loosely, distinct))
        return above_numbers, above_labels, labels

    def _is_heading(self, at: int, names: Record = (), may_repeat: bool = False) -> bool:
        """Whether a record has text that is no answer, above the answers in the model's columns."""
        if len(self.records) < at + 3:
            return False
        above_numbers, above_labels, labels = self._above_answers(at, names)
        cells = [cell for cell in above_numbers + above_labels if cell]
        if any(_is_placeholder(x) and loosely(x) not in labels for x in cells):
            return True
        if not cells or any(not is_wording(x) or loosely(x) in labels for x in cells):
            return False
        # What is left may be a respondent who gave few answers, or some that nobody else gave.
        if len(above_numbers) > 1 and all(above_numbers):
            return len(set(cells)) == len(cells) or not all(map(numbered_label, cells))
        varied = len(set(cells)) > (1 if may_repeat else max(1, 0.75 * len(cells)))
        full = 2 * len(cells) >= len(above_numbers + above_labels)
        return varied and full and self.options.header is None

    def _holds_labels(self, at: int) -> bool:
        _, cells, labels = self._above_answers(at)
        answers = [cell for cell in cells if loosely(cell) in labels]
        below = [record for record in self.records[at + 1 :] if record == self.records[at]]
        repeats = len(set(answers)) < len(answers)
        return len(answers) > max(1, 0.75 * len(cells)) and (repeats or not below)


def _leaves_names_to(upper: Record, lower: Record) -> bool:
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    previous = ["", *(above for above, _ in pairs)]
    gaps = sum(bool(own) and x in ("", y) for (x, own), y in zip(pairs, previous, strict=False))
    shares = gaps and any(above and not own for above, own in pairs)
    return gaps > 1 or bool(shares) or any(map(_is_placeholder, lower))
