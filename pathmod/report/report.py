"""``report``: a fit and further results in one file."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pathmod.arguments import choice
from pathmod.display.graphviz import Diagram
from pathmod.errors import OptionError
from pathmod.files import FilePath, writable, write_whole
from pathmod.fitting.fitted import Fitted
from pathmod.report.contents import Section, own_diagram, sections
from pathmod.report.excel import excel_report
from pathmod.report.html import html_report
from pathmod.report.methods import is_picture
from pathmod.report.paper import Paper
from pathmod.report.text import latex_report, markdown_report
from pathmod.report.word import word_report

WRITERS: dict[str, Callable[[str, Sequence[Section]], str | bytes]] = {
    ".docx": word_report,
    ".html": html_report,
    ".htm": html_report,
    ".xlsx": excel_report,
    ".md": markdown_report,
    ".tex": latex_report,
}
_WITH_PICTURES = (word_report, html_report)


def report_format(path: FilePath) -> str:
    try:
        return choice("The report's suffix", Path(path).suffix.lower(), WRITERS)
    except TypeError:
        raise OptionError(f"report takes a file's path first, not {type(path).__name__}.") from None


def report(
    path: FilePath,
    fit: Any,
    *results: Any,
    title: str = "Path model report",
    diagram: Diagram | None = None,
) -> Path:
    """Write a fit and any further results to one file.

    The methods, the tables for a journal and the diagram come first, and all the output after them.
    If writing fails, a file that was there stays as it was.

    Parameters
    ----------
    path
        Its suffix sets the format. ".docx" is for Word, and ".html" one self-contained page; both
        have the diagram and plots. ".xlsx" has a sheet per table; ".md" and ".tex" hold the
        text and tables.
    fit
        The result of ``sempls``, ``gsca``, ``gme`` or ``cbsem``.
    *results
        A bootstrap, other results of pathmod, tables, diagrams or figures. A dict gives them
        titles. A bootstrap's summary of the paths or weights sets their tests in the journal's
        tables.
    title
        The heading of the report.
    diagram
        Your own, in place of the computed one: ``pathDiagram(boot, style="paper", positions=...)``.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.report("ecsi.md", fit, pm.bootsempls(fit, 500, seed=1)).name
    'ecsi.md'
    """
    suffix = report_format(path)
    writable(path)
    if not isinstance(fit, Fitted):
        raise OptionError(f"report takes the path, then a fitted model, not {type(fit).__name__}.")
    if not isinstance(diagram, Diagram | None):
        raise OptionError(f"diagram takes the result of pathDiagram, not {type(diagram).__name__}.")
    paper = Paper.of(fit, results)
    if WRITERS[suffix] in _WITH_PICTURES:
        diagram = diagram or own_diagram(paper)
    elif diagram or any(is_picture(result) for _, result in paper.results):
        raise OptionError(
            f"A {suffix} report holds no figures. Leave them out, or write .docx or .html."
        )
    return write_whole(path, WRITERS[suffix](str(title), sections(paper, diagram)))
