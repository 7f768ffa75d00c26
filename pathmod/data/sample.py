"""The sample behind a fit: checked numbers, with the caller's labels beside them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pathmod.data.categories import categorical
from pathmod.data.labelled import Levels, expanded_columns
from pathmod.data.numbers import (
    MissingCodes,
    Numbering,
    category_numbers,
    numeric_columns,
)
from pathmod.data.observations import Observations
from pathmod.data.spellings import number_from_text
from pathmod.data.tables import match_columns, row_vector
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Stack
from pathmod.errors import DataError, counted
from pathmod.frames import frame
from pathmod.model.checks import check_columns, check_labels_differ_from
from pathmod.model.model import Model

FEWEST_ROWS = 3

MISSING_TREATMENTS = {
    "listwise": "dropped",
    "mean": "kept, with column means in the gaps",
    "mean_once": "kept, with the whole sample's column means in the gaps",
    "pairwise_matrix": "kept; each correlation uses the rows that have both values",
    "em": "kept; means and covariances are estimated by EM",
    "pairwise": "kept; scores and correlations use the rows at hand, as in semPLS",
}


@dataclass(frozen=True, eq=False)
class Sample:
    """Anything that a model can be fitted to. Only a ``RowSample`` has rows in memory."""

    columns: tuple[str, ...]
    notes: tuple[str, ...]  # warnings that preparing it gave

    @property
    def n(self) -> int:
        raise NotImplementedError

    def stack(self) -> Stack:
        """The sample as a stack of one."""
        raise NotImplementedError

    @property
    def rows_given(self) -> int | None:
        """The rows before any were dropped; None if there never were rows."""
        return None

    def describe(self) -> str:
        raise NotImplementedError

    @property
    def weighted(self) -> bool:
        return False

    def _rows_used(self) -> str:
        rows = counted(self.n, "weighted row" if self.weighted else "row")
        return rows if self.n == self.rows_given else f"{rows} of {self.rows_given:,}"

    @property
    def missing_codes(self) -> MissingCodes:
        return MissingCodes(None)

    def categorical_columns(self) -> dict[str, Any]:
        """The model's columns that the caller gave as categoricals."""
        return {}

    @cached_property
    def numbering(self) -> Numbering:
        """The numbers that ordered labels were given."""
        columns = self.categorical_columns().items()
        found = {n: category_numbers(x, self.missing_codes) for n, x in columns if x.dtype.ordered}
        return {
            name: numbers
            for name, numbers in found.items()
            if any(x == x and number_from_text(text) != x for text, x in numbers.items())
        }

    def incomplete_labels(self) -> list[Any]:
        return []

    def rows(self, purpose: str) -> "RowSample":
        """This sample if it has rows; else an error that names the ``purpose``."""
        raise NotImplementedError

    def map_rows(
        self, function: Callable[[Floats], Floats], names: Sequence[str], purpose: str
    ) -> pd.DataFrame:
        """``function`` takes the values (p, n) to (k, n); the table has the caller's index."""
        rows = self.rows(purpose)
        return frame(function(rows.observations.values).T, rows.index, list(names))


@dataclass(frozen=True, eq=False)
class MomentSample(Sample):
    """A sample of which only the moments are in memory."""

    NO_ROWS: ClassVar[str]  # the refusal of whatever needs the rows
    WITH_ROWS: ClassVar[str]  # how to fit so as to have them

    moments: Moments

    @property
    def n(self) -> int:
        return int(self.moments.n[0])

    def stack(self) -> Stack:
        return self.moments

    def rows(self, purpose: str) -> "RowSample":
        raise DataError(f"{self.NO_ROWS.format(purpose=purpose)} Fit again {self.WITH_ROWS}.")


@dataclass(frozen=True, eq=False)
class MatrixSample(MomentSample):
    """A covariance or correlation matrix, and the number of rows behind it."""

    NO_ROWS: ClassVar[str] = "{purpose} needs the rows, but this fit was made from cov= and n=."
    WITH_ROWS: ClassVar[str] = "on the data themselves"

    def describe(self) -> str:
        return f"a covariance matrix of {counted(self.n, 'row')}"


@dataclass(frozen=True, eq=False)
class RowSample(Sample):
    observations: Observations
    table: pd.DataFrame  # every row and column that the caller gave
    kept: Ints | None  # positions in ``table``; None is all
    incomplete: Ints  # positions in ``table``
    missing: str
    codes: MissingCodes
    levels: tuple[Levels, ...] = ()  # of categorical predictors and scaled indicators
    clusters: "pd.Index[Any] | None" = None  # the labels of the observations' units

    @property
    def n(self) -> int:
        return self.observations.n

    @cached_property
    def index(self) -> "pd.Index[Any]":
        return self.table.index if self.kept is None else self.table.index[self.kept]

    def stack(self) -> Stack:
        return self.observations.stack()

    @property
    def rows_given(self) -> int:
        return len(self.table)

    def describe(self) -> str:
        if self.clusters is None:
            return self._rows_used()
        return f"{self._rows_used()} in {len(self.clusters):,} clusters"

    @property
    def unit(self) -> str:
        return "row" if self.clusters is None else "cluster"

    @property
    def units(self) -> "pd.Index[Any]":
        """The labels of what is drawn or left out: the clusters, or else the rows."""
        return self.index if self.clusters is None else self.clusters

    @property
    def number_columns(self) -> list[str]:
        """Those that were read as numbers."""
        labels = {x for y in self.levels if y.is_text for x in expanded_columns([y.column], [y])}
        return [name for name in self.columns if name not in labels]

    @property
    def weighted(self) -> bool:
        return self.observations.sampling is not None

    @property
    def has_gaps(self) -> bool:
        """Whether a row that counts lacks an answer, be it filled in or not."""
        if self.missing == "listwise" or not len(self.incomplete):
            return False
        return self.kept is None or bool(np.isin(self.incomplete, self.kept).any())

    def rows(self, purpose: str) -> "RowSample":
        return self

    @property
    def missing_codes(self) -> MissingCodes:
        return self.codes

    def categorical_columns(self) -> dict[str, Any]:
        found = match_columns(self.table.columns.tolist(), self.number_columns, [])
        return categorical(self.table, {name: found[name] for name in self.number_columns})

    def category_sizes(self) -> dict[str, list[int]]:
        """For each categorical predictor, the rows that count in each of its categories."""
        rows, sizes = self.observations.counted_rows().weights()[0] > 0, {}
        for x in (x for x in self.levels if x.kind == "categorical"):
            dummies = self.observations.values[np.isin(self.columns, x.names[1:])][:, rows]
            own = np.count_nonzero(dummies, axis=1).tolist()
            sizes[x.column] = [int(rows.sum()) - sum(own), *own]
        return sizes

    def incomplete_labels(self) -> list[Any]:
        return list(self.table.index[self.incomplete])

    def vector(self, argument: str, given: Any) -> "pd.Series[Any]":
        """A column's name or a vector, as one value per row of the fit."""
        return row_vector(argument, given, self.table, self.kept)

    def take(self, rows: Ints, lazily: bool = False) -> "RowSample":
        """Some of the fit's rows, by position. They may repeat.

        ``lazily`` is for a passing sample, whose table is seldom read and slow to copy.
        """
        kept = rows if self.kept is None else self.kept[rows]
        partial = np.zeros(len(self.table), bool)
        partial[self.incomplete] = True
        observations, incomplete = self.observations.take(rows), partial[kept].nonzero()[0]
        kind, table = (_LazyRows, self.table) if lazily else (RowSample, self.table.iloc[kept])
        clusters, units = self.clusters, self.observations.units
        if clusters is not None and units is not None:
            clusters = clusters[np.unique(units[rows])]
        how = self.missing, self.codes, self.levels, clusters
        taken = kind(self.columns, (), observations, table, None, incomplete, *how)
        if lazily:
            vars(taken)["_source"] = vars(taken).pop("table"), kept
        return taken

    def with_values(self, values: Floats) -> "RowSample":
        return replace(self, observations=replace(self.observations, values=values))


class _LazyRows(RowSample):
    """In place of ``table`` it holds ``_source``: another table, and the rows to take of that."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name != "table":
            raise AttributeError(name)
        whole, rows = vars(self)["_source"]
        table: pd.DataFrame = vars(self).setdefault(name, whole.iloc[rows])
        return table


def locate_columns(
    model: Model, present: Sequence[object], needed: Sequence[str], notes: list[str]
) -> list[int]:
    """Where the ``needed`` columns stand, or an error that points into the model."""
    found = match_columns(present, needed, notes)
    if len(found) < len(needed):
        if len(present) == 1 and any(mark in str(present[0]) for mark in ";\t,|"):
            mark = max(";\t,|", key=str(present[0]).count)
            raise DataError(
                f"The data have a single column, {str(present[0])[:40]!r}, so the file was split "
                f"at the wrong separator. Use pathmod.read_data(path), or pass sep={mark!r}."
            )
        if present and all(isinstance(column, tuple) for column in present):
            raise DataError(
                "The columns have several levels of names. Keep the level that the model uses, "
                "as in data.droplevel(0, axis=1)."
            )
        check_columns(model, present, [name for name in needed if name not in found])
    check_labels_differ_from(present, model.relations, "a column of the data")
    return [found[name] for name in needed]


def require_rows(count: int, subject: str, advice: str = "") -> None:
    if count < FEWEST_ROWS:
        raise DataError(
            f"{subject} {counted(count, 'row')}; at least {FEWEST_ROWS} are needed.{advice}"
        )


def sampling_weights(
    given: Any, table: pd.DataFrame, keep: Any, codes: MissingCodes, rows: Ints | None = None
) -> Floats:
    """For all rows or for ``rows``. ``codes`` apply if the weights are a column of the table."""
    vector = row_vector("weights", given, table, rows).to_frame()
    if not isinstance(given, str):
        codes = MissingCodes(None)
    weights: Floats = numeric_columns(vector, [0], ["weights"], codes)[0]
    faulty = np.flatnonzero(keep & ~(np.isfinite(weights) & (weights >= 0)))
    if len(faulty):
        weight = weights[faulty[0]]
        raise DataError(
            f"Sampling weights must be finite and not negative, but row "
            f"{vector.index[faulty[0]]!s} has "
            + ("none: it is empty or one of na_values." if np.isnan(weight) else f"{weight:g}.")
        )
    return weights
