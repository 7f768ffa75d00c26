import re
import shutil
import sys
from xml.etree import ElementTree

import pandas as pd
import pytest

import pathmod as pm
from pathmod.display import graphviz
from tests.reference.cases import HERE
from tests.support import BASE

CONSOLE = dict(
    part.split("\n", 1)
    for part in (HERE / "cases/sempls/console.txt").read_text().split("#### ")[1:]
)
HOSTILE = ['<b>&amp;"x"\\N', "$a_1$ \\", "_é;{}"]


def lines(text):
    return [line.rstrip() for line in text.rstrip().split("\n")]


@pytest.mark.parametrize(
    ("title", "call"),
    [
        ("ecsi", lambda fit: fit),
        *((f"{name}(ecsi)", getattr(pm, name)) for name in ("pathCoeff", "totalEffects", "gof")),
        *((f"{name}(ecsi)", getattr(pm, name)) for name in ("plsWeights", "plsLoadings", "dgrho")),
        *((f"{name}(ecsi)", getattr(pm, name)) for name in ("rSquared", "rSquared2")),
        *((f"{name}(ecsi)", getattr(pm, name)) for name in ("communality", "redundancy")),
        ("qSquared(ecsi, d = 4)", lambda fit: fit.qSquared(d=4)),
        (
            "print(pathCoeff(ecsi), abbreviate = TRUE, minlength = 3)",
            lambda fit: fit.pathCoeff(abbreviate=True, minlength=3),
        ),
        ('print(plsLoadings(ecsi), type = "outer")', lambda fit: fit.plsLoadings("outer")),
        (
            'print(plsLoadings(ecsi), type = "cross", cutoff = 0.5)',
            lambda fit: fit.plsLoadings("cross", cutoff=0.5),
        ),
        (
            "plsm2sem rows for ECSI, fixedLoad = first indicator of each block",
            lambda fit: pm.plsm2sem(fit.model, fixedLoad=[b[0] for b in fit.blocks.values()]),
        ),
    ],
)
def test_prints_as_r_does(ecsi, title, call):
    assert lines(repr(call(ecsi))) == lines(CONSOLE[title])


def test_bootstrap_gives_every_digit_of_monecke_and_leisch_section_4(ecsi):
    boot = pm.bootsempls(ecsi, nboot=500, seed=pm.RRandom(123, sample_kind="Rounding"))
    printed = lines(CONSOLE["bootstrap on the resamples in data/mobi_resamples.csv"])[3:]
    for line, (_, row) in zip(printed, boot.summary().table.iterrows(), strict=True):
        _, bias, error = line.split()[-3:]
        assert f"{row['Bias']:.6f}" == bias
        assert f"{row['Std.Error']:.2e}" == error or float(error) < 1e-15 > row["Std.Error"]


def test_a_negative_own_loading_is_shown(mobi):
    fit = pm.sempls(BASE, mobi.assign(IMAG1=-mobi.IMAG1))
    assert lines(repr(fit.plsLoadings()))[1].split()[2:] == [".", "."]


def test_tables_are_plain_pandas_at_full_precision(ecsi):
    table = ecsi.plsLoadings()
    assert isinstance(table, pd.DataFrame) and (table != 0).all(axis=None)
    assert type(table * 2) is type(table.loc[["IMAG1"]]) is pd.DataFrame


def test_a_construct_named_like_a_p_value_keeps_its_numbers(mobi):
    fit = pm.sempls("p_a =~ IMAG1; p =~ CUSA1; p ~ p_a", mobi.assign(CUSA1=-mobi.CUSA1))
    assert repr(fit.fornell_larcker()).count(f"{-mobi.IMAG1.corr(mobi.CUSA1):.3f}") == 2


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_dots_and_stars_never_land_on_other_cells(ecsi):
    loadings, blocks = ecsi.plsLoadings("outer"), ecsi.summary().tables["Blocks"]
    printed = lines(repr(loadings))[1].split()
    loadings.index = loadings.index.str.lower()
    loadings["extra"] = 0.25
    assert lines(repr(loadings))[1].split()[1:] == [*printed[1:], "0.25"]
    loadings.sort_index(inplace=True)
    assert "." not in repr(loadings).split()
    assert "*" in repr(blocks)
    blocks.sort_index(inplace=True)
    assert "*" not in repr(blocks)


def test_a_rounded_table_gains_no_false_digits():
    table = pd.DataFrame({"b": [0.656123789, 0.7], "p": [0.004123789, 0.5]})
    assert lines(pm.to_markdown(table))[2] == "| 0 | 0.656 | 0.004 |"
    assert lines(pm.to_markdown(table.round(2)))[2] == r"| 0 | 0.66 | \<0.01 |"
    assert lines(pm.to_markdown(table.round(5)))[2] == "| 0 | 0.65612 | 0.00412 |"


def test_summary_is_one_screen(ecsi):
    text = repr(ecsi.summary())
    assert len(lines(text)) < 45 and max(map(len, lines(text))) <= 100
    for words in ("Plain PLS", "250 rows", "6 iterations", "0.48*", "AVE below 0.5", "GoF 0.471"):
        assert words in text
    assert ecsi.summary().tables["Paths"].loc["Image -> Loyalty", "total"] > 0.39


@pytest.fixture
def hostile(mobi):
    first, second, column = HOSTILE
    text = f"`{first}` =~ `{column}` + IMAG2; `{second}` <~ CUSA1 + CUSA2; `{second}` ~ `{first}`"
    return pm.sempls(text, mobi.rename(columns={"IMAG1": column}))


def test_names_stay_text_in_html(hostile):
    for result in (hostile, hostile.summary(), hostile.plsLoadings()):
        tree = ElementTree.fromstring(f"<div>{result._repr_html_().replace('<br>', '')}</div>")
        assert tree.find(".//b") is None and HOSTILE[0] in "".join(tree.itertext())


def test_names_stay_text_in_diagrams(hostile):
    picture = ElementTree.fromstring(hostile.pathDiagram()._repr_svg_())
    assert set(HOSTILE) <= {node.text for node in picture.findall(".//{*}text")}


def test_diagram_has_the_edges_and_ranks_of_sempls(ecsi):
    ranks = {"min_rank": "Image", "same_rank": ["Quality", "Value"]}
    dot = str(ecsi.pathDiagram(full=False, edge_labels="both", rSquared=ecsi.rSquared(), **ranks))
    theirs = next(text for title, text in CONSOLE.items() if title.startswith("pathDiagram"))
    for pattern in (r'"\w+" -> "\w+" \[label="[^"]+"', r"\{rank=.*\}", r'label="\w+\\n[\d.]+"'):
        assert re.findall(pattern, dot) == re.findall(pattern, theirs) != []


def test_a_bare_model_is_drawn_like_its_fit(mobi):
    text = BASE + "CUSCO =~ CUSCO; CUSCO ~ Sat + PERV1; IMAG1 ~~ IMAG2"
    assert str(pm.pathDiagram(text)) == str(pm.sempls(text, mobi).pathDiagram())
    assert '"CUSCO" -> "CUSCO "' in str(pm.parse(text).pathDiagram())
    with pytest.raises(pm.OptionError, match="edge_labels"):
        pm.pathDiagram(text, edge_labels="values")


def test_diagram_files(ecsi, tmp_path):
    diagram = ecsi.pathDiagram(tmp_path / "a", dot_options="-Gnodesep=1 -Ecolor=blue")
    ecsi.pathDiagram(tmp_path / "b.png", rank_direction="TB")
    ecsi.pathDiagram(tmp_path / "c", output_type="dot")
    assert {x.name for x in tmp_path.iterdir()} == {"a.dot", "a.pdf", "b.dot", "b.png", "c.dot"}
    assert (tmp_path / "a.dot").read_text() == str(diagram) and 'nodesep="1"' in str(diagram)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(pm.OptionError, match="Did you mean 'Image'"):
        ecsi.pathDiagram(min_rank="Imag")
    with pytest.raises(pm.PathmodError, match="Cannot write"):
        ecsi.pathDiagram(tmp_path / "absent" / "a")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_rank": "Image", "max_rank": "Image"}, "both min_rank and max_rank"),
        ({"same_rank": 5}, "same_rank must be"),
        ({"rSquared": {"Value": "high"}}, "must hold numbers"),
        ({"dot_options": ["-Gnodesep=1"]}, "one string"),
        ({"file": "absent/figure.tiff"}, "suffix 'tiff'"),
    ],
)
def test_diagram_refusals(ecsi, options, words):
    with pytest.raises(pm.OptionError, match=words):
        ecsi.pathDiagram(**options)


def test_a_failure_of_graphviz_is_an_error_of_ours(ecsi, monkeypatch):
    with pytest.raises(pm.PathmodError, match="syntax error"):
        ecsi.pathDiagram(dot_options="-Gnode=1").render()
    monkeypatch.setattr(graphviz, "_PYGRAPHVIZ_SCRIPT", "import os; os._exit(134)")
    with pytest.raises(pm.PathmodError, match="it crashed"):
        ecsi.pathDiagram().render()


def test_long_names_leave_room(mobi, pyplot):
    name = "Loyalty towards the provider over the next few years"
    fit = pm.sempls(f"`{name}` =~ CUSL1 + CUSL3; `{name}` ~ IMAG1 + CUSCO", mobi)
    assert r'label="Loyalty towards the\nprovider over the next\nfew years"' in str(
        fit.pathDiagram()
    )
    figure = pm.bootsempls(fit, 50, seed=1).plot()
    figure.draw_without_rendering()
    assert figure.axes[0].get_window_extent().width / figure.dpi > 3.5


def test_top_to_bottom_labels_stand_off_their_arrows(ecsi):
    assert 'label="  0.51  "' in str(ecsi.pathDiagram(edge_labels="values", rank_direction="TB"))


def test_without_a_renderer_the_text_is_still_written(ecsi, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.warns(pm.PathmodWarning, match="pip install pygraphviz"):
        assert ecsi.pathDiagram(tmp_path / "a")._repr_svg_() is None
    assert (tmp_path / "a.dot").exists()
    with pytest.raises(pm.MissingExtraError, match="pygraphviz"):
        ecsi.pathDiagram(tmp_path / "a.svg")


@pytest.mark.skipif(sys.platform == "win32", reason="uses a shell script")
def test_dot_on_the_path_is_the_fallback(ecsi, tmp_path, monkeypatch):
    (tmp_path / "dot").write_text('#!/bin/sh\necho "$1"; /bin/cat')
    (tmp_path / "dot").chmod(0o755)
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert ecsi.pathDiagram().render("svg").decode() == f"-Tsvg\n{ecsi.pathDiagram()}"


def test_bootstrap_diagram(boot):
    edge = next(x for x in lines(str(boot.pathDiagram())) if '"Complaints" -> "Loyalty"' in x)
    assert 'label="0.07"' in edge and "dashed" in edge
    assert 'label="0.51***"' in str(boot.pathDiagram())
    assert 'label="0.60***"' in str(boot.pathDiagram())
    assert r"Satisfaction\nR² = 0.68" in str(boot.pathDiagram(rSquared=True))
    assert re.search(
        r'"0.51\\n\[0\.\d\d, 0\.\d\d\]"', str(boot.pathDiagram(edge_labels="intervals"))
    )


def test_plots_show_the_right_panels(ecsi, boot, mobi, pyplot):
    def titles(figure):
        return [axes.get_title() for axes in figure.axes]

    assert titles(pm.plot(ecsi)) == list(ecsi.model.latent)
    assert titles(pm.densityplot(ecsi, "residuals", main="R")) == ecsi.model.endogenous()
    assert titles(boot.densityplot(subset=["lam_6_1", 0])) == ["Image -> IMAG1"]
    assert titles(pm.mvplot(ecsi.model, mobi, "Value")) == ["PERV1", "PERV2"]
    texts = [
        x.get_text() for axes in pm.mvpairs(ecsi.model, mobi, "Value").axes for x in axes.texts
    ]
    assert f"{mobi.PERV1.corr(mobi.PERV2):.2f}" in texts and "250 (100%)" in texts
    _, axes = pyplot.subplots()
    assert pm.parallelplot(boot, "beta_._7", reflinesAt=0, ax=axes) is axes.figure
    assert list(axes.lines[0].get_xdata()) == boot.t0[-3:].tolist()
    with pytest.raises(pm.OptionError, match="7 panel"):
        ecsi.plot(ax=axes)
    with pytest.raises(pm.OptionError, match="four values"):
        boot.parallelplot(col=3)
    with pytest.raises(pm.DataError, match="no rows"):
        pm.mvpairs(ecsi.model, mobi.head(0))


def test_names_stay_text_in_plots(mobi, pyplot):
    name = r"$\notacommand$"  # drawing would fail if this were read as a formula
    fit = pm.sempls(f"`{name}` =~ _a + IMAG2; CUSCO ~ `{name}`", mobi.assign(_a=mobi.IMAG1))
    for figure in (pm.bootsempls(fit, 50, seed=1).plot(), fit.plot()):
        figure.canvas.draw()
    assert "_a" in figure.axes[0].get_legend().get_texts()[0].get_text()


def test_a_missing_extra_is_named(ecsi, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(pm.MissingExtraError, match="pip install matplotlib"):
        ecsi.plot()
