"""A model without names. A slot is one indicator in one block; a block's slots are adjacent."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

import numpy as np

from pathmod.engine.conventions import USUAL, Conventions
from pathmod.engine.linalg import Bools, Floats, Ints


@dataclass(frozen=True)
class Block:
    """One construct. ``mode`` is a key of ``modes.MODES``, or one that keeps the start weights.

    Those are "fixed" for a component that has left the path model, and "given".
    """

    slots: slice
    mode: str
    formative: tuple[bool, ...]  # per slot: the arrow points at the construct
    components: int = 0  # of Mode PLS
    path_components: int = 0  # of a PLS regression on the predecessors; 0 is least squares
    reliability: float | None = None  # given by the user
    dominant: int | None = None  # the slot that must load positively
    factors: tuple[int, ...] = ()  # the blocks that an interaction multiplies
    parts: tuple[int, ...] = ()  # the components of a higher-order construct
    mode_a_composite: bool = False
    held: bool = False  # in the path model, but with the weights of an earlier stage
    given: tuple[float, ...] = ()  # the weights of mode "given", in any scale
    ties: tuple[int, ...] = ()  # per slot of Mode B: those with one number have one weight
    nonnegative: tuple[bool, ...] = ()  # per slot of Mode B
    term: int | None = None  # for a dummy, or a product with one: the first block of its term

    @property
    def keeps_weights(self) -> bool:
        return self.held or self.mode in ("fixed", "given")

    @property
    def keeps_sign(self) -> bool:
        return self.keeps_weights or any(self.nonnegative)

    @property
    def size(self) -> int:
        return len(self.formative)

    @property
    def reflective(self) -> bool:
        """Whether it stands for a common factor, and not for a composite."""
        return not any(self.formative)

    @property
    def outward(self) -> bool:
        """Whether its score is meant to predict its indicators, as semPLS's indices assume."""
        return self.reflective or self.mode_a_composite


class PathRule(NamedTuple):
    """A constraint on a path as it is reported. Paths with one label have one value and bounds."""

    source: int
    target: int
    value: float | None = None
    label: str | None = None
    lower: float = -np.inf
    upper: float = np.inf

    @property
    def bounded(self) -> bool:
        return self.value is None and (self.lower, self.upper) != (-np.inf, np.inf)


class Instrumented(NamedTuple):
    """An equation for two-stage least squares. Its other predictors are among the instruments."""

    target: int
    suspects: tuple[int, ...]  # the endogenous predictors
    instruments: tuple[int, ...]


class Reach(NamedTuple):
    """Which scores are correlated with which indicators."""

    slots: tuple[tuple[slice, ...], ...]  # per score: runs of slots
    scores: tuple[slice, ...]  # per block: from the first to the last score that reaches it

    @classmethod
    def of(cls, blocks: tuple[Block, ...], needed: Bools) -> "Reach":
        """``needed`` (G, G): the row's score with the column's indicators. Its own always are."""
        needed = needed | np.eye(len(blocks), dtype=bool)
        borders = np.array([0, *(block.slots.stop for block in blocks)])
        changes = np.diff(needed, prepend=False, append=False)
        return cls(
            tuple(tuple(starmap(slice, borders[row].reshape(-1, 2).tolist())) for row in changes),
            tuple(slice(int(x[0]), int(x[-1]) + 1) for x in map(np.flatnonzero, needed.T)),
        )


@dataclass(frozen=True, eq=False)
class Layout:
    """Blocks, and the paths between them."""

    blocks: tuple[Block, ...]
    arrows: Bools  # (G, G): the row has a path to the column
    links: Bools  # (G, G): the row enters the column's inner proxy
    causal_groups: tuple[tuple[int, ...], ...]  # causes first; a group of several is a loop
    correlated_errors: tuple[tuple[int, int], ...] = ()  # pairs of slots
    correlated_blocks: tuple[tuple[int, int], ...] = ()
    conventions: Conventions = USUAL
    rules: tuple[PathRule, ...] = ()
    instruments: tuple[Instrumented, ...] = ()  # those that the user named
    by_n: bool = False  # a dummy's path is in standard deviations of the divisor n

    @cached_property
    def sizes(self) -> Ints:
        return np.array([block.size for block in self.blocks])

    @cached_property
    def owner(self) -> Ints:
        """The block of each slot."""
        return np.repeat(np.arange(len(self.blocks)), self.sizes)

    @cached_property
    def slots(self) -> Ints:
        return np.arange(len(self.owner))

    @cached_property
    def membership(self) -> Floats:
        """(G, p): 1 where the slot is in the block."""
        return np.array(np.arange(len(self.blocks))[:, None] == self.owner, dtype=float)

    @cached_property
    def linked(self) -> Floats:
        """(G, G, 1): ``links`` as numbers, which multiply faster."""
        return self.links[:, :, None].astype(float)

    @cached_property
    def related(self) -> Bools:
        """(G, G): what the inner schemes read, which is linked blocks and those of one equation."""
        partners = self.arrows.astype(int) @ self.arrows.T > 0
        return np.asarray(self.links | self.links.T | partners)

    @cached_property
    def needed(self) -> Bools:
        """(G, G): the correlations that weights and paths rest on. Instruments may be any."""
        return self.related | np.eye(len(self.blocks), dtype=bool) | bool(self.instrumented)

    @cached_property
    def reach(self) -> "Reach":
        return Reach.of(self.blocks, self.links | np.tril(self.related))

    @cached_property
    def full_reach(self) -> "Reach":
        return Reach.of(self.blocks, np.ones_like(self.links))

    @cached_property
    def ordinary(self) -> Bools:
        """Per block: it has an equation, and that is estimated by ordinary least squares."""
        ordinary = self.has_equation & [not block.path_components for block in self.blocks]
        ordinary[self.restricted] = False
        return np.asarray(ordinary)

    @cached_property
    def instrumented(self) -> tuple[Instrumented, ...]:
        """With those of a feedback loop, which are all exogenous constructs."""
        outside = tuple(self.exogenous.tolist()) if self.on_loop else ()
        return self.instruments + tuple(
            Instrumented(x, tuple(np.setdiff1d(self.predecessors[x], outside).tolist()), outside)
            for x in self.on_loop
        )

    @cached_property
    def restricted(self) -> list[int]:
        """The blocks whose equation has instruments or constraints."""
        return sorted({x.target for x in self.instrumented} | {x.target for x in self.rules})

    @cached_property
    def free_paths(self) -> Ints:
        """Per block: the distinct parameters that its equation estimates."""
        counts = self.arrows.sum(axis=0)
        for rule in self.rules:
            counts[rule.target] -= rule.value is not None or rule.label is not None
        for target, _ in {(x.target, x.label) for x in self.rules if x.label and x.value is None}:
            counts[target] += 1
        return np.asarray(counts)

    @cached_property
    def has_bounds(self) -> bool:
        return any(x.nonnegative for x in self.blocks) or any(x.bounded for x in self.rules)

    @property
    def path_restrictions(self) -> int:
        """The degrees of freedom that values and equalities add."""
        labels = {rule.label for rule in self.rules if rule.label and rule.value is None}
        return sum(x.value is not None or x.label is not None for x in self.rules) - len(labels)

    @cached_property
    def terms(self) -> Ints:
        """Per block: itself, or the first of the blocks that one categorical term became."""
        return np.array([at if x.term is None else x.term for at, x in enumerate(self.blocks)])

    @cached_property
    def dummies(self) -> Bools:
        """Per block."""
        return np.array([x.term is not None and not x.factors for x in self.blocks])

    @cached_property
    def in_own_units(self) -> bool:
        """Whether some path is not between variables of unit variance."""
        return any(block.factors or block.term is not None for block in self.blocks)

    @property
    def joined(self) -> "Layout":
        """For the weights alone: with the dummies of a column as one block in Mode B."""
        return self._joined or self

    @cached_property
    def _joined(self) -> "Layout | None":
        if all(block.term in (None, at) for at, block in enumerate(self.blocks)):
            return None
        firsts, blocks = np.unique(self.terms), []
        apart = self.links & (self.terms[:, None] != self.terms)
        for first in firsts.tolist():
            block, size = self.blocks[first], int((self.terms == first).sum())
            if size > 1:
                slots = slice(block.slots.start, block.slots.start + size)
                block = Block(slots, "B", (True,) * size, held=not apart[first].any())
            blocks.append(block)
        among = np.ix_(firsts, firsts)
        return Layout(tuple(blocks), self.arrows[among], apart[among], ())

    @cached_property
    def all_ordinary(self) -> bool:
        return bool(self.ordinary[self.endogenous].all())

    @cached_property
    def formative(self) -> Bools:
        """Per slot."""
        return np.array([flag for block in self.blocks for flag in block.formative])

    @cached_property
    def reflective(self) -> Bools:
        """Per block."""
        return np.array([block.reflective for block in self.blocks])

    @cached_property
    def outward(self) -> Bools:
        """Per block."""
        return np.array([block.outward for block in self.blocks])

    @cached_property
    def attenuated(self) -> Bools:
        """Per block: the correction takes its score for a fallible measure."""
        by_correlations = [x.mode in ("A", "unit") or x.mode_a_composite for x in self.blocks]
        return self.reflective | np.logical_and(
            by_correlations, self.conventions.correct_composites
        )

    @cached_property
    def measured(self) -> Bools:
        """Per block: a construct with answers behind it, and no product of others."""
        return np.array([not block.factors for block in self.blocks])

    @cached_property
    def weighted_freely(self) -> tuple[int, ...]:
        """The blocks of several indicators whose weights the iteration finds."""
        return tuple(at for at, x in enumerate(self.blocks) if x.size > 1 and not x.keeps_weights)

    @cached_property
    def kept_slots(self) -> Ints:
        """Those of the blocks that keep their start weights."""
        return np.flatnonzero([self.blocks[block].keeps_weights for block in self.owner])

    @cached_property
    def lone(self) -> Ints:
        """The slots that are alone in their block."""
        return np.flatnonzero(self.sizes[self.owner] == 1)

    @cached_property
    def structural(self) -> Ints:
        """The blocks of the path model: all but the components that a second stage replaces."""
        return np.flatnonzero([block.mode != "fixed" for block in self.blocks])

    @cached_property
    def has_equation(self) -> Bools:
        """Per block."""
        return np.asarray(self.arrows.any(axis=0))

    @cached_property
    def endogenous(self) -> Ints:
        return np.flatnonzero(self.has_equation)

    @cached_property
    def exogenous(self) -> Ints:
        return np.setdiff1d(self.structural, self.endogenous)

    @cached_property
    def on_loop(self) -> tuple[int, ...]:
        return tuple(block for group in self.causal_groups if len(group) > 1 for block in group)

    @cached_property
    def paths(self) -> tuple[Ints, Ints]:
        """Sources and targets, sorted by target and then source."""
        targets, sources = np.nonzero(self.arrows.T)
        return sources, targets

    @cached_property
    def predecessors(self) -> tuple[Ints, ...]:
        return tuple(column.nonzero()[0] for column in self.arrows.T)

    @cached_property
    def equations(self) -> tuple[tuple[Ints, Ints], ...]:
        """Equations of equal size k, to be solved together: predictors (k, E) and targets (E,)."""
        by_size: dict[int, list[int]] = {}
        for target in self.endogenous.tolist():
            by_size.setdefault(len(self.predecessors[target]), []).append(target)
        return tuple(
            (np.array([self.predecessors[target] for target in targets]).T, np.array(targets))
            for targets in by_size.values()
        )

    @cached_property
    def joint_equations(self) -> tuple[Ints, Floats, Ints]:
        """All N paths as one system, by flat places in a matrix (G, G).

        The places of its coefficients (N, N), 1 where those count, and the places of its paths.
        """
        (sources, targets), count = self.paths, len(self.blocks)
        together = np.array(targets[:, None] == targets, dtype=float)
        return sources[:, None] * count + sources, together, sources * count + targets

    @cached_property
    def components(self) -> Ints:
        """The blocks that are part of a higher-order construct."""
        return np.array(sorted(part for block in self.blocks for part in block.parts), np.intp)

    @cached_property
    def first_order_slots(self) -> Ints:
        """All but those of the higher-order constructs."""
        return np.flatnonzero([not self.blocks[block].parts for block in self.owner])

    @cached_property
    def endogenous_products(self) -> list[int]:
        """The interactions with an endogenous factor, which are outcomes though no path says so."""
        inner = set(self.endogenous.tolist())
        return [at for at, block in enumerate(self.blocks) if inner.intersection(block.factors)]

    @cached_property
    def without_products(self) -> "Layout":
        """The interactions' blocks and slots come last, so the others keep their numbers."""
        count = int(self.measured.sum())
        groups = tuple(group for group in self.causal_groups if group[0] < count)
        arrows, links = self.arrows[:count, :count], self.links[:count, :count]
        rules, blocks = tuple(x for x in self.rules if x.source < count), self.blocks[:count]
        return replace(
            self, blocks=blocks, arrows=arrows, links=links, causal_groups=groups, rules=rules
        )

    def block_sums(self, values: Floats) -> Floats:
        """(p, B) summed within blocks to (G, B)."""
        if np.isfinite(values).all():
            return self.membership @ values
        # In the product above, a NaN would spread to the other blocks.
        return np.add.reduceat(values, [block.slots.start for block in self.blocks], axis=0)

    def spread(self, values: Floats) -> Floats:
        """(p, B) as (p, G, B), with zeros outside the blocks."""
        table = np.zeros((len(values), len(self.blocks), values.shape[1]))
        table[self.slots, self.owner] = values
        return table
