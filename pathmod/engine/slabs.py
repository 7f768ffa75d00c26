"""A table in slabs of rows, centred and scaled so that sums of its products keep their digits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.stack import Rows

SLAB_ROWS = 4096

_PROBED_ROWS = 255
_FLOAT32_BITS = 24
_FEW_MEMBERS = 4
_GLANCE = 8  # rows


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """A typical value and a power of two near the spread, for each variable of (p, n).

    Sums of products are taken about these, so that a large offset costs no digits and
    extreme units do not overflow. Medians serve, because an outlier drags a mean away from
    the resamples that lack it.
    """
    probe = np.sort(values[:, :: -(-values.shape[1] // _PROBED_ROWS)], axis=1)
    if math.isnan(sum(probe[:, -1].tolist())):  # gaps are sorted to the end
        present, variables = probe.shape[1] - np.isnan(probe).sum(axis=1), np.arange(len(values))
        centre, largest = probe[variables, present // 2], probe[variables, present - 1]
    else:
        centre, largest = probe[:, probe.shape[1] // 2].copy(), probe[:, -1]
    half_range = largest / 2 - probe[:, 0] / 2
    for variable in (~(half_range > 0)).nonzero()[0]:  # the probe missed what varies
        column = values[variable]
        low, high = np.fmin.reduce(column), np.fmax.reduce(column)
        centre[variable] = np.fmin(high, np.fmax(low, centre[variable]))
        half_range[variable] = high / 2 - low / 2
    return centre, np.ldexp(0.5, np.frexp(half_range)[1])


def are_few(rows: Rows) -> bool:
    """Whether a matrix product for each member beats one for all of them."""
    return rows.members <= _FEW_MEMBERS


@dataclass(frozen=True, eq=False)
class Slab:
    rows: Rows
    span: slice
    values: Floats  # (p + 1, r): the variables, 0 in their gaps, and a final 1
    absent: Bools  # (p, r); (0, r) unless gaps were expected

    @cached_property
    def weights(self) -> Floats:
        """(B, r)."""
        return self.rows.weights(self.span)

    @cached_property
    def counts(self) -> NDArray[np.float32]:
        """(B, r): the weights, wherever a variable is ``exact``."""
        assert self.rows.counts is not None
        return self.rows.counts[:, self.span].astype(np.float32)

    @cached_property
    def exact(self) -> Bools:
        """(p + 1,): the variables whose weighted sums of products float32 holds without rounding.

        They are whole multiples of a power of two, at most m of it, and m² times any member's
        count is below 2²⁴. Answers on a rating scale are, and float32 takes half the time.
        """
        rows, none = self.rows, np.zeros(len(self.values), bool)
        if rows.counts is None or rows.counts.dtype.kind not in "bu" or rows.sampling is not None:
            return none
        if (self.values[:-1, :_GLANCE] * 2**_FLOAT32_BITS % 1).any(axis=1).all():
            return none  # plainly all continuous
        most = np.einsum("br->b", self.counts).max()
        if most >= 2**_FLOAT32_BITS:
            return none
        limit = np.sqrt((2**_FLOAT32_BITS - 1) / max(float(most), 1.0))
        largest = np.abs(self.values).max(axis=1)
        exponent = np.frexp(limit / np.where(largest > 0, largest, 1.0))[1] - 1
        multiples = np.ldexp(self.values, exponent[:, None])
        in_range = np.isfinite(largest) & (np.abs(exponent) < 40)  # of float32, squared
        return np.asarray((multiples == np.rint(multiples)).all(axis=1) & in_range)

    def weights_in(self, single: bool) -> NDArray[Any]:
        return self.counts if single else self.weights


def slabs(rows: Rows, centre: Floats, scale: Floats, gaps: bool = False) -> Iterator[Slab]:
    """Of ``(x - centre) / scale``. Each slab overwrites the one before."""
    count, length = rows.values.shape
    buffer = np.empty((count + 1, min(length, SLAB_ROWS)))
    buffer[-1] = 1.0
    for start in range(0, length, SLAB_ROWS):
        span, values = slice(start, start + SLAB_ROWS), buffer[:, : min(SLAB_ROWS, length - start)]
        np.subtract(rows.values[:, span], centre[:, None], out=values[:count])
        values[:count] /= scale[:, None]
        absent = np.isnan(values[: count * gaps])
        if gaps:
            values[:count][absent] = 0.0
        yield Slab(rows, span, values, absent)
