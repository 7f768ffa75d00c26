"""``describe_data``: the first look at a survey."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data import pattern
from pathmod.data.codes import CUSTOMARY, suspect_codes
from pathmod.data.labelled import expanded_columns
from pathmod.data.numbers import MissingCodes, check_finite, numeric_columns
from pathmod.data.respondents import respondents
from pathmod.data.sample import RowSample, locate_columns
from pathmod.data.tables import as_table, match_columns
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import DataError, counted, listing, warn
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model

_MANY_GAPS = 0.15
_FEWEST_ANSWERS = 3
_SHAPE = "Skewness and kurtosis are corrected for bias, and are 0 for normal data."


@dataclass(frozen=True, eq=False, repr=False)
class DataDescription(Result):
    """``table`` has a row per item.

    ``rows`` has each row's count of ``gaps``, and the flags ``many_gaps``, ``same_answer``,
    ``duplicate`` and ``no_respondent``. ``left_out`` names the columns that are not numeric.
    """

    table: Table
    rows: pd.DataFrame
    left_out: tuple[str, ...]
    _compared: int  # the columns in which rows were compared
    warnings: tuple[str, ...] = ()

    def _parts(self) -> Iterable[Part]:
        yield Heading("Items")
        yield self.table
        if self.left_out:
            yield (
                f"Not numeric: {listing(self.left_out)}. If an item is among these, give a model "
                "with it in a block, to be told what it needs."
            )
        yield Heading("Rows")
        count = int((~self.rows["no_respondent"]).sum())
        yield f"{counted(count, 'row')}, judged by {counted(self._compared, 'item')}."
        findings = {
            "many_gaps": f"Over {_MANY_GAPS:.0%} of the answers missing",
            "same_answer": "The same answer throughout",
            "duplicate": "The answers of an earlier row",
        }
        for column, finding in findings.items():
            rows = self.rows.index[self.rows[column]]
            which = f"{counted(len(rows), 'row')} ({listing(rows, 10, quote=False)})"
            yield f"{finding}: {which if len(rows) else 'none'}."
        if self.rows["duplicate"].any():
            yield "With few items, respondents also agree by chance."
        yield from self.warnings


@recorded
def describe_data(
    data: Any, model: Model | str | None = None, *, na_values: Any = None
) -> DataDescription:
    """Statistics of each item, and the rows that deserve a look. Nothing is changed.

    Parameters
    ----------
    data
        A pandas, polars or Arrow table, a dict of columns, or a file's path.
    model
        Describe only its columns, less predictors that are text. Without one, all that hold
        numbers are described, and rows are judged by those that look like ratings, so that an id
        hides no duplicate.
    na_values
        Codes that mean missing: one, a list, or a dict by column.

    Returns
    -------
    DataDescription
        ``table`` has each item's count, gaps, mean, SD, range, skewness and excess kurtosis.
        ``rows`` flags over 15% of gaps, the same answer throughout, and duplicates.

    Examples
    --------
    >>> import pathmod as pm
    >>> found = pm.describe_data(pm.datasets.corp_rep(), pm.datasets.CORP_REP, na_values=-99)
    >>> found.table.loc["cusl_2", ["n", "gaps", "mean"]].round(2).tolist()
    [340.0, 4.0, 5.28]
    """
    model, notes = None if model is None else as_model(model), list[str]()
    names = list(model.manifest) if model else []
    table = as_table(data, expected=names, codes=MissingCodes(na_values))
    codes = MissingCodes(na_values, table.columns)
    if model:
        positions = locate_columns(model, table.columns.tolist(), names, notes)
        predictors, found = (
            set(model.observed) & set(model.exogenous()),
            dict(zip(names, positions, strict=True)),
        )
        groups = [x for x in names if x in predictors and _holds_text(table, found[x], codes)]
        names = [x for x in names if x not in groups]
        positions = [found[x] for x in names]
    else:
        positions = [at for at in range(table.shape[1]) if _holds_numbers(table, at, codes)]
        names = [str(table.columns[at]) for at in positions]
    if not positions or not len(table):
        raise DataError(
            "The data hold no numbers to describe. If the answers are text, give the model too: "
            "the error then proposes their numbers."
        )
    values, kept = respondents(table, positions, names, codes, notes)
    index = table.index if kept is None else table.index[kept]
    check_finite(values, names, index)
    low, high = pattern.bounds(values)
    notes += suspect_codes(values, low[:, 0], high[:, 0], names)
    warn(*notes)
    compared = values if model else _items(values)
    left_out = tuple(groups) if model else tuple(map(str, table.columns.delete(positions)))
    rows = pd.DataFrame(_row_flags(compared), kept).assign(no_respondent=False)
    if kept is not None:
        others = pd.DataFrame(dict.fromkeys(rows, False), np.delete(np.arange(len(table)), kept))
        rows = pd.concat([rows, others.assign(gaps=0, no_respondent=True)]).sort_index()
    rows.index = table.index
    return DataDescription(_statistics(values, names), rows, left_out, len(compared), tuple(notes))


def scores_of(scores: pd.DataFrame) -> Table:
    """The same table for construct scores."""
    return _statistics(scores.to_numpy().T, list(scores.columns))


def items_of(sample: RowSample) -> Table:
    """The same table for all respondents that a fit was given."""
    names = sample.number_columns
    found = match_columns(sample.table.columns.tolist(), names, [])
    values, _ = respondents(sample.table, [found[x] for x in names], names, sample.codes, [])
    return _statistics(values, names)


def categories_of(sample: RowSample) -> Table:
    """How many of a fit's rows each category has."""
    counts: dict[str, int] = {}
    for levels in sample.levels:
        own = np.isin(sample.columns, expanded_columns([levels.column], [levels]))
        values = sample.observations.values[own]
        numbers = (
            np.arange(1, len(values) + 1) @ values
            if levels.kind == "categorical"
            else values[0] - 1
        )
        found = np.bincount(numbers.astype(np.intp), minlength=len(levels.labels))
        counts |= dict(zip(levels.names, found.tolist(), strict=True))
    return styled({"n": list(counts.values())}, list(counts))


def _holds_numbers(table: pd.DataFrame, at: int, codes: MissingCodes) -> bool:
    with suppress(DataError):
        return not np.isnan(numeric_columns(table, [at], [""], codes)).all()
    return False


def _holds_text(table: pd.DataFrame, at: int, codes: MissingCodes) -> bool:
    """Throughout, as for ``categorical=``. Among numbers it would be a fault."""
    numbers = pd.to_numeric(table.iloc[:, at].astype(object), errors="coerce")
    return not numbers.count() and not _holds_numbers(table, at, codes)


def _statistics(values: Floats, names: Sequence[str]) -> Table:
    items = pd.DataFrame(values.T, columns=list(names))
    varies = items.max() > items.min()
    columns = {
        "n": items.count(),
        "gaps": items.isna().sum(),
        "mean": items.mean(),
        "sd": items.std(),
        "min": items.min(),
        "max": items.max(),
        "skewness": items.skew().where(varies),
        "kurtosis": items.kurt().where(varies),
    }
    whole = not pattern.fractions(values).any()
    decimals = dict.fromkeys(("min", "max"), 0) if whole else {}
    style = Style(column_decimals=decimals, footer=_SHAPE)
    return styled({name: x.to_numpy() for name, x in columns.items()}, list(names), style=style)


def _ratings(values: Floats) -> Bools:
    values = np.where(np.isin(values, CUSTOMARY), np.nan, values)
    low, high = pattern.bounds(values)
    span = (high - low)[:, 0]
    return np.asarray(
        (span > 1) & (span <= pattern.WIDEST_SCALE) & ~pattern.fractions(values).any(1)
    )


def _items(values: Floats) -> Floats:
    """The ratings; failing those, all but the columns that number the rows."""
    if (ratings := _ratings(values)).sum() >= _FEWEST_ANSWERS:
        return values[ratings]
    ids = np.array([len(np.unique(x)) == len(x) and not pattern.fractions(x).any() for x in values])
    return values if ids.all() else values[~ids]


def _row_flags(values: Floats) -> dict[str, Any]:
    gaps, ratings = np.isnan(values).sum(axis=0), _ratings(values)
    if ratings.any():  # a shorter scale, as for education, would hide one answer throughout
        tops = pattern.bounds(values)[1][:, 0]
        ratings &= tops >= np.median(tops[ratings]) - 1
    answers = values[ratings] if ratings.sum() >= _FEWEST_ANSWERS else values  # no age, no dummy
    low, high = pattern.bounds(answers.T)
    enough = (answers == answers).sum(axis=0) >= _FEWEST_ANSWERS
    return {
        "gaps": gaps,
        "many_gaps": gaps > _MANY_GAPS * len(values),
        "same_answer": enough & (low == high)[:, 0],
        "duplicate": pd.DataFrame(values.T).duplicated().to_numpy()
        & (len(values) - gaps >= _FEWEST_ANSWERS),
    }
