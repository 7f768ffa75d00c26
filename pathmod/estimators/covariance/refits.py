"""A covariance-based fit repeated on a stack of samples."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Counts
from pathmod.errors import EstimationError, PathmodError, listing
from pathmod.estimators.covariance import diagnosis
from pathmod.estimators.covariance.approach import approach
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.evidence import Evidence, from_moments
from pathmod.estimators.covariance.fields import CbsemFields
from pathmod.estimators.covariance.matrices import inverse, log_determinant
from pathmod.estimators.covariance.minimisation import Minimum, minimise
from pathmod.estimators.covariance.options import Method
from pathmod.estimators.covariance.search import FIRST_ROUND, best_minimum
from pathmod.estimators.covariance.slopes import Slope, slope_at
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.structure import Point
from pathmod.resampling.chunks import chunk_size

# Beyond this, a chunk's matrices leave the processor's cache.
_CACHED_CELLS = 120_000


@dataclass(frozen=True, eq=False)
class Refitted:
    """B refits. The numbers of one that failed mean nothing."""

    slope: Slope  # at the estimates
    failures: Failures

    @property
    def improper(self) -> Bools:
        return diagnosis.improper(self.slope.point) & self.failures.ok


@dataclass(frozen=True, eq=False)
class Refits:
    """It pickles, so a chunk's work can be sent to another process."""

    specification: Specification
    method: Method
    evidence: Evidence | None
    whole: Discrepancy
    minimum: Minimum
    spread: Floats  # the inverse Hessian
    stiffness: Floats

    @classmethod
    def of(cls, fit: CbsemFields, purpose: str) -> Self:
        fit._require_whole(purpose)
        slope = fit._slope
        with np.errstate(all="ignore"):
            if diagnosis.without_information(slope.information).any():
                raise EstimationError(f"{purpose} needs a fit whose parameters the data determine.")
            curvature = inverse(slope.hessian), slope.stiffness
        return cls(
            fit._specification,
            fit._method,
            fit._evidence,
            fit._discrepancy,
            fit._minimum,
            *curvature,
        )

    @property
    def chunk(self) -> int:
        structure = self.specification.structure
        cells = structure.groups * structure.width**2
        squares = 12 * structure.groups * len(structure.free) ** 2 + 6 * structure.count**2
        own = self.evidence.member_bytes() if self.evidence else 0
        return min(chunk_size(8 * (16 * cells + squares) + own), max(16, _CACHED_CELLS // cells))

    @np.errstate(all="ignore")
    def of_counts(self, counts: Counts) -> Refitted:
        """A member for each row of ``counts`` (B, n)."""
        evidence = self.evidence
        assert evidence
        discrepancy, failures = evidence.resampled(self.whole, counts)
        return self._fitted(discrepancy, failures, lambda at: evidence.moments(counts[at : at + 1]))

    @np.errstate(all="ignore")
    def of_moments(self, moments: Moments) -> Refitted:
        discrepancy = from_moments(self.method.minimised, [moments], self.specification.has_means)
        return self._fitted(
            discrepancy, moments.failures, lambda at: [moments.take(np.array([at]))]
        )

    def _fitted(
        self,
        discrepancy: Discrepancy,
        failures: Failures,
        moments_of: Callable[[int], Sequence[Moments]],
    ) -> Refitted:
        """Cheap steps for all, the full method where those fail, and then the fit's search."""
        minimum, structure, maxit, tol = (
            self.minimum,
            self.specification.structure,
            self.method.maxit,
            self.method.tol,
        )
        singular = np.zeros(len(failures.ok), bool)
        if discrepancy.estimator != "wlsmv":
            singular |= np.isnan(log_determinant(discrepancy.sample)).any(axis=1)
        if discrepancy.weights is not None:
            singular |= ~np.isfinite(discrepancy.weights).reshape(len(singular), -1).all(axis=1)
        failures = failures.adding(Cause.ON_A_PLANE, singular)
        parameters, reached = approach(
            discrepancy, minimum, self.spread, self.stiffness, maxit, tol
        )
        slope = slope_at(discrepancy, structure.at(parameters))
        if discrepancy.estimator == "ml":  # those steps do not notice a Σ that is not definite
            reached &= np.isfinite(log_determinant(slope.view.implied)).all(axis=1)
        if len(left := np.flatnonzero(failures.ok & ~reached)):
            starts = np.tile(minimum.point.parameters, (len(left), 1))
            runs = minimise(
                discrepancy.take(left),
                structure,
                starts,
                minimum.units,
                min(maxit, FIRST_ROUND),
                tol,
            )
            parameters[left], reached[left] = runs.parameters, runs.converged
            for at in left[~runs.converged].tolist():
                with suppress(PathmodError):
                    found = best_minimum(
                        self.specification, discrepancy.take(at), moments_of(at), maxit, tol
                    )
                    parameters[at], reached[at] = found.point.parameters, found.converged
            slope = slope_at(discrepancy, structure.at(parameters))
        return Refitted(slope, failures.adding(Cause.NOT_CONVERGED, ~reached))

    def aligned(self, point: Point) -> tuple[Floats, Bools]:
        """The parameters (B, q) with the fit's signs, and the factors (F, B) that were reversed.

        Only a factor without a fixed loading can turn, and only if its constraints allow that.
        """
        structure, own = point.structure, self.minimum.point.values
        parameters, values = point.parameters, point.values
        turned = np.zeros((structure.size - structure.observed, len(values)), bool)
        for factor, members in self.specification.indicators.items():
            loadings = (
                structure.directed
                & (structure.sources == factor)
                & np.isin(structure.targets, members)
            )
            opposed = (values[..., loadings] * own[:, loadings]).sum(axis=-1) < 0
            if opposed.any():
                odd = (structure.sources == factor) != (structure.targets == factor)
                wanted = np.where(opposed[..., None] & odd, -values, values)
                found = structure.averaged(wanted)
                can = opposed.any(axis=1) & np.isclose(structure.at(found).values, wanted).all(
                    axis=(1, 2)
                )
                parameters, values = (
                    np.where(can[:, None], found, parameters),
                    np.where(can[:, None, None], wanted, values),
                )
                turned[factor - structure.observed] = can
        return parameters, turned

    def tally(self, failures: Failures) -> dict[str, int]:
        failed = zip(
            failures.cause[~failures.ok].tolist(),
            failures.culprit[~failures.ok].tolist(),
            strict=True,
        )
        return dict(Counter(self._reason(*failure) for failure in failed).most_common())

    def _reason(self, cause: int, culprit: int) -> str:
        names = self.specification.columns
        if cause == Cause.CONSTANT:
            return f"{names[culprit]!r} is constant"
        if cause == Cause.NO_CORRELATION:
            return f"{listing(names[at] for at in divmod(culprit, len(names)))} have no correlation"
        return {
            Cause.EM_UNSETTLED: "EM did not converge",
            Cause.ON_A_PLANE: "the sample's covariances or their weights are singular",
            Cause.INADMISSIBLE: "inadmissible estimates",
        }.get(Cause(cause), "no convergence")
