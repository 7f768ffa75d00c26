"""Which of two models predicts better."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pathmod.arguments import defaults_from
from pathmod.data.observations import Observations
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, ModelError, warn
from pathmod.fitting.conventions import changed, of_the_fit
from pathmod.fitting.fit import Fit
from pathmod.prediction.folds import SCOPE, Folds, assign_folds
from pathmod.prediction.losses import Losses, mean_present, paired_test
from pathmod.resampling.seeds import Seed


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveComparison(Result):
    """``table`` has both models' losses, their difference, t and ``p_value``, by construct.

    ``indicators`` has the same by indicator.
    """

    table: Table
    seed: int | None
    warnings: tuple[str, ...] = ()
    indicators: Table | None = None  # None in a result of 0.1.0
    _folding: tuple[int, int, str] | None = None  # folds, repeats and antecedents

    def _parts(self) -> Iterable[Part]:
        yield Heading("CVPAT of two models" + ("" if self.seed is None else f", seed {self.seed}"))
        yield self.table
        yield from () if self.indicators is None else (Heading("By indicator"), self.indicators)
        yield "Null hypothesis: the losses are equal. Negative t favours the first; p is two-sided."
        yield from self.warnings


@recorded
@defaults_from(of_the_fit(antecedents="antecedents"))
def cvpat(
    first: Fit,
    second: Fit,
    folds: Any = 10,
    repeats: int | None = None,
    *,
    antecedents: str = "earliest",
    seed: Seed = None,
    progress: bool = True,
) -> PredictiveComparison:
    """Test which of two models predicts better, on the same folds.

    Parameters
    ----------
    first, second
        Fits of the same rows. They are compared on the indicators that both predict.
    folds, repeats, antecedents
        As in ``plspredict``, whose result tests one model against benchmarks. Both models are
        predicted by the conventions of the first.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.

    Returns
    -------
    PredictiveComparison
        ``table`` has both losses by construct, with t and ``p_value``.

    References
    ----------
    Liengaard et al. (2021). Prediction: coveted, yet forsaken? Introducing a cross-validated
    predictive ability test in partial least squares path modeling. Decision Sciences 52.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> other = pm.sempls(fit.model.addPath("Image", "Quality"), pm.datasets.mobi())
    >>> pm.cvpat(other, fit, seed=1).table
                  loss_first  loss_second  difference       t  p_value
    Expectation        3.070        3.073      -0.003  -2.868    0.004
    Quality            1.979        2.309      -0.330  -3.852   <0.001
    Value              3.290        3.597      -0.307  -2.763    0.006
    Satisfaction       1.756        1.902      -0.146  -2.777    0.006
    Complaints         4.106        4.400      -0.294  -3.265    0.001
    Loyalty            5.827        5.887      -0.060  -0.979    0.329
    overall            3.338        3.528      -0.190  -4.391   <0.001
    """
    one, other = (SCOPE.admit(fit, "cvpat")._sample.rows("cvpat") for fit in (first, second))
    weights = one.observations.weights
    if not (one.index.equals(other.index) and np.array_equal(weights, other.observations.weights)):
        raise DataError(
            f"The two fits must use the same rows and weights, but have {one.n:,} and "
            f"{other.n:,} rows. Drop the rows that either model lacks, and fit both again."
        )
    rows = one.observations
    own_units, other_units = (x.per_row(np.arange(x.n_units)) for x in (rows, other.observations))
    if not np.array_equal(own_units, other_units):
        raise DataError("The two fits must have the same clusters. Give both the same cluster=.")
    assignment, used = assign_folds(one, folds, repeats, seed)
    how = changed(first._conventions, {"antecedents": antecedents})
    ours, theirs = (Folds(x, assignment, how) for x in (first, second))
    shared = [at for at, name in enumerate(ours.columns) if name in theirs.columns]
    if not shared:
        raise ModelError("The two models predict no indicator in common.")
    matching = [theirs.columns.index(ours.columns[at]) for at in shared]
    losses, step = Losses(2, len(shared), weights), min(x.repeats_at_a_time for x in (ours, theirs))
    # Strict, so that both run to their end, where they judge their failed folds.
    both = zip(ours.errors(step, progress), theirs.errors(step, progress=False), strict=True)
    for (our_errors, _), (their_errors, _) in both:
        # The errors about the training mean depend on the answers alone.
        gap = np.abs(our_errors[2, shared] - their_errors[2, matching])
        if (gap > np.sqrt(mean_present(our_errors[2, shared] ** 2, (0, 1, 2))) / 10).any():
            raise DataError("The two fits hold different answers for the same rows and indicators.")
        errors = np.array([our_errors[:, shared], their_errors[:, matching]])
        # A cell counts as in each model's own table, where the benchmarks must have it too.
        losses.add(np.where(np.isnan(errors).any(axis=1), np.nan, errors[:, 0]))
    names, by_construct = losses.by_construct([ours.constructs[at] for at in shared])
    fits = {"First": ours, "Second": theirs}
    notes = tuple(f"{which} fit: {note}" for which, found in fits.items() for note in found.notes)
    warn(*notes)
    by_indicator = _compared(losses.by_column(), [ours.columns[at] for at in shared], rows)
    folding = int(assignment.max()) + 1, len(assignment), how.antecedents
    return PredictiveComparison(
        _compared(by_construct, names, rows), used, notes, by_indicator, folding
    )


def _compared(losses: Floats, names: list[str], rows: Observations) -> Table:
    first, second = mean_present(losses, 2, rows.weights)
    t, p = paired_test(losses[0], losses[1], rows)
    columns = {"loss_first": first, "loss_second": second, "difference": first - second}
    return styled(columns | {"t": t, "p_value": p}, names)
