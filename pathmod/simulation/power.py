"""``power``: how often a study of a given size would find each effect."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import number_between, whole_number
from pathmod.data.sample import FEWEST_ROWS
from pathmod.display import charts
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.errors import OptionError, listing, warn
from pathmod.frames import frame
from pathmod.model.model import Model
from pathmod.resampling.seeds import Seed
from pathmod.simulation.monte_carlo import (
    RESAMPLES,
    SIGNED,
    MonteCarlo,
    conducted,
    enough_resamples,
    planned,
    setting,
)
from pathmod.simulation.sampling import Cuts, Populations, Sampler

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Power(Result):
    """``table`` has the power of each effect (rows) at each sample size (columns).

    ``studies`` holds the Monte Carlo study behind each size.
    """

    table: Table
    studies: dict[int, MonteCarlo]
    alpha: float
    target: float
    seed: int
    warnings: tuple[str, ...]

    @property
    def _first(self) -> MonteCarlo:
        return next(iter(self.studies.values()))

    @property
    def reps(self) -> int:
        """The number of samples of each size."""
        return self._first.reps

    @property
    def nboot(self) -> int:
        """The resamples of each sample."""
        return self._first._study.nboot

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each size and sample."""
        return pd.concat({n: study.estimates for n, study in self.studies.items()}, names=["n"])

    def required_n(self, target: float | None = None) -> "pd.Series[int]":
        """The smallest size tried from which the power stays at ``target`` or above.

        It is missing if no size reaches the target, or if the true effect is zero.
        """
        target = self.target if target is None else number_between("target", target, 0, 1)
        reached = self.table.to_numpy() >= target
        stays = np.logical_and.accumulate(reached[:, ::-1], axis=1)[:, ::-1]
        sizes = pd.Series(self.table.columns[stays.argmax(axis=1)], self.table.index, "Int64")
        real = (self._first.table["true"] != 0).to_numpy()
        return sizes.where(stays.any(axis=1) & real).rename("required_n")

    def plot(self, ax: Any = None) -> "Figure":
        """Power by sample size, a line for each effect, with the target."""
        figure, axes = charts.single(ax, (7.5, 4.2))
        for at, (name, row) in enumerate(self.table.dropna(how="all").iterrows()):
            marker = "osD^v<>"[at % 7]
            axes.plot(row.index, row, marker=marker, markersize=5, label=charts.plain(name))
        axes.axhline(self.target, color=charts.MUTED, linestyle="--", linewidth=1, zorder=0)
        axes.set(xlabel="Sample size", ylabel=f"Power at alpha = {self.alpha:g}", ylim=(0, 1.02))
        charts.whole_ticks(axes)
        axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        return figure

    def _parts(self) -> Iterable[Part]:
        first = self._first
        true = first.table["true"]
        yield Heading("Power by sample size")
        yield setting(first._study)
        yield (
            f"Null hypothesis: the effect is zero. It is rejected when the "
            f"{100 * (1 - self.alpha):g}% percentile interval from {self.nboot:,} "
            f"resamples excludes zero. With {self.reps:,} samples of each size, a power has a "
            f"standard error of at most {0.5 / self.reps**0.5:.3f}."
        )
        columns: dict[str, Any] = {"true": true}
        columns |= {f"n={n}": shares for n, shares in self.table.items()}
        columns[f"n for {self.target:g}"] = self.required_n()
        yield styled(pd.DataFrame(columns), style=Style())
        if (self.required_n().isna() & (true != 0) & self.table.notna().any(axis=1)).any():
            yield "Where no size is given, try larger ones."
        if (true == 0).any():
            yield (
                f"The true value of {listing(true.index[true == 0])} is zero, so that row is the "
                "rate of false findings."
            )
        yield from self.warnings


@recorded
def power(
    population: Populations,
    n: int | Iterable[int],
    reps: int = 500,
    *,
    target: float = 0.8,
    alpha: float = 0.05,
    nboot: int = RESAMPLES,
    model: Model | str | None = None,
    of: str = "paths",
    distribution: str = "normal",
    cuts: Cuts = None,
    shares: Sequence[float] | Mapping[Any, float] | None = None,
    cluster_size: int | None = None,
    icc: float | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
    **fit_options: Any,
) -> Power:
    """For each sample size, the share of samples in which each effect is significant.

    Parameters
    ----------
    population, model, of, distribution, cuts, shares, cluster_size, icc
        As in ``monte_carlo``.
    n, reps
        One sample size or several, and the number of samples of each.
    target
        The power for which ``required_n()`` on the result gives the smallest size.
    alpha, nboot
        An effect is significant if its percentile interval from ``nboot`` resamples excludes zero.
        The level of the interval is 1 - ``alpha``.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.
    **fit_options
        Options of ``sempls``, such as ``consistent=True``.

    Returns
    -------
    Power
        ``table`` has the power of each effect at each size.

    References
    ----------
    Aguirre-Urreta and Rönkkö (2015). Sample size determination and statistical power analysis in
    PLS using R: an annotated tutorial. Communications of the Association for Information Systems
    36.

    Examples
    --------
    >>> import pathmod as pm
    >>> population = "A =~ 0.8*a1 + 0.7*a2; B =~ 0.8*b1 + 0.7*b2; B ~ 0.4*A"
    >>> pm.power(population, [50, 150], reps=50, nboot=99, seed=1).table
               50    150
    A -> B  0.440  0.960
    """
    given = list(n) if isinstance(n, Iterable) and not isinstance(n, str) else [n]
    sizes = sorted({whole_number("n", size, FEWEST_ROWS) for size in given})
    if not sizes:
        raise OptionError("n must hold at least one sample size.")
    alpha, target = number_between("alpha", alpha, 0, 1), number_between("target", target, 0, 1)
    sampler = Sampler.of(population, sizes[-1], distribution, cuts, shares, seed).clustered(
        cluster_size, icc
    )
    study = planned(sampler, model, fit_options, of, enough_resamples(nboot, 1 - alpha), 1 - alpha)
    if of not in SIGNED:
        raise OptionError(
            f"power counts the intervals that exclude zero, which is no test of {of!r}. It takes "
            f"{listing(SIGNED)}. For other statistics, use monte_carlo."
        )
    studies = {
        size: conducted(replace(study, sampler=replace(sampler, n=size)), reps, progress, executor)
        for size in sizes
    }
    notes = tuple(dict.fromkeys(note for result in studies.values() for note in result.warnings))
    warn(*notes)
    table = frame({size: result.table["significant"] for size, result in studies.items()})
    return Power(styled(table), studies, alpha, target, sampler.seed, notes)
