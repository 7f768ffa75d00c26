"""``micom``: whether groups form their composites alike, and score alike on them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between, whole_number
from pathmod.display import charts
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.prediction import column_weights
from pathmod.errors import OptionError, listing, warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import Scope
from pathmod.fitting.traits import Trait
from pathmod.groups import refits as of_groups
from pathmod.groups.grouping import Group, split_fit
from pathmod.groups.permutations import Permutations, dealing_note, standardises
from pathmod.groups.refits import Refits
from pathmod.groups.results import PAIR, GroupResult, can_reject, pair_columns
from pathmod.groups.statistics import composites
from pathmod.refitting.drawn import Inadmissible
from pathmod.refitting.subsets import fit_rows
from pathmod.resampling.multiplicity import ADJUSTMENTS, adjusted_p_values
from pathmod.resampling.null_draws import critical_values, tail_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATISTICS = {
    "correlation": "Step 2: correlation",
    "mean_difference": "Step 3: difference in means",
    "log_variance_ratio": "Step 3: log ratio of variances",
}
_ROUNDING = 1e-12

SCOPE = Scope(
    takes=of_groups.SCOPE.takes - {Trait.SCALING, Trait.MCD},
    refuses={
        **of_groups.SCOPE.refuses,
        **dict.fromkeys(
            (Trait.SCALING, Trait.MCD),
            (
                OptionError,
                "{purpose} compares composites of the same rows and values, and with {trait} each "
                "group chooses its own.",
            ),
        ),
    },
)


@dataclass(frozen=True, eq=False, repr=False)
class Micom(GroupResult):
    """The result of ``micom``. ``table.loc["correlation"]`` is step 2."""

    _TITLE = "MICOM"

    alpha: float
    permutations: int

    @property
    def invariance(self) -> pd.DataFrame:
        """Per construct and pair: "none", "partial" (step 2 holds) or "full" (step 3 too)."""
        parts = [self._table.loc[[name]].droplevel(0) for name in _STATISTICS]
        formed, means, variances = (x["p_adjusted"].to_numpy() <= self.alpha for x in parts)
        untested = np.isnan([part["estimate"] for part in parts])
        verdicts = np.select(
            [untested[0], formed, means | variances, untested.any(axis=0)],
            ["unknown", "none", "partial", "unknown"],
            "full",
        )
        return styled(parts[0][PAIR].assign(invariance=verdicts))

    def plot(self, ax: Any = None) -> "Figure":
        """A panel per statistic: the estimates, on the range that permutations allow."""
        several = len(self._grouping.pairs) > 1
        rows = len(self._table) // len(_STATISTICS)
        figure, axes = charts.panels(3, ax, (4.0, min(1.4 + 0.3 * rows, 60)))
        for panel, (name, title) in zip(axes, _STATISTICS.items(), strict=True):
            table, places = self._table.loc[[name]].droplevel(0), np.arange(rows)
            limit, rejected = table["critical_value"], table["p_adjusted"] <= self.alpha
            other_end = 1.0 if name == "correlation" else -limit
            panel.hlines(places, limit, other_end, color=charts.MUTED, linewidth=5, alpha=0.6)
            for chosen, look in ((~rejected, "o"), (rejected, "X")):
                colour = charts.ACCENT if look == "X" else charts.MAIN
                panel.plot(table["estimate"][chosen], places[chosen], look, color=colour)
            pairs = zip(table.index, table["group_1"], table["group_2"], strict=True)
            names = [charts.plain(f"{x} ({a}, {b})" if several else x) for x, a, b in pairs]
            panel.set_yticks(places, names if panel is axes[0] else [""] * rows)
            panel.set(ylim=(rows - 0.5, -0.5), title=title)
            panel.locator_params(axis="x", nbins=5)
        axes[1].set_xlabel(f"Grey: {100 * (1 - self.alpha):g}% of permutations. Cross: rejected.")
        return figure

    def _parts(self) -> Iterator[Part]:
        yield Heading("Measurement invariance of composites (MICOM)")
        yield self._grouping.describe()
        yield (
            "Step 1: the groups share indicators, data treatment and settings. Whether the items "
            "mean the same to them is for you to judge.\n"
            "Step 2, null hypothesis: the composites from the two groups' weights correlate at 1.\n"
            "Step 3, null hypotheses: the pooled scores have equal means, and equal variances."
        )
        adjustment = self._adjustment("each statistic's constructs and pairs")
        yield f"{self.permutations:,} permutations, seed {self.seed}. {adjustment}"
        yield dealing_note(self.standardise, self.fit)
        for first, second, table in self._by_pair():
            table = table.drop(columns=["p_adjusted"] if self.adjust == "none" else [])
            for name, title in _STATISTICS.items():
                style = Style(decimals=4 if name == "correlation" else 3)
                yield Heading(f"{title}, {first.name} and {second.name}")
                yield styled(table.loc[[name]].droplevel(0).rename_axis(None), style=style)
        yield Heading(f"Invariance at alpha={self.alpha:g}")
        yield styled(self.invariance.rename_axis(None))
        yield "Comparing paths takes at least partial invariance of the constructs they join."
        yield from self._models()
        yield from self.warnings


@recorded
def micom(
    fit: Fit,
    by: Any,
    *,
    groups: Any = None,
    permutations: int = 5000,
    alpha: float = 0.05,
    adjust: str = "none",
    standardise: bool | None = None,
    inadmissible: str = "keep",
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> Micom:
    """Test the measurement invariance of each composite between each pair of groups.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``.
    by, groups, permutations, standardise, inadmissible
        As in ``compare_groups``.
    alpha
        Sets the critical values and the verdicts.
    adjust
        As in ``compare_groups``, but "none" by default: adjusting makes invariance easier to claim.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    Micom
        ``invariance`` has the verdicts, and ``table`` the tests of steps 2 and 3.

    References
    ----------
    Henseler, Ringle and Sarstedt (2016). Testing measurement invariance of composites using partial
    least squares. International Marketing Review 33.

    Examples
    --------
    >>> import pathmod as pm
    >>> data = pm.datasets.corp_rep()
    >>> fit = pm.sempls(pm.datasets.CORP_REP, data, na_values=-99, missing="mean")
    >>> pm.micom(fit, "servicetype", permutations=499, seed=1).invariance
    construct  group_1  group_2  invariance
    ATTR             1        2        full
    CSOR             1        2        full
    PERF             1        2        full
    QUAL             1        2        full
    COMP             1        2        full
    LIKE             1        2        full
    CUSA             1        2        full
    CUSL             1        2        full
    """
    fit = SCOPE.admit(fit, "micom")
    permutations = whole_number("permutations", permutations, 2)
    alpha, seed = number_between("alpha", alpha, 0, 1), resolve_seed(seed)
    choice("adjust", adjust, ADJUSTMENTS)
    standardise, progress = standardises(fit, standardise), flag("progress", progress)
    improper = Inadmissible.of(fit, inadmissible)
    refits = Refits(fit, permutations, seed, standardise, improper, progress, executor, alpha)
    grouping = split_fit(fit, by, groups, "micom")
    parts = [_tested_pair(refits, *pair, alpha) for pair in grouping.pairs]
    table = pd.concat([part for part, _ in parts])
    p_values, adjusted = table["p_value"].to_numpy(), np.empty(len(table))
    for name in _STATISTICS:
        family = table.index.get_level_values(0) == name
        adjusted[family] = adjusted_p_values(p_values[family], adjust)
        tests = np.count_nonzero(np.isfinite(p_values[family]))
        if not can_reject(int(tests), min(usable for _, usable in parts), adjust, alpha):
            raise OptionError(
                f"With so few permutations no test could reject at alpha={alpha:g}, and every "
                "construct would look invariant. Raise permutations=."
            )
    notes = [*grouping.notes, *refits.notes]
    if undefined := dict.fromkeys(table.index.get_level_values(1)[table["estimate"].isna()]):
        notes.append(f"No verdict on {listing(undefined)}: a group has too few complete rows.")
    warn(*notes)
    table["p_adjusted"] = adjusted
    return Micom(
        adjust,
        standardise,
        seed,
        tuple(notes),
        grouping,
        table,
        alpha,
        permutations,
        _usable=refits.usable,
    )


@dataclass(frozen=True, eq=False)
class _Departures:
    """How far two groups are from invariance: 1 - c, and the differences of step 3."""

    corr: Floats  # (columns, columns), of both groups together
    scores: Floats  # (composites, n), of their pooled fit; NaN where answers are missing
    sampling: Floats

    def __call__(self, groups: Sequence[Estimates], dealt: Bools) -> Floats:
        (first, second), rows = groups, dealt[0]
        blocks = composites(first.layout)
        one, other = column_weights(first)[blocks], column_weights(second)[blocks]
        through = self.corr @ other
        variances = (one * (self.corr @ one)).sum(axis=1) * (other * through).sum(axis=1)
        gap = 1 - (one * through).sum(axis=1) / np.sqrt(variances)
        (mean, variance), (other_mean, other_variance) = self._moments(rows), self._moments(~rows)
        gap[np.abs(gap) < _ROUNDING] = 0.0
        return np.concatenate([gap, mean - other_mean, np.log(variance / other_variance)])

    def _moments(self, rows: Bools) -> tuple[Floats, Floats]:
        present, filled = ~np.isnan(self.scores), np.nan_to_num(self.scores)
        weights = present * self.sampling
        terms = np.array([present, weights, weights * filled, weights * filled**2])
        count, total, sums, squares = np.einsum("kgn,bn->kgb", terms, rows, optimize=True)
        mean = sums / total
        return mean, np.maximum(squares / total - mean**2, 0) * count / (count - 1)


def _tested_pair(
    refits: Refits, first: Group, second: Group, alpha: float
) -> tuple[pd.DataFrame, int]:
    """The pair's rows of the table, and how many permutations have an estimate."""
    fit, labels = refits.fit, refits.fit._labels
    rows, blocks = np.concatenate([first.rows, second.rows]), composites(labels.layout)
    pooled = fit_rows(fit, rows, f"the groups {first.name} and {second.name} together")
    dealing = Permutations.of(fit, (first, second), False, refits.seed)
    departures = _Departures(
        pooled._sample.stack().corr[:, :, 0],
        pooled._estimates.scores(dealing.answers)[blocks, 0],
        dealing.observations.weights,
    )
    with np.errstate(all="ignore"):
        observed = departures([x.fit._estimates for x in (first, second)], dealing.actual)[:, 0]
    null = np.abs(refits.permuted((first, second), departures))
    # A lone indicator or unit weights give a correlation of 1 whatever the rows: no test.
    varies = (null > 0).any(axis=1) | (observed != 0)
    critical = np.where(varies, critical_values(null, alpha), np.nan)
    correlation = np.arange(len(observed)) < len(blocks)
    columns = {
        **pair_columns(first, second, len(observed)),
        "estimate": np.where(correlation, 1 - observed, observed),
        "critical_value": np.where(correlation, 1 - critical, critical),
        "p_value": np.where(varies, tail_p_values(null, np.abs(observed)), np.nan),
    }
    levels = [list(_STATISTICS), labels.of(blocks)]
    index = pd.MultiIndex.from_product(levels, names=["statistic", "construct"])
    return pd.DataFrame(columns, index), int((null == null).any(axis=0).sum())
