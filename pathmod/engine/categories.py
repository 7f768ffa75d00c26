"""Columns of categories: the moments of their dummies, and the values that a fit gives them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pathmod.engine.linalg import Floats, Ints


@dataclass(frozen=True, eq=False)
class Coding:
    """D variables: a dummy for each category 1, 2, ... of a column, or else the column itself."""

    counts: tuple[int, ...]  # of each column's categories; 0 for a numeric one

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([0, *(count or 1 for count in self.counts)]).tolist()
        return list(map(slice, ends, ends[1:]))

    @cached_property
    def column(self) -> Ints:
        """(D,)."""
        return np.repeat(np.arange(len(self.counts)), np.maximum(self.counts, 1))

    @cached_property
    def is_dummy(self) -> np.ndarray:
        return np.asarray(np.array(self.counts)[self.column] > 0)

    def expanded(self, values: Floats) -> Floats:
        """(columns, n) to (D, n)."""
        pairs = zip(values, self.counts, strict=True)
        return np.vstack(
            [x == np.arange(1, k + 1)[:, None] if k else x for x, k in pairs], dtype=float
        )

    def column_sums(self, values: Floats, axis: int = 0) -> Floats:
        return np.asarray(np.add.reduceat(values, [span.start for span in self.spans], axis=axis))


@dataclass(frozen=True, eq=False)
class Quantifications:
    """``values`` (D, B) weight the coded variables, less their ``mean``, to standardised columns.

    The value of a category is NaN in a member that lacks it.
    """

    coding: Coding
    values: Floats
    mean: Floats = field(repr=False)

    def looked_up(self, raw: Floats) -> Floats:
        """Raw rows (columns, 1 or B, n) as (columns, B, n), with values in place of categories."""
        members = np.arange(self.values.shape[1])[:, None]
        found = np.broadcast_to(raw, (len(raw), len(members), raw.shape[2])).copy()
        for column, count, span in zip(found, self.coding.counts, self.coding.spans, strict=True):
            if count:
                table = np.vstack([np.full(len(members), np.nan), self.values[span]])
                column[:] = table[np.nan_to_num(column).astype(np.intp), members]
        return found

    def take(self, members: Ints) -> Self:
        return replace(self, values=self.values[:, members], mean=self.mean[:, members])
