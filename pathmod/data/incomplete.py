"""Moments of rows with gaps: a matrix of pairwise correlations, or maximum likelihood by EM."""

from dataclasses import dataclass, replace

import numpy as np

from pathmod.engine import gaps, linalg, products
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows

# If less than this of a sum is left, subtracting has cost too many digits.
_LEAST_SHARE = 1e-3
_EM_TOLERANCE = 1e-10
_EM_PASSES = 2000
_RIDGE = 1e-9  # lets the E step through when indicators are copies of each other


def pairwise_moments(rows: Rows) -> Moments:
    """Each correlation from the rows that have both variables, with those rows' means."""
    with np.errstate(all="ignore"):
        centre, scale = centre_and_scale(rows.values)
        sums = products.product_sums(rows, centre, scale, gaps=True)
        shared, totals, scatter = shared_moments(rows, centre, scale, sums)
        corr, means = sums[:-1, :-1].copy(), linalg.diagonal(totals) / linalg.diagonal(shared)
        for column in range(len(centre)):  # one at a time, to stay in the processor's cache
            mean = totals[column] / shared[column]
            corr[column] -= mean * totals[:, column]
            floor = products.CONSTANT * scatter[column]
            scatter[column] -= mean * totals[column]
            scatter[column][~(scatter[column] > floor)] = np.nan
        for column in range(len(centre)):
            corr[column] /= np.sqrt(scatter[column] * scatter[:, column])
        sd = scale[:, None] * np.sqrt(linalg.diagonal(scatter) / (linalg.diagonal(shared) - 1))
    linalg.set_diagonal(corr, 1.0)
    failures = Failures.none(rows.members).adding(Cause.CONSTANT, np.isnan(sd))
    mean = centre[:, None] + scale[:, None] * means
    return Moments(corr, mean, sd, rows.sizes, without_correlation(failures, np.isnan(corr)))


def shared_moments(rows: Rows, centre: Floats, scale: Floats, sums: Floats) -> Floats:
    """``gaps.shared_sums`` for all columns, mostly as the ``product_sums`` less those by gaps."""
    shared = gaps.gap_sums(rows, centre, scale, powers=3)
    total, absent = sums[-1, -1], linalg.diagonal(shared[0]).copy()
    own = np.array([total - absent, sums[-1, :-1], linalg.diagonal(sums)[:-1]])
    floors, doubtful = _LEAST_SHARE * np.array([np.broadcast_to(total, absent.shape), own[2]]), []
    for column in range(len(centre)):
        part = shared[:, column]
        np.subtract(absent[column], part[0], out=part[0])
        np.subtract(own, part, out=part)
        if not (part[::2] >= floors).all():
            doubtful.append(column)
    if doubtful:
        shared[:, doubtful] = gaps.shared_sums(rows, centre, scale, np.array(doubtful))
    return shared


def without_correlation(failures: Failures, undefined: linalg.Bools) -> Failures:
    """Fail the members with an ``undefined`` cell (p, p, B), blaming the first such pair."""
    return failures.adding(Cause.NO_CORRELATION, undefined.reshape(-1, undefined.shape[2]))


@dataclass(frozen=True, eq=False)
class _Gaps:
    """The rows that lack the same number k of cells."""

    rows: Ints  # (r,)
    columns: Ints  # (k, r)


def em_moments(rows: Rows) -> Moments:
    """Maximum likelihood under normality and missingness at random, for all members at once."""
    absent = np.isnan(rows.values)
    partial = np.flatnonzero(absent.any(axis=0))
    with np.errstate(all="ignore"):
        centre, scale = centre_and_scale(rows.values)
        known = products.product_sums(rows, centre, scale, gaps=True)
        values = np.nan_to_num((rows.values[:, partial] - centre[:, None]) / scale[:, None])
        start = gaps.mean_filled_moments(rows)
        failures = without_correlation(
            start.failures, shared_moments(rows, centre, scale, known)[0] <= 0
        )
        spread = start.sd / scale[:, None]
        mean = (start.mean - centre[:, None]) / scale[:, None]
        cov = start.corr * spread * spread[:, None]
        groups = _by_number_of_gaps(absent[:, partial])
        weights = rows.weights()[:, partial]
        sums, unsettled = _expectation_maximisation(
            known, values, weights, groups, mean, cov, np.flatnonzero(failures.ok)
        )
    moments = products.moments_from_sums(sums, centre, scale)
    failures = failures.adding(Cause.EM_UNSETTLED, unsettled).merged(moments.failures)
    return replace(moments, n=rows.sizes, failures=failures)


def _by_number_of_gaps(absent: linalg.Bools) -> list[_Gaps]:
    gaps = absent.sum(axis=0)
    groups = [np.flatnonzero(gaps == number) for number in np.unique(gaps)]
    return [
        _Gaps(rows, np.nonzero(absent[:, rows].T)[1].reshape(len(rows), -1).T) for rows in groups
    ]


def _expectation_maximisation(
    known: Floats,
    values: Floats,
    weights: Floats,
    groups: list[_Gaps],
    mean: Floats,
    cov: Floats,
    members: Ints,
) -> tuple[Floats, linalg.Bools]:
    """The expected product sums at convergence, and which members never got there."""
    result, unsettled = known.copy(), np.zeros(known.shape[2], bool)
    mean, cov = mean[:, members], cov[:, :, members]
    for _ in range(_EM_PASSES):
        if not len(members):
            break
        sums = known[:, :, members] + _unseen_sums(values, weights[members], groups, mean, cov)
        result[:, :, members] = sums
        mean, before = sums[-1, :-1] / sums[-1, -1], cov
        cov = sums[:-1, :-1] / sums[-1, -1] - mean * mean[:, None]
        sd = np.sqrt(linalg.diagonal(cov))
        change = np.abs((cov - before) / sd / sd[:, None]).max(axis=(0, 1))
        unsettled[members[np.isnan(change)]] = True
        moving = change > _EM_TOLERANCE
        members, mean, cov = members[moving], mean[:, moving], cov[:, :, moving]
    unsettled[members] = True
    return result, unsettled


def _unseen_sums(
    values: Floats, weights: Floats, groups: list[_Gaps], mean: Floats, cov: Floats
) -> Floats:
    """What the missing cells are expected to add to the product sums.

    With precision matrix K, a row's missing part m has covariance inv(K_mm), so only small
    systems are solved. ``values`` (p, r) hold 0 in the gaps.
    """
    count, members = mean.shape
    ridged = (cov * (1 + _RIDGE * linalg.identity(count))).transpose(2, 0, 1)
    precision = np.linalg.inv(ridged)
    pull = precision @ (mean.T[:, :, None] - values)  # (B, p, r)
    filling = np.zeros(pull.shape)
    spread = np.zeros(members * count * count)
    offsets = np.arange(members) * count * count
    for group in groups:
        columns = group.columns
        cells = (columns[:, None] * count + columns)[..., None] + offsets
        conditional = linalg.inverse(precision.take(cells))  # (k, k, r, B)
        expected = linalg.matvec(conditional, pull[:, columns, group.rows].transpose(1, 2, 0))
        filling[:, columns, group.rows] = expected.transpose(2, 0, 1)
        weighted = conditional * weights[:, group.rows].T
        spread += np.bincount(cells.ravel(), weighted.ravel(), minlength=len(spread))
    weighted = filling * weights[:, None]
    half = weighted @ (values + filling / 2).swapaxes(1, 2)
    squares = half + half.swapaxes(1, 2) + spread.reshape(members, count, count)
    return products.bordered(squares.transpose(1, 2, 0), weighted.sum(axis=2).T, np.zeros(members))
