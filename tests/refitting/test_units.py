"""Resamples, the jackknife, permutations and folds all draw what ``Observations`` says."""

import numpy as np
import pytest

import pathmod as pm
from pathmod.groups.permutations import Permutations
from pathmod.prediction.folds import assign_folds
from pathmod.refitting.replication import Replication
from tests.combinations.kinds import KINDS
from tests.support import close

# Twenty units of unequal size, whose rows are not adjacent.
UNITS = np.random.default_rng(1).permutation(np.repeat(np.arange(20), [3, 7] * 10))


def in_units(kind):
    return kind.refit(kind.rows, cluster=UNITS)


def coefficients(estimates):
    return estimates.coefficients


def is_whole(of_rows):
    return all(np.ptp(of_rows[unit == UNITS].astype(int)) == 0 for unit in range(20))


@pytest.mark.parametrize("name", ["plain", "em", "polychoric"])
@pytest.mark.parametrize("source", [3, pm.RRandom(3)])
def test_a_resample_holds_whole_units(name, source):
    kind = KINDS[name]
    refits = Replication.resampling(in_units(kind), source)
    values = refits.run(coefficients, 3, "", progress=False).values
    rows = refits.samples.rows(2)
    counts = np.bincount(rows, minlength=100)
    assert is_whole(counts) and counts[np.unique(UNITS, return_index=True)[1]].sum() == 20
    close(values[:, 2], kind.refit(kind.rows.iloc[rows]).coef()["Estimate"], 1e-7)


def test_the_jackknife_leaves_out_whole_units():
    kind = KINDS["plain"]
    refits = Replication.leaving_one_out(in_units(kind))
    values = refits.run(coefficients, 20, "", progress=False).values
    assert refits.samples.rows(19).tolist() == np.flatnonzero(UNITS != 19).tolist()
    close(values[:, 19], kind.refit(kind.rows[UNITS != 19]).coef()["Estimate"], 1e-7)


def test_permutations_deal_whole_units_and_keep_their_number():
    order = np.argsort(UNITS >= 6, kind="stable")
    observations = in_units(KINDS["plain"])._sample.observations.take(order)
    dealt = Permutations(observations, observations.values, (30, 70), 1).dealt(range(9))[0]
    for first in dealt[:, order.argsort()]:
        assert is_whole(first) and len(set(UNITS[first])) == 6
    assert len(set(dealt.sum(axis=1))) > 1


def test_folds_hold_whole_units():
    folds, _ = assign_folds(in_units(KINDS["plain"])._sample, 4, 2, 1)
    assert all(is_whole(repeat) for repeat in folds)
    assert [len(set(UNITS[folds[0] == fold])) for fold in range(4)] == [5] * 4


def test_some_rows_number_their_units_anew():
    some = in_units(KINDS["plain"])._sample.observations.take(np.flatnonzero(UNITS % 5 == 4))
    assert some.n_units == 4 and (some.units == UNITS[UNITS % 5 == 4] // 5).all()
