"""R's ``set.seed`` and ``sample(replace=TRUE)``, on NumPy's Mersenne Twister."""

import math
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathmod.arguments import choice, whole_number
from pathmod.engine.linalg import Ints
from pathmod.errors import OptionError

Words = NDArray[np.uint32]

_STATE = 624
_LAG = 397


@dataclass(frozen=True)
class RRandom:
    """A ``seed=`` for ``bootsempls`` that replays R's ``set.seed(seed)``.

    ``sample_kind`` is "Rejection" (R 3.6 and later) or "Rounding" (earlier). Every use starts
    from the seed again.
    """

    seed: int
    sample_kind: str = "Rejection"

    def __post_init__(self) -> None:
        choice("sample_kind", self.sample_kind, ("Rejection", "Rounding"))
        whole = isinstance(self.seed, Integral) and not isinstance(self.seed, bool)
        if not whole or abs(self.seed) >= 2**31:
            raise OptionError(f"R's seed is a whole number below 2**31 in size, not {self.seed!r}.")

    def sample(self, n: int, size: int) -> Ints:
        """R's ``sample(n, size, replace=TRUE)``: numbers from 1 to n."""
        return RStream(self).below(whole_number("n", n), whole_number("size", size)) + 1


@cache
def _scrambling() -> Words:
    """R fills the state from x -> 69069x + 1, so word k is ``[0, k] * seed + [1, k]``."""
    steps = [(1, 0)]
    for _ in range(51 + _STATE):
        factor, offset = steps[-1]
        steps.append((69069 * factor % 2**32, (69069 * offset + 1) % 2**32))
    return np.array(steps[-_STATE:], np.uint32).T.copy()


def _states(seeds: Ints) -> Words:
    """(624, seeds)."""
    factors, offsets = _scrambling()[:, :, None]
    return np.asarray(factors * seeds.astype(np.uint32) + offsets)


def _tries(upper_halves: NDArray[Any], bits: int) -> NDArray[Any]:
    """R's candidates for a draw of so many bits, from the halves of its words along axis 0."""
    words = bits // 16 + 1
    tries = upper_halves[::words]
    for later in range(1, words):
        tries = tries.astype(np.int64) << 16 | upper_halves[later::words].astype(np.int64)
    return np.asarray(tries & (1 << bits) - 1)


class RStream:
    """R's generator at some point of its sequence."""

    def __init__(self, seed: RRandom) -> None:
        self._rounding = seed.sample_kind == "Rounding"
        self._bits = np.random.MT19937(0)
        self.restart(seed.seed)

    def restart(self, seed: int) -> None:
        key = _states(np.array([seed]))[:, 0]
        self._bits.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": _STATE}}

    def below(self, bound: int, size: int) -> Ints:
        """The next ``size`` draws from 0 to ``bound - 1``."""
        if self._rounding:
            return (self._bits.random_raw(size) / 2**32 * bound).astype(np.intp)
        bits = (bound - 1).bit_length()
        parts = []
        while size:  # never asks for more than is lacking, so no word is lost
            tries = _tries(self._bits.random_raw(size * (bits // 16 + 1)) >> 16, bits)
            parts.append(tries.compress(tries < bound))
            size -= len(parts[-1])
        return np.concatenate(parts).astype(np.intp)


def _upper_halves(seeds: Ints, count: int) -> Words:
    """(count, seeds): of the first words of a Mersenne Twister for each seed, run side by side."""
    words = np.empty((_STATE + count, len(seeds)), np.uint32)
    words[:_STATE] = _states(seeds)
    for start in range(0, count, _STATE - _LAG):
        stop = min(start + _STATE - _LAG, count)
        following, new = words[start + 1 : stop + 1], words[start + _STATE : stop + _STATE]
        np.right_shift(words[start:stop] & 0x80000000 | following & 0x7FFFFFFF, 1, out=new)
        new ^= (following & 1) * 0x9908B0DF
        new ^= words[start + _LAG : stop + _LAG]
    drawn = words[_STATE:]
    drawn ^= drawn >> 11
    drawn ^= drawn << 7 & 0x9D2C5680
    drawn ^= drawn << 15 & 0xEFC60000  # the last step of tempering leaves the upper half alone
    drawn >>= 16
    return drawn


def samples_by_seed(seeds: Ints, rows: int, spare: float = 4.0) -> Ints:
    """(seeds, rows): for each, R's ``set.seed`` and then ``rows`` draws from 0 to ``rows - 1``.

    ``spare`` is the number of standard deviations by which the rejections may pass their mean.
    """
    bits = (rows - 1).bit_length()
    rejected = 1 - rows / 2**bits
    length = math.ceil((rows + spare * math.sqrt(rows * rejected)) / (1 - rejected))
    halves = _upper_halves(seeds, length * (bits // 16 + 1))
    tries = np.ascontiguousarray(_tries(halves, bits).T)
    accepted = np.flatnonzero(tries < rows)
    starts = accepted.searchsorted(np.arange(len(seeds) + 1) * length)
    if (np.diff(starts) < rows).any():
        return samples_by_seed(seeds, rows, 2 * spare)
    windows = np.lib.stride_tricks.sliding_window_view(tries.take(accepted), rows)
    return np.asarray(windows[starts[:-1]], np.intp)
