"""The tables that a PLS fit has too, under the same names."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pathmod.arguments import flag
from pathmod.criteria import measurement
from pathmod.display.tables import Style, Table, r_style, styled
from pathmod.engine import linalg
from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.fields import CbsemFields
from pathmod.estimators.covariance.uncertainty import labelled
from pathmod.fitting import effects
from pathmod.frames import frame


class CbsemAssessment(CbsemFields):
    """With groups, each table has them as the first level of its index."""

    def _among_constructs(self, cells: Floats, style: Style | None = None) -> pd.DataFrame:
        names = list(self.model.latent)
        return self._by_group(
            lambda at: (
                styled(cells[..., at], names, names, style)
                if style
                else frame(cells[..., at], names, names, copy=True)
            )
        )

    def _by_row(self, columns: Mapping[str, Floats], names: Sequence[str], style: Style) -> Table:
        """From columns of the shape (rows, groups)."""
        return self._by_group(
            lambda at: styled(
                {name: x[:, at] for name, x in columns.items()}, list(names), style=style
            )
        )

    @property
    def path_coefficients(self) -> pd.DataFrame:
        """Standardised direct effects, from the row's construct to the column's."""
        return self._among_constructs(self._solution.paths)

    @property
    def outer_loadings(self) -> pd.DataFrame:
        """Standardised loadings, indicators by constructs, with zeros outside the blocks."""
        specification, model = self._specification, self.model
        cells = self._solution.cells("=~").swapaxes(0, 1)
        observed = [specification.numbers[name] for name in model.observed]
        cells[observed, observed] = 1.0
        parts = list(dict.fromkeys(x for members in model.higher_order.values() for x in members))
        rows = [*range(len(model.manifest)), *(specification.numbers[name] for name in parts)]
        names, cells = [*model.manifest, *parts], cells[rows][:, self._solution.constructs]
        return self._by_group(lambda at: frame(cells[..., at], names, list(model.latent)))

    @property
    def construct_correlations(self) -> pd.DataFrame:
        """The correlations of the constructs that the model implies."""
        return self._among_constructs(self._solution.construct_corr)

    def rSquared(self, *, digits: int = 2, na_print: str = ".") -> Table:
        """One minus the standardised disturbance variance of each endogenous construct."""
        column = {"R-squared": self._solution.r_squared}
        return self._by_row(column, self.model.latent, r_style(digits, na_print))

    @property
    def _on_correlations(self) -> str:
        """Which ones alpha and HTMT rest on, if not Pearson's."""
        if self._method.estimator == "wlsmv":
            return "Ordinal items count as their underlying variables, by polychoric correlations."
        return "The items' correlations are EM's estimates." * bool(self._discrepancy.patterns)

    def reliability(self) -> Table:
        """Cronbach's ``alpha``, composite reliability ``rho_c`` and ``ave``, all standardised.

        ``rho_c`` allows for correlated errors. A higher-order factor has no alpha.
        """
        solution = self._solution
        columns = {
            "alpha": measurement.alpha(solution),
            "rho_c": solution.rho_c,
            "ave": solution.ave,
        }
        return self._by_row(columns, self.model.latent, Style(footer=self._on_correlations))

    def _of_scales(self, title: str, values: Floats, digits: int, na_print: str) -> Table:
        sizes = self._solution.layout.sizes[:, None] + 0 * np.nan_to_num(values)
        columns = {title: np.where(sizes > 1, values, np.nan), "reflective MVs": sizes}
        style = r_style(digits, na_print, column_decimals={"reflective MVs": 0})
        return self._by_row(columns, self.model.latent, style)

    def dgrho(self, digits: int = 2, na_print: str = ".") -> Table:
        """The ``rho_c`` of each factor with several indicators, laid out as in semPLS."""
        return self._of_scales("Dillon-Goldstein's rho", self._solution.rho_c, digits, na_print)

    def communality(self, digits: int = 2, na_print: str = ".") -> Table:
        """The ``ave`` of each factor with several indicators, laid out as in semPLS."""
        return self._of_scales("communality", self._solution.ave, digits, na_print)

    def htmt(self, geometric: bool = False) -> pd.DataFrame:
        """Heterotrait-monotrait ratios of the sample's correlations; ``geometric`` gives HTMT2."""
        ratios = measurement.htmt(self._solution, flag("geometric", geometric))
        return self._among_constructs(ratios, Style(footer=self._on_correlations))

    def fornell_larcker(self, *, squared_correlations: bool = False) -> pd.DataFrame:
        """The construct correlations with the root of the AVE on the diagonal, or their squares."""
        power = 1 + flag("squared_correlations", squared_correlations)
        table = self._solution.construct_corr**power
        linalg.set_diagonal(table, self._solution.ave ** (power / 2))
        footer = "Squared correlations, with the AVE on the diagonal." * (power == 2)
        return self._among_constructs(table, Style(footer=footer))

    def effects(self, *, standardised: bool = True) -> Table:
        """The ``direct``, total ``indirect`` and ``total`` effect for each connected pair.

        Effects also pass through the loadings of a higher-order factor.
        """
        labels = self._solution.labels
        pairs = effects.effect_pairs(labels.layout)
        direct, total = (
            x[pairs] for x in self._solution.effects(flag("standardised", standardised))
        )
        columns = {"direct": direct, "indirect": total - direct, "total": total}
        footer = "The effects are standardised." if standardised else ""
        return self._by_row(columns, labels.arrows(*pairs), Style(footer=footer))

    def specific_indirect_effects(
        self,
        route: str | Sequence[str] | None = None,
        *,
        from_: str | None = None,
        to: str | None = None,
        standardised: bool = True,
    ) -> "pd.Series[float]":
        """The product of the paths along each route of two or more, as for a PLS fit."""
        labels = self._solution.labels
        chosen = effects.chosen_routes(labels, route, from_, to)
        direct = self._solution.effects(flag("standardised", standardised))[0]
        products = effects.route_products(direct, chosen)
        names = [effects.route_name(labels, stops) for stops in chosen]
        return self._by_group(
            lambda at: pd.Series(products[:, at], names, name="specific_indirect_effects")
        )

    def defined_parameters(self) -> "pd.Series[float]":
        """The raw estimates that the model labels (``a*X``) or defines (``ab := a*b``)."""
        known = labelled(self._specification, self._minimum.point.values.reshape(-1, 1))
        return pd.Series({name: x[0] for name, x in known.items()}, dtype=float, name="Estimate")
