import contextlib
import os
import re
import sys
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE, quietly

NAMES = ['<script>alert("&")</script>', "=1+1", r"$\bad$ a_b|*c* 50%", "<r><t>x</t></r>"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.sources = [], "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def hostile(mobi):
    a, b, c, d = (f"`{name}`" for name in NAMES)
    data = mobi.rename(columns={"IMAG1": NAMES[2], "CUSA1": NAMES[3]})
    return pm.sempls(f"{a} =~ {c} + IMAG2; {b} =~ {d} + CUSA2; {b} ~ {a}", data)


def test_html_is_one_page_with_methods_diagram_and_plots(ecsi, boot, tmp_path, pyplot):
    prediction = pm.plspredict(ecsi, seed=77)
    page = Page(pm.report(tmp_path / "r.html", ecsi, boot, {"Holdout": prediction}, ecsi.gof()))
    assert page.tags.count("svg") == 1 and page.tags.count("img") == 2
    assert all(source.startswith(("#", "data:")) for source in page.sources)
    for words in (
        "Centroid scheme",
        "seed=1",
        "pm.plspredict(fit, seed=77)",
        pm.__version__,
        "Image =~ IMAG1",
    ):
        assert words in page.text
    assert pyplot.get_fignums() == []


def test_names_stay_text_in_html(hostile, tmp_path, pyplot):
    page = Page(pm.report(tmp_path / "r.html", hostile, pm.bootsempls(hostile, 20), title=NAMES[0]))
    assert not {"script", "r"} & set(page.tags) and all(name in page.text for name in NAMES)


def test_excel_has_numbers_as_numbers_and_no_formula(hostile, tmp_path):
    extra = {NAMES[0]: hostile.gof(), "History": hostile.fit_indices()}
    book = openpyxl.load_workbook(pm.report(tmp_path / "r.xlsx", hostile, extra, title="=2+2"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"n", "s"}
    assert set(NAMES) <= {cell.value for cell in cells}
    assert book["Paths"]["B2"].value == pytest.approx(hostile.pathCoeff().iloc[0, 1], abs=1e-15)


def test_latex_and_markdown(hostile, tmp_path):
    latex = pm.to_latex(hostile.plsLoadings("cross"))
    assert r"\$\textbackslash{}bad\$ a\_b\textbar{}{*}c{*} 50\% &" in latex
    assert latex == hostile.plsLoadings("cross").to_latex()
    rows = hostile.plsLoadings("cross").to_markdown().split("\n")
    assert {len(re.findall(r"(?<!\\)\|", row)) for row in rows} == {4}
    assert not re.search(r"(?<!\\)[<*$_]", "\n".join(rows))
    for suffix, heading in ((".md", "### Paths"), (".tex", r"\subsubsection*{Paths}")):
        assert heading in pm.report(tmp_path / f"r{suffix}", hostile).read_text(encoding="utf-8")


def test_latex_tables_fit_the_page_and_lose_no_cell(ecsi, tmp_path):
    table = pd.DataFrame(np.arange(100_000, 102_000).reshape(100, 20))
    text = pm.report(tmp_path / "r.tex", ecsi, {"Mine": table}).read_text(encoding="utf-8")
    pieces = text.partition("{Mine}")[2].split(r"\begin{tabular}")[1:]
    assert sorted(map(int, re.findall(r"\d{6}", "".join(pieces)))) == table.stack().tolist()
    assert len(pieces) == 6 and max(piece.count(r"\\") for piece in pieces) == 46
    assert pm.to_latex(table).count(r"\begin{tabular}") == 1


def test_symbols_in_latex_and_the_model_in_markdown(hostile, tmp_path):
    latex = pm.to_latex(pd.Series({"λ1 ≥ Ω": 1, "λόγος": 2}))
    assert (
        r"\ensuremath{\lambda}1 \ensuremath{\geq} \ensuremath{\Omega}" in latex and "λόγος" in latex
    )
    assert r"| 1\. a 2. b |" in pm.to_markdown(pd.Series({"1. a 2. b": 1}))
    text = pm.report(tmp_path / "r.md", hostile).read_text(encoding="utf-8")
    assert text.count("\n```") == 2 and "\n```python\nimport pathmod" in text


def test_the_sheets_for_a_paper_take_no_name_and_no_place_of_another(ecsi, tmp_path):
    path = pm.report(tmp_path / "r.xlsx", ecsi, {"Hypotheses": ecsi.gof()})
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:3] == ["Notes", "Blocks", "Paths"]
    own = ["Measurement model", "Discriminant validity", "Hypotheses 2"]
    assert book.sheetnames[-4:] == ["Hypotheses", *own]
    header, first = list(book[own[0]].values)[:2]
    assert header[:4] == ("construct", "indicator", "loading", "alpha")
    assert first[:2] == ("Image", "IMAG1")
    assert first[3] == pytest.approx(ecsi.reliability()["alpha"]["Image"], abs=1e-15)


def test_a_journals_table_keeps_its_columns_together_in_latex(tmp_path):
    rng, names = np.random.default_rng(1), [f"Construct_{at}" for at in range(16)]
    items = [f"{name}_{at}" for name in names for at in range(3)]
    common = rng.normal(size=(80, 1)) + rng.normal(size=(80, 16)).repeat(3, axis=1)
    lines = [f"{x} =~ {x}_0 + {x}_1 + {x}_2" for x in names]
    model = "\n".join([*lines, f"{names[0]} ~ {' + '.join(names[1:])}"])
    fit = pm.sempls(model, pd.DataFrame(common + rng.normal(size=(80, 48)), columns=items))
    text = pm.report(tmp_path / "r.tex", fit).read_text(encoding="utf-8")
    pieces = re.findall(r"\\pathmodfit\{%\n\\begin\{tabular\}\{(\w+)\}(.*?)\\end", text, re.DOTALL)
    sizes = [(len(columns), rows.count("\\\\\n") - 1) for columns, rows in pieces]
    assert sizes == [(6, 32), (6, 32), (17, 34), (4, 15)]
    assert text.index(r"\providecommand{\pathmodnarrow}") < text.index("\\pathmodnarrow{%")
    assert text.count(r"\providecommand{\pathmodfit}") == 1 and text.count("(continued)") == 1


def test_other_estimators(mobi, tmp_path):
    for fit in (pm.cbsem(BASE.replace(" + CUSL2", ""), mobi), pm.gsca(BASE, mobi)):
        assert fit.method_name in Page(pm.report(tmp_path / "r.html", fit)).text


def test_a_failed_write_leaves_the_old_file(ecsi, tmp_path, monkeypatch):
    path = tmp_path / "r.xlsx"
    path.write_text("old")

    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(pm.PathmodError, match="No space left"):
        pm.report(path, ecsi)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_refusals(ecsi, boot, mobi, tmp_path):
    with pytest.raises(pm.OptionError, match=r"suffix '\.doc'"):
        pm.report(tmp_path / "r.doc", ecsi)
    with pytest.raises(pm.OptionError, match="another fit"):
        pm.report(tmp_path / "r.md", pm.sempls(BASE, mobi), boot)
    with pytest.raises(pm.OptionError, match="not int"):
        pm.report(tmp_path / "r.md", ecsi, 3)
    with pytest.raises(pm.OptionError, match="holds no figures"):
        pm.report(tmp_path / "r.xlsx", ecsi, ecsi.pathDiagram())
    with pytest.raises(pm.OptionError, match="holds no figures"):
        pm.report(tmp_path / "r.tex", ecsi, diagram=ecsi.pathDiagram())
    with pytest.raises(pm.OptionError, match="result of pathDiagram, not str"):
        pm.report(tmp_path / "r.html", ecsi, diagram="paper")


def test_without_matplotlib_the_tables_are_still_written(ecsi, boot, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.warns(pm.PathmodWarning, match="pip install matplotlib"):
        assert "Bootstrap of paths" in Page(pm.report(tmp_path / "r.html", ecsi, boot)).text


@pytest.mark.parametrize(
    ("name", "set_as"),
    [
        ("Þjónusta", r"{\fontencoding{T1}\selectfont Þ}jónusta"),
        ("„Wert“", r"{\fontencoding{T1}\selectfont „}Wert“"),
        ("«Valeur»", r"Valeur{\fontencoding{T1}\selectfont »}"),
        ("x₁ ≈ 2", r"x\textsubscript{1} \ensuremath{\approx} 2"),
        ("Qualita\u0308t", "Qualit\u00e4t"),
    ],
)
def test_signs_that_pdflatex_lacks_are_mapped(name, set_as):
    latex = pm.to_latex(pd.Series({name: 1}))
    assert set_as in latex and not latex.startswith("%")


@pytest.mark.parametrize("name", ["Sự hài lòng", "₹", "образ"])
def test_latex_says_what_other_letters_need(mobi, tmp_path, name):
    fit = pm.sempls(f"`{name}` =~ IMAG1 + IMAG2; CUSA1 ~ `{name}`", mobi)
    written = pm.report(tmp_path / "r.tex", fit).read_text(encoding="utf-8")
    for latex in (written, pm.to_latex(fit), fit.rSquared().to_latex()):
        assert latex.startswith("% pdfLaTeX cannot set") and "XeLaTeX" in latex and name in latex


def test_no_table_of_a_result_shows_a_formula_in_a_notebook(mobi):
    data = mobi.rename(columns={"IMAG1": "$1 or $2", "CUSA1": "$3 or $4"})
    model = "`$5 to $10` =~ `$1 or $2` + IMAG2 + IMAG3; S =~ `$3 or $4` + CUSA2; S ~ `$5 to $10`"
    fit, checked = pm.sempls(model, data), 0
    results = [fit, fit.model, pm.cbsem(model, data), pm.bootsempls(fit, 20, seed=1)]
    results += [f(fit) for f in (pm.jackknife, pm.influence, pm.delta_method, pm.plspredict)]
    results += [pm.compare_groups(fit, data.index % 2, permutations=20), pm.rebus(fit, 2, seed=1)]
    for result in results:
        for name in (x for x in dir(result) if not re.search("^_|plot|Diagram|boot|pairs", x)):
            with quietly(), contextlib.suppress(TypeError, pm.PathmodError):
                member = getattr(result, name)
                draws = {"reps": 2} if name == "homogeneity_test" else {}  # each is a search
                table = member(**draws) if callable(member) else member
                if isinstance(table, pd.DataFrame) and "$" in (html := table._repr_html_()):
                    assert "$" not in html.replace("<span>$</span>", ""), (type(result), name)
                    checked += 1
    assert checked > 40


def test_a_read_only_file_is_not_replaced(ecsi, tmp_path, monkeypatch):
    (path := tmp_path / "r.md").write_text("kept")
    path.chmod(0o444)
    if os.access(path, os.W_OK):  # root may write anything
        monkeypatch.setattr(os, "access", lambda file, mode: bool(os.stat(file).st_mode & 0o200))
    for write in (lambda: pm.report(path, ecsi), lambda: pm.plsm2sem(ecsi.model, path)):
        with pytest.raises(pm.PathmodError, match="read-only"):
            write()
    assert path.read_text() == "kept"
