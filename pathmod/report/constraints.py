"""The parameters that a model fixes, bounds or holds equal, in words."""

from collections.abc import Collection, Iterator

import numpy as np

from pathmod.display.words import named
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.specification import Entry, Specification
from pathmod.estimators.covariance.summary import equalities
from pathmod.fitting.fit import Fit
from pathmod.model.relations import Relation
from pathmod.report.terms import kind_name

_OPERATORS = ("=~", "~", "~~", "~1")


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def on_path_rules(fit: Fit) -> Iterator[str]:
    names, equal = fit._labels.constructs, dict[str, list[str]]()
    for rule in fit._labels.layout.rules:
        arrow = f"{names[rule.source]} → {names[rule.target]}"
        limits = (("least", rule.lower), ("most", rule.upper))
        if rule.value is not None:
            yield f"The path {arrow} was fixed at {rule.value:g}."
            continue
        if bounds := [f"at {side} {x:g}" for side, x in limits if np.isfinite(x)]:
            yield f"The path {arrow} was constrained to be {named(bounds)}."
        if rule.label:
            equal.setdefault(rule.label, []).append(arrow)
    yield from (f"The paths {named(x)} were held equal." for x in equal.values() if len(x) > 1)


def parameter_name(specification: Specification, entry: Entry) -> str:
    left, explained = (
        specification.names[entry.left],
        {x.ends[0] for x in specification.entries if x.op in ("=~", "~")},
    )
    if entry.op == "~1":
        return f"the {'intercept' if entry.left in explained else 'mean'} of {left}"
    right = specification.names[entry.right]
    if entry.op != "~~":
        return (
            f"the path {right} → {left}" if entry.op == "~" else f"the loading of {right} on {left}"
        )
    residual = "residual " * bool({entry.left, entry.right} & explained)
    if entry.left == entry.right:
        return f"the {residual}variance of {left}"
    return f"the {residual}covariance of {left} with {right}"


def _written(fit: CbsemFit) -> list[Relation | None]:
    """For each entry, its line in the model."""
    relations = {x.key: x for x in fit.model.relations}
    names = (*fit._specification.columns, *fit._specification.factors, "")
    return [
        relations.get(Relation(names[x.left], x.op, names[x.right]).key)
        for x in fit._specification.entries
    ]


def _states_a_value(relation: Relation | None, group: int = 0) -> bool:
    modifiers = relation.modifiers if relation else ()
    return any((x.by_group[group] if x.by_group else x).kind == "value" for x in modifiers)


def is_fixed(fit: CbsemFit, relation: Relation) -> bool:
    """In every group."""
    return all(_states_a_value(relation, at) for at in range(len(fit._specification.by_group)))


def on_parameters(fit: CbsemFit, operators: Collection[str] = _OPERATORS) -> Iterator[str]:
    """What the model's text fixes or holds equal, among the entries with these operators."""
    specification = fit._specification
    groups, labelled = specification.groups, dict[str, dict[int, list[int]]]()
    names = [parameter_name(specification, x) for x in specification.entries]

    def where(some: list[int]) -> str:
        if len(some) == len(specification.by_group):
            return ""
        return f" in group{'s' * (len(some) > 1)} {named(str(groups[x]) for x in some)}"

    for at, relation in enumerate(_written(fit)):
        fixed: dict[float, list[int]] = {}
        for group, entries in enumerate(specification.by_group):
            entry = entries[at]
            if entry.fixed is not None and (_states_a_value(relation, group) or entry.label):
                fixed.setdefault(entry.fixed, []).append(group)
            elif entry.label:
                labelled.setdefault(entry.label, {}).setdefault(at, []).append(group)
        if fixed and specification.entries[at].op in operators:
            values = named(f"at {value:g}{where(some)}" for value, some in fixed.items())
            yield _sentence(f"{names[at]} was fixed {values}")
    for places in labelled.values():
        if not any(specification.entries[at].op in operators for at in places):
            continue
        (first, some), *others = places.items()
        if others:
            each = named(names[at] + where(own) for at, own in places.items())
            across = ", also across the groups" * any(len(x) > 1 for x in places.values())
            yield _sentence(f"{each} were held equal{across}")
        elif len(some) > 1:
            yield _sentence(f"{names[first]} was held equal{where(some) or ' across the groups'}")


def on_markers(fit: CbsemFit) -> str:
    """The loadings that are fixed without the model's saying so."""
    specification = fit._specification
    markers = [
        specification.names[x.right]
        for x, relation in zip(specification.entries, _written(fit), strict=True)
        if x.op == "=~" and x.fixed == 1 and not _states_a_value(relation)
    ]
    if len(markers) == 1:
        return f"To set its factor's scale, the loading of {markers[0]} was fixed at 1."
    return f"To set the scales, the loadings of {named(markers)} were fixed at 1." * bool(markers)


def exempt_parameters(fit: CbsemFit, operators: Collection[str] = _OPERATORS) -> list[str]:
    specification, keys = fit._specification, equalities(fit)[1]
    entries = zip(specification.keys, specification.entries, strict=True)
    return [
        parameter_name(specification, x) for key, x in entries if key in keys and x.op in operators
    ]


def on_equal_groups(fit: CbsemFit, only: str | None = None) -> str:
    """What ``equal=`` holds equal; ``only`` is "loadings" or "regressions"."""
    kinds = [kind_name(x) for x in equalities(fit)[0] if only in (None, x)]
    operators = {None: _OPERATORS, "loadings": ("=~",), "regressions": ("~",)}[only]
    exempt = named(exempt_parameters(fit, operators))
    but = f", except for {exempt}" * bool(exempt)
    return f"The {named(kinds)} were held equal across the groups{but}." * bool(kinds)


def for_a_table(fit: CbsemFit, kind: str) -> list[str]:
    """On the constraints of the "loadings" or the "regressions", which a table standardises."""
    found = [
        *on_parameters(fit, ("=~" if kind == "loadings" else "~",)),
        on_equal_groups(fit, kind),
    ]
    caveat = "Constraints hold for the unstandardised values, and need not for those shown."
    return [*found, caveat] if any(found) else []
