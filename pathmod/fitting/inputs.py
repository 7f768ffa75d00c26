"""The choice between ``data`` and ``cov``, shared by all estimators."""

from collections.abc import Sequence
from typing import Any

from pathmod.data.matrices import matrix_sample
from pathmod.data.numbers import MissingCodes
from pathmod.data.partitioned import partitioned_sample
from pathmod.data.preparation import Treatment, row_sample
from pathmod.data.sample import Sample
from pathmod.data.tables import as_table, is_partitioned
from pathmod.errors import OptionError, listing
from pathmod.model.model import Model


def prepare_sample(
    model: Model, columns: Sequence[str], data: Any, cov: Any, n: Any, how: Treatment
) -> Sample:
    if (data is None) == (cov is None):
        raise OptionError("Give either the data, or a matrix as cov= together with n=.")
    if cov is None and n is not None:
        raise OptionError("n= belongs to cov=. With data, the rows are counted.")
    if how.method == "mcd" and how.weights is not None:
        raise OptionError("method='mcd' counts rows, so it does not go with weights=.")
    if cov is None and not is_partitioned(data):
        used = [*columns, *how.further_columns]
        table = as_table(data, expected=used, codes=MissingCodes(how.na_values))
        return row_sample(model, table, columns, how)
    kinds = {x.kind for x in how.levels}
    needs_rows = {
        "pairwise=True" if how.missing == "pairwise" else "missing=": how.missing != "listwise",
        "na_values=": how.na_values is not None and cov is not None,
        "weights=": how.weights is not None and cov is not None,
        f"method={how.method!r}": how.method != "pearson",
        "an interaction": bool(model.interactions),
        "cluster=": how.cluster is not None,
        "categorical=": "categorical" in kinds,
        "scaling=": bool(kinds - {"categorical"}),
    }
    given = listing((name for name, used in needs_rows.items() if used), quote=False)
    if given and cov is not None:
        raise OptionError(f"cov= has no rows, which {given} would need.")
    if given:
        raise OptionError(
            f"A Dask table is reduced to moments, but {given} needs all rows in memory."
        )
    if cov is None:
        return partitioned_sample(model, data, columns, how.na_values, how.weights)
    return matrix_sample(model, cov, n, columns)
