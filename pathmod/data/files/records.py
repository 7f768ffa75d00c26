"""Delimited text as records: which separator and quoting it has, and whether its rows line up."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pathmod.data.files.header import Header, header_position
from pathmod.data.files.options import ReadOptions
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, counted, warn

# In a tie the rarer character wins: decimal commas can split a table evenly too.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")
_WRAPPED = re.compile(r'^"((?:[^"\n]|"")*+)"[;,\t]*$', re.MULTILINE)
_PROBED_BYTES = 2_000_000
_CACHED_BYTES = 65_535  # and a count within so many fits 16 bits
_BREAK, _QUOTE = ord("\n"), ord('"')

Bytes = NDArray[np.uint8]


@contextmanager
def long_fields() -> Iterator[None]:
    """The csv module's own limit on a field is global, and shorter than some comments."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def splits_evenly(lines: Sequence[str]) -> bool:
    """Whether nearly all of the lines have as many fields as the first, and several."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if line]
    counts = ([line.count(sep) for line in bare] for sep in _SEPARATORS[:-1] if len(bare) > 1)
    return any(x[0] and x.count(x[0]) >= 0.8 * len(x) for x in counts)


def beginning(content: bytes) -> str:
    """Enough whole lines to tell the layout."""
    return content[: content.find(b"\n", _PROBED_BYTES) + 1 or None].decode()


def unwrapped(content: bytes) -> bytes:
    """A spreadsheet that opened a file with another separator saves each line as one field."""

    def inside(found: re.Match[str]) -> str:
        return found[1].replace('""', '"')

    lines = beginning(content).split("\n", 30)[:30]
    opened = [_WRAPPED.sub(inside, line) for line in lines]
    if opened != lines and splits_evenly(opened) and not splits_evenly(lines):
        return _WRAPPED.sub(inside, content.decode()).encode()
    return content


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


def _merit(text: str, sep: str, options: ReadOptions) -> float:
    """High if ``sep`` gives rows as wide as the header, with numbers below names."""
    try:
        probed = list(islice(records(text, sep), 60))
    except csv.Error:
        return 0
    head, offsets = [record for record, _ in probed], [0, *(end for _, end in probed)]
    if len(options.expected) > 1 and sep != " " and any(map(options.all_in, head)):
        return np.inf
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


def with_separator(content: bytes, sep: str | None, options: ReadOptions) -> tuple[bytes, str]:
    """The text with standard quoting, and its separator. R's write.table escapes a quote."""
    doubled = content.replace(b'\\"', b'""') if b"\\" in content else content
    if sep is None:
        forms = {beginning(content), beginning(doubled)}
        merits = {x: max(_merit(form, x, options) for form in forms) for x in _SEPARATORS}
        sep = max(merits, key=merits.__getitem__)
    if doubled == content or _well_quoted(content.decode(), sep):
        return content, sep
    return doubled if _well_quoted(doubled.decode(), sep) else content, sep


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


def _breaks_and_quotes(signs: Bytes, sep: str) -> tuple[Ints, Ints]:
    """Where they stand, and how many separators precede each."""
    places, counts = [], []
    for start in range(0, len(signs), _CACHED_BYTES):
        part = signs[start : start + _CACHED_BYTES]
        found = np.flatnonzero((part == _BREAK) | (part == _QUOTE))
        starts = np.concatenate([[0], found])
        counts.append(np.add.reduceat((part == ord(sep)).view(np.uint8), starts, dtype=np.uint16))
        counts[-1][0] *= starts[:2].tolist() != [0, 0]  # reduceat gives no 0 for an empty run
        places.append(np.append(start + found, -1))
    every, before = np.concatenate(places), np.concatenate(counts).cumsum(dtype=np.intp)
    return every[every >= 0], before[every >= 0]


def lines_up(body: memoryview, sep: str, width: int) -> bool:
    """Whether plainly every record has ``width`` fields. Counting is much faster than parsing."""
    signs = np.frombuffer(body, np.uint8)
    if sep == " " or not sep.isascii() or not len(signs) or signs[-1] != _BREAK:
        return False
    places, before = _breaks_and_quotes(signs, sep)
    quotes = signs[places] == _QUOTE
    quoted = np.logical_xor.accumulate(quotes)
    ahead = signs[places[quotes & quoted] - 1]
    if quoted[-1] or not np.isin(ahead, (ord(sep), _BREAK, _QUOTE)).all():
        return False
    before = (np.diff(before, prepend=0) * (quoted == quotes)).cumsum()  # outside quotes
    last = ~quotes & ~quoted
    ends, counts = places[last], np.diff(before[last], prepend=0)
    starts = np.concatenate([[0], ends[:-1] + 1])
    trailing = (counts == width) & (signs[ends - 1] == ord(sep))
    if not ((counts == width - 1) | trailing | (starts == ends)).all():
        return False
    several = np.unique(ends.searchsorted(places[quoted & ~quotes]))
    written = (str(body[starts[at] : ends[at]], "utf-8") for at in several)
    return not any(_swallows_rows(record, sep, width) for record in written)


def check_widths(text: str, sep: str, header: Header, name: str) -> None:
    """A field too many or too few moves values into their neighbours' columns."""
    width = len(header.names)
    named = max(at for at, label in enumerate(header.names) if label) + 1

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
        if (
            len(record) == 1
            and width > 2
            and len(next(csv.reader(record, delimiter=sep), ())) == width
        ):
            raise DataError(
                f"Line {line_at(start)} of {name!r} is wrapped in quotes as a whole, which makes "
                "it one field. Remove the quotes around such lines."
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
