"""The result of ``pathmox``."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy  # which loads its parts on use

from pathmod.arguments import whole_number
from pathmod.data.levels import without_missing_codes
from pathmod.data.numbers import numeric_columns
from pathmod.data.tables import as_table, row_vector
from pathmod.display import numbers
from pathmod.display.calls import members
from pathmod.display.documents import Heading, Part
from pathmod.display.graphviz import Diagram, quote
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import OptionError, counted, listing
from pathmod.fitting.fit import Fit
from pathmod.segments.composite_classes import CompositeClasses
from pathmod.segments.regressions import Equations
from pathmod.segments.segmentation import assigned
from pathmod.segments.splits import Split, freedom, path_statistics

_SPLIT_COLUMNS = ["left", "right", "n_left", "n_right", "F", "df1", "df2", "p_value", "p_adjusted"]
_ADJUSTED = {
    "bonferroni": (
        "after Bonferroni's adjustment for the splits tried in it. The F test assumes normal "
        "residuals with one variance, and splits too readily on skewed answers: confirm the tree "
        "with adjust='permutation'."
    ),
    "permutation": "judged against the largest F in shuffles of its rows (seed {seed}).",
    "none": "without adjustment, so that noise splits it too.",
}
_TEXT = Style(left=("variable", "left", "right", "rule"), na_print="")


@dataclass(frozen=True, eq=False)
class Node:
    fit: Fit
    rows: Ints
    rule: str  # what sets it apart from its sibling
    candidates: tuple[Split, ...] = ()  # the best of each variable, by falling F
    chosen: Split | None = None
    by_chance: Floats | None = None  # the largest F in each shuffle

    @property
    def tried(self) -> int:
        return sum(split.tried for split in self.candidates)


def split_p_values(
    equations: Equations, node: Node, split: Split, adjust: str
) -> tuple[float, float]:
    """As it is, and adjusted."""
    p_value = float(scipy.special.fdtrc(*freedom(equations, len(node.rows)), split.statistic))
    if node.by_chance is not None:
        reached = int((node.by_chance >= split.statistic * (1 - 1e-10)).sum())
        return p_value, (1 + reached) / (1 + len(node.by_chance))
    return p_value, p_value if adjust == "none" else min(1.0, p_value * node.tried)


@dataclass(frozen=True, eq=False, repr=False)
class SegmentTree(CompositeClasses):
    """Node i has the children 2i and 2i + 1. The classes are the leaves, from left to right."""

    alpha: float
    adjust: str
    max_depth: int
    min_size: int
    seed: int | None  # of adjust="permutation"
    _equations: Equations
    _nodes: Mapping[int, Node]
    _leaves: tuple[int, ...]

    def _class_fit(self, number: int) -> Fit:
        return self._nodes[self._leaves[number - 1]].fit

    @property
    def _chosen(self) -> dict[int, Split]:
        return {number: node.chosen for number, node in self._nodes.items() if node.chosen}

    @property
    def permutations(self) -> int | None:
        """The shuffles of each node's rows; None if no split was judged by shuffles."""
        by_chance = self._nodes[1].by_chance
        return None if by_chance is None else len(by_chance)

    @property
    def node_fits(self) -> dict[int, Fit]:
        """The model fitted in each node."""
        return members(self, "node_fits", {at: node.fit for at, node in self._nodes.items()})

    @property
    def nodes(self) -> Table:
        """Each node below its parent, with its rule, its rows, and its class if it is a leaf."""
        order = sorted(self._nodes, key=lambda number: f"{number:b}")
        classes = dict(zip(self._leaves, self._numbers, strict=True))
        columns = {
            "rule": [self._nodes[number].rule for number in order],
            "rows": [len(self._nodes[number].rows) for number in order],
            "class": pd.array([classes.get(number) for number in order], "Int64"),
        }
        return styled(columns, pd.Index(order, name="node"), style=_TEXT)

    @property
    def splits(self) -> Table:
        """The global F test of each split that was made, and how many splits were tried."""
        cells = [
            [split.variable.name, *self._cells(number, split), self._nodes[number].tried]
            for number, split in self._chosen.items()
        ]
        index = pd.Index(list(self._chosen), name="node")
        return styled(cells, index, ["variable", *_SPLIT_COLUMNS, "tried"], _TEXT)

    def candidates(self, node: int = 1) -> Table:
        """The best split of ``node`` on each variable, by falling F."""
        searched = [number for number in self._nodes if number.bit_length() <= self.max_depth]
        splits = self._nodes[self._among(node, searched, "searched")].candidates
        index = pd.Index([split.variable.name for split in splits], name="variable")
        return styled([self._cells(node, split) for split in splits], index, _SPLIT_COLUMNS, _TEXT)

    def path_tests(self, node: int = 1) -> Table:
        """Each path in the children of ``node``, on its scores, with an F test of equality."""
        split = self._chosen[self._among(node, list(self._chosen), "split")]
        slopes, statistics = path_statistics(self._equations, split)
        slopes /= self._nodes[node].fit._estimates.interaction_sd[self._equations.layout.paths[0]]
        within = freedom(self._equations, sum(split.sizes))[1]
        columns = {"left": slopes[:, 0], "right": slopes[:, 1], "F": statistics}
        tests = {"df1": 1, "df2": within, "p_value": scipy.special.fdtrc(1, within, statistics)}
        return styled(columns | tests, self.fit._labels.path_arrows)

    def assign(self, newdata: Any) -> "pd.Series[int]":
        """The class of each new row. ``newdata`` needs only the variables that split."""
        table = as_table(newdata, "newdata")
        inside = {1: np.ones(len(table), bool)}
        for number, split in self._chosen.items():
            for child, side in enumerate(self._sides(split, table), start=2 * number):
                inside[child] = inside[number] & side
        leaves = np.array([inside[number] for number in self._leaves])
        lack = "a missing value, or a level that a split has not seen"
        return assigned(leaves.argmax(axis=0), np.asarray(leaves.any(axis=0)), table.index, lack)

    def diagram(self) -> Diagram:
        """The tree. ``str()`` is its DOT text, and ``save("tree.png")`` draws it."""
        lines = [
            '  node [shape=box, fontname="Helvetica", fontsize=11];',
            '  edge [fontname="Helvetica", fontsize=10];',
        ]
        for number, node in self._nodes.items():
            size = counted(len(node.rows), "row")
            if split := node.chosen:
                p_stated = numbers.p_stated(self._cells(number, split)[-1])
                kind = "" if self.adjust == "none" else "adjusted "
                test = f"F = {split.statistic:.2f}, {kind}{p_stated}"
                label = quote(f"Node {number}: {size}", split.variable.name, test)
                lines.append(f"  n{number} [label={label}, style=rounded];")
                for child, side in enumerate(split.sides, start=2 * number):
                    label = quote(*(f" {line} " for line in _folded(side)))
                    lines.append(f"  n{number} -> n{child} [label={label}];")
            else:
                label = quote(f"Class {self._leaves.index(number) + 1}", f"Node {number}: {size}")
                lines.append(f'  n{number} [label={label}, style=filled, fillcolor="#e3edf4"];')
        return Diagram("\n".join(["digraph pathmox {", "  ordering=out;", *lines, "}", ""]))

    def _sides(self, split: Split, table: pd.DataFrame) -> tuple[Bools, Bools]:
        """The rows that go left and right. Those that cannot be placed do neither."""
        name, levels, declared = split.variable.name, split.variable.levels, self._sample.codes
        column = without_missing_codes(row_vector("newdata", name, table), name, declared)
        if split.variable.scale == "numeric":
            values = numeric_columns(column.to_frame(), [0], [name], declared, numbering={})[0]
            return values <= levels[split.left[-1]], values > levels[split.left[-1]]
        codes = levels.get_indexer(pd.Index(column.astype(object)))
        if split.variable.scale == "ordered":
            return (codes >= 0) & (codes <= split.left[-1]), codes > split.left[-1]
        return np.isin(codes, split.left), np.isin(codes, split.right)

    def _cells(self, number: int, split: Split) -> list[Any]:
        node = self._nodes[number]
        degrees = freedom(self._equations, len(node.rows))
        p_values = split_p_values(self._equations, node, split, self.adjust)
        return [*split.sides, *split.sizes, split.statistic, *degrees, *p_values]

    @staticmethod
    def _among(node: int, allowed: list[int], done: str) -> int:
        if whole_number("node", node) not in allowed:
            others = f" These were: {listing(allowed, quote=False)}." if allowed else ""
            raise OptionError(f"Node {node!r} was not {done}.{others}")
        return int(node)

    @property
    def _method_name(self) -> str:
        return "PATHMOX"

    def _parts(self) -> Iterator[Part]:
        yield self._heading()
        yield (
            f"Segments have at least {self.min_size:,} rows, and the depth is at most "
            f"{self.max_depth}. A node is split when p < {self.alpha:g}, "
            + _ADJUSTED[self.adjust].format(seed=self.seed)
        )
        if self._chosen:
            yield from self._tree_parts()
        else:
            yield "No split was made."
            if self._nodes[1].candidates:
                yield Heading("Best splits")
                yield self.candidates()
        yield from self._local_parts()
        yield from self._warning_parts()

    def _tree_parts(self) -> Iterator[Part]:
        tree = self.nodes
        # Dots, since HTML would swallow leading spaces.
        tree["rule"] = [
            ". " * (x.bit_length() - 1) + self._nodes[x].rule for x in tree.index.tolist()
        ]
        yield Heading("Tree")
        yield tree
        yield Heading("Splits")
        yield styled(self.splits.drop(columns=["left", "right"]), style=_TEXT)
        for number, split in self._chosen.items():
            yield Heading(f"Paths in node {number}, by {split.variable.name}")
            yield self.path_tests(number)
        yield "The p-values of single paths ignore the search for the split, so they are too small."


def _folded(levels: str) -> list[str]:
    """Lines of an edge's label, broken after a slash where there is one."""
    marked = textwrap.wrap(
        levels.replace(" ", "\xa0").replace("/", "/ "), 24, break_on_hyphens=False
    )
    return [line.replace(" ", "").replace("\xa0", " ") for line in marked]
