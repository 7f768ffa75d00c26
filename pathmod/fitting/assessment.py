"""The tables by which blocks and equations are judged."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag
from pathmod.criteria import common_method, measurement, quality, structure
from pathmod.criteria.implied import reduced_form_r_squared
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, listing, warn
from pathmod.fitting.fields import FitFields
from pathmod.fitting.scope import Scope
from pathmod.fitting.traits import CONSTRAINTS, MOMENTS_ONLY, REFITTABLE, Trait

# Of every table that is computed from the estimates, here and in the other methods of a fit.
INDICES = Scope(
    takes={
        *REFITTABLE,
        *MOMENTS_ONLY,
        *CONSTRAINTS,
        *(Trait.COMPONENT_PATH, Trait.UNCONVERGED, Trait.CATEGORICAL, Trait.INSTRUMENTS),
        *(Trait.UNITS, Trait.VAN_RIEL, Trait.SCALING, Trait.MCD, Trait.GME),
    }
)
SHOWS_LITTLE = "Staying below it shows little: strong method bias can do so too."

REFITTED = "For f², the weights were estimated again without each path."
# Why shrunk paths lack these.
OF_LEAST_SQUARES = {
    "f_squared": "f² is what least squares lose without a path",
    "r_squared_contributions": "Only least-squares paths split R² into shares",
}


def why_not_shrunk(name: str, method: str) -> str:
    return f"{OF_LEAST_SQUARES[name]}, and {method} shrinks its paths. For {name}, fit by gsca."


class Assessment(FitFields):
    def _among_all(self, values: Floats, footer: str = "") -> Table:
        names = list(self._labels.constructs)
        return styled(values[:, :, 0], names, names, Style(footer=footer))

    def _left_empty(self, name: str) -> pd.DataFrame:
        warn(why_not_shrunk(name, self.method_name))
        return self._among_constructs(np.full(self._estimates.paths.shape, np.nan), Style())

    def reliability(self, *, assess_composites: bool | None = None) -> Table:
        """Cronbach's ``alpha``, ``rho_a``, composite reliability ``rho_c`` and ``ave``.

        They apply to ``=~`` blocks, and are 1 for a lone indicator.

        Parameters
        ----------
        assess_composites
            Apply the same formulas to ``<~`` blocks, as seminr does; ``rho_a`` is 1 in Mode B.
            By default, as the fit's conventions say.

        Returns
        -------
        pandas.DataFrame
            A row per construct.

        References
        ----------
        Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
        structural equations. Computational Statistics & Data Analysis 81.

        Fornell and Larcker (1981). Evaluating structural equation models with unobservable
        variables and measurement error. Journal of Marketing Research 18.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.reliability()
                      alpha  rho_a  rho_c    ave
        Image         0.723  0.740  0.819  0.478
        Expectation   0.452  0.462  0.733  0.480
        Quality       0.877  0.884  0.905  0.577
        Value         0.824  0.849  0.918  0.849
        Satisfaction  0.779  0.785  0.871  0.693
        Complaints    1.000  1.000  1.000  1.000
        Loyalty       0.472  0.746  0.724  0.517
        """
        INDICES.admit(self, "reliability")
        estimates = self._under(assess_composites=assess_composites)
        indices = measurement.RELIABILITIES.items()
        return self._by_construct({name: index(estimates) for name, index in indices})

    def unidimensionality(self) -> Table:
        """Per block with several indicators: two eigenvalues, alpha and Dillon-Goldstein's rho.

        ``rho`` uses the fit's loadings, and ``rho_pca`` those on the first principal component.

        Returns
        -------
        pandas.DataFrame
            A row per construct.

        References
        ----------
        Esposito Vinzi, Trinchera and Amato (2010). PLS path modeling: from foundations to recent
        developments and open issues for model assessment and improvement. In Handbook of Partial
        Least Squares. Springer.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.unidimensionality().loc["Image", "eigenvalue_1":"eigenvalue_2"].round(2).to_dict()
        {'eigenvalue_1': 2.39, 'eigenvalue_2': 0.91}
        """
        INDICES.admit(self, "unidimensionality")
        estimates, layout = self._estimates, self._estimates.layout
        roots, on_first = measurement.leading_components(estimates)
        columns = {
            "eigenvalue_1": roots[0],
            "eigenvalue_2": roots[1],
            "alpha": measurement.scales_only(measurement.alpha(estimates), layout),
            "rho": quality.dillon_goldstein(estimates.loadings, layout),
            "rho_pca": quality.dillon_goldstein(on_first, layout),
        }
        return self._by_construct(columns)

    def htmt(self, geometric: bool = False, *, assess_composites: bool | None = None) -> Table:
        """Heterotrait-monotrait ratios of the ``=~`` blocks.

        Parameters
        ----------
        geometric
            Use geometric means, which gives HTMT2.
        assess_composites
            Include the ``<~`` blocks. By default, as the fit's conventions say.

        Returns
        -------
        pandas.DataFrame
            Constructs by constructs.

        References
        ----------
        Henseler, Ringle and Sarstedt (2015). A new criterion for assessing discriminant validity in
        variance-based structural equation modeling. Journal of the Academy of Marketing Science 43.

        Roemer, Schuberth and Henseler (2021). HTMT2: an improved criterion for assessing
        discriminant validity in structural equation modeling. Industrial Management & Data
        Systems 121.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.htmt()["Loyalty"].head(2).round(3).to_dict()
        {'Image': 0.867, 'Expectation': 0.77}
        """
        INDICES.admit(self, "htmt")
        estimates = self._under(assess_composites=assess_composites)
        return self._among_all(measurement.htmt(estimates, flag("geometric", geometric)))

    def fornell_larcker(self, *, squared_correlations: bool | None = None) -> Table:
        """The construct correlations, with the root of the AVE on the diagonal.

        Parameters
        ----------
        squared_correlations
            Square all cells, as ADANCO and cSEM do. By default, as the fit's conventions say.

        Returns
        -------
        pandas.DataFrame
            Constructs by constructs.

        References
        ----------
        Fornell and Larcker (1981). Evaluating structural equation models with unobservable
        variables and measurement error. Journal of Marketing Research 18.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.fornell_larcker()["Image"].head(2).round(3).to_dict()
        {'Image': 0.692, 'Expectation': 0.505}
        """
        INDICES.admit(self, "fornell_larcker")
        estimates = self._under(squared_correlations=squared_correlations)
        squared = estimates.layout.conventions.squared_correlations
        footer = "Squared correlations, with the AVE on the diagonal." * squared
        return self._among_all(measurement.fornell_larcker(estimates), footer)

    def vif(self, of: str = "inner") -> pd.DataFrame:
        """Variance inflation factors.

        Parameters
        ----------
        of
            "inner" for the predictors of each equation, "outer" for the indicators of each block,
            or "full" for each construct among all others, as a sign of common method bias.

        Returns
        -------
        pandas.DataFrame
            From row to column, or a row per indicator or construct.

        References
        ----------
        Hair, Hult, Ringle and Sarstedt (2022). A Primer on Partial Least Squares Structural
        Equation Modeling, 3rd edition. Sage.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.vif()["Loyalty"].dropna().round(2).to_dict()
        {'Image': 1.99, 'Satisfaction': 2.13, 'Complaints': 1.43}
        """
        INDICES.admit(self, "vif")
        if choice("of", of, ("inner", "outer", "full")) == "inner":
            return self._among_constructs(structure.inner_vif(self._estimates), Style())
        labels = self._labels
        if of == "full":
            names = labels.of(common_method.top_constructs(labels.layout))
            style = Style(footer=f"Kock's limit is 3.3. {SHOWS_LITTLE}")
            return styled(common_method.full_vif(self._estimates), names, ["vif"], style)
        columns = {
            "construct": labels.of(labels.layout.owner),
            "vif": measurement.outer_vif(self._estimates)[:, 0],
        }
        return styled(columns, labels.slots, style=Style(left=("construct",)))

    def f_squared(self, *, refit_weights: bool | None = None) -> pd.DataFrame:
        """Cohen's effect size of each least-squares path: the R² that is lost without it.

        Parameters
        ----------
        refit_weights
            Estimate the weights again without the path, as seminr does, or else hold the scores
            fixed. By default, as the fit's conventions say.

        Returns
        -------
        pandas.DataFrame
            From row to column.

        References
        ----------
        Cohen (1988). Statistical Power Analysis for the Behavioral Sciences, 2nd edition. Erlbaum.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.f_squared()["Loyalty"].dropna().round(3).to_dict()
        {'Image': 0.035, 'Satisfaction': 0.202, 'Complaints': 0.007}
        """
        INDICES.admit(self, "f_squared")
        estimates = self._under(refit_weights=refit_weights)
        refits = estimates.layout.conventions.refit_weights
        if refits and self._estimator.trait:
            raise OptionError(f"refit_weights=True is for fits by sempls, not {self.method_name}.")
        if self._estimator.shrinks:
            return self._left_empty("f_squared")
        if refits and estimates.origin is None:
            estimates = replace(estimates, origin=self._sample.stack())
        sizes = self._estimator.f_squared(estimates)
        lost = np.isnan(sizes[..., 0]) & ~np.isnan(structure.f_squared(estimates)[..., 0])
        if lost.any():
            sources, targets = lost.nonzero()
            warn(
                f"No f² for {listing(self._labels.arrows(sources, targets))}: the model without "
                "that path has no estimate. Use refit_weights=False."
            )
        return self._among_constructs(sizes, Style(footer=REFITTED * refits))

    def r_squared_contributions(self) -> pd.DataFrame:
        """Each predictor's share of the column's R²: path times correlation, over R².

        Returns
        -------
        pandas.DataFrame
            From row to column. A column sums to 1.

        References
        ----------
        Tenenhaus, Esposito Vinzi, Chatelin and Lauro (2005). PLS path modeling. Computational
        Statistics & Data Analysis 48.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.r_squared_contributions()["Loyalty"].dropna().round(2).to_dict()
        {'Image': 0.24, 'Satisfaction': 0.69, 'Complaints': 0.07}
        """
        INDICES.admit(self, "r_squared_contributions")
        if self._estimator.shrinks:
            return self._left_empty("r_squared_contributions")
        style = Style(footer=self._labels.on_references)
        return self._among_constructs(structure.r_squared_contributions(self._estimates), style)

    def explained_variance(self) -> Table:
        """Per endogenous construct: R², the usual adjusted R², reduced-form R², AIC and BIC.

        Returns
        -------
        pandas.DataFrame
            A row per endogenous construct.

        References
        ----------
        Sharma, Sarstedt, Shmueli, Kim and Thiele (2019). PLS-based model selection: the role of
        alternative explanations in information systems research. Journal of the Association for
        Information Systems 20.

        Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
        structural equations. Computational Statistics & Data Analysis 81.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.explained_variance()
                      r_squared  r_squared_adjusted  r_squared_reduced_form       aic       bic
        Expectation       0.255               0.252                   0.255   -70.503   -63.461
        Quality           0.311               0.308                   0.079   -89.958   -82.915
        Value             0.345               0.339                   0.033  -100.633   -90.069
        Satisfaction      0.680               0.675                   0.152  -276.080  -258.473
        Complaints        0.277               0.274                   0.042   -78.012   -70.969
        Loyalty           0.457               0.451                   0.159  -145.795  -131.709
        """
        INDICES.admit(self, "explained_variance")
        estimates, shrunk = self._estimates, self._estimator.shrinks
        aic, bic = structure.information_criteria(estimates)
        if shrunk:  # they would count each path as free, so the widest supports would win
            aic = bic = np.full(aic.shape, np.nan)
        columns = {
            "r_squared": estimates.r_squared,
            "r_squared_adjusted": quality.penalised_r_squared(estimates, intercepts=1),
            "r_squared_reduced_form": reduced_form_r_squared(estimates, shrunk),
            "aic": aic,
            "bic": bic,
        }
        kept = estimates.layout.endogenous
        cells = np.concatenate(list(columns.values()), axis=1)[kept]
        return styled(cells, self._labels.of(kept), list(columns))
