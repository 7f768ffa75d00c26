"""Plain tables whose names stay text in a notebook."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import pandas as pd

_SEARCHED = 1000


def without_formulas(html: str) -> str:
    """A dollar sign gets an element of its own, so that notebooks see no formula."""
    return html.replace("$", "<span>$</span>")


class _WithDollars(pd.DataFrame):
    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return _WithDollars

    def _repr_html_(self) -> str | None:
        html = super()._repr_html_()  # type: ignore[misc]
        return html and without_formulas(html)


def frame(data: Any = None, index: Any = None, columns: Any = None, **options: Any) -> pd.DataFrame:
    """``pandas.DataFrame`` for a result. It is of a subclass only if a name has a dollar sign."""
    table = pd.DataFrame(data, as_axis(index), as_axis(columns), **options)
    for given, axis in zip((index, columns), table.axes, strict=True):
        if axis.dtype.kind != "O":
            continue
        if "$" in str(given[:_SEARCHED] if type(given) is list else axis[:_SEARCHED].tolist()):
            return _WithDollars(table)
    return table


def frame_of_names(cells: Any, columns: list[str] | None = None) -> pd.DataFrame:
    """The same for a table whose cells are names."""
    table = pd.DataFrame(cells, columns=columns)
    return (
        _WithDollars(table)
        if "$" in str(table.select_dtypes(exclude="number").values.tolist())
        else table
    )


@lru_cache(maxsize=256)
def _recent_index(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(list(names))


def text_index(names: Iterable[str]) -> "pd.Index[str]":
    """pandas is slow to take in text, and a loop over fits brings the same names each time."""
    return _recent_index(tuple(names)).copy()


def as_axis(labels: Any) -> Any:
    """A short list of names as its ``text_index``, and anything else as it is."""
    short = type(labels) is list and 0 < len(labels) <= _SEARCHED
    return text_index(labels) if short and all(type(x) is str for x in labels) else labels
