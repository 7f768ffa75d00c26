"""The Word report, read back as Word would read it."""

import sys
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.combinations.kinds import survey
from tests.report.fits import FITS

NAMES = ['<b>&amp;"', "*x* $x$ a_b {} ~c~", "λόγος 満足", "a\x01b"]
WIDE = pd.DataFrame(np.full((2, 18), -10.125), columns=[f"c{at}" for at in range(18)])
WIDER = pd.DataFrame(np.arange(1000, 1120).reshape(2, 60))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    a, b, c, d = (f"`{name}`" for name in NAMES)
    data = survey().rename(columns={"a1": NAMES[2], "y1": NAMES[3]})
    fit = pm.sempls(f"{a} <~ {c} + m3; {b} =~ {d} + y2; M =~ m1 + m2; {b} ~ {a} + M", data)
    boot = pm.bootsempls(fit, 50, seed=1)
    path = tmp_path_factory.mktemp("word") / "r.docx"
    pm.report(path, fit, boot, {"Wide": WIDE, "Wider": WIDER}, title=NAMES[3])
    return boot, path, docx.Document(str(path))


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def texts(document, style):
    found = document.element.xpath(f"//w:body/w:p[w:pPr/w:pStyle/@w:val='{style}']")
    return ["".join(x.xpath(".//w:t/text()")) for x in found]


def test_the_paper_comes_first_with_captions_and_notes(written):
    boot, _, document = written
    assert texts(document, "Caption")[:5] == [
        "Table 1",
        "Table 2",
        "Table 3",
        "Figure 1",
        "Table A1",
    ]
    titles = ["Measurement model", "Discriminant validity", "Hypotheses", "Path model"]
    assert texts(document, "CaptionTitle")[:4] == titles
    assert texts(document, "Heading1")[-3:] == ["Methods", "References", "Appendix"]
    assert document.styles["Caption"].font.bold and document.styles["Caption Title"].font.italic
    used = set(document.element.xpath("//w:pStyle/@w:val"))
    assert used <= {style.style_id for style in document.styles}
    paths, notes = pm.hypotheses_table(boot), texts(document, "Note")
    assert notes[2] == f"Note. {paths.note}" and "* p < .05" in notes[3]
    header, _, row = cells(document.tables[2])
    assert header == ["Path", "Estimate", "SE", "t", "p", "95% CI", "f²", "R²"]
    assert row[1] == f"{paths.table['Estimate'].iloc[1]:.3f}" and row[4] == "< .001"
    assert len(document.inline_shapes) == 2
    assert all(x.width.cm < 16.01 and x.height.cm < 22.02 for x in document.inline_shapes)
    assert "\n".join(texts(document, "Code")) == pm.methods_text(
        boot.fitted_model, boot
    ).code.replace(
        "measurement_table =",
        '# The call that made "Wide" is unknown.\n# The call that made "Wider" is unknown.\n'
        "measurement_table =",
    )


def test_tables_have_apas_rules_and_fit_their_page(written):
    document = written[2]
    style = document.styles["APA Table"].element
    assert [x.tag.split("}")[1] for x in style.xpath(".//w:tblBorders/*")] == ["top", "bottom"]
    for section in document.sections:
        room = section.page_width - section.left_margin - section.right_margin
        for table in (x for x in section.iter_inner_content() if hasattr(x, "rows")):
            xml = table._tbl
            assert table.style.name == "APA Table" and sum(x.width for x in table.columns) <= room
            assert len(xml.xpath("w:tr/w:trPr/w:cantSplit")) == len(table.rows)
            assert xml.xpath("w:tr[w:trPr/w:tblHeader]") == xml.xpath("w:tr[1]")
            assert xml.xpath(".//w:tcBorders/*") == xml.xpath("w:tr[1]//w:tcBorders/w:bottom")
    assert [x.page_width > x.page_height for x in document.sections] == [False, True, False]
    wide, *pieces = (
        cells(x) for x in document.sections[1].iter_inner_content() if hasattr(x, "rows")
    )
    pieces.append(cells(document.tables[-1]))  # the rest fits an upright page
    assert len(wide[0]) == 19 and len(pieces) > 1
    assert [int(x) for piece in pieces for x in piece[1][1:]] == WIDER.iloc[0].tolist()


def test_names_stay_text_and_nobody_is_named(written):
    _, path, document = written
    names = {row[0] for row in cells(document.tables[0])}
    assert {*NAMES[:3], "a b"} <= names and NAMES[1] in " ".join(texts(document, "BodyText"))
    properties = document.core_properties
    assert (properties.title, properties.author, properties.last_modified_by) == ("a b", "", "")
    with zipfile.ZipFile(path) as parts:
        assert b"python-docx" not in parts.read("docProps/core.xml")


def test_stars_never_contradict_the_table_and_a_diagram_can_be_ones_own(tmp_path):
    fit = pm.sempls("A =~ a1 + a2; M =~ m1 + m2; M ~ A", survey())
    boot = pm.bootsempls(fit, 200, seed=1)
    one_sided = boot.summary(of="paths", alternative="greater")
    path = tmp_path / "r.html"
    assert "p &lt; .05" not in pm.report(path, fit, boot, one_sided).read_text("utf-8")
    own = fit.pathDiagram(style="paper", full=False, positions={"A": (-3, 0)})
    page = pm.report(path, fit, diagram=own).read_text("utf-8")
    svg = own.render("svg").decode()
    assert page.count("<svg") == 1 and svg[svg.index("<svg") :] in page


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(pm.MissingExtraError, match="pip install python-docx"):
        pm.report(tmp_path / "r.docx", FITS["observed"].fit())
