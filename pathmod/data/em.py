"""Moments of rows with gaps by maximum likelihood: EM, on the missing cells of all members."""

from dataclasses import dataclass, replace

import numpy as np

from pathmod.data.incomplete import shared_moments, without_correlation
from pathmod.engine import linalg, products
from pathmod.engine.failures import Cause
from pathmod.engine.gaps import mean_filled_moments
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows

_TOLERANCE = 1e-10
_PASSES = 2000
_RIDGE = 1e-9  # lets the E step through when indicators are copies of each other
_PIECE_CELLS = 1 << 16


def footprint(values: Floats) -> float:
    """Working memory of a member, in bytes per row."""
    gaps = np.isnan(values).sum(axis=0)
    return float(8 * (gaps * (gaps + 3) + 2).mean())


def em_moments(rows: Rows) -> Moments:
    """Maximum likelihood under normality and missingness at random, for all members at once."""
    with np.errstate(all="ignore"):
        centre, scale = centre_and_scale(rows.values)
        known = products.product_sums(rows, centre, scale, gaps=True)
        start, apart = mean_filled_moments(rows), shared_moments(rows, centre, scale, known)[0] <= 0
        failures = without_correlation(start.failures, apart)
        spread = start.sd / scale[:, None]
        mean = (start.mean - centre[:, None]) / scale[:, None]
        cov = start.corr * spread * spread[:, None]
        partial = np.flatnonzero(np.isnan(rows.values).any(axis=0))
        cells = _MissingCells((rows.values[:, partial] - centre[:, None]) / scale[:, None])
        weights = rows.weights().T[partial]
        sums, unsettled = _iterate(known, cells, weights, mean, cov, np.flatnonzero(failures.ok))
    moments = products.moments_from_sums(sums, centre, scale)
    failures = failures.adding(Cause.EM_UNSETTLED, unsettled).merged(moments.failures)
    return replace(moments, n=rows.sizes, failures=failures)


@dataclass(frozen=True, eq=False)
class _Group:
    """The r rows that lack the same number k of cells."""

    rows: Ints  # (r,)
    cells: Ints  # (k, r): by their number
    pairs: Ints  # (k, k, r): of their columns i and j, as i * p + j


class _MissingCells:
    """The gaps of incomplete rows (p, r), numbered column by column."""

    def __init__(self, values: Floats) -> None:
        from scipy.sparse import csc_array

        count, absent = len(values), np.isnan(values)
        self.by_row = np.column_stack([np.where(absent, 0.0, values).T, np.ones(values.shape[1])])
        columns, self.rows = np.nonzero(absent)
        ends = np.searchsorted(columns, np.arange(count + 1))
        self.columns = {at: slice(*ends[at : at + 2]) for at in np.unique(columns).tolist()}
        gaps, in_rows, self.groups = absent.sum(axis=0), np.argsort(self.rows, kind="stable"), []
        for number in np.unique(gaps):
            cells = in_rows[gaps[self.rows[in_rows]] == number].reshape(-1, number).T
            pairs = columns[cells][:, None] * count + columns[cells]
            self.groups.append(_Group(self.rows[cells[0]], cells, pairs))
        pairs = np.concatenate([np.zeros(0, np.intp), *(x.pairs.ravel() for x in self.groups)])
        ones = np.ones(len(pairs)), pairs, np.arange(len(pairs) + 1)
        self.by_pair = csc_array(ones, (count * count, len(pairs)))

    def expected_sums(self, weights: Floats, mean: Floats, cov: Floats) -> Floats:
        """What the cells are expected to add to the product sums, with row weights (r, B).

        With precision matrix K, a row's missing part m has covariance inv(K_mm), so only small
        systems are solved.
        """
        count, members = mean.shape
        ridged = cov * (1 + _RIDGE * linalg.identity(count))
        precision = np.ascontiguousarray(linalg.symmetric_inverse(ridged))
        slopes = np.concatenate([-precision, linalg.matvec(precision, mean)[:, None]], axis=1)
        filling = np.empty((len(self.rows), members))
        for column, cells in self.columns.items():
            np.matmul(self.by_row[self.rows[cells]], slopes[column], out=filling[cells])
        among = self._among_gaps(precision.reshape(-1, members), weights, filling)
        sums = np.zeros((count + 1, count + 1, members))
        for column, cells in self.columns.items():
            np.matmul(self.by_row[self.rows[cells]].T, filling[cells], out=sums[column])
        sums = sums + linalg.transpose(sums)
        sums[:-1, :-1] += among.reshape(cov.shape)
        return sums

    def _among_gaps(self, precision: Floats, weights: Floats, filling: Floats) -> Floats:
        """Sums (p * p, B) over pairs of gaps. Turns ``filling`` into weighted expectations."""
        members, done = weights.shape[1], 0
        moments = np.empty((self.by_pair.shape[1], members))
        for group in self.groups:
            own = moments[done : (done := done + group.pairs.size)].reshape(*group.pairs.shape, -1)
            step = max(1, _PIECE_CELLS // (members * len(group.cells) ** 2))
            for start in range(0, len(group.rows), step):
                some = slice(start, start + step)
                cells, weight = group.cells[:, some], weights[group.rows[some]]
                conditional = linalg.symmetric_inverse(precision[group.pairs[:, :, some]])
                expected = linalg.matvec(conditional, filling[cells])
                conditional += expected * expected[:, None]
                np.multiply(conditional, weight, out=own[:, :, some])
                filling[cells] = expected * weight
        return np.asarray(self.by_pair @ moments)


def _iterate(
    known: Floats, cells: _MissingCells, weights: Floats, mean: Floats, cov: Floats, members: Ints
) -> tuple[Floats, Bools]:
    """The expected product sums at convergence, and which members never got there."""
    result, unsettled = known.copy(), np.zeros(known.shape[2], bool)
    known, weights, mean, cov = (x.take(members, axis=-1) for x in (known, weights, mean, cov))
    for left in reversed(range(_PASSES if len(members) else 0)):
        sums = cells.expected_sums(weights, mean, cov)
        sums += known
        mean, before = sums[-1, :-1] / sums[-1, -1], cov
        cov = sums[:-1, :-1] / sums[-1, -1]
        cov -= mean * mean[:, None]
        shrink = 1 / np.sqrt(linalg.diagonal(cov))
        change = ((np.abs(cov - before) * shrink).max(axis=1) * shrink).max(axis=0)
        done = ~(change > _TOLERANCE) | (left == 0)
        if done.any():
            result[:, :, members[done]] = sums[:, :, done]
            unsettled[members[done]] = ~(change[done] <= _TOLERANCE)
            if done.all():
                break
            working = known, weights, mean, cov
            known, weights, mean, cov = (x.compress(~done, axis=-1) for x in working)
            members = members[~done]
    return result, unsettled
