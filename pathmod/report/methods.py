"""``methods_text``: a methods section, its references, and the calls that repeat the analysis."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Printable, Result, parts_of
from pathmod.display.graphviz import Diagram
from pathmod.display.intervals import Intervals
from pathmod.display.words import Code, joined, named, words
from pathmod.errors import OptionError
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.report import discriminant, hypotheses, measurement
from pathmod.report.analysis_prose import on_analysis
from pathmod.report.constructs import set_reliabilities
from pathmod.report.estimation_prose import on_estimation, on_the_model
from pathmod.report.paper import Paper
from pathmod.report.program import program
from pathmod.report.references import Bibliography
from pathmod.report.resampling_prose import on_bootstrap, on_intervals
from pathmod.version import __version__

REFERENCES, CALLS = "References", "Repeating the analysis"


@dataclass(frozen=True, eq=False, repr=False)
class MethodsText(Result):
    """A methods section to adapt.

    ``paragraphs`` are its prose, and ``references`` the works that they cite, in APA style.
    ``code`` is a Python program that repeats the analysis.
    """

    _TITLE = "Methods"

    paragraphs: tuple[str, ...]
    references: tuple[str, ...]
    code: str
    warnings: tuple[str, ...]

    @property
    def text(self) -> str:
        """The paragraphs as one text."""
        return "\n\n".join(self.paragraphs)

    def _report_parts(self) -> Iterator[Part]:
        yield from self.paragraphs
        yield from [Heading(REFERENCES)] * bool(self.references)
        yield from self.references
        yield from (Heading(CALLS), self.code)

    def _parts(self) -> Iterator[Part]:
        yield Heading(self._TITLE)
        yield from self._report_parts()
        yield from [Heading("Warnings")] * bool(self.warnings)
        yield from self.warnings


@recorded
def methods_text(fit: Fitted, *results: Any) -> MethodsText:
    """A methods section for a fit and its analyses, with references and the calls that repeat them.

    It says what was done and leaves the findings to you. Most references lack their issue, pages
    and DOI, so complete them before you submit.

    Parameters
    ----------
    fit
        The result of ``sempls``, ``gsca``, ``gme`` or ``cbsem``.
    *results
        A bootstrap and other results, as for ``report``.

    Returns
    -------
    MethodsText
        It has ``text``, ``references`` and ``code``. In the code, data and functions are names for
        you to define, and a comment describes each.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi(), wscheme="path")
    >>> methods = pm.methods_text(fit, pm.bootsempls(fit, 500, seed=1))
    >>> [line for line in methods.code.splitlines() if "sempls" in line]
    ['fit = pm.sempls(model, data, wscheme="path")', 'boot = pm.bootsempls(fit, nboot=500, seed=1)']
    """
    if not isinstance(fit, Fitted):
        raise OptionError(f"methods_text takes a fitted model first, not {type(fit).__name__}.")
    paper = Paper.of(fit, results)
    for _, result in paper.results:
        if not isinstance(result, Printable | Fitted) and not is_picture(result):
            parts_of(result)  # refuses what a report would
    return methods_of(paper)


def is_picture(result: Any) -> bool:
    return isinstance(result, Diagram) or hasattr(result, "savefig")


def methods_of(paper: Paper) -> MethodsText:
    cite, fit = Bibliography(), paper.fit
    told = [*paper.sources.values(), *paper.boots[:1], *map(paper.bootstrap_for, paper.sources)]
    further = [x for _, x in paper.results if not any(x is y for y in (fit, *told))]
    software = (
        f"All computations used pathmod {__version__} for Python, with NumPy {np.__version__} and "
        f"pandas {pd.__version__}."
    )
    paragraphs = (
        joined(on_estimation(fit, cite)),
        joined([*on_the_model(fit, cite), *_on_assessment(paper, cite)]),
        joined(_on_inference(paper, cite)),
        joined([*dict.fromkeys(on_analysis(x, cite, paper.unlike(x)) for x in further), software]),
    )
    calls = [(title, x) for title, x in paper.results if x is not fit and not is_picture(x)]
    if fit._origin is not None and all(x is None or x._origin for x in told):
        calls += paper.journal_tables.items()
    code: Code = program(fit, calls)
    return MethodsText(tuple(filter(None, paragraphs)), cite.references, code, paper.warnings)


def _on_assessment(paper: Paper, cite: Bibliography) -> Iterator[str]:
    tables = {title: x.table for title, x in paper.journal_tables.items()}
    measures = tables.get(measurement.TITLE, pd.DataFrame())
    if "ave" in measures:
        indices: list[str] = ["Cronbach's alpha"] * bool(measures["alpha"].notna().any())
        estimated = measures.drop(list(set_reliabilities(paper.fit)), level=-2, errors="ignore")
        if "rho_a" in measures and estimated["rho_a"].notna().any():
            indices.append(
                words("{} {}", measurement.RELIABILITIES["rho_a"][0], cite("consistent"))
            )
        yield words(
            "Reliability was assessed by {}{}composite reliability, and convergent validity by the "
            "average variance extracted {}.",
            joined(indices, ", "),
            " and " * bool(indices),
            cite("fornell_larcker"),
        )
    if "vif" in measures:
        yield (
            "Indicators that form a construct were assessed by their weights and variance "
            f"inflation factors {cite('primer')}."
        )
    if discriminant.TITLE in tables:
        criteria = [f"the Fornell-Larcker criterion {cite('fornell_larcker')}"]
        if discriminant.HTMT in tables[discriminant.TITLE].index.get_level_values("criterion"):
            criteria.insert(0, f"the heterotrait-monotrait ratio {cite('htmt')}")
        yield f"Discriminant validity was assessed by {named(criteria)}."


def _on_inference(paper: Paper, cite: Bibliography) -> Iterator[str]:
    boots = [*paper.boots[:1], *map(paper.bootstrap_for, paper.sources)]
    runs = {id(x): x for x in boots if x}.values()
    for at, boot in enumerate(runs):
        yield on_bootstrap(boot, cite, "In a second run, it" if at else "The model")
    alike: dict[int, list[str]] = {}
    for of, source in paper.sources.items():
        alike.setdefault(id(source), []).append(of)
    for statistics in alike.values():
        of, source = statistics[0], paper.sources[statistics[0]]
        if source is not None:
            own: Intervals = source.summary(of=of) if isinstance(source, Bootstrap) else source
            is_told = len(runs) == 1 and paper.bootstrap_for(of) is not None
            yield on_intervals(own, cite, f"the {named(statistics)}", is_told)
    table = paper.journal_tables.get(hypotheses.TITLE)
    if table is None:
        return
    if isinstance(paper.fit, CbsemFit) and paper.sources["paths"] is None:
        yield (
            words(
                "The standardised paths were tested by two-sided *z* tests, with standard errors "
                "by the delta method."
            )
            if table.table["p"].notna().any()
            else ""
        )
    if "f_squared" in table.table and table.table["f_squared"].notna().any():
        yield words("Effect sizes are *f*² {}.", cite("f_squared"))
