"""The values of an R script's simple expressions: text, numbers, ranges, variables and calls."""

import inspect
import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from copy import copy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

from pathmod.errors import ModelError, listing, suggestion
from pathmod.interop.r_assignments import changes, plain_targets, sides
from pathmod.interop.r_syntax import bare, branches, called, kind_of, lone_name, span_of
from pathmod.model.relations import Span, model_error

if TYPE_CHECKING:
    from lark import ParseTree, Token

LONGEST_VECTOR = 10_000


class Unreadable(Exception):
    """Most statements are, and are never needed. So the message is made only on demand."""

    def __init__(self, problem: str | Callable[[], str], span: Span) -> None:
        self.problem, self.span = problem, span

    def as_error(self) -> ModelError:
        return model_error(self.problem() if callable(self.problem) else self.problem, self.span)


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
    piped: bool = False  # it comes from before the call ``node``

    @property
    def span(self) -> Span:
        return span_of(self.script.text, self.node)

    def value(self) -> Vector:
        if self.piped:
            raise Unreadable("only the data can come through a pipe.", self.span)
        return self.script.value(self.node)

    def values(self, kind: type | tuple[type, ...], wanted: str) -> Vector:
        values = self.value()
        if not values or not all(isinstance(value, kind) for value in values):
            raise Unreadable(f"this must be {wanted}.", self.span)
        return values

    def one(self, kind: type | tuple[type, ...], wanted: str) -> Any:
        first, *others = self.values(kind, wanted)
        if others:
            raise Unreadable(f"this must be {wanted}, and only one.", self.span)
        return first

    def among(self, meanings: Mapping[str, str]) -> str:
        """What a symbol means."""
        wanted = listing(meanings, quote=False, last="or")
        if (name := self.one(Symbol, wanted).name) not in meanings:
            raise Unreadable(f"this must be {wanted}.", self.span)
        return meanings[name]


class Script:
    """The variables so far. One that cannot be read holds its error, for whoever uses it."""

    def __init__(
        self, text: str, functions: Mapping[str, Callable[..., Vector]], symbols: list[str]
    ) -> None:
        self.text, self.functions = text, functions
        self.piped: set[int] = set()  # the calls whose first argument stands before them
        self.variables: MutableMapping[str, Vector | Unreadable] = {
            x: (Symbol(x),) for x in symbols
        }
        self.variables["NULL"] = ()

    def assign(self, statement: "ParseTree") -> None:
        names = plain_targets(statement)
        self._spoil(changes(statement))
        if names:
            self.variables.update(dict.fromkeys(names, self.attempt(sides(statement)[1])))

    def within(self, statement: "ParseTree") -> "Script":
        """The variables as a part of the statement might see them."""
        inner = copy(self)
        inner.variables = ChainMap({}, self.variables)
        inner._spoil(changes(statement, with_locals=True))
        pairs = (x for part in statement.find_data("expression") for x in pairwise(part.children))
        inner.piped = {id(call) for pipe, call in pairs if pipe in ("|>", "%>%")}
        return inner

    def attempt(self, node: "ParseTree") -> Vector | Unreadable:
        try:
            return self.value(node)
        except Unreadable as error:
            return error

    def _spoil(self, changed: Iterable[tuple[str, "Token"]]) -> None:
        for name, place in changed:
            problem = f"only running the script could tell what this makes of {name!r}."
            self.variables[name] = Unreadable(f"{problem} Write it out.", span_of(self.text, place))

    def value(self, node: "ParseTree | Token") -> Vector:
        if isinstance(node, str):
            return self._of_token(node)
        items, span = node.children, span_of(self.text, node)
        kinds = [kind_of(item) for item in items]
        if node.data == "call":
            return self._called(node)
        if len(items) == 1 or (node.data == "bracket" and len(items) == 3 and kinds[0] == "OPEN"):
            return self.value(items[len(items) // 2])
        if node.data == "expression" and len(items) == 3 and kinds[1] == "COLON":
            return self._range(self.value(items[0]) + self.value(items[2]), span)
        if kinds == ["OPERATOR", "NUMBER"] and items[0] == "-":
            return (Atom(-self.value(items[1])[0].content, span),)
        operators = {"OPERATOR", "COLON", "OPEN_INDEX", "EQUALS", "LEFT_ARROW"}.intersection(kinds)
        if not operators and kinds[-1] == "call" and called(items[0]) not in ("if", "function"):
            raise Unreadable("a comma is missing before this.", span_of(self.text, items[-1]))
        raise Unreadable("this cannot be read without running R. Write out its result.", span)

    def _of_token(self, token: "Token") -> Vector:
        span = span_of(self.text, token)
        if token.type == "STRING":
            return (Atom(bare(token), span),)
        if token.type == "NUMBER" and not re.search("[xXi]", token):
            return (Atom(float(token.removesuffix("L")), span),)
        if (found := self.variables.get(bare(token))) is None:
            problem, quote = (
                f"the script does not define {str(token)!r} before.",
                " Text needs quotes.",
            )
            raise Unreadable(lambda: problem + (self._hint(bare(token)) or quote), span)
        if isinstance(found, Unreadable):
            raise found.with_traceback(None)
        return found

    def _hint(self, name: str) -> str:
        return suggestion(name, (other for other in self.variables if other != name))

    def _range(self, ends: Vector, span: Span) -> Vector:
        numbers = [getattr(end, "content", None) for end in ends]
        if len(ends) != 2 or not all(isinstance(x, float) and x.is_integer() for x in numbers):
            raise Unreadable("a range needs a whole number at each end.", span)
        first, last = (int(end.content) for end in ends)
        check_length(abs(last - first) + 1, span)
        step = 1 if last >= first else -1
        return tuple(Atom(float(x), span) for x in range(first, last + step, step))

    def _called(self, call: "ParseTree") -> Vector:
        name, span = bare(str(call.children[0])), span_of(self.text, call.children[0])
        if name not in self.functions:
            problem = f"{name}() cannot be read, and nothing is run. Write out its result."
            raise Unreadable(lambda: problem + suggestion(name, self.functions), span)
        function = self.functions[name]
        ordered, named = self._arguments(call, function)
        try:
            bound = inspect.signature(function).bind(span, *ordered, **named)
        except TypeError as error:
            lacking = str(error).rpartition(" ")[2].replace("from_", "from")
            raise Unreadable(f"{name}() needs the argument {lacking}.", span) from None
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
        for statement in branches(call):
            parts = statement.children
            given = len(parts) == 3 and parts[1] == "=" and lone_name(parts[0])
            argument = Argument(self, cast("ParseTree", parts[2]) if given else statement)
            fitting = [x for x in names if given and x.startswith(given) and not gathers]
            name = given if given in names or len(fitting) != 1 else fitting[0]
            if not name or (gathers and name not in names):
                ordered.append(argument)
            elif name not in names or named.setdefault(name, argument) is not argument:
                hint = " twice." if name in names else f".{suggestion(name, names)}"
                problem = f"{called(call)}() does not take the argument {given!r}"
                raise Unreadable(problem + hint, span_of(self.text, parts[0]))
        placed = any(lone_name(x.node) in (".", "_") for x in (*ordered, *named.values()))
        if id(call) in self.piped and not placed:
            ordered.insert(0, Argument(self, call, piped=True))
        free = (x.name for x in parameters if x.kind is x.POSITIONAL_OR_KEYWORD)
        for name in (x for x in free if x not in named and not gathers):
            named |= {name: ordered.pop(0)} if ordered else {}
        if ordered and not gathers:
            raise Unreadable("this is one argument too many.", ordered[0].span)
        return ordered, named


def check_length(count: int, span: Span) -> None:
    if count > LONGEST_VECTOR:
        raise Unreadable(f"this has {count:,} elements; the limit is {LONGEST_VECTOR:,}.", span)
