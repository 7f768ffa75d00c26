"""EM for a mixture of covariance models. The starts run as one stack."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from pathmod.engine.linalg import Bools, Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.matrices import diagonal, log_determinant, outer, solve
from pathmod.estimators.covariance.minimisation import minimum_from
from pathmod.estimators.covariance.options import Method
from pathmod.resampling.chunks import Progress, chunk_size, run_chunks, split
from pathmod.resampling.seeds import uniforms
from pathmod.segments.factors.densities import Centred, Normals
from pathmod.segments.factors.sharing import ClassModel
from pathmod.segments.likelihood import CONVERGED, UNFINISHED, Curvature, Effort

SET_ASIDE = "not among the best after the first rounds"

_FIRST_ROUNDS, _FINALISTS = 30, 5
_MOST_TRIALS, _MOST_NEWTON_STEPS = 10, 3
_LEAST_DAMPING, _STRICT_TOL = 1e-10, 1e-6
# Below this share of the one-class variance in any direction, a class is running to a singularity.
_COLLAPSED = 1e-4


@dataclass(frozen=True, eq=False)
class Ascent:
    """What became of one start. The likelihood is NaN if it failed, and ``outcome`` says why."""

    parameters: Floats
    proportions: Floats
    log_likelihood: float
    iterations: int
    outcome: str


@dataclass(frozen=True, eq=False)
class FactorSearch:
    model: ClassModel  # of one class
    rows: Centred
    whole: Floats  # the parameters of the one-class fit
    effort: Effort

    @property
    def min_size(self) -> int:
        return self.effort.min_size

    def to_within(self, tol: float) -> Self:
        return replace(self, effort=replace(self.effort, tol=tol))

    @cached_property
    def _models(self) -> dict[int, ClassModel]:
        return {1: self.model}

    def model_of(self, classes: int) -> ClassModel:
        if classes not in self._models:
            self._models[classes] = replace(self.model, classes=classes)
        return self._models[classes]

    @cached_property
    def _covariances(self) -> Floats:
        return np.asarray(self.model.structure.at(self.whole).implied[0])

    @cached_property
    def units(self) -> Floats:
        """Per parameter of a class: what a standardised value of 1 is in the one-class fit."""
        structure = self.model.structure
        sd = np.sqrt(np.abs(structure.at(self.whole).variances[:, : structure.size]))
        return structure.averaged(structure.units(sd))

    def normals(self, classes: int, parameters: Floats) -> Normals:
        return Normals(self.model_of(classes).structure.at(parameters))

    @np.errstate(all="ignore")
    def posteriors(self, found: Ascent, rows: Centred | None = None) -> Floats:
        normals = self.normals(len(found.proportions), found.parameters[None])
        return np.asarray(normals.posteriors(rows or self.rows, found.proportions[None])[0][0])

    @np.errstate(all="ignore")
    def curvature(self, found: Ascent) -> Curvature:
        normals = self.normals(len(found.proportions), found.parameters[None])
        return normals.curvature(self.rows, found.proportions)

    def ascents(
        self, classes: int, seed: int, progress: bool = False, executor: Executor | None = None
    ) -> list[Ascent]:
        """All starts run a few rounds. The best go on, and the next best replace any that fail."""
        if classes == 1:
            return [self._at(self.whole, np.ones(1), 0)]
        structure, total = self.model_of(classes).structure, self.effort.starts
        squares = 8 * classes * len(structure.free) ** 2 + 4 * structure.count**2
        size = chunk_size(8 * (4 * classes * self.rows.n + squares))
        task, found = partial(self._first_rounds, classes, seed), list[Ascent]()
        rounds = _FIRST_ROUNDS * total + self.effort.maxit
        with Progress(rounds, f"Rounds for {classes} classes", progress) as bar:
            for chunk in run_chunks(task, split(range(total), size), executor):
                found += chunk
                bar.advance(_FIRST_ROUNDS * len(chunk))
            order = np.argsort([-ascent.log_likelihood for ascent in found], kind="stable")
            waiting = [at for at in order.tolist() if np.isfinite(found[at].log_likelihood)]
            wanted = _FINALISTS
            while wanted and waiting:
                chosen, waiting = waiting[: min(wanted, size)], waiting[min(wanted, size) :]
                if going := [at for at in chosen if found[at].outcome == UNFINISHED]:
                    further = self._continued([found[at] for at in going], bar)
                    for at, ascent in zip(going, further, strict=True):
                        found[at] = ascent
                wanted -= sum(np.isfinite(found[at].log_likelihood) for at in chosen)
        for at in (at for at in waiting if found[at].outcome == UNFINISHED):
            found[at] = replace(found[at], outcome=SET_ASIDE)
        return found

    def best_of(self, ascents: Sequence[Ascent]) -> Ascent | None:
        """Polished, and with its classes by falling size."""
        lasting = [ascent for ascent in ascents if np.isfinite(ascent.log_likelihood)]
        if not lasting:
            return None
        best = self._polished(max(lasting, key=lambda ascent: ascent.log_likelihood))
        order = np.argsort(-best.proportions, kind="stable")
        model = self.model_of(len(order))
        parameters = model.gathered(best.parameters[model.places[order]])
        return replace(best, parameters=parameters, proportions=best.proportions[order])

    def highest(self, classes: int, seed: int) -> Ascent | None:
        return self.best_of(self.ascents(classes, seed))

    @np.errstate(all="ignore")
    def simulated(self, fitted: Ascent, rng: np.random.Generator) -> Self | None:
        classes, n = len(fitted.proportions), self.rows.n
        point = self.model_of(classes).structure.at(fitted.parameters)
        labels = rng.choice(classes, n, p=fitted.proportions)
        values = rng.standard_normal((len(self._covariances), n))
        for at, root in enumerate(np.linalg.cholesky(point.implied)):
            values[:, labels == at] = (
                root @ values[:, labels == at] + point.implied_means[at, :, None]
            )
        rows = Centred.of(values, values.mean(axis=1))
        sample = rows.sums(np.full((1, n), 1 / n))[:, :-1, :-1]
        discrepancy = Discrepancy("ml", sample, np.array([float(n)]), np.zeros(sample.shape[:2]))
        start = self.model.structure.at(self.whole)
        found = minimum_from(discrepancy, start, self.units, Method.maxit, Method.tol)
        return replace(self, rows=rows, whole=found.point.parameters) if found.converged else None

    @np.errstate(all="ignore")
    def _first_rounds(self, classes: int, seed: int, numbers: range) -> list[Ascent]:
        """Every second start gathers the rows around a few, and the others are random."""
        order = uniforms(seed, numbers.start, len(numbers), self.rows.n).argsort()
        standard = self.rows.values[:-1] / self.rows.values[:-1].std(axis=1, keepdims=True)
        chosen = standard.T[order[:, :classes]]
        nearest = ((chosen**2).sum(axis=2, keepdims=True) - 2 * chosen @ standard).argmin(axis=1)
        labels = np.where(np.array(numbers)[:, None] % 2, nearest, order % classes)
        posteriors = 0.9 * (labels[:, None] == np.arange(classes)[:, None]) + 0.1 / classes
        parameters = np.tile(self.model_of(classes).spread(self.whole), (len(numbers), 1))
        rounds = range(min(_FIRST_ROUNDS, self.effort.maxit))
        return self._ascend(parameters, posteriors, np.full(len(numbers), -np.inf), rounds)

    @np.errstate(all="ignore")
    def _continued(self, ascents: list[Ascent], bar: Progress) -> list[Ascent]:
        if not (rounds := range(_FIRST_ROUNDS, self.effort.maxit)):
            return ascents
        parameters = np.array([x.parameters for x in ascents])
        proportions = np.array([x.proportions for x in ascents])
        normals = self.normals(proportions.shape[1], parameters)
        posteriors, densities = normals.posteriors(self.rows, proportions)
        return self._ascend(parameters, posteriors, densities.sum(axis=1), rounds, bar)

    def _ascend(
        self,
        parameters: Floats,
        posteriors: Floats,
        before: Floats,
        rounds: range,
        bar: Progress | None = None,
    ) -> list[Ascent]:
        starts, classes, n = posteriors.shape
        active, done = np.arange(starts), dict[int, Ascent]()
        normals, damping = self.normals(classes, parameters), np.zeros(starts)
        for at in rounds:
            sums = self.rows.sums(posteriors)
            normals, proportions = self._scored(normals, sums, damping), sums[..., -1, -1] / n
            posteriors, densities = normals.posteriors(self.rows, proportions)
            after, faults = densities.sum(axis=1), self._faults(normals, proportions)
            converged = self._has_converged(normals, after - before)
            parameters = normals.view.point.parameters
            ended = (faults != "") | converged | (at == rounds[-1])
            for x in np.flatnonzero(ended).tolist():
                value = np.nan if faults[x] else float(after[x])
                outcome = faults[x] or (CONVERGED if converged[x] else UNFINISHED)
                done[int(active[x])] = Ascent(parameters[x], proportions[x], value, at + 1, outcome)
            if ended.all():
                break
            if ended.any():
                active, posteriors, after = active[~ended], posteriors[~ended], after[~ended]
                normals, damping = self.normals(classes, parameters[~ended]), damping[~ended]
            before = after
            if bar:
                bar.advance(1)
        return [done[start] for start in range(starts)]

    def _scored(self, normals: Normals, sums: Floats, damping: Floats) -> Normals:
        """One scoring step, damped until the deviance does not rise. ``damping`` is updated.

        Halving would also shorten the step in the directions that are well determined.
        """
        slope, point = normals.slope(sums), normals.view.point
        scale = diagonal(slope.information) ** -0.5
        system, descent = slope.information * outer(scale, scale), slope.descent * scale
        limit = normals.deviance(sums) + 1e-13 * self.rows.values.size  # beyond rounding
        np.maximum(damping / 2, _LEAST_DAMPING, out=damping)
        for _ in range(_MOST_TRIALS):
            damped = system + damping[:, None, None] * np.eye(scale.shape[1])
            step = np.nan_to_num(solve(damped, descent[..., None])[..., 0] * scale)
            trial = Normals(point.structure.at(point.parameters + step))
            if (lower := trial.deviance(sums) <= limit).all():
                return trial
            damping[~lower] = np.clip(30 * damping[~lower], 1e-5, 1e6)
        return Normals(point.structure.at(point.parameters + step * lower[:, None]))

    def _is_narrow(self, normals: Normals, share: float) -> Bools:
        """Whether a class has under ``share`` of the one-class variance in some direction."""
        margin = normals.covariances - share * self._covariances
        return np.asarray(np.isnan(log_determinant(margin)).any(axis=1))

    def _has_converged(self, normals: Normals, rise: Floats) -> Bools:
        """A class creeps towards a singularity, so a loose ``tol`` must not end it on the way."""
        converged = rise < self.effort.tol
        if (loosely := converged & (rise >= _STRICT_TOL)).any():
            converged &= ~(loosely & self._is_narrow(normals, 100 * _COLLAPSED))
        return converged

    def _faults(self, normals: Normals, proportions: Floats) -> np.ndarray:
        """Why each start has failed, or ""."""
        faults = np.full(len(proportions), "", object)
        faults[self._is_narrow(normals, _COLLAPSED)] = "a class lost its variance"
        is_small = ~(proportions.min(axis=1) * self.rows.n >= self.min_size - 1e-9)
        faults[is_small] = f"a class shrank below {self.min_size} rows"
        return faults

    @np.errstate(all="ignore")
    def _at(self, parameters: Floats, proportions: Floats, iterations: int) -> Ascent:
        normals = self.normals(len(proportions), parameters[None])
        value = float(normals.posteriors(self.rows, proportions[None])[1].sum())
        fault = self._faults(normals, proportions[None])[0]
        value = np.nan if fault else value
        return Ascent(parameters, proportions, value, iterations, fault or CONVERGED)

    def _polished(self, ascent: Ascent) -> Ascent:
        """EM stops short of the maximum by a multiple of ``tol``. Newton's steps close that gap."""
        count = len(ascent.parameters)
        for _ in range(_MOST_NEWTON_STEPS * (ascent.outcome == CONVERGED)):
            curvature = self.curvature(ascent)
            step = curvature.covariance @ curvature.gradient
            odds = ascent.proportions * np.exp(np.append(0.0, step[count:].clip(-10, 10)))
            trial = self._at(ascent.parameters + step[:count], odds / odds.sum(), ascent.iterations)
            if not trial.log_likelihood > ascent.log_likelihood:
                break
            ascent = trial
        return ascent
