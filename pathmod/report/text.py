"""A report as Markdown, or as a fragment of LaTeX."""

from collections.abc import Sequence
from dataclasses import replace

from pathmod.display import markup
from pathmod.display.documents import marked_up
from pathmod.display.latex import with_needs
from pathmod.report.contents import Section


def markdown_report(title: str, sections: Sequence[Section]) -> str:
    language = markup.MARKDOWN
    blocks = [language.heading(title, 1)]
    for section in sections:
        blocks += [language.heading(section.title, 2), marked_up(section.parts, language)]
    return "\n\n".join(blocks) + "\n"


def latex_report(title: str, sections: Sequence[Section]) -> str:
    language = replace(markup.LATEX, table=markup.latex_pages)
    blocks = [language.heading(title, 1)]
    for section in sections:
        if grid := section.journal_grid:  # its caption stands for the heading
            blocks.append(markup.latex_for_journal(grid, section.title))
            blocks += filter(None, [marked_up(section.parts[1:], language)])
        else:
            blocks += [language.heading(section.title, 2), marked_up(section.parts, language)]
    # A call, or a row of citations, has few places to break.
    loose = [r"\begingroup\setlength{\emergencystretch}{4em}", *blocks, r"\endgroup"]
    return with_needs("\n\n".join(loose) + "\n")
