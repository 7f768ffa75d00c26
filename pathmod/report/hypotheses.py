"""``hypotheses_table``: the paths with their tests, effect sizes and R²."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathmod.criteria.structure import has_f_squared
from pathmod.display.calls import recorded
from pathmod.display.intervals import Intervals
from pathmod.display.words import joined, with_arrows, words
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.fitting.assessment import REFITTED
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.report import constraints
from pathmod.report.constructs import categorical_terms, constructs_of, has_indices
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
from pathmod.report.significance import COLUMNS, Tests, tests_of

TITLE = "Hypotheses"
_F2, _R2 = words("*f*²"), words("*R*²")


@recorded
def hypotheses_table(
    result: Fitted | Bootstrap, intervals: Intervals | None = None
) -> JournalTable:
    """The paths with t, p, interval, f² and R², as a journal prints them.

    A fit of ``cbsem`` has standardised paths, with its own standard errors unless there is a
    bootstrap. The note says where the tests come from, and names the paths that lack a number.

    Parameters
    ----------
    result
        A fit, or its bootstrap for tests with 95% percentile intervals.
    intervals
        Other tests of the paths: a bootstrap's summary such as ``boot.summary("bca", of="paths")``,
        or the result of ``delta_method``, ``jackknife`` or ``least_squares``.

    Returns
    -------
    JournalTable
        Its ``table`` has a row per path, with the ``r_squared`` of the path's outcome.

    References
    ----------
    Hair, Hult, Ringle and Sarstedt (2022). A Primer on Partial Least Squares Structural
    Equation Modeling, 3rd edition. Sage.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> table = pm.hypotheses_table(pm.bootsempls(fit, 500, seed=1)).table
    >>> table.loc["Image -> Loyalty", ["Estimate", "Lower", "Upper", "f_squared"]].round(3).tolist()
    [0.195, 0.031, 0.36, 0.035]
    """
    fit, boot = fit_and_bootstrap(result, "hypotheses_table")
    if not (pairs := _pairs(fit)):
        raise NoSuchTable("There is no table of hypotheses, as the model has no paths.")
    groups, estimates = groups_of(fit), shown_paths(fit)
    tests = tests_of(fit, estimates, "paths", boot, intervals)
    if isinstance(fit, CbsemFit):
        tests = _without_fixed(fit, tests or _own_tests(fit, estimates))
    whole = estimates.to_frame("Estimate")
    whole = whole if tests is None else pd.concat([whole, tests.rows], axis=1)
    tables = {}
    for at, (label, _, own) in enumerate(groups):
        table = whole.iloc[at * len(pairs) :][: len(pairs)]
        tables[label] = table.set_axis(pd.Index(_arrows(pairs), name="path")).assign(**_sizes(own))
    columns = list(_columns(tables[groups[0][0]], tests))
    rows = Rows(["Path", *(name for name, _ in columns), _R2])
    for label, heading, _ in groups:
        rows.open_panel(heading)
        explained = set()
        for (source, target), (_, row) in zip(pairs, tables[label].iterrows(), strict=True):
            share = "" if target in explained else number("r_squared", bounded=True)(row)
            rows.add(f"{source} → {target}", [*(text(row) for _, text in columns), share])
            explained.add(target)
    notes = _notes(fit, pd.concat(tables.values()), tests)
    return rows.finished(TITLE, fit, tables, notes, tests.warnings if tests else ())


def _pairs(fit: Fitted) -> list[tuple[str, str]]:
    """Source and target, by target."""
    if isinstance(fit, Fit):
        return list(zip(*map(fit._labels.of, fit._labels.layout.paths), strict=True))
    place = fit.model.latent.index
    return sorted(fit.model.paths, key=lambda path: (place(path[1]), place(path[0])))


def _arrows(pairs: list[tuple[str, str]]) -> list[str]:
    return [f"{source} -> {target}" for source, target in pairs]


def shown_paths(fit: Fitted) -> "pd.Series[float]":
    """Named as a bootstrap names them."""
    pairs = _pairs(fit)
    if isinstance(fit, Fit):
        return fit.coef()["Estimate"].tail(len(pairs)).set_axis(_arrows(pairs))
    values, names = list[float](), list[Any]()
    for label, heading, own in groups_of(fit):
        matrix = own.path_coefficients
        values += (matrix[target][source] for source, target in pairs)
        names += ((label, arrow) if heading else arrow for arrow in _arrows(pairs))
    return pd.Series(values, pd.Index(names), float)


def _parameters(fit: CbsemFit, standardised: bool) -> pd.DataFrame:
    """The rows of the paths, group after group."""
    entries, numbers = enumerate(fit._specification.entries), fit._specification.numbers
    place = {(x.right, x.left): at for at, x in entries if x.op == "~"}
    rows = [place[numbers[source], numbers[target]] for source, target in _pairs(fit)]
    return pd.concat(x.parameters(standardised).iloc[rows] for x in fit.fits.values() or [fit])


def _own_tests(fit: CbsemFit, estimates: "pd.Series[float]") -> Tests:
    rows = _parameters(fit, True)[list(COLUMNS)].set_axis(estimates.index)
    if fit._covariance is None:
        return Tests(rows, 0.95, "The fit has no standard errors; its warnings say why.", (), "z")
    note = words(
        "The standardised paths have two-sided tests, with standard errors that the delta method "
        "derives from those of {}.",
        fit._method.name,
    )
    return Tests(rows, 0.95, note, (), "z")


def _without_fixed(fit: CbsemFit, tests: Tests) -> Tests:
    """Standardising gives a fixed path a standard error, but makes 0 no null for it."""
    rows = tests.rows.copy()
    rows.loc[(_parameters(fit, False)["Std.Error"] == 0).to_numpy(), ["t", "p"]] = np.nan
    return replace(tests, rows=rows)


def _has_sizes(fit: Fitted) -> bool:
    return isinstance(fit, Fit) and has_indices(fit) and not fit._estimator.shrinks


def _sizes(fit: Any) -> dict[str, list[float]]:
    pairs, explained, found = _pairs(fit), fit.rSquared()["R-squared"], {}
    if _has_sizes(fit):
        sizes = fit.f_squared()
        found["f_squared"] = [sizes[target][source] for source, target in pairs]
    return found | {"r_squared": [explained[target] for _, target in pairs]}


def _columns(table: pd.DataFrame, tests: Tests | None) -> Iterator[Column]:
    yield "Estimate", number("Estimate")
    if tests:
        yield words("*SE*"), number("Std.Error")
        yield from tests.columns()
    if "f_squared" in table:
        yield _F2, number("f_squared")


def _notes(fit: Fitted, table: pd.DataFrame, tests: Tests | None) -> Iterator[str]:
    constructs = constructs_of(fit)
    dummies = categorical_terms(fit)
    but = ", but the dummies of categories are 0 or 1" * bool(dummies)
    yield f"Estimates are standardised{but}."
    yield about(
        (x for x in constructs.products if x not in dummies),
        "The path of {} is that of a product of standardised variables.",
        "The paths of {} are those of products of standardised variables.",
    )
    if isinstance(fit, Fit) and fit._labels.written:
        yield (
            "A category's path is its difference from the reference, in standard deviations of "
            "the outcome."
        )
        yield about(
            (x for x in constructs.products if x in dummies),
            "The paths of {} are differences in slope between a category and the reference, and "
            "the category's own path is its difference where the constructs are at their means.",
        )
        yield "" if tests and fit._labels.on_references in tests.note else fit._labels.on_references
    if isinstance(fit, Fit):
        yield from constraints.on_path_rules(fit)
    elif isinstance(fit, CbsemFit):
        yield from constraints.for_a_table(fit, "regressions")
    terms = [words("*SE* = standard error")] * bool(tests)
    terms += [words("CI = confidence interval")] * ("Lower" in table)
    terms += [words("{} = Cohen's effect size", _F2)] * ("f_squared" in table)
    yield words("{}.", joined([*terms, words("{} = explained variance of the outcome", _R2)], "; "))
    if tests is None:
        yield "Without a bootstrap, the paths have no tests."
    else:
        yield tests.note
        if table["Std.Error"].notna().any():
            why = "its support excludes 0" if getattr(fit, "_supports", None) is not None else ""
            yield about(
                map(with_arrows, table.index[table["p"].isna()]),
                f"No test is given for {{}}, where {why or 'the path is fixed or on a bound'}.",
            )
    yield about(
        constructs.repeating,
        "The paths between {} and its components define it, and are no hypotheses.",
        "The paths between {} and their components define them, and are no hypotheses.",
    )
    if isinstance(fit, Fit) and _has_sizes(fit):
        yield from _on_sizes(fit, table)
    else:
        yield words("{} is left out, as {} gives no least-squares paths.", _F2, fit.method_name)


def _on_sizes(fit: Fit, table: pd.DataFrame) -> Iterator[str]:
    layout = fit._labels.layout
    yield REFITTED * fit._conventions.refit_weights
    yield words("A category has the {} of its whole term.", _F2) if fit._labels.written else ""
    lacking: dict[str, list[str]] = {}
    rows = zip(*layout.paths, map(with_arrows, table.index), table["f_squared"], strict=True)
    for source, target, arrow, size in rows:
        if not np.isnan(size):
            continue
        if has_f_squared(layout)[source, target]:
            why = "the model without that path has no estimate"
        elif any(rule.target == target for rule in layout.rules):
            why = "a constraint holds the path"
        elif layout.blocks[target].path_components:
            why = "PLS regression gave the estimate"
        else:
            why = "two-stage least squares gave the estimate, so that *R*² can be negative"
        lacking.setdefault(why, []).append(arrow)
    for why, arrows in lacking.items():
        yield about(arrows, f"There is no *f*² for {{}}, where {why}.")
