"""How numbers, labels and missing values are written as text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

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
        rf"{_POINT} ?[-.=:)](?!year|month|week|day|hour|to-) ?(?P<words>[^\W\d].*)",
        rf"[(\[]{_POINT}[)\]] ?(?P<words>[^\W\d].*)",
        rf"{_POINT} ?\({_WORDS}\)",
        rf"{_WORDS} ?[(\[]{_POINT}[)\]]",
        rf"{_WORDS}(?: - | ?[=:] ?){_POINT}",
    )
]
# What no scale has as a point, and what is often none.
_NEVER_RATED = re.compile(
    r"not (applicable|answered|asked)|no (answer|response)|refus(ed|al)( to answer)?|skipped|n/?a"
    r"|(i )?(would |'d )?(prefer|rather) not to (say|answer)|declined? to (answer|say)|missing"
    r"|keine (angabe|antwort)|nicht beantwortet|sans (r[eé]ponse|objet)|no contesta"
)
_SELDOM_RATED = re.compile(
    r"(i )?do(n'?t| not) (know|remember|use( it| this)?)|no (opinion|idea|experience)|dk|nap|iap"
    r"|(not |un)sure|not (relevant|used)|does(n'?t| not) apply( to me)?|inapplicable|unknown"
    r"|(i )?(can'?t|cannot|unable to) (say|choose|judge|rate|answer)|rather not say|other"
    r"|(ich )?weiss (ich |es )?nicht|keine meinung|kann ich nicht (beurteilen|sagen)"
    r"|(je )?ne sai[st] pas|sans opinion|no (lo )?(s[eé]|sabe|aplica)|ns|non (lo )?s[oa]"
    r"|n[aã]o (sei|sabe|se aplica)|(ik )?weet (het |ik )?niet|geen mening|nie wiem|ved ikke"
    r"|vet (ej|inte|ikke)|en osaa sanoa|bilmiyorum|tidak tahu|не знаю|затрудняюсь ответить"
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


_RESERVED_BY_R = ("if", "else", "for", "in", "next", "while", "repeat", "break", "function", "NA")


def _made_by_r(name: str) -> str:
    """As R's ``make.names`` renames a column: ``Q4 Trust_1`` becomes ``Q4.Trust_1``."""
    name = unicodedata.normalize("NFC", name)
    dotted = re.sub(r"[^\w.]", ".", name)
    dotted += "." * (name in _RESERVED_BY_R)
    return dotted if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{dotted}"


def column_key(name: object) -> str:
    """Equal for any two names that could be the ``same_column``."""
    return re.sub(r"\.+", ".", _made_by_r(loosely(name))).rstrip(".").casefold()


def same_column(first: object, second: object) -> bool:
    """Whether two names are alike loosely, or one is what R makes of the other."""
    if loosely(first) == loosely(second):
        return True
    if not (isinstance(first, str) and isinstance(second, str)):
        return False
    for original, renamed in ((first, second), (second, first)):
        spellings = (_made_by_r(name).casefold() for name in (original, original.strip()))
        # A model's x1 is not R's name for a column 1.
        if renamed.casefold() in spellings and (original[:1].isalpha() or renamed[:1] != "x"):
            return True
    return False


def by_real_names(given: Mapping[Any, Any], columns: Sequence[object]) -> dict[Any, Any]:
    """A dict by column, with R's spelling of just one column replaced by that column's name."""
    real = set(map(loosely, columns))

    def meant(name: object) -> object:
        alike = [] if loosely(name) in real else [x for x in columns if same_column(name, x)]
        return alike[0] if len(alike) == 1 else name

    return {meant(name): value for name, value in given.items()}


def numbered_label(text: str) -> tuple[float, str] | None:
    """The number and the words of ``4 - Agree`` or ``Agree (4)``, but not of ``4 or more``."""
    for pattern in _NUMBERED:
        if found := pattern.fullmatch(loosely(text)):
            return float(found["number"]), found["words"]
    return None


def _phrases(label: object) -> list[str]:
    """``Don't know / refused (8)`` has two."""
    words = (numbered_label(text := loosely(label)) or (0, text))[1]
    return [words, *(part.strip(" .!") for part in re.split(r"[/,;()]| or ", words))]


def is_refusal(label: object) -> bool:
    """Whether a label says no more than that there is no answer."""
    return any(map(_NEVER_RATED.fullmatch, _phrases(label)))


def is_non_answer(label: object) -> bool:
    """The same, or that one is unsure, which some scales have as their midpoint."""
    return is_refusal(label) or any(map(_SELDOM_RATED.fullmatch, _phrases(label)))


class CodeTexts(frozenset[str]):
    """Declared codes. They match loosely, and ``6`` or ``Not sure`` matches ``6 - Not sure``."""

    def __contains__(self, text: object) -> bool:
        if not self or super().__contains__(text):
            return bool(self)
        number, words = numbered_label(str(text)) or (None, loosely(text))
        spelt = (words, loosely(text))
        return any(
            loosely(x) in spelt or (number is not None and number_from_text(x) == number)
            for x in self
        )
