"""Which of two models predicts better."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Table, styled
from pathmod.errors import DataError, ModelError
from pathmod.fitting.fit import Fit
from pathmod.prediction.folds import SCOPE, assign_folds, held_out_errors
from pathmod.prediction.losses import mean_present, paired_test, row_losses
from pathmod.resampling.seeds import Seed


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveComparison(Result):
    """``table`` has both models' losses, their difference, t and ``p_value``."""

    table: Table
    seed: int | None
    warnings: tuple[str, ...] = ()

    def _parts(self) -> Iterable[Part]:
        yield Heading("CVPAT of two models" + ("" if self.seed is None else f", seed {self.seed}"))
        yield self.table
        yield "Null: both have equal loss. Negative t favours the first; p is two-sided."
        yield from self.warnings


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
    """Test two fits of the same rows, on the same folds, on the indicators that both predict.

    The arguments are those of ``plspredict``, whose result tests one model against benchmarks.
    """
    one, other = (SCOPE.admit(fit, "cvpat")._sample.rows("cvpat") for fit in (first, second))
    weights = one.observations.weights
    if not (one.index.equals(other.index) and np.array_equal(weights, other.observations.weights)):
        raise DataError(
            f"The two fits must use the same rows and weights, but have {one.n:,} and "
            f"{other.n:,} rows. Drop the rows that either model lacks, and fit both again."
        )
    assignment, used = assign_folds(one, folds, repeats, seed)
    ours, theirs = (held_out_errors(x, assignment, antecedents, progress) for x in (first, second))
    shared = [at for at, name in enumerate(ours.columns) if name in theirs.columns]
    if not shared:
        raise ModelError("The two models predict no indicator in common.")
    matching = [theirs.columns.index(ours.columns[at]) for at in shared]
    # The errors about the training mean depend on the answers alone.
    gap = np.abs(ours.errors[2, shared] - theirs.errors[2, matching])
    if (gap > np.nanstd(ours.errors[2, shared]) / 10).any():
        raise DataError("The two fits hold different answers for the same rows and indicators.")
    errors = np.array([ours.errors[0, shared], theirs.errors[0, matching]])
    errors[:, np.isnan(errors).any(axis=0)] = np.nan
    names, losses = row_losses(errors, [ours.constructs[at] for at in shared])
    means = mean_present(losses, 2, weights)
    t, p = paired_test(losses[0], losses[1], weights)
    columns = {"loss_first": means[0], "loss_second": means[1], "difference": means[0] - means[1]}
    return PredictiveComparison(styled(columns | {"t": t, "p_value": p}, names), used)
