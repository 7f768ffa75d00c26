"""For each categorical term, the test that all its paths are 0."""

import numpy as np

from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import listing
from pathmod.fitting.fit import Fit
from pathmod.resampling.wald import wald_test

_ENOUGH_ROWS = 100


def joint_tests(fit: Fit, replicates: Floats) -> Table:
    """``replicates`` are those of all paths."""
    labels, df = fit._labels, fit._cluster_df
    terms: dict[str, list[int]] = {}
    for at, (source, target) in enumerate(zip(*labels.layout.paths, strict=True)):
        if labels.layout.blocks[source].term is not None:
            terms.setdefault(f"{labels.terms[source]} -> {labels.terms[target]}", []).append(at)
    paths = fit._estimates.paths[labels.layout.paths][:, 0]
    statistic, p = np.array([wald_test(paths[x], replicates[x], df) for x in terms.values()]).T
    columns = {"statistic": statistic, "df": list(map(len, terms.values())), "p_value": p}
    remarks = [f"For the clusters, statistic / df is taken for F on df and {df}."] * bool(df)
    sizes = fit._sample.rows("Joint tests").category_sizes()
    if small := listing(x for x, n in sizes.items() if len(n) > 2 and min(n) < _ENOUGH_ROWS):
        remarks.append(
            f"With under {_ENOUGH_ROWS} rows in a category of {small}, these tests can reject a "
            "true null too often."
        )
    return styled(columns, list(terms), style=Style(footer=" ".join(remarks)))
