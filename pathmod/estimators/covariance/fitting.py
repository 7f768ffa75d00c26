"""``cbsem``: a model and data to a covariance-based fit."""

from collections.abc import Hashable, Sequence
from typing import Any

from pathmod.display.calls import recorded
from pathmod.errors import warn
from pathmod.estimators.covariance.defaults import specify
from pathmod.estimators.covariance.equalities import with_equalities
from pathmod.estimators.covariance.options import checked_request, told_from_lavaan
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.samples import prepare
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model


@recorded
@told_from_lavaan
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
    means: bool | None = None,
    ordered: bool | str | Sequence[str] | None = None,
    by: Any = None,
    groups: Sequence[Hashable] | None = None,
    equal: str | Sequence[str] | None = None,
    partial: str | Sequence[str] | None = None,
) -> CbsemFit:
    """Fit the model to the covariances, with common factors and lavaan's defaults.

    A model without paths is a confirmatory factor analysis.

    Parameters
    ----------
    model, data, na_values
        As in ``sempls``. The model may also fix values, free them with ``NA*``, repeat labels,
        list an indicator in several blocks, put ``~~`` between any variables, write intercepts as
        ``x ~ 1``, and give each group its own label or value with ``c(a, b)*``.
    estimator
        "ml" (maximum likelihood); "mlm" or "mlr" (the same with robust errors and a scaled test);
        "wlsmv" (for ordinal items); "gls", "uls" or "adf" (generalised, unweighted or
        distribution-free least squares).
    cov, n
        A labelled covariance matrix (divisor n - 1) and its sample size, instead of ``data``.
    maxit, tol
        Stop when no parameter changes by ``tol`` on the standardised scale. After ``maxit`` steps
        the fit is returned with ``converged=False``.
    missing
        "listwise" (the default), or "fiml" to use every answer under ML or MLR. The other
        treatments of ``sempls`` give estimates, but no standard errors and tests, which would
        count the gaps as answers.
    means
        Fit intercepts too. Groups, FIML and a line with ``~ 1`` always do.
    ordered
        For WLSMV: the ordinal columns, or True for all.
    by, groups
        Fit all groups of this column or vector at once, or only these, in this order. The first
        is the reference for factor means.
    equal
        What the groups share: "loadings", "intercepts", "residuals", "regressions",
        "residual_covariances", "factor_variances", "factor_covariances" or "means".
    partial
        Rows of the table that are exempt from ``equal``, such as "x2 ~ 1".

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
    request = checked_request(
        model, estimator, maxit, tol, missing, means, ordered, by, groups, equal, partial
    )
    prepared = prepare(model, request, data, cov, n, na_values)
    specification = specify(model, prepared.means, prepared.labels, prepared.categories)
    if request.equal:
        specification = with_equalities(specification, request.equal, request.partial)
    fit = CbsemFit._of(specification, prepared)
    warn(*fit.warnings[len(prepared.sample.notes) :])
    return fit
