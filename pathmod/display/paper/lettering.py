"""The room that text takes, known without a renderer or a font file."""

import unicodedata
from collections.abc import Sequence

# Half a width and half a height, in points.
Extent = tuple[float, float]

# Helvetica's advance widths, in ems.
_WIDTHS = {
    letter: width
    for width, letters in (
        (0.23, "'ijl"),
        (0.28, " !,./:;I[\\]ft|"),
        (0.36, '()-`r{}"²'),
        (0.42, "*"),
        (0.5, "Jcksvxyz^"),
        (0.56, "†#$0123456789?L_abdeghnopqu"),
        (0.62, "+<=>~−FTZß"),
        (0.67, "&ABEKPSVXY"),
        (0.73, "CDHNRUw"),
        (0.84, "GOQMm"),
        (1.0, "%W@"),
    )
    for letter in letters
}
# A machine without Helvetica or Arial mostly takes DejaVu Sans, which is this much wider.
_SUBSTITUTE = 1.15
_LINE_PITCH = 1.2


def _width(letter: str) -> float:
    if letter in _WIDTHS:
        return _WIDTHS[letter]
    if unicodedata.combining(letter):
        return 0.0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.8 if letter.isupper() else 0.62


def extent(lines: Sequence[str], points: float) -> Extent:
    if not lines:
        return 0.0, 0.0
    widest = max(sum(map(_width, unicodedata.normalize("NFD", line))) for line in lines)
    height = 1 + _LINE_PITCH * (len(lines) - 1)
    return round(widest * _SUBSTITUTE * points / 2, 1), round(height * points / 2, 1)


def largest(*extents: Extent) -> Extent:
    return max(x for x, _ in extents), max(y for _, y in extents)
