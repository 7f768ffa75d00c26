"""``equal=`` and ``partial=``: what the groups share."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pathmod.arguments import choice, names
from pathmod.errors import OptionError, listing, suggestion
from pathmod.estimators.covariance.specification import Entry, Specification
from pathmod.model.relations import model_error

KINDS = (
    *("loadings", "intercepts", "residuals", "regressions"),
    *("residual_covariances", "factor_variances", "factor_covariances", "means"),
)
_IN_LAVAAN = {
    "residual.covariances": "residual_covariances",
    "lv.variances": "factor_variances",
    "lv.covariances": "factor_covariances",
}


def checked_kinds(equal: Any) -> tuple[str, ...]:
    given = names("equal", equal)
    for name in (name for name in given if name in _IN_LAVAAN):
        raise OptionError(f"In equal=, lavaan's {name!r} is called {_IN_LAVAAN[name]!r}.")
    return tuple(dict.fromkeys(choice("equal", name, KINDS) for name in given))


def kind_of(specification: Specification, entry: Entry) -> str | None:
    """As in lavaan, the distribution of the observed predictors is each group's own."""
    if entry.op in ("=~", "~"):
        return "loadings" if entry.op == "=~" else "regressions"
    ends = {entry.left} if entry.op == "~1" else {entry.left, entry.right}
    columns = [end for end in ends if end < len(specification.columns)]
    if set(specification.covariates) & ends or 0 < len(columns) < len(ends):
        return None
    if entry.op == "~1":
        return "intercepts" if columns else "means"
    if len(ends) == 1:
        return "residuals" if columns else "factor_variances"
    return "residual_covariances" if columns else "factor_covariances"


def _compact(key: str) -> str:
    return re.sub(r"[\s`]", "", key)


def place_of(specification: Specification, name: str) -> int | None:
    """The entry of a row's name, however it is spaced, and with ``~~`` either way round."""
    if name in specification.keys:
        return specification.keys.index(name)
    for at, entry in enumerate(specification.entries):
        turned = replace(entry, left=entry.right, right=entry.left) if entry.op == "~~" else entry
        if _compact(name) in (_compact(specification.key(x)) for x in (turned, entry)):
            return at
    return None


def exempted(
    specification: Specification, partial: Sequence[str], equal: Sequence[str]
) -> list[int]:
    """The entries that ``partial`` names."""
    keys, found = specification.keys, []
    for name in partial:
        if (place := place_of(specification, name)) is None:
            raise OptionError(
                f"partial names {name!r}, which is no parameter of the model."
                f"{suggestion(name, keys)} Name rows of the table, such as {keys[1 % len(keys)]!r}."
            )
        row = [entries[place] for entries in specification.by_group]
        if all(entry.fixed is not None for entry in row):
            marker = " Write another indicator first in that block." * (row[0].op == "=~")
            raise OptionError(
                f"partial names {name!r}, which is fixed to {row[0].fixed:g}.{marker}"
            )
        if kind_of(specification, row[0]) not in equal:
            raise OptionError(
                f"partial names {name!r}, which is not among the {listing(equal, quote=False)} "
                "that are made equal. Leave it out."
            )
        if row[0].label and len({entry.label for entry in row}) == 1:
            raise OptionError(
                f"partial names {name!r}, but its label {row[0].label!r} makes it equal in the "
                "groups. Give each group a label of its own with c()."
            )
        found.append(place)
    return found


def with_equalities(
    specification: Specification, equal: Sequence[str], partial: Sequence[str]
) -> Specification:
    exempt, rows, used = exempted(specification, partial, equal), [], set()
    # A higher-order factor's mean cannot be told from those of the factors that measure it.
    measured = specification.indicators.items()
    shifting = {x for x, members in measured if min(members) < len(specification.columns)}
    for at, row in enumerate(zip(*specification.by_group, strict=True)):
        kind, first = kind_of(specification, row[0]), row[0]
        if kind in equal:
            used.add(kind)
            row = row if at in exempt else _shared(specification, row, kind)
        elif kind == "means" and "intercepts" in equal and first.left in shifting:
            row = (
                (first, *(replace(x, fixed=None) for x in row[1:]))
                if _is_default(specification, first)
                else row
            )
        rows.append(row)
    entries, *further = zip(*rows, strict=True)
    found = replace(specification, entries=entries, further=tuple(further))
    return replace(found, notes=(*found.notes, *_notes(found, equal, used)))


def _is_default(specification: Specification, intercept: Entry) -> bool:
    name = specification.names[intercept.left]
    return not any(r.op == "~1" and r.left == name for r in specification.model.relations)


def _shared(
    specification: Specification, row: tuple[Entry, ...], kind: str | None
) -> tuple[Entry, ...]:
    labels = list(dict.fromkeys(e.label for e in row if e.label and e.fixed is None))
    if len(labels) > 1 or len({entry.fixed is None for entry in row}) > 1:
        raise model_error(
            f"c() lets this differ between the groups, but equal= holds "
            f"{kind!r}. To let it differ, add partial=[{specification.key(row[0])!r}].",
            row[0].span,
        )
    label = labels[0] if labels else None
    return tuple(replace(e, shared=True, label=label) if e.fixed is None else e for e in row)


def _notes(
    specification: Specification, equal: Sequence[str], used: set[str | None]
) -> Iterator[str]:
    if unused := [kind for kind in equal if kind not in used]:
        yield f"equal= holds {listing(unused)}, but the model has none."
    structure = specification.structure
    loadings = structure.parameter[:, [e.op == "=~" for e in specification.entries]]
    if "intercepts" in equal and "loadings" not in equal and (loadings != loadings[0]).any():
        yield (
            "The intercepts are equal but the loadings are not, so the factors have no common "
            "scale and their means cannot be compared. Add 'loadings' to equal=."
        )
    fixed = structure.is_variance & (structure.fixed > 0).all(axis=0)
    scaled = [x for x in structure.targets[fixed].tolist() if x in specification.indicators]
    if scaled and "loadings" in equal and "factor_variances" not in equal:
        name, free = specification.names[scaled[0]], ", NA" * len(specification.further)
        yield (
            f"The variance of {listing(specification.names[x] for x in scaled)} is fixed in every "
            "group, so equal loadings test equal variances too. To test the loadings alone, scale "
            f"by a loading, or in this one fit write '{name} ~~ c(1{free})*{name}'."
        )
