"""Starting values, from a guess at the correlations of all variables, the factors included."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pathmod.engine.layout import Block, Layout
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.moments import Moments
from pathmod.engine.paths import two_stage_least_squares
from pathmod.engine.settings import Settings
from pathmod.engine.stages import Plan, Stage, estimate
from pathmod.estimators.covariance.matrices import log_determinant
from pathmod.estimators.covariance.specification import Entry, Specification
from pathmod.estimators.covariance.structure import Point

_ROUGH_PLS = Settings(tol=1e-2, maxit=10, consistent=True)
_RIDGE = 0.05  # keeps regressions on nearly collinear guesses tame
_LEAST_RESIDUAL = 0.05
_COMPONENT_VALIDITY = 0.9  # the assumed correlation of a factor with its principal component
_MOST_REPAIRS = 40
_MOST_MODEL_GROUPS = 4


@dataclass(frozen=True, eq=False)
class Start:
    point: Point
    units: Floats  # per parameter: what a standardised value of 1 would be


def starts(
    specification: Specification, groups: Sequence[Moments], definite: bool
) -> Iterator[Start]:
    """The most promising first. Each implies a positive definite Σ, if one can or must."""
    for guess in (_by_consistent_pls, _by_principal_components):
        yield from _from(specification, guess, groups, groups, definite)
    if specification.structure.ties_groups:  # where groups disagree, their mean suits none
        for model in (_pooled(groups), *groups[:_MOST_MODEL_GROUPS]):
            sources = [model] * len(groups)
            yield from _from(specification, _by_principal_components, sources, groups, definite)


def _from(
    specification: Specification,
    guess: Callable[[Specification, Moments], Floats | None],
    sources: Sequence[Moments],
    groups: Sequence[Moments],
    definite: bool,
) -> Iterator[Start]:
    """``sources`` has the moments that each group's covariances are guessed from."""
    guesses = [corr for x in sources if (corr := guess(specification, x)) is not None]
    if len(guesses) < len(groups):
        return
    for instrumented in (True, False) if specification.model.loops else (False,):
        found = [
            _in_raw_units(specification, entries, corr, instrumented, moments)
            for entries, corr, moments in zip(specification.by_group, guesses, sources, strict=True)
        ]
        values, units = np.array(found).swapaxes(0, 1)
        if point := _repaired(specification, values, definite):
            point = _with_intercepts(specification, point, groups)
            yield Start(point, specification.structure.averaged(np.abs(units)))


def _pooled(groups: Sequence[Moments]) -> Moments:
    """Of all rows together, so with what the groups' means add."""
    sizes = np.concatenate([x.n for x in groups])
    centre = np.average([x.mean for x in groups], 0, sizes)
    products = [
        x.corr * x.sd * x.sd[:, None] + (x.mean - centre) * (x.mean - centre)[:, None]
        for x in groups
    ]
    return Moments.from_covariances(np.average(products, 0, sizes), sizes.sum(), centre)


@lru_cache(maxsize=4)
def _rough_plan(measured: tuple[tuple[int, ...], ...]) -> Plan:
    """Every block is linked with all others."""
    blocks, first = [], 0
    for members in measured:
        blocks.append(Block(slice(first, first + len(members)), "A", (False,) * len(members)))
        first += len(members)
    others = ~np.eye(len(blocks), dtype=bool)
    groups = tuple((index,) for index in range(len(blocks)))
    layout = Layout(tuple(blocks), np.zeros_like(others), others, groups)
    return Plan(_ROUGH_PLS, Stage(layout, np.concatenate(measured), np.arange(len(blocks))))


def _by_consistent_pls(specification: Specification, moments: Moments) -> Floats | None:
    """None unless every indicator is a column in one block, and the correlations are admissible."""
    structure, measured = specification.structure, specification.indicators
    used = [member for members in measured.values() for member in members]
    if len(measured) < 2 or len(set(used)) < len(used) or max(used) >= structure.observed:
        return None
    plan = _rough_plan(tuple(map(tuple, measured.values())))
    estimates = estimate(plan, moments)
    among = estimates.construct_corr[:, :, 0]
    if not estimates.ok[0] or np.linalg.eigvalsh(among)[0] <= 0:
        return None
    weights = estimates.layout.spread(estimates.weights)[:, :, 0] / np.sqrt(
        estimates.reliabilities[:, 0]
    )
    cross = moments.corr[:, used, 0] @ weights
    cross[used] = estimates.cross_loadings[:, :, 0]
    order = np.argsort(list(measured))
    cross, among = np.clip(cross[:, order], -1, 1), among[np.ix_(order, order)]
    return np.block([[moments.corr[:, :, 0], cross], [cross.T, among]])


def _by_principal_components(specification: Specification, moments: Moments) -> Floats:
    structure, observed = specification.structure, moments.corr[:, :, 0]
    maps, validity = np.eye(structure.size, structure.observed), np.ones(structure.size)
    for factor, members in specification.indicators.items():
        roots, vectors = np.linalg.eigh(maps[members] @ observed @ maps[members].T)
        maps[factor] = vectors[:, -1] @ maps[members] / np.sqrt(roots[-1])
        validity[factor] = _COMPONENT_VALIDITY if len(members) > 1 else 1.0
    maps *= validity[:, None]
    corr: Floats = maps @ observed @ maps.T
    np.fill_diagonal(corr, 1.0)
    return corr


def _regressions(specification: Specification, corr: Floats, instrumented: bool) -> Floats:
    """Standardised arrows. On a loop they come from 2SLS, or are half those of least squares."""
    structure = specification.structure
    present: Bools = np.zeros(corr.shape, bool)
    live = structure.directed & (structure.fixed != 0).any(axis=0) & (structure.sources < len(corr))
    present[structure.targets[live], structure.sources[live]] = True
    arrows, counts = np.where(present, corr, 0.0), present.sum(axis=1)
    for target in np.flatnonzero(counts > 1):
        sources = np.flatnonzero(present[target])
        among = (1 - _RIDGE) * corr[np.ix_(sources, sources)] + _RIDGE * np.eye(len(sources))
        arrows[target, sources] = np.linalg.lstsq(among, corr[sources, target])[0]
    instruments = np.flatnonzero(counts == 0)
    for name in (name for loop in specification.model.loops for name in loop):
        looped = specification.numbers[name]
        sources = np.flatnonzero(present[looped])
        arrows[looped] /= 2
        if instrumented and 0 < len(sources) <= len(instruments):
            slopes = two_stage_least_squares(corr[:, :, None], sources, looped, instruments)[:, 0]
            if (np.abs(slopes) < 2).all():
                arrows[looped, sources] = slopes
    return arrows


def _spreads(
    specification: Specification,
    entries: Sequence[Entry],
    arrows: Floats,
    shares: Floats,
    sd: Floats,
) -> Floats:
    """Every variable's standard deviation; negative for a factor that must be reversed."""
    fixed = {entry.ends: entry.fixed for entry in entries if entry.op == "=~"}
    variances = {e.left: e.fixed or 0.0 for e in entries if e.left == e.right}
    spreads = np.concatenate([sd, np.ones(len(specification.factors))])
    for factor, members in specification.indicators.items():
        marker = next((member for member in members if fixed[member, factor]), members[0])
        loading, value = arrows[marker, factor], fixed[marker, factor]
        spreads[factor] = np.copysign(max(abs(loading), 0.1), loading) * spreads[marker]
        if value:
            spreads[factor] /= value
        elif variances[factor] > 0:
            spread = np.sqrt(variances[factor] / shares[factor])
            spreads[factor] = np.copysign(spread, spreads[factor])
    return spreads


def _in_raw_units(
    specification: Specification,
    entries: Sequence[Entry],
    corr: Floats,
    instrumented: bool,
    moments: Moments,
) -> tuple[Floats, Floats]:
    """One group's values and units, per entry. Intercepts are 0."""
    structure, arrows = specification.structure, _regressions(specification, corr, instrumented)
    unexplained = np.eye(len(corr)) - arrows
    residual = unexplained @ corr @ unexplained.T
    shares = np.maximum(residual.diagonal(), _LEAST_RESIDUAL)
    indicators = [member for members in specification.indicators.values() for member in members]
    residual[indicators] = residual[:, indicators] = 0.0
    np.fill_diagonal(residual, shares)
    sd = moments.sd[:, 0].copy()
    sd[structure.ordinal] = 1.0
    units = structure.units(_spreads(specification, entries, arrows, shares, sd))
    cells = structure.targets, structure.sources % len(corr)
    values = units * np.where(structure.directed, arrows[cells], residual[cells])
    return np.where(structure.sources < len(corr), values, 0.0), units


def _given(specification: Specification) -> Floats:
    return np.array([[e.start for e in entries] for entries in specification.by_group], dtype=float)


def _repaired(specification: Specification, values: Floats, definite: bool) -> Point | None:
    structure, given, first = specification.structure, _given(specification), None
    for _ in range(_MOST_REPAIRS):
        point = structure.at(structure.averaged(np.where(np.isnan(given), values, given)))
        if np.isfinite(log_determinant(point.implied)).all():
            return point
        first = first or point
        values = values * np.where(
            structure.is_variance, 1.5, np.where(structure.directed, 0.9, 0.5)
        )
    return None if definite else first


def _with_intercepts(
    specification: Specification, point: Point, groups: Sequence[Moments]
) -> Point:
    """The means are linear in the intercepts, so least squares finds those that were not given."""
    structure = point.structure
    if not structure.has_means:
        return point
    given = structure.parameter[~np.isnan(_given(specification))]
    chosen = structure.is_intercept & ~np.isin(np.arange(structure.count), given)
    moves = point.factors[0][:, : structure.observed] * (
        structure.sources[structure.free] == structure.size
    )
    weights = 1 / np.array([x.sd[:, 0] for x in groups])
    weights[:, structure.ordinal] = 0.0
    slopes = ((moves * weights[..., None]) @ point.sharing)[..., chosen]
    gaps = (np.array([x.mean[:, 0] for x in groups]) - point.implied_means) * weights
    if not (slopes.size and np.isfinite(slopes).all()):
        return point
    parameters = point.parameters.copy()
    parameters[chosen] += np.linalg.lstsq(slopes.reshape(gaps.size, -1), gaps.ravel())[0]
    return structure.at(parameters)
