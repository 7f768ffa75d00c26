"""``jackknife``: standard errors and bias from refits that each lack one row."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathmod.arguments import number_between
from pathmod.display.calls import recorded
from pathmod.display.intervals import interval_table, normal_limits, on_clusters
from pathmod.errors import counted, warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.nulls import null_notes, on_shrinkage, shift_notes, tested, why_untested
from pathmod.fitting.statistics import cautions
from pathmod.frames import frame
from pathmod.inference.leave_one_out import LeaveOneOut
from pathmod.inference.normal_intervals import NormalIntervals, coefficient_arrows
from pathmod.refitting.statistic import Of
from pathmod.resampling.intervals import mean_and_sd

_STEPS = (
    "With rank correlations the estimates move in steps, so the jackknife gives no bias and only "
    "rough standard errors. Prefer bootsempls."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Jackknife(NormalIntervals):
    """``table`` has the intervals; ``replicates`` the statistic without each row in turn."""

    replicates: pd.DataFrame


@recorded
def jackknife(
    fit: Fit,
    *,
    level: float = 0.95,
    of: Of = "coefficients",
    progress: bool = True,
    executor: Executor | None = None,
) -> Jackknife:
    """Bias, standard errors and normal intervals from leaving out one row or cluster at a time.

    The intervals are centred on the estimates; the bias is reported and not subtracted.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``.
    level
        The confidence level of the intervals.
    of
        The name of a statistic, or a function of a fit, as in ``Bootstrap.summary``.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    Jackknife
        ``table`` has the intervals, and ``replicates`` the statistic without each row.

    References
    ----------
    Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman & Hall.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.jackknife(fit, of="paths").table.loc["Image -> Loyalty"].round(3).tolist()
    [0.195, 0.011, 0.081, 0.037, 0.354, 2.412, 0.016]
    """
    level = number_between("level", level, 0, 1)
    left_out = LeaveOneOut.run(fit, of, "jackknife", progress, executor)
    estimates, rows = left_out.estimates, len(left_out.rows)
    sd = left_out.standard_errors()
    bias = (rows - 1) * mean_and_sd(left_out.changes)[0]
    notes = (*left_out.notes, *cautions(of, fit._traits), *null_notes(fit))
    if of in ("coefficients", "paths"):
        notes += tuple(shift_notes(fit, sd[len(sd) - len(fit._labels.path_arrows) :]))
    if fit.method in ("spearman", "kendall"):
        bias, notes = np.full(len(bias), np.nan), (*notes, _STEPS)
    warn(*notes[len(left_out.notes) :])
    df, has_test = fit._cluster_df, tested(of, fit)
    limits, untested = normal_limits(np.asarray(estimates), sd, level, df), why_untested(of)
    table = interval_table(estimates, sd, limits, bias, has_test, df=df)
    replicates = frame(left_out.changes.T, left_out.rows, estimates.index) + estimates.values
    call = f"jackknife(fit), {counted(rows, fit._sample.rows('jackknife').unit)}"
    return Jackknife(
        table,
        "jackknife",
        level,
        call,
        notes,
        coefficient_arrows(fit, of),
        untested,
        replicates=replicates,
        _remarks=(*on_clusters(df), *on_shrinkage(fit)),
    )
