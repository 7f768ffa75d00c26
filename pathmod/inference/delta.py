"""``delta_method``: standard errors from the slopes of the estimates, found numerically."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol, cast

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between
from pathmod.data.matrices import indefinite
from pathmod.data.observations import Observations
from pathmod.data.sample import MatrixSample, RowSample
from pathmod.engine import linalg
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Stack
from pathmod.errors import DataError, EstimationError, OptionError, listing, warn
from pathmod.fitting import statistics
from pathmod.fitting.explanations import tally_text
from pathmod.fitting.fit import Fit, require_fit
from pathmod.inference.interval_table import interval_table, normal_limits
from pathmod.inference.jackknife import (
    ROUNDING,
    NormalIntervals,
    arrows,
    by_centroid,
    caveats,
    tightened,
)
from pathmod.inference.replication import Of, observed_values
from pathmod.resampling.chunks import chunk_size, map_chunks, split

MOST_INDICATORS = 200
MOST_NUDGED_ROWS = 20_000

_TYPES = {"normal": "normal-theory", "distribution_free": "distribution-free"}
_MOMENT_STEP = 1e-4
_WEIGHT_STEP = 0.02
# Slopes to the left and right that differ by this share mean a kink, a jump or a turning point.
_BEND = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DeltaMethod(NormalIntervals):
    """``table`` has the intervals; ``covariance`` the covariance matrix of the estimates."""

    covariance: pd.DataFrame


def delta_method(
    fit: Fit,
    type: str | None = None,
    level: float = 0.95,
    of: Of = "coefficients",
    *,
    progress: bool = True,
) -> DeltaMethod:
    """Large-sample standard errors and normal intervals, without resampling.

    Parameters
    ----------
    type
        "distribution_free", the default for a fit to rows; or "normal", which assumes normal
        data, needs only the matrix, and is the default for a fit from ``cov=``.
    level, of
        As in ``Bootstrap.summary``. A function may read a fit's estimates, but not its rows.
    """
    fit, progress = require_fit(fit, "delta_method"), flag("progress", progress)
    level = number_between("level", level, 0, 1)
    if type is None:
        type = "distribution_free" if isinstance(fit._sample, RowSample) else "normal"
    nudges = _nudges(fit, normal=choice("type", type, _TYPES) == "normal")
    estimates = observed_values(of, fit)
    slopes, rough = _slopes(tightened(fit), nudges, of, estimates.index, progress)
    covariance = nudges.covariance(slopes)
    sd = np.sqrt(covariance.diagonal())
    notes = []
    if (rough := rough & estimates.notna().to_numpy()).any():
        names = pd.Index(arrows(fit, of) or estimates.index)
        notes.append(
            f"The delta method gives no standard error for {listing(names[rough], 5)}: the value "
            "has a jump, a kink or a turning point at these data. A zero correlation between "
            "neighbours does this to the centroid scheme; try wscheme='factorial'."
        )
        warn(notes[0])
    return DeltaMethod(
        interval_table(estimates, sd, normal_limits(np.asarray(estimates), sd, level)),
        _TYPES[type],
        level,
        f"delta_method(fit, type={type!r})",
        (*(notes or _near_a_jump(fit)), *caveats(of)),
        arrows(fit, of),
        covariance=pd.DataFrame(covariance, estimates.index, estimates.index),
    )


def _near_a_jump(fit: Fit) -> list[str]:
    """A note on neighbours whose sign in the centroid scheme another sample could reverse."""
    layout, corr = fit._labels.layout, fit._estimates.score_corr[:, :, 0]
    steered = layout.links & (layout.sizes > 1) & (layout.links.sum(axis=0) > 1)
    weak = np.argwhere(steered & (np.abs(corr) < 2 / np.sqrt(fit.N)))
    if not (len(weak) and by_centroid(fit)):
        return []
    return [
        f"The scores of {listing(fit._labels.of(np.sort(weak[0])))} hardly correlate, so the "
        "centroid scheme's sign for them could switch in another sample. These errors leave that "
        "out and may be too small. Use wscheme='factorial', or bootsempls."
    ]


class _Nudges(Protocol):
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
        for some in split(range(rows.n), chunk_size(8 * 3 * self.count)):
            components = np.ones((len(self.roots) + 1, len(some)))
            components[:-1] = whiten @ (rows.values[:, some] - self.moments.mean)
            products = components[first] * components[second] - squares[:, None]
            pulls = slopes @ products * shares[some]
            total += pulls @ pulls.T
        return total * rows.n / (rows.n - 1)


@dataclass(frozen=True, eq=False)
class _RowNudges:
    """Moves each row's weight, for estimates that the moments of whole rows do not determine."""

    observations: Observations
    chunk: int
    step: float = _WEIGHT_STEP

    @property
    def count(self) -> int:
        return self.observations.n

    def stack(self, directions: range, step: float) -> Stack:
        counts = np.full((len(directions), self.count), 1 - step / self.count)
        counts[np.arange(len(directions)), directions] += step
        return self.observations.stack(counts)

    def covariance(self, slopes: Floats) -> Floats:
        return slopes @ slopes.T * self.count / (self.count - 1)


def _nudges(fit: Fit, normal: bool) -> _Nudges:
    if fit.method in ("spearman", "kendall"):
        raise OptionError(
            f"With method={fit.method!r} the estimates move in steps, so they have no slope for "
            "the delta method. Use bootsempls."
        )
    if normal:
        _require_normal_theory(fit)
        return _moment_nudges(fit, None)
    observations = fit._sample.rows("delta_method with type='distribution_free'").observations
    if observations.gaps == "none" and fit.method == "pearson" and not fit._estimator.needs_rows:
        return _moment_nudges(fit, observations)
    if observations.n > MOST_NUDGED_ROWS:
        raise DataError(
            "With gaps, interactions or polychoric correlations the delta method refits twice "
            f"for each row, and its limit is {MOST_NUDGED_ROWS:,} rows. Use bootsempls."
        )
    fitted = fit._estimator.chunk_size(observations)
    return _RowNudges(observations, min(fitted, chunk_size(8 * 2 * observations.n)))


def _require_normal_theory(fit: Fit) -> None:
    obstacles = {f"method={fit.method!r}": fit.method != "pearson"}
    obstacles["an interaction"] = fit._estimator.needs_rows
    if isinstance(sample := fit._sample, RowSample):
        kept = np.arange(sample.n) if sample.kept is None else sample.kept
        obstacles["sampling weights"] = sample.observations.sampling is not None
        obstacles["rows with gaps"] = bool(np.isin(sample.incomplete, kept).any())
    if found := [name for name, present in obstacles.items() if present]:
        raise OptionError(
            "type='normal' holds for the plain covariances of complete rows, but this fit has "
            f"{listing(found, quote=False)}. Use type='distribution_free'."
        )


def _moment_nudges(fit: Fit, observations: Observations | None) -> _MomentNudges:
    if len(fit._sample.columns) > MOST_INDICATORS:
        raise DataError(
            f"The delta method refits twice for each pair of indicators, and its limit is "
            f"{MOST_INDICATORS} indicators. Use bootsempls or jackknife."
        )
    moments = fit._sample.stack()
    assert isinstance(moments, Moments)
    roots, vectors = np.linalg.eigh(moments.corr[:, :, 0])
    if roots[0] < -1e-8:
        raise DataError(
            indefinite("The given correlations", roots[0])
            + " The delta method needs a possible matrix: give it with more decimals."
        )
    kept = roots > linalg.SINGULAR
    return _MomentNudges(moments, roots[kept], vectors[:, kept], observations)


@dataclass(frozen=True, eq=False)
class _NudgedSample(MatrixSample):
    """Has no rows: a function that read the unmoved ones would get too small an error."""

    def rows(self, purpose: str) -> RowSample:
        raise OptionError(
            f"The function given as of= reads the rows (for {purpose}), and the delta method "
            "varies only the estimates. Use jackknife or bootsempls."
        )


def _refitted(
    fit: Fit, nudges: _Nudges, of: Of, names: "pd.Index[str]", directions: range
) -> Floats:
    """(2, k, B): the statistic after a step forwards, and after one backwards."""
    estimator, guide = fit._estimator, Guide.after(fit._estimates, warm=True)
    sides = []
    for step in (nudges.step, -nudges.step):
        stack = nudges.stack(directions, step)
        estimates = estimator.estimate(stack, guide)
        if not estimates.ok.all():
            raise EstimationError(
                "The fit fails after a tiny change in the data, so it has no slopes for the delta "
                f"method: {tally_text(estimator.tally(estimates.failures))}."
            )
        if not callable(of):
            sides.append(statistics.evaluate(of, estimates, estimator.labels)[1])
            continue
        values = []
        for member in np.arange(estimates.size)[:, None]:
            sample = _NudgedSample(fit._sample.columns, (), cast(Moments, stack.take(member)))
            refit = replace(fit, _sample=sample, _estimates=estimates.take(member))
            result = observed_values(of, refit)
            values.append(result if result.index.equals(names) else result.reindex(names))
        sides.append(np.array(values).T)
    return np.array(sides)


def _slopes(
    fit: Fit, nudges: _Nudges, of: Of, names: "pd.Index[str]", progress: bool
) -> tuple[Floats, Bools]:
    """Central differences (k, m), and the statistics (k,) that have none and are NaN."""
    task = partial(_refitted, fit, nudges, of, names)
    parts = map_chunks(task, nudges.count, nudges.chunk, "delta method", progress)
    centre = observed_values(of, fit).to_numpy()[:, None]
    with np.errstate(all="ignore"):
        forwards, backwards = np.concatenate(parts, axis=2) - centre
        rise, bend = (np.abs(x).max(axis=1) for x in (forwards - backwards, forwards + backwards))
        constant = np.maximum(rise, bend) <= ROUNDING * np.abs(centre[:, 0])
        rough = ~constant & ~(bend < _BEND * rise)
        slopes = (forwards - backwards) / (2 * nudges.step)
    slopes[constant], slopes[rough] = 0.0, np.nan
    return slopes, rough
