"""Variables from outside the model, which describe classes or split the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pathmod.arguments import names
from pathmod.data.levels import coded, level_text, without_missing_codes
from pathmod.data.sample import RowSample
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, OptionError, listing, suggestion

MISSING = -1


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    scale: Literal["numeric", "ordered", "nominal"]
    levels: "pd.Index[Any]"
    codes: Ints  # per row: a position in ``levels``, or MISSING


def outside_variables(
    sample: RowSample,
    by: Any,
    nominal: str | Sequence[str] | None = None,
    ordered: Mapping[str, Sequence[Any]] | None = None,
) -> list[Variable]:
    """``by`` is column names, a vector, or a table or dict of vectors."""
    if isinstance(by, pd.Series):
        by = {"by" if by.name is None else by.name: by}
    elif _is_vector(by, sample):
        by = {"by": by}
    if isinstance(by, pd.DataFrame | Mapping):
        pairs = [(str(name), vector) for name, vector in by.items()]
    elif isinstance(by, str) or (np.iterable(by) and all(isinstance(x, str) for x in by)):
        pairs = [(name, name) for name in names("by", by)]
    else:
        raise OptionError("by takes column names, a vector, or a table or dict of vectors.")
    given = dict(pairs)
    if not given or len(given) < len(pairs):
        raise OptionError("by needs at least one variable, and each only once.")
    if not isinstance(ordered, Mapping | None):
        raise OptionError("ordered takes a dict from a variable's name to its levels in order.")
    unordered, orders = names("nominal", nominal), ordered or {}
    for name in (*unordered, *orders):
        if name not in given:
            raise OptionError(
                f"{name!r} is not among the variables in by.{suggestion(name, given)}"
            )
        if name in unordered and name in orders:
            raise OptionError(f"{name!r} cannot be both nominal and ordered.")
    variables = []
    for name, vector in given.items():
        column = without_missing_codes(sample.vector(f"by[{name!r}]", vector), name, sample.codes)
        if name in orders:
            variables.append(_in_given_order(name, column, orders[name]))
        else:
            variables.append(_by_type(name, column, name in unordered))
    return variables


def _is_vector(by: Any, sample: RowSample) -> bool:
    """A value for each row, as against a list of column names."""
    listed = isinstance(by, list | tuple | np.ndarray | pd.Index | pd.api.extensions.ExtensionArray)
    if not listed or getattr(by, "ndim", 1) != 1 or len(by) not in (sample.n, len(sample.table)):
        return False
    return not all(isinstance(x, str) and x in sample.table.columns for x in by)


def _by_type(name: str, column: "pd.Series[Any]", nominal: bool) -> Variable:
    codes, found = coded(name, column)
    levels = pd.Index(found)
    if not nominal and column.dtype.kind in "iuf":
        if np.isinf(levels.to_numpy(float)).any():
            raise DataError(f"{name!r} holds an infinite value.")
        return Variable(name, "numeric", levels, codes)
    if not nominal and getattr(column.dtype, "ordered", False):
        return _in_given_order(name, column, column.cat.categories.tolist())
    return Variable(name, "nominal", levels, codes)


def _in_given_order(name: str, column: "pd.Series[Any]", order: Sequence[Any]) -> Variable:
    if isinstance(order, str | set) or not np.iterable(order) or len(set(order)) < len(order):
        raise OptionError(f"ordered[{name!r}] must be a list that holds each level once.")
    levels = pd.Index(list(order))
    codes = levels.get_indexer(pd.Index(column.astype(object)))
    unlisted = column[(codes == MISSING) & column.notna().to_numpy()].unique()
    if len(unlisted):
        raise DataError(f"ordered[{name!r}] lacks {listing(map(level_text, unlisted))}.")
    return Variable(name, "ordered", levels, codes)
