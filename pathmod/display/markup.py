"""Tables and sentences as LaTeX and Markdown. Nothing in a name is read as markup."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathmod.display.tables import Grid

_LATEX = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\, these would be its options
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "²": r"\textsuperscript{2}",
        "≤": r"\ensuremath{\leq}",
        "≥": r"\ensuremath{\geq}",
        "≠": r"\ensuremath{\neq}",
        "\N{MINUS SIGN}": r"\ensuremath{-}",
    }
)
_NUMBER = re.compile(r"-?\d[\d.]*(e[-+]\d+)?")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#!@^]|^[-+=]|:(?=//)|(?<=www)\.")
_LIST_NUMBER = re.compile(r"^(\d+)([.)](?: |$))")
# A Greek letter on its own is a symbol; in a word it is left to the font. TeX names only these.
_GREEK_SYMBOL = re.compile(
    r"(?<![\u0370-\u03ff])[\u03b1-\u03be\u03c0\u03c1\u03c3-\u03c9ΓΔΘΛΞΠΣΦΨΩ](?![\u0370-\u03ff])"
)
_PAGE_ROWS, _PAGE_CHARACTERS = 45, 95  # in \footnotesize


def _greek_command(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return rf"\ensuremath{{\{name.title() if letter[0].isupper() else name}}}"


def latex_text(text: str) -> str:
    escaped = _GREEK_SYMBOL.sub(_greek_command, " ".join(text.split()).translate(_LATEX))
    escaped = re.sub("-(?=-)", "-{}", escaped)
    escaped = escaped.replace(r" \textless{}-\textgreater{} ", r" $\leftrightarrow$ ")
    return escaped.replace(r" -\textgreater{} ", r" $\rightarrow$ ")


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
