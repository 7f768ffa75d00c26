"""Write the record of a release. README.md in this folder says how to run it."""

import json
import lzma
import pickle
from functools import cache
from pathlib import Path

import pathmod as pm
from tests.combinations.analyses import ANALYSES, outcome
from tests.combinations.kinds import KINDS
from tests.released import pickles
from tests.released.programs import COMPUTED, MODEL_TEXTS, STORED
from tests.released.views import digest, interface, view
from tests.support import quietly

HERE = Path(__file__).parent

# Cells in which a release was wrong, each with words from its line in CHANGELOG.md.
CORRECTED = {"predict_new repeated_reflective": "`predict(newdata)` gave only NaN"}


@cache
def recorded(part, version="0.1.0"):
    if part == "interface":
        return json.loads((HERE / version / "interface.json").read_bytes())
    (path,) = (HERE / version).glob(f"{part}.*.xz")
    return (json.loads if ".json" in path.suffixes else pickle.loads)(
        lzma.decompress(path.read_bytes())
    )


def _lines(content):
    """JSON with one name on a line."""
    parts = []
    for title, entries in content.items():
        rows = entries.items() if isinstance(entries, dict) else ()
        body = ",\n".join(f"  {json.dumps(name)}: {json.dumps(x)}" for name, x in rows)
        parts.append(f' "{title}": ' + (f"{{\n{body}\n }}" if body else json.dumps(entries)))
    return "{\n" + ",\n".join(parts) + "\n}\n"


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
    (folder / "results.json.xz").write_bytes(lzma.compress(json.dumps(results).encode()))
    (folder / "cells.json.xz").write_bytes(lzma.compress(json.dumps(cells).encode()))
    (folder / "pickles.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored, 4)))


if __name__ == "__main__":
    print("Recording", pm.__file__)
    with quietly():
        write(HERE / pm.__version__)
