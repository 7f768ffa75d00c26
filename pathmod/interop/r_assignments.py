"""Which variables a statement of R sets: plainly, or in a way that only running it could tell."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from pathmod.interop.r_syntax import branches, called, kind_of, lone_name

if TYPE_CHECKING:
    from lark import ParseTree, Token

_CONTROL = ("if", "for", "while", "function")


def unwrapped(statement: "ParseTree") -> "ParseTree":
    """Brackets around a whole statement only print its value."""
    first, *others = statement.children
    (item, *further) = (first,) if isinstance(first, str) else first.children
    if others or further or isinstance(item, str) or item.data != "bracket":
        return statement
    return unwrapped(branches(item)[0]) if len(branches(item)) == 1 else statement


def sides(statement: "ParseTree") -> tuple[list["ParseTree"], "ParseTree"]:
    """The targets, and the source."""
    parts = branches(statement)
    if "RIGHT_ARROW" in map(kind_of, statement.children):
        parts.reverse()
    return parts[:-1], parts[-1]


def plain_targets(statement: "ParseTree") -> list[str]:
    """The names that get the source's value, if that is all that the targets are."""
    names = [lone_name(target) for target in sides(statement)[0]]
    return [name for name in names if name] if all(names) else []


def changes(statement: "ParseTree", with_locals: bool = False) -> Iterator[tuple[str, "Token"]]:
    """The other variables that it may change, each with the place."""
    if not plain_targets(statement):
        yield from (found for target in sides(statement)[0] for found in _roots(target))
    for expression in branches(statement):
        yield from _within(expression, True, with_locals)


def _within(
    expression: "ParseTree", counts: bool, with_locals: bool
) -> Iterator[tuple[str, "Token"]]:
    """What a function sets no longer ``counts``, unless ``with_locals``."""
    for at, (before, item) in enumerate(pairwise(["", *expression.children])):
        if isinstance(item, str):
            yield from _roots(expression, until=at) if item == "%<>%" and counts else ()
            continue
        opens = called(item) == "function" or before == "\\"
        counts &= with_locals or not opens
        block = item.data == "block"
        inner = branches(branches(item)[0] if block else item)
        naming = inner if opens else inner[:1] if called(item) in ("for", "assign") else []
        for part in naming if counts else ():
            yield from _roots(branches(part)[0], until=1)
        for statement in inner:
            signs = {str(sign) for sign in statement.children if isinstance(sign, str)}
            if counts or signs & {"<<-", "->>"}:
                argument = "=" in signs and not block  # its name is no variable
                for target in sides(statement)[0][argument:]:
                    yield from _roots(target)
            for part in branches(statement):
                yield from _within(part, counts, with_locals)


def _roots(target: "ParseTree", until: int | None = None) -> Iterator[tuple[str, "Token"]]:
    """``x`` of ``x``, ``x[1]``, ``x$a``, ``names(x)`` and ``if (a) x``."""
    items = target.children[:until]
    for at, item in enumerate(items):
        if isinstance(item, str):
            if (name := lone_name(item)) and not (at and items[at - 1] in ("$", "@")):
                yield name, item
        elif called(item) not in (None, *_CONTROL) and branches(item):
            yield from _roots(branches(branches(item)[0])[0])
