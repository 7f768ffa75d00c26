from xml.etree import ElementTree

import pandas as pd
import pytest

import pathmod as pm
from tests.display.texts import CONSOLE, HOSTILE, lines
from tests.support import BASE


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


def test_names_stay_text_in_html(hostile):
    for result in (hostile, hostile.summary(), hostile.plsLoadings()):
        tree = ElementTree.fromstring(f"<div>{result._repr_html_().replace('<br>', '')}</div>")
        assert tree.find(".//b") is None and HOSTILE[0] in "".join(tree.itertext())
