"""Mplus's spelling, recognised only to say how the statement is written here."""

import re
from collections.abc import Iterator

from pathmod.errors import ModelError
from pathmod.model.relations import Span, model_error

_LONGEST = 2000  # of a statement, and of a range of names
_KEYWORDS = {"BY": "=~", "ON": "~", "WITH": "~~"}
_NAME = r"[^\W\d][\w.]*"
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)"
_STATEMENT = re.compile(
    rf"(?:MODEL\s*:\s*)?(?P<left>{_NAME}(?:[\s-]+{_NAME})*?)\s+(?P<word>BY|P?ON|P?WITH|IND)\s+"
    r"(?P<right>[^~]+)",
    re.IGNORECASE,
)
_PRODUCT = re.compile(rf"{_NAME}\s*\|\s*({_NAME})\s+XWITH\s+({_NAME})", re.IGNORECASE)
_ITEM = re.compile(
    rf"\s*(?:(?P<names>{_NAME}(?:\s*-\s*{_NAME})?)(?:(?P<sign>[@*])(?P<number>{_NUMBER})?)?"
    r"|\((?P<labels>[\w\s.-]+)\))\s*"
)
# Mplus's marks on a term of one of our own statements.
_MARKED = re.compile(
    rf"(?<![\w.])(?!start\b|label\b){_NAME}(?:@{_NUMBER}|\*(?:{_NUMBER})?(?=\s*(?:\+|$))|\*?\s+\(\w+\)(?!\s*\*))"
)


def mplus_error(text: str, error: ModelError) -> ModelError | None:
    """A better error than ``error``, if the statement that it points at is written for Mplus."""
    if error.line is None or error.column is None:
        return None
    span = _statement_at(text, error.line, error.column)
    statement = span.written
    if len(statement) > _LONGEST or "`" in statement or ":=" in statement:
        return None
    if product := _PRODUCT.fullmatch(statement):
        first, second = product.groups()
        advice = (
            f"Put the product into the path, as in 'Y ~ {first} + {second} + {first}:{second}'."
        )
    elif whole := _STATEMENT.fullmatch(statement):
        left, word, right = whole.groups()
        advice = _translated(left, word.upper(), [right, *_continuation(text[span.end :])])
    elif means := re.fullmatch(rf"\[\s*({_NAME})[^]]*]", statement):
        advice = f"An intercept is '{means[1]} ~ 1', which only simulate takes: fits have no means."
    elif (marked := _MARKED.search(statement)) and "~" in statement:
        advice = f"For '{marked[0]}' write '{' + '.join(_terms(marked[0]))}'."
    elif "~" not in statement and "@" in statement and (terms := list(_terms(statement))):
        variances = (f"{term.rpartition('*')[2]} ~~ {term}" for term in terms)
        advice = f"For a variance write '{'; '.join(variances)}'; in a block, '{terms[0]}'."
    else:
        return None
    return model_error(f"this is Mplus, and pathmod reads the syntax of lavaan. {advice}", span)


def _statement_at(text: str, line: int, column: int) -> Span:
    at = Span.offset(text, line) + column - 1
    start = at - len(re.split(r"[;\r\n]", text[max(0, at - _LONGEST - 1) : at])[-1])
    written = re.split(r"[;!#\r\n]", text[start : start + _LONGEST + 1], maxsplit=1)[0]
    return Span(text, start + len(written) - len(written.lstrip()), start + len(written.rstrip()))


def _continuation(rest: str) -> list[str]:
    """The further lines of a statement, which in Mplus runs up to its ';'."""
    body, end, _ = re.sub(r"!.*", "", rest[:_LONGEST]).partition(";")
    others = "~" in body or any(_STATEMENT.match(x.strip()) for x in body.splitlines())
    return body.strip().splitlines() if end and not others else []


def _translated(left: str, word: str, lines: list[str]) -> str:
    words = ", ".join(f"'{operator}' for {keyword}" for keyword, operator in _KEYWORDS.items())
    targets, by_line = list(_terms(left)), [list(_terms(line)) for line in lines if line.strip()]
    terms = [term for line in by_line for term in line]
    if word == "IND":
        return "Leave this line out: the fit's specific_indirect_effects() has every route."
    shared_labels = len(targets) > 1 and "(" in "".join(lines)
    if word not in _KEYWORDS or shared_labels or not (targets and all(by_line)):
        return f"Write {words}, with '+' between the terms and a label as in 'a*x'."
    return f"Write '{' + '.join(targets)} {_KEYWORDS[word]} {' + '.join(terms)}': {words}."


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
    if numbered and 0 < int(numbered[3]) - int(numbered[2]) < _LONGEST:
        stem, first, last = numbered.groups()
        return [f"{stem}{at:0{len(first)}}" for at in range(int(first), int(last) + 1)]
    return ends if len(ends) == 1 else [ends[0], "...", ends[-1]]
