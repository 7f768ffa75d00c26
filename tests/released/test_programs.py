"""A program written against a release keeps working, with the same seeded numbers."""

import fnmatch
from pathlib import Path

import pytest

import pathmod as pm
from tests.combinations.analyses import ANALYSES
from tests.combinations.kinds import KINDS
from tests.released.programs import STORED
from tests.released.record import CORRECTED, NEW_DEFAULTS, departures, recorded, result_of, swept
from tests.released.views import differences, interface, parameters, view, view_once
from tests.support import quietly

pytestmark = pytest.mark.usefixtures("as_recorded")

RELEASED, NOW = recorded("interface"), interface()
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def broken_calls(released, now):
    """How a call that suited the ``released`` parameters could fail, or mean something else."""
    by_name = {name: (kind, default) for name, kind, default in now}
    for at, (name, kind, default) in enumerate(released):
        if name not in by_name:
            yield f"{name} is gone"
        elif kind in BY_POSITION and now[at : at + 1] != [[name, kind, by_name[name][1]]]:
            yield f"{name} has moved"
        elif default not in (None, by_name[name][1]):
            yield f"{name} has another default"
    known = [name for name, _, _ in released]
    for name, kind, default in now:
        if name not in known and default is None and not kind.startswith("VAR"):
            yield f"{name} is newly required"


def test_every_name_member_base_and_flag_is_still_there():
    assert set(RELEASED["names"]) <= set(NOW["names"])
    for part in ("members", "bases", "flags"):
        gone = {name: set(x) - set(NOW[part][name]) for name, x in RELEASED[part].items()}
        assert not any(gone.values()), {name: x for name, x in gone.items() if x}


def test_every_call_still_takes_its_arguments():
    calls = RELEASED["calls"].items()
    found = {f"{x}: {y}" for x, old in calls for y in broken_calls(old, NOW["calls"][x])}
    assert found == {f"{x} has another default" for x in NEW_DEFAULTS}


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        (lambda a, b=1, c=3, *, d=2: 0, None),
        (lambda a, b=1, d=2: 0, None),
        (lambda a, *, d=2: 0, "b is gone"),
        (lambda a, c=3, b=1, *, d=2: 0, "b has moved"),
        (lambda a, *, b=1, d=2: 0, "b has moved"),
        (lambda a, b=1, *, d=3: 0, "d has another default"),
        (lambda a, b, *, d=2: 0, "b has another default"),
        (lambda a, b=1, *, c, d=2: 0, "c is newly required"),
    ],
)
def test_the_check_of_calls_tells_a_break_from_an_addition(changed, complaint):
    found = list(broken_calls(parameters(lambda a, b=1, *, d=2: 0), parameters(changed)))
    assert found == ([complaint] if complaint else [])


@pytest.mark.parametrize("name", recorded("results"))
def test_the_numbers_are_those_of_the_release(name):
    with quietly():
        now = view(result_of(name), of_fit=view_once)
    assert departures(name, recorded("results")[name], now) == []


@pytest.mark.parametrize("name", recorded("sweep"))
def test_options_together_give_the_numbers_of_the_release(name):
    with quietly():
        now = swept(name)
    assert departures(name, recorded("sweep")[name], now) == []


def test_the_comparison_finds_a_changed_digit_a_lost_column_and_a_new_refusal():
    table = STORED["table"]()
    assert not list(differences(view(table), view(table.assign(more=1))))
    for changed in (table + 1e-7, table.iloc[:, 1:], table[::-1], pm.OptionError()):
        assert list(differences(view(table), view(changed)))


def test_no_released_combination_has_left_the_table():
    cells = {f"{analysis} {kind}" for analysis in ANALYSES for kind in KINDS}
    assert set(recorded("cells")) <= cells


def test_every_corrected_result_is_in_the_changelog():
    changelog = (Path(__file__).parents[2] / "CHANGELOG.md").read_text(encoding="utf-8")
    names = [*recorded("cells"), *recorded("sweep"), *recorded("results")]
    assert all(fnmatch.filter(names, pattern) for pattern, _ in CORRECTED)
    listed = (*CORRECTED.values(), *NEW_DEFAULTS.values())
    assert [words for words in listed if words not in changelog] == []
