"""The bootstrap of a statistic that is no part of the fit, for the tests of endogeneity."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, number_between, whole_number
from pathmod.display import plots
from pathmod.display.documents import Part, Result
from pathmod.display.tables import Table
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.engine.signs import SIGN_METHODS
from pathmod.engine.stack import Stack
from pathmod.errors import EstimationError
from pathmod.fitting.fit import Fit
from pathmod.inference.interval_rule import IntervalRule, usable
from pathmod.refitting.clusters import few_clusters
from pathmod.refitting.drawn import Drawn, Inadmissible
from pathmod.refitting.replication import Replication
from pathmod.resampling.r_random import RRandom
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Values (k, B), from a stack of samples and its fits.
Statistic = Callable[[Stack, Estimates], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Resampled(Result):
    table: Table
    nboot: int
    level: float
    seed: int | RRandom
    warnings: tuple[str, ...]
    _replicates: Floats
    _remarks: tuple[str, ...]

    def plot(self, ax: Any = None) -> "Figure":
        """Each estimate with its interval."""
        return plots.intervals(self.table, f"Estimate with {100 * self.level:g}% interval", ax)

    def _table_parts(self) -> Iterator[Part]:
        yield self.table
        yield (
            f"The limits are {100 * self.level:g}% percentile intervals from {self.nboot:,} "
            f"resamples, seed {self.seed}."
        )
        yield from self._remarks


@dataclass(frozen=True)
class Resampling:
    """The arguments that these tests share."""

    nboot: int
    level: float
    seed: Seed | RRandom
    progress: bool
    executor: Executor | None
    inadmissible: str = "keep"

    def run(
        self, fit: Fit, statistic: Statistic, names: list[str], why: str, with_rows: bool = False
    ) -> Resampled:
        """``why`` says what it means if the statistic has no value."""
        nboot, level = (
            whole_number("nboot", self.nboot, 2),
            number_between("level", self.level, 0, 1),
        )
        seed = self.seed if isinstance(self.seed, RRandom) else resolve_seed(self.seed)
        improper, progress = (
            Inadmissible.of(fit, self.inadmissible),
            flag("progress", self.progress),
        )
        with np.errstate(all="ignore"):
            estimates = pd.Series(statistic(fit._sample.stack(), fit._estimates)[:, 0], names)
        if estimates.isna().any():
            raise EstimationError(f"There is no test: {why}.")
        signs = SIGN_METHODS[fit._conventions.sign_changes]
        refits = Replication.resampling(fit, seed, signs=signs, nboot=nboot)
        if with_rows:
            rows = fit._sample.rows("This test").observations
            refits = replace(refits, chunk=fit._estimator.chunk_size(rows, with_rows=True))
        task = partial(_drawn, refits, statistic, improper, why)
        drawn = Drawn.collected(task, nboot, refits.chunk, "bootstrap", progress, self.executor)
        kept, notes = drawn.usable(fit._estimator, "resamples")
        values, lacking = usable(estimates, drawn.values[:, kept])
        rule = IntervalRule.of(fit, "perc", level)
        table, _, doubts = rule.apply(estimates, values)
        notes += [*lacking, *doubts, *few_clusters(fit)]
        return Resampled(
            table, int(kept.sum()), level, seed, tuple(notes), values, tuple(rule.remarks())
        )


def _drawn(
    refits: Replication, statistic: Statistic, improper: Inadmissible | None, why: str, at: range
) -> Drawn:
    stack = refits.samples.stack(at)
    estimates = refits.estimator.estimate(stack, refits.guide)
    with np.errstate(all="ignore"):
        drawn = Drawn.of(statistic(stack, estimates), estimates, inadmissible=improper)
    return replace(drawn, unexplained=why)
