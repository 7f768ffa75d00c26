"""How to fit again so that an analysis takes the fit. Each phrase completes "Fit again ..."."""

from collections.abc import Set
from typing import TYPE_CHECKING

from pathmod.data.partitioned import PartitionedSample
from pathmod.data.sample import MatrixSample
from pathmod.errors import listing
from pathmod.fitting.presets import from_preset
from pathmod.fitting.traits import GAPS, Trait, Traits
from pathmod.model.model import Model

if TYPE_CHECKING:
    from pathmod.fitting.estimator import Estimator

_PLAIN = {
    Trait.FORMATIVE: "with '=~' blocks in Mode A",
    Trait.LOOP: "without a path of the loop",
    Trait.PLS_REGRESSION: "without structural=",
    Trait.CORRELATED_DISTURBANCES: "without '~~' between constructs",
    Trait.INSTRUMENTS: "without instruments=",
    Trait.PATH_CONSTRAINTS: "without constraints on paths",
    Trait.WEIGHT_CONSTRAINTS: "without constraints on weights",
    Trait.BOUNDS: "without bounds",
    Trait.CATEGORICAL: "without the categorical predictor",
    Trait.VAN_RIEL: "without higher_order=",
    Trait.SCALING: "without scaling=",
    Trait.MCD: "on the rows that are not in fit.outliers, without method=",
    Trait.UNITS: "without cluster=, if the rows are in fact independent",
    Trait.INTERACTION: "without the interaction",
    Trait.HIGHER_ORDER: "with the components in place of the higher-order construct",
    Trait.REPEATED_INDICATORS: "with higher_order='two_stage'",
    Trait.COMPONENT_PATH: "without the components' own paths",
    Trait.CONSISTENT: "without consistent=True",
    Trait.RANKS: "with method='pearson'",
    Trait.POLYCHORIC: "with method='pearson'",
    Trait.WEIGHTS: "without weights=",
    Trait.MATRIX: MatrixSample.WITH_ROWS,
    Trait.PARTITIONED: PartitionedSample.WITH_ROWS,
    Trait.GSCA: "by sempls",
    Trait.UNCONVERGED: "with a larger maxit or tol",
}
# The options that are refused once a remedy has removed what they are about.
_DEPENDENT = {
    Trait.LOOP: "structural",
    Trait.INTERACTION: "interaction",
    Trait.HIGHER_ORDER: "higher_order",
    Trait.CONSISTENT: "reliabilities",
    Trait.POLYCHORIC: "ordered",
    Trait.MCD: "coverage",
}


def remedies(traits: Traits, takes: Set[Trait], estimator: "Estimator | None") -> list[str] | None:
    """For every trait that is not taken; None if one of them has no remedy."""
    refused, staying = [x for x in traits if x not in takes], traits.keys() & takes
    model, options = (estimator.model, estimator.options) if estimator else (None, None)
    known = _PLAIN | dict.fromkeys(GAPS, _other_treatments(traits, takes, staying))
    known[Trait.GME] = f"by {'gsca' if Trait.GSCA in takes else 'sempls'}, without any supports"
    supplied = from_preset(options, model) if options and model else {}
    if "consistent" in supplied:
        known[Trait.CONSISTENT] = "with consistent=False"
    if Trait.REPEATED_INDICATORS in refused and not _two_stages_do(takes, staying, model):
        refused[refused.index(Trait.REPEATED_INDICATORS)] = Trait.HIGHER_ORDER
    if Trait.HIGHER_ORDER in refused and Trait.COMPONENT_PATH in refused:
        refused.remove(Trait.COMPONENT_PATH)
    if not known.keys() >= set(refused):
        return None
    steps = [known[trait] for trait in refused]
    dependent = (_DEPENDENT[trait] for trait in refused if trait in _DEPENDENT)
    given = (x for x in dependent if getattr(options, x, None) and x not in supplied)
    return steps + [f"without {name}=" for name in given]


def _other_treatments(traits: Traits, takes: Set[Trait], staying: Set[Trait]) -> str:
    offered = {
        "listwise": True,
        "mean": Trait.FILLED_GAPS in takes and Trait.POLYCHORIC not in staying,
        "em": takes >= {Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS}
        and staying.isdisjoint((Trait.RANKS, Trait.POLYCHORIC, Trait.INTERACTION)),
    }
    values = listing((name for name, works in offered.items() if works), last="or")
    return f"with missing={values}" + " in place of pairwise=True" * (Trait.PAIRWISE in traits)


def _two_stages_do(takes: Set[Trait], staying: Set[Trait], model: Model | None) -> bool:
    if Trait.HIGHER_ORDER not in takes or not staying.isdisjoint((Trait.RANKS, Trait.PAIRWISE)):
        return False
    if model is None:
        return True
    in_paths = {name for path in model.paths for name in path}
    busy = bool(model._components_in_paths) and Trait.COMPONENT_PATH not in takes
    return in_paths.issuperset(model.higher_order) and not busy
