"""What the engine needs from a stack of samples.

B counts the members and n the rows. Statistics end in the stack axis, as (p, B). Arrays with
a value per row put the rows after it: row weights are (B, n) and scores (G, B, n).
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from pathmod.engine.failures import Failures
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints

Counts = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Rows:
    """One table, and how often each member of the stack holds each of its rows."""

    values: Floats  # (p, n)
    counts: Counts | None = None  # (B, n), of any number type; None is each row once
    sampling: Floats | None = None  # (n,) sampling weights

    @property
    def members(self) -> int:
        return 1 if self.counts is None else len(self.counts)

    @property
    def sizes(self) -> Floats:
        """Rows per member, whatever their sampling weights."""
        if self.counts is None:
            return np.array([float(self.values.shape[1])])
        sizes: Floats = self.counts.sum(axis=1, dtype=float)
        return sizes

    @property
    def totals(self) -> Floats:
        """The sum of each member's weights."""
        if self.sampling is None:
            return self.sizes
        if self.counts is None:
            return np.array([self.sampling.sum()])
        return np.asarray(np.einsum("bn,n->b", self.counts, self.sampling))

    def weights(self, rows: slice = slice(None)) -> Floats:
        """(B, n): counts times sampling weights."""
        if self.counts is None:
            counts = np.ones((1, self.values[:, rows].shape[1]))
        else:
            counts = self.counts[:, rows].astype(float, copy=False)
        return counts if self.sampling is None else counts * self.sampling[rows]

    def take(self, members: Ints | slice) -> "Rows":
        return Rows(
            self.values, None if self.counts is None else self.counts[members], self.sampling
        )

    def spelled_out(self) -> "Rows":
        """With ``counts`` for every row."""
        return self

    def summed(self, sums: Callable[["Rows"], Floats], *key: Hashable) -> Floats:
        """``sums`` (..., B), which must be linear in the weights. ``key`` tells it from others."""
        return sums(self)

    def remembered(self, sums: Callable[["Rows"], Floats], *key: Hashable) -> Floats:
        """``sums``, found once. Any centre and scale in it must be those of ``values``."""
        if key not in self._memory:
            self._memory[key] = sums(self)
        return self._memory[key]

    @cached_property
    def _memory(self) -> dict[Hashable, Floats]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memory"}


@dataclass(frozen=True, eq=False)
class AllBut(Rows):
    """Members that hold every row once, but for a few. Their sums are the whole's less those."""

    whole: Rows = field(kw_only=True)
    omitted: Rows = field(kw_only=True)
    places: Ints = field(kw_only=True)  # of the omitted rows in the whole

    @classmethod
    def of(cls, whole: Rows, places: Ints, lacks: Counts) -> Self:
        """``lacks`` (B, places) is 1 where a member goes without that row."""
        sampling = None if whole.sampling is None else whole.sampling[places]
        omitted = Rows(whole.values[:, places], lacks, sampling)
        return cls(whole.values, None, whole.sampling, whole=whole, omitted=omitted, places=places)

    @property
    def members(self) -> int:
        return self.omitted.members

    @property
    def sizes(self) -> Floats:
        return self.whole.sizes - self.omitted.sizes

    @property
    def totals(self) -> Floats:
        return self.summed(lambda rows: rows.totals, "totals")

    def weights(self, rows: slice = slice(None)) -> Floats:
        return self.spelled_out().weights(rows)

    def take(self, members: Ints | slice) -> Rows:
        return replace(self, omitted=self.omitted.take(members))

    def spelled_out(self) -> Rows:
        counts = np.ones((self.members, self.values.shape[1]), np.uint8)
        counts[:, self.places] = self.omitted.counts == 0
        return Rows(self.values, counts, self.sampling)

    def summed(self, sums: Callable[[Rows], Floats], *key: Hashable) -> Floats:
        lacking = sums(self.omitted)
        return np.subtract(self.whole.remembered(sums, *key), lacking, out=lacking)


@dataclass(frozen=True, eq=False)
class Toggled(Rows):
    """Members that differ from one of a few others in one row. Their sums differ by that row's."""

    originals: Rows = field(kw_only=True)  # with counts of 0 and 1
    origins: Ints = field(kw_only=True)  # (B,): each member's original
    places: Ints = field(kw_only=True)  # (B,): the row that it lacks, or has in addition

    @classmethod
    def of(cls, originals: Rows, origins: Ints, places: Ints) -> Self:
        values, sampling = originals.values, originals.sampling
        return cls(values, None, sampling, originals=originals, origins=origins, places=places)

    @cached_property
    def signs(self) -> Floats:
        """(B,): 1 where the row is added, and -1 where it is taken out."""
        assert self.originals.counts is not None
        return np.where(self.originals.counts[self.origins, self.places], -1.0, 1.0)

    @property
    def members(self) -> int:
        return len(self.places)

    @property
    def sizes(self) -> Floats:
        sizes = self.originals.remembered(lambda rows: rows.sizes, "sizes")
        return np.asarray(sizes[self.origins] + self.signs)

    @property
    def totals(self) -> Floats:
        return self.summed(lambda rows: rows.totals, "totals")

    def weights(self, rows: slice = slice(None)) -> Floats:
        return self.spelled_out().weights(rows)

    def take(self, members: Ints | slice) -> Rows:
        return replace(self, origins=self.origins[members], places=self.places[members])

    def spelled_out(self) -> Rows:
        assert self.originals.counts is not None
        counts = self.originals.counts[self.origins]
        counts[np.arange(self.members), self.places] = self.signs > 0
        return Rows(self.values, counts, self.sampling)

    def summed(self, sums: Callable[[Rows], Floats], *key: Hashable) -> Floats:
        places, which = np.unique(self.places, return_inverse=True)
        sampling = None if self.sampling is None else self.sampling[places]
        found = sums(Rows(self.values[:, places], np.eye(len(places)), sampling)).take(which, -1)
        found *= self.signs
        found += self.originals.remembered(sums, *key).take(self.origins, -1)
        return found


class Scores(Protocol):
    """The construct scores that some weights give, each scaled to unit variance."""

    @property
    def mean(self) -> Floats:
        """(G, B): of the weighted sums. It is 0 unless rows lack some of a block's cells."""

    @property
    def variance(self) -> Floats:
        """(G, B): of the weighted sums before scaling."""

    @property
    def corr(self) -> Floats:
        """(G, G, B): Pearson's, whatever the method."""

    def targets(self, inner: Floats) -> Floats:
        """(p, B): each indicator's correlation with its block's proxy, up to a factor a block."""

    def measured(self) -> tuple[Floats, Floats]:
        """Cross loadings (p, G, B) and score correlations (G, G, B), by the stack's method."""

    def explained(self, paths: Floats, corr: Floats) -> Floats:
        """(G, B): R² of ``paths``, which were estimated from ``corr``."""


class Source(Protocol):
    """A stack made ready for one layout: the only thing that the iteration talks to."""

    def block_corr(self, block: int) -> Floats: ...

    def scores(self, weights: Floats, passing: bool = False) -> Scores:
        """``weights`` (p, B) apply to standardised indicators.

        ``passing`` scores serve one pass: they last until the next call, and need to have only the
        correlations that an inner scheme reads.
        """


class Stack(Protocol):
    """B samples of p variables."""

    @property
    def corr(self) -> Floats: ...
    @property
    def mean(self) -> Floats: ...
    @property
    def sd(self) -> Floats: ...
    @property
    def n(self) -> Floats: ...
    @property
    def total(self) -> Floats:
        """(B,): the sum of the rows' weights, where those are at hand; or else ``n``."""

    @property
    def failures(self) -> Failures: ...
    @property
    def may_cycle(self) -> bool:
        """Whether the update is a step function, as with ranks."""

    def take(self, members: Ints) -> Self: ...
    def select(self, variables: Ints) -> Self: ...
    def source(self, layout: Layout, scaled: bool) -> Source: ...


def to_divisor_n(stack: Stack) -> Floats:
    """(B,): what values that are standardised by n - 1 are multiplied by."""
    return np.asarray(np.sqrt(stack.total / (stack.total - 1)))
