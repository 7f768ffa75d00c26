"""``fimix``: a finite mixture of the structural equations."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
import scipy  # which loads its parts on use

from pathmod.arguments import flag, number_between, whole_number
from pathmod.engine.linalg import Floats
from pathmod.errors import EstimationError, listing, warn
from pathmod.fitting.fit import Fit
from pathmod.resampling.chunks import chunk_size, map_chunks
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.em import UNFINISHED, Ascent, Maximiser, expectation
from pathmod.segments.mixture import Mixture
from pathmod.segments.regressions import Equations
from pathmod.segments.requirements import class_counts, rows_for_regressions, smallest_class
from pathmod.segments.starts import no_start_lasted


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
    sample, labels = rows_for_regressions(fit, "fimix"), fit._labels
    equations = Equations(labels.layout)
    maximiser = Maximiser(
        equations,
        equations.products(fit._estimates.scores(sample.observations.values)[:, 0]),
        labels.of(labels.layout.endogenous),
        number_between("tol", tol, 0),
        whole_number("maxit", maxit),
        smallest_class(labels.layout, min_size),
    )
    counts = class_counts(classes, 1, sample.n, maximiser.min_size)
    starts, seed = whole_number("random_starts", random_starts), resolve_seed(seed)
    progress = flag("progress", progress)
    ascents = {k: _ascents(maximiser, k, starts, seed, progress, executor) for k in counts}
    kept = {k: maximiser.polished(best) for k in counts if (best := _highest(ascents[k]))}
    notes = [no_start_lasted(k, (x.outcome for x in ascents[k])) for k in counts if k not in kept]
    if not kept:
        raise EstimationError(
            f"{notes[0]} Try fewer classes or more random_starts. A score with few distinct "
            "values, as from a single item, lets a class fit exactly."
        )
    if unfinished := [k for k, best in kept.items() if best.outcome == UNFINISHED]:
        notes.append(
            f"EM did not converge in {maximiser.maxit:,} iterations for classes="
            f"{listing(unfinished, quote=False)}, so those estimates are provisional. Raise maxit."
        )
    warn(*notes)

    one_class = _posteriors(maximiser, maximiser.products.sum(axis=1, keepdims=True))[1]
    criteria = [_criteria(maximiser, best.sums, one_class) for best in kept.values()]
    comparison = pd.DataFrame(criteria, list(kept)).reindex(pd.Index(counts, name="classes"))
    chosen = counts[int(comparison["bic"].argmin())]
    best = kept[chosen]
    sums = best.sums[:, np.argsort(-best.sums[-1], kind="stable")]  # by falling size
    posteriors, log_likelihood = _posteriors(maximiser, sums)
    return Mixture(
        fit=fit,
        classes=chosen,
        warnings=tuple(notes),
        _labels=posteriors.argmax(axis=0),
        log_likelihood=log_likelihood,
        iterations=best.iterations,
        converged=best.outcome != UNFINISHED,
        seed=seed,
        _equations=equations,
        _sums=np.column_stack([maximiser.products.sum(axis=1), sums]),
        _posteriors=posteriors,
        _ascents=tuple(ascents[chosen]),
        _comparison=comparison,
    )


def _ascents(
    maximiser: Maximiser,
    classes: int,
    starts: int,
    seed: int,
    progress: bool,
    executor: Executor | None,
) -> list[Ascent]:
    task = partial(maximiser.from_random_starts, classes, seed)
    size = chunk_size(8 * (2 * classes + 4) * maximiser.products.shape[1])
    total = starts if classes > 1 else 1
    chunks = map_chunks(task, total, size, f"Starts for {classes} classes", progress, executor)
    return [ascent for chunk in chunks for ascent in chunk]


def _highest(ascents: list[Ascent]) -> Ascent | None:
    lasting = [ascent for ascent in ascents if np.isfinite(ascent.log_likelihood)]
    return max(lasting, key=lambda ascent: ascent.log_likelihood, default=None)


def _posteriors(maximiser: Maximiser, sums: Floats) -> tuple[Floats, float]:
    """(K, n), and the log-likelihood."""
    equations = maximiser.equations
    weights, value = expectation(
        equations, equations.solve(sums), maximiser.products, sums.shape[1]
    )
    return weights[:, 0], float(value[0])


def _criteria(maximiser: Maximiser, sums: Floats, one_class: float) -> dict[str, float]:
    posteriors, value = _posteriors(maximiser, sums)
    classes, rows = posteriors.shape
    parameters = classes * (maximiser.equations.coefficients + len(maximiser.targets) + 1) - 1
    penalties = {"aic": 2, "aic3": 3, "bic": np.log(rows), "caic": np.log(rows) + 1}
    entropy = scipy.special.entr(posteriors).sum()
    return {
        "log_likelihood": value,
        "n_parameters": parameters,
        **{name: penalty * parameters - 2 * value for name, penalty in penalties.items()},
        "en": 1 - entropy / (rows * np.log(classes)) if classes > 1 else np.nan,
        "nec": entropy / (value - one_class) if classes > 1 and value > one_class else np.nan,
        "smallest_share": sums[-1].min() / rows,
    }
