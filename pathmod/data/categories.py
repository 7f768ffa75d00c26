"""What a categorical column declares about itself, where an estimator treats it otherwise."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.numbers import MissingCodes, category_numbers, extension_columns
from pathmod.data.text_errors import on_groups
from pathmod.errors import listing


def categorical(table: Any, positions: Mapping[str, int]) -> dict[str, Any]:
    """Those of the named columns of a pandas or Dask table that have categories."""
    if not (dtypes := extension_columns(table)):
        return {}
    return {
        name: table[table.columns[at]]
        for name, at in positions.items()
        if isinstance(dtypes.get(at), pd.CategoricalDtype)
    }


def category_notes(
    columns: Mapping[str, Any], codes: MissingCodes, distinct: Callable[[str], int]
) -> Iterator[str]:
    """Warnings about categorical ``columns`` whose codes were used against their declaration."""
    unordered = [name for name, x in columns.items() if not x.dtype.ordered and distinct(name) > 2]
    if unordered:
        yield (
            f"The codes of the unordered categories in {listing(unordered)} were used as a "
            "quantity, so the results depend on how the categories are numbered. "
            f"{on_groups(unordered)} If they are ratings, say so with astype(float)."
        )
    for name, column in columns.items():
        numbers = category_numbers(column, codes) if column.dtype.ordered else {}
        if (np.diff([x for x in numbers.values() if x == x]) < 0).any():
            yield (
                f"The categories of {name!r} are ordered as {listing(numbers, quote=False)}, but "
                "count as the numbers that they are. To go by their order, renumber them with "
                f"cat.rename_categories(range(1, {len(column.dtype.categories) + 1}))."
            )
