"""Refits that each lack one row or cluster, for the jackknife and for influence."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag
from pathmod.data.sample import RowSample
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import counted, listing, warn
from pathmod.fitting import statistics
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import NEEDS_ROWS, NEEDS_SMOOTHNESS, Scope
from pathmod.fitting.traits import REFITTABLE, Trait
from pathmod.refitting.drawn import Drawn, Need, scarce
from pathmod.refitting.replication import Replication, Statistic
from pathmod.refitting.statistic import Of, observed_values
from pathmod.refitting.tightening import ROUNDING, tightened
from pathmod.resampling.intervals import mean_and_sd

SCOPE = Scope(
    takes={
        *REFITTABLE,
        *(Trait.COMPONENT_PATH, Trait.CATEGORICAL, Trait.INSTRUMENTS, Trait.UNITS, Trait.GME),
        *(Trait.PATH_CONSTRAINTS, Trait.WEIGHT_CONSTRAINTS, Trait.VAN_RIEL, Trait.SCALING),
    },
    refuses={**NEEDS_ROWS, **NEEDS_SMOOTHNESS},
    instead=("bootsempls", "delta_method"),
)
SCOPE.offer("jackknife")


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
        fit, progress = SCOPE.admit(fit, purpose), flag("progress", progress)
        sample, estimates = fit._sample.rows(purpose), observed_values(of, fit)
        rows, total, tight = sample.units, sample.observations.n_units, tightened(fit)
        refits = Replication.leaving_one_out(tight)
        named = None if callable(of) else statistics.named(of, fit._estimator)
        record = partial(_record, named, _signs(tight._estimates))
        drawn = refits.run(record, total, purpose, progress, executor)
        ok = half_of_the_refits(drawn, fit, purpose)
        switched, values = drawn.values[0] == 1, drawn.values[1:]
        if callable(of):
            values = refits.run_of(of, tight, total, purpose, progress).values
        baseline = observed_values(of, tight).to_numpy()[:, None]
        changes = values - baseline
        changes[np.abs(changes) <= ROUNDING * np.abs(baseline)] = 0.0
        changes[scarce(changes)] = np.nan
        switched &= fit._estimator.options.settings.scheme == "centroid"
        notes = _notes(estimates, changes, sample, ok, drawn.reasons(fit._estimator), switched)
        warn(*notes)
        return cls(estimates, changes, rows, notes)

    def standard_errors(self) -> Floats:
        """(k,): the root of n - 1 times the mean squared deviation of the refits."""
        present = np.maximum(np.isfinite(self.changes).sum(axis=1), 1)
        inflation: Floats = np.sqrt((len(self.rows) - 1) * (present - 1) / present)
        return mean_and_sd(self.changes)[1] * inflation


def half_of_the_refits(drawn: Drawn, fit: Fit, purpose: str) -> Bools:
    """The refits that count, if at least half do."""
    need = Need(share=0.5, fewest=3, otherwise=f"there are too few for {purpose}")
    subject = f"refits without one {fit._sample.rows(purpose).unit}"
    return drawn.usable(fit._estimator, subject, need)[0]


def _signs(estimates: Estimates) -> Floats:
    """(m, B): of the inner weights of the blocks whose weights they steer."""
    stages = (*estimates.earlier, estimates)
    steering = [
        x.inner_weights[x.layout.links & (x.layout.sizes > 1) & ~x.layout.dummies[:, None]]
        for x in stages
    ]
    return np.sign(np.concatenate(steering))


def _record(named: Statistic | None, signs: Floats, estimates: Estimates) -> Floats:
    """Whether an inner weight changed sign in each refit, and below that the named statistic."""
    switched = (_signs(estimates) != signs).any(axis=0)
    return np.vstack([switched, named(estimates) if named else np.empty((0, estimates.size))])


def _notes(
    estimates: "pd.Series[float]",
    changes: Floats,
    sample: RowSample,
    ok: Bools,
    reasons: str,
    switched: Bools,
) -> tuple[str, ...]:
    notes, rows, unit = [], sample.units, sample.unit
    if not ok.all():
        notes.append(
            f"The fit fails without any one of {counted(int((~ok).sum()), unit)} "
            f"({listing(rows[~ok], 5, quote=False)}): {reasons}. The standard errors rest on the "
            f"other {unit}s, and may be too small."
        )
    gaps = np.isnan(changes[:, ok]).any(axis=1) & estimates.notna().to_numpy()
    if gaps.any():
        notes.append(
            f"{listing(estimates.index[gaps])} had no value in some refits, which are left out. "
            "With under a tenth remaining, there is no standard error."
        )
    if switched.any():
        notes.append(
            f"Two neighbouring scores are almost uncorrelated, and the centroid scheme's sign for "
            f"them switches in {counted(int(switched.sum()), 'refit')}. The estimates jump there, "
            "which inflates the standard errors and the bias. Use wscheme='factorial'."
        )
    return tuple(notes)
