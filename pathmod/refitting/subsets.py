"""The model on some of a fit's rows: a group, a class or a segment."""

from dataclasses import replace

import numpy as np

from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Ints
from pathmod.errors import EstimationError, PathmodError, counted
from pathmod.fitting.fit import Fit


def fit_rows(fit: Fit, rows: Ints, subject: str) -> Fit:
    """What fitting these rows alone would give, with the signs of ``fit``."""
    sample = fit._sample.rows(subject).take(rows)
    weights = sample.observations.sampling
    if weights is not None and (weights != np.round(weights)).any():
        observations = replace(sample.observations, sampling=weights / weights.mean())
        sample = replace(sample, observations=observations)
    where = f"In {subject} ({counted(len(rows), 'row')})"
    try:
        part = type(fit)._of(fit._estimator, sample, Guide.after(fit._estimates), quiet=True)
    except PathmodError as error:
        raise type(error)(f"{where}: {error}") from None
    if not part.converged:
        raise EstimationError(f"{where} the weights do not converge. Try a larger maxit or tol.")
    return part
