"""The levels of a variable from outside the model, read alike for groups and for segments."""

from typing import Any

import pandas as pd

from pathmod.data.numbers import MissingCodes
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError

# Marks, in its ``attrs``, a membership that a search chose on the data.
SEARCHED = "from_segmentation"


def level_text(level: object) -> str:
    """A gap turns a column of whole numbers into floats; they still print as whole numbers."""
    return str(level).removesuffix(".0") if isinstance(level, float) else str(level)


def without_missing_codes(
    column: "pd.Series[Any]", name: str, codes: MissingCodes
) -> "pd.Series[Any]":
    """Blank text, and the codes that the fit was given as ``na_values``, become missing."""
    numbers, texts = codes.of(name)
    if column.dtype.kind in "iuf":
        return column.mask(column.isin(numbers))
    try:
        levels = column.dropna().unique()
    except TypeError as error:
        problem = f"{name} must hold one label per row, such as a number or a text."
        raise DataError(problem) from error
    absent = [x for x in levels if level_text(x).strip() in {"", *texts}]
    return column.mask(column.isin(absent))


def coded(name: str, column: "pd.Series[Any]") -> tuple[Ints, list[Any]]:
    """Each row's level, or -1; and the levels, sorted or in their categories' order."""
    try:
        codes, found = pd.factorize(column, sort=True)
    except TypeError as error:
        problem = f"{name} mixes kinds of labels that have no order. Convert them all to text."
        raise DataError(problem) from error
    levels, seen = found.tolist(), dict[str, Any]()
    for level in levels if column.dtype.kind == "O" else ():
        if (twin := seen.setdefault(level_text(level).strip(), level)) is not level:
            raise DataError(
                f"{name} holds both {twin!r} and {level!r}, which look alike but would count as "
                "two levels. Write them the same way, or rename one."
            )
    return codes, levels
