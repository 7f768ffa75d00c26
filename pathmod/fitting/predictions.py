"""semPLS's ``predict`` and ``residuals``."""

from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag
from pathmod.data.numbers import check_finite, numeric_columns, suspect_codes
from pathmod.data.sample import locate_columns
from pathmod.data.tables import as_table
from pathmod.engine import prediction
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import DataError, OptionError, warn
from pathmod.fitting.fields import FitFields
from pathmod.fitting.traits import BLOCKS, EQUATIONS, GAPS, NEEDS_ROWS, STAGES, Scope, Trait

OWN_ROWS = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *STAGES,
        *GAPS,
        *(Trait.RANKS, Trait.WEIGHTS, Trait.PARTITIONED, Trait.GSCA, Trait.UNCONVERGED),
    },
    refuses={
        **dict.fromkeys(
            (Trait.CONSISTENT, Trait.POLYCHORIC),
            (
                OptionError,
                "With {trait} the paths and loadings are those of unobserved variables, and "
                "would overshoot on scores. For predictions and residuals, fit without it.",
            ),
        ),
        Trait.MATRIX: NEEDS_ROWS[Trait.MATRIX],
    },
)
_NO_MEANS = DataError, "A fit from cov= has no means, so it cannot standardise new rows."
NEW_ROWS = Scope(OWN_ROWS.takes, {**OWN_ROWS.refuses, Trait.MATRIX: _NO_MEANS})


def _predicted(estimates: Estimates, values: Floats, of_scores: bool, total: bool) -> Floats:
    """(k, n), standardised. As in semPLS, a row that lacks a score it needs is wholly missing."""
    if total:
        scores = prediction.from_exogenous(estimates, values)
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


def _exogenous_columns(estimates: Estimates) -> Ints:
    """Those that enter an exogenous score, whichever other block has them too."""
    layout, owners = estimates.layout, prediction.column_owners(estimates)[1]
    entering = estimates.pool.variables[np.isin(layout.owner, layout.exogenous)]
    own = np.flatnonzero(np.isin(owners, layout.exogenous))
    return np.union1d(own, entering[entering < len(owners)])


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
        (OWN_ROWS if newdata is None else NEW_ROWS).admit(self, "predict")
        of_scores, raw, names = self._prediction_options(what, scale)
        estimates, total = self._estimates, flag("total", total) or newdata is not None

        def predicted(values: Floats) -> Floats:
            result = _predicted(estimates, values, of_scores, total)
            return result * estimates.pool.sd + estimates.pool.mean if raw else result

        if newdata is None:
            return self._sample.map_rows(predicted, names, "predict")
        values, index = self._new_rows(newdata, _exogenous_columns(estimates))
        return pd.DataFrame(predicted(values).T, index, names)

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
        estimates, total = self._estimates, flag("total", total)

        def left_over(values: Floats) -> Floats:
            if of_scores:
                observed = estimates.scores(values)[estimates.layout.structural, 0]
            else:
                observed = estimates.pool.standardised(values)[: len(values), 0]
            result: Floats = observed - _predicted(estimates, values, of_scores, total)
            return result * estimates.pool.sd if raw else result

        return self._sample.map_rows(left_over, names, "residuals")

    def _prediction_options(self, what: str, scale: str) -> tuple[bool, bool, list[str]]:
        of_scores = choice("what", what, ("LVs", "MVs")) == "LVs"
        raw = choice("scale", scale, ("scaled", "original")) == "original" and not of_scores
        names = self._labels.structural_index if of_scores else self._sample.columns
        return of_scores, raw, list(names)

    def _new_rows(self, newdata: Any, needed: Ints | None = None) -> tuple[Floats, "pd.Index[Any]"]:
        """Raw values (columns, n) of other rows, NaN in the columns that are not ``needed``."""
        sample = self._sample
        needed = np.arange(len(sample.columns)) if needed is None else needed
        names = [sample.columns[column] for column in needed]
        table, notes = as_table(newdata, "newdata", names), list[str]()
        positions = locate_columns(self.model, table.columns.tolist(), names, notes)
        given = numeric_columns(table, positions, names, sample.missing_codes)
        check_finite(given, names, table.index)
        if len(table):
            low, high = np.fmin.reduce(given, axis=1), np.fmax.reduce(given, axis=1)
            notes += suspect_codes(given, low, high, names)
        warn(*notes)
        values = np.full((len(sample.columns), len(table)), np.nan)
        values[needed] = given
        return values, table.index
