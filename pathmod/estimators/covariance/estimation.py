"""From a specification and a prepared sample to estimates, their errors and their warnings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.errors import listing
from pathmod.estimators.covariance import diagnosis
from pathmod.estimators.covariance.defaults import MOST_PARAMETERS, check_limit
from pathmod.estimators.covariance.indices import has_no_test
from pathmod.estimators.covariance.minimisation import Minimum
from pathmod.estimators.covariance.robust import Scaling, uncertainty
from pathmod.estimators.covariance.samples import Prepared, counts_gaps_as_answers
from pathmod.estimators.covariance.search import best_minimum
from pathmod.estimators.covariance.slopes import slope_at
from pathmod.estimators.covariance.specification import Specification

_FAR_FROM_ZERO = 1000
_LEAST_CORRELATION = 0.2


@dataclass(frozen=True, eq=False)
class Outcome:
    minimum: Minimum
    covariance: Floats | None  # None where inference would be wrong
    scaling: Scaling | None
    notes: tuple[str, ...]


@np.errstate(all="ignore")
def estimate(
    specification: Specification, prepared: Prepared, minimum: Minimum | None = None
) -> Outcome:
    """``minimum`` is one that is already known."""
    method, discrepancy = prepared.method, prepared.discrepancy
    check_limit(specification.structure.count, MOST_PARAMETERS, "free parameters")
    minimum = minimum or best_minimum(
        specification, discrepancy, prepared.moments, method.maxit, method.tol
    )
    point, notes, covariance, scaling = minimum.point, list(specification.notes), None, None
    if not minimum.converged:
        notes.append(diagnosis.convergence_note(specification, minimum, method.maxit))
    else:
        slope = slope_at(discrepancy, point)
        concerned = diagnosis.without_effect(point, minimum.units, discrepancy)
        concerned = concerned if concerned.any() else diagnosis.without_information(slope.metric)
        if concerned.any():
            notes.append(diagnosis.undetermined_note(specification, concerned))
        elif not counts_gaps_as_answers(method, prepared.sample):
            covariance, scaling = uncertainty(method, slope, prepared.evidence)
            notes += _on_inference(covariance, scaling, specification.structure.df)
    if not minimum.converged or concerned.any():
        notes += _on_origins(prepared)
    elif has_no_test(method, point):
        notes.append(
            "The model implies singular covariances, as when no indicator has an error. Any real "
            "data contradict that, so there is no chi-square; judge the fit by SRMR and GFI."
        )
    notes += _on_opposed_items(specification, prepared)
    notes += filter(None, [diagnosis.impropriety_note(specification, point)])
    notes += diagnosis.collinearity_notes(specification, point)
    notes += diagnosis.instability_notes(specification, point)
    notes += diagnosis.definition_notes(specification, point)
    return Outcome(minimum, covariance, scaling, tuple(notes))


def _on_opposed_items(specification: Specification, prepared: Prepared) -> Iterator[str]:
    if len(prepared.moments) < 2:
        return
    corr, names = np.concatenate([x.corr for x in prepared.moments], axis=2), specification.columns
    clear = np.maximum(_LEAST_CORRELATION, 2 / np.sqrt([x.n[0] for x in prepared.moments]))
    opposed = np.asarray((corr > clear).any(axis=2) & (corr < -clear).any(axis=2))
    blocks = (
        [x for x in members if x < len(names)] for members in specification.indicators.values()
    )
    pairs = (pair for block in blocks for pair in combinations(block, 2) if opposed[pair])
    if named := listing((f"{names[a]!r} with {names[b]!r}" for a, b in pairs), 4, quote=False):
        yield (
            f"The correlation of {named} is positive in one group and negative in another. Check "
            "that the items are coded alike. Equal loadings then have several minima, and this fit "
            "may not be the lowest."
        )


def _on_origins(prepared: Prepared) -> Iterator[str]:
    """A slope and an intercept cannot be told apart if the values lie far from 0."""
    moments, names = prepared.moments[0], prepared.sample.columns
    far = np.flatnonzero(np.abs(moments.mean) > _FAR_FROM_ZERO * moments.sd)
    if prepared.means and len(far):
        yield (
            f"The mean of {listing(names[at] for at in far)} lies over {_FAR_FROM_ZERO:,} standard "
            "deviations from 0, which can be the whole cause. Subtract it from the column first."
        )


def _on_inference(covariance: Floats, scaling: Scaling | None, df: int) -> Iterator[str]:
    if np.isnan(covariance).any():
        yield (
            "The observed information is not positive definite, so there are no standard errors. "
            "These data barely determine the model: simplify it."
        )
    elif scaling and df and np.isnan(scaling.factor(df)):
        yield (
            "The scaling factor of the chi-square is not positive, so the scaled test and the "
            "indices that rest on it are withheld. That happens with few rows or few degrees of "
            "freedom."
        )
