"""What the results of ``stemm`` and ``bayes_stemm`` share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.data.new_rows import new_rows
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Table, style_of, styled
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import OptionError, PathmodError, counted, listing, warn
from pathmod.estimators.covariance.constructs import Solution, labels_of
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.samples import checked
from pathmod.estimators.covariance.statistics import BY_GROUP, OF_THE_SAMPLE
from pathmod.resampling.chunks import chunk_size, split
from pathmod.segments.factors.densities import Centred, Normals
from pathmod.segments.factors.sharing import KINDS, ClassModel
from pathmod.segments.segmentation import Segmentation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATISTICS = [name for name in BY_GROUP if name not in OF_THE_SAMPLE]


def in_chunks(model: ClassModel, count: int, rows: int = 0) -> list[slice]:
    """Of ``count`` members of a stack, each with its matrices and its posteriors of ``rows``."""
    size = chunk_size(8 * model.classes * (40 * model.structure.width**2 + 16 * rows))
    return [slice(x.start, x.stop) for x in split(range(count), size)]


@dataclass(frozen=True, eq=False, repr=False)
class FactorClasses(Segmentation[CbsemFit]):
    """It has B values of each parameter: the estimate, or the draws from the posterior."""

    seed: int
    converged: bool
    _model: ClassModel
    _parameters: Floats  # (B, q)
    _proportions: Floats  # (B, K)
    _posteriors: Floats  # (K, n)

    @property
    def posteriors(self) -> pd.DataFrame:
        """Each row's probability of each class."""
        return self._per_row(self._posteriors)

    @property
    def proportions(self) -> "pd.Series[float]":
        """The mixing proportions."""
        return pd.Series(self._proportions.mean(axis=0), self._numbers, name="proportion")

    def _mapped(self, function: Callable[[Floats], Floats], parameters: Floats) -> Floats:
        chunks = in_chunks(self._model, len(parameters))
        return np.concatenate([function(parameters[some]) for some in chunks])

    def _rows(self, parameters: Floats, standardised: bool) -> Floats:
        """(B, K, rows)."""
        return self._mapped(lambda some: self._model.rows(some, standardised), parameters)

    def _by_class(self, names: list[str]) -> pd.MultiIndex:
        codes, levels = pd.factorize(pd.Index(names))
        by_class = np.arange(self.classes).repeat(len(names)), np.tile(codes, self.classes)
        return pd.MultiIndex([self._numbers, levels], by_class, names=["class", "parameter"])  # type: ignore[list-item, arg-type]

    @property
    def table(self) -> Table:
        """The raw paths of the global model and of each class."""
        entries, names = self._model.one.entries, self._model.one.names
        paths = {self._model.one.key(e): at for at, e in enumerate(entries) if e.op == "~"}
        whole = self.fit._values(False)[[self.fit._row_names.index(key) for key in paths]]
        own = self._rows(self._parameters, False).mean(axis=0)[:, list(paths.values())]
        arrows = [f"{names[entries[x].right]} -> {names[entries[x].left]}" for x in paths.values()]
        return self._beside(np.column_stack([whole, own.T]), arrows)

    @np.errstate(all="ignore")
    def side_by_side(self, of: str = "paths") -> Table:
        """The mixture's "paths", "loadings", "r_squared", ..., standardised within each class."""
        statistic, model = BY_GROUP[choice("of", of, _STATISTICS)], self._model
        names, whole = statistic(self.fit._solution)
        labels = labels_of(model.one)

        def by_class(parameters: Floats) -> Floats:
            values = statistic(Solution(model.one, labels, model.each_class(parameters)))[1]
            return values.T.reshape(len(parameters), self.classes, len(names))

        own = self._mapped(by_class, self._parameters).mean(axis=0)
        return self._beside(np.column_stack([whole, own.T]), names)

    def plot(self, of: str = "paths", ax: Any = None) -> "Figure":
        """The paths in ``table``, or any statistic of ``side_by_side``, with a colour per class.

        A model without paths shows its loadings.
        """
        of = "loadings" if of == "paths" and not self.fit.model.paths else of
        if of != "paths" and self.side_by_side(of).empty:
            raise OptionError(f"This model has no {of.replace('_', ' ')} to plot.")
        return super().plot(of, ax)

    def _axis_label(self, of: str) -> str:
        return super()._axis_label(of) + ", unstandardised" * (of == "paths")

    def _class_fit(self, number: int) -> CbsemFit:
        rows, specification = np.flatnonzero(self._labels == number - 1), self.fit._specification
        where, columns = f"In class {number} ({counted(len(rows), 'row')})", specification.columns
        if len(rows) <= len(columns):
            raise OptionError(f"{where}: a fit of its own needs more rows than columns.")
        sample = replace(self._sample.take(rows), notes=())
        try:
            prepared = checked(self.fit._method, sample, specification.has_means, (), None)
            found = CbsemFit._of(replace(specification, notes=()), prepared)
        except PathmodError as error:
            raise type(error)(f"{where}: {error}") from None
        warn(*(f"{where}: {note}" for note in found.warnings))
        return found

    def _new_rows(self, newdata: Any) -> tuple[Floats, "pd.Index[Any]", Bools]:
        return new_rows(self.fit.model, self._sample, newdata)

    def assign(self, newdata: Any) -> "pd.Series[int]":
        """The most probable class of each new row."""
        return self._closest(newdata, lambda values: -self._posteriors_of(values))

    @np.errstate(all="ignore")
    def _posteriors_of(self, values: Floats) -> Floats:
        rows, model = Centred.of(values, self._model.centre), self._model
        total = np.zeros((self.classes, rows.n))
        for some in in_chunks(model, len(self._parameters), rows.n):
            normals = Normals(model.structure.at(self._parameters[some]))
            total += normals.posteriors(rows, self._proportions[some])[0].sum(axis=0)
        return total / len(self._parameters)

    def _on_sharing(self) -> Iterator[str]:
        if self.classes > 1:
            kinds = (x.replace("_", " ") if x in KINDS else x for x in self._model.equal_in_effect)
            shared = listing(kinds, quote=False) if self._model.shared.any() else ""
            yield f"The classes share {'their ' + shared if shared else 'no parameter'}."

    def _estimate_parts(self, table: Table) -> Iterator[Part]:
        """The paths side by side, each class's own rows of ``table``, and then the shared ones."""
        model = self._model
        if self.fit.model.paths:
            yield from (Heading("Paths, unstandardised"), self.table)
        if len(explained := self.side_by_side("r_squared")):
            yield from (Heading("R-squared"), explained)
        is_own, is_shared = model.roles
        values = table["Estimate"].to_numpy().reshape(self.classes, -1)
        differs = ~np.isclose(values, values[0], 1e-9, 0).all(axis=0)
        if moved := [model.row_names[at] for at in np.flatnonzero(differs & ~is_own)]:
            yield (
                f"The classes share {listing(moved)} at the means of the observed predictors. The "
                "values below are for predictors of 0, and differ."
            )
        is_own, is_shared = is_own | differs, is_shared & ~differs
        sections = [(f"Class {number}", number, is_own) for number in self._numbers]
        for title, number, rows in [*sections, ("Equal in all classes", 1, is_shared)]:
            if rows.any():
                own = table.xs(number)[rows].rename_axis(None)
                if rows is is_shared:  # standardised, they differ
                    own = own.drop(columns="Standardised")
                yield from (Heading(title), styled(own, style=style_of(table)))

    def _require_classes(self, purpose: str) -> None:
        if self.classes == 1:
            raise OptionError(f"{purpose} needs two classes or more, and this result has one.")
