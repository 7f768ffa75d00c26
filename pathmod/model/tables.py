"""Models from semPLS's from-to tables."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from pathmod.errors import ModelError, listing
from pathmod.model.checks import check_columns, check_one_block_each, check_recursive
from pathmod.model.model import Model
from pathmod.model.ordering import name_key
from pathmod.model.relations import Relation

Arrows = list[tuple[str, str]]


def arrows_of(table: Any, name: str) -> Arrows:
    """The distinct (source, target) rows of a two-column table."""
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} must be a table with two columns, source and target.") from error
    if frame.shape[1] != 2:
        raise ModelError(f"{name} needs two columns, source and target, but has {frame.shape[1]}.")
    headings = [str(column).strip(" _").casefold() for column in frame.columns]
    if headings in (["target", "source"], ["to", "from"]):
        frame = frame.iloc[:, ::-1]
    rows = [(source, target) for source, target in frame.itertuples(index=False)]
    for number, row in enumerate(rows, start=1):
        if not all(isinstance(cell, str) and cell.strip() for cell in row):
            raise ModelError(f"Row {number} of {name} must hold two names, not {row!r}.")
    return list(dict.fromkeys((str(source), str(target)) for source, target in rows))


def model_from_arrows(
    paths: Arrows,
    measurement: Arrows,
    order: str = "generic",
    columns: Iterable[object] | None = None,
) -> Model:
    """A model under semPLS's rules, checked against the data's ``columns`` if given."""
    constructs = {name for path in paths for name in path}
    present = None if columns is None else set(columns)
    if present is not None and constructs & present:
        raise ModelError(
            f"A construct may not be named like a data column: "
            f"{listing(sorted(constructs & present))}. Rename one of the two."
        )
    blocks = [_measurement_relation(*arrow, constructs) for arrow in measurement]
    empty = constructs - {relation.left for relation in blocks}
    if empty:
        raise ModelError(f"measuremod gives no indicator for {listing(sorted(empty))}.")
    blocks.sort(key=lambda relation: name_key(relation.right))
    model = Model((*blocks, *(Relation(to, "~", from_) for from_, to in paths)), order=order)
    for name, block in model.blocks.items():
        if block.mode == "MIMIC":
            raise ModelError(
                f"The arrows of {name!r} point both ways. Let all go from the construct (Mode A) "
                "or to it (Mode B); a MIMIC block can be written as model text."
            )
    check_one_block_each(model)
    check_recursive(model)
    if present is not None:
        check_columns(model, present, model.manifest)
    return model


def _measurement_relation(source: str, target: str, constructs: set[str]) -> Relation:
    if (source in constructs) != (target in constructs):
        forms = target in constructs
        return Relation(target, "<~", source) if forms else Relation(source, "=~", target)
    problem = (
        "joins two constructs. Move it to strucmod"
        if source in constructs
        else "names no construct of strucmod. Check the spelling, or give the construct a path"
    )
    raise ModelError(f"The row {source!r} -> {target!r} of measuremod {problem}.")
