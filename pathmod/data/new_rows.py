"""Other rows, coded as a sample's were."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.codes import suspect_codes
from pathmod.data.labelled import Levels, expanded_columns
from pathmod.data.numbers import check_finite, numeric_columns
from pathmod.data.preparation import encode_new_rows
from pathmod.data.sample import RowSample, Sample, locate_columns
from pathmod.data.tables import as_table
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import listing, warn
from pathmod.model.model import Model

# New rows are too few to show that a code lies off the scale, so some of the fit's are added.
_ROWS_FOR_SCALE = 1000


def new_rows(
    model: Model,
    sample: Sample,
    newdata: Any,
    levels: Sequence[Levels] = (),
    needed: Ints | None = None,
) -> tuple[Floats, "pd.Index[Any]", Bools]:
    """Their values (columns, n), their index, and the blank rows.

    The columns that are not ``needed`` are gaps.
    """
    needed = np.arange(len(sample.columns)) if needed is None else needed
    texts = {name: x for x in levels if x.is_text for name in expanded_columns([x.column], [x])}
    wanted = [sample.columns[column] for column in needed]
    coded = list(dict.fromkeys(texts[name].column for name in wanted if name in texts))
    needed = needed[[name not in texts for name in wanted]]
    names = [sample.columns[column] for column in needed]
    table, notes = (
        as_table(newdata, "newdata", names + coded, sample.missing_codes),
        list[str](),
    )
    found = locate_columns(model, table.columns.tolist(), names + coded, notes)
    positions, labelled = (
        found[: len(names)],
        dict(zip(coded, found[len(names) :], strict=True)),
    )
    given = numeric_columns(table, positions, names, sample.missing_codes, sample.numbering, notes)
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
    return values, table.index, np.asarray(np.isnan(values).all(axis=0)) | unknown
