"""An empty Word document with the styles, page and properties of a report."""

from datetime import UTC, datetime
from typing import Any

from pathmod.errors import import_extra

NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
PAGE, MARGIN = (595.3, 841.9), 70.85  # A4 with 16 cm of text, in points
TABLE_POINTS = (10, 9, 8, 7, 6)
CELL_MARGIN = 3  # points
RULE = 'w:val="single" w:sz="6" w:space="0" w:color="000000"'

_SERIF = "Times New Roman"
# Points of type, points before and after, and further properties of the paragraph and its letters.
_KEEP = "<w:keepNext/><w:keepLines/>"
_PARAGRAPHS = {
    "Normal": (11, 0, 6, "", ""),
    "Body Text": (11, 0, 8, "", ""),
    "Title": (18, 0, 12, _KEEP, "<w:b/>"),
    "Heading 1": (14, 16, 6, _KEEP, "<w:b/>"),
    "Heading 2": (12, 14, 4, _KEEP, "<w:b/>"),
    "Heading 3": (11, 10, 4, _KEEP, "<w:b/><w:i/>"),
    "Caption": (11, 14, 2, _KEEP, "<w:b/>"),
    "Caption Title": (11, 0, 5, _KEEP, "<w:i/>"),
    "Figure": (11, 0, 2, "", ""),
    "Note": (9, 4, 10, "<w:keepLines/>", ""),
    "Bibliography": (11, 0, 4, "<w:keepLines/>", ""),
    "Code": (9, 0, 0, "", "<w:noProof/>"),
    "Footer": (9, 0, 0, "", ""),
    **{f"Table Text {x}": (x, 1, 1, "", "<w:noProof/>") for x in TABLE_POINTS},
}
_TABLE = f"""<w:style {NAMESPACE} w:type="table" w:customStyle="1" w:styleId="APATable">
<w:name w:val="APA Table"/><w:basedOn w:val="TableNormal"/><w:qFormat/>
<w:tblPr><w:tblBorders><w:top {RULE}/><w:bottom {RULE}/></w:tblBorders><w:tblCellMar>
<w:left w:w="{20 * CELL_MARGIN}" w:type="dxa"/><w:right w:w="{20 * CELL_MARGIN}" w:type="dxa"/>
</w:tblCellMar></w:tblPr>
<w:tblStylePr w:type="firstRow"><w:tcPr><w:tcBorders><w:bottom {RULE}/></w:tcBorders></w:tcPr>
</w:tblStylePr></w:style>"""


def element(xml: str) -> Any:
    return import_extra("docx.oxml", "Writing Word files", "python-docx").parse_xml(xml)


def new_document(title: str) -> Any:
    document = import_extra("docx", "Writing Word files", "python-docx").Document()
    _describe(document, title)
    styles = document.styles
    for name, (points, before, after, of_paragraph, of_letters) in _PARAGRAPHS.items():
        known = name in styles
        style = (
            styles[name] if known else styles.add_style(name, 1, name == "Bibliography")
        ).element
        style.basedOn_val = None if name == "Normal" else "Normal"
        style.qFormat_val = True
        face = "Courier New" if name == "Code" else _SERIF
        spacing = f'w:before="{20 * before}" w:after="{20 * after}" w:lineRule="auto"'
        further = {
            "Bibliography": '<w:ind w:left="720" w:hanging="720"/>',
            "Footer": '<w:jc w:val="right"/>',
            **{f"Heading {x + 1}": f'<w:outlineLvl w:val="{x}"/>' for x in range(3)},
        }.get(name, "")
        for old in filter(lambda x: x is not None, (style.pPr, style.rPr)):
            style.remove(old)
        line = 276 if name == "Body Text" else 240
        paragraph = f'{of_paragraph}<w:spacing {spacing} w:line="{line}"/>{further}'
        letters = f'<w:rFonts w:ascii="{face}" w:hAnsi="{face}" w:cs="{face}"/>{of_letters}'
        style.append(element(f"<w:pPr {NAMESPACE}>{paragraph}</w:pPr>"))
        style.append(element(f'<w:rPr {NAMESPACE}>{letters}<w:sz w:val="{2 * points}"/></w:rPr>'))
        for link in style.xpath("w:link"):  # its character style would keep the template's look
            style.remove(link)
    styles.element.append(element(_TABLE))
    return document


def _describe(document: Any, title: str) -> None:
    """The template of python-docx names itself as the author, and is one of Word 2010."""
    properties = document.core_properties
    properties.title = title[:255]
    properties.author = properties.last_modified_by = properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC).replace(microsecond=0)
    relations = document.part.package.rels
    for key in [key for key, x in relations.items() if x.reltype.endswith("/thumbnail")]:
        del relations[key]
    for setting in document.settings.element.xpath(
        "//w:compatSetting[@w:name='compatibilityMode']"
    ):
        setting.set(setting.tag.replace("compatSetting", "val"), "15")
    for language in document.styles.element.xpath("w:docDefaults//w:lang"):
        language.set(language.tag.replace("lang", "val"), "en-GB")
