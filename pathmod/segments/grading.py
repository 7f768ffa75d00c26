"""The loop of fuzzy GSCA: fit the weighted classes, grade the rows, repeat; all starts at once."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause
from pathmod.engine.linalg import Floats, Ints
from pathmod.fitting.estimator import Estimator
from pathmod.segments.closeness import in_pieces, residuals
from pathmod.segments.optima import Ending, Tell, best_ending, for_search, run_starts, untold
from pathmod.segments.search import SETTLED, UNSETTLED, class_faults, random_partitions

# Classes that coincide reduce the objective by what is left of the iteration, and no more.
_NO_REDUCTION = 1e-6
# Beside that of all rows. With less, a class's spread comes from rows that have all but left it.
_LEAST_SPREAD = 1e-4
_ROUGH_TOL = 1e-4  # of the weights, while the grades still move


def misfits(estimates: Estimates, values: Floats) -> Floats:
    """(B, n): each raw row's squared residuals, of the ``=~`` indicators and the equations."""

    def of(piece: Floats) -> Floats:
        outer, inner = residuals(estimates, piece)
        outer[estimates.layout.formative] = 0.0
        return np.asarray(sum(np.einsum("kbn,kbn->bn", x, x) for x in (outer, inner)))

    total = estimates.stack.total[:, None]  # the divisor here, where the engine's is one less
    return np.asarray(in_pieces(of, estimates, values) * (total / (total - 1)))


def graded(misfit: Floats, fuzziness: float) -> Floats:
    """(..., K, n): the grades that minimise the objective. Classes that fit exactly share a row."""
    with np.errstate(all="ignore"):
        least = misfit.min(axis=-2, keepdims=True)
        odds = np.exp((np.log(least) - np.log(misfit)) / (fuzziness - 1))
        odds = np.where(least == 0, misfit == 0, odds)
        return np.asarray(odds / odds.sum(axis=-2, keepdims=True))


def kept_ending(endings: list[Ending]) -> Ending | None:
    """The objective need not fall at each step, so one that has settled comes first."""
    return best_ending([x for x in endings if x.outcome == SETTLED] or endings, maximise=False)


@dataclass(frozen=True, eq=False)
class Grading:
    """The whole procedure with its options, so that it can be repeated on other data."""

    estimator: Estimator
    fuzziness: float
    random_starts: int
    tol: float
    maxit: int
    min_size: int

    def fit_classes(
        self, observations: Observations, grades: Floats, guide: Guide | None = None
    ) -> Estimates:
        """A member for each class of ``grades`` (..., K, n)."""
        weights = grades.reshape(-1, observations.n) ** self.fuzziness
        weights /= weights.mean(axis=1, keepdims=True)
        return self.estimator.estimate(observations.stack(weights), guide)

    def endings(
        self,
        observations: Observations,
        classes: int,
        seed: int,
        progress: bool = False,
        executor: Executor | None = None,
    ) -> list[Ending]:
        task = partial(self._from_starts, for_search(observations), classes, seed)
        size = max(1, self.estimator.chunk_size(observations, with_rows=True) // classes)
        starts = self.random_starts if classes > 1 else 1
        return run_starts(task, starts, size, classes, progress, executor)

    def reduction(self, objective: float, one_class: float, classes: int) -> float:
        """The share of the objective that is gone, from its value if all grades were equal."""
        share = 1 - objective / (one_class * classes ** (1 - self.fuzziness))
        return 0.0 if abs(share) < _NO_REDUCTION else float(share)

    def reduction_in(self, classes: int, observations: Observations, seed: int) -> float:
        best = kept_ending(self.endings(observations, classes, seed))
        (one_class,) = self.endings(observations, 1, seed)
        return self.reduction(best.objective, one_class.objective, classes) if best else np.nan

    def _from_starts(
        self, observations: Observations, classes: int, seed: int, tell: Tell, numbers: range
    ) -> list[Ending]:
        """Rough fits bring the grades to rest. Full ones then make them what ``gsca`` confirms."""
        labels = random_partitions(seed, numbers, observations.n, classes)
        grades = (labels[:, None] == np.arange(classes)[:, None]).astype(float)
        tol = max(_ROUGH_TOL, self.estimator.options.settings.tol)
        rough = replace(self, estimator=self.estimator.with_settings(tol=tol))
        with np.errstate(all="ignore"):
            endings = rough._iterate(
                observations, grades, np.zeros(len(grades), np.intp), tell, warm=True
            )
            lasting = [at for at, x in enumerate(endings) if np.isfinite(x.objective)]
            if not lasting:
                return endings
            grades = np.array([endings[at].found for at in lasting])
            spent = np.array([endings[at].iterations for at in lasting])
            closed = dict(zip(lasting, self._iterate(observations, grades, spent), strict=True))
        return [closed.get(at, ending) for at, ending in enumerate(endings)]

    def _iterate(
        self,
        observations: Observations,
        grades: Floats,
        spent: Ints,
        tell: Tell = untold,
        warm: bool = False,
    ) -> list[Ending]:
        """From ``grades`` (S, K, n), after ``spent`` iterations. Each ends with fitted grades.

        If ``warm``, each fit goes on from the weights of the one before.
        """
        count, classes, _ = grades.shape
        active, least_sd = np.arange(count), _LEAST_SPREAD * observations.stack().sd
        endings: dict[int, Ending] = {}
        guide = None
        while len(active):
            estimates = self.fit_classes(observations, grades, guide)
            failures = estimates.failures.adding(Cause.CONSTANT, estimates.pool.sd < least_sd)
            estimates = replace(estimates, failures=failures)
            misfit = misfits(estimates, observations.values).reshape(grades.shape)
            faults = class_faults(self.estimator, estimates, grades.sum(axis=2), self.min_size)
            following = graded(misfit, self.fuzziness)
            settled = np.abs(following - grades).max(axis=(1, 2)) < self.tol
            done = settled | (spent == self.maxit)
            done[list(faults)] = True
            for at in np.flatnonzero(done).tolist():
                objective = (grades[at] ** self.fuzziness * misfit[at]).sum()
                outcome = faults.get(at, SETTLED if settled[at] else UNSETTLED)
                value = np.nan if at in faults else float(objective)
                endings[active[at]] = Ending(grades[at].copy(), value, int(spent[at]), outcome)
            active, grades, spent = active[~done], following[~done], spent[~done] + 1
            tell(int(done.sum()))
            if warm:
                weights = estimates.weights[:, ~done.repeat(classes)]
                guide = Guide(weights, weights, signs=None, warm=True)
        return [endings[start] for start in range(count)]
