"""``read_data``: any survey file to a table."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files import binary
from pathmod.data.files.decoding import decode, existing_file
from pathmod.data.files.delimited import read_delimited
from pathmod.data.files.footers import warn_of_unlabelled_totals
from pathmod.data.files.notation import with_numbers
from pathmod.data.files.options import ReadOptions as ReadOptions
from pathmod.data.numbers import MissingCodes
from pathmod.data.spellings import number_from_text
from pathmod.errors import DataError, OptionError, PathmodError, listing
from pathmod.files import FilePath

_SIGNATURES = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"PAR1": "Parquet",
    b"<stata_dta>": "Stata",
}
_SUFFIXES = {
    **dict.fromkeys((".sav", ".zsav"), "SPSS"),
    **dict.fromkeys((".rds", ".rda", ".rdata"), "R"),
    ".dta": "Stata",
    ".parquet": "Parquet",
}
_DECOMPRESS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.decompress,
    ".bz2": bz2.decompress,
    ".xz": lzma.decompress,
}
_OPTIONS_OF = {
    "text": ("sep", "decimal", "encoding", "header"),
    "Excel": ("decimal", "header", "sheet"),
    "SPSS": ("encoding",),
    "R": ("encoding", "name"),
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
    labels: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Read delimited text, Excel, SPSS, Stata, R (.rds, .rda) or Parquet.

    The layout of the file is detected. Where it is ambiguous, an error names the argument that
    settles it.

    Parameters
    ----------
    path
        The file.
    sep, decimal, encoding
        The separator, the decimal mark and the encoding of delimited text.
    header
        The row with the names, counted from 1.
    sheet, name
        The sheet of an Excel file; the object in an R file.
    na_values
        Codes for a missing answer: one, a list, or a dict by column.
    labels
        Gives answers their numbers, as in ``{"Disagree": 1, "Neutral": 2, "Agree": 3}``.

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
    numbers = {} if labels is None else _numbers_of(labels)
    answers = frozenset(x for x in numbers if not x.lstrip("+-").isdecimal())
    options = ReadOptions(sep, decimal, encoding, header, sheet, name, na_values, (), answers)
    table = read_table(path, options)
    if na_values is not None:
        _blank_codes(table, MissingCodes(na_values, table.columns))
    if labels is not None:
        _apply_labels(table, numbers)
    return table


def read_table(path: FilePath, options: ReadOptions) -> pd.DataFrame:
    file = existing_file(path)
    with file.open("rb") as stream:
        start = stream.read(16)
    if file.suffix.lower() == ".zip":
        raise DataError(f"{file.name!r} is an archive. Unpack it, and read the file inside.")
    by_content = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    kind = next(by_content, _SUFFIXES.get(file.suffix.lower(), "text"))
    for option in ("sep", "decimal", "encoding", "header", "sheet", "name"):
        if getattr(options, option) is not None and option not in _OPTIONS_OF.get(kind, ()):
            raise OptionError(f"{option}= does not apply to {file.name!r} (format: {kind}).")
    try:
        return _read(file, kind, options)
    except (PathmodError, Warning, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise DataError(f"{file.name!r} cannot be read as {kind}: {error}") from error


def _read(file: Path, kind: str, options: ReadOptions) -> pd.DataFrame:
    if kind == "SPSS":
        return binary.read_spss(file, options.encoding)
    if kind == "R":
        return binary.read_r(file, options.name, options.encoding, options.expected)
    if kind in ("Stata", "Parquet"):
        return binary.read_stata(file) if kind == "Stata" else binary.read_parquet(file)
    if kind == "Excel":
        table, sep = binary.read_excel(file, options), ""
    else:
        content = _DECOMPRESS.get(file.suffix.lower(), bytes)(file.read_bytes())
        text = decode(content, file.name, options.encoding, options.expected)
        table, sep = read_delimited(text, file.name, options)
    table = with_numbers(table, file.name, sep, options)
    warn_of_unlabelled_totals(table, file.name)
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind == "f" and len(table):
            column = table.iloc[:, at].to_numpy()
            if (column == np.round(column)).all() and np.abs(column).max() < 2**53:
                table.isetitem(at, column.astype(np.int64))
    return table


def _blank_codes(table: pd.DataFrame, codes: MissingCodes) -> None:
    for at, name in enumerate(table.columns):
        numbers, texts = codes.of(name)
        column = table.iloc[:, at]
        if column.dtype.kind in "mM":
            continue
        coded = column.isin(numbers if column.dtype.kind in "biuf" else [*numbers, *texts])
        if coded.any():
            table.isetitem(at, column.mask(coded).array)


def _numbers_of(labels: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(labels, Mapping) or not all(isinstance(x, Real) for x in labels.values()):
        raise OptionError("labels must map each answer to a number, as in {'Agree': 4}.")
    return {str(label).strip().casefold(): float(number) for label, number in labels.items()}


def _apply_labels(table: pd.DataFrame, numbers: Mapping[str, float]) -> None:
    used = False
    for at, name in enumerate(table.columns):
        column = table.iloc[:, at]
        if column.dtype.kind in "biufmM":
            continue
        answers = {cell: str(cell).strip().casefold() for cell in column.dropna().unique()}
        if numbers.keys().isdisjoint(answers.values()):
            continue
        coded = {cell: numbers.get(x, number_from_text(x)) for cell, x in answers.items()}
        if unmapped := [cell for cell, number in coded.items() if number is None]:
            if 2 * column.isin(unmapped).sum() > column.count():
                continue  # comments or another scale; it stays text, which no fit accepts
            raise DataError(
                f"Column {name!r} also holds {listing(unmapped)}. Add that to labels=, or to "
                "na_values= if it means no answer."
            )
        table.isetitem(at, column.astype(object).map(coded).to_numpy(dtype=float))
        used = True
    if not used:
        raise DataError(f"No column consists of the labels {listing(numbers)}.")
