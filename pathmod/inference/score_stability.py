"""Whether the resamples estimate the same constructs as the fit, as their intervals assume."""

from collections.abc import Iterator

import numpy as np

from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import listing
from pathmod.fitting.fit import Fit
from pathmod.fitting.traits import Trait

# A score is unsettled if it correlates less than this with the fit's in over that share of draws.
_LEAST_CORRELATION = 0.8
_MOST_ASTRAY = 0.05


def opposed_notes(fit: Fit, opposed: Bools, method: str) -> Iterator[str]:
    """``opposed`` (G, B) marks the blocks that still point against the fit's after ``method``."""
    blocks, counts = fit._labels.layout.blocks, opposed.sum(axis=1)
    by_dominant = np.array([block.dominant is not None for block in blocks])
    constrained = np.array([bool(block.given or block.nonnegative) for block in blocks])
    causes = {
        f"method={method!r} leaves": (
            ~by_dominant & ~constrained,
            "method='LoadingProducts' aligns them."
            if method != "LoadingProducts"
            else "The supports favour that sign: centre those of these constructs on 0.",
        ),
        "dominant= turns": (by_dominant, "Name an indicator with a clear loading, or none."),
    }
    for cause, (concerned, advice) in causes.items():
        if len(chosen := np.flatnonzero(concerned & (counts > 0))):
            named = (f"{fit._labels.constructs[at]!r} in {counts[at]:,}" for at in chosen)
            yield (
                f"{cause} the sign of {listing(named, quote=False)} of {opposed.shape[1]:,} "
                f"resamples against the fit's, which inflates standard errors. {advice}"
            )


def unsettled_notes(fit: Fit, weights: Floats) -> Iterator[str]:
    """``weights`` (p, B) are those that the resamples report."""
    layout = fit._labels.layout
    astray = (np.abs(_with_own_score(fit, weights)) < _LEAST_CORRELATION).mean(axis=1)
    unsettled = np.flatnonzero((astray > _MOST_ASTRAY) & layout.measured)
    if not len(unsettled):
        return
    names = fit._labels.of(unsettled)
    shares = (f"{name!r} ({astray[at]:.0%})" for name, at in zip(names, unsettled, strict=True))
    corrected = fit.consistent and layout.reflective[unsettled].any()
    has_modes = fit._estimator.options.family == "PLS" and fit.scaled and not corrected
    has_modes &= fit._traits.keys().isdisjoint((Trait.SCALING, Trait.WEIGHT_CONSTRAINTS))
    advice = f" Weights that need no neighbour avoid this: modes={dict.fromkeys(names, 'pca')}."
    yield (
        f"The data hardly determine the weights of {listing(shares, quote=False)}: in that share "
        f"of the resamples the score correlates below {_LEAST_CORRELATION} with the fit's. This "
        "happens when a block is only weakly related to its neighbours. Tests of its paths and of "
        f"theirs can then reject too often, or too seldom.{advice * has_modes}"
    )


def _with_own_score(fit: Fit, weights: Floats) -> Floats:
    """(G, B): in the fit's data, the correlation of each resample's score with the fit's."""
    estimates, layout = fit._estimates, fit._labels.layout
    weights = weights if fit.scaled else weights * estimates.stack.sd
    within = estimates.corr[:, :, 0] * (layout.owner[:, None] == layout.owner)
    own, moved = estimates.weights, within @ weights
    variances = layout.block_sums(weights * moved) * layout.block_sums(own * (within @ own))
    with np.errstate(all="ignore"):
        return np.asarray(layout.block_sums(own * moved) / np.sqrt(variances))
