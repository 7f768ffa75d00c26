"""``bayes_stemm``: the posterior of a finite mixture of covariance-based models."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import numpy as np

from pathmod.arguments import number_between, whole_number
from pathmod.display.calls import recorded
from pathmod.errors import OptionError, warn
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.factors.bayesian_mixture import (
    BayesianMixture,
    diagnostics,
    drawn_rows,
    mixing,
    mixing_notes,
)
from pathmod.segments.factors.conjugacy import Conjugate
from pathmod.segments.factors.gibbs import Priors, Sampler
from pathmod.segments.factors.posterior import Posterior
from pathmod.segments.factors.sharing import MEASUREMENT
from pathmod.segments.factors.stemm import factor_search, most_likely

_FEWEST_DRAWS = 20
_MOST_STORED = 50_000_000
_OFTEN_SWITCHED = 0.05


@recorded
def bayes_stemm(
    fit: CbsemFit,
    classes: int | Iterable[int] | None = None,
    *,
    equal: str | Sequence[str] | None = MEASUREMENT,
    chains: int = 4,
    warmup: int = 1000,
    draws: int = 2500,
    prior_sd: float = 2.0,
    prior_variance: float = 0.1,
    concentration: float = 4.0,
    random_starts: int = 20,
    tol: float = 1e-6,
    maxit: int = 1000,
    min_size: int | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> BayesianMixture:
    """Bayesian STEMM: ``stemm``, and then a Gibbs sampler from its estimates.

    With ``classes=1`` it is Bayesian SEM. It needs the extra "bayes".

    Parameters
    ----------
    fit, classes, equal
        As in ``stemm``. Only the chosen number of classes is sampled.
    chains, warmup, draws
        Each chain drops ``warmup`` draws, and keeps the next ``draws``.
    prior_sd
        Of the normal prior about 0 of each loading, path and intercept, on the standardised scale.
    prior_variance
        The prior mean of each residual variance, as a share of its column's variance.
    concentration
        Of the Dirichlet prior of the proportions.
    random_starts, tol, maxit, min_size, executor
        For ``stemm``'s search. The chains run as one stack in this process.
    seed, progress
        As in ``rebus``.

    Returns
    -------
    BayesianMixture
        ``parameters()`` describes the ``draws``, and ``trace()`` plots the chains.

    References
    ----------
    Zhu and Lee (2001). A Bayesian analysis of finite mixtures in the LISREL model.
    Psychometrika 66.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = "Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ PERV2"
    >>> fit = pm.cbsem(model, pm.datasets.mobi())
    >>> found = pm.bayes_stemm(fit, classes=1, warmup=100, draws=2000, seed=1)
    >>> found.table.round(1).to_dict()
    {'global': {'PERV2 -> Sat': 0.3}, 1: {'PERV2 -> Sat': 0.3}}
    """
    search = factor_search(fit, "bayes_stemm", equal, random_starts, tol, maxit, min_size)
    chains, warmup = whole_number("chains", chains), whole_number("warmup", warmup, 0)
    draws, seed = whole_number("draws", draws, _FEWEST_DRAWS), resolve_seed(seed)
    priors = Priors(
        number_between("prior_sd", prior_sd, 0),
        number_between("prior_variance", prior_variance, 0),
        number_between("concentration", concentration, 0),
    )
    conjugate = Conjugate.of(search.model, search.rows.values[:-1].std(axis=1, ddof=1))
    _check_storage(chains * draws, len(search.model.row_names))
    diagnostics()
    start = most_likely(fit, "bayes_stemm", search, classes, seed, progress, executor)
    model, rows = start._model, search.rows
    _check_storage(chains * draws, len(model.row_names) * model.classes)
    sampler = Sampler(model, conjugate, priors, rows)
    drawn = sampler.run(
        start._parameters[0], start._proportions[0], chains, warmup, draws, seed, progress
    )
    parameters, proportions = (x.reshape(chains * draws, -1) for x in drawn)
    found = Posterior.of(model, rows, parameters, proportions, start._posteriors)
    values = np.dstack([start._rows(found.parameters, False), found.proportions])
    mixed = mixing(values.reshape(len(values), -1), chains)
    unmixed = list(mixing_notes(mixed, drawn_rows(model), model.classes))
    notes = [*(f"By maximum likelihood: {note}" for note in start.warnings), *unmixed]
    if found.switched > _OFTEN_SWITCHED:
        notes.append(
            f"The classes changed places in {found.switched:.0%} of the draws, and were put back "
            "in order. So they overlap much, and their differences are overstated."
        )
    warn(*notes)
    return BayesianMixture(
        fit=fit,
        classes=model.classes,
        warnings=tuple(notes),
        _labels=found.posteriors.argmax(axis=0),
        seed=seed,
        converged=not unmixed,
        _model=model,
        _parameters=found.parameters,
        _proportions=found.proportions,
        _posteriors=found.posteriors,
        maximum_likelihood=start,
        waic=found.waic,
        switched=found.switched,
        _priors=priors,
        _chains=chains,
        _warmup=warmup,
        _scores=found.scores,
        _mixing=mixed.reshape(2, model.classes, -1)[..., :-1].reshape(2, -1),
    )


def _check_storage(draws: int, rows: int) -> None:
    if draws * rows > _MOST_STORED:
        raise OptionError(
            f"{draws:,} draws of {rows:,} parameters exceed the limit of {_MOST_STORED:,} values. "
            "Ask for fewer chains or draws."
        )
