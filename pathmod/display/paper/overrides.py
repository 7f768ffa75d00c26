"""``positions=`` and ``sides=``, checked and put in the order of the bodies."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.display.paper.search import Layout
from pathmod.display.paper.skeleton import SIDES, Body
from pathmod.errors import OptionError, listing, suggestion

_FURTHEST = 1000  # centimetres


def given_layout(
    bodies: Mapping[str, Body], known: Sequence[str], positions: Any, sides: Any
) -> Layout:
    """``known`` also has what this diagram does not place, such as an indicator in a row."""
    names = list(bodies)
    centres = {
        name: _point(name, value)
        for name, value in _by_name("positions", positions, "(2, 5)", names, known).items()
    }
    taken: dict[tuple[float, float], str] = {}
    for name, point in centres.items():
        if taken.setdefault(point, name) != name:
            raise OptionError(f"positions puts both {taken[point]!r} and {name!r} at {point}.")
    numbers = {
        name: SIDES.index(choice(f"sides[{name!r}]", value, SIDES))
        for name, value in _by_name("sides", sides, "'top'", names, known).items()
    }
    has_rows = any(body.row for body in bodies.values())  # the same sides serve full=False
    if has_rows and (bare := [name for name in numbers if not bodies[name].row]):
        raise OptionError(
            f"This diagram has no row of indicators for {listing(bare)}. Leave that out of sides."
        )
    return Layout(
        tuple(map(centres.get, names)), tuple(numbers.get(x) if has_rows else None for x in names)
    )


def _by_name(
    argument: str, given: Any, example: str, names: Sequence[str], known: Sequence[str]
) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise OptionError(
            f"{argument} must be a dict such as {{{names[0]!r}: {example}}}, not {given!r}."
        )
    found = dict(given.items())
    for name in found:
        if name in known and name not in names:
            raise OptionError(
                f"{argument} names {name!r}, which has no place of its own: it follows its "
                f"constructs. It takes {listing(names)}."
            )
        if name not in names:
            raise OptionError(f"{argument} names no construct {name!r}.{suggestion(name, names)}")
    return {str(name): value for name, value in found.items()}


def _point(name: str, value: Any) -> tuple[float, float]:
    pair = list(value) if isinstance(value, Sequence | np.ndarray | pd.Series) else []
    if len(pair) != 2 or not all(isinstance(x, Real) and math.isfinite(x) for x in pair):
        raise OptionError(f"positions[{name!r}] must be two numbers, x and y, not {value!r}.")
    if max(map(abs, pair)) > _FURTHEST:
        raise OptionError(
            f"positions are in centimetres, at most {_FURTHEST:,}, but {name!r} is at {value!r}."
        )
    return float(pair[0]), float(pair[1])
