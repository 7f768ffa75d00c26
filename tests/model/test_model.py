import dataclasses

import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE

ECSI = pm.parse(pm.datasets.ECSI)


def test_fields_and_queries():
    model = pm.parse("B <~ x2 + X1 + x10 + x1 + x_3; A =~ a; C =~ c; C ~ B + A; B ~ A")
    assert model.latent == ("A", "B", "C")
    assert model.manifest == ("a", "x_3", "x1", "X1", "x10", "x2", "c")
    assert model.D.to_numpy().tolist() == [[0, 1, 1], [0, 0, 1], [0, 0, 0]]
    assert model.M.sum().tolist() == [1, 5, 1] and model.blocks["B"].mode == "B"
    assert model.strucmod.to_numpy().tolist() == [["A", "B"], ["A", "C"], ["B", "C"]]
    assert model.measuremod.to_numpy().tolist()[:2] == [["A", "a"], ["x_3", "B"]]
    assert (pm.exogenous(model), pm.endogenous(model)) == (["A"], ["B", "C"])
    assert (pm.reflective(model), pm.formative(model)) == (["A", "C"], ["B"])
    assert pm.predecessors(model)["C"] == ["A", "B"] and pm.successors(model)["A"] == ["B", "C"]
    assert pm.indicators(model, "C") == ["c"]


def test_a_model_cannot_be_changed():
    with pytest.raises(dataclasses.FrozenInstanceError):
        ECSI.order = "alphabetical"
    with pytest.raises(TypeError):
        ECSI.blocks["Image"] = ()


def test_plsm_equals_the_text_in_any_row_order(mobi):
    paths = pd.concat([ECSI.strucmod, ECSI.strucmod.head(2)]).sample(frac=1, random_state=1)
    assert pm.plsm(mobi, paths, ECSI.measuremod[::-1].to_numpy()) == ECSI


@pytest.mark.parametrize(
    ("path", "arrow", "words"),
    [
        (("Loyalty", "Image"), None, "cycle through"),
        (("Loyalty", "New"), None, "no indicator for 'New'"),
        (("Loyalty", "IMAG1"), None, "named like a data column"),
        (None, ("Image", "IMGA9"), "no column 'IMGA9'"),
        (None, ("CUSCO", "Image"), "both ways"),
        (None, ("Image", "CUSCO"), "two blocks"),
        (None, ("Imag", "CUSCO"), "names no construct"),
        (None, ("Image", None), "two names"),
    ],
)
def test_plsm_names_the_fault(mobi, path, arrow, words):
    paths = [*ECSI.paths, *filter(None, [path])]
    arrows = [*ECSI.measuremod.to_numpy().tolist(), *filter(None, [arrow])]
    with pytest.raises(pm.ModelError, match=words):
        pm.plsm(mobi, paths, arrows)


def test_path_edits():
    wider = pm.addPath(ECSI, from_=["Quality", "Value"], to="Loyalty")
    assert wider == pm.parse(pm.datasets.ECSI + "Loyalty ~ Quality + Value")
    assert wider.removePath(["Quality", "Value"], ["Loyalty", "Image"]) == ECSI


def test_block_edits_keep_the_mode(mobi):
    model = pm.parse(BASE).invertLVs("Sat").addMVs(mobi, "Sat", "CUSCO").removeMVs("CUSA1")
    assert model.blocks["Sat"] == ("CUSA2", "CUSA3", "CUSCO") and model.formative() == ["Sat"]
    with pytest.warns(pm.PathmodWarning, match="no indicator 'nope'"):
        assert "CUSCO" not in model.removeMVs(["CUSCO", "nope"]).manifest


def test_construct_edits(mobi):
    base = pm.parse(BASE)
    wider = pm.addLV(base, mobi, "Val", "B", ["PERV1", "PERV2"], pred="Image", succ="Sat")
    assert wider.latent == ("Image", "Val", "Sat", "Loy")
    assert wider.removeLVs("Val") == base
    assert base.removeLVs("Loy").paths == (("Image", "Sat"),)
    with pytest.warns(pm.PathmodWarning, match="left in no path: 'Complaints'"):
        assert "CUSCO" not in ECSI.removeLVs(["Satisfaction", "Loyalty"]).manifest


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda m, d: m.addPath("Loy", "Image"), "cycle"),
        (lambda m, d: m.addPath("Sta", "Loy"), "Did you mean 'Sat'"),
        (lambda m, d: m.removePath("Loy", "Sat"), "no path from"),
        (lambda m, d: m.removePath(["Image", "Sat"], "Loy"), "to or from 'Loy'"),
        (lambda m, d: m.addMVs(d, "Sat", "IMAG1"), "two blocks"),
        (lambda m, d: m.addMVs(d, "Sat", "PERV3"), "no column 'PERV3'"),
        (lambda m, d: m.removeMVs(["CUSA1", "CUSA2", "CUSA3"]), "'Sat' without indicators"),
        (lambda m, d: m.removeMVs("nope"), "no indicator"),
        (lambda m, d: m.addLV(d, "Val", MVs="PERV1"), "neighbour"),
        (lambda m, d: m.removeLVs(["Image", "Sat"]), "no path would be left"),
    ],
)
def test_edits_name_the_fault(mobi, edit, words):
    with pytest.raises(pm.ModelError, match=words):
        edit(pm.parse(BASE), mobi)


MODERATED = pm.parse("A =~ x; B =~ y; C =~ z; B ~ a*A; C ~ A + B + A:B; twice := 2*a")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda model: model.removePath("A", "B"), "label 'a', which defines 'twice'"),
        (lambda model: model.removePath("A", "C"), "Name it in from_"),
        (lambda model: model.addMVs(["B"], "A", "B"), "also names a construct"),
        (lambda model: model.addLV(["w"], 3, MVs="w", pred="A"), "one name"),
        (lambda model: model.indicators(["A"]), "no construct"),
    ],
)
def test_an_edit_says_what_stands_in_its_way(edit, words):
    with pytest.raises(pm.ModelError, match=words):
        edit(MODERATED)


def test_an_interaction_is_removed_in_either_spelling():
    assert MODERATED.interactions and not MODERATED.removePath("B:A", "C").interactions


def test_an_absent_column_is_not_offered_as_its_own_match(mobi):
    with pytest.raises(pm.ModelError) as refusal:
        pm.sempls("X =~ X; X ~ IMAG1", mobi)
    assert "no column 'X'" in str(refusal.value) and "mean 'X'" not in str(refusal.value)
