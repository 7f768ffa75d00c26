"""``stemm``: a finite mixture of covariance-based models."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from pathmod.arguments import flag, names, number_between, whole_number
from pathmod.display.calls import recorded
from pathmod.engine.linalg import Floats
from pathmod.errors import warn
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.factors.ascent import Ascent, FactorSearch
from pathmod.segments.factors.densities import Centred
from pathmod.segments.factors.factor_mixture import FactorMixture
from pathmod.segments.factors.requirements import cautions, check_classes, rows_for_mixtures
from pathmod.segments.factors.sharing import MEASUREMENT, ClassModel
from pathmod.segments.finite_mixture import ON_A_SMALL_CLASS, SMALL_SHARE, times_highest
from pathmod.segments.likelihood import (
    CONVERGED,
    Curvature,
    Effort,
    criteria_of,
    entropy_of,
    unfinished,
)
from pathmod.segments.requirements import class_counts
from pathmod.segments.starts import best_starts, by_classes, lone_optimum

_FEWEST_ROWS = 10
_IF_ALL_FAIL = (
    "Try fewer classes, more random_starts, or more names in equal=. A column with few distinct "
    "values lets a class fit exactly."
)


@recorded
def stemm(
    fit: CbsemFit,
    classes: int | Iterable[int] | None = None,
    *,
    equal: str | Sequence[str] | None = MEASUREMENT,
    random_starts: int = 20,
    tol: float = 1e-6,
    maxit: int = 1000,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> FactorMixture:
    """STEMM: classes with their own covariance-based model, by maximum likelihood.

    Parameters
    ----------
    fit
        A converged result of ``cbsem`` by ML, on complete rows of one group.
    classes
        A number, or several to compare; by default 1 to 5. The result is the one with the lowest
        BIC, and its ``comparison`` has all.
    equal
        What the classes share, named as in ``cbsem``: by default the indicators' "loadings",
        "intercepts", "residuals" and "residual_covariances". It also takes "regressions",
        "factor_variances", "factor_covariances", and single rows such as "Sat ~ Price". ``()``
        shares nothing.
    random_starts
        EM runs 30 rounds from this many, and takes the best five on.
    tol, maxit
        A start stops when its log-likelihood rises by less than ``tol``, or after ``maxit`` rounds.
    min_size
        A start fails when the posteriors of a class sum to less. The default is 10, or one more
        than the columns.
    seed, progress, executor
        As in ``rebus``.

    Returns
    -------
    FactorMixture
        ``parameters()`` has standard errors, and ``differences()`` tests between the classes.

    References
    ----------
    Jedidi, Jagpal and DeSarbo (1997). STEMM: a general finite mixture structural equation model.
    Journal of Classification 14.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ Value"
    >>> found = pm.stemm(pm.cbsem(model, pm.datasets.mobi()), classes=2, seed=1)
    >>> found.proportions.round(2).to_dict()
    {1: 0.79, 2: 0.21}
    """
    search = factor_search(fit, "stemm", equal, random_starts, tol, maxit, min_size)
    found = most_likely(fit, "stemm", search, classes, resolve_seed(seed), progress, executor)
    warn(*found.warnings)
    return found


def factor_search(
    fit: CbsemFit,
    purpose: str,
    equal: str | Sequence[str] | None,
    random_starts: int,
    tol: float,
    maxit: int,
    min_size: int | None,
) -> FactorSearch:
    values = rows_for_mixtures(fit, purpose).observations.values
    fewest = max(_FEWEST_ROWS, len(values) + 1)
    effort = Effort(
        whole_number("random_starts", random_starts),
        number_between("tol", tol, 0),
        whole_number("maxit", maxit),
        fewest if min_size is None else whole_number("min_size", min_size, 2),
    )
    model = ClassModel.of(fit, list(dict.fromkeys(names("equal", equal))), values.mean(axis=1))
    fitted = dict(zip(fit._specification.keys, fit._minimum.point.values[0], strict=True))
    entries = zip(model.one.keys, model.one.entries, strict=True)
    start = np.array([[0.0 if entry.op == "~1" else fitted[key] for key, entry in entries]])
    whole = model.structure.averaged(start)
    return FactorSearch(model, Centred.of(values, model.centre), whole, effort)


def most_likely(
    fit: CbsemFit,
    purpose: str,
    search: FactorSearch,
    classes: object,
    seed: int,
    progress: bool,
    executor: Executor | None,
) -> FactorMixture:
    """Its warnings are yet to be given."""
    counts = class_counts(classes, 1, search.rows.n, search.min_size)
    check_classes(search.model, fit._sample.rows(purpose), counts[-1], purpose)
    progress = flag("progress", progress)
    ascents = {k: search.ascents(k, seed, progress, executor) for k in counts}
    kept, notes = best_starts(ascents, search.best_of, _IF_ALL_FAIL)
    notes += unfinished({k: best.outcome for k, best in kept.items()}, search.effort.maxit)
    curvatures = {k: search.curvature(best) for k, best in kept.items()}
    one_class = search.ascents(1, seed)[0].log_likelihood
    criteria = {k: _criteria(search, kept[k], curvatures[k], one_class) for k in kept}
    comparison = by_classes(criteria, counts)
    chosen = counts[int(comparison["bic"].argmin())]
    best, posteriors = kept[chosen], search.posteriors(kept[chosen])
    covariance: Floats = curvatures[chosen].covariance * (
        1 if best.outcome == CONVERGED else np.nan
    )
    if chosen > 1:
        notes += [*cautions(fit._sample.rows(purpose)), *_on_the_search(ascents[chosen], best)]
    if best.outcome == CONVERGED and np.isnan(covariance).any():
        notes.append(
            "The Hessian of the likelihood is not negative definite, so there are no standard "
            "errors. These data barely determine so many classes: try fewer, or share more."
        )
    model = search.model_of(chosen)
    notes += [*(model.notes() if chosen > 1 else ()), *model.improprieties(best.parameters)]
    return FactorMixture(
        fit=fit,
        classes=chosen,
        warnings=tuple(notes),
        _labels=posteriors.argmax(axis=0),
        seed=seed,
        converged=best.outcome == CONVERGED,
        _model=model,
        _parameters=best.parameters[None],
        _proportions=best.proportions[None],
        _posteriors=posteriors,
        log_likelihood=best.log_likelihood,
        iterations=best.iterations,
        _search=search,
        _covariance=covariance,
        _ascents=tuple(ascents[chosen]),
        _comparison=comparison,
    )


def _criteria(
    search: FactorSearch, best: Ascent, curvature: Curvature, one_class: float
) -> dict[str, float]:
    posteriors, value = search.posteriors(best), best.log_likelihood
    found = criteria_of(value, len(curvature.gradient), posteriors, one_class)
    return found | {
        "smallest_share": best.proportions.min(),
        "icomp": curvature.icomp(value, search.model_of(len(posteriors)).spread(search.units)),
        "icl": found["bic"] + 2 * entropy_of(posteriors),
    }


def _on_the_search(ascents: Sequence[Ascent], best: Ascent) -> Iterator[str]:
    yield from lone_optimum(times_highest(ascents), "likelihood")
    if best.proportions.min() < SMALL_SHARE:
        yield ON_A_SMALL_CLASS
