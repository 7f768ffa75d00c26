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


def frame(*arguments: Any, **options: Any) -> pd.DataFrame:
    """``pandas.DataFrame`` for a result. It is of a subclass only if a name has a dollar sign."""
    table = pd.DataFrame(*arguments, **options)
    axes = (axis[:_SEARCHED].tolist() for axis in table.axes if axis.dtype.kind == "O")
    return _WithDollars(table) if any("$" in str(names) for names in axes) else table


def frame_of_names(cells: Any, columns: list[str] | None = None) -> pd.DataFrame:
    """The same for a table whose cells are names."""
    table = pd.DataFrame(cells, columns=columns)
    return (
        _WithDollars(table)
        if "$" in str(table.select_dtypes(exclude="number").values.tolist())
        else table
    )


@lru_cache(maxsize=16)
def _recent_index(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(list(names))


def text_index(names: Iterable[str]) -> "pd.Index[str]":
    """pandas is slow to take in text, and a loop over fits brings the same names each time."""
    return _recent_index(tuple(names)).copy()
