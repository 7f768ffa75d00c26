"""``JournalTable``, and what the tables for a paper share."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pathmod.display import numbers
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Grid, Style, Table, label_text, styled
from pathmod.display.words import joined, named, words
from pathmod.errors import OptionError, counted
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.report.provenance import cautions_on_tests, part_name

DASH = "\N{EM DASH}"
Column = tuple[str, Callable[["pd.Series[float]"], str]]  # its header, and its text for a row


class NoSuchTable(OptionError):
    """The model has nothing for this table. A report says so in its place."""


@dataclass(frozen=True, eq=False, repr=False)
class JournalTable(Result):
    """A table that prints as in a journal. ``table`` has its numbers at full precision.

    ``title`` stands above it, and ``note`` below.
    """

    title: str
    table: Table
    note: str
    warnings: tuple[str, ...]
    _laid_out: Table

    @property
    def _title(self) -> str:
        return self.title

    def _report_parts(self) -> Iterator[Part]:
        yield self._laid_out

    def _parts(self) -> Iterator[Part]:
        yield from (Heading(self.title), self._laid_out)
        yield from self.warnings


@dataclass
class Rows:
    """The body of a table, as it is being written."""

    header: list[str]
    cells: list[list[str]] = field(default_factory=list)
    panels: set[int] = field(default_factory=set)
    indented: set[int] = field(default_factory=set)

    def add(self, name: str, cells: Iterable[str], indent: bool = False) -> None:
        if indent:
            self.indented.add(len(self.cells))
        self.cells.append([label_text(name), *cells])

    def open_panel(self, *names: str) -> None:
        if name := ": ".join(filter(None, names)):
            self.panels.add(len(self.cells))
            self.add(name, [""] * (len(self.header) - 1))

    def finished(
        self,
        title: str,
        fit: Fitted,
        tables: Mapping[Hashable, pd.DataFrame],
        notes: Iterable[str],
        warnings: Sequence[str] = (),
    ) -> JournalTable:
        """``tables`` are by group, as from ``groups_of``."""
        whole = pd.concat(dict(tables), names=["group"]) if fit._group_fits else tables[None]
        doubt = "The fit did not converge, so all numbers are provisional." * (not fit.converged)
        outliers = int(fit.outliers.sum()) if isinstance(fit, Fit) and fit.method == "mcd" else 0
        less = f", less {counted(outliers, 'outlier')}" * bool(outliers)
        part = part_name(fit)
        size = words("*N* = {}.", f"{fit.N:,}{less}" + f", in {part}" * bool(part))
        note = joined([doubt, size, *notes, *(cautions_on_tests(fit) if "p" in whole else ())])
        left = [True] + [False] * (len(self.header) - 1)
        rows = frozenset(self.panels), frozenset(self.indented)
        style = Style(footer=note, grid=Grid(self.header, self.cells, left, note, *rows, True))
        said = tuple(dict.fromkeys([*fit.warnings, *warnings]))
        return JournalTable(title, styled(whole), str(note), said, styled(whole, style=style))


def fit_and_bootstrap(result: Any, purpose: str) -> tuple[Fitted, Bootstrap | None]:
    if isinstance(result, Bootstrap):
        return result.fitted_model, result
    if isinstance(result, Fitted):
        return result, None
    raise OptionError(f"{purpose} takes a fit or its bootstrap first, not {type(result).__name__}.")


def groups_of(fit: Fitted) -> list[tuple[Hashable, str, Fitted]]:
    """Each group's label, heading and part of the fit. Without groups, the fit itself."""
    groups = fit._group_fits.items()
    return [(x, f"Group {x} (n = {own.N:,})", own) for x, own in groups] or [(None, "", fit)]


def number(column: str, decimals: int = 3, bounded: bool = False, missing: str = DASH) -> Any:
    """A ``Column``'s text."""

    def text(row: "pd.Series[float]") -> str:
        value = row[column]
        return missing if pd.isna(value) else numbers.typeset(value, decimals, bounded)

    return text


def significance_level(alpha: float) -> str:
    return f"a significance level of {100 * alpha:g}%"


def about(names: Iterable[str], one: str, several: str | None = None) -> str:
    """The sentence for that many names, which stand for its ``{}``. Empty for none."""
    entries = list(dict.fromkeys(names))
    template = several if several and len(entries) > 1 else one
    return words(template, named(entries)) if entries else ""
