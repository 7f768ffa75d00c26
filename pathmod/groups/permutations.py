"""The rows of some groups, dealt anew."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from pathmod.arguments import flag
from pathmod.data.observations import Observations
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.products import CONSTANT
from pathmod.engine.slabs import centre_and_scale
from pathmod.errors import OptionError
from pathmod.fitting.fit import Fit
from pathmod.fitting.traits import ORDINAL, Trait
from pathmod.groups.grouping import Group
from pathmod.refitting.clusters import by_unit
from pathmod.resampling.seeds import uniforms

_PIECE_CELLS = 1 << 16
_PLENTY = 1_000_000


def standardises(fit: Fit, given: bool | None, obstacle: str = "") -> bool:
    """The argument ``standardise``: by default true, unless something rules it out."""
    for trait in (*ORDINAL, Trait.SCALING):
        if words := fit._traits.get(trait):
            obstacle = f"{words}, whose categories or ties it breaks"
    if given is None:
        return not obstacle
    if flag("standardise", given) and obstacle:
        raise OptionError(f"standardise=True does not go with {obstacle}.")
    return bool(given)


def dealing_note(standardised: bool, fit: Fit) -> str:
    note = "Rows are permuted as they are, so groups that differ in means can seem to differ more."
    if standardised:
        note = "Each group is standardised by itself before its rows are permuted and refitted."
    clusters = " Clusters move whole if each lies in one group; else rows move within them."
    return note + clusters * (Trait.UNITS in fit._traits)


@dataclass(frozen=True, eq=False)
class Permutations:
    """Numbered permutations that keep each group's number of units.

    Clusters that span groups are no units to deal, so their rows are permuted within them.
    """

    observations: Observations  # the groups' rows, one group after another
    answers: Floats  # its values before any standardising
    sizes: tuple[int, ...]
    seed: int

    @classmethod
    def of(cls, fit: Fit, groups: Sequence[Group], standardise: bool, seed: int) -> "Permutations":
        sample, sizes = fit._sample.rows("A permutation"), tuple(len(x.rows) for x in groups)
        observations = sample.observations.take(np.concatenate([x.rows for x in groups]))
        answers, borders = observations.values, np.cumsum(sizes)[:-1]
        # A group's estimates ignore the level of its weights, and its means and spreads. Mixed
        # groups would not: a gap in means raises their correlations and narrows the null.
        if observations.sampling is not None:
            weights = [part / part.mean() for part in np.split(observations.sampling, borders)]
            observations = replace(observations, sampling=np.concatenate(weights))
        if standardise:
            scaled, pools = fit.scaled, (x.fit._estimates.pool for x in groups)
            parts = zip(np.split(answers, borders, axis=1), pools, strict=True)
            values = np.hstack([(x - pool.mean) / (pool.sd if scaled else 1) for x, pool in parts])
            dummies = ~np.isin(sample.columns, sample.number_columns)  # their paths are from 0 to 1
            values[dummies] = answers[dummies]
            observations = replace(observations, values=values)
        return cls(observations, answers, sizes, seed)

    @cached_property
    def _groups(self) -> Ints:
        """(n,): as they were observed."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def actual(self) -> Bools:
        """(groups, 1, n)."""
        return np.asarray(self._groups == np.arange(len(self.sizes))[:, None, None])

    @cached_property
    def of_units(self) -> Ints | None:
        """The group of each unit; None if some cluster spans several."""
        return by_unit(self._groups, self.observations.units)

    @property
    def unmixed_clusters(self) -> int:
        """Those that hold one group, where others hold several. No permutation changes them."""
        units = self.observations.units
        if units is None or self.of_units is not None:
            return 0
        cells = np.unique(units * len(self.sizes) + self._groups)
        return int((np.bincount(cells // len(self.sizes)) == 1).sum())

    @property
    def ways(self) -> int:
        """How many deals a two-sided test can tell apart, up to a million."""
        units, count = self.observations.units, len(self.sizes)
        if units is None:
            return _PLENTY
        if self.of_units is None:
            cells = np.bincount(units * count + self._groups, minlength=(units.max() + 1) * count)
        else:
            cells = np.bincount(self.of_units)
        table = cells.reshape(-1, count)  # what is dealt, by the pile that it is dealt from
        mirrored = np.unique(table, axis=1, return_counts=True)[1]  # groups that can swap names
        above, below = table.sum(axis=1).tolist(), [*cells.tolist(), *mirrored.tolist()]
        log = sum(math.lgamma(x + 1) for x in above) - sum(math.lgamma(x + 1) for x in below)
        return round(math.exp(min(log, math.log(_PLENTY))))

    def dealt(self, numbers: range) -> Bools:
        """(groups, B, n): the rows that each permutation gives to each group."""
        observations, whole = self.observations, self.of_units is not None
        width = observations.n_units if whole else observations.n
        table, step = np.empty((len(numbers), width), np.uint8), max(1, _PIECE_CELLS // width)
        for start in range(0, len(numbers), step):
            keys = uniforms(self.seed, numbers[start], min(step, len(numbers) - start), width)
            table[start : start + step] = self._by_units(keys) if whole else self._within(keys)
        groups = np.arange(len(self.sizes), dtype=np.uint8)[:, None, None]
        return np.asarray((observations.per_row(table) if whole else table) == groups)

    def _by_units(self, keys: Floats) -> Ints:
        lasts = np.cumsum(np.bincount(cast(Ints, self.of_units)))[:-1] - 1
        borders = np.partition(keys, lasts, axis=1)[:, lasts].T[:, :, None]
        return np.asarray((keys > borders).sum(axis=0, dtype=np.uint8))

    def _within(self, keys: Floats) -> Ints:
        units, groups = cast(Ints, self.observations.units), np.empty(keys.shape, np.intp)
        in_order = self._groups[np.argsort(units, kind="stable")]
        np.put_along_axis(groups, np.argsort(keys + units, axis=1), in_order[None], axis=1)
        return groups

    def constant(self, dealt: Bools) -> Bools:
        """(p, B): columns with one answer throughout a group, which standardising would hide."""
        centre, scale = centre_and_scale(self.answers)
        values = np.nan_to_num((self.answers - centre[:, None]) / scale[:, None])
        terms = np.concatenate([self.answers == self.answers, values, values**2])
        parts = [terms @ rows.T.astype(float) for rows in dealt[:-1]]
        parts.append(terms.sum(axis=1, keepdims=True) - sum(parts))
        count, sums, squares = np.split(np.stack(parts, axis=1), 3)
        noise = CONSTANT * (values**2).sum(axis=1)[:, None, None]
        return np.asarray((squares - sums**2 / count <= noise).any(axis=1))
