"""The pattern that respondents' answers share, and the rows that break it."""

import numpy as np

from pathmod.data.codes import CUSTOMARY
from pathmod.engine.linalg import Bools, Floats, Ints

WIDEST_SCALE = 10  # from 0 to 10
_SAMPLED = 48
_OUTERMOST = 3
_ENDS = np.arange(-_OUTERMOST, _OUTERMOST)
_FEW = 0.1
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
    if not np.isnan(ordered[:, -1].sum()):
        return ordered.T[[round(share * (ordered.shape[1] - 1)) for share in shares], :, None]
    last = np.maximum((values == values).sum(axis=1) - 1, 0)
    places = np.rint(np.outer(shares, last)).astype(np.intp)
    return ordered[np.arange(len(values)), places][:, :, None]


def fractions(values: Floats) -> Bools:
    return np.asarray(np.floor(values) < values)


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
        reach = np.where(self.short, WIDEST_SCALE, 4 * self.spread + (self.spread == 0))
        return np.asarray((values > self.high + reach) | (values < self.low - reach))

    def peaks(self) -> Ints:
        """The outermost rows that lie well outside the middle ones in some column, as sums do."""
        off_centre = np.abs(2 * self.values[:, _ENDS] - self.least - self.most)
        return np.asarray(_ENDS[(off_centre > 2 * (self.most - self.least)).any(axis=0)])

    def may_be_broken(self) -> bool:
        """A quick test for ``odd_rows``."""
        if self._beyond(np.concatenate(bounds(self.values), axis=1)).any():
            return True
        if not self.whole.any():
            return False
        whole = self.values if self.whole.all() else self.values[self.whole[:, 0]]
        return bool(fractions(whole).any())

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
            bounded = high - low <= np.where(self.short, WIDEST_SCALE, 4 * self.spread)
            reach = np.where(self.short, 0, 2 * (high - low))
            beyond &= bounded & (self.spread > 0)
            beyond &= (values > high + reach) | (values < low - reach)
        return np.asarray((far | split | beyond).sum(axis=0) >= needed)


def _far_at_an_end(values: Floats) -> Bools:
    """(p, n): cells of the outermost rows that lie far beyond all between them."""
    far, count = np.zeros(values.shape, bool), min(_OUTERMOST, values.shape[1] // 8)
    low, high = bounds(values[:, count : values.shape[1] - count])
    reach, ends = (
        np.where(high > low, _FAR * np.maximum(high - low, 1), np.inf),
        np.arange(-count, count),
    )
    far[:, ends] = (values[:, ends] > high + reach) | (values[:, ends] < low - reach)
    return far


@np.errstate(all="ignore")
def odd_rows(values: Floats) -> Bools:
    """(n,): rows that mostly hold fractions among whole numbers, or values far from all others."""
    return Pattern(np.where(np.isin(values, CUSTOMARY), np.nan, values)).odd_rows()
