"""semPLS's quality indices. Per block (G, B), NaN where one does not apply; or overall (B,)."""

import numpy as np

from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats


def is_scale(layout: Layout) -> Bools:
    """Per block: it has several indicators, and is meant to predict them."""
    return layout.outward & (layout.sizes > 1)


def in_gof(layout: Layout) -> Bools:
    """Per block: it has a communality, if it has several indicators."""
    return layout.outward | (layout.conventions.gof_blocks == "all")


def has_communality(layout: Layout) -> Bools:
    return in_gof(layout) & (layout.sizes > 1)


def is_factor(layout: Layout) -> Bools:
    """Per block: a common factor with several indicators."""
    return layout.reflective & (layout.sizes > 1)


def block_means(values: Floats, layout: Layout) -> Floats:
    return layout.block_sums(values) / layout.sizes[:, None]


def dillon_goldstein(loadings: Floats, layout: Layout) -> Floats:
    common = layout.block_sums(loadings) ** 2
    rho = common / (common + layout.block_sums(1 - loadings**2))
    return np.where(is_scale(layout)[:, None], rho, np.nan)


def communality(estimates: Estimates) -> Floats:
    layout = estimates.layout
    means = block_means(estimates.loadings**2, layout)
    return np.where(has_communality(layout)[:, None], means, np.nan)


def redundancy(estimates: Estimates) -> Floats:
    return communality(estimates) * estimates.r_squared


def mean_over(values: Floats) -> Floats:
    """The mean of (k, B) over k, and NaN without a warning if there is nothing to average."""
    mean: Floats = values.mean(axis=0) if len(values) else np.full(values.shape[1], np.nan)
    return mean


def average_communality(estimates: Estimates) -> Floats:
    """Over indicators, not over blocks."""
    layout = estimates.layout
    return mean_over(estimates.loadings[has_communality(layout)[layout.owner]] ** 2)


def average_r_squared(estimates: Estimates) -> Floats:
    return mean_over(estimates.r_squared[estimates.layout.endogenous])


def average_redundancy(estimates: Estimates) -> Floats:
    layout = estimates.layout
    return mean_over(redundancy(estimates)[has_communality(layout) & layout.has_equation])


def gof(estimates: Estimates) -> Floats:
    with np.errstate(invalid="ignore"):  # R² on a feedback loop can be negative
        return np.sqrt(average_communality(estimates) * average_r_squared(estimates))


def penalised_r_squared(estimates: Estimates, intercepts: int) -> Floats:
    """R² - k(1 - R²)/(n - k - intercepts): the usual adjustment with 1, semPLS's with 0."""
    predictors = estimates.layout.free_paths[:, None]
    freedom = estimates.stack.n - predictors - intercepts
    penalty: Floats = predictors / np.where(freedom > 0, freedom, np.nan)
    return estimates.r_squared - penalty * (1 - estimates.r_squared)


def hanafi(score_corr: Floats, layout: Layout) -> Floats:
    """(2, B): the sums of |r| and of r² over the paths, which the schemes try to raise."""
    along_paths = score_corr[layout.paths]
    return np.array([np.abs(along_paths).sum(axis=0), (along_paths**2).sum(axis=0)])
