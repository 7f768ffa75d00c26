"""SPSS, SAS, Stata, Parquet and Feather files. They give the stored numbers, not their labels."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pathmod.data.files.declared import Declared
from pathmod.data.files.formats import parquet_parts
from pathmod.data.files.options import ReadOptions
from pathmod.errors import import_extra, listing, warn


def read_by_readstat(function: str, path: Path, options: ReadOptions) -> pd.DataFrame:
    """``function`` names pyreadstat's reader of the format."""
    pyreadstat = import_extra("pyreadstat", "Reading SPSS and SAS files")
    encoding = {"encoding": options.encoding} if options.encoding else {}
    plain = partial(getattr(pyreadstat, function), str(path), **encoding)
    read, (table, about) = _leniently(plain, path.name, options)
    declared = Declared(labels=about.variable_value_labels)
    if function == "read_sav":
        coded, _ = read(user_missing=True)
        declared.blanked = (table.isna() & coded.notna()).sum().to_dict()
    declared.report(table, path.name, options)
    return pd.DataFrame(table)


def _leniently(
    read: Callable[..., Any], name: str, options: ReadOptions
) -> tuple[Callable[..., Any], Any]:
    """A date out of range or an undecodable comment must not block the answers."""
    try:
        return read, read()
    except Exception as error:  # pyreadstat passes on those of Python's dates and codecs
        read = partial(read, disable_datetime_conversion=True)
        with suppress(Exception):
            return read, read()
        types = read(metadataonly=True)[1].readstat_variable_types
        texts = [column for column, kind in types.items() if kind == "string"]
        read = partial(read, usecols=[column for column in types if column not in texts])
        numbers = read()
        if any(map(options.uses, texts)):
            warn(f"The text in {name!r} cannot be read, and was left out: {error}. Try encoding=.")
        return read, numbers


def read_stata(path: Path, options: ReadOptions) -> pd.DataFrame:
    try:
        table = pd.read_stata(path, convert_categoricals=False)
    except (ValueError, OverflowError, NotImplementedError):
        table = pd.read_stata(path, convert_categoricals=False, convert_dates=False)
    with pd.read_stata(path, iterator=True) as reader:
        sets = reader.value_labels()
        # pandas has no public list of the set of labels that each column uses.
        used = zip(table.columns, getattr(reader, "_lbllist", table.columns), strict=False)
    labels: dict[str, Any] = {name: sets[key] for name, key in used if key in sets}
    Declared(labels=labels).report(table, path.name, options)
    return table


def read_parquet(path: Path, options: ReadOptions) -> pd.DataFrame:
    arrow = import_extra("pyarrow", "Reading Parquet files")
    if not path.is_dir():
        return pd.read_parquet(path)
    parts = parquet_parts(path)
    if len({re.sub(r"[\da-f-]{8,}|\d+", "", part.name) for part in parts}) > 1:
        warn(
            f"The files in {path.name!r} were read as one table: {listing(x.name for x in parts)}."
        )
    try:
        return pd.read_parquet(path)
    except arrow.ArrowException:  # another file lies among them, or a column's type differs
        return pd.concat(map(pd.read_parquet, parts), ignore_index=True)


def read_feather(path: Path, options: ReadOptions) -> pd.DataFrame:
    import_extra("pyarrow", "Reading Feather files")
    return pd.read_feather(path)
