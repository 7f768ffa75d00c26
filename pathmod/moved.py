"""The names by which old pickles know classes that have since moved."""

import sys
from types import ModuleType

from pathmod.display.intervals import Intervals
from pathmod.refitting.replication import Replication
from pathmod.refitting.samples import LeftOut, Resamples, StoredSamples

_OLD_MODULES: dict[str, tuple[type, ...]] = {
    "pathmod.inference.interval_table": (Intervals,),
    "pathmod.inference.replication": (LeftOut, Replication, Resamples, StoredSamples),
}


def enter_old_modules() -> None:
    """Unpickling imports ``pathmod`` first, and then finds these in ``sys.modules``."""
    for name, classes in _OLD_MODULES.items():
        module = sys.modules[name] = ModuleType(name)
        vars(module).update({kind.__name__: kind for kind in classes})
