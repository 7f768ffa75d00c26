"""The names that go with a layout's numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pathmod.data.labelled import Levels
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import listing
from pathmod.model.definitions import Definition


@dataclass(frozen=True, eq=False)
class Labels:
    layout: Layout
    constructs: tuple[str, ...]  # per block
    variables: tuple[str, ...]  # of the pool: columns, components' scores, products
    slot_variables: Ints
    parameters: Mapping[str, tuple[str, str, bool]]  # a user's label: left, right, is a path
    definitions: tuple[Definition, ...]
    levels: tuple[Levels, ...] = ()
    written: tuple[str, ...] = ()  # per block: its name in the model, if some are dummies

    @property
    def terms(self) -> tuple[str, ...]:
        return self.written or self.constructs

    @property
    def on_references(self) -> str:
        """What a table of effects must say beside a categorical moderator."""
        blocks = zip(self.layout.blocks, self.terms, strict=True)
        products = dict.fromkeys(name for x, name in blocks if x.factors and x.term is not None)
        named = listing(products, quote=False)
        return (
            named and f"Beside {named}, a construct's effects are those in the reference category."
        )

    @cached_property
    def categories(self) -> list[str]:
        """``x1[3]`` for each category of the scaled indicators."""
        return [name for x in self.levels if x.kind != "categorical" for name in x.names]

    @cached_property
    def slots(self) -> list[str]:
        return [self.variables[variable] for variable in self.slot_variables]

    @cached_property
    def structural_index(self) -> "pd.Index[str]":
        return pd.Index(self.of(self.layout.structural))

    def of(self, blocks: Ints) -> list[str]:
        return [self.constructs[block] for block in blocks]

    @cached_property
    def first_slots(self) -> Ints:
        """One slot per indicator. They differ only when a higher-order block repeats some."""
        lower = np.isin(self.layout.slots, self.layout.first_order_slots)
        own = set(self.slot_variables[lower].tolist())
        return np.flatnonzero(lower | [v not in own for v in self.slot_variables.tolist()])

    @cached_property
    def indicators(self) -> list[str]:
        return [self.slots[slot] for slot in self.first_slots]

    def by_indicator(self, values: Floats) -> Floats:
        """One fit's values per slot (p,) as indicators by constructs, zero outside the blocks."""
        table = np.zeros((len(self.variables), len(self.constructs)))
        table[self.slot_variables, self.layout.owner] = values
        return table[self.slot_variables[self.first_slots]]

    @cached_property
    def outer_arrows(self) -> list[str]:
        """``Image -> IMAG1`` per slot, or the reverse if it is formative."""
        ends = zip(self.of(self.layout.owner), self.slots, self.layout.formative, strict=True)
        return [f"{slot} -> {name}" if forms else f"{name} -> {slot}" for name, slot, forms in ends]

    def arrows(self, sources: Ints, targets: Ints, sign: str = "->") -> list[str]:
        ends = zip(self.of(sources), self.of(targets), strict=True)
        return [f"{source} {sign} {target}" for source, target in ends]

    @cached_property
    def path_arrows(self) -> list[str]:
        return self.arrows(*self.layout.paths)

    @cached_property
    def coefficient_arrows(self) -> list[str]:
        return self.outer_arrows + self.path_arrows

    @cached_property
    def coefficients(self) -> list[str]:
        """semPLS's ``lam_g_k``, ``gam_g_k`` and ``beta_i_j``."""
        outer = [
            f"{'gam' if forms else 'lam'}_{number}_{place}"
            for number, block in enumerate(self.layout.blocks, start=1)
            for place, forms in enumerate(block.formative, start=1)
        ]
        paths = zip(*self.layout.paths, strict=True)
        return outer + [f"beta_{source + 1}_{target + 1}" for source, target in paths]

    @cached_property
    def parameter_positions(self) -> dict[str, int]:
        """Where each label that the user wrote stands among the coefficients."""
        sources, targets = self.layout.paths
        ends = [
            *zip(self.of(self.layout.owner), self.slots, [False] * len(self.slots), strict=True),
            *zip(self.of(targets), self.of(sources), [True] * len(sources), strict=True),
        ]
        place = {end: position for position, end in enumerate(ends)}
        positions = {}
        for label, (left, right, is_path) in self.parameters.items():
            # With repeated indicators, a component's arrow has become a path.
            readings = (left, right, is_path), (left, right, True), (right, left, True)
            positions[label] = next(place[end] for end in readings if end in place)
        return positions
