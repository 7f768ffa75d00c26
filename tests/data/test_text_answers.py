"""Answers that arrive as words."""

import ast
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.cli import main
from tests.data.survey import AGREE, INPUTS, MODEL, RIGHT, answers, outcome, saved, worded
from tests.support import close, warned

COUNTS = {"Never": 1, "1": 2, "2": 3, "3": 4, "4 or more": 5}
GERMAN = ["stimme gar nicht zu", "stimme nicht zu", "teils, teils", "stimme zu", "stimme voll zu"]


@pytest.mark.parametrize(
    ("file", "labels"),
    [
        *((f"labels_counts.{suffix}", COUNTS) for suffix in ("csv", "xlsx")),
        ("labels_counts.csv", {"never": 1, 1: 2, 2.0: 3, "3.0": 4, "4  or more": 5}),
        *((f"{x}.csv", AGREE) for x in ("hash_labels", "label_in_comment", "label_spaces")),
        *((f"numbered_{x}.csv", AGREE) for x in ("ends", "labels")),
        *((f"{x}.xlsx", AGREE) for x in ("question_row_labels", "labels_and_summary_sheet")),
    ],
)
def test_labels_give_the_clean_answers(file, labels):
    table, said = warned(lambda: pm.read_data(INPUTS / file, labels=labels))
    close(table[list(answers())], answers(), 0)
    assert bool(said) == (file.endswith("xlsx") and labels is AGREE)
    assert "comment" not in table or table["comment"][0] == "Agree"


def test_a_column_of_the_scale_that_has_no_word(tmp_path):
    table = worded(COUNTS).assign(S3=answers().S3.clip(2, 4) - 1, sex=[1, 2] * 30, id=range(60))
    read, said = warned(lambda: pm.read_data(saved(table, tmp_path), labels=COUNTS))
    close(read[["S3", "sex", "id"]], table[["S3", "sex", "id"]] + [1, 0, 0], 0)
    assert re.search("'S3'.*recoded too.*'sex'.*kept", said)
    by_column = pm.read_data(tmp_path / "data.csv", labels=dict.fromkeys(answers(), COUNTS))
    close(by_column, read, 0)


def test_two_scales_that_share_a_word(tmp_path):
    other = {"Neutral": 1, "Fair": 2, "Good": 3, "Great": 4, "Superb": 5}
    path = saved(worded(AGREE).assign(S3=worded(other).S3), tmp_path)
    close(pm.read_data(path, labels=AGREE | {"s3": other}), answers(), 0)
    with pytest.raises(pm.OptionError, match=r"no column 'S33'. Did you mean 'S3'"):
        pm.read_data(path, labels={"S33": other})
    with pytest.raises(pm.DataError, match="'S3' also holds 'Good'"):
        pm.read_data(path, labels={"S3": AGREE})
    with pytest.raises(pm.OptionError, match="or each column to such a dict"):
        pm.read_data(path, labels={"S3": ["Fair"]})


@pytest.mark.parametrize(
    "form",
    [
        "{} - {}",
        "{}={}",
        "{}. {}",
        "{}) {}",
        "{}: {}",
        "({}) {}",
        "{} ({})",
        "{1} ({0})",
        "{} – {}",
    ],
)
@pytest.mark.parametrize("ends_only", [False, True])
def test_labels_that_carry_their_number(form, ends_only):
    cells = [x if ends_only and 1 < x < 5 else form.format(x, text) for text, x in AGREE.items()]
    assert outcome(worded(cells)) == (RIGHT, "")
    fit = pm.sempls(MODEL, worded(cells))
    close(fit.predict(worded(cells).tail(3)), fit.predict(answers().tail(3)))


@pytest.mark.parametrize("file", ["numbered_ends.csv", "numbered_labels.csv"])
def test_files_with_numbered_labels(file):
    assert outcome(INPUTS / file) == (RIGHT, "")


def test_a_numbered_label_that_is_no_answer():
    table, gaps = worded(["No (1)", 2, 3, 4, "Yes (5)"]), answers().astype(float)
    table.iloc[:3, 0], gaps.iloc[:3, 0] = "Not Applicable (8)", np.nan
    found, said = outcome(table)
    assert found == outcome(gaps)[0] and "'Not Applicable (8)' counts as missing" in said
    table.iloc[:3, 0] = "Nem tudom (6)"
    assert "pass na_values=['Nem tudom (6)']" in outcome(table)[1]
    assert (
        outcome(table, na_values=["Nem tudom (6)"]) == outcome(gaps) == outcome(table, na_values=6)
    )
    assert outcome(worded([1, 2, "3 - No opinion", 4, 5])) == (RIGHT, "")


def test_an_ordered_category_that_is_no_answer():
    levels = [*AGREE, "Don't know"]
    table = worded(AGREE).astype(pd.CategoricalDtype(levels, ordered=True))
    assert outcome(table) == (RIGHT, "")
    table.iloc[0, 0] = "Don't know"
    assert 'pass na_values=["Don\'t know"]' in outcome(table)[1]
    assert outcome(table, na_values=["Don't know"])[0][0] == 59


@pytest.mark.parametrize(
    "cells", [[1, 2, 3, "1-2 times", 5], ["1 - Low", "1 - High", 3, 4, 5], [1, 2, 3, 4, "5 years"]]
)
def test_other_numbers_in_text_are_not_guessed(cells):
    with pytest.raises(pm.DataError, match="holds text"):
        pm.sempls(MODEL, worded(cells))


SCALES = [
    list(AGREE),
    GERMAN,
    list(COUNTS),
    ["Never", "Rarely", "Sometimes", "Often", "Always"],
    ["Very poor", "Poor", "Fair", "Good", "Excellent"],
    ["Very dissatisfied", "Dissatisfied", "Neither", "Satisfied", "Very satisfied"],
    ["まったく", "あまり", "どちらとも", "やや", "とても"],
    ["Pas du tout", 2, 3, 4, "Tout à fait"],
    ["Not at all1", 2, 3, 4, "Very much5"],
    ["Not important", "Slightly important", "Moderately important", "Important", "Very important"],
    ["Strongly disagree", 2, "Neutral", 4, "Strongly agree"],
    ["Strongly disagree", "Disagree", "No opinion", "Agree", "Strongly agree"],
    ["Strongly declined", "Declined", "The same", "Increased", "Strongly increased"],
    ["Very ineffective", "Ineffective", "Neutral", "Effective", "Very effective"],
    [f"{label}-{number}" for label, number in AGREE.items()],
]


@pytest.mark.parametrize("scale", SCALES)
def test_the_error_prints_labels_to_copy(tmp_path, scale):
    path = saved(worded(scale), tmp_path)
    with pytest.raises(pm.DataError, match="check their order") as caught:
        pm.sempls(MODEL, path)
    assert all(repr(x) in str(caught.value) for x in scale if isinstance(x, str) and len(x) > 1)
    labels = ast.literal_eval(re.search(r"labels=(\{.*\})\)", str(caught.value))[1])
    table = pm.read_data(path, labels=labels)
    assert outcome(table) == (RIGHT, "") and table.corrwith(answers()).min() > 0.999
    assert outcome(worded(scale).astype(object).replace(labels)) == (RIGHT, "")


def test_the_command_line_advises_flags_that_work(tmp_path, capsys):
    table = worded(GERMAN).assign(S3=worded(SCALES[3]).S3, comment="stimme zu")
    table.iloc[0, 0], table.iloc[1, 1] = "Weiß nicht", "STIMME  ZU"
    line = ["fit", str(INPUTS / "answers_model.txt"), str(saved(table, tmp_path))]
    assert main(line) == 1
    advice = re.search(r"order: (.*)\. In a table", capsys.readouterr().err)[1]
    assert "--na-values 'Weiß nicht'" in advice and main(line + shlex.split(advice)) == 0
    assert "59 rows of 60" in capsys.readouterr().out
    by_column = repr(dict.fromkeys(answers(), AGREE))
    line[2] = str(INPUTS / "hash_labels.csv")
    for given in ([by_column], [f"{label} = {x}" for label, x in AGREE.items()]):
        assert main(line + [word for x in given for word in ("--labels", x)]) == 0
        assert "0.490" in capsys.readouterr().out
    assert main([*line, "--labels", "Agree"]) == 1 and "LABEL=NUMBER" in capsys.readouterr().err


def proposal(data, **options):
    with pytest.raises(pm.DataError, match="labels=") as caught:
        pm.sempls(MODEL, data, **options)
    return ast.literal_eval(re.search(r"labels=(\{.*\})[,)]", str(caught.value))[1])


def test_the_proposal_is_not_misled_by_totals_codes_padding_or_signs(tmp_path):
    counted = pd.concat([worded(AGREE), worded(AGREE).agg(["count"])])
    coded = worded(AGREE).astype(object).mask(answers() == 1, -99)
    assert proposal(counted) == AGREE and list(proposal(coded, na_values=-99)) == list(AGREE)[1:]
    padded = worded([f"{x} " for x in AGREE])
    assert outcome(padded.astype(object).replace(proposal(padded)))[0] == RIGHT
    path = saved(worded(["--", "-", 0, "+", "++"]), tmp_path)
    close(pm.read_data(path, labels=proposal(path)), answers(), 0)


@pytest.mark.parametrize(
    "cell",
    ["6 - Not sure", "6 - Kann ich nicht beurteilen", "0 - Not used", "8 - Jiné", "6 - DK/unsure"],
)
def test_a_doubtful_point_is_named_and_can_be_declared_in_any_way(tmp_path, cell):
    table, gaps = worded([f"{x} - {label}" for label, x in AGREE.items()]), answers().astype(float)
    table.iloc[:4, 1], gaps.iloc[:4, 1] = cell, np.nan
    assert f"na_values={[cell]}" in outcome(table)[1]
    for code in (cell, int(cell[0]), cell[4:].upper()):
        assert outcome(table, na_values=code) == outcome(gaps)
        assert outcome(pm.read_data(saved(table, tmp_path), na_values=code)) == outcome(gaps)
    labels = AGREE | {cell[4:]: 9}
    close(pm.read_data(tmp_path / "data.csv", labels=labels, na_values=9), gaps)


@pytest.mark.parametrize(
    "low", ["Does not apply at all", "Completely unknown", "Don't know it at all", "Declined"]
)
def test_the_low_end_of_a_scale_is_an_answer(low):
    assert outcome(worded([f"1 - {low}", 2, 3, 4, "5 - Very much"])) == (RIGHT, "")
