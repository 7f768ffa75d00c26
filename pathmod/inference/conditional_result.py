"""The result of ``simple_slopes`` and ``conditional_effects``, and its plot."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.display import charts
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.intervals import STYLE
from pathmod.display.tables import Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Grid:
    """The points along a plot's x axis. A variable with two values has ``ticks`` for them."""

    points: Floats
    ticks: tuple[str, ...] = ()
    standardised: bool = True


WIDEST = Grid(np.linspace(-2, 2, 41))


@dataclass(frozen=True, eq=False, repr=False)
class ConditionalEffects(Result):
    """``table`` has the standardised effect at each value of the moderator.

    ``f_squared`` is the effect size of each interaction involved.
    """

    table: Table
    f_squared: "pd.Series[float]"
    route: str
    moderator: str
    level: float | None
    _curves: pd.DataFrame
    _axes: tuple[str, str]
    warnings: tuple[str, ...] = ()
    _grid: Grid = WIDEST
    _shown: tuple[int, ...] = ()  # the rows to print, if not all
    _remarks: tuple[str, ...] = ()

    def plot(self, ax: Any = None) -> "Figure":
        """A path's simple slopes; or an indirect effect against the moderator."""
        figure, axes = charts.single(ax)
        curves, x, ticks = self._curves, self._grid.points, self._grid.ticks
        if "Lower" in curves and ticks:
            axes.vlines(x, curves["Lower"], curves["Upper"], color=charts.MAIN)
        elif "Lower" in curves:
            axes.fill_between(x, curves["Lower"], curves["Upper"], color=charts.MAIN, alpha=0.15)
        lines = curves.drop(columns=["Lower", "Upper"], errors="ignore")
        alone = lines.shape[1] == 1
        for at, (name, line) in enumerate(lines.items()):
            dashes = "" if ticks and alone else ("--", "-", "-.", ":")[(at + alone) % 4]
            axes.plot(x, line, dashes + "o" * bool(ticks), label=charts.plain(name))
        if ticks:
            axes.set_xticks(x, [charts.plain(tick) for tick in ticks])
            axes.margins(x=0.3)
        axes.axhline(0, color=charts.MUTED, linewidth=0.8)
        unit = " (standardised)" * (self._grid.standardised and not ticks)
        axes.set(xlabel=charts.plain(self._axes[0] + unit), ylabel=charts.plain(self._axes[1]))
        if not alone and (ticks or lines.shape[1] > 4):  # such lines leave no corner free
            axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        elif not alone:
            axes.legend(frameon=False)
        return figure

    def _parts(self) -> Iterable[Part]:
        yield Heading(f"Effect of {self.route} by {self.moderator}")
        if self._shown:
            yield styled(self.table.iloc[list(self._shown)], style=STYLE if self.level else None)
        else:
            yield self.table
        sizes = (f"{name} {value:.3f}" for name, value in self.f_squared.items())
        yield f"f² of the interaction: {listing(sizes, quote=False)}."
        yield "Any other moderator is at its mean."
        yield from self._remarks
        if self.level is None:
            yield "For intervals, pass the result of bootsempls instead of the fit."
        else:
            yield f"The limits are {100 * self.level:g}% percentile intervals."
        yield from self.warnings
