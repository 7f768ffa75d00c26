"""The rows of two groups, dealt anew."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pathmod.arguments import flag
from pathmod.data.observations import Observations
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.products import CONSTANT
from pathmod.engine.slabs import centre_and_scale
from pathmod.errors import OptionError
from pathmod.fitting.fit import Fit
from pathmod.groups.grouping import Group
from pathmod.resampling.seeds import uniforms

_PIECE_CELLS = 1 << 16


def standardises(fit: Fit, given: bool | None, obstacle: str = "") -> bool:
    """The argument ``standardise``: by default true, unless something rules it out."""
    if fit._estimator.options.method != "pearson":
        obstacle = f"method={fit._estimator.options.method!r}, whose categories or ties it breaks"
    if given is None:
        return not obstacle
    if flag("standardise", given) and obstacle:
        raise OptionError(f"standardise=True does not go with {obstacle}.")
    return bool(given)


def dealing_note(standardised: bool) -> str:
    if standardised:
        return "Each group is standardised by itself before its rows are permuted and refitted."
    return "Rows are permuted as they are, so groups that differ in means can seem to differ more."


@dataclass(frozen=True, eq=False)
class Permutations:
    """Numbered permutations that keep each group's number of units."""

    observations: Observations  # the first group's rows, then the second's
    answers: Floats  # its values before any standardising
    first_size: int
    seed: int

    @classmethod
    def of(
        cls, fit: Fit, first: Group, second: Group, standardise: bool, seed: int
    ) -> "Permutations":
        rows, border = np.concatenate([first.rows, second.rows]), [len(first.rows)]
        observations = fit._sample.rows("A permutation").observations.take(rows)
        answers = observations.values
        # A group's estimates ignore the level of its weights, and its means and spreads. Mixed
        # groups would not: a gap in means raises their correlations and narrows the null.
        if observations.sampling is not None:
            weights = [part / part.mean() for part in np.split(observations.sampling, border)]
            observations = replace(observations, sampling=np.concatenate(weights))
        if standardise:
            scaled = fit._estimator.options.settings.scaled
            pools = first.fit._estimates.pool, second.fit._estimates.pool
            parts = zip(np.split(answers, border, axis=1), pools, strict=True)
            values = [(part - pool.mean) / (pool.sd if scaled else 1) for part, pool in parts]
            observations = replace(observations, values=np.hstack(values))
        return cls(observations, answers, len(first.rows), seed)

    @property
    def actual(self) -> Bools:
        """(1, n): the rows of the first group as it was observed."""
        return (np.arange(self.observations.n) < self.first_size)[None]

    @cached_property
    def _first_units(self) -> int:
        return self.observations.take(np.arange(self.first_size)).n_units

    def first_rows(self, numbers: range) -> Bools:
        """(B, n): the rows that each permutation gives to the first group."""
        observations = self.observations
        units, last = observations.n_units, self._first_units - 1
        table = np.empty((len(numbers), units), bool)
        step = max(1, _PIECE_CELLS // units)
        for start in range(0, len(numbers), step):
            keys = uniforms(self.seed, numbers[start], min(step, len(numbers) - start), units)
            table[start : start + step] = keys <= np.partition(keys, last, axis=1)[:, last, None]
        return observations.per_row(table)

    def constant(self, first_rows: Bools) -> Bools:
        """(p, B): columns with one answer throughout a group, which standardising would hide."""
        centre, scale = centre_and_scale(self.answers)
        values = np.nan_to_num((self.answers - centre[:, None]) / scale[:, None])
        terms = np.concatenate([self.answers == self.answers, values, values**2])
        first = terms @ first_rows.T.astype(float)
        both = np.stack([first, terms.sum(axis=1, keepdims=True) - first], axis=1)
        count, sums, squares = np.split(both, 3)
        noise = CONSTANT * (values**2).sum(axis=1)[:, None, None]
        return np.asarray((squares - sums**2 / count <= noise).any(axis=1))
