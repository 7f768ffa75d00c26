"""Mplus's spelling, recognised only to say how the statement is written here."""

import re
from collections.abc import Iterator

from pathmod.errors import ModelError
from pathmod.model.definitions import FUNCTIONS
from pathmod.model.relations import Span, model_error

_LONGEST = 2000  # of a statement, and of its translation
_WIDEST_RANGE = 200
_KEYWORDS = {"BY": "=~", "ON": "~", "WITH": "~~"}
_OPERATORS = ", ".join(f"'{operator}' for {keyword}" for keyword, operator in _KEYWORDS.items())
_IN_GENERAL = (
    f"Write the model alone: {_OPERATORS}, and '+' between the terms. x@1 is '1*x', x* is 'NA*x', "
    "x (a) is 'a*x', a variance is 'x ~~ x', and a new parameter is 'ab := a*b'."
)
_NAME = r"[^\W\d][\w.]*"
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_STATEMENT = re.compile(
    rf"(?:MODEL\s*:\s*)?(?P<left>{_NAME}(?:[\s-]+{_NAME})*?)\s+(?P<word>BY|P?ON|P?WITH|IND)"
    r"(?P<right>\s[^~]*|)",
    re.IGNORECASE,
)
_SECTION = re.compile(
    r"^[ \t]*(?:TITLE|DATA|VARIABLE|DEFINE|ANALYSIS|OUTPUT|MODEL(?: \w+)?) ?:(?!=)",
    re.IGNORECASE | re.MULTILINE,
)
_PRODUCT = re.compile(rf"{_NAME}\s*\|\s*({_NAME})\s+XWITH\s+({_NAME})", re.IGNORECASE)
_ITEM = re.compile(
    rf"\s*(?:(?P<names>{_NAME}(?:\s*-\s*{_NAME})?)(?:(?P<sign>[@*])(?P<number>{_NUMBER})?)?"
    r"|\((?P<labels>[\w\s.-]+)\))\s*"
)
# Mplus's marks on a term of one of our own statements. A bare star frees a first loading.
_MARKED = re.compile(
    rf"(?<![\w.])(?!(?:start|label|{'|'.join(FUNCTIONS)})\b){_NAME}"
    rf"(?:@{_NUMBER}|\*?\s+\(\w+\)(?!\s*\*))"
)
_FREED = re.compile(rf"(?<==~)\s*{_NAME}\*(?=\s*\+)")


def mplus_error(text: str, error: ModelError) -> ModelError | None:
    """A better error than ``error``, if the statement that it points at is written for Mplus."""
    if error.line is None or error.column is None:
        return None
    span = _statement_at(text, error.line, error.column)
    above = _statement_at(text, error.line - 1, 1) if error.line > 1 else span
    if _STATEMENT.fullmatch(above.written) and _continuation(text[above.end :])[0][1:]:
        span = above  # a stray '@' is met before the fault of the line above it
    if len(span.written) > _LONGEST or "`" in span.written or ":=" in span.written:
        return None
    rest = text[span.end :]
    advice = _on_our_own(span.written) if "~" in span.written else _on_foreign(span.written, rest)
    if not advice and "~" not in text and _SECTION.search(text):
        advice = _IN_GENERAL
    problem = "this looks like Mplus, and pathmod reads the syntax of lavaan."
    return model_error(f"{problem} {advice}", span) if advice else None


def _on_our_own(statement: str) -> str | None:
    if not (found := _MARKED.search(statement) or _FREED.search(statement)):
        return None
    marked = found[0].strip()
    one_name = f" If it is one name, write `{marked}`, in backticks." * ("(" in marked)
    return f"For '{marked}' write '{' + '.join(_terms(marked))}'.{one_name}"


def _on_foreign(statement: str, rest: str) -> str | None:
    further, ended = _continuation(rest)
    if product := _PRODUCT.fullmatch(statement):
        first, second = product.groups()
        return f"Put the product into the path, as in 'Y ~ {first} + {second} + {first}:{second}'."
    # "Based on Hair" is a title that lacks its '#'.
    if (whole := _STATEMENT.fullmatch(statement)) and (ended or whole["word"].isupper()):
        return _translated(whole["left"], whole["word"].upper(), [whole["right"], *further])
    if statement.startswith("[") and ended:
        return "Fits have no means, intercepts or thresholds to set, so leave this line out."
    marks = ("@", "*", " (") if ended else ("@",)
    return _IN_GENERAL if any(mark in statement for mark in marks) else None


def _statement_at(text: str, line: int, column: int) -> Span:
    at = Span.offset(text, line) + column - 1
    start = at - len(re.split(r"[;\r\n]", text[max(0, at - _LONGEST - 1) : at])[-1])
    written = re.split(r"[;!#\r\n]", text[start : start + _LONGEST + 1], maxsplit=1)[0]
    return Span(text, start + len(written) - len(written.lstrip()), start + len(written.rstrip()))


def _continuation(rest: str) -> tuple[list[str], bool]:
    """The further lines of a statement, which in Mplus runs up to a ';'; and whether it has one."""
    body, end, _ = re.sub(r"!.*", "", rest[:_LONGEST]).partition(";")
    if not end or "~" in body or any(_STATEMENT.fullmatch(x.strip()) for x in body.splitlines()):
        return [], False
    return body.splitlines(), True


def _translated(left: str, word: str, lines: list[str]) -> str:
    if word == "IND":
        return "Leave this line out: the fit's specific_indirect_effects() has every route."
    targets, by_line = list(_terms(left)), [list(_terms(line)) for line in lines if line.strip()]
    terms = [term for line in by_line for term in line]
    # With several on the left, Mplus deals labels out and pairs each two variables once.
    crossed = len(targets) > 1 and ("(" in "".join(lines) or set(targets) & set(terms))
    if word not in _KEYWORDS or crossed or not (targets and terms and all(by_line)):
        return _IN_GENERAL
    ours = f"{' + '.join(targets)} {_KEYWORDS[word]} {' + '.join(terms)}"
    return f"Write '{ours}': {_OPERATORS}." if len(ours) <= _LONGEST else _IN_GENERAL


def _terms(written: str) -> Iterator[str]:
    """Nothing, unless all of it is understood. A label repeats its term, as lavaan wants it."""
    items = list(_ITEM.finditer(written))
    if sum(len(item[0]) for item in items) < len(written):
        return
    terms: list[tuple[str, list[str]]] = []
    unlabelled = 0
    for item in items:
        if item["names"]:
            terms += [(name, _modifiers(item)) for name in _expanded(item["names"])]
            continue
        labels = [x for part in item["labels"].split() for x in _expanded(part)]
        labelled = terms[unlabelled:]
        labels *= len(labelled) if len(labels) == 1 else 1
        for (_, modifiers), label in zip(labelled[::-1], labels[::-1], strict=False):
            modifiers.append(f"equal{label}" if label[0].isdigit() else label)
        unlabelled = len(terms)
    for name, modifiers in terms:
        yield " + ".join(f"{modifier}*{name}" for modifier in modifiers) or name


def _modifiers(item: re.Match[str]) -> list[str]:
    if item["sign"] == "@":
        return [item["number"] or "1"]
    if item["number"]:
        return ["NA", f"start({item['number']})"]
    return ["NA"] if item["sign"] else []


def _expanded(names: str) -> list[str]:
    """``x1-x3``. Mplus goes by the order of the data's columns, which only numbers can tell."""
    ends = [end.strip() for end in names.split("-")]
    numbered = re.fullmatch(r"(.*?)(\d{1,9})-\1(\d{1,9})", "-".join(ends))
    if numbered and 0 < int(numbered[3]) - int(numbered[2]) < _WIDEST_RANGE:
        stem, first, last = numbered.groups()
        return [f"{stem}{at:0{len(first)}}" for at in range(int(first), int(last) + 1)]
    return ends if len(ends) == 1 else [ends[0], "...", ends[-1]]
