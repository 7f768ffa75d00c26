"""Tables and sentences as LaTeX and Markdown. Nothing in a name is read as markup."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pathmod.display.latex import latex_text

if TYPE_CHECKING:
    from pathmod.display.tables import Grid

_NUMBER = re.compile(r"-?\d[\d.]*(e[-+]\d+)?")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#!@^]|^[-+=]|:(?=//)|(?<=www)\.")
_LIST_NUMBER = re.compile(r"^(\d+)([.)](?: |$))")
_PAGE_ROWS, _PAGE_CHARACTERS = 45, 95  # in \footnotesize


def markdown_text(text: str) -> str:
    text = " ".join(text.split())
    if _NUMBER.fullmatch(text):
        return text
    escaped = _MARKDOWN.sub(lambda sign: "\\" + sign[0], text).replace(r" -\> ", " -> ")
    return _LIST_NUMBER.sub(r"\1\\\2", escaped)


def latex_table(grid: "Grid") -> str:
    """A ``tabular`` that needs no package."""

    def row(cells: list[str]) -> str:
        texts = (f"${x}$" if re.fullmatch(r"-[\d.]+", x) else latex_text(x) for x in cells)
        return " & ".join(texts) + r" \\"

    sides = "".join("l" if left else "r" for left in grid.left)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", row(grid.header), r"\hline"]
    lines += [*map(row, grid.rows), r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + (f"\n\n{latex_text(grid.footer)}" if grid.footer else "")


def latex_pages(grid: "Grid") -> str:
    """A ``tabular`` never breaks, so a table that would run off the page is cut into several."""
    widths = [max(map(len, cells)) + 2 for cells in zip(grid.header, *grid.rows, strict=True)]
    panels = [[0]]
    for column in range(1, len(widths)):
        if column > 1 and sum(widths[at] for at in (*panels[-1], column)) > _PAGE_CHARACTERS:
            panels.append([0])
        panels[-1].append(column)
    blocks = []
    for panel in panels:
        header, *rows = ([row[at] for at in panel] for row in (grid.header, *grid.rows))
        left = [grid.left[at] for at in panel]
        for start in range(0, len(rows) or 1, _PAGE_ROWS):
            page = rows[start : start + _PAGE_ROWS]
            table = latex_table(replace(grid, header=header, rows=page, left=left, footer=""))
            blocks.append(
                f"\\noindent{{\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}%\n{table}}}\\medskip"
            )
    return "\n\n".join(filter(None, [*blocks, latex_text(grid.footer)]))


def markdown_table(grid: "Grid") -> str:
    def row(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    rule = "|" + "|".join(":--" if left else "--:" for left in grid.left) + "|"
    lines = [row(grid.header), rule, *map(row, grid.rows)]
    return "\n".join(lines) + (f"\n\n{markdown_text(grid.footer)}" if grid.footer else "")


def _fenced(code: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    return f"{fence}\n{code}\n{fence}"


@dataclass(frozen=True)
class Language:
    text: Callable[[str], str]
    table: Callable[["Grid"], str]
    heading: Callable[[str, int], str]  # from its words and its level, 1 to 3
    code: Callable[[str], str]


LATEX = Language(
    latex_text,
    latex_table,
    lambda words, level: rf"\{'sub' * (level - 1)}section*{{{latex_text(words)}}}",
    lambda code: "\n\n".join(rf"\texttt{{{latex_text(line)}}}" for line in code.splitlines()),
)
MARKDOWN = Language(
    markdown_text,
    markdown_table,
    lambda words, level: f"{'#' * level} {markdown_text(words)}",
    _fenced,
)
