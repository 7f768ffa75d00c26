"""How each construct of a fit is measured, and which of them a table of measures leaves out."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from pathmod.criteria.measurement import assessed
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.fitting.assessment import INDICES
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.summary import mode_name
from pathmod.report.journal import about


@dataclass(frozen=True)
class Construct:
    name: str
    indicators: tuple[str, ...]
    kind: str  # "reflective", "formative" or "mimic"
    has_components: bool
    is_scale: bool  # reliability and discriminant validity apply, if it has several indicators
    mode: str = ""  # as the summary spells it; empty without weights
    slots: tuple[int, ...] = ()

    @property
    def is_single(self) -> bool:
        return len(self.indicators) == 1

    @property
    def shows_weights(self) -> bool:
        regressed = self.kind != "reflective" or self.mode.startswith(("B", "PLS"))
        return bool(self.slots) and regressed and not self.is_single


@dataclass
class Constructs:
    measured: list[Construct] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    products: list[str] = field(default_factory=list)
    repeating: list[str] = field(default_factory=list)

    def left_out(self) -> Iterator[str]:
        yield about(
            self.columns,
            "{} is left out, as an observed variable.",
            "{} are left out, as observed variables.",
        )
        yield about(
            self.products,
            "{} is left out, as a product term.",
            "{} are left out, as product terms.",
        )
        yield about(
            self.repeating,
            "{} is left out, as it only repeats the indicators of its components.",
            "{} are left out, as they only repeat the indicators of their components.",
        )


def has_indices(fit: Fitted) -> bool:
    """Whether its reliabilities, ratios and effect sizes are known to be sound."""
    return INDICES.allows(fit._traits) if isinstance(fit, Fit) else isinstance(fit, CbsemFit)


def categorical_terms(fit: Fitted) -> set[str]:
    """The categorical predictors, and the products that hold one."""
    if not isinstance(fit, Fit):
        return set()
    blocks = zip(fit._labels.terms, fit._labels.layout.blocks, strict=True)
    return {term for term, block in blocks if block.term is not None}


def corrected(fit: Fitted) -> tuple[list[str], list[str]]:
    """The common factors, and the other constructs, that consistent PLS has corrected."""
    factors, others = list[str](), list[str]()
    if isinstance(fit, Fit) and fit._estimator.options.settings.consistent:
        layout = fit._labels.layout
        for name, x, is_fallible in zip(
            fit._labels.constructs, layout.blocks, layout.attenuated, strict=True
        ):
            if (is_fallible and x.size > 1) if x.reliability is None else x.reliability < 1:
                (factors if x.reflective else others).append(name)
    return factors, others


def set_reliabilities(fit: Fitted) -> dict[str, float]:
    if not isinstance(fit, Fit):
        return {}
    blocks = zip(fit._labels.constructs, fit._labels.layout.blocks, strict=True)
    return {name: x.reliability for name, x in blocks if x.reliability is not None}


def on_set_reliabilities(fit: Fitted) -> str:
    return about(
        (f"{value:g} for {name}" for name, value in set_reliabilities(fit).items()),
        "Reliability was not estimated but set in advance, to {}.",
    )


def constructs_of(fit: Fitted) -> Constructs:
    if isinstance(fit, Fit):
        return _of_composites(fit)
    model, found = fit.model, Constructs(columns=list(fit.model.observed))
    for name, block in model.blocks.items():
        if name not in model.observed:
            kind = {"A": "reflective", "B": "formative", "MIMIC": "mimic"}[block.mode]
            nested = name in model.higher_order
            found.measured.append(Construct(name, tuple(block), kind, nested, block.mode == "A"))
    return found


def _of_composites(fit: Fit) -> Constructs:
    labels, found = fit._labels, Constructs()
    blocks, applies = labels.layout.blocks, assessed(labels.layout)
    for at, (name, term) in enumerate(zip(labels.constructs, labels.terms, strict=True)):
        block = blocks[at]
        if block.factors:
            found.products.append(term)
        elif term in fit.model.observed:
            found.columns.append(term)
        elif block.parts and fit._estimator.options.repeats_indicators:
            found.repeating.append(name)
        else:
            formed = "formative" if all(block.formative) else "mimic"
            # Under seminr's conventions, a composite in Mode A stands for a reflective scale.
            is_scale = bool(applies[at]) and (block.outward or block.size == 1)
            construct = Construct(
                name,
                tuple(labels.slots[block.slots]),
                "reflective" if block.reflective else formed,
                bool(block.parts),
                is_scale,
                mode_name(block, fit, name),
                tuple(range(len(labels.slots))[block.slots]),
            )
            found.measured.append(construct)
    return found
