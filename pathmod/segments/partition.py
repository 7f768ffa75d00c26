"""The result of ``pos`` and ``gas``."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pathmod.arguments import flag, whole_number
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.errors import warn
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments import chance
from pathmod.segments.chance import HomogeneityTest
from pathmod.segments.climbing import Climb
from pathmod.segments.objective import distances, error_norms
from pathmod.segments.optima import Optimum, for_search, times_matched
from pathmod.segments.requirements import BY_REGRESSIONS, HOMOGENEITY_BY_REFITS
from pathmod.segments.search import fit_classes

_OBJECTIVES = {
    "weighted": "the sum of R-squared, with the classes weighted by their shares",
    "unweighted": "the sum of R-squared over the classes",
    "residuals": "the sum of squared structural residuals",
}


@dataclass(frozen=True, eq=False, repr=False)
class Partition(Optimum):
    """Classes, numbered by their first row, whose own fits explain the most."""

    target: str | None
    _search: Climb

    @property
    def closeness(self) -> pd.DataFrame:
        """Each row's distance from each class's equations; the smaller, the closer."""
        return self._per_row(self._distances(self._sample.observations.values))

    @cached_property
    def _models(self) -> tuple[Estimates, Floats]:
        objective, observations = self._search.objective, for_search(self._sample.observations)
        estimates, _ = fit_classes(
            objective.estimator, observations, self._labels[None], self.classes
        )
        return estimates, error_norms(objective.errors(estimates, observations.values))

    def _distances(self, values: Floats) -> Floats:
        estimates, norms = self._models
        return distances(self._search.objective.errors(estimates, values), norms)

    def assign(self, newdata: Any) -> "pd.Series[int]":
        """The closest class for each new row. ``membership`` follows the objective instead."""
        return self._closest(newdata, self._distances)

    @recorded
    def homogeneity_test(
        self,
        reps: int = 99,
        *,
        seed: Seed = None,
        progress: bool = True,
        executor: Executor | None = None,
    ) -> HomogeneityTest:
        """Repeat the whole search on normal data without classes, and compare the improvements.

        Parameters
        ----------
        reps
            The number of simulated data sets. The smallest p-value is 1 / (``reps`` + 1).
        seed, progress, executor
            As in ``pos``.

        Returns
        -------
        HomogeneityTest
            Its ``statistic`` is the distance of ``objective`` from ``global_objective``. It has a
            ``p_value`` and the ``null_distribution``.

        References
        ----------
        Becker, Rai, Ringle and Völckner (2013). Discovering unobserved heterogeneity in structural
        equation models to avert validity threats. MIS Quarterly 37. The test is pathmod's own.

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "V =~ PERV1 + PERV2; S =~ CUSA1 + CUSA2 + CUSA3; S ~ V"
        >>> fit = pm.sempls(model, pm.datasets.mobi())
        >>> test = pm.pos(fit, 2, seed=1).homogeneity_test(3, seed=1)
        >>> test.classes, len(test.null_distribution)
        (2, 3)
        """
        reps, seed, search = whole_number("reps", reps), resolve_seed(seed), self._search
        HOMOGENEITY_BY_REFITS.admit(self.fit, "homogeneity_test")
        values, notes = chance.without_classes(
            search.improvement, self.fit, reps, seed, flag("progress", progress), executor
        )
        if search.given is not None and not self._found_at_random:
            notes.append(
                "Only the given start led to these classes, and the simulated data get a random "
                "one in its place, so the p-value may be too small. Search without start= for a "
                "fair comparison."
            )
        warn(*notes)
        statistic = abs(self.objective - self.global_objective)
        return HomogeneityTest(statistic, self.classes, seed, tuple(notes), values, "improvement")

    @property
    def _found_at_random(self) -> bool:
        return times_matched(self._starts.drop("given", errors="ignore"), self.objective) > 0

    @property
    def _method_name(self) -> str:
        method = "PLS-GAS" if self._search.evolution else "PLS-POS"
        return method if self.target is None else f"{method} for {self.target}"

    def _parts(self) -> Iterator[Part]:
        yield self._heading()
        yield " ".join(self._sentences())
        can_mix = BY_REGRESSIONS.allows(self.fit._traits)
        yield (
            "The search finds classes with other paths and a higher R-squared even in data "
            f"without any{chance.offer(HOMOGENEITY_BY_REFITS, self.fit)}. More classes always look "
            f"better{', so take their number from the BIC of fimix' * can_mix}."
        )
        yield Heading("Classes")
        yield self._size_table()
        yield from self._local_parts()
        yield from self._warning_parts()

    def _sentences(self) -> Iterator[str]:
        form = self._search.objective.form
        yield f"The objective, {_OBJECTIVES[form]}, is {self.objective:,.3f}"
        yield f"against {self.global_objective:,.3f} for one class."
        yield from self._on_starts()
        if form == "unweighted":
            yield "This sum grows with each class, and rewards small classes that fit by chance."
