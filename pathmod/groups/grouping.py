"""From ``by=`` to checked groups, each with a fit whose signs agree with the pooled one."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.levels import MOST_GROUPS, group_rows
from pathmod.engine.linalg import Ints
from pathmod.engine.signs import negative_products
from pathmod.errors import DataError, counted, listing
from pathmod.fitting.fit import Fit
from pathmod.refitting.subsets import fit_rows

FEWEST_ROWS = 6
_ALIKE_IN_SIZE = 1.25


@dataclass(frozen=True, eq=False)
class Group:
    label: Hashable
    rows: Ints  # positions among the rows of the whole fit
    fit: Fit

    @property
    def name(self) -> str:
        return repr(str(self.label))

    @property
    def units(self) -> int:
        """Its rows, or its clusters."""
        return self.fit._sample.rows("A group").observations.n_units


@dataclass(frozen=True, eq=False)
class Grouping:
    fit: Fit  # of all rows
    groups: tuple[Group, ...]
    notes: tuple[str, ...]

    @property
    def pairs(self) -> list[tuple[Group, Group]]:
        return list(combinations(self.groups, 2))

    @property
    def fits(self) -> dict[Hashable, Fit]:
        return {group.label: group.fit for group in self.groups}

    @property
    def sizes(self) -> "pd.Series[int]":
        labels = pd.Index([group.label for group in self.groups], tupleize_cols=False)
        return pd.Series([len(group.rows) for group in self.groups], labels, name="rows")

    def describe(self) -> str:
        sizes = (f"{group.name} ({counted(len(group.rows), 'row')})" for group in self.groups)
        return f"Groups: {listing(sizes, MOST_GROUPS, quote=False)}."


def split_fit(fit: Fit, by: Any, wanted: Any, purpose: str) -> Grouping:
    """Fit each group of ``by``, or the ``wanted`` ones in their order."""
    members, notes = group_rows(fit._sample.rows(purpose), by, wanted, purpose)
    _check_sizes(fit, members)
    groups = [Group(x, rows, fit_rows(fit, rows, f"group {str(x)!r}")) for x, rows in members]
    for group in groups:
        own = (note for note in group.fit.warnings if note not in fit._estimator.notes)
        notes += [f"In group {group.name}: {note}" for note in own]
    notes += _unequal_shrinkage(fit, [len(group.rows) for group in groups])
    return Grouping(fit, tuple(groups), (*notes, *_opposed_signs(groups)))


def _unequal_shrinkage(fit: Fit, sizes: list[int]) -> list[str]:
    note = (
        f"{fit.method_name} shrinks the paths of {min(sizes):,} rows more than those of "
        f"{max(sizes):,}, so these groups' paths differ even if their populations do not. Only "
        "permutation tests allow for that."
    )
    return [note] * (fit._estimator.shrinks and max(sizes) > _ALIKE_IN_SIZE * min(sizes))


def _check_sizes(fit: Fit, members: list[tuple[Hashable, Ints]]) -> None:
    """The largest regression must keep a residual degree of freedom."""
    layout = fit._labels.layout
    formative = [sum(block.formative) * (block.mode in ("B", "MIMIC")) for block in layout.blocks]
    predictors = np.maximum(layout.arrows.sum(axis=0), formative)
    needed, reason = FEWEST_ROWS, ""
    if predictors.max() + 2 > needed:
        needed, construct = predictors.max() + 2, fit._labels.constructs[predictors.argmax()]
        reason = f" for the {predictors.max()} arrows into {construct!r}"
    small = [f"{str(x)!r} has {len(rows)}" for x, rows in members if len(rows) < needed]
    if small:
        raise DataError(
            f"Each group needs at least {needed} rows{reason}, but {listing(small, quote=False)}. "
            "Merge small groups, or leave them out with groups=."
        )


def _opposed_signs(groups: list[Group]) -> list[str]:
    """``dominant=``, or loadings unlike the pooled ones, can defeat the alignment."""
    labels, notes = groups[0].fit._labels, []
    for first, second in combinations(groups, 2):
        one, other = (group.fit._estimates.score_loadings for group in (first, second))
        opposed = np.flatnonzero(negative_products(one, other, labels.layout))
        if len(opposed):
            notes.append(
                f"The loadings of {listing(labels.of(opposed))} point in opposite directions in "
                f"the groups {first.name} and {second.name}, so a difference may be one of sign "
                "alone. Check the coding of the items, and dominant= if you gave it."
            )
    return notes
