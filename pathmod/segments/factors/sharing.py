"""One class's model with its means, and what the classes share of it.

The parameters belong to the centred columns. ``ClassModel.rows`` gives them in the columns' units.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import OptionError, listing, suggestion
from pathmod.estimators.covariance import diagnosis
from pathmod.estimators.covariance.defaults import specify
from pathmod.estimators.covariance.equalities import place_of
from pathmod.estimators.covariance.matrices import solve
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.specification import Entry, Specification
from pathmod.estimators.covariance.structure import Point, Structure
from pathmod.estimators.covariance.uncertainty import row_values

# Those of ``cbsem``. A column that stands in a path by itself counts as a factor here.
MEASUREMENT = ("loadings", "intercepts", "residuals", "residual_covariances")
KINDS = (*MEASUREMENT, "regressions", "factor_variances", "factor_covariances")
_SHORTHANDS = {"errors": KINDS[2:4], "paths": KINDS[4:5], "variances": KINDS[5:]}


@dataclass(frozen=True, eq=False)
class ClassModel:
    one: Specification  # of a class
    equal: tuple[str, ...]
    shared: Bools  # per parameter of a class
    centre: Floats  # the columns' means
    classes: int = 1

    @classmethod
    def of(cls, fit: CbsemFit, equal: Sequence[str], centre: Floats) -> "ClassModel":
        plain = specify(fit.model, True)
        equal = [kind for name in equal for kind in _spelt_out(plain, name)]
        named = {name: _named_entry(plain, name) for name in equal if name not in KINDS}
        tied = [e.left for e in map(plain.entries.__getitem__, named.values()) if e.op == "~1"]
        one = _with_means(plain, None if "intercepts" in equal else tied)
        for name, at in named.items():
            is_anchor = plain.entries[at].op == "~1" and plain.entries[at].fixed is None
            if one.entries[at].fixed is not None and not is_anchor:
                raise OptionError(
                    f"equal names {name!r}, which is fixed, and so the same in all classes. Leave "
                    "it out."
                )
        chosen = np.array([_kind_of(one, entry) in equal for entry in one.entries])
        chosen[list(named.values())] = True
        shared = np.isin(np.arange(one.structure.count), one.structure.parameter[0, chosen])
        return cls(one, tuple(equal), shared, centre)

    @cached_property
    def places(self) -> Ints:
        """(K, parameters of a class): where each stands in the one vector."""
        first, own = np.arange(len(self.shared)), np.cumsum(~self.shared) - 1
        offsets = len(first) + (~self.shared).sum() * np.arange(self.classes - 1)[:, None]
        return np.vstack([first, np.where(self.shared, first, offsets + own)])

    @cached_property
    def structure(self) -> Structure:
        """With the classes as its groups."""
        one = self.one.structure
        parameter = np.where(one.parameter < 0, -1, self.places[:, one.parameter[0]])
        return replace(one, fixed=one.fixed.repeat(self.classes, axis=0), parameter=parameter)

    def spread(self, of_one: Floats) -> Floats:
        """The vector that has these values of a class in every class."""
        return self.gathered(np.broadcast_to(of_one, self.places.shape))

    def gathered(self, by_class: Floats) -> Floats:
        """From (..., K, parameters of a class) to the one vector."""
        found = np.empty((*by_class.shape[:-2], self.structure.count))
        found[..., self.places] = by_class
        return found

    def each_class(self, parameters: Floats) -> Point:
        """``one`` at the stack (..., K)."""
        return self.one.structure.at(parameters[..., self.places])

    @cached_property
    def row_names(self) -> list[str]:
        return [*self.one.keys, *(x.name for x in self.one.model.definitions)]

    @property
    def roles(self) -> tuple[Bools, Bools]:
        """Per row: whether it is a class's own, as definitions are; and whether it is shared."""
        parameter, more = self.one.structure.parameter[0], (0, len(self.one.model.definitions))
        is_shared = np.pad(np.append(self.shared & (self.classes > 1), False)[parameter], more)
        return np.pad(parameter >= 0, more, constant_values=True) & ~is_shared, is_shared

    @property
    def differing(self) -> list[int]:
        """A row for each parameter that is a class's own."""
        parameter = self.one.structure.parameter[0].tolist()
        return sorted(parameter.index(at) for at in np.flatnonzero(~self.shared).tolist())

    @np.errstate(all="ignore")
    def rows(self, parameters: Floats, standardised: bool) -> Floats:
        """(B, K, rows) from (B, q): the entries in the columns' own units, then definitions."""
        point = self.each_class(parameters)
        values = row_values(self.one, self._uncentred(point), None, standardised)
        return values.T.reshape(len(parameters), self.classes, -1)

    @cached_property
    def _at_zero(self) -> Ints:
        """The factors whose intercept is 0 in the columns' own units too."""
        fixed = (e.left for e in self.one.entries if e.op == "~1" and e.fixed is not None)
        found = [x for x in fixed if x in self.one.indicators and "intercepts" not in self.equal]
        return np.array(found, np.intp)

    def origins(self, arrows: Floats) -> Floats:
        """(..., variables): what centring took off each. Those factors follow their predictors."""
        moving, origins = self._at_zero, np.zeros((*arrows.shape[:-1], 1))
        origins[..., : len(self.centre), 0] = self.centre
        among = np.eye(len(moving)) - arrows[..., moving[:, None], moving]
        origins[..., moving, :] = solve(among, arrows[..., moving, :] @ origins)
        return origins[..., 0]

    def _uncentred(self, point: Point) -> Point:
        structure, arrows, values = point.structure, point.arrows, point.values.copy()
        origins = self.origins(arrows)
        change = origins - (arrows @ origins[..., None])[..., 0]
        change[..., self._at_zero] = 0.0
        intercepts = np.flatnonzero(structure.sources == structure.size)
        values[..., intercepts] += change[..., structure.targets[intercepts]]
        return replace(point, values=values)

    @np.errstate(all="ignore")
    def improprieties(self, parameters: Floats) -> Iterator[str]:
        """``cbsem``'s warnings on the estimates, once where all classes have the same."""
        notes: dict[str, list[int]] = {}
        for number, places in enumerate(self.places, start=1):
            point = self.one.structure.at(parameters[places])
            own = [diagnosis.impropriety_note(self.one, point)]
            for note in filter(None, [*own, *diagnosis.instability_notes(self.one, point)]):
                notes.setdefault(note, []).append(number)
        for note, numbers in notes.items():
            is_general = len(numbers) == self.classes
            yield note if is_general else f"Class {listing(numbers, quote=False)}: {note}"

    @property
    def equal_in_effect(self) -> list[str]:
        """``equal``, without the kinds of which the model has none."""
        present = _kinds_in(self.one)
        return [name for name in self.equal if name in present or name not in KINDS]

    def notes(self) -> Iterator[str]:
        one, structure = self.one, self.one.structure
        absent = [kind for kind in self.equal if kind not in self.equal_in_effect]
        if absent and self.equal != MEASUREMENT:
            yield f"equal= holds {listing(absent)}, but the model has none."
        fixed = structure.targets[structure.is_variance & (structure.fixed[0] > 0)].tolist()
        scaled = [one.names[at] for at in fixed if at in one.indicators]
        if scaled and "loadings" in self.equal and "factor_variances" not in self.equal:
            yield (
                f"The variance of {listing(scaled)} is fixed in every class, so equal loadings "
                "make the classes' variances equal too. To let them differ, scale by a loading."
            )


def _with_means(one: Specification, tied: Sequence[int] | None) -> Specification:
    """An anchor's intercept is fixed, and its factor's is free.

    ``tied`` has the indicators whose intercepts are shared, or is None for all. A factor's anchor
    is the first of them, unless its first indicator has no error.
    """
    exact = {e.left for e in one.entries if e.left == e.right and e.fixed == 0}
    anchors: dict[int, int] = {}
    for factor in sorted(one.indicators):
        unused = [x for x in one.indicators[factor] if x not in anchors.values()]
        able = (x for x in unused if tied is None or x in tied or (x == unused[0] and x in exact))
        if (anchor := next(able, None)) is not None:
            anchors[factor] = anchor
    fixed = {*anchors.values(), *(x for x in one.indicators if x not in anchors)}
    entries = (
        replace(e, fixed=0.0 if e.left in fixed else None) if e.op == "~1" else e
        for e in one.entries
    )
    return replace(one, entries=tuple(entries))


def _kind_of(one: Specification, entry: Entry) -> str | None:
    """Factors, predictors and outcomes have intercepts of no kind: each class has its own."""
    if entry.op in ("=~", "~"):
        return "loadings" if entry.op == "=~" else "regressions"
    measuring = {member for members in one.indicators.values() for member in members}
    if entry.op == "~1":
        return "intercepts" if entry.left in measuring and entry.left < len(one.columns) else None
    is_variance = entry.left == entry.right
    if measuring & {entry.left, entry.right}:
        return "residuals" if is_variance else "residual_covariances"
    return "factor_variances" if is_variance else "factor_covariances"


def _kinds_in(one: Specification) -> set[str | None]:
    return {_kind_of(one, entry) for entry in one.entries}


def _spelt_out(one: Specification, name: str) -> Sequence[str]:
    """A shorthand's kinds, without those that the model lacks unless it lacks them all."""
    kinds, present = _SHORTHANDS.get(name, (name,)), _kinds_in(one)
    return [kind for kind in kinds if kind in present] or kinds[:1]


def _named_entry(one: Specification, name: str) -> int:
    if (place := place_of(one, name)) is None:
        hint = suggestion(name, [*KINDS, *one.keys])
        example = next((one.key(e) for e in one.entries if e.op == "~"), one.keys[-1])
        raise OptionError(
            f"equal names {name!r}, which is no parameter of the model.{hint} It takes "
            f"{listing(KINDS)}, and single rows such as {example!r}."
        )
    return place
