"""Refits that are kept between tables."""

import gc
import pickle

import pytest

import pathmod as pm
from pathmod.fitting.estimator import Estimator
from pathmod.refitting import memory
from tests.support import close


@pytest.fixture
def refits(monkeypatch):
    """The sizes of the stacks that are fitted."""
    sizes, estimate = [], Estimator.estimate

    def counting(self, stack, guide=None):
        sizes.append(len(stack.n))
        return estimate(self, stack, guide)

    monkeypatch.setattr(Estimator, "estimate", counting)
    monkeypatch.setattr("pathmod.resampling.chunks.MOST_MEMBERS", 50)
    return sizes


def held():
    return sum(size for chunks in memory._kept.values() for _, size in chunks.values())


def test_all_further_tables_share_one_run(ecsi, refits):
    boot = pm.bootsempls(ecsi, 100, seed=1)
    tables = [boot.summary("bca", of=x).table for x in ("htmt", "loadings", "f_squared", "gof")]
    assert sum(refits) == 2 * 100 + 250
    close(tables[-1], pm.bootsempls(ecsi, 100, seed=1).summary("bca", of="gof").table, 0)


def test_the_budget_holds_for_all_results_together(ecsi, refits, monkeypatch):
    monkeypatch.setattr(memory, "BUDGET_BYTES", 1_000_000)
    boots = [pm.bootsempls(ecsi, 200, seed=seed) for seed in (1, 2)]
    for boot in boots:
        boot.summary(of="gof")
        assert 700_000 < held() <= 1_000_000
    refits.clear()
    boots[1].summary(of="htmt")
    assert sum(refits) == 100


def test_kept_refits_are_not_pickled_and_go_with_their_result(ecsi):
    boot = pm.bootsempls(ecsi, 200, seed=1)
    size = len(pickle.dumps(boot))
    boot.summary(of="gof")
    assert len(pickle.dumps(boot)) < 1.1 * size
    close(pickle.loads(pickle.dumps(boot)).replicates("htmt"), boot.replicates("htmt"), 0)
    before = held()
    del boot
    gc.collect()
    assert held() < before - 1_000_000
