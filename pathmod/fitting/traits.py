"""How a fit differs from plain PLS."""

from collections.abc import Mapping
from enum import Enum
from typing import TYPE_CHECKING

from pathmod.data.partitioned import PartitionedSample
from pathmod.data.sample import MatrixSample, RowSample, Sample
from pathmod.errors import listing

if TYPE_CHECKING:
    from pathmod.fitting.estimator import Estimator


class Trait(Enum):
    """One way in which a fit differs from plain PLS on complete, independent rows."""

    FORMATIVE = "Mode B or a relative"
    CORRELATED_ERRORS = "correlated errors"
    UNSCALED = "unstandardised indicators"
    LOOP = "a feedback loop"
    PLS_REGRESSION = "paths by PLS regression"
    CORRELATED_DISTURBANCES = "'~~' between constructs"
    INSTRUMENTS = "instruments"
    PATH_CONSTRAINTS = "constraints on paths"
    WEIGHT_CONSTRAINTS = "constraints on weights"
    BOUNDS = "bounds"
    CATEGORICAL = "a categorical predictor"
    INTERACTION = "an interaction"
    HIGHER_ORDER = "a higher-order construct"
    COMPONENT_PATH = "a component in a path of its own"
    REPEATED_INDICATORS = "a higher-order construct by repeated indicators"
    CONSISTENT = "consistent=True"
    VAN_RIEL = "higher_order='van_riel'"
    SCALING = "optimal scaling"
    MCD = "method='mcd'"
    RANKS = "rank correlations"
    POLYCHORIC = "method='polychoric'"
    PAIRWISE = "pairwise=True"
    ESTIMATED_MATRIX = "missing='em' or 'pairwise_matrix'"
    KEPT_GAPS = "rows with gaps"
    FILLED_GAPS = "rows with gaps filled by means"
    WEIGHTS = "sampling weights"
    UNITS = "rows in clusters"
    MATRIX = "cov= instead of rows"
    PARTITIONED = "a Dask table"
    GSCA = "GSCA"
    GME = "GME"
    OTHER_ESTIMATOR = "an estimator that names no trait"
    OTHER_OPTION = "an option that names no trait"
    UNCONVERGED = "no convergence"


# Shorthand for scopes. A new trait joins none of these: it is admitted one analysis at a time.
BLOCKS = frozenset({Trait.FORMATIVE, Trait.CORRELATED_ERRORS, Trait.UNSCALED})
EQUATIONS = frozenset({Trait.LOOP, Trait.PLS_REGRESSION, Trait.CORRELATED_DISTURBANCES})
STAGES = frozenset({Trait.INTERACTION, Trait.HIGHER_ORDER, Trait.REPEATED_INDICATORS})
ORDINAL = frozenset({Trait.RANKS, Trait.POLYCHORIC})
GAPS = frozenset({Trait.PAIRWISE, Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS, Trait.FILLED_GAPS})
MOMENTS_ONLY = frozenset({Trait.MATRIX, Trait.PARTITIONED})
CONSTRAINTS = frozenset({Trait.PATH_CONSTRAINTS, Trait.WEIGHT_CONSTRAINTS, Trait.BOUNDS})
# All that the estimator itself handles in each refit of rows in memory.
REFITTABLE = frozenset().union(
    BLOCKS, EQUATIONS, STAGES, ORDINAL, GAPS, {Trait.CONSISTENT, Trait.WEIGHTS, Trait.GSCA}
)

# The values that ``traits_of`` knows. Any other is OTHER_OPTION until it is entered there and here.
KNOWN_VALUES = {
    "method": ("pearson", "spearman", "kendall", "polychoric", "mcd"),
    "missing": ("listwise", "mean", "mean_once", "pairwise_matrix", "em", "pairwise"),
    "interaction": (None, "two_stage", "moments", "product_indicator", "orthogonal"),
    "higher_order": (None, "two_stage", "embedded_two_stage", "repeated_indicators", "van_riel"),
    "modes": ("A", "B", "MIMIC", "pls", "unit", "pca", "fixed", "given"),
}

# A fit's traits, each with the words that name it in this fit, as in "method='kendall'".
Traits = Mapping[Trait, str]


def traits_of(estimator: "Estimator", sample: Sample | None, converged: bool = True) -> Traits:
    """Computed and never stored, so that an old pickle has the traits of today."""
    options, labels, model = estimator.options, estimator.labels, estimator.model
    layout, method = labels.layout, f"method={options.method!r}"
    formed = [
        name
        for name, block in zip(labels.constructs, layout.blocks, strict=True)
        if block.size > 1 and (not block.outward or block.mode in ("B", "MIMIC", "pls"))
    ]
    nested = any(block.parts for block in layout.blocks)
    kinds = {x.kind for x in labels.levels}
    found: dict[Trait, object] = {
        Trait.FORMATIVE: formed and f"Mode B or a relative in {listing(formed)}",
        Trait.CORRELATED_ERRORS: layout.correlated_errors,
        Trait.UNSCALED: not options.settings.scaled,
        Trait.LOOP: layout.on_loop and f"the feedback loop through {listing(model.loops[0])}",
        Trait.PLS_REGRESSION: any(block.path_components for block in layout.blocks),
        Trait.CORRELATED_DISTURBANCES: layout.correlated_blocks,
        Trait.INSTRUMENTS: layout.instruments,
        Trait.PATH_CONSTRAINTS: layout.rules,
        Trait.WEIGHT_CONSTRAINTS: any(x.given or x.ties or x.nonnegative for x in layout.blocks),
        Trait.BOUNDS: layout.has_bounds,
        Trait.CATEGORICAL: "categorical" in kinds,
        Trait.INTERACTION: any(block.factors for block in layout.blocks),
        Trait.HIGHER_ORDER: nested and not options.repeats_indicators,
        Trait.COMPONENT_PATH: model._components_in_paths and not options.repeats_indicators,
        Trait.REPEATED_INDICATORS: options.repeats_indicators,
        Trait.CONSISTENT: options.settings.consistent,
        Trait.VAN_RIEL: options.higher_order == "van_riel",
        Trait.SCALING: kinds - {"categorical"},
        Trait.MCD: options.method == "mcd",
        Trait.RANKS: options.method in ("spearman", "kendall") and method,
        Trait.POLYCHORIC: options.method == "polychoric",
        Trait.PAIRWISE: options.missing == "pairwise",
        Trait.ESTIMATED_MATRIX: (
            options.missing in ("em", "pairwise_matrix") and f"missing={options.missing!r}"
        ),
        Trait.MATRIX: isinstance(sample, MatrixSample),
        Trait.PARTITIONED: isinstance(sample, PartitionedSample),
        Trait.WEIGHTS: sample is not None and sample.weighted,
        Trait.OTHER_OPTION: _unknown_values(estimator),
        Trait.UNCONVERGED: not converged,
    }
    if isinstance(sample, RowSample):
        fills = sample.missing in ("mean", "mean_once")
        found[Trait.FILLED_GAPS if fills else Trait.KEPT_GAPS] = sample.has_gaps
        found[Trait.UNITS] = sample.observations.units is not None
    if estimator.trait:
        found[estimator.trait] = estimator.name
    return {trait: x if isinstance(x, str) else trait.value for trait, x in found.items() if x}


def _unknown_values(estimator: "Estimator") -> str:
    plan = estimator.plan
    stages = (stage for stage in (plan.lower_order, plan.last) if stage)
    given = [(name, getattr(estimator.options, name)) for name in KNOWN_VALUES if name != "modes"]
    given += [("modes", block.mode) for stage in stages for block in stage.layout.blocks]
    unknown = {f"{name}={value!r}" for name, value in given if value not in KNOWN_VALUES[name]}
    return listing(sorted(unknown), quote=False)
