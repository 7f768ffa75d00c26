"""Sixty simulated respondents, which ``inputs/`` holds in many forms."""

from pathlib import Path

import pandas as pd

import pathmod as pm
from tests.support import warned

INPUTS = Path(__file__).parent / "inputs"
MODEL = (INPUTS / "answers_model.txt").read_text()
AGREE = {"Strongly disagree": 1, "Disagree": 2, "Neutral": 3, "Agree": 4, "Strongly agree": 5}
RIGHT = 60, 0.4896


def answers():
    return pd.read_csv(INPUTS / "answers.csv")


def worded(words):
    """The answers 1 to 5 as these five cells."""
    return answers().map(lambda answer: list(words)[answer - 1])


def outcome(data, model=MODEL, **options):
    """The rows and the path; and the warnings."""
    fit, said = warned(lambda: pm.sempls(model, data, **options))
    return (fit.N, round(fit.path_coefficients.loc["Quality", "Sat"], 4)), said


def saved(table, folder, name="data.csv", **options):
    write = table.to_excel if name.endswith("xlsx") else table.to_csv
    write(folder / name, **{"index": False} | options)
    return folder / name
