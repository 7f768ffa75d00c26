"""The sample moved a little in each direction, from which the delta method takes slopes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from pathmod.data.matrices import indefinite
from pathmod.data.observations import Observations
from pathmod.data.sample import RowSample
from pathmod.engine import linalg
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Stack
from pathmod.errors import DataError
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import alternatives
from pathmod.resampling.chunks import chunk_size, split

MOST_INDICATORS = 200
MOST_NUDGED_ROWS = 20_000

_MOMENT_STEP = 1e-4
_WEIGHT_STEP = 0.02


class Nudges(Protocol):
    """The sample, moved a little along each of m directions."""

    @property
    def count(self) -> int: ...
    @property
    def step(self) -> float: ...
    @property
    def chunk(self) -> int: ...

    def stack(self, directions: range, step: float) -> Stack: ...

    def covariance(self, slopes: Floats) -> Floats:
        """(k, k) from the slopes (k, m)."""


@dataclass(frozen=True, eq=False)
class _MomentNudges:
    """Moves the moments of the indicators' standardised principal components.

    In normal data those moments are independent, and no step leaves the matrix indefinite.
    A direction is a pair of components, or a component and a constant 1 for its mean.
    """

    moments: Moments
    roots: Floats  # (r,): the eigenvalues above zero
    vectors: Floats  # (p, r)
    observations: Observations | None  # None assumes normality
    step: float = _MOMENT_STEP

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        first, second = np.triu_indices(len(self.roots) + 1)
        return first[:-1], second[:-1]

    @property
    def count(self) -> int:
        return len(self.pairs[0])

    @property
    def chunk(self) -> int:
        return chunk_size(8 * 6 * len(self.vectors) ** 2)

    def stack(self, directions: range, step: float) -> Stack:
        first, second = (side[directions] for side in self.pairs)
        loadings = np.pad(self.vectors * np.sqrt(self.roots), ((0, 0), (0, 1)))
        left = loadings[:, first] * np.where(first == second, step / 2, step)
        half = left[:, None] * loadings[:, second]
        base = self.moments
        mean = base.mean + base.sd * left * (second == len(self.roots))
        moved = Moments.from_covariances(base.corr + half + linalg.transpose(half), base.n[0], mean)
        return replace(moved, sd=moved.sd * base.sd)

    def covariance(self, slopes: Floats) -> Floats:
        first, second = self.pairs
        squares, rows = first == second, self.observations
        if rows is None:
            return np.asarray((slopes * (1 + squares)) @ slopes.T / (self.moments.n[0] - 1))
        whiten = (self.vectors / np.sqrt(self.roots) / self.moments.sd).T
        shares = np.ones(rows.n) if rows.sampling is None else rows.sampling
        shares = shares / shares.sum()
        total = np.zeros((len(slopes), len(slopes)))
        of_units = np.zeros((0 if rows.units is None else rows.n_units, len(slopes)))
        for some in split(range(rows.n), chunk_size(8 * 3 * self.count)):
            components = np.ones((len(self.roots) + 1, len(some)))
            components[:-1] = whiten @ (rows.values[:, some] - self.moments.mean)
            products = components[first] * components[second] - squares[:, None]
            pulls = slopes @ products * shares[some]
            if rows.units is None:
                total += pulls @ pulls.T
            else:
                np.add.at(of_units, rows.units[some], pulls.T)
        return (total + of_units.T @ of_units) * rows.n_units / (rows.n_units - 1)


@dataclass(frozen=True, eq=False)
class _RowNudges:
    """Moves each unit's weight, for estimates that the moments of whole rows do not determine."""

    observations: Observations
    chunk: int
    step: float = _WEIGHT_STEP

    @property
    def count(self) -> int:
        return self.observations.n_units

    def stack(self, directions: range, step: float) -> Stack:
        rows = self.observations
        own = rows.per_row(np.array(directions)[:, None] == np.arange(self.count))
        return rows.stack(1 - step * own.mean(axis=1, keepdims=True) + step * own)

    def covariance(self, slopes: Floats) -> Floats:
        return slopes @ slopes.T * self.count / (self.count - 1)


def nudges_for(fit: Fit, normal: bool) -> Nudges:
    if normal:
        return _moment_nudges(fit, None)
    observations = fit._sample.rows("delta_method").observations
    if observations.gaps == "none" and fit.method == "pearson" and not fit._estimator.needs_rows:
        return _moment_nudges(fit, observations)
    if observations.n_units > MOST_NUDGED_ROWS:
        raise DataError(
            "With gaps, interactions or polychoric correlations the delta method refits twice "
            f"for each row, and its limit is {MOST_NUDGED_ROWS:,} rows. Use bootsempls."
        )
    fitted = fit._estimator.chunk_size(observations)
    return _RowNudges(observations, min(fitted, chunk_size(8 * 2 * observations.n)))


def _moment_nudges(fit: Fit, observations: Observations | None) -> _MomentNudges:
    if len(fit._sample.columns) > MOST_INDICATORS:
        raise DataError(
            f"The delta method refits twice for each pair of indicators, and its limit is "
            f"{MOST_INDICATORS} indicators.{alternatives(fit, 'bootsempls', 'jackknife')}"
        )
    sample = fit._sample
    # Only whole rows get here, though those of a group may carry the treatment of others' gaps.
    whole = replace(sample.observations, gaps="none") if isinstance(sample, RowSample) else sample
    moments = whole.stack()
    assert isinstance(moments, Moments)
    roots, vectors = np.linalg.eigh(moments.corr[:, :, 0])
    if roots[0] < -1e-8:
        raise DataError(
            indefinite("The given correlations", roots[0])
            + " The delta method needs a possible matrix: give it with more decimals."
        )
    kept = roots > linalg.SINGULAR
    return _MomentNudges(moments, roots[kept], vectors[:, kept], observations)
