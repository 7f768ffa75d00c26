"""``delta_method``: standard errors from the slopes of the estimates, found numerically."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between
from pathmod.data.sample import MatrixSample, RowSample
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.moments import Moments
from pathmod.errors import EstimationError, OptionError, listing, warn
from pathmod.fitting import statistics
from pathmod.fitting.explanations import tally_text
from pathmod.fitting.fit import Fit, require_fit
from pathmod.inference.interval_table import interval_table, normal_limits
from pathmod.inference.normal_intervals import NormalIntervals, arrows, caveats
from pathmod.inference.nudges import Nudges, nudges_for
from pathmod.inference.replication import Of, observed_values
from pathmod.inference.small_changes import ROUNDING, by_centroid, tightened
from pathmod.resampling.chunks import map_chunks

_TYPES = {"normal": "normal-theory", "distribution_free": "distribution-free"}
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
    nudges = nudges_for(fit, normal=choice("type", type, _TYPES) == "normal")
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
    notes = [*(notes or _near_a_jump(fit)), *caveats(of)]
    for note in notes:
        warn(note)
    return DeltaMethod(
        interval_table(estimates, sd, normal_limits(np.asarray(estimates), sd, level)),
        _TYPES[type],
        level,
        f"delta_method(fit, type={type!r})",
        tuple(notes),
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


@dataclass(frozen=True, eq=False)
class _NudgedSample(MatrixSample):
    """Has no rows: a function that read the unmoved ones would get too small an error."""

    def rows(self, purpose: str) -> RowSample:
        raise OptionError(
            f"The function given as of= reads the rows (for {purpose}), and the delta method "
            "varies only the estimates. Use jackknife or bootsempls."
        )


def _refitted(
    fit: Fit, nudges: Nudges, of: Of, names: "pd.Index[str]", directions: range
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
    fit: Fit, nudges: Nudges, of: Of, names: "pd.Index[str]", progress: bool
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
