"""Rows with gaps, as the likelihood needs them: the mean products of each pattern."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.estimators.covariance.matrices import (
    cell_numbers,
    cells,
    distinct,
    inverse,
    log_determinant,
)

_CELLS_AT_ONCE = 1 << 20


def together(values: Floats) -> Floats:
    """(p, p): the rows that hold both columns."""
    present = (values == values).astype(float)
    return np.asarray(present @ present.T)


@dataclass(frozen=True, eq=False)
class Patterns:
    """The R ways in which the rows of a group lack answers."""

    absent: Bools  # (R, p)
    group: Ints  # (R,), ascending
    of_rows: Ints  # (n,)

    @classmethod
    def of(cls, values: Floats, groups: Ints) -> "Patterns":
        """``values`` is (p, n), and ``groups`` has a number for each row."""
        absent = np.isnan(values).T
        keys = np.column_stack([groups.astype(np.uint8), np.packbits(absent, axis=1)])
        words = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}")[:, 0]
        _, first, of_rows = np.unique(words, return_index=True, return_inverse=True)
        return cls(absent[first], groups[first], of_rows)

    @cached_property
    def _lacking(self) -> tuple[Ints, Bools]:
        """(R, k): the absent columns, padded to one length; and which of those are no padding."""
        columns = np.argsort(~self.absent, axis=1)[:, : self.absent.sum(axis=1).max()]
        return columns, np.take_along_axis(self.absent, columns, axis=1)

    def products(self, rows: Floats, counts: Floats) -> Floats:
        """(B, R, k, k): the sums of products of ``rows`` (n, k), under ``counts`` (B, n)."""
        found = np.empty((len(counts), len(self.group), rows.shape[1], rows.shape[1]))
        order = np.argsort(self.of_rows, kind="stable")
        for at, own in enumerate(np.split(order, np.cumsum(np.bincount(self.of_rows))[:-1])):
            found[:, at] = (counts[:, None, own] * rows[own].T) @ rows[own]
        return found

    def reduced(self, precision: Floats) -> tuple[Floats, Floats]:
        """From the inverse of Σ (..., G, k, k), that of the part which each pattern has.

        It is padded with zeros. Beside it stands what the part adds to ln det Σ.
        """
        columns, real = self._lacking
        edge = precision[..., self.group[:, None], columns, :] * real[:, :, None]
        corner = precision[..., self.group[:, None, None], columns[:, :, None], columns[:, None]]
        corner = np.where(real[:, :, None] & real[:, None], corner, np.eye(columns.shape[1]))
        found = precision[..., self.group, :, :] - edge.mT @ inverse(corner) @ edge
        return found, log_determinant(corner)

    def by_group(self, matrices: Floats) -> Floats:
        """Sums from (..., R, k, k) to (..., G, k, k)."""
        member = (np.arange(self.group[-1] + 1)[:, None] == self.group).astype(float)
        sums = member @ matrices.reshape(*matrices.shape[:-2], -1)
        return np.asarray(sums.reshape(*sums.shape[:-1], *matrices.shape[-2:]))

    def paired(self, first: Floats, second: Floats, group: int) -> Floats:
        """(..., cells, cells): the M with d'Me = ½ Σ tr(P D Q E) over a group's patterns."""
        own, size = self.group == group, first.shape[-1]
        sums = distinct(first[..., own, :, :]).mT @ distinct(second[..., own, :, :])
        sums = (sums + sums.mT).reshape(*sums.shape[:-2], -1)
        (rows, columns), numbers = cells(size), cell_numbers(size)
        by_row, by_column, count = numbers[:, rows], numbers[:, columns], len(rows)
        found, step = np.empty((*sums.shape[:-1], count, count)), max(1, _CELLS_AT_ONCE // count)
        for some in (slice(at, at + step) for at in range(0, count, step)):
            j, k = rows[some], columns[some]
            found[..., some, :] = sums.take(by_row[j] * count + by_column[k], axis=-1)
            found[..., some, :] += sums.take(by_column[j] * count + by_row[k], axis=-1)
        half = np.where(rows == columns, 0.5, 1.0)
        found *= half[:, None] * half / 2
        return found
