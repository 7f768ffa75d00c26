"""``rebus`` and ``tpm``: classes from the residuals of local models."""

from collections.abc import Iterable
from concurrent.futures import Executor
from numbers import Real

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, whole_number
from pathmod.criteria import quality
from pathmod.display.calls import recorded
from pathmod.errors import EstimationError, OptionError, warn
from pathmod.fitting.fit import Fit
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.chance import quality_without_classes
from pathmod.segments.closeness import Closeness
from pathmod.segments.local_models import LocalModels
from pathmod.segments.requirements import (
    class_counts,
    rows_for_residuals,
    smallest_class,
    target_block,
)
from pathmod.segments.search import UNSETTLED, Run, Search, best_of, by_first_row
from pathmod.segments.starts import best_starts, by_classes

# Enough to rank the numbers of classes, since all are measured on the same draws.
_CHANCE_DRAWS = 5


@recorded
def rebus(
    fit: Fit,
    classes: int | Iterable[int] | None = None,
    *,
    start: str = "ward",
    random_starts: int = 10,
    stop_share: float = 0.005,
    maxit: int = 100,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> LocalModels:
    """REBUS-PLS: classes of rows that share their outer and inner model.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    classes
        A number, or several to compare; by default 2 to 5. The result is the suggested one.
    start
        "ward", or "ward_unsquared" for the first partition of R's plspm.
    random_starts
        Random partitions to start from as well; the highest GQI is kept. 0 is the published method.
    stop_share, maxit
        Stop when fewer than this share of the rows move, a partition recurs, or after ``maxit``.
    min_size
        A start fails when a class has fewer rows. The least, and the default, is 6, or 3 more than
        the predictors of the largest equation.
    seed
        Without one, the seed used is recorded.
    progress, executor
        Show a bar on long runs; spread the work over a ``concurrent.futures.Executor``.

    Returns
    -------
    LocalModels
        It has the ``membership``, each class's paths in ``table``, and ``homogeneity_test()``.

    References
    ----------
    Trinchera (2007). Unobserved heterogeneity in structural equation models. Doctoral thesis,
    University of Naples Federico II.

    Esposito Vinzi, Trinchera, Squillacciotti and Tenenhaus (2008). REBUS-PLS: a response-based
    procedure for detecting unit segments in PLS path modelling. Applied Stochastic Models in
    Business and Industry 24.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.rebus(fit, classes=2, seed=1).sizes.to_dict()
    {1: 154, 2: 96}
    """
    rows_for_residuals(fit, "rebus")
    search = _search(fit, Closeness(), start, random_starts, stop_share, maxit, min_size)
    return _segment(fit, search, classes, resolve_seed(seed), flag("progress", progress), executor)


@recorded
def tpm(
    fit: Fit,
    target: str,
    classes: int | Iterable[int] | None = None,
    *,
    start: str = "ward",
    random_starts: int = 10,
    stop_share: float = 0.005,
    maxit: int = 100,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> LocalModels:
    """PLS-TPM: each row joins the class whose model best predicts the indicators of ``target``.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    target
        An endogenous construct.
    classes, start, random_starts, stop_share, maxit, min_size
        As in ``rebus``.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.

    Returns
    -------
    LocalModels
        It has the ``membership``, each class's paths in ``table``, and ``homogeneity_test()``.

    References
    ----------
    Trinchera (2007). Unobserved heterogeneity in structural equation models. Doctoral thesis,
    University of Naples Federico II.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.tpm(fit, "Satisfaction", classes=2, seed=1).sizes.to_dict()
    {1: 123, 2: 127}
    """
    rows_for_residuals(fit, "tpm")
    block = target_block(fit, target)
    search = _search(fit, Closeness(block), start, random_starts, stop_share, maxit, min_size)
    return _segment(fit, search, classes, resolve_seed(seed), flag("progress", progress), executor)


def _search(
    fit: Fit,
    closeness: Closeness,
    start: str,
    random_starts: int,
    stop_share: object,
    maxit: int,
    min_size: int | None,
) -> Search:
    if not (isinstance(stop_share, Real) and 0 <= float(stop_share) < 1):
        raise OptionError(f"stop_share must be at least 0 and below 1, not {stop_share!r}.")
    return Search(
        fit._estimator,
        closeness,
        choice("start", start, ("ward", "ward_unsquared")),
        whole_number("random_starts", random_starts, 0),
        float(stop_share),
        whole_number("maxit", maxit),
        smallest_class(fit._labels.layout, min_size),
    )


def _segment(
    fit: Fit, search: Search, classes: object, seed: int, progress: bool, executor: Executor | None
) -> LocalModels:
    observations, whole = fit._sample.rows("rebus").observations, fit._estimates
    counts = class_counts(classes, 2, observations.n, search.min_size)
    tree = search.tree(observations, whole, seed)
    runs = {k: search.runs(observations, tree, k, seed, progress, executor) for k in counts}
    kept, notes = best_starts(runs, best_of, "Try fewer classes or more random_starts.")

    gof = float(quality.gof(whole)[0])
    comparison = by_classes({k: _criteria(run, gof) for k, run in kept.items()}, counts)
    chosen = next(iter(kept))
    if len(counts) > 1:
        indices = quality_without_classes(
            search, observations, whole, list(kept), _CHANCE_DRAWS, seed, progress, executor
        )
        by_chance = pd.DataFrame(indices[:, 1:], columns=list(kept))
        comparison = _with_gaps(comparison, by_chance)
        chosen = counts[int(comparison["gap"].argmax())]
        if kept[chosen].gqi <= by_chance[chosen].max():
            notes.append(
                f"Data without classes reached a GQI as high as that of the suggested {chosen} "
                "classes, so there may be none."
            )

    run = kept[chosen]
    if run.outcome == UNSETTLED:
        notes.append(f"Rows were still moving after maxit={search.maxit} iterations. Raise maxit.")
    warn(*notes)
    starts, target = _starts(runs[chosen]), search.closeness.target
    renumbered = by_first_row(run.labels)
    return LocalModels(
        fit=fit,
        classes=chosen,
        warnings=tuple(notes),
        _labels=renumbered[run.labels],
        target=None if target is None else fit._labels.constructs[target],
        gqi=run.gqi,
        seed=seed,
        _search=search,
        _initial=renumbered[run.initial],
        _linkage=tree.linkage,
        _starts=starts,
        _best=starts.index[runs[chosen].index(run)],
        _comparison=comparison,
    )


def _starts(runs: list[Run]) -> pd.DataFrame:
    index = pd.Index(["ward", *(f"random {at}" for at in range(1, len(runs)))], name="start")
    cells = [(run.gqi, run.iterations, run.outcome) for run in runs]
    return pd.DataFrame(cells, index, ["gqi", "iterations", "outcome"])


def _criteria(run: Run, gof: float) -> dict[str, float]:
    smallest = np.bincount(run.labels).min()
    return {"smallest_class": smallest, "gqi": run.gqi, "gain": run.gqi / gof - 1}


def _with_gaps(comparison: pd.DataFrame, by_chance: pd.DataFrame) -> pd.DataFrame:
    """The gap statistic, with 1 - GQI² as the dispersion that the classes leave."""
    expected = (-(by_chance**2)).apply(np.log1p).mean()
    gap = expected - np.log1p(-(comparison["gqi"] ** 2))
    if gap.isna().all():
        raise EstimationError(
            "No number of classes can be suggested: the search failed on all the homogeneous "
            "data that it is compared with. Give classes=."
        )
    return comparison.assign(chance_gqi=by_chance.mean(), gap=gap)
