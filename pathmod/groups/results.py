"""What the results of ``compare_groups`` and ``micom`` share."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.calls import members
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, styled
from pathmod.fitting import statistics
from pathmod.fitting.fit import Fit
from pathmod.groups.grouping import Group, Grouping
from pathmod.resampling.multiplicity import adjusted_p_values

PAIR = ["group_1", "group_2"]

_ADJUSTED = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr": "Benjamini and Hochberg's method",
}


def pair_columns(first: Group, second: Group, rows: int) -> dict[str, list[Hashable]]:
    return {"group_1": [first.label] * rows, "group_2": [second.label] * rows}


def can_reject(tests: int, permutations: int, adjust: str, alpha: float) -> bool:
    """Whether the smallest p-values that ``permutations`` allow survive the adjustment."""
    return bool((adjusted_p_values(np.full(tests, 1 / (1 + permutations)), adjust) <= alpha).all())


@dataclass(frozen=True, eq=False, repr=False)
class GroupResult(Result):
    adjust: str
    standardise: bool
    seed: int
    warnings: tuple[str, ...]
    _grouping: Grouping
    _table: pd.DataFrame
    _usable: tuple[int, ...] = field(default=(), kw_only=True)  # draws, for each pair or group

    @property
    def _subjects(self) -> tuple[Any, ...]:
        return self.fit._subjects

    @property
    def fit(self) -> Fit:
        """The fit of all rows."""
        return self._grouping.fit

    @property
    def fits(self) -> dict[Hashable, Fit]:
        """Each group's own fit, with its signs aligned to the fit of all rows."""
        return members(self, "fits", self._grouping.fits)

    @property
    def sizes(self) -> "pd.Series[int]":
        """The rows in each group."""
        return self._grouping.sizes

    @property
    def table(self) -> pd.DataFrame:
        """A row per statistic and pair of groups. Differences are ``group_1`` minus ``group_2``."""
        return styled(self._table, style=Style(column_decimals={"df": 1}))

    def _by_pair(self) -> Iterator[tuple[Group, Group, pd.DataFrame]]:
        pairs = self._grouping.pairs
        rows = len(self._table) // len(pairs)
        for at, (first, second) in enumerate(pairs):
            yield first, second, self._table.iloc[at * rows : (at + 1) * rows].drop(columns=PAIR)

    def _adjustment(self, family: str) -> str:
        if self.adjust == "none":
            return "The p-values are not adjusted."
        return f"p_adjusted is by {_ADJUSTED[self.adjust]}, over {family}."

    def _models(self) -> Iterator[Part]:
        """The paths, R² and GoF of all rows and of each group, side by side."""
        fits = [self.fit, *self.fits.values()]
        names, rows = [], []
        for of, form in (("paths", "{}"), ("r_squared", "R² {}"), ("gof", "GoF")):
            results = [statistics.evaluate(of, fit._estimates, fit._estimator) for fit in fits]
            shown = slice(-1, None) if of == "gof" else slice(None)
            names += [form.format(name) for name in results[0][0][shown]]
            rows.append(np.hstack([values[shown] for _, values in results]))
        yield Heading("The model in all rows and in each group")
        yield styled(np.vstack(rows), names, ["All rows", *map(str, self.fits)])
