import gzip
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import pathmod as pm
from tests.support import close, quietly, same_fit

CLEAN = pd.DataFrame(
    {
        "größe": [1.5, 2, 3.25, 4, 2, 6],
        "b": [2, 1, np.nan, 5, 3, 4],
        "c": [1, 3, 2, 6, 4, 1234],
        "d": [7, 5, 6, 1, 2, 3],
    }
)
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
GERMAN = CLEAN.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
HEAD, BODY = CSV.split("\n", 1)
QUESTIONS = '"How big,\nreally?",Why?,When?,Who?\n'
IMPORT_IDS = ",".join(['"{""ImportId"":""Q1""}"'] * 4) + "\n"

SAVED = {
    "mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CSV.encode("utf-16-be"),
    "windows": CSV.replace("\n", "\r\n").encode("cp1252"),
    "damaged byte": "Größe ändern\n".encode() + b"\xff\n" + CSV.encode(),
    "old mac": CSV.replace("\n", "\r"),
    "german": GERMAN,
    "german thousands": GERMAN.replace("1234", "1.234"),
    "quoted thousands": CSV.replace("1234", '"1,234"'),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Survey, wave 1\n\n" + CSV,
    "padded title": "Survey;;;\n;;;\n" + GERMAN,
    "empty rows": CSV.replace("\n2.0", "\n\n,,,\n2.0") + ",,,\n",
    "padding": CSV.replace(",", " , "),
    "trailing separator": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "spaces": CLEAN.to_csv(index=False, sep=" ", na_rep="NA").replace(" ", "   "),
    "row names": CLEAN.to_csv(),
    "short header": CLEAN.to_csv(index_label=False),
    "repeated column": CLEAN[[*CLEAN, "d"]].to_csv(index=False),
    "qualtrics": HEAD + "\n" + QUESTIONS + IMPORT_IDS + BODY,
    "old qualtrics": HEAD + "\n" + QUESTIONS + BODY,
    "title with a comma": "Survey, wave 1, final\n" + CSV,
    "details above": "Survey,Wave 1,May\nDate,2020-05-01\n\n" + CSV,
    "groups above": "Size,Size,Rest,Rest\n" + CSV,
    "statistics below": CSV + "Mean,3,208,4\nSD,1.6,502,2.4\nN,5,6,6\n",
    "footer": CSV + "Total,15,1250,24\nSource: our survey\n",
    **{f"missing as {x}": CLEAN.to_csv(index=False, na_rep=x) for x in (" ", ".", "n/a", "#NULL!")},
}


def write(folder, content, name="data.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def assert_clean(table):
    assert list(table.columns) == list(CLEAN.columns)
    close(table.astype(float), CLEAN, 0)


@pytest.mark.parametrize("how", SAVED)
def test_text_however_it_was_saved(tmp_path, how):
    with quietly():
        assert_clean(pm.read_data(write(tmp_path, SAVED[how])))


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ("windows", "Windows-1252, giving 'größe'"),
        ("footer", "no respondent"),
        ("old qualtrics", "skipped.*header=2"),
        ("short header", "one field more"),
    ],
)
def test_what_was_assumed_is_said(tmp_path, how, words):
    with pytest.warns(pm.PathmodWarning, match=words):
        pm.read_data(write(tmp_path, SAVED[how]))


@pytest.mark.parametrize(
    ("content", "words", "settled"),
    [
        ("a;b\n1.234;2\n5;6\n", "decimal=", {"decimal": ","}),
        ('a,b\n"1,234",2\n5,6\n', "decimal=", {"decimal": "."}),
        ("a\tb\n1.234\t2\n5\t6\n", "decimal=", {"decimal": ","}),
        ("1,2\n1234,2\n5,6\n", "header=1", {"header": 1}),
        ("цена,b\n1234,2\n5,6\n".encode("cp1251"), "'цена' in cp1251", {"encoding": "cp1251"}),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(tmp_path, content, words, settled):
    with pytest.raises(pm.DataError, match=words):
        pm.read_data(write(tmp_path, content))
    assert pm.read_data(write(tmp_path, content), **settled).to_numpy().tolist() == [
        [1234, 2],
        [5, 6],
    ]


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        ("", "a.csv", "empty"),
        (CSV + "1,2,3,4,5\n", "a.csv", "Line 8 .* 5 fields"),
        (CSV.replace("3.25", '"3.25'), "a.csv", "not closed"),
        ('a,t,b\n1,"good,2\n3,"bad,4\n5,so so,6\n', "a.csv", "quote in line 2 is not closed"),
        ('"a" "b" "c"\n1 2 3\n4  6\n7 8 9\n', "a.txt", "Line 3 .* which are empty"),
        (bytes(range(256)), "a.csv", "not a text file"),
        (b"PK\x03\x04 broken", "a.xlsx", "as Excel"),
        (b"PK\x03\x04", "a.zip", "Unpack it"),
        (CSV, "a.sav", "as SPSS"),
        (CSV, "a.rds", "as R"),
    ],
)
def test_damaged_files(tmp_path, content, name, words):
    with pytest.raises(pm.DataError, match=words):
        pm.read_data(write(tmp_path, content, name))


@pytest.mark.parametrize(
    "content",
    [
        '"a" "t" "b"\n"1" 1.5 "x, y" 2\n"2" 3 "said \\"hi\\", ok" 4\n"3" 5 "u, v" 6\n',
        '"a" "b"\n"1" 1,5 2\n"2" 3,0 4\n"3" 5,0 6\n',
        '"a","b","empty"\n"1",1.5,2,\n"2",3,4,\n"3",5,6,\n',
        '"a" "Age, years" "b"\n1,5 20 2\n3,0 31 4\n5,0 42 6\n',
        'a,"Which? (u; v)",b\n1.5,x;y,2\n3,z;w,4\n5,q;r,6\n',
        'a,b,t\n1.5,2,"Well, yes, no, so,\nand, then, more, too"\n3,4,x\n5,6,y\n',
        "id,a,b\n12345678901234567891,1.5,2\n12345678901234567892,3,4\n3,5,6\n",
    ],
)
def test_other_columns_do_not_disturb_the_numbers(tmp_path, content):
    close(pm.read_data(write(tmp_path, content))[["a", "b"]], [[1.5, 2], [3, 4], [5, 6]], 0)


def test_several_choices_do_not_turn_points_into_thousands(tmp_path):
    content = 'a,ticked\n1.234,"1,2"\n2,"2,3"\n'
    with pytest.warns(pm.PathmodWarning, match="commas in 'ticked'"):
        assert pm.read_data(write(tmp_path, content))["a"].tolist() == [1.234, 2]
    with pytest.raises(pm.DataError, match="decimal="):
        pm.read_data(write(tmp_path, content.replace("2,3", "3,2")))


@pytest.mark.parametrize(("row", "words"), [("8,13", "sums"), ("1.6,2.6", "means")])
def test_totals_without_a_label(tmp_path, row, words):
    with pytest.warns(pm.PathmodWarning, match=words):
        pm.read_data(write(tmp_path, f"a,b\n1,2\n2,3\n3,5\n1,2\n1,1\n{row}\n"))


def test_the_model_settles_the_header(tmp_path):
    assert pm.sempls("b ~ a", write(tmp_path, "Survey, wave 1\na,b\n1,2\n3,5\n5,4\n")).N == 3


def test_labels_win_over_other_readings_and_spare_comments(tmp_path):
    path = write(tmp_path, "a,b,t\n--,True,True\n-,False,no idea\n+,True,too long\n")
    assert pm.read_data(path)["a"].tolist() == ["--", "-", "+"]
    table = pm.read_data(path, labels={"--": 1, "-": 2, "+": 3, "True": 5, "False": 4})
    assert table.to_numpy().tolist() == [[1, 5, "True"], [2, 4, "no idea"], [3, 5, "too long"]]


def test_paths_and_options(tmp_path, monkeypatch):
    assert_clean(pm.read_data(write(tmp_path, gzip.compress(CSV.encode()), "data.csv.gz")))
    with pytest.raises(pm.DataError, match=r"Did you mean 'data\.csv\.gz'"):
        pm.read_data(tmp_path / "data.csv")
    with pytest.raises(pm.OptionError, match="sheet= does not apply"):
        pm.read_data(write(tmp_path, CSV), sheet="one")
    with pytest.raises(pm.OptionError, match="sheet must be a name"):
        pm.read_data(write(tmp_path, CSV), sheet=0)
    with pytest.warns(pm.PathmodWarning, match="fewer fields"):
        pm.read_data(write(tmp_path, CSV + "1,2,3\n"))
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(pm.MissingExtraError, match="pip install pyreadstat"):
        pm.read_data(write(tmp_path, b"$FL2", "a.sav"))


def test_the_model_settles_the_code_page(tmp_path, mobi):
    data, text = mobi.rename(columns={"IMAG1": "образ"}), "A =~ образ + IMAG2; CUSCO ~ A"
    path = write(tmp_path, data.to_csv(index=False).encode("cp1251"))
    same_fit(pm.sempls(text, path), pm.sempls(text, data))


def test_labels_and_codes(tmp_path):
    path = write(tmp_path, "a,b,c\nAgree,99,x\n disagree ,2,y\nNo idea,refused,z\n")
    labels = {"Disagree": 1, "Agree": 2}
    with pytest.raises(pm.DataError, match="'a' also holds 'No idea'"):
        pm.read_data(path, labels=labels)
    table = pm.read_data(path, labels=labels, na_values=["No idea", "refused", 99])
    close(table[["a", "b"]], [[2, np.nan], [1, 2], [np.nan, np.nan]])


def test_excel(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        CLEAN.astype({"d": str}).to_excel(
            book, sheet_name="wave 1", startrow=3, startcol=1, index=False
        )
        book.sheets["wave 1"].write(0, 0, "Our survey")
        CLEAN.add_prefix("x").to_excel(book, sheet_name="wave 2")
    assert_clean(pm.read_data(path, sheet="wave 1"))
    with pytest.raises(pm.DataError, match="sheet='wave 1'"):
        pm.read_data(path)
    assert pm.sempls("xd ~ xc", path).N == 6


def test_spss_keeps_numbers_and_reports_declared_codes(tmp_path):
    path = tmp_path / "data.sav"
    labels, codes = {"d": {7: "always", 1: "never"}}, {"b": [99]}
    pyreadstat.write_sav(CLEAN.fillna(99), path, variable_value_labels=labels, missing_ranges=codes)
    with pytest.warns(pm.PathmodWarning, match="1 cell in 'b' became missing"):
        assert_clean(pm.read_data(path))


def test_stata_parquet_and_r(tmp_path):
    CLEAN.to_stata(tmp_path / "a.dta", write_index=False, version=118, value_labels={"d": {7: "x"}})
    CLEAN.to_parquet(tmp_path / "a.parquet")
    plain = CLEAN.set_axis(pd.Index(list(CLEAN), dtype=object), axis=1)
    rdata.write_rds(tmp_path / "a.rds", plain)
    for name in ("a.dta", "a.parquet", "a.rds"):
        assert_clean(pm.read_data(tmp_path / name))
    rdata.write_rda(tmp_path / "a.RData", {"one": plain, "two": plain})
    assert_clean(pm.read_data(tmp_path / "a.RData", name="two"))
    with pytest.raises(pm.DataError, match="name='one'"):
        pm.read_data(tmp_path / "a.RData")
