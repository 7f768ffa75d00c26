"""Starting values, from a guess at the correlations of all variables, the factors included."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pathmod.engine.layout import Block, Layout
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.moments import Moments
from pathmod.engine.paths import two_stage_least_squares
from pathmod.engine.settings import Settings
from pathmod.engine.stages import Plan, Stage, estimate
from pathmod.estimators.covariance.discrepancy import log_determinant
from pathmod.estimators.covariance.specification import Specification
from pathmod.estimators.covariance.structure import Point

_ROUGH_PLS = Settings(tol=1e-2, maxit=10, consistent=True)
_RIDGE = 0.05  # keeps regressions on nearly collinear guesses tame
_LEAST_RESIDUAL = 0.05
_COMPONENT_VALIDITY = 0.9  # the assumed correlation of a factor with its principal component
_MOST_REPAIRS = 40


@dataclass(frozen=True, eq=False)
class Start:
    point: Point
    units: Floats  # per parameter: what a standardised value of 1 would be


def starts(specification: Specification, moments: Moments) -> Iterator[Start]:
    """The most promising first. Each implies a positive definite Σ."""
    for guess in (_by_consistent_pls, _by_principal_components):
        corr = guess(specification, moments)
        for instrumented in (True, False) if specification.model.loops else (False,):
            if corr is not None:
                arrows = _regressions(specification, corr, instrumented)
                if start := _in_raw_units(specification, corr, arrows, moments.sd[:, 0]):
                    yield start


def _by_consistent_pls(specification: Specification, moments: Moments) -> Floats | None:
    """None unless every indicator is a column in one block, and the correlations are admissible."""
    structure, measured = specification.structure, specification.indicators
    used = [member for members in measured.values() for member in members]
    if len(measured) < 2 or len(set(used)) < len(used) or max(used) >= structure.observed:
        return None
    blocks, first = [], 0
    for members in measured.values():
        blocks.append(Block(slice(first, first + len(members)), "A", (False,) * len(members)))
        first += len(members)
    others = ~np.eye(len(blocks), dtype=bool)
    groups = tuple((index,) for index in range(len(blocks)))
    layout = Layout(tuple(blocks), np.zeros_like(others), others, groups)
    stage = Stage(layout, np.array(used), np.arange(len(blocks)))
    estimates = estimate(Plan(_ROUGH_PLS, stage), moments)
    among = estimates.construct_corr[:, :, 0]
    if not estimates.ok[0] or np.linalg.eigvalsh(among)[0] <= 0:
        return None
    weights = layout.spread(estimates.weights)[:, :, 0] / np.sqrt(estimates.reliabilities[:, 0])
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
    live = structure.directed & (structure.fixed != 0)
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


def _spreads(specification: Specification, arrows: Floats, shares: Floats, sd: Floats) -> Floats:
    """Every variable's standard deviation; negative for a factor that must be reversed."""
    fixed = {entry.ends: entry.fixed for entry in specification.entries if entry.op == "=~"}
    variances = {e.left: e.fixed or 0.0 for e in specification.entries if e.left == e.right}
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
    specification: Specification, corr: Floats, arrows: Floats, sd: Floats
) -> Start | None:
    structure = specification.structure
    unexplained = np.eye(len(corr)) - arrows
    residual = unexplained @ corr @ unexplained.T
    shares = np.maximum(residual.diagonal(), _LEAST_RESIDUAL)
    indicators = [member for members in specification.indicators.values() for member in members]
    residual[indicators] = residual[:, indicators] = 0.0
    np.fill_diagonal(residual, shares)
    cells = structure.targets, structure.sources
    units = structure.units(_spreads(specification, arrows, shares, sd))
    values = units * np.where(structure.directed, arrows[cells], residual[cells])
    given = np.array([entry.start for entry in specification.entries], dtype=float)
    for _ in range(_MOST_REPAIRS):
        point = structure.at(structure.averaged(np.where(np.isnan(given), values, given)))
        if np.isfinite(log_determinant(point.implied)):
            return Start(point, structure.averaged(np.abs(units)))
        values = values * np.where(
            structure.is_variance, 1.5, np.where(structure.directed, 0.9, 0.5)
        )
    return None
