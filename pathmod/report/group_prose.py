"""The sentences on comparisons of groups."""

from typing import Any

from pathmod.display.calls import argument_of
from pathmod.display.words import joined, named
from pathmod.estimators.covariance.invariance import MeasurementInvariance
from pathmod.groups.comparison import GroupComparison
from pathmod.groups.invariance import Micom
from pathmod.groups.omnibus import OmnibusTest
from pathmod.report.constraints import exempt_parameters
from pathmod.report.journal import significance_level
from pathmod.report.provenance import AS_KNOWN, finder_of_groups
from pathmod.report.references import Bibliography
from pathmod.report.resampling_prose import usable_draws
from pathmod.report.terms import ADJUSTED, statistic_name

_TESTS = {"parametric": "a t test with pooled variances", "welch": "Welch's t test"}
_SIDES = {
    "two-sided": "two-sided",
    "greater": "one-sided, for a larger value in the first group",
    "less": "one-sided, for a smaller value in the first group",
}


def _groups(result: Any, sizes: Any) -> str:
    by = argument_of(result, "by")
    groups = named(f"{label} (n = {size:,})" for label, size in sizes)
    return f"the groups {groups}" + f" in the variable {by}" * isinstance(by, str)


def _closed(result: Any, sentence: str, cite: Bibliography) -> str:
    finder = finder_of_groups(result._origin, cite)
    standardised = getattr(result, "standardise", False)
    how = "standardised" if standardised and result.fit.scaled else "centred"
    return joined(
        [
            sentence,
            f"Each group was {how} by itself before its cases were permuted." * standardised,
            f"The groups were the classes that {finder} found. {AS_KNOWN}" * bool(finder),
        ]
    )


def on_comparison(result: GroupComparison, cite: Bibliography) -> str:
    if result.permutations:
        draws = usable_draws(result, result.permutations, "permutation")
        how = f"a permutation test {cite('permutation')}, with {draws}"
    else:
        test = _TESTS.get(result.test) or f"Henseler's test {cite('groups')}"
        draws = usable_draws(result, result.nboot or 0, "bootstrap resample")
        how = f"{test}, with {draws} for each group"
    sentence = (
        f"The {statistic_name(result.of)} of {_groups(result, result.sizes.items())} were compared "
        f"by {how}. The tests were {_SIDES[result.alternative]}, with {ADJUSTED[result.adjust]}."
    )
    return _closed(result, sentence, cite)


def on_omnibus(result: OmnibusTest, cite: Bibliography) -> str:
    what = "implied correlations" if result.of == "model" else statistic_name(result.of)
    sentence = (
        f"The {what} of {_groups(result, result.sizes.items())} were compared by an omnibus test "
        f"{cite('omnibus')}, with {usable_draws(result, result.permutations, 'permutation')} and "
        f"{ADJUSTED[result.adjust]}."
    )
    return _closed(result, sentence, cite)


def on_micom(result: Micom, cite: Bibliography) -> str:
    sentence = (
        f"Measurement invariance across {_groups(result, result.sizes.items())} was assessed by "
        f"MICOM {cite('micom')} at {significance_level(result.alpha)}, with "
        f"{usable_draws(result, result.permutations, 'permutation')} and {ADJUSTED[result.adjust]}."
    )
    return _closed(result, sentence, cite)


def on_invariance(result: MeasurementInvariance, cite: Bibliography) -> str:
    strict = result.fits["strict"]
    groups = _groups(result, zip(strict._specification.groups, strict._sizes, strict=True))
    free = named(exempt_parameters(strict))
    sentences = [
        f"Configural, metric, scalar and strict invariance {cite('invariance')} across {groups} "
        f"were tested by four nested fits of {strict.method_name}, compared by "
        f"{chi_square_difference(strict._method.estimator, cite)}.",
        f"The invariance tested was partial, with {free} free to differ between groups."
        * bool(free),
    ]
    return _closed(result, joined(sentences), cite)


def chi_square_difference(estimator: str, cite: Bibliography) -> str:
    if estimator in ("mlm", "mlr"):
        return f"the scaled difference of their chi-squares {cite('scaled_difference')}"
    return f"the {'scaled and shifted ' * (estimator == 'wlsmv')}difference of their chi-squares"
