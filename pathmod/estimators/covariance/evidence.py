"""From rows, or any reweighting of them, to what an estimator compares a model with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from pathmod.data import polychoric
from pathmod.data.observations import Observations
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Counts, Rows
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.gaps import Patterns
from pathmod.estimators.covariance.matrices import cells, inverse, log_determinant, outer
from pathmod.estimators.covariance.ordinal import Influence


def from_moments(estimator: str, groups: Sequence[Moments], means: bool) -> Discrepancy:
    """With a stack axis."""
    n, sd = np.stack([x.n for x in groups], axis=1), np.stack([x.sd.T for x in groups], axis=1)
    cases = n if estimator == "ml" else n - 1
    sample = np.stack([x.corr.transpose(2, 0, 1) for x in groups], axis=1)
    sd = sd * np.sqrt((n - 1) / cases)[..., None]
    mean = np.stack([x.mean.T for x in groups], axis=1) if means else None
    return Discrepancy(estimator, np.ascontiguousarray(sample * outer(sd, sd)), cases, mean)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Rows in groups. This is all that a worker needs to resample them."""

    estimator: str  # whose F is minimised
    fiml: bool
    means: bool
    observations: Observations
    groups: Ints  # (n,)

    @cached_property
    def rows(self) -> list[Ints]:
        return [np.flatnonzero(self.groups == at) for at in range(self.groups.max() + 1)]

    @cached_property
    def parts(self) -> list[Observations]:
        whole = self.observations
        return [whole.take(rows) for rows in self.rows] if len(self.rows) > 1 else [whole]

    def take(self, rows: Ints) -> "Evidence":
        return replace(self, observations=self.observations.take(rows), groups=self.groups[rows])

    def moments(self, counts: Counts | None = None) -> list[Moments]:
        """Of each group, for each row of ``counts`` (B, n)."""
        if self.estimator == "wlsmv":
            rows, ordinal = Rows(self.observations.values, counts), self.observations.ordinal
            return [polychoric.moments(rows, np.array(ordinal), by_n=True)]
        whole = counts is None or len(self.rows) == 1
        return [
            cast(Moments, part.stack(counts if whole or counts is None else counts[:, rows]))
            for part, rows in zip(self.parts, self.rows, strict=True)
        ]

    def whole(self, moments: Sequence[Moments]) -> Discrepancy:
        """Of the rows as they are, without a stack axis."""
        if self.estimator == "wlsmv":
            influence = self._influence(moments[0], None)
            return replace(influence.discrepancy().take(0), gamma=influence.gamma())
        once = np.ones((1, len(self.groups)))
        found = self._of_moments(moments, once)
        if self.fiml and np.isnan(self.observations.values).any():
            patterns = Patterns.of(self.observations.values, self.groups)
            found = self._with_gaps(replace(found.take(0), patterns=patterns), once)
        return found.take(0)

    def resampled(self, whole: Discrepancy, counts: Counts) -> tuple[Discrepancy, Failures]:
        if whole.patterns:
            return self._with_gaps(whole, counts.astype(float)), Failures.none(len(counts))
        moments = self.moments(counts)
        failures = moments[0].failures
        for group in moments[1:]:
            failures = failures.merged(group.failures)
        if self.estimator == "wlsmv":
            return self._influence(moments[0], counts).discrepancy(), failures
        return self._of_moments(moments, counts), failures

    def member_bytes(self) -> int:
        """Roughly the working memory for one member's discrepancy."""
        size, rows = len(self.observations.values), self.observations.n
        distinct, own = (size + 1) * (size + 2) // 2, self.observations.member_bytes(size)
        if self.fiml:
            patterns = len(Patterns.of(self.observations.values, self.groups).group)
            return 8 * (8 * patterns * (size + 1) ** 2 + 5 * distinct**2 + rows * (size + 2))
        if self.estimator == "adf":
            return own + 8 * distinct * (4 * distinct * len(self.rows) + rows)
        if self.estimator == "wlsmv":
            return 3 * own + 8 * 20 * rows * size * (not all(self.observations.ordinal))
        return own

    def _influence(self, moments: Moments, counts: Counts | None) -> Influence:
        observations = self.observations
        return Influence(Rows(observations.values, counts), np.array(observations.ordinal), moments)

    def _of_moments(self, moments: Sequence[Moments], counts: Counts) -> Discrepancy:
        found = from_moments(self.estimator, moments, self.means)
        if self.estimator != "adf":
            return found
        groups = zip(self.parts, self.rows, strict=True)
        weights = [_adf_weights(x.values, counts[:, rows], self.means) for x, rows in groups]
        return replace(found, weights=np.stack(weights, axis=1))

    def _with_gaps(self, whole: Discrepancy, counts: Floats) -> Discrepancy:
        """All members keep the whole's EM moments, which only centre them and shift their F."""
        assert whole.patterns and whole.mean is not None
        centred = np.nan_to_num(self.observations.values.T - whole.mean[self.groups])
        products = whole.patterns.products(
            np.column_stack([centred, np.ones(len(centred))]), counts
        )
        cases = np.stack([counts[:, rows].sum(axis=1) for rows in self.rows], axis=1)
        products /= cases.sum(axis=1)[:, None, None, None]
        sample, mean = (
            np.broadcast_to(x, (len(counts), *x.shape)) for x in (whole.sample, whole.mean)
        )
        return replace(whole, sample=sample, mean=mean, cases=cases, products=products)


def _adf_weights(values: Floats, counts: Counts, means: bool) -> Floats:
    """(B, cells, cells): the inverse of Γ, or NaN if it has none."""
    shares = counts / counts.sum(axis=1, keepdims=True)
    centred = values - (shares @ values.T)[:, :, None]
    if means:
        centred = np.concatenate([centred, np.ones_like(centred[:, :1])], axis=1)
    rows, columns = (x[: len(x) - means] for x in cells(centred.shape[1]))
    products = centred[:, rows] * centred[:, columns]
    products -= products @ shares[:, :, None]
    products *= np.sqrt(shares)[:, None]
    gamma = products @ products.mT
    weights = inverse(gamma) + 0 * log_determinant(gamma)[:, None, None]
    return np.pad(weights, ((0, 0), (0, int(means)), (0, int(means))))
