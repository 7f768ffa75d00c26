"""Constraints, categories, robust fits, consistent products, endogeneity and clusters."""

import pathmod as pm
from tests.reference.cases import cases_of
from tests.reference.fitting import fit_case, quantities
from tests.support import quietly

DRAWS = {"hausman_test": "nboot", "gaussian_copula": "nboot"}
DRAWS |= dict.fromkeys(("nca", "ipma", "omnibus_test"), "permutations")


def analysed(fit, call, r_seed=None, **arguments):
    if call in ("bootsempls", "johnson_neyman"):
        boot = pm.bootsempls(fit, arguments.pop("nboot"), seed=pm.RRandom(r_seed))
        return getattr(pm, "summary" if call == "bootsempls" else call)(boot, **arguments)
    if call in DRAWS:
        arguments |= {DRAWS[call]: 20, "seed": 1}
    return getattr(pm, call)(fit, **arguments)


@cases_of("methods")
def test_case(case):
    fit, analysis = fit_case(case), case.content.get("analysis")
    with quietly():
        result = analysis and analysed(fit, **analysis)
    columns = {"estimate": "Estimate", "slopes": "Estimate", "std_error": "Std.Error"}
    case.check(
        {
            **quantities(fit, case),
            **{x: lambda y=y: result.table[y] for x, y in columns.items()},
            **{x: lambda x=x: getattr(result, x) for x in ("table", "bounds", "normality")},
            "statistic": lambda: result.table["statistic"],
            "bottlenecks": lambda: result.bottlenecks(),
            "full_vif": lambda: fit.vif("full")["vif"],
            "harman": fit.harman,
            "instrument_diagnostics": fit.instrument_diagnostics,
            "quantifications": fit.quantifications,
            "outliers": lambda: fit.outliers,
            "n_outliers": lambda: fit.outliers.sum(),
        }
    )
