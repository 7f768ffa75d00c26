"""A model made ready for any number of samples."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from pathmod.criteria import structure
from pathmod.data.observations import Observations
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Floats
from pathmod.engine.stack import Stack
from pathmod.engine.stages import Plan, estimate, without_products
from pathmod.fitting import explanations
from pathmod.fitting.labels import Labels
from pathmod.fitting.options import Options
from pathmod.fitting.planning import plan_model, plan_without
from pathmod.fitting.traits import Trait
from pathmod.model.model import Model
from pathmod.resampling.chunks import chunk_size


@lru_cache(maxsize=4)
def _recent_plan(identity: int, model: Model, options: Options) -> tuple[Plan, Labels, list[str]]:
    """``identity`` keeps apart equal models that spell an interaction differently."""
    return plan_model(model, options)


@dataclass(frozen=True, eq=False)
class Estimator:
    """Everything is checked here, once; ``estimate`` then runs unchecked on any stack."""

    model: Model
    options: Options
    plan: Plan
    labels: Labels
    notes: tuple[str, ...]

    trait: ClassVar[Trait | None] = None
    shrinks: ClassVar[bool] = False  # its paths are no least squares, whatever the layout says

    def __init_subclass__(cls) -> None:
        """Another way to estimate inherits no analysis: it needs a trait of its own."""
        cls.trait = vars(cls).get("trait") or Trait.OTHER_ESTIMATOR

    @classmethod
    def of(cls, model: Model, options: Options) -> "Estimator":
        try:
            hash(options)
        except TypeError:
            plan, labels, notes = plan_model(model, options)
        else:
            plan, labels, notes = _recent_plan(id(model), model, options)
        return cls(model, options, plan, labels, tuple(notes))

    @property
    def name(self) -> str:
        return "Consistent PLS" if self.options.settings.consistent else "Plain PLS"

    @property
    def procedure(self) -> str:
        return f"{self.options.settings.scheme.capitalize()} scheme"

    def own_indices(self, estimates: Estimates) -> dict[str, Floats]:
        """Indices (B,) that only this estimator has."""
        return {}

    @cached_property
    def needs_rows(self) -> bool:
        return bool(self.model.interactions)

    def estimate(self, stack: Stack, guide: Guide | None = None) -> Estimates:
        return estimate(self.plan, stack, guide)

    def without_products(self, estimates: Estimates) -> Estimates:
        """The same samples fitted by the model without its interactions, if it has any."""
        if estimates.layout.measured.all():
            return estimates
        return without_products(estimates, self.plan.settings)

    def f_squared(self, estimates: Estimates) -> Floats:
        """(G, G, B). With ``refit_weights``, each path costs one more fit of the stack."""
        sizes, layout = structure.f_squared(estimates), estimates.layout
        if not layout.conventions.refit_weights:
            return sizes
        assert estimates.origin is not None
        names, guide = self.labels.terms, Guide.after(estimates, signs=None)
        for source, target in np.argwhere(structure.has_f_squared(layout)):
            if len({names[at] for at in layout.predecessors[target]}) > 1:
                plan = plan_without(self.model, self.options, (names[source], names[target]))
                refit = estimate(plan, estimates.origin, guide)
                full = estimates.r_squared[target]
                with np.errstate(all="ignore"):
                    size = (full - refit.r_squared[target]) / (1 - full)
                sizes[source, target] = np.where(refit.ok, size, np.nan)
        return sizes

    def with_settings(self, **changes: Any) -> Self:
        """For settings on which no part of the plan depends."""
        settings = replace(self.options.settings, **changes)
        options = replace(self.options, settings=settings)
        return replace(self, options=options, plan=replace(self.plan, settings=settings))

    @property
    def uncorrected(self) -> "Estimator":
        """Plain PLS for the same model, with products of the same scores."""
        plain = self.with_settings(consistent=False)
        if not (self.options.settings.consistent and self.plan.lower_order):
            return plain
        return self.of(self.model, replace(plain.options, higher_order=None, reliabilities=None))

    def chunk_size(self, observations: Observations, with_rows: bool = False) -> int:
        """How many reweightings of ``observations`` to fit at a time."""
        slots = max(len(self.labels.variables), len(self.labels.slot_variables))
        return chunk_size(observations.member_bytes(slots, with_rows) * (1 + self.needs_rows))

    def tally(self, failures: Failures) -> dict[str, int]:
        return explanations.tally(failures, self.labels, len(self.model.manifest))
