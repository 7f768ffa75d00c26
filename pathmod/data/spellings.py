"""How numbers, labels and missing values are written as text."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    {"", ".", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "nan", "null", "<na>"}
    | {"#n/a", "#na", "#nv", "#null!", "missing"}
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_NUMBER_LIKE = re.compile(r"[-+\u2212]?[\d.,'\s]*\d[\d.,]*(?:[eE][-+]?\d+)?")
_TRUTH = {"true": 1.0, "false": 0.0}
_OTHER_SIGNS = str.maketrans("\u2212\uff0d\uff0e", "--.")
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u2013\u2014\u2212", "''---", "\ufeff\u200b")
_POINT, _WORDS = r"(?P<number>[-+]?\d{1,3})", r"(?P<words>[^\W\d][^\d]*?)"
_NUMBERED = [
    re.compile(pattern)
    for pattern in (
        rf"{_POINT} ?[-.=:)](?!year|month|week|day|hour) ?(?P<words>[^\W\d].*)",
        rf"[(\[]{_POINT}[)\]] ?(?P<words>[^\W\d].*)",
        rf"{_POINT} ?\({_WORDS}\)",
        rf"{_WORDS} ?[(\[]{_POINT}[)\]]",
        rf"{_WORDS}(?: - | ?[=:] ?){_POINT}",
    )
]
_NON_ANSWER = re.compile(
    r"do(?:n'?t| not) know|no (?:answer|opinion|response|idea)|not (?:applicable|answered|asked)"
    r"|does(?:n'?t| not) apply|prefer not|rather not (?:say|answer)|can(?:'?t|not) (?:say|choose)"
    r"|refus(?:ed|al)|declined|inapplicable|skipped|unknown|^(?:dk|nap|iap|n/a|missing)\b"
    r"|weiss (?:ich )?nicht|keine (?:angabe|antwort|meinung)|nicht beantwortet"
    r"|ne sai[st] pas|sans (?:r[eé]ponse|opinion|objet)|no (?:s[eé]$|sabe|contesta|aplica)|ns/nc"
    r"|n[aã]o (?:sei|sabe|se aplica)|non s[oa]$|weet (?:het |ik )?niet|geen mening|nie wiem"
    r"|vet (?:ej|inte|ikke)|ved ikke|en osaa sanoa|bilmiyorum|tidak tahu|не знаю|затрудняюсь"
    r"|不知道|不适用|わからない|모름"
)


def is_missing_text(text: str) -> bool:
    """``None`` is not among the spellings: it is a common answer on a frequency scale."""
    return text.casefold() in MISSING


def is_plus_minus_scale(cells: Iterable[object]) -> bool:
    """On a scale from ``--`` to ``++``, a dash is an answer and not a gap."""
    return any(isinstance(cell, str) and cell.strip() in ("+", "++") for cell in cells)


def is_dashes(text: str) -> bool:
    return bool(text) and not text.strip("-\u2013\u2014")


def is_number_like(cell: str) -> bool:
    """Whether the cell is a number under some choice of decimal and thousands marks."""
    return bool(_NUMBER_LIKE.fullmatch(cell)) or number_from_text(cell) is not None


def is_wording(cell: str) -> bool:
    return not is_missing_text(cell) and not is_number_like(cell)


def number_from_text(text: str) -> float | None:
    """The number in a stripped cell, with a decimal point; None if it holds none."""
    text = text if text.isascii() else text.translate(_OTHER_SIGNS)
    return float(text) if _NUMBER.fullmatch(text) else _TRUTH.get(text.casefold())


def loosely(text: object) -> str:
    """A name or label without what typing changes: case, kinds of space, and curly quotes."""
    plain = unicodedata.normalize("NFKC", str(text)).translate(_TYPOGRAPHY)
    return " ".join(plain.split()).casefold()


def numbered_label(text: str) -> tuple[float, str] | None:
    """The number and the words of ``4 - Agree`` or ``Agree (4)``, but not of ``4 or more``."""
    for pattern in _NUMBERED:
        if found := pattern.fullmatch(loosely(text)):
            return float(found["number"]), found["words"]
    return None


def is_non_answer(label: object) -> bool:
    """Whether the label of a code says that it lies on no scale."""
    text = loosely(label)
    words = (numbered_label(text) or (0, text))[1]
    return bool(_NON_ANSWER.search(words)) or (is_missing_text(words) and not is_dashes(words))
