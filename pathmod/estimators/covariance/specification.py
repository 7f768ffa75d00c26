"""From a model to its parameters, with the defaults of lavaan's ``sem()``."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from pathmod.errors import ModelError, listing
from pathmod.estimators.covariance.structure import Structure
from pathmod.fitting.sempls import suits_sempls
from pathmod.model.model import Model
from pathmod.model.ordering import causal_groups
from pathmod.model.relations import Relation, Span, model_error

MOST_VARIABLES = 500
MOST_PARAMETERS = 2000

_OPERATORS = ("=~", "~", "~~")


@dataclass(frozen=True)
class Entry:
    """A loading, path, variance or covariance. Its ends are numbers of variables."""

    op: str
    left: int
    right: int
    fixed: float | None = None
    label: str | None = None
    start: float | None = None
    span: Span | None = None

    @property
    def ends(self) -> tuple[int, int]:
        """Target and source."""
        return (self.right, self.left) if self.op == "=~" else (self.left, self.right)


@dataclass(frozen=True, eq=False)
class Specification:
    """The variables are the columns and then the factors."""

    model: Model
    columns: tuple[str, ...]
    factors: tuple[str, ...]
    entries: tuple[Entry, ...]
    indicators: dict[int, list[int]]  # by factor, each after the factors that measure it
    covariates: tuple[int, ...]  # observed predictors that nothing explains
    notes: tuple[str, ...]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The variable that a name stands for. A factor wins over a column of its name."""
        return {name: at for at, name in enumerate((*self.columns, *self.factors))}

    @cached_property
    def keys(self) -> list[str]:
        """``left op right`` for each entry."""
        columns = [f"{name} (column)" if name in self.factors else name for name in self.columns]
        names = [*columns, *self.factors]
        return [f"{names[e.left]} {e.op} {names[e.right]}" for e in self.entries]

    @cached_property
    def structure(self) -> Structure:
        numbers: dict[str | int, int] = {}
        parameter = [
            numbers.setdefault(entry.label or at, len(numbers)) if entry.fixed is None else -1
            for at, entry in enumerate(self.entries)
        ]
        targets, sources = np.array([entry.ends for entry in self.entries]).T
        return Structure(
            len(self.columns),
            len(self.columns) + len(self.factors),
            targets,
            sources,
            np.array([entry.op != "~~" for entry in self.entries]),
            np.array([entry.fixed for entry in self.entries], dtype=float),
            np.array(parameter),
        )


def specify(model: Model) -> Specification:
    """Every line of ``model`` becomes an entry, or is refused."""
    for relation in model.relations:
        _check_relation(relation, model)
    factors = tuple(name for name in model.latent if name in model._measurement)
    covarying = (name for r in model.relations if r.op == "~~" for name in r.names)
    columns = tuple(dict.fromkeys([*model.manifest, *(x for x in covarying if x not in factors)]))
    _check_limit(len(columns) + len(factors), MOST_VARIABLES, "columns and factors")
    names = (*columns, *factors)
    written = list(_written_entries(model, names))
    roles = _Roles(written, len(columns), len(names))
    entries = _with_shared_values([*written, *roles.added_entries()])
    _check_limit(sum(entry.fixed is None for entry in entries), MOST_PARAMETERS, "free parameters")
    entries.sort(key=lambda entry: (_OPERATORS.index(entry.op), entry.left == entry.right))
    notes = []
    if pairs := [f"{names[a]} ~~ {names[b]}" for a, b in roles.unrelated_predictors()]:
        notes.append(
            "As in lavaan, observed predictors are taken to be uncorrelated with the exogenous "
            "factors, which biases the paths if they are not; PLS lets them correlate. To free "
            f"the covariances add {listing(pairs, 5)}, or fix them with '0*' to silence this."
        )
    measured, covariates = _indicators(model, entries, names), tuple(roles.covariates)
    return Specification(
        model, columns, factors, tuple(entries), measured, covariates, tuple(notes)
    )


def _indicators(model: Model, entries: list[Entry], names: tuple[str, ...]) -> dict[int, list[int]]:
    members: dict[str, list[Entry]] = {name: [] for name in model._measurement}
    for entry in entries:
        if entry.op == "=~" and entry.fixed != 0:
            members[names[entry.left]].append(entry)
    nested, found = model.higher_order, {}
    for group in reversed(causal_groups({name: nested.get(name, ()) for name in members})):
        loadings, span = members[group[0]], model._span_of(group[0])
        if len(group) > 1:
            raise model_error(f"{listing(group)} measure each other. Remove a loading.", span)
        if not loadings:
            raise model_error(f"every loading of {group[0]!r} is fixed to 0. Free one.", span)
        found[loadings[0].left] = [entry.right for entry in loadings]
    return found


def _check_limit(count: int, limit: int, what: str) -> None:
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
    if relation.op == "~1":
        raise model_error("cbsem fits covariances, not means. Remove the intercept.", relation.span)
    if relation.factors:
        problem = (
            f"cbsem has no interactions. Add a product of columns to the data.{_or_sempls(model)}"
        )
        raise model_error(problem, relation.span)
    if constraint := relation.modifier("constraint"):
        raise model_error(
            "cbsem has no bounds, priors or groups, which R's lavaan has. To make parameters "
            "equal, give them one label, as in 'a*x2 + a*x3'.",
            constraint.span,
        )


def _written_entries(model: Model, names: tuple[str, ...]) -> Iterator[Entry]:
    number = {name: at for at, name in enumerate(names)}
    scaled, arrows = set(), set()
    for relation in model.relations:
        left, right, fixed = number[relation.left], number[relation.right], relation.value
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

    def unrelated_predictors(self) -> list[tuple[int, int]]:
        pairs = ((factor, column) for factor in self.exogenous for column in self.covariates)
        return [pair for pair in pairs if frozenset(pair) not in self.written]
