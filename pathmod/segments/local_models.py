"""The result of ``rebus`` and ``tpm``."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, whole_number
from pathmod.criteria import quality
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import counted, warn
from pathmod.frames import frame
from pathmod.refitting.drawn import Drawn
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments import chance
from pathmod.segments.chance import HomogeneityTest, RandomPartitions
from pathmod.segments.closeness import distances, residuals
from pathmod.segments.composite_classes import CompositeClasses
from pathmod.segments.requirements import HOMOGENEITY
from pathmod.segments.search import CYCLE, SETTLED, UNSETTLED, Search, fit_classes, row_weights
from pathmod.segments.starts import seed_and_failures
from pathmod.segments.ward import draw_dendrogram

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDINGS = {SETTLED: "settled", CYCLE: "returned to an earlier partition", UNSETTLED: "was cut off"}


@dataclass(frozen=True, eq=False, repr=False)
class LocalModels(CompositeClasses):
    """Classes in which each row lies closest to the model of its own class."""

    target: str | None  # of PLS-TPM
    gqi: float
    seed: int
    _search: Search
    _initial: Ints
    _linkage: Floats
    _starts: pd.DataFrame
    _best: str
    _comparison: pd.DataFrame

    @property
    def gof(self) -> float:
        """The GoF of the global model, which is the GQI of one class."""
        return float(quality.gof(self.fit._estimates)[0])

    @property
    def gain(self) -> float:
        """GQI / GoF - 1. Data without classes give a gain too: see ``homogeneity_test``."""
        return self.gqi / self.gof - 1

    @property
    def starts(self) -> Table:
        """Each start's GQI, iterations and outcome."""
        return styled(self._starts, style=Style(left=("outcome",)))

    @property
    def iterations(self) -> int:
        """How often the rows were reassigned, from the start that was kept."""
        return int(self._starts["iterations"][self._best])

    @property
    def converged(self) -> bool:
        """Whether the start that was kept settled, rather than cycled or ran out of iterations."""
        return bool(self._starts["outcome"][self._best] == SETTLED)

    @property
    def initial_membership(self) -> "pd.Series[int]":
        """The partition that the kept start began with."""
        return pd.Series(self._initial + 1, self._sample.index, name="class")

    @property
    def comparison(self) -> Table:
        """A row for each number of classes that was tried."""
        return styled(self._comparison, style=Style(column_decimals={"smallest_class": 0}))

    @property
    def residuals(self) -> pd.DataFrame:
        """What Ward's method clusters: the global model's outer and inner residuals."""
        labels = self.fit._labels
        parts = residuals(self.fit._estimates, self._sample.observations.values)
        columns = [*labels.slots, *labels.of(labels.layout.endogenous)]
        return frame(np.concatenate(parts)[:, 0].T, self._sample.index, columns)

    @property
    def closeness(self) -> pd.DataFrame:
        """Each row's distance from each class's model; the smaller, the closer."""
        return self._per_row(self._distances(self._sample.observations.values))

    @cached_property
    def _models(self) -> tuple[Estimates, Floats]:
        search, observations = self._search, self._sample.observations
        estimates, sizes = fit_classes(
            search.estimator, observations, self._labels[None], self.classes
        )
        terms = search.closeness.terms(estimates, observations.values)
        weights = row_weights(observations)
        return estimates, search.closeness.scales(estimates, terms, weights, sizes[0])

    def _distances(self, values: Floats) -> Floats:
        estimates, scales = self._models
        return distances(self._search.closeness.terms(estimates, values), scales)

    def assign(self, newdata: Any) -> "pd.Series[int]":
        """The closest class for each new row, whatever other rows come with it."""
        return self._closest(newdata, self._distances)

    def dendrogram(self, ax: Any = None) -> "Figure":
        """The top of Ward's tree of the residuals, with the cut that gave the first start."""
        return draw_dendrogram(self._linkage, self.classes, ax)

    @recorded
    def random_partitions(
        self,
        permutations: int = 1000,
        *,
        seed: Seed = None,
        progress: bool = True,
        executor: Executor | None = None,
    ) -> RandomPartitions:
        """The permutation distribution of the GQI, at these class sizes. It is no test.

        Parameters
        ----------
        permutations
            The number of random partitions.
        seed
            A whole number makes the run repeatable. Without one, the result records the seed used.
        progress
            Show a bar on long runs.
        executor
            A ``concurrent.futures.Executor`` to spread the work over.

        Returns
        -------
        RandomPartitions
            ``table`` has the GQI beside their distribution.

        References
        ----------
        Trinchera (2007). Unobserved heterogeneity in structural equation models. Doctoral thesis,
        University of Naples Federico II.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> pm.rebus(fit, classes=2, seed=1).random_partitions(99, seed=1).table
             statistic   mean    min     5%  median    95%    max
        gqi      0.484  0.478  0.469  0.474   0.478  0.482  0.487
        """
        draws, seed = whole_number("permutations", permutations), resolve_seed(seed)
        estimator, observations = self._search.estimator, self._sample.observations
        task = partial(chance.permuted_quality, estimator, observations, self._labels, seed)
        # Beside its counts, a draw holds its random numbers, their order and its labels.
        size = max(
            1, min(estimator.chunk_size(observations), 2**22 // observations.n) // self.classes
        )
        progress = flag("progress", progress)
        drawn = Drawn.collected(task, draws, size, "Partitions", progress, executor)
        notes = tuple(drawn.usable(estimator, "random partitions", chance.ENOUGH_DRAWS)[1])
        warn(*notes)
        return RandomPartitions(self.gqi, self.classes, seed, notes, drawn.values[0], "gqi")

    @recorded
    def homogeneity_test(
        self,
        reps: int = 99,
        *,
        seed: Seed = None,
        progress: bool = True,
        executor: Executor | None = None,
    ) -> HomogeneityTest:
        """Repeat the whole search on normal data without classes, and compare the gains.

        Parameters
        ----------
        reps
            The number of simulated data sets. The smallest p-value is 1 / (``reps`` + 1).
        seed
            A whole number makes the run repeatable. Without one, the result records the seed used.
        progress
            Show a bar on long runs.
        executor
            A ``concurrent.futures.Executor`` to spread the work over.

        Returns
        -------
        HomogeneityTest
            It has the gain as ``statistic``, its ``p_value`` and the ``null_distribution``.

        References
        ----------
        Trinchera (2007). Unobserved heterogeneity in structural equation models. Doctoral thesis,
        University of Naples Federico II. The GQI and its gain are from this thesis; the test is
        pathmod's own.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> test = pm.rebus(fit, classes=2, random_starts=0).homogeneity_test(9, seed=1)
        >>> test.classes, len(test.null_distribution)
        (2, 9)
        """
        reps, seed, sample = whole_number("reps", reps), resolve_seed(seed), self._sample
        HOMOGENEITY.admit(self.fit, "homogeneity_test")
        gof, gqi = chance.quality_without_classes(
            self._search,
            sample.observations,
            self.fit._estimates,
            [self.classes],
            reps,
            seed,
            flag("progress", progress),
            executor,
        ).T
        gains = gqi / gof - 1
        notes = tuple(chance.failed_searches(gains, self._search.estimator))
        warn(*notes)
        return HomogeneityTest(self.gain, self.classes, seed, notes, gains, "gain")

    @property
    def _method_name(self) -> str:
        return "REBUS" if self.target is None else f"PLS-TPM for {self.target}"

    def _parts(self) -> Iterator[Part]:
        yield self._heading()
        yield " ".join(self._sentences())
        if len(self._comparison) > 1:
            yield Heading("Number of classes")
            yield self.comparison
            yield (
                f"Suggested: {self.classes} classes, for the widest gap to the GQI of data without "
                "classes. This is a rough guide: compare it with the BIC of fimix."
            )
        yield Heading("Classes")
        yield self._size_table(gof=[quality.gof(x._estimates)[0] for x in self._fits.values()])
        yield from self._local_parts()
        yield from self._warning_parts()

    def _sentences(self) -> Iterator[str]:
        form = " on unsquared distances" if self._search.start == "ward_unsquared" else ""
        yield f"Starts: Ward's method{form} and {self._search.random_starts:,} at random"
        yield seed_and_failures(self.seed, self._starts["gqi"])
        if len(self._linkage) + 1 < self._sample.n:
            yield f"Ward's tree holds a random {len(self._linkage) + 1:,} of the rows."
        ending = _ENDINGS[self._starts["outcome"][self._best]]
        yield f"The best, {self._best}, {ending} after {counted(self.iterations, 'iteration')}."
        yield f"GQI is {self.gqi:.3f} against a global GoF of {self.gof:.3f}, a gain of"
        yield f"{self.gain:.0%}. Data without classes show a gain too: run homogeneity_test()."
