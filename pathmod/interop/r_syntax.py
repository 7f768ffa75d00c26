"""An R script as a tree of statements. Nothing in it is run."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from pathmod.model.relations import Span, model_error
from pathmod.syntax.grammar import load

if TYPE_CHECKING:
    from lark import ParseTree, Token

MOST_CHARACTERS = 1_000_000
MOST_DEPTH = 50

_CLOSERS = {"OPEN": "CLOSE", "OPEN_INDEX": "CLOSE_INDEX", "OPEN_BLOCK": "CLOSE_BLOCK"}
_CONTINUING = ("LEFT_ARROW", "RIGHT_ARROW", "EQUALS", "OPERATOR", "COLON")
_CHUNK = re.compile(r"^[ \t]*```+ *\{r\b.*?$(.*?)^[ \t]*```", re.MULTILINE | re.DOTALL)


def statements(script: str) -> list["ParseTree"]:
    """Those at the top level. Of R Markdown, only the chunks count."""
    from lark import Token, UnexpectedCharacters, UnexpectedToken

    if len(script) > MOST_CHARACTERS:
        limit = f"the limit is {MOST_CHARACTERS:,}"
        raise model_error(f"the script has {len(script):,} characters; {limit}.", None)
    grammar = load("seminr.lark")
    parser = grammar.parse_interactive()
    try:
        for token in _joined(script, grammar.lex(_code_alone(script))):
            parser.feed_token(token)
        tree = parser.feed_token(Token("$END", ""))
    except UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        problem = {
            **dict.fromkeys("\"'`", "this quotation mark is never closed."),
            **dict.fromkeys("“”‘’„", "R takes only straight quotation marks. Type this one again."),
        }.get(script[at], f"{script[at]!r} is no R.")
        raise model_error(problem, Span(script, at, at + 1)) from None
    except UnexpectedToken as error:
        end = len(script.rstrip())
        ended = error.token.type == "$END"
        span = Span(script, end - 1, end) if ended else span_of(script, error.token)
        raise model_error("this is no complete statement of R.", span) from None
    return [cast("ParseTree", x) for x in tree.children if not isinstance(x, str)]


def span_of(script: str, node: "ParseTree | Token") -> Span:
    ends = [node, node]
    for side in (0, -1):
        while not isinstance(found := ends[side], str):
            ends[side] = found.children[side]
    first, last = cast("list[Token]", ends)
    return Span(script, first.start_pos or 0, last.end_pos or 0)


def _code_alone(script: str) -> str:
    """The prose is blanked, so that all positions stay."""
    pieces, done = [], 0
    for chunk in _CHUNK.finditer(script):
        pieces += [re.sub(r"[^\r\n]", " ", script[done : chunk.start(1)]), chunk[1]]
        done = chunk.end(1)
    return "".join(pieces) if pieces else script


def _joined(script: str, tokens: Iterator["Token"]) -> Iterator["Token"]:
    """Without the line breaks inside round or square brackets, or after an operator."""
    opened: list[Token] = []
    previous = "END"
    for token in tokens:
        inside = bool(opened) and opened[-1].type != "OPEN_BLOCK"
        if token.type == "END" and token != ";" and (inside or previous in _CONTINUING):
            continue
        if token.type in _CLOSERS:
            opened.append(token)
            if len(opened) > MOST_DEPTH:
                problem = f"brackets are nested deeper than the limit of {MOST_DEPTH}."
                raise model_error(problem, span_of(script, token))
        elif token.type in _CLOSERS.values() and (
            not opened or _CLOSERS[opened.pop().type] != token.type
        ):
            raise model_error("this bracket has no partner.", span_of(script, token))
        previous = token.type
        yield token
    if opened:
        raise model_error("this bracket is never closed.", span_of(script, opened[-1]))
