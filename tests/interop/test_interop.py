import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import rdata

import pathmod as pm
from tests.reference.cases import external_file
from tests.support import BASE

ECSI = pm.parse(pm.datasets.ECSI)
SMALL = pm.parse("Größe =~ x1 + x2; B <~ y; B ~ Größe")
SPLSM = """<?xml version="1.0" encoding="ISO-8859-1"?>
<model>
  <connection source="1" target="2"/><connection source="1" target="3"/>
  <connection source="1" target="4"/><connection source="5" target="2"/>
  <manifest datacolumn="x1" name="shown" id="3" x="1" y="2"/>
  <manifest datacolumn="x2" id="4" x="1" y="3"/><manifest datacolumn="y" id="5" x="9" y="2"/>
  <latent name="Größe" id="1" x="4" y="2"/><latent name="B" id="2" x="6" y="2"/>
</model>"""


def test_the_files_of_sempls(mobi):
    assert pm.read_model(external_file("ECSI_Tenenhaus.splsm")) == ECSI
    assert pm.read_model(external_file("ECSImobi.rda")) == ECSI
    tables = external_file("ECSIstrucmod.csv"), external_file("ECSImeasuremod.csv")
    assert pm.plsm(mobi, *tables) == ECSI


def test_plsm_from_files(tmp_path, mobi):
    ECSI.strucmod.to_csv(tmp_path / "paths.csv", sep=";", index=False)
    ECSI.measuremod.to_csv(tmp_path / "blocks.csv")
    assert pm.plsm(mobi, tmp_path / "paths.csv", tmp_path / "blocks.csv") == ECSI
    ECSI.strucmod.to_csv(tmp_path / "paths.csv", index=False, header=False)
    with pytest.raises(pm.ModelError, match="no header"):
        pm.plsm(mobi, tmp_path / "paths.csv", tmp_path / "blocks.csv")


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_smartpls(tmp_path, encoding):
    (tmp_path / "m.splsm").write_text(SPLSM, encoding)
    model = pm.read_splsm(tmp_path / "m.splsm")
    assert model == SMALL
    assert model.variables["name"].tolist() == ["Größe", "B", "x1", "x2", "y"]
    assert model.path.iloc[3].tolist() == ["y", "B"]
    assert model.connectionIDs.iloc[3].tolist() == ["5", "2"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<!DOCTYPE m [<!ENTITY a "aa">]><model>&a;</model>', "entities"),
        ('{"nodes": []}', "SmartPLS 3 and 4"),
        ("<graph><latent/></graph>", "SmartPLS 3 and 4"),
        ("<model>" + "<a>" * 100, "limit of 50"),
        (" " * 10_000_001, "limit for a model file"),
        (SPLSM[:-20], "not well-formed"),
        (SPLSM.replace('target="4"', 'target="9"'), "unknown id '9'"),
        (SPLSM.replace("</model>", "<moderator/></model>"), "moderating effect"),
    ],
    ids=range(8),
)
def test_smartpls_refusals(tmp_path, content, words):
    (tmp_path / "m.splsm").write_text(content, "latin-1")
    with pytest.raises(pm.ModelError, match=words):
        pm.read_model(tmp_path / "m.splsm")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_model_text_files(tmp_path, encoding):
    (tmp_path / "m.txt").write_text(str(SMALL), encoding, newline="\r\n")
    assert pm.read_model(tmp_path / "m.txt") == SMALL


def test_a_model_saved_by_r(tmp_path):
    tables = {
        x: getattr(ECSI, x).to_numpy(dtype=str).ravel("F") for x in ("strucmod", "measuremod")
    }
    rdata.write_rds(tmp_path / "m.rds", tables | {"order": "alphabetical"})
    assert pm.read_model(tmp_path / "m.rds") == pm.parse(pm.datasets.ECSI, "alphabetical")
    rdata.write_rds(tmp_path / "m.rds", np.arange(3.0))
    with pytest.raises(pm.ModelError, match="no plsm object"):
        pm.read_model(tmp_path / "m.rds")


def test_from_plspm():
    matrix = pd.DataFrame([[0, 0], [1, 0]], ["Größe", "B"])
    assert pm.from_plspm(matrix, [["x1", "x2"], "y"], ["A", "B"]) == SMALL
    data = dict.fromkeys(["x1", "x2", "y"], ())
    assert (
        pm.from_plspm(matrix.to_numpy(), {"Größe": [1, 2], "B": [3]}, ["A", "B"], data=data)
        == SMALL
    )
    with pytest.raises(pm.ModelError, match="lower triangular"):
        pm.from_plspm(matrix.T, [["x1"], ["y"]])
    with pytest.raises(pm.ModelError, match="from 1 to 3"):
        pm.from_plspm(matrix, [[0, 1], [2]], data=data)


def test_plsm2sem_in_mode_b(tmp_path):
    model = "A <~ x1 + x2; B =~ y1 + y2; B ~ A"
    text = pm.plsm2sem(model, tmp_path / "m.txt", False, False, "y1")
    rows = text.split("\n")
    assert rows[1:3] == ["x2 -> A, gam_1_2, NA", "B -> y1, NA, 1"]
    assert rows[-3:-1] == ["y2 <-> y2, the_4, NA", "A <-> A, psi_1, NA"]
    assert (tmp_path / "m.txt").read_text() == text + "\n"
    with pytest.raises(pm.ModelError, match="to_lavaan"):
        pm.plsm2sem(model + "; y1 ~~ y2")


def test_lavaan_text():
    assert pm.parse(BASE).to_lavaan() == BASE.strip()
    with pytest.raises(pm.ModelError, match="'my var'"):
        pm.to_lavaan("A =~ `my var`")


@pytest.mark.parametrize("make", [dict, polars.DataFrame, pyarrow.table])
@pytest.mark.parametrize("headings", [("target", "source"), ("to", "from")])
def test_headings_give_the_direction(make, headings):
    strucmod = make(dict(zip(headings, (["B"], ["A"]), strict=True)))
    assert pm.plsm(None, strucmod, [("A", "x"), ("B", "y")]).paths == (("A", "B"),)


def test_a_construct_named_total_is_no_footer(tmp_path):
    (tmp_path / "blocks.csv").write_text("source,target\nA,x\nA,y\nTotal,z\n")
    assert pm.plsm(None, [("A", "Total")], tmp_path / "blocks.csv").manifest == ("x", "y", "z")


def test_plspm_arguments_of_other_kinds():
    matrix, blocks = [[0, 0], [1, 0]], {"A": ["x"], "B": ["y"]}
    assert pm.from_plspm(matrix, blocks, pd.Series({"B": "B", "A": "A"})).formative() == ["B"]
    for arguments in (("text", blocks), (matrix, blocks, 1)):
        with pytest.raises(pm.ModelError, match=r"path_matrix must|modes needs"):
            pm.from_plspm(*arguments)
