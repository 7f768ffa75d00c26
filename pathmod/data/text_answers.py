"""A guess at the numbers of text answers, for the error that asks for ``labels=``."""

import re
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.spellings import is_non_answer, is_plus_minus_scale, loosely
from pathmod.errors import listing

MOST_LABELS = 15
_RARE = 0.02

# The words of the usual English scales, which rank their labels.
_DEGREES = {
    3: r"strong|very|extremely|complete|total|highly|definitely|fully|absolutely",
    1.5: r"moderately",
    1: r"somewhat|slightly|rather|partly|mildly|tend|fairly|probably|a little",
}
_NEGATIVE = re.compile(
    r"\b(?:dis|un)[a-z]{4}|\bnot?\b|poor|bad|\blow\b|worse|difficult|false|decl|decr"
    r"|\bi[nmr](?:eff|adeq|freq|acc|appr|conv|relev|prob|signif|suff)"
)
_UNSURE = ("no opinion", "not sure", "unsure")
_SIGNS = ("---", "--", "-", "0", "o", "+/-", "+", "++", "+++")
_NEUTRAL = re.compile(r"neutral|neither|undecided|\bfair\b|average|moderate$|medium|the same")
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


def _rank(label: str) -> float:
    words = loosely(label)
    if fixed := [rank for word, rank in _FIXED_RANKS.items() if words.startswith(word)]:
        return fixed[0]
    if _NEUTRAL.search(words) or words in _UNSURE:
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


def _around(
    plain: list[int], answers: pd.DataFrame, row_means: "pd.Series[float]", labels: list[str]
) -> dict[str, Any]:
    """Words among numbers fill the gaps between those, and then stand at the ends."""
    company = {x: row_means[(answers == x).any(axis=1)].mean() - row_means.mean() for x in labels}
    ranked = len({_rank(label) for label in labels}) == len(labels) > 2
    labels = sorted(labels, key=_rank if ranked else company.__getitem__)
    gaps = [number for number in range(min(plain), max(plain)) if number not in plain]
    ends = len(labels) - len(gaps)
    below = ends // 2 if gaps and ends > 0 else len([x for x in company.values() if x < 0])
    free = (number for number in count(min(plain) - below) if number not in plain)
    return dict(zip(labels, free, strict=False))


def proposed_labels(answers: pd.DataFrame, labels: list[str]) -> dict[str, Any]:
    """A guess at ``labels=`` for the columns of one scale, whose cells are spelt loosely."""
    if is_plus_minus_scale(labels):
        seen = [x for x in _SIGNS if answers.isin([x]).any(axis=None)]
        return {label: number for number, label in enumerate(seen, start=1)}
    numbers = answers.apply(pd.to_numeric, errors="coerce")
    shares = pd.Series(numbers.to_numpy(dtype=float).ravel()).value_counts() / numbers.size
    common = [
        int(x)
        for x, share in zip(shares.index, shares, strict=True)
        if share > _RARE and 0 <= x <= 10
    ]
    plain = common if shares[common].sum() > 5 * _RARE else []  # else codes, or a row of totals
    digits = [re.findall(r"(?:(?<!\w)-)?\d+", label) for label in labels]
    written = {x: int(found[0]) for x, found in zip(labels, digits, strict=True) if found}
    if len(set(written.values())) == len(labels) and not set(written.values()) & set(plain):
        return dict(sorted(written.items(), key=lambda pair: pair[1]))
    if plain:
        return _around(plain, answers, numbers.where(numbers.isin(plain)).mean(axis=1), labels)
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
    points = {loosely(x) for found in words.values() for x in found if x not in gaps}
    if len(points) % 2 == 0 and len(points) > 2 and all(map(_rank, points)):  # it lacks a midpoint
        gaps = [x for x in gaps if loosely(x) not in _UNSURE]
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
    spellings |= dict.fromkeys(_SIGNS)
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
