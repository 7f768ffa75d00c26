"""The result of ``fuzzy_gsca``."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, whole_number
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Table, styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, counted, warn
from pathmod.fitting.fit import Fit
from pathmod.refitting.subsets import fit_rows
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments import chance
from pathmod.segments.chance import HomogeneityTest
from pathmod.segments.grading import Grading, misfits
from pathmod.segments.optima import Optimum, for_search
from pathmod.segments.requirements import HOMOGENEITY_BY_GRADES

_CRITERIA = ["fit", "afit", "fpi", "nce"]


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyClasses(Optimum):
    """Classes by falling size, to which each row belongs by grades.

    ``membership`` is a row's highest grade. ``fits`` and ``table`` weight all rows by their grades.
    """

    _search: Grading
    _grades: Floats  # (K, n)
    _comparison: pd.DataFrame

    @property
    def fuzziness(self) -> float:
        """The power of the grades that weights the rows."""
        return self._search.fuzziness

    @property
    def grades(self) -> pd.DataFrame:
        """Each row's grade in each class. They sum to 1, but are no probabilities."""
        return self._per_row(self._grades)

    @property
    def proportions(self) -> "pd.Series[float]":
        """The mean grades."""
        return pd.Series(self._grades.mean(axis=1), self._numbers, name="proportion")

    @property
    def criteria(self) -> "pd.Series[float]":
        """FIT and AFIT; and FPI and NCE, which are undefined for one class."""
        return pd.Series({name: self._comparison[name][self.classes] for name in _CRITERIA})

    @property
    def comparison(self) -> Table:
        """A row for each number of classes that was tried."""
        return styled(self._comparison)

    def _class_fit(self, number: int) -> Fit:
        if self.classes == 1:
            return self.fit
        weights = self._grades[number - 1] ** self.fuzziness
        observations = replace(self._sample.observations, sampling=weights)
        weighted = replace(self.fit, _sample=replace(self._sample, observations=observations))
        return fit_rows(weighted, np.flatnonzero(weights), f"class {number}")

    @cached_property
    def _models(self) -> Estimates:
        return self._search.fit_classes(for_search(self._sample.observations), self._grades)

    def assign(self, newdata: Any) -> "pd.Series[int]":
        """The class in which each new row has its highest grade."""
        return self._closest(newdata, partial(misfits, self._models))

    @recorded
    def homogeneity_test(
        self,
        reps: int = 99,
        *,
        seed: Seed = None,
        progress: bool = True,
        executor: Executor | None = None,
    ) -> HomogeneityTest:
        """Repeat the whole search on normal data without classes, and compare the objectives.

        Parameters
        ----------
        reps
            The number of simulated data sets. The smallest p-value is 1 / (``reps`` + 1).
        seed, progress, executor
            As in ``pos``.

        Returns
        -------
        HomogeneityTest
            Its ``statistic`` is the share by which ``objective`` lies below its value for equal
            grades. It has a ``p_value`` and the ``null_distribution``.

        References
        ----------
        Hwang, DeSarbo and Takane (2007). Fuzzy clusterwise generalized structured component
        analysis. Psychometrika 72. The test is pathmod's own.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.gsca(pm.datasets.ECSI, pm.datasets.mobi())
        >>> found = pm.fuzzy_gsca(fit, 2, random_starts=2, tol=0.001, seed=1)
        >>> found.homogeneity_test(1, seed=1).classes
        2
        """
        reps, seed, search = whole_number("reps", reps), resolve_seed(seed), self._search
        if self.classes == 1:
            raise OptionError("homogeneity_test compares classes with one. Ask for classes=2.")
        HOMOGENEITY_BY_GRADES.admit(self.fit, "homogeneity_test")
        repeated, progress = partial(search.reduction_in, self.classes), flag("progress", progress)
        values, notes = chance.without_classes(repeated, self.fit, reps, seed, progress, executor)
        warn(*notes)
        statistic = search.reduction(self.objective, self.global_objective, self.classes)
        return HomogeneityTest(statistic, self.classes, seed, tuple(notes), values, "reduction")

    @property
    def _method_name(self) -> str:
        return "Fuzzy clusterwise GSCA"

    def _parts(self) -> Iterator[Part]:
        count, several = counted(self.classes, "class", "classes"), len(self._comparison) > 1
        yield self._heading()
        yield " ".join(self._sentences())
        if self.classes > 1:
            yield (
                "The search finds classes with other paths even in data without any"
                f"{chance.offer(HOMOGENEITY_BY_GRADES, self.fit)}. Grades depend on the fuzziness, "
                "and are no probabilities."
            )
        yield Heading("Number of classes" if several else "Criteria")
        yield self.comparison
        if several and self._comparison["fpi"].count() == 1:
            yield f"Only {count} had an FPI, so nothing was compared."
        elif several and self.classes > 1:
            yield f"Suggested: {count}, for the lowest FPI, which cannot speak for one class."
        yield Heading("Classes")
        yield self._size_table(proportion=self.proportions)
        yield from self._local_parts()
        yield from self._warning_parts()

    def _sentences(self) -> Iterator[str]:
        yield f"Each class weights the rows by their grades to the power {self.fuzziness:g}."
        yield f"The objective, the weighted sum of squared residuals, is {self.objective:,.3f}."
        if self.classes > 1:
            yield from self._on_starts()
