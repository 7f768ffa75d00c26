"""Stacks whose members each lack one block's answers in some rows, made from moments alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import cast

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.blanked import Blanked
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Stack
from pathmod.engine.subsets import Subsets
from pathmod.resampling.chunks import chunk_size

_Variables = tuple[int, ...]


class Omission:
    """A table (p, n) whose rows are numbered into parts by ``labels``."""

    def __init__(self, values: Floats, sampling: Floats | None, labels: Ints) -> None:
        self._labels, self._gaps = labels, bool(np.isnan(values).any())
        self._table = Observations(values, sampling, "pairwise_matrix" if self._gaps else "none")
        self._whole = cast(Moments, self._table.stack())
        self._subset, self._with_gaps_in = cache(self._rows_with), cache(self._filled_but)

    def chunk_size(self, layout: Layout) -> int:
        slots = len(layout.owner)
        beside_proxies = layout.links[layout.owner][:, layout.owner].sum(axis=0) ** 2
        subsets = 24 * int(beside_proxies.sum() + 4 * slots**2) * self._gaps
        return chunk_size(2 * self._table.member_bytes(slots) + subsets)

    def filled(self, parts: Ints) -> Callable[[Bools], Stack]:
        """As ``blanked``, but blanks and gaps hold the mean of the cells that are left."""
        if not self._gaps:
            rest = cast(Moments, self._table.without(self._labels, parts))
            return lambda blank: Blanked(self._whole, rest, blank).mean_filled()

        def stack(blank: Bools) -> Stack:
            table, whole = self._with_gaps_in(tuple(blank.tolist()))
            rest = cast(Moments, table.without(self._labels, parts))
            return Blanked(whole, rest, blank).mean_filled()

        return stack

    def _filled_but(self, blank: tuple[bool, ...]) -> tuple[Observations, Moments]:
        """The other columns' means are the same in every member, so they are filled in once."""
        table = replace(self._table, gaps="mean")
        table = replace(table, values=np.where(np.c_[list(blank)], table.values, table.filled()))
        return table, cast(Moments, table.stack())

    def blanked(self, parts: Ints) -> Callable[[Bools], Stack]:
        """From the variables to blank, to a stack with a member for each of the ``parts``."""
        rest = cast(Moments, self._table.without(self._labels, parts))
        if not self._gaps:
            return partial(Blanked, self._whole, rest)

        @cache
        def rest_among(variables: _Variables) -> Moments:
            rows, labels, _ = self._subset(variables)
            return cast(Moments, rows.without(labels, parts)) if rows.n else _nothing(variables)

        def stack(blank: Bools) -> Stack:
            def among(variables: Ints) -> Moments:
                key = tuple(variables.tolist())
                return rest_among(key) if blank[variables].any() else self._subset(key)[2]

            either = Blanked(self._whole, rest, blank)
            own = replace(rest, corr=either.corr, mean=either.mean, sd=either.sd)
            return Subsets(own, among)

        return stack

    def _rows_with(self, variables: _Variables) -> tuple[Observations, Ints, Moments]:
        """The rows that have all these variables, their labels and their moments."""
        values = self._table.values[list(variables)]
        kept = np.flatnonzero(~np.isnan(values).any(axis=0))
        rows = replace(self._table, values=values, gaps="none").take(kept)
        return (
            rows,
            self._labels[kept],
            cast(Moments, rows.stack()) if rows.n else _nothing(variables),
        )


def _nothing(variables: _Variables) -> Moments:
    """The moments of no rows."""
    return Moments.from_covariances(np.full((len(variables), len(variables), 1), np.nan), 0)
