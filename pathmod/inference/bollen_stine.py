"""Bollen and Stine's bootstrap of the chi-square of a covariance-based fit."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.display.documents import Part
from pathmod.engine.linalg import Floats
from pathmod.errors import EstimationError, ModelError, OptionError, warn
from pathmod.estimators.covariance.evidence import Evidence
from pathmod.estimators.covariance.indices import chi_square
from pathmod.estimators.covariance.matrices import log_determinant
from pathmod.estimators.covariance.refits import Refits
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.fitting.fitted import Fitted
from pathmod.inference.cbsem_bootstrap import CbsemReplication
from pathmod.inference.fit_test import FitTest, tests_table
from pathmod.refitting.drawn import Drawn, Inadmissible, Need
from pathmod.refitting.samples import resamples_of


@dataclass(frozen=True, eq=False, repr=False)
class BollenStine(FitTest):
    """The ``FitTest`` of a ``CbsemFit``. Its one distance is the unscaled ``chi_square``."""

    _TITLE = "Bollen-Stine test"

    @property
    def null(self) -> str:
        """The hypothesis that is tested."""
        return "The population's covariances, and any means, are those that the model implies."

    @property
    def _heading(self) -> str:
        return "Bollen-Stine test of overall fit"

    def _remarks(self) -> Iterable[Part]:
        return ()


def bollen_stine(
    given: Fitted,
    nboot: int,
    alpha: float,
    inadmissible: str,
    seed: int,
    progress: bool,
    executor: Executor | None,
) -> BollenStine:
    fit = cast(CbsemFit, given)
    _check(fit)
    improper = Inadmissible(
        choice("inadmissible", inadmissible, ("keep", "drop")), ("keep", "drop")
    )
    null = _satisfying_the_model(fit)
    refits = replace(Refits.of(fit, "fit_test"), evidence=null)
    replication = CbsemReplication(refits, resamples_of(null.observations, seed, fit._groups))
    drawn = Drawn.collected(
        partial(_drawn, replication, improper), nboot, refits.chunk, "fit test", progress, executor
    )
    kept, notes = drawn.usable(refits, "resamples", Need(fewest=max(2, 1 / alpha - 1)))
    warn(*notes)
    values, names = drawn.values[:, kept], ["chi_square"]
    table = tests_table(np.array([fit._test.chi_square]), values, alpha, names)
    null_distribution = pd.DataFrame(values.T, columns=names)
    return BollenStine(
        table,
        null_distribution,
        False,
        fit._test.df,
        alpha,
        seed,
        int(drawn.improper.sum()),
        tuple(notes),
    )


def _check(fit: CbsemFit) -> None:
    fit._require_whole("fit_test")
    if fit._method.estimator == "wlsmv":
        raise OptionError(
            "fit_test transforms the rows, which ordinal answers do not allow. WLSMV's own test is "
            "p_value_scaled in fit_indices()."
        )
    sample = fit._sample.rows("fit_test")
    if fit._method.fiml or sample.has_gaps:
        raise OptionError(
            "fit_test transforms whole rows, so it goes neither with FIML nor with other "
            "treatments that keep gaps. Fit again with missing='listwise'. With estimator='mlr' "
            "and missing='fiml', p_value_scaled also does without normal data."
        )
    if not fit._test.df:
        raise ModelError("The model has no degrees of freedom, so its fit cannot be tested.")
    if np.isnan(log_determinant(fit._minimum.point.implied)).any():
        raise EstimationError("fit_test needs implied covariances that are positive definite.")


def _power(matrix: Floats, power: float) -> Floats:
    roots, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * roots**power @ vectors.T)


def _satisfying_the_model(fit: CbsemFit) -> Evidence:
    evidence, point = fit._evidence, fit._minimum.point
    assert evidence
    values = np.empty(evidence.observations.values.shape)
    for group, (part, rows) in enumerate(zip(evidence.parts, evidence.rows, strict=True)):
        mapping = _power(point.implied[group], 0.5) @ _power(fit._discrepancy.sample[group], -0.5)
        centred = part.values - part.values.mean(axis=1, keepdims=True)
        values[:, rows] = mapping @ centred + point.implied_means[group, :, None]
    return replace(evidence, observations=replace(evidence.observations, values=values))


@np.errstate(all="ignore")
def _drawn(replication: CbsemReplication, improper: Inadmissible, numbers: range) -> Drawn:
    found = replication.refitted(numbers)
    values = np.where(found.failures.ok, chi_square(found.slope), np.nan)[None]
    return Drawn(values, found.failures, found.improper, improper)
