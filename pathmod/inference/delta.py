"""``delta_method``: standard errors from the slopes of the estimates, found numerically."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between
from pathmod.data.sample import MatrixSample, RowSample
from pathmod.display.calls import recorded
from pathmod.display.intervals import interval_table, normal_limits, on_clusters
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.moments import Moments
from pathmod.errors import OptionError, listing, warn
from pathmod.fitting import statistics
from pathmod.fitting.fit import Fit
from pathmod.fitting.nulls import tested, why_untested
from pathmod.fitting.scope import (
    NEEDS_INDEPENDENCE,
    NEEDS_ROWS,
    NEEDS_SMOOTHNESS,
    Refusal,
    Scope,
    alternatives,
)
from pathmod.fitting.traits import BLOCKS, EQUATIONS, MOMENTS_ONLY, REFITTABLE, Trait
from pathmod.frames import frame
from pathmod.inference.normal_intervals import NormalIntervals, coefficient_arrows
from pathmod.inference.nudges import Nudges, nudges_for
from pathmod.refitting.clusters import few_clusters, require_clusters
from pathmod.refitting.drawn import Drawn, Need
from pathmod.refitting.statistic import Of, observed_values, refitted_values
from pathmod.refitting.tightening import ROUNDING, tightened

_TYPES = {"normal": "normal-theory", "distribution_free": "distribution-free"}
# Slopes to the left and right that differ by this share mean a kink, a jump or a turning point.
_BEND = 0.1
_EVERY_REFIT = Need(share=1, fewest=1, otherwise="there are no slopes for the delta method")

_STEPS: Refusal = (
    OptionError,
    "With {trait} the estimates move in steps, so they have no slope for the delta method.",
)
_SMOOTH = (
    *(Trait.COMPONENT_PATH, Trait.INSTRUMENTS, Trait.VAN_RIEL),
    *(Trait.PATH_CONSTRAINTS, Trait.WEIGHT_CONSTRAINTS),
)
_ROUGH = {Trait.RANKS: _STEPS, **NEEDS_SMOOTHNESS, Trait.SCALING: NEEDS_SMOOTHNESS[Trait.MCD]}
_OF_ROWS = (
    OptionError,
    "{purpose} takes the estimates for a function of the correlations, but those of {trait} depend "
    "on each row.",
)
DISTRIBUTION_FREE = Scope(
    takes={*REFITTABLE - {Trait.RANKS}, *_SMOOTH, Trait.CATEGORICAL, Trait.UNITS},
    instead=("bootsempls", "type='normal'"),
    refuses={
        Trait.GME: _OF_ROWS,
        **_ROUGH,
        **{
            trait: (error, text.format(purpose="{purpose} with type='distribution_free'"))
            for trait, (error, text) in NEEDS_ROWS.items()
        },
    },
)
NORMAL_THEORY = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *MOMENTS_ONLY,
        *(Trait.HIGHER_ORDER, Trait.REPEATED_INDICATORS, Trait.CONSISTENT, Trait.GSCA),
        *(Trait.PAIRWISE, Trait.ESTIMATED_MATRIX, *_SMOOTH),
    },
    instead=("type='distribution_free'", "bootsempls"),
    refuses={
        Trait.GME: _OF_ROWS,
        **_ROUGH,
        **dict.fromkeys(
            (
                *(Trait.POLYCHORIC, Trait.INTERACTION, Trait.WEIGHTS),
                *(Trait.KEPT_GAPS, Trait.FILLED_GAPS, Trait.CATEGORICAL),
            ),
            (
                OptionError,
                "type='normal' holds for the plain covariances of complete rows, but this fit has "
                "{trait}.",
            ),
        ),
        **NEEDS_INDEPENDENCE,
    },
)
DISTRIBUTION_FREE.offer("type='distribution_free'", check=partial(nudges_for, normal=False))
NORMAL_THEORY.offer("type='normal'", "delta_method", check=partial(nudges_for, normal=True))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DeltaMethod(NormalIntervals):
    """``table`` has the intervals; ``covariance`` the covariance matrix of the estimates."""

    covariance: pd.DataFrame


@recorded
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
    fit
        A converged result of ``sempls`` or ``gsca``.
    type
        "distribution_free", the default for a fit to rows; or "normal", which assumes normal
        data, needs only the matrix, and is the default for a fit from ``cov=``.
    level, of
        As in ``Bootstrap.summary``. A function may read a fit's estimates, but not its rows.
    progress
        Show a bar on long runs.

    Returns
    -------
    DeltaMethod
        ``table`` has the intervals, and ``covariance`` the covariance matrix of the estimates.

    References
    ----------
    Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
    structural equations. Computational Statistics & Data Analysis 81.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.delta_method(fit, of="paths").table.loc["Image -> Loyalty"].round(3).tolist()
    [0.195, 0.076, 0.046, 0.344, 2.571, 0.01]
    """
    if type is None:
        has_rows = isinstance(getattr(fit, "_sample", None), RowSample)
        type = "distribution_free" if has_rows else "normal"
    normal = choice("type", type, _TYPES) == "normal"
    fit = (NORMAL_THEORY if normal else DISTRIBUTION_FREE).admit(fit, "delta_method")
    level, progress = number_between("level", level, 0, 1), flag("progress", progress)
    require_clusters(fit)
    nudges = nudges_for(fit, normal)
    estimates = observed_values(of, fit)
    slopes, rough = _slopes(tightened(fit), nudges, of, estimates.index, progress)
    covariance = nudges.covariance(slopes)
    sd = np.sqrt(covariance.diagonal())
    notes = []
    if (rough := rough & estimates.notna().to_numpy()).any():
        names = pd.Index(coefficient_arrows(fit, of) or estimates.index)
        notes.append(
            f"The delta method gives no standard error for {listing(names[rough], 5)}: the value "
            "has a jump, a kink or a turning point at these data. A zero correlation between "
            "neighbours does this to the centroid scheme; try wscheme='factorial'."
        )
    notes = [*(notes or _near_a_jump(fit)), *statistics.cautions(of, fit._traits)]
    notes += few_clusters(fit, "jackknife")
    warn(*notes)
    df = fit._cluster_df
    limits, untested = normal_limits(np.asarray(estimates), sd, level, df), why_untested(of)
    return DeltaMethod(
        interval_table(estimates, sd, limits, tested=tested(of, fit), df=df),
        _TYPES[type],
        level,
        f"delta_method(fit, type={type!r})",
        tuple(notes),
        coefficient_arrows(fit, of),
        untested,
        covariance=frame(covariance, estimates.index, estimates.index),
        _remarks=on_clusters(df),
    )


def _near_a_jump(fit: Fit) -> list[str]:
    """A note on neighbours whose sign in the centroid scheme another sample could reverse."""
    layout, corr = fit._labels.layout, fit._estimates.score_corr[:, :, 0]
    steered = layout.links & (layout.sizes > 1) & (layout.links.sum(axis=0) > 1)
    steered[layout.dummies | ~layout.measured & fit._estimator.plan.carries_weights] = False
    weak = np.argwhere(steered & (np.abs(corr) < 2 / np.sqrt(fit.N)))
    if not (len(weak) and fit._estimator.options.settings.scheme == "centroid"):
        return []
    return [
        f"The scores of {listing(fit._labels.of(np.sort(weak[0])))} hardly correlate, so the "
        "centroid scheme's sign for them could switch in another sample. These errors leave that "
        "out and may be too small. Use wscheme='factorial'."
        + alternatives(fit, "bootsempls", lead="Or use")
    ]


@dataclass(frozen=True, eq=False)
class _NudgedSample(MatrixSample):
    """Has no rows: a function that read the unmoved ones would get too small an error."""

    def rows(self, purpose: str) -> RowSample:
        raise OptionError(
            f"The function given as of= reads the rows (for {purpose}), and the delta method "
            "varies only the estimates. For a fit to rows, use jackknife or bootsempls."
        )


def _refitted(fit: Fit, nudges: Nudges, of: Of, names: "pd.Index[str]", directions: range) -> Drawn:
    """The statistic after a step forwards, and below it the same after one backwards."""
    guide = Guide.after(fit._estimates, warm=True)
    values, refits = [], []
    for step in (nudges.step, -nudges.step):
        stack = nudges.stack(directions, step)
        refits.append(estimates := fit._estimator.estimate(stack, guide))
        if not callable(of):
            values.append(statistics.evaluate(of, estimates, fit._estimator)[1])
            continue
        values.append(np.full((len(names), estimates.size), np.nan))
        for member in np.flatnonzero(estimates.ok)[:, None]:
            sample = _NudgedSample(fit._sample.columns, (), cast(Moments, stack.take(member)))
            refit = replace(fit, _sample=sample, _estimates=estimates.take(member))
            values[-1][:, member[0]] = refitted_values(of, refit, names)
    return Drawn.of(np.concatenate(values), *refits)


def _slopes(
    fit: Fit, nudges: Nudges, of: Of, names: "pd.Index[str]", progress: bool
) -> tuple[Floats, Bools]:
    """Central differences (k, m), and the statistics (k,) that have none and are NaN."""
    task = partial(_refitted, fit, nudges, of, names)
    drawn = Drawn.collected(task, nudges.count, nudges.chunk, "delta method", progress)
    drawn.usable(fit._estimator, "fits after a tiny change in the data", _EVERY_REFIT)
    centre = observed_values(of, fit).to_numpy()[:, None]
    with np.errstate(all="ignore"):
        forwards, backwards = drawn.values.reshape(2, len(names), nudges.count) - centre
        rise, bend = (np.abs(x).max(axis=1) for x in (forwards - backwards, forwards + backwards))
        constant = np.maximum(rise, bend) <= ROUNDING * np.abs(centre[:, 0])
        rough = ~constant & ~(bend < _BEND * rise)
        slopes = (forwards - backwards) / (2 * nudges.step)
    slopes[constant], slopes[rough] = 0.0, np.nan
    return slopes, rough
