"""The lines of a population, sorted into tables. A line that has no place is refused."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import ModelError, suggestion
from pathmod.fitting.refusals import MOST_INDICATORS
from pathmod.model.model import Model
from pathmod.model.relations import Relation, model_error

# Standardised values lie far below this, and its square is far from overflowing.
_LARGEST_VALUE = 1e6


class Product(NamedTuple):
    factors: tuple[int, ...]
    target: int
    value: float


@dataclass(frozen=True, eq=False)
class Statements:
    """The values as written, for G constructs and p indicators; zero where none is."""

    composite: Bools  # (G,)
    members: Bools  # (p, G)
    loadings: Floats  # (p, G)
    weights: Floats  # (p, G)
    paths: Floats  # (G, G): from row to column, with second-order loadings
    covariances: Floats  # (G, G)
    errors: Floats  # (p, p): covariances of errors, or correlations within a composite
    construct_shifts: Floats  # (G,)
    indicator_shifts: Floats  # (p,)
    products: list[Product]

    @classmethod
    def of(cls, model: Model) -> "Statements":
        count, size = len(model.latent), len(model.manifest)
        if max(count, size) > MOST_INDICATORS:
            raise ModelError(f"A population's limit is {MOST_INDICATORS:,} indicators.")
        _check_labels(model)
        statements = cls(
            np.array([model.blocks[name].mode == "B" for name in model.latent]),
            np.zeros((size, count), bool),
            np.zeros((size, count)),
            np.zeros((size, count)),
            np.zeros((count, count)),
            np.zeros((count, count)),
            np.zeros((size, size)),
            np.zeros(count),
            np.zeros(size),
            [],
        )
        _Reader(model, statements).read()
        return statements


def defined_values(model: Model) -> dict[str, float]:
    """The values of the labels, and of the ``:=`` lines."""
    known = {r.label: np.array([value_of(r, model)]) for r in model.relations if r.label}
    with np.errstate(all="ignore"):
        for definition in model.definitions:
            known[definition.name] = np.ravel(definition.evaluate(known))
    return {name: float(value[0]) for name, value in known.items()}


def value_of(relation: Relation, model: Model) -> float:
    for modifier in relation.modifiers:
        if modifier.kind not in ("value", "label"):
            problem = "a population takes values, as in '0.5*x', and labels. Remove this modifier."
            raise model_error(problem, modifier.span)
    if relation.value is not None:
        if abs(relation.value) > _LARGEST_VALUE:
            raise model_error(f"a value's limit is {_LARGEST_VALUE:,.0f}.", relation.span)
        return relation.value
    alone = relation.measures and len(model.blocks[relation.left]) == 1
    if alone and relation.left not in model.higher_order:
        return 1.0
    example = f"{relation.left} {relation.op[0] if relation.op == '~1' else relation.op} 0.5*"
    raise model_error(
        f"every term of a population needs a value, as in '{example}{relation.right or 1}'.",
        relation.span,
    )


def _check_labels(model: Model) -> None:
    values: dict[str, float | None] = {}
    for relation in model.relations:
        if relation.label and values.setdefault(relation.label, relation.value) != relation.value:
            problem = f"the label {relation.label!r} stands for two different values. Rename one."
            raise model_error(problem, relation.span)


class _Reader:
    def __init__(self, model: Model, statements: Statements) -> None:
        self.model, self.tables = model, statements
        self.construct = {name: at for at, name in enumerate(model.latent)}
        self.indicator = {name: at for at, name in enumerate(model.manifest)}
        self.observed, self.nested = set(model.observed), model.higher_order

    def read(self) -> None:
        tables = self.tables
        for name in self.observed:
            cell = self.indicator[name], self.construct[name]
            tables.members[cell], tables.loadings[cell] = True, 1.0
        readers = {"~": self._path, "~~": self._covariance, "~1": self._shift}
        for relation in sorted(self.model.relations, key=lambda relation: not relation.measures):
            problem = readers.get(relation.op, self._measure)(
                relation, value_of(relation, self.model)
            )
            if problem:
                raise model_error(problem, relation.span)

    def _measure(self, relation: Relation, value: float) -> str | None:
        tables, (left, right) = self.tables, relation.names
        block = self.construct[left]
        if self.model.blocks[left].mode == "MIMIC":
            return f"in a population {left!r} is a factor ('=~') or a composite ('<~'), not both."
        if right in self.nested.get(left, ()):
            if relation.op == "<~":
                return "a population cannot hold a composite of constructs. Write paths with '~'."
            if (left, right) in self.model.paths:
                return f"the effect of {left!r} on {right!r} is also written as a path. Keep one."
            tables.paths[block, self.construct[right]] = value
            return None
        if right in self.observed:
            return f"{right!r} is an indicator of {left!r} and also stands in a path. Choose one."
        row = self.indicator[right]
        tables.members[row, block] = True
        if tables.members[row].sum() > 1 and self._in_composite(row):
            return f"{right!r} is part of a composite, so it cannot be in a second block."
        (tables.weights if relation.op == "<~" else tables.loadings)[row, block] = value
        return None

    def _path(self, relation: Relation, value: float) -> str | None:
        if relation.factors:
            factors = tuple(sorted(self.construct[name] for name in relation.factors))
            self.tables.products.append(Product(factors, self.construct[relation.left], value))
            return None
        self.tables.paths[self.construct[relation.right], self.construct[relation.left]] = value
        return None

    def _covariance(self, relation: Relation, value: float) -> str | None:
        tables, (left, right) = self.tables, relation.names
        if unknown := self._unknown(left) or self._unknown(right):
            return unknown
        if left == right:
            return f"all variances in a population are 1. Remove '{relation}'."
        if left in self.construct and right in self.construct:
            table, first, second = tables.covariances, self.construct[left], self.construct[right]
        elif left in self.indicator and right in self.indicator:
            table, first, second = tables.errors, self.indicator[left], self.indicator[right]
            apart = not (tables.members[first] & tables.members[second]).any()
            if apart and (self._in_composite(first) or self._in_composite(second)):
                return (
                    "a composite's indicators relate to other blocks through the composite alone."
                )
        else:
            return "'~~' joins two constructs or two indicators, not one of each."
        table[first, second] = table[second, first] = value
        return None

    def _shift(self, relation: Relation, value: float) -> str | None:
        name = relation.left
        if name in self.construct:
            self.tables.construct_shifts[self.construct[name]] = value
        elif name not in self.indicator:
            return self._unknown(name)
        elif self._in_composite(self.indicator[name]):
            return f"{name!r} is part of a composite. Shift the mean of the composite instead."
        else:
            self.tables.indicator_shifts[self.indicator[name]] = value
        return None

    def _in_composite(self, row: int) -> bool:
        return bool((self.tables.members[row] & self.tables.composite).any())

    def _unknown(self, name: str) -> str | None:
        if name in self.construct or name in self.indicator:
            return None
        hint = suggestion(name, [*self.construct, *self.indicator])
        return f"the population has no construct or indicator {name!r}.{hint}"
