"""PLSpredict: how well the model predicts rows that it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.display import plots
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import counted, warn
from pathmod.fitting.fit import Fit
from pathmod.frames import frame
from pathmod.prediction.folds import PREDICTORS, SCOPE, assign_folds, held_out_errors
from pathmod.prediction.losses import TIE, mean_present, paired_test, row_losses
from pathmod.resampling.seeds import Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """Errors per endogenous indicator in ``table``, and tests per construct in ``cvpat``.

    ``pls`` is the model, ``lm`` a linear regression on the antecedents' indicators, and ``ia``
    the training mean.
    """

    table: Table
    cvpat: Table
    folds: int
    repeats: int
    antecedents: str
    seed: int | None
    _errors: Floats
    _index: "pd.Index[Any]"
    warnings: tuple[str, ...] = ()

    def errors(self, of: str = "pls") -> pd.DataFrame:
        """Observed minus predicted for each row when held out, averaged over the repeats."""
        errors = self._errors[PREDICTORS.index(choice("of", of, PREDICTORS))]
        return frame(errors.T, self._index, self.table.index, copy=True)

    def plot(self, ax: Any = None) -> "Figure":
        """Each indicator's RMSE by the model and by the linear benchmark, over the mean's."""
        table = self.table
        ratios = table[["pls_rmse", "lm_rmse"]].div(table["ia_rmse"], axis=0)
        label = "RMSE as a share of the training mean's"
        return plots.dots_by_group(ratios.set_axis(["Model", "Linear"], axis=1), label, ax, 1)

    def _parts(self) -> Iterable[Part]:
        seed = "" if self.seed is None else f", seed {self.seed}"
        yield Heading(
            f"PLSpredict: {self.folds} folds, {counted(self.repeats, 'repeat')}, "
            f"{self.antecedents} antecedents{seed}"
        )
        yield self.table
        wins = int((self.table["pls_rmse"] < (1 - TIE) * self.table["lm_rmse"]).sum())
        yield (
            f"The model beats the training mean (ia) for {(self.table['q2_predict'] > 0).sum()} "
            f"of {len(self.table)} indicators, and the linear regression (lm) for {wins}."
        )
        yield Heading("CVPAT")
        yield self.cvpat
        yield "Null: the losses are equal. Negative t favours the model; p is two-sided."
        yield from self.warnings


def plspredict(
    fit: Fit,
    folds: Any = 10,
    repeats: int | None = None,
    *,
    antecedents: str = "earliest",
    seed: Seed = None,
    progress: bool = True,
) -> Prediction:
    """Repeated k-fold prediction of the endogenous indicators, beside two benchmarks.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    folds, repeats
        A number of folds, shuffled ``repeats`` times (10 by default); or a column's name or a
        vector with each row's fold.
    antecedents
        "earliest" carries only the exogenous scores forward; "direct" predicts each construct from
        its predecessors' own scores.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.

    Returns
    -------
    Prediction
        Errors by indicator in ``table``, and tests against the benchmarks in ``cvpat``.

    References
    ----------
    Shmueli, Ray, Velasquez Estrada and Chatla (2016). The elephant in the room: predictive
    performance of PLS models. Journal of Business Research 69.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.plspredict(fit, seed=1).table["q2_predict"].tail(3).round(3).to_dict()
    {'CUSL1': 0.167, 'CUSL2': 0.004, 'CUSL3': 0.251}
    """
    sample = SCOPE.admit(fit, "plspredict")._sample.rows("plspredict")
    assignment, used = assign_folds(sample, folds, repeats, seed)
    found = held_out_errors(fit, assignment, antecedents, progress)
    warn(*found.notes)
    weights = sample.observations.weights
    squared = mean_present(found.errors**2, (2, 3), weights)
    absolute = mean_present(np.abs(found.errors), (2, 3), weights)
    columns = {"construct": found.constructs, "q2_predict": 1 - squared[0] / squared[2]}
    for kind, values in (("rmse", np.sqrt(squared)), ("mae", absolute)):
        columns |= {f"{name}_{kind}": row for name, row in zip(PREDICTORS, values, strict=True)}
    names, losses = row_losses(found.errors, found.constructs)
    tests = {
        f"loss_{x}": row
        for x, row in zip(PREDICTORS, mean_present(losses, 2, weights), strict=True)
    }
    for name, benchmark in zip(PREDICTORS[1:], losses[1:], strict=True):
        tests[f"t_{name}"], tests[f"p_{name}"] = paired_test(losses[0], benchmark, weights)
    return Prediction(
        styled(columns, found.columns, style=Style(left=("construct",))),
        styled(tests, names),
        int(assignment.max()) + 1,
        len(assignment),
        antecedents,
        used,
        mean_present(found.errors, 2),
        sample.index,
        tuple(found.notes),
    )
