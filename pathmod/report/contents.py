"""What a report holds, whatever its format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.sample import RowSample
from pathmod.display.description import categories_of, items_of, scores_of
from pathmod.display.diagram import pathDiagram
from pathmod.display.documents import Heading, Part, Printable, Titled, parts_of, spoken_name
from pathmod.display.graphviz import Diagram
from pathmod.errors import OptionError
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.version import __version__


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part] = ()
    pictures: Sequence[Any] = ()  # diagrams, figures, or functions that plot
    verbatim: str = ""
    illustration: bool = False  # its words only explain its pictures


def sections(fit: Any, results: Sequence[tuple[str | None, Any]]) -> list[Section]:
    if not isinstance(fit, Fitted):
        raise OptionError(f"report takes the path, then a fitted model, not {type(fit).__name__}.")
    boots = [result for _, result in results if isinstance(result, Bootstrap)]
    if not all(boot.fitted_model._fingerprint.equals(fit._fingerprint) for boot in boots):
        raise OptionError("The bootstrap belongs to another fit than the one reported.")
    labels = "significance" if boots else "values"
    diagram = pathDiagram(
        boots[0] if boots else fit, edge_labels=labels, rSquared=True, size=(10, 12)
    )
    legend = "An arrow to an indicator shows its loading, and one from an indicator its weight."
    if boots:
        legend += " Stars: the p of t is below 0.05, 0.01 or 0.001."
        legend += " Dashed one-way arrows: it is not below 0.05."
    found = [
        Section("Methods", [" ".join(_methods(fit, results))], verbatim=str(fit.model)),
        Section("Diagram", [legend], [diagram], illustration=True),
        Section("Summary", parts_of(fit.summary())),
    ]
    if assessment := [*fit._assessment(), *_items(fit)]:
        found.append(Section("Assessment", assessment))
    return found + [_section(title, result) for title, result in results]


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


def _methods(fit: Fitted, results: Sequence[tuple[str | None, Any]]) -> Iterator[str]:
    yield from fit._method_sentences()
    for title, result in results:
        if isinstance(result, Printable) and (
            said := result._report_method(title or result._title)
        ):
            yield said
    yield f"Software: pathmod {__version__}, NumPy {np.__version__} and pandas {pd.__version__}."


def _title(result: Any) -> str:
    if isinstance(result, Titled):
        return result._title
    if isinstance(result, pd.Series) and isinstance(result.name, str):
        return result.name
    return "Table" if isinstance(result, pd.DataFrame | pd.Series) else spoken_name(type(result))


def _section(title: str | None, result: Any) -> Section:
    title = title or _title(result)
    if isinstance(result, Diagram) or hasattr(result, "savefig"):
        return Section(title, pictures=[result])
    if isinstance(result, Printable):
        return Section(title, list(result._report_parts()), result._report_plots())
    return Section(title, parts_of(result))
