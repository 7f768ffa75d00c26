"""The statistics for which t = estimate / standard error is no test, each with the reason."""

import numpy as np

from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import listing
from pathmod.fitting.bounds import on_bounds
from pathmod.fitting.fields import FitFields

EFFECTS = ("total_effects", "indirect_effects", "specific_indirect_effects", "defined_parameters")
_BY_LIMITS = "Compare the limits with the value that you require."
_REASONS = {
    ("htmt", "htmt2"): (
        "the question is not whether HTMT is 0. Two constructs are distinct if the upper limit "
        "lies below 1, or below the 0.90 or 0.85 that you require."
    ),
    ("quantifications",): "0 is the mean of an item, and no null. Compare the categories.",
    ("inner_vif", "outer_vif", "full_vif"): f"a VIF is never below 1. {_BY_LIMITS}",
    ("reliability", "alpha", "rho_a", "rho_c", "ave", "communality", "eigenvalues"): (
        f"that these are above 0 says nothing in a block's favour. {_BY_LIMITS}"
    ),
    ("r_squared", "r_squared_adjusted", "f_squared", "gof", "relative_gof"): (
        "these lie above 0 even where every path is 0, so neither t nor the limits test that. "
        "Test the paths themselves."
    ),
    (
        "fit_indices",
    ): "a sample has some misfit even if the model is true, so these are no test of it.",
}
_UNTESTED = {name: f"No t and p: {reason}" for names, reason in _REASONS.items() for name in names}


def why_untested(of: object) -> str:
    """Empty if zero is a null worth testing, and for a user's own function."""
    return _UNTESTED.get(of, "") if isinstance(of, str) else ""


def tested(of: object, fit: FitFields) -> Bools:
    """For each row, or for all: whether it gets t and p. What the model sets or bounds does not."""
    signed = _signed_by_support(fit)
    if (of in EFFECTS and signed.any()) or (callable(of) and _excluding_zero(fit._supports).any()):
        return np.array(False)
    if of in EFFECTS and fit._labels.layout.has_bounds:  # any of them may pass a binding bound
        binding = on_bounds(fit._estimates.coefficients, fit._labels)[len(fit._labels.slots) :]
        return np.array(not binding.any())
    if of not in ("coefficients", "weights", "paths"):
        return np.array(not why_untested(of))
    layout, free = fit._labels.layout, ~on_bounds(fit._estimates.coefficients, fit._labels)[:, 0]
    given = np.array([x.mode == "unit" or bool(x.given) for x in layout.blocks])[layout.owner]
    if of == "weights":
        return np.asarray(free[: len(given)] & ~given)
    free[: len(given)] &= ~(given & layout.formative)
    free[len(given) :] &= ~signed
    return free if of == "coefficients" else free[len(given) :]


def _excluding_zero(ends: Floats | None) -> Bools:
    return np.array(False) if ends is None else np.asarray((ends[0] >= 0) | (ends[1] <= 0))


def _signed_by_support(fit: FitFields) -> Bools:
    """Per path: it can never be 0."""
    return np.broadcast_to(_excluding_zero(fit._path_supports), len(fit._labels.path_arrows))


def on_shrinkage(fit: FitFields) -> list[str]:
    """What a table of intervals must say of shrunk paths."""
    remark = (
        "The intervals surround the shrunk estimates, and leave out the bias that the supports "
        "cause."
    )
    return [remark] * fit._estimator.shrinks


def shift_notes(fit: FitFields, errors: Floats) -> list[str]:
    """``errors`` (paths,) are the standard errors of the paths."""
    if (unshrunk := fit._unshrunk_paths) is None:
        return []
    shifts = np.abs(fit._estimates.paths[fit._labels.layout.paths][:, 0] - unshrunk)
    moved = np.compress(shifts > errors / 2, fit._labels.path_arrows)
    note = (
        f"The supports move {listing(moved)} by over half a standard error. Such intervals often "
        "miss the true value, and find a path where there is none. To test paths, fit by gsca."
    )
    return [note] * bool(len(moved))


def null_notes(fit: FitFields) -> list[str]:
    """For an analysis that tests against 0."""
    note = (
        "scaling= chooses the values that make the paths large, so tests and intervals often find "
        "a path where there is none. To test a column of groups, use categorical= instead."
    )
    notes = [note] * bool(fit._labels.categories)
    if (ends := fit._path_supports) is None:
        return notes
    arrows, signed = np.array(fit._labels.path_arrows), _signed_by_support(fit)
    if signed.any():
        notes.append(
            f"The support of {listing(arrows[signed])} excludes 0, and so does the interval in any "
            "data. Such a path has no t and p, and nor have the effects or a function as of=. To "
            "test it, centre its support on 0."
        )
    if (pulled := ~signed & (ends[0] != -ends[1])).any():
        notes.append(
            f"The support of {listing(arrows[pulled])} pulls away from 0, so tests and intervals "
            "often find a path where there is none. To test it, centre its support on 0."
        )
    return notes
