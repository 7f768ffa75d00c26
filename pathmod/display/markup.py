"""Tables and sentences as LaTeX and Markdown. Nothing in a name is read as markup."""

import re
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
        "Δ": r"\ensuremath{\Delta}",
    }
)
_NUMBER = re.compile(r"-?\d[\d.]*(e[-+]\d+)?")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#!@^]|^[-+=]|(?<=\d)[.)](?= |$)|:(?=//)|(?<=www)\.")


def latex_text(text: str) -> str:
    escaped = " ".join(text.split()).translate(_LATEX).replace("--", "-{}-").replace("--", "-{}-")
    return escaped.replace(r" -\textgreater{} ", r" $\rightarrow$ ")


def markdown_text(text: str) -> str:
    text = " ".join(text.split())
    if _NUMBER.fullmatch(text):
        return text
    return _MARKDOWN.sub(lambda sign: "\\" + sign[0], text).replace(r" -\> ", " -> ")


def latex_table(grid: "Grid") -> str:
    """A ``tabular`` that needs no package."""

    def row(cells: list[str]) -> str:
        texts = (f"${x}$" if re.fullmatch(r"-[\d.]+", x) else latex_text(x) for x in cells)
        return " & ".join(texts) + r" \\"

    sides = "".join("l" if left else "r" for left in grid.left)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", row(grid.header), r"\hline"]
    lines += [*map(row, grid.rows), r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + (f"\n\n{latex_text(grid.footer)}" if grid.footer else "")


def markdown_table(grid: "Grid") -> str:
    def row(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    rule = "|" + "|".join(":--" if left else "--:" for left in grid.left) + "|"
    lines = [row(grid.header), rule, *map(row, grid.rows)]
    return "\n".join(lines) + (f"\n\n{markdown_text(grid.footer)}" if grid.footer else "")
