"""``help()`` tells each function's arguments and result, with sources and an example that runs."""

import doctest
import inspect
import re

import pytest

import pathmod as pm
from tests.combinations.analyses import ANALYSES, INDICES

FUNCTIONS = {name: x for name in pm.__all__ if inspect.isfunction(x := getattr(pm, name))}
METHODS = {
    f"{kind.__name__}.{name}": getattr(kind, name)
    for kind in (pm.Fit, pm.LocalModels)
    for name in (*ANALYSES, *INDICES, "thresholds", "defined_parameters")
    if hasattr(kind, name) and name not in (*FUNCTIONS, "residuals")
} | {
    "Bootstrap.summary": pm.Bootstrap.summary,
    "GmeFit.sensitivity": pm.GmeFit.sensitivity,
    "Mixture.likelihood_ratio_test": pm.Mixture.likelihood_ratio_test,
}
DOCUMENTED = FUNCTIONS | METHODS
# These read or write a format, and implement no published method.
UNSOURCED = {
    "describe_data",
    "from_plspm",
    "methods_text",
    "read_data",
    "read_model",
    "report",
    "to_latex",
    "to_markdown",
}
# These pass their arguments on to a method of whatever they are given.
PASSING_ON = {"summary", "plot", "densityplot"}


def sections(function):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_sections_are_there_and_name_every_argument(name):
    found = sections(DOCUMENTED[name])
    assert found["Returns"].strip() and ">>>" in found["Examples"]
    assert name in UNSOURCED or re.search(r"\(\d{4}\)", found["References"])
    heads = re.findall(r"^\S.*", found.get("Parameters", ""), re.MULTILINE)
    described = sorted(x.lstrip("*") for head in heads for x in head.split(", "))
    arguments = sorted(set(inspect.signature(DOCUMENTED[name]).parameters) - {"self"})
    assert described == (["subject"] if name in PASSING_ON else arguments)


@pytest.mark.parametrize("name", ["pathmod", *DOCUMENTED])
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch, pyplot):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(DOCUMENTED.get(name, pm))
    example, said = doctest.DocTestParser().get_doctest(text, {}, name, None, 0), []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example, out=said.append)
    assert attempted and not failed, "".join(said)
