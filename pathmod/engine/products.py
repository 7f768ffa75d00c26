"""Moments of every member at once, as a matrix product of counts with column products."""

import numpy as np

from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Floats, Ints, set_diagonal
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Rows

# A variance this small beside the mean square is rounding error: the variable is constant.
CONSTANT = 1e-13

_SLAB_ROWS = 4096
_SLAB_CELLS = 1 << 21
_CACHE_CELLS = 1 << 14
_FEW_MEMBERS = 4
_PROBED_ROWS = 255


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """A typical value and a power of two near the spread, for each variable of (p, n).

    Sums of products are taken about these, so that a large offset costs no digits and
    extreme units do not overflow. Medians serve, because an outlier drags a mean away from
    the resamples that lack it.
    """
    probe = np.sort(values[:, :: -(-values.shape[1] // _PROBED_ROWS)], axis=1)
    present = probe.shape[1] - np.isnan(probe).sum(axis=1)
    variables = np.arange(len(values))
    centre = probe[variables, present // 2]
    half_range = probe[variables, present - 1] / 2 - probe[:, 0] / 2
    for variable in np.flatnonzero(~(half_range > 0)):  # the probe missed what varies
        column = values[variable]
        low, high = np.fmin.reduce(column), np.fmax.reduce(column)
        centre[variable] = np.fmin(high, np.fmax(low, centre[variable]))
        half_range[variable] = high / 2 - low / 2
    return centre, np.ldexp(0.5, np.frexp(half_range)[1])


def product_sums(rows: Rows, centre: Floats, scale: Floats, masks: bool = False) -> Floats:
    """Weighted sums of all products of the variables ``(x - centre) / scale`` and a final 1.

    The result is (q, q, B) with q = p + 1. With ``masks``, missing cells count as 0 and
    p more variables, 1 where a cell is present, stand before the final one.
    """
    count, length = rows.values.shape
    size = (2 * count if masks else count) + 1
    few = rows.members <= _FEW_MEMBERS
    left, right = _pairs(0 if few else size)
    sums = np.zeros((size, size, rows.members) if few else (len(left), rows.members))
    slab = np.ones((size, min(length, _SLAB_ROWS)))
    scratch = np.empty((min(len(left), max(size, _SLAB_CELLS // slab.shape[1])), slab.shape[1]))
    for start in range(0, length, _SLAB_ROWS):
        span = slice(start, start + _SLAB_ROWS)
        part = slab[:, : min(_SLAB_ROWS, length - start)]
        np.subtract(rows.values[:, span], centre[:, None], out=part[:count])
        part[:count] /= scale[:, None]
        if masks:
            absent = np.isnan(part[:count])
            part[:count][absent] = 0
            part[count:-1] = ~absent
        if rows.counts is None and rows.sampling is None:
            sums[:, :, 0] += part @ part.T
        elif few:
            for member, weights in enumerate(rows.weights(span)):
                sums[:, :, member] += (part * weights) @ part.T
        else:
            _add_products(sums, part, rows.weights(span), scratch)
    if few:
        return sums
    place = np.empty((size, size), np.intp)
    place[left, right] = place[right, left] = np.arange(len(left))
    return sums.take(place, axis=0)


def _add_products(sums: Floats, part: Floats, weights: Floats, scratch: Floats) -> None:
    """Add to ``sums``, in the order of ``_pairs``, a ``scratch`` full of products at a time."""
    scratch = scratch[:, : part.shape[1]]
    done = filled = 0
    for count, variable in enumerate(part, start=1):
        np.multiply(variable, part[:count], out=scratch[filled : filled + count])
        filled += count
        if count == len(part) or filled + count + 1 > len(scratch):
            sums[done : done + filled] += scratch[:filled] @ weights.T
            done, filled = done + filled, 0


def _pairs(size: int) -> tuple[Ints, Ints]:
    left, right = np.nonzero(np.tri(size, dtype=bool))
    return left, right


def moments_from_sums(
    products: Floats, centre: Floats, scale: Floats, rows: Rows | None = None
) -> Moments:
    """From the result of ``product_sums``, which is overwritten."""
    squares, sums, total = products[:-1, :-1], products[-1, :-1], products[-1, -1]
    with np.errstate(all="ignore"):
        mean = sums / total
        raw = squares.diagonal().T.copy()
        scatter = raw - sums * mean
        varies = scatter > CONSTANT * raw
        shrink = 1 / np.sqrt(np.where(varies, scatter, np.nan))
        step = max(1, _CACHE_CELLS // sums.size)
        for start in range(0, len(sums), step):
            some = slice(start, start + step)
            part = squares[some]
            part -= sums[some, None] * mean
            part *= shrink
            part *= shrink[some, None]
        set_diagonal(squares, 1.0)
        sd = scale[:, None] / (shrink * np.sqrt(total - 1))
        mean = centre[:, None] + scale[:, None] * mean
    failures = Failures.none(len(total)).adding(Cause.CONSTANT, ~varies)
    return Moments(squares, mean, sd, rows.sizes if rows else total, failures, rows)


def complete_moments(rows: Rows) -> Moments:
    """The moments of rows without gaps."""
    with np.errstate(all="ignore"):
        centre, scale = centre_and_scale(rows.values)
        sums = product_sums(rows, centre, scale)
    return moments_from_sums(sums, centre, scale, rows)


def mean_filled_moments(rows: Rows) -> Moments:
    """The moments after each member has filled the gaps with its own column means."""
    count = len(rows.values)
    with np.errstate(all="ignore"):
        centre, scale = centre_and_scale(rows.values)
        sums = product_sums(rows, centre, scale, masks=True)
        values, present = slice(count), slice(count, -1)
        total = sums[-1, -1]
        mean = sums[-1, values] / sums[-1, present]
        # Variable i summed over the rows that lack j, times the mean that fills j.
        filled = (sums[values, -1][:, None] - sums[values, present]) * mean
        both_absent = total - sums[-1, present] - sums[present, -1][:, None]
        both_absent += sums[present, present]
        squares = sums[values, values] + filled + filled.swapaxes(0, 1)
        squares += both_absent * mean * mean[:, None]
    return moments_from_sums(bordered(squares, mean * total, total), centre, scale, rows)


def bordered(squares: Floats, sums: Floats, total: Floats) -> Floats:
    """The three parts in the form that ``product_sums`` returns."""
    products = np.empty((len(sums) + 1, len(sums) + 1, len(total)))
    products[:-1, :-1], products[-1, -1] = squares, total
    products[-1, :-1] = products[:-1, -1] = sums
    return products
