"""Polychoric and polyserial correlations by two-step maximum likelihood, all pairs at once.

Thresholds come from each item's margins. Each correlation then maximises its pair's
likelihood, over the rows that have both variables.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pathmod.data.bivariate import Surface
from pathmod.data.incomplete import pairwise_moments, without_correlation
from pathmod.engine import linalg, products
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Rows

MOST_CATEGORIES = 12
LARGEST = 0.9999  # the likelihood of a table with an empty corner rises all the way to 1

FAR = 8.5  # stands for an infinite threshold
_PASSES = 60
# An observed cell this unlikely feels the integral's last digits, so they must not depend on the
# steps that the search has taken.
_DELICATE = 1e-6
_TOLERANCE = 1e-9
_PIECE_CELLS = 1 << 15

# For those of the last call's problems that are kept: the log-likelihood's slope and curvature.
Derivatives = Callable[[Bools, Floats], tuple[Floats, Floats]]


def categories(column: Floats) -> Floats:
    return np.unique(column[column == column])


def footprint(values: Floats, ordinal: Bools) -> tuple[int, float]:
    """Working memory of a member: in p by p matrices, and in bytes per row."""
    most = max((len(categories(column)) for column in values[ordinal]), default=1)
    return 14 + 3 * most * most, 8.0 * (2 + 2 * len(values) * (not ordinal.all()))


def codes_of(values: Floats) -> Ints:
    """Category numbers (p, n); -1 where missing."""
    return np.array([np.where(x == x, np.searchsorted(categories(x), x), -1) for x in values])


def _cuts(margins: Floats) -> Floats:
    """(p, C, B) weights per category to (p, C + 1, B) thresholds, the infinite ends included."""
    from scipy.special import ndtri

    running = np.cumsum(margins, axis=1)
    shares = np.concatenate([0 * running[:, :1], running], axis=1) / running[:, -1:]
    return np.asarray(np.clip(ndtri(shares), -FAR, FAR))


def category_sums(rows: Rows, codes: Ints) -> tuple[Floats, Floats]:
    """All cross tables (p, C, p, C, B), and the thresholds."""
    count, most = len(codes), codes.max() + 1
    dummies = (codes[:, None] == np.arange(most)[:, None]).reshape(count * most, -1)
    size = len(dummies)
    sums = products.product_sums(replace(rows, values=dummies), np.zeros(size), np.ones(size))
    tables = sums[:-1, :-1].reshape(count, most, count, most, -1)
    return tables, _cuts(sums[-1, :-1].reshape(count, most, -1))


def thresholds(rows: Rows) -> Floats:
    """(p, C - 1, B); NaN past an item's last category."""
    inner = category_sums(rows, codes_of(rows.values))[1][:, 1:-1]
    return np.where(np.abs(inner) < FAR, inner, np.nan)


def peakless(rows: Rows) -> Bools:
    """(p, p): two items whose likelihood rises all the way to 1 or -1.

    That is so if no two rows are ordered alike by both items, or none in opposite ways. The
    search may stop short of the bound, where the likelihood has become flat.
    """
    tables = category_sums(rows, codes_of(rows.values))[0][..., 0] > 0
    found = np.zeros((len(tables), len(tables)), bool)
    for held in (tables, tables[..., ::-1]):
        lower = np.logical_or.accumulate(np.logical_or.accumulate(held, axis=1), axis=3)
        found |= ~(held[:, 1:, :, 1:] & lower[:, :-1, :, :-1]).any(axis=(1, 3))
    return found


def moments(rows: Rows, ordinal: Bools, by_n: bool = False) -> Moments:
    """Pearson's moments, with the correlations of ``ordinal`` columns replaced.

    ``by_n`` standardises the numbers in a polyserial correlation with the divisor n.
    """
    gaps = np.isnan(rows.values).any()
    pearson = pairwise_moments(rows) if gaps else products.complete_moments(rows)
    corr = pearson.corr.copy()
    items, others = np.flatnonzero(ordinal), np.flatnonzero(~ordinal)
    codes = codes_of(rows.values[items])
    with np.errstate(all="ignore"):
        tables, cuts = category_sums(rows, codes)
        first, second = np.triu_indices(len(items), 1)
        pairs = items[first], items[second]
        corr[pairs] = corr[pairs[::-1]] = _polychoric(
            tables[first, :, second], cuts[first], cuts[second], corr[pairs]
        )
        for other in others:
            sd = pearson.sd[other] * (np.sqrt(1 - 1 / pearson.n) if by_n else 1.0)
            standard = (rows.values[other] - pearson.mean[other, :, None]) / sd[:, None]
            corr[items, other] = corr[other, items] = _polyserial(
                standard, codes, cuts, rows.weights(), corr[items, other]
            )
    failures = without_correlation(pearson.failures, np.isnan(corr))
    return replace(pearson, corr=corr, failures=failures, rows=None)


def _maximise(prepared: Callable[[Ints], Derivatives], start: Floats, cells: int) -> Floats:
    """Newton's method inside a shrinking bracket, which takes over when a step leaves it."""
    result = np.clip(start.ravel(), -0.95, 0.95)
    step = max(1, _PIECE_CELLS // cells)
    for first in range(0, len(result), step):
        active = first + np.flatnonzero(np.isfinite(result[first : first + step]))
        low, high = np.full(len(active), -LARGEST), np.full(len(active), LARGEST)
        derivatives, moving = prepared(active), np.ones(len(active), bool)
        for _ in range(_PASSES):
            if not len(active):
                break
            now = result[active]
            slope, curvature = derivatives(moving, now)
            # A slope that underflows to 0 far out has not peaked: the likelihood still rises.
            rising = np.where(slope == 0, now > 0, slope > 0)
            low, high = np.where(rising, now, low), np.where(rising, high, now)
            newton = now - slope / curvature
            inside = (curvature < 0) & (newton >= low) & (newton <= high)
            result[active] = np.where(inside, newton, (low + high) / 2)
            # After a Newton step the error is about the square of that step.
            moving = np.abs(result[active] - now) > np.where(inside, 1e-6, _TOLERANCE)
            active, low, high = active[moving], low[moving], high[moving]
    return result.reshape(start.shape)


def _cells(corners: Floats) -> Floats:
    """Rectangles from a function of the inner thresholds that is 0 at the infinite ones."""
    size = len(corners)
    strips = np.empty((size, size + 1, corners.shape[2]))
    strips[:, 0], strips[:, -1] = corners[:, 0], -corners[:, -1]
    np.subtract(corners[:, 1:], corners[:, :-1], out=strips[:, 1:-1])
    cells = np.empty((size + 1, *strips.shape[1:]))
    cells[0], cells[-1] = strips[0], -strips[-1]
    np.subtract(strips[1:], strips[:-1], out=cells[1:-1])
    return cells


def cell_chances(row_cuts: Floats, column_cuts: Floats, r: Floats) -> tuple[Floats, Floats]:
    """From thresholds (C + 1, k): the probabilities (C, C, k), and their derivatives by r."""
    from scipy.special import ndtr

    surface = Surface(row_cuts[1:-1, None], column_cuts[None, 1:-1])
    excess, slope, _ = surface.move_to(r, np.ones(len(r), bool))
    rows, columns = (np.diff(ndtr(x), axis=0) for x in (row_cuts, column_cuts))
    return _cells(excess) + rows[:, None] * columns, _cells(slope)


def _polychoric(tables: Floats, row_cuts: Floats, column_cuts: Floats, start: Floats) -> Floats:
    """``tables`` (pairs, C, C, B) and thresholds (pairs, C + 1, B) give (pairs, B)."""
    from scipy.special import ndtr

    most = tables.shape[1]
    tables = tables.transpose(1, 2, 0, 3).reshape(most, most, -1)
    row_cuts, column_cuts = (
        linalg.transpose(x).reshape(most + 1, -1) for x in (row_cuts, column_cuts)
    )
    row_shares, column_shares = (np.diff(ndtr(x), axis=0) for x in (row_cuts, column_cuts))

    def prepared(piece: Ints) -> Derivatives:
        counts, delicate = tables.take(piece, axis=2), np.zeros(len(piece), bool)
        unrelated = row_shares[:, None, piece] * column_shares[:, piece]
        surface = Surface(row_cuts[1:-1, None, piece], column_cuts[None, 1:-1, piece])

        def derivatives(kept: Bools, r: Floats) -> tuple[Floats, Floats]:
            nonlocal counts, unrelated, delicate
            if not kept.all():
                counts, unrelated = counts.compress(kept, 2), unrelated.compress(kept, 2)
                surface.keep(kept)
            chance, slope, bend = map(_cells, surface.move_to(r, delicate[kept]))
            chance += unrelated
            delicate = np.asarray(((chance < _DELICATE) & (counts > 0)).any(axis=(0, 1)))
            return _log_derivatives(counts, chance, slope, bend, r)

        return derivatives

    return _maximise(prepared, start, most * most)


def _polyserial(
    standard: Floats, codes: Ints, cuts: Floats, weights: Floats, start: Floats
) -> Floats:
    """One standardised variable (B, n) with every item (p, n) gives (p, B)."""
    from scipy.special import ndtr

    present, standard = standard == standard, np.nan_to_num(standard)

    def derivatives(which: Ints, r: Floats) -> tuple[Floats, Floats]:
        item, member = np.divmod(which, len(weights))
        code, z = codes[item].T, standard[member].T
        ends = np.array([cuts[item, code + side, member] for side in (0, 1)])
        root = np.sqrt(1 - r * r)
        u = np.where(np.abs(ends) < FAR, (ends - r * z) / root, ends * 4)
        du = (r * ends - z) / root**3
        ddu = (ends + 3 * r * du * root) / root**3
        density = np.exp(-u * u / 2) / np.sqrt(2 * np.pi)
        side = np.where(u[0] > 0, -1.0, 1.0)  # the nearer tail keeps its digits
        chance = side * (ndtr(side * u[1]) - ndtr(side * u[0]))
        slope, bend = (x[1] - x[0] for x in (density * du, density * (ddu - u * du * du)))
        counts = (weights * present)[member].T * (code >= 0)
        return _log_derivatives(counts, chance, slope, bend, r, floor=1e-300)

    def prepared(piece: Ints) -> Derivatives:
        def of_kept(kept: Bools, r: Floats) -> tuple[Floats, Floats]:
            nonlocal piece
            piece = piece[kept]
            return derivatives(piece, r)

        return of_kept

    return _maximise(prepared, start, codes.shape[1])


def _log_derivatives(
    counts: Floats, chance: Floats, slope: Floats, bend: Floats, r: Floats, floor: float = 1e-15
) -> tuple[Floats, Floats]:
    """Derivatives of the sum of ``counts * log(chance)``, over all axes but the last."""
    counts, chance, slope, bend = (x.reshape(-1, len(r)) for x in (counts, chance, slope, bend))
    lost = chance < floor
    np.copyto(chance, np.inf, where=lost)
    shares = counts / chance
    first = linalg.dot(shares, slope)
    second = linalg.dot(shares, bend - slope * slope / chance)
    # An observed cell that has become impossible means that r has gone too far.
    too_far = (lost & (counts > 0)).any(axis=0)
    return np.where(too_far, -r, first), np.where(too_far, 1.0, second)
