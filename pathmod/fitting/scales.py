"""Scores in the units of the answers, and the thresholds of ordinal items."""

from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.data import polychoric
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.pool import combine
from pathmod.engine.prediction import column_weights
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, EstimationError, OptionError, listing
from pathmod.fitting.fields import FitFields


def checked_limits(limits: Any, values: Floats, names: list[str]) -> Floats:
    """(2, p): the ends of each column's response scale, from one pair or a dict of pairs."""
    if isinstance(limits, dict):
        if absent := [name for name in names if name not in limits]:
            raise OptionError(f"limits lacks the ends of {listing(absent)}.")
        limits = [limits[name] for name in names]
    try:
        ends = np.broadcast_to(np.asarray(limits, dtype=float), (len(names), 2)).T
    except (TypeError, ValueError):
        ends = np.zeros((2, 1))
    if not (np.isfinite(ends).all() and (ends[0] < ends[1]).all()):
        raise OptionError("limits must be the scale's (lowest, highest), or a dict of such pairs.")
    outside = ((values < ends[0, :, None]) | (values > ends[1, :, None])).any(axis=1)
    if outside.any():
        beyond = listing(names[at] for at in np.flatnonzero(outside))
        raise DataError(
            f"{beyond} has values outside limits. Check the scale, or declare na_values."
        )
    return ends


class Scales(FitFields):
    def scores(self, scale: str = "standardized", limits: Any = None) -> pd.DataFrame:
        """Construct scores: "standardized", in the "original" units, or from "0-100".

        An original score is a weighted mean of the raw answers. For "0-100", ``limits`` are the
        ends of the response scale; by default, the extremes seen in the block.
        """
        if limits is not None and scale != "0-100":
            raise OptionError("limits= belongs to scale='0-100'.")
        if choice("scale", scale, ("standardized", "original", "0-100")) == "standardized":
            return self.factor_scores
        sample = self._sample.rows("A score in original units")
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
        if scale == "0-100":
            if limits is None:
                low = np.where(shares > 0, np.nanmin(values, axis=1), np.inf).min(axis=1)
                high = np.where(shares > 0, np.nanmax(values, axis=1), -np.inf).max(axis=1)
            else:
                low, high = checked_limits(limits, values, list(sample.columns)) @ shares.T
            scores = 100 * (scores - low[:, None]) / (high - low)[:, None]
        return pd.DataFrame(scores.T, sample.index, names)

    def _raw_weights(self) -> tuple[Ints, Floats]:
        """The blocks other than products, and their weights on the raw columns (G, columns)."""
        estimates = self._estimates
        blocks = np.flatnonzero([not block.factors for block in estimates.layout.blocks])
        return blocks, (column_weights(estimates) / estimates.pool.sd)[blocks, :, 0]

    @property
    def indicator_correlations(self) -> pd.DataFrame:
        """The indicators' correlations, by the fit's method and treatment of missing values."""
        slots, names = self._labels.first_slots, self._labels.indicators
        return pd.DataFrame(self._estimates.corr[slots[:, None], slots, 0], names, names)

    def thresholds(self) -> pd.DataFrame:
        """With ``method="polychoric"``: the normal quantiles that separate an item's categories."""
        if self.method != "polychoric":
            raise OptionError("Thresholds belong to a fit with method='polychoric'.")
        observations = self._sample.rows("thresholds").observations
        items = np.flatnonzero(observations.ordinal)
        cuts = polychoric.thresholds(Rows(observations.values[items], None, observations.sampling))
        columns = [f"t{number}" for number in range(1, cuts.shape[1] + 1)]
        return pd.DataFrame(cuts[:, :, 0], [self._sample.columns[at] for at in items], columns)
