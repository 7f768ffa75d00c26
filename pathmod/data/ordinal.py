"""Which columns the polychoric method takes for ordinal items."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pathmod.arguments import names
from pathmod.data.observations import Observations
from pathmod.data.polychoric import LARGEST, MOST_CATEGORIES, peakless
from pathmod.engine.linalg import Floats
from pathmod.engine.stack import Rows
from pathmod.errors import DataError, OptionError, listing, suggestion
from pathmod.model.model import Model

# All columns, the named ones, or None for the default rule.
Ordered = bool | tuple[str, ...] | None

_MANY = f"more than {MOST_CATEGORIES} distinct values"


def checked_ordered(ordered: Any) -> Ordered:
    if ordered is None or ordered is True:
        return ordered
    if ordered is False or not (given := names("ordered", ordered)):
        raise OptionError("ordered= names no column. Without ordinal items, use method='pearson'.")
    return tuple(given)


def ordinal_columns(
    model: Model, distinct: Mapping[str, float], ordered: Ordered
) -> tuple[tuple[bool, ...], list[str]]:
    """A flag for each column, from its count of ``distinct`` values; and warnings."""
    many = [name for name, count in distinct.items() if count > MOST_CATEGORIES]
    if ordered is not None:
        chosen = ordered if isinstance(ordered, tuple) else tuple(distinct)
        for name in (name for name in chosen if name not in distinct):
            hint = suggestion(name, distinct)
            raise OptionError(f"ordered names {name!r}, which is no column of the model.{hint}")
        if refused := [name for name in many if name in chosen]:
            raise DataError(
                f"{listing(refused)} cannot be ordinal, for having {_MANY}. "
                "List only the other items in ordered=."
            )
        return tuple(name in chosen for name in distinct), []

    blocks = [model.blocks[name] for name in model.exogenous() if name not in model.observed]
    predictors = set(model.observed).intersection(model.exogenous())
    predictors |= {x for block in blocks if len(block) == 1 for x in block if distinct.get(x) == 2}
    ordinal = tuple(name not in many and name not in predictors for name in distinct)
    if not any(ordinal):
        raise DataError(
            f"method='polychoric' needs ordinal items, but every column has {_MANY} or is a "
            "predictor in a path, which counts as a number unless ordered= lists it."
        )
    notes = []
    if many:
        notes.append(f"Taken as continuous (polyserial), for having {_MANY}: {listing(many)}.")
    if graded := [x for x in distinct if x in predictors and 2 < distinct[x] <= MOST_CATEGORIES]:
        notes.append(
            f"Taken as numbers, for standing in a path as predictors: {listing(graded)}. "
            "To choose the ordinal columns yourself, list them in ordered=."
        )
    members = (x for block in blocks if block.mode == "B" for x in block if x not in predictors)
    if dummies := [name for name in members if distinct.get(name) == 2]:
        notes.append(
            f"Taken as normal variables cut in two, for standing in a block: {listing(dummies)}. "
            "That distorts the paths of dummies. If these are dummies, list the other items in "
            "ordered=."
        )
    return ordinal, notes


def bound_notes(corr: Floats, observations: Observations, columns: Sequence[str]) -> Iterator[str]:
    """On correlations (p, p) whose likelihood has no peak."""
    ordinal = np.array(observations.ordinal)
    at_bound = np.logical_or.outer(ordinal, ordinal) & (np.abs(corr) > LARGEST - 1e-4)
    at_bound[np.ix_(ordinal, ordinal)] |= peakless(Rows(observations.values[ordinal]))
    pairs = np.argwhere(np.triu(at_bound, 1))
    if len(pairs):
        named = (f"{columns[a]!r} with {columns[b]!r} ({corr[a, b]:.3f})" for a, b in pairs)
        yield (
            f"The polychoric correlation of {listing(named, 5, quote=False)} runs to its bound, "
            "because some answers never occur together. Estimates that rest on it can be far off. "
            "If these are dummies or other numbers, list only the items in ordered=. Otherwise "
            "merge rare answers, or remove one of the two."
        )
