"""What WLSMV fits and weights by: thresholds, mixed covariances, and their influence values.

Muthén (1984). A statistic's influence value is a row's share in its sampling error, so Γ is the
mean product of those values.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pathmod.data import polychoric
from pathmod.data.polychoric import FAR
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Rows
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.matrices import cell_numbers, cells, outer, solve

_ROWS_AT_ONCE = 2048
# At its bound a correlation's likelihood is flat, so its influence is taken a little inside.
_AT_BOUND, _INSIDE = 0.999, 0.99
# The variance of a balanced dummy has no sampling error, and must not get an infinite weight.
_LEAST_OF_A_VARIANCE = 0.01


def _density(x: Floats) -> Floats:
    return np.asarray(np.exp(-x * x / 2) / np.sqrt(2 * np.pi))


class Influence:
    """Of B samples. The cells are a ``View``'s, with the constant if a column is a number."""

    def __init__(self, rows: Rows, ordinal: Bools, moments: Moments) -> None:
        self.rows, self.moments = rows, moments
        self.items, self.numbers = np.flatnonzero(ordinal), np.flatnonzero(~ordinal)
        self.codes = polychoric.codes_of(rows.values[self.items])
        self.tables, self.cuts = polychoric.category_sums(rows, self.codes)
        self.sd = np.where(ordinal[:, None], 1.0, moments.sd * np.sqrt(1 - 1 / moments.n))
        corr = moments.corr
        self.corr = np.where(np.abs(corr) > _AT_BOUND, np.sign(corr) * _INSIDE, corr)
        self.places = cell_numbers(len(ordinal) + bool(len(self.numbers)))
        self.pairs = np.triu_indices(len(self.items), 1)
        # (items, C - 1): an item has a threshold below its last category.
        self.held = np.arange(self.cuts.shape[1] - 2) < self.codes.max(axis=1)[:, None]

    def discrepancy(self) -> Discrepancy:
        """With a stack axis."""
        sd, size = self.sd.T, len(cells(len(self.places))[0])
        variances = np.full(
            (len(sd), size), np.inf
        )  # an ordinal column's mean and variance stay so
        first, second = self.pairs
        squares = (self._shares * self._of_pairs**2).sum(axis=(0, 1))
        variances[:, self.places[self.items[first], self.items[second]]] = squares.T
        for places, values in self._with_numbers():
            variances[:, places] = self._mean(values * values).T
        own = self.places[self.numbers, self.numbers]
        least = _LEAST_OF_A_VARIANCE * sd[:, self.numbers] ** 4
        variances[:, own] = np.maximum(variances[:, own], least)
        mean = np.zeros(sd.shape)
        mean[:, self.numbers] = self.moments.mean[self.numbers].T
        inner = self.cuts[:, 1:-1][self.held].T
        return Discrepancy(
            "wlsmv",
            (self.moments.corr.transpose(2, 0, 1) * outer(sd, sd))[:, None],
            self.moments.n[:, None] - 1,
            mean[:, None] if len(self.numbers) else None,
            1 / variances[:, None],
            np.where(np.abs(inner) < FAR, inner, np.nan),
        )

    def gamma(self) -> Floats:
        """Of a lone sample: Γ of the cells, and then of the thresholds."""
        (first, second), count = self.pairs, len(cells(len(self.places))[0])
        mixed, (items, ranks) = list(self._with_numbers()), np.nonzero(self.held)
        size, total = count + len(items), self.codes.shape[1]
        gamma, pairs = np.zeros((size, size)), np.arange(len(first))[:, None]
        for some in (slice(at, at + _ROWS_AT_ONCE) for at in range(0, total, _ROWS_AT_ONCE)):
            codes = self.codes[:, some]
            values = np.zeros((size, codes.shape[1]))
            of_pairs = self._of_pairs[codes[first], codes[second], pairs, 0]
            values[self.places[self.items[first], self.items[second]]] = of_pairs
            values[count:] = self._of_thresholds[items[:, None], ranks[:, None], codes[items], 0]
            for places, own in mixed:
                values[places] = own[:, 0, some]
            gamma += values @ values.T
        return np.asarray(gamma / total)

    @cached_property
    def _weights(self) -> Floats:
        return self.rows.weights() / self.moments.n[:, None]

    def _mean(self, values: Floats) -> Floats:
        """Over the rows, of (..., B, n)."""
        return np.asarray(np.einsum("...bn,bn->...b", values, self._weights))

    @cached_property
    def _of_thresholds(self) -> Floats:
        """(items, C - 1, C, B), by a row's category."""
        from scipy.special import ndtr

        inner = self.cuts[:, 1:-1, None]
        below = np.tri(inner.shape[1], inner.shape[1] + 1)[:, :, None]
        return np.where(np.abs(inner) < FAR, (below - ndtr(inner)) / _density(inner), 0.0)

    @cached_property
    def _shares(self) -> Floats:
        """(C, C, pairs, B)."""
        first, second = self.pairs
        return np.asarray(self.tables[first, :, second].transpose(1, 2, 0, 3) / self.moments.n)

    @cached_property
    def _of_pairs(self) -> Floats:
        """The same shape: the polychoric correlations' values, by a row's cell."""
        from scipy.special import ndtr

        shares, (first, second) = self._shares, self.pairs
        if not len(first):
            return shares
        r = self.corr[self.items[first], self.items[second]]
        cuts = [self.cuts[own].swapaxes(0, 1) for own in self.pairs]
        row_cuts, column_cuts = (x.reshape(len(x), -1) for x in cuts)
        chances = polychoric.cell_chances(row_cuts, column_cuts, r.ravel())
        chance, slope = (x.reshape(shares.shape) for x in chances)
        chance = np.where((shares > 0) & (chance > 0), chance, np.inf)
        score = slope / chance
        found, ratio = score.copy(), shares * score / chance
        for axis, own in enumerate(self.pairs):
            inner, across = cuts[axis][1:-1, None], cuts[1 - axis]
            given = np.where(
                np.abs(across) < FAR, (across - r * inner) / np.sqrt(1 - r * r), 4 * across
            )
            moves = _density(inner) * np.diff(ndtr(given), axis=1)
            cross = -(moves * np.diff(ratio.swapaxes(0, axis), axis=0)).sum(axis=1)
            shift = np.einsum("kpb,pkcb->cpb", cross, self._of_thresholds[own])
            found -= shift if axis else shift[:, None]
        return np.asarray(found / (shares * score * score).sum(axis=(0, 1)))

    def _with_numbers(self) -> Iterator[tuple[Ints, Floats]]:
        """The cells that concern a column of numbers, with their values (k, B, n)."""
        if not len(numbers := self.numbers):
            return
        sd = self.sd[numbers, :, None]
        z = (self.rows.values[numbers, None] - self.moments.mean[numbers, :, None]) / sd
        is_dummy = np.array([len(np.unique(x)) == 2 for x in self.rows.values[numbers]])
        own = np.array([self._of_moments(x, two) for x, two in zip(z, is_dummy, strict=True)])
        yield self.places[numbers, -1], sd * own[:, 0]
        yield self.places[numbers, numbers], sd * sd * own[:, 1]
        for at, column in enumerate(numbers):
            r = self.corr[self.items, column, :, None]
            found = self._of_polyserial(z[at], own[at], r)
            yield self.places[self.items, column], sd[at] * (found + r * own[at, 1] / 2)
            later = slice(at + 1, None)
            r = self.moments.corr[numbers[later], column, :, None]
            found = self._of_pearson(z[at], own[at], z[later], own[later], r)
            found = found + r * (own[at, 1] + own[later, 1]) / 2
            exact = (is_dummy[later] | is_dummy[at])[:, None, None]
            found = np.where(exact, z[at] * z[later] - r, found)
            yield self.places[numbers[later], column], sd[at] * sd[later] * found

    def _of_moments(self, z: Floats, is_dummy: bool) -> Floats:
        """(2, B, n): for the mean and the variance, in units of the column's spread."""
        if is_dummy:  # its two normal scores are proportional, so these are the exact values
            return np.array([z, z * z - 1])
        scores = np.stack([z, (z * z - 1) / 2], axis=1)
        return solve((scores * self._weights[:, None]) @ scores.mT, scores).swapaxes(0, 1)

    def _through_moments(self, score: Floats, z: Floats, pull: Floats, own: Floats) -> Floats:
        """What a column's own moments explain of ``score``. ``pull`` is -∂ ln f / ∂z."""
        by_mean, by_variance = self._mean(score * pull), self._mean(score * (pull * z - 1) / 2)
        return by_mean[..., None] * own[..., 0, :, :] + by_variance[..., None] * own[..., 1, :, :]

    def _of_pearson(
        self, z: Floats, own: Floats, others: Floats, theirs: Floats, r: Floats
    ) -> Floats:
        rest = 1 - r * r
        pulls = (z - r * others) / rest, (others - r * z) / rest
        score = r / rest + pulls[0] * pulls[1]
        found = score - self._through_moments(score, z, pulls[0], own)
        found -= self._through_moments(score, others, pulls[1], theirs)
        return found / self._mean(score * score)[..., None]

    def _of_polyserial(self, z: Floats, own: Floats, r: Floats) -> Floats:
        from scipy.special import ndtr

        items, root = np.arange(len(self.items))[:, None], np.sqrt(1 - r * r)
        ends = np.array([self.cuts[items, self.codes + side].mT for side in (0, 1)])
        given = np.where(np.abs(ends) < FAR, (ends - r * z) / root, 4 * ends)
        side = np.where(given[0] > 0, -1.0, 1.0)  # the nearer tail keeps its digits
        chance = side * (ndtr(side * given[1]) - ndtr(side * given[0]))
        low, high = _density(given) / (root * np.where(chance > 0, chance, np.inf))
        score = (high * (r * ends[1] - z) - low * (r * ends[0] - z)) / root**2
        found = score - self._through_moments(score, z, z + r * (high - low), own)
        member = (self.codes[:, :, None] == np.arange(self.cuts.shape[1] - 1)).astype(float)
        above, below = ((self._weights * score * x) @ member for x in (high, low))
        shift = np.einsum("pbk,pkcb->pbc", above[..., :-1] - below[..., 1:], self._of_thresholds)
        return np.asarray((found - shift @ member.mT) / self._mean(score * score)[..., None])
