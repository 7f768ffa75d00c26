"""Scores and predicted answers for rows that a fit has not seen, read from named columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathmod.data.labelled import expanded_columns
from pathmod.data.new_rows import new_rows
from pathmod.data.sample import RowSample
from pathmod.data.tables import match_columns
from pathmod.engine import prediction
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import DataError, listing, suggestion, warn
from pathmod.fitting.assessment import INDICES
from pathmod.fitting.fit import Fit
from pathmod.frames import frame
from pathmod.prediction.folds import SCOPE, predicted_scores, target_columns


@dataclass(frozen=True, eq=False)
class Forecast:
    """What ``plspredict`` does with one fold. It never reads a ``withheld`` column."""

    fit: Fit
    antecedents: str
    withheld: tuple[str, ...]

    def __post_init__(self) -> None:
        if given := [name for name in self.withheld if name not in self.predictable]:
            raise DataError(
                f"y has {listing(given)}, which the model does not predict, but predicts from. "
                "Keep that in X alone."
            )

    @property
    def _sample(self) -> RowSample:
        return self.fit._sample.rows("Prediction")

    @property
    def predictable(self) -> list[str]:
        """The columns that enter no exogenous score."""
        sources = prediction.source_columns(self.fit._estimates)
        return [name for name, x in zip(self._sample.columns, sources, strict=True) if not x]

    @property
    def constructs(self) -> list[str]:
        """Those whose scores need no withheld column."""
        return self.fit._labels.of(self._scored())

    def scores(self, table: pd.DataFrame) -> pd.DataFrame:
        """By the fit's weights, and in the units of its ``factor_scores``."""
        fit, blocks = INDICES.admit(self.fit, "transform"), self._scored()
        why = "A construct is scored from its own indicators, unless y had one of them in fit."
        values, lacking = self._read(table, np.asarray(self._behind()[blocks].any(axis=0)), why)
        scores = (fit._score_spreads * fit._estimates.scores(values)[:, 0])[blocks]
        return frame(np.where(lacking, np.nan, scores).T, table.index, self.constructs)

    def predictions(self, table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """Of some predictable columns, in their own units."""
        fit, places = SCOPE.admit(self.fit, "predict"), self._places(columns)
        target_columns(fit, self.antecedents)
        values, lacking = self._read(table, *self._predictors(places))
        warn(*SCOPE.notes(fit._traits))
        estimates, training = fit._estimates, None
        if fit.consistent:
            estimates = fit._estimator.uncorrected.estimate(self._sample.stack())
        if estimates.layout.endogenous_products:
            training = self._sample.observations.counted_rows()
        own = estimates.scores(values)
        scores = predicted_scores(estimates, values, own, self.antecedents, training)
        answers = prediction.indicators(estimates, scores)[:, 0] * estimates.pool.sd
        answers = (answers + estimates.pool.mean)[places]
        return frame(np.where(lacking, np.nan, answers).T, table.index, list(columns))

    def answers(self, table: pd.DataFrame, columns: Sequence[str]) -> Floats:
        """(columns, n) as the fit reads them, with gaps for missing codes and nothing filled in."""
        places, levels = self._places(columns), self.fit._labels.levels
        return new_rows(self.fit.model, self._sample, table, levels, places)[0][places]

    def _places(self, columns: Sequence[str]) -> Ints:
        return np.array([self._sample.columns.index(name) for name in columns], np.intp)

    def _behind(self) -> Bools:
        """(G, columns): those that each score is computed from."""
        behind = prediction.entering_columns(self.fit._estimates)
        for at, block in enumerate(self.fit._labels.layout.blocks):
            behind[at] |= behind[list(block.factors)].any(axis=0)
        return behind

    def _scored(self) -> Ints:
        return np.flatnonzero(~self._behind()[:, self._places(self.withheld)].any(axis=1))

    def _predictors(self, places: Ints) -> tuple[Bools, str]:
        """The columns that predict those at ``places``, and the reason why they are needed."""
        estimates = self.fit._estimates
        if self.antecedents != "direct":
            return prediction.source_columns(estimates), "Predictions start from them."
        owners = prediction.column_owners(estimates)[1][places]
        before = np.concatenate([estimates.layout.predecessors[block] for block in owners])
        needed: Bools = np.asarray(self._behind()[before].any(axis=0))
        why = (
            "With antecedents='direct', which like= may have set, a construct is predicted from "
            "its predecessors' own answers."
        )
        if own := [name for name in self.withheld if needed[self._sample.columns.index(name)]]:
            raise DataError(
                f"{why} But y has {listing(own)}. Move that to X, or use antecedents='earliest'."
            )
        return needed, f"{why} With antecedents='earliest' the exogenous ones will do."

    def _read(self, table: pd.DataFrame, needed: Bools, why: str) -> tuple[Floats, Bools]:
        """The values (columns, n), and the rows for which there is no result."""
        levels, wanted = self._sample.levels, set(np.array(self._sample.columns)[needed].tolist())
        names = [x for x in self.fit.model.manifest if wanted & {*expanded_columns([x], levels)}]
        found = match_columns(table.columns.tolist(), names, [])
        if absent := [name for name in names if name not in found]:
            spare = [name for name in table.columns if name not in self.fit.model.manifest]
            raise DataError(f"X lacks {listing(absent)}.{suggestion(absent[0], spare)} {why}")
        values, _, blank = self.fit._new_rows(table, np.flatnonzero(needed))
        return values, blank & bool(levels)  # a mean fills no category
