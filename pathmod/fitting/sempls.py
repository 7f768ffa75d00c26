"""The way in: a model and data to a fit."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pathmod.arguments import defaults_from
from pathmod.data.preparation import Treatment
from pathmod.data.sample import RowSample, Sample, locate_columns
from pathmod.data.tables import column_labels
from pathmod.display.calls import recorded
from pathmod.errors import ModelError, OptionError, PathmodError, listing, suggestion
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.fitting.inputs import prepare_sample
from pathmod.fitting.options import Mode, Options, checked_options
from pathmod.fitting.presets import blame, preset_options
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model


@recorded
@defaults_from(preset_options)
def sempls(
    model: Model | str,
    data: Any = None,
    maxit: int = 1000,
    tol: float = 1e-7,
    scaled: bool | str = True,
    sum1: bool = False,
    wscheme: str = "centroid",
    pairwise: bool = False,
    method: str = "pearson",
    convCrit: str = "relative",
    verbose: bool = False,
    *,
    like: str | None = None,
    conventions: Mapping[str, Any] | None = None,
    cov: Any = None,
    n: int | None = None,
    consistent: bool = False,
    reliabilities: Mapping[str, float] | None = None,
    neighbours: str = "adjacent",
    modes: Mode | Mapping[str, Mode] | None = None,
    algorithm: str = "lohmoller",
    structural: Mode | Mapping[str, Mode] | None = None,
    interaction: str | None = None,
    higher_order: str | None = None,
    dominant: str | Sequence[str] | Mapping[str, str] | None = None,
    missing: str | None = None,
    na_values: Any = None,
    weights: Any = None,
    ordered: bool | str | Sequence[str] | None = None,
    categorical: str | Sequence[str] | Mapping[str, Any] | None = None,
    scaling: str | Mapping[str, str] | None = None,
    instruments: Mapping[str, str | Sequence[str]] | None = None,
    cluster: Any = None,
    coverage: float | None = None,
) -> Fit:
    """Fit a PLS path model.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    data
        A pandas, polars, Arrow or Dask table, a dict of columns, or a file's path.
    maxit, tol, convCrit
        Stop when no weight changes by more than ``tol``, as a share ("relative") or squared
        ("square"). After ``maxit`` passes the fit is returned with ``converged=False``.
    scaled
        Standardise the indicators. If False, those with a larger spread count for more, as in
        semPLS. "covariance" is plspm's ``scaled=FALSE``, whose weights are covariances.
    sum1
        Report weights that sum to 1 in each block. This can change a construct's sign.
    wscheme
        The inner scheme: "centroid", "factorial" or "path".
    pairwise
        semPLS's treatment of missing values, in which every correlation uses its own rows.
    method
        "pearson", "spearman", "kendall", "polychoric" for ordinal items, or "mcd" to leave out
        the outliers of a minimum covariance determinant.
    verbose
        Print semPLS's messages.
    like
        "smartpls", "seminr", "csem", "adanco" or "plspm": take that program's defaults and
        conventions, here and in every analysis of the fit. An option that is given wins.
    conventions
        Single ones among these, as in ``{"log_base": 10}``. The manual lists them.
    cov, n
        A labelled covariance or correlation matrix and its sample size, instead of ``data``.
    consistent, reliabilities
        Correct the ``=~`` blocks for attenuation, with given reliabilities if a dict names any.
    neighbours
        "adjacent", or "all" to let every other construct enter each inner proxy.
    modes
        "A", "B", "nonnegative" (Mode B without negative weights), "unit", "pca" or ``("pls", h)``,
        for all blocks or in a dict by construct.
    algorithm
        "lohmoller" updates all blocks together, "wold" one after another.
    structural
        "ols", "2sls" (feedback loops), or ``("pls", h)`` for all equations or in a dict.
    interaction
        For ``A:B`` terms: "two_stage" (the default), "moments" (on fixed scores; the default
        of consistent PLS), "product_indicator" or "orthogonal".
    higher_order
        For blocks of constructs: "two_stage" (the default), "embedded_two_stage",
        "repeated_indicators", or "van_riel" for the published form of consistent PLS.
    dominant
        Indicators that must load positively, which fixes the sign of their constructs.
    missing
        "listwise" (the default), "mean", "mean_once", "pairwise_matrix" or "em".
    na_values
        Codes that mean missing: one, a list, or a dict by column.
    weights
        Sampling weights: a column's name or a vector.
    ordered
        With ``method="polychoric"``, the ordinal columns, or True for all. By default: those with
        up to 12 values, except the predictors that stand in a path themselves, such as dummies.
    categorical
        Predictors whose values are groups: their names, or a dict that gives each its reference.
    scaling
        "ordinal" or "nominal", for all indicators or in a dict by column: estimate a value for
        each of their categories.
    instruments
        For paths whose predictor is endogenous, as in ``{"X -> Y": ["Z", "Q"]}``.
    cluster
        A column's name or a vector. It changes no estimate; tests then draw whole clusters.
    coverage
        With ``method="mcd"``, the share of rows that the search rests on: 0.75, or from 0.5 up.

    Returns
    -------
    Fit
        Its ``summary()`` is the place to start. ``bootsempls`` gives standard errors.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Esposito Vinzi, Trinchera and Amato (2010). PLS path modeling: from foundations to recent
    developments and open issues for model assessment and improvement. In Handbook of Partial Least
    Squares. Springer.

    Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
    structural equations. Computational Statistics & Data Analysis 81.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi(), wscheme="path")
    >>> fit.rSquared()
                 R-squared
    Image                .
    Expectation       0.25
    Quality           0.31
    Value             0.35
    Satisfaction      0.68
    Complaints        0.28
    Loyalty           0.46
    >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ Value"
    >>> pm.sempls(model, pm.datasets.mobi(), consistent=True).pathCoeff()
          Value  Sat
    Value     . 0.74
    Sat       .    .
    """
    model = as_model(model)
    given = {name: value for name, value in locals().items() if name in OPTION_DEFAULTS}
    try:
        options = checked_options(**given)
        how = Treatment(na_values=na_values, weights=weights, cluster=cluster)
        fit = Fit._of(*prepared(Estimator, model, options, data, cov, n, how))
    except OptionError as error:
        error.args = (f"{error}{blame(str(error), model, given, OPTION_DEFAULTS)}",)
        raise
    if verbose:
        print(_messages(fit))
    return fit


def prepared(
    kind: type[Estimator],
    model: Model,
    options: Options,
    data: Any,
    cov: Any,
    n: Any,
    how: Treatment,
) -> tuple[Estimator, Sample]:
    """The model and then the data, each checked. ``how`` lacks what ``options`` say."""
    try:
        estimator = kind.of(model, options)
    except ModelError:
        _blame_misspellings(model, data if cov is None else cov)
        raise
    shared = {name: getattr(options, name) for name in ("missing", "method", "ordered", "coverage")}
    how = replace(how, levels=estimator.labels.levels, **shared)
    sample = prepare_sample(model, model.manifest, data, cov, n, how)
    if how.levels:  # only now are the categories known
        estimator = kind.of(model, replace(options, levels=sample.rows("A fit").levels))
    return estimator, sample


def suits_sempls(model: Model, **fit_options: Any) -> bool:
    try:
        estimator_for(model, **fit_options)
    except PathmodError:
        return False
    return True


def estimator_for(model: Model, **fit_options: Any) -> Estimator:
    """The estimator that ``sempls`` would use with these options, for analyses without data."""
    for name in fit_options:
        if name not in OPTION_DEFAULTS:
            raise OptionError(
                f"{name}= is no option of the fit.{suggestion(name, OPTION_DEFAULTS)}"
            )
    supplied = preset_options({"model": model, **fit_options})
    return Estimator.of(model, checked_options(**OPTION_DEFAULTS | fit_options | supplied))


OPTION_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(sempls).parameters.items()
    if name not in ("model", "data", "cov", "n", "na_values", "weights", "cluster")
}


def _blame_misspellings(model: Model, data: Any) -> None:
    """A misspelt construct in a path leaves the real one unconnected; name the root cause."""
    if model.observed and data is not None:
        locate_columns(model, column_labels(data, model.manifest), model.manifest, [])


def _messages(fit: Fit) -> str:
    rows = f"All {fit.N} observations are valid."
    if isinstance(fit._sample, RowSample) and fit.incomplete:
        rows = f"Rows with missing values: {listing(fit.incomplete, 50, quote=False)}.\n"
        rows += f"Rows used: {fit.N}"
    elif fit._sample.rows_given != fit.N:
        rows = f"Fitted to {fit._sample.describe()}."
    outcome = "Converged" if fit.converged else "Not converged"
    return (
        f"{rows}\n{outcome} after {fit.iterations} iterations.\n"
        f"Tolerance: {fit.tolerance:g}\nScheme: {fit.weighting_scheme}"
    )
