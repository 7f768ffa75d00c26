"""What ``of=`` asks for: a named statistic, or a user's function of a fit."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.tables import label_text
from pathmod.errors import DataError, EstimationError, OptionError
from pathmod.fitting import statistics
from pathmod.fitting.fit import Fit

Of = str | Callable[[Fit], Any]

_LONE = "statistic"


def observed_values(of: Of, fit: Fit) -> "pd.Series[float]":
    """The statistic on the fit itself, with its labels."""
    if callable(of):
        return flattened(of(fit)).dropna()
    names, values = statistics.observed(of, fit)
    return pd.Series(values[:, 0], names)


def refitted_values(function: Callable[[Any], Any], refit: Any, names: "pd.Index[Any]") -> Any:
    """The function's values on a refit, in the order of the ``names`` that the fit gave."""
    try:
        result = function(refit)
    except (DataError, EstimationError):  # the fit had a value, so the cause is in this sample
        return np.nan
    if isinstance(result, float) and names.tolist() == [_LONE]:
        return result
    result = flattened(result)
    return result if result.index.equals(names) else result.reindex(names)


def flattened(result: Any) -> "pd.Series[float]":
    if isinstance(result, pd.DataFrame):
        numeric = result.select_dtypes("number")
        index = [
            f"{label_text(row)}, {column}" for row in numeric.index for column in numeric.columns
        ]
        result = pd.Series(
            numeric.to_numpy().ravel(), numeric.index if numeric.shape[1] == 1 else index
        )
    try:
        if isinstance(result, pd.Series | Mapping):
            return pd.Series(result, dtype=float)
        values = np.asarray(result, dtype=float)
        if result is None:
            raise TypeError("None")
    except (TypeError, ValueError) as error:
        raise OptionError(
            f"The function given as of= must return numbers, not {type(result).__name__}."
        ) from error
    return pd.Series(values.ravel(), None if values.ndim else [_LONE])
