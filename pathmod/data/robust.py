"""The outliers of a reweighted minimum covariance determinant, for every member of a stack.

The search is the deterministic one of Hubert, Rousseeuw and Verdonck (2012). Members of one size
are searched together, on arrays (B, rows, columns).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.products import complete_moments
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows

COVERAGE = 0.75
_MAD_TO_SD, _MEAN_DEVIATION_TO_SD = 1.4826, 1.2533
_KEPT_SHARE = 0.975
_SMALLEST_GAIN = 1e-10  # in the log determinant; less means that the same rows came back


@dataclass(frozen=True, eq=False)
class Search:
    coverage: float
    columns: tuple[int, ...]  # those that are searched: all but dummies
    start: Floats | None = None  # (n,): distances to go on from, in place of the six starts

    def core_size(self, rows: int) -> int:
        half = (rows + len(self.columns) + 1) // 2
        return int(2 * half - rows + 2 * (rows - half) * self.coverage + 1e-9)

    @property
    def cutoff(self) -> float:
        from scipy.special import chdtri

        return float(chdtri(len(self.columns), 1 - _KEPT_SHARE))

    def distances(self, rows: Rows) -> tuple[Floats, Failures]:
        """(B, n): squared, and scaled to be chi-square in normal data. 0 where there is none."""
        values = rows.values[list(self.columns)]
        centre, scale = centre_and_scale(values)
        table = np.ascontiguousarray((values.T - centre) / scale)
        counts, sizes = rows.weights().astype(np.intp), rows.sizes
        found, failures = np.zeros(counts.shape), Failures.none(len(counts))
        for size in np.unique(sizes).astype(int).tolist():
            members = np.flatnonzero(sizes == size)
            drawn = np.tile(np.arange(len(table)), len(members)).repeat(counts[members].ravel())
            places = drawn.reshape(len(members), size)
            with np.errstate(all="ignore"):
                found[members[:, None], places], own = self._of_one_size(table[places], places)
            failures.cause[members], failures.culprit[members] = own.cause, own.culprit
        return found, failures

    def _of_one_size(self, values: Floats, places: Ints) -> tuple[Floats, Failures]:
        from scipy.special import chdtr, chdtri

        (members, size, count), failures = values.shape, Failures.none(len(values))
        if size < 2 * count:
            return np.zeros(places.shape), failures.adding(Cause.ON_A_PLANE, np.ones(members, bool))
        core = self.core_size(size)
        if self.start is None:
            deviations = values - np.median(values, axis=1, keepdims=True)
            tied = ((deviations == 0).sum(axis=1) >= core).T
            failures = failures.adding(
                Cause.ONE_ANSWER, tied, np.take(self.columns, tied.argmax(0))
            )
            starts = _first_distances(np.nan_to_num(deviations / _spread(deviations)))
        else:
            starts = iter([self.start[places]])
        best, least = np.zeros(places.shape), np.full(members, np.inf)
        for start in starts:
            distances, log_det = _concentrated(values, start, core)
            better = log_det < least - _SMALLEST_GAIN
            best[better], least[better] = distances[better], log_det[better]
        failures = failures.adding(Cause.ON_A_PLANE, ~np.isfinite(least))
        consistency = core / size / chdtr(count + 2, chdtri(count, 1 - core / size))
        return np.where(failures.ok[:, None], best / consistency, 0.0), failures

    def moments(self, rows: Rows, found: tuple[Floats, Failures] | None = None) -> Moments:
        """Of the rows that are no outliers."""
        distances, failures = found or self.distances(rows)
        counts = (rows.weights() * (distances < self.cutoff)).astype(np.uint32)
        moments = complete_moments(Rows(rows.values, counts))
        if (constant := moments.failures.cause == Cause.CONSTANT).any():
            varied = complete_moments(rows).failures.ok
            culprit = moments.failures.culprit
            failures = failures.adding(Cause.ONLY_OUTLIERS_VARY, constant & varied, culprit)
        return replace(moments, failures=failures.merged(moments.failures))


def _spread(deviations: Floats) -> Floats:
    """(B, 1, k), from the deviations about the medians."""
    sizes = np.abs(deviations)
    spread = _MAD_TO_SD * np.median(sizes, axis=1, keepdims=True)
    if spread.all():
        return np.asarray(spread)
    return np.where(spread > 0, spread, _MEAN_DEVIATION_TO_SD * sizes.mean(axis=1, keepdims=True))


def _mad(values: Floats) -> Floats:
    return _spread(values - np.median(values, axis=1, keepdims=True))


def _scatter(values: Floats) -> Floats:
    centred = values - values.mean(axis=1, keepdims=True)
    return np.asarray(centred.mT @ centred)


def _correlations(values: Floats) -> Floats:
    return _scatter(values / values.std(axis=1, keepdims=True))


def _nearest(values: Floats, distances: Floats, count: int) -> Floats:
    chosen = np.argsort(distances, axis=1, kind="stable")[:, :count]
    return np.asarray(values[np.arange(len(values))[:, None], chosen])


def _shapes(z: Floats) -> Iterator[Floats]:
    """The six starts (B, p, p), each in any scale."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    members, size, count = z.shape
    ranks, norms = rankdata(z, axis=1), np.linalg.norm(z, axis=2)
    yield from map(_correlations, (np.tanh(z), ranks, ndtri((ranks - 1 / 3) / (size + 1 / 3))))
    directions = z / np.where(norms > 0, norms, np.inf)[:, :, None]
    yield directions.mT @ directions
    yield _scatter(_nearest(z, norms, -(-size // 2)))
    pairwise = np.tile(np.eye(count), (members, 1, 1))
    for at in range(1, count):
        own, others = z[:, :, at, None], z[:, :, :at]
        cells = (_mad(own + others) ** 2 - _mad(own - others) ** 2)[:, 0] / 4
        pairwise[:, at, :at] = pairwise[:, :at, at] = cells
    yield pairwise


def _first_distances(z: Floats) -> Iterator[Floats]:
    for shape in _shapes(z):
        vectors = np.linalg.eigh(np.nan_to_num(shape))[1]
        rotated = z @ vectors
        whitened = np.nan_to_num(rotated / _mad(rotated)) @ vectors.mT
        yield ((whitened - np.median(whitened, axis=1, keepdims=True)) ** 2).sum(axis=2)


def _concentrated(values: Floats, distances: Floats, core: int) -> tuple[Floats, Floats]:
    """The distances from the rows that the steps end with, and their log determinant."""
    found, least = distances.copy(), np.full(len(values), np.inf)
    pending = np.arange(len(values))
    while len(pending):
        chosen = _nearest(values, found[pending], core)
        cov = _scatter(chosen) / (core - 1)
        log_det, regular = _log_det(cov)
        cov[~regular] = np.eye(cov.shape[1])
        centred = values - chosen.mean(axis=1, keepdims=True)
        found[pending] = np.vecdot(centred @ np.linalg.inv(cov), centred)
        gains = regular & (log_det < least[pending] - _SMALLEST_GAIN)
        least[pending] = log_det
        pending, values = pending[gains], values if gains.all() else values[gains]
    return found, least


def _log_det(cov: Floats) -> tuple[Floats, Bools]:
    """Minus infinity if the rows lie on a plane."""
    variances = np.diagonal(cov, axis1=1, axis2=2).T
    sd = np.sqrt(np.where(variances > 1e-24, variances, np.nan))
    pivots = linalg.diagonal(linalg.cholesky(cov.T / sd / sd[:, None]))
    log_det = 2 * np.log(pivots * sd).sum(axis=0)
    regular = np.isfinite(log_det)
    return np.where(regular, log_det, -np.inf), regular
