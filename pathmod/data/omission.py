"""Stacks whose members each lack one block's answers in some rows, made from moments alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import cast

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine import linalg
from pathmod.engine.blanked import Blanked
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.products import complete_moments, moments_from_sums, product_sums
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows, Stack
from pathmod.engine.subsets import Subsets
from pathmod.resampling.chunks import chunk_size

_Variables = tuple[int, ...]


class Omission:
    """A table (p, n) whose rows are numbered into parts by ``labels``."""

    def __init__(self, values: Floats, sampling: Floats | None, labels: Ints) -> None:
        self._labels, self._gaps = labels, bool(np.isnan(values).any())
        self._table = Observations(values, sampling, "pairwise_matrix" if self._gaps else "none")
        self._whole = cast(Moments, self._table.stack())
        self._totals, self._with_gaps_in = cache(self._totals_among), cache(self._filled_but)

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
        omitted = np.flatnonzero(np.isin(self._labels, parts))
        rest_among = cache(partial(self._rest_among, parts, omitted))

        def stack(blank: Bools) -> Stack:
            def among(variables: Ints) -> Moments:
                key = tuple(variables.tolist())
                return rest_among(key) if blank[variables].any() else self._whole_among(key)

            own = Blanked(self._whole, rest, blank)
            return Subsets(own.corr, own.mean, own.sd, own.n, own.failures, among=among)

        return stack

    def _rows_among(self, variables: _Variables, places: Ints) -> tuple[Rows, Ints]:
        """Those of the rows at ``places`` that have all these variables, and their labels."""
        values, sampling = (
            self._table.values[np.array(variables)[:, None], places],
            self._table.sampling,
        )
        kept = ~np.isnan(values).any(axis=0)
        weights = None if sampling is None else sampling[places[kept]]
        return Rows(values.compress(kept, axis=1), None, weights), self._labels[places[kept]]

    def _totals_among(self, variables: _Variables) -> tuple[Floats, Floats, Floats]:
        """Product sums, centre and scale. The subsets are too many to keep their rows."""
        rows, labels = self._rows_among(variables, np.arange(self._table.n))
        centre, scale = (
            centre_and_scale(rows.values) if len(labels) else np.ones((2, len(variables)))
        )
        return product_sums(rows, centre, scale), centre, scale

    def _whole_among(self, variables: _Variables) -> Moments:
        return moments_from_sums(*self._totals(variables))

    def _rest_among(self, parts: Ints, omitted: Ints, variables: _Variables) -> Moments:
        totals, centre, scale = self._totals(variables)
        rows, labels = self._rows_among(variables, omitted)
        lacking = product_sums(replace(rows, counts=labels == parts[:, None]), centre, scale)
        if (2 * linalg.diagonal(lacking) <= linalg.diagonal(totals)).all():
            return moments_from_sums(totals - lacking, centre, scale)
        rows, labels = self._rows_among(variables, np.arange(self._table.n))  # to keep the digits
        rest = complete_moments(replace(rows, counts=labels != parts[:, None]))
        return replace(rest, rows=None)
