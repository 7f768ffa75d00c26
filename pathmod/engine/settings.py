"""The options that steer the engine."""

from dataclasses import dataclass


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
