"""R scripts for seminr, and the other things that people bring from other programs."""

import json
import zipfile

import pytest

import pathmod as pm
from pathmod.cli import main
from tests.support import BASE, close, same_fit, warned

MM = """mm <- constructs(
  composite("Image", multi_items("IMAG", 1:5)),
  composite("Sat", multi_items("CUSA", 1:3)),
  composite("Loy", multi_items("CUSL", 1:3)))
"""
SM = """sm <- relationships(
  paths(from = "Image", to = c("Sat", "Loy")),
  paths(from = "Sat", to = "Loy"))
"""
SCRIPT = MM + SM
NOISE = r"""
library(seminr) # constructs("no")
data <- read.csv("C:\\it's (here).csv", sep = ";")[-1, c(1:3, 5)]; x$y@z <- r"(a"b)"
f <- function(items, ..., k = ) { sm <- 3; if (k > 1e-3) items else -0x1F }
g <- \(x) x^2 %in% 1:3 |>
  print()
for (i in seq_along(x)) { x[[i]] <- ~ a | b }
`my name` = 5L -> other
switch(a, "b" = , c = NULL)
"""


@pytest.mark.parametrize(
    "script",
    [
        SCRIPT,
        SM + MM,
        SCRIPT.replace("\n", "\r\n"),
        "\ufeff" + SCRIPT.replace('"', "'").replace("<-", "="),
        NOISE + MM + NOISE + SM + NOISE,
        SCRIPT.replace("composite", "seminr::composite").replace("1:3", "c(1L, 2:3)"),
        SCRIPT.replace('multi_items("CUSA", 1:3)', 'paste0("CUSA", 3:1)'),
        SCRIPT.replace(
            '"CUSA", 1:3', 'item_numbers = 1:3, "S", prefix = "CU", suffix = "", mid = "A"'
        ),
        SCRIPT.replace('from = "Sat", to = "Loy"', 't = "Loy", "Sat"'),
        'n <- 5; x <- "no"; x <- multi_items("IMAG", 1:n)\n'
        + SCRIPT.replace('multi_items("IMAG", 1:5)', "x, weights = correlation_weights"),
        MM.replace("1:5", "1:4") + SCRIPT,
        MM.replace("mm <- ", "").rstrip() + " -> mm\n" + SM + "estimate_pls(d, mm, sm)",
        SCRIPT.replace("constructs(", 'constructs(reflective("Unused", c("u", "v")),'),
        f"m <- estimate_pls(d, {MM[6:]}, structural_model = {SM[6:]}, missing_value = NA)",
        SCRIPT + "both <- specify_model(mm, sm); summary(estimate_pls(d, model = both))",
        f"# It's a title\n```{{r one}}\n{MM}```\nDon't (stop.\n```{{r}}\n{SM}```\n",
    ],
)
def test_ways_to_write_one_model(script):
    assert pm.from_seminr(script) == (pm.parse(BASE), {"like": "seminr"})


PRODUCT = SM.replace('from = "Sat"', 'from = c("Sat", "Image*Sat")')


def adding(call, paths=SM):
    return MM.replace("constructs(", f"constructs({call},") + paths


@pytest.mark.parametrize(
    ("script", "model", "options"),
    [
        (SCRIPT.replace("1:5)", "1:5), mode_B"), BASE.replace("Image =~", "Image <~"), {}),
        (SCRIPT.replace("1:5)", "1:5), unit_weights"), BASE, {"modes": {"Image": "unit"}}),
        (
            SCRIPT.replace('composite("Image', 'reflective("Image'),
            BASE.replace("Sat =~", "Sat <~").replace("Loy =~", "Loy <~"),
            {"consistent": True, "modes": {"Sat": "A", "Loy": "A"}},
        ),
        (
            adding('interaction_term("Image", "Sat")', PRODUCT),
            BASE + "Loy ~ Image:Sat",
            {"interaction": "product_indicator"},
        ),
        (
            adding('quadratic_term(iv = "Sat")', PRODUCT.replace("Image*", "Sat*")),
            BASE + "Loy ~ Sat:Sat",
            {"interaction": "two_stage"},
        ),
        (
            adding(
                'higher_composite("H", c("Image", "Sat"), two_stage, regression_weights)',
                'relationships(paths("H", "Loy"))',
            ),
            BASE.partition("Sat ~")[0] + "H <~ Image + Sat; Loy ~ H",
            {},
        ),
        (
            SCRIPT + "estimate_pls(d[-1, ], mm, sm, missing_value = -99, missing = stats::na.omit, "
            "inner_weights = path_factorial, maxIt = 2 * 300)",
            BASE,
            {"na_values": -99, "missing": "listwise", "wscheme": "factorial"},
        ),
    ],
)
def test_what_the_calls_become(script, model, options, mobi):
    found, given = pm.from_seminr(script)
    assert (found, given) == (pm.parse(model), {"like": "seminr"} | options)
    fit = warned(lambda: pm.sempls(found, mobi, **given))[0]
    same_fit(fit, warned(lambda: pm.sempls(model, mobi, like="seminr", **options))[0])


@pytest.mark.parametrize(
    ("script", "line", "words"),
    [
        (SCRIPT.replace("1:5", "1:n"), 2, "does not define 'n'"),
        (SCRIPT.replace("1:5", "seq(5)"), 2, r"seq\(\) cannot be read"),
        (SCRIPT.replace("1:5", "1:5 + 1"), 2, "without running R"),
        (SCRIPT.replace("1:5", "1:1e9"), 2, "limit is 10,000"),
        (SCRIPT.replace("1:5)),", "1:5))"), 3, "comma is missing"),
        (SCRIPT.replace("1:5)", "1:5), weights = mode_plsc"), 2, "mode_A, "),
        (SCRIPT.replace("1:5)", "1:5), wieghts = mode_B"), 2, "Did you mean 'weights'"),
        (SCRIPT.replace('from = "Sat", ', ""), 7, "needs the argument 'from'"),
        (SCRIPT.replace('from = "Sat"', 'from = "Satt"'), 7, "Did you mean 'Sat'"),
        (SCRIPT.replace('"Image",', "“Image”,", 1), 2, "straight quotation"),
        (SCRIPT.replace("1:3)))", "1:3))"), 1, "never closed"),
        (SCRIPT + ")", 8, "no partner"),
        (SCRIPT + 'x <- "', 8, "never closed"),
        (SCRIPT + "x <- " + "(" * 60, 8, "limit of 50"),
        (SCRIPT + "mm <- as.reflective(mm)", 8, "nothing is run"),
        (SCRIPT + 'sm[1, 2] <- "Loy"', 8, "makes of 'sm'"),
        (SCRIPT + "if (a) sm <- other", 8, "makes of 'sm'"),
        (SCRIPT + "for (i in 1:2) {\n sm <- rbind(sm, x) }", 9, "makes of 'sm'"),
        ('x <- c("a", "b"); x[2] <- "c"\n' + SCRIPT.replace("1:5", "x"), 1, "makes of 'x'"),
        (MM + f"f <- function() {{ {SM} }}", 5, "outside loops"),
        (MM + PRODUCT, 7, "needs an interaction_term"),
        (adding('composite("Sat", "x")'), 3, "defined twice"),
        (SCRIPT.replace('multi_items("CUSL", 1:3)', 'c("Sat", "x")'), 4, "also a construct"),
        (
            adding('interaction_term("Image", "Sat")', 'relationships(paths("Image*Sat", "Loy"))'),
            5,
            "main effect of 'Image'",
        ),
        (
            adding(
                'interaction_term("Image", "Sat"),\nquadratic_term("Sat")',
                PRODUCT.replace('"Sat", "I', '"Sat", "Sat*Sat", "I'),
            ),
            2,
            "one method",
        ),
    ],
)
def test_errors_name_the_line(script, line, words):
    with pytest.raises(pm.ModelError, match=words) as caught:
        pm.from_seminr(script)
    assert caught.value.line == line


def test_several_models_are_never_guessed_among():
    two = SCRIPT + 'short <- relationships(paths("Sat", "Loy"))\n'
    with pytest.raises(pm.ModelError, match=r"'sm' and 'short'.*add the estimate_pls"):
        pm.from_seminr(two)
    two += "b <- estimate_pls(d, mm, short)\n"
    assert pm.from_seminr(two)[0].paths == (("Sat", "Loy"),)
    two += "a <- estimate_pls(d, mm, sm)"
    with pytest.raises(pm.ModelError, match=r"'b' and 'a'\. Choose one with name="):
        pm.from_seminr(two)
    assert pm.from_seminr(two, name="a")[0] == pm.parse(BASE)
    with pytest.raises(pm.OptionError, match="It has 'b' and 'a'"):
        pm.from_seminr(two, name="c")
    with pytest.raises(pm.ModelError, match=r"no relationships\(\)"):
        pm.from_seminr(MM)


def test_a_script_is_not_taken_for_model_text_or_its_name_for_a_script(mobi):
    with pytest.raises(pm.ModelError, match="from_seminr"):
        pm.sempls(SCRIPT, mobi)
    with pytest.raises(pm.ModelError, match="Path"):
        pm.from_seminr("analysis.R")


def test_the_command_line_takes_a_script_and_its_flags_win(tmp_path, mobi, capsys):
    script, data = tmp_path / "model.R", tmp_path / "data.csv"
    script.write_text(SCRIPT + 'estimate_pls(d, mm, sm, missing_value = "-99")', encoding="utf-16")
    table = mobi.assign(IMAG1=mobi["IMAG1"].mask(mobi.index < 9, -99))
    table.to_csv(data, index=False)
    flags = "--json --wscheme factorial --conventions quantiles=order --conventions as_composites "
    flags += "--bootstrap 99 --seed 123 --interval bc --alternative less"
    assert main(["fit", str(script), str(data), *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    fit = pm.sempls(BASE, table, like="seminr", wscheme="factorial", na_values=-99)
    expected = fit.bootsempls(99, seed=123).summary("bc", alternative="less", quantiles="order")
    row = found["bootstrap"]["coefficients"]["beta_1_2"]
    assert (found["like"], found["conventions"]["as_composites"], row["Lower"]) == (
        "seminr",
        True,
        None,
    )
    close(row["Upper"], expected.table["Upper"]["beta_1_2"])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("project.cmq", b'<?xml version="1.0"?><project a="b"/>', "ADANCO"),
        ("project.xml", b'<?xml version="1.0"?><project a="b"/>', "ADANCO"),
        ("three.splsm", bytes(range(256)), "SmartPLS 3"),
        ("three.splsm", b"H4sIAAAA/w==", "SmartPLS 3"),
        ("project.zip", None, "SmartPLS project"),
    ],
)
def test_a_project_file_is_named(tmp_path, name, content, words):
    if content is None:
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("study/model.splsm", b"\0")
    else:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(pm.ModelError, match=f"{words}.*Write the model as text"):
        pm.read_model(tmp_path / name)
    if not name.endswith("xml"):
        with pytest.raises(pm.DataError, match="not a table"):
            pm.read_data(tmp_path / name)


# What R 4's make.names gives.
R_NAMES = {"Q4 Trust_1": "Q4.Trust_1", "1st": "X1st", "a-b  (c)": "a.b...c.", "été ?": "été.."}


@pytest.mark.parametrize("from_file", [False, True])
def test_columns_are_found_by_rs_spelling(mobi, tmp_path, from_file):
    data = mobi[["IMAG1", "IMAG2", "IMAG3", "CUSL1"]].set_axis(list(R_NAMES), axis=1)
    data.to_csv(tmp_path / "data.csv", index=False)
    model = "A =~ {} + {} + {}; {} ~ A".format(*R_NAMES.values())
    given = tmp_path / "data.csv" if from_file else data
    fit, said = warned(lambda: pm.sempls(model, given, na_values={"X1st": 1}, missing="mean"))
    expected = pm.sempls(model, data.rename(columns=R_NAMES), na_values={"X1st": 1}, missing="mean")
    same_fit(fit, expected)
    assert "R's spelling" in said and "'Q4 Trust_1' as 'Q4.Trust_1'" in said


def test_rs_spelling_is_no_licence_to_guess(mobi):
    data = mobi.rename(columns={"IMAG1": "a b", "IMAG2": "a-b"})
    with pytest.raises(pm.DataError, match="could mean 'a b' and 'a-b'"):
        pm.sempls("CUSL1 ~ a.b", data)
    for model, table in (("CUSL1 ~ `a+b`", data), ("X2 ~ X1", mobi.set_axis(range(24), axis=1))):
        with pytest.raises(pm.ModelError, match="nor a column"):
            pm.sempls(model, table)


def test_a_repeated_block_of_plspm_gets_advice_that_works(mobi):
    blocks = {"A": ["IMAG1", "IMAG2"], "B": ["PERV1", "PERV2"]}
    blocks |= {"H": blocks["A"] + blocks["B"], "Y": ["CUSL1", "CUSL3"]}
    paths = [[0, 0, 0, 0], [0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0]]
    with pytest.raises(pm.ModelError, match=r"'H <~ A \+ B'.*repeated_indicators.*\{'H': 'A'\}"):
        pm.from_plspm(paths, blocks)
    model = "A =~ IMAG1 + IMAG2; B =~ PERV1 + PERV2; Y =~ CUSL1 + CUSL3; Y ~ H;"
    fit = pm.sempls(
        model + "H <~ A + B", mobi, higher_order="repeated_indicators", modes={"H": "A"}
    )
    copies = mobi.join(mobi[blocks["H"]].add_prefix("h"))
    copied = pm.sempls(model + "H =~ hIMAG1 + hIMAG2 + hPERV1 + hPERV2; H ~ A + B", copies)
    close(
        fit.pathCoeff().loc[list(blocks), list(blocks)],
        copied.pathCoeff().loc[list(blocks), list(blocks)],
        1e-7,
    )
