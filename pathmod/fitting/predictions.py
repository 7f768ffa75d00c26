"""semPLS's ``predict`` and ``residuals``."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag
from pathmod.data.new_rows import new_rows
from pathmod.engine import prediction
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, OptionError, warn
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
        """As ``new_rows`` gives them, with the gaps filled if the fit's were filled once."""
        values, index, blank = new_rows(
            self.model, self._sample, newdata, self._labels.levels, needed
        )
        if self._estimator.options.missing == "mean_once":  # the pool fills them for "mean"
            values = np.where(np.isnan(values), self._estimates.pool.mean, values)
        return values, index, blank
