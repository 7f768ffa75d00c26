"""Named statistics of a stack of fits: what ``of=`` can ask any resampling method for."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pathmod.arguments import choice
from pathmod.criteria import common_method, discrepancy, measurement, quality, structure
from pathmod.criteria.relative_gof import relative_gof
from pathmod.engine.conventions import Conventions
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import OptionError
from pathmod.fitting import effects
from pathmod.fitting.assessment import INDICES, OF_LEAST_SQUARES, REFITTED, why_not_shrunk
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.labels import Labels
from pathmod.fitting.overall_fit import IMPLIED, RELATIVE_GOF, on_distances
from pathmod.fitting.traits import Traits

if TYPE_CHECKING:
    from pathmod.fitting.fit import Fit

# The names of k values, and the values (k, B).
Values = tuple[list[str], Floats]
Statistic = Callable[[Estimates, Labels], Values]
Index = Callable[[Estimates], Floats]


def _stacked(values: Mapping[str, Floats], members: int) -> Values:
    return list(values), np.array(list(values.values())).reshape(len(values), members)


def _per_slot(index: Index) -> Statistic:
    return lambda estimates, labels: (labels.outer_arrows, index(estimates))


def _per_path(index: Index) -> Statistic:
    return lambda estimates, labels: (labels.path_arrows, index(estimates)[labels.layout.paths])


def _per_equation(index: Index) -> Statistic:
    def statistic(estimates: Estimates, labels: Labels) -> Values:
        return labels.of(labels.layout.endogenous), index(estimates)[labels.layout.endogenous]

    return statistic


def _per_scale(
    index: Index, applies: Callable[[Layout], Bools] = measurement.has_reliability
) -> Statistic:
    def statistic(estimates: Estimates, labels: Labels) -> Values:
        scales = np.flatnonzero(applies(labels.layout))
        return labels.of(scales), index(estimates)[scales]

    return statistic


def per_pair(pairs: Bools, values: Floats, labels: Labels) -> Values:
    first, second = np.nonzero(np.triu(pairs, 1))
    return labels.arrows(first, second, "<->"), values[first, second]


def _htmt(geometric: bool) -> Statistic:
    def statistic(estimates: Estimates, labels: Labels) -> Values:
        pairs = measurement.comparable_pairs(labels.layout)
        return per_pair(pairs, measurement.htmt(estimates, geometric), labels)

    return statistic


def _construct_correlations(estimates: Estimates, labels: Labels) -> Values:
    return per_pair(np.ones_like(labels.layout.arrows), estimates.construct_corr, labels)


def _total_effects(estimates: Estimates, labels: Labels) -> Values:
    pairs = effects.effect_pairs(labels.layout)
    return labels.arrows(*pairs), estimates.total_effects[pairs]


def _indirect_effects(estimates: Estimates, labels: Labels) -> Values:
    pairs = effects.effect_pairs(labels.layout, indirect_only=True)
    return labels.arrows(*pairs), estimates.total_effects[pairs] - estimates.paths[pairs]


def per_route(paths: Floats, labels: Labels) -> Values:
    routes = effects.routes(labels)
    names = [effects.route_name(labels, route) for route in routes]
    return names, effects.route_products(paths, routes)


def titled(parts: Mapping[str, Values]) -> Values:
    """One after another, each name followed by the title of its part."""
    names = [f"{name}: {title}" for title, (rows, _) in parts.items() for name in rows]
    return names, np.concatenate([values for _, values in parts.values()])


def _specific_indirect_effects(estimates: Estimates, labels: Labels) -> Values:
    return per_route(estimates.paths, labels)


def _together(parts: Mapping[str, Statistic]) -> Statistic:
    def statistic(estimates: Estimates, labels: Labels) -> Values:
        return titled({title: part(estimates, labels) for title, part in parts.items()})

    return statistic


def _eigenvalues(estimates: Estimates, labels: Labels) -> Values:
    roots = measurement.leading_components(estimates)[0]
    blocks = np.flatnonzero(labels.layout.sizes > 1)
    names = [f"{name}: eigenvalue_{rank}" for name in labels.of(blocks) for rank in (1, 2)]
    return names, roots[:, blocks].swapaxes(0, 1).reshape(len(names), estimates.size)


def _quantifications(estimates: Estimates, labels: Labels) -> Values:
    if not (found := estimates.pool.quantified):
        return [], np.empty((0, estimates.size))
    return labels.categories, found.values[found.coding.is_dummy] * estimates.pool.stretch


def _gof(estimates: Estimates, labels: Labels) -> Values:
    values = {
        "average_r_squared": quality.average_r_squared(estimates),
        "average_communality": quality.average_communality(estimates),
        "gof": quality.gof(estimates),
    }
    return _stacked(values, estimates.size)


_RELIABILITIES = {name: _per_scale(index) for name, index in measurement.RELIABILITIES.items()}

STATISTICS: dict[str, Statistic] = {
    "coefficients": lambda estimates, labels: (labels.coefficients, estimates.coefficients),
    "paths": _per_path(lambda estimates: estimates.paths),
    "weights": _per_slot(lambda estimates: estimates.reported_weights),
    "loadings": _per_slot(lambda estimates: estimates.reported_loadings),
    "total_effects": _total_effects,
    "indirect_effects": _indirect_effects,
    "specific_indirect_effects": _specific_indirect_effects,
    "defined_parameters": lambda e, labels: _stacked(effects.defined_parameters(e, labels), e.size),
    "r_squared": _per_equation(lambda estimates: estimates.r_squared),
    "r_squared_adjusted": _per_equation(lambda e: quality.penalised_r_squared(e, intercepts=1)),
    "r_squared_contributions": _per_path(structure.r_squared_contributions),
    "f_squared": _per_path(structure.f_squared),
    "inner_vif": _per_path(structure.inner_vif),
    "outer_vif": _per_slot(measurement.outer_vif),
    "full_vif": lambda e, labels: (
        labels.of(common_method.top_constructs(labels.layout)),
        common_method.full_vif(e),
    ),
    "quantifications": _quantifications,
    "construct_correlations": _construct_correlations,
    "htmt": _htmt(geometric=False),
    "htmt2": _htmt(geometric=True),
    "reliability": _together(_RELIABILITIES),
    **_RELIABILITIES,
    "communality": _per_scale(quality.communality, quality.has_communality),
    "eigenvalues": _eigenvalues,
    "gof": _gof,
    "relative_gof": lambda e, labels: _stacked(relative_gof(e), e.size),
    "fit_indices": lambda e, labels: _stacked(discrepancy.fit_indices(e), e.size),
}
# What every estimator gives needs no scope.
_ESTIMATES = (
    *("coefficients", "paths", "weights", "loadings", "total_effects"),
    *("defined_parameters", "r_squared", "construct_correlations"),
)
_SCOPES = {"fit_indices": IMPLIED, "relative_gof": RELATIVE_GOF}


def evaluate(name: str, estimates: Estimates, estimator: Estimator) -> Values:
    """Failed members are NaN all over, so NumPy's warnings about them are silenced."""
    if name == "fit_indices":
        estimates = estimator.without_products(estimates)
    statistic = _per_path(estimator.f_squared) if name == "f_squared" else STATISTICS[name]
    with np.errstate(all="ignore"):
        return statistic(estimates, estimator.labels)


def named(name: str, estimator: Estimator) -> Index:
    """The values alone, as a function that pickles."""
    return partial(_values, name, estimator)


def _values(name: str, estimator: Estimator, estimates: Estimates) -> Floats:
    return evaluate(name, estimates, estimator)[1]


def observed(name: str, fit: "Fit") -> Values:
    """The statistic of the fit itself, after checking that the fit has it."""
    return checked(name, fit._traits, fit._estimates, fit._estimator, fit)


def checked(
    name: str, traits: Traits, estimates: Estimates, estimator: Estimator, fit: "Fit | None" = None
) -> Values:
    if choice("of", name, STATISTICS) not in _ESTIMATES:
        _SCOPES.get(name, INDICES).check(traits, f"of={name!r}", fit)
    if estimator.shrinks and name in OF_LEAST_SQUARES:
        raise OptionError(why_not_shrunk(name, estimator.name))
    names, values = evaluate(name, estimates, estimator)
    if not names:
        raise OptionError(f"of={name!r} does not apply: this model has none.")
    return names, values


def cautions(of: object, traits: Traits) -> list[str]:
    """What the statistic's own method would warn of."""
    return _SCOPES[of].notes(traits) if isinstance(of, str) and of in _SCOPES else []


def remark(of: object, conventions: Conventions) -> str:
    """What the statistic's own table says of the conventions."""
    if of == "fit_indices":
        return on_distances(conventions)
    return REFITTED * (of == "f_squared" and conventions.refit_weights)
