"""The numbers of a sample, and how any reweighting of its rows becomes a stack."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from pathmod.data import em, incomplete, polychoric
from pathmod.data.robust import Search
from pathmod.engine import products
from pathmod.engine.categories import Coding
from pathmod.engine.failures import Failures
from pathmod.engine.gaps import mean_filled_moments
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.rowwise import RowStack
from pathmod.engine.scaling import CategoryMoments
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import AllBut, Counts, Rows, Stack, Toggled

_MOMENTS = {
    "none": products.complete_moments,
    "mean": mean_filled_moments,
    "pairwise_matrix": incomplete.pairwise_moments,
    "em": em.em_moments,
}
# Treatments that need only sums over the rows, from which a few rows can be subtracted.
_BY_SUMS = ("none", "mean", "pairwise_matrix")


def _squares(centre: Floats, scale: Floats, values: Floats) -> Floats:
    """(2p, n): what each row adds to the sums of squares, and to the counts of answers."""
    squares = ((values - centre[:, None]) / scale[:, None]) ** 2
    return np.concatenate([np.nan_to_num(squares), squares == squares])


def _summed_squares(centre: Floats, scale: Floats, rows: Rows) -> Floats:
    return np.asarray(_squares(centre, scale, rows.values) @ rows.weights().T)


def is_rowwise(gaps: str, method: str) -> bool:
    """Whether a fit needs the rows at every pass, and not only their moments."""
    return gaps == "pairwise" or method in ("spearman", "kendall")


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows without names. This is all that a worker needs to resample them.

    Resamples, the jackknife, permutations and folds draw units: the rows themselves, unless
    ``units`` puts several into one.
    """

    values: Floats  # (p, n)
    sampling: Floats | None = None
    gaps: str = "none"  # a key of _MOMENTS, or semPLS's "pairwise"
    method: str = "pearson"
    ordinal: tuple[bool, ...] = ()  # per column, for the polychoric method
    units: Ints | None = None  # (n,): each row's unit, numbered from 0 without holes
    coding: Coding | None = None  # under optimal scaling, where values count categories from 1
    robust: Search | None = None  # for the method "mcd"

    @property
    def n(self) -> int:
        return int(self.values.shape[1])

    @property
    def n_units(self) -> int:
        return self.n if self.units is None else int(self.units.max()) + 1

    def per_row(self, of_units: Counts) -> Counts:
        """(..., units) to (..., n): each row gets the count, or the label, of its unit."""
        return of_units if self.units is None else of_units[..., self.units]

    def rows_of(self, drawn: Ints) -> Ints:
        """The positions of the rows in these units, which may repeat."""
        if self.units is None:
            return drawn
        return np.repeat(np.arange(self.n), self.per_row(np.bincount(drawn, None, self.n_units)))

    @property
    def weights(self) -> Floats:
        """(n,): the sampling weights, or ones."""
        return np.ones(self.n) if self.sampling is None else self.sampling

    @property
    def rowwise(self) -> bool:
        return is_rowwise(self.gaps, self.method)

    def stack(self, counts: Counts | None = None) -> Stack:
        """A member for each row of ``counts`` (B, n). Gaps are treated anew in each."""
        return self._stack(Rows(self.values, counts, self.sampling))

    def _stack(self, rows: Rows) -> Stack:
        if self.robust:
            return self.robust.moments(rows, self.robust_distances if rows.counts is None else None)
        if self.coding:
            return CategoryMoments.of(rows, self.coding)
        if self.method == "polychoric":
            return polychoric.moments(rows, np.array(self.ordinal))
        if not self.rowwise:
            return _MOMENTS[self.gaps](rows)
        if self.gaps != "mean":
            return RowStack.of_rows(rows, self.method)
        means = mean_filled_moments(rows).mean[:, :, None]
        filled = np.where(np.isnan(self.values)[:, None], means, self.values[:, None])
        return RowStack.of_rows(rows, self.method, filled)

    @cached_property
    def robust_distances(self) -> tuple[Floats, Failures]:
        """(1, n), of the whole sample."""
        assert self.robust is not None
        return self.robust.distances(Rows(self.values))

    def for_resampling(self) -> "Observations":
        """A resample's search for outliers goes on from that of the whole sample."""
        if not self.robust:
            return self
        return replace(self, robust=replace(self.robust, start=self.robust_distances[0][0]))

    def counted_rows(self, counts: Counts | None = None) -> Rows:
        """Those that the estimates rest on, so without any outliers."""
        rows = Rows(self.values, counts, self.sampling)
        return cast(Rows, cast(Moments, self._stack(rows)).rows) if self.robust else rows

    def without(self, labels: Ints, omitted: Ints) -> Stack:
        """A member for each of ``omitted``, which lacks the rows that have this label."""
        places = np.isin(labels, omitted).nonzero()[0]
        return self.lacking(places, labels[places] == omitted[:, None])

    def lacking(self, places: Ints, lacks: Bools) -> Stack:
        """Members that hold every row once, except where ``lacks`` (B, places) is true."""
        rows = AllBut.of(self._whole, places, lacks)
        subtracts = self._by_sums and 2 * len(places) <= self.n and self._keeps_digits(rows)
        return self._stack(rows if subtracts else rows.spelled_out())

    def toggled(self, originals: Rows, origins: Ints, places: Ints) -> Stack:
        """Members ``origins`` of ``originals``, each with its row of ``places`` put in or out."""
        rows = Toggled.of(originals, origins, places)
        subtracts = self._by_sums and self._leaves_digits(rows)
        return self._stack(rows if subtracts else rows.spelled_out())

    @property
    def _by_sums(self) -> bool:
        return self.gaps in _BY_SUMS and self.method == "pearson" and not self.coding

    def _keeps_digits(self, rows: AllBut) -> bool:
        """Subtracting does, unless the omitted rows make up most of a sum, as outliers can."""
        with np.errstate(all="ignore"):
            squares = partial(_summed_squares, *centre_and_scale(self.values))
            return bool((2 * squares(rows.omitted) <= rows.whole.remembered(squares, "size")).all())

    def _leaves_digits(self, rows: Toggled) -> bool:
        """In a small class one row often makes up half of a sum, so three digits may go."""
        out = np.flatnonzero(rows.signs < 0)
        with np.errstate(all="ignore"):
            units, places = centre_and_scale(self.values), rows.places[out]
            before = rows.originals.remembered(partial(_summed_squares, *units), "size")
            taken = _squares(*units, self.values[:, places]) * self.weights[places]
            return bool((taken <= 0.999 * before[:, rows.origins[out]]).all())

    def for_one_analysis(self) -> "Observations":
        """The same rows. The totals that ``lacking`` remembers then stay out of the fit."""
        return replace(self)

    @cached_property
    def _whole(self) -> Rows:
        return Rows(self.values, None, self.sampling)

    def leave_one_out(self, numbers: range) -> Stack:
        """The jackknife samples that lack the units ``numbers``."""
        omitted = np.arange(numbers.start, numbers.stop)
        if self.units is None:
            return self.lacking(omitted, np.eye(len(omitted), dtype=bool))
        return self.without(self.units, omitted)

    def member_bytes(self, slots: int, with_rows: bool = False) -> int:
        """Roughly the working memory of one member of a stack."""
        matrices: float = {"none": 4, "mean": 5, "pairwise_matrix": 7, "pairwise": 10}.get(
            self.gaps, 14
        )
        per_row = 1.0
        if self.rowwise or with_rows:
            per_row = 8.0 * slots * (16 if self.method == "kendall" else 10 if self.rowwise else 4)
        if self.coding:
            matrices += 4 * (len(self.coding.column) / slots) ** 2
        if self.robust:
            per_row = max(per_row, 8.0 * 10 * len(self.values))
        elif self.method == "polychoric":
            matrices, per_row = polychoric.footprint(self.values, np.array(self.ordinal))
        elif self.gaps == "em":
            per_row = max(per_row, em.footprint(self.values))
        return int(8 * matrices * slots**2 + per_row * self.n)

    def take(self, rows: Ints) -> "Observations":
        sampling = None if self.sampling is None else self.sampling[rows]
        units = None if self.units is None else np.unique(self.units[rows], return_inverse=True)[1]
        return replace(self, values=self.values[:, rows], sampling=sampling, units=units)

    def filled(self) -> Floats:
        """(p, n): the values as analysed, so with the means in the gaps under that treatment."""
        if self.gaps != "mean":
            return self.values
        means = mean_filled_moments(Rows(self.values, None, self.sampling)).mean
        return np.where(np.isnan(self.values), means, self.values)
