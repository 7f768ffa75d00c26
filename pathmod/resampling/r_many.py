"""R's generator from many seeds at once: a Mersenne Twister for each, run side by side."""

import math

import numpy as np
from numpy.typing import NDArray

from pathmod.engine.linalg import Ints
from pathmod.engine.stack import Counts
from pathmod.resampling.r_random import STATE, states

MOST_ROWS = 2**15  # beyond, R spends two words on a draw

_LAG = 397
_TOGETHER = 128
_PIECE_CELLS = 1 << 16

Halves = NDArray[np.uint16]


def counts_by_seed(seeds: Ints, rows: int) -> Counts:
    """(seeds, rows): how often R's ``sample(rows, replace=TRUE)`` holds each row."""
    table, bins = np.empty((len(seeds), rows), np.uint8), 2 ** (rows - 1).bit_length()
    step = min(_TOGETHER, max(1, _PIECE_CELLS // bins))
    for start in range(0, len(seeds), _TOGETHER):
        tries, part = _tries(seeds[start : start + _TOGETHER], rows, bins), table[start:]
        for at in range(0, len(tries), step):
            piece = tries[at : at + step]
            places = piece + np.arange(len(piece))[:, None] * (bins + 1)
            counts = np.bincount(places.ravel(), minlength=len(piece) * (bins + 1))
            part[at : at + len(piece)] = counts.reshape(-1, bins + 1)[:, :rows]
    return table


def _tries(seeds: Ints, rows: int, bins: int, spare: float = 4.0) -> Halves:
    """(seeds, length): R rejects those from ``rows`` up. After its last draw, all are ``bins``.

    Each last draw is sought within ``spare`` standard deviations of its expected place.
    """
    margin = spare * math.sqrt(rows * (1 - rows / bins))
    sure, length = (max(0, math.ceil((rows + x) * bins / rows)) for x in (-margin, margin))
    tries = _upper_halves(seeds, length)
    tries &= bins - 1
    lacking = rows - (tries[:, :sure] < rows).sum(axis=1, dtype=np.int32)
    accepted = tries[:, sure:] < rows
    if (lacking < 0).any() or (accepted.sum(axis=1) < lacking).any():
        return _tries(seeds, rows, bins, 2 * spare)
    np.putmask(tries[:, sure:], accepted.cumsum(axis=1, dtype=np.int32) > lacking[:, None], bins)
    return tries


def _upper_halves(seeds: Ints, count: int) -> Halves:
    """(seeds, count): of each generator's first words. In place, so that all stays in the cache."""
    halves = np.empty((len(seeds), count), np.uint16)
    words = np.empty((2 * STATE, len(seeds)), np.uint32)
    words[STATE:] = states(seeds)
    scratch = np.empty((STATE - _LAG, len(seeds)), np.uint32)
    output = np.empty_like(scratch)
    for done in range(0, count, STATE):
        words[:STATE], needed = words[STATE:], min(STATE, count - done)
        for start in range(0, needed, len(scratch)):
            stop = min(start + len(scratch), needed)
            following, new = words[start + 1 : stop + 1], words[start + STATE : stop + STATE]
            spare, tempered = scratch[: len(new)], output[: len(new)]
            np.bitwise_xor(words[start:stop], following, out=new)
            new &= 0x80000000
            new ^= following
            new >>= 1
            new ^= np.multiply(np.bitwise_and(following, 1, out=spare), 0x9908B0DF, out=spare)
            new ^= words[start + _LAG : stop + _LAG]
            np.bitwise_xor(new, np.right_shift(new, 11, out=spare), out=tempered)
            for shift, mask in ((7, 0x9D2C5680), (15, 0xEFC60000)):
                tempered ^= np.bitwise_and(
                    np.left_shift(tempered, shift, out=spare), mask, out=spare
                )
            tempered >>= 16  # the last step of tempering would change only the lower half
            halves[:, done + start : done + stop] = tempered.T
    return halves
