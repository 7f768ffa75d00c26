"""What a user can read from an object, as plain data; and the comparison with a record of it."""

import dataclasses
import inspect
import math
import re
from collections.abc import Mapping
from unittest import mock

import numpy as np
import pandas as pd

import pathmod as pm
from pathmod import cli

# Words may improve, pictures are no numbers, and the last line's draw without a seed.
UNREAD = re.compile(
    r"_.*|warnings|call|null|summary|to_.*|.*plot|.*[dD]iagram|dendrogram|render|mvpairs|parts"
    r"|bootsempls|random_partitions|homogeneity_test|likelihood_ratio_test"
)
MOST_ROWS = 40


def view(x, depth=2, known=None):
    """``depth`` counts the objects of pathmod to open. Beyond it, a fit is its coefficients.

    ``known`` is a dict that keeps the views of fits, for results that hold the very same fit.
    """
    if type(x) is float:  # by far the most common
        return float(f"{x:.12g}")
    if hasattr(x, "__dask_graph__"):
        x = x.compute()
    if isinstance(x, pm.PathmodError):
        return {"refused": type(x).__name__}
    if isinstance(x, pd.DataFrame):
        columns = {str(name): view(cells) for name, cells in _columns(x)}
        return {"index": list(map(str, x.index[:MOST_ROWS])), "rows": len(x), "columns": columns}
    if isinstance(x, pd.Series):
        return {str(label): view(cell) for label, cell in x.head(MOST_ROWS).items()}
    if isinstance(x, Mapping):
        return {str(key): view(item, depth, known) for key, item in x.items()}
    if isinstance(x, np.ndarray | np.generic):
        x = x.tolist()
    if isinstance(x, list | tuple):
        return [view(item, depth, known) for item in x[:MOST_ROWS]]
    if isinstance(x, float):
        return float(f"{x:.12g}")
    if x is None or x is pd.NA:
        return None
    if isinstance(x, bool | int | str):
        return x
    if not depth:
        return view(x.coef()["Estimate"]) if isinstance(x, pm.Fit) else type(x).__name__
    if known is not None and isinstance(x, pm.Fit):
        if id(x) not in known:
            known[id(x)] = x, view(x)  # holding the fit keeps its id from being reused
        return known[id(x)][1]
    members = {name: _read(x, name) for name in dir(x) if not UNREAD.fullmatch(name)}
    members = {name: item for name, item in members.items() if not callable(item)}
    if isinstance(x, pm.CbsemFit):
        del members["iterations"]  # differs by machine
    return view(members, 0 if isinstance(x, pm.Fit | pm.CbsemFit | pm.Model) else depth - 1, known)


def _columns(table):
    """Each name with its cells. A table of floats needs no Series for each column."""
    if all(dtype == np.float64 for dtype in table.dtypes.tolist()):
        return zip(table.columns, table.to_numpy()[:MOST_ROWS].T.tolist(), strict=True)
    return ((name, column.tolist()) for name, column in table.items())


def _read(x, name):
    """An attribute, or the result of a method that needs no argument."""
    try:
        member = getattr(x, name)
        if inspect.ismethod(member) and _needs_no_argument(member):
            return member()
    except pm.PathmodError as error:
        return error
    return member


def _needs_no_argument(method):
    return all(x.default is not x.empty for x in inspect.signature(method).parameters.values())


def digest(result):
    """The main numbers of a cell of the table of combinations."""
    if isinstance(result, pm.Bootstrap):
        result = result.t.head(5)
    parts = [getattr(result, x, None) for x in ("table", "null_distribution", "cvpat", "sizes")]
    is_result = hasattr(result, "summary")
    return view([part for part in parts if part is not None] if is_result else result)


def tolerance_of(name):
    """A search stops where rounding hides the slope of a flat surface, which differs by machine."""
    is_search = {"mixture", "fimix"} & set(name.split()) or name.startswith("cbsem ")
    return 1e-5 if is_search else 1e-8


def same_on_every_machine():
    """Fix the signs of eigenvectors, which LAPACK leaves open and REBUS's normal draws follow."""
    eigh = np.linalg.eigh

    def signed(matrix):
        roots, vectors = eigh(matrix)
        return roots, np.where(vectors[..., :1, :] < 0, -vectors, vectors)

    return mock.patch.object(np.linalg, "eigh", signed)


def differences(recorded, now, tolerance=1e-8, where=""):
    """Where ``now`` lacks or contradicts the record. It may hold more, or take what was refused."""
    if isinstance(recorded, dict) and "refused" in recorded:
        if isinstance(now, dict) and now.get("refused", recorded["refused"]) != recorded["refused"]:
            yield f"{where}: {recorded} became {now}"
    elif isinstance(recorded, dict) and isinstance(now, dict):
        for key, item in recorded.items():
            if key in now:
                yield from differences(item, now[key], tolerance, f"{where}/{key}")
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(recorded, list) and isinstance(now, list) and len(recorded) == len(now):
        for at, pair in enumerate(zip(recorded, now, strict=True)):
            yield from differences(*pair, tolerance, f"{where}[{at}]")
    elif isinstance(recorded, float) and isinstance(now, float):
        same = math.isclose(recorded, now, rel_tol=tolerance, abs_tol=tolerance)
        if not (same or (math.isnan(recorded) and math.isnan(now))):
            yield f"{where}: {recorded} became {now}"
    elif recorded != now:
        yield f"{where}: {str(recorded)[:80]} became {str(now)[:80]}"


def parameters(function):
    """Each one's name, kind and default."""
    found = inspect.signature(function).parameters.values()
    return [[x.name, x.kind.name, None if x.default is x.empty else repr(x.default)] for x in found]


def interface():
    """The signature of every public function and method, each class's members, and the flags."""
    calls, members, bases = {}, {}, {}
    exported = {name: getattr(pm, name) for name in pm.__all__}
    exported |= {f"datasets.{name}": getattr(pm.datasets, name) for name in pm.datasets.__all__}
    for name, item in exported.items():
        if inspect.isfunction(item):
            calls[name] = parameters(item)
        if not inspect.isclass(item):
            continue
        fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
        own = [x for kind in item.__mro__ if "pathmod" in kind.__module__ for x in vars(kind)]
        members[name] = sorted({x for x in (*own, *(x.name for x in fields)) if x[0] != "_"})
        bases[name] = [
            x.__name__
            for x in item.__mro__
            if x.__name__ in pm.__all__ or x.__module__ == "builtins"
        ]
        if fields:
            calls[name] = [[x, kind, default and "..."] for x, kind, default in parameters(item)]
        for member in members[name]:
            if inspect.isfunction(method := getattr(item, member, None)):
                calls[f"{name}.{member}"] = parameters(method)
    (commands,) = (x.choices for x in cli._parser()._actions if x.dest == "command")
    flags = {
        command: sorted(flag for x in parser._actions for flag in x.option_strings or [x.metavar])
        for command, parser in commands.items()
    }
    return {
        "names": list(exported),
        "calls": calls,
        "members": members,
        "bases": bases,
        "flags": flags,
    }
