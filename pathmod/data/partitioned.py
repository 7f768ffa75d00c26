"""A Dask table, reduced to moments one partition at a time. Its rows are never collected."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pathmod.data.categories import categorical, category_notes
from pathmod.data.codes import sketch, suspect_codes
from pathmod.data.numbers import MissingCodes, check_finite, numeric_columns
from pathmod.data.pattern import odd_rows
from pathmod.data.sample import MomentSample, locate_columns, require_rows, sampling_weights
from pathmod.data.summary_rows import doubt, row_names, worth_a_look
from pathmod.data.tables import match_columns
from pathmod.engine import products
from pathmod.engine.linalg import Floats
from pathmod.engine.moments import Moments
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, OptionError, import_extra, listing, suggestion
from pathmod.model.model import Model
from pathmod.resampling.draws import poisson_counts

_FAN_IN = 4
_MOST_NOTES = 10
_RIM = 100
_SLAB_CELLS = 4_000_000
MOST_RESAMPLED_BYTES = 1_000_000_000


@dataclass(frozen=True)
class _Reader:
    """Turns a partition into numbers. The model's columns come first in it."""

    columns: tuple[str, ...]
    codes: MissingCodes
    weights: str | None

    def __call__(
        self, part: pd.DataFrame, notes: list[str] | None = None
    ) -> tuple[Floats, Floats | None, Any]:
        """All values (p, n), the sampling weights, and which rows count."""
        values = numeric_columns(
            part, range(len(self.columns)), self.columns, self.codes, notes=notes
        )
        check_finite(values, self.columns, part.index)
        keep = ~np.isnan(values).any(axis=0)
        if self.weights is None:
            return values, None, keep
        weights = sampling_weights(self.weights, part, keep, self.codes)
        return values, weights, keep & (weights > 0)

    def categorical_columns(self, table: Any) -> dict[str, Any]:
        return categorical(table, {name: at for at, name in enumerate(self.columns)})


def _kept_rows(values: Floats, weights: Floats | None, keep: Any) -> Rows:
    return Rows(
        values if keep.all() else values[:, keep], None, None if weights is None else weights[keep]
    )


@dataclass(frozen=True)
class _Totals:
    """Scatter about the part's own mean, so that merging loses no digits (Chan et al.)."""

    seen: int
    gaps: Floats
    extremes: Floats  # (p, any): enough of each column's values to spot a missing code
    notes: tuple[str, ...]
    odd: pd.DataFrame  # rows that break the pattern of their part
    rim: pd.DataFrame  # the first and last rows, since a part may be too short to have one
    kept: int = 0
    whole: bool = True  # all sampling weights are whole numbers
    weight: float = 0.0
    mean: Any = 0.0
    scatter: Any = 0.0

    def merged(self, other: "_Totals") -> "_Totals":
        weight, step = self.weight + other.weight, other.mean - self.mean
        share = other.weight / weight if weight else 0.0
        return _Totals(
            self.seen + other.seen,
            self.gaps + other.gaps,
            np.hstack([self.extremes, other.extremes]),
            tuple(dict.fromkeys(self.notes + other.notes))[:_MOST_NOTES],
            _rim(_joined(self.odd, other.odd)),
            _rim(_joined(self.rim, other.rim)),
            self.kept + other.kept,
            self.whole and other.whole,
            weight,
            self.mean + step * share,
            self.scatter + other.scatter + np.outer(step, step) * self.weight * share,
        )


def _joined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rows for rows in (first, second) if len(rows)] or [first])


def _rim(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.take(np.r_[:_RIM, -_RIM:0]) if len(rows) > 2 * _RIM else rows


def _odd(rows: pd.DataFrame) -> pd.DataFrame:
    values = rows.to_numpy().T
    return _rim(rows[odd_rows(values)]) if worth_a_look(values) else rows.iloc[:0].copy()


def _totals(reader: _Reader, part: pd.DataFrame) -> _Totals:
    notes: list[str] = []
    values, weights, keep = reader(part, notes)
    numbers = pd.DataFrame(values.T, part.index, copy=False)
    seen = sketch(values) if len(part) else values
    totals = _Totals(
        len(part), np.isnan(values).sum(axis=1), seen, tuple(notes), _odd(numbers), _rim(numbers)
    )
    if not keep.any():
        return totals
    rows = _kept_rows(values, weights, keep)
    centre, scale = centre_and_scale(rows.values)
    sums = products.product_sums(rows, centre, scale)[:, :, 0]
    weight, mean = sums[-1, -1], sums[-1, :-1] / sums[-1, -1]
    return replace(
        totals,
        kept=int(keep.sum()),
        whole=rows.sampling is None or bool((rows.sampling == np.round(rows.sampling)).all()),
        weight=float(weight),
        mean=centre + scale * mean,
        scatter=(sums[:-1, :-1] - weight * np.outer(mean, mean)) * np.outer(scale, scale),
    )


def _reduce(table: Any, task: Callable[..., Any], merge: Callable[[Any, Any], Any]) -> Any:
    """One pass: ``task(number, partition)`` on each partition, merged in a fixed tree."""
    delayed = import_extra("dask", "A Dask table").delayed
    pending = [delayed(task)(at, part) for at, part in enumerate(table.to_delayed())]
    while len(pending) > 1:
        groups = (pending[at : at + _FAN_IN] for at in range(0, len(pending), _FAN_IN))
        pending = [delayed(reduce)(merge, group) for group in groups]
    return pending[0].compute()


@dataclass(frozen=True, eq=False)
class PartitionedSample(MomentSample):
    NO_ROWS: ClassVar[str] = (
        "{purpose} needs all rows in memory, and this fit was made from a Dask table."
    )
    WITH_ROWS: ClassVar[str] = "on data.compute() or data.sample(frac=0.01).compute()"

    table: Any
    reader: _Reader
    seen: int
    weight_unit: float  # the mean sampling weight, unless they are whole numbers

    @property
    def rows_given(self) -> int:
        return self.seen

    def describe(self) -> str:
        return self._rows_used()

    @property
    def weighted(self) -> bool:
        return self.reader.weights is not None

    @property
    def missing_codes(self) -> MissingCodes:
        return self.reader.codes

    def categorical_columns(self) -> dict[str, Any]:
        return self.reader.categorical_columns(self.table)

    def incomplete_labels(self) -> list[Any]:
        return (
            [] if self.n == self.seen else self.rows("Listing incomplete rows").incomplete_labels()
        )

    def map_rows(
        self, function: Callable[[Floats], Floats], names: Sequence[str], purpose: str
    ) -> Any:
        """A lazy Dask table."""
        reader, names = self.reader, list(names)

        def mapped(part: pd.DataFrame) -> pd.DataFrame:
            values, _, keep = reader(part)
            return pd.DataFrame(function(values[:, keep]).T, part.index[keep], names)

        meta = pd.DataFrame(np.empty((0, len(names))), self.table._meta.index, names)
        return self.table.map_partitions(mapped, meta=meta)

    def resampled(self, nboot: int, seed: int) -> Moments:
        """Poisson resamples in one pass: each row's count in each is drawn independently."""
        size = 8 * (len(self.columns) + 1) ** 2
        if size * nboot > MOST_RESAMPLED_BYTES:
            raise OptionError(
                f"On a Dask table, {len(self.columns)} indicators allow at most "
                f"nboot={MOST_RESAMPLED_BYTES // size}: every partition holds all their moments."
            )
        centre, scale, reader = self.moments.mean[:, 0], self.moments.sd[:, 0], self.reader

        def task(number: int, part: pd.DataFrame) -> Floats:
            return _resampled_sums(_kept_rows(*reader(part)), centre, scale, nboot, seed, number)

        sums = _reduce(self.table, task, np.add)
        counts, sums = sums[-1, 0], sums[:-1] / self.weight_unit
        return replace(products.moments_from_sums(sums, centre, scale), n=counts)


def _resampled_sums(
    rows: Rows, centre: Floats, scale: Floats, nboot: int, seed: int, part: int
) -> Floats:
    """The product sums (q, q, B), and below them a row that holds the resamples' sizes."""
    generator = np.random.default_rng([seed, part])
    sums = np.zeros((len(centre) + 2, len(centre) + 1, nboot))
    step = max(256, _SLAB_CELLS // nboot)
    for start in range(0, rows.values.shape[1], step):
        span = slice(start, start + step)
        values = rows.values[:, span]
        sampling = None if rows.sampling is None else rows.sampling[span]
        slab = Rows(values, poisson_counts(generator, nboot, values.shape[1]), sampling)
        sums[:-1] += products.product_sums(slab, centre, scale)
        sums[-1] += slab.sizes
    return sums


def partitioned_sample(
    model: Model, table: Any, columns: Sequence[str], na_values: Any, weights: Any
) -> PartitionedSample:
    present, notes = list(table.columns), list[str]()
    labels = [present[at] for at in locate_columns(model, present, columns, notes)]
    if weights is not None:
        if not isinstance(weights, str):
            raise OptionError("With a Dask table, weights must be the name of one of its columns.")
        if not match_columns(present, [weights], notes):
            raise DataError(
                f"weights: the data have no column {weights!r}.{suggestion(weights, present)}"
            )
        weights = present[match_columns(present, [weights], [])[weights]]
    table = table[list(dict.fromkeys([*labels, *filter(None, [weights])]))]
    for label in labels:
        if getattr(table.dtypes[label], "ordered", False) and not table[label].cat.known:
            raise DataError(
                f"The categories of {label!r} may differ between partitions. Give them in their "
                "order, as in astype(pandas.CategoricalDtype(['low', 'high'], ordered=True))."
            )
    reader = _Reader(tuple(columns), MissingCodes(na_values, present), weights)
    totals = _reduce(table, lambda _, part: _totals(reader, part), _Totals.merged)

    lacking = [
        f"{name} ({count:,})" for name, count in zip(columns, totals.gaps, strict=True) if count
    ]
    where = listing(lacking, 5, quote=False)
    require_rows(
        totals.kept, "The data have", f" Values are missing in {where}." if lacking else ""
    )
    if lacking:
        notes.append(
            f"Values are missing in {where}; {totals.kept:,} of {totals.seen:,} rows are used."
        )
    unit = 1.0 if totals.whole else totals.weight / totals.kept
    cov = totals.scatter / (totals.weight - unit)
    if not np.isfinite(cov).all():
        raise DataError("The values are too large to be squared. Rescale the columns.")
    moments = Moments.from_covariances(cov[:, :, None], totals.kept, totals.mean[:, None])
    seen = totals.extremes
    notes += totals.notes
    odd = _joined(totals.odd, _odd(totals.rim)).dropna().drop_duplicates()
    notes += [doubt(row_names(odd, np.arange(len(odd))))] if len(odd) else []
    notes += suspect_codes(seen, np.nanmin(seen, axis=1), np.nanmax(seen, axis=1), columns)
    labelled = reader.categorical_columns(table)

    def distinct(name: str) -> int:
        levels = labelled[name].drop_duplicates().compute().to_frame()
        return int(np.isfinite(numeric_columns(levels, [0], [name], reader.codes)).sum())

    notes += category_notes(labelled, reader.codes, distinct)
    return PartitionedSample(
        tuple(columns), tuple(notes), moments, table, reader, totals.seen, unit
    )
