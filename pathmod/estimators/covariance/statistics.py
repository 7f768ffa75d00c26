"""Named statistics of a stack of solutions: what ``of=`` can ask a bootstrap of ``cbsem`` for."""

from collections.abc import Callable, Mapping

import numpy as np

from pathmod.criteria import measurement
from pathmod.engine.linalg import Bools, Floats
from pathmod.estimators.covariance.constructs import Solution
from pathmod.fitting import effects
from pathmod.fitting.statistics import Values, per_pair, per_route, titled

Statistic = Callable[[Solution], Values]


def _paths(solution: Solution) -> Values:
    names, pairs = solution.labels.constructs, solution.specification.model.paths
    sources, targets = (np.array([names.index(x[end]) for x in pairs], np.intp) for end in (0, 1))
    return solution.labels.arrows(sources, targets), solution.paths[sources, targets]


def _loadings(solution: Solution) -> Values:
    own = solution.constructs[solution.layout.owner] != solution.labels.slot_variables
    return [solution.labels.outer_arrows[at] for at in np.flatnonzero(own)], solution.loadings[own]


def _effects(indirect: bool) -> Statistic:
    def statistic(solution: Solution) -> Values:
        pairs, (direct, total) = effects.effect_pairs(solution.layout, indirect), solution.effects()
        return solution.labels.arrows(*pairs), (total - indirect * direct)[pairs]

    return statistic


def _per_construct(solution: Solution, chosen: Bools, values: Floats) -> Values:
    return solution.labels.of(np.flatnonzero(chosen)), values[chosen]


def _of_columns(solution: Solution) -> Bools:
    """The constructs that only columns measure."""
    is_factor = solution.labels.slot_variables >= len(solution.specification.columns)
    return np.asarray(solution.layout.membership @ is_factor == 0)


def _htmt(geometric: bool) -> Statistic:
    def statistic(solution: Solution) -> Values:
        own = _of_columns(solution)
        pairs = measurement.comparable_pairs(solution.layout) & own & own[:, None]
        return per_pair(pairs, measurement.htmt(solution, geometric), solution.labels)

    return statistic


_RELIABILITIES: dict[str, Statistic] = {
    "alpha": lambda x: _per_construct(
        x, (x.layout.sizes > 1) & _of_columns(x), measurement.alpha(x)
    ),
    "rho_c": lambda x: _per_construct(x, x.layout.sizes > 1, x.rho_c),
    "ave": lambda x: _per_construct(x, x.layout.sizes > 1, x.ave),
}


def _reliability(solution: Solution) -> Values:
    return titled({title: part(solution) for title, part in _RELIABILITIES.items()})


BY_GROUP: Mapping[str, Statistic] = {
    "paths": _paths,
    "loadings": _loadings,
    "total_effects": _effects(indirect=False),
    "indirect_effects": _effects(indirect=True),
    "specific_indirect_effects": lambda x: per_route(x.effects()[0], x.labels),
    "r_squared": lambda x: _per_construct(x, x.explained, x.r_squared),
    "construct_correlations": lambda x: per_pair(
        np.ones_like(x.layout.arrows), x.construct_corr, x.labels
    ),
    "htmt": _htmt(geometric=False),
    "htmt2": _htmt(geometric=True),
    "reliability": _reliability,
    **_RELIABILITIES,
}
# These need the correlations of each sample, and not only its estimates.
OF_THE_SAMPLE = ("htmt", "htmt2", "reliability", "alpha")
