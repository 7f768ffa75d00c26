"""The effect along a route, as a function of the moderators of its links."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import prod
from typing import cast

import numpy as np

from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.fitting.effects import Route
from pathmod.fitting.fit import Fit
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.moderator import Groups, Probes, Ruler


def moderating_terms(
    layout: Layout, link: tuple[int, int], moderators: Sequence[int]
) -> Iterator[tuple[int, list[int]]]:
    """The products through which these alone change a link, each with its other factors."""
    source, target = link
    for term in layout.predecessors[target].tolist():
        others = list(layout.blocks[term].factors)
        if source in others:
            others.remove(source)
            if set(others) <= set(moderators):
                yield term, others


def crossed(probes: Sequence[Probes]) -> list[Probes]:
    """Every combination of their values, the last moderator's changing fastest."""
    places = np.indices([len(x.values) for x in probes]).reshape(len(probes), -1).tolist()
    return [
        Probes(x.values[own], [x.names[at] for at in own], x.standardised)
        for x, own in zip(probes, places, strict=True)
    ]


def row_names(probes: Sequence[Probes]) -> list[str]:
    return [", ".join(names) for names in zip(*(x.names for x in probes), strict=True)]


@dataclass(frozen=True, eq=False)
class ModeratedRoute:
    """Arrays end in the fit, followed by any resamples. Probes come one for each ruler."""

    rulers: tuple[Ruler | Groups, ...]
    route: Route
    boot: Bootstrap | None
    _moments: dict[int, Floats] = field(default_factory=dict, init=False)  # by block, as needed

    @property
    def fit(self) -> Fit:
        return self.rulers[0].fit

    @property
    def moderators(self) -> list[int]:
        return [block for ruler in self.rulers for block in ruler.blocks]

    @cached_property
    def terms(self) -> list[tuple[int, int, list[int]]]:
        """The products involved, each with its outcome and its moderators."""
        layout, moderators = self.fit._labels.layout, self.moderators
        return [
            (term, link[1], others)
            for link in pairwise(self.route)
            for term, others in moderating_terms(layout, link, moderators)
        ]

    @cached_property
    def _paths(self) -> Floats:
        estimates = self.fit._estimates
        own = estimates.paths[estimates.layout.paths]
        return np.concatenate([own, self.boot._values("paths")], axis=1) if self.boot else own

    @cached_property
    def _other_causes(self) -> list[Ruler]:
        layout = self.fit._labels.layout
        causes = (
            layout.arrows[:, list(self.route[1:])].any(axis=1) & layout.measured & ~layout.dummies
        )
        causes[[*self.route, *self.moderators]] = False
        return [Ruler(self.fit, int(block)) for block in np.flatnonzero(causes)]

    def fellows(self, probes: Sequence[Probes]) -> dict[Ruler, float]:
        """The other dummies of a moderator's variable, each with its reference value."""
        return {
            other: at
            for ruler, own in zip(self.rulers, probes, strict=True)
            for other in (() if own.standardised else self._other_causes)
            if (at := other.reference_beside(cast(Ruler, ruler))) is not None
        }

    def _in_deviations(self, ruler: Ruler, values: Floats) -> Floats:
        """A value in its own units is another number of deviations in each resample."""
        if ruler.block not in self._moments:
            self._moments[ruler.block] = ruler.moments(self.boot)
        mean, sd = self._moments[ruler.block]
        return np.asarray((values[:, None] - mean) / sd)

    def standardised(self, probes: Sequence[Probes]) -> dict[int, Floats]:
        """By block: the values of the moderators, and of their fellows."""
        held = {}
        for ruler, own in zip(self.rulers, probes, strict=True):
            if isinstance(ruler, Groups):
                for number, block in enumerate(ruler.blocks, start=1):
                    held[block] = (own.values[:, None] == number).astype(float)
            elif own.standardised:
                held[ruler.block] = own.values[:, None]
            else:
                held[ruler.block] = self._in_deviations(ruler, own.values)
        for ruler, at in self.fellows(probes).items():
            held[ruler.block] = self._in_deviations(ruler, np.full(len(probes[0].values), at))
        return held

    def effects(self, *probes: Probes) -> Floats:
        layout, paths, held = self.fit._labels.layout, self._paths, self.standardised(probes)
        place = {pair: row for row, pair in enumerate(zip(*layout.paths, strict=True))}
        effects = np.ones((len(probes[0].values), paths.shape[1]))
        for link in pairwise(self.route):
            slope = paths[place[link]]
            for term, others in moderating_terms(layout, link, list(held)):
                power = layout.blocks[term].factors.count(link[0])
                slope = slope + paths[place[term, link[1]]] * power * prod(held[x] for x in others)
            effects *= slope
        return effects

    def change(self, standardised: bool) -> Floats:
        """From one value of a lone moderator to the next, if the effect is linear in it."""
        two = self.effects(Probes(np.arange(2.0), [], standardised))
        return np.asarray(two[1] - two[0])

    def outcomes(self, probes: Sequence[Probes], predictor: Floats) -> Floats:
        """(predictor, probes): the fit's prediction along one link, with all else at its mean."""
        estimates, (source, target) = self.fit._estimates, self.route
        layout, into = estimates.layout, estimates.paths[:, target, 0]
        values = {block: at[:, 0] for block, at in self.standardised(probes).items()}
        values[source] = predictor[:, None]
        outcomes = np.zeros((len(predictor), len(probes[0].values)))
        for term in layout.predecessors[target].tolist():
            factors = list(layout.blocks[term].factors or (term,))
            outcomes -= into[term] * self._mean(term)  # the outcome has mean 0, but a term may not
            if values.keys() >= set(factors):
                outcomes += into[term] * prod(values[factor] for factor in factors)
        return outcomes

    def _mean(self, term: int) -> float:
        estimates, stretch = self.fit._estimates, Ruler(self.fit, term).stretch
        block = estimates.layout.blocks[term]
        if estimates.corrected_terms is not None:
            return float(estimates.corrected_terms[0, term, 0])
        if block.term is not None:
            return float(estimates.stack.mean[block.slots.start, 0]) * (
                stretch if block.factors else 1
            )
        if not block.factors:
            return 0.0
        rows = self.fit._sample.rows("A moderator").observations.counted_rows()
        scores = estimates.scores(rows.values)[list(block.factors), 0] * stretch
        return float(np.average(scores.prod(axis=0), weights=rows.weights()[0]))
