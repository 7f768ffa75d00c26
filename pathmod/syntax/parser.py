"""Model text to a ``Model``."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from typing import cast

from lark import Token, Tree, UnexpectedToken

from pathmod.errors import ModelError, listing, suggestion
from pathmod.model.definitions import FUNCTIONS, Definition, Step
from pathmod.model.model import Model
from pathmod.model.relations import Modifier, ModifierKind, Relation, Span, model_error
from pathmod.syntax import rewriting
from pathmod.syntax.diagnosis import diagnose, unsupported_operator
from pathmod.syntax.grammar import grammar
from pathmod.syntax.mplus import mplus_error
from pathmod.syntax.tokens import span_of, tokenize
from pathmod.syntax.writer import ALPHABETICAL_PRAGMA, by_group, dotted_factors, quoted

MAX_RELATIONS = 100_000

Node = Tree[Token]

_OPERATORS = {"MEASURED_BY": "=~", "FORMED_BY": "<~", "REGRESSED_ON": "~", "COVARIES_WITH": "~~"}
_CONSTRAINTS = ("c", "equal", "lower", "upper", "prior", "rv")
R_SUFFIXES = (".r", ".rmd", ".qmd")
_SUFFIXES = (".txt", ".lav", ".splsm", ".splsp", ".cmq", ".zip", ".rda", ".rds")
_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".sav", ".dta", ".parquet")
_SWAPPED = " Have the model and the data changed places?"


def parse(text: str, order: str | None = None) -> Model:
    """Read lavaan-style text.

    A fault raises ``ModelError`` with the line, carets and what to write instead.

    Parameters
    ----------
    text
        Statements with ``=~``, ``<~``, ``~``, ``~~``, ``:=`` and ``==``. Each ends at a line break
        or ``;``.
    order
        Of the constructs: "generic" (causes before effects) or "alphabetical".

    Returns
    -------
    Model
        It cannot be changed, and ``str()`` gives its text.

    References
    ----------
    Rosseel (2012). lavaan: an R package for structural equation modeling. Journal of Statistical
    Software 48(2).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.parse("Image =~ IMAG1 + IMAG2; CUSL1 ~ Image").paths
    (('Image', 'CUSL1'),)
    """
    if not isinstance(text, str):
        raise ModelError(f"Model text must be a string, not {type(text).__name__}.")
    try:
        model = _parse(text)
    except ModelError as error:
        if is_seminr(text):
            advice = "Read it with: model, options = pathmod.from_seminr(text)"
            raise ModelError(f"This is an R script for seminr, not model text. {advice}") from error
        raise
    return model if order in (None, model.order) else replace(model, order=str(order))


def is_seminr(text: str) -> bool:
    return (
        re.search(r"(?m)^[^#!~\n]*\b(constructs|relationships) *\(", text.replace("\r", "\n"))
        is not None
    )


def _way_to_a_model(given: object) -> str:
    if isinstance(given, PathLike) and not str(given).lower().endswith(_DATA_SUFFIXES):
        return " read_model(path) reads a model file."
    if isinstance(getattr(given, "model", None), Model):
        return " Pass its attribute model."
    return _SWAPPED * (isinstance(given, PathLike | Mapping) or hasattr(given, "columns"))


def as_model(model: Model | str) -> Model:
    """The argument of any function that takes a model."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        problem = f"The model must be text or a Model, not {type(model).__name__}."
        raise ModelError(problem + _way_to_a_model(model))
    if model.lower().endswith(_DATA_SUFFIXES) and "~" not in model:
        raise ModelError(f"{model!r} looks like a data file, and not like a model.{_SWAPPED}")
    if model.lower().endswith(R_SUFFIXES) and "~" not in model and "(" not in model:
        raise ModelError(f"{model!r} looks like an R script. Read it with from_seminr(Path(...)).")
    if model.lower().endswith(_SUFFIXES) and "~" not in model:
        raise ModelError(f"{model!r} looks like a file's name. Pass read_model({model!r}).")
    return parse(model)


@lru_cache(maxsize=16)
def _parse(text: str) -> Model:
    reader = _Reader(text)
    relations: list[Relation] = []
    defining, equalities = [], []
    try:
        for statement in _branches(_syntax_tree(text)):
            if statement.data == "relation":
                relations.extend(reader.relations(statement, MAX_RELATIONS - len(relations)))
            elif statement.data == "definition":
                defining.append(statement)
            elif statement.data == "equality":
                equalities.append(reader.equality(statement))
            else:
                raise reader.unsupported(statement)
    except ModelError as error:
        raise mplus_error(text, error) or error from None
    relations = rewriting.merged(_with_product_terms(relations))
    shared: Mapping[str, Modifier] = {}
    if equalities:
        defined = (_name(_tokens(statement)[0]) for statement in defining)
        shared = rewriting.shared_labels(equalities, relations, defined)
        relations = rewriting.constrained(relations, equalities, shared)
    definitions = [reader.definition(statement, shared) for statement in defining]
    order = "alphabetical" if "# pathmod:" in text and _has_pragma(text) else "generic"
    return Model(tuple(relations), rewriting.in_order_of_use(definitions), order)


def _has_pragma(text: str) -> bool:
    return any(line.strip("\ufeff \t") == ALPHABETICAL_PRAGMA for line in text.splitlines())


def _syntax_tree(text: str) -> Node:
    tokens = tokenize(text)
    parser = grammar().parse_interactive()
    for at, token in enumerate([*tokens, Token("$END", "")]):
        try:
            tree = parser.feed_token(token)
        except UnexpectedToken:
            raise diagnose(text, tokens, at) from None
    return cast(Node, tree)


def _branches(node: Node) -> list[Node]:
    return [child for child in node.children if isinstance(child, Tree)]


def _tokens(node: Node | Token) -> list[Token]:
    if isinstance(node, Token):
        return [node]
    return [token for child in node.children for token in _tokens(child)]


def _lone(node: Node, kind: str) -> Node | None:
    """The branch of this kind, if ``node`` consists of it alone, but for brackets."""
    while node.data != kind:
        inside = [x for x in node.children if x not in ("(", ")")]
        if len(inside) != 1 or not isinstance(inside[0], Tree):
            return None
        node = inside[0]
    return node


def _product(first: Modifier, second: Modifier) -> Modifier:
    assert first.span and second.span
    span = replace(first.span, end=second.span.end)
    if not math.isfinite(value := float(first.content) * float(second.content)):
        raise model_error("this number is too large.", span)
    return Modifier("value", value, span)


def _name(token: Token) -> str:
    if token.type == "QUOTED_NAME":
        return token[1:-1].replace("``", "`")
    return token[1:-1] if token.type == "STRING" else str(token)


@dataclass(frozen=True)
class _Term:
    names: tuple[str, ...]  # none for the 1 of an intercept
    modifiers: tuple[Modifier, ...]
    span: Span


@dataclass(frozen=True)
class _Reader:
    """Gives meaning to the branches of the syntax tree."""

    text: str

    def span(self, node: Node | Token) -> Span:
        tokens = _tokens(node)
        return span_of(self.text, tokens[0], tokens[-1])

    def number(self, token: Token) -> float:
        if not math.isfinite(float(token)):
            raise model_error("this number is too large.", self.span(token))
        return float(token)

    def constant(self, node: Node) -> float:
        steps = tuple(self.steps(node))
        for step in (step for step in steps if step.kind == "name"):
            problem = (
                f"arithmetic in a modifier takes numbers only, and {step.content!r} is a name. "
                "Write its value."
            )
            raise model_error(problem, step.span)
        value = float(Definition("", steps, "").evaluate({}))
        if math.isnan(value):
            problem = "this has no finite value. Check roots, logs and divisions."
            raise model_error(problem, self.span(node))
        return value

    def relations(self, node: Node, room: int) -> Iterator[Relation]:
        left, right = (_branches(side) for side in _branches(node))
        operator = _OPERATORS[cast(Token, node.children[1]).type]
        if len(left) * len(right) > room:
            problem = f"the model has more than the limit of {MAX_RELATIONS:,} terms."
            raise model_error(problem, self.span(node.children[1]))
        targets = [self.left_term(term) for term in left]
        if len(targets) > 1 and operator in ("=~", "<~"):
            problem = "an indicator belongs to one block. Give each construct a line of its own."
            raise model_error(problem, targets[1].span)
        sources = [self.right_term(term, operator) for term in right]
        for target in targets:
            for source in sources:
                yield Relation(
                    target.names[0],
                    operator if source.names else "~1",
                    ":".join(source.names),
                    source.modifiers,
                    source.names if len(source.names) > 1 else (),
                    target.span,
                    source.span,
                )

    def term(self, node: Node) -> _Term:
        *before, subject = _branches(node)
        modifiers: list[Modifier] = []
        for modifier in map(self.modifier, before):
            if modifiers and modifier.kind == modifiers[-1].kind == "value":  # as in 0.2*5*x
                modifier = _product(modifiers.pop(), modifier)
            modifiers.append(modifier)
        names = tuple(map(_name, _tokens(subject)[::2])) if subject.data == "product" else ()
        return _Term(names, rewriting.without_repeats(modifiers), self.span(subject))

    def left_term(self, node: Node) -> _Term:
        term = self.term(node)
        if term.modifiers or len(term.names) != 1:
            problem = "only plain names may stand left of the operator. Move this to the right."
            raise model_error(problem, self.span(node))
        return term

    def right_term(self, node: Node, operator: str) -> _Term:
        term = self.term(node)
        if not term.names and (operator != "~" or term.span.written != "1"):
            problem = "a number is no variable. Write a value as in '0.5*x', a name in backticks."
            raise model_error(problem, term.span)
        if len(term.names) > 1 and operator != "~":
            problem = "':' makes an interaction, right of '~' only. List names in full, with '+'."
            raise model_error(problem, term.span)
        return term

    def modifier(self, node: Node) -> Modifier:
        tokens = _tokens(node)[:-1]
        span = span_of(self.text, tokens[0], tokens[-1])
        if node.data == "label":
            if tokens[0] == "NA":
                return Modifier("free", "NA", span)
            if not _name(tokens[0]):
                raise model_error("this label is empty. Remove it.", span)
            return Modifier("label", _name(tokens[0]), span)
        amount = _branches(node)[0]
        call = _lone(amount, "call")
        if node.data != "value" or call is None or tokens[0] in FUNCTIONS:
            kind: ModifierKind = "value" if node.data == "value" else "start"
            return Modifier(kind, self.constant(amount), span)
        function, arguments = str(tokens[0]), call.children[2:-1:2]
        if function in _CONSTRAINTS:
            written = Modifier("constraint", "".join(tokens), span)
            if function in ("lower", "upper") and not written.bound and len(arguments) == 1:
                limit = self.constant(cast(Node, arguments[0]))
                return Modifier("constraint", f"{function}({limit!r})", span)
            if function == "c" and not written.by_group:
                return by_group(map(self.item, arguments), span)
            return written
        named = len(tokens) == 4 and tokens[2].type != "NUMBER" and _name(tokens[2])
        if function == "label" and named:
            return Modifier("label", named, span)
        if function == "start" and tokens[2:4] == ["c", "("]:
            raise model_error("start() takes one number, which serves all groups.", span)
        if function == "start" and len(arguments) == 1 and isinstance(arguments[0], Tree):
            return Modifier("start", self.constant(arguments[0]), span)
        problems = {
            "efa": "efa() blocks and rotation are not supported. Give each construct its block.",
            "label": "label() takes one name, as in 'label(\"b\")*A'.",
            "start": "start() takes one number, as in 'start(0.8)*x'.",
        }
        unknown = f"{function}() is not a modifier.{suggestion(function, ['label', 'start'])}"
        raise model_error(problems.get(function, unknown), span)

    def item(self, argument: Node | Token) -> Modifier:
        """One group's part of ``c(...)``."""
        if isinstance(argument, Tree) and not _lone(argument, "variable"):
            return Modifier("value", self.constant(argument))
        token = next(x for x in _tokens(argument) if x != "(")
        if not _name(token):
            raise model_error("this label is empty. Write NA for none.", self.span(token))
        return Modifier("free" if token == "NA" else "label", _name(token))

    def unsupported(self, node: Node) -> ModelError:
        left, operator, right = node.children[-3:]
        before, after = _tokens(left)[-1], _tokens(right)[0]
        return unsupported_operator(self.text, before, cast(Token, operator), after)

    def equality(self, node: Node) -> rewriting.Equality:
        sides: list[str | float] = []
        for side in _branches(node):
            if variable := _lone(side, "variable"):
                sides.append(_name(_tokens(variable)[0]))
            elif all(step.kind != "name" for step in self.steps(side)):
                sides.append(self.constant(side))
        sides.sort(key=lambda side: not isinstance(side, str))
        if len(sides) < 2 or not isinstance(sides[0], str):
            raise self.unsupported(node)
        return rewriting.Equality(sides[0], sides[1], self.span(node))

    def definition(self, node: Node, shared: Mapping[str, Modifier]) -> Definition:
        """``shared`` has the labels that another has replaced."""
        name, expression = _tokens(node)[0], _branches(node)[0]
        for variable in expression.find_data("variable"):
            if (label := _name(token := _tokens(variable)[0])) in shared:
                text = quoted(str(shared[label].content))
                variable.children[0] = token.update("QUOTED_NAME" if "`" in text else "NAME", text)
        steps = tuple(self.steps(expression))
        return Definition(_name(name), steps, _spaced(_tokens(expression)), self.span(name))

    def steps(self, node: Node) -> Iterator[Step]:
        first = cast(Token, node.children[0])
        if node.data == "variable":
            yield Step("name", _name(first), self.span(first))
        elif node.data == "constant":
            yield Step("number", self.number(first))
        elif node.data == "call":
            if first not in FUNCTIONS:
                problem = f"{first}() is not known. The functions are {listing(FUNCTIONS)}."
                raise model_error(problem, self.span(first))
            if len(node.children) != 4 or not _branches(node):
                raise model_error(f"{first}() takes one number or expression.", self.span(node))
            yield from self.steps(_branches(node)[0])
            yield Step("unary", str(first))
        elif node.data == "signed":
            base, *exponent = (branch for branch in _branches(node) if branch.data != "plus")
            yield from self.steps(base)
            if exponent:
                yield from self.steps(exponent[0])
                yield Step("binary", "^")
            if sum(isinstance(sign, Token) and sign.type == "MINUS" for sign in node.children) % 2:
                yield Step("unary", "-")
        else:
            yield from self.steps(cast(Node, node.children[0]))
            for sign, operand in zip(node.children[1::2], node.children[2::2], strict=True):
                yield from self.steps(cast(Node, operand))
                token = _tokens(sign)[0]
                yield Step("binary", "-" if token.type == "MINUS" else str(token))


def _spaced(tokens: list[Token]) -> str:
    """An expression on one line, with spaces around sums and differences."""
    words = []
    after_operand = False
    for token in tokens:
        word = "-" if token.type == "MINUS" else str(token)
        words.append(f" {word} " if after_operand and word in ("+", "-") else word)
        after_operand = token.type in ("NAME", "QUOTED_NAME", "NUMBER", "_CLOSE")
    return "".join(words)


def _with_product_terms(relations: list[Relation]) -> Iterator[Relation]:
    """Read cSEM's ``A.C`` as ``A:C``, and spell ``A:C`` and ``C:A`` as first written."""
    constructs = {relation.left for relation in relations if relation.measures}
    declared = constructs | {relation.right for relation in relations if relation.measures}
    declared |= {relation.left for relation in relations}
    spelling: dict[tuple[str, ...], tuple[str, ...]] = {}
    for relation in relations:
        factors = relation.factors
        bare = relation.span is not None and relation.span.written == relation.right
        if relation.op == "~" and bare and not factors:
            factors = dotted_factors(relation.right, declared, constructs)
        if factors:
            factors = spelling.setdefault(tuple(sorted(factors)), factors)
            relation = replace(relation, right=":".join(factors), factors=factors)
        yield relation
