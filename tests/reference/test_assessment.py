"""The reference cases of prediction, importance and performance, and tetrads."""

import pandas as pd

import pathmod as pm
from tests.reference.cases import cases_of, data_file
from tests.reference.fitting import fit_case
from tests.support import quietly


@cases_of("predict")
def test_plspredict(case):
    folds = pd.read_csv(data_file(case.options["folds"])).iloc[:, 0]
    fit = fit_case(case, "folds", "antecedents")
    result = pm.plspredict(fit, folds, antecedents=case.options["antecedents"])
    case.check(dict(result.table.items()) | dict(result.cvpat.add_prefix("cvpat_").items()))


@cases_of("ipma")
def test_ipma(case):
    with quietly():
        result = pm.ipma(
            fit_case(case, "target", "scale"), case.options["target"], case.options["scale"]
        )
    constructs, indicators = (
        result.table.add_prefix("ipma_"),
        result.indicators.add_prefix("ipma_indicator_"),
    )
    case.check(dict(constructs.items()) | dict(indicators.items()))


@cases_of("tetrads")
def test_tetrads(case):
    case.check({"tetrads": pm.tetrads(fit_case(case), nboot=10, seed=1).all_tetrads})
