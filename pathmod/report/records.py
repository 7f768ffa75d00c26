"""A fit and its bootstrap as plain records: the command line's JSON, whose keys are a promise."""

from typing import Any, cast

import numpy as np
import pandas as pd

from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.entropy.result import GmeFit
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.reporting import weights_and_loadings
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.version import __version__


def records(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Row name to column name to value, with null for what is missing or infinite.

    With groups, each of those holds such records.
    """
    if table.index.nlevels > 1:
        groups = table.groupby(level=0, sort=False)
        return {str(label): records(rows.droplevel(0)) for label, rows in groups}
    return {
        str(name): {
            str(column): None if isinstance(x, float) and not np.isfinite(x) else x
            for column, x in zip(table.columns, row, strict=True)
        }
        for name, *row in table.itertuples(name=None)
    }


def as_json(fit: Fitted, boot: Bootstrap | None, intervals: Any) -> dict[str, Any]:
    content: dict[str, Any] = {
        "version": __version__,
        "estimator": fit.method_name,
        "model": str(fit.model),
        "rows": fit.N,
        "converged": fit.converged,
        "iterations": fit.iterations,
    }
    content |= _of_covariances(fit) if isinstance(fit, CbsemFit) else _of_composites(cast(Fit, fit))
    if boot:
        settings = {
            "nboot": boot.nboot,
            "seed": boot.seed,
            "type": intervals.type,
            "level": intervals.level,
            "alternative": intervals.alternative,
        }
        table = intervals.table.assign(p_interval=intervals.p_interval)
        content["bootstrap"] = settings | {"coefficients": records(table)}
        if boot._joint is not None:
            content["joint_tests"] = records(boot.joint_tests())
    return content


def _fit_indices(fit: Fitted) -> dict[str, Any]:
    return records(fit.fit_indices().to_frame("value").T)["value"]


def _of_covariances(fit: CbsemFit) -> dict[str, Any]:
    groups = {str(label): own.N for label, own in fit.fits.items()}
    return ({"groups": groups} if groups else {}) | {
        "parameters": records(fit.table),
        "fit_indices": _fit_indices(fit),
        "effects": records(fit.effects()),
        "defined_parameters": records(fit.defined_parameters().to_frame()),
        "explained_variance": records(fit.rSquared().dropna().set_axis(["r_squared"], axis=1)),
        "reliability": records(fit.reliability()),
        "htmt": records(fit.htmt()),
    }


def _of_composites(fit: Fit) -> dict[str, Any]:
    content: dict[str, Any] = {
        "like": fit.like,
        "conventions": fit.conventions,
        "coefficients": records(fit.coef()),
        "indicators": records(weights_and_loadings(fit)),
        "effects": records(fit.effects()),
        "defined_parameters": records(fit.defined_parameters().to_frame()),
        "explained_variance": records(fit.explained_variance()),
        "reliability": records(fit.reliability()),
        "htmt": records(fit.htmt()),
    }
    if fit._labels.categories:
        content["quantifications"] = records(fit.quantifications().to_frame("value"))
    if fit._labels.layout.instrumented:
        content["instrument_diagnostics"] = records(fit.instrument_diagnostics())
    if fit.method == "mcd":
        content["outliers"] = list(map(str, fit.outliers.index[fit.outliers]))
    if fit._cluster_df:
        content["clusters"] = fit._cluster_df + 1
    if isinstance(fit, GmeFit):
        content["supports"] = records(fit.table)
        content |= {"error_support": fit.error_support, "entropy": fit.entropy}
    if own := fit._estimator.own_indices(fit._estimates):
        content["fit_indices"] = {
            name.lower(): float(x[0]) if np.isfinite(x[0]) else None for name, x in own.items()
        }
    return content
