"""``pos`` and ``gas``: the partition whose classes, each fitted on its own, explain the most."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from numbers import Real
from typing import Any, Literal

import numpy as np

from pathmod.arguments import flag, whole_number
from pathmod.data.levels import groups_of
from pathmod.data.observations import Observations
from pathmod.display.calls import recorded
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, EstimationError, OptionError, counted, warn
from pathmod.fitting.fit import Fit
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.climbing import Climb
from pathmod.segments.evolution import Evolution
from pathmod.segments.objective import Objective
from pathmod.segments.optima import Ending, best_ending, starts_table, times_matched
from pathmod.segments.partition import Partition
from pathmod.segments.requirements import (
    EXACT_FIT,
    class_counts,
    on_two_values,
    rows_for_refits,
    smallest_refitted_class,
    target_block,
)
from pathmod.segments.search import UNSETTLED, by_first_row, fit_classes
from pathmod.segments.starts import lone_optimum, no_start_lasted

_MUTATION = 0.02


@recorded
def pos(
    fit: Fit,
    classes: int,
    *,
    target: str | None = None,
    weighted: bool = True,
    start: Any = None,
    random_starts: int = 10,
    maxit: int = 200,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> Partition:
    """PLS-POS: the classes of rows whose own weights and paths give the highest R².

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    classes
        One number, from 2. The objective improves with it in any data: see the BIC of ``fimix``.
    target
        An endogenous construct whose R² alone counts. By default, all are added up.
    weighted
        Weight each class by its share of the rows. False is the published sum, which rewards small
        classes that fit by chance.
    start
        One more partition to start from: a segmentation, a column's name or a vector.
    random_starts
        Random partitions to start from; the best result is kept. It can be 0 with ``start``.
    maxit
        The most rounds of single moves in a start.
    min_size
        The fewest rows in a class: by default 10, or 5% of the rows if that is more. The least is
        as in ``rebus``.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress, executor
        Show a bar on long runs; spread the work over a ``concurrent.futures.Executor``.

    Returns
    -------
    Partition
        It has the ``membership``, each class's paths in ``table``, and ``homogeneity_test()``.

    References
    ----------
    Becker, Rai, Ringle and Völckner (2013). Discovering unobserved heterogeneity in structural
    equation models to avert validity threats. MIS Quarterly 37.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = "V =~ PERV1 + PERV2; S =~ CUSA1 + CUSA2 + CUSA3; S ~ V"
    >>> fit = pm.sempls(model, pm.datasets.mobi())
    >>> found = pm.pos(fit, classes=2, seed=1)
    >>> round(found.global_objective, 2), round(found.objective, 2)
    (0.38, 0.67)
    """
    rows_for_refits(fit, "pos")
    objective = _objective(
        fit, "weighted" if flag("weighted", weighted) else "unweighted", target, min_size
    )
    search = _search(fit, objective, classes, start, random_starts, maxit)
    return _partition(fit, search, target, resolve_seed(seed), flag("progress", progress), executor)


@recorded
def gas(
    fit: Fit,
    classes: int,
    *,
    target: str | None = None,
    population: int = 30,
    generations: int = 30,
    mutation: float = _MUTATION,
    start: Any = None,
    random_starts: int = 10,
    maxit: int = 200,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> Partition:
    """PLS-GAS: the classes with the least squared structural residuals, from evolved starts.

    It finds no more than ``pos``, and is slower.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    population, generations
        Each random start is the fittest of so many partitions, after so many generations.
        ``generations=0`` is PLS-SPS.
    mutation
        The probability that a row of a child moves to another class. One row always does.
    classes, target, start, random_starts, maxit, min_size, seed, progress, executor
        As in ``pos``.

    Returns
    -------
    Partition
        It has the ``membership``, each class's paths in ``table``, and ``homogeneity_test()``.

    References
    ----------
    Trinchera (2007). Unobserved heterogeneity in structural equation models. Doctoral thesis,
    University of Naples Federico II.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = "V =~ PERV1 + PERV2; S =~ CUSA1 + CUSA2 + CUSA3; S ~ V"
    >>> fit = pm.sempls(model, pm.datasets.mobi())
    >>> found = pm.gas(fit, classes=2, generations=5, seed=1)
    >>> round(found.global_objective), round(found.objective)
    (155, 83)
    """
    rows_for_refits(fit, "gas")
    evolution = _evolution(population, generations, mutation)
    objective = _objective(fit, "residuals", target, min_size)
    search = _search(fit, objective, classes, start, random_starts, maxit, evolution)
    return _partition(fit, search, target, resolve_seed(seed), flag("progress", progress), executor)


def _objective(
    fit: Fit,
    form: Literal["weighted", "unweighted", "residuals"],
    target: str | None,
    min_size: int | None,
) -> Objective:
    everything = fit._labels.layout.endogenous
    targets = everything if target is None else np.array([target_block(fit, target)])
    return Objective(fit._estimator, form, targets, smallest_refitted_class(fit, min_size))


def _evolution(population: int, generations: int, mutation: object) -> Evolution:
    if isinstance(mutation, bool) or not (isinstance(mutation, Real) and 0 <= float(mutation) < 1):
        raise OptionError(f"mutation must be at least 0 and below 1, not {mutation!r}.")
    generations = whole_number("generations", generations, 0)
    if not generations and mutation != _MUTATION:
        raise OptionError("With generations=0 nothing mutates. Leave out mutation=.")
    population = whole_number("population", population, 2 if generations else 1)
    return Evolution(population, generations, float(mutation))


def _search(
    fit: Fit,
    objective: Objective,
    classes: object,
    start: Any,
    random_starts: int,
    maxit: int,
    evolution: Evolution | None = None,
) -> Climb:
    if classes is None or (isinstance(classes, Iterable) and not isinstance(classes, str)):
        raise OptionError(
            "classes must be one number: the objective improves with more classes in any data, "
            "so it cannot choose among them. The BIC of fimix can."
        )
    (count,) = class_counts(classes, 2, fit._sample.n, objective.min_size)
    if count * objective.min_size == fit._sample.n:
        raise DataError(
            f"{count} classes of at least {objective.min_size} rows take all {fit._sample.n:,}, so "
            "no row could move. Ask for fewer classes, or a smaller min_size."
        )
    given = None if start is None else _given_partition(fit, start, count)
    random_starts = whole_number("random_starts", random_starts, int(given is None))
    if evolution and not random_starts:
        raise OptionError("gas evolves only its random starts. To improve start alone, use pos.")
    return Climb(objective, count, random_starts, whole_number("maxit", maxit), given, evolution)


def _given_partition(fit: Fit, start: Any, classes: int) -> Ints:
    labels, found, _ = groups_of(fit._sample.rows("start"), start, "start")
    if lacking := int((labels < 0).sum()):
        raise DataError(
            f"start must give every row a class, but lacks one for {counted(lacking, 'row')}."
        )
    if len(found) != classes:
        filled = counted(len(found), "class", "classes")
        raise OptionError(f"start puts the rows into {filled}, but classes={classes}.")
    return labels


def _partition(
    fit: Fit,
    search: Climb,
    target: str | None,
    seed: int,
    progress: bool,
    executor: Executor | None,
) -> Partition:
    observations, objective = fit._sample.rows("A partition").observations, search.objective
    endings = search.endings(observations, seed, progress, executor)
    best = best_ending(endings, objective.maximised)
    if best is None:
        problem = no_start_lasted(search.classes, (x.outcome for x in endings))
        raise EstimationError(f"{problem} Try fewer classes or more random_starts.")
    starts = starts_table(endings, search.given is not None)
    labels = by_first_row(best.found)[best.found]
    notes = [
        *_notes(search, endings, best),
        *_on_exact_fits(search, observations, labels),
        *on_two_values(fit),
        *lone_optimum(times_matched(starts, best.objective), "objective"),
    ]
    warn(*notes)
    return Partition(
        fit=fit,
        classes=search.classes,
        warnings=tuple(notes),
        _labels=labels,
        objective=best.objective,
        global_objective=objective.of_one_class(fit._estimates, observations.n),
        iterations=best.iterations,
        seed=seed,
        _outcome=best.outcome,
        _starts=starts,
        target=target,
        _search=search,
    )


def _notes(search: Climb, endings: list[Ending], best: Ending) -> Iterator[str]:
    if search.given is not None and np.isnan(endings[0].objective):
        yield f"The given start failed, at {endings[0].outcome}. Only the random ones count."
    if best.outcome == UNSETTLED:
        yield f"Rows were still moving after maxit={search.maxit} rounds. Raise maxit."
    if np.bincount(best.found).min() == (fewest := search.objective.min_size):
        yield (
            f"A class has just the {fewest:,} rows that min_size demands, so it may be a few rows "
            "that happen to fit closely."
        )


def _on_exact_fits(search: Climb, observations: Observations, labels: Ints) -> Iterator[str]:
    objective = search.objective
    estimates, _ = fit_classes(objective.estimator, observations, labels[None], search.classes)
    names = objective.estimator.labels.of(objective.targets)
    for at, number in np.argwhere(estimates.r_squared[objective.targets] > EXACT_FIT)[:1]:
        yield (
            f"Class {number + 1} fits {names[at]!r} exactly. The search "
            "has gathered rows that happen to agree, which is easy with few distinct answers."
        )
