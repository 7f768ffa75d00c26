"""Why a correlation matrix that an estimator must invert has no inverse."""

from collections.abc import Sequence

from pathmod.data.matrices import indefinite
from pathmod.engine import linalg
from pathmod.engine.linalg import Floats
from pathmod.errors import listing
from pathmod.fitting.dependence import dependent, removal


def why_singular(corr: Floats, names: Sequence[str], rows: int) -> str | None:
    """None if ``corr`` (k, k, 1) is positive definite."""
    if rows <= len(names):
        return f"That needs more rows than columns, and there are {rows} for {len(names)}."
    smallest = linalg.eigenvalues(corr)[-1, 0]
    if smallest < -1e-8:
        return indefinite("The correlations", smallest)
    if smallest < 1e-8:
        return (
            f"The columns {listing(dependent(corr, names))} are linearly dependent, as with a "
            f"copy, a sum of others or a full set of dummies. {removal(corr, names)}."
        )
    return None
