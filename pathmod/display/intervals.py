"""Estimates with standard errors and limits, as every method of inference reports them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Bools, Floats
from pathmod.resampling import intervals

JOINT_TESTS = "Joint tests of the categorical terms"
STYLE = Style(digits=3, column_decimals={"t": 2}, left=("Path",))


def interval_table(estimates: "pd.Series[float]", *arguments: Any, **options: Any) -> Table:
    """The ``interval_columns`` by name."""
    columns = interval_columns(np.asarray(estimates, dtype=float), *arguments, **options)
    return styled(np.array(list(columns.values())).T, estimates.index, list(columns), STYLE)


def interval_columns(
    values: Floats,
    sd: Floats,
    limits: Floats | None,
    bias: Floats | None = None,
    tested: Bools | bool = True,
    alternative: str = "two-sided",
    df: Floats | float | None = None,
) -> dict[str, Floats]:
    """t is the estimate over its standard error; p is from the normal curve, without ``df``."""
    constant = intervals.is_constant(values, sd)
    t = values / np.where(~constant & tested, sd, np.nan)
    columns = {"Estimate": values}
    if bias is not None:
        columns["Bias"] = np.where(constant & (np.abs(bias) < 1e-12), 0.0, bias)
    columns["Std.Error"] = np.where(constant & (sd == sd), 0.0, sd)
    if limits is not None:
        columns["Lower"], columns["Upper"] = np.where(constant, np.nan, limits)
    return columns | {"t": t, "p": intervals.tail(t, alternative, df)}


def on_clusters(df: int | None) -> tuple[str, ...]:
    remark = f"For the clusters, p and normal limits are from Student's t on {df} df."
    return () if df is None else (remark,)


def normal_limits(estimates: Floats, sd: Floats, level: float, df: int | None = None) -> Floats:
    half = intervals.critical_value(level, df) * sd
    return np.array([estimates - half, estimates + half])


@dataclass(frozen=True, eq=False, repr=False)
class Intervals(Result):
    """``table`` has the columns Estimate, Std.Error, Lower, Upper, t and p, and often Bias.

    t and p are missing where zero is no null worth testing. After a bootstrap, ``p_interval`` has
    the p-values that agree with the limits.
    """

    table: Table
    type: str
    level: float
    call: str
    warnings: tuple[str, ...] = ()
    _arrows: list[str] | None = None  # what semPLS's labels stand for
    _untested: str = ""  # why there is no t and p
    p_interval: "pd.Series[float] | None" = None
    alternative: str = field(default="two-sided", kw_only=True)
    _remarks: tuple[str, ...] = field(default=(), kw_only=True)
    _joint: Table | None = field(default=None, kw_only=True)
    _nboot: int | None = field(default=None, kw_only=True)  # the resamples that count

    def _parts(self) -> Iterable[Part]:
        yield f"Call: {self.call}"
        yield from self.warnings
        if self.alternative != "two-sided":
            bound = "your bound" if self._untested else "0"
            yield f"One-sided: the alternative is that a value is {self.alternative} than {bound}."
        if "Lower" in self.table:
            yield (
                f"Lower and upper limits are for the {100 * self.level:g} percent {self.type} "
                "confidence interval"
            )
        table = self.table.drop(columns=["t", "p"] if self._untested else [])
        yield styled(table.assign(Path=self._arrows) if self._arrows else table, style=STYLE)
        if self._untested:
            yield self._untested
        yield from self._remarks
        yield from () if self._joint is None else (Heading(JOINT_TESTS), self._joint)
