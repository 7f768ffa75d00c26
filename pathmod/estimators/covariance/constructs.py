"""A solution as a PLS fit shows it: standardised, by construct, with the stack axis last."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine.layout import Block, Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.estimators.covariance.matrices import diagonal, outer, plain_inverse
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.structure import Point, spreads
from pathmod.estimators.covariance.uncertainty import standardised_values
from pathmod.fitting.labels import Labels
from pathmod.model.ordering import causal_groups


def labels_of(specification: Specification) -> Labels:
    """A block for each factor, and for each column in a path.

    Its arrows include the loadings among these, since effects pass through them.
    """
    names = specification.model.latent
    place = {specification.numbers[name]: at for at, name in enumerate(names)}
    blocks, slots = [], list[int]()
    for variable in place:
        members = specification.indicators.get(variable, [variable])
        parts = tuple(place[x] for x in members if x != variable and x in place)
        own = slice(len(slots), len(slots) + len(members))
        blocks.append(Block(own, "A", (False,) * len(members), parts=parts))
        slots += members
    arrows, graph = np.zeros((len(names), len(names)), bool), {name: list[str]() for name in names}
    for target, source in (e.ends for e in specification.entries if e.op in ("=~", "~")):
        if target in place:
            arrows[place[source], place[target]] = True
            graph[names[place[source]]].append(names[place[target]])
    groups = tuple(tuple(map(names.index, group)) for group in causal_groups(graph))
    layout = Layout(tuple(blocks), arrows, arrows | arrows.T, groups)
    return Labels(layout, names, tuple(specification.names), np.array(slots), {}, ())


def _last(values: Floats) -> Floats:
    """From (..., G, k, k) to (k, k, members), where each group of each sample is a member."""
    return np.moveaxis(values.reshape(-1, *values.shape[-2:]), 0, -1)


@dataclass(frozen=True, eq=False)
class Solution:
    specification: Specification
    labels: Labels
    point: Point
    sample: Floats | None = None  # S, which only alpha and HTMT need

    @property
    def layout(self) -> Layout:
        return self.labels.layout

    @cached_property
    def constructs(self) -> Ints:
        return np.array([self.specification.numbers[name] for name in self.labels.constructs])

    def _among_constructs(self, cells: Floats) -> Floats:
        return cells[self.constructs[:, None], self.constructs]

    def cells(self, *operators: str) -> Floats:
        """Variables by variables, from the row to the column."""
        structure = self.point.structure
        chosen = [entry.op in operators for entry in self.specification.entries]
        values = standardised_values(self.point).reshape(-1, len(chosen)).T
        cells = np.zeros((structure.size, structure.size, values.shape[1]))
        cells[structure.sources[chosen], structure.targets[chosen]] = values[chosen]
        return cells

    @cached_property
    def paths(self) -> Floats:
        return self._among_constructs(self.cells("~"))

    @property
    def construct_corr(self) -> Floats:
        sd, size = spreads(self.point), self.point.structure.size
        return self._among_constructs(_last(self.point.cov[..., :size, :size] / outer(sd, sd)))

    def effects(self, standardised: bool = True) -> tuple[Floats, Floats]:
        """Direct and total, from the row to the column."""
        chosen = ..., self.constructs[:, None], self.constructs
        direct, unit = self.point.arrows[chosen].mT, np.eye(len(self.constructs))
        sd = spreads(self.point)[..., self.constructs]
        scale = outer(sd, 1 / sd) if standardised else 1.0
        return _last(direct * scale), _last((plain_inverse(unit - direct) - unit) * scale)

    @property
    def explained(self) -> Bools:
        """The constructs that an arrow points at."""
        structure = self.point.structure
        arrows = structure.directed & (structure.sources < structure.size)
        return np.isin(self.constructs, structure.targets[arrows])

    @property
    def r_squared(self) -> Floats:
        size = self.point.structure.size
        shares = 1 - diagonal(self.point.residual)[..., :size] / spreads(self.point) ** 2
        return np.where(
            self.explained[:, None], shares.reshape(-1, size).T[self.constructs], np.nan
        )

    @cached_property
    def loadings(self) -> Floats:
        """Per slot. A column in a path is its own indicator."""
        owners, members = self.constructs[self.layout.owner], self.labels.slot_variables
        return np.where((owners == members)[:, None], 1.0, self.cells("=~")[owners, members])

    @property
    def corr(self) -> Floats:
        """The sample's, by slot. A factor that measures another has none."""
        assert self.sample is not None
        sd, slots = np.sqrt(diagonal(self.sample)), self.labels.slot_variables
        factors = (0, len(self.specification.factors))
        corr = np.pad(
            _last(self.sample / outer(sd, sd)), (factors, factors, (0, 0)), constant_values=np.nan
        )
        return corr[slots[:, None], slots]

    @property
    def rho_c(self) -> Floats:
        """As in PLS: what a loading leaves of 1 is error, and errors may covary."""
        sd, size = spreads(self.point), self.point.structure.size
        shared = _last(self.point.residual[..., :size, :size] * (1 - np.eye(size)) / outer(sd, sd))
        members = (self.labels.slot_variables[block.slots] for block in self.layout.blocks)
        error = np.array([shared[x[:, None], x].sum(axis=(0, 1)) for x in members])
        error += self.layout.block_sums(1 - self.loadings**2)
        common = self.layout.block_sums(self.loadings) ** 2
        return np.asarray(common / (common + error))

    @property
    def ave(self) -> Floats:
        return np.asarray(self.layout.block_sums(self.loadings**2) / self.layout.sizes[:, None])
