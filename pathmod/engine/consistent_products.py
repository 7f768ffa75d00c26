"""Products of constructs, corrected for attenuation (Dijkstra and Schermelleh-Engel 2014).

A score h with error variance v stands in for its construct's k-th power by the polynomial
sum_j c(k, j) (-v)^j h^(k - 2j), over the k-th power of its reliability's root. A model holds all
lower terms of its products, so every mean that this calls for is that of two of its terms.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import comb, prod

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import with_correlations
from pathmod.engine.failures import Cause
from pathmod.engine.linalg import Floats
from pathmod.engine.stack import to_divisor_n

Term = tuple[int, ...]  # its factors; none for the constant 1
# A coefficient, the blocks whose error variances multiply it, and two terms.
Summand = tuple[int, list[int], tuple[int, int]]


def with_corrected_products(estimates: Estimates) -> Estimates:
    """``estimates`` are consistent but for their products, which are those of the scores."""
    layout, spread = estimates.layout, estimates.units
    terms = (*(x.factors or (at,) for at, x in enumerate(layout.blocks)), ())
    products, errors = np.flatnonzero(~layout.measured), 1 - estimates.reliabilities
    means = np.zeros((len(terms), estimates.size))
    means[-1], means[layout.owner[layout.lone]] = 1.0, estimates.stack.mean[layout.lone]
    means[:-1][layout.measured & ~layout.dummies] = 0.0
    means[products] *= to_divisor_n(estimates.stack)
    raw = means * means[:, None]
    raw[:-1, :-1] += estimates.score_corr * spread * spread[:, None]

    moments = np.zeros((len(products), *means.shape))
    for own, block in zip(moments, products.tolist(), strict=True):
        for found, summands in zip(own, _expansions(terms, block), strict=True):
            for count, blocks, pair in summands:
                found += raw[pair] * (count * errors[blocks].prod(axis=0) if blocks else count)
    roots = np.sqrt([estimates.reliabilities[list(term)].prod(axis=0) for term in terms])
    moments /= roots * roots[products, None]
    means[products] = moments[:, -1]
    cov = moments[:, :-1] - means[:-1] * means[products, None]

    spread = spread.copy()
    spread[products] = np.sqrt(linalg.diagonal(cov[:, products]))
    corr = estimates.construct_corr.copy()
    corr[products] = cov / spread / spread[products, None]
    corr[:, products] = linalg.transpose(corr[products])
    linalg.set_diagonal(corr, 1.0)
    cross = estimates.cross_loadings.copy()
    for block in products.tolist():
        cross[:, block] = _with_indicators(estimates, terms, block, means * roots)
    cross[:, products] /= spread[products] * roots[products]
    cross[~layout.measured[layout.owner]] = corr[products]
    corrected = replace(
        estimates,
        cross_loadings=cross,
        corrected_terms=np.array([means[:-1], spread]),
        failures=estimates.failures.adding(Cause.NO_TERM_VARIANCE, ~(spread > 0)),
    )
    return with_correlations(corrected, corr)


def _with_indicators(
    estimates: Estimates, terms: tuple[Term, ...], block: int, means: Floats
) -> Floats:
    """(p, B): covariances with a product of scores, less the errors that both share."""
    layout, numbers = estimates.layout, {tuple(sorted(x)): at for at, x in enumerate(terms)}
    cov = estimates.cross_loadings[:, block] * estimates.units[block]
    for factor in terms[block]:
        own, rest = layout.blocks[factor].slots, list(terms[block])
        rest.remove(factor)
        true_part = estimates.loadings[own] * np.sqrt(estimates.reliabilities[factor])
        cov[own] -= (estimates.score_loadings[own] - true_part) * means[
            numbers[tuple(sorted(rest))]
        ]
    return np.asarray(cov)


@lru_cache(maxsize=256)
def _expansions(terms: tuple[Term, ...], block: int) -> list[list[Summand]]:
    """For each term: the mean of its product with that of ``block``."""
    pairs = {
        tuple(sorted(terms[first] + terms[second])): (first, second)
        for first in range(len(terms))
        for second in range(first + 1)
    }
    return [list(_summands(Counter(terms[block] + other), pairs)) for other in terms]


def _summands(powers: Counter[int], pairs: dict[Term, tuple[int, int]]) -> Iterator[Summand]:
    for removed in product(*(range(power // 2 + 1) for power in powers.values())):
        halves = Counter(dict(zip(powers, removed, strict=True)))
        ways = (comb(powers[x], 2 * j) * prod(range(1, 2 * j, 2)) for x, j in halves.items())
        left = tuple(sorted((powers - halves - halves).elements()))
        yield (-1) ** sum(removed) * prod(ways), list(halves.elements()), pairs[left]
