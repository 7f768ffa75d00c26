"""CSV and its relatives."""

import csv
import io
import re
from itertools import islice

import pandas as pd

from pathmod.data.files.layout import PROBED_RECORDS, find_header, tidy
from pathmod.data.files.options import ReadOptions
from pathmod.data.files.records import check_widths, numbered_by_r, records, with_separator
from pathmod.errors import DataError, warn

_DECLARATION = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)
_DECIMAL_POINT = re.compile(r"\.(?<=\d\.)(?:\d\d?|\d{4,})(?![\d.])(?<!\.\d\d\.\d{4})")
_THOUSANDS_POINT = re.compile(r"\.\d{3}(?!\d)")


def read_delimited(text: str, name: str, options: ReadOptions) -> tuple[pd.DataFrame, str]:
    """The table, with doubtful columns still as text, and its separator."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    sep = options.sep
    if declared := _DECLARATION.match(text):
        sep, text = sep or declared[1], text[declared.end() - 1 :]
    text, sep = with_separator(text, sep)
    try:
        head = list(islice(records(text, sep), PROBED_RECORDS + (options.header or 0)))
        lines = text[: head[-1][1] if head else 0].split("\n")
        from_r = 2 * sum(numbered_by_r(line, sep) for line in lines) >= len(head)
        found = find_header([record for record, _ in head], name, options, from_r)
        check_widths(text, sep, found, name)
        body = text[head[found.body - 1][1] :]
        table = _cells(body, sep, len(found.names), _needs_care(body, sep, options))
    except (csv.Error, pd.errors.ParserError) as error:
        raise DataError(
            f"{name!r} cannot be split into fields ({str(error).strip()}). "
            "Look for a quotation mark that is not closed."
        ) from error
    table = tidy(table, found, name)
    if found.unnamed_first and not from_r:
        warn(
            f"The rows of {name!r} have one field more than its header. The first was taken as "
            f"the row's name, and the second as {found.names[1]!r}. If wrong, mend the header."
        )
    return table, sep


def _needs_care(body: str, sep: str, options: ReadOptions) -> bool:
    """Whether pandas' fast parser could misread a cell: a mark in a number, or an answer."""
    if sep == ";" or options.decimal == "," or options.answers:
        return True
    if sep == ",":
        return bool(re.search(r'"[-+\d. ]*\d,\d', body))
    return bool(
        re.search(r"\d,\d", body)
        or (_THOUSANDS_POINT.search(body) and not _DECIMAL_POINT.search(body))
    )


def _cells(body: str, sep: str, width: int, as_text: bool) -> pd.DataFrame:
    if not body.strip():
        return pd.DataFrame(columns=range(width))
    # An empty first row of full width keeps pandas from sizing the table by a short one.
    blank = sep.join(['""'] * (width + 1)) + "\n"
    return pd.read_csv(
        io.StringIO(blank + body),
        sep=r"\s+" if sep == " " else sep,
        header=None,
        usecols=list(range(width)),
        dtype=object if as_text else None,
        keep_default_na=False,
        na_values=["", "NA"],
        skipinitialspace=True,
        low_memory=False,
    ).iloc[1:]
