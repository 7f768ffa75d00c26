import json
import subprocess
import sys

import docx
import pytest

import pathmod as pm
from pathmod.cli import main
from tests.support import BASE, BASE_PATHS, blocks, close, quietly, simulated

EXTRAS = ["matplotlib", "pygraphviz", "pyarrow", "pyreadstat", "python_calamine", "rdata", "dask"]
EXTRAS += ["docx"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, mobi):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.txt").write_text(BASE)
    (tmp_path / "typo.txt").write_text(BASE.replace("IMAG3", "IMGA3"))
    mobi.to_csv("data.csv", sep=";", index=False)
    mobi.to_excel("data.xlsx", index=False)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_demo_needs_no_extra(tmp_path):
    code = f"import runpy, sys; sys.modules.update(dict.fromkeys({EXTRAS})); "
    code += "runpy.run_module('pathmod', run_name='__main__')"
    output = subprocess.check_output(
        [sys.executable, "-X", "utf8", "-c", code, "demo"], encoding="utf-8"
    )
    assert "Converged in 6 iterations" in output and "nboot=5000" in output


def test_json(run):
    code, out, err = run("fit model.txt data.csv --wscheme path --bootstrap 50 --seed 4 --json")
    content = json.loads(out)
    assert (code, err, content["bootstrap"]["seed"]) == (0, "", 4)
    close([row["Estimate"] for row in content["coefficients"].values()][-3:], BASE_PATHS, 1e-5)
    assert content["htmt"]["Sat"]["Sat"] is None


def test_a_word_report_and_a_diagram_for_a_paper(run, tmp_path, pyplot):
    flags = "--bootstrap 30 --interval bc --report r.docx --diagram d.dot --diagram-style paper"
    assert run(f"fit model.txt data.csv {flags}")[0] == 0
    text = " ".join(x.text for x in docx.Document(str(tmp_path / "r.docx")).paragraphs)
    assert "Tests rest on 30 bootstrap resamples, with 95% bias-corrected intervals" in text
    assert "pos=" in (tmp_path / "d.dot").read_text(encoding="utf-8")
    run("fit model.txt data.csv --diagram d.dot")
    assert "pos=" not in (tmp_path / "d.dot").read_text(encoding="utf-8")


def test_files_are_written(run, tmp_path, pyplot):
    code, out, _ = run("fit model.txt data.xlsx --bootstrap 50 --report r.html --diagram d.svg")
    assert code == 0 and "percent perc" in out
    assert (
        "<svg" in (tmp_path / "d.svg").read_text() and (tmp_path / "r.html").stat().st_size > 9999
    )


def test_warnings_go_to_stderr(run):
    code, out, err = run(
        "fit model.txt data.csv --na-values -99 --na-values 1 --maxit 2 --json --bootstrap 9"
    )
    assert code == 3 and not json.loads(out)["converged"]
    assert err.startswith("pathmod: warning: Dropped") and "No convergence" in err
    assert "bootstrap was skipped" in err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("typo.txt data.csv", "Did you mean 'IMAG3'"),
        ("model.txt date.csv", "Did you mean 'data.csv'"),
        ("data.csv model.txt", "Line 1"),
        ("model.txt . ", "not an ordinary file"),
        ("model.txt data.csv --wscheme paht", "Did you mean 'path'"),
        ("model.txt data.csv --seed 1", "needs --bootstrap"),
        ("model.txt data.csv --bootstrap 0", "at least 2"),
        ("absent.txt data.csv --bootstrap 9 --level 95", "--level must be"),
        ("absent.txt data.csv --report ~no-such-user/r.md", "there is no folder"),
        ("model.txt data.csv --header 0", "at least 1"),
        ("model.txt data.csv --diagram d.gif", "suffix"),
        ("model.txt data.csv --diagram-style paper", "needs --diagram"),
        ("model.txt data.csv --report absent/r.md", "Cannot write"),
        ("model.txt data.xlsx --report data.xlsx", "would be overwritten"),
    ],
)
def test_bad_input_gives_one_message(run, line, words):
    code, out, err = run(f"fit {line}")
    assert (code, out, err.count("pathmod: error: ")) == (1, "", 1) and words in err


@pytest.mark.parametrize(
    ("line", "words"), [("--version", pm.__version__), ("fit --help", "--report")]
)
def test_help_and_version(line, words, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(line.split())
    assert words in capsys.readouterr().out


def test_modes_for_all_blocks_or_by_name(tmp_path, capsys, mobi):
    (tmp_path / "model.txt").write_text(BASE)
    mobi.to_csv(tmp_path / "data.csv", index=False)
    command = ["fit", str(tmp_path / "model.txt"), str(tmp_path / "data.csv"), "--json"]
    for flags, modes in {"unit": "unit", "Sat=pca Loy=B": {"Sat": "pca", "Loy": "B"}}.items():
        assert main([*command, *(f"--modes={x}" for x in flags.split())]) == 0
        found = json.loads(capsys.readouterr().out)["effects"]["Sat -> Loy"]["direct"]
        assert found == pytest.approx(pm.sempls(BASE, mobi, modes=modes).pathCoeff()["Loy"]["Sat"])
    assert main([*command, "--modes=A", "--modes=Sat=B"]) == 1


@pytest.mark.parametrize(
    ("lines", "flags", "options", "key"),
    [
        (
            "Y ~ A + region + A:region",
            "--categorical region=west --cluster site --consistent",
            {"categorical": {"region": "west"}, "cluster": "site", "consistent": True},
            "joint_tests",
        ),
        (
            "A ~ b1 + c1; Y ~ A",
            "--instruments A->Y=b1,c1",
            {"instruments": {"A -> Y": ["b1", "c1"]}},
            "instrument_diagnostics",
        ),
        (
            "Y ~ A + region",
            "--scaling region=nominal",
            {"scaling": {"region": "nominal"}},
            "quantifications",
        ),
        (
            "Y ~ upper(0.1)*A + b1",
            "--method mcd --coverage 0.9 --modes A=nonnegative",
            {"method": "mcd", "coverage": 0.9, "modes": {"A": "nonnegative"}},
            "outliers",
        ),
    ],
)
def test_the_options_for_robustness_have_flags(run, tmp_path, lines, flags, options, key):
    (tmp_path / "model.txt").write_text(text := blocks("AY") + lines)
    (data := simulated("moderated")).to_csv("data.csv", index=False)
    code, out, _ = run(f"fit model.txt data.csv --json --bootstrap 20 {flags}")
    content = json.loads(out)
    with quietly():
        expected = pm.sempls(text, data, **options).coef()["Estimate"]
    close([row["Estimate"] for row in content["coefficients"].values()], expected)
    assert code == 0 and content[key]


def test_a_text_predictor_is_sent_to_its_flag(run, tmp_path):
    (tmp_path / "model.txt").write_text("y1 ~ region")
    simulated("moderated").to_csv("data.csv", index=False)
    assert "--categorical region" in run("fit model.txt data.csv")[2]
    assert "region[south] -> y1" in run("fit model.txt data.csv --categorical region")[1]


def test_gme(run, tmp_path, mobi):
    flags = "--supports paths=-2,2 --supports Image->Loy=0,0.5 --error-support 6 --sensitivity"
    code, out, _ = run(f"gme model.txt data.csv {flags} --json --bootstrap 10")
    content = json.loads(out)
    fit = pm.gme(BASE, mobi, supports={"paths": (-2, 2), "Image -> Loy": (0, 0.5)}, error_support=6)
    assert (code, content["estimator"], content["error_support"]) == (0, "GME", 6)
    close([list(row.values()) for row in content["supports"].values()], fit.table)
    close([list(row.values()) for row in content["sensitivity"].values()], fit.sensitivity())
    close(content["entropy"], fit.entropy)
    assert content["bootstrap"]["coefficients"]["beta_1_3"]["p"] is None
    out = run(f"gme model.txt data.csv {flags} --report r.md")[1]
    assert "Image -> Loy 0 to 0.5" in out and "\nSensitivity\n" in out
    assert "## Sensitivity" in (tmp_path / "r.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--supports paths=1", "a name and two numbers"),
        ("--supports 0,1", "a name and two numbers"),
        ("--supports paths=0,1 --supports paths=0,2", "twice"),
        ("--error-support 3", "use --error-support 5."),
    ],
)
def test_gme_names_its_flags(run, flags, message):
    code, _, err = run(f"gme model.txt data.csv {flags}")
    assert code == 1 and message in err
