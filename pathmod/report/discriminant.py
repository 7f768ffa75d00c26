"""``discriminant_table``: HTMT, and the Fornell-Larcker criterion."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.calls import recorded
from pathmod.display.tables import style_of
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.report.constructs import (
    Constructs,
    constructs_of,
    corrected,
    has_indices,
    set_reliabilities,
)
from pathmod.report.journal import (
    DASH,
    JournalTable,
    NoSuchTable,
    Rows,
    about,
    fit_and_bootstrap,
    groups_of,
    number,
)
from pathmod.report.measurement import on_assessed_composites

TITLE = "Discriminant validity"
HTMT, FORNELL_LARCKER = "HTMT", "Fornell-Larcker"


@recorded
def discriminant_table(result: Fitted | Bootstrap) -> JournalTable:
    """HTMT and the Fornell-Larcker criterion in one table, as a journal prints it.

    Observed variables and product terms are left out, and formative constructs have only their
    correlations. The note names them.

    Parameters
    ----------
    result
        A fit, or its bootstrap, which gives the same table.

    Returns
    -------
    JournalTable
        Its ``table`` has the two square matrices, one below the other.

    References
    ----------
    Henseler, Ringle and Sarstedt (2015). A new criterion for assessing discriminant validity in
    variance-based structural equation modeling. Journal of the Academy of Marketing Science 43.

    Fornell and Larcker (1981). Evaluating structural equation models with unobservable
    variables and measurement error. Journal of Marketing Research 18.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.discriminant_table(fit).table.loc["HTMT"]["Loyalty"].head(2).round(3).to_dict()
    {'Image': 0.867, 'Expectation': 0.77}
    """
    fit = fit_and_bootstrap(result, "discriminant_table")[0]
    constructs = constructs_of(fit)
    if reason := why_not(fit, constructs):
        raise NoSuchTable(f"Discriminant validity is not assessed, as {reason}.")
    names, groups = [x.name for x in constructs.measured], groups_of(fit)
    rows = Rows(["Construct", *(str(at + 1) for at in range(len(names)))])
    gaps = {x.name: DASH * x.is_scale for x in constructs.measured}
    tables = {}
    for label, heading, own in groups:
        matrices = _matrices(own, constructs)
        for criterion, matrix in matrices.items():
            rows.open_panel(heading, criterion)
            for at, (name, row) in enumerate(matrix.iterrows()):
                lower = names[: at + (criterion != HTMT)]
                if criterion != HTMT or row.notna().any():
                    cells = [number(x, bounded=True, missing=gaps[x])(row) for x in lower]
                    rows.add(f"{at + 1}. {name}", cells + [""] * (len(names) - len(lower)))
        tables[label] = pd.concat(matrices, names=["criterion", "construct"])
    return rows.finished(TITLE, fit, tables, _notes(fit, constructs, HTMT in matrices))


def why_not(fit: Fitted, constructs: Constructs) -> str:
    if not has_indices(fit):
        return f"its criteria are not known to hold for {fit.method_name}"
    if len(constructs.measured) < 2:
        return "the model has fewer than two constructs with indicators of their own"
    if not any(x.is_scale and not x.is_single for x in constructs.measured):
        return "no construct is reflective with several indicators"
    return ""


def _matrices(fit: Any, constructs: Constructs) -> dict[str, pd.DataFrame]:
    names = [x.name for x in constructs.measured]
    scales = np.array([x.is_scale for x in constructs.measured])
    ratios = fit.htmt().loc[names, names].where(np.outer(scales, scales))
    correlations = fit.fornell_larcker().loc[names, names].mask(np.diag(~scales))
    return ({HTMT: ratios} if ratios.notna().any(axis=None) else {}) | {
        FORNELL_LARCKER: correlations
    }


def _notes(fit: Any, constructs: Constructs, has_htmt: bool) -> Iterator[str]:
    if has_htmt:
        yield from ("HTMT = heterotrait-monotrait ratio.", style_of(fit.htmt()).footer)
    else:
        yield "No pair of constructs has a heterotrait-monotrait ratio (HTMT)."
    squared = isinstance(fit, Fit) and fit._conventions.squared_correlations
    yield (
        f"The Fornell-Larcker criterion has the {'square root of the ' * (not squared)}average "
        f"variance extracted on the diagonal, and the {'squared ' * squared}correlations below it."
    )
    if any(corrected(fit)):
        negation = "not " * fit._conventions.uncorrected_tables
        yield f"The correlations are {negation}corrected for attenuation."
    measured = constructs.measured
    yield about(
        (x.name for x in measured if not x.is_scale),
        "{} is formative, so it has no HTMT and no value on the diagonal.",
        "{} are formative, so they have no HTMT and no value on the diagonal.",
    )
    yield on_assessed_composites(measured)
    yield (
        about(
            (x.name for x in measured if x.is_single and x.is_scale),
            "With one indicator, {} is taken to be free of error in HTMT.",
            "With one indicator each, {} are taken to be free of error in HTMT.",
        )
        if has_htmt
        else ""
    )
    yield about(
        (x.name for x in measured if x.name in set_reliabilities(fit)),
        "The average variance extracted of {} follows from a reliability that was set in advance.",
    )
    nested = [x.name for x in measured if x.has_components]
    yield about(
        nested,
        "{} need not be distinct from its own components.",
        "{} need not be distinct from their own components.",
    )
    if not isinstance(fit, Fit):
        yield about(nested, "HTMT needs observed indicators, and so leaves out {}.")
    yield from constructs.left_out()
