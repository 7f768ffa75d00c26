"""``plsm``: a model from semPLS's from-to tables, in memory or in files."""

import os
from typing import Any

from pathmod.data.files.reading import read_data
from pathmod.data.tables import as_table, column_labels
from pathmod.errors import ModelError, listing
from pathmod.model.model import Model
from pathmod.model.tables import Arrows, arrows_of, model_from_arrows


def plsm(data: Any, strucmod: Any, measuremod: Any, order: str = "generic") -> Model:
    """A model from two tables of (source, target) rows, or from the paths of two such files.

    Parameters
    ----------
    data
        A table, of which only the column names are used. None skips that check.
    strucmod
        The paths.
    measuremod
        The blocks. Construct to indicator means Mode A, and the reverse Mode B.
    order
        Of the constructs: "generic" (causes before effects) or "alphabetical".

    Returns
    -------
    Model
        As ``parse`` would give for the same arrows.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> blocks = [("A", "a1"), ("A", "a2"), ("b1", "B"), ("b2", "B")]
    >>> pm.plsm(None, [("A", "B")], blocks).formative()
    ['B']
    """
    columns = None if data is None else column_labels(data)
    paths, measurement = _arrows(strucmod, "strucmod"), _arrows(measuremod, "measuremod")
    return model_from_arrows(paths, measurement, order, columns)


def _arrows(table: Any, name: str) -> Arrows:
    if type(table).__module__.partition(".")[0] in ("polars", "pyarrow"):
        table = as_table(table, name)
    if not isinstance(table, str | os.PathLike):
        return arrows_of(table, name)
    table = read_data(table)
    arrows = arrows_of(table, name)
    if used := set(table.columns) & {end for arrow in arrows for end in arrow}:
        raise ModelError(
            f"The file of {name} seems to have no header, as its first row names "
            f"{listing(sorted(used))}. Put the line 'source,target' above it."
        )
    return arrows
