"""semPLS's pairwise fit from moments: each correlation is a form in those of the rows it uses.

It gives what a lean ``RowStack`` would, at a cost that is free of n.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.modes import rotated_targets, whitening
from pathmod.engine.moments import Moments
from pathmod.engine.paths import explained_share
from pathmod.engine.stack import Source


@dataclass(frozen=True, eq=False)
class Subsets(Moments):
    """Its own moments are those of each variable, and of each pair, on the rows that have it."""

    # The moments of some variables, on the rows that have them all.
    among: Callable[[Ints], Moments] = field(kw_only=True)
    members: Ints | None = None  # those of ``among`` that are left; None is all

    def take(self, members: Ints) -> Self:
        left = members if self.members is None else self.members[members]
        return replace(super().take(members), members=left)

    def select(self, variables: Ints) -> Self:
        return replace(super().select(variables), among=lambda some: self.among(variables[some]))

    def source(self, layout: Layout, scaled: bool) -> Source:
        assert scaled
        return SubsetSource(self, layout)

    def standardised(self, variables: Ints) -> tuple[Floats, Floats]:
        """Means and covariances of the standardised variables, on the rows that have them all."""
        found = self.among(variables)
        if self.members is not None and len(found.n) > 1:
            found = found.take(self.members)
        spread = found.sd / self.sd[variables]
        mean = (found.mean - self.mean[variables]) / self.sd[variables]
        return mean, found.corr * spread * spread[:, None]


class SubsetSource:
    def __init__(self, stack: Subsets, layout: Layout) -> None:
        self.stack, self.layout = stack, layout
        self._found: dict[bytes, tuple[Floats, Floats]] = {}
        self.slots = [layout.slots[block.slots] for block in layout.blocks]

    def among(self, *parts: Ints) -> tuple[Floats, Floats]:
        variables = np.concatenate(parts)
        if (key := variables.tobytes()) not in self._found:
            self._found[key] = self.stack.standardised(variables)
        return self._found[key]

    def block_corr(self, block: int) -> Floats:
        slots = self.layout.blocks[block].slots
        return self.stack.corr[slots, slots]

    def scores(self, weights: Floats, passing: bool = False) -> "SubsetScores":
        return SubsetScores(self, weights)


def _form(cov: Floats, left: Floats, right: Floats) -> Floats:
    return linalg.dot(left, linalg.matvec(cov, right))


class SubsetScores:
    """It has only the correlations that the paths need, and no loadings on other blocks."""

    def __init__(self, source: SubsetSource, weights: Floats) -> None:
        self._source, layout = source, source.layout
        own = [(*source.among(slots), weights[slots]) for slots in source.slots]
        self.variance = np.array([_form(cov, part, part) for _, cov, part in own])
        self.mean = np.array([linalg.dot(mean, part) for mean, _, part in own])
        self._weights = weights / np.sqrt(self.variance)[layout.owner]
        self.corr = np.zeros((*layout.arrows.shape, weights.shape[1]))
        linalg.set_diagonal(self.corr, 1.0)
        for first, second in np.argwhere(np.triu(layout.needed, 1)):
            a, b = source.slots[first], source.slots[second]
            cov, x, y, cut = source.among(a, b)[1], self._weights[a], self._weights[b], len(a)
            variances = _form(cov[:cut, :cut], x, x) * _form(cov[cut:, cut:], y, y)
            found = _form(cov[:cut, cut:], x, y) / np.sqrt(variances)
            self.corr[first, second] = self.corr[second, first] = found

    def targets(self, inner: Floats) -> Floats:
        source, layout = self._source, self._source.layout
        targets = np.zeros(self._weights.shape)
        for index in layout.weighted_freely:
            own, others = source.slots[index], np.flatnonzero(layout.links[layout.owner, index])
            if not len(others):
                continue
            proxy = self._weights[others] * inner[layout.owner[others], index]
            if layout.blocks[index].mode == "B":
                cov, cut = source.among(own, others)[1], len(own)
                mapping = rotated_targets(*whitening(source.block_corr(index)), cov[:cut, :cut])
                targets[own] = linalg.matvec(mapping, linalg.matvec(cov[:cut, cut:], proxy))
                continue
            for slot in own:
                cov = source.among(slot[None], others)[1]
                variances = cov[0, 0] * _form(cov[1:, 1:], proxy, proxy)
                targets[slot] = linalg.dot(cov[0, 1:], proxy) / np.sqrt(variances)
        return targets

    def measured(self) -> tuple[Floats, Floats]:
        loadings = np.empty(self._weights.shape)
        for slots in self._source.slots:
            cov = self._source.among(slots)[1]
            loadings[slots] = linalg.matvec(cov, self._weights[slots])
            loadings[slots] /= np.sqrt(linalg.diagonal(cov))
        return self._source.layout.spread(loadings), self.corr.copy()

    def explained(self, paths: Floats, corr: Floats) -> Floats:
        return explained_share(paths, corr)
