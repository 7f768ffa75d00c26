"""The reference cases of group comparisons and of MICOM."""

import pandas as pd

import pathmod as pm
from pathmod.groups.differences import parametric_test
from tests.reference.cases import cases_of
from tests.reference.fitting import common_quantities, fit_case


@cases_of("groups")
def test_comparison(case):
    fit, options = fit_case(case, "group", "resamples", "standard_errors"), case.options
    common = {"by": options["group"], "nboot": options.get("resamples", 2), "seed": 1}
    result = pm.compare_groups(fit, test="parametric", **common)
    table = result.table
    if "standard_errors" in options:
        errors = pd.DataFrame(**options["standard_errors"]).loc[
            table.index, list(map(str, result.fits))
        ]
        difference, sizes = table["difference"].to_numpy(), tuple(result.sizes)
        columns = parametric_test(difference, errors.to_numpy().T, sizes, "two-sided")
        table = pd.DataFrame(columns, table.index)
    henseler = pm.compare_groups(fit, test="henseler", alternative="greater", **common)
    case.check(
        {
            "group_sizes": result.sizes,
            "group_paths": result.estimates,
            "henseler_p_value": henseler.table["p_value"],
            **{name: table[name] for name in ("t", "df", "p_value")},
        }
    )


@cases_of("micom")
def test_micom(case):
    fit, options = fit_case(case, "group", "groups"), case.options
    result = pm.micom(fit, options["group"], groups=options["groups"], permutations=19, seed=1)
    actual = {
        f"micom_{name}": x.droplevel(0) for name, x in result.table["estimate"].groupby(level=0)
    }
    for label, own in result.fits.items():
        actual |= {f"{name}_{label}": value for name, value in common_quantities(own).items()}
    case.check(actual)
