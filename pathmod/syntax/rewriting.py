"""Several ways to say one thing, brought to the one form that a ``Model`` holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from pathmod.errors import listing, suggestion
from pathmod.model.definitions import Definition
from pathmod.model.ordering import causal_groups, finishing_order
from pathmod.model.relations import Modifier, Relation, Span, model_error
from pathmod.syntax.diagnosis import unfitted_constraint
from pathmod.syntax.writer import by_group, modifier_text


@dataclass(frozen=True)
class Equality:
    """``label == other``, where ``other`` is a second label or a number."""

    label: str
    other: str | float
    span: Span


def without_repeats(modifiers: Iterable[Modifier]) -> tuple[Modifier, ...]:
    """Those of one parameter, unless two contradict each other."""
    kept: dict[object, Modifier] = {}
    for modifier in modifiers:
        roles = {"free": "value", "constraint": modifier}
        first = kept.setdefault(roles.get(modifier.kind, modifier.kind), modifier)
        if first != modifier:
            both = listing(f"{modifier_text(x)}*" for x in (first, modifier))
            problem = f"{both} contradict each other: a parameter takes only one. Keep one of them."
            raise model_error(problem, modifier.span)
    return tuple(kept.values())


def merged(relations: Iterable[Relation]) -> list[Relation]:
    """lavaan gives a parameter several modifiers by repeating its term.

    Two bare terms are a slip, and are left for the model to refuse.
    """
    groups: list[list[Relation]] = []
    latest: dict[tuple[str, ...], list[Relation]] = {}
    bare = set()
    for relation in relations:
        key = relation.key
        if key not in latest or (key in bare and not relation.modifiers):
            latest[key] = []
            groups.append(latest[key])
        latest[key].append(relation)
        if not relation.modifiers:
            bare.add(key)
    return [
        replace(x[0], modifiers=without_repeats(y for term in x for y in term.modifiers))
        if len(x) > 1
        else x[0]
        for x in groups
    ]


def shared_labels(
    equalities: Sequence[Equality], relations: Sequence[Relation], defined: Iterable[str]
) -> dict[str, Modifier]:
    """For each label that ``==`` ties to one that is written earlier, that one."""
    labels = list(dict.fromkeys(str(x.content) for relation in relations for x in relation.labels))
    ties: dict[str, list[str]] = {label: [] for label in labels}
    spans: dict[str, Span] = {}
    defined = set(defined)
    for equality in equalities:
        ends = [x for x in (equality.label, equality.other) if isinstance(x, str)]
        for name in ends:
            if name in defined:
                raise model_error(unfitted_constraint(f"on the definition {name!r}"), equality.span)
            if name not in ties:
                problem = f"{name!r} is no label.{suggestion(name, labels)}"
                raise model_error(f"{problem} Label a path as in 'B ~ a*A'.", equality.span)
        if isinstance(equality.other, str):
            ties[equality.label].append(equality.other)
            ties[equality.other].append(equality.label)
            spans |= dict.fromkeys(ends, equality.span)
    position = {label: at for at, label in enumerate(labels)}
    groups = (sorted(group, key=position.__getitem__) for group in causal_groups(ties))
    return {x: Modifier("label", first, spans[x]) for first, *others in groups for x in others}


def constrained(
    relations: Sequence[Relation], equalities: Sequence[Equality], shared: Mapping[str, Modifier]
) -> list[Relation]:
    """``a == b`` as one label on both parameters, and ``a == 0`` as ``0*``."""
    values: dict[object, list[Modifier]] = {}
    for equality in equalities:
        if not isinstance(equality.other, str):
            label = shared[equality.label].content if equality.label in shared else equality.label
            values.setdefault(label, []).append(Modifier("value", equality.other, equality.span))
    fixed = {label: without_repeats(given) for label, given in values.items()}

    tied = {x.content for x in shared.values()}
    starts: dict[object, Modifier] = {}

    def rewritten(relation: Relation) -> Relation:
        modifiers = [
            shared.get(str(x.content), x) if x.kind == "label" else x for x in relation.modifiers
        ]
        label = next(x.content for x in modifiers if x.kind == "label")
        if label in fixed:  # in lavaan, the constraint holds for a free parameter
            modifiers = [x for x in modifiers if x.kind not in ("free", "start")] + [*fixed[label]]
        if label in tied:  # one parameter has one start
            modifiers = [starts.setdefault(label, x) if x.kind == "start" else x for x in modifiers]
        return replace(relation, modifiers=without_repeats(modifiers))

    def in_groups(modifier: Modifier) -> list[Modifier]:
        """A second ``c()`` fixes, so that the first keeps the labels for definitions."""
        items = [
            shared.get(str(x.content), x) if x.kind == "label" else x for x in modifier.by_group
        ]
        values = [fixed.get(x.content, [x])[0] if x.kind == "label" else x for x in items]
        if values == list(modifier.by_group):
            return [modifier]
        return [by_group(x, modifier.span) for x in (items, values)]

    spelt = (
        replace(r, modifiers=without_repeats(y for x in r.modifiers for y in in_groups(x)))
        for r in relations
    )
    return [rewritten(x) if x.label else x for x in spelt]


def in_order_of_use(definitions: Sequence[Definition]) -> tuple[Definition, ...]:
    """As written, but each after those that it uses."""
    by_name = {definition.name: definition for definition in definitions}
    if len(by_name) < len(definitions):
        return tuple(definitions)  # for the model to refuse
    uses = {
        name: [str(x.content) for x in item.steps if x.kind == "name" and x.content in by_name]
        for name, item in by_name.items()
    }
    for group in causal_groups(uses):
        if len(group) > 1 or group[0] in uses[group[0]]:
            subject = "define each other in a circle" if len(group) > 1 else "is defined by itself"
            problem = f"{listing(group)} {subject}. Define {group[0]!r} by labels alone."
            raise model_error(problem, by_name[group[0]].span)
    return tuple(by_name[name] for name in finishing_order(uses))
