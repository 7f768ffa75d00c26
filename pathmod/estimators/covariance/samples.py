"""From ``data`` or ``cov`` to checked moments in each group."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pathmod.data.levels import group_rows
from pathmod.data.numbers import category_numbers
from pathmod.data.ordinal import bound_notes
from pathmod.data.polychoric import MOST_CATEGORIES, categories
from pathmod.data.preparation import Treatment
from pathmod.data.sample import MatrixSample, RowSample, Sample
from pathmod.data.tables import is_partitioned
from pathmod.engine.failures import Cause
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.errors import (
    DataError,
    EstimationError,
    ModelError,
    OptionError,
    counted,
    listing,
    warn,
)
from pathmod.estimators.covariance.defaults import checked_columns
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.evidence import Evidence, from_moments
from pathmod.estimators.covariance.matrices import cells
from pathmod.estimators.covariance.options import Method, Request
from pathmod.estimators.singularity import why_singular
from pathmod.fitting.inputs import prepare_sample
from pathmod.model.model import Model

# FIML, ADF and WLSMV hold matrices with a row for each pair of columns.
MOST_PAIRED_COLUMNS = 100

_WIDEST_SPREAD = 10
_LEAST_COVERAGE = 0.1
_ROWS_PER_MOMENT = 10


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
    notes = tuple(_notes(found))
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


def _together(values: Floats) -> Floats:
    """(p, p): the rows that hold both columns."""
    present = (values == values).astype(float)
    return np.asarray(present @ present.T)


def _check_rows(values: Floats, names: Sequence[str], method: Method, where: str) -> None:
    size, rows = values.shape
    if where and rows <= size:
        raise DataError(
            f"Each group needs more rows than the model has columns, but there are {rows:,} for "
            f"{size}{where}. Merge small groups, or leave them out with groups=."
        )
    moments = size * (size + 1) // 2
    if method.estimator == "adf" and rows <= moments:
        raise DataError(
            f"ADF needs more rows than the {moments:,} variances and covariances, but there are "
            f"{rows:,}{where}. estimator='mlr' also does without normal data."
        )
    if where or method.fiml:
        together = _together(values)
        if empty := [name for name, x in zip(names, together.diagonal(), strict=True) if not x]:
            raise DataError(f"{listing(empty)} has no answer{where}. Remove it from the model.")
        for pair in np.argwhere(together == 0)[: int(method.fiml)].tolist():
            raise DataError(
                f"No row{where} holds both {listing(names[at] for at in pair)}, so nothing tells "
                "their covariance. Remove one of the two."
            )


def _check_moments(moments: Moments, names: Sequence[str], method: Method, where: str) -> None:
    cause, culprit = moments.failures.cause[0], int(moments.failures.culprit[0])
    if cause == Cause.CONSTANT:
        leave = ", or leave the group out with groups=" * bool(where)
        raise DataError(
            f"The column {names[culprit]!r} is constant{where}. Remove it from the model{leave}."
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


def _notes(prepared: Prepared) -> Iterator[str]:
    sample, method, evidence = prepared.sample, prepared.method, prepared.evidence
    sd, columns = prepared.moments[0].sd[:, 0], sample.columns
    if method.estimator == "uls" and sd.max() > _WIDEST_SPREAD * sd.min():
        widest, narrowest = columns[sd.argmax()], columns[sd.argmin()]
        yield (
            f"{widest!r} has {sd.max() / sd.min():,.0f} times the standard deviation of "
            f"{narrowest!r}, and ULS all but ignores columns in small units. Rescale, or use ML."
        )
    yield from _on_categories(prepared)
    if evidence and method.fiml:
        yield from _on_coverage(evidence, prepared)
    elif isinstance(sample, RowSample) and sample.has_gaps:
        shrinks = " Means in the gaps also shrink the covariances." * ("mean" in sample.missing)
        by_ml = " with estimator='ml'" * (method.estimator != "ml")
        yield (
            f"With missing={sample.missing!r}, standard errors, the chi-square and the indices "
            "built on it are withheld: they would count the gaps as answers. "
            f"missing='fiml'{by_ml} gives them from all rows.{shrinks}"
        )
    elif isinstance(sample, MatrixSample) and np.abs(sd - 1).max() < 1e-9:
        yield (
            "cov holds correlations, which are analysed as if they were covariances. The standard "
            "errors of the raw estimates are then wrong; so are the standardised ones and the "
            "chi-square under ULS, equal labels or fixed values that do more than scale a factor. "
            "Give covariances if you can."
        )
    moments = len(columns) * (len(columns) + 1 + 2 * prepared.means) // 2
    fewest = int(min(x.n[0] for x in prepared.moments))
    if method.estimator == "adf" and fewest < _ROWS_PER_MOMENT * moments:
        yield (
            f"ADF weights {moments:,} moments by {counted(fewest, 'row')}. With under "
            f"{_ROWS_PER_MOMENT} rows for each, its errors are too small and its test rejects too "
            "often. Compare with estimator='mlr'."
        )


def _on_coverage(evidence: Evidence, prepared: Prepared) -> Iterator[str]:
    columns = prepared.sample.columns
    for at, part in enumerate(evidence.parts):
        shares = _together(part.values) / part.n
        if len(pairs := np.argwhere(np.triu(shares < _LEAST_COVERAGE, 1))):
            named = (f"{columns[a]!r} with {columns[b]!r} ({shares[a, b]:.1%})" for a, b in pairs)
            where = f" of group {str(prepared.labels[at])!r}" if prepared.labels else ""
            yield (
                f"Under {_LEAST_COVERAGE:.0%} of the rows{where} hold "
                f"{listing(named, 5, quote=False)}, so the data say little about such a covariance."
            )


def _on_categories(prepared: Prepared) -> Iterator[str]:
    sample, counts = prepared.sample, prepared.categories
    ordinal = [name for name, count in zip(sample.columns, counts, strict=False) if count]
    declared = {name: x for name, x in sample.categorical_columns().items() if x.dtype.ordered}
    if numbers := [name for name in declared if name not in ordinal]:
        few = all(len(declared[name].dtype.categories) <= MOST_CATEGORIES for name in numbers)
        other = prepared.labels or not isinstance(sample, RowSample) or sample.missing != "listwise"
        how = f" estimator='wlsmv' with ordered={[*ordinal, *numbers]!r} takes them as ordinal."
        yield (
            f"The ordered categories of {listing(numbers)} are treated as continuous, which "
            f"weakens their correlations.{how * (few and not other)} If they are meant as numbers, "
            "convert the columns to numbers."
        )
    if not ordinal:
        return
    observations = sample.rows("WLSMV").observations
    yield from bound_notes(prepared.moments[0].corr[:, :, 0], observations, sample.columns)
    values = dict(zip(sample.columns, observations.values, strict=True))
    empty = {
        name: _unused(categories(values[name]), declared.get(name), sample) for name in ordinal
    }
    if named := [f"{listing(x, 4, quote=False)} of {name!r}" for name, x in empty.items() if x]:
        yield (
            f"No row that counts has the answer {'; '.join(named[:8])}"
            f"{f'; and so for {len(named) - 8} more columns' * (len(named) > 8)}. An empty "
            "category has no threshold: t1, t2 and so on lie between the answers that occur."
        )


def _unused(found: Floats, declared: Any, sample: Sample) -> list[str]:
    """The categories that are declared, or that lie between whole numbers, and have no row."""
    if declared is not None:
        numbers = category_numbers(declared, sample.missing_codes)
        return [repr(text) for text, x in numbers.items() if x == x and x not in found]
    is_scale = (
        (found % 1 == 0).all() and np.diff(found).min() == 1 and np.ptp(found) < MOST_CATEGORIES
    )
    return [f"{x:g}" for x in np.arange(found[0], found[-1]) if x not in found] if is_scale else []
