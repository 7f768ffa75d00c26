"""A report as a Word document: what goes into a paper, and then the output as an appendix."""

import copy
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pathmod.display.documents import Heading
from pathmod.display.tables import Grid, grid_of
from pathmod.display.words import Code, Reference, with_arrows, words
from pathmod.errors import MissingExtraError, warn
from pathmod.report import word_xml as xml
from pathmod.report.contents import FIGURE, Section
from pathmod.report.pictures import image_of, legend_of
from pathmod.report.word_styles import MARGIN, PAGE, element, new_document

_EMU = 12700  # to a point
_TALLEST_FIGURE = 624  # points, or 22 cm, which leaves room for its caption and note
_PLOT_DPI = 300
_KEEP = "<w:keepNext/>"


def word_report(title: str, sections: Sequence[Section]) -> bytes:
    writer = _Writer(title)
    for section in sections:
        writer.section(section)
    warn(*sorted(writer.lacking))
    content = io.BytesIO()
    writer.document.save(content)
    return content.getvalue()


def _typeset(cell: str) -> str:
    """A space at the end stands for a star, so it must be as wide."""
    return re.sub(" $", "\N{FIGURE SPACE}", with_arrows(cell))


class _Writer:
    def __init__(self, title: str) -> None:
        self.document = new_document(xml.allowed(title))
        self.lacking: set[str] = set()
        self._page = self.document.sections[0]
        self._end = self.document.element.body.sectPr
        self._numbers: Counter[str] = Counter()
        self._in_appendix = self._sideways = False
        self._waiting: list[str] = []  # headings, which belong on the page of what follows
        margin = round(_EMU * MARGIN)
        self._page.left_margin = self._page.right_margin = margin
        self._page.top_margin = self._page.bottom_margin = margin
        self._set_page()
        footer = self._page.footer.paragraphs[0]._p
        footer.getparent().replace(footer, element(xml.paragraph("Footer", xml.field("PAGE", 1))))
        self._text("Title", title)

    def _set_page(self) -> None:
        width, height = (round(_EMU * x) for x in PAGE[:: -1 if self._sideways else 1])
        self._page.page_width, self._page.page_height = width, height
        self._page.orientation = int(self._sideways)

    def _add(self, content: str, sideways: bool = False) -> None:
        if sideways != self._sideways:  # a section's last paragraph holds its page
            last = self._end.getprevious()
            if last.tag.endswith("tbl"):
                self._end.addprevious(last := element(xml.paragraph("Note", "")))
            last.get_or_add_pPr().append(copy.deepcopy(self._end))
            self._sideways = sideways
            self._set_page()
        for piece in (*self._waiting, content):
            self._end.addprevious(element(piece))
        self._waiting.clear()

    def _text(self, style: str, text: str) -> None:
        for line in text.split("\n") if "\n" in text else [text]:
            self._add(xml.paragraph(style, xml.runs(line)))

    def _heading(self, text: str, level: int, properties: str = "") -> None:
        self._waiting.append(xml.paragraph(f"Heading {level}", xml.runs(text), properties))

    def _caption(self, kind: str, title: str) -> None:
        """Word numbers it, and so renumbers it in the paper."""
        letter = "A" * self._in_appendix
        self._numbers[kind + letter] += 1
        series = f"{kind}_A" if letter else kind
        number = xml.field(rf"SEQ {series} \* ARABIC", self._numbers[kind + letter])
        self._waiting.append(xml.paragraph("Caption", xml.runs(f"{kind} {letter}") + number))
        self._waiting.append(xml.paragraph("Caption Title", xml.runs(title)))

    def section(self, section: Section) -> None:
        if not section.for_paper and not self._in_appendix:
            self._in_appendix = True
            self._heading("Appendix", 1, "<w:pageBreakBefore/>")
        if not (section.for_paper and (section.journal_grid or section.pictures)):
            self._heading(section.title, 1 if section.for_paper else 2)
        title, parts = section.title, list(section.parts)
        for part, following in zip(parts, [*parts[1:], None], strict=False):
            if isinstance(part, pd.DataFrame):
                self._table(title, grid_of(part, apa=True))
            elif isinstance(part, Heading):
                title = part.text
                if not isinstance(following, pd.DataFrame):
                    self._heading(title, 3)
            elif isinstance(part, Code | Reference):
                self._text("Code" if isinstance(part, Code) else "Bibliography", part)
            else:
                self._text("Body Text", part)
        for picture in section.pictures:
            self._figure(FIGURE if section.for_paper else section.title, picture)

    def _table(self, title: str, grid: Grid) -> None:
        if not grid.for_journal:
            rows = [list(map(_typeset, row)) for row in grid.rows]
            grid = replace(grid, rows=rows)
        self._caption("Table", title)
        for at, fitting in enumerate(xml.fitted(grid)):
            if at:
                self._waiting.append(xml.paragraph("Caption Title", xml.runs("(continued)")))
            self._add(xml.table(fitting), fitting.sideways)
            note = words("*Note.* {}", fitting.grid.footer) if fitting.grid.footer else ""
            self._add(xml.paragraph("Note" if note else "Figure", xml.runs(note)), fitting.sideways)

    def _figure(self, title: str, picture: Any) -> None:
        try:
            image = image_of(picture, _PLOT_DPI)
        except MissingExtraError as error:
            self.lacking.add(f"The report lacks a picture. {error}")
            self._text("Body Text", f"No picture: {error}")
            return
        width, height = (72 * x for x in image.inches)
        scale = _EMU * min(1, xml.UPRIGHT / width, _TALLEST_FIGURE / height)
        legend = legend_of(picture)
        self._caption("Figure", title)
        self._add(xml.paragraph("Figure", "", _KEEP * bool(legend)))
        size = round(scale * width), round(scale * height)
        inline = self.document.part.new_pic_inline(io.BytesIO(image.png), *size)
        inline.attrib.update({f"dist{side}": "0" for side in "TBLR"})
        inline.docPr.set("descr", xml.allowed(title))
        self._end.getprevious().add_r().add_drawing(inline)
        if legend:
            self._text("Note", words("*Note.* {}", legend))
