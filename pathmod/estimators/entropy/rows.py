"""Each member's own rows, standardised, and the sums over them that the loss needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.estimators.entropy.distributions import error_deficits

# So many errors at a time stay in the processor's cache.
_PIECE_CELLS = 1 << 15


@dataclass(frozen=True, eq=False)
class HeldRows:
    """A member keeps only the rows that it holds, and is padded with zeros."""

    values: Floats  # (all, p, m)
    counts: Floats  # (all, m)
    members: Ints  # (B,): taking some copies no rows

    @classmethod
    def of(cls, stack: Moments) -> Self:
        assert stack.rows is not None
        counts = stack.rows.weights()
        held = np.argsort(counts == 0, axis=1, kind="stable")[:, : (counts > 0).sum(axis=1).max()]
        counts = np.take_along_axis(counts, held, axis=1)
        values = stack.rows.values.take(held, axis=1).swapaxes(0, 1)
        values -= stack.mean.T[:, :, None]
        values /= stack.sd.T[:, :, None]
        np.copyto(values, 0.0, where=np.isnan(values) | (counts == 0)[:, None])  # a gap is the mean
        return cls(values, counts, np.arange(len(counts)))

    def take(self, members: Ints) -> Self:
        return replace(self, members=self.members[members])

    def _pieces(self, maps: Floats) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """Some members, with the values, counts and errors of some of their rows."""
        length, rows = self.values.shape[2], max(1, _PIECE_CELLS // maps.shape[2])
        step = max(1, rows // length)
        for own in (slice(at, at + step) for at in range(0, len(maps), step)):
            for some in (slice(at, at + rows) for at in range(0, length, rows)):
                values = self.values[self.members[own], :, some]
                yield own, values, self.counts[self.members[own], some], maps[own].mT @ values

    def largest(self, maps: Floats) -> Floats:
        """(B,): the size of the largest error that ``maps`` (B, p, Q) give."""
        found = np.zeros(len(maps))
        for own, _, _, errors in self._pieces(maps):
            found[own] = np.maximum(found[own], np.abs(errors, out=errors).max(axis=(1, 2)))
        return found

    def deficits(self, maps: Floats, edge: float) -> tuple[Floats, Floats]:
        """The errors' sum of φ (B,), and its slopes by ``maps``, which give them in units of c."""
        total, gradient = np.zeros(len(maps)), np.zeros(maps.shape)
        for own, values, counts, errors in self._pieces(maps):
            deficits, slopes = error_deficits(errors, edge)
            total[own] += (deficits @ counts[:, :, None]).sum(axis=(1, 2))
            values *= counts[:, None]
            gradient[own] += values @ slopes.mT
        return total, gradient
