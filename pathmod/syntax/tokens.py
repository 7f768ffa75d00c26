"""Model text to tokens: continued lines are joined and the limits enforced."""

import re
from collections.abc import Iterable, Iterator

from lark import Token, UnexpectedCharacters

from pathmod.errors import ModelError
from pathmod.model.relations import Span, model_error
from pathmod.syntax.grammar import grammar

MAX_CHARACTERS = 1_000_000
MAX_NESTING = 50

_EQUATION = re.compile(r"[^\r\n;#!]*==")

NAMES = {"NAME", "QUOTED_NAME"}
OPERANDS = NAMES | {"NUMBER", "STRING"}
OPERATORS = {"MEASURED_BY", "FORMED_BY", "REGRESSED_ON", "COVARIES_WITH", "DEFINED_AS"}


def span_of(text: str, first: Token, last: Token | None = None) -> Span:
    return Span(text, first.start_pos or 0, (last or first).end_pos or 0)


def tokenize(text: str) -> list[Token]:
    """The tokens, keeping only those line breaks that end a statement."""
    if len(text) > MAX_CHARACTERS:
        raise ModelError(
            f"The model text has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}. "
            "Was a data file passed as the model?"
        )
    return _with_equations_marked(_within_nesting(text, _joined(text)))


def _joined(text: str) -> Iterator[Token]:
    closed, line_break = False, None
    try:
        for token in grammar().lex(text):
            if token.type == "_END" and token != ";":
                line_break = line_break or token
                continue
            if line_break and closed and (token.type in OPERANDS or _opens_equation(text, token)):
                yield line_break
            closed, line_break = token.type in OPERANDS or token.type == "_CLOSE", None
            yield token
    except UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        raise model_error(_stray_character(text[at]), Span(text, at, at + 1)) from None


def _opens_equation(text: str, token: Token) -> bool:
    """As in ``-1 == a``. On any other line, a sign or a bracket continues the one above."""
    return token.type in ("MINUS", "_OPEN") and bool(_EQUATION.match(text, token.start_pos or 0))


def _with_equations_marked(tokens: Iterable[Token]) -> list[Token]:
    """The parser looks one token ahead, and must know from the start that arithmetic follows."""
    marked: list[Token] = []
    start: int | None = 0
    for token in tokens:
        marked.append(token)
        if token.type == "_END":
            start = len(marked)
        elif token.type == "EQUALS" and start is not None:
            marked.insert(start, marked[start].update("_EQUATION", ""))
            start = None
    return marked


def _stray_character(character: str) -> str:
    if character == "`":
        return "this backtick is not closed on its line, or encloses nothing."
    if character in "\"'":
        return "this quotation mark is not closed. Model text needs none around it."
    return (
        f"the character {character!r} is not part of the syntax. "
        "If it belongs to a name, put the name in backticks."
    )


def _within_nesting(text: str, tokens: Iterable[Token]) -> Iterator[Token]:
    """Brackets and chains of powers are the only things that deepen the tree."""
    powers = [0]
    previous = ""
    for token in tokens:
        if token.type == "_END":
            powers = [0]
        elif token.type == "_OPEN":
            powers.append(0)
        elif token.type == "_CLOSE" and len(powers) > 1:
            powers.pop()
        elif token.type == "_CARET":
            powers[-1] += 1
        elif token.type in ("_PLUS", "MINUS", "STAR", "SLASH") and (
            previous in OPERANDS or previous == "_CLOSE"
        ):
            powers[-1] = 0
        if len(powers) - 1 + sum(powers) > MAX_NESTING:
            problem = f"brackets and powers are nested deeper than the limit of {MAX_NESTING}."
            raise model_error(problem, span_of(text, token))
        previous = token.type
        yield token
