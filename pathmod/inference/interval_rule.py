"""From a statistic's resamples to its table of limits and tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathmod.display.intervals import interval_table, on_clusters
from pathmod.display.tables import Table, label_text
from pathmod.engine.conventions import Conventions
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import listing
from pathmod.fitting.fit import Fit
from pathmod.inference.verdicts import disagreements
from pathmod.refitting.drawn import scarce
from pathmod.resampling import intervals

_QUANTILES = {
    "linear": "Limits are interpolated linearly between resamples.",
    "order": "Limits are single resamples, without interpolation.",
}


def finite(values: Floats) -> Floats:
    """An infinite replicate, such as the VIF of a singular block, counts as no value."""
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def _flat(estimates: "pd.Series[float]") -> "pd.Series[float]":
    """With a group and a name as one label."""
    return (
        estimates
        if estimates.index.nlevels == 1
        else estimates.set_axis(estimates.index.map(label_text))
    )


def usable(estimates: "pd.Series[float]", values: Floats) -> tuple[Floats, list[str]]:
    """The replicates, with NaN for those that cannot count; and warnings about these."""
    observed, notes = np.asarray(estimates, dtype=float), []
    estimates = _flat(estimates)
    if undefined := listing(estimates.index[~np.isfinite(observed)]):
        notes.append(f"The fit itself has no finite value for {undefined}, so no interval.")
        values = np.where(np.isfinite(observed)[:, None], values, np.nan)
    values = finite(values)
    if (few := scarce(values)).any():
        notes.append(
            f"{listing(estimates.index[few])} had a value in under a tenth of the "
            f"{values.shape[1]:,} resamples, which is too few for a standard error or an interval."
        )
        values = np.where(few[:, None], np.nan, values)
    gaps = np.isnan(values).sum(axis=1) * (np.isfinite(observed) & ~few)
    if gaps.any():
        notes.append(
            f"{listing(estimates.index[gaps > 0])} had no value in up to {gaps.max():,} of "
            f"{values.shape[1]:,} resamples, which are left out of that row."
        )
    return values, notes


@dataclass(frozen=True)
class IntervalRule:
    kind: str  # one of intervals.TYPES, or "none"
    level: float
    conventions: Conventions
    alternative: str = "two-sided"
    df: int | None = None  # that of the clusters

    @classmethod
    def of(cls, fit: Fit, kind: str, level: float) -> "IntervalRule":
        return cls(kind, level, fit._conventions, df=fit._cluster_df)

    def limits(self, estimates: Floats, values: Floats, skew: Floats | float = 0.0) -> Floats:
        rule = self.conventions.quantiles
        return intervals.limits(
            self.kind, estimates, values, self.level, skew, rule, self.alternative, self.df
        )

    def apply(
        self,
        estimates: "pd.Series[float]",
        values: Floats,
        skew: Floats | float = 0.0,
        tested: Bools | bool = True,
        names: Sequence[str] | None = None,
    ) -> tuple[Table, "pd.Series[float] | None", list[str]]:
        """The table, the p-values that agree with its limits, and warnings that use ``names``."""
        observed, (mean, sd) = np.asarray(estimates, dtype=float), intervals.mean_and_sd(values)
        limits = None if self.kind == "none" else self.limits(observed, values, skew)
        df = (values == values).sum(axis=1) - 1.0 if self.conventions.p_from == "t" else None
        table = interval_table(
            estimates, sd, limits, mean - observed, tested, self.alternative, self.df or df
        )
        if limits is None:
            return table, None, []
        notes = []
        if (lacking := np.isnan(limits[0]) & ~intervals.is_constant(mean, sd)).any():
            named = listing(_flat(estimates).index[lacking])
            notes.append(
                f"No {self.kind} interval exists for {named}: every "
                "resample lies on one side of the estimate, or no single row moves it."
            )
        p_values = intervals.p_values(self.kind, observed, values, skew, self.alternative, self.df)
        p_values = np.where(tested, p_values, np.nan)
        notes += disagreements(
            table, p_values, self.level, names or list(map(label_text, table.index))
        )
        return table, pd.Series(p_values, estimates.index, name="p_interval"), notes

    def remarks(self, with_p: bool = True) -> Iterator[str]:
        """On the conventions that are not the usual ones."""
        if self.kind not in ("none", "norm") and self.conventions.quantiles in _QUANTILES:
            yield _QUANTILES[self.conventions.quantiles]
        yield from on_clusters(self.df)
        if with_p and self.conventions.p_from == "t" and self.df is None:
            yield "p is from Student's t, with one degree of freedom less than there are resamples."
