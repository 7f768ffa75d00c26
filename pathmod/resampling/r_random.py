"""R's ``set.seed`` and ``sample(replace=TRUE)``, on NumPy's Mersenne Twister."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from pathmod.arguments import choice, whole_number
from pathmod.engine.linalg import Ints
from pathmod.errors import OptionError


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


class RStream:
    """R's generator at some point of its sequence."""

    def __init__(self, seed: RRandom) -> None:
        word, words = int(seed.seed), []
        for _ in range(50 + 625):
            word = (69069 * word + 1) % 2**32
            words.append(word)
        self._rounding = seed.sample_kind == "Rounding"
        self._bits = np.random.MT19937()
        key = np.array(words[51:], dtype=np.uint32)
        self._bits.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}

    def below(self, bound: int, size: int) -> Ints:
        """The next ``size`` draws from 0 to ``bound - 1``."""
        if self._rounding:
            return (self._bits.random_raw(size) / 2**32 * bound).astype(np.intp)
        bits = (bound - 1).bit_length()
        words = bits // 16 + 1
        parts = []
        while size:  # never asks for more than is lacking, so no word is lost
            halves = self._bits.random_raw((size, words)).astype(np.int64) >> 16
            tries = halves @ 65536 ** np.arange(words - 1, -1, -1) & (1 << bits) - 1
            parts.append(tries[tries < bound])
            size -= len(parts[-1])
        return np.concatenate(parts)
