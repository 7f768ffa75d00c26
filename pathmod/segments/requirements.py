"""What each method asks of a fit and of the class sizes, and the reason when it refuses."""

from collections.abc import Iterable
from itertools import islice

from pathmod.arguments import whole_number
from pathmod.criteria.quality import is_scale
from pathmod.data.sample import RowSample
from pathmod.engine.layout import Layout
from pathmod.errors import DataError, ModelError, OptionError, counted, listing
from pathmod.fitting.fit import Fit, require_fit

MOST_CLASSES = 20
_FEWEST_ROWS = 6


def _rows_with_scores(fit: Fit, method: str) -> RowSample:
    sample = require_fit(fit, method)._sample.rows(method)
    sample.complete_values(method)
    layout = fit._labels.layout
    if fit.consistent:
        raise OptionError(
            f"{method} works on each row's scores, which consistent=True does not correct. Find "
            "the classes with a plain fit, then give them to compare_groups with this one."
        )
    if not len(layout.endogenous):
        raise ModelError(f"{method} looks for differences in the paths, and this model has none.")
    if layout.on_loop:
        loop = listing(fit._labels.constructs[block] for block in layout.on_loop)
        raise ModelError(
            f"{method} needs least-squares residuals, which the feedback loop of {loop} does not "
            "have. Remove a path of the loop."
        )
    return sample


def rows_for_residuals(fit: Fit, method: str) -> RowSample:
    """For REBUS and PLS-TPM, which predict every indicator from its construct."""
    sample = _rows_with_scores(fit, method)
    layout = fit._labels.layout
    if fit.model.interactions or fit.model.higher_order:
        kind = "an interaction" if fit.model.interactions else "a higher-order construct"
        raise ModelError(
            f"{method} measures the residuals of observed indicators, and {kind} has none of its "
            "own. Use fimix or pathmox."
        )
    formed = [
        name
        for name, block in zip(fit._labels.constructs, layout.blocks, strict=True)
        if block.size > 1 and (not block.reflective or block.mode in ("B", "MIMIC", "pls"))
    ]
    if formed:
        raise ModelError(
            f"{method} needs reflective blocks (Mode A): it measures how well a construct predicts "
            f"its indicators, which Mode B and its relatives do not claim. This concerns "
            f"{listing(formed)}. Use fimix or pathmox."
        )
    if not is_scale(layout).any():
        raise ModelError(
            f"{method} needs a block with several indicators: without one there are no outer "
            "residuals and no GQI. Use fimix or pathmox."
        )
    return sample


def rows_for_regressions(fit: Fit, method: str) -> RowSample:
    """For FIMIX and PATHMOX, which fit the structural equations to the scores."""
    sample = _rows_with_scores(fit, method)
    layout = fit._labels.layout
    if sample.observations.sampling is not None:
        raise OptionError(
            f"{method} rests on the likelihood of independent rows that count equally, so it does "
            "not go with sampling weights. Fit without weights=, or use rebus."
        )
    if any(block.path_components for block in layout.blocks):
        raise OptionError(
            f"{method} fits the equations by least squares, not by PLS regression. "
            "Fit without structural=."
        )
    if fit._estimator.options.repeats_indicators:
        raise OptionError(
            f"{method} would take the ties between a construct and its components for paths with "
            "residuals of their own. Fit with higher_order='two_stage'."
        )
    exact = layout.endogenous[fit._estimates.r_squared[layout.endogenous, 0] > 1 - 1e-8]
    if len(exact):
        raise DataError(
            f"{method} needs residuals, but the predictors of {listing(fit._labels.of(exact))} "
            "explain it exactly. Look for a copied column."
        )
    return sample


def smallest_class(layout: Layout, min_size: int | None, default: int = 0) -> int:
    """The fewest rows of a class. Every equation keeps two degrees of freedom."""
    floor = max(_FEWEST_ROWS, int(layout.arrows.sum(axis=0).max()) + 3)
    return max(floor, default) if min_size is None else whole_number("min_size", min_size, floor)


def class_counts(classes: object, fewest: int, rows: int, min_size: int) -> list[int]:
    """The numbers of classes to try. None is ``fewest`` to 5, as far as the rows allow."""
    if classes is None:
        classes = range(fewest, max(2, min(5, rows // min_size)) + 1)
    several = isinstance(classes, Iterable) and not isinstance(classes, str)
    given = list(islice(classes, 1000)) if several else [classes]  # type: ignore[call-overload]
    counts = sorted({whole_number("classes", count, fewest) for count in given})
    if not counts or counts[-1] > MOST_CLASSES:
        raise OptionError(f"classes must hold numbers from {fewest} to {MOST_CLASSES}.")
    if counts[-1] * min_size > rows:
        raise DataError(
            f"{counted(rows, 'row')} cannot fill {counted(counts[-1], 'class', 'classes')} of at "
            f"least {min_size} rows each."
        )
    return counts
