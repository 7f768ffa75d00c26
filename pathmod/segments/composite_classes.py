"""What the segmentations of a fit by ``sempls`` or ``gsca`` share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pathmod.criteria.quality import is_scale
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Table
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import DataError, counted
from pathmod.fitting import statistics
from pathmod.fitting.fit import Fit
from pathmod.refitting.subsets import fit_rows
from pathmod.segments.requirements import smallest_class
from pathmod.segments.segmentation import Segmentation


def local_fit(fit: Fit, rows: Ints, name: str) -> Fit:
    """The model on some of the fit's rows, with the fit's signs; or an error about ``name``."""
    fewest = smallest_class(fit._labels.layout, None)
    if len(rows) < fewest:
        raise DataError(
            f"There is no model of {name} ({counted(len(rows), 'row')}): it needs at least "
            f"{fewest} rows."
        )
    return fit_rows(fit, rows, name)


class CompositeClasses(Segmentation[Fit]):
    """Each class's constructs are oriented as in the global fit."""

    def _class_fit(self, number: int) -> Fit:
        return local_fit(self.fit, np.flatnonzero(self._labels == number - 1), f"class {number}")

    def side_by_side(self, of: str = "paths") -> Table:
        """A statistic of the global fit and of ``fits``: "loadings", "weights", "r_squared", ..."""
        columns = [statistics.observed(of, fit) for fit in (self.fit, *self._fits.values())]
        return self._beside(np.hstack([values for _, values in columns]), columns[0][0])

    def _new_rows(self, newdata: Any) -> tuple[Floats, "pd.Index[Any]", Bools]:
        return self.fit._new_rows(newdata)

    def _local_parts(self) -> Iterator[Part]:
        layout = self.fit._labels.layout
        yield Heading("Paths")
        yield self.table
        yield Heading("R-squared")
        yield self.side_by_side("r_squared")
        if is_scale(layout).any():
            yield Heading("Loadings")
            yield self.side_by_side("loadings")
        if layout.formative.any():
            yield Heading("Weights")
            yield self.side_by_side("weights")
