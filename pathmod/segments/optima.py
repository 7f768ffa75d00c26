"""Where the starts of a search for the best objective ended, and what is said of them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pathmod.data.observations import Observations
from pathmod.display.tables import Style, Table, styled
from pathmod.errors import counted
from pathmod.resampling.chunks import Progress, map_chunks, run_chunks, split
from pathmod.segments.composite_classes import CompositeClasses
from pathmod.segments.search import SETTLED
from pathmod.segments.starts import seed_and_failures, times_reached

_SAME_OPTIMUM = 1e-3  # as a share of the best


@dataclass(frozen=True, eq=False)
class Ending:
    """What became of one start. ``objective`` is NaN if it failed, and ``outcome`` says why."""

    found: NDArray[Any]  # each row's class (n,), or its grades (K, n)
    objective: float
    iterations: int
    outcome: str


# Told, at each round, how many more starts have ended.
Tell = Callable[[int], object]


def run_starts(
    task: Callable[[Tell, range], list[Ending]],
    starts: int,
    size: int,
    classes: int,
    progress: bool,
    executor: Executor | None,
) -> list[Ending]:
    """``size`` at a time. One stack can last long, so the bar follows it from within if it can."""
    label = f"Starts for {classes} classes"
    if executor is not None:
        chunks = map_chunks(partial(task, untold), starts, size, label, progress, executor)
    else:
        with Progress(starts, label, progress) as bar:
            chunks = list(run_chunks(partial(task, bar.advance), split(range(starts), size)))
    return [ending for chunk in chunks for ending in chunk]


def untold(ended: int) -> None:
    """For work that no bar follows."""


def for_search(observations: Observations) -> Observations:
    """Without gaps all their treatments agree, and the plain one is the quickest."""
    return (
        observations if np.isnan(observations.values).any() else replace(observations, gaps="none")
    )


def best_ending(endings: Sequence[Ending], maximise: bool) -> Ending | None:
    """The first of those that differ from the best by rounding alone."""
    merits = np.array([x.objective if maximise else -x.objective for x in endings])
    if np.isnan(merits).all():
        return None
    best = np.nanmax(merits)
    return endings[int((merits >= best - 1e-12 * abs(best)).argmax())]


def starts_table(endings: Sequence[Ending], given: bool = False) -> pd.DataFrame:
    names = ["given"] * given + [f"random {at + 1}" for at in range(len(endings) - given)]
    cells = [(x.objective, x.iterations, x.outcome) for x in endings]
    return pd.DataFrame(
        cells, pd.Index(names, name="start"), ["objective", "iterations", "outcome"]
    )


def times_matched(starts: pd.DataFrame, best: float) -> int:
    return times_reached(starts["objective"].to_numpy(), best, _SAME_OPTIMUM * abs(best))


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(CompositeClasses):
    """The classes with the best objective that several starts found."""

    objective: float
    global_objective: float  # of one class
    iterations: int
    seed: int
    _outcome: str
    _starts: pd.DataFrame

    @property
    def converged(self) -> bool:
        """Whether the start that was kept settled before ``maxit``."""
        return self._outcome == SETTLED

    @property
    def starts(self) -> Table:
        """Each start's objective, iterations and outcome."""
        return styled(self._starts, style=Style(left=("outcome",)))

    def _on_starts(self) -> Iterator[str]:
        reached = times_matched(self._starts, self.objective)
        yield f"{reached:,} of {counted(len(self._starts), 'start')} came within"
        yield f"{_SAME_OPTIMUM:.1%} of the best"
        yield seed_and_failures(self.seed, self._starts["objective"])
