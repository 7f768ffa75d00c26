"""The levels of a variable from outside the model, read alike for groups and for segments."""

from collections.abc import Hashable, Iterable, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.data.numbers import MissingCodes
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, OptionError, counted, listing

if TYPE_CHECKING:
    from pathmod.data.sample import RowSample

# Marks, in its ``attrs``, a membership that a search chose on the data.
SEARCHED = "from_segmentation"
MOST_GROUPS = 30


def level_text(level: object) -> str:
    """A gap turns a column of whole numbers into floats; they still print as whole numbers."""
    return str(level).removesuffix(".0") if isinstance(level, float) else str(level)


def without_missing_codes(
    column: "pd.Series[Any]", name: str, codes: MissingCodes
) -> "pd.Series[Any]":
    """Blank text, and the codes that the fit was given as ``na_values``, become missing."""
    numbers, texts = codes.of(name)
    if column.dtype.kind in "iuf":
        return column.mask(column.isin(numbers))
    try:
        levels = column.dropna().unique()
    except TypeError as error:
        problem = f"{name} must hold one label per row, such as a number or a text."
        raise DataError(problem) from error
    absent = [x for x in levels if level_text(x).strip() in {"", *texts}]
    return column.mask(column.isin(absent))


def coded(name: str, column: "pd.Series[Any]") -> tuple[Ints, list[Any]]:
    """Each row's level, or -1; and the levels, sorted or in their categories' order."""
    try:
        codes, found = pd.factorize(column, sort=True)
    except TypeError as error:
        problem = f"{name} mixes kinds of labels that have no order. Convert them all to text."
        raise DataError(problem) from error
    levels, seen = found.tolist(), dict[str, Any]()
    for level in levels if column.dtype.kind == "O" else ():
        if (twin := seen.setdefault(level_text(level).strip(), level)) is not level:
            raise DataError(
                f"{name} holds both {twin!r} and {level!r}, which look alike but would count as "
                "two levels. Write them the same way, or rename one."
            )
    return codes, levels


def groups_of(
    sample: "RowSample", by: Any, argument: str = "by"
) -> tuple[Ints, list[Hashable], bool]:
    """``by=`` as each row's group number, or -1; the labels; and whether a search chose them."""
    searched = isinstance(by, pd.Series) and SEARCHED in by.attrs
    if not isinstance(by, pd.DataFrame | pd.Series) and hasattr(by, "membership"):
        by, searched = by.membership, True
    column = sample.vector(argument, by)
    name = by if isinstance(by, str) else argument if column.name is None else str(column.name)
    if not searched:  # class numbers are no answers, whatever ``na_values`` holds
        column = without_missing_codes(column, name, sample.codes)
    codes, found = coded(name, column)
    # A gap turns a column of whole numbers into floats.
    labels = [int(x) if isinstance(x, float) and x.is_integer() else x for x in found]
    return codes, labels, searched


def _listed(wanted: Any) -> list[Any]:
    return [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else [*wanted]


def _without_rows(sample: "RowSample", by: Any, labels: list[Hashable]) -> list[Hashable]:
    """The groups that only rows which were dropped for their gaps belong to."""
    covers_all = isinstance(by, str) or (isinstance(by, Sized) and len(by) == len(sample.table))
    if sample.kept is None or not len(sample.incomplete) or not covers_all:
        return []
    try:
        found = groups_of(replace(sample, kept=sample.incomplete), by)[1]
    except DataError:  # these rows are not used, so nothing is demanded of their labels
        return []
    return [label for label in found if label not in labels]


def chosen_groups(wanted: Any, labels: list[Hashable]) -> list[int]:
    """The positions of the labels that ``groups=`` names, in its order."""
    given = _listed(wanted)
    if unknown := [label for label in given if label not in labels]:
        known = listing(map(repr, labels), quote=False)
        raise OptionError(f"groups names {unknown[0]!r}, but the values of by are {known}.")
    chosen = [labels.index(label) for label in given]
    if len(set(chosen)) < len(chosen):
        raise OptionError("groups names a group twice.")
    return chosen


def group_rows(
    sample: "RowSample", by: Any, wanted: Any, purpose: str
) -> tuple[list[tuple[Hashable, Ints]], list[str]]:
    """The label and the rows of each group of ``by``, or of the ``wanted`` ones; and warnings."""
    notes = []
    codes, labels, searched = groups_of(sample, by)
    if searched:
        notes.append(
            "These groups come from a segmentation. If it used these data, it chose them to "
            "differ, so the p-values are far too small: read them as a description."
        )
    if (codes < 0).any():
        notes.append(f"Left out {counted(int((codes < 0).sum()), 'row')} in which by is missing.")
    lost, wanted = _without_rows(sample, by, labels), None if wanted is None else _listed(wanted)
    problem = "No row{} is left, as each lacks an answer that the model needs."
    if named := [x for x in lost if wanted is not None and x in wanted]:
        raise DataError(
            problem.format(f" of the group {listing(map(level_text, named), last='or')}")
        )
    if lost and wanted is None:
        notes.append(problem.format(f" of the group {listing(map(level_text, lost), last='or')}"))
    chosen = range(len(labels)) if wanted is None else chosen_groups(wanted, labels)
    if len(chosen) < 2:
        found = f"only {listing(labels[at] for at in chosen)}" if chosen else "none"
        why = f" {notes[-1]}" if lost and wanted is None else ""
        raise DataError(f"{purpose} needs two groups or more, but has {found}.{why}")
    if len(chosen) > MOST_GROUPS:
        raise DataError(
            f"by gives {len(chosen):,} groups; the limit is {MOST_GROUPS}. Cut a numeric variable "
            "into ranges, or pick some values with groups=."
        )
    return [(labels[at], np.flatnonzero(codes == at)) for at in chosen], notes
