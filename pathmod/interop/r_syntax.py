"""An R script as a tree of statements. Nothing in it is run."""

import re
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, cast

from pathmod.model.relations import Span, model_error
from pathmod.syntax.grammar import load
from pathmod.syntax.tokens import MAX_CHARACTERS, MAX_NESTING

if TYPE_CHECKING:
    from lark import ParseTree, Token

_CLOSERS = {"OPEN": "CLOSE", "OPEN_INDEX": "CLOSE_INDEX", "OPEN_BLOCK": "CLOSE_BLOCK"}
_CONTINUING = ("LEFT_ARROW", "RIGHT_ARROW", "EQUALS", "OPERATOR", "COLON")
_HEADS = ("if", "for", "while", "function", "\\")  # after their brackets, a body follows
_FENCE = re.compile(
    r"^[ \t]*```+ *([^\r\n]*)(.*?)(?:^[ \t]*```+|\Z)|<!--.*?(?:-->|\Z)", re.M | re.S
)
_OF_R = re.compile(r"$|r\s*$|\{r\b", re.IGNORECASE)
_NOT_RUN = re.compile(r"\beval *= *F(ALSE)?\b|^[ \t]*#\| *eval: *false", re.MULTILINE)
_ESCAPE = re.compile(
    r"\\([uU]\{[0-9a-fA-F]+\}|x[0-9a-fA-F]{1,2}|u[0-9a-fA-F]{1,4}|U[0-9a-fA-F]{1,8}|[0-7]{1,3}|.)",
    re.DOTALL,
)
_PROMPTED = re.compile(r"^> [^\n]*(?:\n\+ [^\n]*)*", re.MULTILINE)


def statements(script: str) -> list["ParseTree"]:
    """Those at the top level. Of Markdown and of a console's transcript, only the code counts."""
    from lark import Token, UnexpectedCharacters, UnexpectedToken

    if len(script) > MAX_CHARACTERS:
        limit = f"the limit is {MAX_CHARACTERS:,}"
        raise model_error(f"the script has {len(script):,} characters; {limit}.", None)
    grammar = load("seminr.lark")
    parser, code = grammar.parse_interactive(), _code_alone(script)
    try:
        for token in _joined(script, grammar.lex(code)):
            parser.feed_token(token)
        tree = parser.feed_token(Token("$END", ""))
    except UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        # An unclosed string swallows lines until the next one opens.
        strings = re.finditer(r"""#.*|"[^"]*"|'[^']*'""", code[:at])
        broken = (x.start() for x in strings if "\n" in x[0] and script[at] in "\"'")
        at = next(broken, at)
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
    return branches(tree)


def span_of(script: str, node: "ParseTree | Token") -> Span:
    ends = [node, node]
    for side in (0, -1):
        while not isinstance(found := ends[side], str):
            ends[side] = found.children[side]
    first, last = cast("list[Token]", ends)
    return Span(script, first.start_pos or 0, last.end_pos or 0)


def _code_alone(script: str) -> str:
    """All else is blanked, so that positions stay."""
    script = re.sub(r"\r(?!\n)", "\n", script)
    if re.search(r"^[ \t]*```", script, re.MULTILINE):
        chunks = (x for x in _FENCE.finditer(script) if x[2] and _OF_R.match(x[1]))
        script = _only(script, (x.span(2) for x in chunks if not _NOT_RUN.search(x[0])))
    if script.lstrip().startswith("> "):
        script = _only(script, (x.span() for x in _PROMPTED.finditer(script)))
    return _PROMPTED.sub(lambda x: re.sub(r"(?m)^[>+] ", "  ", x[0]), script)


def _only(script: str, spans: Iterable[tuple[int, int]]) -> str:
    pieces, done = [], 0
    for start, end in spans:
        pieces += [re.sub(r"[^\r\n]", " ", script[done:start]), script[start:end]]
        done = end
    return "".join(pieces)


def _joined(script: str, tokens: Iterator["Token"]) -> Iterator["Token"]:
    """Without the line breaks inside round or square brackets, or before a part that must come."""
    opened: list[Token] = []
    heads: list[bool] = []
    previous, continues = "", False
    for token in tokens:
        inside = bool(opened) and opened[-1].type != "OPEN_BLOCK"
        if token.type == "END" and token != ";" and (inside or continues):
            continue
        continues = token.type in _CONTINUING or token in ("else", "repeat")
        if token.type in _CLOSERS:
            opened.append(token)
            heads.append(token.type == "OPEN" and previous in _HEADS)
            if len(opened) > MAX_NESTING:
                problem = f"brackets are nested deeper than the limit of {MAX_NESTING}."
                raise model_error(problem, span_of(script, token))
        elif token.type in _CLOSERS.values():
            if not opened or _CLOSERS[opened.pop().type] != token.type:
                raise model_error("this bracket has no partner.", span_of(script, token))
            continues = heads.pop()
        previous = token
        yield token
    if opened:
        raise model_error("this bracket is never closed.", span_of(script, opened[-1]))


def bare(name: str) -> str:
    """A name or a string without its package, backticks, quotation marks and escapes."""
    if name[0] in "rR" and name[1:2] in ("'", '"'):
        return name[name.index("(") + 1 : name.rindex(")")]
    if name[0] in "\"'":
        return _ESCAPE.sub(_unescaped, name[1:-1])
    return re.sub(r"^[\w.]+:::?", "", name).strip("`")


def _unescaped(escape: re.Match[str]) -> str:
    kind, rest = escape[1][0], escape[1][1:].strip("{}")
    if kind in "01234567" or rest:
        return chr(min(int(rest, 16) if kind in "xuU" else int(escape[1], 8), sys.maxunicode))
    return {"n": "\n", "t": "\t"}.get(kind, kind)


def kind_of(node: "ParseTree | Token") -> str:
    return str(node.type if isinstance(node, str) else node.data)


def branches(node: "ParseTree") -> list["ParseTree"]:
    return [child for child in node.children if not isinstance(child, str)]


def called(node: "ParseTree | Token") -> str | None:
    """The function's name, if this is a call."""
    return (
        bare(str(node.children[0])) if not isinstance(node, str) and node.data == "call" else None
    )


def lone_name(node: "ParseTree | Token") -> str | None:
    """If this is nothing but a name or a string."""
    if isinstance(node, str):
        return bare(node) if node.type in ("NAME", "STRING") else None
    return lone_name(node.children[0]) if len(node.children) == 1 else None
