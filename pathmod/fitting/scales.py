"""Scores in the units of the answers, and the thresholds and values of categories."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.data.polychoric import categories, thresholds
from pathmod.data.sample import RowSample
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.pool import combine
from pathmod.engine.prediction import column_owners, column_weights
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, EstimationError, OptionError, listing, suggestion, warn
from pathmod.fitting.fields import FitFields
from pathmod.fitting.scope import NEEDS_ROWS, NEEDS_UNITS, Scope
from pathmod.fitting.statistics import evaluate
from pathmod.fitting.traits import CONSTRAINTS, REFITTABLE, Trait
from pathmod.frames import frame

SCOPE = Scope(
    takes={
        *REFITTABLE,
        *CONSTRAINTS,
        *(Trait.COMPONENT_PATH, Trait.UNCONVERGED, Trait.CATEGORICAL, Trait.INSTRUMENTS),
        *(Trait.UNITS, Trait.VAN_RIEL, Trait.MCD, Trait.GME),
    },
    refuses={**NEEDS_ROWS, **NEEDS_UNITS},
)


def _checked_pair(given: Any) -> Floats:
    try:
        pair = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if not (pair.shape == (2,) and np.isfinite(pair).all() and pair[0] < pair[1]):
        raise OptionError("scale must be the answers' (lowest, highest), or a dict of such pairs.")
    return pair


def _given_ends(
    scale: Any, sample: RowSample, in_paths: Set[str], blocks: Ints
) -> dict[str, Floats]:
    """The ends that ``scale`` sets, by column."""
    columns = sample.columns
    if not isinstance(scale, Mapping) and np.shape(np.array(scale, object)) == (len(columns), 2):
        scale = dict(zip(columns, np.array(scale, object), strict=True))
    if isinstance(scale, Mapping):
        known = [*columns, *sample.table.columns]
        for name in () if scale.keys() >= set(columns) else scale:
            if name not in known:
                raise OptionError(f"scale names no column {name!r}.{suggestion(name, known)}")
        return {name: _checked_pair(scale[name]) for name in columns if name in scale}
    pair = _checked_pair(scale)
    levels = [categories(row) for row in sample.observations.values]
    two = np.array([len(x) == 2 and (x != pair).any() for x in levels])
    own = ~np.isin(blocks, blocks[~two])  # dummies, alone or in a block of dummies
    # The columns in paths are single items on this scale, unless one of them lies outside it.
    direct = np.isin(columns, list(in_paths))
    if any(levels[at][0] < pair[0] or levels[at][-1] > pair[1] for at in np.flatnonzero(direct)):
        own |= direct
    return {columns[at]: pair for at in np.flatnonzero(~own)}


class Scales(FitFields):
    def scores(self, units: str = "standardised", scale: Any = None) -> pd.DataFrame:
        """Construct scores, standardised or in the units of the answers.

        Parameters
        ----------
        units
            "standardised"; "original" for weighted means of the raw answers; or those from "0-100".
        scale
            For "0-100", the ends of the response scale: one pair, or a dict of pairs by column. A
            column that it leaves out takes the extremes seen in its block, and so do dummies;
            so do all columns that stand in paths, if one of them lies outside the pair.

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
            ends, notes = self._response_ends(scale)
            warn(*notes)
            low, high = ends @ shares.T
            scores = 100 * (scores - low[:, None]) / (high - low)[:, None]
        return frame(scores.T, sample.index, names)

    def _response_ends(self, scale: Any) -> tuple[Floats, list[str]]:
        """(2, columns): as given, or the extremes in each column's block; and a note on those."""
        sample = self._sample.rows("A response scale")
        values, names = sample.observations.values, np.array(sample.columns)
        seen = np.array([np.nanmin(values, axis=1), np.nanmax(values, axis=1)])
        blocks = self._labels.layout.owner[column_owners(self._estimates)[0]]
        together = blocks[:, None] == blocks
        low = np.where(together, seen[0], np.inf).min(axis=1)
        ends = np.array([low, np.where(together, seen[1], -np.inf).max(axis=1)])
        if scale is None:
            return ends, []
        in_paths = set(self.model.observed)
        given = _given_ends(scale, sample, in_paths, blocks)
        named = np.isin(names, list(given))
        ends[:, named] = np.array(list(given.values())).reshape(-1, 2).T
        if (outside := (seen[0] < ends[0]) | (seen[1] > ends[1])).any():
            raise DataError(
                f"{listing(names[outside])} has values outside the scale. Give such a column its "
                "own ends in a dict as scale=, or declare na_values."
            )

        def spans(chosen: Bools, extremes: Floats) -> str:
            cells = zip(names[chosen].tolist(), *extremes[:, chosen], strict=True)
            return listing((f"{x!r} ({low:g} to {high:g})" for x, low, high in cells), quote=False)

        notes, by_dict = [], " A dict as scale= sets the ends by column."
        named |= ~np.isin(names, sample.number_columns)  # a category's dummy has no other ends
        if not named.all():
            notes.append(f"0 and 100 are the extremes seen for {spans(~named, ends)}.{by_dict}")
        narrower = np.isin(names, list(in_paths)) & (seen != ends).any(axis=0)
        if narrower.any() and np.ndim(scale) == 1:
            notes.append(f"Taken for items on the given scale: {spans(narrower, seen)}.{by_dict}")
        return ends, notes

    def _raw_weights(self) -> tuple[Ints, Floats]:
        """The blocks other than products, and their weights on the raw columns (G, columns)."""
        estimates = self._estimates
        blocks = np.flatnonzero(estimates.layout.measured)
        return blocks, (column_weights(estimates) / estimates.pool.sd)[blocks, :, 0]

    @property
    def indicator_correlations(self) -> pd.DataFrame:
        """The indicators' correlations, by the fit's method and treatment of missing values."""
        slots, names = self._labels.first_slots, self._labels.indicators
        return frame(self._estimates.corr[slots[:, None], slots, 0], names, names)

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
        cuts = thresholds(Rows(observations.values[items], None, observations.sampling))
        columns = [f"t{number}" for number in range(1, cuts.shape[1] + 1)]
        return frame(cuts[:, :, 0], [self._sample.columns[at] for at in items], columns)

    def quantifications(self) -> "pd.Series[float]":
        """With ``scaling=``: the standardised value of each category.

        Returns
        -------
        pandas.Series
            By category, such as "x1[3]". In a group that lacks one, it is missing.

        References
        ----------
        Russolillo (2012). Non-metric partial least squares. Electronic Journal of Statistics 6.

        Examples
        --------
        >>> import pathmod as pm
        >>> data = pm.datasets.mobi().clip(5, 8)
        >>> fit = pm.sempls("CUSL1 ~ CUSA1", data, scaling={"CUSA1": "ordinal"})
        >>> fit.quantifications().round(2).to_dict()
        {'CUSA1[5]': 0.0}
        """
        if not self._labels.categories:
            raise OptionError("Quantifications belong to a fit with scaling=.")
        names, values = evaluate("quantifications", self._estimates, self._estimator)
        return pd.Series(values[:, 0], names, name="quantifications")
