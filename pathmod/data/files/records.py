"""Delimited text as records: which separator and quoting it has, and whether its rows line up."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice

from pathmod.data.files.layout import Header, header_position
from pathmod.errors import DataError, counted, warn

# In a tie the rarer character wins: decimal commas can split a table evenly too.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")


def records(text: str, sep: str) -> Iterator[tuple[list[str], int]]:
    """Each record's stripped cells, and the offset at which it ends."""
    offset = 0

    def lines() -> Iterator[str]:
        nonlocal offset
        for line in re.finditer(r"[^\n]*\n|[^\n]+", text):
            offset = line.end()
            yield line[0].strip(" \n") + "\n" if sep == " " else line[0]

    for record in csv.reader(lines(), delimiter=sep, skipinitialspace=True):
        yield [cell.strip().lstrip("\ufeff") for cell in record], offset


def _share_of_numbers(cells: Sequence[str]) -> float:
    return sum(bool(_PLAIN_NUMBER.fullmatch(cell)) for cell in cells) / max(len(cells), 1)


def _merit(text: str, sep: str) -> float:
    """High if ``sep`` gives rows as wide as the header, with numbers below names."""
    try:
        probed = list(islice(records(text, sep), 60))
    except csv.Error:
        return 0
    head, offsets = [record for record, _ in probed], [0, *(end for _, end in probed)]
    position = header_position(head)
    if position is None:
        return 0
    names, body = head[position], [record for record in head[position + 1 :] if any(record)]
    width, widths = len(names), Counter(map(len, body))
    even = widths[width] + 0.9 * (widths[width + 1] + widths[width - 1] * (width > 2))
    evenness = round(even / len(body), 1) if body else 0.5
    written = text[offsets[position] : offsets[position + 1]]
    unquoted = re.sub(r'"[^"]*"', "", written)
    if width < 2 or (sep == " " and (evenness <= 0.8 or re.search(r"[\t;|,]", unquoted))):
        return 0
    numbers = _share_of_numbers([cell for record in body for cell in record[:50]])
    flaws = _share_of_numbers(names) + (sep not in unquoted)
    return evenness * (1 + numbers) / (1 + flaws)


def _well_quoted(text: str, sep: str) -> bool:
    try:
        deque(csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True, strict=True), 0)
    except csv.Error:
        return False
    return True


def with_separator(text: str, sep: str | None) -> tuple[str, str]:
    """The text with standard quoting, and its separator. R's write.table escapes a quote."""
    doubled = text.replace('\\"', '""')
    if sep is None:
        merits = {x: max(_merit(form, x) for form in {text, doubled}) for x in _SEPARATORS}
        sep = max(merits, key=merits.__getitem__)
    escaped = doubled != text and not _well_quoted(text, sep) and _well_quoted(doubled, sep)
    return doubled if escaped else text, sep


def numbered_by_r(line: str, sep: str) -> bool:
    """R quotes a row's number, and none of the numbers that follow it."""
    first, *rest = line.strip("\n").split(sep)
    return bool(re.fullmatch(r'"\d+"', first)) and _share_of_numbers(rest) > 0


def _swallows_rows(written: str, sep: str, width: int) -> bool:
    """Whether a record of several lines is really several rows, joined by a stray quote."""
    written = written.strip(" \n")
    later = [line.split(sep) for line in written.split("\n")[1:] if line]
    rows = [cells for cells in later if len(cells) >= width]
    if not rows:
        return False
    numeric = all(_share_of_numbers(cells) and len(cells) == width for cells in later)
    return not _well_quoted(written, sep) or (numeric and len(rows) > 1 and sep != " ")


def check_widths(text: str, sep: str, header: Header, name: str) -> None:
    """A field too many or too few moves values into their neighbours' columns."""
    width = len(header.names)
    named = max(at for at, label in enumerate(header.names) if label) + 1
    if '"' not in text and sep != " ":  # counting separators is much faster than parsing
        lines = text.split("\n")[header.body :]
        if all(line.count(sep) == width - 1 or not line for line in lines):
            return

    def line_at(offset: int) -> int:
        return text.count("\n", 0, offset) + 1

    short, end = [], 0
    for number, (record, offset) in enumerate(records(text, sep)):
        start, end = end, offset
        if number < header.body:
            continue
        if text.find("\n", start, end - 1) >= 0 and _swallows_rows(text[start:end], sep, width):
            raise DataError(
                f"In {name!r}, a quote in line {line_at(start)} is not closed, "
                "and swallows the rows after it. Remove or double it."
            )
        if any(record[width:]):
            raise DataError(
                f"Line {line_at(start)} of {name!r} has {len(record)} fields, but the "
                f"header has {width}. A value may hold an unquoted {sep!r}; "
                "or pass sep= or header=."
            )
        if 1 < len(record) < named and any(record):
            short.append(start)
    if short and sep == " ":
        raise DataError(
            f"Line {line_at(short[0])} of {name!r} has fewer fields than the header, and spaces "
            "do not show which are empty. Write NA in the gaps, or save the file as CSV."
        )
    if short:
        warn(
            f"{name!r} has {counted(len(short), 'line')} with fewer fields than the header, the "
            f"first being line {line_at(short[0])}. Their last values count as missing."
        )
