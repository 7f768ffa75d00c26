"""``gaussian_copula``: a test of endogeneity that needs no instrument."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from pathmod.arguments import choice, names
from pathmod.criteria.quality import is_factor
from pathmod.display import numbers
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, Table, styled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Rows, Stack
from pathmod.errors import ModelError, OptionError, listing, suggestion, warn
from pathmod.fitting.effects import construct_number
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import (
    MEANS_AS_ANSWERS,
    NEEDS_FREE_PATHS,
    NEEDS_GIVEN_ROWS,
    NEEDS_WHOLE_ROWS,
    Scope,
)
from pathmod.fitting.traits import BLOCKS, STAGES, Trait
from pathmod.inference.resampled import Resampled, Resampling
from pathmod.resampling.r_random import RRandom
from pathmod.resampling.seeds import Seed
from pathmod.resampling.wald import wald_test

METHODS = ("adjusted", "park_gupta", "hult")
_FEWEST_VALUES = 10
_TIE_DECIMALS = 10

SCOPE = Scope(
    takes={
        *BLOCKS,
        *STAGES,
        *(Trait.CORRELATED_DISTURBANCES, Trait.COMPONENT_PATH, Trait.GSCA, Trait.CATEGORICAL),
        *(Trait.FILLED_GAPS, Trait.PAIRWISE, Trait.ESTIMATED_MATRIX),
        *(Trait.UNITS, Trait.WEIGHT_CONSTRAINTS, Trait.BOUNDS),
    },
    refuses={
        **NEEDS_WHOLE_ROWS,
        Trait.CONSISTENT: (
            OptionError,
            "{purpose} ranks each row's scores, which consistent=True does not correct.",
        ),
        Trait.WEIGHTS: (OptionError, "{purpose} ranks rows that count equally, not {trait}."),
        **dict.fromkeys((Trait.LOOP, Trait.PLS_REGRESSION), NEEDS_FREE_PATHS[Trait.INSTRUMENTS]),
        **NEEDS_FREE_PATHS,
        **NEEDS_GIVEN_ROWS,
    },
    cautions=MEANS_AS_ANSWERS,
)


@dataclass(frozen=True, eq=False, repr=False)
class GaussianCopula(Resampled):
    """``table`` has the paths and the copula terms. ``statistic`` tests all terms together."""

    _TITLE = "Gaussian copulas"

    target: str
    method: str
    statistic: float
    df: int
    p_value: float
    normality: Table
    _fallible: tuple[str, ...]

    def _parts(self) -> Iterator[Part]:
        yield Heading(f"Gaussian copulas for {self.target} (method={self.method!r})")
        yield "Null hypothesis of each copula term: that predictor is exogenous."
        yield from self._table_parts()
        if self.df > 1:
            yield (
                f"All terms together: Wald statistic {self.statistic:.2f} on {self.df} df, "
                f"{numbers.p_stated(self.p_value)}."
            )
        yield Heading("Normality of the scores")
        yield self.normality
        yield "The method needs predictors that are clearly not normal, and a normal disturbance."
        if self._fallible:
            yield (
                f"Measurement error, as in the scores of {listing(self._fallible)}, defeats the "
                "correction: a term that is not significant does not show that there is no bias."
            )
        yield from self.warnings


@recorded
def gaussian_copula(
    fit: Fit,
    target: str,
    endogenous: str | Sequence[str] | None = None,
    nboot: int = 5000,
    *,
    method: str = "adjusted",
    level: float = 0.95,
    seed: Seed | RRandom = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> GaussianCopula:
    """Add a term to an equation for each predictor that may be endogenous, and test it.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    target
        The equation's outcome.
    endogenous
        The suspect predictors. By default all, but for products and those with two values.
    method
        "adjusted" (Liengaard et al.), "park_gupta" as in REndo, or "hult" as in the scripts that
        follow Hult et al.
    nboot, seed, progress, executor
        As in ``bootsempls``. Each resample redoes the fit and the ranks.
    level
        Of the percentile intervals.

    Returns
    -------
    GaussianCopula
        ``table``, the joint test in ``statistic`` and ``p_value``, and ``normality``.

    References
    ----------
    Park and Gupta (2012). Handling endogenous regressors by joint estimation using copulas.
    Marketing Science 31.

    Hult, Hair, Proksch, Sarstedt, Pinkwart and Ringle (2018). Addressing endogeneity in
    international marketing applications of partial least squares structural equation modeling.
    Journal of International Marketing 26.

    Liengaard, Becker, Bennedsen, Heiler, Taylor and Ringle (2025). Dealing with regression models'
    endogeneity by means of an adjusted estimator for the Gaussian copula approach. Journal of the
    Academy of Marketing Science 53.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> result = pm.gaussian_copula(fit, "Loyalty", "Satisfaction", nboot=200, seed=1)
    >>> result.table["Estimate"].tail(1).round(2).to_dict()
    {'copula(Satisfaction) -> Loyalty': -0.28}
    """
    fit = SCOPE.admit(fit, "gaussian_copula")
    labels, outcome = fit._labels, construct_number(fit._labels, target)
    sources = labels.layout.predecessors[outcome]
    values = fit._sample.rows("gaussian_copula").observations.values
    scores = np.round(fit._estimates.scores(values)[:, 0], _TIE_DECIMALS)
    distinct = {int(at): len(np.unique(scores[at])) for at in sources}
    continuous = [at for at in distinct if labels.layout.measured[at] and distinct[at] > 2]
    suspects = _suspects(fit, target, continuous, endogenous)
    terms = _Terms(outcome, sources, continuous, suspects, choice("method", method, METHODS))
    rows = [*labels.of(sources), *(f"copula({name})" for name in labels.of(np.array(suspects)))]
    how = Resampling(nboot, level, seed, progress, executor)
    arrows, why = [f"{row} -> {target}" for row in rows], "the terms and predictors are collinear"
    found = how.run(fit, terms, arrows, why, with_rows=True)
    estimates = found.table["Estimate"].to_numpy()[len(sources) :]
    statistic, p = wald_test(estimates, found._replicates[len(sources) :], fit._cluster_df)
    normality = _normality(scores[suspects], labels.of(np.array(suspects)))
    notes = [*_doubts(normality, [distinct[at] for at in suspects]), *SCOPE.notes(fit._traits)]
    found = replace(found, warnings=(*notes, *found.warnings))
    warn(*found.warnings)
    fallible = tuple(labels.constructs[at] for at in suspects if is_factor(labels.layout)[at])
    return GaussianCopula(
        **vars(found),
        target=target,
        method=method,
        statistic=statistic,
        df=len(suspects),
        p_value=p,
        normality=normality,
        _fallible=fallible,
    )


def _suspects(fit: Fit, target: str, continuous: list[int], given: object) -> list[int]:
    known = {fit._labels.constructs[at]: at for at in continuous}
    if not known:
        raise ModelError(f"No predictor with more than two values leads to {target!r}.")
    chosen = list(known) if given is None else names("endogenous", cast(str, given))
    if not chosen:
        raise OptionError("endogenous names no predictor. Leave it out for all.")
    for name in (name for name in chosen if name not in known):
        raise OptionError(
            f"endogenous names {name!r}, but the predictors of {target!r} that can have a term are "
            f"{listing(known)}.{suggestion(name, known)} Products and dummies have none."
        )
    return [at for name, at in known.items() if name in chosen]


@dataclass(frozen=True, eq=False)
class _Terms:
    """The equation with its copula terms, as a statistic. Arrays of rows are (k, B, n)."""

    target: int
    sources: Ints
    continuous: list[int]
    suspects: list[int]
    method: str

    def __call__(self, stack: Stack, estimates: Estimates) -> Floats:
        rows = cast(Rows, cast(Moments, stack).rows)
        scores, counts = estimates.scores(rows.values), rows.weights()
        ranked = self.continuous if self.method == "adjusted" else self.suspects
        normal = self._normal_scores(scores[ranked], counts)
        cov = _covariances(
            np.concatenate([scores[self.sources], normal, scores[[self.target]]]), counts
        )
        count = len(self.sources)
        maps = np.zeros((count + len(self.suspects), len(cov) - 1, estimates.size))
        maps[:count, :count] = linalg.identity(count)
        if self.method == "adjusted":
            inverse = linalg.inverse(cov[count:-1, count:-1])
            maps[count:, count:] = inverse[[ranked.index(at) for at in self.suspects]]
        else:
            maps[count:, count:] = linalg.identity(len(ranked))
        cross = linalg.matmul(maps, cov[:-1])
        among = linalg.matmul(cross[:, :-1], linalg.transpose(maps))
        slopes = linalg.solve(among, cross[:, -1:])[:, 0]
        slopes[:count] /= estimates.units[self.sources]
        slopes[count:] *= estimates.pool.stretch
        return slopes

    def _normal_scores(self, scores: Floats, counts: Floats) -> Floats:
        from scipy.special import ndtri

        n, ranks = counts.sum(axis=1, keepdims=True), _rows_up_to(scores, counts)
        if self.method == "adjusted":
            return np.asarray(ndtri(1 / (2 * n) + (n - 1) * ranks / n**2))
        top = n / (n + 1) if self.method == "park_gupta" else 0.9999999
        return np.asarray(ndtri(np.where(ranks < n, np.maximum(ranks, 1) / n, top)))


def _rows_up_to(scores: Floats, counts: Floats) -> Floats:
    """How many of a member's rows have a score that is at most each row's."""
    scores = np.round(scores, _TIE_DECIMALS)
    order = np.argsort(scores, axis=2)
    ordered = np.take_along_axis(scores, order, axis=2)
    running = np.take_along_axis(counts[None], order, axis=2).cumsum(axis=2)
    running[:, :, :-1][ordered[:, :, :-1] == ordered[:, :, 1:]] = np.inf  # a tie ends later
    ranks = np.empty(scores.shape)
    np.put_along_axis(ranks, order, np.minimum.accumulate(running[:, :, ::-1], 2)[:, :, ::-1], 2)
    return ranks


def _covariances(variables: Floats, counts: Floats) -> Floats:
    n, by_member = counts.sum(axis=1), variables.swapaxes(0, 1)
    centred = by_member - by_member @ (counts / n[:, None])[:, :, None]
    return np.asarray(((centred * counts[:, None]) @ centred.mT).transpose(1, 2, 0) / (n - 1))


def _normality(scores: Floats, suspects: list[str]) -> Table:
    from scipy import stats

    with warnings.catch_warnings():  # beyond 5,000 rows SciPy doubts its p, which is then tiny
        warnings.filterwarnings("ignore", ".*N > 5000", UserWarning)
        tests = np.array([stats.shapiro(own) for own in scores])
    columns = {
        "shapiro_w": tests[:, 0],
        "shapiro_p": tests[:, 1],
        "skewness": stats.skew(scores, 1),
    }
    return styled(columns, suspects, style=Style())


def _doubts(normality: Table, distinct: list[int]) -> Iterator[str]:
    if normal := listing(normality.index[normality["shapiro_p"] > 0.05]):
        yield (
            f"The scores of {normal} may be normal (Shapiro-Wilk p above 0.05). A copula term then "
            "nearly repeats its predictor, and neither can be trusted."
        )
    if coarse := listing(normality.index[np.array(distinct) < _FEWEST_VALUES]):
        yield (
            f"The scores of {coarse} take under {_FEWEST_VALUES} values, and the method is made "
            "for continuous ones."
        )
