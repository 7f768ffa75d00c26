"""The result of ``fimix``."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Table
from pathmod.engine.linalg import Floats
from pathmod.fitting.fit import Fit
from pathmod.segments.composite_classes import CompositeClasses
from pathmod.segments.em import Ascent, expectation
from pathmod.segments.finite_mixture import ON_A_SMALL_CLASS, SMALL_SHARE, FiniteMixture
from pathmod.segments.likelihood import Effort
from pathmod.segments.regression_mixture import RegressionMixture
from pathmod.segments.regressions import Equations, Regressions
from pathmod.segments.requirements import smallest_class


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(FiniteMixture[Fit], CompositeClasses):
    """Classes by falling size. ``membership`` is each row's most probable class."""

    log_likelihood: float
    iterations: int
    converged: bool
    seed: int
    _equations: Equations
    _sums: Floats  # (m, 1 + K): all rows, then each class
    _posteriors: Floats  # (K, n)
    _ascents: tuple[Ascent, ...]
    _comparison: pd.DataFrame
    _effort: Effort | None = None  # which 0.1.0 did not store
    _others: tuple[Floats, ...] = ()  # the sums of the other numbers of classes

    @property
    def _searching(self) -> RegressionMixture:
        usual = Effort(20, 1e-8, 5000, smallest_class(self._equations.layout, None))
        return RegressionMixture.of(self.fit, self._effort or usual)

    @cached_property
    def _compared(self) -> pd.DataFrame:
        """With ICOMP, whose Hessian a search does not need."""
        search, values = self._searching, self._comparison["log_likelihood"]
        every = {sums.shape[1]: sums for sums in (self._sums[:, 1:], *self._others)}
        icomp = {k: search.curvature(sums).icomp(values[k]) for k, sums in every.items()}
        return self._comparison.assign(icomp=pd.Series(icomp))

    @cached_property
    def _fitted(self) -> Regressions:
        return self._equations.solve(self._sums)

    def _per_equation(self, cells: Floats) -> Table:
        return self._beside(cells, self.fit._labels.of(self._equations.layout.endogenous))

    @property
    def table(self) -> Table:
        """The mixture's paths, on the scale of the global scores: not standardised in a class."""
        spread = self.fit._estimates.interaction_sd[self._equations.layout.paths[0]]
        paths = self._equations.of_paths(self._fitted.slopes) / spread
        return self._beside(paths, self.fit._labels.path_arrows)

    @property
    def intercepts(self) -> Table:
        """Of each equation, on the scale of the global scores."""
        return self._per_equation(self._fitted.slopes[-1])

    @property
    def residual_variances(self) -> Table:
        """Of each equation, by maximum likelihood."""
        return self._per_equation(self._fitted.errors / self._fitted.sizes)

    @property
    def r_squared(self) -> Table:
        """Of each equation, with the rows weighted by their posteriors."""
        place, targets = self._equations.place, self._equations.layout.endogenous
        squares, totals = self._sums[place[targets, targets]], self._sums[place[targets, -1]]
        return self._per_equation(1 - self._fitted.errors / (squares - totals**2 / self._sums[-1]))

    @property
    def proportions(self) -> "pd.Series[float]":
        """The mixing proportions."""
        return pd.Series(self._sums[-1, 1:] / self._sums[-1, 0], self._numbers, name="proportion")

    def assign(self, newdata: Any) -> "pd.Series[int]":
        """The most probable class of each new row."""
        return self._closest(newdata, lambda values: -self._posteriors_of(values))

    def _posteriors_of(self, values: Floats) -> Floats:
        equations = self._equations
        products = equations.products(self.fit._estimates.scores(values)[:, 0])
        fitted = equations.solve(self._sums[:, 1:])
        return expectation(equations, fitted, products, self.classes)[0][:, 0]

    @property
    def _method_name(self) -> str:
        return "FIMIX-PLS"

    def _parts(self) -> Iterator[Part]:
        yield self._heading()
        yield " ".join(self._sentences())
        yield from self._criteria_parts()
        yield Heading("Classes")
        yield self._size_table(proportion=self.proportions)
        yield Heading("Paths, on the scale of the global scores")
        yield self.table
        yield Heading("Intercepts")
        yield self.intercepts
        yield Heading("Residual variances")
        yield self.residual_variances
        yield Heading("R-squared")
        yield self.r_squared
        yield from self._warning_parts()

    def _sentences(self) -> Iterator[str]:
        yield from self._search_sentences()
        if self.classes > 1 and self._reached == 1:
            yield "More random_starts may find a higher one."
        if self.proportions.min() < SMALL_SHARE:
            yield ON_A_SMALL_CLASS
