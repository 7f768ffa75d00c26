"""The test of a model, and the indices that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, log, nan, pi, sqrt

import numpy as np

from pathmod.engine.linalg import SINGULAR, Floats
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.evidence import Evidence
from pathmod.estimators.covariance.matrices import (
    cells,
    diagonal,
    distinct,
    inverse,
    log_determinant,
    outer,
)
from pathmod.estimators.covariance.minimisation import minimum_from
from pathmod.estimators.covariance.options import Method
from pathmod.estimators.covariance.robust import Scaling, uncertainty
from pathmod.estimators.covariance.slopes import Slope, slope_at
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.structure import Point, Structure

RMSEA_LEVEL = 0.9

_ALWAYS = (
    *("n_parameters", "df", "baseline_df", "chi_square", "p_value", "baseline_chi_square"),
    *("cfi", "tli", "rmsea", "rmsea_lower", "rmsea_upper", "srmr", "gfi", "agfi"),
)
_LIKELIHOOD = ("log_likelihood", "aic", "bic", "caic")
_FURTHER = ("nfi", "ifi", "rni", "rmr")
_SCALED = (
    *("chi_square_scaled", "p_value_scaled", "scaling_factor", "baseline_chi_square_scaled"),
    *("cfi_scaled", "tli_scaled", "rmsea_scaled", "rmsea_scaled_lower", "rmsea_scaled_upper"),
)
_ROBUST = ("cfi_robust", "tli_robust", "rmsea_robust", "rmsea_robust_lower", "rmsea_robust_upper")


def names(method: Method) -> Iterator[str]:
    yield from _ALWAYS
    yield from _LIKELIHOOD if method.minimised == "ml" else ()
    yield from _FURTHER
    yield from ["ecvi"] if method.estimator != "wlsmv" else ()
    yield from _SCALED if method.is_scaled else ()
    yield from ["shift"] if method.estimator == "wlsmv" else ()
    yield from _ROBUST if method.estimator in ("mlm", "mlr") and not method.fiml else ()


@dataclass(frozen=True)
class Test:
    """Of a model, or of its baseline."""

    chi_square: float
    df: int
    scaling: Scaling | None = None

    @property
    def factor(self) -> float:
        return self.scaling.factor(self.df) if self.scaling else 1.0

    @property
    def scaled(self) -> "Test":
        found = self.scaling.scaled(self.chi_square, self.df) if self.scaling else self.chi_square
        return Test(found, self.df)

    @property
    def excess(self) -> float:
        """Over its mean under the model."""
        return self.chi_square - self.factor * self.df if self.df else 0.0

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.df, np.maximum(self.chi_square, 0.0))) if self.df else nan


def has_no_test(method: Method, point: Point) -> bool:
    """ULS fits a singular Σ, but Browne's statistic then only counts its lacking dimensions."""
    if method.estimator != "uls":
        return False
    sd = np.sqrt(np.abs(diagonal(point.implied)))
    roots = np.linalg.eigvalsh(np.nan_to_num(point.implied / outer(sd, sd)))
    return bool(np.abs(roots).min() < SINGULAR)


def chi_square(slope: Slope) -> Floats:
    """For ULS it is Browne's statistic: the F of GLS after one step from these estimates."""
    discrepancy, value = slope.discrepancy, slope.value
    if discrepancy.estimator == "uls":
        slope = slope_at(replace(discrepancy, estimator="gls"), slope.point)
        step = (inverse(slope.information) @ slope.descent[..., None])[..., 0]
        value = slope.value - (step * slope.descent).sum(axis=-1)
    return np.asarray(discrepancy.cases.sum(axis=-1) * np.maximum(value, 0.0))


def baseline_df(specification: Specification) -> int:
    pairs = (len(x) * (len(x) - 1) // 2 for x in (specification.columns, specification.covariates))
    return specification.structure.groups * (next(pairs) - next(pairs))


def baseline_test(
    specification: Specification,
    discrepancy: Discrepancy,
    method: Method,
    evidence: Evidence | None,
) -> Test:
    df = baseline_df(specification)
    if method.estimator == "ml" and not (discrepancy.patterns or specification.covariates):
        sample = discrepancy.sample
        logs = np.log(diagonal(sample)).sum(axis=1) - log_determinant(sample)
        return Test(max(float(discrepancy.cases @ logs), 0.0), df)
    slope = _baseline_slope(discrepancy, specification.baseline, method)
    scaling = uncertainty(method, slope, evidence)[1] if method.is_scaled else None
    return Test(float(chi_square(slope)), df, scaling)


def _baseline_slope(discrepancy: Discrepancy, structure: Structure, method: Method) -> Slope:
    """At the baseline's minimum. For complete rows, ML and WLSMV have it at the sample's values."""
    sample, mean = discrepancy.about_mean.copy(), discrepancy.mean
    if mean is not None:
        sample[:, :-1, -1] = mean
    point = structure.at(structure.averaged(sample[:, structure.targets, structure.sources]))
    if discrepancy.estimator == "uls":
        discrepancy = replace(discrepancy, estimator="gls")
    if discrepancy.patterns or discrepancy.estimator in ("gls", "adf"):
        units = structure.averaged(structure.units(np.sqrt(diagonal(discrepancy.sample))))
        minimum = minimum_from(discrepancy, point, units, Method.maxit, min(method.tol, Method.tol))
        point = minimum.point if minimum.converged else structure.at(point.parameters * nan)
    return slope_at(discrepancy, point)


def descriptive(discrepancy: Discrepancy, point: Point) -> dict[str, float]:
    """Means join SRMR and RMR, as in lavaan. GFI has the covariances alone."""
    sample, structure = discrepancy.sample, point.structure
    residuals, sd = sample - point.implied, np.sqrt(diagonal(sample))
    raw, units = distinct(residuals), distinct(outer(sd, sd))
    if discrepancy.mean is not None and not structure.derived:
        raw = np.concatenate([raw, discrepancy.mean - point.implied_means], axis=1)
        units = np.concatenate([units, sd], axis=1)
    rows = discrepancy.rows
    srmr, rmr = (
        np.average(np.sqrt((x * x).mean(axis=1)), weights=rows) for x in (raw / units, raw)
    )
    weight = inverse(discrepancy.padded(point.implied)) if discrepancy.estimator == "ml" else None
    left, whole = (
        discrepancy.squared(discrepancy.padded(x, 0.0), weight) for x in (residuals, sample)
    )
    count = structure.groups * (len(cells(structure.observed)[0]) - len(structure.derived))
    agfi = 1 - count / structure.df * left / whole if structure.df else nan
    return {"srmr": srmr, "rmr": rmr, "gfi": float(1 - left / whole), "agfi": float(agfi)}


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else nan


def _comparative(test: Test, baseline: Test, cases: float, suffix: str) -> dict[str, float]:
    """CFI, TLI and RMSEA. ``cases`` is per group. With df = 0 nothing is tested."""
    excess, df = max(test.excess, 0.0), test.df
    found = {"cfi": 1 - excess / np.maximum(excess, baseline.excess) if excess else 1.0}
    if df and not np.isnan(excess):
        found["tli"] = 1 - _ratio(test.excess * baseline.df, baseline.excess * df)
        found["rmsea"] = sqrt(excess / (cases * df))
        for side, share in (("lower", (1 + RMSEA_LEVEL) / 2), ("upper", (1 - RMSEA_LEVEL) / 2)):
            shift = noncentrality(test.chi_square / test.factor, df, share)
            found[f"rmsea_{side}"] = sqrt(test.factor * shift / (cases * df))
    named = ((name.partition("_"), value) for name, value in found.items())
    return {f"{index}{suffix}{joint}{side}": value for (index, joint, side), value in named}


def inferential(
    method: Method, discrepancy: Discrepancy, test: Test, baseline: Test, parameters: int
) -> dict[str, float]:
    """What rests on the sample size."""
    cases, per_group = float(discrepancy.cases.sum()), float(discrepancy.cases.mean())
    plain, plain_baseline = (Test(x.chi_square, x.df) for x in (test, baseline))
    gain = baseline.chi_square - test.chi_square
    found = {
        "chi_square": test.chi_square,
        "p_value": nan if method.estimator == "wlsmv" else test.p_value,
        "baseline_chi_square": baseline.chi_square,
        **_comparative(plain, plain_baseline, per_group, ""),
        "nfi": _ratio(gain, baseline.chi_square),
        "ifi": _ratio(gain, baseline.chi_square - test.df),
        "rni": 1 - _ratio(plain.excess, plain_baseline.excess),
        "ecvi": (test.chi_square + 2 * parameters) / cases,
    }
    if method.minimised == "ml":
        deviance = cases * _saturated_deviance(discrepancy) + test.chi_square
        penalties = {"aic": 2.0, "bic": log(cases), "caic": log(cases) + 1}
        found |= {name: deviance + x * parameters for name, x in penalties.items()}
        found["log_likelihood"] = -deviance / 2
    if test.scaling:
        found |= {
            "chi_square_scaled": test.scaled.chi_square,
            "p_value_scaled": test.scaled.p_value if test.factor < inf else nan,
            "scaling_factor": test.factor,
            "baseline_chi_square_scaled": baseline.scaled.chi_square,
            "shift": test.scaling.shift(test.df),
        }
        if test.factor < inf:
            found |= _comparative(test.scaled, baseline.scaled, per_group, "_scaled")
            found |= (
                _comparative(test, baseline, per_group, "_robust")
                if test.scaling.squares is None
                else {}
            )
    return found


def _saturated_deviance(discrepancy: Discrepancy) -> float:
    """-2ℓ₁ per row. A constant adds 1 to each row's distance, and is no answer."""
    answers: float = discrepancy.sample.shape[-1]
    if discrepancy.patterns and discrepancy.products is not None:
        answers -= discrepancy.patterns.absent.sum(axis=1) @ discrepancy.products[:, -1, -1]
    return float(discrepancy.saturated - (discrepancy.mean is not None) + answers * log(2 * pi))


def noncentrality(chi_square: float, df: float, share: float) -> float:
    """The shift at which ``share`` of the noncentral distribution lies below ``chi_square``."""
    from scipy.optimize import brentq
    from scipy.special import chndtr

    if chndtr(chi_square, df, 0.0) <= share:
        return 0.0
    beyond = chi_square + 10 * sqrt(chi_square) + 25
    return float(brentq(lambda shift: chndtr(chi_square, df, shift) - share, 0.0, beyond))
