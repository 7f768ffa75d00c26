"""R's ``set.seed`` and ``sample(replace=TRUE)``, on NumPy's Mersenne Twister."""

from dataclasses import dataclass
from functools import cache
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from pathmod.arguments import choice, whole_number
from pathmod.engine.linalg import Ints
from pathmod.errors import OptionError

Words = NDArray[np.uint32]

STATE = 624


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
    for _ in range(51 + STATE):
        factor, offset = steps[-1]
        steps.append((69069 * factor % 2**32, (69069 * offset + 1) % 2**32))
    return np.array(steps[-STATE:], np.uint32).T.copy()


def states(seeds: Ints) -> Words:
    """(624, seeds)."""
    factors, offsets = _scrambling()[:, :, None]
    return np.asarray(factors * seeds.astype(np.uint32) + offsets)


class RStream:
    """R's generator at some point of its sequence."""

    def __init__(self, seed: RRandom) -> None:
        self._rounding = seed.sample_kind == "Rounding"
        self._bits = np.random.MT19937(0)
        self.restart(seed.seed)

    def restart(self, seed: int) -> None:
        key = states(np.array([seed]))[:, 0].tolist()
        self._bits.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": STATE}}

    def below(self, bound: int, size: int) -> Ints:
        """The next ``size`` draws from 0 to ``bound - 1``."""
        if self._rounding:
            return (self._bits.random_raw(size) / 2**32 * bound).astype(np.intp)
        bits = (bound - 1).bit_length()
        words = bits // 16 + 1
        parts = []
        while size:  # never asks for more than is lacking, so no word is lost
            halves = self._bits.random_raw((size, words)).view(np.int64) >> 16
            tries = halves[:, 0] if words == 1 else halves @ 65536 ** np.arange(words - 1, -1, -1)
            tries &= (1 << bits) - 1
            parts.append(tries.compress(tries < bound))
            size -= len(parts[-1])
        return np.concatenate(parts)
