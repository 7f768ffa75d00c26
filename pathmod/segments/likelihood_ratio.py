"""The Monte Carlo likelihood-ratio test of K against K + 1 classes."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any, Protocol, Self

import numpy as np

from pathmod.display.documents import Heading, Part
from pathmod.errors import EstimationError, counted, warn
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.seeds import generator
from pathmod.segments.chance import ENOUGH_DRAWS, HomogeneityTest
from pathmod.segments.likelihood import UNFINISHED

# Apart from the streams of the starts, should one seed serve both.
_STREAM = 4


class MixtureSearch(Protocol):
    """A search with its rows and settings. It pickles."""

    @property
    def min_size(self) -> int: ...

    def to_within(self, tol: float) -> Self: ...

    def highest(self, classes: int, seed: int) -> Any:
        """The best start, with ``log_likelihood`` and ``outcome``; None if all failed."""

    def simulated(self, fitted: Any, rng: np.random.Generator) -> Self | None:
        """The same search on rows drawn from ``fitted``; None if they give it no start."""


def _ratio(search: MixtureSearch, classes: int, seed: int) -> tuple[float, Any, Any]:
    """One class more contains the null, so a search that finds nothing better gives 0."""
    if (null := search.highest(classes, seed)) is None:
        return np.nan, None, None
    larger = search.highest(classes + 1, seed)
    gain = larger.log_likelihood - null.log_likelihood if larger else 0.0
    return 2 * max(gain, 0.0), null, larger


def _drawn_ratio(search: MixtureSearch, null: Any, classes: int, seed: int, draw: range) -> float:
    rng = generator(seed, _STREAM, draw[0])
    own = search.simulated(null, rng)
    return _ratio(own, classes, int(rng.integers(2**63)))[0] if own else np.nan


def likelihood_ratio_test(
    search: MixtureSearch,
    classes: int,
    search_seed: int,
    draws: int,
    seed: int,
    progress: bool,
    executor: Executor | None,
) -> "LikelihoodRatioTest":
    statistic, null, larger = _ratio(search, classes, search_seed)
    if null is None:
        raise EstimationError(
            f"Every start with {classes} classes failed, so there is no null model to draw from. "
            "Test fewer classes."
        )
    task = partial(_drawn_ratio, search, null, classes, seed)
    values = np.array(map_chunks(task, draws, 1, "Simulated data", progress, executor))
    notes, failed = [], int(np.isnan(values).sum())
    lacking = (
        f"{failed:,} of {draws:,} simulated data sets had no estimate with "
        f"{counted(classes, 'class', 'classes')}"
    )
    if draws - failed < ENOUGH_DRAWS.among(draws):
        raise EstimationError(f"{lacking}, so there is no test. Test fewer classes.")
    if failed:
        notes.append(f"{lacking}, and were dropped.")
    if larger is None:
        notes.append(f"Every start with {classes + 1} classes failed, so the statistic is 0.")
    if UNFINISHED in (x.outcome for x in (null, larger) if x):
        notes.append(
            "EM did not converge on the data, so the statistic is provisional. Find the classes "
            "again with a larger maxit."
        )
    warn(*notes)
    return LikelihoodRatioTest(statistic, classes, seed, tuple(notes), values, "likelihood_ratio")


class LikelihoodRatioTest(HomogeneityTest):
    """Twice the gain in ln L from one class more, against its distribution with ``classes``."""

    _TITLE = "Likelihood-ratio test"

    @property
    def _axis_label(self) -> str:
        return f"2 × (ln L of {self.classes + 1} classes − ln L of {self.classes})"

    def _parts(self) -> Iterator[Part]:
        yield Heading(f"Likelihood-ratio test of {self.classes} against {self.classes + 1} classes")
        yield (
            f"Null hypothesis: the rows come from {counted(self.classes, 'class', 'classes')} of "
            f"the fitted model. Both searches were repeated on data drawn from it: {self._draws()}"
        )
        yield self.table
        yield self._on_p("a further class")
        yield from self.warnings
