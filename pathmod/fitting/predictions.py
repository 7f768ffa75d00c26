"""semPLS's ``predict`` and ``residuals``."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag
from pathmod.data.codes import suspect_codes
from pathmod.data.labelled import expanded_columns
from pathmod.data.numbers import check_finite, numeric_columns
from pathmod.data.preparation import encode_new_rows
from pathmod.data.sample import RowSample, locate_columns
from pathmod.data.tables import as_table
from pathmod.engine import prediction
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, OptionError, listing, warn
from pathmod.fitting.fields import FitFields
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import BLOCKS, CONSTRAINTS, EQUATIONS, GAPS, STAGES, Trait
from pathmod.frames import frame

BY_PLAIN_PATHS = {
    Trait.CONSISTENT: (
        "These predictions use the scores' own paths and loadings, which are those of plain PLS. "
        "The corrected ones belong to the common factors, and would overshoot."
    )
}
OWN_ROWS = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *STAGES,
        *GAPS,
        *(Trait.COMPONENT_PATH, Trait.CONSISTENT, Trait.RANKS, Trait.WEIGHTS),
        *(Trait.PARTITIONED, Trait.GSCA, Trait.UNCONVERGED, *CONSTRAINTS, Trait.CATEGORICAL),
        *(Trait.INSTRUMENTS, Trait.UNITS, Trait.VAN_RIEL, Trait.SCALING, Trait.MCD, Trait.GME),
    },
    refuses={
        Trait.POLYCHORIC: (
            OptionError,
            "With {trait} the paths and loadings are those of unobserved variables, and would "
            "overshoot in predictions and residuals of the answers.",
        ),
        Trait.MATRIX: NEEDS_ROWS[Trait.MATRIX],
    },
    cautions=BY_PLAIN_PATHS,
)
_NO_MEANS = DataError, "A fit from cov= has no means, so it cannot standardise new rows."
NEW_ROWS = replace(OWN_ROWS, refuses={**OWN_ROWS.refuses, Trait.MATRIX: _NO_MEANS})

# New rows are too few to show that a code lies off the scale, so some of the fit's are added.
_ROWS_FOR_SCALE = 1000


def _predicted(
    estimates: Estimates, training: Rows | None, of_scores: bool, total: bool, values: Floats
) -> Floats:
    """(k, n), standardised. As in semPLS, a row that lacks a score it needs is wholly missing."""
    if total:
        scores = prediction.from_exogenous(estimates, values, training)
        lacking = np.isnan(scores).any(axis=0)
    else:
        scores = estimates.scores(values)
        lacking = np.isnan(scores).any(axis=0)
        scores = prediction.from_predecessors(estimates, scores) if of_scores else scores
    result = (
        scores[estimates.layout.structural]
        if of_scores
        else prediction.indicators(estimates, scores)
    )
    return np.where(lacking, np.nan, result)[:, 0]


class Predictions(FitFields):
    def predict(
        self, newdata: Any = None, what: str = "LVs", scale: str = "scaled", total: bool = False
    ) -> pd.DataFrame:
        """Predicted scores or indicators.

        Parameters
        ----------
        newdata
            Other rows. They need only the exogenous indicators, are standardised as the fit's data
            were, and imply ``total``.
        what
            "LVs" for scores, from their predecessors; or "MVs" for indicators, from their own
            score.
        scale
            "scaled", or "original" for indicators in raw units.
        total
            Predict both from the exogenous scores alone.

        Returns
        -------
        pandas.DataFrame
            A row per respondent.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> new = pm.datasets.mobi().filter(like="IMAG").head(2)
        >>> fit.predict(new, what="MVs", scale="original")["CUSL1"].round(2).tolist()
        [5.72, 8.83]
        """
        scope = OWN_ROWS if newdata is None else NEW_ROWS
        scope.admit(self, "predict")
        of_scores, raw, names = self._prediction_options(what, scale)
        pool, total = self._estimates.pool, flag("total", total) or newdata is not None
        standardised, stretch = self._predictor(scope, of_scores, total), self._stretch

        def predicted(values: Floats) -> Floats:
            result = standardised(values)
            return result * pool.sd + pool.mean if raw else result * stretch

        if newdata is None:
            return self._sample.map_rows(predicted, names, "predict")
        needed = np.flatnonzero(prediction.source_columns(self._estimates))
        values, index, blank = self._new_rows(newdata, needed)
        lacking = blank & bool(self._labels.levels)  # a mean fills no category
        return frame(np.where(lacking, np.nan, predicted(values)).T, index, names)

    def residuals(
        self, what: str = "LVs", scale: str = "scaled", total: bool = False
    ) -> pd.DataFrame:
        """Observed minus predicted.

        Parameters
        ----------
        what, scale, total
            As in ``predict``.

        Returns
        -------
        pandas.DataFrame
            A row per respondent.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.residuals()["Loyalty"].head(3).round(2).tolist()
        [0.31, -0.1, -0.31]
        """
        OWN_ROWS.admit(self, "residuals")
        of_scores, raw, names = self._prediction_options(what, scale)
        estimates = self._estimates
        stretch = self._score_spreads[estimates.layout.structural] if of_scores else self._stretch
        predicted = self._predictor(OWN_ROWS, of_scores, flag("total", total))

        def left_over(values: Floats) -> Floats:
            if of_scores:
                observed = estimates.scores(values)[estimates.layout.structural, 0]
            else:
                observed = estimates.pool.standardised(values)[: len(values), 0]
            result: Floats = observed - predicted(values)
            return result * (estimates.pool.sd if raw else stretch)

        return self._sample.map_rows(left_over, names, "residuals")

    def _predictor(self, scope: Scope, of_scores: bool, total: bool) -> Callable[[Floats], Floats]:
        """From raw values to standardised predictions."""
        warn(*scope.notes(self._traits))
        estimates, training = self._estimates, None
        if self.consistent:
            plain = self._estimator.uncorrected
            estimates = plain.estimate(self._sample.stack(), Guide.after(estimates))
        if estimates.layout.endogenous_products:
            training = self._sample.rows("predict").observations.counted_rows()
        return partial(_predicted, estimates, training, of_scores, total)

    def _prediction_options(self, what: str, scale: str) -> tuple[bool, bool, list[str]]:
        of_scores = choice("what", what, ("LVs", "MVs")) == "LVs"
        raw = choice("scale", scale, ("scaled", "original")) == "original" and not of_scores
        if raw and self._estimates.pool.quantified:
            raise OptionError(
                "With scaling=, predictions are of the categories' values, which have no original "
                "units. Use scale='scaled', and read them against fit.quantifications()."
            )
        names = self._labels.structural_index if of_scores else self._sample.columns
        return of_scores, raw, list(names)

    def _new_rows(
        self, newdata: Any, needed: Ints | None = None
    ) -> tuple[Floats, "pd.Index[Any]", Bools]:
        """Other rows, coded as the fit's were: their values (columns, n), index, and blank rows.

        The columns that are not ``needed`` are gaps.
        """
        sample = self._sample
        needed = np.arange(len(sample.columns)) if needed is None else needed
        levels = self._labels.levels
        texts = {name: x for x in levels if x.is_text for name in expanded_columns([x.column], [x])}
        wanted = [sample.columns[column] for column in needed]
        coded = list(dict.fromkeys(texts[name].column for name in wanted if name in texts))
        needed = needed[[name not in texts for name in wanted]]
        names = [sample.columns[column] for column in needed]
        table, notes = (
            as_table(newdata, "newdata", names + coded, sample.missing_codes),
            list[str](),
        )
        found = locate_columns(self.model, table.columns.tolist(), names + coded, notes)
        positions, labelled = (
            found[: len(names)],
            dict(zip(coded, found[len(names) :], strict=True)),
        )
        given = numeric_columns(
            table, positions, names, sample.missing_codes, sample.numbering, notes
        )
        if as_numbers := [
            name
            for name, at in zip(names, positions, strict=True)
            if name in sample.numbering and table.dtypes.iloc[at].kind in "iuf"
        ]:
            notes.append(
                f"The fit has labels for {listing(as_numbers)}, and the new rows have numbers. "
                "They are taken to count the labels from 1, while cat.codes counts from 0."
            )
        check_finite(given, names, table.index)
        if given.size:
            low, high = np.fmin.reduce(given, axis=1), np.fmax.reduce(given, axis=1)
            seen = given
            if isinstance(sample, RowSample):
                seen = np.hstack([given, sample.observations.values[needed, :_ROWS_FOR_SCALE]])
            notes += suspect_codes(seen, low, high, names)
        values = np.full((len(sample.columns), len(table)), np.nan)
        values[needed] = given
        unknown = encode_new_rows(values, sample, table, labelled, notes)
        warn(*notes)
        gaps = np.isnan(values)
        if self._estimator.options.missing == "mean_once":  # the pool fills them for "mean"
            values = np.where(gaps, self._estimates.pool.mean, values)
        return values, table.index, np.asarray(gaps.all(axis=0)) | unknown
