"""``omnibus_test``: whether any of several groups differs from the others."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, defaults_from, flag, whole_number
from pathmod.criteria import discrepancy
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import counted, listing, warn
from pathmod.fitting.conventions import of_the_fit
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.fitting.overall_fit import IMPLIED, on_distances
from pathmod.fitting.statistics import STATISTICS, cautions, remark
from pathmod.groups import statistics
from pathmod.groups.comparison import estimates_by_group, plot_by_group, without_value
from pathmod.groups.grouping import split_fit
from pathmod.groups.permutations import dealing_note, standardises
from pathmod.groups.refits import SCOPE, Refits
from pathmod.groups.results import GroupResult, can_reject
from pathmod.refitting.drawn import Inadmissible
from pathmod.resampling.multiplicity import ADJUSTMENTS, adjusted_p_values
from pathmod.resampling.null_draws import tail_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DISTANCES = ["d_l", "d_g"]
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False, repr=False)
class OmnibusTest(GroupResult):
    """The result of ``omnibus_test``."""

    _TITLE = "Omnibus test"

    of: str
    permutations: int
    _estimates: pd.DataFrame
    _null: Floats

    @property
    def table(self) -> pd.DataFrame:
        """A row per statistic, with the test's ``statistic``, ``p_value`` and ``p_adjusted``."""
        return styled(self._table)

    @property
    def estimates(self) -> pd.DataFrame:
        """The compared statistics, with a column per group. For the whole model, its paths."""
        return styled(self._estimates)

    def plot(self, alpha: float = 0.05, ax: Any = None) -> "Figure":
        """Each group's estimates, starred as in ``compare_groups``; or the distances' nulls."""
        if self.of != "model":
            return plot_by_group(self._estimates, self._table["p_adjusted"], self.of, alpha, ax)
        found = zip(_DISTANCES, self._null, self._table["statistic"], strict=True)
        tests = {name: (null, x) for name, null, x in found if np.isfinite(null).any()}
        return plots.null_distributions(tests, 1 - alpha, ax)

    def _parts(self) -> Iterator[Part]:
        yield Heading(f"Omnibus test of the groups: {self.of.replace('_', ' ')}")
        yield self._grouping.describe()
        if self.of == "model":
            yield (
                "Null hypothesis: the model implies the same correlations in all groups. Each "
                f"statistic is their mean distance. {on_distances(self.fit._conventions)}"
            )
        else:
            yield (
                "Null hypothesis of each row: the value is the same in all groups. The statistic "
                "is the sum of its squared deviations, each times its group's rows."
            )
        tests = int(self._table["p_value"].count())
        adjustment = self._adjustment(counted(tests, "test"))
        yield f"{self.permutations:,} permutations, seed {self.seed}. {adjustment}"
        yield dealing_note(self.standardise, self.fit)
        if not can_reject(tests, self.permutations, self.adjust, 0.05):
            yield "With so few permutations, no p_adjusted can be as small as 0.05."
        yield self.table
        yield from filter(None, [remark(self.of, self.fit._conventions)])
        if self.of not in ("paths", "model"):
            yield from (Heading("Each group's values"), self.estimates)
        yield "compare_groups tells which groups differ."
        yield from self._models()
        yield from self.warnings


@recorded
@defaults_from(of_the_fit(adjust="adjust"))
def omnibus_test(
    fit: Fit,
    by: Any,
    *,
    of: str = "paths",
    groups: Any = None,
    adjust: str = "holm",
    permutations: int = 5000,
    standardise: bool | None = None,
    inadmissible: str = "keep",
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> OmnibusTest:
    """Test each estimate, or the whole model, for a difference among all groups at once.

    Parameters
    ----------
    fit, by, groups, adjust, standardise, inadmissible, seed, progress, executor
        As in ``compare_groups``.
    of
        A statistic as in ``compare_groups``, or "model" for the implied correlations.
    permutations
        How often all rows are dealt anew to all groups.

    Returns
    -------
    OmnibusTest
        The tests in ``table``, and each group's ``estimates`` and ``fits``.

    References
    ----------
    Klesel, Schuberth, Henseler and Niehaves (2019). A test for multigroup comparison using partial
    least squares path modeling. Internet Research 29.

    Examples
    --------
    >>> import pathmod as pm
    >>> data = pm.datasets.mobi()
    >>> fit = pm.sempls("Loy =~ CUSL1 + CUSL3; Sat =~ CUSA1 + CUSA2; Loy ~ Sat", data)
    >>> pm.omnibus_test(fit, data.index % 3, permutations=999, seed=1).table
                statistic  p_value  p_adjusted
    Sat -> Loy      5.628    0.031       0.031
    """
    fit, seed = SCOPE.admit(fit, "omnibus_test"), resolve_seed(seed)
    whole = choice("of", of, ["model", *STATISTICS, *statistics.SCORE_MOMENTS]) == "model"
    if whole:
        IMPLIED.admit(fit, "of='model'")
    shown = "paths" if whole and fit._labels.path_arrows else "loadings" if whole else of
    names, permutations = (
        statistics.observed(shown, fit)[0],
        whole_number("permutations", permutations, 2),
    )
    choice("adjust", adjust, ADJUSTMENTS)
    obstacle = f"of={of!r}, which it would erase" if of in statistics.SCORE_MOMENTS else ""
    standardise, improper = (
        standardises(fit, standardise, obstacle),
        Inadmissible.of(fit, inadmissible),
    )
    refits = Refits(
        fit, permutations, seed, standardise, improper, flag("progress", progress), executor
    )
    grouping = split_fit(fit, by, groups, "omnibus_test")
    estimates = estimates_by_group(shown, grouping, names)

    contrast = (
        partial(_distances, fit._estimator) if whole else partial(_spread, of, fit._estimator)
    )
    with np.errstate(all="ignore"):
        observed = contrast([group.fit._estimates for group in grouping.groups], np.empty(0, bool))
    null, observed = refits.permuted(grouping.groups, contrast), observed[:, 0]
    notes = [*grouping.notes, *refits.notes, *cautions("fit_indices" if whole else of, fit._traits)]
    if whole:
        varies = np.isfinite(observed)
        lacking = listing(np.array(_DISTANCES)[~varies])
        notes += [f"No test by {lacking}: some implied correlations are impossible."] * bool(
            lacking
        )
    else:
        # What cannot vary, such as a lone indicator's loading, differs by rounding error alone.
        noise = fit.N * (_ROUNDING * np.abs(estimates.to_numpy()).sum(axis=1)) ** 2
        varies, observed = (
            np.fmax.reduce(null, axis=1) > noise,
            np.where(noise >= 0, observed, np.nan),
        )
        notes += without_value(of, estimates)
    p_values = np.where(varies, tail_p_values(null, observed), np.nan)
    columns = {"statistic": observed, "p_value": p_values}
    table = pd.DataFrame(columns, _DISTANCES if whole else names)
    table["p_adjusted"] = adjusted_p_values(p_values, adjust)
    warn(*notes)
    return OmnibusTest(
        adjust,
        standardise,
        seed,
        tuple(notes),
        grouping,
        table,
        of,
        permutations,
        estimates,
        null[: 2 * whole].copy(),
        _usable=refits.usable,
    )


def _spread(of: str, estimator: Estimator, groups: Sequence[Estimates], _: Bools) -> Floats:
    values = np.array([statistics.evaluate(of, estimator, group) for group in groups])
    sizes = np.array([group.stack.n for group in groups])[:, None]
    centre = (sizes * values).sum(axis=0) / sizes.sum(axis=0)
    return np.asarray((sizes * (values - centre) ** 2).sum(axis=0))


def _distances(estimator: Estimator, groups: Sequence[Estimates], _: Bools) -> Floats:
    linear, base = map(estimator.without_products, groups), estimator.options.conventions.log_base
    implied = [discrepancy.observed_and_implied(group, saturated=False)[1] for group in linear]
    pairs = [discrepancy.between(*pair, base) for pair in combinations(implied, 2)]
    return np.array([np.mean([pair[name] for pair in pairs], axis=0) for name in _DISTANCES])
