"""What PLS-POS and PLS-GAS optimise: a sum over the classes, each fitted on its own."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pathmod.data.observations import Observations
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.stack import Rows
from pathmod.fitting.estimator import Estimator
from pathmod.resampling.chunks import split
from pathmod.segments.closeness import in_pieces, inner_residuals
from pathmod.segments.search import fit_classes


@dataclass(frozen=True, eq=False)
class Objective:
    """A merit is the objective, negated if that is minimised. An invalid class has -inf."""

    estimator: Estimator
    form: Literal["weighted", "unweighted", "residuals"]
    targets: Ints  # the blocks whose equations count
    min_size: int

    @property
    def maximised(self) -> bool:
        return self.form != "residuals"

    def value(self, merit: float) -> float:
        return float(merit if self.maximised else -merit) if np.isfinite(merit) else np.nan

    def of_one_class(self, whole: Estimates, rows: int) -> float:
        return self.value(self.of_classes(whole, np.array([rows], float), rows)[0])

    def of_classes(self, estimates: Estimates, sizes: Floats, rows: int) -> Floats:
        """The merits of the members, in the shape of their ``sizes``."""
        explained = estimates.r_squared[self.targets].sum(axis=0).reshape(sizes.shape)
        if self.form == "residuals":
            merits = (sizes - 1) * (explained - len(self.targets))
        else:
            merits = explained * sizes / rows if self.form == "weighted" else explained
        valid = estimates.ok.reshape(sizes.shape) & (sizes >= self.min_size) & np.isfinite(merits)
        return np.where(valid, merits, -np.inf)

    def of_partitions(self, observations: Observations, labels: Ints, classes: int) -> Floats:
        """(S, K): the merits of the classes of ``labels`` (S, n)."""
        size = max(1, self.estimator.chunk_size(observations) // classes)
        fitted = (
            fit_classes(self.estimator, observations, labels[start : start + size], classes)
            for start in range(0, len(labels), size)
        )
        return np.concatenate([self.of_classes(*found, observations.n) for found in fitted])

    def of_toggles(self, observations: Observations, labels: Ints, classes: int) -> Floats:
        """(S, K, n): the merit of each class if each row alone joins or leaves it."""
        inside = (labels[:, None] == np.arange(classes)[:, None]).reshape(-1, observations.n)
        originals, merits = Rows(observations.values, inside), []
        for members in split(range(inside.size), self.estimator.chunk_size(observations)):
            places, origins = np.divmod(np.arange(members.start, members.stop), len(inside))
            stack = observations.toggled(originals, origins, places)
            merits.append(self.of_classes(self.estimator.estimate(stack), stack.n, observations.n))
        return np.concatenate(merits).reshape(-1, len(labels), classes).transpose(1, 2, 0)

    def errors(self, estimates: Estimates, values: Floats) -> Floats:
        """(J, B, n): the structural residuals of raw rows."""

        def of(piece: Floats) -> Floats:
            return inner_residuals(estimates, estimates.scores(piece))[self.targets]

        return in_pieces(of, estimates, values)


def error_norms(errors: Floats) -> Floats:
    """(J, B)."""
    return np.asarray(np.linalg.norm(errors, axis=2))


def distances(errors: Floats, norms: Floats) -> Floats:
    """(B, n): the sum of the residuals' sizes, each against that of all rows of the fit."""
    return np.asarray((np.abs(errors) / norms[:, :, None]).sum(axis=0))
