"""Scores and products as further variables of a stack of moments."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.failures import Cause
from pathmod.engine.interactions import product_moments
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.pool import Derivation, Pool


def with_scores(moments: Moments, pool: Pool, maps: Floats) -> tuple[Moments, Pool]:
    """Add the weighted sums ``maps`` (m, q, B) of the pool. The correlations are enough."""
    cross = linalg.matmul(maps, moments.corr)
    among = linalg.matmul(cross, linalg.transpose(maps))
    mean = np.zeros((len(maps), maps.shape[2]))
    return _extended(moments, pool, [maps], None, mean, cross, among)


def with_products(
    moments: Moments,
    pool: Pool,
    factors: Sequence[Floats],
    residualised: Sequence[tuple[slice, Ints]] = (),
    shifts: Floats | None = None,
) -> tuple[Moments, Pool]:
    """Add the products of several sets of weighted sums (m, q, B), which takes the rows.

    Each pair in ``residualised`` names products, and the pool variables to regress out of them.
    """
    assert moments.rows is not None
    count, on_columns = len(pool.mean), factors
    if pool.has_scores:
        scores = pool.derivations[0].left / pool.derivations[0].sd[:, None]
        on_columns = [x[:, :count] + linalg.matmul(x[:, count:], scores) for x in factors]
    mean, cross, among = product_moments(moments.rows, pool, on_columns, shifts)
    if pool.has_scores:
        cross = np.concatenate([cross, linalg.matmul(cross, linalg.transpose(scores))], axis=1)
    if not residualised:
        return _extended(moments, pool, factors, None, mean, cross, among, shifts)

    slopes = np.zeros(cross.shape)
    for which, on in residualised:
        with_predictors = linalg.transpose(cross[which, on])
        solved = linalg.solve(linalg.submatrix(moments.corr, on, on), with_predictors)
        slopes[which, on] = linalg.transpose(solved)
    residual_cross = cross - linalg.matmul(slopes, moments.corr)
    among = among - linalg.matmul(slopes, linalg.transpose(cross))
    among -= linalg.matmul(residual_cross, linalg.transpose(slopes))
    for which, on in residualised:  # else rounding error would get a standard error and a p-value
        residual_cross[which, on] = 0.0
    return _extended(moments, pool, factors, slopes, mean, residual_cross, among)


def with_indicator_products(
    moments: Moments, pool: Pool, terms: Sequence[Sequence[Ints]], orthogonal: bool
) -> tuple[Moments, Pool]:
    """For each term's two sets of pool variables, add all products of one from each."""
    left: list[int] = []
    right: list[int] = []
    residualised = []
    for first, second in terms:
        products = slice(len(left), len(left) + len(first) * len(second))
        left.extend(np.repeat(first, len(second)))
        right.extend(np.tile(second, len(first)))
        if orthogonal:
            residualised.append((products, np.union1d(first, second)))
    picks = np.broadcast_to(linalg.identity(len(moments.corr)), moments.corr.shape)
    return with_products(moments, pool, [picks[left], picks[right]], residualised)


def _extended(
    moments: Moments,
    pool: Pool,
    factors: Sequence[Floats],
    removed: Floats | None,
    mean: Floats,
    cross: Floats,
    among: Floats,
    shifts: Floats | None = None,
) -> tuple[Moments, Pool]:
    """``cross`` (m, q, B) and ``among`` (m, m, B) are the new variables' covariances."""
    variance = linalg.diagonal(among)
    constant = ~(variance > linalg.SINGULAR)
    sd = np.sqrt(np.where(constant, np.nan, variance))
    cross, among = cross / sd[:, None], among / sd / sd[:, None]
    linalg.set_diagonal(among, 1.0)
    upper = np.concatenate([moments.corr, linalg.transpose(cross)], axis=1)
    culprit = len(moments.corr) + constant.argmax(axis=0)
    moments = replace(
        moments,
        corr=np.concatenate([upper, np.concatenate([cross, among], axis=1)]),
        mean=np.concatenate([moments.mean, mean]),
        sd=np.concatenate([moments.sd, sd]),
        failures=moments.failures.adding(Cause.CONSTANT, constant, culprit),
    )
    right = factors[1] if len(factors) > 1 else None
    derivation = Derivation(factors[0], right, removed, mean, sd, tuple(factors[2:]), shifts)
    return moments, replace(pool, derivations=(*pool.derivations, derivation))
