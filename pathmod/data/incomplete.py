"""Moments of rows with gaps, as a matrix of pairwise correlations."""

import numpy as np

from pathmod.engine import gaps, linalg, products
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Floats
from pathmod.engine.moments import Moments
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows

# If less than this of a sum is left, subtracting has cost too many digits.
_LEAST_SHARE = 1e-6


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
    least_count, least_scatter, doubtful = _LEAST_SHARE * total, _LEAST_SHARE * own[2], []
    for column in range(len(centre)):
        part = shared[:, column]
        np.subtract(absent[column], part[0], out=part[0])
        np.subtract(own, part, out=part)
        scatter = part[2] - part[1] * part[1] / part[0]
        if not ((part[0] >= least_count).all() and (scatter >= least_scatter).all()):
            doubtful.append(column)
    if doubtful:
        shared[:, doubtful] = gaps.shared_sums(rows, centre, scale, np.array(doubtful))
    return shared


def without_correlation(failures: Failures, undefined: linalg.Bools) -> Failures:
    """Fail the members with an ``undefined`` cell (p, p, B), blaming the first such pair."""
    return failures.adding(Cause.NO_CORRELATION, undefined.reshape(-1, undefined.shape[2]))
