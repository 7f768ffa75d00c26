"""The result of ``fimix``."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import counted
from pathmod.segments.em import Ascent, expectation
from pathmod.segments.regressions import Equations, Regressions
from pathmod.segments.segmentation import Segmentation

_CRITERIA = ["aic", "aic3", "bic", "caic", "en", "nec"]
_DECIMALS = dict.fromkeys(("log_likelihood", *_CRITERIA[:4]), 1) | {"n_parameters": 0}
_SAME_MAXIMUM = 1e-3
_SMALL_SHARE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Segmentation):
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

    @property
    def posteriors(self) -> pd.DataFrame:
        """Each row's probability of each class."""
        return self._per_row(self._posteriors)

    @property
    def n_parameters(self) -> int:
        """Paths, intercepts and variances of all classes, and the free proportions."""
        return int(self._comparison["n_parameters"][self.classes])

    @property
    def criteria(self) -> "pd.Series[float]":
        """AIC, AIC3, BIC and CAIC; and EN and NEC, which are undefined for one class."""
        return pd.Series({name: self._comparison[name][self.classes] for name in _CRITERIA})

    @property
    def comparison(self) -> Table:
        """A row for each number of classes that was tried."""
        return styled(self._comparison, style=Style(column_decimals=_DECIMALS))

    @property
    def starts(self) -> Table:
        """Each start's log-likelihood, iterations and outcome."""
        cells = [(x.log_likelihood, x.iterations, x.outcome) for x in self._ascents]
        index = pd.RangeIndex(1, len(cells) + 1, name="start")
        columns = ["log_likelihood", "iterations", "outcome"]
        return styled(cells, index, columns, Style(left=("outcome",)))

    def assign(self, newdata: Any) -> "pd.Series[int]":
        """The most probable class of each new row."""
        return self._closest(newdata, lambda values: -self._posteriors_of(values))

    def _posteriors_of(self, values: Floats) -> Floats:
        equations = self._equations
        products = equations.products(self.fit._estimates.scores(values)[:, 0])
        fitted = equations.solve(self._sums[:, 1:])
        return expectation(equations, fitted, products, self.classes)[0][:, 0]

    def _parts(self) -> Iterator[Part]:
        count = counted(self.classes, "class", "classes")
        yield Heading(f"FIMIX-PLS: {count}, {self._sample.describe()}")
        yield " ".join(self._sentences())
        yield Heading("Number of classes" if len(self._comparison) > 1 else "Criteria")
        yield self.comparison
        if len(self._comparison) > 1:
            yield (
                f"Suggested: {count}, for the lowest BIC. Residuals that are not normal also "
                "favour more classes, so check that the paths differ and that EN is high."
            )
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
        yield f"The log-likelihood is {self.log_likelihood:.3f}."
        if self.classes == 1:
            return
        values = self.starts["log_likelihood"]
        reached, failed = (values > values.max() - _SAME_MAXIMUM).sum(), values.isna().sum()
        yield f"It was reached from {reached:,} of {counted(len(values), 'start')}"
        yield f"(seed {self.seed}{f'; {failed:,} failed' if failed else ''})."
        if reached == 1:
            yield "More random_starts may find a higher one."
        if self.proportions.min() < _SMALL_SHARE:
            yield f"A class under {_SMALL_SHARE:.0%} may be a few rows that happen to fit closely."
