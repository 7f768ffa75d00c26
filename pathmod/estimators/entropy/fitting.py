"""``gme``: GSCA's model, with coefficients that are shrunk within stated supports."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, cast

from pathmod.arguments import choice, number_between, whole_number
from pathmod.data.preparation import Treatment
from pathmod.data.tables import is_partitioned
from pathmod.display.calls import recorded
from pathmod.engine.settings import Settings
from pathmod.errors import OptionError
from pathmod.estimators.entropy.estimator import GmeEstimator
from pathmod.estimators.entropy.result import GmeFit
from pathmod.fitting.options import Options
from pathmod.fitting.sempls import prepared
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model

_TREATMENTS = ("listwise", "mean", "mean_once")


@recorded
def gme(
    model: Model | str,
    data: Any = None,
    *,
    supports: Mapping[str, tuple[float, float]] | None = None,
    error_support: float | None = None,
    maxit: int = 1000,
    tol: float = 1e-8,
    dominant: str | Sequence[str] | Mapping[str, str] | None = None,
    missing: str | None = None,
    na_values: Any = None,
    cluster: Any = None,
    cov: Any = None,
    n: int | None = None,
    weights: Any = None,
    method: str = "pearson",
    ordered: bool | str | Sequence[str] | None = None,
) -> GmeFit:
    """Fit a path model by generalised maximum entropy.

    It is GSCA with each path and loading held inside a range, its support, and shrunk towards the
    centre of that. This helps with few rows and collinear predictors. The supports are a prior,
    and must be reported.

    Parameters
    ----------
    model, data, dominant, na_values, cluster
        As in ``sempls``.
    supports
        Maps "paths", "loadings" or one arrow, such as "Price -> Sat", to (lower, upper) on the
        standardised scale. An arrow wins over its kind. The default is ±2c/3.
    error_support
        c: every error lies between -c and c. A wider one shrinks more within stated supports. The
        default is 1.25 times the largest error of GSCA, and at least 3.
    maxit, tol
        Stop when no derivative exceeds ``tol``. After ``maxit`` steps the fit is returned with
        ``converged=False``.
    missing
        "listwise", "mean" or "mean_once".
    cov, n, weights, method, ordered
        Refused, since the entropy is a sum over whole rows that count equally. ``gsca`` takes them.

    Returns
    -------
    GmeFit
        A ``Fit`` that also has ``table``, ``entropy``, ``error_support`` and ``sensitivity()``.

    References
    ----------
    Golan, Judge and Miller (1996). Maximum Entropy Econometrics. Wiley.

    Trinchera (2007). Unobserved Heterogeneity in Structural Equation Models. Doctoral thesis,
    Naples, section 3.4.3.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.gme(pm.datasets.ECSI, pm.datasets.mobi(), supports={"paths": (-2, 2)})
    >>> fit.table.loc["Expectation -> Quality", ["Estimate", "gsca"]].round(2).to_dict()
    {'Estimate': 0.53, 'gsca': 0.56}
    """
    model = as_model(model)
    choice("method", method, ("pearson", "polychoric"))
    lacking = {
        "cov=": (cov is not None or n is not None, "Call it with the data themselves, or use"),
        "a Dask table": (is_partitioned(data), "Call it with data.compute(), or use"),
        "weights=": (weights is not None, "Leave that out, or use"),
        "method='polychoric'": (method == "polychoric", "Leave that out, or use"),
        "ordered=": (ordered is not None, "Leave that out, or use method='polychoric' in"),
        f"missing={missing!r}": (
            missing in ("em", "pairwise_matrix"),
            "Use missing='listwise' or 'mean', or else",
        ),
    }
    for name, advice in ((name, advice) for name, (given, advice) in lacking.items() if given):
        raise OptionError(
            f"GME sums an entropy over whole rows that count equally, so it does not go with "
            f"{name}. {advice} gsca."
        )
    if data is None:
        raise OptionError("gme needs the data.")
    treatment = choice("missing", "listwise" if missing is None else missing, _TREATMENTS)
    settings = Settings(
        "none", number_between("tol", tol, 0), whole_number("maxit", maxit), "gradient"
    )
    options = Options(settings, treatment, dominant=copy(dominant), family="GME")
    how = Treatment(na_values=na_values, cluster=cluster, keeping="'mean'")
    estimator, sample = prepared(GmeEstimator, model, options, data, None, None, how)
    return GmeFit._of(cast(GmeEstimator, estimator).with_supports(supports, error_support), sample)
