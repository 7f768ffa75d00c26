"""PLSpredict: how well the model predicts rows that it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, defaults_from
from pathmod.data.observations import Observations
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, counted, warn
from pathmod.fitting.conventions import changed, of_the_fit
from pathmod.fitting.fit import Fit
from pathmod.frames import frame
from pathmod.prediction.folds import PREDICTORS, SCOPE, Folds, assign_folds
from pathmod.prediction.losses import TIE, Losses, mean_present, paired_test
from pathmod.resampling.seeds import Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """Errors per endogenous indicator in ``table``, and tests per construct in ``cvpat``.

    ``pls`` is the model, ``lm`` a linear regression on the antecedents' indicators, and ``ia``
    the training mean. ``constructs`` has the errors of the standardised scores, and
    ``cvpat_indicators`` the tests per indicator.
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
    constructs: Table | None = None  # None in a result of 0.1.0, as is the next
    cvpat_indicators: Table | None = None
    benchmark: str = "antecedents"
    _filled_once: bool = False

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
        if self.benchmark == "all":
            yield "That regression sees the indicators of all other constructs, later ones too."
        if self._filled_once:
            yield "Gaps were filled before the rows were split, and count as answers."
        tables = {
            "Construct scores": self.constructs,
            "CVPAT": self.cvpat,
            "CVPAT by indicator": self.cvpat_indicators,
        }
        for title, table in tables.items():
            yield from () if table is None or table.empty else (Heading(title), table)
        yield "Null hypothesis: the losses are equal. Negative t favours the model; p is two-sided."
        yield from self.warnings


@recorded
@defaults_from(of_the_fit(antecedents="antecedents"))
def plspredict(
    fit: Fit,
    folds: Any = 10,
    repeats: int | None = None,
    *,
    antecedents: str = "earliest",
    benchmark: str | None = None,
    fill_once: bool | None = None,
    seed: Seed = None,
    progress: bool = True,
) -> Prediction:
    """Repeated k-fold prediction of the endogenous indicators, beside two benchmarks.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``.
    folds, repeats
        A number of folds, shuffled ``repeats`` times (10 by default); or a column's name or a
        vector with each row's fold.
    antecedents
        "earliest" carries only the exogenous scores forward; "direct" predicts each construct from
        its predecessors' own scores.
    benchmark
        The linear regression is on the indicators of the "antecedents", or of "all" other
        constructs, later ones included.
    fill_once
        With ``missing="mean"``: fill the gaps before the rows are split, and not in each fold. If
        one of these three is left out, the fit's conventions decide.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.

    Returns
    -------
    Prediction
        Errors by indicator in ``table`` and by construct in ``constructs``; tests against the
        benchmarks in ``cvpat`` and ``cvpat_indicators``.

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
    given = {"antecedents": antecedents, "benchmark": benchmark, "fill_once": fill_once}
    how = changed(fit._conventions, given)
    if fill_once is not None and fit._estimator.options.missing != "mean":
        raise OptionError("fill_once= is for a fit with missing='mean'. Leave it out.")
    held_out, weights = Folds(fit, assignment, how), sample.observations.weights
    losses, of_scores, mean_errors = _gathered(held_out, weights, progress)
    warn(*held_out.notes)
    squared, absolute = losses.squared(), losses.absolute()
    columns = {"construct": held_out.constructs, "q2_predict": 1 - squared[0] / squared[2]}
    for kind, values in (("rmse", np.sqrt(squared)), ("mae", absolute)):
        columns |= {f"{name}_{kind}": row for name, row in zip(PREDICTORS, values, strict=True)}
    names, by_construct = losses.by_construct(held_out.constructs)
    return Prediction(
        styled(columns, held_out.columns, style=Style(left=("construct",))),
        _tests(by_construct, names, sample.observations),
        int(assignment.max()) + 1,
        len(assignment),
        antecedents,
        used,
        mean_errors,
        sample.index,
        tuple(held_out.notes),
        _of_scores(of_scores, held_out.scored),
        _tests(losses.by_column(), held_out.columns, sample.observations),
        how.benchmark,
        how.fill_once and sample.observations.gaps == "mean",
    )


def _gathered(held_out: Folds, weights: Floats, progress: bool) -> tuple[Losses, Losses, Floats]:
    """The losses of the indicators and of the scores, and each row's mean errors."""
    shape = len(PREDICTORS), len(held_out.columns)
    losses, of_scores = Losses(*shape, weights), Losses(2, len(held_out.scored), weights)
    sums = np.zeros((*shape, len(weights)))
    for errors, score_errors in held_out.errors(held_out.repeats_at_a_time, progress):
        losses.add(errors)
        of_scores.add(score_errors)
        for total, own in zip(sums, errors, strict=True):
            total += own.sum(axis=1)
    return losses, of_scores, losses.per_row(sums, out=sums)


def _tests(losses: Floats, names: list[str], rows: Observations) -> Table:
    means = [mean_present(own, 1, rows.weights) for own in losses]
    tests = {f"loss_{name}": row for name, row in zip(PREDICTORS, means, strict=True)}
    for name, benchmark in zip(PREDICTORS[1:], losses[1:], strict=True):
        tests[f"t_{name}"], tests[f"p_{name}"] = paired_test(losses[0], benchmark, rows)
    return styled(tests, names)


def _of_scores(losses: Losses, names: list[str]) -> Table:
    model, mean = losses.squared()
    columns = {"q2_predict": 1 - model / mean, "rmse": np.sqrt(model), "mae": losses.absolute()[0]}
    return styled(columns, names)
