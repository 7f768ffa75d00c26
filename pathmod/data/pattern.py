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
    ordered, counts = np.sort(values, axis=1), (values == values).sum(axis=1)
    places = np.rint(np.outer(shares, np.maximum(counts - 1, 0))).astype(np.intp)
    return ordered[np.arange(len(values)), places][:, :, None]


def fractions(values: Floats) -> Bools:
    return np.asarray(np.floor(values) < values)


def may_have_odd_rows(values: Floats) -> bool:
    """A quick test that passes over few rows, unless a column has whole numbers."""
    sample, ends = values[:, middle(values.shape[1])], values[:, _ENDS]
    low, high = bounds(sample)
    if (np.abs(ends - (low + high) / 2) > _FAR * (high - low)).any():
        return True
    whole = fractions(sample).sum(axis=1) <= _FEW * sample.shape[1]
    if not whole.any():
        return False
    values = values if whole.all() else values[whole]
    (lowest, highest), (low, high) = bounds(values), quantiles(sample[whole], _FEW, 1 - _FEW)
    widened = (highest > high + WIDEST_SCALE) | (lowest < low - WIDEST_SCALE)
    widened &= high - low <= WIDEST_SCALE
    return bool(widened.any() or fractions(values).any())


def are_ratings(values: Floats) -> bool:
    """Whether every column has whole numbers on a short scale, and nothing else."""
    if fractions(values[:, values.shape[1] // 2]).any():
        return False
    low, high = bounds(values)
    return bool((high - low <= WIDEST_SCALE).all()) and not fractions(values).any()


def peaks_at_the_ends(values: Floats) -> Ints:
    """The outermost rows that lie well outside the middle ones in some column, as sums do."""
    ends, (low, high) = values[:, _ENDS], bounds(values[:, middle(values.shape[1])])
    return np.asarray(_ENDS[(np.abs(2 * ends - low - high) > 2 * (high - low)).any(axis=0)])


def far_at_an_end(values: Floats) -> Bools:
    """(p, n): cells of the outermost rows that lie far beyond all between them."""
    far, count = np.zeros(values.shape, bool), min(_OUTERMOST, values.shape[1] // 8)
    low, high = bounds(values[:, count : values.shape[1] - count])
    reach, ends = _FAR * np.maximum(high - low, 1), np.arange(-count, count)
    far[:, ends] = (values[:, ends] > high + reach) | (values[:, ends] < low - reach)
    return far


@np.errstate(all="ignore")
def odd_rows(values: Floats) -> Bools:
    """(n,): the rows that mostly hold fractions among whole numbers, or values far from all others.

    The middle rows suggest each column's pattern, and all rows but the odd ones must bear it out.
    """
    values = np.where(np.isin(values, CUSTOMARY), np.nan, values)
    needed = np.maximum(2, 2 / 3 * (values == values).sum(axis=0))
    sample, far = values[:, middle(values.shape[1])], far_at_an_end(values)
    low, high = quantiles(sample, _FEW, 1 - _FEW)
    whole = fractions(sample).mean(axis=1, keepdims=True) <= _FEW
    split = fractions(values) & whole
    off_scale = whole & ((values > high + WIDEST_SCALE) | (values < low - WIDEST_SCALE))
    suspects = (far | split | off_scale).sum(axis=0) >= needed
    if suspects.any():
        low, high = bounds(values[:, ~suspects])
        split &= ~split[:, ~suspects].any(axis=1, keepdims=True)
        off_scale &= high - low <= WIDEST_SCALE
    return np.asarray((far | split | off_scale).sum(axis=0) >= needed)
