"""Paragraphs and tables as Word's XML. python-docx's own cells take quadratic time to fill."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from xml.sax.saxutils import escape

from pathmod.display.markup import panels_within
from pathmod.display.tables import Grid
from pathmod.display.words import spans_of
from pathmod.report.word_styles import CELL_MARGIN, MARGIN, NAMESPACE, PAGE, RULE, TABLE_POINTS

UPRIGHT, SIDEWAYS = (side - 2 * MARGIN for side in PAGE)  # the width of the text

_FORBIDDEN = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FORMS = {"italic": "<w:i/>", "subscript": '<w:vertAlign w:val="subscript"/>'}
_INDENT = 10  # points
_WRAPPED_EMS = 14  # a longer name may take several lines
_CAPTION_AND_NOTE = 120  # points
# In ems, rounded up from Times. Other letters count as 0.5, and capitals as 0.72.
_EMS = dict.fromkeys(" .,", 0.25) | dict.fromkeys("[]()-:;fijlrtI²", 0.34)
_EMS |= dict.fromkeys("<>=+\N{MINUS SIGN}", 0.57) | dict.fromkeys("mw%&∞", 0.84)
_EMS |= dict.fromkeys("MW@→\N{EM DASH}", 1.0)


def allowed(text: str) -> str:
    """XML cannot hold control characters. As in a diagram, each becomes a space."""
    return _FORBIDDEN.sub(" ", text)


def runs(text: str, form: str = "") -> str:
    return "".join(
        f"<w:r><w:rPr>{form or _FORMS.get(span.style, '')}</w:rPr>"
        f'<w:t xml:space="preserve">{escape(allowed(span.text))}</w:t></w:r>'
        for span in spans_of(text)
    )


def field(instruction: str, shown: object) -> str:
    return f'<w:fldSimple w:instr=" {instruction} ">{runs(str(shown))}</w:fldSimple>'


def paragraph(style: str, content: str, properties: str = "") -> str:
    named = f'<w:pStyle w:val="{style.replace(" ", "")}"/>'
    return f"<w:p {NAMESPACE}><w:pPr>{named}{properties}</w:pPr>{content}</w:p>"


def _ems(text: str) -> float:
    return sum(
        _EMS.get(x)
        or (1 if unicodedata.east_asian_width(x) in "WF" else 0.72 if x.isupper() else 0.5)
        for x in text
    )


@dataclass(frozen=True)
class Fitting:
    """How a table fits a page."""

    grid: Grid
    points: int
    widths: list[float]
    sideways: bool


def _needs(grid: Grid) -> tuple[list[float], list[float]]:
    """Each column's width in ems: with names and headers on several lines, and on one."""
    rows = [(row, at in grid.indented) for at, row in enumerate(grid.rows) if at not in grid.panels]
    least, most = [], []
    for at, name in enumerate(grid.header):
        cells = max((_ems(row[at]) + 1.5 * (inset and not at) for row, inset in rows), default=0)
        word = max(map(_ems, name.split()), default=0)
        is_text = grid.left[at] or cells > _WRAPPED_EMS
        least.append(max(min(cells, _WRAPPED_EMS) if is_text else cells, min(word, _WRAPPED_EMS)))
        most.append(max(cells, _ems(name)))
    return least, most


def _in_points(ems: list[float], points: int) -> list[float]:
    return [points * x + 2 * CELL_MARGIN + 2 for x in ems]


def _is_short(grid: Grid, room: float, points: int) -> bool:
    height = UPRIGHT + SIDEWAYS - room
    return (len(grid.rows) + 1) * (1.15 * points + 2) + _CAPTION_AND_NOTE <= height


def fitted(grid: Grid) -> Iterator[Fitting]:
    """Smaller type, then a turned page. Only a table of output is cut, if neither will do."""
    least, most = _needs(grid)
    tries = [(UPRIGHT, x) for x in TABLE_POINTS[:3]] + [(SIDEWAYS, x) for x in TABLE_POINTS]
    fitting = [x for x in tries if sum(_in_points(least, x[1])) <= x[0]] or tries[-1:]
    on_one_page = (x for x in fitting if grid.for_journal and _is_short(grid, *x) and x[1] >= 7)
    room, points = next(on_one_page, fitting[0])
    low, high = _in_points(least, points), _in_points(most, points)
    if sum(low) > room and not grid.for_journal:
        for columns in panels_within(_in_points(least, TABLE_POINTS[2]), room):
            yield from fitted(grid.cut(range(len(grid.rows)), columns))
        return
    share = min(1, max(0, room - sum(low)) / max(sum(high) - sum(low), 1e-9))
    widths = [x + share * (y - x) for x, y in zip(low, high, strict=True)]
    # Spare room goes to all columns alike, but a few numbers are not torn across the page.
    spare = min((room - sum(widths)) / len(widths), 45 if grid.for_journal else 18)
    widths = [x + spare if spare > 0 else x * room / sum(widths) for x in widths]
    yield Fitting(grid, points, widths, room == SIDEWAYS)


def table(fitting: Fitting) -> str:
    grid, twips = fitting.grid, [int(20 * x) for x in fitting.widths]
    style, count = f"Table Text {fitting.points}", len(grid.rows)
    is_short = _is_short(grid, SIDEWAYS if fitting.sideways else UPRIGHT, fitting.points)

    def row(cells: list[str], at: int) -> str:
        opens = at in grid.panels or (at + 1 in grid.indented and at not in grid.indented)
        is_early, is_last = at < 1, at >= count - 2
        keeps = is_short or opens or is_early or is_last
        keep = "<w:keepNext/>" * (keeps and (at < count - 1 or bool(grid.footer)))
        if at in grid.panels:
            span = f'<w:tcW w:w="{sum(twips)}" w:type="dxa"/><w:gridSpan w:val="{len(twips)}"/>'
            spaced = f'{keep}<w:spacing w:before="80"/>'
            contents = [(span, paragraph(style, runs(cells[0], _FORMS["italic"]), spaced))]
        else:
            under = f'<w:tcBorders><w:bottom {RULE}/></w:tcBorders><w:vAlign w:val="bottom"/>'
            inset = f'<w:ind w:left="{20 * _INDENT}"/>' * (at in grid.indented)
            contents = [
                (
                    f'<w:tcW w:w="{width}" w:type="dxa"/>{under * (at < 0)}',
                    paragraph(style, runs(x), keep + (inset if left else '<w:jc w:val="right"/>')),
                )
                for x, width, left in zip(cells, twips, grid.left, strict=True)
            ]
        written = "".join(f"<w:tc><w:tcPr>{x}</w:tcPr>{content}</w:tc>" for x, content in contents)
        return f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (at < 0)}</w:trPr>{written}</w:tr>"

    columns = "".join(f'<w:gridCol w:w="{x}"/>' for x in twips)
    body = "".join(row(cells, at) for at, cells in enumerate([grid.header, *grid.rows], start=-1))
    return (
        f'<w:tbl {NAMESPACE}><w:tblPr><w:tblStyle w:val="APATable"/>'
        f'<w:tblW w:w="{sum(twips)}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
        '<w:tblLook w:val="0620" w:firstRow="1" w:noHBand="1" w:noVBand="1"/></w:tblPr>'
        f"<w:tblGrid>{columns}</w:tblGrid>{body.replace(f' {NAMESPACE}>', '>')}</w:tbl>"
    )
