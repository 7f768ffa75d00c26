"""CSV and its relatives."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd

from pathmod.data.files import records
from pathmod.data.files.header import PROBED_RECORDS, Header, Record, find_header
from pathmod.data.files.layout import tidy
from pathmod.data.files.notation import marks_in, with_numbers
from pathmod.data.files.options import ReadOptions
from pathmod.data.spellings import MISSING, is_dashes, loosely
from pathmod.errors import DataError, warn

_DECLARATION = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)
_GAPS = {x for text in MISSING for x in (text, text.upper(), text.title()) if not is_dashes(x)}


def read_delimited(text: str, name: str, options: ReadOptions) -> pd.DataFrame:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    sep = options.sep
    if declared := _DECLARATION.match(text):
        sep, text = sep or declared[1], text[declared.end() - 1 :]
    try:
        with records.long_fields():
            text, sep = records.with_separator(records.unwrapped(text), sep, options)
            body, found, sample = _divided(text, sep, name, options)
        del text
        table, marks = body.table(sample, found, options)
    except (csv.Error, pd.errors.ParserError) as error:
        raise DataError(
            f"{name!r} cannot be split into fields ({str(error).strip()}). "
            "Look for a quotation mark that is not closed."
        ) from error
    return with_numbers(tidy(table, found, name), name, sep, options, marks)


def _divided(
    text: str, sep: str, name: str, options: ReadOptions
) -> tuple["_Body", Header, list[Record]]:
    """The checked records, their header, and the first of them."""
    probed = list(islice(records.records(text, sep), PROBED_RECORDS + (options.header or 0)))
    head: list[Record] = [record for record, _ in probed]
    lines = text[: probed[-1][1] if probed else 0].split("\n")
    from_r = 2 * sum(records.numbered_by_r(line, sep) for line in lines) >= len(head)
    found = find_header(head, name, options, from_r)
    width = len(found.names)
    # A first row of full width keeps pandas from sizing the table by a short one.
    numbers, start = sep.join(f'"{at}"' for at in range(width)), probed[found.body - 1][1]
    content = f"{numbers}\n{text[start:]}\n".encode()
    if not records.lines_up(content, sep, width):
        records.check_widths(text, sep, found, name)
    if found.unnamed_first and not from_r:
        warn(
            f"The rows of {name!r} have one field more than its header. The first was taken as "
            f"the row's name, and the second as {found.names[1]!r}. If wrong, mend the header."
        )
    return _Body(content, sep), found, head[found.body :]


@dataclass(frozen=True)
class _Body:
    content: bytes
    sep: str

    def table(
        self, sample: Sequence[Record], header: Header, options: ReadOptions
    ) -> tuple[pd.DataFrame, set[str]]:
        """With the doubtful columns as text; and the decimal marks that the ``sample`` proves.

        pandas parses under the sample's mark. A column with the other mark comes back as text.
        """
        marks = marks_in(sample, header.names, options)
        mark = options.decimal or ("," if marks == {","} else ".")
        gaps = sorted(x for x in _GAPS if loosely(x) not in options.answers)
        table = self._parsed(range(len(header.names)), decimal=mark, na_values=gaps)
        settled = options.decimal or marks == {mark} or mark.encode() not in self.content
        trusted = settled or (self.sep == "," and not marks)
        doubtful = [
            at
            for at, (_, column) in enumerate(table.items())
            if column.dtype.kind == "b"
            or (column.dtype.kind == "f" and not trusted)
            or (column.dtype == object and pd.api.types.infer_dtype(column) != "string")
        ]
        texts = (
            self._parsed(doubtful, dtype=object, na_values=gaps) if doubtful else table.iloc[:, :0]
        )
        for at, (_, column) in zip(doubtful, texts.items(), strict=True):
            table.isetitem(at, column.to_numpy())
        return table, marks

    def _parsed(self, columns: Sequence[int], **how: Any) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # those are read again
            table: pd.DataFrame = pd.read_csv(
                io.BytesIO(self.content),
                sep=r"\s+" if self.sep == " " else self.sep,
                index_col=False,
                usecols=list(columns),
                keep_default_na=False,
                skipinitialspace=True,
                **how,
            )
        return table
