"""``jackknife``: standard errors and bias from refits that each lack one row."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, number_between
from pathmod.display import plots
from pathmod.display.documents import Result
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import EstimationError, counted, listing, warn
from pathmod.fitting import statistics
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit, require_fit
from pathmod.fitting.labels import Labels
from pathmod.inference.interval_table import Intervals, interval_table, normal_limits
from pathmod.inference.replication import Of, Replication, observed_values
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.intervals import mean_and_sd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A change this small beside the value is rounding error, as in a lone indicator's weight.
ROUNDING = 1e-13

_TIGHT_TOLERANCE = 1e-10
_TIGHT_PASSES = 2000
_STEPS = (
    "With rank correlations the estimates move in steps, so the jackknife gives no bias and only "
    "rough standard errors. Prefer bootsempls."
)
_NO_TEST_OF_FIT = "These p-values are no test of the model's fit: fit_test gives that."


@dataclass(frozen=True, eq=False, repr=False)
class NormalIntervals(Intervals, Result):
    """Limits from a standard error and the normal curve. Each p tests that the value is 0."""

    def plot(self, ax: Any = None) -> "Figure":
        """Each estimate with its interval."""
        table = self.table if self._arrows is None else self.table.set_axis(self._arrows)
        return plots.intervals(table, f"Estimate with {100 * self.level:g}% interval", ax)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Jackknife(NormalIntervals):
    """``table`` has the intervals; ``replicates`` the statistic without each row in turn."""

    replicates: pd.DataFrame


def jackknife(
    fit: Fit,
    *,
    level: float = 0.95,
    of: Of = "coefficients",
    progress: bool = True,
    executor: Executor | None = None,
) -> Jackknife:
    """Bias, standard errors and normal intervals from leaving out one row at a time.

    ``of`` names a statistic or is a function of a fit, as in ``Bootstrap.summary``. The
    intervals are centred on the estimates; the bias is reported and not subtracted.
    """
    level = number_between("level", level, 0, 1)
    left_out = LeaveOneOut.run(fit, of, "jackknife", progress, executor)
    estimates, rows = left_out.estimates, len(left_out.rows)
    sd = left_out.standard_errors()
    bias = (rows - 1) * mean_and_sd(left_out.changes)[0]
    notes = (*left_out.notes, *caveats(of))
    if fit.method in ("spearman", "kendall"):
        bias, notes = np.full(len(bias), np.nan), (*notes, _STEPS)
    table = interval_table(estimates, sd, normal_limits(np.asarray(estimates), sd, level), bias)
    replicates = pd.DataFrame(left_out.changes.T, left_out.rows, estimates.index) + estimates.values
    call = f"jackknife(fit), {counted(rows, 'row')}"
    return Jackknife(table, "jackknife", level, call, notes, arrows(fit, of), replicates=replicates)


def arrows(fit: Fit, of: Of) -> list[str] | None:
    """What the rows stand for, if they carry semPLS's labels."""
    return fit._labels.coefficient_arrows if of == "coefficients" else None


def caveats(of: Of) -> tuple[str, ...]:
    return (_NO_TEST_OF_FIT,) if of == "fit_indices" else ()


def by_centroid(fit: Fit) -> bool:
    """GSCA carries the default scheme in its settings without using it."""
    return fit._estimator.procedure == "Centroid scheme"


def tightened(fit: Fit) -> Fit:
    """The fit iterated further, since small differences between refits magnify the tolerance."""
    estimator = fit._estimator
    passes = max(2 * fit.maxit, _TIGHT_PASSES)
    settings = replace(
        estimator.options.settings, tol=_TIGHT_TOLERANCE, criterion="relative", maxit=passes
    )
    options = replace(estimator.options, settings=settings)
    estimator = replace(estimator, options=options, plan=replace(estimator.plan, settings=settings))
    estimates = estimator.estimate(fit._sample.stack(), Guide.after(fit._estimates))
    if not estimates.ok[0]:
        raise EstimationError(
            f"The weights met tol={fit.tolerance:g} but do not settle to {settings.tol:g}, so "
            "small changes in the estimates cannot be measured. Use bootsempls."
        )
    return replace(fit, _estimator=estimator, _estimates=estimates)


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """How a statistic changes when each row is left out."""

    estimates: "pd.Series[float]"
    changes: Floats  # (k, n); NaN where the refit has no value
    rows: "pd.Index[Any]"
    notes: tuple[str, ...]

    @classmethod
    def run(
        cls, fit: Fit, of: Of, purpose: str, progress: bool, executor: Executor | None
    ) -> "LeaveOneOut":
        fit, progress = require_fit(fit, purpose), flag("progress", progress)
        rows, estimates = fit._sample.rows(purpose).index, observed_values(of, fit)
        tight = tightened(fit)
        replication = Replication.leaving_one_out(tight, Guide.after(tight._estimates), purpose)
        name = None if callable(of) else of
        record = partial(_record, name, fit._labels, _signs(tight._estimates))
        task = partial(replication.apply, record)
        parts = map_chunks(task, len(rows), replication.chunk, purpose, progress, executor)
        failures = joined([part[0] for part in parts])
        reasons = tally_text(fit._estimator.tally(failures))
        if failures.ok.sum() < max(3, len(rows) / 2):
            raise EstimationError(
                f"Only {failures.ok.sum():,} of {len(rows):,} refits without one row gave an "
                f"estimate, which is too few for {purpose}: {reasons}."
            )
        if callable(of):
            values = replication.statistic(of, tight, len(rows), purpose, progress)
        else:
            values = np.concatenate([part[2] for part in parts], axis=1)
        baseline = observed_values(of, tight).to_numpy()[:, None]
        changes = values - baseline
        changes[np.abs(changes) <= ROUNDING * np.abs(baseline)] = 0.0
        switched = np.concatenate([part[1] for part in parts]) & failures.ok
        notes = _notes(estimates, changes, rows, failures.ok, reasons, switched & by_centroid(fit))
        for note in notes:
            warn(note)
        return cls(estimates, changes, rows, notes)

    def standard_errors(self) -> Floats:
        """(k,): the root of n - 1 times the mean squared deviation of the refits."""
        present = np.maximum(np.isfinite(self.changes).sum(axis=1), 1)
        inflation: Floats = np.sqrt((len(self.rows) - 1) * (present - 1) / present)
        return mean_and_sd(self.changes)[1] * inflation


def _signs(estimates: Estimates) -> Floats:
    """(m, B): of the inner weights of the blocks whose weights they steer."""
    stages = (*estimates.earlier, estimates)
    steering = [
        stage.inner_weights[stage.layout.links & (stage.layout.sizes > 1)] for stage in stages
    ]
    return np.sign(np.concatenate(steering))


def _record(
    name: str | None, labels: Labels, signs: Floats, estimates: Estimates
) -> tuple[Failures, Bools, Floats]:
    """Each refit's failure, whether an inner weight changed sign, and the named statistic."""
    values = np.empty((0, estimates.size))
    if name is not None:
        values = statistics.evaluate(name, estimates, labels)[1]
    switched = np.asarray((_signs(estimates) != signs).any(axis=0))
    return estimates.failures, switched, np.where(estimates.ok, values, np.nan)


def _notes(
    estimates: "pd.Series[float]",
    changes: Floats,
    rows: "pd.Index[Any]",
    ok: Bools,
    reasons: str,
    switched: Bools,
) -> tuple[str, ...]:
    notes = []
    if not ok.all():
        notes.append(
            f"The fit fails without any one of {counted(int((~ok).sum()), 'row')} "
            f"({listing(rows[~ok], 5, quote=False)}): {reasons}. The standard errors rest on the "
            "other rows, and may be too small."
        )
    gaps = np.isnan(changes[:, ok]).any(axis=1) & estimates.notna().to_numpy()
    if gaps.any():
        notes.append(
            f"{listing(estimates.index[gaps])} had no value in some refits, which are left out."
        )
    if switched.any():
        notes.append(
            f"Two neighbouring scores are almost uncorrelated, and the centroid scheme's sign for "
            f"them switches in {counted(int(switched.sum()), 'refit')}. The estimates jump there, "
            "which inflates the standard errors and the bias. Use wscheme='factorial'."
        )
    return tuple(notes)
