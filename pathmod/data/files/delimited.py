"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from pathmod.data.files.layout import PROBED_RECORDS, Header, find_header, header_position, tidy
from pathmod.errors import DataError, OptionError, counted, warn

# In a tie the rarer character wins: decimal commas can split a table evenly too.
_SEPARATORS = ("\t", ";", "|", ",")
_DECLARATION = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)


def _records(text: str, sep: str) -> Iterator[tuple[list[str], int]]:
    """Each record's stripped cells, and the offset at which it ends."""
    offset = 0

    def lines() -> Iterator[str]:
        nonlocal offset
        for line in re.finditer(r"[^\n]*\n|[^\n]+", text):
            offset = line.end()
            yield line[0].strip(" \n") + "\n" if sep == " " else line[0]

    for record in csv.reader(lines(), delimiter=sep, skipinitialspace=True):
        yield [cell.strip().lstrip("\ufeff") for cell in record], offset


def _evenness(text: str, sep: str) -> float:
    """The share of the first records that are as wide as the header; 0 for a single column."""
    try:
        records = [record for record, _ in islice(_records(text, sep), 60)]
    except csv.Error:
        return 0
    position = header_position(records)
    if position is None or len(records[position]) < 2:
        return 0
    width = len(records[position])
    widths = Counter(len(record) for record in records[position + 1 :] if any(record))
    even = widths[width] + 0.9 * (widths[width + 1] + widths[width - 1] * (width > 2))
    return round(even / widths.total(), 1) if widths else 0.5


def _separator(text: str) -> str:
    scores = {sep: _evenness(text, sep) for sep in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    return " " if not scores[best] and _evenness(text, " ") > 0.8 else best


def read_delimited(
    text: str, name: str, sep: str | None, header: int | None, decimal: str | None
) -> tuple[pd.DataFrame, str]:
    """The table, with doubtful columns still as text, and its separator."""
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        raise OptionError(f"sep must be one character, such as ';' or '\\t', not {sep!r}.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := _DECLARATION.match(text):
        sep, text = sep or declared[1], text[declared.end() - 1 :]
    sep = sep or _separator(text)
    try:
        head = list(islice(_records(text, sep), PROBED_RECORDS + (header or 0)))
        found = find_header([record for record, _ in head], name, header)
        _check_widths(text, sep, found, name)
        table = _body(text[head[found.body - 1][1] :], sep, found, decimal)
    except (csv.Error, pd.errors.ParserError) as error:
        raise DataError(
            f"{name!r} cannot be split into fields ({str(error).strip()}). "
            "Look for a quotation mark that is not closed."
        ) from error
    return tidy(table, found, name), sep


def _body(text: str, sep: str, header: Header, decimal: str | None) -> pd.DataFrame:
    """pandas' fast parser reads plain numbers; whatever could hide a decimal comma stays text."""
    columns = range(len(header.names))
    if not text.strip():
        return pd.DataFrame(columns=columns)
    doubtful = (
        sep == ";"
        or decimal == ","
        or re.search(r'"[-+\d. ]*\d,\d' if sep == "," else r"\d,\d", text)
    )
    # An empty first row of full width keeps pandas from sizing the table by a short one.
    blank = sep.join(['""'] * (len(columns) + 1)) + "\n"
    return pd.read_csv(
        io.StringIO(blank + text),
        sep=r"\s+" if sep == " " else sep,
        header=None,
        usecols=list(columns),
        dtype=object if doubtful else None,
        keep_default_na=False,
        na_values=["", "NA"],
        skipinitialspace=True,
        low_memory=False,
    )


def _line_of(text: str, offset: int) -> int:
    return text.count("\n", 0, offset - 1) + 1


def _check_widths(text: str, sep: str, header: Header, name: str) -> None:
    """A field too many or too few moves values into their neighbours' columns."""
    width = len(header.names)
    named = max(at for at, label in enumerate(header.names) if label) + 1
    if '"' not in text and sep != " ":  # counting separators is much faster than parsing
        lines = text.split("\n")[header.body :]
        if all(line.count(sep) == width - 1 or not line for line in lines):
            return
    short = []
    for record, offset in islice(_records(text, sep), header.body, None):
        if any(cell.count("\n") and cell.count(sep) >= 2 * width for cell in record):
            raise DataError(
                f"In {name!r}, a quote before line {_line_of(text, offset)} is not closed, "
                "and swallows the rows after it. Remove or double it."
            )
        if any(record[width:]):
            raise DataError(
                f"Line {_line_of(text, offset)} of {name!r} has {len(record)} fields, but the "
                f"header has {width}. A value may hold an unquoted {sep!r}; "
                "or pass sep= or header=."
            )
        if 1 < len(record) < named and any(record):
            short.append(offset)
    if short:
        warn(
            f"{name!r} has {counted(len(short), 'line')} with fewer fields than the header, the "
            f"first being line {_line_of(text, short[0])}. Their last values count as missing."
        )
