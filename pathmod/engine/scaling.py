"""Optimal scaling of nominal and ordinal indicators: non-metric PLS (Russolillo 2012).

A category's mean target is its dummy's covariance with the target, over its share. So the
iteration needs the covariances of the dummies, and no rows.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.categories import Coding, Quantifications
from pathmod.engine.dummies import neutral_start
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.iteration import Solution, has_settled
from pathmod.engine.layout import Block, Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.products import complete_moments, product_sums
from pathmod.engine.schemes import SCHEMES
from pathmod.engine.settings import NO_VARIANCE, Settings
from pathmod.engine.slabs import centre_and_scale
from pathmod.engine.stack import Rows

# Members that have finished are carried along until they are this share of those in work.
_MOST_IDLE = 0.25
# Weights swap between two states if two sweeps move them this much less than one does.
_SWAP_RATIO = 1e-6


@dataclass(frozen=True, eq=False)
class CategoryMoments(Moments):
    """Those of the category numbers, and beside them those of the coded variables, its ``rows``."""

    coding: Coding = field(kw_only=True)
    coded_cov: Floats = field(kw_only=True)  # (B, D, D)
    coded_mean: Floats = field(kw_only=True)  # (D, B): for a dummy, its share

    @classmethod
    def of(cls, rows: Rows, coding: Coding) -> Self:
        plain, coded = complete_moments(rows), replace(rows, values=coding.expanded(rows.values))
        with np.errstate(all="ignore"):
            centre, scale = centre_and_scale(coded.values)
            centre[coding.is_dummy], scale[coding.is_dummy] = 0.0, 1.0  # so that 0 is exact
            sums = product_sums(coded, centre, scale).transpose(2, 0, 1)
            total = sums[:, -1:, -1:]
            cov = sums[:, :-1, :-1] - sums[:, -1:, :-1] * (sums[:, :-1, -1:] / total)
            cov = np.ascontiguousarray(cov * (scale * scale[:, None] / (total - 1)))
            mean = centre[:, None] + scale[:, None] * (sums[:, -1, :-1] / total[:, 0]).T
        fields: dict[str, Any] = vars(plain) | {"rows": coded}
        return cls(**fields, coding=coding, coded_cov=cov, coded_mean=mean)

    def take(self, members: Ints) -> Self:
        cov, mean = self.coded_cov[members], self.coded_mean[:, members]
        return replace(super().take(members), coded_cov=cov, coded_mean=mean)


def monotone_fits(sums: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The non-decreasing values (K, ...) nearest to ``sums / shares``, and to its negative.

    They are what pooling adjacent violators gives: the largest, over all starts up to a category,
    of the least mean from there to some end beyond it. Without a share, a value has no meaning.
    """
    best = np.full((len(sums), 2, *sums.shape[1:]), -np.inf)
    for start in range(len(sums)):
        means = sums[start:].cumsum(axis=0) / shares[start:].cumsum(axis=0)
        least = np.stack([means, -means], axis=1)
        for end in range(len(least) - 2, -1, -1):
            np.fmin(least[end], least[end + 1], out=least[end])
        np.fmax(best[start:], least, out=best[start:])
    return np.where(shares > 0, best[:, 0], 0.0), np.where(shares > 0, best[:, 1], 0.0)


class _Scaler:
    """The members in work, with their values (D, B) and their weights by slot."""

    def __init__(
        self,
        stack: CategoryMoments,
        layout: Layout,
        columns: Ints,
        kinds: tuple[str, ...],
        values: Floats,
        weights: Floats,
    ) -> None:
        self.stack, self.layout, self.columns, self.kinds = stack, layout, columns, kinds
        self.slot = np.argsort(columns)[stack.coding.column]  # of each coded variable
        owned = (np.flatnonzero(layout.owner[self.slot] == at) for at in range(len(layout.blocks)))
        self.spans = [slice(own[0], own[-1] + 1) for own in owned]
        self.values, self.failures = values.copy(), stack.failures
        self.inflation = stack.total / (stack.total - 1)
        numeric = ~stack.coding.is_dummy
        self.values[numeric] = 1 / stack.sd[stack.coding.column[numeric]]
        for alike in self._alike(columns):
            self._standardise(alike, values[self._categories(alike)])
        free = [block for block in layout.blocks if not block.keeps_weights]
        self.in_mode_b = [block for block in free if block.mode == "B" and block.size > 1]
        others = (columns[block.slots] for block in free if block not in self.in_mode_b)
        self.in_mode_a = self._alike([column for own in others for column in own])
        self.adopt(weights)

    def _alike(self, columns: Iterable[int]) -> list[Ints]:
        """The scaled ones, in sets that can be updated together."""
        sets: dict[tuple[str, int], list[int]] = {}
        for column in (column for column in columns if self.kinds[column]):
            sets.setdefault((self.kinds[column], self.stack.coding.counts[column]), []).append(
                column
            )
        return list(map(np.array, sets.values()))

    def _categories(self, columns: Ints) -> Ints:
        """(K, columns): their places among the coded variables."""
        coding = self.stack.coding
        return np.arange(coding.counts[columns[0]])[:, None] + coding.column.searchsorted(columns)

    def take(self, members: Ints) -> "_Scaler":
        values, weights = self.values[:, members], self.weights[:, members]
        return _Scaler(
            self.stack.take(members), self.layout, self.columns, self.kinds, values, weights
        )

    def on_variables(self, values: Floats, weights: Floats) -> Floats:
        """(B, D, G): each block's weighted sum, by the coded variables."""
        table = np.zeros((values.shape[1], len(values), len(self.layout.blocks)))
        table[:, np.arange(len(values)), self.layout.owner[self.slot]] = (
            values * weights[self.slot]
        ).T
        return table

    def adopt(self, weights: Floats) -> None:
        table = self.on_variables(self.values, weights)
        cross = np.empty(table.mT.shape)
        for at, own in enumerate(self.spans):  # one block's rows of the matrix at a time
            np.matmul(table[:, None, own, at], self.stack.coded_cov[:, own], out=cross[:, at, None])
        cov = (cross @ table).transpose(1, 2, 0)
        scale = linalg.diagonal(cov) ** -0.5
        self.weights = weights * scale[self.layout.owner]
        self.cross, self.corr = (
            cross.transpose(1, 2, 0) * scale[:, None],
            cov * scale * scale[:, None],
        )

    def sweep(self, scheme: str) -> None:
        layout, inner = self.layout, SCHEMES[scheme](self.corr, self.layout)
        self._fail(Cause.COLLINEAR, ~np.isfinite(inner.sum(axis=0)))
        with_proxy = linalg.dot(self.cross, inner[:, layout.owner[self.slot]])
        for alike in self.in_mode_a:
            self._quantify(alike, with_proxy[self._categories(alike)])
        weights = self.stack.coding.column_sums(self.values * with_proxy)[self.columns]
        for block in self.in_mode_b:
            weights[block.slots] = self._mode_b(block, with_proxy)
            singular = np.isnan(weights[block.slots]) & self.failures.ok
            at = int(layout.owner[block.slots.start])
            self.failures = self.failures.adding(Cause.SINGULAR_BLOCK, singular, at)
        weights[layout.kept_slots] = self.weights[layout.kept_slots]
        weights[layout.lone] = 1.0
        self.adopt(weights)
        self._fail(Cause.NO_SCORE, ~np.isfinite(layout.block_sums(self.weights)))

    def step_back(self, members: Bools, values: Floats, weights: Floats) -> None:
        """Undo the last sweep for every other block.

        Blocks that are updated together from each other form two chains, which can settle on two
        optima and swap them for ever. This puts all blocks on one chain.
        """
        layout = self.layout
        undone = _every_other(layout.links)[layout.owner][:, None] & members
        self.values = np.where(undone[self.slot], values, self.values)
        self.adopt(np.where(undone, weights, self.weights))

    def _mode_b(self, block: Block, with_proxy: Floats) -> Floats:
        columns, coding = self.columns[block.slots], self.stack.coding
        own = np.flatnonzero(np.isin(coding.column, columns))
        member = (coding.column[own, None] == columns).astype(float)
        cov = self.stack.coded_cov[:, own[:, None], own]

        def slopes() -> Floats:
            table = self.values[own].T[:, :, None] * member
            among = (table.mT @ cov @ table).transpose(1, 2, 0)
            targets = member.T @ (self.values[own] * with_proxy[own])
            return linalg.solve(among, targets[:, None])[:, 0]

        before = slopes()
        usable = np.asarray(np.isfinite(before).all(axis=0))
        for column, slope, inside in zip(columns, before, member.T == 1, strict=True):
            if not self.kinds[column]:
                continue
            others = self.values[own] * (member @ before) * ~inside[:, None]
            explained = np.einsum("bij,jb->ib", cov[:, inside], others)
            target = (with_proxy[own[inside]] - explained) / slope
            self._quantify(np.array([column]), target[:, None], usable)
        return slopes()

    def _quantify(self, columns: Ints, with_target: Floats, usable: Bools | bool = True) -> None:
        """``with_target`` (K, columns, B) has the dummies' covariances with their targets."""
        shares = self.stack.coded_mean[self._categories(columns)]
        with_target = with_target * (shares > 0) / np.abs(with_target).max(axis=0)
        if self.kinds[columns[0]] == "nominal":
            self._standardise(columns, with_target / shares, usable)
            return
        up, down = monotone_fits(with_target, shares)
        rises = linalg.dot(shares, up * up) >= linalg.dot(shares, down * down)
        self._standardise(columns, np.where(rises, up, down), usable)

    def _standardise(self, columns: Ints, values: Floats, usable: Bools | bool = True) -> None:
        places = self._categories(columns)
        shares = self.stack.coded_mean[places]
        values = np.where(shares > 0, values, 0.0)
        values = (values - linalg.dot(shares, values)) * (shares > 0)
        variance = linalg.dot(shares, values * values) * self.inflation
        flat = ~(variance > NO_VARIANCE) & usable & self.failures.ok
        self.failures = self.failures.adding(Cause.NO_QUANTIFICATION, flat, columns[flat.argmax(0)])
        self.values[places] = values / np.sqrt(variance)

    def _fail(self, cause: Cause, faulty: Bools) -> None:
        self.failures = self.failures.adding(cause, faulty & self.failures.ok)


def _every_other(links: Bools) -> Bools:
    """(G,): the blocks at an even distance from the first of those that are linked with them."""
    distance = np.full(len(links), -1)
    while (distance < 0).any():
        reached, steps = np.arange(len(links)) == distance.argmin(), 0
        while reached.any():
            distance[reached] = steps
            reached, steps = links[reached].any(axis=0) & (distance < 0), steps + 1
    return np.asarray(distance % 2 == 0)


def _iterate(scaler: _Scaler, settings: Settings) -> tuple[Floats, Solution]:
    """Each member stops at its own pass, whatever its chunk."""
    size = scaler.values.shape[1]
    values, weights = np.empty(scaler.values.shape), np.empty(scaler.weights.shape)
    iterations, failures = np.zeros(size, np.intp), Failures.none(size)
    members, running = np.arange(size), np.ones(size, bool)
    history = [scaler.weights] * (size == 1)
    old = np.full(scaler.weights.shape, np.nan)
    for iteration in range(1, settings.maxit + 1):
        old_values, old, older = scaler.values.copy(), scaler.weights, old
        scaler.sweep(settings.scheme)
        history += [scaler.weights] * (size == 1)
        change = np.abs(scaler.values - old_values).max(axis=0)
        settled = change ** (1 + (settings.criterion == "square")) < settings.tol
        settled &= has_settled(old, scaler.weights, old, scaler.weights, settings)
        outcome = scaler.failures
        if iteration == settings.maxit:
            outcome = outcome.adding(Cause.NOT_CONVERGED, ~settled & outcome.ok)
        done = running & (settled | ~outcome.ok)
        at = members[done]
        values[:, at], weights[:, at] = scaler.values[:, done], scaler.weights[:, done]
        failures.cause[at], failures.culprit[at] = outcome.cause[done], outcome.culprit[done]
        iterations[at], running = iteration, running & ~done
        if not running.any():
            break
        moved, back = (np.abs(scaler.weights - x).max(axis=0) for x in (old, older))
        if (swapping := running & (back < _SWAP_RATIO * moved)).any():
            scaler.step_back(swapping, old_values, old)
        if running.mean() < 1 - _MOST_IDLE:
            scaler = scaler.take(np.flatnonzero(running))
            members, old, running = members[running], old[:, running], running[running]
    return values, Solution(weights, np.empty(0), iterations, failures, tuple(history))


def quantify(
    stack: CategoryMoments,
    layout: Layout,
    columns: Ints,
    kinds: tuple[str, ...],
    settings: Settings,
    guide: Guide | None,
) -> tuple[Moments, Quantifications, Solution]:
    """The moments of the quantified columns, their values, and the weights that go with them.

    ``columns`` has the column of each slot, and ``kinds`` each column's "nominal", "ordinal" or "".
    """
    coding, present = stack.coding, stack.coded_mean > 0
    values, weights = np.cumsum(present, axis=0, dtype=float), np.ones(stack.sd.shape)
    fitted = None if guide is None or guide.values is None else np.nan_to_num(guide.values)
    if guide and fitted is not None and (guide.resumes or guide.warm):
        values, weights = (
            np.broadcast_to(x, y.shape) for x, y in ((fitted, values), (guide.weights, weights))
        )
    weights, layout = neutral_start(stack.select(columns), layout, weights), layout.joined
    scaler = _Scaler(stack, layout, columns, kinds, values, weights)
    values, solution = _iterate(scaler, settings)

    weights = solution.weights
    with_scores = stack.coded_cov @ scaler.on_variables(values, weights)
    if guide and guide.signs and fitted is not None:  # by the covariance with the guide's scores
        agreement = (with_scores * scaler.on_variables(fitted, guide.weights)).sum(axis=1).T
        weights = weights * np.where(agreement < 0, -1.0, 1.0)[layout.owner]
    for at, block in enumerate(layout.blocks):
        if block.dominant is not None:
            span = coding.spans[columns[block.dominant]]
            loading = linalg.dot(values[span], with_scores[:, span, at].T)
            weights[block.slots] = solution.weights[block.slots] * np.where(loading < 0, -1, 1)
    nominal = np.array([kinds[column] == "nominal" for column in columns])
    signs = np.where(nominal[:, None] & (weights < 0), -1.0, 1.0)
    values, solution = values * signs[scaler.slot], replace(solution, weights=weights * signs)

    by_column = values.T[:, :, None] * (coding.column[:, None] == np.arange(len(columns)))
    corr = np.ascontiguousarray((by_column.mT @ stack.coded_cov @ by_column).T)
    linalg.set_diagonal(corr, 1.0)
    scaled = np.array(coding.counts)[:, None] > 0
    mean, sd = np.where(scaled, 0.0, stack.mean), np.where(scaled, 1.0, stack.sd)
    values[coding.is_dummy[:, None] & ~present] = np.nan
    moments = Moments(corr, mean, sd, stack.n, stack.failures, stack.rows)
    return moments, Quantifications(coding, values, stack.coded_mean), solution
