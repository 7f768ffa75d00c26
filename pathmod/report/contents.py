"""What a report holds, whatever its format: first the parts of a paper, then all the output."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pathmod.data.sample import RowSample
from pathmod.display.description import categories_of, items_of, scores_of
from pathmod.display.diagram import pathDiagram
from pathmod.display.documents import Heading, Part, Printable, parts_of
from pathmod.display.graphviz import Diagram
from pathmod.display.tables import Grid, style_of
from pathmod.errors import warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.report.journal import JournalTable
from pathmod.report.methods import CALLS, REFERENCES, is_picture, methods_of
from pathmod.report.paper import Paper

FIGURE = "Path model"
_INCOMPLETE = "Before you submit, add the issues, pages and DOIs that these lack."
_USUAL_INTERVALS = "In these tables, Lower and Upper are 95% percentile limits, and p is two-sided."


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part] = ()
    pictures: Sequence[Any] = ()  # diagrams, figures, or functions that plot
    for_paper: bool = False

    @property
    def journal_grid(self) -> Grid | None:
        """Its table, if it begins with one for a journal."""
        first = next(iter(self.parts), None)
        return style_of(first).grid if isinstance(first, pd.DataFrame) else None


def sections(paper: Paper, diagram: Diagram | None) -> list[Section]:
    fit, methods = paper.fit, methods_of(paper)
    tables = [
        Section(title, [*x._report_parts()] if isinstance(x, JournalTable) else [x], (), True)
        for title, x in paper.tables.items()
    ]
    found = [
        Section("Warnings", paper.warnings, for_paper=True),
        Section("Methods", methods.paragraphs, for_paper=True),
        *tables,
        Section("Diagram", (), [diagram] if diagram else (), for_paper=True),
        Section(REFERENCES, methods.references and (_INCOMPLETE, *methods.references), (), True),
        Section(CALLS, [methods.code]),
        Section("Summary", parts_of(fit.summary())),
        Section("Assessment", [*fit._assessment(), *_items(fit)]),
    ]
    further = [_section(title, x, paper.unlike(x)) for title, x in paper.results]
    return [x for x in found if x.parts or x.pictures] + further


def own_diagram(paper: Paper) -> Diagram:
    diagram = pathDiagram(paper.drawn, style="paper")
    if getattr(diagram, "warnings", ()):
        warn("To change a report's diagram, pass it diagram=pathDiagram(fit, style='paper', ...).")
    return diagram


def _items(fit: Fitted) -> Iterator[Part]:
    is_one_group = getattr(fit, "_shown", None) is not None  # its sample is that of all
    if isinstance(sample := getattr(fit, "_sample", None), RowSample) and not is_one_group:
        if sample.number_columns:
            yield from (Heading("Items"), items_of(sample))
            yield "The items are described as given: without weights, and before gaps were treated."
        if sample.levels:
            yield from (Heading("Categories"), categories_of(sample))
        if isinstance(fit, Fit):
            yield from (Heading("Scores"), scores_of(fit.factor_scores))


def _section(title: str, result: Any, unlike: str) -> Section:
    if is_picture(result):
        return Section(title, pictures=[result])
    if not isinstance(result, Printable):
        return Section(title, parts_of(result))
    lead = [f"Call: {result.call}", _USUAL_INTERVALS] if isinstance(result, Bootstrap) else []
    lead += [f"This section is of another fit ({unlike}) than the one reported."] * bool(unlike)
    last = result.warnings if isinstance(result, JournalTable) else ()
    return Section(title, [*lead, *result._report_parts(), *last], result._report_plots())
