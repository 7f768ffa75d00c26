"""What each method asks of a fit and of the class sizes, and the reason when it refuses."""

from collections.abc import Iterable, Mapping
from itertools import islice

from pathmod.arguments import whole_number
from pathmod.criteria.quality import is_scale
from pathmod.data.sample import RowSample
from pathmod.engine.layout import Layout
from pathmod.errors import DataError, ModelError, OptionError, counted, listing
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import (
    NEEDS_FREE_PATHS,
    NEEDS_GIVEN_ROWS,
    NEEDS_INDEPENDENCE,
    NEEDS_WHOLE_ROWS,
    Refusal,
    Scope,
)
from pathmod.fitting.traits import Trait

MOST_CLASSES = 20
_FEWEST_ROWS = 6

_WITH_SCORES = {
    *(Trait.CORRELATED_ERRORS, Trait.UNSCALED, Trait.CORRELATED_DISTURBANCES, Trait.GSCA),
    *(Trait.FILLED_GAPS, Trait.PAIRWISE, Trait.ESTIMATED_MATRIX),
}
_WITHOUT_SCORES: Mapping[Trait, Refusal] = {
    **NEEDS_WHOLE_ROWS,
    Trait.CONSISTENT: (
        OptionError,
        "{purpose} works on each row's scores, which consistent=True does not correct. The "
        "classes of a plain fit can go into compare_groups with this one.",
    ),
    Trait.LOOP: (
        ModelError,
        "{purpose} needs least-squares residuals, which {trait} does not have.",
    ),
    Trait.CATEGORICAL: (
        ModelError,
        "{purpose} fits the model to classes, which may lack a category of {trait}.",
    ),
    **NEEDS_FREE_PATHS,
    **NEEDS_INDEPENDENCE,
    **NEEDS_GIVEN_ROWS,
}
_UNOBSERVED = (
    "{purpose} measures the residuals of observed indicators, and {trait} has none of its own."
)

# REBUS and PLS-TPM predict every indicator from its construct.
BY_RESIDUALS = Scope(
    takes={*_WITH_SCORES, Trait.PLS_REGRESSION, Trait.WEIGHTS},
    refuses={
        **_WITHOUT_SCORES,
        Trait.INTERACTION: (ModelError, _UNOBSERVED.replace("{trait}", "an interaction")),
        **dict.fromkeys((Trait.HIGHER_ORDER, Trait.REPEATED_INDICATORS), (ModelError, _UNOBSERVED)),
        Trait.FORMATIVE: (
            ModelError,
            "{purpose} needs reflective blocks (Mode A): it measures how well a construct "
            "predicts its indicators, which Mode B and its relatives do not claim. "
            "This fit has {trait}.",
        ),
        Trait.COMPONENT_PATH: (
            ModelError,
            _UNOBSERVED.replace("{trait}", "a higher-order construct"),
        ),
    },
    instead=("fimix", "pathmox"),
)
HOMOGENEITY = Scope(
    takes=BY_RESIDUALS.takes - {Trait.FILLED_GAPS},
    refuses={
        **BY_RESIDUALS.refuses,
        Trait.FILLED_GAPS: (
            DataError,
            "homogeneity_test compares the data with complete normal draws, so filled-in means "
            "could pass for classes.",
        ),
    },
)

# FIMIX and PATHMOX fit the structural equations to the scores.
BY_REGRESSIONS = Scope(
    takes={
        *_WITH_SCORES,
        Trait.FORMATIVE,
        Trait.INTERACTION,
        Trait.HIGHER_ORDER,
        Trait.COMPONENT_PATH,
        Trait.WEIGHT_CONSTRAINTS,
        Trait.BOUNDS,
    },
    refuses={
        **_WITHOUT_SCORES,
        Trait.WEIGHTS: (
            OptionError,
            "{purpose} rests on the likelihood of independent rows that count equally, so it does "
            "not go with sampling weights.",
        ),
        Trait.PLS_REGRESSION: (
            OptionError,
            "{purpose} fits the equations by least squares, not by PLS regression.",
        ),
        Trait.REPEATED_INDICATORS: (
            OptionError,
            "{purpose} would take the ties between a construct and its components for paths with "
            "residuals of their own.",
        ),
    },
    instead=("rebus",),
)


def _rows_with_paths(scope: Scope, fit: Fit, method: str) -> RowSample:
    if not len(scope.admit(fit, method)._labels.layout.endogenous):
        raise ModelError(f"{method} looks for differences in the paths, and this model has none.")
    return fit._sample.rows(method)


def rows_for_residuals(fit: Fit, method: str = "rebus") -> RowSample:
    sample, layout = _rows_with_paths(BY_RESIDUALS, fit, method), fit._labels.layout
    if not is_scale(layout).any():
        raise ModelError(
            f"{method} needs a block with several indicators: without one there are no outer "
            f"residuals and no GQI.{BY_RESIDUALS.advice(fit)}"
        )
    return sample


def rows_for_regressions(fit: Fit, method: str = "fimix") -> RowSample:
    sample, layout = _rows_with_paths(BY_REGRESSIONS, fit, method), fit._labels.layout
    exact = layout.endogenous[fit._estimates.r_squared[layout.endogenous, 0] > 1 - 1e-8]
    if len(exact):
        raise DataError(
            f"{method} needs residuals, but the predictors of {listing(fit._labels.of(exact))} "
            "explain it exactly. Look for a copied column."
        )
    return sample


BY_RESIDUALS.offer("rebus", check=rows_for_residuals)
BY_REGRESSIONS.offer("fimix", "pathmox", check=rows_for_regressions)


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
