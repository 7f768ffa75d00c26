"""The call that made a result, kept without its data, so that a report can repeat it."""

import functools
import inspect
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import compress
from os import PathLike, fspath
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
import pandas as pd

from pathmod.data.levels import SEARCHED
from pathmod.model.model import Model
from pathmod.resampling.r_random import RRandom

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")
Key = TypeVar("Key")

_NO_EFFECT_ON_NUMBERS = ("progress", "executor", "verbose")
_AIDS = ("by", "start", "strata")  # results that only sort the rows of the fit that is analysed
_PLAIN = (type(None), bool, int, float, str, range, RRandom, Model)
_MOST_VALUES = 50  # a longer list is data, unless it holds distinct names
_MOST_NAMES = 2000


@dataclass(frozen=True)
class Absent:
    """Stands for an argument that cannot be written as code."""

    description: str
    searched: bool = False  # classes that a search found in the data


@dataclass(frozen=True, eq=False)
class Call:
    """Arguments are plain values, models, ``Absent`` or the origins of other results.

    That of a method has ``self`` first. Those of ``*args`` have no name.
    """

    function: str
    arguments: tuple[tuple[str, Any], ...]
    by_position: int = 0  # how many of them were given so
    # Equal arguments do not make equal results, as the data are absent. This outlives pickling.
    identity: int = field(default_factory=lambda: secrets.randbits(64))
    subjects: tuple[Any, ...] = ()  # the fingerprints of the fits that it analysed

    def get(self, name: str, default: Any = None) -> Any:
        return dict(self.arguments).get(name, default)


@dataclass(frozen=True, eq=False)
class Member:
    """A result within another: its ``attribute``, or the entry of that under each of ``keys``."""

    owner: "Call | Member | Absent"
    attribute: str
    keys: tuple[Any, ...] = ()
    # What a report tells of the owner, even of one whose call is unknown.
    kind: type = object
    title: str = ""
    subjects: tuple[Any, ...] = ()


Origin = Call | Member


class Traceable:
    """Its origin is no field of a dataclass, so a changed copy has none, like an old pickle."""

    _origin: Origin | None = None

    @property
    def _subjects(self) -> tuple[Any, ...]:
        """The fingerprints of the fits that it is of. Empty if there is none, or none is known."""
        return () if self._origin is None else self._origin.subjects


def recorded(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Let the result remember this call, with the seed that was used."""
    parameters = inspect.signature(function).parameters
    positional = [x.name for x in parameters.values() if x.kind == x.POSITIONAL_OR_KEYWORD]
    ignored = [name for name in _NO_EFFECT_ON_NUMBERS if name in parameters]
    optional = {name for name, x in parameters.items() if x.default is None}

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Made:
        result = function(*args, **kwargs)
        if "seed" in parameters and (seed := getattr(result, "seed", None)) is not None:
            kwargs["seed"] = seed
        given = [*zip(positional + [""] * len(args), args, strict=False), *kwargs.items()]
        counts = [x not in ignored and not (y is None and x in optional) for x, y in given]
        kept = tuple((name, _argument(name, x)) for name, x in compress(given, counts))
        by_position = [*counts[: len(args)], False].index(False)
        analysed = (x for name, x in given if isinstance(x, Traceable) and name not in _AIDS)
        subjects = tuple(fit for x in analysed for fit in x._subjects)
        vars(result)["_origin"] = Call(function.__name__, kept, by_position, subjects=subjects)
        for name, value in vars(result).items():
            if name == "fits":
                members(cast(Traceable, result), name, value)
            elif name == "fit" and not any(value is x for _, x in given):
                _place(value, result, name)
        return result

    return call


def argument_of(result: Traceable, name: str, default: Any = None) -> Any:
    """As it was given. The default also stands for that of a call which is unknown."""
    return result._origin.get(name, default) if isinstance(result._origin, Call) else default


def members(owner: Traceable, attribute: str, results: Mapping[Key, Made]) -> dict[Key, Made]:
    """The results, each knowing its place. For a property, which ``recorded`` cannot see."""
    for key, result in results.items():
        if result is not getattr(owner, "fit", None):  # the whole is no part
            _place(result, owner, attribute, (_kept(key),))
    return dict(results)


def _place(result: object, owner: Any, attribute: str, keys: tuple[Any, ...] = ()) -> None:
    if isinstance(result, Traceable) and result._origin is None:
        told = type(owner), owner._title, owner._subjects
        vars(result)["_origin"] = Member(_kept(owner), attribute, keys, *told)


def _argument(name: str, value: Any) -> Any:
    is_data = name in ("data", "cov") and not isinstance(value, str | PathLike | None)
    return Absent(_described(value)) if is_data else _kept(value)


def _kept(value: Any) -> Any:
    """A copy that later changes do not reach, and that holds no data."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Traceable):
        unknown = f"a {type(value).__name__} whose call is unknown"
        return value._origin or Absent(unknown, hasattr(type(value), "membership"))
    if isinstance(value, Model):  # a subclass may hold data
        return Model(value.relations, value.definitions, value.order)
    if isinstance(value, np.bool_ | np.integer | np.floating | np.str_):
        return _kept(value.item()) if value.dtype != np.longdouble else float(value)
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, list | tuple | set | frozenset | Mapping | np.ndarray | pd.Index):
        whole = _kept_items(value)
        if whole is not None:
            return whole
    return Absent(_described(value), isinstance(value, pd.Series) and SEARCHED in value.attrs)


def _kept_items(values: Any) -> Any:
    """None if they are data."""
    if getattr(values, "ndim", 1) != 1 or len(values) > _MOST_NAMES:
        return None
    if isinstance(values, Mapping):
        if any(isinstance(x, np.ndarray | pd.Series) and x.size > 2 for x in values.values()):
            return None
        entries = [(_kept(key), _kept(x)) for key, x in values.items()]
        return None if any(isinstance(x, Absent) for e in entries for x in e) else dict(entries)
    if len(values) > _MOST_VALUES and not (
        all(isinstance(x, str) for x in values) and len(set(values)) == len(values)
    ):
        return None
    items = [_kept(x) for x in values]
    if any(isinstance(x, Absent) for x in items):
        return None
    if isinstance(values, set | frozenset):
        return set(items)
    return tuple(items) if isinstance(values, tuple) else items


def _described(value: Any) -> str:
    kind = type(value).__name__
    if callable(value):
        return f"the function {getattr(value, '__name__', kind)}"
    kind = f"{'an' if kind[0].lower() in 'aeiou' or kind == 'ndarray' else 'a'} {kind}"
    if isinstance(value, pd.Series) and isinstance(value.name, str):
        kind += f" named {value.name!r}"
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray) and value.ndim:
        return f"{kind} of {' by '.join(f'{size:,}' for size in value.shape)} values"
    return f"{kind} of {len(value):,} entries" if isinstance(value, list | tuple | dict) else kind
