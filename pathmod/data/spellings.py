"""How numbers and missing values are written as text."""

import re
from collections.abc import Iterable

_MISSING = frozenset(
    {"", ".", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "nan", "null", "<na>"}
    | {"#n/a", "#na", "#nv", "#null!", "missing"}
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_NUMBER_LIKE = re.compile(r"[-+\u2212]?[\d.,'\s]*\d[\d.,]*(?:[eE][-+]?\d+)?")
_TRUTH = {"true": 1.0, "false": 0.0}


def is_missing_text(text: str) -> bool:
    """``None`` is not among the spellings: it is a common answer on a frequency scale."""
    return text.casefold() in _MISSING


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
    text = text.replace("\u2212", "-")
    return float(text) if _NUMBER.fullmatch(text) else _TRUTH.get(text.casefold())
