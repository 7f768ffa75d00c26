"""One pass over the stored draws: their labels, and what they say of each row."""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts on use

from pathmod.engine.linalg import Floats, Ints
from pathmod.estimators.covariance.structure import Point
from pathmod.segments.factors.densities import Centred, Normals
from pathmod.segments.factors.factor_classes import in_chunks
from pathmod.segments.factors.sharing import ClassModel


@dataclass(frozen=True, eq=False)
class Posterior:
    parameters: Floats  # (B, q), with the classes in the reference's order
    proportions: Floats  # (B, K)
    switched: float
    posteriors: Floats  # (K, n)
    scores: Floats  # (factors, n)
    waic: float

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls,
        model: ClassModel,
        rows: Centred,
        parameters: Floats,
        proportions: Floats,
        reference: Floats,
    ) -> "Posterior":
        """``reference`` (K, n) has the posteriors that each draw's classes are matched with."""
        count, orders = len(parameters), list[Ints]()
        total, scores = 0 * reference, np.zeros((len(model.one.factors), rows.n))
        mean, squares, pooled = np.zeros(rows.n), np.zeros(rows.n), np.full(rows.n, -np.inf)
        for some in in_chunks(model, count, rows.n):
            normals = Normals(point := model.structure.at(parameters[some]))
            posteriors, densities = normals.posteriors(rows, proportions[some])
            orders.append(_matched(reference @ posteriors.mT))
            total += np.take_along_axis(posteriors, orders[-1][..., None], axis=1).sum(axis=0)
            maps = _regressions(model, point, normals.precision)
            weights = posteriors.reshape(-1, rows.n)
            for factor, own in enumerate(scores):
                own += (maps[:, factor].T @ weights * rows.values).sum(axis=0)
            pooled = np.logaddexp(pooled, scipy.special.logsumexp(densities, axis=0))
            mean += densities.sum(axis=0) / count
            squares += (densities**2).sum(axis=0) / count
        order = np.concatenate(orders)
        variances = (squares - mean**2) * count / (count - 1)
        return cls(
            model.gathered(np.take_along_axis(parameters[:, model.places], order[..., None], 1)),
            np.take_along_axis(proportions, order, axis=1),
            float((order != np.arange(model.classes)).any(axis=1).mean()),
            total / count,
            scores / count,
            float(-2 * (pooled - np.log(count) - variances).sum()),
        )


def _matched(agreement: Floats) -> Ints:
    """(B, K): for each class of the reference, the draw's. Most draws need no search."""
    order: Ints = agreement.argmax(axis=2)
    clashes = (np.sort(order, axis=1) != np.arange(order.shape[1])).any(axis=1)
    for at in np.flatnonzero(clashes):
        order[at] = scipy.optimize.linear_sum_assignment(agreement[at], maximize=True)[1]
    return order


def _regressions(model: ClassModel, point: Point, precision: Floats) -> Floats:
    """(B × K, factors, p + 1): the factors' means, given a row and its class."""
    structure, means = point.structure, point.means
    factors = slice(structure.observed, structure.size)
    products = point.cov[..., factors, :] + means[..., factors, None] * means[..., None, :]
    found = products[..., structure.seen] @ precision
    found[..., -1] += model.origins(point.arrows)[..., factors]
    return np.asarray(found.reshape(len(found) * structure.groups, *found.shape[2:]))
