"""Path diagrams, as DOT and as pictures."""

import re
import shutil
import sys
from xml.etree import ElementTree

import pytest

import pathmod as pm
from pathmod.display import graphviz
from tests.display.texts import CONSOLE, HOSTILE, lines
from tests.support import BASE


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
