"""EM for a mixture of regressions. S starts of K classes run as one stack, class by class."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.resampling.seeds import uniforms
from pathmod.segments.likelihood import CONVERGED, UNFINISHED, normalised
from pathmod.segments.regressions import Equations, Regressions

# Below this share of the one-class residual variance, a class is running to a singularity.
_COLLAPSED = 1e-6
_MOST_LEAPS = 50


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
    posteriors, densities = normalised(joint)
    return posteriors, densities.sum(axis=1)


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
        classes, starts, _ = weights.shape
        active, before = np.arange(starts), np.full(starts, -np.inf)
        done: dict[int, Ascent] = {}
        for iteration in range(1, self.maxit + 1):
            sums = self._sums(weights)
            fitted = self.equations.solve(sums.reshape(len(sums), -1))
            weights, after = expectation(self.equations, fitted, self.products, classes)
            sound = self._sound(fitted)
            failed = np.asarray(~sound.reshape(-1, len(active)).all(axis=0))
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

    def polished(self, ascent: Ascent) -> Ascent:
        """A converged start, taken on until rounding stops the likelihood from rising.

        EM nears a maximum in shrinking steps, so it stops short by a multiple of ``tol``. Two
        steps show where they lead, and a leap there is kept if it gains more than they do.
        """
        if ascent.outcome != CONVERGED:
            return ascent
        sums, value = ascent.sums, ascent.log_likelihood
        with np.errstate(all="ignore"):
            first = self._step(sums)[1]
            for _ in range(_MOST_LEAPS):
                second = self._step(first)[1]
                step, bend = first - sums, second - 2 * first + sums
                length = np.linalg.norm(step) / np.linalg.norm(bend)
                leap = sums + 2 * length * step + length**2 * bend
                tried = [(*self._step(point), point) for point in (second, leap)]
                best = max(tried, key=lambda outcome: outcome[0])
                if best[0] <= value:
                    break
                value, first, sums = best
        return replace(ascent, sums=sums, log_likelihood=value)

    def _step(self, sums: Floats) -> tuple[float, Floats]:
        """The log-likelihood at ``sums`` (m, K), -inf if a class collapsed; and the next sums."""
        fitted = self.equations.solve(sums)
        weights, value = expectation(self.equations, fitted, self.products, sums.shape[1])
        valid = self._sound(fitted).all() and np.isfinite(value[0])
        return float(value[0]) if valid else -np.inf, self._sums(weights)[:, :, 0]

    @cached_property
    def _least_variances(self) -> Floats:
        whole = self.equations.solve(self.products.sum(axis=1, keepdims=True))
        return _COLLAPSED * whole.errors / whole.sizes

    def _sound(self, fitted: Regressions) -> Bools:
        """(J, B): the equations that have not collapsed, in classes that are large enough."""
        spread = fitted.errors > self._least_variances * fitted.sizes
        return spread & (fitted.sizes >= self.min_size - 1e-9)

    def _fault(self, fitted: Regressions, sound: Bools, members: Ints) -> str:
        equation, number = np.argwhere(~sound[:, members])[0]
        member, name = members[number], self.targets[equation]
        if fitted.sizes[member] < self.min_size:
            return f"class {number + 1} shrank below {self.min_size} rows"
        if np.isnan(fitted.errors[equation, member]):
            return f"the predictors of {name!r} became constant or dependent in class {number + 1}"
        return f"the residual variance of {name!r} fell to zero in class {number + 1}"
