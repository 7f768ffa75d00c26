"""From the token at which parsing stopped to a message that says what to write."""

from lark import Token

from pathmod.errors import ModelError
from pathmod.model.relations import model_error
from pathmod.syntax.tokens import NAMES, OPERANDS, OPERATORS, span_of


def unfitted_constraint(which: str) -> str:
    return (
        f"constraints {which} are not supported, and without this one the model would be another. "
        "sempls and cbsem take '==' between two labels, or between a label and a number, and "
        "sempls takes bounds as in 'Y ~ lower(0)*A'. R's lavaan takes the others."
    )


_UNSUPPORTED = {
    "|": (
        "thresholds ('|') cannot be written, as they are always free. Give the model without such "
        "lines to cbsem with estimator='wlsmv' and ordered=, or to sempls with method='polychoric'."
    ),
    "=": "'=' is no operator. Write '=~' for a block, '~' for a path or ':=' for a definition.",
    "<->": "'<->' is no operator. Write a covariance as 'A ~~ B'.",
    "==": unfitted_constraint("on expressions"),
    **{sign: unfitted_constraint(f"with '{sign}'") for sign in ("<", ">", "<=", ">=")},
}
_SECTIONS = ("group", "level", "block", "class")


def unsupported_operator(text: str, before: str, operator: Token, after: str) -> ModelError:
    if operator in ("->", "<-"):
        source, target = (before, after) if operator == "->" else (after, before)
        problem = (
            f"'{operator}' is no operator. Write a path as '{target} ~ {source}', "
            "and a block with '=~' or '<~'."
        )
    else:
        scale = "scale factors ('~*~') are not supported. R's lavaan takes them."
        problem = _UNSUPPORTED.get(str(operator), scale)
    return model_error(problem, span_of(text, operator))


def diagnose(text: str, tokens: list[Token], stop: int) -> ModelError:
    """Explain why ``tokens[stop]`` cannot follow; ``stop`` may be one past the end."""
    ends = [index for index, token in enumerate(tokens) if token.type == "_END"]
    first = max((index + 1 for index in ends if index < stop), default=0)
    last = min((index for index in ends if index >= stop), default=len(tokens))
    statement = tokens[first:last]
    for at, token in enumerate(statement):
        if token.type == "UNSUPPORTED" or (token == "==" and at < len(statement) - 1):
            if token == "|" and "(" in statement[:at]:
                return model_error("random effects are not supported.", span_of(text, token))
            before, after = "".join(statement[at - 1 : at]), "".join(statement[at + 1 : at + 2])
            return unsupported_operator(text, before or "A", token, after or "B")
    problem, culprits = _explain(statement, stop - first)
    return model_error(problem, span_of(text, culprits[0], culprits[-1]))


def _explain(statement: list[Token], stop: int) -> tuple[str, list[Token]]:
    if statement[0] in _SECTIONS and statement[1:2] == [":"]:
        problem = (
            f"'{statement[0]}:' sections are not supported. For groups, write the model once. "
            "Give it to cbsem with by=, or give its fit by sempls or gsca to compare_groups."
        )
        return problem, statement[:2]
    if stop == 0:
        return f"a statement must start with a name, not with '{statement[0]}'.", statement[:1]
    for quoted in (x for x in statement[stop - 1 : stop + 1] if x.type == "STRING"):
        return f"names take backticks, not quotation marks. Write `{quoted[1:-1]}`.", [quoted]
    if stop >= len(statement):
        return _unfinished(statement)
    return _misplaced(statement, stop)


def _unfinished(statement: list[Token]) -> tuple[str, list[Token]]:
    last = statement[-1]
    if last.type not in OPERANDS | {"_CLOSE"}:
        return f"nothing follows this '{last}'. Add a term or remove it.", [last]
    if not any(token.type in OPERATORS for token in statement):
        return (
            "this line has no operator ('=~', '<~', '~', '~~' or ':='). "
            "To continue the line above, end that one with '+'.",
            statement,
        )
    if statement.count("(") > statement.count(")"):  # type: ignore[arg-type]
        return "a bracket is not closed. Add ')'.", [last]
    problem = "brackets and arithmetic belong to modifiers, as in '(1/3)*x'. End with a plain name."
    return problem, [last]


def _misplaced(statement: list[Token], stop: int) -> tuple[str, list[Token]]:
    previous, token = statement[stop - 1], statement[stop]
    pair = [previous, token]
    defining = any(earlier.type == "DEFINED_AS" for earlier in statement[:stop])
    if previous.type == "NUMBER" and token.type == "NAME" and previous.end_pos == token.start_pos:
        return f"a name cannot start with a digit. Write `{previous}{token}`, in backticks.", pair
    if previous.type in OPERANDS and token.type in OPERANDS:
        joint = "an operator" if defining else "'+' or an operator"
        return (
            f"'{previous}' and '{token}' need {joint} between them. "
            f"If they are one name, write `{previous} {token}`, in backticks.",
            pair,
        )
    if token.type in OPERATORS and any(earlier.type in OPERATORS for earlier in statement[:stop]):
        return _second_operator(statement, stop)
    if previous.type == token.type == "_PLUS":
        return "'+' is doubled. Remove one.", [token]
    if defining:
        hint = " Write a power with '^'." if previous == token == "*" else ""
        return f"'{token}' cannot follow '{previous}' in a definition.{hint}", [token]
    following = statement[stop + 1 : stop + 2]
    if token.type == "MINUS" and following and following[0].type == "NUMBER":
        return f"terms are joined by '+'. Write a negative value as '+ -{following[0]}*x'.", [token]
    hints = {
        "_CARET": f"powers are not supported. Write a quadratic term as '{previous}:{previous}'.",
        "MINUS": "terms are joined by '+', not '-'. Put a name with a hyphen in backticks.",
        "_COMMA": "terms are joined by '+', not by commas.",
    }
    if token.type in hints and previous.type in NAMES:
        return hints[token.type], [token]
    return f"'{token}' cannot follow '{previous}'. A term is a name, as in 'A ~ B + C'.", [token]


def _second_operator(statement: list[Token], stop: int) -> tuple[str, list[Token]]:
    for at in range(stop - 1, 0, -1):
        dangling = statement[at - 1]
        if dangling.line != statement[at].line and dangling.type not in OPERANDS:
            return (
                f"this dangling '{dangling}' joins the line to the next statement. "
                "Add a term or remove it.",
                [dangling],
            )
    return "a statement has one operator. Start a new line, or use ';'.", [statement[stop]]
