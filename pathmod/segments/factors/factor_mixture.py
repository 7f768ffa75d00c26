"""The result of ``stemm``."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # which loads its parts on use

from pathmod.arguments import choice, flag, number_between
from pathmod.display.documents import Heading, Part
from pathmod.display.intervals import interval_columns, normal_limits
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.matrices import solve
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.summary import STYLE
from pathmod.resampling.multiplicity import ADJUSTMENTS, adjusted_p_values
from pathmod.segments.factors.ascent import Ascent, FactorSearch
from pathmod.segments.factors.factor_classes import FactorClasses
from pathmod.segments.factors.requirements import check_classes
from pathmod.segments.finite_mixture import FiniteMixture

_STEP = 1e-4  # of a standard error


@dataclass(frozen=True, eq=False, repr=False)
class FactorMixture(FactorClasses, FiniteMixture[CbsemFit]):
    """Classes by falling size. ``membership`` is each row's most probable class."""

    log_likelihood: float
    iterations: int
    _search: FactorSearch
    _covariance: Floats  # of the parameters and the logits; NaN if there is none
    _ascents: tuple[Ascent, ...]
    _comparison: pd.DataFrame

    _CRITERIA = (*FiniteMixture._CRITERIA, "icl")

    @property
    def _searching(self) -> FactorSearch:
        return self._search

    def _check_classes(self, classes: int) -> None:
        check_classes(self._model, self._sample, classes, "likelihood_ratio_test")

    def _spreads(self, standardised: bool) -> tuple[Floats, Floats]:
        """The rows (K, rows), and their moves (K, rows, q) for independent unit errors."""
        values, count = self._rows(self._parameters, standardised)[0], self._parameters.shape[1]
        if np.isnan(self._covariance).any():
            return values, np.full((*values.shape, 1), np.nan)
        shifts = _STEP * np.linalg.cholesky(self._covariance[:count, :count]).T
        above, below = (self._rows(self._parameters + x, standardised) for x in (shifts, -shifts))
        return values, np.moveaxis(above - below, 0, -1) / (2 * _STEP)

    def parameters(self, standardised: bool = False, level: float = 0.95) -> Table:
        """Every class's parameters with their standard errors, normal limits, t and p.

        The rows are those of ``CbsemFit.parameters``, with intercepts. The errors allow for the
        doubt about each row's class.
        """
        level = number_between("level", level, 0, 1)
        values, moves = self._spreads(flag("standardised", standardised))
        values, errors = values.ravel(), np.linalg.norm(moves, axis=-1).ravel()
        columns = interval_columns(values, errors, normal_limits(values, errors, level))
        return styled(columns, self._by_class(self._model.row_names), style=STYLE)

    def differences(self, adjust: str = "holm") -> Table:
        """For each parameter that is not shared, Wald's test that it is equal in all classes.

        The test presumes that the classes exist. ``adjust`` is as in ``compare_groups``.
        """
        self._require_classes("differences")
        rows, adjust = self._model.differing, choice("adjust", adjust, ADJUSTMENTS)
        values, moves = (x[:, rows] for x in self._spreads(False))
        apart, moves = (values[1:] - values[0]).T[..., None], (moves[1:] - moves[0]).swapaxes(0, 1)
        chi_square = (apart * solve(moves @ moves.mT, apart)).sum(axis=(1, 2))
        p_values = scipy.special.chdtrc(self.classes - 1, chi_square)
        columns = {"chi_square": chi_square, "df": self.classes - 1, "p_value": p_values}
        columns["p_adjusted"] = adjusted_p_values(p_values, adjust)
        footer = "These tests presume that the classes exist."
        names = [self._model.row_names[at] for at in rows]
        return styled(columns, names, style=Style(footer=footer))

    @property
    def _method_name(self) -> str:
        return "STEMM"

    def _parts(self) -> Iterator[Part]:
        yield self._heading()
        yield " ".join([*self._search_sentences(), *self._on_sharing()])
        yield from self._warning_parts()
        yield from self._criteria_parts()
        yield Heading("Classes")
        yield self._size_table(proportion=self.proportions)
        table = self.parameters().drop(columns=["Lower", "Upper"])
        table["Standardised"] = self._rows(self._parameters, True).ravel()
        yield from self._estimate_parts(styled(table, style=STYLE))
        if self.classes > 1 and not np.isnan(self._covariance).any():
            yield from (Heading("Differences between the classes"), self.differences())
