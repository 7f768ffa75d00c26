"""What every finite mixture has: posteriors, observed information and criteria."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which loads its parts on use

from pathmod.engine.linalg import Floats
from pathmod.errors import listing
from pathmod.estimators.covariance.matrices import inverse, log_determinant

CONVERGED, UNFINISHED = "converged", "not converged"

_CELLS_AT_ONCE = 2**22


@dataclass(frozen=True)
class Effort:
    """The settings of a search."""

    starts: int
    tol: float
    maxit: int
    min_size: int


def unfinished(outcomes: Mapping[int, str], maxit: int) -> list[str]:
    """The warning, if it applies, from the best start's outcome for each number of classes."""
    counts = [classes for classes, outcome in outcomes.items() if outcome == UNFINISHED]
    note = (
        f"EM did not converge in {maxit:,} iterations for classes={listing(counts, quote=False)}, "
        "so those estimates are provisional. Raise maxit."
    )
    return [note] * bool(counts)


def normalised(joint: Floats) -> tuple[Floats, Floats]:
    """Posteriors, in place of the logs ``joint`` (K, ..., n); and each row's log density."""
    largest = joint.max(axis=0)
    joint -= largest
    total = np.exp(joint, out=joint).sum(axis=0)
    joint /= total
    return joint, largest + np.log(total)


@dataclass(frozen=True, eq=False)
class Curvature:
    """Of ln L, by the classes' parameters and then by the logits of the classes after the first."""

    gradient: Floats
    information: Floats  # minus the Hessian

    @classmethod
    def of(
        cls,
        if_known: Floats,
        scores: Callable[[slice], Floats],
        posteriors: Floats,
        proportions: Floats,
    ) -> "Curvature":
        """The information if the classes were known, less what not knowing them costs (Louis 1982).

        ``scores`` gives (K, q, rows): the derivatives of some rows' log density in each class.
        """
        (classes, rows), own = posteriors.shape, len(if_known)
        by_logits = (np.eye(classes) - proportions)[:, 1:]
        size = own + classes - 1
        gradient, information = np.zeros(size), np.zeros((size, size))
        information[:own, :own] = if_known
        information[own:, own:] = rows * (by_logits.T * proportions) @ by_logits
        step = max(1, _CELLS_AT_ONCE // (classes * size))
        for some in (slice(at, at + step) for at in range(0, rows, step)):
            weights = posteriors[:, None, some]
            logits = np.broadcast_to(by_logits[..., None], (*by_logits.shape, weights.shape[2]))
            each = np.concatenate([scores(some), logits], axis=1)
            mean = (weights * each).sum(axis=0)
            apart = (each - mean) * np.sqrt(weights)
            gradient += mean.sum(axis=1)
            information -= (apart @ apart.mT).sum(axis=0)
        return cls(gradient, information)

    @cached_property
    @np.errstate(all="ignore")
    def covariance(self) -> Floats:
        """NaN unless this is a strict maximum."""
        return inverse(self.information) + 0 * log_determinant(self.information)

    @np.errstate(all="ignore")
    def icomp(self, log_likelihood: float, units: Floats | float = 1.0) -> float:
        """Bozdogan's criterion. ``units`` are those of the classes' parameters."""
        size, scale = len(self.gradient), np.ones(len(self.gradient))
        scale[: np.size(units)] = units
        covariance = self.covariance / scale / scale[:, None]
        complexity = size * np.log(covariance.trace() / size) - log_determinant(covariance)
        return float(complexity - 2 * log_likelihood)


def entropy_of(posteriors: Floats) -> float:
    return float(scipy.special.entr(posteriors).sum())


def criteria_of(
    value: float, parameters: int, posteriors: Floats, one_class: float
) -> dict[str, float]:
    """``value`` and ``one_class`` are log-likelihoods."""
    (classes, rows), entropy = posteriors.shape, entropy_of(posteriors)
    penalties = {"aic": 2, "aic3": 3, "bic": np.log(rows), "caic": np.log(rows) + 1}
    return {
        "log_likelihood": value,
        "n_parameters": parameters,
        **{name: penalty * parameters - 2 * value for name, penalty in penalties.items()},
        "en": 1 - entropy / (rows * np.log(classes)) if classes > 1 else np.nan,
        "nec": entropy / (value - one_class) if classes > 1 and value > one_class else np.nan,
    }
