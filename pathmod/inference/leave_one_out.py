"""Refits that each lack one row, for the jackknife and for influence."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import EstimationError, counted, listing, warn
from pathmod.fitting import statistics
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit, require_fit
from pathmod.fitting.labels import Labels
from pathmod.inference.replication import Of, Replication, observed_values
from pathmod.inference.small_changes import ROUNDING, by_centroid, tightened
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.intervals import mean_and_sd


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
