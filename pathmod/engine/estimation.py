"""One stage of estimation: weights, signs, loadings, the correction, paths."""

from dataclasses import dataclass, replace

import numpy as np

from pathmod.engine import consistent, linalg
from pathmod.engine.dummies import iterate_joined
from pathmod.engine.estimates import Estimates, term_units
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.iteration import Solution, powers_of_sd, reported_weights
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.modes import NEED_NO_PROXY
from pathmod.engine.paths import estimate_paths, explained_share
from pathmod.engine.pool import Pool
from pathmod.engine.settings import Settings
from pathmod.engine.signs import BLOCK_RULES, oriented, without_majority
from pathmod.engine.stack import Stack


@dataclass(frozen=True)
class Guide:
    """Weights and loadings that a refit takes after: of one member, or one for each refit."""

    weights: Floats
    loadings: Floats
    signs: str | None  # a key of BLOCK_RULES, "weights" for each weight, "settled" already, or None
    warm: bool  # start from these weights
    earlier: tuple["Guide", ...] = ()  # for the stages before the last
    values: Floats | None = None  # of the categories, under optimal scaling
    resumes: bool = False  # start from these values

    @classmethod
    def after(
        cls,
        fitted: Estimates,
        signs: str | None = "products",
        warm: bool = False,
        resumes: bool = False,
    ) -> "Guide":
        earlier = tuple(cls.after(stage, signs, warm, resumes) for stage in fitted.earlier)
        values = fitted.pool.quantified.values if fitted.pool.quantified else None
        return cls(fitted.weights, fitted.score_loadings, signs, warm, earlier, values, resumes)


def start_weights(stack: Stack, layout: Layout, settings: Settings, guide: Guide | None) -> Floats:
    """(p, B): ones on the columns as they are analysed, the guide's weights, or the given ones."""
    if guide and guide.warm:
        return np.broadcast_to(guide.weights, stack.sd.shape).copy()
    start = np.ones(stack.sd.shape) if settings.scaled else stack.sd.copy()
    for block in layout.blocks:
        if block.given:
            start[block.slots] = np.array(block.given)[:, None] / max(map(abs, block.given))
    return start


def estimate_stage(
    stack: Stack,
    layout: Layout,
    settings: Settings,
    pool: Pool,
    start: Floats,
    guide: Guide | None,
    last: bool,
) -> Estimates:
    solution = iterate_joined(stack, layout, settings, start)
    return complete(solution, stack, layout, settings, pool, guide, last)


def complete(
    solution: Solution,
    stack: Stack,
    layout: Layout,
    settings: Settings,
    pool: Pool,
    guide: Guide | None = None,
    last: bool = True,
) -> Estimates:
    """Everything that follows from the weights, however they were found.

    A stage before the ``last`` supplies only scores, so its equations need no solution.
    """
    source = stack.source(layout, settings.scaled)
    weights = solution.weights
    if guide and guide.signs == "weights":
        signed = np.copysign(weights, guide.weights)
        weights = signed / np.sqrt(source.scores(signed).variance)[layout.owner]
    scores = source.scores(weights)
    cross, score_corr = scores.measured()
    cross[layout.lone, layout.owner[layout.lone]] = np.sign(weights[layout.lone])
    linalg.set_diagonal(score_corr, 1.0)
    failures = solution.failures.adding(Cause.NO_SCORE, _adrift(score_corr, layout))
    failures = failures.adding(Cause.NO_SCORE, np.isnan(cross.sum(axis=0)))

    score_loadings, score_means = cross[layout.slots, layout.owner], scores.mean
    flips = _flips(score_loadings, layout, settings, pool, guide)
    inner, unflipped = solution.inner, None
    if flips.any():
        signs = np.where(flips, -1.0, 1.0)
        unflipped = signs * signs[:, None]
        weights, cross = weights * signs[layout.owner], cross * signs
        score_corr, inner = score_corr * unflipped, inner * unflipped
        score_loadings, score_means = score_loadings * signs[layout.owner], score_means * signs

    corr, reliabilities = score_corr, np.ones(flips.shape)
    if settings.consistent:
        reliabilities = consistent.reliabilities(weights, stack.corr, layout)
        failures = failures.adding(Cause.NO_RELIABILITY, np.isnan(reliabilities))
        cross, corr = consistent.disattenuate(weights, cross, corr, reliabilities, layout)

    units = term_units(layout, score_loadings, stack) if layout.rules else None
    paths = estimate_paths(corr, layout, units)
    as_found = (paths, corr) if unflipped is None else (paths * unflipped, corr * unflipped)
    explained = scores.explained(*as_found)
    r_squared = np.where(layout.has_equation[:, None], explained, np.nan)
    if others := layout.restricted:  # there, the variance of the prediction is no R²
        r_squared[others] = explained_share(paths, corr)[others]
    if last:
        failures = _with_broken_equations(failures, paths, r_squared, layout)
    return Estimates(
        layout=layout,
        stack=stack,
        pool=pool,
        weights=weights,
        unit_free_weights=(
            None if settings.scaled else weights / stack.sd ** powers_of_sd(layout, settings)
        ),
        reported_weights=reported_weights(weights, stack.sd / pool.stretch, layout, settings),
        score_loadings=score_loadings,
        loadings=cross[layout.slots, layout.owner] if settings.consistent else score_loadings,
        cross_loadings=cross,
        score_means=score_means,
        score_corr=score_corr,
        construct_corr=corr,
        reliabilities=reliabilities,
        standard_paths=paths,
        r_squared=r_squared,
        inner_weights=inner,
        flipped=flips,
        iterations=solution.iterations,
        failures=failures,
        history=solution.history,
    )


def with_correlations(estimates: Estimates, corr: Floats) -> Estimates:
    """With other construct correlations, and the equations that follow from them."""
    layout = estimates.layout
    paths = estimate_paths(corr, layout, estimates.units)
    r_squared = np.where(layout.has_equation[:, None], explained_share(paths, corr), np.nan)
    failures = _with_broken_equations(estimates.failures, paths, r_squared, layout)
    return replace(
        estimates, construct_corr=corr, standard_paths=paths, r_squared=r_squared, failures=failures
    )


def _flips(
    loadings: Floats, layout: Layout, settings: Settings, pool: Pool, guide: Guide | None
) -> Bools:
    flips = np.zeros((len(layout.blocks), loadings.shape[1]), bool)
    if guide and guide.signs in BLOCK_RULES:
        flips = BLOCK_RULES[guide.signs](loadings, guide.loadings, layout)
    elif layout.conventions.signs == "majority" and not (settings.sum1 or (guide and guide.signs)):
        # From a fit's own weights, a tie has been turned once already.
        flips = without_majority(loadings, layout, ties=not (guide and guide.warm))
        if pool.has_scores:  # the components got their signs with those
            flips[layout.components] = False
    return oriented(flips, loadings, layout, pool)


def _adrift(corr: Floats, layout: Layout) -> Bools:
    """(G, B): blocks uncorrelated with every neighbour, whose weights are rounding error."""
    adrift = linalg.dot(np.abs(corr), layout.linked) < 1e-12
    if adrift.any():
        steered = [x.size > 1 and x.mode not in NEED_NO_PROXY and not x.held for x in layout.blocks]
        adrift &= np.array(steered)[:, None]
    return adrift


def _with_broken_equations(
    failures: Failures, paths: Floats, r_squared: Floats, layout: Layout
) -> Failures:
    if np.isfinite(r_squared[layout.endogenous]).all():
        return failures
    broken = ~np.isfinite(paths.sum(axis=0))
    two_stage = np.isin(np.arange(len(broken)), [x.target for x in layout.instrumented])[:, None]
    failures = failures.adding(Cause.WEAK_INSTRUMENTS, broken & two_stage)
    failures = failures.adding(Cause.COLLINEAR, broken & ~two_stage)
    return failures.adding(Cause.NO_SCORE, np.isnan(r_squared) & layout.has_equation[:, None])
