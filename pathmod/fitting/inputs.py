"""The choice between ``data`` and ``cov``, shared by all estimators."""

from collections.abc import Sequence
from typing import Any

from pathmod.data.matrices import matrix_sample
from pathmod.data.numbers import MissingCodes
from pathmod.data.ordinal import Ordered
from pathmod.data.partitioned import partitioned_sample
from pathmod.data.sample import Sample, row_sample
from pathmod.data.tables import as_table, is_partitioned
from pathmod.errors import OptionError, listing
from pathmod.model.model import Model


def prepare_sample(
    model: Model,
    columns: Sequence[str],
    data: Any,
    cov: Any,
    n: Any,
    missing: str = "listwise",
    na_values: Any = None,
    weights: Any = None,
    method: str = "pearson",
    ordered: Ordered = None,
) -> Sample:
    if (data is None) == (cov is None):
        raise OptionError("Give either the data, or a matrix as cov= together with n=.")
    if cov is None and n is not None:
        raise OptionError("n= belongs to cov=. With data, the rows are counted.")
    if cov is None and not is_partitioned(data):
        used = [*columns, weights] if isinstance(weights, str) else columns
        table = as_table(data, expected=used, codes=MissingCodes(na_values))
        return row_sample(model, table, columns, missing, na_values, weights, method, ordered)
    needs_rows = {
        "pairwise=True" if missing == "pairwise" else "missing=": missing != "listwise",
        "na_values=": na_values is not None and cov is not None,
        "weights=": weights is not None and cov is not None,
        f"method={method!r}": method != "pearson",
        "an interaction": bool(model.interactions),
    }
    given = listing((name for name, used in needs_rows.items() if used), quote=False)
    if given and cov is not None:
        raise OptionError(f"cov= has no rows, which {given} would need.")
    if given:
        raise OptionError(
            f"A Dask table is reduced to moments, but {given} needs all rows in memory."
        )
    if cov is None:
        return partitioned_sample(model, data, columns, na_values, weights)
    return matrix_sample(model, cov, n, columns)
