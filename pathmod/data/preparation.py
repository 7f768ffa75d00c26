"""From a table to the sample of a fit: which rows count, and the numbers in them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data import polychoric
from pathmod.data.categories import categorical, category_notes
from pathmod.data.codes import suspect_codes
from pathmod.data.labelled import (
    Levels,
    clusters_of,
    decimal_notes,
    expanded_columns,
    numbered,
    ordinal_labels,
    rare_notes,
    resolved,
)
from pathmod.data.levels import without_missing_codes
from pathmod.data.numbers import MissingCodes, check_finite
from pathmod.data.observations import Observations
from pathmod.data.ordinal import Ordered, ordinal_columns
from pathmod.data.respondents import respondents
from pathmod.data.robust import COVERAGE, Search
from pathmod.data.sample import RowSample, Sample, locate_columns, require_rows, sampling_weights
from pathmod.engine.categories import Coding
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import DataError, counted, listing
from pathmod.model.model import Model


@dataclass(frozen=True, eq=False)
class Treatment:
    """The arguments of a fit that bear on its data."""

    missing: str = "listwise"
    na_values: Any = None
    weights: Any = None
    method: str = "pearson"
    ordered: Ordered = None
    cluster: Any = None
    levels: tuple[Levels, ...] = ()  # as yet without their labels
    coverage: float | None = None
    keeps_gaps: bool = True  # the caller has an argument missing= to offer
    keeping: str = ""  # and its value for that, if it is not one of the usual

    @property
    def further_columns(self) -> list[str]:
        return [name for name in (self.weights, self.cluster) if isinstance(name, str)]


def row_sample(
    model: Model, table: pd.DataFrame, columns: Sequence[str], how: Treatment
) -> RowSample:
    """Check the model's columns of ``table``, and decide which rows count."""
    notes: list[str] = []
    present, missing, method = table.columns.tolist(), how.missing, how.method
    positions = dict(zip(columns, locate_columns(model, present, columns, notes), strict=True))
    codes = MissingCodes(how.na_values, present)
    values, rows, labels = _answers(table, positions, how, codes, notes)
    require_rows(values.shape[1], "The data have")
    low, high = values.min(axis=1), values.max(axis=1)
    keep, partial = np.ones(values.shape[1], bool), np.zeros(values.shape[1], bool)
    if not all(map(math.isfinite, low.tolist() + high.tolist())):
        check_finite(values, columns, table.index if rows is None else table.index[rows])
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        partial, keep = _rows_with_gaps(values, columns, missing, _keeping(model, how), notes)
    notes += suspect_codes(values, low, high, columns)
    sampling = None
    if how.weights is not None:
        sampling = sampling_weights(how.weights, table, keep, codes, rows)
        keep = keep & (sampling > 0)
        require_rows(int(keep.sum()), "The weights leave")
        sampling = sampling[keep]
        if (sampling != np.round(sampling)).any():  # whole numbers stand for repeated rows
            sampling = sampling / sampling.mean()
    kept = None if keep.all() else np.flatnonzero(keep)
    values = values if kept is None else values.take(kept, axis=1)
    incomplete = partial.nonzero()[0]
    if rows is not None:
        kept, incomplete = rows[keep], rows[incomplete]
    gaps = "none" if not (partial & keep).any() else "mean" if missing == "mean_once" else missing

    def distinct(name: str) -> int:
        return len(polychoric.categories(values[columns.index(name)]))

    declared = categorical(table, {x: at for x, at in positions.items() if x not in labels})
    if ordered := how.ordered:  # the caller has said that these have an order
        declared = {
            x: y
            for x, y in declared.items()
            if y.dtype.ordered or not (ordered is True or x in ordered)
        }
    notes += category_notes(declared, codes, distinct)
    ordinal: tuple[bool, ...] = ()
    if method == "polychoric":
        ordinal, about = ordinal_columns(model, {x: distinct(x) for x in columns}, how.ordered)
        notes += about
    observations, levels = Observations(values, sampling, gaps, method, ordinal), how.levels
    if levels:
        observations, levels = _with_categories(observations, columns, levels, labels, notes)
    names, clusters = tuple(expanded_columns(columns, levels)), None
    if how.cluster is not None:
        units, clusters = clusters_of(how.cluster, table, kept, codes, notes)
        observations = replace(observations, units=units)
    if method == "mcd":
        searched = tuple(at for at, name in enumerate(names) if name in positions)
        observations = replace(observations, robust=Search(how.coverage or COVERAGE, searched))
    if missing == "mean_once":
        observations = replace(observations, values=observations.filled(), gaps="none")
    sample = RowSample(
        names, tuple(notes), observations, table, kept, incomplete, missing, codes, levels, clusters
    )
    if method == "mcd" and levels:
        labelled = {x.column: x.labels for x in levels}
        for name, sizes in sample.category_sizes().items():
            rare = rare_notes(name, labelled[name], sizes) if all(sizes) else ()  # else an error
            notes += [f"Without the outliers: {note}" for note in rare if note not in notes]
        return replace(sample, notes=tuple(notes))
    return sample


def _answers(
    table: pd.DataFrame,
    positions: dict[str, int],
    how: Treatment,
    codes: MissingCodes,
    notes: list[str],
) -> tuple[Floats, Ints | None, dict[str, dict[float, str]]]:
    """The values (p, n); their rows, unless those are all; and what some values stand for."""
    texts = [x.column for x in how.levels if x.is_text]
    numbers = {name: at for name, at in positions.items() if name not in texts}
    values, rows = np.empty((0, len(table))), None
    if numbers:
        values, rows = respondents(table, list(numbers.values()), list(numbers), codes, notes)
    if not how.levels:
        return values, rows, {}
    by_name, labels = dict(zip(numbers, values, strict=True)), {}
    for wanted in how.levels:
        name = wanted.column
        cells = table.iloc[slice(None) if rows is None else rows, positions[name]]
        if wanted.is_text:
            by_name[name], found = numbered(cells, codes)
            notes += decimal_notes(repr(name), cells)
            labels[name] = dict(zip(map(float, range(len(found))), found, strict=True))
        else:
            labels[name] = ordinal_labels(cells, codes)
    values = np.array([by_name[name] for name in positions])
    gaps = {name: np.isnan(by_name[name]) for name in texts}
    if lacking := [name for name in texts if gaps[name].any()]:
        whole = np.flatnonzero(~np.any(list(gaps.values()), axis=0))
        notes.append(
            f"Dropped {counted(values.shape[1] - len(whole), 'row')} without a value of "
            f"{listing(lacking, last='or')}, as a category cannot be filled in. To keep them, "
            "give them a category of their own. In a file, a label such as NA counts as missing."
        )
        values, rows = values[:, whole], whole if rows is None else rows[whole]
    return values, rows, labels


def _with_categories(
    observations: Observations,
    columns: Sequence[str],
    wanted: Sequence[Levels],
    labels: dict[str, dict[float, str]],
    notes: list[str],
) -> tuple[Observations, tuple[Levels, ...]]:
    """With dummies for a categorical predictor, and category numbers for a scaled indicator."""
    parts, levels = dict(zip(columns, observations.values[:, None], strict=True)), []
    for own in wanted:
        found, parts[own.column] = resolved(own, parts[own.column][0], labels[own.column], notes)
        levels.append(found)
    sizes = {x.column: len(x.labels) for x in levels if x.kind != "categorical"}
    counts = tuple(sizes.get(name, 0) for name, rows in parts.items() for _ in rows)
    values, coding = np.concatenate(list(parts.values())), Coding(counts) if sizes else None
    return replace(observations, values=values, coding=coding), tuple(levels)


def encode_new_rows(
    values: Floats, sample: Sample, table: pd.DataFrame, labelled: dict[str, int], notes: list[str]
) -> Bools:
    """Put the fit's dummies and category numbers into ``values``; and tell the rows that lack one.

    ``labelled`` has the positions in ``table`` of the columns that hold labels.
    """
    unknown = np.zeros(len(table), bool)
    for levels in sample.levels if isinstance(sample, RowSample) else ():
        name, rows = (
            levels.column,
            np.isin(sample.columns, expanded_columns([levels.column], [levels])),
        )
        if name in labelled:
            cells = without_missing_codes(table.iloc[:, labelled[name]], name, sample.missing_codes)
            values[rows] = levels.of_new(cells, notes)
            unknown |= np.isnan(values[rows][0])
        elif not levels.is_text:
            values[rows] = levels.of_new(values[rows][0], notes)
    return unknown


def _keeping(model: Model, how: Treatment) -> str:
    """The treatments that keep incomplete rows, and go with this fit."""
    if (
        not how.keeps_gaps
        or how.method == "mcd"
        or any(x.kind != "categorical" for x in how.levels)
    ):
        return ""
    if how.keeping:
        return how.keeping
    if how.method == "polychoric":
        return "'pairwise_matrix'"
    return "'mean' or 'em'" if how.method == "pearson" and not model.interactions else "'mean'"


def _rows_with_gaps(
    values: Floats, columns: Sequence[str], missing: str, keeping: str, notes: list[str]
) -> tuple[Any, Any]:
    """Masks of the incomplete rows and of the rows to keep."""
    absent = np.isnan(values)
    gaps = absent.sum(axis=1)
    empty = [name for name, count in zip(columns, gaps, strict=True) if count == values.shape[1]]
    if empty:
        raise DataError(
            f"Every value of {listing(empty)} is missing. Remove the empty column from the model."
        )
    partial, blank = absent.any(axis=0), absent.all(axis=0)
    keep = ~partial if missing == "listwise" else ~blank
    worst = [at for at in np.argsort(-gaps, kind="stable") if gaps[at]]
    where = listing((f"{columns[at]} ({gaps[at]:,})" for at in worst), limit=5, quote=False)
    other = f", or pass missing={keeping}" * bool(keeping)
    advice = f" Values are missing in {where}. Drop such columns{other}."
    require_rows(int(keep.sum()), "Dropping the incomplete rows leaves", advice)
    if missing == "listwise":
        notes.append(
            f"Dropped {partial.sum():,} of {values.shape[1]:,} rows for missing values in {where}; "
            f"{keep.sum():,} rows are used."
            + " The argument missing= offers other treatments."
            * bool(keeping)
        )
    elif blank.any():
        notes.append(f"Dropped {counted(int(blank.sum()), 'row')} without any answer.")
    return partial, keep
