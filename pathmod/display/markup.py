"""Tables and sentences as LaTeX and Markdown. Nothing in a name is read as markup."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pathmod.display.latex import latex_code, latex_text
from pathmod.display.words import Reference, in_language

if TYPE_CHECKING:
    from pathmod.display.tables import Grid

_NUMBER = re.compile(r"-?\d[\d.]*(e[-+]\d+)?")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#!@^]|^[-+=]|:(?=//)|(?<=www)\.")
_LIST_NUMBER = re.compile(r"^(\d+)([.)](?: |$))")
_PAGE_ROWS, _PAGE_CHARACTERS = 45, 95  # in \footnotesize
_JOURNAL_ROWS = 52  # in \scriptsize, with room for a title and a note
_LONGEST_NAME = 36


def markdown_text(text: str) -> str:
    return in_language(text, _escaped, {"italic": "*%s*", "subscript": "<sub>%s</sub>"})


def _escaped(text: str) -> str:
    text = " ".join(text.split())
    if _NUMBER.fullmatch(text):
        return text
    escaped = _MARKDOWN.sub(lambda sign: "\\" + sign[0], text).replace(r" -\> ", " -> ")
    return _LIST_NUMBER.sub(r"\1\\\2", escaped)


def _tabular(grid: "Grid") -> str:
    def row(cells: list[str], at: int = -1) -> str:
        if at in grid.panels:
            return rf"\multicolumn{{{len(cells)}}}{{l}}{{\textit{{{latex_text(cells[0])}}}}} \\"
        texts = (f"${x}$" if re.fullmatch(r"-[\d.]+", x) else latex_text(x) for x in cells)
        lead = r"\raggedright " * wraps + r"\quad " * (at in grid.indented)
        return lead + " & ".join(texts) + r" \\"

    sides = ["l" if left else "r" for left in grid.left]
    wraps = grid.for_journal and any(len(cells[0]) > _LONGEST_NAME for cells in grid.rows)
    if wraps:
        sides[0] = "p{16em}"
    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\hline", row(grid.header), r"\hline"]
    lines += (row(cells, at) for at, cells in enumerate(grid.rows))
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def latex_table(grid: "Grid") -> str:
    """A ``tabular`` that needs no package."""
    if grid.for_journal:
        return latex_for_journal(grid)
    return _tabular(grid) + (f"\n\n{latex_text(grid.footer)}" if grid.footer else "")


def latex_for_journal(grid: "Grid", title: str | None = None) -> str:
    """All columns side by side. More rows than a page can hold go on below the same header."""
    pages = math.ceil(len(grid.rows) / _JOURNAL_ROWS)
    size, blocks = math.ceil(len(grid.rows) / pages), []
    for start in range(0, len(grid.rows), size):
        page = grid.cut(range(start, start + size), range(len(grid.header)))
        lines = [r"\par\medskip\noindent\begin{minipage}{\linewidth}"]
        if start:
            lines.append(r"\textit{(continued)}\par\smallskip")
        elif title is not None:
            lines.append(r"\refstepcounter{table}\textbf{Table \thetable}\par")
            lines.append(rf"\textit{{{latex_text(title)}}}\par\smallskip")
        lines += [r"\pathmodfit{%", _tabular(page) + "}"]
        if page.footer:
            lines.append(rf"\smallskip{{\footnotesize {latex_text(page.note)}\par}}")
        blocks.append("\n".join([*lines, r"\end{minipage}\par\medskip"]))
    return "\n\n".join(blocks)


def latex_pages(grid: "Grid") -> str:
    """A ``tabular`` never breaks, so a table that would run off the page is cut into several."""
    if grid.for_journal:
        return latex_for_journal(grid)
    widths = [max(map(len, cells)) + 2 for cells in zip(grid.header, *grid.rows, strict=True)]
    blocks = []
    for panel in panels_within(widths, _PAGE_CHARACTERS):
        for start in range(0, len(grid.rows) or 1, _PAGE_ROWS):
            table = _tabular(grid.cut(range(start, start + _PAGE_ROWS), panel))
            blocks.append(f"\\pathmodnarrow{{%\n{table}}}\\medskip")
    return "\n\n".join(filter(None, [*blocks, latex_text(grid.footer)]))


def panels_within(widths: Sequence[float], room: float) -> list[list[int]]:
    """The columns in runs that fit ``room``, each with the first column."""
    panels = [[0]]
    for column in range(1, len(widths)):
        if column > 1 and sum(widths[at] for at in (*panels[-1], column)) > room:
            panels.append([0])
        panels[-1].append(column)
    return panels


def markdown_table(grid: "Grid") -> str:
    def row(cells: list[str], at: int = -1) -> str:
        first, *others = map(markdown_text, cells)
        first = f"**{first}**" if at in grid.panels else "&emsp;" * (at in grid.indented) + first
        return f"| {' | '.join([first, *others])} |"

    rule = "|" + "|".join(":--" if left else "--:" for left in grid.left) + "|"
    lines = [row(grid.header), rule, *(row(cells, at) for at, cells in enumerate(grid.rows))]
    return "\n".join(lines) + (f"\n\n{markdown_text(grid.note)}" if grid.footer else "")


def _fenced(code: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    return f"{fence}python\n{code}\n{fence}"


@dataclass(frozen=True)
class Language:
    text: Callable[[str], str]
    table: Callable[["Grid"], str]
    heading: Callable[[str, int], str]  # from its words and its level, 1 to 3
    code: Callable[[str], str]


def _latex_paragraph(text: str) -> str:
    return r"\noindent\hangindent=2em " * isinstance(text, Reference) + latex_text(text)


LATEX = Language(
    _latex_paragraph,
    latex_table,
    lambda words, level: rf"\{'sub' * (level - 1)}section*{{{latex_text(words)}}}",
    latex_code,
)
MARKDOWN = Language(
    markdown_text,
    markdown_table,
    lambda words, level: f"{'#' * level} {markdown_text(words)}",
    _fenced,
)
