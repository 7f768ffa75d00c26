"""Moments of products of weighted sums, whose weights differ from member to member.

A member's means and spreads are folded into its weights. So all members read the same rows, and
nothing of the size (p, B, n) is made.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from math import prod

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.pool import Pool
from pathmod.engine.slabs import Slab, centre_and_scale, slabs
from pathmod.engine.stack import AllBut, Rows

_PIECE_CELLS = 1 << 15
_FEWEST_PRODUCTS = 32  # in a piece, for BLAS to reach its speed
_MOST_MONOMIALS = 2000


@dataclass(frozen=True, eq=False)
class _Basis:
    """What all members read: the columns with 0 in their gaps, a 1, and any marks of gaps."""

    centre: Floats
    scale: Floats
    gaps: bool

    def slabs(self, rows: Rows) -> Iterator[tuple[Slab, Floats]]:
        for slab in slabs(rows, self.centre, self.scale, self.gaps):
            yield slab, np.concatenate([slab.values, slab.absent]) if self.gaps else slab.values


def product_moments(
    rows: Rows, pool: Pool, factors: Sequence[Floats], shifts: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Means (m, B), covariances with the standardised columns (m, p, B), and with each other.

    Each of ``factors`` (m, p, B) weights the standardised columns. After the second, a row of
    zeros is no factor. ``shifts`` (factors, m, B) are added to them.
    """
    if quantified := pool.quantified:  # the rows are those of the coded variables
        coding, values = quantified.coding, np.nan_to_num(quantified.values)
        coded = Pool(quantified.mean, np.ones(values.shape), pool.variables)
        on_coded = [maps[:, coding.column] * values for maps in factors]
        mean, cross, among = product_moments(rows, coded, on_coded, shifts)
        return mean, coding.column_sums(cross * values, 1), among
    count, basis = len(pool.mean), _Basis(*centre_and_scale(rows.values), pool.fills_gaps)
    shift = (pool.mean - basis.centre[:, None]) / basis.scale[:, None]
    stretch = basis.scale[:, None] / pool.sd
    folded = []
    for number, maps in enumerate(factors):
        slopes = maps * stretch
        offsets = slopes * shift
        constant = -offsets.sum(axis=1, keepdims=True)
        if shifts is not None:
            constant += shifts[number][:, None]
        if number > 1:
            constant[~maps.any(axis=(1, 2))] = 1.0
        folded.append(np.concatenate([slopes, constant, offsets[:, : count * basis.gaps]], axis=1))
    cross, among = _sums(rows, basis, folded)
    sums, total = cross[:, count], rows.totals
    centring = cross[:, count + 1 :] - sums[:, None] if basis.gaps else -sums[:, None]
    mean = sums / total
    return (
        mean,
        (cross[:, :count] + centring * shift) * (stretch / (total - 1)),
        (among - sums * mean[:, None]) / (total - 1),
    )


def _sums(rows: Rows, basis: _Basis, factors: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Of the products times the basis (m, q, B), and times each other (m, m, B)."""
    if not isinstance(rows, AllBut):
        return _over_rows(rows, basis, factors)
    supports = tuple(
        tuple(tuple(_support(maps[None]).tolist()) for maps in product)
        for product in zip(*factors, strict=True)
    )
    if sum(prod(map(len, product)) for product in supports) > _MOST_MONOMIALS:
        return _over_rows(rows.spelled_out(), basis, factors)
    whole, omitted = (
        _over_monomials(rows.whole, basis, factors, supports),
        _over_rows(rows.omitted, basis, factors),
    )
    return whole[0] - omitted[0], whole[1] - omitted[1]


def _support(maps: Floats) -> Ints:
    """The variables that some member uses. Those that failed are NaN all over, and do not count."""
    used = np.flatnonzero((np.abs(maps) > 0).any(axis=(0, 2)))
    return used if len(used) else np.zeros(1, np.intp)


def _over_rows(rows: Rows, basis: _Basis, factors: Sequence[Floats]) -> tuple[Floats, Floats]:
    products, size, members = factors[0].shape
    supports = [_support(maps) for maps in factors]
    by_member = [
        np.ascontiguousarray(maps[:, used].transpose(2, 0, 1))
        for maps, used in zip(factors, supports, strict=True)
    ]
    cross, among = np.zeros((members, products, size)), np.zeros((members, products, products))
    for slab, variables in basis.slabs(rows):
        length, read = variables.shape[1], [variables[used] for used in supports]
        step = -(-max(_FEWEST_PRODUCTS, _PIECE_CELLS // length) // products)
        for start in range(0, members, step):
            some = slice(start, start + step)
            values, *others = (
                maps[some].reshape(-1, len(columns)) @ columns
                for maps, columns in zip(by_member, read, strict=True)
            )
            for other in others:
                values *= other
            stacked, weighted = (x.reshape(-1, products, length) for x in (values, others[0]))
            np.multiply(stacked, rows.take(some).weights(slab.span)[:, None], out=weighted)
            cross[some] += (others[0] @ variables.T).reshape(-1, products, size)
            among[some] += weighted @ stacked.swapaxes(1, 2)
    return cross.transpose(1, 2, 0), among.transpose(1, 2, 0)


_Supports = tuple[tuple[tuple[int, ...], ...], ...]  # by product and factor


def _expanded(factors: Iterator[Floats]) -> Floats:
    """All products of one row from each."""
    return reduce(lambda left, right: (left[:, None] * right).reshape(-1, left.shape[1]), factors)


def _monomial_sums(basis: _Basis, supports: _Supports, rows: Rows) -> Floats:
    """(M + q, M): of the monomials and the basis, times the monomials."""
    sums = np.zeros(())
    for slab, variables in basis.slabs(rows):
        monomials = [_expanded(variables[list(used)] for used in product) for product in supports]
        terms = np.concatenate([*monomials, variables])
        sums = sums + terms @ (terms[: -len(variables)] * slab.weights).T
    return sums


def _over_monomials(
    whole: Rows, basis: _Basis, factors: Sequence[Floats], supports: _Supports
) -> tuple[Floats, Floats]:
    """The same sums for members that hold every row once, at a cost that is free of n.

    Multiplied out, a product is a weighted sum of monomials, and their moments are found once.
    """
    key = "monomials", supports, basis.gaps
    sums = whole.remembered(partial(_monomial_sums, basis, supports), *key)
    weights = [
        _expanded(maps[at, list(used)] for maps, used in zip(factors, product, strict=True))
        for at, product in enumerate(supports)
    ]
    starts, joined = np.cumsum([0, *map(len, weights)])[:-1], np.concatenate(weights)
    cross, among = [], []
    for start, own in zip(starts, weights, strict=True):
        with_terms = sums[:, start : start + len(own)] @ own
        cross.append(with_terms[len(joined) :].copy())
        among.append(np.add.reduceat(with_terms[: len(joined)] * joined, starts))
    return np.array(cross), np.array(among)
