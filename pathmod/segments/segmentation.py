"""What all segmentations share: a class for each row, and a local model for each class."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from pathmod.data.levels import SEARCHED
from pathmod.data.sample import RowSample
from pathmod.display import plots
from pathmod.display.calls import members
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import counted, warn
from pathmod.fitting.fit import Fit
from pathmod.segments.profiles import profile_table
from pathmod.segments.variables import outside_variables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pathmod.estimators.covariance.result import CbsemFit

FitType = TypeVar("FitType", bound="Fit | CbsemFit")


def assigned(labels: Ints, known: Bools, index: "pd.Index[Any]", lack: str) -> "pd.Series[int]":
    """The classes of new rows, from 1. Those that are not ``known`` get none, with a warning."""
    if not known.all():
        warn(f"No class for {(~known).sum():,} of {counted(len(known), 'row')}, because of {lack}.")
    return pd.Series(pd.arrays.IntegerArray(labels + 1, ~known), index, name="class")


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(Result, Generic[FitType]):
    """Classes of a fit's rows, numbered from 1. ``compare_groups`` takes it as ``by=``."""

    fit: FitType
    classes: int
    warnings: tuple[str, ...]
    _labels: Ints  # each row's class, from 0

    @property
    def _sample(self) -> RowSample:
        return self.fit._sample.rows("A segmentation")

    @property
    def _subjects(self) -> tuple[Any, ...]:
        return self.fit._subjects

    @property
    def _method_name(self) -> str:
        raise NotImplementedError

    @property
    def _title(self) -> str:
        return self._method_name

    @property
    def _numbers(self) -> "pd.Index[int]":
        return pd.RangeIndex(1, self.classes + 1, name="class")

    def _per_row(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.T, self._sample.index, self._numbers, copy=True)

    def _beside(self, cells: Any, rows: Sequence[str], footer: str = "") -> Table:
        return styled(cells, list(rows), ["global", *self._numbers], Style(footer=footer))

    @property
    def membership(self) -> "pd.Series[int]":
        """Each row's class, on the index of the rows that the fit used."""
        membership = pd.Series(self._labels + 1, self._sample.index, name="class")
        membership.attrs[SEARCHED] = True
        return membership

    @property
    def sizes(self) -> "pd.Series[int]":
        """The number of rows in each class."""
        return pd.Series(np.bincount(self._labels, None, self.classes), self._numbers, name="rows")

    @property
    def fits(self) -> dict[int, FitType]:
        """The model fitted to each class, as if the classes were known."""
        return members(self, "fits", self._fits)

    @cached_property
    def _fits(self) -> Mapping[int, FitType]:
        return {number: self._class_fit(number) for number in self._numbers}

    def _class_fit(self, number: int) -> FitType:
        raise NotImplementedError

    @property
    def table(self) -> Table:
        """The paths of the global model and of each class."""
        return self.side_by_side()

    def side_by_side(self, of: str = "paths") -> Table:
        """A statistic of the global fit and of each class: "loadings", "r_squared", ..."""
        raise NotImplementedError

    def profile(self, by: Any, nominal: str | Sequence[str] | None = None) -> Table:
        """Means of numeric variables, and shares of the levels of others, in each class.

        ``by`` is column names, a vector, or a table or dict of vectors. ``nominal`` names those
        whose numbers are mere codes. A row with a missing value is left out for that variable.
        """
        variables = outside_variables(self._sample, by, nominal)
        sampling = self._sample.observations.sampling
        return profile_table(variables, self._labels, self.classes, sampling)

    def plot(self, of: str = "paths", ax: Any = None) -> "Figure":
        """The paths in ``table``, or any statistic of ``side_by_side``, with a colour per class."""
        table = self.table if isinstance(of, str) and of == "paths" else self.side_by_side(of)
        named = table.set_axis(["Global", *(f"Class {x}" for x in self._numbers)], axis=1)
        return plots.dots_by_group(named, self._axis_label(of), ax)

    def _axis_label(self, of: str) -> str:
        return of.replace("_", " ").capitalize()

    def _new_rows(self, newdata: Any) -> tuple[Floats, "pd.Index[Any]", Bools]:
        raise NotImplementedError

    def _closest(self, newdata: Any, distances: Callable[[Floats], Floats]) -> "pd.Series[int]":
        """New rows' classes, by ``distances`` (K, n) of their raw values."""
        values, index, blank = self._new_rows(newdata)
        apart = distances(values)
        known = np.asarray(np.isfinite(apart).all(axis=0) & ~blank)
        return assigned(apart.argmin(axis=0), known, index, "missing answers")

    def _size_table(self, **columns: Any) -> Table:
        sampling = self._sample.observations.sampling
        weights = np.bincount(self._labels, sampling, self.classes)
        return styled({"rows": self.sizes, "share": weights / weights.sum(), **columns})

    def _heading(self) -> Heading:
        count = counted(self.classes, "class", "classes")
        return Heading(f"{self._method_name}: {count}, {self._sample.describe()}")

    def _warning_parts(self) -> Iterator[Part]:
        if self.warnings:
            yield Heading("Warnings")
            yield from (f"- {warning}" for warning in self.warnings)
