"""Write the record of a release. README.md in this folder says how to run it."""

import json
import lzma
import pickle
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import pathmod as pm
from tests.combinations.analyses import ANALYSES, outcome
from tests.combinations.kinds import KINDS
from tests.released import pickles
from tests.released.programs import COMPUTED, MODEL_TEXTS, STORED
from tests.released.sweep import SWEEP
from tests.released.views import (
    differences,
    digest,
    interface,
    same_on_every_machine,
    tolerance_of,
    view,
)
from tests.support import quietly

HERE = Path(__file__).parent

_UNTESTED = (
    "r_squared* f_squared *_vif htmt* reliability alpha rho_? ave communality eigenvalues *gof"
)

# Where a release was wrong: patterns for an entry and for a place in it, each with words from its
# line in CHANGELOG.md.
CORRECTED = {
    ("predict_new repeated_reflective", "*"): "`predict(newdata)` gave only NaN",
    **dict.fromkeys(
        [
            ("*: jackknife", "/table/columns/[tp][[]*"),
            *(("statistics", f"/{x}/table/columns/[tp][[]*") for x in _UNTESTED.split()),
            ("statistics", "/fit_indices/table/columns/[tp][[]*"),
            ("fixed composites: [bs]*", "/table/columns/[tp][[][678]]*became nan"),
        ],
        "t and p against 0",
    ),
    **dict.fromkeys(
        [
            ("*moderated*: predict total", "*/columns/[YC]*"),
            ("*moderated*: plspredict", "*/columns/*pls*"),
            ("*moderated*: plspredict", "/cvpat/columns/[tp]_*"),
            ("*moderated*: plspredict", "/errors/columns/CUS[CL]*"),
            ("*moderated*: plspredict", "/table/columns/q2_predict*"),
        ],
        "a product of endogenous constructs",
    ),
    ("*moderated*: fit", "*/r_squared_reduced_form*"): "The reduced-form R²",
    ("covariances: predict total", "[[]0]*: nan became*"): 'missing="mean_once"',
    ("moderated orthogonal: s[lq]*", "[[]2]*"): "lines were shifted",
    **{
        (entry, "/reliability/columns/rho_a*"): "`rho_a` with `scaled=False`"
        for entry in (
            *("fit_unscaled", "fit_covariances", "covariances: fit", "em unscaled: fit"),
            *("nested moderated: fit", "dask: fit", "indices unscaled", "indices covariances"),
        )
    },
    ("moderated reversed: route", "[[]2]*"): "plotted beyond the data",
}
# The arguments whose default gave wrong results.
NEW_DEFAULTS = {
    **dict.fromkeys(["bootsempls: method", "Fit.bootsempls: method"], "`LoadingProducts`"),
    "GscaFit.bootsempls: method": "`LoadingProducts`",
    "pathmox: adjust": '`adjust="permutation"`',
}


def departures(name, released, now):
    """How ``now`` differs from the entry of that name, apart from what was corrected."""
    places = [place for entry, place in CORRECTED if fnmatch(name, entry)]
    found = differences(released, now, tolerance_of(name))
    return [x for x in found if not any(fnmatch(x, place) for place in places)]


@cache
def recorded(part, version="0.1.0"):
    if part == "interface":
        return json.loads((HERE / version / "interface.json").read_bytes())
    (path,) = (HERE / version).glob(f"{part}.*.xz")
    return (json.loads if ".json" in path.suffixes else pickle.loads)(
        lzma.decompress(path.read_bytes())
    )


@cache
def result_of(name):
    """Of one of the programs, for all the tests that only read it."""
    with quietly(), same_on_every_machine():
        return (STORED | COMPUTED)[name]()


def swept(name):
    """The view of one call of the sweep, or of its refusal."""
    try:
        return view(SWEEP[name](), depth=1)
    except pm.PathmodError as error:
        return view(error)


def _lines(content):
    """JSON with one name on a line."""
    parts = []
    for title, entries in content.items():
        rows = entries.items() if isinstance(entries, dict) else ()
        body = ",\n".join(f"  {json.dumps(name)}: {json.dumps(x)}" for name, x in rows)
        parts.append(f' "{title}": ' + (f"{{\n{body}\n }}" if body else json.dumps(entries)))
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _packed(views):
    """With twelve digits, as the rest would only take room."""
    short = json.loads(json.dumps(views), parse_float=lambda x: float(f"{float(x):.12g}"))
    return lzma.compress(json.dumps(short).encode())


def write(folder):
    folder.mkdir()  # a record is never written twice
    results, stored, classes = {}, {}, {}
    for name, program in (STORED | COMPUTED).items():
        result = program()
        fresh = pickles.dumps(result, classes) if name in STORED else None
        results[name] = view(result)
        if fresh:  # reading a result fills its caches, which are then pickled too
            stored[name] = fresh, pickles.dumps(result, classes)
    cells = {
        f"{analysis} {name}": digest(outcome(analysis, kind))
        for analysis in ANALYSES
        for name, kind in KINDS.items()
    }
    texts = {f"model_text_{at}": str(pm.parse(text)) for at, text in enumerate(MODEL_TEXTS)}
    public = interface() | {"pickled": dict(sorted(classes.items())), "texts": texts}
    (folder / "interface.json").write_text(_lines(public), encoding="utf-8")
    (folder / "results.json.xz").write_bytes(_packed(results))
    sweep = {name: x for name in SWEEP if "refused" not in (x := swept(name))}
    (folder / "sweep.json.xz").write_bytes(_packed(sweep))
    (folder / "cells.json.xz").write_bytes(_packed(cells))
    (folder / "pickles.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored, 4)))


if __name__ == "__main__":
    print("Recording", pm.__file__)
    with quietly(), same_on_every_machine():
        write(HERE / pm.__version__)
