"""semPLS's pairwise fit of complete rows, in some of which one block has been blanked.

Whatever involves that block is measured on the rest of the rows, and all else on the whole. So
two matrices stand for the rows, and give what ``RowStack`` would.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.failures import Failures
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.modes import rotated_targets, whitening
from pathmod.engine.moments import Moments, MomentScores, MomentSource


@dataclass(frozen=True, eq=False)
class Blanked:
    whole: Moments  # a stack of one
    rest: Moments
    blank: Bools  # per variable

    @cached_property
    def mean(self) -> Floats:
        return np.where(self.blank[:, None], self.rest.mean, self.whole.mean)

    @cached_property
    def sd(self) -> Floats:
        return np.where(self.blank[:, None], self.rest.sd, self.whole.sd)

    @cached_property
    def corr(self) -> Floats:
        return np.where(_either(self.blank), self.rest.corr, self.whole.corr)

    @property
    def n(self) -> Floats:
        return np.broadcast_to(self.whole.n, self.rest.n.shape)

    @property
    def total(self) -> Floats:
        return np.broadcast_to(self.whole.total, self.rest.n.shape)

    @property
    def failures(self) -> Failures:
        return self.rest.failures

    @property
    def may_cycle(self) -> bool:
        return False

    def take(self, members: Ints) -> Self:
        return replace(self, rest=self.rest.take(members))

    def select(self, variables: Ints) -> Self:
        whole, rest = self.whole.select(variables), self.rest.select(variables)
        return replace(self, whole=whole, rest=rest, blank=self.blank[variables])

    def source(self, layout: Layout, scaled: bool) -> "BlankedSource":
        assert scaled
        return BlankedSource(self, layout)

    def mean_filled(self) -> Moments:
        """The blanks hold the means of the rest, so they add nothing to any sum of products."""
        shrink = np.sqrt((self.rest.total - 1) / (self.whole.total - 1))
        sd = np.where(self.blank[:, None], self.rest.sd * shrink, self.whole.sd)
        share = self.rest.sd * shrink / sd
        corr = np.where(_either(self.blank), self.rest.corr * share * share[:, None], self.corr)
        return Moments(corr, self.mean, sd, self.n, self.failures)


def _either(flags: Bools) -> Bools:
    return (flags[:, None] | flags)[:, :, None]


class BlankedSource:
    def __init__(self, stack: Blanked, layout: Layout) -> None:
        self.stack, self.layout = stack, layout
        self.spread = stack.rest.sd / stack.sd  # of the standardised variables, among the rest
        cov = stack.rest.corr * self.spread
        cov *= self.spread[:, None]
        self.rest = MomentSource(cov, layout)
        self.whole = MomentSource(stack.whole.corr, layout)
        self.blank = np.array([stack.blank[block.slots.start] for block in layout.blocks])
        self.affected = self.blank | layout.links[self.blank].any(axis=0)
        self.mode_b = [
            (
                block.slots,
                rotated_targets(*whitening(self.block_corr(at)), self.rest.block_corr(at)),
            )
            for at, block in enumerate(layout.blocks)
            if block.mode == "B" and self.affected[at]
        ]

    def block_corr(self, block: int) -> Floats:
        slots = self.layout.blocks[block].slots
        corr = (self.stack.rest if self.blank[block] else self.stack.whole).corr[slots, slots]
        return np.broadcast_to(corr, (*corr.shape[:2], self.spread.shape[1]))

    def scores(self, weights: Floats, passing: bool = False) -> "BlankedScores":
        return BlankedScores(self, *(x.scores(weights, passing) for x in (self.whole, self.rest)))


class BlankedScores:
    def __init__(self, source: BlankedSource, whole: MomentScores, rest: MomentScores) -> None:
        self._source, self._whole, self._rest = source, whole, rest
        self.variance = np.where(source.blank[:, None], rest.variance, whole.variance)
        self.corr = np.where(_either(source.blank), rest.corr, whole.corr)
        self._spread = np.sqrt(rest.variance / self.variance)

    @property
    def mean(self) -> Floats:
        return np.zeros(self.variance.shape)

    def targets(self, inner: Floats) -> Floats:
        source = self._source
        covariances = self._rest.targets(inner * self._spread[:, None])
        targets = covariances / source.spread
        for slots, mapping in source.mode_b:
            targets[slots] = linalg.matvec(mapping, covariances[slots])
        affected = source.affected[source.layout.owner, None]
        return np.where(affected, targets, self._whole.targets(inner))

    def measured(self) -> tuple[Floats, Floats]:
        source = self._source
        on_rest = (source.stack.blank[:, None] | source.blank)[:, :, None]
        cross = self._rest.measured()[0] / source.spread[:, None]
        return np.where(on_rest, cross, self._whole.measured()[0]), self.corr.copy()

    def explained(self, paths: Floats, corr: Floats) -> Floats:
        """semPLS's R²: the variance of the prediction, over rows that have every score."""
        paths = paths * self._spread[:, None]
        return linalg.dot(paths, linalg.matmul(self._rest.corr, paths))
