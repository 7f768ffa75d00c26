"""The pattern that respondents' answers share, and the rows that break it."""

import math

import numpy as np

from pathmod.data.codes import CUSTOMARY
from pathmod.engine.linalg import Bools, Floats, Ints

WIDEST_SCALE = 10  # from 0 to 10
_SAMPLED = 48
_OUTERMOST = 3
_ENDS = np.arange(-_OUTERMOST, _OUTERMOST)
_FEW = 0.1
_LONGEST_TAIL = 2  # of ratings, above nine in ten of them; counts have a longer one
_ALIKE = 0.15
_SPREADS = 4  # beyond the middle rows, where measures begin to look odd
_FAR = 5  # ranges of the other rows, in a column that holds no ratings


def middle(count: int) -> slice:
    """Some rows, evenly spread, that lie clear of both ends."""
    margin = min(count // 4, 40)
    return slice(margin, count - margin, max(1, (count - 2 * margin) // _SAMPLED))


def bounds(values: Floats) -> tuple[Floats, Floats]:
    """(p, 1) each: the lowest and highest values, or NaN."""
    return (
        np.fmin.reduce(values, axis=1, keepdims=True, initial=np.nan),
        np.fmax.reduce(values, axis=1, keepdims=True, initial=np.nan),
    )


def quantiles(values: Floats, *shares: float) -> Floats:
    """(shares, p, 1), leaving out the gaps."""
    ordered = np.sort(values, axis=1)
    if not math.isnan(sum(ordered[:, -1].tolist())):
        return ordered.T.take([round(x * (ordered.shape[1] - 1)) for x in shares], 0)[..., None]
    last = np.maximum((values == values).sum(axis=1) - 1, 0)
    places = np.rint(np.outer(shares, last)).astype(np.intp)
    return ordered[np.arange(len(values)), places][:, :, None]


def fractions(values: Floats) -> Bools:
    return np.asarray(np.floor(values) < values)


def plain_kind(values: Floats) -> str | None:
    """Of the columns, if plainly nothing stands out. Scalars settle that faster than arrays do."""
    ordered, kinds = np.sort(values[:, middle(values.shape[1])], axis=1).tolist(), set()
    extremes = zip(values.min(axis=1).tolist(), values.max(axis=1).tolist(), strict=True)
    for row, sample, (least, most) in zip(values, ordered, extremes, strict=True):
        tenth = len(sample) // 10
        low, high = sample[tenth], sample[-1 - tenth]
        whole = not (low % 1 and high % 1)
        reach = (high - low) * (1 if whole else _SPREADS)
        if not low - reach <= least <= most <= high + reach or (whole and fractions(row).any()):
            return None
        slack, ends = (sample[-1] - sample[0]) / 2, row.take(_ENDS).tolist()
        if not whole and not sample[0] - slack <= min(ends) <= max(ends) <= sample[-1] + slack:
            return None
        kinds.add(whole and most - least <= WIDEST_SCALE)
    return "ratings" if all(kinds) else "measures"


class Pattern:
    """What the middle rows say of each column. Its arrays are (p, 1)."""

    def __init__(self, values: Floats) -> None:
        self.values, sample = values, values[:, middle(values.shape[1])].copy()
        self.least, self.low, self.high, self.most = quantiles(sample, 0, _FEW, 1 - _FEW, 1)
        self.spread = self.high - self.low
        whole = fractions(sample).sum(axis=1, keepdims=True) <= _FEW * sample.shape[1]
        self.whole = whole & (self.spread > 0)  # amounts that are mostly zero are not
        self.short = self.whole & (self.spread <= WIDEST_SCALE)

    def _beyond(self, values: Floats) -> Bools:
        reach = np.where(self.short, WIDEST_SCALE, _SPREADS * self.spread + (self.spread == 0))
        return np.asarray((values > self.high + reach) | (values < self.low - reach))

    def peaks(self) -> Ints:
        """The outermost rows that lie well outside the middle ones in some column, as sums do."""
        ends, slack = self.values.take(_ENDS, axis=1), (self.most - self.least) / 2
        return np.asarray(_ENDS[((ends > self.most + slack) | (ends < self.least - slack)).any(0)])

    def may_be_broken(self) -> bool:
        """A quick test for ``odd_rows``."""
        rows = zip(self.values, self.whole[:, 0].tolist(), strict=True)
        if any(whole and fractions(row).any() for row, whole in rows):
            return True
        return bool(self._beyond(np.concatenate(bounds(self.values), axis=1)).any())

    def odd_rows(self) -> Bools:
        """All rows but the odd ones must bear out the pattern that those break."""
        values = self.values
        needed = np.maximum(2, 2 / 3 * (values == values).sum(axis=0))
        far, split, beyond = (
            _far_at_an_end(values),
            fractions(values) & self.whole,
            self._beyond(values),
        )
        suspects = (far | split | beyond).sum(axis=0) >= needed
        if suspects.any():
            low, high = bounds(values[:, ~suspects])
            split &= ~split[:, ~suspects].any(axis=1, keepdims=True)
            bounded = high - low <= np.where(self.short, WIDEST_SCALE, _SPREADS * self.spread)
            bounded &= ~self.short | (high - self.high <= _LONGEST_TAIL)
            reach = np.where(self.short, 0, 2 * (high - low))
            beyond &= bounded & (self.spread > 0)
            beyond &= (values > high + reach) | (values < low - reach)
        return np.asarray((far | split | beyond).sum(axis=0) >= needed)


def _far_at_an_end(values: Floats) -> Bools:
    """(p, n): cells of the outermost rows that lie far beyond all between them.

    Unlike a large respondent's, the cells of a sum are all about the same multiple of the mean.
    """
    far, count = np.zeros(values.shape, bool), min(_OUTERMOST, values.shape[1] // 8)
    low, high = bounds(between := values[:, count : values.shape[1] - count])
    reach, ends = (
        np.where(high > low, _FAR * np.maximum(high - low, 1), np.inf),
        np.arange(-count, count),
    )
    far[:, ends] = (values[:, ends] > high + reach) | (values[:, ends] < low - reach)
    multiples = (
        values[:, ends] * (between == between).sum(axis=1)[:, None] / np.nansum(between, 1)[:, None]
    )
    far[:, ends] &= np.abs(multiples / quantiles(multiples.T, 0.5)[0].T - 1) < _ALIKE
    return far


@np.errstate(all="ignore")
def odd_rows(values: Floats) -> Bools:
    """(n,): rows that mostly hold fractions among whole numbers, or values far from all others."""
    return Pattern(np.where(np.isin(values, CUSTOMARY), np.nan, values)).odd_rows()
