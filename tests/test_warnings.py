"""Every result keeps the warnings it gave, with those of the bootstrap that it rests on."""

import warnings

import numpy as np
import pytest

import pathmod as pm
from tests.combinations.kinds import MODERATED, PLAIN, survey
from tests.released.programs import LABELLED, POPULATION, STORED
from tests.released.record import result_of
from tests.support import quietly

RARE = survey().assign(rare=np.arange(100) < 2, lone=np.arange(100) == 0)


def fit(model=PLAIN + "A =~ rare", **options):
    return pm.sempls(model, RARE, **options)


def boot():
    return pm.bootsempls(fit(MODERATED + "A =~ rare"), 40, seed=1)


def halves():
    return np.arange(100) % 2


TROUBLED = {
    "sempls": lambda: fit(maxit=2),
    "gsca": lambda: pm.gsca(PLAIN, survey(gaps=True)),
    "cbsem": lambda: pm.cbsem(PLAIN, survey(gaps=True), missing="mean"),
    "bootsempls": boot,
    "intervals": lambda: boot().summary("bca", of="outer_vif"),
    "simple_slopes": lambda: pm.simple_slopes(boot()),
    "conditional_effects": lambda: pm.conditional_effects(boot(), "A -> M -> Y", "B"),
    "jackknife": lambda: pm.jackknife(fit(PLAIN + "A =~ lone"), of="fit_indices"),
    "influence": lambda: pm.influence(fit(PLAIN + "A =~ lone")),
    "delta_method": lambda: pm.delta_method(fit(MODERATED), of="fit_indices"),
    "plspredict": lambda: pm.plspredict(fit(PLAIN + "A =~ lone"), "fold"),
    "cvpat": lambda: pm.cvpat(fit(PLAIN + "A =~ lone"), fit(PLAIN), "fold"),
    "fit_test": lambda: pm.fit_test(fit(PLAIN, consistent=True), 99, seed=1),
    "gof_test": lambda: pm.gof_test(fit(), nboot=40, seed=1),
    "select_paths": lambda: pm.select_paths(fit(), nboot=40, seed=1),
    "tetrads": lambda: pm.tetrads(fit(), 40, seed=1),
    "compare_fits": lambda: pm.compare_fits(fit(), pm.sempls(PLAIN, survey()[1:])),
    "blindfolding": lambda: quiet_fit(maxit=2).blindfolding(),
    "ipma": lambda: pm.ipma(pm.sempls(PLAIN, RARE.assign(a1=7 - RARE.a1)), "Y"),
    "compare_groups": lambda: pm.compare_groups(fit(), halves(), permutations=40, seed=1),
    "micom": lambda: pm.micom(fit(), halves(), permutations=99, seed=1),
    "rebus": lambda: pm.rebus(fit(PLAIN), 2, maxit=1, seed=1),
    "fimix": lambda: pm.fimix(fit(PLAIN), 2, maxit=2, seed=1),
    "pathmox": lambda: pm.pathmox(fit(PLAIN), ["group", "rare"], seed=1),
    "monte_carlo": lambda: pm.monte_carlo(POPULATION, 12, 40, consistent=True, seed=1),
    "power": lambda: pm.power(POPULATION, 12, 20, nboot=39, consistent=True, seed=1),
}


def quiet_fit(**options):
    with quietly():
        return fit(**options)


@pytest.mark.parametrize("name", TROUBLED)
def test_a_result_keeps_and_prints_what_was_warned_of(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = TROUBLED[name]()
    given = [str(warning.message) for warning in caught]
    assert given and set(given) <= set(result.warnings)
    with quietly():
        summary = result.summary()
    assert set(given) <= set(summary.warnings)
    assert all(" ".join(x.split()) in " ".join(repr(summary).split()) for x in given)


@pytest.mark.parametrize("name", STORED)
def test_every_result_has_warnings(name):
    result = result_of(name)
    assert not hasattr(result, "summary") or isinstance(result.warnings, tuple)


def test_q_squared_prints_its_warning_below_the_table():
    with pytest.warns(pm.PathmodWarning, match="last weights were used"):
        assert "last weights were used" in repr(fit(PLAIN).qSquared(3, maxit=2))


@pytest.mark.filterwarnings("ignore:p and the interval disagree")
def test_a_report_keeps_the_warnings_of_its_intervals(tmp_path):
    whole = fit(LABELLED + "; root := sqrt(a - 0.4)")
    with pytest.warns(pm.PathmodWarning, match="'root' had no value"):
        path = pm.report(tmp_path / "report.md", whole, pm.bootsempls(whole, 99, seed=1))
    assert "had no value" in path.read_text(encoding="utf-8")
