"""FIMIX on given scores: the search, draws from what it finds, and the information."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.fitting.fit import Fit
from pathmod.resampling.chunks import chunk_size, map_chunks
from pathmod.segments.em import Ascent, Maximiser, expectation
from pathmod.segments.likelihood import Curvature, Effort
from pathmod.segments.regressions import Equations


@dataclass(frozen=True, eq=False)
class RegressionMixture:
    equations: Equations
    targets: list[str]
    effort: Effort
    scores: Floats  # (G, n)

    @classmethod
    def of(cls, fit: Fit, effort: Effort) -> Self:
        labels, values = fit._labels, fit._sample.rows("fimix").observations.values
        targets = labels.of(labels.layout.endogenous)
        return cls(Equations(labels.layout), targets, effort, fit._estimates.scores(values)[:, 0])

    @property
    def min_size(self) -> int:
        return self.effort.min_size

    def to_within(self, tol: float) -> Self:
        return replace(self, effort=replace(self.effort, tol=tol))

    @cached_property
    def maximiser(self) -> Maximiser:
        effort, products = self.effort, self.equations.products(self.scores)
        return Maximiser(
            self.equations, products, self.targets, effort.tol, effort.maxit, effort.min_size
        )

    def ascents(
        self, classes: int, seed: int, progress: bool = False, executor: Executor | None = None
    ) -> list[Ascent]:
        task = partial(self.maximiser.from_random_starts, classes, seed)
        size = chunk_size(8 * (2 * classes + 4) * self.scores.shape[1])
        total = self.effort.starts if classes > 1 else 1
        chunks = map_chunks(task, total, size, f"Starts for {classes} classes", progress, executor)
        return [ascent for chunk in chunks for ascent in chunk]

    def best_of(self, ascents: list[Ascent]) -> Ascent | None:
        lasting = [ascent for ascent in ascents if np.isfinite(ascent.log_likelihood)]
        best = max(lasting, key=lambda ascent: ascent.log_likelihood, default=None)
        return best and self.maximiser.polished(best)

    def highest(self, classes: int, seed: int) -> Ascent | None:
        return self.best_of(self.ascents(classes, seed))

    def posteriors(self, sums: Floats) -> tuple[Floats, float]:
        """(K, n), and the log-likelihood."""
        fitted, products = self.equations.solve(sums), self.maximiser.products
        weights, value = expectation(self.equations, fitted, products, sums.shape[1])
        return weights[:, 0], float(value[0])

    def simulated(self, fitted: Ascent, rng: np.random.Generator) -> Self:
        """The likelihood takes the exogenous scores as given, so they stay, products too."""
        found, layout = self.equations.solve(fitted.sums), self.equations.layout
        rows, spread = self.scores.shape[1], np.sqrt(found.errors / found.sizes)
        labels = rng.choice(len(found.sizes), rows, p=found.sizes / found.sizes.sum())
        scores = self.scores.copy()
        noise = spread[:, labels] * rng.standard_normal((len(spread), rows))
        scores[layout.endogenous] = found.slopes[-1][:, labels] + noise
        for at in range(len(found.sizes)):
            unexplained = np.eye(len(scores))
            unexplained[layout.endogenous] -= found.slopes[:-1, :, at].T
            scores[:, labels == at] = np.linalg.solve(unexplained, scores[:, labels == at])
        return replace(self, scores=scores)

    def curvature(self, sums: Floats) -> Curvature:
        """By each equation's slopes, intercept and variance, class by class."""
        found, layout = self.equations.solve(sums), self.equations.layout
        posteriors, classes = self.posteriors(sums)[0], sums.shape[1]
        variables = np.vstack([self.scores, np.ones(self.scores.shape[1])])
        variances = found.errors / found.sizes
        residuals = self.scores[layout.endogenous] - found.slopes.T @ variables
        predictors = [[*layout.predecessors[x], -1] for x in layout.endogenous]
        blocks = [(k, j, x) for k in range(classes) for j, x in enumerate(predictors)]
        ends = np.cumsum([len(x) + 1 for _, _, x in blocks])
        places = [slice(end - len(x) - 1, end) for end, (_, _, x) in zip(ends, blocks, strict=True)]
        if_known = np.zeros((ends[-1], ends[-1]))
        for (k, j, used), place in zip(blocks, places, strict=True):
            both = np.vstack([variables[used], residuals[k, j] / variances[j, k]])
            cells = (both * posteriors[k]) @ both.T / variances[j, k]
            cells[-1, -1] -= posteriors[k].sum() / (2 * variances[j, k] ** 2)
            if_known[place, place] = cells

        def scores(rows: slice) -> Floats:
            each = np.zeros((classes, ends[-1], len(variables[0, rows])))
            for (k, j, used), place in zip(blocks, places, strict=True):
                pull = residuals[k, j, rows] / variances[j, k]
                by_variance = (pull**2 - 1 / variances[j, k]) / 2
                each[k, place] = np.vstack([variables[used, rows] * pull, by_variance])
            return each

        return Curvature.of(if_known, scores, posteriors, found.sizes / found.sizes.sum())
