"""CSV and its relatives."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pathmod.data.files import records
from pathmod.data.files.header import PROBED_RECORDS, Header, Record, find_header
from pathmod.data.files.layout import tidy
from pathmod.data.files.notation import Marks, marks_in, with_numbers
from pathmod.data.files.options import ReadOptions
from pathmod.data.spellings import MISSING, is_dashes, loosely
from pathmod.errors import DataError, warn

_DECLARATION = re.compile(rb'"?sep=([\t -~])"?[^\w\n]*\n', re.IGNORECASE)
_LONG_FILE = 4_000_000
_GAPS = {x for text in MISSING for x in (text, text.upper(), text.title()) if not is_dashes(x)}


def read_delimited(content: bytes, name: str, options: ReadOptions) -> pd.DataFrame:
    """``content`` is UTF-8."""
    for ending in (b"\r\n", b"\r\n", b"\r"):  # some programs write two returns
        content = content.replace(ending, b"\n") if b"\r" in content else content
    content, sep = content if content.endswith(b"\n") else content + b"\n", options.sep
    if declared := _DECLARATION.match(content):
        sep, content = sep or declared[1].decode(), content[declared.end() - 1 :]
    try:
        with records.long_fields():
            content, sep = records.with_separator(records.unwrapped(content), sep, options)
            body, found, sample = _divided(content, sep, name, options)
        table, marks = body.table(sample, found, options)
    except (csv.Error, pd.errors.ParserError) as error:
        raise DataError(
            f"{name!r} cannot be split into fields ({str(error).strip()}). "
            "Look for a quotation mark that is not closed."
        ) from error
    return with_numbers(tidy(table, found, name), name, sep, options, marks)


def _divided(
    content: bytes, sep: str, name: str, options: ReadOptions
) -> tuple["_Body", Header, list[Record]]:
    """The checked records, their header, and the first of them."""
    text = records.beginning(content)
    probed = list(islice(records.records(text, sep), PROBED_RECORDS + (options.header or 0)))
    head: list[Record] = [record for record, _ in probed]
    lines = text[: probed[-1][1] if probed else 0].split("\n")
    from_r = 2 * sum(records.numbered_by_r(line, sep) for line in lines) >= len(head)
    found = find_header(head, name, options, from_r)
    start = len(text[: probed[found.body - 1][1]].encode())
    body = _Body(content, start, sep, len(found.names))
    if not records.lines_up(memoryview(content)[start:], sep, body.width):
        records.check_widths(content.decode(), sep, found, name)
    if found.unnamed_first and not from_r:
        warn(
            f"The rows of {name!r} have one field more than its header. The first was taken as "
            f"the row's name, and the second as {found.names[1]!r}. If wrong, mend the header."
        )
    return body, found, head[found.body :]


@dataclass(frozen=True)
class _Body:
    content: bytes
    start: int  # of the first record of data
    sep: str
    width: int

    def table(
        self, sample: Sequence[Record], header: Header, options: ReadOptions
    ) -> tuple[pd.DataFrame, Marks]:
        """With the doubtful columns as text; and the decimal marks that the ``sample`` shows.

        pandas parses under the sample's mark. A column with the other mark comes back as text.
        """
        marks = marks_in(sample, header.names, options)
        mark = options.decimal or ("," if marks.proven == {","} else ".")
        gaps = sorted(x for x in _GAPS if loosely(x) not in options.answers)
        table = self._parsed(range(self.width), decimal=mark, na_values=gaps)
        settled = (
            options.decimal
            or marks.proven == {mark}
            or self.content.find(mark.encode(), self.start) < 0
        )
        trusted = settled or (self.sep == "," and not marks.proven)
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

    @contextmanager
    def _source(self) -> Iterator[Path | io.BytesIO]:
        """pandas reads with several threads, but only from a file."""
        # A first row of full width keeps it from sizing the table by a short one.
        top = self.sep.join(f'"{at}"' for at in range(self.width)).encode() + b"\n"
        body = memoryview(self.content)[self.start :]
        with ExitStack() as stack:
            source: Path | None = None
            with suppress(OSError):
                if len(body) > _LONG_FILE:
                    path = Path(stack.enter_context(TemporaryDirectory()), "body.csv")
                    with path.open("wb") as file:
                        file.writelines([top, body])
                    source = path
            yield source or io.BytesIO(top + body)

    def _parsed(self, columns: Sequence[int], **how: Any) -> pd.DataFrame:
        sep = r"\s+" if self.sep == " " else self.sep
        how |= {"sep": sep, "index_col": False, "keep_default_na": False}
        how["skipinitialspace"] = self.content.find(b" ", self.start) >= 0  # it slows the parser
        with warnings.catch_warnings(), self._source() as source:
            # Mixed columns are read again, and surplus fields are known to be empty.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            with suppress(pd.errors.ParserError):
                if len(columns) == self.width and isinstance(source, Path):
                    return pd.DataFrame(pd.read_csv(source, **how))  # usecols= stops the threads
            return pd.DataFrame(pd.read_csv(source, usecols=list(columns), **how))
