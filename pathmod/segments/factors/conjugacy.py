"""A class's model as a Gibbs sampler needs it, or the reason why it has no conjugate priors."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy  # which loads its parts on use

from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import ModelError, OptionError, listing
from pathmod.segments.factors.sharing import ClassModel

_ELSE = " Or use stemm, which takes it as it is."


@dataclass(frozen=True, eq=False)
class Conjugate:
    spreads: Floats  # per variable: the unit of its priors
    known: Floats  # (variables, p + 1): those that a row gives, from its columns and the constant
    hidden: Ints  # the factors that are drawn
    random: Ints  # the variables with a residual
    blocks: tuple[Ints, ...]  # each (d, d): a class's parameters for residuals that all covary

    @classmethod
    def of(cls, model: ClassModel, sd: Floats) -> "Conjugate":
        one, structure = model.one, model.one.structure
        for loop in one.model.loops:
            raise ModelError(
                f"bayes_stemm draws each equation as a regression, which the feedback loop through "
                f"{listing(loop)} is not. Remove a path of it.{_ELSE}"
            )
        exact = structure.targets[structure.is_variance & (structure.fixed[0] == 0)].tolist()
        known = np.zeros((structure.width, structure.observed + 1))
        known[structure.seen] = np.eye(structure.observed + 1)
        for variable in exact:
            factor, loading = _factor_that_is(model, variable)
            if known[factor].any():
                raise ModelError(
                    f"Two indicators of {one.names[factor]!r} have no error. Free one of them."
                )
            known[factor, variable] = 1 / loading
        hidden, random = np.flatnonzero(~known.any(axis=1)), np.arange(structure.size)
        return cls(_spreads(model, sd), known, hidden, np.setdiff1d(random, exact), _blocks(model))


def _factor_that_is(model: ClassModel, variable: int) -> tuple[int, float]:
    """An indicator without error is its factor, times the loading."""
    one = model.one
    live = [e for e in one.entries if e.fixed != 0]
    acting = [e for e in live if variable in (e.ends if e.op == "~~" else e.ends[:1])]
    if variable < len(one.columns) and len(acting) == 1:
        (entry,) = acting
        if entry.op == "=~" and entry.fixed:
            return entry.left, entry.fixed
    name = one.names[variable]
    raise ModelError(
        f"The residual variance of {name!r} is fixed to 0. bayes_stemm takes that only for a "
        "factor's first indicator, with a fixed loading and no other cause. Free it, since the "
        f"prior keeps it positive.{_ELSE}"
    )


def _spreads(model: ClassModel, sd: Floats) -> Floats:
    one = model.one
    spreads = np.concatenate([sd, np.ones(len(one.factors))])
    for factor in one.indicators:
        marker = next(
            (e for e in one.entries if e.op == "=~" and e.left == factor and e.fixed), None
        )
        if marker is None or marker.fixed is None:
            raise ModelError(
                f"The priors take a factor's unit from a fixed loading, and {one.names[factor]!r} "
                f"has none. Leave out its 'NA*', and free its variance.{_ELSE}"
            )
        spreads[factor] = spreads[marker.right] / abs(marker.fixed)
    return spreads


def _blocks(model: ClassModel) -> tuple[Ints, ...]:
    """Those that are free. An inverse Wishart matrix has no cell that is fixed or tied."""
    one, structure = model.one, model.one.structure
    linked, places = np.eye(structure.size, dtype=bool), np.full((structure.size,) * 2, -1)
    for entry, parameter in zip(one.entries, structure.parameter[0], strict=True):
        if entry.op == "~~" and entry.fixed != 0:
            linked[entry.left, entry.right] = linked[entry.right, entry.left] = True
            places[entry.left, entry.right] = places[entry.right, entry.left] = parameter
    count, labels = scipy.sparse.csgraph.connected_components(linked)
    used = structure.parameter[0]
    found = []
    for members in (np.flatnonzero(labels == at).tolist() for at in range(count)):
        block, names = places[np.ix_(members, members)], [one.names[at] for at in members]
        about = f"bayes_stemm draws the covariances of {listing(names)} as one block"
        if lacking := [pair for pair in combinations(members, 2) if not linked[pair]]:
            lines = (f"{one.names[a]} ~~ {one.names[b]}" for a, b in lacking)
            written = {frozenset(e.ends) for e in one.entries if e.op == "~~"}
            how = "Write, without '0*'," if written & set(map(frozenset, lacking)) else "Add"
            raise ModelError(f"{about}, so each pair must covary. {how} {listing(lines)}.{_ELSE}")
        if (block < 0).all():
            continue
        if (block < 0).any():
            raise ModelError(f"{about}, so none of them can be fixed. Free them all.{_ELSE}")
        tied = np.isin(used, block)
        may_be_tied = structure.is_variance & np.asarray(linked.sum(axis=0) == 1)[structure.targets]
        if not may_be_tied[tied].all() and tied.sum() > len(members) * (len(members) + 1) // 2:
            rows = listing(one.keys[at] for at in np.flatnonzero(tied & _repeats(used)))
            raise ModelError(
                f"A label makes {rows} equal. bayes_stemm can do that among arrows, and among "
                f"variances without covariances. Remove the label.{_ELSE}"
            )
        if model.shared[block].any() != model.shared[block].all():
            rows = listing(one.keys[at] for at in np.flatnonzero(tied & ~model.shared[used]))
            raise OptionError(
                f"{about}, which is shared whole or not at all. Add {rows} to equal=."
            )
        found.append(block)
    return tuple(found)


def _repeats(parameters: Ints) -> np.ndarray:
    return np.asarray((parameters == parameters[:, None]).sum(axis=0) > 1)
