"""``cbsem``: a model and data to a covariance-based fit."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from pathmod.arguments import choice, number_between, whole_number
from pathmod.data.preparation import Treatment
from pathmod.data.sample import MatrixSample, RowSample, Sample
from pathmod.engine.failures import Cause
from pathmod.engine.linalg import Floats
from pathmod.engine.moments import Moments
from pathmod.errors import DataError, EstimationError, listing, warn
from pathmod.estimators.covariance import diagnosis
from pathmod.estimators.covariance.discrepancy import ESTIMATORS, Discrepancy, Slope
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.search import best_minimum
from pathmod.estimators.covariance.specification import specify
from pathmod.estimators.covariance.uncertainty import sampling_covariance
from pathmod.estimators.singularity import why_singular
from pathmod.fitting.inputs import prepare_sample
from pathmod.fitting.options import checked_missing
from pathmod.fitting.sempls import suits_sempls
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model

_WIDEST_SPREAD = 10


def cbsem(
    model: Model | str,
    data: Any = None,
    estimator: str = "ml",
    *,
    cov: Any = None,
    n: int | None = None,
    maxit: int = 500,
    tol: float = 1e-6,
    missing: str | None = None,
    na_values: Any = None,
) -> CbsemFit:
    """Fit the model to the covariances, with common factors and lavaan's defaults.

    Parameters
    ----------
    model, data, na_values
        As in ``sempls``. The model may also fix values, free them with ``NA*``, repeat labels,
        list an indicator in several blocks, and put ``~~`` between any variables.
    estimator
        "ml" (maximum likelihood), "gls" or "uls" (generalised or unweighted least squares).
    cov, n
        A labelled covariance matrix (divisor n - 1) and its sample size, instead of ``data``.
    maxit, tol
        Stop when no parameter changes by ``tol`` on the standardised scale. After ``maxit`` steps
        the fit is returned with ``converged=False``.
    missing
        "listwise" (the default). The other treatments of ``sempls`` give estimates, but no
        standard errors and tests, which would count the gaps as answers.

    Returns
    -------
    CbsemFit
        ``table`` has every parameter with its standard error, and ``fit_indices()`` the tests.

    References
    ----------
    Jöreskog (1970). A general method for analysis of covariance structures. Biometrika 57.

    Rosseel (2012). lavaan: an R package for structural equation modeling. Journal of Statistical
    Software 48(2).

    Examples
    --------
    >>> import pathmod as pm
    >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ Value"
    >>> fit = pm.cbsem(model, pm.datasets.mobi())
    >>> fit.fit_indices()[["chi_square", "df", "cfi"]].round(3).to_dict()
    {'chi_square': 8.014, 'df': 4.0, 'cfi': 0.992}
    """
    model = as_model(model)
    estimator = estimator.lower() if isinstance(estimator, str) else estimator
    choice("estimator", estimator, ESTIMATORS)
    maxit, tol = whole_number("maxit", maxit), number_between("tol", tol, 0)
    specification = specify(model)
    columns, missing = specification.columns, checked_missing(missing)
    sample = prepare_sample(model, columns, data, cov, n, Treatment(missing, na_values))
    for note in sample.notes:  # first, since they may explain a failure
        warn(note)
    moments = _checked_moments(sample)
    sd = moments.sd[:, 0]
    cases = sample.n if estimator == "ml" else sample.n - 1
    matrix = moments.corr[:, :, 0] * sd * sd[:, None] * (sample.n - 1) / cases
    discrepancy = Discrepancy(estimator, matrix, cases)
    notes = [*specification.notes, *_notes_on_input(model, sample, sd, estimator)]
    with np.errstate(all="ignore"):
        minimum = best_minimum(specification, discrepancy, moments, maxit, tol)
        point, covariance = minimum.point, None
        if not minimum.converged:
            notes.append(diagnosis.convergence_note(specification, minimum, maxit))
        else:
            information = Slope(discrepancy, point).information
            concerned = diagnosis.without_effect(point, minimum.units, sd)
            concerned = concerned if concerned.any() else diagnosis.without_information(information)
            if concerned.any():
                notes.append(diagnosis.undetermined_note(specification, concerned))
            elif not _keeps_gaps(sample):
                values = sample.observations.values if isinstance(sample, RowSample) else None
                covariance = sampling_covariance(discrepancy, point, information, values)
        notes += filter(None, [diagnosis.impropriety_note(specification, point)])
        notes += diagnosis.collinearity_notes(specification, point)
        notes += diagnosis.instability_notes(specification, point)
        notes += diagnosis.definition_notes(specification, point)
    warn(*notes)
    return CbsemFit(
        specification, sample, discrepancy, minimum, covariance, (*sample.notes, *notes)
    )


def _checked_moments(sample: Sample) -> Moments:
    moments, names = cast(Moments, sample.stack()), sample.columns
    cause, culprit = moments.failures.cause[0], int(moments.failures.culprit[0])
    if cause == Cause.CONSTANT:
        raise DataError(f"The column {names[culprit]!r} is constant. Remove it from the model.")
    if cause == Cause.NO_CORRELATION:
        pair = listing(names[at] for at in divmod(culprit, len(names)))
        raise DataError(f"{pair} do not vary in the rows that hold both. Remove one of the two.")
    if cause == Cause.EM_UNSETTLED:
        raise EstimationError(
            "EM did not converge: too much is missing. Drop the sparsest columns."
        )
    if reason := why_singular(moments.corr, names, sample.n):
        raise DataError(f"cbsem must invert the covariance matrix. {reason}")
    return moments


def _keeps_gaps(sample: Sample) -> bool:
    return isinstance(sample, RowSample) and sample.has_gaps


def _notes_on_input(model: Model, sample: Sample, sd: Floats, estimator: str) -> Iterator[str]:
    if estimator == "uls" and sd.max() > _WIDEST_SPREAD * sd.min():
        widest, narrowest = sample.columns[sd.argmax()], sample.columns[sd.argmin()]
        yield (
            f"{widest!r} has {sd.max() / sd.min():,.0f} times the standard deviation of "
            f"{narrowest!r}, and ULS all but ignores columns in small units. Rescale, or use ML."
        )
    if ordered := [name for name, x in sample.categorical_columns().items() if x.dtype.ordered]:
        pls = ", and so does sempls with method='polychoric'" * suits_sempls(
            model, method="polychoric"
        )
        yield (
            f"The ordered categories of {listing(ordered)} are treated as continuous, which "
            f"weakens their correlations. R's lavaan takes them as ordinal{pls}. If they are meant "
            "as numbers, convert the columns to numbers."
        )
    if isinstance(sample, RowSample) and _keeps_gaps(sample):
        shrinks = " Means in the gaps also shrink the covariances." * ("mean" in sample.missing)
        yield (
            f"With missing={sample.missing!r}, standard errors, the chi-square and the indices "
            "built on it are withheld: they would count the gaps as answers. missing='listwise' "
            f"gives them.{shrinks}"
        )
    elif isinstance(sample, MatrixSample) and np.abs(sd - 1).max() < 1e-9:
        yield (
            "cov holds correlations, which are analysed as if they were covariances. The standard "
            "errors of the raw estimates are then wrong; so are the standardised ones and the "
            "chi-square under ULS, equal labels or fixed values that do more than scale a factor. "
            "Give covariances if you can."
        )
