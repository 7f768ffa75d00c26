"""Headers, formats, declared codes and unused parts, as survey tools write them."""

import gzip
import json
import re
import zipfile
from importlib.metadata import version

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pathmod as pm
from pathmod.cli import main
from pathmod.data.files import delimited
from pathmod.flags import with_flags
from tests.data.survey import AGREE, INPUTS, MODEL, RIGHT, answers, outcome, saved, worded
from tests.support import close, warned

PLAIN = """answers.csv hash_numbers.csv group_header.xlsx two_header_rows.csv lines_in_quotes.csv
    portable.por responses.csv.zip unused_date.sav r_scaled_column.rds r_workspace.RData"""


@pytest.mark.parametrize("file", PLAIN.split())
def test_files_that_need_no_word(file):
    assert outcome(INPUTS / file) == outcome(pm.read_data(INPUTS / file)) == (RIGHT, "")


def test_names():
    assert outcome(INPUTS / "first_name_par1.csv", MODEL.replace("Q1", "PAR1")) == (RIGHT, "")
    broken = MODEL.replace("Q1", "`How good is it?`")
    assert outcome(INPUTS / "name_line_break.csv", broken)[0] == RIGHT
    assert list(pm.read_data(INPUTS / "hash_labels.csv")) == ["#", *answers()]
    assert list(pm.read_data(INPUTS / "two_header_rows.csv"))[3:] == ["End Date", *answers()]
    grouped = ["No", "Q1", "Q2", "Q3", "Total", "S1", "S2", "S3", "Total"]
    assert list(pm.read_data(INPUTS / "group_header.xlsx")) == grouped


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("Q1,Q2,Q3,S1,S2,S3\n" + "Response," * 5 + "Response", "Q1,Q2,Q3,S1,S2,S3"),
        ("Rate,,,More,,S3\nQ1,Q2,Q3,S1,S2,Response", "Q1,Q2,Q3,S1,S2,S3"),
        ("Rate,,,More,,\nQ1,Q2,Q3,S1,S2,S3", "Q1,Q2,Q3,S1,S2,S3"),
        ("Now,,,Then,,\na,b,c,a,b,d", "Now - a,Now - b,c,Then - a,Then - b,d"),
        ("# made today\n#1,Q2,Q3,S1,S2,S3", "#1,Q2,Q3,S1,S2,S3"),
    ],
)
@pytest.mark.parametrize("words", [range(1, 6), AGREE])
def test_headers_above_numbers_and_words(tmp_path, top, names, words):
    body = worded(words).to_csv(header=False, index=False)
    (path := tmp_path / "data.csv").write_text(f"{top}\n{body}")
    table = pm.read_data(path)
    assert (
        list(table) == names.split(",") and table.values.tolist() == worded(words).values.tolist()
    )
    if words is not AGREE:
        assert pm.sempls("`{}` ~ `{}`".format(*names.split(",")[::-5]), path).N == 60


def test_words_without_a_header_are_refused(tmp_path):
    with pytest.raises(pm.DataError, match="row 1 holds answers"):
        pm.read_data(saved(worded(AGREE), tmp_path, header=False))


def test_a_first_respondent_with_a_rare_answer_is_no_header(tmp_path):
    table = worded(["1 - No", 2, 3, 4, "5 - Yes"]).replace("1 - No", 2)
    table.iloc[0] = "1 - No"
    assert outcome(saved(table, tmp_path)) == outcome(table)


def test_choices_in_another_column_set_no_decimal_mark():
    path = INPUTS / "choices_semicolons.csv"
    for read in (lambda: pm.sempls(MODEL, path), lambda: pm.read_data(path)):
        with pytest.raises(pm.DataError, match=r"'Q1' holds '3\.333'.*decimal="):
            read()
    assert outcome(pm.read_data(path, decimal=".")) == ((60, 0.6405), "")


def test_unused_parts_block_nothing(tmp_path):
    assert outcome(INPUTS / "unused_thousands.csv") == (RIGHT, "")
    assert outcome(pm.read_data(INPUTS / "unused_sheet.xlsx", sheet="Data")) == (RIGHT, "")
    long = answers().assign(comment=["so, " * 40_000, *["fine"] * 59])
    assert outcome(saved(long, tmp_path)) == (RIGHT, "")
    means = answers().assign(Q1=answers().Q1 + 0.333)
    mixed = saved(means.assign(height="1,75"), tmp_path, sep="\t")
    assert outcome(mixed) == outcome(means)


def test_the_sheet_of_a_misspelt_model_and_two_waves(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        answers().add_prefix("x").to_excel(book, sheet_name="other")
        answers().to_excel(book, sheet_name="wave 1")
        answers().iloc[:30, :4].to_excel(book, sheet_name="wave 2")
    assert outcome(path) == (RIGHT, "")
    with pytest.raises(pm.ModelError, match="no column 'S33'"):
        pm.sempls(MODEL.replace("S3", "S33"), path)
    with pytest.raises(pm.DataError, match="sheet='wave 1'"):
        pm.sempls("Q1 ~ Q2", path)


def test_more_formats(tmp_path):
    clean = answers()
    pyreadstat.write_xport(clean, tmp_path / "a.xpt")
    pyreadstat.write_sav(clean, tmp_path / "a.sav")
    (tmp_path / "a.sav.gz").write_bytes(gzip.compress((tmp_path / "a.sav").read_bytes()))
    clean.to_feather(tmp_path / "a.arrow")
    clean.assign(part=clean.index // 20).to_parquet(tmp_path / "parts", partition_cols=["part"])
    lines = pd.DataFrame(clean.to_csv(index=False, sep=";").splitlines())
    saved(lines, tmp_path, "pasted.xlsx", header=False)
    for name in ("a.xpt", "a.sav.gz", "a.arrow", "parts", "pasted.xlsx"):
        assert outcome(tmp_path / name) == (RIGHT, ""), name
    with pytest.raises(pm.DataError, match="not an ordinary file"):
        pm.read_data(tmp_path / "parts" / ".." / "..")


def test_archives(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "export.zip", "w") as archive:
        archive.write(INPUTS / "group_header.xlsx", "../export/data.xlsx")
        for extra in ("README.txt", "__MACOSX/._data.xlsx", "questions.pdf"):
            archive.writestr(extra, "no table")
    assert outcome(path) == (RIGHT, "")
    with zipfile.ZipFile(path, "a") as archive:
        archive.write(INPUTS / "answers.csv", "answers.csv")
    with pytest.raises(pm.DataError, match=r"several tables.*name="):
        pm.read_data(path)
    assert outcome(pm.read_data(path, name="answers.csv")) == (RIGHT, "")


def test_one_line_in_quotes_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_text(answers().to_csv(index=False) + '"1,2,3,4,5,1"\n')
    with pytest.raises(pm.DataError, match=r"Line 62 .* wrapped in quotes"):
        pm.read_data(path)


@pytest.mark.parametrize("file", ["r_user_missing.rds", "r_integer64.rds", "r_na_range.rds"])
def test_what_r_calls_missing(file):
    found, said = outcome(INPUTS / file)
    assert found == (58, 0.4865) and ("2 cells in 'Q2' and 'S2'" in said) == ("64" not in file)


def test_a_workspace_with_other_objects():
    found, said = outcome(INPUTS / "r_odd_objects.RData")
    assert found == RIGHT and said.endswith("'d' was read, and 'r' taken for a summary of it.")
    with pytest.warns(pm.PathmodWarning, match="'wide' is no plain column"):
        assert "wide" not in pm.read_data(INPUTS / "r_odd_objects.RData", name="d")


def test_an_r_file_that_cannot_be_parsed_advises_saverds(tmp_path):
    (path := tmp_path / "a.RData").write_bytes(gzip.compress(b"RDX3\nX\n\0\0\0\3"))
    with pytest.raises(pm.DataError, match="saveRDS"):
        pm.read_data(path)


@pytest.mark.parametrize("suffix", ["sav", "dta", "rds"])
def test_a_value_label_that_means_no_answer(tmp_path, suffix):
    path = INPUTS / f"dont_know.{suffix}"
    if suffix == "dta":
        table, about = pyreadstat.read_sav(INPUTS / "dont_know.sav")
        labels = {
            x: {int(k): v for k, v in y.items()} for x, y in about.variable_value_labels.items()
        }
        table.astype(int).to_stata(
            path := tmp_path / "a.dta", write_index=False, value_labels=labels
        )
    found, said = outcome(path)
    assert found == (60, 0.407) and re.search(r"""6 \("Don't know"\).*na_values=6\.""", said)
    found, said = outcome(path, na_values=6)
    assert found == (52, 0.5181) and "know" not in said
    assert outcome(pm.read_data(path, na_values=6))[0] == found
    assert not warned(lambda: pm.sempls("Q2 ~ Q3", path))[1]


def test_a_labelled_code_that_is_a_rating_elsewhere(tmp_path):
    labels = {"Q1": {5: "Keine Angabe"}, "Q3": {3: "No opinion"}}
    pyreadstat.write_sav(answers(), path := tmp_path / "a.sav", variable_value_labels=labels)
    assert outcome(path)[1].endswith("na_values={'Q1': [5]}.")
    line = ["fit", str(INPUTS / "answers_model.txt"), str(path), "--na-values", '{"Q1": [5]}']
    assert main(line) == 0


@pytest.mark.parametrize("codes", ["6,7", "6 7", "6;7", "6-7", "[6, 7]"])
def test_several_codes_in_one_text(capsys, codes):
    path = INPUTS / "codes_6_and_7.csv"
    line = ["fit", str(INPUTS / "answers_model.txt"), str(path), "--json"]
    assert main([*line, "--na-values", codes]) == 1
    assert re.search(
        f"{re.escape(repr(codes))}.*--na-values 6 --na-values 7", capsys.readouterr().err
    )
    assert main([*line, "--na-values", "6", "--na-values", "7"]) == 0
    assert json.loads(capsys.readouterr().out)["rows"] == 54
    with pytest.raises(pm.OptionError, match=r"na_values=\[6, 7\]"):
        pm.read_data(path, na_values=codes)
    assert outcome(path, na_values=[6, 7])[0] == (54, 0.4933)


def test_a_code_with_a_decimal_comma(tmp_path):
    table = answers().assign(Q1=answers().Q1 / 2).astype(float)
    table.iloc[0, 0] = 9.5
    path = saved(table, tmp_path, sep=";", decimal=",")
    assert outcome(path, na_values="9,5")[0] == outcome(table[1:])[0]


@pytest.mark.parametrize(
    ("message", "spelt"),
    [
        ("Pass decimal=',' or decimal='.' to read_data.", "Pass --decimal ',' or --decimal '.'."),
        ("Choose with read_data(path, sheet='wave 1').", "Choose with --sheet 'wave 1'."),
        (
            "Don't use modes={'A': 'pca'} or consistent=True.",
            "Don't use --modes A=pca or --consistent.",
        ),
        (
            "Try na_values=['--', -9] or encoding=.",
            "Try --na-values=-- --na-values -9 or --encoding.",
        ),
        (
            "No column 'sheet=1'; cov= neither.\n  modes=~ a",
            "No column 'sheet=1'; cov= neither.\n  modes=~ a",
        ),
    ],
)
def test_messages_name_flags(message, spelt):
    options = ["decimal", "sheet", "modes", "consistent", "na_values", "encoding"]
    assert with_flags(message, options) == spelt


@pytest.mark.parametrize("how", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "decimal": ","}])
def test_a_long_file_whose_first_rows_mislead(tmp_path, monkeypatch, how):
    monkeypatch.setattr(delimited, "_LONG_FILE", 1000)
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.integers(1, 8, (9000, 4)), columns=[*"abcd"]).astype(object)
    table.loc[5000:, "a"], table.loc[8000, "b"], table.loc[8990, "c"] = 2.5, np.nan, "x; y,\nz"
    path = saved(table.infer_objects(), tmp_path, **how)
    read = pm.read_data(path)
    close(read[[*"abd"]], table[[*"abd"]].astype(float), 0)
    assert read.loc[8989:8990, "c"].tolist() == table.loc[8989:8990, "c"].tolist()
    path.write_text(path.read_text() + how.get("sep", ",").join("12345") + "\n")
    with pytest.raises(pm.DataError, match=r"Line 9003 .* 5 fields"):
        pm.read_data(path)


def test_a_sheet_that_cannot_be_read_is_named(tmp_path):
    if version("python-calamine").startswith("0.3."):
        pytest.skip("this version has no limit on a sheet's cells")
    found, said = outcome(INPUTS / "unused_sheet.xlsx")
    assert found == RIGHT and "The sheet 'Notes'" in said
    with pytest.raises(pm.DataError, match="stray cell"):
        pm.read_data(INPUTS / "unused_sheet.xlsx", sheet="Notes")


def test_the_model_picks_the_member_of_an_archive(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "export.zip", "w") as archive:
        archive.writestr("main.dat", answers().to_csv(sep="\t"))
        archive.writestr("codebook.csv", "name,question\nQ1,How?\nQ2,Why?\n")
    assert outcome(path) == (RIGHT, "")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("pilot.csv", answers().head(30).to_csv())
    with pytest.raises(pm.DataError, match=r"name='main\.dat'"):
        pm.sempls(MODEL, path)


def test_a_folder_of_unlike_files(tmp_path):
    answers()[:20].assign(note=None).to_parquet(tmp_path / "first.parquet")
    answers()[20:].assign(note="x").to_parquet(tmp_path / "second.parquet")
    (tmp_path / "README.md").write_text("two waves")
    found, said = outcome(tmp_path)
    assert found == RIGHT and "one table: 'first.parquet' and 'second.parquet'" in said


def test_what_other_columns_may_say_of_the_decimal_mark(tmp_path):
    clean = answers()
    means = clean.assign(
        Q1=(clean.iloc[:, :3].sum(axis=1) / 3).round(3), Q2=(clean.Q2 + clean.Q3) / 2
    )
    written = means.map("{:g}".format)
    german = saved(written.replace(r"\.", ",", regex=True), tmp_path, sep=";")
    assert outcome(german) == outcome(pm.read_data(german)) == outcome(means)
    other = saved(written.assign(Q2=clean.Q2, apps=["3,1", "2", "2,4"] * 20), tmp_path, sep=";")
    with pytest.raises(pm.DataError, match="decimal="):
        pm.sempls(MODEL, other)
    with pytest.warns(pm.PathmodWarning, match=r"'Q1' .* read as thousands.*decimal='\.'"):
        pm.read_data(other)
    grouped = clean.assign(Q1=(clean.Q1 * 400).map("{:,}".format), height=2.5)
    assert outcome(saved(grouped, tmp_path)) == (RIGHT, "")


def test_first_respondents_and_titles_are_no_names(tmp_path):
    rare = answers().clip(3, 5)
    rare.iloc[0] = [1, 2, 1, 1, 2, 2]
    words = rare.map(lambda x: f"{x} - {list(AGREE)[x - 1]}")
    assert outcome(saved(words, tmp_path)) == outcome(rare)
    people = answers().assign(gender=["Male", "Female"] * 30, country=["DE", "AT", "CH"] * 20)
    people = pd.concat([pd.DataFrame({"gender": ["Diverse"], "country": "Malta"}), people])
    path = saved(people.set_axis([f"P{x}" for x in range(61)]), tmp_path, index=True)
    for title in ("", "Survey,Wave 1,March 2024\n"):
        path.write_text(title + path.read_text())
        assert list(table := pm.read_data(path)) == list(people) and table.index[0] == "P0"


@pytest.mark.parametrize("second", ["Antwort," * 5 + "Antwort", "\nHow?,Why?,When?,Who?,What?,So?"])
def test_further_rows_of_the_header(tmp_path, second):
    names, body = answers().to_csv(index=False).split("\n", 1)
    (path := tmp_path / "a.csv").write_text(f"{names}\n{second}\n{body}")
    assert outcome(path)[0] == RIGHT


def test_names_that_stand_again_in_the_middle(tmp_path):
    text = answers()[:30].to_csv(index=False) + answers()[30:].to_csv(index=False)
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(pm.DataError, match=re.escape(f"na_values={list(answers())}")):
        pm.sempls(MODEL, path)
    assert outcome(path, na_values=list(answers()))[0] == RIGHT


def test_stata_labels_that_repeat(tmp_path):
    table, labels = answers(), {1: "low", 2: "..", 3: "..", 5: "high", 6: "Don't know"}
    table.iloc[:3, 1] = 6
    table.to_stata(path := tmp_path / "a.dta", value_labels={"Q2": labels})
    assert "in 'Q2'" in outcome(path)[1] and outcome(path, na_values={"q2 ": 6})[0][0] == 57
