"""``report``: a fit and further results in one file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pathmod.arguments import choice
from pathmod.display import markup
from pathmod.display.documents import marked_up
from pathmod.display.latex import with_needs
from pathmod.errors import OptionError
from pathmod.files import FilePath, writable, write_whole
from pathmod.report.contents import Section, sections
from pathmod.report.excel import excel_report
from pathmod.report.html import html_report


def _text_report(language: markup.Language, title: str, contents: Sequence[Section]) -> str:
    blocks = [language.heading(title, 1)]
    for section in contents:
        blocks += [language.heading(section.title, 2), marked_up(section.parts, language)]
        blocks += [language.code(section.verbatim)] if section.verbatim else []
    return "\n\n".join(blocks) + "\n"


def _latex_report(title: str, contents: Sequence[Section]) -> str:
    return with_needs(
        _text_report(replace(markup.LATEX, table=markup.latex_pages), title, contents)
    )


WRITERS: dict[str, Callable[[str, Sequence[Section]], str | bytes]] = {
    ".html": html_report,
    ".htm": html_report,
    ".xlsx": excel_report,
    ".md": partial(_text_report, markup.MARKDOWN),
    ".tex": _latex_report,
}


def report_format(path: FilePath) -> str:
    try:
        return choice("The report's suffix", Path(path).suffix.lower(), WRITERS)
    except TypeError:
        raise OptionError(f"report takes a file's path first, not {type(path).__name__}.") from None


def report(path: FilePath, fit: Any, *results: Any, title: str = "Path model report") -> Path:
    """Write a fit and any further results to one file.

    If writing fails, a file that was there stays as it was.

    Parameters
    ----------
    path
        Its suffix sets the format. ".html" is one self-contained page with the diagram and plots;
        ".xlsx" has a sheet per table; ".md" and ".tex" hold the text and tables.
    fit
        The result of ``sempls``, ``gsca``, ``gme`` or ``cbsem``.
    *results
        A bootstrap, other results of pathmod, tables, diagrams or figures. A dict gives them
        titles.
    title
        The heading of the report.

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
    titled: list[tuple[str | None, Any]] = []
    for result in results:
        is_titled = isinstance(result, Mapping)
        titled += [(str(k), v) for k, v in result.items()] if is_titled else [(None, result)]
    contents = sections(fit, titled)
    if WRITERS[suffix] is not html_report:
        if any(not section.parts for section in contents):
            raise OptionError(
                f"A {suffix} report holds no figures. Leave them out, or write .html."
            )
        contents = [section for section in contents if not section.illustration]
    return write_whole(path, WRITERS[suffix](str(title), contents))
