"""The loop of REBUS and PLS-TPM: fit the classes, move the rows, repeat; all starts at once."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import counted
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import briefly
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.seeds import uniforms
from pathmod.segments.closeness import Closeness, distances, group_quality
from pathmod.segments.ward import WardTree

SETTLED, CYCLE, UNSETTLED = "settled", "cycle", "not settled"


def row_weights(observations: Observations) -> Floats:
    """(n,), with mean 1."""
    weights: Floats = observations.weights / observations.weights.mean()
    return weights


def fit_classes(
    estimator: Estimator, observations: Observations, labels: Ints, classes: int
) -> tuple[Estimates, Floats]:
    """Every class of the partitions ``labels`` (S, n), and its weighted size (S, K)."""
    inside = labels[:, None] == np.arange(classes)[:, None]
    estimates = estimator.estimate(observations.stack(inside.reshape(-1, observations.n)))
    return estimates, inside @ row_weights(observations)


def random_partitions(seed: int, numbers: range, rows: int, classes: int) -> Ints:
    """(S, n): these starts of a seed, with classes of equal sizes."""
    return np.asarray(uniforms(seed, numbers.start, len(numbers), rows).argsort() % classes)


def by_first_row(labels: Ints) -> Ints:
    """(K,): each class's number if they are numbered in the order of their first rows."""
    return np.unique(labels, return_index=True)[1].argsort().argsort()


def class_faults(
    estimator: Estimator,
    estimates: Estimates,
    sizes: Floats,
    min_size: int,
    measurable: Bools | None = None,
) -> dict[int, str]:
    """Why partitions with classes of ``sizes`` (S, K) cannot go on, by their place in the stack."""
    rows, failures = sizes.ravel(), estimates.failures
    usable = estimates.ok if measurable is None else estimates.ok & measurable
    faults: dict[int, str] = {}
    for member in np.flatnonzero((rows < min_size) | ~usable).tolist():
        if rows[member] < min_size:
            problem = f"min_size is {min_size}"
        elif not estimates.ok[member]:
            cause, culprit = failures.cause[member], failures.culprit[member]
            problem = briefly(cause, culprit, estimator.labels, len(estimates.pool.mean))
        else:
            problem = "the distance from its model is undefined"
        place, number = divmod(member, sizes.shape[1])
        size = counted(int(rows[member]), "row")
        faults.setdefault(place, f"class {number + 1} ({size}): {problem}")
    return faults


@dataclass(frozen=True, eq=False)
class Run:
    """What became of one start. ``gqi`` is NaN if it failed, and ``outcome`` then says why."""

    initial: Ints
    labels: Ints
    gqi: float
    iterations: int
    outcome: str


def _fingerprint(labels: Ints) -> bytes:
    return blake2b(labels.astype(np.uint8).tobytes()).digest()


def best_of(runs: list[Run]) -> Run | None:
    """The start with the highest GQI; the first of those that differ by rounding alone."""
    gqi = np.nan_to_num([run.gqi for run in runs], nan=-1.0)
    return runs[int((gqi > gqi.max() - 1e-12).argmax())] if gqi.max() >= 0 else None


@dataclass(frozen=True, eq=False)
class Search:
    """The whole procedure with its options, so that it can be repeated on other data."""

    estimator: Estimator
    closeness: Closeness
    start: str
    random_starts: int
    stop_share: float
    maxit: int
    min_size: int

    def tree(self, observations: Observations, whole: Estimates, seed: int) -> WardTree:
        return WardTree.of(whole, observations.values, self.start == "ward_unsquared", seed)

    def runs(
        self,
        observations: Observations,
        tree: WardTree,
        classes: int,
        seed: int,
        progress: bool = False,
        executor: Executor | None = None,
    ) -> list[Run]:
        """Ward's start, then the random ones."""
        task = partial(self._from_starts, observations, tree.cut(classes), classes, seed)
        size = max(1, self.estimator.chunk_size(observations, with_rows=True) // classes)
        label = f"Starts for {classes} classes"
        chunks = map_chunks(task, 1 + self.random_starts, size, label, progress, executor)
        return [run for chunk in chunks for run in chunk]

    def _from_starts(
        self, observations: Observations, ward: Ints, classes: int, seed: int, numbers: range
    ) -> list[Run]:
        initial = random_partitions(seed, numbers, observations.n, classes)
        if numbers.start == 0:
            initial[0] = ward
        with np.errstate(all="ignore"):
            return self.reallocate(observations, initial, classes)

    def reallocate(self, observations: Observations, initial: Ints, classes: int) -> list[Run]:
        """Iterate each partition of ``initial`` (S, n). One that stops is fitted once more."""
        labels, active = initial.copy(), np.arange(len(initial))
        seen = [{_fingerprint(partition)} for partition in labels]
        stopped: dict[int, str] = {}
        runs: dict[int, Run] = {}
        for iteration in range(self.maxit + 1):
            estimates, sizes = fit_classes(self.estimator, observations, labels[active], classes)
            terms = self.closeness.terms(estimates, observations.values)
            weights = row_weights(observations)
            scales = self.closeness.scales(estimates, terms, weights, sizes.ravel())
            closest = distances(terms, scales).reshape(*sizes.shape, -1).argmin(axis=1)
            moved = (closest != labels[active]).mean(axis=1)
            faults, gqi = self._faults(estimates, scales, classes), group_quality(estimates, sizes)
            for at, start in enumerate(active.tolist()):
                if outcome := faults.get(at) or stopped.get(start):
                    index = np.nan if at in faults else float(gqi[at])
                    runs[start] = Run(initial[start], labels[start], index, iteration, outcome)
                    continue
                labels[start] = closest[at]
                key = _fingerprint(labels[start])
                if moved[at] < self.stop_share or not moved[at]:
                    stopped[start] = SETTLED
                elif key in seen[start]:
                    stopped[start] = CYCLE
                elif iteration + 1 == self.maxit:
                    stopped[start] = UNSETTLED
                seen[start].add(key)
            active = active[[start not in runs for start in active.tolist()]]
            if not len(active):
                break
        return [runs[start] for start in range(len(initial))]

    def _faults(self, estimates: Estimates, scales: Floats, classes: int) -> dict[int, str]:
        rows = estimates.stack.n.reshape(-1, classes)
        measurable = np.asarray((np.isfinite(scales) & (scales > 0)).all(axis=0))
        return class_faults(self.estimator, estimates, rows, self.min_size, measurable)
