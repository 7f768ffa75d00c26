"""Numbers that probably mean "no answer", and that nobody declared."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.spellings import CodeTexts, number_from_text
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, listing

_LOW_CODES = (-99999, -9999, -999, -998, -99, -98, -97, -88, -77, -66, -9, -8, -7)
_HIGH_CODES = (55, 66, 77, 88, 96, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999, 99999, 999999)
CUSTOMARY = _LOW_CODES + _HIGH_CODES
# Codes that lie close to a rating scale, with the range of the scales on which they stand out.
_NEAR_CODES = {-1: (1, 11), 9: (0, 7)}
_FEWEST_RATINGS = 50
_ENDS = 16  # more than there are customary codes at either end
_SEVERAL = re.compile(r"[\[(]?-?\d+(?:(?:\s*[,;:/]\s*|\s+|-)-?\d+)+[\])]?")


def _is_off_scale(row: Floats, code: int) -> bool:
    first, last = _NEAR_CODES[code]
    others = row[(row != code) & (row == row)]
    if len(others) < _FEWEST_RATINGS or others.min() < first or others.max() > last:
        return False
    return not (others % 1).any() and len(np.unique(others)) > 2  # -1 and 1 may code two groups


def suspect_codes(values: Floats, low: Floats, high: Floats, names: Sequence[str]) -> list[str]:
    """A warning for each customary missing code that lies far outside a column's other values."""
    columns_by_code: dict[int, list[str]] = {}
    # Beside items that reach 8 or 10, a 9 is a rating.
    near = set(_NEAR_CODES) if {8, 10}.isdisjoint(high.tolist()) else {-1}
    if near.union(CUSTOMARY).isdisjoint([*low.tolist(), *high.tolist()]):
        return []
    for row, name, lowest, highest in zip(values, names, low.tolist(), high.tolist(), strict=True):
        for code in near & {lowest, highest}:
            if _is_off_scale(row, int(code)):
                columns_by_code.setdefault(int(code), []).append(name)
        if lowest not in _LOW_CODES and highest not in _HIGH_CODES:
            continue
        for codes in (CUSTOMARY, (lowest, highest)):
            others = row[~np.isin(row, [c for c in codes if c in CUSTOMARY])]
            others = others[others == others]
            if not len(others):
                continue
            first, last = others.min(), others.max()
            margin = max(last - first, 1)
            far = [
                c for c in codes if not first - margin <= c <= last + margin and (row == c).any()
            ]
            for code in far:
                columns_by_code.setdefault(int(code), []).append(name)
            if far:
                break
    return [
        f"The value {code} in {listing(columns)} lies far from all others and was used as a "
        f"number. If it means 'no answer', pass na_values={code}."
        for code, columns in columns_by_code.items()
    ]


def sketch(values: Floats) -> Floats:
    """(p, few): all that ``suspect_codes`` needs of one part of a long table."""
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    ends = np.full((len(values), 2 * _ENDS), np.nan)
    ends[:, 0], ends[:, 1] = low, high
    for at in np.flatnonzero(np.isin([low, high], (*CUSTOMARY, *_NEAR_CODES)).any(axis=0)):
        levels = np.unique(values[at][values[at] == values[at]])
        levels = np.union1d(levels[:_ENDS], levels[-_ENDS:])
        ends[at, : len(levels)] = levels
    ends[(ends[:, :, None] == values[:, None, : 2 * _FEWEST_RATINGS]).any(axis=2)] = np.nan
    return np.hstack([values[:, : 2 * _FEWEST_RATINGS], ends])


def check_single_codes(columns: Iterable[tuple[CodeTexts, Any]]) -> None:
    """``"6,7"`` is one code with a decimal comma, unless the data have a 6 or 7 and no 6.7.

    Each column's values come with its codes.
    """
    suspects: dict[str, list[Any]] = {}
    for texts, values in columns:
        for text in filter(_SEVERAL.fullmatch, texts):
            suspects.setdefault(text, []).append(pd.Series(values))
    for text, holders in suspects.items():
        parts = [int(part) for part in re.findall(r"(?<!\d)-\d+|\d+", text)]
        if re.fullmatch(r"\d+[-:]\d+", text) and 0 < parts[1] - parts[0] < 100:
            parts = list(range(parts[0], parts[1] + 1))
        whole = [code_number(text) or np.inf]
        if any(x.isin(parts).any() for x in holders) and not any(
            x.isin(whole).any() for x in holders
        ):
            raise OptionError(
                f"{text!r} is read as one missing code. For several, pass "
                f"na_values={parts!r}. Write a single number with a decimal point."
            )


def code_number(text: str) -> float | None:
    """A comma is a decimal mark, unless it may group thousands."""
    return number_from_text(re.sub(r",(?!\d{3}$)", ".", text))


def labelled_code_notes(
    labels: Mapping[str, Mapping[float, str]], holders: Mapping[float, Sequence[str]]
) -> list[str]:
    """``labels`` has each column's codes for no answer; ``holders`` the columns with each value."""
    if not labels:
        return []
    named = {code: label for found in labels.values() for code, label in found.items()}
    by_column = {name: [_plain(code) for code in found] for name, found in labels.items()}
    shared = all(code in labels.get(name, ()) for code in named for name in holders[code])
    codes = [_plain(code) for code in named]
    advice = by_column if not shared else codes if len(codes) > 1 else codes[0]
    pairs = listing((f"{_plain(code)} ({label!r})" for code, label in named.items()), quote=False)
    return [
        f"The file labels {pairs} in {listing(labels)}, but does not declare that missing, so it "
        f"counts as a number. If it means no answer, pass na_values={advice!r}."
    ]


def _plain(code: float) -> float:
    return int(code) if float(code).is_integer() else float(code)
