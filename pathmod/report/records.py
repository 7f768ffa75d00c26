"""A fit and its bootstrap as plain records: the command line's JSON, whose keys are a promise."""

from typing import Any

import numpy as np
import pandas as pd

from pathmod.fitting.fit import Fit
from pathmod.fitting.reporting import weights_and_loadings
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.version import __version__


def _records(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Row name to column name to value, with null for what is missing or infinite."""
    return {
        str(name): {
            str(column): None if isinstance(x, float) and not np.isfinite(x) else x
            for column, x in zip(table.columns, row, strict=True)
        }
        for name, *row in table.itertuples(name=None)
    }


def as_json(fit: Fit, boot: Bootstrap | None, intervals: Any) -> dict[str, Any]:
    content: dict[str, Any] = {
        "version": __version__,
        "estimator": fit.method_name,
        "like": fit.like,
        "conventions": fit.conventions,
        "model": str(fit.model),
        "rows": fit.N,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "coefficients": _records(fit.coef()),
        "indicators": _records(weights_and_loadings(fit)),
        "effects": _records(fit.effects()),
        "defined_parameters": _records(fit.defined_parameters().to_frame()),
        "explained_variance": _records(fit.explained_variance()),
        "reliability": _records(fit.reliability()),
        "htmt": _records(fit.htmt()),
    }
    if fit._labels.categories:
        content["quantifications"] = _records(fit.quantifications().to_frame("value"))
    if fit._labels.layout.instrumented:
        content["instrument_diagnostics"] = _records(fit.instrument_diagnostics())
    if fit.method == "mcd":
        content["outliers"] = list(map(str, fit.outliers.index[fit.outliers]))
    if fit._cluster_df:
        content["clusters"] = fit._cluster_df + 1
    if boot:
        settings = {
            "nboot": boot.nboot,
            "seed": boot.seed,
            "type": intervals.type,
            "level": intervals.level,
            "alternative": intervals.alternative,
        }
        table = intervals.table.assign(p_interval=intervals.p_interval)
        content["bootstrap"] = settings | {"coefficients": _records(table)}
        if fit._labels.written:
            content["joint_tests"] = _records(boot.joint_tests())
    return content
