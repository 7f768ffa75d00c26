"""Values, shared labels and bounds in the model text, as constraints on paths and weights."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

from pathmod.errors import ModelError, OptionError, listing
from pathmod.fitting.options import Options
from pathmod.model.checks import suits_cbsem
from pathmod.model.model import Model
from pathmod.model.relations import Modifier, Relation, model_error

_LARGEST = 1e6


class PathRestriction(NamedTuple):
    """A ``PathRule`` by name."""

    source: str
    target: str
    value: float | None
    label: str | None
    lower: float
    upper: float


def check_modifiers(model: Model, options: Options) -> None:
    who, first_use = options.family, dict[str | None, Relation]()
    for relation in model.relations:
        if relation.op == "~1":
            problem = (
                f"{who} has no intercepts, as its variables are standardised. Remove this term."
            )
            raise model_error(problem, relation.span)
        first = first_use.setdefault(relation.label, relation)
        for modifier in relation.modifiers:
            if refusal := _of_modifier(model, relation, modifier, first, who == "PLS"):
                raise model_error(f"{who} {refusal}", modifier.span)


def _of_modifier(
    model: Model, relation: Relation, modifier: Modifier, first: Relation, constrains: bool
) -> str | None:
    """A restriction is part of the hypothesis, so the advice is never to drop it."""
    other = " Use cbsem." * suits_cbsem(model)
    estimated = constrains and relation.op in ("~", "<~")
    if modifier.kind == "value" and not estimated:
        block = model._measurement.get(relation.left, [])
        fixed = [arrow for arrow in block if arrow.value is not None]
        scales = fixed == block[:1] == [relation] and modifier.content == 1 and not relation.label
        marker = " A loading of 1 that only sets the scale is not needed, and can go." * scales
        return f"cannot fix a value{f' in {relation.op!r}' * constrains}.{other}{marker}"
    if modifier.kind == "value" and abs(float(modifier.content)) > _LARGEST:
        return f"takes standardised values, up to {_LARGEST:,.0f}."
    if modifier.kind == "start":
        return "takes no starting values: lavaan's are for loadings, not weights. Remove it."
    if modifier.by_group:
        fits = " Use cbsem with by=." * suits_cbsem(model)
        return f"cannot set estimates by group. compare_groups fits each group on its own.{fits}"
    if modifier.kind == "constraint" and not (estimated and modifier.bound):
        what = "constrain a loading or a covariance" if constrains and modifier.bound else None
        return f"cannot {what or 'constrain estimates in this way'}. R's lavaan can."
    if modifier.kind == "label" and relation.op == "~~":
        return f"has no estimate in '~~' to label or to constrain.{other}"
    alike = first.op == relation.op and (relation.op == "~" or first.left == relation.left)
    if modifier.kind == "label" and first is not relation and not (estimated and alike):
        what = "these two estimates equal" if constrains else "two estimates equal"
        only = " It can for paths, and for the weights of one '<~' block." * constrains
        return (
            f"cannot make {what}, as the label {modifier.content!r} does when it is used twice or "
            f"stands in '=='.{only}{other} To test whether they differ, label them a and b, and "
            "bootstrap 'difference := a - b'."
        )
    return None


def _restricted(relations: Sequence[Relation]) -> Iterator[tuple[Relation, PathRestriction]]:
    """Those with a constraint. What one says holds for all that share its label."""
    uses = Counter(relation.label for relation in relations if relation.label)
    for relation in (x for x in relations if x.modifiers):
        label = relation.label if uses[relation.label or ""] > 1 else None
        fellows = [x for x in relations if x.label == label] if label else [relation]
        bounds = [y.bound for x in fellows for y in x.modifiers if y.bound]
        lower = max((limit for side, limit in bounds if side == "lower"), default=-inf)
        upper = min((limit for side, limit in bounds if side == "upper"), default=inf)
        values = sorted({x.value for x in fellows if x.value is not None})
        value = values[0] if values else None
        problem = None
        if len(values) > 1:
            problem = f"the label {label!r} stands for two different values. Keep one."
        elif lower > upper or lower == inf or upper == -inf:
            problem = f"no value lies between the lower bound {lower:g} and the upper {upper:g}."
        elif value is not None and not lower <= value <= upper:
            problem = f"the value {value:g} lies outside its bounds, {lower:g} to {upper:g}."
        if problem:
            raise model_error(problem, relation.span)
        value = lower if lower == upper else value
        if value is not None or label or (lower, upper) != (-inf, inf):
            ends = relation.right, relation.left
            yield relation, PathRestriction(*ends, value, label, lower, upper)


def path_restrictions(model: Model, options: Options) -> list[PathRestriction]:
    found = list(_restricted([x for x in model.relations if x.op == "~"]))
    obstacles = {
        f"the feedback loop through {listing(next(iter(model.loops), ()))}": model.loops,
        "instruments=": options.instruments,
    }
    for name in (name for name, applies in obstacles.items() if applies and found):
        other = " Use cbsem." * (suits_cbsem(model) and not options.instruments)
        raise model_error(
            f"a constraint on paths is met by least squares, which {name} rules out.{other}",
            found[0][0].span,
        )
    return [restriction for _, restriction in found]


def weight_restrictions(model: Model, options: Options, name: str, mode: str) -> dict[str, Any]:
    """The fields of the block that its constraints set. ``mode`` is the one that was asked for."""
    members, arrows = model.blocks[name], model._measurement.get(name, [])
    found = list(_restricted([x for x in arrows if x.op == "<~"]))
    if not found and (mode != "nonnegative" or len(members) == 1):
        return {}
    _check_block(model, options, name, mode, bool(found))
    by_member = {restriction.source: restriction for _, restriction in found}
    own = [by_member.get(x) or PathRestriction(x, name, None, None, -inf, inf) for x in members]
    for relation, restriction in found:
        if restriction.lower not in (0, -inf) or restriction.upper != inf:
            problem = "weights have no fixed scale, so lower(0) is the only bound that they take."
            raise model_error(problem, relation.span)
    if values := [x.value for x in own if x.value is not None]:
        _check_values(
            model, options, name, mode, [x.source for x in own if x.value is None], values
        )
        return {"mode": "given", "given": tuple(values)}
    labels = [x.label or at for at, x in enumerate(own)]
    bounded = tuple(x.lower == 0 or mode == "nonnegative" for x in own)
    if options.settings.sum1 and any(bounded) and not all(bounded):
        raise OptionError(
            f"sum1=True could negate {name!r}, which its bounds forbid. Leave it out."
        )
    ties = tuple(map(labels.index, labels)) if len(set(labels)) < len(labels) else ()
    return {"ties": ties, "nonnegative": bounded if any(bounded) else ()}


def _check_block(model: Model, options: Options, name: str, mode: str, written: bool) -> None:
    if written and model.blocks[name].mode != "B":
        raise ModelError(f"Constraints on weights need a block of '<~' alone, unlike {name!r}.")
    if mode not in ("B", "nonnegative"):
        raise OptionError(
            f"The constraints on the weights of {name!r} hold in Mode B, but modes= asks for "
            f"{mode!r}. Leave that block out of modes=."
        )
    if not options.settings.scaled:
        raise OptionError(
            f"The constraints on the weights of {name!r} are for standardised indicators, so they "
            "need scaled=True."
        )
    if name in model.higher_order and options.higher_order not in (None, "two_stage"):
        raise OptionError(
            f"The constraints of {name!r} are on the weights of its components, which takes "
            "higher_order='two_stage'."
        )


def _check_values(
    model: Model, options: Options, name: str, mode: str, lacking: list[str], values: list[float]
) -> None:
    if lacking:
        raise model_error(
            f"values fix the proportions of all weights of {name!r}, but {listing(lacking)} has "
            "none. Give one to each. A 1 that only sets the scale is not needed, and can go.",
            model._span_of(name),
        )
    if not any(values):
        raise model_error(f"all weights of {name!r} are 0. Change one.", model._span_of(name))
    if mode == "nonnegative" and min(values) < 0:
        raise OptionError(f"modes= wants no negative weight in {name!r}, and the model gives one.")
    if options.settings.sum1 and sum(values) <= 1e-10 * max(values):
        raise OptionError(f"The weights given for {name!r} cannot sum to 1. Use sum1=False.")
