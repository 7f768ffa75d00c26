"""What users stored with a release opens whole: model text, and pickles of every kind."""

import dataclasses
import io
import pickle
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pathmod as pm
from pathmod.estimators.covariance.structure import Point
from tests.released.programs import STORED
from tests.released.record import recorded, result_of
from tests.released.views import differences, tolerance_of, view, view_once
from tests.support import close, quietly

pytestmark = pytest.mark.usefixtures("as_recorded")

ROOT = Path(__file__).parents[2]
RELEASED, PICKLES = recorded("interface"), recorded("pickles")


def opened(name):
    return pickle.loads(PICKLES[name][0])


@pytest.mark.parametrize("name", RELEASED["texts"])
def test_model_text_means_what_it_meant(name):
    model = pm.parse(RELEASED["texts"][name])
    assert list(differences(recorded("results")[name], view(model))) == []
    assert pm.parse(str(model)) == model


@pytest.mark.parametrize("name", PICKLES)
@pytest.mark.parametrize("state", [0, 1], ids=["fresh", "used"])
def test_a_pickle_opens_whole(name, state):
    stored = pickle.loads(PICKLES[name][state])
    with quietly():
        now = view(stored, of_fit=view_once)
        assert list(differences(recorded("results")[name], now, tolerance_of(name))) == []
        assert repr(pickle.loads(pickle.dumps(stored))) == repr(stored)


def test_every_kind_of_result_is_stored_and_goes_into_a_report(tmp_path):
    stored = [opened(name) for name in PICKLES]
    for name, bases in RELEASED["bases"].items():
        assert "Exception" in bases or any(isinstance(x, getattr(pm, name)) for x in stored), name
    results = [x for x in stored if hasattr(x, "summary") and not isinstance(x, pm.Bootstrap)]
    with quietly():
        path = pm.report(tmp_path / "old.md", opened("fit_labelled"), opened("bootstrap"), *results)
    headings = re.findall(r"^## (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    output = headings[headings.index("Summary") :]
    assert "Methods" in headings and output[:3] == ["Summary", "Assessment", "Bootstrap"]
    assert len(output) == len(results) + 3
    assert all(isinstance(x.warnings, tuple) for x in results)


def test_every_pickled_class_and_field_resolves():
    for name, released in RELEASED["pickled"].items():
        kind = pkgutil.resolve_name(name)
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        if kind is Point:  # its fit makes a new one when it is opened
            continue
        assert set(released) <= {field.name for field in fields}, name
        # An old object reads a new field from its class, where a default_factory leaves nothing.
        assert all(hasattr(kind, x.name) for x in fields if x.name not in released), name


def test_the_pickles_name_nothing_of_pandas_or_dask():
    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            packages.add(module.partition(".")[0])
            return super().find_class(module, name)

    packages = set()
    for content in (x for pair in PICKLES.values() for x in pair):
        Watching(io.BytesIO(content)).load()
    assert packages <= {"pathmod", "numpy", "tests", "builtins", "copyreg"}


def test_a_pickle_opens_before_pathmod_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).nboot)"
    done = subprocess.run(
        [sys.executable, "-c", code], input=PICKLES["bootstrap"][0], capture_output=True, cwd=ROOT
    )
    assert done.stdout.strip() == b"40", done.stderr.decode()


FITS = [x for x in PICKLES if x.startswith("fit_") and isinstance(opened(x), pm.Fit)]


@pytest.mark.parametrize("name", [x for x in FITS if x not in ("fit_matrix", "fit_unconverged")])
def test_a_stored_fit_can_be_bootstrapped(name):
    with quietly():
        old, new = (pm.bootsempls(fit, 9, seed=1) for fit in (opened(name), result_of(name)))
    close(old.t, new.t, 1e-9)


@pytest.mark.parametrize(
    "name", ["bootstrap", "bootstrap_of_r", "bootstrap_given", "bootstrap_gsca"]
)
def test_a_stored_bootstrap_draws_its_resamples_again(name):
    old, new = (x.summary("bca", of="htmt").table for x in (opened(name), result_of(name)))
    close(old, new, 1e-8)


def test_stored_searches_and_studies_go_on():
    for name, call in {
        "rebus": lambda x: x.homogeneity_test(2, seed=1).null_distribution,
        "tpm": lambda x: x.random_partitions(5, seed=1).null_distribution,
        "monte_carlo": lambda x: x.sample(3),
    }.items():
        with quietly():
            close(call(opened(name)), call(result_of(name)), 1e-8)


def test_a_stored_table_keeps_its_way_of_printing():
    assert repr(opened("table")) == repr(STORED["table"]()) != repr(opened("table") + 0)
