"""Checks of users' arguments, so that every function refuses in the same words."""

import functools
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pathmod.errors import OptionError, listing, suggestion

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_LONGEST_SHOWN = 60  # beyond it, a value is a table, a vector or a result


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """``value``, if it is one of ``allowed``."""
    if isinstance(value, str) and value in allowed:
        return value
    choices = f"The choices are {listing(allowed, limit=60)}."
    if not isinstance(value, str) and (callable(value) or len(repr(value)) > _LONGEST_SHOWN):
        raise OptionError(f"{name} must be a name, not {type(value).__name__}. {choices}")
    sign = " " if " " in name else "="
    raise OptionError(f"{name}{sign}{value!r} is not known.{suggestion(value, allowed)} {choices}")


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """``value`` as an int. R users write ``1e4``, so a whole float will do."""
    number = isinstance(value, Real) and not isinstance(value, bool)
    whole = number and (isinstance(value, Integral) or float(value).is_integer())
    if whole and value >= minimum:
        return int(value)
    raise OptionError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def number_between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """``value`` as a float strictly between the bounds."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
    raise OptionError(f"{name} must be a number {bounds}, not {value!r}.")


def flag(name: str, value: Any) -> bool:
    """``value`` as a bool. Text is refused, since ``"FALSE"`` would count as true."""
    if isinstance(value, bool | np.bool_ | int) and value in (0, 1):
        return bool(value)
    raise OptionError(f"{name} must be True or False, not {value!r}.")


def names(name: str, value: str | Iterable[str] | None) -> list[str]:
    """One name, several or none, as a list."""
    if value is None:
        return []
    given = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if all(isinstance(item, str) for item in given):
        return [str(item) for item in given]
    raise OptionError(f"{name} must be a name or a list of names, not {value!r}.")


def defaults_from(
    find: Callable[[Mapping[str, Any]], Mapping[str, Any]],
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Let ``find`` choose, from the given arguments, values for those that are left out or None.

    The function itself cannot tell a default from the same value written out.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            given = dict(zip(signature.parameters, args, strict=False)) | kwargs
            found = {name: x for name, x in find(given).items() if given.get(name) is None}
            if not found:
                return function(*args, **kwargs)
            bound = signature.bind_partial(*args, **kwargs)
            bound.arguments.update(found)
            return function(*bound.args, **bound.kwargs)

        return call

    return decorate
