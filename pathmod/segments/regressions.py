"""The structural equations, with intercepts, on any weighting of the rows' scores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints


@dataclass(frozen=True, eq=False)
class Regressions:
    """J equations for B members. The variables are the G scores, then a constant."""

    slopes: Floats  # (G + 1, J, B): zero without a path; the last row holds the intercepts
    errors: Floats  # (J, B): weighted sums of squared residuals
    sizes: Floats  # (B,): sums of the weights


@dataclass(frozen=True, eq=False)
class Equations:
    """Least squares needs only m sums of products, so B weightings cost one matrix product."""

    layout: Layout

    @property
    def constant(self) -> int:
        return len(self.layout.blocks)

    @property
    def coefficients(self) -> int:
        """Paths and intercepts."""
        return int(self.layout.arrows.sum()) + len(self.layout.endogenous)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The m pairs of variables that meet in an equation."""
        meet = np.zeros((self.constant + 1,) * 2, bool)
        for target in self.layout.endogenous:
            used = [*self.layout.predecessors[target], target, self.constant]
            meet[np.ix_(used, used)] = True
        left, right = np.nonzero(np.triu(meet))
        return left, right

    @cached_property
    def place(self) -> Ints:
        """(G + 1, G + 1): where a pair stands among the m."""
        left, right = self.pairs
        place = np.zeros((self.constant + 1,) * 2, np.intp)
        place[left, right] = place[right, left] = np.arange(len(left))
        return place

    @cached_property
    def _groups(self) -> list[tuple[Ints, Ints, Ints]]:
        """Equations of one size: their numbers (E,), predictors (k, E), and pairs (k+1, k+1, E)."""
        groups = []
        for sources, targets in self.layout.equations:
            predictors = np.vstack([sources, np.full(len(targets), self.constant)])
            used = np.vstack([predictors, targets])
            numbers = np.searchsorted(self.layout.endogenous, targets)
            groups.append((numbers, predictors, self.place[used[:, None], used]))
        return groups

    def products(self, scores: Floats) -> Floats:
        """(m, n) from scores (G, n)."""
        variables, (left, right) = np.vstack([scores, np.ones(scores.shape[1])]), self.pairs
        products: Floats = variables[left] * variables[right]
        return products

    def solve(self, sums: Floats) -> Regressions:
        """From weighted sums of the products (m, B). A singular member gives NaN."""
        shape = len(self.layout.endogenous), sums.shape[1]
        slopes, errors = np.zeros((self.constant + 1, *shape)), np.empty(shape)
        for numbers, predictors, places in self._groups:
            cells = sums[places]
            solved = linalg.solve(cells[:-1, :-1], cells[:-1, -1:])[:, 0]
            slopes[predictors, numbers] = solved
            errors[numbers] = cells[-1, -1] - linalg.dot(solved, cells[:-1, -1])
        return Regressions(slopes, errors, sums[-1])

    def slope_variances(self, sums: Floats) -> Floats:
        """(G + 1, J, B): the sampling variances of the slopes, for residuals of variance 1."""
        variances = np.zeros((self.constant + 1, len(self.layout.endogenous), sums.shape[1]))
        for numbers, predictors, places in self._groups:
            own = np.arange(len(predictors))
            variances[predictors, numbers] = linalg.inverse(sums[places[:-1, :-1]])[own, own]
        return variances

    def of_paths(self, values: Floats) -> Floats:
        """(G + 1, J, B) to (paths, B), in the layout's order."""
        sources, targets = self.layout.paths
        return values[sources, np.searchsorted(self.layout.endogenous, targets)]

    def squared_residuals(self, slopes: Floats, weights: Floats) -> Floats:
        """(m, B): Σ weight × residual² over the equations, as a weighted sum of the products."""
        maps, (left, right) = -slopes, self.pairs
        maps[self.layout.endogenous, np.arange(len(weights))] = 1.0
        form: Floats = np.einsum("mjb,mjb->mb", (maps * weights)[left], maps[right])
        form[left != right] *= 2
        return form
