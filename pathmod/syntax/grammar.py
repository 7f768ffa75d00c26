"""The Lark grammars, each built once on first use."""

import re
import sys
from functools import cache
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lark import Lark


@cache
def load(name: str) -> "Lark":
    from lark import Lark

    packaged = resources.files("pathmod") / name
    # A checkout keeps the grammar beside the package; a wheel, inside it.
    source = packaged if packaged.is_file() else Path(__file__).parents[2] / "grammar" / name
    text = source.read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer="basic", keep_all_tokens=True, cache=_tables(name))


def _tables(name: str) -> str | bool:
    """Where Lark keeps its parse tables: beside the bytecode, and like it only if that is allowed.

    Lark's own choice is the temporary folder, where another user could plant a pickle.
    """
    if sys.dont_write_bytecode or not __spec__.cached:
        return False
    return str(Path(__spec__.cached).with_suffix(f".{name}.tables"))


def grammar() -> "Lark":
    return load("model.lark")


@cache
def _name_pattern() -> re.Pattern[str]:
    return re.compile(grammar().get_terminal("NAME").pattern.to_regexp())


def is_bare_name(name: str) -> bool:
    """Whether a name can be written without backticks."""
    return _name_pattern().fullmatch(name) is not None
