"""What each method asks of a fit and of the class sizes, and the reason when it refuses."""

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from pathmod.arguments import choice, whole_number
from pathmod.criteria.quality import is_scale
from pathmod.data.sample import RowSample
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools
from pathmod.errors import DataError, ModelError, OptionError, counted, listing
from pathmod.fitting.fit import Fit
from pathmod.fitting.remedies import remedies
from pathmod.fitting.scope import (
    NEEDS_FREE_PATHS,
    NEEDS_GIVEN_ROWS,
    NEEDS_INDEPENDENCE,
    NEEDS_WHOLE_ROWS,
    Refusal,
    Scope,
    alternatives,
)
from pathmod.fitting.traits import Trait

MOST_CLASSES = 20
EXACT_FIT = 1 - 1e-8  # an R² above it leaves only rounding errors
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
    instead=("pos", "fimix", "pathmox"),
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
    instead=("rebus", "pos"),
)

# PLS-POS and PLS-GAS refit the whole model in each class, and add up R².
BY_REFITS = Scope(
    takes={*BY_REGRESSIONS.takes, Trait.PLS_REGRESSION},
    refuses={
        **_WITHOUT_SCORES,
        Trait.WEIGHTS: (
            OptionError,
            "{purpose} moves rows that count equally, so it does not go with sampling weights.",
        ),
        Trait.REPEATED_INDICATORS: BY_REGRESSIONS.refuses[Trait.REPEATED_INDICATORS],
    },
    instead=("rebus",),
)

# Fuzzy GSCA refits a fit of gsca, with the grades as weights.
BY_GRADES = Scope(
    takes={*_WITH_SCORES, Trait.FORMATIVE} - {Trait.UNSCALED, Trait.PAIRWISE},
    refuses={
        **_WITHOUT_SCORES,
        Trait.WEIGHTS: (
            OptionError,
            "{purpose} weights the rows by their grades, so it does not go with sampling weights.",
        ),
    },
    instead=("pos", "rebus", "fimix"),
)

_UNLIKE_NORMAL_DATA: Mapping[Trait, Refusal] = {
    Trait.FILLED_GAPS: (
        DataError,
        "homogeneity_test compares the data with complete normal draws, so filled-in means "
        "could pass for classes.",
    ),
    Trait.INTERACTION: (
        ModelError,
        "homogeneity_test compares the data with normal draws, in which an interaction has no "
        "effect.",
    ),
}


def _against_normal_data(search: Scope) -> Scope:
    more = {trait: why for trait, why in _UNLIKE_NORMAL_DATA.items() if trait in search.takes}
    return Scope(takes=search.takes - more.keys(), refuses={**search.refuses, **more})


HOMOGENEITY = _against_normal_data(BY_RESIDUALS)
HOMOGENEITY_BY_REFITS = _against_normal_data(BY_REFITS)
HOMOGENEITY_BY_GRADES = _against_normal_data(BY_GRADES)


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


def _rows_with_residuals(scope: Scope, fit: Fit, method: str) -> RowSample:
    sample, layout = _rows_with_paths(scope, fit, method), fit._labels.layout
    exact = layout.endogenous[fit._estimates.r_squared[layout.endogenous, 0] > EXACT_FIT]
    if len(exact):
        raise DataError(
            f"{method} needs residuals, but the predictors of {listing(fit._labels.of(exact))} "
            "explain it exactly. Look for a copied column."
        )
    return sample


def rows_for_regressions(fit: Fit, method: str = "fimix") -> RowSample:
    return _rows_with_residuals(BY_REGRESSIONS, fit, method)


def rows_for_refits(fit: Fit, method: str = "pos") -> RowSample:
    return _rows_with_residuals(BY_REFITS, fit, method)


def rows_for_grades(fit: Fit, method: str = "fuzzy_gsca") -> RowSample:
    wrong = f"{method} takes the result of gsca, not"
    if not isinstance(fit, Fit):
        factors = getattr(fit, "_BY_COVARIANCES", False)
        advice = " For classes with common factors, use stemm." * factors
        raise OptionError(f"{wrong} {type(fit).__name__}.{advice}")
    if fit._traits.keys().isdisjoint((Trait.GSCA, Trait.OTHER_ESTIMATOR, Trait.OTHER_OPTION)):
        raise OptionError(f"{wrong} a fit by {fit._estimator.name}.{_way_to_gsca(fit)}")
    return _rows_with_residuals(BY_GRADES, fit, method)


def _way_to_gsca(fit: Fit) -> str:
    left_behind = (Trait.UNSCALED, fit._estimator.trait)
    traits = {trait: words for trait, words in fit._traits.items() if trait not in left_behind}
    steps = remedies(traits, BY_GRADES.takes, fit._estimator)
    again = (
        "" if steps is None else f" Fit again {'; and '.join(dict.fromkeys([*steps, 'by gsca']))}."
    )
    return again + alternatives(fit, *BY_GRADES.instead, lead="Or use" if again else "Use")


BY_REFITS.offer("pos", check=rows_for_refits)
BY_RESIDUALS.offer("rebus", check=rows_for_residuals)
BY_REGRESSIONS.offer("fimix", "pathmox", check=rows_for_regressions)


def smallest_class(layout: Layout, min_size: int | None, default: int = 0) -> int:
    """The fewest rows of a class. Every equation keeps two degrees of freedom."""
    floor = max(_FEWEST_ROWS, int(layout.arrows.sum(axis=0).max()) + 3)
    return max(floor, default) if min_size is None else whole_number("min_size", min_size, floor)


def smallest_refitted_class(fit: Fit, min_size: int | None) -> int:
    """By default, a class that is fitted on its own holds ten rows, and a twentieth of all."""
    return smallest_class(fit._labels.layout, min_size, max(10, -(-fit._sample.n // 20)))


def few_valued(sample: RowSample, most: int) -> Bools:
    """Per column: whether it has at most so many values."""
    return np.array([len(np.unique(x[x == x])) <= most for x in sample.observations.values])


def on_two_values(fit: Fit) -> list[str]:
    """For a search that refits the model in classes of its own choice."""
    sample, labels = fit._sample.rows("A segmentation"), fit._labels
    lone = labels.slot_variables[labels.layout.sizes[labels.layout.owner] == 1]
    two = [sample.columns[at] for at in np.flatnonzero(few_valued(sample, 2)) if at in lone]
    note = (
        f"With the two values of {listing(two)}, the search can make opposite paths in any data: "
        "it pairs the high rows of one value with the low rows of the other. Leave it out of the "
        "model, and describe the classes by it with profile()."
    )
    return [note] * bool(two)


def target_block(fit: Fit, target: object) -> int:
    labels = fit._labels
    if isinstance(target, str) and target in labels.of(labels.layout.exogenous):
        raise OptionError(
            f"The target must be predicted by the model, but no path leads to {target!r}."
        )
    return labels.constructs.index(choice("target", target, labels.of(labels.layout.endogenous)))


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
