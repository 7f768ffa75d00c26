"""The sampling covariance of the estimates, and what scales the chi-square."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.evidence import Evidence
from pathmod.estimators.covariance.matrices import (
    cells,
    distinct,
    inner,
    inverse,
    log_determinant,
    solve,
    spelled_out,
    traces,
)
from pathmod.estimators.covariance.options import Method
from pathmod.estimators.covariance.slopes import Likelihood, Slope
from pathmod.estimators.covariance.view import View

_ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Scaling:
    """The chi-square's mean, tr(UΓ); and under WLSMV half its variance, tr((UΓ)²)."""

    trace: float
    squares: float | None = None

    def factor(self, df: int) -> float:
        """c. It is NaN unless positive."""
        moment = self.trace if self.squares is None else self.squares
        if not (df and moment > 0):
            return np.nan
        return moment / df if self.squares is None else float(np.sqrt(moment / df))

    def shift(self, df: int) -> float:
        return 0.0 if self.squares is None else df - self.trace / self.factor(df)

    def scaled(self, chi_square: float, df: int) -> float:
        return chi_square / self.factor(df) + self.shift(df)


def uncertainty(
    method: Method, slope: Slope, evidence: Evidence | None
) -> tuple[Floats, Scaling | None]:
    """The covariance of the parameters and any thresholds. It is NaN if there is none."""
    estimator, discrepancy = method.estimator, slope.discrepancy
    observed = method.fiml or estimator == "mlr"
    curvature, cases = slope.hessian if observed else slope.information, discrepancy.cases.sum()
    bread = inverse(curvature) + (0 * log_determinant(curvature) if observed else 0)
    if estimator in ("ml", "gls", "adf"):
        return bread / cases, None
    if estimator == "wlsmv":
        return _of_ordinal(slope, bread)
    if evidence is None:
        return bread @ _if_normal(slope) @ bread / cases, None
    filling = _filling(estimator, slope, evidence)
    covariance, explained = bread @ filling @ bread / cases, float(inner(bread, filling))
    if estimator == "uls":
        return covariance, None
    if discrepancy.patterns:
        return covariance, Scaling(_saturated_trace(discrepancy, evidence) - explained)
    weights = inverse(slope.point.implied if estimator == "mlm" else discrepancy.sample)
    groups = zip(evidence.parts, weights, strict=True)
    total = sum(_trace(part.values, weight, evidence.means) for part, weight in groups)
    return covariance, Scaling(total - explained)


def _slabs(evidence: Evidence, group: int) -> Iterator[tuple[Ints, Floats]]:
    """Some rows' positions, and their values less the group's mean, with any constant."""
    values, rows = evidence.parts[group].values, evidence.rows[group]
    centre = values.mean(axis=1, keepdims=True)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        centred = (values[:, some] - centre).T
        yield rows[some], np.pad(centred, ((0, 0), (0, int(evidence.means))), constant_values=1)


def _weighted_rows(
    discrepancy: Discrepancy, precision: Floats, evidence: Evidence, group: int
) -> Iterator[tuple[Floats, Ints]]:
    """Kx for some rows with gaps, by the ``precision`` of each pattern; and their patterns."""
    assert discrepancy.patterns and discrepancy.mean is not None
    values, rows = evidence.parts[group].values, evidence.rows[group]
    for some in (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(rows), _ROWS_AT_ONCE)):
        centred = np.nan_to_num(values[:, some].T - discrepancy.mean[group])
        own = discrepancy.patterns.of_rows[rows[some]]
        centred = np.pad(centred, ((0, 0), (0, 1)), constant_values=1)
        yield (precision[own] @ centred[:, :, None])[..., 0], own


def _scores(estimator: str, slope: Slope, evidence: Evidence, group: int) -> Iterator[Floats]:
    """(rows, F): each row's part in Δ'Wr. Those of MLM and ULS are yet to be centred."""
    view = slope.view if estimator == "mlr" else View(slope.point)
    left, right = (x[group] for x in view.factors)
    if estimator == "uls":
        for _, rows in _slabs(evidence, group):
            yield (rows @ left) * (rows @ right) + rows**2 @ (left * right)
    elif isinstance(slope, Likelihood) and slope.reduced:
        expected = (left * (slope.reduced[0] @ right)).sum(axis=-2)
        for rows, own in _weighted_rows(slope.discrepancy, slope.reduced[0], evidence, group):
            yield (rows @ left) * (rows @ right) - expected[own]
    else:
        weight = inverse(view.implied[group])
        by_left, by_right = weight @ left, weight @ right
        for _, rows in _slabs(evidence, group):
            yield (rows @ by_left) * (rows @ by_right) - (left * by_right).sum(axis=0)


def _filling(estimator: str, slope: Slope, evidence: Evidence) -> Floats:
    """Δ'WΓWΔ, or Δ'BΔ for MLR."""
    size, found = len(slope.point.structure.free), []
    for group, rows in enumerate(evidence.rows):
        total, squares = np.zeros(size), np.zeros((size, size))
        for scores in _scores(estimator, slope, evidence, group):
            total += scores.sum(axis=0)
            squares += scores.T @ scores
        found.append(
            (squares - np.outer(total, total) * (estimator != "mlr") / len(rows)) / len(rows)
        )
    return slope.point.pooled_square(slope.discrepancy.shares * np.array(found))


def _if_normal(slope: Slope) -> Floats:
    """Δ'Γ(S)Δ."""
    (left, right), sample = slope.view.factors, slope.discrepancy.about_mean
    own = left * right
    mixed = 2 * own.mT @ ((sample @ left) * (sample @ right))
    found = traces(left, right, sample) + mixed + mixed.mT + 2 * own.mT @ sample**2 @ own
    return slope.point.pooled_square(slope.discrepancy.shares * found)


def _trace(values: Floats, weight: Floats, means: bool) -> float:
    """tr(WΓ) of one group's complete rows (p, n)."""
    centred = values - values.mean(axis=1, keepdims=True)
    weighted = weight @ centred
    distances, spread = (weighted * centred).sum(axis=0), weighted @ centred.T / values.shape[1]
    return float((np.mean(distances**2) - inner(spread, spread.T)) / 2 + means * spread.trace())


def _saturated_trace(discrepancy: Discrepancy, evidence: Evidence) -> float:
    """tr(inv(H₁) B₁) with gaps. The constant's own cell is no parameter."""
    patterns, products = discrepancy.patterns, discrepancy.products
    assert patterns and products is not None
    precision, total = patterns.reduced(discrepancy.precision)[0], 0.0
    second = 2 * precision @ products @ precision - precision * products[:, -1:, -1:]
    rows, columns = (x[:-1] for x in cells(precision.shape[-1]))
    half, expected = np.where(rows == columns, 0.5, 1.0), distinct(precision)[:, :-1]
    for group in range(len(evidence.rows)):
        curvature = patterns.paired(precision, second, group)[:-1, :-1]
        scale, squares = curvature.diagonal() ** -0.5, np.zeros(curvature.shape)
        for weighted, own in _weighted_rows(discrepancy, precision, evidence, group):
            scores = (weighted[:, rows] * weighted[:, columns] - expected[own]) * half * scale
            squares += scores.T @ scores
        total += solve(curvature * scale * scale[:, None], squares).trace()
    return total / len(evidence.groups)


def _of_ordinal(slope: Slope, bread: Floats) -> tuple[Floats, Scaling]:
    discrepancy = slope.discrepancy
    assert discrepancy.gamma is not None and discrepancy.weights is not None
    gamma, root = discrepancy.gamma, np.sqrt(discrepancy.weights[0])
    slopes, count = weighted_slopes(slope.view, root), len(root)
    moves = bread @ slopes.T * root
    across = moves @ gamma[:count]
    covariance = np.block(
        [
            [across[:, :count] @ moves.T, across[:, count:]],
            [across[:, count:].T, gamma[count:, count:]],
        ]
    )
    whitened = gamma[:count, :count] * root * root[:, None]
    inside = bread @ (part := slopes.T @ whitened) @ slopes
    squares = inner(whitened, whitened) - 2 * inner(bread @ part, part) + inner(inside, inside.T)
    scaling = Scaling(float(whitened.trace() - inside.trace()), float(squares))
    return covariance / discrepancy.cases.sum(), scaling


def weighted_slopes(view: View, root: Floats, order: Ints | slice = slice(None)) -> Floats:
    """√W Δ (cells, q) of one group, with the view's variables in this ``order``."""
    left, right = (x[0, order] for x in view.factors)
    return np.asarray(root[:, None] * spelled_out(left, right) @ view.point.sharing[0])
