"""SPSS, SAS, Stata, Parquet and Feather files. They give the stored numbers, not their labels."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pathmod.data.files.declared import Declared
from pathmod.data.files.options import ReadOptions
from pathmod.data.spellings import is_non_answer
from pathmod.errors import import_extra, warn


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
    Declared(labels=_stata_labels(path, table, options)).report(table, path.name, options)
    return table


def _stata_labels(path: Path, table: pd.DataFrame, options: ReadOptions) -> dict[str, Any]:
    """pandas does not say which set of labels a column has, but applies it on request."""
    with warnings.catch_warnings(), pd.read_stata(path, iterator=True) as reader:
        warnings.simplefilter("ignore")  # the first reading has given them
        sets = reader.value_labels().values()
        codes = [code for labels in sets for code, text in labels.items() if is_non_answer(text)]
        names = [x for x in table.columns if options.uses(x) and table[x].isin(codes).any()]
        found: dict[str, Any] = {}
        for batch in (names, *([name] for name in names)):  # a label used twice fails its batch
            if batch and not found.keys() >= set(batch):
                with suppress(ValueError):
                    worded = pd.read_stata(path, columns=batch, convert_dates=False)
                    found |= {x: dict(zip(table[x], worded[x], strict=True)) for x in batch}
    return {name: {x: y for x, y in labels.items() if x == x} for name, labels in found.items()}


def read_by_arrow(function: str, path: Path, options: ReadOptions) -> pd.DataFrame:
    """``function`` names pandas' reader of the format."""
    import_extra("pyarrow", "Reading Parquet and Feather files")
    return pd.DataFrame(getattr(pd, function)(path))
