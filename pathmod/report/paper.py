"""A fit and its results, sorted into the tables of a paper."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.documents import Titled, spoken_name
from pathmod.display.intervals import Intervals
from pathmod.errors import OptionError, warn
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.report import discriminant, hypotheses, measurement
from pathmod.report.journal import JournalTable, NoSuchTable
from pathmod.report.provenance import differences, of_another_fit
from pathmod.report.significance import bootstrap_of, chosen, is_meant_for, rows_for

Source = Bootstrap | Intervals | None


@dataclass(frozen=True, eq=False)
class Paper:
    fit: Fitted
    results: tuple[tuple[str, Any], ...]  # each with its title

    @classmethod
    def of(cls, fit: Fitted, given: Sequence[Any]) -> "Paper":
        """A dict among the ``given`` has results by their titles."""
        titled: list[tuple[str, Any]] = []
        for entry in given:
            pairs = entry.items() if isinstance(entry, Mapping) else [("", entry)]
            titled += [(str(title) or _title(result), result) for title, result in pairs]
        paper = cls(fit, tuple(titled))
        for boot in paper.boots:
            if unlike := differences(boot, fit):
                raise OptionError(
                    f"The bootstrap belongs to another fit ({unlike}) than the one reported. Run "
                    "bootsempls on this fit."
                )
        warn(*paper._on_stray_tests)
        return paper

    def unlike(self, result: Any) -> str:
        """How the fit behind a result differs from the one reported. Empty if it does not."""
        return of_another_fit(result, self.fit)

    @cached_property
    def _on_stray_tests(self) -> list[str]:
        """Intervals of another fit may be stale, unless that fit, or a title, comes with them."""
        fits = [x for _, x in self.results if isinstance(x, Fitted)]
        return [
            f"The intervals given for the {of} are of another fit ({self.unlike(x)}), so the "
            "journal's tables do not use them. Make them again from this fit."
            for title, x in self.results
            if isinstance(x, Intervals) and title == _title(x) and self.unlike(x)
            if all(differences(x, fit) for fit in fits)
            for of in self.sources
            if is_meant_for(of, x)
        ]

    @property
    def boots(self) -> list[Bootstrap]:
        return [x for _, x in self.results if isinstance(x, Bootstrap)]

    @cached_property
    def _shown(self) -> dict[str, "pd.Series[float]"]:
        return {
            "paths": hypotheses.shown_paths(self.fit),
            "weights": measurement.shown_weights(self.fit),
        }

    @cached_property
    def sources(self) -> dict[str, Source]:
        """Of the tests of the "paths" and the "weights", if the tables show any."""
        given = [x for _, x in self.results if isinstance(x, Intervals) and not self.unlike(x)]
        return {of: chosen(x, of, self.boots, given) for of, x in self._shown.items() if len(x)}

    def bootstrap_for(self, of: str) -> Bootstrap | None:
        source = self.sources.get(of)
        return bootstrap_of(source, self.boots) if isinstance(source, Intervals) else source

    def _tested(self, table: Callable[..., JournalTable], of: str) -> JournalTable:
        source, subject = self.sources.get(of), self.bootstrap_for(of) or self.fit
        return table(subject, source if isinstance(source, Intervals) else None)

    @cached_property
    def tables(self) -> dict[str, JournalTable | str]:
        """By title. In place of a table that the model does not have stands the reason."""
        makers: dict[str, Callable[[], JournalTable]] = {
            measurement.TITLE: lambda: self._tested(measurement.measurement_table, "weights"),
            discriminant.TITLE: lambda: discriminant.discriminant_table(self.fit),
            hypotheses.TITLE: lambda: self._tested(hypotheses.hypotheses_table, "paths"),
        }
        found: dict[str, JournalTable | str] = {}
        for title, make in makers.items():
            try:
                found[title] = make()
            except NoSuchTable as reason:
                found[title] = str(reason)
        return found

    @property
    def journal_tables(self) -> dict[str, JournalTable]:
        return {title: x for title, x in self.tables.items() if isinstance(x, JournalTable)}

    @property
    def warnings(self) -> tuple[str, ...]:
        holders: list[Any] = [self.fit, *self.boots, *self.journal_tables.values()]
        said = (x for holder in holders for x in holder.warnings)
        return tuple(dict.fromkeys([*said, *self._on_stray_tests]))

    @property
    def drawn(self) -> Fitted | Bootstrap:
        """A diagram's stars go by a bootstrap's usual p, and must not contradict a table's."""
        if not self.boots or any(self.bootstrap_for(x) is not self.boots[0] for x in self.sources):
            return self.fit
        paths = self.journal_tables.get(hypotheses.TITLE)
        if self.fit._BY_COVARIANCES and paths and paths.table["p"].isna().any():
            return self.fit  # a fixed path would get stars
        for of, source in self.sources.items():
            if isinstance(source, Intervals):
                usual = self.boots[0].summary("none", of=of)
                both: list[Any] = [rows_for(self._shown[of], of, x) for x in (source, usual)]
                if not np.allclose(both[0]["p"], both[1]["p"], rtol=1e-9, atol=0, equal_nan=True):
                    return self.fit
        return self.boots[0]


def _title(result: Any) -> str:
    if isinstance(result, Titled):
        return result._title
    if isinstance(result, pd.Series) and isinstance(result.name, str):
        return result.name
    return "Table" if isinstance(result, pd.DataFrame | pd.Series) else spoken_name(type(result))
