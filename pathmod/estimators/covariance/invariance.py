"""``measurement_invariance``: whether the factors mean the same in every group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pathmod.arguments import choice
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Table, styled
from pathmod.errors import ModelError, OptionError, warn
from pathmod.estimators.covariance.defaults import specify
from pathmod.estimators.covariance.equalities import exempted, kind_of, with_equalities
from pathmod.estimators.covariance.nesting import SCALED_BY, STYLE, check_testable, difference
from pathmod.estimators.covariance.options import checked_request, told_from_lavaan
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.samples import counts_gaps_as_answers, prepare
from pathmod.estimators.covariance.summary import on_groups
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model

LEVELS = {
    "configural": (),
    "metric": ("loadings",),
    "scalar": ("loadings", "intercepts"),
    "strict": ("loadings", "intercepts", "residuals"),
}
_OPTIONS = ("estimator", "missing", "groups", "na_values", "maxit", "tol", "means", "ordered")
_INDICES = ("df", "chi_square", "cfi", "rmsea", "srmr")
_TESTS = ("chi_square_difference", "df_difference", "p_value")
_IF_SCALED = ("chi_square_scaled", "cfi_robust", "rmsea_robust")
_IF_SCALED_WITH_GAPS = ("chi_square_scaled", "cfi_scaled", "rmsea_scaled")


@dataclass(frozen=True, eq=False, repr=False)
class MeasurementInvariance(Result):
    """``table`` tests each level against the one before, and ``fits`` has their fits."""

    table: Table
    fits: dict[str, CbsemFit]
    warnings: tuple[str, ...]

    def _parts(self) -> Iterator[Part]:
        strict = self.fits["strict"]
        yield Heading(f"Measurement invariance: {strict.method_name}")
        yield " ".join(on_groups(strict, "Equal at the strict level"))
        yield styled(self.table.iloc[:, : -len(_TESTS)], style=STYLE)
        yield Heading("Each level against the one before")
        yield styled(self.table.iloc[1:, -len(_TESTS) :], style=STYLE)
        yield (
            "Metric makes the loadings equal, scalar also the intercepts, and strict also the "
            "residual variances. A small p speaks against that level. Paths can be compared if the "
            f"metric one holds, and factor means if the scalar one does. "
            f"{SCALED_BY.get(strict._method.estimator, '')}"
        ).rstrip()
        yield from self.warnings


@recorded
@told_from_lavaan
def measurement_invariance(
    model: Model | str,
    data: Any,
    by: Any,
    *,
    partial: str | Sequence[str] | None = None,
    **options: Any,
) -> MeasurementInvariance:
    """Fit the configural, metric, scalar and strict models, and test each against the one before.

    Parameters
    ----------
    model, data, by
        As in ``cbsem``.
    partial
        Loadings, intercepts or residual variances that stay free at every level, such as "x2 ~ 1".
    **options
        Those of ``cbsem``, such as ``estimator="mlr"``, ``missing="fiml"`` or ``groups=``.

    Returns
    -------
    MeasurementInvariance
        ``table`` has the fit and the test of each level, and ``fits`` the four results of
        ``cbsem``.

    References
    ----------
    Meredith (1993). Measurement invariance, factor analysis and factorial invariance.
    Psychometrika 58.

    Examples
    --------
    >>> import pathmod as pm
    >>> data = pm.datasets.mobi()
    >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2 + CUSA3"
    >>> pm.measurement_invariance(model, data, data["IMAG3"] > 7).table["df"].tolist()
    [8.0, 11.0, 14.0, 19.0]
    """
    model = as_model(model)
    if "equal" in options:
        raise OptionError("The four levels set equal= themselves. For other equalities, use cbsem.")
    if by is None:
        raise OptionError("measurement_invariance needs by, which names the groups' column.")
    for name in options:
        choice("The option", name, _OPTIONS)
    na_values = options.pop("na_values", None)
    request = checked_request(model, by=by, equal=LEVELS["strict"], partial=partial, **options)
    check_testable(request.method)
    if not model._measurement:
        raise ModelError("The model has no factor whose measurement could be compared.")
    prepared = prepare(model, request, data, None, None, na_values)
    if counts_gaps_as_answers(request.method, prepared.sample):
        raise OptionError(
            "The tests would count the gaps as answers. Use missing='listwise', or missing='fiml' "
            "with ML or MLR."
        )
    free = specify(model, True, prepared.labels)
    kinds = [
        kind_of(free, free.entries[at]) for at in exempted(free, request.partial, request.equal)
    ]
    fits = {}
    for level, equal in LEVELS.items():
        own = [name for name, kind in zip(request.partial, kinds, strict=True) if kind in equal]
        try:
            fits[level] = CbsemFit._of(with_equalities(free, equal, own), prepared)
        except ModelError as error:
            error.args = (f"At the {level} level: {error}",)
            raise
    notes = _notes(fits)
    table = _table(fits, notes)
    warn(*notes[len(prepared.sample.notes) :])
    return MeasurementInvariance(table, fits, tuple(notes))


def _notes(fits: dict[str, CbsemFit]) -> list[str]:
    levels: dict[str, list[str]] = {}
    for level, fit in fits.items():
        for note in fit.warnings:
            levels.setdefault(note, []).append(level)
    return [
        note if len(own) == len(fits) else f"{', '.join(own).capitalize()}: {note}"
        for note, own in levels.items()
    ]


def _table(fits: dict[str, CbsemFit], notes: list[str]) -> Table:
    method, tests = fits["strict"]._method, np.full((len(fits), 3), np.nan)
    further = () if not method.is_scaled else _IF_SCALED_WITH_GAPS if method.fiml else _IF_SCALED
    for at, (full, restricted) in enumerate(pairwise(fits.values()), start=1):
        df = tests[at, 1] = restricted._test.df - full._test.df
        if df > 0 and full._covariance is not None and restricted._covariance is not None:
            try:
                test, more = difference(full, restricted)
                tests[at] = test.chi_square, df, test.p_value
            except ModelError:
                more = ["It fits better than the level before, which so missed its minimum."]
            notes += [f"{list(fits)[at].capitalize()}: {note}" for note in more]
    names = [*_INDICES, *further]
    cells = np.column_stack([[fit.fit_indices()[names] for fit in fits.values()], tests])
    return styled(cells, list(fits), [*names, *_TESTS], STYLE)
