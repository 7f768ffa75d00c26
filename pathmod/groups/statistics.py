"""What groups can be compared on: any named statistic, and the moments of the scores."""

import numpy as np

from pathmod.arguments import choice
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.prediction import column_weights
from pathmod.errors import OptionError
from pathmod.fitting import statistics
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit

SCORE_MOMENTS = ("score_means", "score_variances")


def composites(layout: Layout) -> Ints:
    """The blocks that are weighted sums of columns: all but the product terms."""
    return np.flatnonzero(layout.measured)


def evaluate(of: str, estimator: Estimator, estimates: Estimates) -> Floats:
    """(k, B). Score moments are in the units of the answers, by each member's own weights."""
    if of not in SCORE_MOMENTS:
        return statistics.evaluate(of, estimates, estimator)[1]
    blocks, raw = composites(estimates.layout), _raw_weights(estimates)
    total = raw.sum(axis=1)
    if of == "score_variances":
        return np.asarray(1 / total**2)  # the weighted sum itself has unit variance
    sums = linalg.matvec(raw, estimates.pool.mean) + estimates.score_means[blocks]
    return np.asarray(sums / total)


def observed(of: str, fit: Fit) -> tuple[list[str], Floats]:
    """Names and values (k,). A score with a negative weight is no weighted mean, so is NaN."""
    estimates, labels = fit._estimates, fit._labels
    if choice("of", of, [*statistics.STATISTICS, *SCORE_MOMENTS]) not in SCORE_MOMENTS:
        names, values = statistics.observed(of, fit)
        return names, values[:, 0]
    if fit._estimator.options.method == "polychoric":
        raise OptionError(
            f"of={of!r} is in the units of the answers, and with method='polychoric' the "
            "constructs have none. Use micom, or fit with the default method."
        )
    if estimates.pool.quantified:
        raise OptionError(f"of={of!r} is in the units of the answers. Fit again without scaling=.")
    negative = (_raw_weights(estimates) < 0).any(axis=1)
    values = np.where(negative, np.nan, evaluate(of, fit._estimator, estimates))
    return labels.of(composites(labels.layout)), values[:, 0]


def _raw_weights(estimates: Estimates) -> Floats:
    weights: Floats = column_weights(estimates)[composites(estimates.layout)] / estimates.pool.sd
    return weights
