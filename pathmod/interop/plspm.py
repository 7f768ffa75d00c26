"""Models in the form of R's plspm."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.tables import column_labels
from pathmod.errors import ModelError, listing
from pathmod.model.model import Model
from pathmod.model.tables import Arrows, model_from_arrows
from pathmod.syntax.writer import quoted


def from_plspm(
    path_matrix: Any,
    blocks: Mapping[str, Sequence[Any]] | Sequence[Sequence[Any]],
    modes: str | Sequence[str] | Mapping[str, str] | None = None,
    *,
    data: Any = None,
) -> Model:
    """A model from the arguments of R's plspm.

    Parameters
    ----------
    path_matrix
        Lower-triangular; a 1 means column to row. Its rows name the constructs, unless ``blocks``
        is a dict.
    blocks
        For each construct, its column names; or column numbers as in R, from 1.
    modes
        "A" (the default) or "B", for all constructs or in a list.
    data
        The table whose columns the numbers count.

    Returns
    -------
    Model
        As ``parse`` would give for the same arrows.

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.from_plspm([[0, 0], [1, 0]], {"A": ["a1", "a2"], "B": ["b1", "b2"]}).paths
    (('A', 'B'),)
    """
    try:
        table = pd.DataFrame(path_matrix)
    except (TypeError, ValueError) as error:
        raise ModelError("path_matrix must be a square table of 0 and 1.") from error
    named = [list(axis) for axis in table.axes if all(isinstance(x, str) for x in axis)]
    constructs = named[0] if named else list(blocks) if isinstance(blocks, Mapping) else []
    if not constructs:
        raise ModelError(
            "The constructs have no names: label path_matrix, or give blocks as a dict."
        )
    if len(named) == 2 and named[0] != named[1]:
        raise ModelError("The rows and columns of path_matrix must have the same names and order.")
    if table.shape != (len(set(constructs)),) * 2 or not table.isin([0, 1]).all(axis=None):
        raise ModelError("path_matrix must be square, a row per construct, and hold only 0 and 1.")
    if np.triu(table.to_numpy()).any():
        raise ModelError(
            "path_matrix must be lower triangular: plspm reads a 1 as column to row. "
            "Transpose it if its rows are the causes."
        )
    paths = [(constructs[column], constructs[row]) for row, column in np.argwhere(table.to_numpy())]
    columns = None if data is None else column_labels(data)
    modes = [modes or "A"] * len(constructs) if modes is None or isinstance(modes, str) else modes
    measurement = []
    for construct, block, mode in zip(
        constructs,
        _in_order("blocks", blocks, constructs),
        _in_order("modes", modes, constructs),
        strict=True,
    ):
        if str(mode).upper() not in ("A", "B"):
            raise ModelError(
                f"The mode of {construct!r} is {mode!r}; a model takes 'A' or 'B'. "
                "For Mode PLS, pass modes= to sempls."
            )
        for member in [block] if isinstance(block, str | Integral) else block:
            arrow = construct, _column(member, columns)
            measurement.append(arrow if str(mode).upper() == "A" else (arrow[1], arrow[0]))
    _refuse_repeated(measurement, constructs)
    return model_from_arrows(paths, measurement, columns=columns)


def _refuse_repeated(measurement: Arrows, constructs: list[str]) -> None:
    """plspm's way to write a higher-order construct is a block that repeats its components'."""
    blocks = {
        x: {end for pair in measurement if x in pair for end in pair} - {x} for x in constructs
    }
    for name, block in blocks.items():
        parts = [x for x in constructs if x != name and blocks[x] < block]
        if parts and block == set().union(*(blocks[part] for part in parts)):
            mode = "A" if any(source == name for source, _ in measurement) else "B"
            members = " + ".join(map(quoted, parts))
            raise ModelError(
                f"{name!r} repeats the indicators of {listing(parts)}, so it is a higher-order "
                f"construct. Write the model as text, with '{quoted(name)} <~ {members}' if the "
                "paths lead to it from those, or with '=~' if they lead from it. Fit that with "
                f"higher_order='repeated_indicators' and modes={{{name!r}: {mode!r}}}."
            )


def _in_order(argument: str, given: Any, constructs: list[str]) -> list[Any]:
    if isinstance(given, pd.Series) and given.index.dtype.kind not in "iu":
        given = given.to_dict()
    entries = list(given) if isinstance(given, Iterable) else []
    misnamed = isinstance(given, Mapping) and set(given) != set(constructs)
    if misnamed or len(entries) != len(constructs):
        raise ModelError(f"{argument} needs one entry for each of {listing(constructs)}.")
    return [given[name] for name in constructs] if isinstance(given, Mapping) else entries


def _column(member: Any, columns: list[object] | None) -> str:
    if isinstance(member, str):
        return member
    if columns is None:
        raise ModelError("blocks holds column numbers, so pass data= to give them names.")
    if not isinstance(member, Integral) or not 1 <= int(member) <= len(columns):
        raise ModelError(f"Column numbers run from 1 to {len(columns)}, as in R, not {member!r}.")
    return str(columns[int(member) - 1])
