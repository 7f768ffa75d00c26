"""The immutable model and the questions one can ask of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.errors import ModelError, listing, suggestion
from pathmod.frames import frame, frame_of_names
from pathmod.model import edits
from pathmod.model.checks import check_statements
from pathmod.model.definitions import Definition
from pathmod.model.ordering import causal_groups, generic_order, name_key, reversed_graph
from pathmod.model.relations import Relation, Span
from pathmod.syntax.writer import model_text

ORDERS = ("generic", "alphabetical")


class Block(tuple[str, ...]):
    """A construct's indicators in sorted order. ``mode`` is "A", "B" or "MIMIC"."""

    mode: str

    def __new__(cls, indicators: Iterable[str], mode: str = "A") -> Self:
        block = super().__new__(cls, indicators)
        block.mode = mode
        return block

    def __repr__(self) -> str:
        return f"Block({list(self)!r}, mode={self.mode!r})"


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A path model. Make one with ``parse``, ``plsm`` or ``read_model``.

    It keeps all that was written; each estimator refuses what it cannot honour. Two models
    are equal if they say the same in any order, and ``parse(str(model)) == model``.
    """

    relations: tuple[Relation, ...]
    definitions: tuple[Definition, ...] = ()
    order: str = "generic"

    def __post_init__(self) -> None:
        choice("order", self.order, ORDERS)
        check_statements(self.relations, self.definitions)

    @cached_property
    def _measurement(self) -> dict[str, list[Relation]]:
        by_construct: dict[str, list[Relation]] = {}
        for relation in self.relations:
            if relation.measures:
                by_construct.setdefault(relation.left, []).append(relation)
        return by_construct

    @cached_property
    def _formative_pairs(self) -> frozenset[tuple[str, str]]:
        """(construct, member) of each ``<~`` arrow."""
        return frozenset((r.left, r.right) for r in self.relations if r.op == "<~")

    @cached_property
    def _graph(self) -> dict[str, list[str]]:
        """Construct to successors, both in construct order."""
        graph: dict[str, list[str]] = {name: [] for name in self._measurement}
        for relation in self.relations:
            if relation.op == "~" and not relation.factors:
                graph.setdefault(relation.left, [])
                graph.setdefault(relation.right, []).append(relation.left)
        ordered = generic_order(graph) if self.order == "generic" else sorted(graph, key=name_key)
        position = {name: index for index, name in enumerate(ordered)}
        return {name: sorted(graph[name], key=position.__getitem__) for name in ordered}

    @cached_property
    def _blocks(self) -> dict[str, Block]:
        blocks = {}
        for name in self._graph:
            arrows = self._measurement.get(name) or [Relation(name, "=~", name)]
            operators = {arrow.op for arrow in arrows}
            mode = "MIMIC" if len(operators) > 1 else "A" if "=~" in operators else "B"
            blocks[name] = Block(sorted((arrow.right for arrow in arrows), key=name_key), mode)
        return blocks

    @cached_property
    def latent(self) -> tuple[str, ...]:
        """The constructs, in the order that every table uses."""
        return tuple(self._graph)

    @property
    def blocks(self) -> Mapping[str, Block]:
        """Each construct's indicators and mode."""
        return MappingProxyType(self._blocks)

    @cached_property
    def manifest(self) -> tuple[str, ...]:
        """The data columns that the blocks use, block after block."""
        members = (
            member
            for name, block in self._blocks.items()
            for member in block
            if member == name or member not in self._measurement
        )
        return tuple(dict.fromkeys(members))

    @property
    def observed(self) -> tuple[str, ...]:
        """Columns that stand in a path themselves, as single-indicator constructs."""
        return tuple(name for name in self.latent if name not in self._measurement)

    @cached_property
    def paths(self) -> tuple[tuple[str, str], ...]:
        """(source, target) of each path, by target and then source. Interactions are apart."""
        sources = reversed_graph(self._graph)
        return tuple((source, target) for target in self.latent for source in sources[target])

    @property
    def interactions(self) -> tuple[Relation, ...]:
        """The paths that start at a product term, sorted by term."""
        found = (relation for relation in self.relations if relation.factors)
        by_name = sorted(found, key=lambda r: [name_key(n) for n in (*r.key[2:], r.left)])
        return tuple(sorted(by_name, key=lambda r: len(r.factors)))

    def _term(self, written: str) -> Relation | None:
        """An interaction with these factors, joined by ':' in any order."""
        parts = sorted(written.split(":"))
        return next((r for r in self.interactions if sorted(r.right.split(":")) == parts), None)

    @property
    def higher_order(self) -> dict[str, tuple[str, ...]]:
        """Each construct that is measured by other constructs, with those components."""
        components = {
            name: tuple(
                member for member in block if member != name and member in self._measurement
            )
            for name, block in self._blocks.items()
        }
        return {name: members for name, members in components.items() if members}

    @cached_property
    def _components_in_paths(self) -> frozenset[str]:
        components = {part for parts in self.higher_order.values() for part in parts}
        return frozenset(name for path in self.paths for name in path if name in components)

    @cached_property
    def loops(self) -> tuple[tuple[str, ...], ...]:
        """The groups of constructs that feed back on each other."""
        return tuple(tuple(group) for group in causal_groups(self._graph) if len(group) > 1)

    @property
    def D(self) -> pd.DataFrame:
        """Constructs by constructs: 1 where the row has a path to the column."""
        return _incidence(self.paths, self.latent, self.latent)

    @property
    def M(self) -> pd.DataFrame:
        """Indicators by constructs: 1 where the indicator belongs to the construct."""
        pairs = [(member, name) for name, block in self._blocks.items() for member in block]
        return _incidence(pairs, tuple(dict.fromkeys(member for member, _ in pairs)), self.latent)

    @property
    def strucmod(self) -> pd.DataFrame:
        """The paths as a from-to table."""
        return frame_of_names(list(self.paths), ["source", "target"])

    @property
    def measuremod(self) -> pd.DataFrame:
        """The blocks as a from-to table. Formative indicators point at their construct."""
        forms = self._formative_pairs
        rows = [
            (member, name) if (name, member) in forms else (name, member)
            for name, block in self._blocks.items()
            for member in block
        ]
        return frame_of_names(rows, ["source", "target"])

    def exogenous(self) -> list[str]:
        """The constructs without a predecessor.

        Returns
        -------
        list of str
            In the model's order.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> pm.exogenous(pm.datasets.ECSI)
        ['Image']
        """
        return [name for name, sources in self.predecessors().items() if not sources]

    def endogenous(self) -> list[str]:
        """The constructs with a predecessor.

        Returns
        -------
        list of str
            In the model's order.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> pm.endogenous("b ~ a; c ~ b")
        ['b', 'c']
        """
        return [name for name, sources in self.predecessors().items() if sources]

    def reflective(self) -> list[str]:
        """The constructs in Mode A.

        Returns
        -------
        list of str
            In the model's order.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> pm.reflective(pm.datasets.CORP_REP)
        ['COMP', 'LIKE', 'CUSA', 'CUSL']
        """
        return [name for name, block in self._blocks.items() if block.mode == "A"]

    def formative(self) -> list[str]:
        """The constructs in Mode B.

        Returns
        -------
        list of str
            In the model's order.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> pm.formative(pm.datasets.CORP_REP)
        ['ATTR', 'CSOR', 'PERF', 'QUAL']
        """
        return [name for name, block in self._blocks.items() if block.mode == "B"]

    def indicators(self, LV: str) -> list[str]:
        """The indicators of one construct.

        Parameters
        ----------
        LV
            The construct's name.

        Returns
        -------
        list of str
            Sorted as text.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> pm.indicators(pm.datasets.ECSI, "Value")
        ['PERV1', 'PERV2']
        """
        self._require_constructs([LV])
        return list(self._blocks[LV])

    def predecessors(self) -> dict[str, list[str]]:
        """For each construct, those with a path to it.

        Returns
        -------
        dict
            From each construct to a list of names.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> pm.predecessors(pm.datasets.ECSI)["Value"]
        ['Expectation', 'Quality']
        """
        return reversed_graph(self._graph)

    def successors(self) -> dict[str, list[str]]:
        """For each construct, those it has a path to.

        Returns
        -------
        dict
            From each construct to a list of names.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> pm.successors(pm.datasets.ECSI)["Satisfaction"]
        ['Complaints', 'Loyalty']
        """
        return {name: list(targets) for name, targets in self._graph.items()}

    addPath = edits.addPath
    removePath = edits.removePath
    addMVs = edits.addMVs
    removeMVs = edits.removeMVs
    addLV = edits.addLV
    removeLVs = edits.removeLVs
    invertLVs = edits.invertLVs

    if TYPE_CHECKING:  # Higher layers define these, and pathmod/functions.py attaches them.
        sempls: ClassVar[Callable[..., Any]]
        pathDiagram: ClassVar[Callable[..., Any]]
        mvplot: ClassVar[Callable[..., Any]]
        mvpairs: ClassVar[Callable[..., Any]]
        plsm2sem: ClassVar[Callable[..., Any]]
        to_lavaan: ClassVar[Callable[..., Any]]

    def _require_constructs(self, names: Iterable[str]) -> None:
        unknown = [name for name in names if not isinstance(name, str) or name not in self._blocks]
        if unknown:
            raise ModelError(
                f"The model has no construct {listing(unknown)}."
                f"{suggestion(unknown[0], self.latent)} It has {listing(self.latent)}."
            )

    def _span_of(self, name: str, as_column: bool = False) -> Span | None:
        """Where a construct, or a column, is first written."""
        for relation in self.relations:
            if relation.left == name and not (as_column and name in self._measurement):
                return relation.left_span
            if relation.right == name and (relation.measures or name not in self._measurement):
                return relation.span
        return None

    @cached_property
    def _content(self) -> tuple[object, ...]:
        arrows = frozenset((r.key, frozenset(r.modifiers)) for r in self.relations)
        return arrows, frozenset(self.definitions), self.order

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    def __str__(self) -> str:
        return model_text(self)

    __repr__ = __str__


def _incidence(
    pairs: Iterable[tuple[str, str]], rows: tuple[str, ...], columns: tuple[str, ...]
) -> pd.DataFrame:
    table = np.zeros((len(rows), len(columns)), dtype=int)
    row_of = {name: index for index, name in enumerate(rows)}
    column_of = {name: index for index, name in enumerate(columns)}
    for row, column in pairs:
        table[row_of[row], column_of[column]] = 1
    return frame(table, index=list(rows), columns=list(columns))
