"""The plots of a fit. Each returns its matplotlib figure, and draws into ``ax`` if given."""

from typing import TYPE_CHECKING, Any

from pathmod.arguments import choice
from pathmod.display import plots
from pathmod.errors import ModelError
from pathmod.fitting.predictions import Predictions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plots(Predictions):
    def plot(self, ax: Any = None) -> "Figure":
        """The weights against the iteration, a panel per construct."""
        return plots.weights_by_iteration(self.weights_evolution, ax)

    def densityplot(
        self, use: str = "fscores", ax: Any = None, main: str | None = None
    ) -> "Figure":
        """Densities of the scores ("fscores"), or of the endogenous "prediction" or "residuals"."""
        self._sample.rows("densityplot")
        if choice("use", use, ("fscores", "prediction", "residuals")) == "fscores":
            table = self.factor_scores
        else:
            endogenous = self._labels.of(self._labels.layout.endogenous)
            if not endogenous:
                raise ModelError(f"use={use!r} needs a model with a path.")
            table = (self.predict() if use == "prediction" else self.residuals())[endogenous]
        figure = plots.densities({str(name): x.to_numpy() for name, x in table.items()}, ax)
        if main is not None:
            figure.suptitle(main, parse_math=False)
        return figure
