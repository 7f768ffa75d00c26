"""Sums over rows with gaps. Gaps are few, so each column's own take one small matrix product."""

from functools import partial

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.products import moments_from_sums, product_sums
from pathmod.engine.slabs import are_few, centre_and_scale, slabs
from pathmod.engine.stack import Rows


def gap_sums(rows: Rows, centre: Floats, scale: Floats, powers: int) -> Floats:
    """(powers, p, p, B): the cell [k, j, i] sums the k-th power of i over the rows that lack j.

    The variables are ``(x - centre) / scale``, and count only where they are present. But
    power 0 counts the rows that lack both.
    """
    columns = np.arange(len(centre))
    sums = partial(_sums_by_column, centre, scale, powers, columns, lacking=True)
    return rows.summed(sums, "gaps", powers)


def shared_sums(rows: Rows, centre: Floats, scale: Floats, columns: Ints) -> Floats:
    """(3, columns, p, B): the count, sum and sum of squares of i over the rows that have j too."""
    return _sums_by_column(centre, scale, 3, columns, rows.spelled_out(), lacking=False)


def _sums_by_column(
    centre: Floats, scale: Floats, powers: int, columns: Ints, rows: Rows, lacking: bool
) -> Floats:
    sums = np.zeros((len(columns), powers * len(centre), rows.members))
    for slab in slabs(rows, centre, scale, gaps=True):
        marks, values = slab.absent if lacking else ~slab.absent, slab.values[:-1]
        terms = np.concatenate([marks, values, values * values][:powers])
        if are_few(rows):
            for member, weights in enumerate(slab.weights):
                sums[:, :, member] += (marks[columns] * weights) @ terms.T
            continue
        by_row = np.ascontiguousarray(slab.weights_in(bool(slab.exact.all())).T)
        terms = np.ascontiguousarray(terms.T, by_row.dtype)
        for total, marked in zip(sums, marks[columns], strict=True):
            if len(at := marked.nonzero()[0]):
                total += terms[at].T @ by_row[at]
    return sums.reshape(len(columns), powers, len(centre), -1).swapaxes(0, 1)


def mean_filled_moments(rows: Rows) -> Moments:
    """The moments after each member has filled the gaps with its own column means."""
    with np.errstate(all="ignore"):
        centre, scale = centre_and_scale(rows.values)
        sums = product_sums(rows, centre, scale, gaps=True)
        fill_with_means(sums, *gap_sums(rows, centre, scale, powers=2))
    return moments_from_sums(sums, centre, scale, rows)


def fill_with_means(sums: Floats, both_absent: Floats, beside_gaps: Floats) -> None:
    """Add to ``product_sums`` what the means add, in place. ``gap_sums`` gives the other two."""
    total, gaps = sums[-1, -1], both_absent.diagonal().T
    mean = sums[-1, :-1] / (total - gaps)
    half = mean / 2
    for column in np.flatnonzero(gaps.any(axis=1)):
        added = both_absent[column] * half
        added += beside_gaps[column]
        added *= mean[column]
        sums[column, :-1] += added
        sums[:-1, column] += added
    sums[-1, :-1] = sums[:-1, -1] = mean * total
