"""The bivariate normal distribution on grids of thresholds, as its correlation moves."""

from functools import cache

import numpy as np

from pathmod.engine.linalg import Bools, Floats

_MODERATE = 0.8
# Gauss-Legendre nodes that suffice for a step of up to so many radians, with |r| moderate.
_NODES = ((1e-4, 1), (3e-3, 2), (0.02, 3), (0.06, 4), (0.12, 5), (0.25, 7), (np.inf, 10))


class Surface:
    """Problems that each have a grid of thresholds h (C, 1, problems) by k (1, C, problems)."""

    def __init__(self, h: Floats, k: Floats) -> None:
        self._h, self._k = h, k
        self._product, self._half_squares = h * k, (h * h + k * k) / 2
        self._excess, self._angle = np.zeros(self._product.shape), np.zeros(h.shape[2])

    def keep(self, kept: Bools) -> None:
        state = self._h, self._k, self._product, self._half_squares, self._excess, self._angle
        self._h, self._k, self._product, self._half_squares, self._excess, self._angle = (
            values.compress(kept, axis=-1) for values in state
        )

    def move_to(self, r: Floats, anew: Bools) -> tuple[Floats, Floats, Floats]:
        """The distribution function less its value at r = 0, and its two derivatives by r.

        It is integrated from the last r, and from 0 where ``anew``.
        """
        self._integrate_to(r, anew)
        rest = 1 - r * r
        exponent = _exponent(self._product, self._half_squares, r)
        density = np.exp(exponent)
        density /= 2 * np.pi * np.sqrt(rest)
        bend = exponent * (2 * r)
        bend += self._product
        bend += r
        bend *= density
        bend /= rest
        return self._excess, density, bend

    def _integrate_to(self, r: Floats, anew: Bools) -> None:
        angle, strong = np.arcsin(r), np.abs(r) > _MODERATE
        anew = (anew | (np.abs(self._angle) > np.arcsin(_MODERATE))) & ~strong
        step = np.where(strong | anew, 0.0, angle - self._angle)
        longest = np.abs(step).max()
        nodes = next(count for most, count in _NODES if longest <= most)
        self._excess += _by_plackett(self._product, self._half_squares, self._angle, step, nodes)
        if anew.any():
            grids = self._product[..., anew], self._half_squares[..., anew]
            self._excess[..., anew] = _by_plackett(*grids, 0.0, angle[anew], _NODES[-1][1])
        if strong.any():
            h, k = self._h[..., strong], self._k[..., strong]
            self._excess[..., strong] = _by_owen(h, k, r[strong])
        self._angle = angle


def _exponent(product: Floats, half_squares: Floats, r: Floats) -> Floats:
    exponent = product * r
    exponent -= half_squares
    exponent *= 1 / (1 - r * r)
    return exponent


def _by_plackett(
    product: Floats, half_squares: Floats, angle: Floats | float, step: Floats, nodes: int
) -> Floats:
    """What a step in arcsin(r) adds to the distribution function."""
    total = np.zeros(product.shape)
    for node, weight in zip(*_rule(nodes), strict=True):
        term = _exponent(product, half_squares, np.sin(angle + step * node))
        np.exp(term, out=term)
        term *= weight * step
        total += term
    return total


@cache
def _rule(count: int) -> tuple[Floats, Floats]:
    """Nodes between 0 and 1, and weights that include the density's 1 / 2π."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / (4 * np.pi)


def _by_owen(h: Floats, k: Floats, r: Floats) -> Floats:
    """The same excess by Owen's formula, which is slower but stays accurate as |r| nears 1."""
    from scipy.special import ndtr, owens_t

    h, k = np.where(h == 0, 1e-150, h), np.where(k == 0, 1e-150, k)
    root = np.sqrt(1 - r * r)
    wedges = owens_t(h, (k / h - r) / root) + owens_t(k, (h / k - r) / root)
    both = (ndtr(h) + ndtr(k)) / 2 - wedges - ((h < 0) != (k < 0)) / 2
    return np.asarray(both - ndtr(h) * ndtr(k))
