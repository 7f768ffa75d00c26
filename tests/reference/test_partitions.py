"""PLS-POS, PLS-GAS and fuzzy GSCA against separate prototypes."""

import pathmod as pm
from benchmarks.segments_schemes import percent_correct
from tests.reference.cases import cases_of
from tests.reference.fitting import fit_case


def accuracy(result, case):
    return percent_correct(result.membership, case.data["true_class"]) / 100


def check_best_known(case, search, direction):
    """The case holds the best objective known, so a better one passes too."""
    own = {name: value for name, value in case.options.items() if name != "wscheme"}
    result, expected = search(fit_case(case, *own), **own, seed=1, progress=False), case.expected
    assert set(expected) == {"objective", "accuracy"}
    assert direction * (result.objective / expected["objective"] - 1) >= -case.content["tolerance"]
    assert accuracy(result, case) >= expected["accuracy"] - 0.02


@cases_of("pos")
def test_pos(case):
    check_best_known(case, pm.pos, 1)


@cases_of("gas")
def test_gas(case):
    check_best_known(case, pm.gas, -1)


@cases_of("fuzzy")
def test_fuzzy_gsca(case):
    result = pm.fuzzy_gsca(pm.gsca(case.model, case.data), **case.options, seed=1, progress=False)
    actual = {
        "objective": result.objective,
        "criteria": result.criteria,
        "paths": result.table,
        "grades_head": result.grades,
        "accuracy": accuracy(result, case),
    }
    case.check(actual)
