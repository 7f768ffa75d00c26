"""scikit-learn's ``X`` and ``y`` as one table: columns go by name, and rows by position."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.numbers import MissingCodes
from pathmod.data.summary_rows import lenient_numbers
from pathmod.data.tables import as_table, is_partitioned, match_columns
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, counted, listing, suggestion, warn
from pathmod.model.model import Model

_NAME_THEM = "Pass y as a table or a named Series, as in data[{columns!r}]."
_SPARE_ROWS = 10  # with fewer, a regression may fit exactly by chance
_SUSPECT_R_SQUARED = 0.9


def _is_bare(given: Any) -> bool:
    """Whether this is an array, or a table whose columns are merely numbered."""
    if isinstance(given, pd.DataFrame):
        return bool(given.shape[1]) and all(isinstance(x, Integral) for x in given.columns)
    if hasattr(type(given), "columns") or getattr(getattr(given, "dtype", None), "names", None):
        return False
    return isinstance(given, list | tuple) or hasattr(given, "__array__")


def features(X: Any, model: Model, codes: MissingCodes) -> pd.DataFrame:
    if _is_bare(X):
        raise DataError(
            "X has no column names, and the model finds its indicators by name. Pass a table. If "
            "an earlier step of a Pipeline drops the names, call "
            "pipeline.set_output(transform='pandas')."
        )
    return as_table(X, "X", model.manifest, codes)


@dataclass(frozen=True, eq=False)
class Target:
    """``y`` on the rows of ``X``."""

    table: pd.DataFrame
    named: bool
    is_vector: bool

    @classmethod
    def of(cls, y: Any, X: Any, index: "pd.Index[Any]") -> "Target":
        names = [y] if isinstance(y, str) else y
        if isinstance(names, list) and 0 < len(names) < len(index) and isinstance(names[0], str):
            raise DataError(f"y must hold the answers themselves, as in data[{names[:12]!r}].")
        is_vector = not is_partitioned(y) and len(getattr(y, "shape", ())) == 1
        if isinstance(y, pd.Series):
            table = y.to_frame()
        elif is_vector and hasattr(y, "to_frame"):  # of polars, whose lack of a name is ""
            table = as_table(y.to_frame(), "y").rename(columns={"": 0})
        elif _is_bare(y) and not isinstance(y, pd.DataFrame):
            if (cells := np.asarray(y)).ndim not in (1, 2):
                raise DataError("y must be a table or a vector.")
            is_vector, table = cells.ndim == 1, pd.DataFrame(cells)
        else:
            is_vector, table = False, y
        named = not _is_bare(table)
        table = as_table(table, "y")
        check_pairing("y", y, len(table), X, len(index))
        return cls(table.set_axis(index), named, is_vector)

    def within(self, columns: Sequence[str]) -> tuple[pd.DataFrame, list[Any]]:
        """Its part of these columns, in its own order but spelt as they are; and its others."""
        notes: list[str] = []
        found = match_columns(self.table.columns.tolist(), columns, notes)
        warn(*notes)
        names = sorted(found, key=found.__getitem__)
        others = [x for at, x in enumerate(self.table.columns) if at not in found.values()]
        return self.table.iloc[:, [found[x] for x in names]].set_axis(names, axis=1), others

    def as_columns(self, columns: Sequence[str]) -> pd.DataFrame:
        """For a ``y`` that must have them all. Without a name, it can only be a single one."""
        if not self.named and len(columns) == self.table.shape[1] == 1:
            return self.table.set_axis(list(columns), axis=1)
        own = self.within(columns)[0]
        if absent := [name for name in columns if name not in own]:
            advice = _NAME_THEM.format(columns=list(columns))
            raise DataError(f"y has no column named {listing(absent, last='or')}. {advice}")
        return own


def check_pairing(name: str, given: Any, length: int, X: Any, rows: int) -> None:
    """Refuse row labels that contradict the pairing by position."""
    if length != rows:
        raise DataError(f"X has {counted(rows, 'row')}, but {name} has {length:,}.")
    if not (isinstance(X, pd.DataFrame) and isinstance(given, pd.Series | pd.DataFrame)):
        return
    if X.index.equals(given.index):
        return
    first, second = X.index.to_flat_index(), given.index.to_flat_index()
    shared = first.isin(second)
    was_reset = any(x.equals(pd.RangeIndex(rows)) for x in (first, second)) and not shared.all()
    if shared.any() and not was_reset:
        raise DataError(
            f"X and {name} have the same row labels in different places, and scikit-learn pairs "
            f"rows by position. Pass {name}.loc[X.index] if the labels are right, or "
            f"{name}.set_axis(X.index) if the positions are."
        )


def outcomes_in(
    target: Target, table: pd.DataFrame, model: Model
) -> tuple[pd.DataFrame, list[Any]]:
    """The model's columns in ``y``, and the labels of its other columns."""
    present = match_columns(table.columns.tolist(), model.manifest, [])
    absent = [name for name in model.manifest if name not in present]
    if not target.named and absent:
        sole = [
            model.blocks[name][0] for name in model.endogenous() if len(model.blocks[name]) == 1
        ]
        if len(absent) == target.table.shape[1] == 1 and absent[0] in sole:
            return target.as_columns(absent), []
        raise DataError(
            f"X lacks {listing(absent)}, and y has no column names. "
            + _NAME_THEM.format(columns=absent)
        )
    own, others = target.within(model.manifest)
    if others:
        foreign = target.table[others]
        values = lenient_numbers(foreign, range(foreign.shape[1]))
        for block in model.blocks.values():
            if read := [name for name in block if name in present and name not in own]:
                answers = lenient_numbers(table, [present[name] for name in read])
                _refuse_a_leak(values, answers, read)
    return own, others


def _refuse_a_leak(targets: Floats, answers: Floats, names: list[str]) -> None:
    """A target that is an item under another name, or a scale's mean, would predict itself."""
    for target in targets:
        rows = np.vstack([target, answers])
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        if rows.shape[1] < len(rows) + _SPARE_ROWS or not np.ptp(rows[0]):
            continue
        centred = rows - rows.mean(axis=1, keepdims=True)
        slopes = np.linalg.lstsq(centred[1:].T, centred[0])[0]
        parts, noise = slopes[:, None] * centred[1:], 1e-6 * centred[0].std()
        rest = (centred[0] - parts.sum(axis=0)).std()
        if rest < noise:
            used = [name for name, part in zip(names, parts, strict=True) if part.std() > noise]
            raise DataError(
                f"y is made of {listing(used)} under another name or none, and X would leak that "
                f"into the scores. {_NAME_THEM.format(columns=used)}"
            )
        count = rows.shape[1]
        adjusted = 1 - (rest / centred[0].std()) ** 2 * (count - 1) / (count - len(rows))
        if adjusted > _SUSPECT_R_SQUARED:  # as of a mean that was rounded, or taken over gaps
            warn(
                f"{listing(names)} explain {adjusted:.0%} of y. If y was computed from them, X "
                f"leaks it into the scores. {_NAME_THEM.format(columns=names)}"
            )


def joined(
    table: pd.DataFrame, outcomes: pd.DataFrame, others: Sequence[object], model: Model
) -> pd.DataFrame:
    """With the outcomes in place of any copy in ``X``, which an earlier step may have changed."""
    whole = pd.concat([table.loc[:, ~table.columns.isin(outcomes.columns)], outcomes], axis=1)
    found = match_columns(whole.columns.tolist(), model.manifest, [])
    absent = [name for name in model.manifest if name not in found]
    if not absent or isinstance(table.columns, pd.MultiIndex) or table.shape[1] == 1:
        return whole if outcomes.shape[1] else table  # sempls has more to say of the last two
    spare = [
        name for name in (*whole.columns, *others, *model.latent) if name not in model.manifest
    ]
    advice = (
        "To keep a ColumnTransformer from renaming them, give it verbose_feature_names_out=False."
        if any(str(name).endswith(f"__{x}") for name in spare for x in absent)
        else "To be fitted, the model needs every indicator: the outcome's in y, and all others, "
        "those of mediators too, in X."
    )
    raise DataError(
        f"Neither X nor y has {listing(absent)}.{suggestion(absent[0], spare)} {advice}"
    )


def code_notes(
    table: pd.DataFrame, outcomes: pd.DataFrame, model: Model, codes: MissingCodes
) -> Iterator[str]:
    """scikit-learn's own steps and scorers take ``na_values`` for answers."""
    if not codes:
        return
    of_y = _with_codes(outcomes, model.manifest, codes)
    if coded := [name for name, (row, own) in of_y.items() if np.isin(row, own).any()]:
        yield (
            f"y has missing-value codes in {listing(coded)}. fit and score leave them out, but "
            "scoring= and later steps would take them for answers. Replace them with NaN in y."
        )
    of_x = _with_codes(table, [x for x in model.manifest if x not in outcomes], codes).values()
    if of_x and all(_is_rescaled(row) and not np.isin(row, own).any() for row, own in of_x):
        yield (
            "X looks rescaled, so na_values cannot find its codes, and any would count as "
            "answers. Replace them with NaN before the scaler, and leave out na_values."
        )


def _with_codes(
    table: pd.DataFrame, names: Sequence[str], codes: MissingCodes
) -> dict[str, tuple[Floats, list[float]]]:
    """The columns for which numbers mean missing: the values of each, and those numbers."""
    found = {}
    for name, at in match_columns(table.columns.tolist(), names, []).items():
        row, own = lenient_numbers(table, [at])[0], codes.of(name)[0]
        if own and np.isfinite(row).any():
            found[name] = row[np.isfinite(row)], own
    return found


def _is_rescaled(row: Floats) -> bool:
    """As scikit-learn's scalers leave it: centred on 0 or reaching 1, and with fractions."""
    marks = row.mean(), np.median(row), np.abs(row).max() - 1
    return bool(np.abs(marks).min() < 1e-6 and (row % 1).any())
