"""What chance gives: random partitions, and a search in data without classes."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.criteria import quality
from pathmod.data.observations import Observations
from pathmod.display import charts, numbers
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Table, styled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.stack import Stack
from pathmod.errors import DataError, counted, listing
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import Scope
from pathmod.refitting.drawn import Drawn, Need
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.null_draws import tail_p_values
from pathmod.resampling.seeds import generator, uniforms
from pathmod.segments.closeness import group_quality
from pathmod.segments.requirements import few_valued
from pathmod.segments.search import Search, best_of, fit_classes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Apart from the streams of the starts and of Ward's subsample, should one seed serve all.
_PERMUTATION_STREAM, _NORMAL_STREAM = 2, 3
# A search gains more from a column with so few values than from a normal one.
_MOST_VALUES_KEPT = 3
NO_FIT = "a class was too small or had no estimate"
ENOUGH_DRAWS = Need(fewest=1, otherwise="there is no distribution", advice="Try fewer classes.")
_AXIS_LABELS = {
    "gqi": "GQI",
    "gain": "GQI / GoF - 1",
    "improvement": "Improvement of the objective on one class",
    "reduction": "Share of the objective that the classes remove",
}

# From rows and a seed to what a whole search finds in them, or NaN. For processes, it must pickle.
Searching = Callable[[Observations, int], Floats | float]


def permuted_quality(
    estimator: Estimator, observations: Observations, labels: Ints, seed: int, draws: range
) -> Drawn:
    """The GQI of partitions with the class sizes of ``labels``."""
    orders = uniforms(seed, draws.start, len(draws), len(labels), _PERMUTATION_STREAM).argsort()
    estimates, sizes = fit_classes(estimator, observations, labels[orders], labels.max() + 1)
    with np.errstate(all="ignore"):
        gqi = group_quality(estimates, sizes)
    fitted = estimates.ok.reshape(sizes.shape).all(axis=1)
    return Drawn.of_values(np.where(fitted, gqi, np.nan)[None], NO_FIT)


def normal_factor(stack: Stack, columns: Ints | slice = slice(None)) -> Floats:
    """(p, p): F with FF' the covariances of a stack of one, whose variables are these columns."""
    roots, vectors = linalg.eigh(stack.corr)
    factor = np.empty(vectors.shape[:2])
    factor[columns] = (stack.sd[:, None] * vectors * np.sqrt(roots.clip(0)))[..., 0]
    return factor


@dataclass(frozen=True, eq=False)
class NormalData:
    """Data sets like ``observations``, from one normal population."""

    observations: Observations
    factor: Floats
    seed: int
    centre: Floats | float = 0.0  # (p, n), if each row has a mean of its own

    def searched(
        self, search: Searching, draws: int, progress: bool, executor: Executor | None
    ) -> Floats:
        """(draws, ...): what ``search`` finds in each."""
        task = partial(self._one, search)
        return np.array(map_chunks(task, draws, 1, "Homogeneous data", progress, executor))

    def _one(self, search: Searching, draw: range) -> Floats | float:
        rng, like = generator(self.seed, _NORMAL_STREAM, draw[0]), self.observations
        values = self.centre + self.factor @ rng.standard_normal(like.values.shape)
        return search(replace(like, values=values), int(rng.integers(2**63)))


def quality_without_classes(
    search: Search,
    observations: Observations,
    whole: Estimates,
    counts: Sequence[int],
    draws: int,
    seed: int,
    progress: bool,
    executor: Executor | None,
) -> Floats:
    """(draws, 1 + counts): GoF and GQIs in normal data with the fit's covariances, or NaN."""
    data = NormalData(observations, normal_factor(whole.stack, whole.pool.variables), seed)
    return data.searched(partial(_qualities, search, counts), draws, progress, executor)


def _qualities(
    search: Search, counts: Sequence[int], observations: Observations, seed: int
) -> Floats:
    whole = search.estimator.estimate(observations.stack())
    indices = np.full(1 + len(counts), np.nan)
    if not whole.ok[0]:
        return indices
    indices[0], tree = quality.gof(whole)[0], search.tree(observations, whole, seed)
    for at, classes in enumerate(counts, start=1):
        if best := best_of(search.runs(observations, tree, classes, seed)):
            indices[at] = best.gqi
    return indices


def without_classes(
    search: Searching, fit: Fit, draws: int, seed: int, progress: bool, executor: Executor | None
) -> tuple[Floats, list[str]]:
    """What ``search`` finds in normal data with the fit's covariances (draws,); and warnings."""
    sample = fit._sample.rows("homogeneity_test")
    observations, kept = sample.observations, few_valued(sample, _MOST_VALUES_KEPT)
    if kept.all():
        raise DataError(
            f"homogeneity_test compares the data with normal draws, and no column has over "
            f"{_MOST_VALUES_KEPT} values. Such answers would always pass for classes."
        )
    if kept.any():
        data = _given(observations, kept, seed)
    else:
        data = NormalData(observations, normal_factor(observations.stack()), seed)
    values = data.searched(search, draws, progress, executor)
    notes = failed_searches(values, fit._estimator)
    if named := listing(np.compress(kept, sample.columns)):
        notes.append(
            f"The simulated rows keep their values of {named}, which are too few to be normal. So "
            "the test cannot see classes in those alone."
        )
    return values, notes


def failed_searches(values: Floats, estimator: Estimator) -> list[str]:
    """The warning on homogeneous data sets that gave NaN, or an error if too many did."""
    drawn = Drawn.of_values(values[None], NO_FIT)
    return drawn.usable(estimator, "homogeneous data sets", ENOUGH_DRAWS)[1]


def offer(scope: Scope, fit: Fit) -> str:
    """To end a summary's sentence on classes in data without any."""
    return ": run homogeneity_test()" if scope.allows(fit._traits) else ", and this fit has no test"


def _given(observations: Observations, kept: Bools, seed: int) -> NormalData:
    """The other columns are normal about their regressions on the ``kept`` ones."""
    values, size = observations.values, len(kept)
    centred = values - values.mean(axis=1, keepdims=True)
    known = centred[kept].T / centred[kept].std(axis=1)
    residuals = centred[~kept].T - known @ np.linalg.lstsq(known, centred[~kept].T)[0]
    root = np.asarray(np.linalg.qr(residuals, "r")).T / np.sqrt(observations.n - 1)
    centre, factor = values.copy(), np.zeros((size, size))
    centre[~kept] -= residuals.T
    factor[~kept, : root.shape[1]] = root
    return NormalData(observations, factor, seed, centre)


@dataclass(frozen=True, eq=False, repr=False)
class _Distribution(Result):
    statistic: float
    classes: int
    seed: int
    warnings: tuple[str, ...]
    _values: Floats
    _name: str

    @property
    def null_distribution(self) -> "pd.Series[float]":
        """The statistic in each draw that did not fail."""
        return pd.Series(self._values, name=self._name).dropna()

    @property
    def failed(self) -> int:
        """The number of draws that are left out."""
        return int(np.isnan(self._values).sum())

    @property
    def table(self) -> Table:
        """The observed value beside the distribution of the draws."""
        values = self.null_distribution
        spread = values.quantile([0, 0.05, 0.5, 0.95, 1])
        columns = ["statistic", "mean", "min", "5%", "median", "95%", "max"]
        return styled([[self.statistic, values.mean(), *spread]], [self._name], columns)

    def plot(self, ax: Any = None) -> "Figure":
        """A histogram of the draws, with the observed value."""
        figure, axes = charts.single(ax)
        axes.hist(self.null_distribution, bins=20, color=charts.MUTED, label="By chance")
        axes.axvline(self.statistic, color=charts.ACCENT, linewidth=2, label="Observed")
        axes.set(xlabel=self._axis_label, ylabel="Draws")
        axes.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
        return figure

    @property
    def _axis_label(self) -> str:
        return _AXIS_LABELS[self._name]

    def _draws(self) -> str:
        failed = f", and {self.failed:,} more that failed" if self.failed else ""
        return f"{counted(len(self.null_distribution), 'draw')}{failed}; seed {self.seed}."


class RandomPartitions(_Distribution):
    """The GQI of random partitions with the same class sizes. It describes, and tests nothing."""

    @property
    def permutations(self) -> int:
        """The number of random partitions, with any that ``failed``."""
        return len(self._values)

    def _parts(self) -> Iterator[Part]:
        yield Heading(f"GQI of random partitions into {self.classes} classes")
        yield self._draws()
        yield self.table
        yield (
            "This is no test: a partition that was searched for beats random ones even in data "
            "without classes. homogeneity_test() is one, for rows without gaps."
        )


class HomogeneityTest(_Distribution):
    """What a search gains over one class, against its distribution in one normal population."""

    @property
    def reps(self) -> int:
        """The number of simulated data sets, with any that ``failed``."""
        return len(self._values)

    @property
    def p_value(self) -> float:
        """The share of draws, counting the data as one, with at least the observed gain."""
        return float(tail_p_values(self._values[None], np.array([self.statistic]))[0])

    @property
    def table(self) -> Table:
        """The observed gain, the distribution of the draws, and the p-value."""
        return styled(super().table.assign(p_value=self.p_value))

    def _parts(self) -> Iterator[Part]:
        yield Heading(f"Test against homogeneous data, {self.classes} classes")
        yield (
            "Null hypothesis: the rows come from one normal population with the observed "
            f"correlations. The search was repeated on such data: {self._draws()}"
        )
        yield self.table
        yield f"{self._on_p('any classes')} The number of classes counts as fixed in advance."
        yield from self.warnings

    def _on_p(self, lacking: str) -> str:
        smallest = numbers.p_value(1 / (1 + len(self.null_distribution)))
        return (
            f"The smallest possible p-value is {smallest}. Skewed or heavy-tailed answers can also "
            f"make it small, without {lacking}."
        )
