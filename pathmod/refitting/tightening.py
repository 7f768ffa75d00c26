"""What it takes to measure small differences between refits."""

from dataclasses import replace

from pathmod.engine.estimation import Guide
from pathmod.errors import EstimationError
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import alternatives

# A change this small beside the value is rounding error, as in a lone indicator's weight.
ROUNDING = 1e-13

_TIGHT_TOLERANCE = 1e-10
_TIGHT_PASSES = 2000


def tightened(fit: Fit) -> Fit:
    """The fit iterated further, since small differences between refits magnify the tolerance."""
    passes = max(2 * fit.maxit, _TIGHT_PASSES)
    estimator = fit._estimator.with_settings(
        tol=_TIGHT_TOLERANCE, criterion="relative", maxit=passes
    )
    estimates = estimator.estimate(fit._sample.stack(), Guide.after(fit._estimates))
    if not estimates.ok[0]:
        raise EstimationError(
            f"The weights met tol={fit.tolerance:g} but do not settle to {_TIGHT_TOLERANCE:g}, so "
            f"small changes in the estimates cannot be measured.{alternatives(fit, 'bootsempls')}"
        )
    return replace(fit, _estimator=estimator, _estimates=estimates)
