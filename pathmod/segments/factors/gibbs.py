"""The Gibbs sampler of a mixture of covariance models. C chains of K classes are one stack."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import EstimationError
from pathmod.estimators.covariance.matrices import inverse, log_determinant, outer
from pathmod.estimators.covariance.structure import Structure
from pathmod.resampling.chunks import Progress
from pathmod.resampling.seeds import generator
from pathmod.segments.factors.conjugacy import Conjugate
from pathmod.segments.factors.densities import Centred
from pathmod.segments.factors.sharing import ClassModel

_LEAST_START = 0.02  # of a variance, in its units
_STREAM = 5


@dataclass(frozen=True)
class Priors:
    sd: float
    variance: float
    concentration: float


@dataclass(frozen=True, eq=False)
class Sampler:
    model: ClassModel
    conjugate: Conjugate
    priors: Priors
    rows: Centred

    @property
    def _structure(self) -> Structure:
        return self.model.structure

    @cached_property
    def _units(self) -> Floats:
        one = self.model.one.structure
        return self.model.spread(one.averaged(one.units(self.conjugate.spreads[None])))

    @cached_property
    def _arrows(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The free arrows' targets and sources, their parameters, and (K, arrows, parameters)."""
        structure = self._structure
        free = structure.directed & (structure.parameter[0] >= 0)
        places = np.unique(structure.parameter[:, free])
        sharing = (structure.parameter[:, free, None] == places) * self._units[places]
        return structure.targets[free], structure.sources[free], places, sharing

    @cached_property
    def _without_fixed(self) -> Floats:
        """I - A₀."""
        one = self.model.one.structure
        return np.eye(one.width) - one.at(np.zeros(one.count)).arrows

    @cached_property
    def _blocks(self) -> list[Ints]:
        """For each size d, (blocks, d, d): the parameters. One that is shared stands once."""
        by_size: dict[int, list[Ints]] = {}
        for block in self.conjugate.blocks:
            by_size.setdefault(len(block), []).append(self.model.places[:, block])
        return [np.unique(np.concatenate(found), axis=0) for found in by_size.values()]

    def run(
        self,
        parameters: Floats,
        proportions: Floats,
        chains: int,
        warmup: int,
        draws: int,
        seed: int,
        progress: bool,
    ) -> tuple[Floats, Floats]:
        """From the ML estimates to draws of them: (C, draws, q) and (C, draws, K)."""
        rng = generator(seed, _STREAM)
        parameters = np.tile(self._start(parameters), (chains, 1))
        proportions = np.tile(proportions, (chains, 1))
        kept = [np.empty((chains, draws, x.shape[1])) for x in (parameters, proportions)]
        with Progress(warmup + draws, "Draws", progress) as bar, np.errstate(all="ignore"):
            for at in range(-warmup, draws):
                try:
                    parameters, proportions = self._sweep(parameters, proportions, rng)
                except np.linalg.LinAlgError:
                    parameters = parameters * np.nan
                if not np.isfinite(parameters).all():
                    raise EstimationError(
                        "The sampler met a singular matrix. Raise prior_variance, lower prior_sd, "
                        "or ask for fewer classes."
                    )
                if at >= 0:
                    kept[0][:, at], kept[1][:, at] = parameters, proportions
                bar.advance(1)
        return kept[0], kept[1]

    def _start(self, estimates: Floats) -> Floats:
        start = estimates.copy()
        for blocks in self._blocks:
            variances = np.maximum(estimates[blocks], _LEAST_START * self._units[blocks])
            start[blocks] = variances * np.eye(blocks.shape[-1])
        return start

    def _sweep(
        self, parameters: Floats, proportions: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        point, random = self._structure.at(parameters), self.conjugate.random
        among = ..., random[:, None], random
        unexplained, weight = np.eye(self._structure.width) - point.arrows, 0 * point.residual
        weight[among] = inverse(point.residual[among])
        logs = np.log(proportions) - log_determinant(point.residual[among]) / 2
        sums = self._completed(unexplained.mT @ weight @ unexplained, logs, rng)
        shares = rng.standard_gamma(self.priors.concentration + sums[..., -1, -1])
        parameters = parameters.copy()
        self._draw_arrows(parameters, weight, sums, rng)
        self._draw_residuals(parameters, sums, rng)
        return parameters, shares / shares.sum(axis=1, keepdims=True)

    def _completed(self, precision: Floats, logs: Floats, rng: np.random.Generator) -> Floats:
        """Draw each row's class and factors. This gives Σ vv′ of all variables in each class."""
        known, hidden, rows = self.conjugate.known, self.conjugate.hidden, self.rows
        across = precision[..., hidden, :] @ known
        spread = inverse(precision[..., hidden[:, None], hidden])
        regression, root = -spread @ across, np.linalg.cholesky(spread)
        logs = logs + np.log(root.diagonal(axis1=-2, axis2=-1)).sum(axis=-1)
        posteriors = rows.posteriors(known.T @ precision @ known + across.mT @ regression, logs)[0]
        chains, classes, n = posteriors.shape
        labels = (posteriors[:, :-1].cumsum(axis=1) < rng.random((chains, 1, n))).sum(axis=1)
        members = (labels[:, None] == np.arange(classes)[:, None]).astype(float)
        noise, size = rng.standard_normal((chains, 1, len(hidden), n)), len(rows.values)
        own = noise * members[:, :, None]
        mixed = own @ rows.values.T
        sums = np.block([[rows.sums(members), mixed.mT], [mixed, own @ noise.mT]])
        maps = np.zeros((chains, classes, len(known), size + len(hidden)))
        maps[..., :size] = known
        maps[..., hidden, :] = np.concatenate([regression, root], axis=-1)
        return np.asarray(maps @ sums @ maps.mT)

    def _draw_arrows(
        self, parameters: Floats, weight: Floats, sums: Floats, rng: np.random.Generator
    ) -> None:
        """All at once, in their units, where the prior is the same for each."""
        targets, sources, places, sharing = self._arrows
        each = weight[..., targets[:, None], targets] * sums[..., sources[:, None], sources]
        system = (sharing.mT @ each @ sharing).sum(axis=1) + np.eye(len(places)) / self.priors.sd**2
        pull = (weight @ self._without_fixed @ sums)[..., targets, sources, None]
        noise = np.linalg.cholesky(system) @ rng.standard_normal((len(system), len(places), 1))
        drawn = np.linalg.solve(system, (sharing.mT @ pull).sum(axis=1) + noise)
        parameters[:, places] = drawn[..., 0] * self._units[places]

    def _draw_residuals(self, parameters: Floats, sums: Floats, rng: np.random.Generator) -> None:
        """From inverse Wishart distributions, by Bartlett's triangle."""
        structure = self._structure
        unexplained = np.eye(structure.width) - structure.at(parameters).arrows
        ends = ..., structure.targets[structure.free], structure.sources[structure.free]
        cells = (unexplained @ sums @ unexplained.mT)[ends]
        squares = structure.pooled(cells) / self._units
        sizes = structure.pooled(np.broadcast_to(sums[..., -1, -1:], cells.shape))
        for blocks in self._blocks:
            size = blocks.shape[-1]
            scale = squares[:, blocks] + self.priors.variance * np.eye(size)
            freedom = sizes[:, blocks[:, 0, :1]] + size + 2 - np.arange(size)
            triangle = np.tril(rng.standard_normal(scale.shape), -1)
            triangle += outer(np.sqrt(rng.chisquare(freedom)), np.ones(size)) * np.eye(size)
            half = np.linalg.solve(triangle, np.linalg.cholesky(scale).mT)
            parameters[:, blocks] = half.mT @ half * self._units[blocks]
