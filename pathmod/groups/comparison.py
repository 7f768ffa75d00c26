"""``compare_groups``: whether estimates differ between known groups."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, defaults_from, flag, number_between, whole_number
from pathmod.data.labelled import FEWEST_CLUSTERS
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import DataError, OptionError, counted, listing, warn
from pathmod.fitting.conventions import of_the_fit
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.fitting.statistics import cautions, remark
from pathmod.frames import frame
from pathmod.groups import differences, statistics
from pathmod.groups.grouping import Group, Grouping, split_fit
from pathmod.groups.permutations import dealing_note, standardises
from pathmod.groups.refits import SCOPE, Refits
from pathmod.groups.results import GroupResult, can_reject, pair_columns
from pathmod.refitting.clusters import few_clusters
from pathmod.refitting.drawn import Inadmissible
from pathmod.resampling.intervals import ALTERNATIVES, mean_and_sd
from pathmod.resampling.multiplicity import ADJUSTMENTS, adjusted_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TESTS = {
    "permutation": "Permutation test",
    "parametric": "Parametric t test",
    "welch": "Welch's t test",
    "henseler": "Henseler's test",
}
_DEFAULT_DRAWS = 5000
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison(GroupResult):
    """The result of ``compare_groups``."""

    of: str
    test: str
    alternative: str
    nboot: int | None
    permutations: int | None
    _estimates: pd.DataFrame

    @property
    def estimates(self) -> pd.DataFrame:
        """The compared statistics, with a column per group."""
        return styled(self._estimates)

    def plot(self, alpha: float = 0.05, ax: Any = None) -> "Figure":
        """Each group's estimates. A star marks those with a ``p_adjusted`` up to ``alpha``."""
        return plot_by_group(self._estimates, self._table["p_adjusted"], self.of, alpha, ax)

    def _parts(self) -> Iterator[Part]:
        draws = f"{self.nboot:,} resamples a group" if self.nboot else ""
        draws = draws or f"{self.permutations:,} permutations"
        claim = {"two-sided": "it differs", "greater": "it is larger in the first"}
        yield Heading(f"Comparison of groups: {self.of.replace('_', ' ')}")
        yield self._grouping.describe()
        yield (
            "Null hypothesis of each row: the value is the same in both groups. Alternative: "
            f"{claim.get(self.alternative, 'it is smaller in the first')}."
        )
        tests = int(self._table["p_value"].count())
        adjustment = self._adjustment(counted(tests, "test"))
        yield f"{_TESTS[self.test]}, {draws}, seed {self.seed}. {adjustment}"
        if self.permutations and self.of != "score_means":
            yield dealing_note(self.standardise, self.fit)
        if self.permutations and not can_reject(tests, self.permutations, self.adjust, 0.05):
            yield "With so few permutations, no p_adjusted can be as small as 0.05."
        for first, second, table in self._by_pair():
            labels = {"estimate_1": str(first.label), "estimate_2": str(second.label)}
            yield Heading(f"{first.name} minus {second.name}")
            yield styled(table.rename(columns=labels), style=Style(column_decimals={"df": 1}))
        yield from filter(None, [remark(self.of, self._grouping.fit._conventions)])
        yield from self._models()
        yield from self.warnings


def plot_by_group(
    estimates: pd.DataFrame, p_values: "pd.Series[float]", of: str, alpha: float, ax: Any
) -> "Figure":
    significant = p_values.to_numpy() <= number_between("alpha", alpha, 0, 1)
    stars = np.where(significant.reshape(-1, len(estimates)).any(axis=0), "* ", "")
    names = [star + name for star, name in zip(stars, estimates.index, strict=True)]
    label = f"{of.replace('_', ' ').capitalize()} (* groups differ at {alpha:g})"
    return plots.dots_by_group(estimates.set_axis(names), label, ax)


def estimates_by_group(of: str, grouping: Grouping, names: list[str]) -> pd.DataFrame:
    values = [statistics.observed(of, group.fit)[1] for group in grouping.groups]
    return frame(np.column_stack(values), names, grouping.sizes.index)


@recorded
@defaults_from(of_the_fit(adjust="adjust"))
def compare_groups(
    fit: Fit,
    by: Any,
    *,
    of: str = "paths",
    test: str = "permutation",
    groups: Any = None,
    alternative: str = "two-sided",
    adjust: str = "holm",
    permutations: int | None = None,
    nboot: int | None = None,
    standardise: bool | None = None,
    inadmissible: str = "keep",
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> GroupComparison:
    """Fit each group alone, and test each estimate between each pair of groups.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``.
    by, groups
        A column's name, a vector or a segmentation; and which of its values to use, in order.
    of
        A statistic that the bootstrap knows, such as "weights", "loadings", "indirect_effects"
        or "gof"; or "score_means" or "score_variances", in the units of the answers.
    test
        "permutation", or on a bootstrap of each group: "parametric", "welch" or "henseler".
    alternative
        "two-sided", or that the first group's value is "greater" or "less".
    adjust
        "holm", "bonferroni", "fdr" or "none", over all rows of the table. If it is left out, the
        fit's conventions decide.
    permutations, nboot
        The draws for each pair or each group: 5,000. One that fails is dropped.
    standardise
        Standardise each group before permuting, so that a gap in means cannot pass for another
        difference. By default this is done where it can be; False is the published test.
    inadmissible
        In consistent PLS: "keep" or "drop" the draws with improper estimates.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress, executor
        Show a bar on long runs; spread the chunks over a ``concurrent.futures.Executor``.

    Returns
    -------
    GroupComparison
        ``table`` has a row per estimate and pair of groups, and ``fits`` each group's fit.

    References
    ----------
    Chin and Dibbern (2010). An introduction to a permutation based procedure for multi-group PLS
    analysis. In Handbook of Partial Least Squares. Springer.

    Henseler, Ringle and Sinkovics (2009). The use of partial least squares path modeling in
    international marketing. Advances in International Marketing 20.

    Examples
    --------
    >>> import pathmod as pm
    >>> data = pm.datasets.corp_rep()
    >>> fit = pm.sempls(pm.datasets.CORP_REP, data, na_values=-99, missing="mean")
    >>> result = pm.compare_groups(fit, "servicetype", permutations=499, seed=1)
    >>> result.table["p_value"].tail(2).round(3).to_dict()
    {'LIKE -> CUSL': 0.06, 'CUSA -> CUSL': 0.078}
    """
    fit = SCOPE.admit(fit, "compare_groups")
    draws = _draws(choice("test", test, _TESTS), permutations, nboot)
    choice("alternative", alternative, ALTERNATIVES)
    choice("adjust", adjust, ADJUSTMENTS)
    names, seed = statistics.observed(of, fit)[0], resolve_seed(seed)
    obstacle = f"of={of!r}, which it would erase" if of in statistics.SCORE_MOMENTS else ""
    if test != "permutation":
        obstacle = f"test={test!r}, which never mixes the groups"
    standardise, progress = standardises(fit, standardise, obstacle), flag("progress", progress)
    improper = Inadmissible.of(fit, inadmissible)
    refits = Refits(fit, draws, seed, standardise, improper, progress, executor)
    grouping = split_fit(fit, by, groups, "compare_groups")
    estimates = estimates_by_group(of, grouping, names)
    values = dict(zip(grouping.groups, estimates.to_numpy().T, strict=True))
    if test != "permutation":
        refits.notes += _on_clusters(grouping, test)

    parts = _tested_pairs(grouping, values, refits, of, test, alternative)
    table = pd.concat([pd.DataFrame(columns, names) for columns in parts])
    table["p_adjusted"] = adjusted_p_values(table["p_value"].to_numpy(), adjust)
    notes = (
        *grouping.notes,
        *without_value(of, estimates),
        *refits.notes,
        *cautions(of, fit._traits),
    )
    warn(*notes)
    nboot, permutations = (None, draws) if test == "permutation" else (draws, None)
    return GroupComparison(
        adjust,
        standardise,
        seed,
        notes,
        grouping,
        table,
        of,
        test,
        alternative,
        nboot,
        permutations,
        estimates,
        _usable=refits.usable,
    )


def _draws(test: str, permutations: int | None, nboot: int | None) -> int:
    if test == "permutation" and nboot is not None:
        raise OptionError(
            "nboot= belongs to test='parametric', 'welch' or 'henseler'. The permutation test "
            "takes permutations=."
        )
    if test != "permutation" and permutations is not None:
        raise OptionError(f"test={test!r} draws resamples: give nboot=, not permutations=.")
    name, given = ("permutations", permutations) if test == "permutation" else ("nboot", nboot)
    return whole_number(name, _DEFAULT_DRAWS if given is None else given, 2)


def _tested_pairs(
    grouping: Grouping,
    values: dict[Group, Floats],
    refits: Refits,
    of: str,
    test: str,
    alternative: str,
) -> Iterator[dict[str, Any]]:
    estimator = grouping.fit._estimator
    resampled = {
        group: refits.resampled(group, stream, partial(statistics.evaluate, of, estimator))
        for stream, group in enumerate(grouping.groups if test != "permutation" else ())
    }
    for first, second in grouping.pairs:
        estimates, sizes = (values[first], values[second]), (first.units, second.units)
        with np.errstate(all="ignore"):
            difference = estimates[0] - estimates[1]
            if test == "permutation":
                null = refits.permuted((first, second), partial(_difference, of, estimator))
                spread = mean_and_sd(null)[1]
                columns = differences.permutation_test(difference, null, alternative)
            else:
                draws = resampled[first], resampled[second]
                errors = mean_and_sd(draws[0])[1], mean_and_sd(draws[1])[1]
                spread = np.hypot(*errors)
                if test == "henseler":
                    columns = differences.henseler_test(estimates, draws, alternative)
                else:
                    t_test = (
                        differences.welch_test if test == "welch" else differences.parametric_test
                    )
                    columns = t_test(difference, errors, sizes, alternative)
        # What cannot vary, such as a lone indicator's loading, differs by rounding error alone.
        varies = spread > _ROUNDING * (np.abs(estimates[0]) + np.abs(estimates[1]))
        yield {
            **pair_columns(first, second, len(difference)),
            "estimate_1": estimates[0],
            "estimate_2": estimates[1],
            "difference": difference,
            **{name: np.where(varies, column, np.nan) for name, column in columns.items()},
        }


def _difference(of: str, estimator: Estimator, groups: Sequence[Estimates], _: Bools) -> Floats:
    first, second = (statistics.evaluate(of, estimator, group) for group in groups)
    return first - second


def _on_clusters(grouping: Grouping, test: str) -> list[str]:
    """Each group is resampled alone, which takes the groups for independent."""
    fit, groups = grouping.fit, grouping.groups
    units = fit._sample.rows("compare_groups").observations.units
    if units is None:
        return []
    fewest = min(groups, key=lambda group: group.units)
    problem = None
    if sum(x.units for x in groups) > len(
        np.unique(units[np.concatenate([x.rows for x in groups])])
    ):
        problem = "some clusters span groups"
    elif fewest.units < FEWEST_CLUSTERS:
        problem = f"{fewest.name} has only {counted(fewest.units, 'cluster')}"
    if problem:
        raise DataError(
            f"test={test!r} draws the clusters of each group alone, but {problem}. "
            "Use test='permutation'."
        )
    return [f"In group {fewest.name}: {note}" for note in few_clusters(fewest.fit)]


def without_value(of: str, estimates: pd.DataFrame) -> Iterator[str]:
    reason = "it is undefined there"
    if of in statistics.SCORE_MOMENTS:
        reason = "a weight is negative there, so the score is no weighted mean of the answers"
    for label, column in estimates.items():
        if column.isna().any():
            absent = listing(column.index[column.isna()])
            yield f"No test of {absent} for group {str(label)!r}: {reason}."
