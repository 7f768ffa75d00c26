"""``select_paths``: backward stepwise selection on the GoF test."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, names, number_between, whole_number
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, styled
from pathmod.errors import ModelError, OptionError, PathmodError, listing, warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.options import Options
from pathmod.inference.gof_test import SCOPE, GofTest, path_mask, require_testable, run_test
from pathmod.model.edits import removeLVs, removePath
from pathmod.model.model import Model
from pathmod.resampling.chunks import Progress
from pathmod.resampling.seeds import Seed, resolve_seed

Path = tuple[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class PathSelection(Result):
    """The result of ``select_paths``. ``fit`` is the selected model, on the same rows."""

    fit: Fit
    removed: tuple[Path, ...]  # in the order of their removal
    removed_constructs: tuple[str, ...]
    alpha: float
    nboot: int
    seed: int
    warnings: tuple[str, ...]
    _table: pd.DataFrame
    _usable: tuple[int, ...] = ()  # resamples, for each test

    @property
    def model(self) -> Model:
        """The selected model."""
        return self.fit.model

    @property
    def table(self) -> pd.DataFrame:
        """Each path in the last model that held it, and the ``step`` that removed it."""
        return styled(self._table, style=Style(column_decimals={"statistic": 4, "step": 0}))

    def _parts(self) -> Iterator[Part]:
        yield Heading("Backward selection of paths by the GoF test")
        yield (
            "Null hypothesis of each test: the path is zero. Each step removes the path with the "
            f"largest p-value above {self.alpha:g}. {self.nboot:,} resamples a test, "
            f"seed {self.seed}."
        )
        yield self.table
        if self.removed_constructs:
            yield f"Left in no path, and removed: {listing(self.removed_constructs)}."
        yield "The data chose this model, so the p-values of its paths are too small."
        yield from self.warnings


@recorded
def select_paths(
    fit: Fit,
    alpha: float = 0.05,
    nboot: int = 1000,
    *,
    keep: Any = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> PathSelection:
    """Remove the path with the largest p-value above ``alpha``, refit, and repeat.

    Each path is tested alone by ``gof_test``. A construct that is left in no path goes too.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    alpha
        A path stays if its p-value is at most this.
    nboot
        The resamples for each test.
    keep
        Paths that stay untested, as do the main effects of an interaction while that stays.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    PathSelection
        ``fit`` is the selected model, and ``table`` has each path's last test.

    References
    ----------
    Esposito Vinzi, Trinchera and Amato (2010). PLS path modeling: from foundations to recent
    developments and open issues for model assessment and improvement. In Handbook of Partial Least
    Squares. Springer.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.select_paths(fit, nboot=99, seed=1).removed
    (('Expectation', 'Value'), ('Expectation', 'Satisfaction'), ('Complaints', 'Loyalty'))
    """
    fit = first = require_testable(fit, "select_paths")
    alpha, nboot = number_between("alpha", alpha, 0, 1), whole_number("nboot", nboot, 2)
    if alpha * (nboot + 1) < 1:
        raise OptionError(f"With nboot={nboot}, no p-value can be as small as alpha={alpha:g}.")
    kept = path_mask(fit._labels, "keep", [] if keep is None else keep)
    fixed = {path for path, ends in _paths(fit).items() if kept[ends]}
    seed, progress = resolve_seed(seed), flag("progress", progress)

    rows: dict[Path, list[float]] = {}
    removed: list[Path] = []
    usable: list[int] = []
    notes = SCOPE.notes(fit._traits)
    while True:
        tests = _test_each(fit, fixed, nboot, seed, progress, executor)
        usable += (test.nboot for test in tests.values())
        for path, ends in _paths(fit).items():
            test = tests.get(path)
            outcome = [test.statistic, test.p_value] if test else [np.nan, np.nan]
            rows[path] = [fit._estimates.paths[ends][0], *outcome, np.nan]
        weak = [path for path, test in tests.items() if test.p_value > alpha]
        held = []
        for path in sorted(weak, key=lambda x: (-tests[x].p_value, tests[x].statistic)):
            try:
                fit = _without(fit, path)
                break
            except PathmodError as error:
                held.append(f"{' -> '.join(path)} is not significant, but stays. {error}")
        else:
            notes += [*held, *_test_notes(tests), *fit.warnings[len(fit._sample.notes) :]]
            break
        removed.append(path)
        rows[path][-1] = len(removed)
        notes += _test_notes({path: tests[path]})

    warn(*notes)
    order = [*removed, *_paths(fit)]
    table = pd.DataFrame(
        [rows[path] for path in order],
        [" -> ".join(path) for path in order],
        ["estimate", "statistic", "p_value", "step"],
    )
    gone = tuple(name for name in first.model.latent if name not in fit.model.latent)
    return PathSelection(
        fit, tuple(removed), gone, alpha, nboot, seed, tuple(notes), table, tuple(usable)
    )


def _paths(fit: Fit) -> dict[Path, tuple[int, int]]:
    """Each path by name, with the numbers of its blocks."""
    constructs = fit._labels.constructs
    ends = zip(*fit._labels.layout.paths, strict=True)
    return {(constructs[source], constructs[target]): (source, target) for source, target in ends}


def _test_each(
    fit: Fit, fixed: set[Path], nboot: int, seed: int, progress: bool, executor: Executor | None
) -> dict[Path, GofTest]:
    model = fit.model
    needed = {
        (r.right, r.left) for x in model.interactions for r in model.relations if x.rests_on(r)
    }
    free = [path for path in _paths(fit) if path not in fixed | needed]
    tests = {}
    with Progress(len(free), "path selection", progress) as bar:
        for path in free:
            tested = path_mask(fit._labels, "paths", [path])
            tests[path] = run_test(fit, tested, "delta_gof", nboot, seed, False, executor)
            bar.advance(1)
    return tests


def _test_notes(tests: Mapping[Path, GofTest]) -> list[str]:
    return [f"{' -> '.join(path)}: {x}" for path, test in tests.items() for x in test.warnings]


def _without(fit: Fit, path: Path) -> Fit:
    """The fit without ``path``, on the same rows."""
    others = [other for other in _paths(fit) if other != path]
    if not others:
        raise ModelError("It is the model's last path.")
    model = fit.model
    linked = {name for other in others for name in other}
    stranded = [name for name in path if name in model.latent and name not in linked]
    stranded += [part for name in stranded for part in model.higher_order.get(name, ())]
    model = removeLVs(model, stranded) if stranded else removePath(model, *path)

    sample = fit._sample.rows("select_paths")
    columns = [sample.columns.index(name) for name in model.manifest]
    sample = replace(
        sample.with_values(sample.observations.values[columns]), columns=model.manifest
    )
    options = _options_for(model, fit._estimator.options)
    smaller = type(fit)._of(type(fit._estimator).of(model, options), sample, quiet=True)
    return require_testable(smaller, "The model without it")


def _options_for(model: Model, options: Options) -> Options:
    """``options`` without what they say about parts that ``model`` no longer has."""

    def among(given: Any, known: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {name: value for name, value in given.items() if name in known}

    dominant = among(options.dominant, model.latent)
    if dominant is not None and not isinstance(dominant, Mapping):
        members = {*model.manifest, *model.latent}
        dominant = tuple(name for name in names("dominant", dominant) if name in members)
    return replace(
        options,
        modes=among(options.modes, model.latent),
        structural=among(options.structural, model.endogenous()),
        dominant=dominant,
        interaction=options.interaction if model.interactions else None,
        higher_order=options.higher_order if model.higher_order else None,
    )
