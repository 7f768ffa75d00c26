"""The constructs of a population with products. Each is a polynomial in normal disturbances."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.errors import ModelError, listing
from pathmod.model.model import Model
from pathmod.model.ordering import causal_groups
from pathmod.simulation.statements import Product, Statements

# The coefficient of each product of disturbances, which are named by their constructs' numbers.
Polynomial = dict[tuple[int, ...], float]
_MOST_MONOMIALS, _HIGHEST_DEGREE = 400, 6


@dataclass(frozen=True, eq=False)
class Equations:
    """Constructs of mean 0 and variance 1. A product enters less its mean."""

    order: tuple[int, ...]  # causes first
    paths: Floats
    products: tuple[Product, ...]
    means: tuple[float, ...]  # of the products
    disturbances: Floats  # (G, G): covariances
    corr: Floats  # (G, G): of the constructs

    @classmethod
    def of(cls, given: Statements, model: Model) -> "Equations":
        """A disturbance's variance is negative where the paths leave it none."""
        order, cov = _causal_order(given, model), given.covariances.copy()
        expected = _expectation(cov)  # it reads a variance only after that has been set
        constructs, means = dict[int, Polynomial](), dict[Product, float]()
        for at in order:
            parts = [(given.paths[x, at], constructs[x]) for x in constructs if given.paths[x, at]]
            for product in (x for x in given.products if x.target == at):
                term = reduce(_times, (constructs[factor] for factor in product.factors))
                if len(term) > _MOST_MONOMIALS or max(map(len, term)) > _HIGHEST_DEGREE:
                    raise ModelError(
                        f"The products that lead to {model.latent[at]!r} are nested too deeply for "
                        "a population. Remove one."
                    )
                means[product] = expected(term)
                parts += [(product.value, term), (-product.value * means[product], {(): 1.0})]
            systematic = _sum(parts)
            own: Polynomial = {(at,): 1.0}
            cov[at, at] = 1 - expected(_times(systematic, _sum([(1, systematic), (2, own)])))
            constructs[at] = _sum([(1, systematic), (1, own)])
        corr = np.eye(len(cov))
        for first, second in combinations(range(len(cov)), 2):
            both = _times(constructs[first], constructs[second])
            corr[first, second] = corr[second, first] = expected(both)
        products = tuple(given.products)
        return cls(order, given.paths, products, tuple(means[x] for x in products), cov, corr)

    def constructs(self, disturbances: Floats) -> Floats:
        """(rows, G) from the same shape."""
        values = disturbances.copy()
        for at in self.order:
            values[:, at] += values @ self.paths[:, at]
            for product, mean in zip(self.products, self.means, strict=True):
                if product.target == at:
                    term = values[:, list(product.factors)].prod(axis=1)
                    values[:, at] += product.value * (term - mean)
        return values


def _causal_order(given: Statements, model: Model) -> tuple[int, ...]:
    leads = given.paths != 0
    for product in given.products:
        leads[list(product.factors), product.target] = True
    names = model.latent
    groups = causal_groups(
        {x: [names[at] for at in np.flatnonzero(row)] for x, row in zip(names, leads, strict=True)}
    )
    for loop in (group for group in groups if len(group) > 1):
        raise ModelError(
            f"A population with a product cannot have the feedback loop through {listing(loop)}."
        )
    return tuple(names.index(name) for (name,) in groups)


def _sum(parts: Iterable[tuple[float, Polynomial]]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for weight, polynomial in parts:
        for monomial, coefficient in polynomial.items():
            total[monomial] += weight * coefficient
    return total


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    return _sum(
        (weight, {tuple(sorted(left + right)): x for right, x in second.items()})
        for left, weight in first.items()
    )


def _expectation(cov: Floats) -> Callable[[Polynomial], float]:
    @cache
    def moment(monomial: tuple[int, ...]) -> float:
        """Isserlis's theorem: the sum over all ways to pair the factors."""
        if not monomial or len(monomial) % 2:
            return float(not monomial)
        first, *rest = monomial
        return sum(
            cov[first, other] * moment((*rest[:at], *rest[at + 1 :]))
            for at, other in enumerate(rest)
            if cov[first, other]
        )

    return lambda polynomial: float(sum(x * moment(monomial) for monomial, x in polynomial.items()))
