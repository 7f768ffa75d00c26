"""The one model that an R script specifies, or the one that is asked for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from pathmod.errors import ModelError, OptionError, listing, warn
from pathmod.interop.r_assignments import plain_targets, sides, unwrapped
from pathmod.interop.r_syntax import called, lone_name, span_of, statements
from pathmod.interop.r_values import Script, Unreadable, Vector
from pathmod.interop.seminr_calls import FUNCTIONS, SYMBOLS, Construct, Path, Specification
from pathmod.model.relations import Span

if TYPE_CHECKING:
    from lark import ParseTree

_PARTS = {"constructs": Construct, "relationships": Path, "specify_model": Specification}
_ESTIMATES = ("estimate_pls", "rerun")
_BY_COVARIANCES = ("estimate_cbsem", "estimate_cfa")
_SOUGHT = {*_PARTS, *_ESTIMATES, *_BY_COVARIANCES}


@dataclass(frozen=True)
class _Call:
    variable: str | None  # that plainly gets its value
    span: Span
    value: Vector | Unreadable

    @property
    def line(self) -> str:
        return f"line {self.span.position()[0]}"

    def __str__(self) -> str:
        return f"{self.variable!r} in {self.line}" if self.variable else self.line


def specification_in(text: str, name: str | None) -> Specification:
    script, found = Script(text, FUNCTIONS, SYMBOLS), defaultdict[str, list[_Call]](list)
    for statement in map(unwrapped, statements(text)):
        for function, call in _calls(script, statement):
            found["estimate_pls" if function in _ESTIMATES else function].append(call)
        script.assign(statement)
    if found["estimate_pls"] or name is not None:
        advice = "Choose one with name=, or paste only that."
        return cast(
            Specification, _only(_named(found["estimate_pls"], name), "estimate_pls", advice)[0]
        )
    if others := [function for function in _BY_COVARIANCES if found[function]]:
        warn(
            f"The script calls {others[0]}(), but these options are for PLS. For covariance-based "
            "SEM, pass the model alone to cbsem."
        )
    advice = "Paste only one, or add the estimate_pls() that says which is meant."

    def last(function: str) -> Vector:
        return _only(_at_the_end(script, found[function], function), function, advice)

    if found["specify_model"]:
        return cast(Specification, last("specify_model")[0])
    return Specification(last("constructs"), last("relationships"))


def _calls(script: Script, statement: "ParseTree") -> Iterator[tuple[str, _Call]]:
    """Those that are sought, at any depth. A function that is only named cannot be read."""
    sought = list(statement.find_pred(lambda x: called(x) in _SOUGHT or _is_passed_on(x)))
    if not sought or called(sides(statement)[1].children[0]) in ("help", "args", "example"):
        return
    within, names = script.within(statement), plain_targets(statement)
    whole = sides(statement)[1].children[-1]
    for node in sorted(sought, key=lambda x: span_of(script.text, x).start):
        variable = names[0] if names and node is whole else None
        span = span_of(script.text, node.children[0])
        problem = "estimate_pls can be read only where it is called with its arguments."
        value = within.attempt(node) if called(node) else Unreadable(problem, span)
        yield called(node) or "estimate_pls", _Call(variable, span, value)


def _is_passed_on(node: "ParseTree") -> bool:
    return node.data == "expression" and lone_name(node) == "estimate_pls"


def _named(calls: list[_Call], name: str | None) -> list[_Call]:
    if name is None:
        return calls
    chosen = [x for x in calls if x.variable == name][-1:] or [x for x in calls if x.line == name]
    if not chosen:
        known = f" It has {listing(calls, quote=False)}." if calls else ""
        raise OptionError(f"The script has no estimate_pls() as {name!r}.{known}")
    return chosen


def _at_the_end(script: Script, calls: list[_Call], function: str) -> list[_Call]:
    """A later value of a variable replaces the earlier."""
    latest = {call.variable: call for call in calls if call.variable}
    current = []
    for variable, call in latest.items():
        value = script.variables[variable]
        if isinstance(value, tuple) and {type(x) for x in value} != {_PARTS[function]}:
            value = Unreadable(f"{variable!r} later gets another kind of value.", call.span)
        current.append(_Call(variable, call.span, value))
    return current + [call for call in calls if not call.variable]


def _only(calls: list[_Call], function: str, advice: str) -> Vector:
    if not calls:
        raise ModelError(
            f"The script has no {function}(). Paste both the constructs() and the relationships()."
        )
    value = calls[0].value
    if any(call.value != value for call in calls):
        places = listing(calls, quote=False)
        raise ModelError(f"The script has several different {function}(): {places}. {advice}")
    if isinstance(value, Unreadable):
        raise value.as_error()
    return value
