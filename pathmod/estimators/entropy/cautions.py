"""What can go wrong in a fit by GME, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pathmod.data.sample import RowSample
from pathmod.engine.linalg import Bools
from pathmod.errors import EstimationError, counted, listing
from pathmod.estimators.entropy.estimator import (
    MOST_WIDENINGS,
    GmeEstimates,
    GmeEstimator,
    widened,
)

_FAR = 0.1
_NEAR_THE_END = 0.95
_LEAST_AGREEMENT = 0.8
_ROUNDING = 1e-9


def _largest_error(estimator: GmeEstimator, sample: RowSample, estimates: GmeEstimates) -> str:
    equations, labels = estimator.equations, estimator.labels
    maps = equations.error_maps(estimates.weights.T, equations.on_scores(estimates.shrunk.T))[0]
    errors = maps.T @ np.nan_to_num(estimates.pool.slots(sample.observations.values)[:, 0])
    equation, row = np.unravel_index(np.abs(errors).argmax(), errors.shape)
    names = [labels.slots[at] for at in equations.reflected] + labels.of(labels.layout.endogenous)
    return f"The error of {names[equation]!r} in row {sample.index[row]!s}"


def outside_support(
    estimator: GmeEstimator, sample: RowSample, estimates: GmeEstimates
) -> EstimationError:
    """Names the largest error, and an error support that has been tried."""
    problem = (
        f"{_largest_error(estimator, sample, estimates)} does not fit inside its support of "
        f"±{estimates.error_support[0]:.3g}."
    )
    for _ in range(MOST_WIDENINGS):
        largest = np.maximum(estimates.largest_unshrunk, estimates.reach * estimates.error_support)
        c = widened(largest).item()
        wider = replace(estimator.supports, error=c, error_stated=True)
        estimates = replace(estimator, supports=wider).estimate(sample.stack())
        if estimates.reach[0] < 1:
            return EstimationError(f"{problem} Check that row, or use error_support={c:.12g}.")
    return EstimationError(f"{problem} Bring the supports of the coefficients nearer to 0.")


def notes_on(estimator: GmeEstimator, sample: RowSample, estimates: GmeEstimates) -> Iterator[str]:
    if not estimates.ok[0]:
        steps, settings = int(estimates.iterations[0]), estimator.options.settings
        yield (
            f"No convergence after {counted(steps, 'iteration')}: a derivative is still "
            f"{estimates.steepness[0]:.2g} (tol={settings.tol:g}), so the estimates are "
            f"provisional. Raise {'maxit' if steps >= settings.maxit else 'tol'}."
        )
    if not estimates.start_converged[0]:
        yield (
            "GSCA did not converge, so the values that GME starts from and is compared with are "
            "provisional. The data hardly determine the weights of some block."
        )
    if estimates.reach[0] > _NEAR_THE_END:
        yield (
            f"{_largest_error(estimator, sample, estimates)} nearly reaches the end of its support "
            f"of ±{estimates.error_support[0]:.3g}, so that row bends the estimates. Check it, or "
            "widen the error support."
        )
    shrunk, unshrunk = estimates.shrunk[:, 0], estimates.unshrunk[:, 0]
    lower, upper = estimates.ends[:, :, 0]

    def named(chosen: Bools) -> str:
        pairs = (
            f"{estimator.arrows[at]} ({shrunk[at]:.2f}, GSCA {unshrunk[at]:.2f})"
            for at in np.flatnonzero(chosen)
        )
        return listing(pairs, quote=False)

    if (outside := (unshrunk < lower - _ROUNDING) | (unshrunk > upper + _ROUNDING)).any():
        yield (
            f"GSCA's value lies outside the support of {named(outside)}. There the support "
            "overrules the data."
        )
    is_path = np.arange(len(shrunk)) >= len(estimator.equations.reflected)
    if (far := is_path & ~outside & (np.abs(shrunk - unshrunk) > _FAR)).any():
        yield (
            f"The supports move {named(far)} by over {_FAR}. Report the supports with the "
            "results, and the paths' sensitivity to them."
        )
    yield from _on_scores(estimator, estimates)


def _on_scores(estimator: GmeEstimator, estimates: GmeEstimates) -> Iterator[str]:
    labels, agreement = estimator.labels, estimates.agreement[:, 0]
    if len(changed := np.flatnonzero(agreement < _LEAST_AGREEMENT)):
        named = (f"{labels.constructs[at]!r} ({agreement[at]:.2f})" for at in changed)
        yield (
            f"The supports have changed what a construct stands for: the score correlates below "
            f"{_LEAST_AGREEMENT} with GSCA's for {listing(named, quote=False)}. Read its weights "
            "before its paths."
        )
    dominant = (block.dominant for block in labels.layout.blocks if block.dominant is not None)
    if negative := [labels.slots[at] for at in dominant if estimates.loadings[at, 0] < 0]:
        yield (
            f"dominant= could not make {listing(negative)} load positively, since the supports "
            "favour the opposite sign. Centre those of its construct on 0."
        )
