"""Faults that make a model meaningless, and rules that several estimators share."""

import re
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from pathmod.errors import ModelError, listing, suggestion
from pathmod.model.definitions import Definition
from pathmod.model.relations import Relation, model_error, pointing

if TYPE_CHECKING:
    from pathmod.model.model import Model

_UNWRITABLE = re.compile(r"[\r\n]|^$")
_MOST_NAMES_MARKED = 10
_REPEATED = (
    " For repeated indicators, write the block as constructs, as in 'H <~ A + B', and fit with "
    "higher_order='repeated_indicators'."
)


def check_statements(relations: Sequence[Relation], definitions: Sequence[Definition]) -> None:
    """Refuse what no estimator could make sense of."""
    if not any(relation.measures or relation.op == "~" for relation in relations):
        raise ModelError(
            "The model has no block and no path. Write a block as 'Image =~ IMAG1 + IMAG2' "
            "and a path as 'Loyalty ~ Image'."
        )
    names = {name for relation in relations for name in relation.names}
    for name in filter(_UNWRITABLE.search, names):
        raise ModelError(f"The name {name!r} is empty or holds a line break. Rename it.")
    _check_repeats(relations)
    _check_main_effects(relations)
    check_labels_differ_from(names, relations, "a name in the model")
    _check_definitions(definitions, relations, names)


def _check_repeats(relations: Sequence[Relation]) -> None:
    seen = set()
    for relation in relations:
        key = ("block", *relation.key[1:]) if relation.measures else relation.key
        if key in seen:
            problem = (
                f"{relation.right!r} is listed twice in the block of {relation.left!r}"
                if relation.measures
                else f"{str(relation)!r} is written twice"
            )
            raise model_error(f"{problem}. Remove one of them.", relation.span)
        if relation.op == "~" and relation.left in relation.names[1:]:
            problem = f"{relation.left!r} cannot predict itself. Remove that term."
            raise model_error(problem, relation.span)
        seen.add(key)


def _check_main_effects(relations: Sequence[Relation]) -> None:
    keys = {relation.key for relation in relations}
    for relation in relations:
        factors = relation.factors
        if len(factors) > 2 and len(set(factors)) < len(factors):
            problem = f"{relation.right} has a power of a construct. Only a square on its own can."
            raise model_error(problem, relation.span)
        for factor in factors:
            if ("~", relation.left, factor) not in keys:
                raise model_error(
                    f"the term {relation.right} needs the main effect of {factor!r}. "
                    f"Add '{relation.left} ~ {factor}'.",
                    relation.span,
                )
        lower = combinations(factors, len(factors) - 1) if len(factors) > 2 else ()
        if absent := [x for x in lower if ("~", relation.left, *sorted(x)) not in keys]:
            terms = " + ".join(":".join(term) for term in absent)
            raise model_error(
                f"the term {relation.right} needs all lower products of its factors. "
                f"Add '{relation.left} ~ {terms}'.",
                relation.span,
            )


def check_labels_differ_from(
    names: Iterable[object], relations: Sequence[Relation], what: str
) -> None:
    """lavaan reads ``A*C`` as a path from C with the label A, which is rarely meant."""
    labelled = [(r, label) for r in relations if r.modifiers for label in r.labels]
    taken = set(names) if labelled else set()
    for relation, label in labelled:
        if label.content in taken:
            raise model_error(
                f"{label.content!r} is used as a label, but is {what}. For an interaction write "
                f"'{label.content}:{relation.right}'; otherwise choose another label.",
                label.span,
            )


def _check_definitions(
    definitions: Sequence[Definition], relations: Sequence[Relation], names: set[str]
) -> None:
    known = {str(label.content) for r in relations if r.modifiers for label in r.labels}
    taken = known | names
    for definition in definitions:
        if definition.name in taken:
            problem = f"the name {definition.name!r} is already in use. Choose another."
            raise model_error(problem, definition.span)
        taken.add(definition.name)
    for definition in definitions:
        for step in definition.steps:
            if step.kind == "name" and step.content not in known:
                raise model_error(
                    f"{step.content!r} is neither a label nor a definition."
                    f"{suggestion(step.content, known)} Label a path as in 'B ~ a*A'.",
                    step.span,
                )
        known.add(definition.name)


def check_one_block_each(model: "Model") -> None:
    """An indicator belongs to one block, and does not stand in a path as well."""
    owner: dict[str, str] = {}
    observed = set(model.observed)
    constructs = set(model.latent) - observed
    for relation in model.relations:
        if not relation.measures or relation.right == relation.left:
            continue
        name = relation.right
        if name in observed:
            raise model_error(
                f"{name!r} is an indicator of {relation.left!r} and also stands in a path. "
                f"Use {relation.left!r} in the path, or take {name!r} out of the block.",
                next(r.span for r in model.relations if r.op == "~" and name in r.names),
            )
        if owner.setdefault(name, relation.left) != relation.left:
            kind = "component" if name in constructs else "indicator"
            raise model_error(
                f"the {kind} {name!r} is in two blocks, {owner[name]!r} and {relation.left!r}. "
                f"It can belong to one only.{_REPEATED * (kind == 'indicator')}",
                relation.span,
            )


def check_connected(model: "Model", advice: str = "") -> None:
    """Every construct, components of higher-order constructs aside, is in some path."""
    linked = {name for path in model.paths for name in path}
    linked.update(*model.higher_order.values())
    alone = [name for name in model.latent if name not in linked]
    if alone:
        raise model_error(
            f"no path leads to or from {listing(alone)}, so nothing determines the weights of "
            f"an unconnected block. Add a path or remove the construct.{advice}",
            model._span_of(alone[0]),
        )


def suits_cbsem(model: "Model") -> bool:
    """Whether every line is of a kind that covariance-based SEM takes."""
    return not any(
        r.op == "<~"
        or r.factors
        or any(x.kind == "constraint" and not x.by_group for x in r.modifiers)
        for r in model.relations
    )


def check_recursive(model: "Model") -> None:
    for loop in model.loops:
        raise ModelError(
            f"The paths form a cycle through {listing(loop)}. Remove one of its paths; a "
            "feedback loop that is meant can be written as model text."
        )


def check_columns(model: "Model", columns: Iterable[object], needed: Iterable[str]) -> None:
    """Name every column in ``needed`` that the data lack, each with its closest match."""
    present = set(columns)
    absent = [name for name in needed if name not in present]
    if not absent:
        return
    observed = set(model.observed)
    candidates = sorted(map(str, present)) + [x for x in model.latent if x not in observed]
    reports = []
    for name in absent[:_MOST_NAMES_MARKED]:
        if name in observed:
            problem = f"{name!r} is neither a construct nor a column of the data."
        else:
            problem = f"the data have no column {name!r}."
        hint = suggestion(name, [x for x in candidates if x != name])
        reports.append((problem + hint, model._span_of(name, as_column=True)))
    error = model_error(*reports[0])
    lines = [pointing(*report) for report in reports]
    if len(absent) > _MOST_NAMES_MARKED:
        lines.append(f"Also absent: {listing(absent[_MOST_NAMES_MARKED:], limit=100)}.")
    error.args = ("\n".join(lines),)
    raise error
