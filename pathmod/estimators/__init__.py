"""Other estimators for the same model text."""

from pathmod.estimators.components.fitting import GscaFit, gsca
from pathmod.estimators.covariance.fitting import cbsem
from pathmod.estimators.covariance.result import CbsemFit

__all__ = ["CbsemFit", "GscaFit", "cbsem", "gsca"]
