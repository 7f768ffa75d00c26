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
        f"It's text\n```{{r}}\n{SCRIPT}```".replace("\n", "\r"),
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
        SCRIPT.replace("constructs(", 'constructs(composite("Unused", c("u", "v")),'),
        f"{MM}({SM}); d %>% na.omit() %>%\n estimate_pls(mm, sm)",
        SCRIPT + "d |> estimate_pls(data = _, mm, sm); d %>% estimate_pls(., mm, sm)",
        SCRIPT + "fit <- estimate_pls(d, mm, sm); lapply(ds, function(x) estimate_pls(x, mm, sm))",
        SCRIPT + "d$sm <- 1; f(sm = 2); g <- \\(sm) { mm <- 1 }",
        f"m <- specify_model({MM[6:]}, {SM[6:]}, item_associations = NULL)",
        SCRIPT.replace("Image", r"\x49\155\u{61}\U67\u0065"),
        "> " + MM.replace("\n ", "\n+ ") + "It's 5% done\n> " + SM.replace("\n ", "\n+ "),
        f"```r\n{MM}```\n```{{R}}\n{SM}",
        f"```\n{SCRIPT}```\n```{{r, eval=FALSE}}\nsm <- 1\n```\n<!--\n```{{r}}\nsm <- 1\n```\n-->",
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
        *(
            (SCRIPT + change, 8 + change.count("\n"), "makes of 'sm'")
            for change in (
                "if (FALSE)\n sm <- x",
                "if (a) y <- 1 else\n sm <- x",
                "for (sm in all) print(1)",
                "print(sm <- x)",
                "sm %<>% head(2)",
                'assign("sm", x)',
                "names(sm)[1] <- 'a'",
                "if (a) { b <- sapply(d, function(x) x); sm = x }",
                "tryCatch({ x -> sm }, error = function(e) NULL)",
                "f <- function() { sm <<- x }",
                "lapply(all, function(sm) estimate_pls(d, mm, sm))",
            )
        ),
        (SCRIPT + "do.call(estimate_pls, arguments)", 8, "where it is called"),
        (SCRIPT.replace('"CUSA"', '"CUSA'), 3, "never closed"),
        (
            SCRIPT.replace('multi_items("CUSA", 1:3)', 'paste0("C", 1, collapse = "")'),
            3,
            "Write out",
        ),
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
    with pytest.raises(
        pm.ModelError, match=r"'sm' in line 5 and 'short' in line 8.*add the estimate_pls"
    ):
        pm.from_seminr(two)
    two += "b <- estimate_pls(d, mm, short)\n"
    assert pm.from_seminr(two)[0].paths == (("Sat", "Loy"),)
    two += "a <- estimate_pls(d, mm, sm)"
    with pytest.raises(
        pm.ModelError, match=r"'b' in line 9 and 'a' in line 10\. Choose one with name="
    ):
        pm.from_seminr(two)
    assert pm.from_seminr(two, name="a")[0] == pm.parse(BASE)
    with pytest.raises(pm.OptionError, match="It has 'b' in line 9"):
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


@pytest.mark.parametrize(
    "around", ["if (a) {{ fit <- {} }}", "tryCatch({}, error = function(e) NULL)", "f(\\(d) {})"]
)
def test_an_estimate_keeps_its_options_wherever_it_stands(around):
    script = SCRIPT + around.format('estimate_pls(d, mm, sm, missing_value = "0")')
    assert pm.from_seminr(script)[1]["na_values"] == 0
    both = script + "\npilot <- estimate_pls(d, mm, sm)"
    with pytest.raises(pm.ModelError, match="line 8 and 'pilot' in line 9"):
        pm.from_seminr(both)
    assert pm.from_seminr(both, name="line 8")[1]["na_values"] == 0


def test_a_rerun_is_not_taken_for_the_first_fit():
    script = SCRIPT + "fit <- estimate_pls(d, mm, sm)\nfit <- rerun(fit, structural_model = other)"
    with pytest.raises(pm.ModelError, match=r"Line 9: rerun\(\) cannot be read"):
        pm.from_seminr(script, name="fit")


@pytest.mark.parametrize(
    ("script", "words", "consistent"),
    [
        (adding('reflective("U", c("u", "v"))'), "makes seminr correct", True),
        (adding('composite("U", "u")') + "estimate_pls(d, mm, sm, missing=na.omit)", "gaps", None),
        (SCRIPT + "estimate_cbsem(d, mm, sm)", "alone to cbsem", None),
    ],
)
def test_what_else_counts_in_seminr_is_warned_of(script, words, consistent):
    (model, options), said = warned(lambda: pm.from_seminr(script))
    assert words in said and options.get("consistent") == consistent and "U" not in model.latent


def test_flags_add_to_a_scripts_modes_and_choose_its_fit(tmp_path, mobi, capsys):
    script, data = tmp_path / "model.txt", tmp_path / "data.csv"
    mixed = SCRIPT.replace('composite("Image', 'reflective("Image')
    script.write_text(mixed + "a <- estimate_pls(d, mm, sm)\nb <- estimate_pls(d, mm, other)")
    mobi.to_csv(data, index=False)
    assert main(["fit", str(script), str(data)]) == 1 and "--script-fit" in capsys.readouterr().err
    assert main(["fit", str(script), str(data), "--script-fit", "a", "--modes", "Sat=B"]) == 0
    assert "Composites in Mode A: Loy." in " ".join(capsys.readouterr().out.split())


def test_a_row_of_answers_is_no_header_in_rs_spelling(tmp_path, mobi):
    table = mobi.iloc[:, :4].set_axis(["X1", "X2", "X3", "X_4"], axis=1)
    table.iloc[20] = [2, 1, 3, 4]
    table.to_csv(tmp_path / "data.csv", index=False)
    with pytest.raises(pm.ModelError, match="no column 'X4'"):
        pm.sempls("A =~ X1 + X2; B =~ X3 + X4; B ~ A", tmp_path / "data.csv")


def test_rs_spelling_in_other_arguments(tmp_path, mobi):
    data = mobi.rename(columns={"IMAG1": "Q1.1", "IMAG2": "Q1-1", "IMAG3": "my w"})
    assert pm.sempls("CUSL1 ~ Q1.1", data, na_values={"Q1-1": [5]}).N == 250
    assert "R's spelling" in warned(lambda: pm.sempls("CUSL1 ~ Q1.1", data, weights="My.W"))[1]
    matrix = data[["my w", "CUSL1"]].corr().rename(columns={"my w": "my.w"})
    close(pm.sempls("CUSL1 ~ my.w", cov=matrix, n=250).pathCoeff().sum().sum(), matrix.iloc[0, 1])
    (tmp_path / "text.csv").write_text("Q 1,b\nno,1\nyes,2\nno,3\n")
    read = pm.read_data(tmp_path / "text.csv", labels={"Q.1": {"no": 0, "yes": 1}})
    assert read["Q 1"].tolist() == [0, 1, 0]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_fit_is_chosen_by_its_line_with_any_line_ends(end):
    lines = [
        'mm <- constructs(composite("A", c("a1", "a2")), composite("B", c("b1", "b2")))',
        'estimate_pls(d, mm, relationships(paths(from = "A", to = "B")))',
        'estimate_pls(d, mm, relationships(paths(from = "B", to = "A")))',
    ]
    with pytest.raises(pm.ModelError, match="line 2 and line 3"):
        pm.from_seminr(end.join(lines))
    assert pm.from_seminr(end.join(lines), name="line 3")[0].paths == (("B", "A"),)
