"""The sentences on a search for classes."""

import inspect
from collections.abc import Iterator
from typing import Any

from pathmod.display.calls import Absent, Call, argument_of
from pathmod.display.words import joined, named
from pathmod.errors import counted
from pathmod.report.journal import significance_level
from pathmod.report.provenance import search_name
from pathmod.report.references import Bibliography
from pathmod.report.terms import kind_name
from pathmod.segments.factors.bayes_stemm import bayes_stemm
from pathmod.segments.factors.bayesian_mixture import BayesianMixture
from pathmod.segments.factors.factor_mixture import FactorMixture
from pathmod.segments.factors.stemm import stemm
from pathmod.segments.fuzzy_classes import FuzzyClasses
from pathmod.segments.partition import Partition
from pathmod.segments.tree import SegmentTree

_SPLITS = {
    "permutation": "by permutation",
    "bonferroni": "by an F test with Bonferroni's adjustment",
    "none": "by an F test without adjustment",
}


def on_classes(result: Any, cite: Bibliography) -> str:
    target = getattr(result, "target", None)
    method = search_name(result._title, cite) + f" for the target {target}" * (target is not None)
    classes = counted(result.classes, "class", "classes")
    lead = f"Unobserved heterogeneity was explored by {method}, in a solution with {classes}."
    return joined([lead, *_on_search(result)])


def _on_search(result: Any) -> Iterator[str]:
    if len(getattr(result, "_comparison", ())) > 1:
        yield f"Solutions with {named(map(str, result._comparison.index))} classes were compared."
    if (starts := argument_of(result, "random_starts")) is not None:
        yield f"The search used {counted(starts, 'random start') if starts else 'no random start'}."
    if (fewest := argument_of(result, "min_size")) is not None:
        yield f"A class had to hold at least {fewest:,} cases."
    if isinstance(result, Partition):
        if argument_of(result, "start") is not None:
            yield "A given partition served as a start."
        if not argument_of(result, "weighted", True):
            yield "The objective did not weight the classes by their sizes."
        if (evolution := result._search.evolution) and not evolution.generations:
            yield "No generations were bred, which reduces the method to PLS-SPS."
    elif argument_of(result, "start") == "ward_unsquared":
        yield "The first partition was by Ward's method on unsquared distances."
    if isinstance(result, FuzzyClasses):
        yield f"The fuzziness was {result.fuzziness:g}."
    if isinstance(result, FactorMixture | BayesianMixture) and isinstance(result._origin, Call):
        yield from _on_mixture(result)
    if not getattr(result, "converged", True):
        yield "The estimation did not converge, so the solution is provisional."


def _on_mixture(result: FactorMixture | BayesianMixture) -> Iterator[str]:
    function = bayes_stemm if isinstance(result, BayesianMixture) else stemm
    defaults = inspect.signature(function).parameters
    used = {name: argument_of(result, name, x.default) for name, x in defaults.items()}
    equal = ["chosen parameters"] if isinstance(used["equal"], Absent) else used["equal"] or ()
    equal = [equal] if isinstance(equal, str) else sorted(equal, key=lambda x: "~" in x)
    shared = [kind_name(x) for x in equal if "~" not in x]
    shared += [_row_name(x) for x in equal if "~" in x]
    yield f"The classes shared {f'the {named(shared)}' if shared else 'no parameters'}."
    if isinstance(result, BayesianMixture):
        yield (
            f"The sampler ran {counted(used['chains'], 'chain')} of {used['draws']:,} draws, after "
            f"a warm-up of {used['warmup']:,}. The priors had a standard deviation of "
            f"{used['prior_sd']:g} for standardised coefficients, a mean of "
            f"{used['prior_variance']:g} of a variable's variance for its residual variance, and "
            f"a Dirichlet concentration of {used['concentration']:g} for the proportions."
        )


def _row_name(row: str) -> str:
    operator = next(x for x in ("=~", "~~", "~") if x in row)
    left, right = (x.strip(" `") for x in row.split(operator, 1))
    if operator == "~":
        return f"intercept of {left}" if right == "1" else f"path {right} → {left}"
    if operator == "=~":
        return f"loading of {right} on {left}"
    return f"variance of {left}" if left == right else f"covariance of {left} with {right}"


def on_tree(tree: SegmentTree, cite: Bibliography) -> str:
    by = argument_of(tree, "by")
    names = [by] if isinstance(by, str) else by if isinstance(by, list | tuple) else []
    among = (
        f" among splits by {named(map(str, names))}" if names and len(names) < tree.fit.N else ""
    )
    how = _SPLITS[tree.adjust]
    if tree.permutations:
        how = f"by a test with {counted(tree.permutations, 'permutation')}"
    return (
        f"Segments of at least {tree.min_size:,} cases were sought by PATHMOX {cite('pathmox')}"
        f"{among}, to a depth of {tree.max_depth}. Each split was judged {how}, at "
        f"{significance_level(tree.alpha)}."
    )
