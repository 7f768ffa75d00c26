"""``fuzzy_gsca``: classes to which each row belongs by grades."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from itertools import combinations

import numpy as np
import scipy  # which loads its parts on use

from pathmod.arguments import flag, number_between, whole_number
from pathmod.data.observations import Observations
from pathmod.display.calls import recorded
from pathmod.engine.linalg import Floats
from pathmod.errors import listing, warn
from pathmod.estimators.components.alternation import explained_shares
from pathmod.fitting.fit import Fit
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.fuzzy_classes import FuzzyClasses
from pathmod.segments.grading import Grading, kept_ending, misfits
from pathmod.segments.optima import Ending, for_search, starts_table, times_matched
from pathmod.segments.requirements import (
    class_counts,
    on_two_values,
    rows_for_grades,
    smallest_refitted_class,
)
from pathmod.segments.search import UNSETTLED
from pathmod.segments.starts import best_starts, by_classes, lone_optimum

_MOST_FUZZINESS = 100  # far above it, the powers of the grades underflow
_COINCIDING_FPI = 0.99
_SAME_GRADE = 0.01


@recorded
def fuzzy_gsca(
    fit: Fit,
    classes: int | Iterable[int] | None = None,
    *,
    fuzziness: float = 1.2,
    random_starts: int = 10,
    tol: float = 1e-6,
    maxit: int = 500,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> FuzzyClasses:
    """Fuzzy clusterwise GSCA: classes with their own means, weights and paths, and graded members.

    Parameters
    ----------
    fit
        A converged result of ``gsca``.
    classes
        A number, or several to compare; by default 2 to 5. The result is the one with the lowest
        FPI, and its ``comparison`` has all.
    fuzziness
        Above 1. Each class weights the rows by their grades to this power. The published 2 draws
        the classes' paths together.
    random_starts
        Random partitions to start from; the lowest objective is kept.
    tol, maxit
        A start stops when no grade moves by ``tol``, or after ``maxit`` iterations.
    min_size
        A start fails when the grades of a class sum to less. The default is as in ``pos``.
    seed, progress, executor
        As in ``pos``.

    Returns
    -------
    FuzzyClasses
        It has the ``grades``, each class's paths in ``table``, and ``homogeneity_test()``.

    References
    ----------
    Hwang, DeSarbo and Takane (2007). Fuzzy clusterwise generalized structured component analysis.
    Psychometrika 72.

    Trinchera (2007). Unobserved heterogeneity in structural equation models. Doctoral thesis,
    University of Naples Federico II.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.gsca(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.fuzzy_gsca(fit, classes=2, random_starts=2, seed=1).proportions.round(2).to_dict()
    {1: 0.64, 2: 0.36}
    """
    observations = for_search(rows_for_grades(fit).observations)
    search = Grading(
        fit._estimator,
        number_between("fuzziness", fuzziness, 1, _MOST_FUZZINESS),
        whole_number("random_starts", random_starts),
        number_between("tol", tol, 0, 1),
        whole_number("maxit", maxit),
        smallest_refitted_class(fit, min_size),
    )
    counts = class_counts(classes, 2 if classes is None else 1, observations.n, search.min_size)
    seed, progress = resolve_seed(seed), flag("progress", progress)
    endings = {k: search.endings(observations, k, seed, progress, executor) for k in counts}
    kept, notes = best_starts(endings, kept_ending, _if_all_fail(search.fuzziness))

    criteria = {k: _criteria(search, observations, best) for k, best in kept.items()}
    comparison = by_classes(criteria, counts)
    chosen = min((k for k in kept if k > 1), key=lambda k: comparison["fpi"][k], default=1)
    best, starts = kept[chosen], starts_table(endings[chosen])
    grades = best.found[np.argsort(-best.found.sum(axis=1), kind="stable")]
    if unsettled := [k for k, ending in kept.items() if ending.outcome == UNSETTLED]:
        notes.append(
            f"No start settled in {search.maxit:,} iterations for classes="
            f"{listing(unsettled, quote=False)}, so those estimates are provisional. Raise maxit, "
            "and random_starts too: from some starts the grades never come to rest."
        )
    if chosen > 1:
        notes += _on_coinciding(grades, comparison["fpi"][chosen], search.fuzziness)
        notes += _on_few_rows(grades**search.fuzziness, search.min_size)
        notes += on_two_values(fit)
        notes += lone_optimum(times_matched(starts, best.objective), "objective")
    warn(*notes)
    return FuzzyClasses(
        fit=fit,
        classes=chosen,
        warnings=tuple(notes),
        _labels=grades.argmax(axis=0),
        objective=best.objective,
        global_objective=float(misfits(fit._estimates, observations.values).sum()),
        iterations=best.iterations,
        seed=seed,
        _outcome=best.outcome,
        _starts=starts,
        _search=search,
        _grades=grades,
        _comparison=comparison,
    )


def _if_all_fail(fuzziness: float) -> str:
    cause = (
        "With a low fuzziness, a class can shrink to one answer of a rating item: try 2."
        if fuzziness < 2
        else "A class can shrink to one row if the fuzziness is high: try 1.5."
    )
    return f"{cause} Or try more random_starts, or fewer classes."


def _criteria(search: Grading, observations: Observations, ending: Ending) -> dict[str, float]:
    grades, layout = ending.found, search.estimator.labels.layout
    classes, rows = grades.shape
    # As in gsca's FIT, what the model does not predict counts as unexplained.
    shares = explained_shares(search.fit_classes(observations, grades))["FIT"]
    explained = np.average(shares, weights=(grades**search.fuzziness).sum(axis=1))
    cells = rows * len(layout.slots)
    per_class = len(layout.slots) + (~layout.formative).sum() + layout.arrows.sum()
    spare = cells - classes * per_class - rows * (classes - 1)
    several = classes > 1
    return {
        "objective": ending.objective,
        "fit": explained,
        "afit": 1 - (1 - explained) * cells / spare if spare > 0 else np.nan,
        "fpi": 1 - (classes * (grades**2).sum() / rows - 1) / (classes - 1) if several else np.nan,
        "nce": scipy.special.entr(grades).sum() / (rows * np.log(classes)) if several else np.nan,
        "smallest_share": grades.mean(axis=1).min(),
    }


def _on_coinciding(grades: Floats, fpi: float, fuzziness: float) -> Iterator[str]:
    advice = f"Try a lower fuzziness, such as {min(1.2, 1 + (fuzziness - 1) / 4):.12g}"
    if fpi > _COINCIDING_FPI:
        yield (
            f"The classes coincide: all grades are near 1/{len(grades)} (FPI {fpi:.3f}), so the "
            f"membership means nothing. {advice}."
        )
        return
    pairs = combinations(enumerate(grades, start=1), 2)
    same = [f"{a} and {b}" for (a, x), (b, y) in pairs if np.abs(x - y).max() < _SAME_GRADE]
    if same:
        yield (
            f"Some classes coincide ({'; '.join(same)}): every row has the same grade in both. "
            f"{advice}, or fewer classes."
        )


def _on_few_rows(weights: Floats, min_size: int) -> Iterator[str]:
    """By Kish's effective number of rows."""
    effective = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)
    if effective.min() < min_size:
        yield (
            f"The weights of class {effective.argmin() + 1} are worth only {effective.min():.1f} "
            "equal rows, so a few rows decide its estimates. Try a lower fuzziness, or fewer "
            "classes."
        )
