"""Labels that carry their number, as ``4 - Agree`` does, and those that are no point of a scale."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pathmod.data.spellings import is_non_answer, is_refusal, numbered_label
from pathmod.errors import listing

# A column's numbers, by label. A plain number is its own label.
Points = Mapping[Any, float]
_FEWEST_POINTS = 4


def off_the_scale(numbers: Points) -> list[Any]:
    """The labels that say "no answer". Between two ratings, "No opinion" is the midpoint."""
    found = [label for label in numbers if isinstance(label, str) and is_non_answer(label)]
    others = [number for label, number in numbers.items() if label not in found]
    return [x for x in found if not min(others, default=0) < numbers[x] < max(others, default=0)]


class ScalePoints:
    """Gathers the labelled columns of a table, since one column may lack some of its scale."""

    def __init__(self) -> None:
        self._columns: list[Points] = []
        self._blanked: dict[str, None] = {}

    def carried(
        self, numbers: Mapping[int, float | None], labels: Sequence[Any]
    ) -> dict[int, float]:
        """For the labels that ``numbers`` has none for, by position; unless one lacks its own."""
        words = {at: str(labels[at]).strip() for at, x in numbers.items() if x is None}
        parsed = {at: numbered_label(text) for at, text in words.items()}
        pairs = {pair for pair in parsed.values() if pair}
        if None in parsed.values() or not len(pairs) == len(dict(pairs)) == len(
            {x for _, x in pairs}
        ):
            return {}
        carried = {at: pair[0] for at, pair in parsed.items() if pair}
        # "1 - Not applicable" can be the low end, below "5 - Very applicable".
        blanked = [at for at, number in carried.items() if number != 1 and is_refusal(words[at])]
        self._blanked |= dict.fromkeys(words[at] for at in blanked)
        carried |= dict.fromkeys(blanked, np.nan)
        known = {at: x for at, x in {**numbers, **carried}.items() if x is not None and x == x}
        if any(isinstance(labels[at], str) for at in known) and len(known) <= 4 * _FEWEST_POINTS:
            self._columns.append({words.get(at, labels[at]): x for at, x in known.items()})
        return carried

    def notes(self, doubts: bool) -> Iterator[str]:
        if self._blanked:
            yield (
                f"The answer {listing(self._blanked, last='or')} counts as missing. If it is a "
                "point of the scale, give it a number with read_data's labels=."
            )
        labels = dict.fromkeys(x for column in self._columns for x in column if isinstance(x, str))
        if doubtful := [label for label in labels if doubts and self._is_doubtful(label)]:
            yield (
                f"The answer {listing(doubtful, last='or')} was used as a point of the scale. "
                f"If it is none, pass na_values={doubtful!r}."
            )

    def _is_doubtful(self, label: str) -> bool:
        scale = {x: y for column in self._columns if label in column for x, y in column.items()}
        if label in off_the_scale(scale):
            return True
        if not numbered_label(label):
            return False
        own, others = scale[label], set(scale.values()) - {scale[label]}
        if len(others) >= _FEWEST_POINTS and (
            own > max(others) + 1 or own < min(0, min(others) - 1)
        ):
            return True
        # Where only the ends have words, a second label at one end is no rating.
        plain = [x for text, x in scale.items() if not numbered_label(str(text))]
        return len(plain) > 1 and any(max(plain) < x < own or own < x < min(plain) for x in others)
