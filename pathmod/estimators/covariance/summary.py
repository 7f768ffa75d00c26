"""A covariance-based fit in words and tables."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pathmod.data.levels import MOST_GROUPS
from pathmod.data.sample import MISSING_TREATMENTS, RowSample
from pathmod.display import numbers
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, styled
from pathmod.errors import counted, listing
from pathmod.estimators.covariance.equalities import KINDS, kind_of
from pathmod.estimators.covariance.indices import RMSEA_LEVEL, has_no_test

if TYPE_CHECKING:
    from pathmod.estimators.covariance.result import CbsemFit

STYLE = Style(column_decimals={"t": 2}, left=("Label",))

_SECTIONS = {"=~": "Loadings", "~": "Paths", "~~": "Covariances", "~1": "Intercepts"}
_NORMAL = "Standard errors and the chi-square assume normal data."
_INFERENCE = {
    "mlm": "Robust standard errors, and Satorra and Bentler's scaled chi-square.",
    "mlr": "Huber-White standard errors, and a chi-square scaled as by Yuan and Bentler.",
    "uls": "Sandwich standard errors; the chi-square assumes normal data.",
    "adf": "Standard errors and the chi-square do without normal data, but need many rows.",
    "wlsmv": "Robust standard errors, and a chi-square adjusted in mean and variance.",
}


def parts(fit: "CbsemFit") -> Iterator[Part]:
    specification = fit._specification
    yield Heading(
        f"{fit.method_name}: {counted(len(specification.factors), 'factor')}, "
        f"{counted(len(specification.columns), 'column')}, {fit._sample.describe()}"
    )
    yield " ".join(how_it_went(fit))
    if fit._shown is not None:
        where = specification.in_group(fit._shown)
        yield f"The estimates below are those{where}. The fit is that of all groups."
    if fit.warnings:
        yield Heading("Warnings")
        yield from (f"- {warning}" for warning in fit.warnings)
    if fit.converged:
        yield Heading("Fit")
        yield from _fit_sentences(fit.fit_indices())
    table, explained = fit._all_rows().drop(columns=["Lower", "Upper"]), fit._solution.r_squared
    titles = ["Variances" if e.left == e.right else _SECTIONS[e.op] for e in specification.entries]
    titles += ["Thresholds"] * len(specification.thresholds)
    for group in fit._shown_groups:
        own, where = table.iloc[group * len(titles) :][: len(titles)], specification.in_group(group)
        for title in dict.fromkeys(titles):
            rows = own[np.array(titles) == title]
            yield Heading(title + where)
            yield styled(
                rows if (rows["Label"] != "").any() else rows.drop(columns="Label"), style=STYLE
            )
        if not fit._specification.groups:
            yield from _definitions(fit, table)
        if len(shares := pd.Series(explained[:, group], fit.model.latent, name="R²").dropna()):
            yield from (Heading("Explained variance" + where), styled(shares.to_frame()))
    if fit._group_labels:
        yield from _definitions(fit, table)


def _definitions(fit: "CbsemFit", table: pd.DataFrame) -> Iterator[Part]:
    if count := len(fit.model.definitions):
        rows = table.iloc[-count:].drop(columns="Label")
        yield from (Heading("Defined parameters"), styled(rows, style=STYLE))
        if rows["Standardised"].isna().any():
            yield "A definition has no standardised value unless each of its labels has one only."


def how_it_went(fit: "CbsemFit") -> Iterator[str]:
    sample, method, specification = fit._sample, fit._method, fit._specification
    outcome = "Converged in" if fit.converged else "NOT CONVERGED after"
    yield f"{counted(fit._n_parameters, 'free parameter')}."
    yield f"{outcome} {counted(fit.iterations, 'iteration')}."
    if has_no_test(method, fit._minimum.point):
        yield "Sandwich standard errors."
    elif fit._covariance is not None:
        yield (
            _INFERENCE.get(method.estimator, _NORMAL) if isinstance(sample, RowSample) else _NORMAL
        )
    if specification.categories:
        numeric = [
            x for at, x in enumerate(specification.columns) if not specification.is_ordinal(at)
        ]
        yield f"All columns are ordinal{f' but {listing(numeric)}' * bool(numeric)}."
    if isinstance(sample, RowSample) and len(sample.incomplete):
        rows, patterns = (
            counted(len(sample.incomplete), "incomplete row"),
            fit._discrepancy.patterns,
        )
        if patterns:
            rows = counted(
                int(patterns.absent[patterns.of_rows].any(axis=1).sum()), "incomplete row"
            )
            yield f"{rows}: kept by FIML, which takes the gaps to be missing at random."
        elif not method.fiml:
            yield f"{rows}: {MISSING_TREATMENTS[sample.missing]}."
    if specification.groups:
        yield from on_groups(fit)


def on_groups(fit: "CbsemFit", lead: str = "Equal in all groups") -> Iterator[str]:
    specification = fit._specification
    names = [repr(str(label)) for label in specification.groups]
    sizes = (f"{x} ({counted(size, 'row')})" for x, size in zip(names, fit._sizes, strict=True))
    yield f"Groups: {listing(sizes, MOST_GROUPS, quote=False)}; the reference is {names[0]}."
    kinds, keys = equalities(fit)
    if kinds:
        exempt = listing(keys)
        yield f"{lead}: {listing(kinds, quote=False)}{f', but for {exempt}' * bool(exempt)}."


def equalities(fit: "CbsemFit") -> tuple[list[str], list[str]]:
    """The kinds of parameter that are equal in all groups, and the parameters that are exempt."""
    specification = fit._specification
    parameter, entries = specification.structure.parameter, specification.entries
    kinds = [kind_of(specification, entry) for entry in entries]
    shared = {kinds[at] for row in specification.by_group for at, e in enumerate(row) if e.shared}
    differing = np.flatnonzero(
        (parameter != parameter[0]).any(axis=0) & (parameter >= 0).all(axis=0)
    )
    exempt = [specification.keys[at] for at in differing if kinds[at] in shared]
    return [x.replace("_", " ") for x in KINDS if x in shared], exempt


def _fit_sentences(found: "pd.Series[float]") -> Iterator[str]:
    found = found.dropna()
    test = "_scaled" * ("chi_square_scaled" in found)
    kind = "_robust" if "cfi_robust" in found else test
    word = f"{kind[1:].capitalize()} " * bool(kind)
    if not found["df"]:
        yield "The model has no degrees of freedom, so its fit cannot be tested."
    elif f"p_value{test}" in found:
        p_stated, rmsea = numbers.p_stated(found[f"p_value{test}"]), f"rmsea{kind}"
        yield (
            f"{'Scaled chi' if test else 'Chi'}-square {found[f'chi_square{test}']:.3f} on "
            f"{found['df']:.0f} df, {p_stated}. "
            f"{word}RMSEA {found[rmsea]:.3f} ({RMSEA_LEVEL:.0%} interval "
            f"{found[f'{rmsea}_lower']:.3f} to {found[f'{rmsea}_upper']:.3f})."
        )
    shown = {f"{word}{x.upper()}": f"{x}{kind}" for x in ("cfi", "tli")}
    shown |= {x.upper(): x for x in ("srmr", "gfi", "agfi", "aic", "bic")}
    yield ", ".join(f"{name} {found[key]:.3f}" for name, key in shown.items() if key in found) + "."
    if test:
        shift = f" and the shift {found['shift']:.3f}" if "shift" in found else ""
        yield (
            f"The unscaled chi-square is {found['chi_square']:.3f}, with the scaling factor "
            f"{found['scaling_factor']:.3f}{shift}."
        )
