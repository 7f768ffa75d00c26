"""Confirmatory tetrad analysis: do a block's covariances look like one common factor's?"""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between, whole_number
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.intervals import interval_table
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import ModelError, OptionError, listing, warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import CONSTRAINTS, REFITTABLE, Trait
from pathmod.refitting.clusters import few_clusters
from pathmod.refitting.replication import Replication
from pathmod.resampling import intervals
from pathmod.resampling.multiplicity import ADJUSTMENTS, adjusted_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LISTED = 1_000_000

Quadruple = tuple[int, int, int, int]

SCOPE = Scope(
    takes={
        *REFITTABLE - {Trait.RANKS},
        *CONSTRAINTS,
        *(Trait.PARTITIONED, Trait.COMPONENT_PATH, Trait.CATEGORICAL, Trait.INSTRUMENTS),
        *(Trait.UNITS, Trait.VAN_RIEL, Trait.MCD, Trait.GME),
    },
    refuses={
        Trait.RANKS: (
            OptionError,
            "Tetrads of rank correlations need not vanish.",
        ),
        Trait.SCALING: (OptionError, "Tetrads of optimally scaled items need not vanish."),
        Trait.MATRIX: NEEDS_ROWS[Trait.MATRIX],
    },
)


def _independent(slots: range) -> list[Quadruple]:
    """K(K - 3)/2 tetrads that imply all others: each brings in one new covariance."""
    a, b, *rest = slots
    chosen = [(a, b, c, d) for c, d in combinations(rest, 2)]
    return sorted(chosen + [(a, b, d, rest[0]) for d in rest[1:]])


def _values(quadruples: Ints, of_covariances: bool, estimates: Estimates) -> Floats:
    a, b, c, d = quadruples.T
    corr = estimates.corr
    tetrads: Floats = corr[a, b] * corr[c, d] - corr[a, c] * corr[b, d]
    return tetrads * estimates.stack.sd[quadruples].prod(axis=1) if of_covariances else tetrads


def _observed(fit: Fit, quadruples: Ints) -> "pd.Series[float]":
    names = [",".join(fit._labels.slots[slot] for slot in row) for row in quadruples.tolist()]
    return pd.Series(_values(quadruples, fit.method != "polychoric", fit._estimates)[:, 0], names)


def _testable(fit: Fit) -> dict[str, range]:
    blocks = zip(fit._labels.constructs, fit._labels.layout.blocks, strict=True)
    repeats = fit._estimator.options.repeats_indicators
    return {
        name: range(block.slots.start, block.slots.stop)
        for name, block in blocks
        if block.size > 3 and not block.factors and not (block.parts and repeats)
    }


def _notes(fit: Fit, blocks: dict[str, range]) -> Iterable[str]:
    freed = [slot for slot, _ in fit._labels.layout.correlated_errors]
    if correlated := [name for name, slots in blocks.items() if any(x in slots for x in freed)]:
        yield (
            f"Tetrads vanish only if errors are uncorrelated, so the '~~' in {listing(correlated)} "
            "counts against the block."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Tetrads(Result):
    """``table`` tests the independent tetrads; ``blocks`` gives each block's verdict.

    The row ``a,b,c,d`` is cov(a, b) cov(c, d) - cov(a, c) cov(b, d).
    """

    table: Table
    blocks: Table
    nboot: int
    seed: int
    alpha: float
    adjust: str
    warnings: tuple[str, ...]
    _fit: Fit

    @property
    def all_tetrads(self) -> "pd.Series[float]":
        """Both tetrads of every four indicators of a block, redundant ones included."""
        blocks = _testable(self._fit).values()
        if 2 * sum(comb(len(slots), 4) for slots in blocks) > MOST_LISTED:
            raise ModelError(f"There are more than {MOST_LISTED:,} tetrads. Use table instead.")
        fours = (four for slots in blocks for four in combinations(slots, 4))
        both = [row for a, b, c, d in fours for row in ((a, b, c, d), (a, b, d, c))]
        return _observed(self._fit, np.array(both))

    def plot(self, ax: Any = None) -> "Figure":
        """Each tetrad with its interval, which is not adjusted for their number."""
        return plots.intervals(self.table, f"Tetrad with {100 * (1 - self.alpha):g}% interval", ax)

    def _parts(self) -> Iterable[Part]:
        yield Heading(f"Confirmatory tetrad analysis: {self.nboot:,} resamples, seed {self.seed}")
        yield self.blocks
        yield (
            "Null hypothesis: all tetrads of the block vanish, as they do for one common factor. "
            f"P-values are adjusted within blocks ({self.adjust}); "
            f"rejected is below {self.alpha:g}."
        )
        yield from self.warnings
        yield Heading("Tetrads")
        yield self.table


@recorded
def tetrads(
    fit: Fit,
    nboot: int = 5000,
    *,
    alpha: float = 0.05,
    adjust: str = "bonferroni",
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> Tetrads:
    """Test, for each block of four or more indicators, whether one common factor could do.

    A rejection speaks against ``=~``.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``.
    nboot
        The number of resamples.
    alpha
        The size of each block's test. The intervals have the level 1 - ``alpha``.
    adjust
        "bonferroni", "holm", "fdr" or "none", over the tetrads of a block.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    Tetrads
        ``blocks`` has the verdicts, and ``table`` each independent tetrad.

    References
    ----------
    Gudergan, Ringle, Wende and Will (2008). Confirmatory tetrad analysis in PLS path modeling.
    Journal of Business Research 61.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.tetrads(fit, 500, seed=1).blocks
             tetrads  p_adjusted  rejected
    Image          5       0.341     False
    Quality       14       0.039      True
    """
    blocks = _testable(SCOPE.admit(fit, "tetrads"))
    alpha, seed = number_between("alpha", alpha, 0, 1), resolve_seed(seed)
    choice("adjust", adjust, ADJUSTMENTS)
    if not blocks:
        raise ModelError("A tetrad takes four indicators, and no block has that many.")
    chosen = {name: _independent(slots) for name, slots in blocks.items()}
    quadruples = np.concatenate(list(chosen.values()))
    owner = np.repeat(list(chosen), [len(rows) for rows in chosen.values()])
    nboot = whole_number("nboot", nboot, 2)
    refits = Replication.resampling(fit, seed, nboot=nboot)
    statistic = partial(_values, quadruples, fit.method != "polychoric")
    drawn = refits.run(statistic, nboot, "tetrads", flag("progress", progress), executor)
    kept, failed = drawn.usable(fit._estimator, "resamples")
    replicates, usable, notes = drawn.values, int(kept.sum()), (*_notes(fit, blocks), *failed)
    notes, df = (*notes, *few_clusters(fit)), fit._cluster_df
    warn(*notes)
    observed = _observed(fit, quadruples)
    estimates = np.asarray(observed, dtype=float)
    mean, sd = intervals.mean_and_sd(replicates)
    limits = intervals.limits("norm", estimates, replicates, 1 - alpha, df=df)
    table = interval_table(observed, sd, limits, mean - estimates, df=df)
    table = table.rename(columns={"p": "p_value"})
    p = table["p_value"].to_numpy()
    table["p_adjusted"] = np.concatenate([adjusted_p_values(p[owner == x], adjust) for x in chosen])
    table.insert(0, "construct", owner)
    by_block = table.groupby("construct", sort=False)["p_adjusted"].agg(["size", "min"])
    verdicts = by_block.set_axis(["tetrads", "p_adjusted"], axis=1).rename_axis(None)
    verdicts["rejected"] = verdicts["p_adjusted"] < alpha
    style = Style(column_decimals={"t": 2}, left=("construct",))
    return Tetrads(
        styled(table, style=style), styled(verdicts), usable, seed, alpha, adjust, notes, fit
    )
