"""A model as text that parses back to an equal model."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from pathmod.model.ordering import name_key
from pathmod.model.relations import Modifier, Relation, Span
from pathmod.syntax.grammar import is_bare_name

if TYPE_CHECKING:
    from pathmod.model.model import Model

ALPHABETICAL_PRAGMA = "# pathmod: order=alphabetical"

_SECTIONS = {"=~": 0, "<~": 0, "~": 1, "~~": 2, "~1": 3}


def quoted(name: str) -> str:
    """The name, in backticks if it needs them."""
    return name if is_bare_name(name) and name != "NA" else f"`{name.replace('`', '``')}`"


def _number(value: str | float) -> str:
    return repr(float(value)).removesuffix(".0")


def modifier_text(modifier: Modifier) -> str:
    if modifier.kind == "label":
        return quoted(str(modifier.content))
    if modifier.kind == "value":
        return _number(modifier.content)
    if modifier.kind == "start":
        return f"start({_number(modifier.content)})"
    return str(modifier.content)


def by_group(items: Iterable[Modifier], span: Span | None) -> Modifier:
    """``c(...)``, with one modifier for each group."""
    return Modifier("constraint", f"c({','.join(map(modifier_text, items))})", span)


def _for_lavaan(relation: Relation, is_marker: bool) -> list[str]:
    """It takes one ``c()`` of labels and one of values, and misreads one that mixes them."""
    vectors = [x for x in relation.modifiers if x.by_group]
    kinds = [{item.kind == "label" for item in x.by_group} for x in vectors]
    if all(len(own) == 1 for own in kinds):
        return list(map(modifier_text, vectors))
    is_fixed = is_marker and not relation.modifier("free")
    labels, values = [], []
    for items in zip(*(x.by_group for x in vectors), strict=False):
        labels.append(next((f'"{x.content}"' for x in items if x.kind == "label"), '""'))
        given = (modifier_text(x) for x in items if x.kind != "label")
        values.append(next(given, "1" if is_fixed else "NA"))
    return [f"c({','.join(own)})" for own in (labels, values)]


def _term(
    relation: Relation, reads_as_product: Callable[[str], bool], chained: bool, is_marker: bool
) -> str:
    if relation.op == "~1":
        target = "1"
    elif relation.op == "~" and not relation.factors and reads_as_product(relation.right):
        target = f"`{relation.right.replace('`', '``')}`"
    else:
        target = ":".join(map(quoted, relation.names[1:]))
    modifiers = [modifier_text(x) for x in relation.modifiers if chained or not x.by_group]
    modifiers += [] if chained else _for_lavaan(relation, is_marker)
    if chained or not modifiers:
        return "*".join([*modifiers, target])
    return " + ".join(f"{modifier}*{target}" for modifier in modifiers)


def dotted_factors(name: str, declared: set[str], constructs: set[str]) -> tuple[str, ...]:
    """The two constructs that cSEM's ``A.C`` multiplies, or nothing for an ordinary name."""
    if name in declared or "." not in name or len(name) > 1000:
        return ()
    splits = [(name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == "."]
    products = [pair for pair in splits if constructs.issuperset(pair)]
    return products[0] if len(products) == 1 else ()


def model_text(model: "Model", chained: bool = True) -> str:
    """Blocks, paths, covariances, intercepts and definitions, in construct order.

    Indicators stay as written, because covariance-based SEM fixes the first one's loading.
    Unless ``chained``, a term is repeated for each of its modifiers, as lavaan needs it.
    """
    position = {name: index for index, name in enumerate(model.latent)}
    constructs = set(model.latent) - set(model.observed)

    def place(relation: Relation) -> tuple[object, ...]:
        source = position.get(relation.right, len(position)) if relation.op == "~" else 0
        left = position.get(relation.left, len(position))
        return _SECTIONS[relation.op], left, name_key(relation.left), source

    def reads_as_product(name: str) -> bool:
        return bool(dotted_factors(name, constructs, constructs))

    terms: dict[tuple[str, str], list[str]] = {}
    for relation in sorted(model.relations, key=place):
        is_marker = relation.measures and model._measurement[relation.left][0] is relation
        term = _term(relation, reads_as_product, chained, is_marker)
        terms.setdefault((relation.left, relation.op), []).append(term)
    lines = [ALPHABETICAL_PRAGMA] if model.order == "alphabetical" else []
    for (left, operator), right in terms.items():
        lines.append(f"{quoted(left)} {operator.removesuffix('1')} {' + '.join(right)}")
    lines += [f"{quoted(item.name)} := {item.expression}" for item in model.definitions]
    return "\n".join(lines)
