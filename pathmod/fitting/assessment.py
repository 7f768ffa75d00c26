"""The tables by which blocks and equations are judged."""

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag
from pathmod.criteria import measurement, quality, structure
from pathmod.criteria.implied import reduced_form_r_squared
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.fitting.fields import FitFields
from pathmod.fitting.traits import MOMENTS_ONLY, REFITTABLE, Scope, Trait

# Of every table that is computed from the estimates, here and in the other methods of a fit.
INDICES = Scope(takes={*REFITTABLE, *MOMENTS_ONLY, Trait.UNCONVERGED})


class Assessment(FitFields):
    def _among_all(self, values: Floats) -> Table:
        names = list(self._labels.constructs)
        return styled(values[:, :, 0], names, names)

    def reliability(self) -> Table:
        """Cronbach's ``alpha``, ``rho_a``, composite reliability ``rho_c`` and ``ave``.

        They apply to ``=~`` blocks, and are 1 for a lone indicator.
        """
        INDICES.admit(self, "reliability")
        indices = measurement.RELIABILITIES.items()
        return self._by_construct({name: index(self._estimates) for name, index in indices})

    def unidimensionality(self) -> Table:
        """Per block with several indicators: two eigenvalues, alpha and Dillon-Goldstein's rho.

        ``rho`` uses the fit's loadings, and ``rho_pca`` those on the first principal component.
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

    def htmt(self, geometric: bool = False) -> Table:
        """Heterotrait-monotrait ratios of the ``=~`` blocks. ``geometric=True`` is HTMT2."""
        INDICES.admit(self, "htmt")
        return self._among_all(measurement.htmt(self._estimates, flag("geometric", geometric)))

    def fornell_larcker(self) -> Table:
        """The construct correlations, with the root of the AVE on the diagonal."""
        INDICES.admit(self, "fornell_larcker")
        return self._among_all(measurement.fornell_larcker(self._estimates))

    def vif(self, of: str = "inner") -> pd.DataFrame:
        """Variance inflation factors: of each path ("inner"), or in each block ("outer")."""
        INDICES.admit(self, "vif")
        if choice("of", of, ("inner", "outer")) == "inner":
            return self._among_constructs(structure.inner_vif(self._estimates), Style())
        labels = self._labels
        columns = {
            "construct": labels.of(labels.layout.owner),
            "vif": measurement.outer_vif(self._estimates)[:, 0],
        }
        return styled(columns, labels.slots, style=Style(left=("construct",)))

    def f_squared(self) -> pd.DataFrame:
        """Cohen's effect size of each least-squares path, with the scores held fixed."""
        INDICES.admit(self, "f_squared")
        return self._among_constructs(structure.f_squared(self._estimates), Style())

    def r_squared_contributions(self) -> pd.DataFrame:
        """Each predictor's share of the column's R²: path times correlation, over R²."""
        INDICES.admit(self, "r_squared_contributions")
        return self._among_constructs(structure.r_squared_contributions(self._estimates), Style())

    def explained_variance(self) -> Table:
        """Per endogenous construct: R², the usual adjusted R², reduced-form R², AIC and BIC."""
        INDICES.admit(self, "explained_variance")
        estimates = self._estimates
        aic, bic = structure.information_criteria(estimates)
        columns = {
            "r_squared": estimates.r_squared,
            "r_squared_adjusted": quality.penalised_r_squared(estimates, intercepts=1),
            "r_squared_reduced_form": reduced_form_r_squared(estimates),
            "aic": aic,
            "bic": bic,
        }
        kept = estimates.layout.endogenous
        cells = np.concatenate(list(columns.values()), axis=1)[kept]
        return styled(cells, self._labels.of(kept), list(columns))
