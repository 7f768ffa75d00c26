"""Why members of a stack have no estimate."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Self

import numpy as np

from pathmod.engine.linalg import Bools, Ints


class Cause(IntEnum):
    """The comment says what a failure's ``culprit`` counts."""

    NONE = 0
    CONSTANT = auto()  # variable
    NO_CORRELATION = auto()  # pair of variables (i, j), as i * p + j
    EM_UNSETTLED = auto()  # nothing
    NOT_CONVERGED = auto()  # nothing
    CYCLE = auto()  # iterations in the cycle
    INADMISSIBLE = auto()  # nothing
    SINGULAR_BLOCK = auto()  # block, as do the following
    NO_SCORE = auto()
    ZERO_SUM = auto()
    COLLINEAR = auto()
    NO_RELIABILITY = auto()
    WEAK_INSTRUMENTS = auto()
    NO_REFERENCE = auto()
    NO_TERM_VARIANCE = auto()
    INDEFINITE_PARTS = auto()
    NO_QUANTIFICATION = auto()  # variable
    ONE_ANSWER = auto()  # variable
    ON_A_PLANE = auto()  # nothing
    ONLY_OUTLIERS_VARY = auto()  # variable
    OUTSIDE_SUPPORT = auto()  # nothing


# Pickles hold the numbers, so a new cause comes last.
OF_BLOCKS = range(Cause.SINGULAR_BLOCK, Cause.INDEFINITE_PARTS + 1)
OF_VARIABLES = (Cause.CONSTANT, Cause.NO_QUANTIFICATION, Cause.ONE_ANSWER, Cause.ONLY_OUTLIERS_VARY)


@dataclass(frozen=True, eq=False)
class Failures:
    """Each member's first failure, as arrays (B,)."""

    cause: Ints
    culprit: Ints

    @classmethod
    def none(cls, members: int) -> Self:
        return cls(np.zeros(members, np.intp), np.zeros(members, np.intp))

    @property
    def ok(self) -> Bools:
        ok: Bools = np.logical_not(self.cause)
        return ok

    def adding(self, cause: Cause, faulty: Bools, culprit: Ints | int | None = None) -> "Failures":
        """Also fail the members in ``faulty``: (B,), or (k, B) to blame its first true row."""
        if not np.count_nonzero(faulty):
            return self
        if faulty.ndim == 2:
            culprit = faulty.argmax(axis=0) if culprit is None else culprit
            faulty = np.asarray(faulty.any(axis=0))
        blamed = np.broadcast_to(0 if culprit is None else culprit, faulty.shape)
        return self.merged(Failures(np.where(faulty, cause.value, 0), blamed))

    def merged(self, later: "Failures") -> "Failures":
        # An unsettled member still has numbers to return, so a fatal cause takes its place.
        unsettled = (self.cause == Cause.NOT_CONVERGED.value) | (self.cause == Cause.CYCLE.value)
        fresh = ~later.ok & (self.ok | unsettled)
        return Failures(
            np.where(fresh, later.cause, self.cause), np.where(fresh, later.culprit, self.culprit)
        )

    def renumbered(self, blocks: Ints) -> "Failures":
        """With block ``g`` called ``blocks[g]``."""
        culprit = self.culprit.copy()
        of_block = (self.cause >= OF_BLOCKS.start) & (self.cause < OF_BLOCKS.stop)
        culprit[of_block] = blocks[culprit[of_block]]
        return Failures(self.cause, culprit)

    def take(self, members: Ints) -> "Failures":
        return Failures(self.cause[members], self.culprit[members])
