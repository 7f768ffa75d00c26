"""How numbers and missing values are written as text."""

import re

_MISSING = frozenset(
    {"", ".", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "nan", "null", "<na>"}
    | {"#n/a", "#na", "#nv", "#null!", "missing"}
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_TRUTH = {"true": 1.0, "false": 0.0}


def is_missing_text(text: str) -> bool:
    """``None`` is not among the spellings: it is a common answer on a frequency scale."""
    return text.casefold() in _MISSING


def number_from_text(text: str) -> float | None:
    """The number in a stripped cell, with a decimal point; None if it holds none."""
    text = text.replace("\u2212", "-")
    return float(text) if _NUMBER.fullmatch(text) else _TRUTH.get(text.casefold())
