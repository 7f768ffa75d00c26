"""semPLS's extractors and quality indices. Their arguments steer only the printing."""

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between
from pathmod.criteria import quality
from pathmod.display.numbers import significant
from pathmod.display.tables import Style, Table, r_style, styled
from pathmod.engine.linalg import Floats
from pathmod.fitting.assessment import INDICES
from pathmod.fitting.fields import FitFields


def _matrix_style(digits: int, na_print: str, abbreviate: bool, minlength: int) -> Style:
    return r_style(digits, na_print, abbreviate, minlength, matrix=True, zeros_blank=True)


def _average_style(digits: int, na_print: str, title: str, average: Floats, *whole: str) -> Style:
    digits = r_style(digits).digits or digits
    value = na_print if np.isnan(average[0]) else significant([float(average[0])], digits)[0]
    decimals = dict.fromkeys(whole, 0)
    return r_style(digits, na_print, footer=f"Average {title}: {value}", column_decimals=decimals)


class Extractors(FitFields):
    def pathCoeff(
        self, digits: int = 2, na_print: str = ".", abbreviate: bool = False, minlength: int = 4
    ) -> pd.DataFrame:
        """The path coefficients, from row to column."""
        style = _matrix_style(digits, na_print, abbreviate, minlength)
        return self._among_constructs(self._estimates.paths, style)

    def totalEffects(
        self, digits: int = 2, na_print: str = ".", abbreviate: bool = False, minlength: int = 4
    ) -> pd.DataFrame:
        """The total effects, from row to column."""
        style = _matrix_style(digits, na_print, abbreviate, minlength)
        return self._among_constructs(self._estimates.total_effects, style)

    def plsWeights(
        self, digits: int = 2, na_print: str = ".", abbreviate: bool = False, minlength: int = 4
    ) -> pd.DataFrame:
        """The outer weights, indicators by constructs."""
        weights = self._labels.by_indicator(self._estimates.reported_weights[:, 0])
        return self._by_indicator(weights, _matrix_style(digits, na_print, abbreviate, minlength))

    def plsLoadings(
        self,
        type: str = "discriminant",
        cutoff: float | None = None,
        reldiff: float = 0.2,
        digits: int = 2,
        na_print: str = ".",
        abbreviate: bool = False,
        minlength: int = 4,
    ) -> pd.DataFrame:
        """All cross loadings. ``type`` decides which of them are printed.

        "outer" prints the own loadings, "cross" all, and "discriminant" those within
        ``reldiff`` of the row's own loading. Sizes below ``cutoff`` are not printed.
        """
        labels = self._labels
        cross = self._estimates.cross_loadings[labels.first_slots, :, 0]
        size, own = np.abs(cross), labels.by_indicator(np.ones(len(labels.slots))) > 0
        least = -1.0 if cutoff is None else number_between("cutoff", cutoff, -np.inf)
        if choice("type", type, ("discriminant", "outer", "cross")) == "discriminant":
            bar = (1 - number_between("reldiff", reldiff, -np.inf)) * (size * own).max(axis=1)
            hidden = (~own & (size <= bar[:, None])) | (size < least)
        else:
            hidden = (size <= least) | (~own & (type == "outer"))
        style = r_style(digits, na_print, abbreviate, minlength, matrix=True, hidden=hidden)
        return self._by_indicator(cross, style)

    def coef(self) -> Table:
        """Loadings (Mode A), weights (Mode B) and paths: the field ``coefficients``."""
        return self.coefficients

    def rSquared(self, na_rm: bool = True, digits: int = 2, na_print: str = ".") -> Table:
        """R² of each endogenous construct. Missing scores are always left out."""
        flag("na_rm", na_rm)
        columns = {"R-squared": self._estimates.r_squared}
        return self._by_construct(columns, r_style(digits, na_print), structural=True)

    def rSquared2(self, na_rm: bool = True, digits: int = 2, na_print: str = ".") -> Table:
        """R² with semPLS's correction R² - k(1 - R²)/(n - k), which counts no intercept.

        ``summary`` and ``explained_variance`` give the usual adjusted R².
        """
        INDICES.admit(self, "rSquared2")
        flag("na_rm", na_rm)
        estimates = self._estimates
        columns = {
            "R-squared": estimates.r_squared,
            "R-squared-corrected": quality.penalised_r_squared(estimates, intercepts=0),
            "predecessors": estimates.layout.arrows.sum(axis=0),
        }
        style = _average_style(digits, na_print, "R-squared", quality.average_r_squared(estimates))
        return self._by_construct(columns, style, structural=True)

    def dgrho(self, digits: int = 2, na_print: str = ".") -> Table:
        """Dillon-Goldstein's rho of each Mode A block with several indicators."""
        INDICES.admit(self, "dgrho")
        rho = quality.dillon_goldstein(self._estimates.loadings, self._estimates.layout)
        columns = {"Dillon-Goldstein's rho": rho, "reflective MVs": self._reflective_counts}
        style = r_style(digits, na_print, column_decimals={"reflective MVs": 0})
        return self._by_construct(columns, style)

    def communality(self, digits: int = 2, na_print: str = ".") -> Table:
        """The mean squared loading of each Mode A block with several indicators."""
        INDICES.admit(self, "communality")
        estimates = self._estimates
        columns = {
            "communality": quality.communality(estimates),
            "reflective MVs": self._reflective_counts,
        }
        average = quality.average_communality(estimates)
        style = _average_style(digits, na_print, "communality", average, "reflective MVs")
        return self._by_construct(columns, style)

    def redundancy(self, digits: int = 2, na_print: str = ".") -> Table:
        """Communality times R²."""
        INDICES.admit(self, "redundancy")
        average = quality.average_redundancy(self._estimates)
        style = _average_style(digits, na_print, "redundancy", average)
        return self._by_construct({"redundancy": quality.redundancy(self._estimates)}, style)

    def gof(self, digits: int = 2, na_print: str = ".") -> Table:
        """The absolute GoF: the root of average R² times average communality."""
        INDICES.admit(self, "gof")
        indices = (quality.average_r_squared, quality.average_communality, quality.gof)
        values = [index(self._estimates) for index in indices]
        rows = ["Average R-squared", "Average Communality", "GoF"]
        why = "GoF needs a Mode A block of several indicators, and a positive average R-squared."
        style = r_style(digits, na_print, footer=why if np.isnan(values[-1][0]) else "")
        return styled(np.array(values), rows, ["Value"], style)

    @property
    def _reflective_counts(self) -> Floats:
        layout = self._estimates.layout
        return np.where(layout.reflective, layout.sizes, np.nan)
