"""Which cases a fit used, and what became of the others."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pathmod.data.sample import MatrixSample, RowSample
from pathmod.errors import counted
from pathmod.report.provenance import is_graded, on_membership
from pathmod.report.references import Bibliography

_KEPT = {
    "mean": "and each gap was filled with its variable's mean",
    "mean_once": "and each gap was filled once with the whole sample's mean",
    "pairwise_matrix": "and each correlation used the cases that had both values",
    "pairwise": "and scores and correlations used the values at hand",
    "em": "and means and covariances were estimated by the EM algorithm",
    "fiml": "by full-information maximum likelihood, which takes the gaps to be missing at random",
}
# A sample keeps these counts only in its notes.
_DROPPED = re.compile(
    r"Dropped ([\d,]+) rows? (without any answer|without a value of .*(?=, as a))"
)


def on_cases(fit: Any, cite: Bibliography, fiml: bool = False) -> Iterator[str]:
    sample = fit._sample
    yield from on_membership(fit, cite)
    cases = counted(sample.n, "case")
    if isinstance(sample, MatrixSample):
        yield f"The input was the covariance or correlation matrix of {cases}."
        return
    clusters = getattr(sample, "clusters", None)
    within = "" if clusters is None else f", in {len(clusters):,} clusters"
    if sample.n != sample.rows_given:
        cases = f"{sample.n:,} of the {sample.rows_given:,} cases in the data"
    weights = ", with sampling weights" * sample.weighted
    if is_graded(fit):
        weights = ", each weighted by its grade of membership raised to the power of the fuzziness"
    if getattr(fit, "_shown", None) is None:
        yield f"The analysis used {cases}{within}{weights}."
    else:
        yield f"The fit of all groups used {cases}."
    if isinstance(sample, RowSample):
        yield from _on_the_rest(sample, fit, cite, "fiml" if fiml else sample.missing)
    elif left := sample.rows_given - sample.n:
        why = "missing values" + " or a weight of 0" * sample.weighted
        yield f"Cases with {why} ({left:,}) were left out."


def _on_the_rest(sample: RowSample, fit: Any, cite: Bibliography, missing: str) -> Iterator[str]:
    left, incomplete = sample.rows_given - sample.n, sample.incomplete
    for found in filter(None, map(_DROPPED.match, sample.notes)):
        left -= int(found[1].replace(",", ""))
        why = re.sub(r"'([^']*)'(?=,| or |$)", r"\1", found[2])
        yield f"Cases {why} ({found[1]}) were left out."
    other = "Other cases" if left < sample.rows_given - sample.n else "Cases"
    if missing == "listwise":
        left -= len(incomplete)
        yield f"{other} with missing values ({len(incomplete):,}) were left out." * bool(
            len(incomplete)
        )
    elif kept := len(incomplete) if sample.kept is None else np.isin(incomplete, sample.kept).sum():
        source = f" {cite('em')}" if missing == "em" else ""
        yield f"{other} with missing values ({kept:,}) were kept, {_KEPT[missing]}{source}."
    reasons = ["had a weight of 0"] * sample.weighted
    reasons += ["belonged to none of the groups"] * (getattr(fit, "_groups", None) is not None)
    reasons += ["held totals or other summaries"] * any(
        "and are left out" in x for x in sample.notes
    )
    if left > 0 and reasons:
        yield f"Rows that {' or '.join(reasons)} ({left:,}) were left out."
