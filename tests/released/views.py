"""What a user can read from an object, as plain data; and the comparison with a record of it."""

import dataclasses
import inspect
import math
import pickle
import re
from collections.abc import Mapping
from functools import cache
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


def view(x, depth=2, of_fit=None):
    """``depth`` counts the objects of pathmod to open. Beyond it, a fit is its coefficients.

    ``of_fit`` gives the view of each fit within that depth, in place of this function.
    """
    if type(x) in (float, int, str, bool):  # by far the most common
        return x
    if hasattr(x, "__dask_graph__"):
        x = x.compute()
    if isinstance(x, pm.PathmodError):
        return {"refused": type(x).__name__}
    if isinstance(x, pd.DataFrame):
        columns = {str(name): cells for name, cells in _columns(x)}
        index = list(map(str, x.index.tolist()[:MOST_ROWS]))
        return {"index": index, "rows": len(x), "columns": columns}
    if isinstance(x, pd.Series):
        return dict(zip(map(str, x.index.tolist()), view(x.tolist()), strict=False))
    if isinstance(x, Mapping):
        return {str(key): view(item, depth, of_fit) for key, item in x.items()}
    if isinstance(x, np.ndarray | np.generic):
        x = x.tolist()
    if isinstance(x, list | tuple):
        return [view(item, depth, of_fit) for item in x[:MOST_ROWS]]
    if x is None or x is pd.NA:
        return None
    if isinstance(x, float | int | str):
        return x
    if not depth:
        return view(x.coef()["Estimate"]) if isinstance(x, pm.Fit) else type(x).__name__
    if of_fit and isinstance(x, pm.Fit):
        return of_fit(x)
    members = {name: _read(x, name) for name in dir(x) if _is_read(name)}
    members = {name: item for name, item in members.items() if not callable(item)}
    if isinstance(x, pm.CbsemFit):
        del members["iterations"]  # differs by machine
    return view(members, 0 if isinstance(x, pm.Fit | pm.CbsemFit | pm.Model) else depth - 1, of_fit)


_FIT_VIEWS = {}


def view_once(fit):
    """Many results hold equal fits. A pickle has all that a view can depend on, caches too."""
    state = pickle.dumps((type(fit), {x: y for x, y in vars(fit).items() if x != "_origin"}))
    if state not in _FIT_VIEWS:
        _FIT_VIEWS[state] = view(fit)
    return _FIT_VIEWS[state]


def _columns(table):
    """Each name with the view of its cells."""
    if all(dtype == np.float64 for dtype in table.dtypes.tolist()):
        return zip(table.columns.tolist(), table.to_numpy()[:MOST_ROWS].T.tolist(), strict=True)
    cells = table.to_numpy(object)[:MOST_ROWS].T.tolist()
    return zip(table.columns.tolist(), map(view, cells), strict=True)


@cache
def _is_read(name):
    return not UNREAD.fullmatch(name)


def _read(x, name):
    """An attribute, or the result of a method that needs no argument."""
    try:
        member = getattr(x, name)
        if inspect.ismethod(member) and _needs_no_argument(member.__func__):
            return member()
    except pm.PathmodError as error:
        return error
    return member


@cache
def _needs_no_argument(method):
    _, *others = inspect.signature(method).parameters.values()
    return all(x.default is not x.empty for x in others)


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
        for at, (old, new) in enumerate(zip(recorded, now, strict=True)):
            plain = type(old) is type(new) and type(old) in (float, str)
            if not (plain and (old == new or (type(old) is float and abs(old - new) <= tolerance))):
                yield from differences(old, new, tolerance, f"{where}[{at}]")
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
