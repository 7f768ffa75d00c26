"""Groups refitted on permutations and on resamples, a chunk at a time."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import DataError, counted, listing
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import CONSTRAINTS, REFITTABLE, Trait
from pathmod.groups.grouping import Group
from pathmod.groups.permutations import Permutations
from pathmod.refitting.drawn import Drawn, Inadmissible, scarce
from pathmod.refitting.replication import Replication, Statistic
from pathmod.resampling.chunks import chunk_size

# Statistics (k, B) of a permutation: from each group's estimates, and its rows (groups, B, n).
Contrast = Callable[[Sequence[Estimates], Bools], Floats]

_ENOUGH_WAYS = 1000

SCOPE = Scope(
    takes={
        *REFITTABLE,
        *CONSTRAINTS,
        *(Trait.COMPONENT_PATH, Trait.CATEGORICAL, Trait.INSTRUMENTS, Trait.UNITS),
        *(Trait.VAN_RIEL, Trait.SCALING, Trait.MCD, Trait.GME),
    },
    refuses=NEEDS_ROWS,
)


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
    alpha: float = 0.05
    notes: list[str] = field(default_factory=list)
    usable: tuple[int, ...] = ()  # how many draws of each run count

    def permuted(self, groups: Sequence[Group], contrast: Contrast) -> Floats:
        """(k, draws). Signs follow the whole fit, as those of the observed groups do."""
        permutations = Permutations.of(self.fit, groups, self.standardise, self.seed)
        estimator, guide = self.fit._estimator, Guide.after(self.fit._estimates)
        task = partial(_permuted, estimator, guide, permutations, contrast, self.inadmissible)
        rows = permutations.observations
        chunk = min(estimator.chunk_size(rows), chunk_size(16 * rows.n))  # masks become floats
        chunk = max(1, 2 * chunk // len(groups))
        named = listing((group.name for group in groups), 4, quote=False)
        if (ways := permutations.ways) < _ENOUGH_WAYS:
            few = f"The clusters of {named} allow only {counted(ways, 'different deal')}, so "
            if ways * self.alpha < 1:
                raise DataError(
                    f"{few}no test could reject at {self.alpha:g}. Each group needs more."
                )
            self.notes.append(
                f"{few}no p can truly be below {1 / ways:.2g}, and a test that does not reject "
                "shows little."
            )
        if unmixed := permutations.unmixed_clusters:
            self.notes.append(
                f"Rows are permuted within clusters, and {unmixed:,} of the {rows.n_units:,} "
                f"hold only one of {named}. Those never move, so they tell the test nothing."
            )
        drawn = Drawn.collected(
            task, self.draws, chunk, "permutations", self.progress, self.executor
        )
        return self._counted(drawn, f"permutations of {named}")

    def resampled(self, group: Group, stream: int, statistic: Statistic) -> Floats:
        """(k, draws). Each group needs a ``stream`` of its own."""
        drawn = Replication.resampling(group.fit, self.seed, stream=stream).run(
            statistic, self.draws, "bootstrap", self.progress, self.executor, self.inadmissible
        )
        return self._counted(drawn, f"resamples of group {group.name}")

    def _counted(self, drawn: Drawn, subject: str) -> Floats:
        kept, notes = drawn.usable(self.fit._estimator, subject)
        self.notes += notes
        self.usable += (int(kept.sum()),)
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
    dealt = permutations.dealt(at)
    with np.errstate(all="ignore"):
        stacks = (permutations.observations.stack(rows.view(np.uint8)) for rows in dealt)
        first, *others = (estimator.estimate(stack, guide) for stack in stacks)
        failures = Failures.none(len(at)).adding(Cause.CONSTANT, permutations.constant(dealt))
        groups = replace(first, failures=failures.merged(first.failures)), *others
        return Drawn.of(contrast(groups, dealt), *groups, inadmissible=inadmissible)
