"""What is kept of a search's starts for each number of classes, and what is said of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from pathmod.engine.linalg import Floats
from pathmod.errors import EstimationError, listing


class _Ended(Protocol):
    @property
    def outcome(self) -> str: ...


Start = TypeVar("Start", bound=_Ended)


def no_start_lasted(classes: int, outcomes: Iterable[str]) -> str:
    reasons = listing(dict.fromkeys(outcomes), limit=3, quote=False)
    return f"Every start with {classes} classes failed: {reasons}."


def best_starts(
    starts: Mapping[int, list[Start]], best_of: Callable[[list[Start]], Start | None], advice: str
) -> tuple[dict[int, Start], list[str]]:
    """For each number of classes that has one, and warnings on the others. An error if none has."""
    kept = {k: best for k, own in starts.items() if (best := best_of(own))}
    notes = [no_start_lasted(k, (x.outcome for x in starts[k])) for k in starts if k not in kept]
    if not kept:
        raise EstimationError(f"{notes[0]} {advice}")
    return kept, notes


def by_classes(criteria: Mapping[int, Mapping[str, float]], counts: Sequence[int]) -> pd.DataFrame:
    """A row for each number that was tried, empty if all its starts failed."""
    table = pd.DataFrame(list(criteria.values()), list(criteria))
    return table.reindex(pd.Index(counts, name="classes"))


def seed_and_failures(seed: int, values: "pd.Series[float]") -> str:
    """To end a sentence on the starts. One that failed has NaN."""
    failed = int(values.isna().sum())
    return f"(seed {seed}{f'; {failed:,} failed' if failed else ''})."


def times_reached(values: Floats, best: float, within: float) -> int:
    """How many starts came close to the best. One that failed has NaN."""
    return int((np.abs(values - best) <= within).sum())


def lone_optimum(reached: int, criterion: str) -> list[str]:
    """The warning, if it applies, that no second start confirms the result."""
    note = (
        f"Only one start reached the best {criterion}, so there may be a better one. Raise "
        "random_starts, and compare the results of two seeds."
    )
    return [note] * (reached < 2)
