"""``influence``: which respondents move which estimates."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import whole_number
from pathmod.display import charts
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError
from pathmod.fitting.fit import Fit
from pathmod.frames import frame
from pathmod.inference.leave_one_out import LeaveOneOut
from pathmod.inference.normal_intervals import coefficient_arrows
from pathmod.refitting.statistic import Of
from pathmod.resampling.intervals import mean_and_sd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = Style(column_decimals={"standardised": 2}, left=("moves",))
_ROWS_PRINTED = 10


@dataclass(frozen=True, eq=False, repr=False)
class Influence(Result):
    """What leaving out each row does to the estimates.

    ``changes`` holds the estimate without the row minus the estimate with it, on the data's
    index. ``standardised`` holds the same in standard errors. ``table`` names the estimate that
    each row ``moves`` most, with the most influential row first.
    """

    table: Table
    changes: pd.DataFrame
    standardised: pd.DataFrame
    warnings: tuple[str, ...]
    _unit: str = "row"

    def plot(self, top: int = 5, ax: Any = None) -> "Figure":
        """A dot per row and estimate. The ``top`` rows are named where they move most."""
        top = whole_number("top", top, 0)
        shown = self.standardised.dropna(axis=1, how="all")
        values = shown.to_numpy()
        figure, axes = charts.row_per_name(ax, list(shown.columns), 7.5)
        # The golden ratio spreads the dots evenly, and alike in every drawing.
        jitter = (np.arange(len(values)) * 0.618034 % 1 - 0.5) * 0.5
        heights = np.arange(values.shape[1]) + jitter[:, None]
        axes.axvline(0, color=charts.MUTED, linewidth=1)
        axes.plot(
            values.ravel(), heights.ravel(), ".", color=charts.MAIN, alpha=0.4, rasterized=True
        )
        sizes = np.nan_to_num(np.abs(values), posinf=0.0)
        for row in np.argsort(-sizes.max(axis=1), kind="stable")[:top]:
            column = sizes[row].argmax()
            x, y = values[row, column], heights[row, column]
            axes.plot(x, y, "o", color=charts.ACCENT, markersize=5)
            axes.annotate(
                charts.plain(shown.index[row]),
                (x, y),
                (np.copysign(5, x), 0),
                textcoords="offset points",
                ha="left" if x > 0 else "right",
                va="center",
                fontsize=8,
            )
        axes.margins(x=0.12)
        axes.set_xlabel(f"Change when the {self._unit} is left out, in standard errors")
        return figure

    def _parts(self) -> Iterable[Part]:
        shown = self.table.iloc[:_ROWS_PRINTED]
        yield Heading(f"The {len(shown)} most influential of {len(self.table):,} {self._unit}s")
        yield styled(shown, style=_STYLE)
        yield (
            f"Each {self._unit} is shown with the estimate that it moves most. change is the "
            f"estimate without the {self._unit} minus that with it; standardised is the change in "
            "standard errors."
        )
        yield from self.warnings


@recorded
def influence(
    fit: Fit, *, of: Of = "paths", progress: bool = True, executor: Executor | None = None
) -> Influence:
    """Refit without each row or cluster in turn, and rank them by how far they move an estimate.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``.
    of
        The name of a statistic, or a function of a fit, as in ``Bootstrap.summary``.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    Influence
        ``table`` has the most influential row first, and ``changes`` what each row does.

    References
    ----------
    Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman & Hall.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.influence(fit).table["moves"].head(2).to_dict()
    {72: 'Value -> Satisfaction', 27: 'Quality -> Value'}
    """
    left_out = LeaveOneOut.run(fit, of, "influence", progress, executor)
    names = pd.Index(coefficient_arrows(fit, of) or left_out.estimates.index)
    changes, rows = left_out.changes, left_out.rows
    standardised = _in_standard_errors(changes)
    if np.isnan(standardised).all():
        raise OptionError("No row changes the statistic given as of=, so none has any influence.")
    sizes = np.where(np.isnan(standardised), -1.0, np.abs(standardised))
    most, failed = sizes.argmax(axis=0), np.isnan(changes).all(axis=0)
    cells = most, np.arange(len(rows))
    estimates = np.where(failed, np.nan, left_out.estimates.to_numpy()[most])
    columns = {
        "moves": names[most].astype(object).where(~failed, "(the fit fails)").to_numpy(),
        "estimate": estimates,
        "without": estimates + changes[cells],
        "change": changes[cells],
        "standardised": standardised[cells],
    }
    order = np.argsort(-np.where(failed, np.inf, sizes[cells]), kind="stable")
    return Influence(
        styled(pd.DataFrame(columns, rows).iloc[order], style=_STYLE),
        frame(changes.T, rows, names),
        frame(standardised.T, rows, names),
        left_out.notes,
        fit._sample.rows("influence").unit,
    )


def _in_standard_errors(changes: Floats) -> Floats:
    """By the jackknife error of the other rows, so that an outlier cannot hide in its own."""
    mean, sd = (values[:, None] for values in mean_and_sd(changes))
    count = np.isfinite(changes).sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        others = sd**2 * (count - 1) - (changes - mean) ** 2 * count / (count - 1)
        scaled: Floats = changes / np.sqrt(np.maximum(others, 0.0))
    return scaled
