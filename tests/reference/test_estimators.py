"""cbsem against lavaan and R's sem, gsca against cSEM and matrixpls, gme against a prototype."""

import pandas as pd
import pytest

import pathmod as pm
from tests.reference.cases import cases_of
from tests.reference.fitting import common_quantities
from tests.support import quietly


def in_both_orders(column):
    """A covariance may be keyed either way round."""
    pairs = {key: key.split(" ~~ ") for key in column.index if " ~~ " in key}
    return {f"{b} ~~ {a}": column[key] for key, (a, b) in pairs.items()} | column.to_dict()


@cases_of("cbsem")
def test_cbsem(case):
    with quietly():
        fit = pm.cbsem(case.model, case.data, **case.options)
    table = fit.table
    assert fit.converged and len(table) == len(case.expected["estimates"])
    columns = {
        "estimates": "Estimate",
        "standard_errors": "Std.Error",
        "standardized_estimates": "Standardised",
    }
    actual = {key: in_both_orders(table[column]) for key, column in columns.items()}
    case.check(actual | fit.fit_indices().to_dict())


def as_expected(table, expected):
    """Covariances are keyed as in the case, and what it leaves null is not compared."""
    expected = pd.DataFrame(**expected, dtype=float)
    turned = {" ~~ ".join(key.split(" ~~ ")[::-1]): key for key in expected.index}
    table = table.rename(index=lambda key: turned.get(key, key)).rename(index=str)
    return table.loc[expected.index, expected.columns].where(expected.notna())


def lavaans_quantities(case):
    analysis = dict(case.content.get("analysis", {}))
    call, expected = analysis.pop("call", None), case.expected
    if call == "measurement_invariance":
        table = pm.measurement_invariance(case.model, case.data, **analysis, **case.options).table
        return {"table": table}
    fit = pm.cbsem(case.model, case.data, **case.options)
    if call == "chi_square_difference":
        test = pm.chi_square_difference(
            pm.cbsem(analysis["restricted"], case.data, **case.options), fit
        )
        return {"test": {name: getattr(test, name) for name in expected["test"]}}
    if call == "bootsempls":
        boot = pm.bootsempls(fit, analysis["nboot"], seed=pm.RRandom(analysis["r_seed"]))
        return {"std_error": boot.summary().table["Std.Error"]}
    tables = {f"parameters[{label}]": fit.table.loc[label] for label in fit.fits} or {
        "parameters": fit.table
    }
    for key, table in tables.items():
        assert len(table) - len(expected[key]["index"]) in (0, len(fit.model.definitions))
    if "modification_indices" in expected:
        tables["modification_indices"] = fit.modification_indices().head(15)
    return {key: as_expected(table, expected[key]) for key, table in tables.items()} | {
        "fit_indices": fit.fit_indices(),
        "scores_regression": fit.scores,
        "scores_bartlett": lambda: fit.scores("bartlett"),
    }


@cases_of("lavaan")
def test_means_groups_gaps_and_ordinal_items(case):
    with quietly():
        case.check(lavaans_quantities(case))


@cases_of("gsca")
def test_gsca(case):
    assert case.options == {"estimator": "gsca"}
    fit = pm.gsca(case.model, case.data)
    case.check(common_quantities(fit) | fit.fit_indices().to_dict())


@cases_of("gme")
def test_gme(case):
    with quietly():
        fit = pm.gme(case.model, case.data, **case.options)
    assert fit.converged and len(fit.table) == len(case.expected["estimates"])
    found = {"entropy": fit.entropy, "error_support": fit.error_support}
    case.check(found | {"estimates": fit.table["Estimate"]})


def as_model_text(rows, columns):
    """The model that sem's rows of "arrow, label, value" describe."""
    for row in rows:
        arrow, label, value = row.split(", ")
        source, sign, target = arrow.split()
        modifier = value if label == "NA" else f"NA*{label}"
        if sign == "<->":
            yield f"{source} ~~ {modifier}*{target}"
        elif target in columns:
            yield f"{source} =~ {modifier}*{target}"
        else:
            yield f"{target} ~ {modifier}*{source}"


@cases_of("plsm2sem")
def test_the_model_that_plsm2sem_writes(case):
    rows, data = pm.plsm2sem(case.model, **case.options).splitlines(), case.data
    n = len(data)
    # sem fits the matrix as given; cbsem's ML first multiplies it by (n - 1)/n.
    fit = pm.cbsem("\n".join(as_model_text(rows, data)), cov=data.corr() * n / (n - 1), n=n)
    table, indices = fit.table, fit.fit_indices()
    assert len(table) == len(rows)
    assert indices["n_parameters"] == pytest.approx(len(case.expected["ml_estimates"]))
    actual = {
        "ram_rows": len(rows),
        "ml_estimates": table[table["Label"] != ""].set_index("Label")["Estimate"],
        "ml_discrepancy": indices["chi_square"] / n,
        "df": indices["df"],
    }
    case.check(actual)
