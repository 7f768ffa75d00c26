"""Segmentations side by side."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pathmod as pm
from pathmod.segments.agreement import adjusted_rand_index
from tests.segments.mixtures import MODEL, QUICK, factors, two_classes
from tests.support import close, quietly, seeded, warned


def by_fimix(data):
    with quietly():
        return pm.fimix(pm.sempls(MODEL, data), 2, **QUICK)


@cache
def mixture():
    return by_fimix(factors())


@seeded(50)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=2, max_size=20))
def test_the_index_counts_pairs(rows):
    together = [(x[0] == y[0], x[1] == y[1]) for x, y in combinations(rows, 2)]
    a, b, c, d = (together.count(x) for x in ((1, 1), (1, 0), (0, 1), (0, 0)))
    expected = 2 * (a * d - b * c) / ((a + b) * (b + d) + (a + c) * (c + d)) if b or c else 1
    close(adjusted_rand_index(*np.array(rows).T), expected)


def test_methods_and_known_groups_side_by_side(tmp_path):
    fit = mixture().fit
    flipped = mixture().membership.map({1: "b", 2: "a"})
    tree = pm.pathmox(fit, by="true_class", seed=1)
    results = mixture(), two_classes(), pm.rebus(fit, 3, seed=1), tree
    found = pm.compare_segmentations(*results, truth="true_class", flipped=flipped)
    names = ["FIMIX-PLS", "STEMM", "REBUS", "PATHMOX", "truth", "flipped"]
    assert found.table.index.tolist() == found.agreement.columns.tolist() == names
    assert found.table["classes"].tolist() == [2, 2, 3, 2, 2, 2]
    assert (
        found.agreement.loc["flipped", "FIMIX-PLS"] == found.agreement.loc["truth", "PATHMOX"] == 1
    )
    truth = factors()["true_class"].to_numpy()
    close(found.agreement.loc["STEMM", "truth"], adjusted_rand_index(two_classes()._labels, truth))
    assert found.table.loc["flipped", "sizes"] == "b: {}, a: {}".format(*mixture().sizes)
    assert found.membership["flipped"].tolist() == flipped.tolist()
    close(found.paths.loc[("STEMM", 2)], two_classes().side_by_side()[2])
    pm.report(tmp_path / "out.html", fit, found)
    assert "adjusted Rand index" in (tmp_path / "out.html").read_text("utf-8")


def test_rows_are_matched_by_their_index():
    shuffled = factors().sample(frac=1, random_state=1)
    assert pm.compare_segmentations(mixture(), by_fimix(shuffled)).agreement.min().min() == 1
    fewer = by_fimix(shuffled.head(450))
    found, said = warned(lambda: pm.compare_segmentations([mixture(), fewer]))
    assert "Left out 50 rows" in said
    assert found.table.index.tolist() == ["FIMIX-PLS 1", "FIMIX-PLS 2"]
    assert found.agreement.min().min() > 0.85
    with pytest.raises(pm.DataError, match="other answers under the same index"):
        pm.compare_segmentations(mixture(), by_fimix(shuffled.reset_index(drop=True)))
    slipped = by_fimix(factors().drop(index=490).reset_index(drop=True))
    assert (
        "other answers in 9 rows" in warned(lambda: pm.compare_segmentations(mixture(), slipped))[1]
    )
    assert not pm.compare_segmentations(mixture(), by_fimix(factors() * 2)).warnings
    part, said = warned(lambda: pm.compare_segmentations(mixture(), own=fewer.membership))
    close(part.agreement, found.agreement)
    assert "Left out 50 rows" in said
    repeated = by_fimix(factors().set_axis([0, 1] * 250))
    assert pm.compare_segmentations(repeated, repeated).agreement.min().min() == 1
    with pytest.raises(pm.DataError, match="repeats labels"):
        pm.compare_segmentations(mixture(), repeated)


def test_refusals():
    for arguments, named, words in (
        ([mixture()], {}, "two things"),
        ([], {"a": [1, 2], "b": [1, 2]}, "must be a segmentation"),
        ([mixture(), mixture().fit], {}, "not Fit"),
        ([mixture()], {"sizes": mixture()}, "another name"),
        ([mixture()], {"z": "z"}, "500 values"),
    ):
        with pytest.raises(pm.PathmodError, match=words):
            pm.compare_segmentations(*arguments, **named)
