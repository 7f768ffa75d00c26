"""Answers that arrive as text: those that carry their number, and advice on the others."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.spellings import is_non_answer, loosely, number_from_text, numbered_label
from pathmod.errors import listing

MOST_LABELS = 15

# The words of the usual English scales, which rank their labels.
_DEGREES = {
    3: r"strong|very|extremely|complete|total|highly|definitely|fully|absolutely",
    1: r"somewhat|slightly|rather|partly|mildly|tend|fairly|probably|a little",
}
_NEGATIVE = re.compile(r"\b(?:dis|un)[a-z]{4}|\bnot?\b|poor|bad|\blow\b|worse|difficult|false")
_NEUTRAL = re.compile(r"neutral|neither|undecided|\bfair\b|average|moderate|medium|the same")
_FIXED_RANKS = {
    "never": -3,
    "rarely": -2,
    "seldom": -2,
    "occasionally": -1,
    "sometimes": 0,
    "always": 4,
    "excellent": 4,
    "not at all": -4,
    "terrible": -4,
}


def carried_numbers(labels: Sequence[str]) -> list[float] | None:
    """Those of ``4 - Agree`` and the like, if each label has one of its own."""
    parsed = [numbered_label(label) for label in labels]
    pairs = {pair for pair in parsed if pair}
    if None in parsed or not len(pairs) == len(dict(pairs)) == len({words for _, words in pairs}):
        return None
    return [pair[0] for pair in parsed if pair]


def off_the_scale(numbers: Mapping[Any, float]) -> list[Any]:
    """The labels that say "no answer". Between two ratings, "No opinion" is the midpoint."""
    found = [label for label in numbers if isinstance(label, str) and is_non_answer(label)]
    others = [number for label, number in numbers.items() if label not in found]
    return [x for x in found if not min(others, default=0) < numbers[x] < max(others, default=0)]


def beyond_the_ends(plain: Sequence[float], carried: Mapping[str, float]) -> Iterator[str]:
    """Where only a scale's ends have words, a second such label at one end is no rating."""
    if len(plain) > 1:
        numbers = sorted(carried.values())
        below, above = (
            [x for x in numbers if x < min(plain)],
            [x for x in numbers if x > max(plain)],
        )
        yield from (label for label, x in carried.items() if x in below[:-1] + above[1:])


def _rank(label: str) -> float:
    words = loosely(label)
    if fixed := [rank for word, rank in _FIXED_RANKS.items() if words.startswith(word)]:
        return fixed[0]
    if _NEUTRAL.search(words):
        return 0
    degree = next((x for x, marks in _DEGREES.items() if re.search(marks, words)), 2)
    return -degree if _NEGATIVE.search(words) else degree


def _by_company(answers: pd.DataFrame, labels: list[str]) -> list[str]:
    """Neighbours on a scale are given by the same people: the first axis of correspondence."""
    counts = np.array([(answers == label).sum(axis=1) for label in labels], dtype=float)
    together = counts @ counts.T - np.diag(counts.sum(axis=1))
    root = np.sqrt(together.sum(axis=1).clip(1))
    axis = np.linalg.eigh(together / root / root[:, None] - np.outer(root, root) / (root @ root))
    scores = axis[1][:, -1] / root
    ranks = np.array([_rank(label) for label in labels])
    order = np.argsort(-scores if (ranks - ranks.mean()) @ scores < 0 else scores, kind="stable")
    return [labels[at] for at in order]


def proposed_labels(answers: pd.DataFrame, labels: list[str]) -> dict[str, Any]:
    """A guess at ``labels=`` for the columns of one scale, whose cells are spelt loosely."""
    cells = pd.unique(answers.to_numpy().ravel())
    plain = sorted({x for x in map(number_from_text, map(str, cells)) if x is not None and x == x})
    digits = [re.findall(r"-?\d+", label) for label in labels]
    written = {x: int(found[0]) for x, found in zip(labels, digits, strict=True) if found}
    if len(set(written.values())) == len(labels) and not set(written.values()) & set(plain):
        return dict(sorted(written.items(), key=lambda pair: pair[1]))
    if plain:  # the words are the ends
        numbers = answers.apply(pd.to_numeric, errors="coerce").mean(axis=1)
        ordered = sorted(labels, key=lambda x: numbers[(answers == x).any(axis=1)].mean())
        low = [x for x in ordered if numbers[(answers == x).any(axis=1)].mean() < numbers.mean()]
        high = ordered[len(low) :]
        return {x: int(plain[0]) - len(low) + at for at, x in enumerate(low)} | {
            x: int(plain[-1]) + 1 + at for at, x in enumerate(high)
        }
    if len({_rank(label) for label in labels}) == len(labels):
        labels = sorted(labels, key=_rank)
    elif len(written) > 1 and len(set(written.values())) == len(written) >= len(labels) - 1:
        labels = sorted(labels, key=lambda label: written.get(label, -np.inf))
    elif answers.shape[1] > 1 and len(labels) > 2:
        labels = _by_company(answers, labels)
    return {label: number for number, label in enumerate(labels, start=1)}


def advice_on_labels(words: Mapping[object, Sequence[str]], table: pd.DataFrame) -> str:
    """``words`` has the text of each column of ``table``, whose cells are spelt loosely."""
    gaps = sorted({x for found in words.values() for x in found if is_non_answer(x)})
    scales: list[tuple[list[object], set[str]]] = []
    for name, found in words.items():
        names, labels = [name], {loosely(x) for x in found if x not in gaps}
        for scale in list(scales):
            if 2 * len(labels & scale[1]) > min(len(labels), len(scale[1])):
                scales.remove(scale)
                names, labels = scale[0] + names, scale[1] | labels
        scales += [(names, labels)] if labels else []
    proposals = [(names, proposed_labels(table[names], sorted(x))) for names, x in scales]
    spellings = dict.fromkeys(label for found in words.values() for label in found)
    proposals = [
        (names, {x: number for key, number in y.items() for x in spellings if loosely(x) == key})
        for names, y in proposals
    ]
    flat = {label: number for _, proposal in proposals for label, number in proposal.items()}
    if any(flat[label] != x for _, proposal in proposals for label, x in proposal.items()):
        flat = {str(name): proposal for names, proposal in proposals for name in names}
    codes = f", na_values={gaps!r}" * bool(gaps)
    columns = f" of {listing(words)}" * (len(words) > 1)
    return (
        f"If the labels{columns} are answers on a scale, give each its number. These numbers are "
        f"a guess, so check their order: read_data(path, labels={flat!r}{codes}). In a table, "
        "data.replace() takes the same dict, or make the column an ordered categorical."
    )
