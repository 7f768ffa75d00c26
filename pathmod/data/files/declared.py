"""What a statistics package's file says of its codes: which are missing, and what they mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from pathmod.data.codes import labelled_code_notes
from pathmod.data.files.options import ReadOptions
from pathmod.data.scale_points import off_the_scale
from pathmod.errors import counted, listing, warn


@dataclass
class Declared:
    """By column: the cells that declared codes made missing, and the labels of values."""

    blanked: dict[str, int] = field(default_factory=dict)
    labels: dict[str, Mapping[float, str]] = field(default_factory=dict)

    def report(self, table: pd.DataFrame, file: str, options: ReadOptions) -> None:
        if blanked := {x: count for x, count in self.blanked.items() if count and options.uses(x)}:
            warn(
                f"{file!r} declares missing codes: {counted(sum(blanked.values()), 'cell')} in "
                f"{listing(blanked)} became missing."
            )
        columns = {str(x): y for x, y in table.items() if options.uses(x) and y.dtype.kind in "iuf"}
        doubtful = {
            x: self._off_scale(x, y, options) for x, y in columns.items() if x in self.labels
        }
        doubtful = {name: found for name, found in doubtful.items() if found}
        codes = {code for found in doubtful.values() for code in found}
        holders = {code: [x for x, y in columns.items() if (y == code).any()] for code in codes}
        warn(*labelled_code_notes(doubtful, holders))

    def _off_scale(
        self, name: str, column: "pd.Series[float]", options: ReadOptions
    ) -> dict[float, str]:
        coded, labels = options.codes.of(name)[0], self.labels[name]
        seen = [x for x in column.dropna().unique().tolist() if x not in coded]
        numbers = {labels.get(x, x): x for x in seen}
        found = off_the_scale(numbers)
        return {x: labels[x] for x in sorted(seen) if labels.get(x) in found}
