"""``pathmox``: a tree of segments, split by variables from outside the model."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pathmod.arguments import choice, flag, number_between, whole_number
from pathmod.display.calls import recorded
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, EstimationError, OptionError, counted, warn
from pathmod.fitting.fit import Fit
from pathmod.resampling.chunks import chunk_size, map_chunks
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.composite_classes import local_fit
from pathmod.segments.regressions import Equations
from pathmod.segments.requirements import rows_for_regressions, smallest_class
from pathmod.segments.splits import MOST_LEVELS, Divisions, Split, inflation, largest_by_chance
from pathmod.segments.tree import Node, SegmentTree, split_p_values
from pathmod.segments.variables import MISSING, Variable, outside_variables

_MOST_SHUFFLES = 99_999
_CLEAR_INFLATION = 1.2  # of F; equal variances often give a little


@recorded
def pathmox(
    fit: Fit,
    by: Any,
    *,
    ordered: Mapping[str, Sequence[Any]] | None = None,
    nominal: str | Sequence[str] | None = None,
    alpha: float = 0.05,
    adjust: str = "permutation",
    max_depth: int = 2,
    min_size: int | None = None,
    permutations: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> SegmentTree:
    """PATHMOX: split the rows in two, again and again, where the structural equations differ most.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    by
        Column names, a vector, or a table or dict of vectors. Numbers and ordered categoricals are
        cut at a point. Anything else is nominal, and may have up to 16 levels.
    ordered, nominal
        A dict of the levels, in order, of text variables; the names of numbers that are mere codes.
    alpha, adjust
        Split when the p-value is below ``alpha``. "permutation" finds it by shuffling the rows.
        "bonferroni" multiplies the F test's by the number of splits tried, which holds only for
        normal residuals with one variance. "none" is the published method. Both often split on
        noise.
    max_depth, min_size
        The most splits above a segment, and its fewest rows: by default a tenth, and at least 30.
    permutations, seed, progress, executor
        For adjust="permutation": the shuffles in each node (999, or more for an alpha of 0.001
        and below), their seed, a bar on long runs, and a ``concurrent.futures.Executor``.

    Returns
    -------
    SegmentTree
        It has the ``nodes``, the ``splits`` with their tests, and each segment's paths in
        ``table``.

    References
    ----------
    Sanchez and Aluja (2006). PATHMOX: a PLS-PM segmentation algorithm. Proceedings of KNEMO 2006.

    Examples
    --------
    >>> import pathmod as pm
    >>> data = pm.datasets.corp_rep()
    >>> fit = pm.sempls(pm.datasets.CORP_REP, data, na_values=-99, missing="mean")
    >>> by = "serviceprovider"
    >>> pm.pathmox(fit, by, nominal=by, max_depth=1, seed=1).nodes
    node  rule                    rows  class
    1     all rows                 344
    2     serviceprovider: 3        44      1
    3     serviceprovider: 1/2/4   300      2
    """
    sample, layout = rows_for_regressions(fit, "pathmox"), fit._labels.layout
    alpha, shuffles = number_between("alpha", alpha, 0, 1), None
    notes = []
    if choice("adjust", adjust, ("bonferroni", "permutation", "none")) != "permutation":
        if any(given is not None for given in (permutations, seed, executor)):
            raise OptionError("permutations, seed and executor belong to adjust='permutation'.")
    elif permutations is None and alpha <= 1 / (_MOST_SHUFFLES + 1):
        adjust = "bonferroni"
        notes.append(
            f"{_MOST_SHUFFLES:,} shuffles give no p-value below alpha={alpha:g}, so Bonferroni's "
            "adjustment was used. To shuffle all the same, give permutations=."
        )
    else:
        enough = 999 if alpha > 0.001 else min(math.ceil(10 / alpha) - 1, _MOST_SHUFFLES)
        draws = whole_number("permutations", enough if permutations is None else permutations)
        if 1 / (draws + 1) >= alpha:
            raise OptionError(f"permutations={draws} cannot give a p-value below alpha={alpha:g}.")
        shuffles = _Shuffles(draws, resolve_seed(seed), flag("progress", progress), executor)
    grower = _Grower(
        fit,
        Equations(layout),
        [_checked(variable) for variable in outside_variables(sample, by, nominal, ordered)],
        alpha,
        adjust,
        shuffles,
        whole_number("max_depth", max_depth),
        smallest_class(layout, min_size, max(30, math.ceil(sample.n / 10))),
        notes,
    )
    if sample.n < 2 * grower.min_size:
        raise DataError(
            f"{counted(sample.n, 'row')} cannot fill two segments of min_size={grower.min_size}."
        )
    nodes = grower.grow()
    warn(*grower.notes)
    leaves = sorted((x for x in nodes if nodes[x].chosen is None), key=lambda x: f"{x:b}")
    labels = np.empty(sample.n, np.intp)
    for at, number in enumerate(leaves):
        labels[nodes[number].rows] = at
    return SegmentTree(
        fit=fit,
        classes=len(leaves),
        warnings=tuple(grower.notes),
        _labels=labels,
        alpha=grower.alpha,
        adjust=adjust,
        max_depth=grower.max_depth,
        min_size=grower.min_size,
        seed=shuffles.seed if shuffles else None,
        _equations=grower.equations,
        _nodes=nodes,
        _leaves=tuple(leaves),
    )


def _checked(variable: Variable) -> Variable:
    if gaps := int((variable.codes == MISSING).sum()):
        raise DataError(
            f"{variable.name!r} is missing in {counted(gaps, 'row')}, which a split could not "
            "place. Give those a level of their own, or drop them before fitting."
        )
    if variable.scale == "nominal" and len(variable.levels) > MOST_LEVELS:
        raise DataError(
            f"{variable.name!r} has {len(variable.levels):,} levels, too many to try every split; "
            f"the limit is {MOST_LEVELS}. Merge levels, or give their order in ordered=."
        )
    return variable


@dataclass(frozen=True, eq=False)
class _Shuffles:
    draws: int
    seed: int
    progress: bool
    executor: Executor | None


@dataclass(frozen=True, eq=False)
class _Grower:
    fit: Fit
    equations: Equations
    variables: list[Variable]
    alpha: float
    adjust: str
    shuffles: _Shuffles | None
    max_depth: int
    min_size: int
    notes: list[str]

    def grow(self) -> dict[int, Node]:
        """Node i has the children 2i and 2i + 1."""
        nodes, waiting = {}, deque([(1, Node(self.fit, np.arange(self.fit.N), "all rows"))])
        while waiting:
            number, node = waiting.popleft()
            if number.bit_length() <= self.max_depth:
                node, children = self._divided(number, self._searched(number, node))
                waiting.extend(enumerate(children, start=2 * number))
            nodes[number] = node
        tested = {split.variable.name for split in nodes[1].candidates}
        self.notes.extend(
            f"{variable.name!r} gives no two segments of at least {self.min_size} rows whose "
            "equations can be fitted, so it was not tested on all rows."
            for variable in self.variables
            if variable.name not in tested
        )
        return nodes

    def _searched(self, number: int, node: Node) -> Node:
        values = node.fit._sample.rows("pathmox").observations.values
        products = self.equations.products(node.fit._estimates.scores(values)[:, 0])
        divisions = [Divisions.of(x, node.rows, self.min_size) for x in self.variables]
        with np.errstate(all="ignore"):
            found = filter(None, [ways.best(self.equations, products) for ways in divisions])
        node = replace(node, candidates=tuple(sorted(found, key=lambda split: -split.statistic)))
        if not (shuffles := self.shuffles) or not node.candidates:
            return node
        task = partial(
            largest_by_chance, self.equations, products, divisions, shuffles.seed, number
        )
        size = chunk_size(4 * products.nbytes + 32 * sum(len(ways.lefts) for ways in divisions))
        chunks = map_chunks(
            task, shuffles.draws, size, f"Node {number}", shuffles.progress, shuffles.executor
        )
        return replace(node, by_chance=np.concatenate(chunks))

    def _divided(self, number: int, node: Node) -> tuple[Node, list[Node]]:
        for split in node.candidates:
            if split_p_values(self.equations, node, split, self.adjust)[1] >= self.alpha:
                break
            on_left = np.isin(split.variable.codes[node.rows], split.left)
            try:
                children = [
                    self._child(node.rows[inside], split.rule(side))
                    for side, inside in enumerate((on_left, ~on_left))
                ]
            except (DataError, EstimationError) as error:
                self.notes.append(f"Node {number} is not split on {split.variable.name!r}. {error}")
            else:
                self.notes.extend(self._doubts(number, node, split))
                return replace(node, chosen=split), children
        return node, []

    def _doubts(self, number: int, node: Node, split: Split) -> Iterator[str]:
        excess = inflation(self.equations, split)
        deflated = replace(split, statistic=split.statistic / excess)
        p_value = split_p_values(self.equations, node, deflated, self.adjust)[1]
        if excess > _CLEAR_INFLATION and p_value >= self.alpha:
            yield (
                f"The split of node {number} on {split.variable.name!r} may show unequal residual "
                "variances, and not different paths. The smaller segment has the larger residuals, "
                f"which makes F {excess:.2f} times too large. Without that it is not significant."
            )

    def _child(self, rows: Ints, rule: str) -> Node:
        return Node(local_fit(self.fit, rows, f"the segment {rule!r}"), rows, rule)
