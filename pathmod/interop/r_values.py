"""The values of an R script's simple expressions: text, numbers, ranges, variables and calls."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from pathmod.errors import ModelError, listing, suggestion
from pathmod.interop.r_syntax import span_of
from pathmod.model.relations import Span, model_error

if TYPE_CHECKING:
    from lark import ParseTree, Token

LONGEST_VECTOR = 10_000

_ESCAPE = re.compile(r"\\(?:u\{?([0-9a-fA-F]{4})\}?|(.))", re.DOTALL)


@dataclass(frozen=True)
class Atom:
    """A string or a number, with where it was written."""

    content: str | float
    span: Span = field(compare=False, repr=False)

    @property
    def text(self) -> str:
        return self.content if isinstance(self.content, str) else f"{self.content:.15g}"


@dataclass(frozen=True)
class Symbol:
    """A name that R or a package defines, such as ``mode_B``."""

    name: str


Vector = tuple[Any, ...]


@dataclass(frozen=True)
class Argument:
    """As in R, it is evaluated only if the function looks at it."""

    script: "Script"
    node: "ParseTree"

    @property
    def span(self) -> Span:
        return span_of(self.script.text, self.node)

    def values(self, kind: type, wanted: str) -> Vector:
        values = self.script.value(self.node)
        if not values or not all(isinstance(value, kind) for value in values):
            raise model_error(f"this must be {wanted}.", self.span)
        return values

    def one(self, kind: type, wanted: str) -> Any:
        first, *others = self.values(kind, wanted)
        if others:
            raise model_error(f"this must be {wanted}, and only one.", self.span)
        return first

    def among(self, meanings: Mapping[str, str]) -> str:
        """What a symbol means."""
        wanted = listing(meanings, quote=False, last="or")
        if (name := self.one(Symbol, wanted).name) not in meanings:
            raise model_error(f"this must be {wanted}.", self.span)
        return meanings[name]


def bare(name: str) -> str:
    """Without a package, backticks or quotation marks."""
    return _string(name) if name[0] in "\"'" else re.sub(r"^[\w.]+:::?", "", name).strip("`")


def _string(written: str) -> str:
    if written[0] in "rR":
        return written[written.index("(") + 1 : written.rindex(")")]
    special = {"n": "\n", "t": "\t"}
    return _ESCAPE.sub(
        lambda x: chr(int(x[1], 16)) if x[1] else special.get(x[2], x[2]), written[1:-1]
    )


def _trees(node: "ParseTree") -> list["ParseTree"]:
    return [child for child in node.children if not isinstance(child, str)]


def _lone_name(expression: "ParseTree") -> str | None:
    first, *others = expression.children
    named = not others and getattr(first, "type", None) in ("NAME", "STRING")
    return bare(str(first)) if named else None


def calls(node: "ParseTree") -> Iterator[tuple[str, "ParseTree"]]:
    """At any depth, each with its function's name."""
    return ((bare(str(call.children[0])), call) for call in node.find_data("call"))


class Script:
    """The variables so far. One that cannot be read holds its error, for whoever uses it."""

    def __init__(
        self, text: str, functions: Mapping[str, Callable[..., Vector]], symbols: list[str]
    ) -> None:
        self.text, self.functions = text, functions
        self.variables: dict[str, Vector | ModelError] = {x: (Symbol(x),) for x in symbols}
        self.variables["NULL"] = ()

    def assign(self, statement: "ParseTree") -> list[str]:
        """Follow a statement's assignments, and return the names that plainly get its value."""
        targets, source = self._sides(statement)
        names = [name for target in targets if (name := _lone_name(target))]
        if names:
            self.variables |= dict.fromkeys(names, self.attempt(source))
        hidden = [x for x in targets if not _lone_name(x)]
        if not any(name == "function" for name, _ in calls(statement)):
            blocks = statement.find_data("start")
            hidden += [
                x for block in blocks for inner in _trees(block) for x in self._sides(inner)[0]
            ]
        for target in hidden:
            self._spoil(target)
        return names

    def attempt(self, node: "ParseTree") -> Vector | ModelError:
        try:
            return self.value(node)
        except ModelError as error:
            return error

    def _sides(self, statement: "ParseTree") -> tuple[list["ParseTree"], "ParseTree"]:
        sides = _trees(statement)
        if any(getattr(child, "type", None) == "RIGHT_ARROW" for child in statement.children):
            sides.reverse()
        return sides[:-1], sides[-1]

    def _spoil(self, target: "ParseTree") -> None:
        """A part is replaced, or the assignment is in a loop or under a condition."""
        items = target.children
        if len(items) > 1 and not isinstance(items[0], str):  # 'if (...) x <- ...'
            items = items[1:]
        holder = items[0] if isinstance(items[0], str) else (_trees(items[0]) or items)[0]
        name = bare(span_of(self.text, holder).written.partition("[")[0].strip() or "?")
        problem = f"only running the script could tell what this makes of {name!r}. Write it out."
        self.variables[name] = model_error(problem, span_of(self.text, target))

    def value(self, node: "ParseTree | Token") -> Vector:
        if isinstance(node, str):
            return self._of_token(node)
        items, span = node.children, span_of(self.text, node)
        kinds = [getattr(item, "type", None) for item in items]
        if node.data == "call":
            return self._called(node)
        if len(items) == 1 or (node.data == "bracket" and len(items) == 3 and kinds[0] == "OPEN"):
            return self.value(items[len(items) // 2])
        if node.data == "expression" and len(items) == 3 and kinds[1] == "COLON":
            return self._range(self.value(items[0]) + self.value(items[2]), span)
        if kinds == ["OPERATOR", "NUMBER"] and items[0] == "-":
            return (Atom(-self.value(items[1])[0].content, span),)
        operators = {"OPERATOR", "COLON", "OPEN_INDEX", "EQUALS", "LEFT_ARROW"}.intersection(kinds)
        if not operators and getattr(items[-1], "data", None) == "call":
            raise model_error("a comma is missing before this.", span_of(self.text, items[-1]))
        raise model_error("this cannot be read without running R. Write out its result.", span)

    def _of_token(self, token: "Token") -> Vector:
        span = span_of(self.text, token)
        if token.type == "STRING":
            return (Atom(_string(token), span),)
        if token.type == "NUMBER" and not re.search("[xXi]", token):
            return (Atom(float(token.removesuffix("L")), span),)
        if (found := self.variables.get(bare(token))) is None:
            hint = suggestion(bare(token), self.variables) or " A name needs quotation marks."
            raise model_error(f"the script does not define {str(token)!r} before.{hint}", span)
        if isinstance(found, ModelError):
            raise found
        return found

    def _range(self, ends: Vector, span: Span) -> Vector:
        numbers = [getattr(end, "content", None) for end in ends]
        if len(ends) != 2 or not all(isinstance(x, float) and x.is_integer() for x in numbers):
            raise model_error("a range needs a whole number at each end.", span)
        first, last = (int(end.content) for end in ends)
        check_length(abs(last - first) + 1, span)
        step = 1 if last >= first else -1
        return tuple(Atom(float(x), span) for x in range(first, last + step, step))

    def _called(self, call: "ParseTree") -> Vector:
        name, span = bare(str(call.children[0])), span_of(self.text, call.children[0])
        if name not in self.functions:
            hint = suggestion(name, self.functions) or " Write out its result."
            raise model_error(f"{name}() cannot be read, and nothing is run.{hint}", span)
        function = self.functions[name]
        ordered, named = self._arguments(call, function)
        try:
            bound = inspect.signature(function).bind(span, *ordered, **named)
        except TypeError as error:
            lacking = str(error).rpartition(" ")[2].replace("from_", "from")
            raise model_error(f"{name}() needs the argument {lacking}.", span) from None
        result = function(*bound.args, **bound.kwargs)
        check_length(len(result), span)
        return result

    def _arguments(
        self, call: "ParseTree", function: Callable[..., Vector]
    ) -> tuple[list[Argument], dict[str, Argument]]:
        """As in R: by name or by a name's start, and then the others in order."""
        _, *parameters = inspect.signature(function).parameters.values()
        names = [x.name for x in parameters if x.kind is not x.VAR_POSITIONAL]
        gathers = len(names) < len(parameters)
        ordered, named = list[Argument](), dict[str, Argument]()
        for statement in _trees(call):
            parts = statement.children
            given = len(parts) == 3 and parts[1] == "=" and _lone_name(cast("ParseTree", parts[0]))
            argument = Argument(self, cast("ParseTree", parts[2]) if given else statement)
            fitting = [x for x in names if given and x.startswith(given) and not gathers]
            name = given if given in names or len(fitting) != 1 else fitting[0]
            if not name or (gathers and name not in names):
                ordered.append(argument)
            elif name not in names or named.setdefault(name, argument) is not argument:
                hint = " twice." if name in names else f".{suggestion(name, names)}"
                problem = f"{bare(str(call.children[0]))}() does not take the argument {given!r}"
                raise model_error(problem + hint, span_of(self.text, parts[0]))
        free = (x.name for x in parameters if x.kind is x.POSITIONAL_OR_KEYWORD)
        for name in (x for x in free if x not in named and not gathers):
            named |= {name: ordered.pop(0)} if ordered else {}
        if ordered and not gathers:
            raise model_error("this is one argument too many.", ordered[0].span)
        return ordered, named


def check_length(count: int, span: Span) -> None:
    if count > LONGEST_VECTOR:
        raise model_error(f"this has {count:,} elements; the limit is {LONGEST_VECTOR:,}.", span)
