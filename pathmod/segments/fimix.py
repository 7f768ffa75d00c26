"""``fimix``: a finite mixture of the structural equations."""

from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np

from pathmod.arguments import flag, number_between, whole_number
from pathmod.display.calls import recorded
from pathmod.engine.linalg import Floats
from pathmod.errors import warn
from pathmod.fitting.fit import Fit
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.likelihood import UNFINISHED, Effort, criteria_of, unfinished
from pathmod.segments.mixture import Mixture
from pathmod.segments.regression_mixture import RegressionMixture
from pathmod.segments.requirements import class_counts, rows_for_regressions, smallest_class
from pathmod.segments.starts import best_starts, by_classes

_IF_ALL_FAIL = (
    "Try fewer classes or more random_starts. A score with few distinct values, as from a single "
    "item, lets a class fit exactly."
)


@recorded
def fimix(
    fit: Fit,
    classes: int | Iterable[int] | None = None,
    *,
    random_starts: int = 20,
    tol: float = 1e-8,
    maxit: int = 5000,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> Mixture:
    """FIMIX-PLS: classes with their own paths, intercepts and residual variances.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    classes
        A number, or several to compare; by default 1 to 5. The result is the one with the lowest
        BIC, and its ``comparison`` has all.
    random_starts
        EM runs from this many, and the highest likelihood is kept.
    tol, maxit
        A start stops when its log-likelihood rises by less than ``tol``, or after ``maxit``
        iterations. The best, if it converged, is then taken on to its maximum.
    min_size
        A start fails when the posteriors of a class sum to less. The least, and the default, is 6,
        or 3 more than the predictors of the largest equation.
    seed, progress, executor
        As in ``rebus``.

    Returns
    -------
    Mixture
        It has the ``posteriors``, each class's paths in ``table``, and the ``criteria``.

    References
    ----------
    Hahn, Johnson, Herrmann and Huber (2002). Capturing customer heterogeneity using a finite
    mixture PLS approach. Schmalenbach Business Review 54.

    Trinchera (2007). Unobserved heterogeneity in structural equation models. Doctoral thesis,
    University of Naples Federico II.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.fimix(fit, classes=2, seed=1).proportions.round(2).to_dict()
    {1: 0.57, 2: 0.43}
    """
    sample = rows_for_regressions(fit, "fimix")
    effort = Effort(
        whole_number("random_starts", random_starts),
        number_between("tol", tol, 0),
        whole_number("maxit", maxit),
        smallest_class(fit._labels.layout, min_size),
    )
    counts = class_counts(classes, 1, sample.n, effort.min_size)
    search, seed = RegressionMixture.of(fit, effort), resolve_seed(seed)
    progress = flag("progress", progress)
    ascents = {k: search.ascents(k, seed, progress, executor) for k in counts}
    kept, notes = best_starts(ascents, search.best_of, _IF_ALL_FAIL)
    notes += unfinished({k: best.outcome for k, best in kept.items()}, effort.maxit)
    warn(*notes)

    whole = search.maximiser.products.sum(axis=1, keepdims=True)
    one_class = search.posteriors(whole)[1]
    criteria = {k: _criteria(search, best.sums, one_class) for k, best in kept.items()}
    comparison = by_classes(criteria, counts)
    chosen = counts[int(comparison["bic"].argmin())]
    by_size = {k: x.sums[:, np.argsort(-x.sums[-1], kind="stable")] for k, x in kept.items()}
    posteriors, log_likelihood = search.posteriors(by_size[chosen])
    return Mixture(
        fit=fit,
        classes=chosen,
        warnings=tuple(notes),
        _labels=posteriors.argmax(axis=0),
        log_likelihood=log_likelihood,
        iterations=kept[chosen].iterations,
        converged=kept[chosen].outcome != UNFINISHED,
        seed=seed,
        _equations=search.equations,
        _sums=np.column_stack([whole, by_size[chosen]]),
        _posteriors=posteriors,
        _ascents=tuple(ascents[chosen]),
        _comparison=comparison,
        _effort=effort,
        _others=tuple(sums for k, sums in by_size.items() if k != chosen),
    )


def _criteria(search: RegressionMixture, sums: Floats, one_class: float) -> dict[str, float]:
    posteriors, value = search.posteriors(sums)
    classes, rows = posteriors.shape
    parameters = classes * (search.equations.coefficients + len(search.targets) + 1) - 1
    found = criteria_of(value, parameters, posteriors, one_class)
    return found | {"smallest_share": sums[-1].min() / rows}
