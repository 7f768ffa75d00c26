"""Groups refitted on permutations and on resamples, a chunk at a time."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import counted
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import REFITTABLE, Trait
from pathmod.groups.grouping import Group
from pathmod.groups.permutations import Permutations
from pathmod.refitting.drawn import Drawn, Inadmissible, scarce
from pathmod.refitting.replication import Replication, Statistic
from pathmod.resampling.chunks import chunk_size

# Statistics (k, B) of a permutation: from both groups' estimates, and the first group's rows.
Contrast = Callable[[Estimates, Estimates, Bools], Floats]

SCOPE = Scope(takes={*REFITTABLE, Trait.COMPONENT_PATH}, refuses=NEEDS_ROWS)


@dataclass(eq=False)
class Refits:
    """Runs draws. One that fails is NaN, and is counted in ``notes``."""

    fit: Fit
    draws: int
    seed: int
    standardise: bool
    inadmissible: Inadmissible | None
    progress: bool
    executor: Executor | None
    notes: list[str] = field(default_factory=list)

    def permuted(self, first: Group, second: Group, contrast: Contrast) -> Floats:
        """(k, draws). Signs follow the whole fit, as those of the observed groups do."""
        permutations = Permutations.of(self.fit, first, second, self.standardise, self.seed)
        estimator, guide = self.fit._estimator, Guide.after(self.fit._estimates)
        task = partial(_permuted, estimator, guide, permutations, contrast, self.inadmissible)
        rows = permutations.observations
        chunk = min(estimator.chunk_size(rows), chunk_size(16 * rows.n))  # masks become floats
        drawn = Drawn.collected(
            task, self.draws, chunk, "permutations", self.progress, self.executor
        )
        return self._counted(drawn, f"permutations of {first.name} and {second.name}")

    def resampled(self, group: Group, stream: int, statistic: Statistic) -> Floats:
        """(k, draws). Each group needs a ``stream`` of its own."""
        drawn = Replication.resampling(group.fit, self.seed, stream=stream).run(
            statistic, self.draws, "bootstrap", self.progress, self.executor, self.inadmissible
        )
        return self._counted(drawn, f"resamples of group {group.name}")

    def _counted(self, drawn: Drawn, subject: str) -> Floats:
        kept, notes = drawn.usable(self.fit._estimator, subject)
        self.notes += notes
        values = np.where(kept, drawn.values, np.nan)
        if (few := scarce(values)).any():
            self.notes.append(
                f"No test in {counted(int(few.sum()), 'row')} of the table: the value exists in "
                f"under a tenth of the {self.draws:,} {subject}."
            )
            values[few] = np.nan
        return values


def _permuted(
    estimator: Estimator,
    guide: Guide,
    permutations: Permutations,
    contrast: Contrast,
    inadmissible: Inadmissible | None,
    at: range,
) -> Drawn:
    rows = permutations.first_rows(at)
    with np.errstate(all="ignore"):
        stacks = (permutations.observations.stack(x.view(np.uint8)) for x in (rows, ~rows))
        first, second = (estimator.estimate(stack, guide) for stack in stacks)
        failures = Failures.none(len(at)).adding(Cause.CONSTANT, permutations.constant(rows))
        first = replace(first, failures=failures.merged(first.failures))
        return Drawn.of(contrast(first, second, rows), first, second, inadmissible=inadmissible)
