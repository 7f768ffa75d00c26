"""A model's parameters with their names."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from pathmod.estimators.covariance.structure import Structure
from pathmod.model.model import Model
from pathmod.model.relations import Span


@dataclass(frozen=True)
class Entry:
    """A loading, path, variance, covariance or intercept. Its ends are numbers of variables."""

    op: str
    left: int
    right: int  # for an intercept, the constant
    fixed: float | None = None
    label: str | None = None
    start: float | None = None
    span: Span | None = None
    shared: bool = False  # equal in the groups, by ``equal=``

    @property
    def ends(self) -> tuple[int, int]:
        """Target and source."""
        return (self.right, self.left) if self.op == "=~" else (self.left, self.right)


@dataclass(frozen=True, eq=False)
class Specification:
    """The variables are the columns and then the factors."""

    model: Model
    columns: tuple[str, ...]
    factors: tuple[str, ...]
    entries: tuple[Entry, ...]  # of the first group
    indicators: dict[int, list[int]]  # by factor, each after the factors that measure it
    covariates: tuple[int, ...]  # observed predictors that nothing explains
    notes: tuple[str, ...]
    further: tuple[tuple[Entry, ...], ...] = ()  # the same entries in the other groups
    groups: tuple[Hashable, ...] = ()  # none without ``by=``
    categories: tuple[int, ...] = ()  # per column, if some are ordinal; 0 for a number
    has_means: bool = False

    @property
    def by_group(self) -> tuple[tuple[Entry, ...], ...]:
        return self.entries, *self.further

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The variable that a name stands for. A factor wins over a column of its name."""
        return {name: at for at, name in enumerate((*self.columns, *self.factors))}

    @cached_property
    def names(self) -> list[str]:
        columns = [f"{name} (column)" if name in self.factors else name for name in self.columns]
        return [*columns, *self.factors]

    def key(self, entry: Entry) -> str:
        """``left op right``."""
        right = "~ 1" if entry.op == "~1" else f"{entry.op} {self.names[entry.right]}"
        return f"{self.names[entry.left]} {right}"

    @cached_property
    def keys(self) -> list[str]:
        return list(map(self.key, self.entries))

    @cached_property
    def thresholds(self) -> dict[str, int]:
        """Each one's column, by its key."""
        counts = enumerate(self.categories)
        return {f"{self.names[at]} | t{k}": at for at, count in counts for k in range(1, count)}

    def in_group(self, group: int) -> str:
        """For the end of a phrase."""
        return f" in group {str(self.groups[group])!r}" if self.groups else ""

    @cached_property
    def structure(self) -> Structure:
        return self.structure_of(self.by_group)

    @cached_property
    def baseline(self) -> Structure:
        """Nothing covaries but the observed predictors."""
        columns = range(len(self.columns))
        entries = [Entry("~~", *pair) for pair in combinations(self.covariates, 2)]
        entries += [Entry("~~", at, at, 0.0 if self.is_ordinal(at) else None) for at in columns]
        if self.has_means:
            entries += [Entry("~1", at, len(columns)) for at in columns if not self.is_ordinal(at)]
        return self.structure_of([entries] * len(self.by_group), len(columns))

    def is_ordinal(self, variable: int) -> bool:
        return variable < len(self.categories) and self.categories[variable] > 0

    def structure_of(self, groups: Iterable[Iterable[Entry]], size: int | None = None) -> Structure:
        by_group, numbers = [list(entries) for entries in groups], dict[Hashable, int]()
        parameter = [
            [
                numbers.setdefault(e.label or (at if e.shared else (group, at)), len(numbers))
                if e.fixed is None
                else -1
                for at, e in enumerate(entries)
            ]
            for group, entries in enumerate(by_group)
        ]
        first = by_group[0]
        targets, sources = np.array([entry.ends for entry in first]).T
        return Structure(
            len(self.columns),
            size or len(self.names),
            targets,
            sources,
            np.array([entry.op != "~~" for entry in first]),
            np.array([[entry.fixed for entry in entries] for entries in by_group], dtype=float),
            np.array(parameter),
            self.has_means,
            tuple(
                at for at, e in enumerate(first) if e.left == e.right and self.is_ordinal(e.left)
            ),
        )
