"""From a model to its parameters, with the defaults of lavaan's ``sem()``."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

from pathmod.errors import ModelError, counted, listing
from pathmod.estimators.covariance.specification import Entry, Specification
from pathmod.fitting.sempls import suits_sempls
from pathmod.model.model import Model
from pathmod.model.ordering import causal_groups
from pathmod.model.relations import Relation, model_error
from pathmod.syntax.rewriting import without_repeats

MOST_VARIABLES = 500
MOST_PARAMETERS = 2000

_OPERATORS = ("=~", "~", "~~", "~1")


def checked_columns(model: Model) -> tuple[str, ...]:
    """The columns of a model whose every line is of a kind that can be honoured."""
    for relation in model.relations:
        _check_relation(relation, model)
    factors = model._measurement
    others = (name for r in model.relations if r.op in ("~~", "~1") for name in r.names)
    columns = tuple(dict.fromkeys([*model.manifest, *(x for x in others if x not in factors)]))
    check_limit(len(columns) + len(factors), MOST_VARIABLES, "columns and factors")
    return columns


def specify(
    model: Model,
    means: bool = False,
    groups: Sequence[Hashable] = (),
    categories: Sequence[int] = (),
) -> Specification:
    """Every line of ``model`` becomes an entry in each group."""
    if groups:
        return _specified(model, means, groups, categories)
    return _recent(id(model), model, means, tuple(categories))


@lru_cache(maxsize=4)
def _recent(identity: int, model: Model, means: bool, categories: Sequence[int]) -> Specification:
    """``identity`` keeps apart equal models whose lines come in another order."""
    return _specified(model, means, (), categories)


def _specified(
    model: Model, means: bool, groups: Sequence[Hashable], categories: Sequence[int]
) -> Specification:
    columns = checked_columns(model)
    factors = tuple(name for name in model.latent if name in model._measurement)
    names, ordinal = (*columns, *factors), {at for at, count in enumerate(categories) if count}
    written = [
        list(_written_entries(model, names, group, len(groups)))
        for group in range(len(groups) or 1)
    ]
    for entry in written[0]:
        _check_ordinal(entry, ordinal, names)
    roles = _Roles(written[0], len(columns), len(names))
    added = list(roles.added_entries())
    if means:  # under WLSMV, only the columns that are numbers have intercepts
        having = [at for at in range(len(columns if ordinal else names)) if at not in ordinal]
        added += roles.added_intercepts(having, len(columns))
    flat = _with_shared_values([entry for own in written for entry in (*own, *added)])
    if ordinal:
        flat = [
            replace(e, fixed=0.0) if e.left == e.right and e.left in ordinal else e for e in flat
        ]
    size = len(flat) // len(written)
    first, *further = (
        tuple(sorted(flat[at : at + size], key=lambda e: _place(e, len(names))))
        for at in range(0, len(flat), size)
    )
    notes = []
    if pairs := [f"{names[a]} ~~ {names[b]}" for a, b in roles.unrelated_predictors()]:
        notes.append(
            "As in lavaan, observed predictors are taken to be uncorrelated with the exogenous "
            "factors, which biases the paths if they are not; PLS lets them correlate. To free "
            f"the covariances add {listing(pairs, 5)}, or fix them with '0*' to silence this."
        )
    if groups and (lone := dict.fromkeys(r.label for r in model.relations if r.label)):
        example = ", ".join(f"{next(iter(lone))}{at}" for at in range(1, len(groups) + 1))
        notes.append(
            f"A lone label holds in all groups, so what is labelled {listing(lone)} is equal in "
            f"them. To let it differ, give each group a label, as in 'c({example})*'."
        )
    measured = _indicators(model, [first, *further], names)
    return Specification(
        *(model, columns, factors, first, measured, tuple(roles.covariates), tuple(notes)),
        *(tuple(further), tuple(groups), tuple(categories), means),
    )


def _place(entry: Entry, constant: int) -> tuple[int, int]:
    within = entry.left if entry.right == constant else entry.left == entry.right
    return _OPERATORS.index(entry.op), within


def _indicators(
    model: Model, groups: Sequence[Sequence[Entry]], names: tuple[str, ...]
) -> dict[int, list[int]]:
    members: dict[str, list[Entry]] = {name: [] for name in model._measurement}
    for row in zip(*groups, strict=True):
        if row[0].op == "=~" and any(entry.fixed != 0 for entry in row):
            members[names[row[0].left]].append(row[0])
    nested, found = model.higher_order, {}
    for group in reversed(causal_groups({name: nested.get(name, ()) for name in members})):
        loadings, span = members[group[0]], model._span_of(group[0])
        if len(group) > 1:
            raise model_error(f"{listing(group)} measure each other. Remove a loading.", span)
        if not loadings:
            raise model_error(f"every loading of {group[0]!r} is fixed to 0. Free one.", span)
        found[loadings[0].left] = [entry.right for entry in loadings]
    return found


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ModelError(f"The model has {count:,} {what}; the limit of cbsem is {limit:,}.")


def _or_sempls(model: Model) -> str:
    return " Or use sempls." if suits_sempls(model) else ""


def _check_relation(relation: Relation, model: Model) -> None:
    if relation.op == "<~":
        raise model_error(
            f"cbsem fits common factors, and '<~' makes {relation.left!r} a composite. Measure it "
            f"with '=~', and write its causes as '{relation.left} ~ {relation.right}'."
            + _or_sempls(model),
            relation.span,
        )
    if relation.factors:
        problem = (
            f"cbsem has no interactions. Add a product of columns to the data.{_or_sempls(model)}"
        )
        raise model_error(problem, relation.span)
    for constraint in (x for x in relation.modifiers if x.kind == "constraint" and not x.by_group):
        raise model_error(
            "cbsem has no bounds, priors or equal(), which R's lavaan has. To make parameters "
            "equal, give them one label, as in 'a*x2 + a*x3'.",
            constraint.span,
        )


def _check_ordinal(entry: Entry, ordinal: set[int], names: tuple[str, ...]) -> None:
    given = (entry.fixed, entry.label, entry.start) != (None, None, None)
    if given and entry.left == entry.right and entry.left in ordinal:
        raise model_error(
            f"the residual variance of the ordinal column {names[entry.left]!r} is no parameter: "
            "it is what the model leaves of a variance of 1. Leave this line out, or take the "
            "column out of ordered=.",
            entry.span,
        )


def _in_group(relation: Relation, group: int, groups: int) -> Relation:
    """With this group's part of each ``c()``."""
    for modifier in (x for x in relation.modifiers if x.kind == "constraint"):
        if not groups:
            problem = "c() gives each group its own part. Name the column of the groups with by=."
            raise model_error(problem, modifier.span)
        if len(modifier.by_group) != groups:
            problem = (
                f"this c() has {counted(len(modifier.by_group), 'part')}, but there are {groups} "
                "groups. Give one for each, in the groups' order."
            )
            raise model_error(problem, modifier.span)
    if not groups or not relation.modifiers:
        return relation
    own = (x.by_group[group] if x.kind == "constraint" else x for x in relation.modifiers)
    return replace(relation, modifiers=without_repeats(own))


def _written_entries(
    model: Model, names: tuple[str, ...], group: int, groups: int
) -> Iterator[Entry]:
    number = {name: at for at, name in enumerate(names)}
    scaled, arrows = set(), set()
    for relation in (_in_group(r, group, groups) for r in model.relations):
        left, fixed = number[relation.left], relation.value
        right = len(names) if relation.op == "~1" else number[relation.right]
        if relation.measures:
            right = names.index(relation.right) if left == right else right
            if left not in scaled and fixed is None and not relation.modifier("free"):
                fixed = 1.0
            scaled.add(left)
        modifier = relation.modifier("start")
        start = None if modifier is None else float(modifier.content)
        entry = Entry(relation.op, left, right, fixed, relation.label, start, relation.span)
        if relation.op != "~~":
            if entry.ends in arrows:
                problem = "this arrow is both a loading and a path. Remove one of them."
                raise model_error(problem, relation.span)
            arrows.add(entry.ends)
        yield entry


def _with_shared_values(entries: list[Entry]) -> list[Entry]:
    """A fixed value or a start holds for all entries of that label."""
    shared: dict[tuple[str | None, str], float] = {}
    for entry in entries:
        for kind, value in (("fixed", entry.fixed), ("start", entry.start)):
            given = entry.label and value is not None
            if given and shared.setdefault((entry.label, kind), value or 0.0) != value:
                problem = f"the label {entry.label!r} has two different {kind} values. Keep one."
                raise model_error(problem, entry.span)
    entries = [
        replace(e, fixed=shared.get((e.label, "fixed")), start=shared.get((e.label, "start")))
        if e.label
        else e
        for e in entries
    ]
    for entry in entries:
        if entry.fixed is not None and entry.start is not None:
            raise model_error(
                "a fixed parameter takes no starting value. Remove it, or free the parameter; "
                "for a first loading, write 'NA*' before it.",
                entry.span,
            )
    return entries


class _Roles:
    """The parts that variables play in the written entries, which decide the defaults."""

    def __init__(self, written: list[Entry], observed: int, size: int) -> None:
        self.size = size
        self.written = {frozenset(e.ends) for e in written if e.op == "~~"}
        self.with_intercept = {e.left for e in written if e.op == "~1"}
        loadings, paths = ([e for e in written if e.op == op] for op in ("=~", "~"))
        sizes, owners = Counter(e.left for e in loadings), Counter(e.right for e in loadings)
        outcomes, predictors = {e.left for e in paths}, {e.right for e in paths}
        explained = outcomes | set(owners)
        self.lone = {e.right for e in loadings if sizes[e.left] == owners[e.right] == 1}
        self.exogenous = sorted(set(range(observed, size)) - explained)
        self.covariates = sorted(predictors - explained - set(self.exogenous))
        self.terminal = sorted(outcomes - predictors - set(owners))

    def added_entries(self) -> Iterator[Entry]:
        for group in (self.exogenous, self.covariates, self.terminal):
            pairs = combinations(group, 2)
            yield from (Entry("~~", *pair) for pair in pairs if frozenset(pair) not in self.written)
        for variable in range(self.size):
            if frozenset([variable]) not in self.written:
                yield Entry("~~", variable, variable, 0.0 if variable in self.lone else None)

    def added_intercepts(self, variables: list[int], observed: int) -> Iterator[Entry]:
        for variable in (x for x in variables if x not in self.with_intercept):
            yield Entry("~1", variable, self.size, None if variable < observed else 0.0)

    def unrelated_predictors(self) -> list[tuple[int, int]]:
        pairs = ((factor, column) for factor in self.exogenous for column in self.covariates)
        return [pair for pair in pairs if frozenset(pair) not in self.written]
