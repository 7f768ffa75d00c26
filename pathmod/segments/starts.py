"""What is said of a search's starts."""

from collections.abc import Iterable

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.errors import listing


def no_start_lasted(classes: int, outcomes: Iterable[str]) -> str:
    reasons = listing(dict.fromkeys(outcomes), limit=3, quote=False)
    return f"Every start with {classes} classes failed: {reasons}."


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
