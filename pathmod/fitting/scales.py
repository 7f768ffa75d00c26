"""Scores in the units of the answers, and the thresholds of ordinal items."""

from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.data import polychoric
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.pool import combine
from pathmod.engine.prediction import column_owners, column_weights
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, EstimationError, OptionError, listing
from pathmod.fitting.fields import FitFields
from pathmod.fitting.traits import NEEDS_ROWS, REFITTABLE, Scope, Trait

SCOPE = Scope(takes={*REFITTABLE, Trait.UNCONVERGED}, refuses=NEEDS_ROWS)


def _checked_ends(scale: Any, values: Floats, names: list[str]) -> Floats:
    """(2, p): the ends of each column's response scale, from one pair or a dict of pairs."""
    if isinstance(scale, dict):
        if absent := [name for name in names if name not in scale]:
            raise OptionError(f"scale lacks the ends of {listing(absent)}.")
        scale = [scale[name] for name in names]
    try:
        ends = np.broadcast_to(np.asarray(scale, dtype=float), (len(names), 2)).T
    except (TypeError, ValueError):
        ends = np.zeros((2, 1))
    if not (np.isfinite(ends).all() and (ends[0] < ends[1]).all()):
        raise OptionError("scale must be the answers' (lowest, highest), or a dict of such pairs.")
    outside = ((values < ends[0, :, None]) | (values > ends[1, :, None])).any(axis=1)
    if outside.any():
        beyond = listing(names[at] for at in np.flatnonzero(outside))
        raise DataError(
            f"{beyond} has values outside the scale. Check scale=, or declare na_values."
        )
    return ends


class Scales(FitFields):
    def scores(self, units: str = "standardised", scale: Any = None) -> pd.DataFrame:
        """Construct scores, standardised or in the units of the answers.

        Parameters
        ----------
        units
            "standardised"; "original" for weighted means of the raw answers; or those from "0-100".
        scale
            For "0-100", the ends of the response scale. By default, the extremes seen in the block.

        Returns
        -------
        pandas.DataFrame
            Respondents by constructs.

        References
        ----------
        Tenenhaus, Esposito Vinzi, Chatelin and Lauro (2005). PLS path modeling. Computational
        Statistics & Data Analysis 48.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.scores("0-100", scale=(1, 10))["Loyalty"].head(3).round(1).tolist()
        [54.6, 92.0, 58.0]
        """
        if scale is not None and units != "0-100":
            raise OptionError("scale= belongs to units='0-100'.")
        if choice("units", units, ("standardised", "original", "0-100")) == "standardised":
            return self.factor_scores
        purpose = "A score in original units"
        sample = SCOPE.admit(self, purpose)._sample.rows(purpose)
        blocks, shares = self._raw_weights()
        names, values = self._labels.of(blocks), sample.observations.filled()
        if (shares < 0).any():
            negative = listing(
                sample.columns[at] for at in np.flatnonzero((shares < 0).any(axis=0))
            )
            raise EstimationError(
                f"{negative} has a negative weight, so its score is no weighted mean of the "
                "answers. Reverse or remove the item, or use the standardised scores."
            )
        shares /= shares.sum(axis=1, keepdims=True)
        scores = combine(shares[:, :, None], values[:, None])[:, 0]
        if units == "0-100":
            low, high = self._response_ends(scale) @ shares.T
            scores = 100 * (scores - low[:, None]) / (high - low)[:, None]
        return pd.DataFrame(scores.T, sample.index, names)

    def _response_ends(self, scale: Any) -> Floats:
        """(2, columns): as given, or the lowest and highest answer in each column's block."""
        sample = self._sample.rows("A response scale")
        values = sample.observations.values
        if scale is not None:
            return _checked_ends(scale, values, list(sample.columns))
        blocks = self._labels.layout.owner[column_owners(self._estimates)[0]]
        together = blocks[:, None] == blocks
        low = np.where(together, np.nanmin(values, axis=1), np.inf).min(axis=1)
        return np.array([low, np.where(together, np.nanmax(values, axis=1), -np.inf).max(axis=1)])

    def _raw_weights(self) -> tuple[Ints, Floats]:
        """The blocks other than products, and their weights on the raw columns (G, columns)."""
        estimates = self._estimates
        blocks = np.flatnonzero(estimates.layout.measured)
        return blocks, (column_weights(estimates) / estimates.pool.sd)[blocks, :, 0]

    @property
    def indicator_correlations(self) -> pd.DataFrame:
        """The indicators' correlations, by the fit's method and treatment of missing values."""
        slots, names = self._labels.first_slots, self._labels.indicators
        return pd.DataFrame(self._estimates.corr[slots[:, None], slots, 0], names, names)

    def thresholds(self) -> pd.DataFrame:
        """With ``method="polychoric"``: the normal quantiles that separate an item's categories.

        Returns
        -------
        pandas.DataFrame
            A row per ordinal item.

        References
        ----------
        Olsson (1979). Maximum likelihood estimation of the polychoric correlation coefficient.
        Psychometrika 44.

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "Value =~ PERV1 + PERV2; CUSA1 ~ Value"
        >>> fit = pm.sempls(model, pm.datasets.mobi(), method="polychoric")
        >>> fit.thresholds().loc["CUSA1"].dropna().round(2).tolist()
        [-2.65, -1.8, -1.3, -0.54, 0.62, 1.03]
        """
        if self.method != "polychoric":
            raise OptionError("Thresholds belong to a fit with method='polychoric'.")
        observations = self._sample.rows("thresholds").observations
        items = np.flatnonzero(observations.ordinal)
        cuts = polychoric.thresholds(Rows(observations.values[items], None, observations.sampling))
        columns = [f"t{number}" for number in range(1, cuts.shape[1] + 1)]
        return pd.DataFrame(cuts[:, :, 0], [self._sample.columns[at] for at in items], columns)
