"""Factor scores by regression or by Bartlett's method, from the answers that each row has."""

from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import SINGULAR, Bools, Floats
from pathmod.errors import EstimationError, OptionError, listing
from pathmod.estimators.covariance.gaps import Patterns
from pathmod.estimators.covariance.matrices import diagonal, inverse, log_determinant, outer, solve
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.structure import Point

METHODS = ("regression", "bartlett")

_ROWS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Scorer:
    """One group's. It pickles, for a Dask table."""

    bartlett: bool
    centre: Floats  # μ
    means: Floats  # m
    precision: Floats  # of Σ
    across: Floats  # C: factors by columns
    among: Floats  # Φ
    measured: Bools  # factors by columns

    @classmethod
    def of(
        cls,
        specification: Specification,
        point: Point,
        group: int,
        sample_mean: Floats,
        method: str,
    ) -> "Scorer":
        structure, cov = point.structure, point.cov[group]
        columns, factors = slice(structure.observed), slice(structure.observed, structure.size)
        if np.isnan(log_determinant(point.implied[group])):
            raise EstimationError(
                "Scores need the inverse of the implied covariances, and this fit's have none"
                f"{specification.in_group(group)}."
            )
        measured = np.zeros((structure.size, structure.size), bool)
        for factor, members in specification.indicators.items():
            measured[factor, members] = True
        found = cls(
            method == "bartlett",
            point.implied_means[group] if structure.has_means else sample_mean,
            point.means[group, factors],
            inverse(point.implied[group]),
            cov[factors, columns],
            cov[factors, factors],
            measured[factors, columns],
        )
        if found.bartlett:
            found._check_rank(specification.factors)
        return found

    def _check_rank(self, names: tuple[str, ...]) -> None:
        gram = self.across @ self.precision @ self.across.T
        sd = np.sqrt(np.abs(gram.diagonal()))
        roots, vectors = np.linalg.eigh(np.nan_to_num(gram / outer(sd, sd)))
        if (tied := (vectors[:, roots < SINGULAR] ** 2).sum(axis=1) > 1e-6).any():
            raise OptionError(
                f"Bartlett's scores need columns that tell the factors apart, and none do for "
                f"{listing(np.array(names)[tied])}, as with a higher-order factor. "
                "Use scores('regression')."
            )

    def __call__(self, values: Floats) -> Floats:
        """From (p, n) to (factors, n)."""
        found = np.empty((len(self.means), values.shape[1]))
        for some in (
            slice(at, at + _ROWS_AT_ONCE) for at in range(0, values.shape[1], _ROWS_AT_ONCE)
        ):
            own = values[:, some]
            patterns = Patterns.of(own, np.zeros(own.shape[1], np.intp))
            centred = np.nan_to_num(own.T - self.centre)[:, :, None]
            found[:, some] = (self._weights(patterns)[patterns.of_rows] @ centred)[..., 0].T
        return found + self.means[:, None]

    def _weights(self, patterns: Patterns) -> Floats:
        """(R, factors, p). Bartlett's are Φ inv(CKC') CK, for the factors that have an answer."""
        weights = self.across @ patterns.reduced(self.precision[None])[0]
        if not self.bartlett:
            return weights
        answered = np.asarray((~patterns.absent[:, None] & self.measured).any(axis=2))
        answered |= ~self.measured.any(axis=1)
        both = answered[:, :, None] & answered[:, None]
        gram = np.where(both, weights @ self.across.T, np.eye(len(self.among)))
        sd = np.sqrt(diagonal(gram))
        apart = np.isfinite(log_determinant(gram / outer(sd, sd) - SINGULAR * np.eye(len(sd.T))))
        answers = (~patterns.absent & self.measured.any(axis=0)).sum(axis=1)
        apart &= answers >= answered.sum(axis=1)  # predictors alone do not tell factors apart
        found = (self.among * both) @ solve(gram, weights * answered[:, :, None])
        return np.where((answered & apart[:, None])[:, :, None], found, np.nan)
