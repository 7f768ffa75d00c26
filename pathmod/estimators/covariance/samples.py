"""From ``data`` or ``cov`` to checked moments in each group."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pathmod.data.levels import group_rows
from pathmod.data.polychoric import categories
from pathmod.data.preparation import Treatment
from pathmod.data.sample import RowSample, Sample
from pathmod.data.tables import is_partitioned
from pathmod.engine.failures import Cause
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.errors import (
    DataError,
    EstimationError,
    ModelError,
    OptionError,
    listing,
    warn,
)
from pathmod.estimators.covariance.cautions import data_notes
from pathmod.estimators.covariance.defaults import checked_columns
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.evidence import Evidence, from_moments
from pathmod.estimators.covariance.gaps import together
from pathmod.estimators.covariance.matrices import cells
from pathmod.estimators.covariance.options import Method, Request
from pathmod.estimators.singularity import why_singular
from pathmod.fitting.inputs import prepare_sample
from pathmod.model.model import Model

# FIML, ADF and WLSMV hold matrices with a row for each pair of columns.
MOST_PAIRED_COLUMNS = 100


@dataclass(frozen=True, eq=False)
class Prepared:
    """A sample that any model of its columns can be fitted to."""

    method: Method
    sample: Sample
    means: bool
    labels: tuple[Hashable, ...]  # none without ``by=``
    groups: Ints | None  # each row's
    categories: tuple[int, ...]
    evidence: Evidence | None  # if the rows are in memory
    moments: Sequence[Moments]
    discrepancy: Discrepancy


def evidence_of(
    method: Method, sample: Sample, means: bool, groups: Ints | None
) -> Evidence | None:
    if not isinstance(sample, RowSample):
        return None
    groups = np.zeros(sample.n, np.intp) if groups is None else groups
    return Evidence(method.minimised, method.fiml, means, sample.observations, groups)


def counts_gaps_as_answers(method: Method, sample: Sample) -> bool:
    return isinstance(sample, RowSample) and sample.has_gaps and not method.fiml


def prepare(
    model: Model, request: Request, data: Any, cov: Any, n: Any, na_values: Any
) -> Prepared:
    """Its warnings are given at once, since they may explain a failure."""
    method, columns = request.method, checked_columns(model)
    _check_source(request, len(columns), data, cov)
    how = Treatment(
        "em" if method.fiml else request.missing,
        na_values,
        method="polychoric" if request.ordered else "pearson",
        ordered=request.ordered,
        keeps_gaps=method.estimator in ("ml", "mlr"),
        keeping="'fiml'",
    )
    sample, labels, groups = prepare_sample(model, columns, data, cov, n, how), (), None
    warn(*sample.notes)
    if request.by is not None:
        sample, labels, groups = _in_groups(sample.rows("by="), request)
    ordinal = sample.observations.ordinal if isinstance(sample, RowSample) else ()
    found = checked(
        method, sample, request.means and not (ordinal and all(ordinal)), labels, groups
    )
    notes = tuple(data_notes(found))
    warn(*notes)
    return replace(found, sample=replace(sample, notes=sample.notes + notes)) if notes else found


def _check_source(request: Request, columns: int, data: Any, cov: Any) -> None:
    method = request.method
    if (method.fiml or method.estimator in ("adf", "wlsmv")) and columns > MOST_PAIRED_COLUMNS:
        raise ModelError(
            f"The model has {columns:,} columns; the limit of "
            f"{'FIML' if method.fiml else method.name} is {MOST_PAIRED_COLUMNS}."
        )
    needing = listing(request.needing_rows, quote=False)
    if cov is not None and data is None and (needing or request.means):
        lack = f"rows, which {needing}" if needing else "means, which intercepts"
        raise OptionError(f"cov= has no {lack} would need. Give the data instead.")
    if needing and is_partitioned(data):
        raise OptionError(
            f"A Dask table is reduced to moments, but {needing} needs all rows in memory. "
            "Call .compute() on it."
        )


def _in_groups(sample: RowSample, request: Request) -> tuple[RowSample, tuple[Any, ...], Ints]:
    members, notes = group_rows(sample, request.by, request.groups, "cbsem with by=")
    warn(*notes)
    groups = np.full(sample.n, -1)
    for at, (_, rows) in enumerate(members):
        groups[rows] = at
    used = np.flatnonzero(groups >= 0)
    if len(used) < sample.n:
        kept = used if sample.kept is None else sample.kept[used]
        sample = replace(sample, observations=sample.observations.take(used), kept=kept)
    return (
        replace(sample, notes=(*sample.notes, *notes)),
        tuple(x for x, _ in members),
        groups[used],
    )


def checked(
    method: Method, sample: Sample, means: bool, labels: tuple[Hashable, ...], groups: Ints | None
) -> Prepared:
    """An error names the column, and the group, that leaves no estimate."""
    evidence, counts = evidence_of(method, sample, means, groups), tuple[int, ...]()
    places = [f" in group {str(label)!r}" for label in labels] or [""]
    if evidence:
        for part, where in zip(evidence.parts, places, strict=True):
            _check_rows(part.values, sample.columns, method, where)
        flags = zip(evidence.observations.values, evidence.observations.ordinal, strict=False)
        counts = tuple(len(categories(column)) * ordinal for column, ordinal in flags)
    with np.errstate(all="ignore"):
        moments = evidence.moments() if evidence else [cast(Moments, sample.stack())]
        for own, where in zip(moments, places, strict=True):
            _check_moments(own, sample.columns, method, where)
        if evidence:
            discrepancy = evidence.whole(moments)
        else:
            discrepancy = from_moments(method.minimised, moments, means).take(0)
    _check_weights(discrepancy, sample.columns, places)
    return Prepared(method, sample, means, labels, groups, counts, evidence, moments, discrepancy)


def _check_rows(values: Floats, names: Sequence[str], method: Method, where: str) -> None:
    size, rows = values.shape
    if where and rows <= size:
        raise DataError(
            f"Each group needs more rows than the model has columns, but there are {rows:,} for "
            f"{size}{where}. Merge small groups, or fit fewer columns."
        )
    moments = size * (size + 1) // 2
    if method.estimator == "adf" and rows <= moments:
        raise DataError(
            f"ADF needs more rows than the {moments:,} variances and covariances, but there are "
            f"{rows:,}{where}. estimator='mlr' also does without normal data."
        )
    if where or method.fiml:
        both = together(values)
        if empty := [name for name, x in zip(names, both.diagonal(), strict=True) if not x]:
            raise DataError(f"{listing(empty)} has no answer{where}. Remove it from the model.")
        for pair in np.argwhere(both == 0)[: int(method.fiml)].tolist():
            raise DataError(
                f"No row{where} holds both {listing(names[at] for at in pair)}, so nothing tells "
                "their covariance. Remove one of the two."
            )


def _check_moments(moments: Moments, names: Sequence[str], method: Method, where: str) -> None:
    cause, culprit = moments.failures.cause[0], int(moments.failures.culprit[0])
    if cause == Cause.CONSTANT:
        raise DataError(
            f"The column {names[culprit]!r} is constant{where}. Remove it from the model."
        )
    if cause == Cause.NO_CORRELATION:
        pair = listing(names[at] for at in divmod(culprit, len(names)))
        raise DataError(
            f"{pair} do not vary in the rows{where} that hold both. Remove one of the two."
        )
    if cause == Cause.EM_UNSETTLED:
        raise EstimationError(
            f"EM did not converge{where}: too much is missing. Drop the sparsest columns."
        )
    if method.estimator != "wlsmv" and (
        why := why_singular(moments.corr, names, int(moments.n[0]))
    ):
        raise DataError(f"cbsem must invert the covariance matrix{where}. {why}")


def _check_weights(discrepancy: Discrepancy, names: Sequence[str], places: Sequence[str]) -> None:
    for weights, where in zip(
        () if discrepancy.weights is None else discrepancy.weights, places, strict=False
    ):
        if np.isfinite(weights).all():
            continue
        if discrepancy.estimator == "adf":
            raise DataError(
                "ADF must invert the covariances of the columns' products, which are "
                f"singular{where}. Too few rows do that, and so do columns with two values. Use "
                "estimator='mlr'."
            )
        ends = np.array(cells(discrepancy.about_mean.shape[-1]))[:, np.isfinite(weights).argmin()]
        pair = listing(dict.fromkeys(names[at] for at in ends if at < len(names)))
        raise DataError(
            f"The covariance of {pair} "
            "has no sampling variance to weight it by, as when one column copies another. Remove "
            "one."
        )
