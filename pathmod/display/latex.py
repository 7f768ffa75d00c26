"""Any text as LaTeX, in which nothing is read as a command."""

import re
import unicodedata

from pathmod.display.words import in_language

# TeX itself measures, so a table fits the page of whichever document takes it in.
_FIT = r"""% Sets a table in the largest type in which it fits the page.
\providecommand{\pathmodtry}[1]{\ifdim\wd0>\linewidth\sbox0{#1}\else
  \ifdim\dimexpr\ht0+\dp0\relax>0.78\textheight\sbox0{#1}\fi\fi}
\providecommand{\pathmodfit}[1]{{\setlength{\tabcolsep}{4pt}\sbox0{\small#1}%
  \pathmodtry{\footnotesize#1}\setlength{\tabcolsep}{2.5pt}%
  \pathmodtry{\scriptsize#1}\pathmodtry{\tiny#1}%
  \ifdim\wd0>\linewidth\ifdefined\resizebox
    \sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi
  \noindent\usebox0\par}}
"""

_NARROW = r"""% Sets a table of the appendix in smaller type if the lines are short.
\providecommand{\pathmodnarrow}[1]{{\setlength{\tabcolsep}{4pt}\sbox0{\footnotesize#1}%
  \setlength{\tabcolsep}{2.5pt}\ifdim\wd0>\linewidth\sbox0{\scriptsize#1}\fi
  \ifdim\wd0>\linewidth\sbox0{\tiny#1}\fi\noindent\usebox0}}
"""

_MATHS = """≤ leq ≥ geq ≠ neq ≈ approx ≡ equiv ∼ sim ∝ propto ∞ infty √ surd ∑ sum ∏ prod
    ∂ partial ∆ Delta ∈ in ∩ cap ∪ cup ∗ ast ⋅ cdot ∅ emptyset ↔ leftrightarrow ⇒ Rightarrow
    ⇐ Leftarrow ⇔ Leftrightarrow"""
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
        **{
            x: rf"\textsuperscript{{{y}}}"
            for x, y in zip("⁰²⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "02456789+-n", strict=True)
        },
        **{
            x: rf"\textsubscript{{{y}}}"
            for x, y in zip("₀₁₂₃₄₅₆₇₈₉ᵢⱼₜ", "0123456789ijt", strict=True)
        },
        **{x: rf"\ensuremath{{\{y}}}" for x, y in re.findall(r"(\S) (\w+)", _MATHS)},
        **{x: rf"{{\fontencoding{{T1}}\selectfont {x}}}" for x in "«»‹›„‚ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ"},
        "\N{MINUS SIGN}": r"\ensuremath{-}",
        "\N{PRIME}": r"\ensuremath{'}",
        **dict.fromkeys(map(chr, [*range(0x20), *range(0x7F, 0xA0)]), " "),
        **dict.fromkeys("\u200b\u200e\u200f\ufeff", ""),
    }
)
# What pdfLaTeX sets without a package, alone or in the form above.
_BEYOND_PDFLATEX = re.compile(r"[^\0-\u017eȘșȚțǪǫ‐-‖‘-‚“-„†‡•…‰‹›€₩₫₱₦№™←-↓]|[ĦħĸĿŀŉŦŧ]")
# A Greek letter on its own is a symbol; in a word it is left to the font. TeX names only these.
_GREEK_SYMBOL = re.compile(
    r"(?<![\u0370-\u03ff])[\u03b1-\u03be\u03c0\u03c1\u03c3-\u03c9ΓΔΘΛΞΠΣΦΨΩ](?![\u0370-\u03ff])"
)


def _greek_command(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return rf"\ensuremath{{\{name.title() if letter[0].isupper() else name}}}"


def latex_text(text: str) -> str:
    return in_language(
        text, _escaped, {"italic": r"\textit{%s}", "subscript": r"\textsubscript{%s}"}
    )


def latex_code(code: str) -> str:
    """Python, to be copied. What ``verbatim`` cannot hold is in strings, and gets their escapes."""
    plain = re.sub(r"[^\n -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ý]", lambda x: ascii(x[0])[1:-1], code)
    plain = plain.replace("end{verbatim}", r"end\x7bverbatim}")
    return f"{{\\footnotesize\n\\begin{{verbatim}}\n{plain}\n\\end{{verbatim}}\n}}"


def _escaped(text: str) -> str:
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    escaped = _GREEK_SYMBOL.sub(_greek_command, composed.translate(_LATEX))
    escaped = re.sub("-(?=-)", "-{}", escaped)
    escaped = escaped.replace(r" \textless{}-\textgreater{} ", r" $\leftrightarrow$ ")
    return escaped.replace(r" -\textgreater{} ", r" $\rightarrow$ ")


def with_needs(latex: str) -> str:
    """With the commands that it uses, and a comment if pdfLaTeX would stop at its letters."""
    latex = f"{_FIT}\n{latex}" if "\\pathmodfit{%\n" in latex else latex
    latex = f"{_NARROW}\n{latex}" if "\\pathmodnarrow{%\n" in latex else latex
    if not (beyond := list(dict.fromkeys(_BEYOND_PDFLATEX.findall(latex)))):
        return latex
    return (
        f"% pdfLaTeX cannot set {' '.join(beyond[:12])}. Compile with XeLaTeX or LuaLaTeX, with\n"
        f"% \\usepackage{{fontspec}} and a \\setmainfont that has these letters.\n{latex}"
    )
