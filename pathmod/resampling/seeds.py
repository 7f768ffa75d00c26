"""Seeds. Nothing here touches NumPy's global state."""

import secrets
from numbers import Integral

import numpy as np

from pathmod.errors import OptionError

Seed = int | np.random.Generator | None


def resolve_seed(seed: object) -> int:
    """The integer to record in a result, so that the run can be repeated."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if isinstance(seed, Integral) and not isinstance(seed, bool) and int(seed) >= 0:
        return int(seed)
    raise OptionError(
        f"seed must be a whole number from 0 up, a NumPy Generator or None, not {seed!r}."
    )


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Those of one seed are independent, if their ``stream`` differs in any number."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))


def uniforms(seed: int, first: int, count: int, width: int, stream: int = 0) -> np.ndarray:
    """Rows ``first`` to ``first + count`` of an endless table of numbers in [0, 1).

    Each number takes one word of the generator, so any row can be reached by a jump and
    does not depend on the chunking. Streams of one seed are independent.
    """
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(stream,)))
    bits.advance(first * width)
    return np.random.Generator(bits).random((count, width))
