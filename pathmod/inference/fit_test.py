"""``fit_test``: the bootstrap test of overall fit of Dijkstra and Henseler (2015)."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, number_between, whole_number
from pathmod.criteria import discrepancy
from pathmod.criteria.quality import is_factor
from pathmod.data.observations import Observations
from pathmod.display import plots
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, EstimationError, ModelError, OptionError, listing, warn
from pathmod.fitting.dependence import dependent
from pathmod.fitting.fit import Fit
from pathmod.fitting.overall_fit import IMPLIES_NOTHING
from pathmod.fitting.scope import MEANS_AS_ANSWERS, NEEDS_WHOLE_ROWS, Scope
from pathmod.fitting.traits import BLOCKS, EQUATIONS, Trait
from pathmod.refitting.drawn import Inadmissible, Need
from pathmod.refitting.replication import Replication
from pathmod.refitting.tightening import tightened
from pathmod.resampling.null_draws import critical_values, tail_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The SRMR that rounding and the tolerance leave when a model fits exactly.
_EXACT = 1e-6


def _further_remedies(fit: Fit) -> Iterator[str]:
    """For estimates that need not reproduce the correlations that they imply."""
    layout, options, plan = fit._labels.layout, fit._estimator.options, fit._estimator.plan
    blocks = [x for stage in (plan.lower_order, plan.last) if stage for x in stage.layout.blocks]
    blocks = [block for block in blocks if block.size > 1 and not block.factors]
    factors = any(block.reflective for block in blocks)
    mixed = any(block.mode == "MIMIC" for block in blocks)
    if mixed or (factors and not fit.consistent):
        correctable = options.family == "PLS" and not (mixed or fit.model.higher_order)
        correctable &= options.modes is None
        composites = "with '<~' for every '=~'" + " and no '~~' within blocks" * bool(
            layout.correlated_errors
        )
        yield "with consistent=True, or " * correctable + composites
    troubles = {
        "without modes=": options.modes is not None,
        "without reliabilities=": any(block.reliability for block in blocks),
        "without structural=": any(block.path_components for block in layout.blocks),
        "with scaled=True": not fit.scaled,
    }
    yield from (remedy for remedy, applies in troubles.items() if applies)


_OF_THE_DATA = {trait: x for trait, x in NEEDS_WHOLE_ROWS.items() if trait not in IMPLIES_NOTHING}
SCOPE = Scope(
    takes={
        *BLOCKS,
        *EQUATIONS,
        *(Trait.HIGHER_ORDER, Trait.CONSISTENT, Trait.WEIGHTS, Trait.GSCA),
        *(Trait.FILLED_GAPS, Trait.ESTIMATED_MATRIX),
    },
    refuses={
        Trait.INTERACTION: (
            ModelError,
            "fit_test is not defined here: a model with an interaction implies no correlations.",
        ),
        **IMPLIES_NOTHING,
        **_OF_THE_DATA,
    },
    cautions=MEANS_AS_ANSWERS,
    also=_further_remedies,
)


@dataclass(frozen=True, eq=False, repr=False)
class FitTest(Result):
    """``table`` has each distance's ``statistic``, ``critical_value`` and ``p_value``.

    ``null_distribution`` has a row of distances for each resample that counts.
    """

    table: Table
    null_distribution: pd.DataFrame
    saturated: bool
    df: int
    alpha: float
    seed: int
    inadmissible: int  # resamples with improper estimates, whatever became of them
    warnings: tuple[str, ...]
    _nested: bool = False

    @property
    def nboot(self) -> int:
        """The number of resamples that count."""
        return len(self.null_distribution)

    @property
    def statistic(self) -> "pd.Series[float]":
        """The distances in the data."""
        return self.table["statistic"].copy()

    @property
    def p_value(self) -> "pd.Series[float]":
        """For each distance, how often the null gives one as large as the observed."""
        return self.table["p_value"].copy()

    @property
    def null(self) -> str:
        """The hypothesis that is tested."""
        which = "the blocks imply when all constructs correlate freely"
        return (
            "The indicators' correlations in the population are those that "
            f"{which if self.saturated else 'the model implies'}."
        )

    def plot(self, ax: Any = None) -> "Figure":
        """Each distance under the null, with the observed value."""
        observed = self.statistic
        tests = {
            str(name): (values.to_numpy(), float(observed[str(name)]))
            for name, values in self.null_distribution.items()
            if name != "srmr" and np.isfinite(values).any()  # it orders resamples as d_l does
        }
        return plots.null_distributions(tests, 1 - self.alpha, ax)

    def _parts(self) -> Iterable[Part]:
        yield Heading(
            f"Test of overall fit, {'saturated' if self.saturated else 'estimated'} model"
        )
        yield f"Null hypothesis: {self.null}"
        yield f"{self.df:,} degrees of freedom; {self.nboot:,} resamples, seed {self.seed}."
        yield self.table
        if self._nested:
            yield "The distances cover all columns, while fit_indices() covers the second stage."
        rejecting = self.table.index[self.p_value <= self.alpha]
        names = listing(rejecting, quote=False)
        verdict = f"rejected by {names}" if names else "not rejected"
        yield f"At alpha = {self.alpha:g} the null is {verdict}."
        yield from self.warnings


def fit_test(
    fit: Fit,
    nboot: int = 5000,
    *,
    saturated: bool = False,
    alpha: float = 0.05,
    inadmissible: str = "keep",
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> FitTest:
    """Test whether the model could have produced the indicators' correlations.

    The rows are transformed to fit the model exactly, and resampled. A small p-value says that
    the observed misfit is more than chance. Common factors (``=~``) need ``consistent=True``.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    nboot
        The number of resamples.
    saturated
        Let all constructs correlate freely, which tests the blocks alone.
    alpha
        The level of the critical values and of the verdict.
    inadmissible
        In consistent PLS: "keep" or "drop" the resamples with improper estimates.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    FitTest
        ``table`` has the statistic, critical value and p-value of SRMR, d_L, d_G and d_ML.

    References
    ----------
    Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
    structural equations. Computational Statistics & Data Analysis 81.

    Bollen and Stine (1992). Bootstrapping goodness-of-fit measures in structural equation models.
    Sociological Methods & Research 21.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = "Value <~ PERV1 + PERV2; Sat <~ CUSA1 + CUSA2 + CUSA3; Sat ~ Value"
    >>> pm.fit_test(pm.sempls(model, pm.datasets.mobi()), 499, seed=1).table
          statistic  critical_value  p_value
    srmr     0.0041          0.0215    0.878
    d_l      0.0002          0.0069    0.878
    d_g      0.0013          0.0316    0.880
    d_ml     0.0013          0.0312    0.880
    """
    # A model that cannot be tested is told first, since other data would not help it.
    fit = SCOPE.admit(fit, "fit_test", later=_OF_THE_DATA.keys())
    saturated = flag("saturated", saturated)
    nboot, alpha = whole_number("nboot", nboot, 2), number_between("alpha", alpha, 0, 1)
    seed, progress = resolve_seed(seed), flag("progress", progress)
    if (nboot + 1) * alpha < 1:
        raise OptionError(f"With nboot={nboot} no p-value can reach alpha={alpha:g}. Raise nboot.")
    improper = Inadmissible.of(fit, inadmissible)
    df = _testable_df(fit, saturated)
    SCOPE.admit(fit, "fit_test")
    refits = Replication.resampling(fit, seed, observations=_satisfying_the_model(fit, saturated))
    drawn = refits.run(
        partial(_null_distances, saturated), nboot, "fit test", progress, executor, improper
    )
    kept, notes = drawn.usable(fit._estimator, "resamples", Need(fewest=max(2, 1 / alpha - 1)))
    values = drawn.values[:, kept]
    notes += _caveats(fit, values)
    warn(*notes)
    table = _table(_distances(fit._estimates, saturated)[:, 0], values, alpha)
    null_distribution = pd.DataFrame(values.T, columns=list(discrepancy.DISTANCES))
    return FitTest(
        table,
        null_distribution,
        saturated,
        df,
        alpha,
        seed,
        int(drawn.improper.sum()),
        tuple(notes),
        Trait.HIGHER_ORDER in fit._traits,
    )


def _testable_df(fit: Fit, saturated: bool) -> int:
    layout = fit._labels.layout
    factors = np.flatnonzero(is_factor(layout))
    if len(factors) and len(layout.blocks) == 1:
        raise OptionError("fit_test needs several blocks. Test one common factor with cbsem.")
    if len(factors) and not fit.consistent:
        raise OptionError(
            f"Without the correction the loadings of {listing(fit._labels.of(factors))} are too "
            f"large, so fit_test would reject a true model.{SCOPE.advice(fit)}"
        )
    df = discrepancy.degrees_of_freedom(layout, saturated, of_columns=True)
    if df <= 0:
        raise ModelError(f"The model restricts no correlation (df = {df}), so nothing is tested.")
    return df


def _satisfying_the_model(fit: Fit, saturated: bool) -> Observations:
    """The rows, transformed to have exactly the implied correlations."""
    sample, estimates = fit._sample.rows("fit_test"), fit._estimates
    values, pool = sample.observations.filled(), estimates.pool
    observed, implied = discrepancy.observed_and_implied(estimates, saturated, of_columns=True)
    columns = pool.variables[estimates.layout.first_order_slots]
    if not linalg.eigenvalues(observed)[-1, 0] > 1e-8:
        culprits = listing(dependent(observed, [sample.columns[at] for at in columns]), 6)
        raise DataError(
            f"fit_test inverts the indicators' correlations, but {culprits} are linearly "
            "dependent. It needs more rows than indicators, and no copied column."
        )
    if not linalg.eigenvalues(implied)[-1, 0] > 1e-8:
        raise EstimationError(
            "The implied correlations are not positive definite, so no data could satisfy the "
            "model as estimated, and fit_test has none to resample. See fit.admissibility()."
        )
    standardised = ((values - pool.mean) / pool.sd)[columns]
    transformed = np.empty(values.shape)
    transformed[columns] = _power(implied, 0.5) @ _power(observed, -0.5) @ standardised
    observations = replace(sample.observations, values=transformed * pool.sd, gaps="none")
    _require_exact_fit(fit, observations, saturated)
    return observations


def _power(matrix: Floats, exponent: float) -> Floats:
    roots, vectors = np.linalg.eigh(matrix[:, :, 0])
    return np.asarray(vectors * roots**exponent @ vectors.T)


def _require_exact_fit(fit: Fit, observations: Observations, saturated: bool) -> None:
    """The resamples stand for the null only if the estimator finds no misfit in their source."""
    guide = Guide.after(fit._estimates, warm=True)
    refit = tightened(fit)._estimator.estimate(observations.stack(), guide)
    if not (refit.ok[0] and _distances(refit, saturated)[0, 0] < _EXACT):
        raise OptionError(
            "fit_test needs estimates that reproduce their own implied correlations, and these do "
            f"not, so its p-values would be wrong.{SCOPE.advice(fit)}"
        )


def _distances(estimates: Estimates, saturated: bool) -> Floats:
    """(4, B), in the order of ``DISTANCES``."""
    distances = discrepancy.distances(
        *discrepancy.observed_and_implied(estimates, saturated, of_columns=True)
    )
    return np.array([distances[name] for name in discrepancy.DISTANCES])


def _null_distances(saturated: bool, estimates: Estimates) -> Floats:
    # A distance grows without bound as either matrix nears the end of the definite ones.
    return np.nan_to_num(_distances(estimates, saturated), nan=np.inf, posinf=np.inf)


def _table(observed: Floats, values: Floats, alpha: float) -> Table:
    """The observed sample counts as one more draw, so that no p-value is zero."""
    p_values, critical = tail_p_values(values, observed), critical_values(values, alpha)
    powerless = np.isinf(critical)
    columns = {
        "statistic": observed,
        "critical_value": np.where(powerless, np.nan, critical),
        "p_value": np.where(powerless, np.nan, p_values),
    }
    return styled(columns, list(discrepancy.DISTANCES), style=Style(decimals=4))


def _caveats(fit: Fit, values: Floats) -> list[str]:
    notes = []
    if infinite := int(np.isinf(values).any(axis=0).sum()):
        notes.append(
            f"In {infinite:,} resamples a correlation matrix was not positive definite, so d_g and "
            "d_ml count as infinite there. If that exceeds the share alpha, they give no test."
        )
    return notes + SCOPE.notes(fit._traits)


def _check_testable(fit: Fit) -> None:
    _testable_df(fit, saturated=False)
    _satisfying_the_model(fit, saturated=False)


SCOPE.offer("fit_test", check=_check_testable)
