"""The test of a covariance structure, and the indices that follow from it."""

from collections.abc import Sequence
from itertools import combinations
from math import log, nan, pi, sqrt

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy, inverse
from pathmod.estimators.covariance.structure import Point, traces

RMSEA_LEVEL = 0.9

COUNTS = ("n_parameters", "df", "baseline_df")
DESCRIPTIVE = ("srmr", "gfi", "agfi")
TESTS = ("chi_square", "p_value", "baseline_chi_square", "cfi", "tli")
RMSEA = ("rmsea", "rmsea_lower", "rmsea_upper")
LIKELIHOOD = ("log_likelihood", "aic", "bic")


def counts(point: Point, covariates: Sequence[int]) -> dict[str, float]:
    structure = point.structure
    pairs = structure.observed * (structure.observed - 1) // 2
    df = pairs + structure.observed - structure.count
    baseline_df = pairs - len(covariates) * (len(covariates) - 1) // 2
    return dict(zip(COUNTS, (structure.count, df, baseline_df), strict=True))


def descriptive(discrepancy: Discrepancy, implied: Floats, df: float) -> dict[str, float]:
    sample = discrepancy.sample
    residuals, sd = sample - implied, np.sqrt(sample.diagonal())
    cells = (residuals / sd / sd[:, None])[np.tril_indices(len(sd))]
    unexplained = discrepancy.squared(residuals, implied) / discrepancy.squared(sample, implied)
    agfi = 1 - len(cells) / df * unexplained if df else nan
    return dict(zip(DESCRIPTIVE, (sqrt(np.mean(cells**2)), 1 - unexplained, agfi), strict=True))


def inferential(
    discrepancy: Discrepancy, point: Point, covariates: Sequence[int]
) -> dict[str, float]:
    """What rests on the sample size. With df = 0 nothing is tested, and the ratios are NaN."""
    from scipy.special import chdtrc

    parameters, df, baseline_df = counts(point, covariates).values()
    cases, value = discrepancy.cases, discrepancy.value(point.implied)
    if discrepancy.estimator == "uls":
        value = _after_one_gls_step(discrepancy, point)
    chi_square = cases * max(value, 0.0)
    baseline = cases * max(_baseline(discrepancy, covariates), 0.0)
    excess = max(chi_square - df, 0.0) if df else 0.0
    cfi = 1 - excess / max(excess, baseline - baseline_df) if excess else 1.0
    p_value = tli = nan
    rmsea = [nan] * len(RMSEA)
    if df:
        p_value = float(chdtrc(df, chi_square))
        if baseline_df and baseline != baseline_df:
            tli = (baseline / baseline_df - chi_square / df) / (baseline / baseline_df - 1)
        shares = (1 + RMSEA_LEVEL) / 2, (1 - RMSEA_LEVEL) / 2
        limits = (noncentrality(chi_square, df, share) for share in shares)
        rmsea = [sqrt(shift / (cases * df)) for shift in (excess, *limits)]
    found = dict(zip(TESTS + RMSEA, (chi_square, p_value, baseline, cfi, tli, *rmsea), strict=True))
    if discrepancy.estimator == "ml":
        saturated = len(point.implied) * (log(2 * pi) + 1) + discrepancy.sample_log_determinant
        deviance = cases * (saturated + value)
        criteria = -deviance / 2, deviance + 2 * parameters, deviance + log(cases) * parameters
        found |= dict(zip(LIKELIHOOD, criteria, strict=True))
    return found


def noncentrality(chi_square: float, df: float, share: float) -> float:
    """The shift at which ``share`` of the noncentral distribution lies below ``chi_square``."""
    from scipy.optimize import brentq
    from scipy.special import chndtr

    if chndtr(chi_square, df, 0.0) <= share:
        return 0.0
    beyond = chi_square + 10 * sqrt(chi_square) + 25
    return float(brentq(lambda shift: chndtr(chi_square, df, shift) - share, 0.0, beyond))


def _after_one_gls_step(discrepancy: Discrepancy, point: Point) -> float:
    """Browne's residual-based statistic, over the number of cases."""
    residuals, structure = discrepancy.sample - point.implied, point.structure
    total, descent, information = _normal_equations(discrepancy, residuals, *point.observed_factors)
    descent = structure.pooled(descent)
    return total - float(descent @ inverse(structure.pooled_square(information)) @ descent)


def _normal_equations(
    discrepancy: Discrepancy, residuals: Floats, left: Floats, right: Floats
) -> tuple[float, Floats, Floats]:
    """r'Vr, Δ'Vr and Δ'VΔ with V = Γ(S)⁻¹."""
    weight = discrepancy.precision
    misfit = weight @ residuals @ weight
    total = float(np.vdot(misfit, residuals)) / 2
    return total, (left * (misfit @ right)).sum(axis=0), traces(left, right, weight)


def _baseline(discrepancy: Discrepancy, covariates: Sequence[int]) -> float:
    """F if only the observed predictors covary. That model is linear, so one GLS step solves it."""
    sample, unit = discrepancy.sample, np.eye(len(discrepancy.sample))
    cells = [*((at, at) for at in range(len(sample))), *combinations(covariates, 2)]
    rows, columns = np.array(cells).T
    if discrepancy.estimator == "ml":
        implied = np.zeros(sample.shape)
        implied[rows, columns] = implied[columns, rows] = sample[rows, columns]
        return discrepancy.value(implied)
    total, descent, information = _normal_equations(
        discrepancy, sample, unit[:, rows], unit[:, columns]
    )
    return total - float(descent @ inverse(information) @ descent)
