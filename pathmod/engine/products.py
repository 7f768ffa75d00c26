"""Moments of every member at once, as a matrix product of counts with column products."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Floats, Ints, set_diagonal
from pathmod.engine.moments import Moments
from pathmod.engine.slabs import Slab, are_few, centre_and_scale, slabs
from pathmod.engine.stack import Rows

# A variance this small beside the mean square is rounding error: the variable is constant.
CONSTANT = 1e-13

_SCRATCH_CELLS = 1 << 21
_CACHE_CELLS = 1 << 14
# With so many products and so few members, forming the products costs more than adding them up.
_WIDE, _FEW_BESIDE_WIDE = 1 << 24, 40


def product_sums(rows: Rows, centre: Floats, scale: Floats, gaps: bool = False) -> Floats:
    """Weighted sums of all products of the variables ``(x - centre) / scale`` and a final 1.

    The result is (p + 1, p + 1, B). With ``gaps``, missing cells count as 0.
    """
    return rows.summed(partial(_product_sums, centre, scale, gaps), "products", gaps)


def _product_sums(centre: Floats, scale: Floats, gaps: bool, rows: Rows) -> Floats:
    size = len(centre) + 1
    found = map(_slab_sums, slabs(rows, centre, scale, gaps))
    sums = next(found, None)
    if sums is None:
        return np.zeros((size, size, rows.members))
    for more in found:
        sums += more
    return sums


def _slab_sums(slab: Slab) -> Floats:
    rows, values, size = slab.rows, slab.values, len(slab.values)
    if rows.counts is None and rows.sampling is None:
        return (values @ values.T)[:, :, None]
    sums = np.empty((size, size, rows.members))
    if are_few(rows):
        for member, weights in enumerate(slab.weights):
            sums[:, :, member] = (values * weights) @ values.T
    elif rows.members <= _FEW_BESIDE_WIDE and size * values.size > _WIDE and slab.exact.all():
        by_row = np.ascontiguousarray(values.T, np.float32)
        found = np.empty((rows.members, size, size), np.float32)
        for own, counts in zip(found, slab.counts.astype(np.intp), strict=True):
            drawn = by_row.repeat(counts, axis=0)
            np.matmul(drawn.T, drawn, out=own)
        sums[:] = found.transpose(1, 2, 0)
    else:
        for variable, others, cells in _lower_triangle(slab):
            sums[variable, others] = sums[others, variable] = cells
    return sums


def _lower_triangle(slab: Slab) -> Iterator[tuple[int, Ints | slice, NDArray[Any]]]:
    """Each pair once: a variable, some others, and their sums (others, B) over the slab."""
    exact, values = slab.exact, slab.values
    order, split = np.argsort(~exact, kind="stable"), int(exact.sum())
    in_order = split in (0, len(exact))
    for single, variables in ((True, range(split)), (False, range(split, len(exact)))):
        if not variables:
            continue
        weights = slab.weights_in(single)
        for at, found in _products(values[order].astype(weights.dtype), variables, weights):
            yield order[at], slice(at + 1) if in_order else order[: at + 1], found


def _products(
    values: NDArray[Any], variables: range, weights: NDArray[Any]
) -> Iterator[tuple[int, NDArray[Any]]]:
    """For each of the variables, the sums of its products with itself and those before it."""
    (size, length), held, filled = values.shape, [], 0
    room = min(size * (size + 1) // 2, max(size, _SCRATCH_CELLS // length))
    scratch = np.empty((room, length), values.dtype)
    # Where member b holds row b alone, as in what a jackknife omits, there is nothing to add up.
    alone = len(weights) == length == np.count_nonzero(weights.diagonal()) == (weights != 0).sum()
    for variable in variables:
        own = slice(filled, filled := filled + variable + 1)
        np.multiply(values[variable], values[: variable + 1], out=scratch[own])
        held.append((variable, own))
        if variable == variables[-1] or filled + variable + 2 > room:
            sums = scratch[:filled] * weights.diagonal() if alone else scratch[:filled] @ weights.T
            yield from ((which, sums[cells]) for which, cells in held)
            held, filled = [], 0


def moments_from_sums(
    products: Floats, centre: Floats, scale: Floats, rows: Rows | None = None
) -> Moments:
    """From the result of ``product_sums``."""
    squares, sums, total = products[:-1, :-1], products[-1, :-1], products[-1, -1]
    with np.errstate(all="ignore"):
        mean = sums / total
        raw = squares.diagonal().T.copy()
        scatter = raw - sums * mean
        varies = scatter > CONSTANT * raw
        shrink = 1 / np.sqrt(np.where(varies, scatter, np.nan))
        corr, step = np.empty(squares.shape), max(1, _CACHE_CELLS // sums.size)
        for start in range(0, len(sums), step):
            some, left = slice(start, start + step), slice(start + step)
            part = np.multiply(sums[some, None], mean[left], out=corr[some, left])
            np.subtract(squares[some, left], part, out=part)
            part *= shrink[left]
            part *= shrink[some, None]
            corr[:start, some] = part[:, :start].swapaxes(0, 1)
        set_diagonal(corr, 1.0)
        sd = scale[:, None] / (shrink * np.sqrt(total - 1))
        mean = centre[:, None] + scale[:, None] * mean
    failures = Failures.none(len(total)).adding(Cause.CONSTANT, ~varies)
    sizes = total.copy() if rows is None or rows.sampling is None else rows.sizes
    return Moments(corr, mean, sd, sizes, failures, rows)


def complete_moments(rows: Rows) -> Moments:
    """The moments of rows without gaps."""
    with np.errstate(all="ignore"):
        centre, scale = centre_and_scale(rows.values)
        sums = product_sums(rows, centre, scale)
    return moments_from_sums(sums, centre, scale, rows)
