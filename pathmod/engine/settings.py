"""The options that steer the engine."""

from dataclasses import dataclass

# Beside weights near 1, a difference this small is rounding error.
NOISE = 1e-14
# A score whose variance is below this share of its squared weights has none.
NO_VARIANCE = 1e-12


@dataclass(frozen=True)
class Settings:
    scheme: str = "centroid"
    tol: float = 1e-7
    maxit: int = 1000
    criterion: str = "relative"
    scaled: bool = True
    sum1: bool = False
    algorithm: str = "lohmoller"
    consistent: bool = False
    covariances: bool = False  # unscaled weights are covariances, as in plspm, not correlations
