"""``measurement_table``: loadings with reliability and AVE, and weights with their tests."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

from pathmod.display.calls import recorded
from pathmod.display.intervals import Intervals
from pathmod.display.tables import style_of
from pathmod.display.words import joined, named, words
from pathmod.errors import OptionError
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.entropy.result import GmeFit
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.reporting import weights_and_loadings
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.report import constraints
from pathmod.report.constructs import (
    Construct,
    Constructs,
    constructs_of,
    corrected,
    has_indices,
    on_set_reliabilities,
    set_reliabilities,
)
from pathmod.report.journal import (
    Column,
    JournalTable,
    NoSuchTable,
    Rows,
    about,
    fit_and_bootstrap,
    groups_of,
    number,
)
from pathmod.report.significance import Tests, tests_of

TITLE = "Measurement model"
_ALPHA, _RHO = "\N{GREEK SMALL LETTER ALPHA}", "\N{GREEK SMALL LETTER RHO}"
RELIABILITIES = {
    "alpha": (_ALPHA, "Cronbach's alpha"),
    "rho_a": (words(f"{_RHO}~A~"), "Dijkstra and Henseler's reliability"),
    "rho_c": (words(f"{_RHO}~C~"), "composite reliability"),
    "ave": ("AVE", "average variance extracted"),
}


@recorded
def measurement_table(
    result: Fitted | Bootstrap, intervals: Intervals | None = None
) -> JournalTable:
    """The measurement model, as a journal prints it.

    Reflective constructs get loadings, alpha, rho and AVE. Formative ones get loadings, weights and
    VIF. The note names whatever is left out, and says why.

    Parameters
    ----------
    result
        A fit, or its bootstrap to test the weights with 95% percentile intervals.
    intervals
        Other tests of the weights, such as ``boot.summary("bca", of="weights")``.

    Returns
    -------
    JournalTable
        Its ``table`` has a row per indicator, in which the construct's indices are repeated.

    References
    ----------
    Hair, Hult, Ringle and Sarstedt (2022). A Primer on Partial Least Squares Structural
    Equation Modeling, 3rd edition. Sage.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.measurement_table(fit).table.loc["Value"].round(3)
               loading  alpha  rho_a  rho_c    ave
    indicator
    PERV1        0.904  0.824  0.849  0.918  0.849
    PERV2        0.938  0.824  0.849  0.918  0.849
    """
    fit, boot = fit_and_bootstrap(result, "measurement_table")
    constructs, weights = constructs_of(fit), shown_weights(fit)
    if not constructs.measured:
        raise NoSuchTable("There is no measurement model, as all variables are observed.")
    if weights.empty and intervals is not None:
        raise OptionError("intervals= tests weights, and this table has none. Leave it out.")
    tests = None if weights.empty else tests_of(fit, weights, "weights", boot, intervals)
    groups = groups_of(fit)
    tables = {label: _numbers(own, constructs, tests) for label, _, own in groups}
    first = next(iter(tables.values()))
    indices = [
        (x[0], number(k, bounded=True, missing="")) for k, x in RELIABILITIES.items() if k in first
    ]
    of_weights = list(_weight_columns(first, tests))
    rows = Rows(["Construct and indicator", "Loading", *(x for x, _ in (*indices, *of_weights))])
    for label, heading, _ in groups:
        rows.open_panel(heading)
        for construct in constructs.measured:
            _add(rows, construct, tables[label].loc[[construct.name]], indices, of_weights)
    notes = _notes(fit, constructs, pd.concat(tables.values()), tests)
    return rows.finished(TITLE, fit, tables, notes, tests.warnings if tests else ())


def shown_weights(fit: Fitted) -> "pd.Series[float]":
    slots = [at for x in constructs_of(fit).measured if x.shows_weights for at in x.slots]
    if not slots:
        return pd.Series(dtype=float)
    return weights_and_loadings(cast(Fit, fit))["weight"].iloc[slots]


def _numbers(fit: Any, constructs: Constructs, tests: Tests | None) -> pd.DataFrame:
    reliability: Any = fit.reliability() if has_indices(fit) else None
    outer = weights_and_loadings(fit) if isinstance(fit, Fit) else fit.outer_loadings
    if isinstance(fit, Fit) and has_indices(fit):
        outer["vif"] = fit.vif("outer")["vif"].to_numpy()
    cells: dict[tuple[str, str], dict[str, float]] = {}
    for construct in constructs.measured:
        is_assessed = reliability is not None and construct.is_scale and not construct.is_single
        indices = reliability.loc[construct.name].to_dict() if is_assessed else {}
        for at, name in enumerate(construct.indicators):
            if not construct.slots:
                cells[construct.name, name] = {"loading": outer[construct.name][name], **indices}
                continue
            own = outer.iloc[construct.slots[at]]
            row = cells[construct.name, name] = {"loading": own["loading"], **indices}
            if construct.shows_weights:
                tested: Any = tests.rows.loc[[own.name]].iloc[0].to_dict() if tests else {}
                row |= {"weight": own["weight"], **tested, "vif": own.get("vif", np.nan)}
    index = pd.MultiIndex.from_tuples(list(cells), names=["construct", "indicator"])
    table = pd.DataFrame(list(cells.values()), index)
    of_tests = list(tests.rows) if tests else []
    order = ["loading", *RELIABILITIES, "weight", *of_tests, *["vif"] * has_indices(fit)]
    return table[[name for name in order if name in table]]


def _weight_columns(table: pd.DataFrame, tests: Tests | None) -> Iterator[Column]:
    if "weight" in table:
        yield "Weight", number("weight")
        yield from tests.columns() if tests else ()
    if "vif" in table:
        yield "VIF", number("vif", 2)


def _add(
    rows: Rows,
    construct: Construct,
    table: pd.DataFrame,
    indices: list[Column],
    of_weights: list[Column],
) -> None:
    own = [text(table.iloc[0]) for _, text in indices]
    rows.add(construct.name, ["", *own, *[""] * len(of_weights)])
    loading = number("loading", bounded=True)
    for name, (_, row) in zip(construct.indicators, table.iterrows(), strict=True):
        weights = [text(row) if construct.shows_weights else "" for _, text in of_weights]
        rows.add(name, [loading(row), *[""] * len(indices), *weights], indent=True)


def _notes(
    fit: Fitted, constructs: Constructs, table: pd.DataFrame, tests: Tests | None
) -> Iterator[str]:
    terms = [words("{} = {}", *x) for name, x in RELIABILITIES.items() if name in table]
    terms += [words("CI = confidence interval")] * ("Lower" in table)
    terms += [words("VIF = variance inflation factor")] * ("vif" in table)
    yield words("{}.", joined(terms, "; ")) if terms else ""
    yield from _on_loadings(fit)
    several = [x for x in constructs.measured if not x.is_single]
    if not has_indices(fit):
        yield f"Reliability is left out, as it is not known to hold for {fit.method_name}."
    yield about(
        (x.name for x in several if not x.is_scale),
        "{} is formative, so reliability does not apply.",
        "{} are formative, so reliability does not apply.",
    )
    yield on_assessed_composites(several)
    yield about(
        (x.name for x in constructs.measured if x.is_single),
        "{} has one indicator, so its reliability cannot be estimated.",
        "{} have one indicator each, so their reliability cannot be estimated.",
    )
    yield from _on_rho_a(fit, table)
    nested = [x.name for x in constructs.measured if x.has_components]
    yield about(nested, "The components of {} count as indicators.")
    if isinstance(fit, CbsemFit):
        yield about(nested, "Alpha needs observed indicators, and so leaves out {}.")
    yield from constructs.left_out()
    if tests:
        yield tests.note
        yield about(
            table.index[table["weight"].notna() & table["p"].isna()].get_level_values(-1),
            "No test is given for {}, where the weight is fixed or on a bound.",
        )
    elif "weight" in table:
        yield "Without a bootstrap, the weights have no tests."


def _on_rho_a(fit: Fitted, table: pd.DataFrame) -> Iterator[str]:
    yield on_set_reliabilities(fit)
    if "rho_a" not in table:
        return
    symbol, values = (
        RELIABILITIES["rho_a"][0],
        table["rho_a"].groupby("construct", sort=False).max(),
    )
    if given := named(x for x in set_reliabilities(fit) if pd.notna(values.get(x))):
        said = "For {}, that value stands under {}, and the loadings, {} and AVE follow from it."
        yield words(said, given, symbol, RELIABILITIES["rho_c"][0])
    if beyond := named(values.index[values > 1 + 1e-9]):
        yield words(
            "For {}, {} is above 1, which no reliability can be: the weights are not in proportion "
            "to the loadings of one common factor, as it assumes.",
            beyond,
            symbol,
        )


def on_assessed_composites(constructs: list[Construct]) -> str:
    return about(
        (x.name for x in constructs if x.is_scale and x.kind != "reflective" and not x.is_single),
        "{}, a composite in Mode A, is assessed as if it were reflective.",
        "{}, composites in Mode A, are assessed as if they were reflective.",
    )


def _on_loadings(fit: Fitted) -> Iterator[str]:
    if isinstance(fit, CbsemFit):
        yield from ("Loadings are standardised.", style_of(fit.reliability()).footer)
        yield from constraints.for_a_table(fit, "loadings")
    elif isinstance(fit, GmeFit):
        yield "Loadings are correlations with the scores, and not the shrunk coefficients."
    elif corrected(fit)[0]:
        yield "The loadings of common factors are corrected for attenuation."
