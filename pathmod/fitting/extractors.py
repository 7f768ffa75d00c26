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
        """The path coefficients, from row to column.

        Parameters
        ----------
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.
        abbreviate, minlength
            For printing: shorten the names to about ``minlength`` letters.

        Returns
        -------
        pandas.DataFrame
            Constructs by constructs, at full precision.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.pathCoeff(abbreviate=True)
             Imag  Expc  Qlty  Valu  Stsf  Cmpl  Lylt
        Imag    . 0.505     .     . 0.179     . 0.195
        Expc    .     . 0.557 0.051 0.064     .     .
        Qlty    .     .     . 0.557 0.513     .     .
        Valu    .     .     .     . 0.192     .     .
        Stsf    .     .     .     .     . 0.526 0.483
        Cmpl    .     .     .     .     .     . 0.071
        Lylt    .     .     .     .     .     .     .
        """
        style = _matrix_style(digits, na_print, abbreviate, minlength)
        return self._among_constructs(self._estimates.paths, style)

    def totalEffects(
        self, digits: int = 2, na_print: str = ".", abbreviate: bool = False, minlength: int = 4
    ) -> pd.DataFrame:
        """The total effects, from row to column.

        Parameters
        ----------
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.
        abbreviate, minlength
            For printing: shorten the names to about ``minlength`` letters.

        Returns
        -------
        pandas.DataFrame
            Constructs by constructs, at full precision.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.totalEffects(abbreviate=True)
             Imag  Expc  Qlty  Valu  Stsf  Cmpl  Lylt
        Imag    . 0.505 0.281 0.182 0.390 0.205 0.399
        Expc    .     . 0.557 0.361 0.419 0.221 0.218
        Qlty    .     .     . 0.557 0.619 0.326 0.323
        Valu    .     .     .     . 0.192 0.101 0.100
        Stsf    .     .     .     .     . 0.526 0.521
        Cmpl    .     .     .     .     .     . 0.071
        Lylt    .     .     .     .     .     .     .
        """
        style = _matrix_style(digits, na_print, abbreviate, minlength)
        return self._among_constructs(self._estimates.total_effects, style)

    def plsWeights(
        self, digits: int = 2, na_print: str = ".", abbreviate: bool = False, minlength: int = 4
    ) -> pd.DataFrame:
        """The outer weights, indicators by constructs.

        Parameters
        ----------
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.
        abbreviate, minlength
            For printing: shorten the names to about ``minlength`` letters.

        Returns
        -------
        pandas.DataFrame
            With zeros outside the blocks.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2; Sat ~ Value"
        >>> fit = pm.sempls(model, pm.datasets.mobi())
        >>> fit.plsWeights()
              Value  Sat
        PERV1  0.47    .
        PERV2  0.61    .
        CUSA1     . 0.52
        CUSA2     . 0.62
        """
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
        """All cross loadings. The arguments decide which of them are printed.

        Parameters
        ----------
        type, reldiff
            "outer" prints the own loadings, "cross" all, and "discriminant" those within
            ``reldiff`` of the row's own loading.
        cutoff
            Smaller sizes are not printed.
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.
        abbreviate, minlength
            For printing: shorten the names to about ``minlength`` letters.

        Returns
        -------
        pandas.DataFrame
            Indicators by constructs.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2; Sat ~ Value"
        >>> fit = pm.sempls(model, pm.datasets.mobi())
        >>> fit.plsLoadings("cross")
              Value  Sat
        PERV1  0.90 0.41
        PERV2  0.94 0.53
        CUSA1  0.41 0.85
        CUSA2  0.49 0.90
        """
        labels = self._labels
        cross = self.cross_loadings.to_numpy()
        size, own = np.abs(cross), labels.by_indicator(np.ones(len(labels.slots))) > 0
        if self._conventions.raw_products:
            cross = np.where(own & ~labels.layout.measured, self.outer_loadings, cross)
        least = -1.0 if cutoff is None else number_between("cutoff", cutoff, -np.inf)
        if choice("type", type, ("discriminant", "outer", "cross")) == "discriminant":
            bar = (1 - number_between("reldiff", reldiff, -np.inf)) * (size * own).max(axis=1)
            hidden = (~own & (size <= bar[:, None])) | (size < least)
        else:
            hidden = (size <= least) | (~own & (type == "outer"))
        style = r_style(digits, na_print, abbreviate, minlength, matrix=True, hidden=hidden)
        return self._by_indicator(cross, style)

    def coef(self) -> Table:
        """Loadings (Mode A), weights (Mode B) and paths: the field ``coefficients``.

        Returns
        -------
        pandas.DataFrame
            The columns "Path" and "Estimate", under semPLS's labels.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2; Sat ~ Value"
        >>> fit = pm.sempls(model, pm.datasets.mobi())
        >>> fit.coef()
                           Path Estimate
        lam_1_1  Value -> PERV1     0.90
        lam_1_2  Value -> PERV2     0.94
        lam_2_1    Sat -> CUSA1     0.85
        lam_2_2    Sat -> CUSA2     0.90
        beta_1_2   Value -> Sat     0.52
        """
        return self.coefficients

    def rSquared(self, na_rm: bool = True, digits: int = 2, na_print: str = ".") -> Table:
        """R² of each endogenous construct.

        Parameters
        ----------
        na_rm
            As in semPLS. It changes nothing: missing scores are always left out.
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.

        Returns
        -------
        pandas.DataFrame
            The column "R-squared", by construct.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2; Sat ~ Value"
        >>> fit = pm.sempls(model, pm.datasets.mobi())
        >>> fit.rSquared()
              R-squared
        Value         .
        Sat        0.27
        """
        flag("na_rm", na_rm)
        columns = {"R-squared": self._estimates.r_squared}
        return self._by_construct(columns, r_style(digits, na_print), structural=True)

    def rSquared2(self, na_rm: bool = True, digits: int = 2, na_print: str = ".") -> Table:
        """R² with semPLS's correction R² - k(1 - R²)/(n - k), which counts no intercept.

        ``summary`` and ``explained_variance`` give the usual adjusted R².

        Parameters
        ----------
        na_rm
            As in semPLS. It changes nothing: missing scores are always left out.
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.

        Returns
        -------
        pandas.DataFrame
            R², its corrected form and the number of predecessors, by construct.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.rSquared2().loc["Loyalty"].round(3).tolist()
        [0.457, 0.451, 3.0]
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
        """Dillon-Goldstein's rho of each Mode A block with several indicators.

        Parameters
        ----------
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.

        Returns
        -------
        pandas.DataFrame
            Rho and the number of indicators, by construct.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2; Sat ~ Value"
        >>> fit = pm.sempls(model, pm.datasets.mobi())
        >>> fit.dgrho()
              Dillon-Goldstein's rho reflective MVs
        Value                   0.92              2
        Sat                     0.87              2
        """
        INDICES.admit(self, "dgrho")
        rho = quality.dillon_goldstein(self._estimates.loadings, self._estimates.layout)
        columns = {"Dillon-Goldstein's rho": rho, "reflective MVs": self._reflective_counts}
        style = r_style(digits, na_print, column_decimals={"reflective MVs": 0})
        return self._by_construct(columns, style)

    def communality(self, digits: int = 2, na_print: str = ".") -> Table:
        """The mean squared loading of each Mode A block with several indicators.

        Parameters
        ----------
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.

        Returns
        -------
        pandas.DataFrame
            The communality and the number of indicators, by construct.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.communality()["communality"].head(2).round(3).to_dict()
        {'Image': 0.478, 'Expectation': 0.48}
        """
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
        """Communality times R².

        Parameters
        ----------
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.

        Returns
        -------
        pandas.DataFrame
            The column "redundancy", by construct.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.redundancy()["redundancy"].tail(1).round(3).to_dict()
        {'Loyalty': 0.236}
        """
        INDICES.admit(self, "redundancy")
        average = quality.average_redundancy(self._estimates)
        style = _average_style(digits, na_print, "redundancy", average)
        return self._by_construct({"redundancy": quality.redundancy(self._estimates)}, style)

    def gof(self, digits: int = 2, na_print: str = ".") -> Table:
        """The absolute GoF: the root of average R² times average communality.

        Parameters
        ----------
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.

        Returns
        -------
        pandas.DataFrame
            Both averages and the GoF, in the column "Value".

        References
        ----------
        Tenenhaus, Amato and Esposito Vinzi (2004). A global goodness-of-fit index for PLS
        structural equation modelling. Proceedings of the XLII SIS Scientific Meeting.

        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.gof()
                            Value
        Average R-squared    0.39
        Average Communality  0.57
        GoF                  0.47
        """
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
        return np.where(quality.in_gof(layout), layout.sizes, np.nan)
