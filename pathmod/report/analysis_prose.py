"""A sentence for each analysis that followed a fit. It tells what was done, and no finding."""

from collections.abc import Callable
from typing import Any

from pathmod.display.intervals import Intervals
from pathmod.display.words import words
from pathmod.errors import counted
from pathmod.estimators.covariance.invariance import MeasurementInvariance
from pathmod.estimators.covariance.nesting import ChiSquareDifference
from pathmod.fitting.blindfolding import CrossValidation
from pathmod.fitting.fitted import Fitted
from pathmod.groups.comparison import GroupComparison
from pathmod.groups.invariance import Micom
from pathmod.groups.omnibus import OmnibusTest
from pathmod.inference.bollen_stine import BollenStine
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.comparison import FitComparison
from pathmod.inference.conditional_result import ConditionalEffects
from pathmod.inference.copula import GaussianCopula
from pathmod.inference.fit_test import FitTest
from pathmod.inference.gof_test import GofTest
from pathmod.inference.hausman import HausmanTest
from pathmod.inference.influence import Influence
from pathmod.inference.jackknife import Jackknife
from pathmod.inference.johnson_neyman import JohnsonNeyman
from pathmod.inference.least_squares import ResetTest
from pathmod.inference.path_selection import PathSelection
from pathmod.inference.tetrads import Tetrads
from pathmod.prediction.cvpat import PredictiveComparison
from pathmod.prediction.ipma import ImportancePerformance
from pathmod.prediction.necessity import NecessaryConditions
from pathmod.prediction.plspredict import Prediction
from pathmod.report.journal import named
from pathmod.report.references import Bibliography
from pathmod.report.significance import asked_of, is_bootstrapped, manner, percent, source
from pathmod.segments.agreement import SegmentationComparison
from pathmod.segments.chance import HomogeneityTest, RandomPartitions
from pathmod.segments.factors.bayesian_mixture import BayesianMixture
from pathmod.segments.factors.factor_mixture import FactorMixture
from pathmod.segments.fuzzy_classes import FuzzyClasses
from pathmod.segments.likelihood_ratio import LikelihoodRatioTest
from pathmod.segments.local_models import LocalModels
from pathmod.segments.mixture import Mixture
from pathmod.segments.partition import Partition
from pathmod.segments.tree import SegmentTree
from pathmod.simulation.monte_carlo import MonteCarlo
from pathmod.simulation.power import Power

_SIGNS = {
    "LoadingProducts": "each construct's sign was aligned with the original by its loadings",
    "ConstructLevelChanges": "signs were aligned by construct-level changes",
    "IndividualSignChanges": "the sign of each weight was aligned with the original",
    "Standard": "no signs were changed",
}
_ADJUSTED = {
    "holm": "Holm's adjustment",
    "bonferroni": "Bonferroni's adjustment",
    "fdr": "an adjustment for the false discovery rate",
    "permutation": "an adjustment by permutation",
    "none": "no adjustment for multiple tests",
}
_STATISTICS = {
    "htmt": "HTMT ratios",
    "htmt2": "HTMT2 ratios",
    "r_squared": "explained variances",
    "f_squared": "effect sizes",
    "standardised": "standardised parameters",
    "reliability": "reliabilities",
    "gof": "goodness-of-fit index",
}


def on_bootstrap(boot: Bootstrap, cite: Bibliography, lead: str = "The model") -> str:
    fit = boot.fitted_model
    drawn = "whole clusters" if getattr(fit._sample, "clusters", None) is not None else "the cases"
    within = ["the groups"] * bool(fit._group_fits) + ["strata"] * (boot.strata is not None)
    drawn += f" within {named(within)}" if within else ""
    signs = next((x for name, x in _SIGNS.items() if f"method={name!r}" in boot.call), None)
    given = (
        "given in advance" if boot.seed is None else f"seed {getattr(boot.seed, 'seed', boot.seed)}"
    )
    sentences = [
        f"{lead} was refitted on {boot.nboot:,} bootstrap resamples of {drawn} ({given}), in which "
        f"{signs or _SIGNS['LoadingProducts']} {cite('bootstrap')}."
    ]
    apart = []
    if failed := int(boot.failures.sum()):
        apart.append(f"{counted(failed, 'draw')} without an estimate had to be set aside")
    if boot.inadmissible:
        fate = "set aside" if "inadmissible=" in boot.call else "kept"
        draws = counted(boot.inadmissible, "inadmissible draw was", "inadmissible draws were")
        apart.append(f"{draws} {fate}")
    sentences += [f"In all, {named(apart)}."] * bool(apart)
    return " ".join(sentences)


def on_intervals(intervals: Intervals, cite: Bibliography, what: str, is_told: bool) -> str:
    """``is_told`` if its bootstrap has just been described."""
    if is_told:
        return words("For {}, the resamples gave {}.", what, manner(intervals))
    resampled = is_bootstrapped(intervals) or isinstance(intervals, Jackknife)
    origin = source(intervals) + (f" {cite('bootstrap')}" if resampled else "")
    return words("For {}, {} gave {}.", what, origin, manner(intervals))


def _further_intervals(intervals: Intervals, cite: Bibliography) -> str:
    of = asked_of(intervals)
    what = f"a separate table of {_statistic(of)}" + (f" {cite('htmt2')}" if of == "htmt2" else "")
    return on_intervals(intervals, cite, what, is_told=False)


def _statistic(of: Any) -> str:
    return _STATISTICS.get(of, of.replace("_", " ")) if isinstance(of, str) else "chosen statistics"


def _route(result: Any) -> str:
    return str(result.route).replace(" -> ", " → ")


def _conditional(result: ConditionalEffects, cite: Bibliography) -> str:
    tested = "" if result.level is None else f", with {percent(result.level)} bootstrap intervals"
    where = f"at chosen values of {result.moderator}{tested}"
    if result.route.count(" -> ") > 1:
        work = cite("moderated_mediation")
        return f"The indirect effect {_route(result)} was estimated {where} {work}."
    return f"Simple slopes of {_route(result)} were estimated {where} {cite('slopes')}."


def _groups(result: Any) -> str:
    return f"the groups {named(map(str, result.sizes.index))}"


def _compared(result: GroupComparison, cite: Bibliography) -> str:
    if result.test == "permutation":
        how = f"a test with {result.permutations:,} permutations {cite('permutation')}"
    else:
        test = "a parametric" if result.test == "parametric" else f"{result.test.title()}'s"
        work = cite("groups" if result.test == "henseler" else "bootstrap")
        how = f"{test} test on {result.nboot:,} resamples of each {work}"
    side = "two-sided" if result.alternative == "two-sided" else "one-sided"
    return (
        f"The {_statistic(result.of)} of {_groups(result)} were compared by {how}, {side} and "
        f"with {_ADJUSTED[result.adjust]}."
    )


def _copula(result: GaussianCopula, cite: Bibliography) -> str:
    return (
        f"Endogeneity in the equation of {result.target} was tested with Gaussian copulas "
        f"{cite(*{'park_gupta', result.method})}, on {result.nboot:,} bootstrap resamples."
    )


def _predicted(result: Prediction, cite: Bibliography) -> str:
    return (
        f"Prediction out of sample was assessed by PLSpredict {cite('plspredict')} and the "
        f"cross-validated predictive ability test {cite('cvpat')}, with {result.folds} folds, "
        f"{counted(result.repeats, 'repeat')} and the {result.antecedents} antecedents."
    )


def _classes(result: Any, method: str) -> str:
    classes = counted(result.classes, "class", "classes")
    return f"Unobserved heterogeneity was explored by {method}, in a solution with {classes}."


def _partition(result: Partition, cite: Bibliography) -> str:
    name = "gas" if result._search.evolution else "pos"
    return _classes(result, f"PLS-{name.upper()} {cite(name)}")


def _local_models(result: LocalModels, cite: Bibliography) -> str:
    if result.target is None:
        return _classes(result, f"REBUS-PLS {cite('rebus', 'thesis')}")
    return _classes(result, f"PLS typological path modelling of {result.target} {cite('thesis')}")


def _draws(result: Any, noun: str) -> str:
    return counted(len(result.null_distribution), noun)


# The first class that fits counts.
SENTENCES: dict[type, Callable[[Any, Bibliography], str]] = {
    Bootstrap: lambda x, cite: on_bootstrap(x, cite, "For separate tables, the model"),
    Intervals: _further_intervals,
    Fitted: lambda x, _: f"A further model was estimated by {x.method_name}, on {x.N:,} cases.",
    FitComparison: lambda x, cite: (
        f"Competing models were compared by their estimates and criteria {cite('selection')}."
    ),
    CrossValidation: lambda x, cite: (
        f"Predictive relevance was assessed by blindfolding {cite('pls')}, with an omission "
        f"distance of {x.d}."
    ),
    Influence: lambda x, cite: (
        f"Influential observations were sought by leaving out each in turn {cite('bootstrap')}."
    ),
    ResetTest: lambda x, cite: f"Each equation's linearity was tested by RESET {cite('reset')}.",
    BollenStine: lambda x, cite: (
        f"Exact fit was tested by the Bollen-Stine bootstrap {cite('bollen_stine')}, with "
        f"{x.nboot:,} resamples."
    ),
    FitTest: lambda x, cite: (
        f"The overall fit of the {'saturated' if x.saturated else 'estimated'} model was tested on "
        f"{x.nboot:,} resamples of data that fit it exactly {cite('bollen_stine', 'consistent')}."
    ),
    GofTest: lambda x, cite: (
        f"Paths were tested by {'the' if x.method == 'published' else 'a variant of the'} "
        f"goodness-of-fit test {cite('foundations')}, with {x.nboot:,} resamples."
    ),
    PathSelection: lambda x, cite: (
        f"Paths were removed one by one with the goodness-of-fit test {cite('foundations')}, at "
        f"the {percent(x.alpha)} level and with {x.nboot:,} resamples a test."
    ),
    Tetrads: lambda x, cite: (
        f"Confirmatory tetrad analysis {cite('tetrads')} used {x.nboot:,} resamples and "
        f"{_ADJUSTED[x.adjust]}."
    ),
    ConditionalEffects: _conditional,
    JohnsonNeyman: lambda x, cite: (
        f"The Johnson-Neyman technique {cite('regions')} gave the values of {x.moderator} at which "
        f"{_route(x)} is significant, with {percent(x.level)} confidence."
    ),
    HausmanTest: lambda x, cite: (
        f"Exogeneity was tested by Hausman's test {cite('hausman')}, on {x.nboot:,} resamples."
    ),
    GaussianCopula: _copula,
    NecessaryConditions: lambda x, cite: (
        f"Necessary conditions for {x.target} were analysed {cite('nca', 'necessity')} with the "
        f"{x.ceiling.upper().replace('_', '-')} ceiling, {x.permutations:,} permutations and "
        f"{_ADJUSTED[x.adjust]}."
    ),
    Prediction: _predicted,
    PredictiveComparison: lambda x, cite: (
        f"Two models were compared by the cross-validated predictive ability test {cite('cvpat')}."
    ),
    ImportancePerformance: lambda x, cite: (
        f"An importance-performance map {cite('ipma')} was drawn for {x.target}"
        + ("." if x.required is None else f", with the conditions' necessity {cite('nca')}.")
    ),
    GroupComparison: _compared,
    OmnibusTest: lambda x, cite: (
        f"Differences among {_groups(x)} were tested together {cite('omnibus')}, with "
        f"{x.permutations:,} permutations."
    ),
    Micom: lambda x, cite: (
        f"Measurement invariance across {_groups(x)} was assessed by MICOM {cite('micom')}, with "
        f"{x.permutations:,} permutations and {_ADJUSTED[x.adjust]}."
    ),
    MeasurementInvariance: lambda x, cite: (
        f"Configural, metric, scalar and strict invariance {cite('invariance')} were tested by "
        f"four nested fits of {x.fits['strict'].method_name}."
    ),
    ChiSquareDifference: lambda x, cite: (
        "Two nested models were compared by the difference of their chi-squares"
        + (f", scaled {cite('scaled_difference')}." if x._estimator in ("mlm", "mlr") else ".")
    ),
    LocalModels: _local_models,
    Partition: _partition,
    Mixture: lambda x, cite: _classes(x, f"FIMIX-PLS {cite('fimix')}"),
    FuzzyClasses: lambda x, cite: _classes(x, f"fuzzy clusterwise GSCA {cite('fuzzy')}"),
    FactorMixture: lambda x, cite: _classes(x, f"a finite mixture of the model {cite('stemm')}"),
    BayesianMixture: lambda x, cite: _classes(x, f"a Bayesian mixture {cite('bayes_stemm')}"),
    SegmentTree: lambda x, cite: (
        f"Segments were sought by PATHMOX {cite('pathmox')}, to a depth of {x.max_depth}, at the "
        f"{percent(x.alpha)} level and with {_ADJUSTED[x.adjust]}."
    ),
    RandomPartitions: lambda x, cite: (
        f"The classes were compared with {_draws(x, 'random partition')} {cite('thesis')}."
    ),
    LikelihoodRatioTest: lambda x, cite: (
        f"The number of classes was tested by a bootstrap of the likelihood ratio "
        f"{cite('likelihood_ratio')}, with {_draws(x, 'simulated sample')}."
    ),
    HomogeneityTest: lambda x, _: (
        f"As a test of homogeneity, the search was repeated on {_draws(x, 'simulated sample')} "
        "without classes."
    ),
    SegmentationComparison: lambda x, cite: (
        f"Segmentations were compared by the adjusted Rand index {cite('rand')}."
    ),
    MonteCarlo: lambda x, _: f"A Monte Carlo study drew {x.reps:,} samples of {x.n:,} cases.",
    Power: lambda x, cite: (
        f"Statistical power at the {percent(x.alpha)} level was estimated by simulation "
        f"{cite('power')}."
    ),
}


def on_analysis(result: Any, cite: Bibliography) -> str:
    """Empty for what is no analysis, such as a table or a figure."""
    found = (write for kind, write in SENTENCES.items() if isinstance(result, kind))
    return write(result, cite) if (write := next(found, None)) else ""
