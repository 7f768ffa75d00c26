"""``fit_test``: the bootstrap test of overall fit of Dijkstra and Henseler (2015)."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, number_between, whole_number
from pathmod.criteria import discrepancy
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.conventions import USUAL, Conventions
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, listing, warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.overall_fit import on_distances
from pathmod.fitting.traits import Trait
from pathmod.inference.exact_fit import (
    OF_THE_DATA,
    SCOPE,
    distances_of,
    is_mode_a_composite,
    satisfying_the_model,
    scope_for,
    testable_df,
    weighted_blocks,
)
from pathmod.refitting.drawn import Inadmissible, Need
from pathmod.refitting.replication import Replication
from pathmod.resampling.null_draws import critical_values, tail_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MODE_A = (
    "Mode A weights suit a composite only if it is about its block's first principal component, so "
    "the test also rejects true composites with other weights; Mode B tests those."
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
    _conventions: Conventions = USUAL
    _mode_a: bool = False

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
    def limits(self) -> Table:
        """Each distance, with the values that 95% and 99% of the null's do not exceed."""
        null = self.null_distribution.to_numpy().T
        found = {name: critical_values(null, x) for name, x in (("95%", 0.05), ("99%", 0.01))}
        columns = {name: np.where(np.isinf(x), np.nan, x) for name, x in found.items()}
        return styled({"statistic": self.statistic, **columns}, style=Style(decimals=4))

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

    @property
    def _heading(self) -> str:
        return f"Test of overall fit, {'saturated' if self.saturated else 'estimated'} model"

    def _remarks(self) -> Iterable[Part]:
        yield on_distances(self._conventions)
        yield from [_MODE_A] * self._mode_a
        if self._nested:
            yield "The distances cover all columns, while fit_indices() covers the second stage."

    def _parts(self) -> Iterable[Part]:
        yield Heading(self._heading)
        yield f"Null hypothesis: {self.null[0].lower()}{self.null[1:]}"
        yield f"{self.df:,} degrees of freedom; {self.nboot:,} resamples, seed {self.seed}."
        yield styled(self.table.join(self.limits.iloc[:, 1:]), style=Style(decimals=4))
        yield from self._remarks()
        rejecting = self.table.index[self.p_value <= self.alpha]
        names = listing(rejecting, quote=False)
        verdict = f"rejected by {names}" if names else "not rejected"
        yield f"At alpha = {self.alpha:g} the null is {verdict}."
        yield from self.warnings


@recorded
def fit_test(
    fit: Fitted,
    nboot: int = 5000,
    *,
    saturated: bool = False,
    as_composites: bool | None = None,
    alpha: float = 0.05,
    inadmissible: str = "keep",
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> FitTest:
    """Test whether the model could have produced the indicators' correlations.

    The rows are transformed to fit the model exactly, and resampled. A small p-value says that
    the observed misfit is more than chance. Common factors (``=~``) need ``consistent=True``.
    After ``cbsem`` it is Bollen and Stine's test of the chi-square.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``cbsem``.
    nboot
        The number of resamples.
    saturated
        Let all constructs correlate freely, which tests the blocks alone.
    as_composites
        Test all blocks as composites, also those written with ``=~``. By default, as the fit's
        conventions say.
    alpha
        The level of the critical values and of the verdict.
    inadmissible
        In consistent PLS and ``cbsem``: "keep" or "drop" the resamples with improper estimates.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    FitTest
        ``table`` has the statistic, critical value and p-value of SRMR, d_L, d_G and d_ML, and
        ``limits`` their 95% and 99% limits.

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
    saturated = flag("saturated", saturated)
    nboot, alpha = whole_number("nboot", nboot, 2), number_between("alpha", alpha, 0, 1)
    seed, progress = resolve_seed(seed), flag("progress", progress)
    if (nboot + 1) * alpha < 1:
        raise OptionError(f"With nboot={nboot} no p-value can reach alpha={alpha:g}. Raise nboot.")
    if isinstance(fit, Fitted) and fit._BY_COVARIANCES:
        from pathmod.inference.bollen_stine import bollen_stine  # whose result is a FitTest

        if saturated or as_composites:
            raise OptionError(
                "saturated= and as_composites= are for PLS. To test the factors alone, give cbsem "
                "the model without its paths."
            )
        return bollen_stine(fit, nboot, alpha, inadmissible, seed, progress, executor)
    # A model that cannot be tested is told first, since other data would not help it.
    scope = scope_for(as_composites)
    fit = scope.admit(fit, "fit_test", later=OF_THE_DATA.keys())
    improper = Inadmissible.of(fit, inadmissible)
    estimates = fit._modelled(as_composites=as_composites)
    conventions, df = estimates.layout.conventions, testable_df(fit, estimates, saturated)
    scope.admit(fit, "fit_test")
    null_rows = satisfying_the_model(fit, estimates, saturated)
    refits = Replication.resampling(fit, seed, observations=null_rows)
    drawn = refits.run(
        partial(_null_distances, saturated, conventions),
        nboot,
        "fit test",
        progress,
        executor,
        improper,
    )
    kept, notes = drawn.usable(fit._estimator, "resamples", Need(fewest=max(2, 1 / alpha - 1)))
    values = drawn.values[:, kept]
    notes += _caveats(fit, values)
    warn(*notes)
    table = tests_table(
        distances_of(estimates, saturated)[:, 0], values, alpha, list(discrepancy.DISTANCES)
    )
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
        conventions,
        any(is_mode_a_composite(block, conventions) for block in weighted_blocks(fit)),
    )


def _null_distances(saturated: bool, conventions: Conventions, estimates: Estimates) -> Floats:
    # A distance grows without bound as either matrix nears the end of the definite ones.
    return np.nan_to_num(
        distances_of(estimates.under(conventions), saturated), nan=np.inf, posinf=np.inf
    )


def tests_table(observed: Floats, values: Floats, alpha: float, names: list[str]) -> Table:
    """The observed sample counts as one more draw, so that no p-value is zero."""
    p_values, critical = tail_p_values(values, observed), critical_values(values, alpha)
    powerless = np.isinf(critical)
    columns = {
        "statistic": observed,
        "critical_value": np.where(powerless, np.nan, critical),
        "p_value": np.where(powerless, np.nan, p_values),
    }
    return styled(columns, names, style=Style(decimals=4))


def _caveats(fit: Fit, values: Floats) -> list[str]:
    notes = []
    if infinite := int(np.isinf(values).any(axis=0).sum()):
        notes.append(
            f"In {infinite:,} resamples a correlation matrix was not positive definite, so d_g and "
            "d_ml count as infinite there. If that exceeds the share alpha, they give no test."
        )
    if fit._cluster_df:
        notes.append("With clusters the test rejects too seldom, so passing it shows less.")
    return notes + SCOPE.notes(fit._traits)
