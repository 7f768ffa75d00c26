"""The pool of variables: the data's columns, then those derived from them between stages."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pathmod.engine.categories import Quantifications
from pathmod.engine.linalg import Bools, Floats, Ints


def combine(maps: Floats, columns: Floats) -> Floats:
    """Weighted sums: (m, q, B) on (q, B, n) gives (m, B, n), missing where a term is."""
    absent = np.isnan(columns)
    maps = np.ascontiguousarray(maps.transpose(2, 0, 1))
    if not absent.any():
        return (maps @ columns.swapaxes(0, 1)).swapaxes(0, 1)
    sums = maps @ np.where(absent, 0.0, columns).swapaxes(0, 1)
    sums[np.abs(maps) @ absent.swapaxes(0, 1) > 0] = np.nan
    return sums.swapaxes(0, 1)


def multiplied(factors: Sequence[Floats], columns: Floats, shifts: Floats | None) -> Floats:
    """(m, B, n): products of weighted sums. After the second, a row of zeros is no factor."""

    def factor(number: int, rows: Bools | slice = slice(None)) -> Floats:
        sums = combine(factors[number][rows], columns)
        return sums if shifts is None else sums + shifts[number][rows, :, None]

    values = factor(0) if len(factors) == 1 else factor(0) * factor(1)
    for number in range(2, len(factors)):
        used = np.asarray(factors[number].any(axis=(1, 2)))
        values[used] *= factor(number, used)
    return values


@dataclass(frozen=True, eq=False)
class Derivation:
    """m variables ``(left·z) * (right·z) - removed·z`` of the standardised pool z so far.

    Each of ``further`` is one more factor, for the variables whose row in it is not zero.
    """

    left: Floats  # (m, q, B)
    right: Floats | None
    removed: Floats | None
    mean: Floats  # (m, B)
    sd: Floats
    further: tuple[Floats, ...] = ()
    shifts: Floats | None = None  # (factors, m, B): added to each, as a dummy is not centred

    @property
    def factors(self) -> tuple[Floats, ...]:
        return (self.left,) if self.right is None else (self.left, self.right, *self.further)

    def standardised(self, pool: Floats) -> Floats:
        values = multiplied(self.factors, pool, self.shifts)
        if self.removed is not None:
            values = values - combine(self.removed, pool)
        return (values - self.mean[:, :, None]) / self.sd[:, :, None]

    def take(self, members: Ints) -> "Derivation":
        right, removed, shifts = (
            None if x is None else x[..., members] for x in (self.right, self.removed, self.shifts)
        )
        mean, sd = self.mean[:, members], self.sd[:, members]
        further = tuple(maps[..., members] for maps in self.further)
        return Derivation(self.left[..., members], right, removed, mean, sd, further, shifts)


@dataclass(frozen=True, eq=False)
class Pool:
    """All that each member needs to turn raw rows, its own or new ones, into its slots."""

    mean: Floats  # (columns, B)
    sd: Floats
    variables: Ints  # the pool variable of each slot
    fills_gaps: bool = False  # a missing cell takes the member's mean
    derivations: tuple[Derivation, ...] = ()
    stretch: Floats | float = 1.0  # (B,): from the divisor n - 1 to the one that is reported
    quantified: Quantifications | None = None  # under optimal scaling

    @property
    def has_scores(self) -> bool:
        """Whether the first derivation holds the components' scores from an earlier stage."""
        return bool(self.derivations) and self.derivations[0].right is None

    def standardised(self, values: Floats) -> Floats:
        """Raw rows (columns, n), or (columns, B, n), to the standardised pool (q, B, n)."""
        values = values[:, None] if values.ndim == 2 else values
        if self.quantified:
            values = self.quantified.looked_up(values)
        pool = (values - self.mean[:, :, None]) / self.sd[:, :, None]
        if self.fills_gaps:
            np.copyto(pool, 0.0, where=np.isnan(values))
        for derivation in self.derivations:
            pool = np.concatenate([pool, derivation.standardised(pool)])
        return pool

    def slots(self, values: Floats) -> Floats:
        """Raw rows (columns, n) to standardised slots (p, B, n)."""
        return self.standardised(values)[self.variables]

    def take(self, members: Ints) -> "Pool":
        derivations = tuple(derivation.take(members) for derivation in self.derivations)
        mean, sd = self.mean[:, members], self.sd[:, members]
        stretch = self.stretch if isinstance(self.stretch, float) else self.stretch[members]
        quantified = self.quantified and self.quantified.take(members)
        return Pool(mean, sd, self.variables, self.fills_gaps, derivations, stretch, quantified)
