"""A population's own values, matched by name to what a fitted model estimates."""

from collections.abc import Callable

import numpy as np

from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Floats
from pathmod.engine.stages import Stage
from pathmod.fitting import effects
from pathmod.fitting.estimator import Estimator
from pathmod.simulation.population import Population


class Truth:
    """NaN stands where the population has no such construct, or no such parameter."""

    def __init__(self, population: Population, estimator: Estimator) -> None:
        self.population, self.estimator = population, estimator
        self.labels, model = estimator.labels, population.model
        # The index -1 reaches the padding.
        number = {name: at for at, name in enumerate(model.latent)}
        self.blocks = np.array([number.get(name, -1) for name in self.labels.constructs])
        row = {name: at for at, name in enumerate(model.manifest)}
        columns = len(estimator.model.manifest)
        self.variables = np.array(
            [
                row[name] if at < columns else len(row) + number[name] if name in number else -1
                for at, name in enumerate(self.labels.variables)
            ]
        )

    def values(self, of: str, count: int) -> Floats:
        """(count,), in the order of the statistic named ``of``."""
        layout, population = self.labels.layout, self.population
        total, paths = self._effects(population.total_effects), self._paths
        known: dict[str, Callable[[], Floats]] = {
            "coefficients": self._coefficients,
            "paths": lambda: paths[layout.paths],
            "loadings": self._loadings,
            "weights": self._weights,
            "total_effects": lambda: total[effects.effect_pairs(layout)],
            "indirect_effects": lambda: (total - paths)[effects.effect_pairs(layout, True)],
            "specific_indirect_effects": lambda: effects.route_products(
                paths[:, :, None], effects.routes(self.labels)
            )[:, 0],
            "defined_parameters": self._defined,
            "construct_correlations": lambda: self._among(population.construct_corr)[
                np.triu_indices(len(self.blocks), 1)
            ],
            "r_squared": lambda: (
                1 - _padded(population.disturbances)[self.blocks[layout.endogenous]]
            ),
        }
        values = known[of]() if of in known else np.full(count, np.nan)
        return np.where(np.abs(values) < 1e-14, 0.0, values)

    def guide(self) -> Guide:
        """Gives each construct the population's sign, which PLS itself leaves open."""
        plan = self.estimator.plan
        earlier = tuple(self._guide(stage) for stage in (plan.lower_order, plan.linear) if stage)
        return self._guide(plan.last, earlier)

    def _guide(self, stage: Stage, earlier: tuple[Guide, ...] = ()) -> Guide:
        corr = self._per_slot(self._with_constructs(), stage)
        loadings = np.nan_to_num(corr, nan=1.0)[:, None]
        return Guide(loadings, loadings, "products", False, earlier)

    def _with_constructs(self) -> Floats:
        """(p + G, G): the correlations of the indicators, then the constructs, with the latter."""
        corr = self.population.construct_corr
        return np.concatenate([self.population.loadings @ corr, corr])

    @property
    def _paths(self) -> Floats:
        return self._effects(self.population.paths, onwards=False)

    def _effects(self, table: Floats, onwards: bool = True) -> Floats:
        """With rows for the products. One that the population lacks has the path 0."""
        population, table = self.population, self._among(table)
        products = population.equations.products if population.equations else ()
        spread = np.eye(len(population.paths)) + population.total_effects * onwards
        for at, block in enumerate(self.labels.layout.blocks):
            factors = tuple(sorted(self.blocks[list(block.factors)].tolist()))
            if factors and min(factors) >= 0:
                own = [x.value * spread[x.target] for x in products if x.factors == factors]
                table[at] = _padded(sum(own, np.zeros(len(spread))))[self.blocks]
        return table

    def _among(self, table: Floats) -> Floats:
        return np.asarray(_padded(table)[np.ix_(self.blocks, self.blocks)])

    def _per_slot(self, table: Floats, stage: Stage | None = None) -> Floats:
        """From a table (p + G, G)."""
        stage = stage or self.estimator.plan.last
        owners = self.blocks[stage.blocks[stage.layout.owner]]
        return np.asarray(_padded(table)[self.variables[stage.variables], owners])

    def _loadings(self) -> Floats:
        """As written; where a block has no such loading, the correlation that it would estimate."""
        written = np.concatenate([self.population.loadings, self.population.paths.T])
        return self._per_slot(np.where(written != 0, written, self._with_constructs()))

    def _weights(self) -> Floats:
        population, layout = self.population, self.labels.layout
        table = np.concatenate([population.weights, np.full(population.paths.shape, np.nan)])
        weights = self._per_slot(np.where(population.composite, table, np.nan))
        if self.estimator.options.settings.sum1:
            with np.errstate(all="ignore"):
                weights = weights / np.abs(layout.block_sums(weights[:, None]))[layout.owner, 0]
        return weights

    def _coefficients(self) -> Floats:
        layout = self.labels.layout
        outer = np.where(layout.formative, self._weights(), self._loadings())
        return np.concatenate([outer, self._paths[layout.paths]])

    def _defined(self) -> Floats:
        coefficients, positions = self._coefficients(), self.labels.parameter_positions
        known = {label: coefficients[[at]] for label, at in positions.items()}
        with np.errstate(all="ignore"):
            for definition in self.labels.definitions:
                known[definition.name] = np.ravel(definition.evaluate(known))
        return np.concatenate(list(known.values()))


def _padded(table: Floats) -> Floats:
    return np.pad(table, (0, 1), constant_values=np.nan)
