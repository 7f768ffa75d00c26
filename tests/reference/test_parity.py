"""The numbers of SmartPLS, ADANCO, seminr, cSEM and plspm, each from its preset alone."""

import pathmod as pm
from tests.reference.cases import cases_of
from tests.reference.fitting import fit_case, own_cells, quantities
from tests.support import quietly


def _by_arrow(table, sign="->"):
    return {f"{x} {sign} {y}": table[y][x] for x in table.index for y in table.columns}


def _equation(fit, target):
    table = pm.least_squares(fit).table.filter(like=f"-> {target}", axis=0)
    return table.rename(index=lambda arrow: arrow.partition(" -> ")[0])


@cases_of("parity")
def test_a_fit_gives_the_other_programs_numbers(case):
    fit = fit_case(case)
    own = {
        "f_squared": lambda: _by_arrow(fit.f_squared()),
        "htmt": lambda: _by_arrow(fit.htmt(), "<->"),
        "reliability": fit.reliability,
        "component_weights": lambda: own_cells(fit.outer_weights, fit, higher=True),
        "component_loadings": lambda: own_cells(fit.outer_loadings, fit, higher=True),
        "first_scores": fit.scores,
        "least_squares_SAT": lambda: _equation(fit, "SAT"),
    }
    with quietly():
        case.check(quantities(fit, case) | own)


@cases_of("seeded_bootstrap")
def test_a_seed_gives_seminrs_bootstrap(case):
    fit, options = fit_case(case, "nboot", "seed", "level"), case.options
    boot, level = pm.bootsempls(fit, options["nboot"], seed=options["seed"]), options["level"]
    table = boot.summary(level=level, of="paths").table
    case.check(
        {
            "percentile": table.assign(Mean=table["Estimate"] + table["Bias"]),
            "bias_corrected": boot.summary("bc", level, "paths").table,
            "one_sided_upper": boot.summary("perc", level, "paths", alternative="less").table[
                "Upper"
            ],
        }
    )
