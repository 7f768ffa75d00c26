"""What resampling must know of rows that lie in clusters."""

from typing import cast

import numpy as np

from pathmod.data.labelled import FEWEST_CLUSTERS
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, counted
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import alternatives

ENOUGH_CLUSTERS = 50


def few_clusters(fit: Fit, *instead: str) -> list[str]:
    """A warning for a test that needs many clusters, with those analyses of ``instead`` that do."""
    if fit._cluster_df is None:
        return []
    rows = fit._sample.rows("cluster=").observations
    sizes = np.bincount(cast(Ints, rows.units), rows.sampling)
    worth = round(sizes.sum() ** 2 / (sizes**2).sum())
    if worth >= ENOUGH_CLUSTERS:
        return []
    uneven = f" so unequal in size that they count as {worth}" * (len(sizes) >= ENOUGH_CLUSTERS)
    return [
        f"With {counted(len(sizes), 'cluster')}{uneven}, which is under {ENOUGH_CLUSTERS}, these "
        "tests and intervals reject a true null too often."
        + alternatives(fit, *instead, lead="Compare with")
    ]


def require_clusters(fit: Fit) -> None:
    """The fit of a group can have fewer than ``cluster=`` itself takes."""
    if fit._cluster_df is not None and fit._cluster_df + 1 < FEWEST_CLUSTERS:
        raise DataError(
            f"This fit has {counted(fit._cluster_df + 1, 'cluster')}, and at least "
            f"{FEWEST_CLUSTERS} are needed to measure how clusters vary. Use a larger group."
        )


def by_unit(labels: Ints, units: Ints | None) -> Ints | None:
    """Each unit's label, from those of the rows (n,); None if some unit has several."""
    if units is None:
        return labels
    found = np.empty(units.max() + 1, labels.dtype)
    found[units] = labels
    return found if np.array_equal(found[units], labels) else None
