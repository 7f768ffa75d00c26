"""What seminr's calls stand for. Each function has the arguments of its namesake in R."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from pathmod.data.spellings import number_from_text
from pathmod.interop.r_values import Argument, Atom, Symbol, Unreadable, Vector, check_length
from pathmod.model.relations import Span

_WEIGHTS = {
    **dict.fromkeys(("mode_A", "correlation_weights"), "A"),
    **dict.fromkeys(("mode_B", "regression_weights"), "B"),
    "unit_weights": "unit",
}
_METHODS = {name: name for name in ("two_stage", "product_indicator", "orthogonal")}
_SCHEMES = {"path_weighting": "path", "path_factorial": "factorial"}
_MISSING = {"mean_replacement": "mean", "na.omit": "listwise"}
_NAME = "a name in quotation marks"
_LONGEST_NAME = 1000

SYMBOLS = [*_WEIGHTS, *_METHODS, *_SCHEMES, *_MISSING, "NA", "mode_plsc"]


@dataclass(frozen=True)
class Construct:
    """A block of items, of other constructs, or the product of two."""

    name: Atom
    kind: str  # "composite", "reflective", "higher" or "product"
    members: tuple[Atom, ...]
    mode: str = "A"
    method: str = ""


@dataclass(frozen=True)
class Path:
    source: Atom
    target: Atom


@dataclass(frozen=True)
class Specification:
    constructs: tuple[Construct, ...]
    paths: tuple[Path, ...]
    options: tuple[tuple[str, Any], ...] = ()


def _names(given: Argument) -> Vector:
    return given.values(Atom, "names in quotation marks")


def _joined(span: Span, vectors: Iterable[Vector]) -> Vector:
    joined: list[Any] = []
    for vector in vectors:
        joined += vector
        check_length(len(joined), span)
    return tuple(joined)


def _pasting(between: str) -> Callable[..., Vector]:
    def pasted(
        span: Span, *parts: Argument, sep: Argument | None = None, collapse: Argument | None = None
    ) -> Vector:
        if unread := collapse or (not between and sep):
            raise Unreadable("this argument cannot be read. Write out the names.", unread.span)
        return _pasted(span, parts, sep.one(Atom, "text").text if sep else between)

    return pasted


def _pasted(span: Span, parts: tuple[Argument | None, ...], between: str = "") -> Vector:
    """The shorter vectors are recycled."""
    vectors = [part.values(Atom, "text or numbers") for part in parts if part]
    longest = sum(max(len(x.text) for x in vector) + len(between) for vector in vectors)
    if longest > _LONGEST_NAME:
        raise Unreadable(f"this makes a name of over {_LONGEST_NAME:,} characters.", span)
    rows = range(max(map(len, vectors), default=0))
    return tuple(Atom(between.join(x[at % len(x)].text for x in vectors), span) for at in rows)


def _multi_items(
    span: Span,
    item_name: Argument,
    item_numbers: Argument,
    *,
    prefix: Argument | None = None,
    mid: Argument | None = None,
    suffix: Argument | None = None,
) -> Vector:
    return _pasted(item_name.span, (prefix, item_name, mid, item_numbers, suffix))


def _composite(
    span: Span, construct_name: Argument, item_names: Argument, weights: Argument | None = None
) -> Vector:
    mode = weights.among(_WEIGHTS) if weights else "A"
    return (Construct(construct_name.one(Atom, _NAME), "composite", _names(item_names), mode),)


def _reflective(span: Span, construct_name: Argument, item_names: Argument) -> Vector:
    return (Construct(construct_name.one(Atom, _NAME), "reflective", _names(item_names)),)


def _higher_composite(
    span: Span,
    construct_name: Argument,
    dimensions: Argument,
    method: Argument | None = None,
    weights: Argument | None = None,
) -> Vector:
    if method:
        method.among({"two_stage": "two_stage"})
    mode = weights.among(_WEIGHTS) if weights else "A"
    return (Construct(construct_name.one(Atom, _NAME), "higher", _names(dimensions), mode),)


def _product(span: Span, pair: list[Argument], method: str, weights: Argument | None) -> Vector:
    if weights and weights.among(_WEIGHTS) != "A" and method != "two_stage":
        raise Unreadable("product indicators are weighted in Mode A only.", weights.span)
    factors = tuple(factor.one(Atom, _NAME) for factor in pair)
    name = Atom("*".join(factor.text for factor in factors), span)
    return (Construct(name, "product", factors, method=method),)


def _interaction_term(
    span: Span,
    iv: Argument,
    moderator: Argument,
    method: Argument | None = None,
    weights: Argument | None = None,
) -> Vector:
    how = method.among(_METHODS) if method else "product_indicator"
    return _product(span, [iv, moderator], how, weights)


def _quadratic_term(
    span: Span, iv: Argument, method: Argument | None = None, weights: Argument | None = None
) -> Vector:
    return _product(span, [iv, iv], method.among(_METHODS) if method else "two_stage", weights)


def _paths(span: Span, from_: Argument, to: Argument) -> Vector:
    sources, targets = _names(from_), _names(to)
    check_length(len(sources) * len(targets), span)
    return tuple(Path(source, target) for target in targets for source in sources)


def _gathering(kind: type, wanted: str) -> Callable[..., Vector]:
    def gathered(span: Span, *parts: Argument) -> Vector:
        if not parts:
            raise Unreadable(f"this call needs {wanted}.", span)
        return _joined(span, (part.values(kind, wanted) for part in parts))

    return gathered


def _specify_model(
    span: Span,
    measurement_model: Argument | None = None,
    structural_model: Argument | None = None,
    item_associations: Argument | None = None,
    *,
    model: Argument | None = None,
) -> Vector:
    """seminr's PLS has no use for associations."""
    whole = model.one(Specification, "the result of specify_model()") if model else None
    constructs, paths = (whole.constructs, whole.paths) if whole else ((), ())
    if measurement_model:
        constructs = measurement_model.values(Construct, "the result of constructs()")
    if structural_model:
        paths = structural_model.values(Path, "the result of relationships()")
    if not (constructs and paths):
        raise Unreadable("this call needs a measurement_model and a structural_model.", span)
    return (Specification(constructs, paths),)


def _estimate_pls(
    span: Span,
    data: Argument | None = None,
    measurement_model: Argument | None = None,
    structural_model: Argument | None = None,
    item_associations: Argument | None = None,
    model: Argument | None = None,
    inner_weights: Argument | None = None,
    missing: Argument | None = None,
    missing_value: Argument | None = None,
    maxIt: Argument | None = None,
    stopCriterion: Argument | None = None,
    assess_syntax: Argument | None = None,
) -> Vector:
    """The stopping rule is not taken over: ours is at least as strict."""
    (given,) = _specify_model(span, measurement_model, structural_model, model=model)
    options: dict[str, Any] = {}
    if inner_weights and (scheme := inner_weights.among(_SCHEMES)) != "path":
        options["wscheme"] = scheme
    if missing and (treatment := missing.among(_MISSING)) != "mean":
        options["missing"] = treatment
    code = missing_value.one((Atom, Symbol), "a code or NA") if missing_value else None
    if isinstance(code, Atom):
        number = number_from_text(code.text)
        options["na_values"] = code.text if number is None else number
    return (replace(given, options=tuple(options.items())),)


FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "c": lambda span, *parts: _joined(span, (part.value() for part in parts)),
    "paste": _pasting(" "),
    "paste0": _pasting(""),
    "multi_items": _multi_items,
    "single_item": lambda span, item: (item.one(Atom, _NAME),),
    "composite": _composite,
    "reflective": _reflective,
    "higher_composite": _higher_composite,
    "interaction_term": _interaction_term,
    "quadratic_term": _quadratic_term,
    "constructs": _gathering(Construct, "a construct, such as composite(...)"),
    "paths": _paths,
    "relationships": _gathering(Path, "paths(...)"),
    "specify_model": _specify_model,
    "estimate_pls": _estimate_pls,
}
