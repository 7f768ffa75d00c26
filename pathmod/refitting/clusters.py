"""What resampling must know of rows that lie in clusters."""

import numpy as np

from pathmod.engine.linalg import Ints
from pathmod.errors import counted
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import alternatives

ENOUGH_CLUSTERS = 50


def few_clusters(fit: Fit, *instead: str) -> list[str]:
    """A warning for a test that needs many clusters, with those analyses of ``instead`` that do."""
    if fit._cluster_df is None or fit._cluster_df + 1 >= ENOUGH_CLUSTERS:
        return []
    return [
        f"With {counted(fit._cluster_df + 1, 'cluster')}, which is under {ENOUGH_CLUSTERS}, these "
        "tests and intervals reject a true null too often."
        + alternatives(fit, *instead, lead="Compare with")
    ]


def by_unit(labels: Ints, units: Ints | None) -> Ints | None:
    """Each unit's label, from those of the rows (n,); None if some unit has several."""
    if units is None:
        return labels
    found = np.empty(units.max() + 1, labels.dtype)
    found[units] = labels
    return found if np.array_equal(found[units], labels) else None
