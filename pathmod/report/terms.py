"""A paper's words for the values of arguments."""

from typing import Any

# The kinds of parameter in equal= whose names are not a paper's.
_KINDS = {"regressions": "paths", "residuals": "residual variances", "means": "factor means"}
ADJUSTED = {
    "holm": "Holm's adjustment",
    "bonferroni": "Bonferroni's adjustment",
    "fdr": "an adjustment for the false discovery rate",
    "none": "no adjustment for multiple tests",
}
_STATISTICS = {
    "htmt": "HTMT ratios",
    "htmt2": "HTMT2 ratios",
    "r_squared": "explained variances",
    "r_squared_adjusted": "adjusted explained variances",
    "f_squared": "effect sizes",
    "standardised": "standardised parameters",
    "reliability": "reliabilities",
    "alpha": "values of Cronbach's alpha",
    "rho_a": "Dijkstra-Henseler reliabilities",
    "rho_c": "composite reliabilities",
    "ave": "average variances extracted",
    "communality": "communalities",
    "r_squared_contributions": "contributions to the explained variances",
    "full_vif": "full-collinearity variance inflation factors",
    "outer_vif": "variance inflation factors of the indicators",
    "inner_vif": "variance inflation factors of the predictors",
    "gof": "goodness-of-fit indices",
    "relative_gof": "relative goodness-of-fit indices",
}


def kind_name(kind: str) -> str:
    return _KINDS.get(kind, kind.replace("_", " "))


def statistic_name(of: Any) -> str:
    """In the plural."""
    return _STATISTICS.get(of, of.replace("_", " ")) if isinstance(of, str) else "chosen statistics"
