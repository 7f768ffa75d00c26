"""EM for a mixture of regressions. S starts of K classes run as one stack, class by class."""

from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.resampling.seeds import uniforms
from pathmod.segments.regressions import Equations, Regressions

CONVERGED, UNFINISHED = "converged", "not converged"

# Below this share of the one-class residual variance, a class is running to a singularity.
_COLLAPSED = 1e-6


@dataclass(frozen=True, eq=False)
class Ascent:
    """What became of one start. The likelihood is NaN if it failed, and ``outcome`` says why."""

    sums: Floats  # (m, K): the weighted products that give the parameters
    log_likelihood: float
    iterations: int
    outcome: str


def expectation(
    equations: Equations, fitted: Regressions, products: Floats, classes: int
) -> tuple[Floats, Floats]:
    """Posteriors (K, S, n) and log-likelihoods (S,) of K × S members."""
    variances, sizes = fitted.errors / fitted.sizes, fitted.sizes.reshape(classes, -1)
    form = equations.squared_residuals(fitted.slopes, -0.5 / variances)
    # The last product is the constant's square, so it carries the terms that no row changes.
    form[-1] += np.log(sizes / sizes.sum(axis=0)).ravel()
    form[-1] -= 0.5 * np.log(2 * np.pi * variances).sum(axis=0)
    joint = (form.T @ products).reshape(*sizes.shape, products.shape[1])
    largest = joint.max(axis=0)
    joint -= largest
    total = np.exp(joint, out=joint).sum(axis=0)
    joint /= total
    return joint, largest.sum(axis=1) + np.log(total).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Maximiser:
    equations: Equations
    products: Floats  # (m, n)
    targets: list[str]  # the name of each equation
    tol: float
    maxit: int
    min_size: int

    def from_random_starts(self, classes: int, seed: int, numbers: range) -> list[Ascent]:
        rows = self.products.shape[1]
        order = uniforms(seed, numbers.start, len(numbers), rows).argsort()
        weights = (order % classes == np.arange(classes)[:, None, None]).astype(float)
        # Random halves of many rows all resemble the whole. So every second start lets a few rows
        # shape each class, which scatters the starts more widely.
        few = (order < 2 * self.min_size * classes) & (np.array(numbers)[:, None] % 2 == 1)
        weights *= 1 + few * rows / self.min_size
        weights *= rows / weights.sum(axis=(0, 2))[:, None]
        with np.errstate(all="ignore"):
            return self.ascend(weights)

    def _sums(self, weights: Floats) -> Floats:
        return (self.products @ weights.reshape(-1, weights.shape[2]).T).reshape(
            -1, *weights.shape[:2]
        )

    def ascend(self, weights: Floats) -> list[Ascent]:
        """Iterate from row weights (K, S, n) until each start converges or fails."""
        classes, starts, rows = weights.shape
        whole = self.equations.solve(self.products.sum(axis=1, keepdims=True))
        floor = _COLLAPSED * whole.errors / rows
        active, before = np.arange(starts), np.full(starts, -np.inf)
        done: dict[int, Ascent] = {}
        for iteration in range(1, self.maxit + 1):
            sums = self._sums(weights)
            fitted = self.equations.solve(sums.reshape(len(sums), -1))
            weights, after = expectation(self.equations, fitted, self.products, classes)
            sound = (fitted.errors > floor * fitted.sizes) & (fitted.sizes >= self.min_size - 1e-9)
            failed = ~sound.reshape(-1, len(active)).all(axis=0)
            converged = after - before < self.tol
            ended = failed | converged | (iteration == self.maxit)
            for at in np.flatnonzero(ended).tolist():
                value, outcome = float(after[at]), CONVERGED if converged[at] else UNFINISHED
                if failed[at]:
                    members = at + len(active) * np.arange(classes)
                    value, outcome = np.nan, self._fault(fitted, sound, members)
                done[int(active[at])] = Ascent(sums[:, :, at], value, iteration, outcome)
            if ended.all():
                break
            if ended.any():
                active, weights, after = active[~ended], weights[:, ~ended], after[~ended]
            before = after
        return [done[start] for start in range(starts)]

    def _fault(self, fitted: Regressions, sound: np.ndarray, members: Ints) -> str:
        equation, number = np.argwhere(~sound[:, members])[0]
        member, name = members[number], self.targets[equation]
        if fitted.sizes[member] < self.min_size:
            return f"class {number + 1} shrank below {self.min_size} rows"
        if np.isnan(fitted.errors[equation, member]):
            return f"the predictors of {name!r} became constant or dependent in class {number + 1}"
        return f"the residual variance of {name!r} fell to zero in class {number + 1}"
