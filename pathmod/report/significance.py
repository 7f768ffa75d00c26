"""Whose standard errors and intervals a table shows, and the words that say so."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from pathmod.display import numbers
from pathmod.display.calls import Call
from pathmod.display.intervals import Intervals
from pathmod.display.tables import label_text
from pathmod.display.words import joined, words
from pathmod.errors import OptionError
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.delta import DeltaMethod
from pathmod.inference.jackknife import Jackknife
from pathmod.inference.least_squares import LeastSquares
from pathmod.inference.normal_intervals import NormalIntervals
from pathmod.report.journal import DASH, Column, number
from pathmod.report.provenance import differences

COLUMNS = ("Std.Error", "t", "p", "Lower", "Upper")
_KINDS = {
    "perc": "percentile",
    "basic": "basic",
    "norm": "normal",
    "bc": "bias-corrected",
    "bca": "bias-corrected and accelerated (BCa)",
}
_OF_EVERYTHING = ("coefficients", "standardised")


@dataclass(frozen=True, eq=False)
class Tests:
    rows: pd.DataFrame  # those of the estimates that were asked for
    level: float
    note: str
    warnings: tuple[str, ...] = ()
    statistic: str = "t"

    def columns(self) -> Iterator[Column]:
        yield words(f"*{self.statistic}*"), number("t", 2)
        yield words("*p*"), lambda row: DASH if pd.isna(row["p"]) else numbers.typeset_p(row["p"])
        if "Lower" in self.rows:
            yield f"{percent(self.level)} CI", _interval


def _interval(row: "pd.Series[float]") -> str:
    low, high = row["Lower"], row["Upper"]
    if pd.isna(low) or pd.isna(high):
        return DASH
    opening, closing = "[("[bool(np.isinf(low))], "])"[bool(np.isinf(high))]
    return f"{opening}{numbers.typeset(low)}, {numbers.typeset(high)}{closing}"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def is_bootstrapped(intervals: Intervals) -> bool:
    return not isinstance(intervals, NormalIntervals)


def asked_of(intervals: Intervals) -> Any:
    """Its ``of=``. None if its call is unknown."""
    if not isinstance(origin := intervals._origin, Call):
        return None
    return origin.get("of", "paths" if isinstance(intervals, LeastSquares) else "coefficients")


def rows_for(estimates: "pd.Series[float]", of: str, intervals: Intervals) -> pd.DataFrame | None:
    """None unless ``intervals`` are of these very estimates."""
    if asked_of(intervals) not in (of, "coefficients", None):
        return None
    table = pd.DataFrame(intervals.table)
    table.index = pd.Index(intervals._arrows or list(map(label_text, table.index)))
    # Among the coefficients the paths come last, and a column may share a construct's name.
    table = table[~table.index.duplicated("last" if of == "paths" else "first")]
    rows = table.reindex(list(map(label_text, estimates.index)))
    if not np.allclose(rows["Estimate"], estimates, rtol=0, atol=1e-10):
        return None
    return rows[[x for x in COLUMNS if x in rows]].set_axis(estimates.index)


def chosen(
    estimates: "pd.Series[float]", of: str, boots: Sequence[Bootstrap], given: Sequence[Intervals]
) -> Bootstrap | Intervals | None:
    """For a report: a bootstrap's summary, or else a bootstrap, or else other intervals."""
    with_limits = [x for x in given if "Lower" in x.table]
    for intervals in filter(is_bootstrapped, with_limits):
        if found := _holding(estimates, of, intervals, boots):
            return found
    others = (x for x in with_limits if rows_for(estimates, of, x) is not None)
    return next(iter(boots), None) or next(others, None)


def _holding(
    estimates: "pd.Series[float]", of: str, intervals: Intervals, boots: Sequence[Bootstrap]
) -> Intervals | None:
    """These intervals, or the same kind from their bootstrap if they are raw, as cbsem's are."""
    if rows_for(estimates, of, intervals) is not None:
        return intervals
    boot = bootstrap_of(intervals, boots)
    if boot is None or asked_of(intervals) not in _OF_EVERYTHING:
        return None
    settings: dict[str, Any] = dict(cast(Call, intervals._origin).arguments[1:], of=of)
    return boot.summary(**settings)


def is_meant_for(of: str, intervals: Intervals) -> bool:
    return asked_of(intervals) in (of, *_OF_EVERYTHING)


def bootstrap_of(intervals: Intervals, boots: Sequence[Bootstrap]) -> Bootstrap | None:
    source = intervals._origin.get("self") if isinstance(intervals._origin, Call) else None
    identity = source.identity if isinstance(source, Call) else None
    known = (x for x in boots if isinstance(x._origin, Call) and x._origin.identity == identity)
    return next(known, None)


def tests_of(
    fit: Fitted, estimates: "pd.Series[float]", of: str, boot: Bootstrap | None, intervals: Any
) -> Tests | None:
    if intervals is None:
        if boot is None:
            return None
        intervals = boot.summary(of=of)
    elif not isinstance(intervals, Intervals):
        raise OptionError(
            f"intervals takes a bootstrap's summary, delta_method or jackknife, not "
            f"{type(intervals).__name__}. A bootstrap itself goes in place of the fit."
        )
    elif boot and not bootstrap_of(intervals, [boot]):
        boot = None
    unlike = differences(intervals, fit)
    intervals = _holding(estimates, of, intervals, [boot] if boot else []) or intervals
    if unlike or (rows := rows_for(estimates, of, intervals)) is None:
        cause = ""
        if unlike:
            cause = f", but of another fit ({unlike})"
        elif fit._BY_COVARIANCES and is_meant_for(of, intervals):
            cause = " as the table standardises them, but of its rows of parameters"
        raise OptionError(
            f"These intervals are not those of this fit's {of}{cause}. Make them from this fit, "
            f"with of={of!r}."
        )
    said = words(
        "Tests rest on {}, with {}.", source(intervals, boot).rstrip(","), manner(intervals)
    )
    remarks = (x for x in intervals._remarks if not re.search("Student|are standardised", x))
    note = joined([said, *remarks])
    return Tests(rows, intervals.level, note, intervals.warnings)


def source(intervals: Intervals, boot: Bootstrap | None = None) -> str:
    if isinstance(intervals, DeltaMethod):
        return f"the {intervals.type} delta method"
    if isinstance(intervals, Jackknife):
        return "the jackknife"
    if isinstance(intervals, LeastSquares):
        return (
            "least-squares regressions on the scores, which ignore the uncertainty of the weights,"
        )
    if nboot := boot.nboot if boot else intervals._nboot:
        return f"{nboot:,} bootstrap resamples"
    asked = re.search(r"nboot=(\d+)", intervals.call)  # all that an old pickle has
    lost = "at most " * any("were dropped" in x for x in intervals.warnings)
    return f"{lost}{int(asked[1]):,} bootstrap resamples" if asked else "the bootstrap"


def manner(intervals: Intervals) -> str:
    """The kind of interval, and the side and distribution of p, to follow "with"."""
    side = {"two-sided": "", "less": " (an upper limit only)", "greater": " (a lower limit only)"}
    kind = f" {_KINDS.get(intervals.type)}" if is_bootstrapped(intervals) else ""
    limits = f"{percent(intervals.level)}{kind} intervals{side[intervals.alternative]}"
    remarks = " ".join(intervals._remarks)  # the only record of the distribution
    curve = words("the normal distribution")
    if isinstance(intervals, LeastSquares) or "Student" in remarks:
        df = re.search(r"Student's t on (\d+) df", remarks)
        curve = words("Student's distribution{}", f" on {df[1]} degrees of freedom" if df else "")
    sign = {
        "two-sided": "",
        "less": ", for a negative effect,",
        "greater": ", for a positive effect,",
    }
    sides = "two-sided" if intervals.alternative == "two-sided" else "one-sided"
    p_values = words("{} *p* values of *t*{} from {}", sides, sign[intervals.alternative], curve)
    shown = [limits] * ("Lower" in intervals.table) + [p_values] * (not intervals._untested)
    return joined(shown or ["standard errors"], " and ")
