"""What the results of the delta method and the jackknife share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pathmod.display import plots
from pathmod.display.intervals import Intervals
from pathmod.fitting.fit import Fit
from pathmod.refitting.statistic import Of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class NormalIntervals(Intervals):
    """Limits from a standard error and a normal or t curve. Each p tests that the value is 0."""

    def plot(self, ax: Any = None) -> "Figure":
        """Each estimate with its interval."""
        table = self.table if self._arrows is None else self.table.set_axis(self._arrows)
        return plots.intervals(table, f"Estimate with {100 * self.level:g}% interval", ax)


def coefficient_arrows(fit: Fit, of: Of) -> list[str] | None:
    """What the rows stand for, if they carry semPLS's labels."""
    return fit._labels.coefficient_arrows if of == "coefficients" else None
