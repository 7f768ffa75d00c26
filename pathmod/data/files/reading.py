"""``read_data``: any survey file to a table."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pathmod.data.codes import check_single_codes
from pathmod.data.files.choosing import named, the_best
from pathmod.data.files.decoding import as_utf8
from pathmod.data.files.delimited import read_delimited
from pathmod.data.files.excel import read_excel
from pathmod.data.files.formats import PROJECT_FILES, data_file, format_of, unpacked
from pathmod.data.files.labels import Labels
from pathmod.data.files.options import ReadOptions as ReadOptions
from pathmod.data.files.r_files import read_r
from pathmod.data.files.statistical import read_by_readstat, read_feather, read_parquet, read_stata
from pathmod.data.numbers import MissingCodes
from pathmod.data.summary_rows import notes_on_table
from pathmod.errors import DataError, OptionError, PathmodError, warn
from pathmod.files import FilePath

_MOST_LABELS = 1000


def _read_text(file: Path, options: ReadOptions) -> pd.DataFrame:
    name, encoding = file.name, options.encoding
    return read_delimited(
        as_utf8(file.read_bytes(), name, encoding, options.expected), name, options
    )


# Each format's reader, and the arguments that apply to it.
_READERS: dict[str, tuple[Callable[[Path, ReadOptions], pd.DataFrame], tuple[str, ...]]] = {
    "text": (_read_text, ("sep", "decimal", "encoding", "header")),
    "Excel": (read_excel, ("decimal", "header", "sheet")),
    "SPSS": (partial(read_by_readstat, "read_sav"), ("encoding",)),
    "SPSS portable": (partial(read_by_readstat, "read_por"), ()),
    "SAS": (partial(read_by_readstat, "read_sas7bdat"), ("encoding",)),
    "SAS transport": (partial(read_by_readstat, "read_xport"), ("encoding",)),
    "Stata": (read_stata, ()),
    "R": (read_r, ("encoding", "name")),
    "Parquet": (read_parquet, ()),
    "Feather": (read_feather, ()),
}


def read_data(
    path: FilePath,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    name: str | None = None,
    na_values: Any = None,
    labels: Mapping[Any, Any] | None = None,
) -> pd.DataFrame:
    """Read delimited text, Excel, SPSS, Stata, SAS, R (.rds, .rda), Parquet or Feather.

    The layout of the file is detected. Where it is ambiguous, an error names the argument that
    settles it.

    Parameters
    ----------
    path
        The file, which may be compressed or in a .zip; or a folder of Parquet parts.
    sep, decimal, encoding
        The separator, the decimal mark and the encoding of delimited text.
    header
        The row with the names, counted from 1.
    sheet, name
        The sheet of an Excel file; the object in an R file, or the file in a .zip.
    na_values
        Codes for a missing answer: one, a list, or a dict by column.
    labels
        Gives answers their numbers, as in ``{"Disagree": 1, "Neutral": 2, "Agree": 3}``; or a
        dict of such dicts by column.

    Returns
    -------
    pandas.DataFrame
        A row per respondent.

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.datasets.mobi().to_csv("survey.csv", sep=";", index=False)
    >>> pm.read_data("survey.csv").shape
    (250, 24)
    """
    options = ReadOptions(sep, decimal, encoding, header, sheet, name, MissingCodes(na_values))
    table = read_table(path, options, labels)
    warn(*notes_on_table(table))
    return table


def read_table(path: FilePath, options: ReadOptions, labels: Any = None) -> pd.DataFrame:
    """If ``options`` name a model's columns, missing codes are left to its fit."""
    scales = None if labels is None else Labels(labels)
    options = replace(options, answers=scales.words) if scales else options
    file = data_file(path)
    with unpacked(file, options.name) as members:
        member = _member(members, file.name, options)
        names_it = file.suffix.lower() == ".zip" and options.name == member
        table = _read(members[member], replace(options, name=None) if names_it else options)
    if scales:
        scales.apply(table, options)
    if options.codes and not options.expected:
        _blank_codes(table, options)
    return table


def _member(members: Mapping[str, Path], archive: str, options: ReadOptions) -> str:
    """The only one, or the one with the model's columns."""
    if len(members) > 1 and options.name is not None:
        return named(members, options.name, archive)
    merits = dict.fromkeys(members, 0)
    for member in members if len(members) > 1 and options.expected else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                merits[member] = options.found_in(_read(members[member], options).columns)
            except PathmodError:  # it may hold the answers, so no other is taken unasked
                merits[member] = len(options.wanted) * _mentions(members[member], options)
    return the_best("name", merits, archive)


def _mentions(file: Path, options: ReadOptions) -> bool:
    with file.open("rb") as stream:
        return format_of(file) != "text" or options.expected[0].encode() in stream.readline()


def _read(file: Path, options: ReadOptions) -> pd.DataFrame:
    if project := PROJECT_FILES.get(file.suffix.lower()):
        raise DataError(
            f"{file.name!r} is {project}, not a table. Give the CSV, Excel or SPSS file that was "
            "imported into that program."
        )
    kind = format_of(file)
    reader, arguments = _READERS[kind]
    for option in ("sep", "decimal", "encoding", "header", "sheet", "name"):
        if getattr(options, option) is not None and option not in arguments:
            raise OptionError(f"{option}= does not apply to {file.name!r} (format: {kind}).")
    try:
        return reader(file, options)
    except (PathmodError, Warning, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise DataError(f"{file.name!r} cannot be read as {kind}: {error}") from error


def _blank_codes(table: pd.DataFrame, options: ReadOptions) -> None:
    options.codes.check_names(table.columns)
    numeric = [x for name, x in table.items() if x.dtype.kind in "iuf" and options.uses(name)]
    check_single_codes((options.codes.of(x.name)[1], x) for x in numeric)
    for at, (name, column) in enumerate(list(table.items())):
        numbers, texts = options.codes.of(name)
        if column.dtype.kind not in "mM":
            cells = () if column.dtype.kind in "biuf" else column.dropna().unique()[:_MOST_LABELS]
            worded = [cell for cell in cells if isinstance(cell, str) and cell in texts]
            coded = column.isin([*numbers, *texts, *worded] if len(cells) else numbers)
            if coded.any():
                table.isetitem(at, column.mask(coded).array)
