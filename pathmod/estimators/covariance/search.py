"""The choice among the minima that several starts lead to."""

from collections.abc import Sequence
from dataclasses import replace

from pathmod.engine.moments import Moments
from pathmod.errors import EstimationError
from pathmod.estimators.covariance.diagnosis import check_identified, improper
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.minimisation import Minimum, minimum_from
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.starts import starts

# A run that takes longer is usually drifting to infinity, so the other starts get their turn.
FIRST_ROUND = 40
_STRAINED = 2  # chi-square per degree of freedom


def best_minimum(
    specification: Specification,
    discrepancy: Discrepancy,
    groups: Sequence[Moments],
    maxit: int,
    tol: float,
) -> Minimum:
    """The first admissible minimum that no earlier run undercuts; else the lowest point found."""
    runs: list[Minimum] = []

    def lowest() -> Minimum:
        margin = 1e-9 * float(discrepancy.magnitude)  # a tie goes to a run that converged
        return min(runs, key=lambda run: run.value - margin * run.converged)

    for start in starts(
        specification, groups, definite=discrepancy.estimator not in ("uls", "wlsmv")
    ):
        if not runs:
            check_identified(specification, start, discrepancy)
        runs.append(
            minimum_from(discrepancy, start.point, start.units, min(maxit, FIRST_ROUND), tol)
        )
        best = lowest()
        if best.converged and not (improper(best.point) or _is_strained(best, discrepancy)):
            return best
    if not runs:
        raise EstimationError(
            "The model implies no positive definite covariance matrix to start from. Check the "
            "fixed values and starting values, above all variances of 0 and covariances. Only "
            "estimator='uls' fits a model whose matrix is singular."
        )
    for at, run in enumerate(runs):
        if not run.converged and run.iterations == FIRST_ROUND < maxit:
            longer = minimum_from(discrepancy, run.point, run.units, maxit - run.iterations, tol)
            runs[at] = replace(longer, iterations=run.iterations + longer.iterations)
            if lowest().converged:
                break
    return lowest()


def _is_strained(minimum: Minimum, discrepancy: Discrepancy) -> bool:
    """Equalities that the groups reject have a minimum for each group that they could favour."""
    structure = minimum.point.structure
    chi_square = minimum.value * float(discrepancy.cases.sum())
    return structure.groups > 1 and chi_square > _STRAINED * structure.df and structure.ties_groups
