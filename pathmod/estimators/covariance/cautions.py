"""Warnings about a sample that an estimator can fit, but not well."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pathmod.data.numbers import category_numbers
from pathmod.data.ordinal import bound_notes
from pathmod.data.polychoric import MOST_CATEGORIES, categories
from pathmod.data.sample import MatrixSample, RowSample, Sample
from pathmod.engine.linalg import Floats
from pathmod.errors import counted, listing
from pathmod.estimators.covariance.evidence import Evidence
from pathmod.estimators.covariance.gaps import together

if TYPE_CHECKING:
    from pathmod.estimators.covariance.samples import Prepared

_WIDEST_SPREAD = 10
_LEAST_COVERAGE = 0.1
_ROWS_PER_MOMENT = 10


def data_notes(prepared: "Prepared") -> Iterator[str]:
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


def _on_coverage(evidence: Evidence, prepared: "Prepared") -> Iterator[str]:
    columns = prepared.sample.columns
    for at, part in enumerate(evidence.parts):
        shares = together(part.values) / part.n
        if len(pairs := np.argwhere(np.triu(shares < _LEAST_COVERAGE, 1))):
            named = (f"{columns[a]!r} with {columns[b]!r} ({shares[a, b]:.1%})" for a, b in pairs)
            where = f" of group {str(prepared.labels[at])!r}" if prepared.labels else ""
            yield (
                f"Under {_LEAST_COVERAGE:.0%} of the rows{where} hold "
                f"{listing(named, 5, quote=False)}, so the data say little about such a covariance."
            )


def _on_categories(prepared: "Prepared") -> Iterator[str]:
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
