"""Refits that are kept for the next table, within one budget for the whole process."""

from dataclasses import fields, is_dataclass
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from pathmod.engine.estimates import Estimates
from pathmod.engine.stack import Rows

BUDGET_BYTES = 100_000_000

# By owner, the oldest first. They go with their owner, and never into its pickle.
_kept: WeakKeyDictionary[object, dict[range, tuple[Estimates, int]]] = WeakKeyDictionary()
_lock = Lock()


def recall(owner: object, numbers: range) -> Estimates | None:
    with _lock:
        found = _kept.get(owner, {}).get(numbers)
    return found[0] if found else None


def keep(owner: object, numbers: range, estimates: Estimates) -> None:
    """Older owners make room. An owner's first chunks stay, since all are read in turn."""
    size = _bytes(estimates, set())
    with _lock:
        own = _kept.pop(owner, {})
        room = BUDGET_BYTES - size - sum(held for _, held in own.values())
        if room >= 0:
            for other in reversed(list(_kept)):
                room -= sum(held for _, held in _kept[other].values())
                if room < 0:
                    del _kept[other]
            own[numbers] = estimates, size
        _kept[owner] = own


def _bytes(part: object, seen: set[int]) -> int:
    """Of the arrays that these refits alone hold. The data belong to the fit."""
    if isinstance(part, np.ndarray) and isinstance(part.base, np.ndarray):
        part = part.base
    if id(part) in seen:
        return 0
    seen.add(id(part))
    if isinstance(part, np.ndarray):
        return part.nbytes
    if isinstance(part, tuple):
        return sum(_bytes(item, seen) for item in part)
    if not is_dataclass(part):
        return 0
    shared = ("layout", "values", "sampling") if isinstance(part, Rows) else ("layout",)
    return sum(_bytes(getattr(part, x.name), seen) for x in fields(part) if x.name not in shared)
