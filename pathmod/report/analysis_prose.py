"""A sentence for each analysis that followed a fit. It tells what was done, and no finding."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pathmod.display.calls import Absent, argument_of
from pathmod.display.intervals import Intervals
from pathmod.display.words import joined, named, with_arrows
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
from pathmod.inference.johnson_neyman import JohnsonNeyman
from pathmod.inference.least_squares import ResetTest
from pathmod.inference.path_selection import PathSelection
from pathmod.inference.tetrads import Tetrads
from pathmod.prediction.cvpat import PredictiveComparison
from pathmod.prediction.ipma import ImportancePerformance
from pathmod.prediction.necessity import NecessaryConditions
from pathmod.prediction.plspredict import Prediction
from pathmod.report import group_prose
from pathmod.report.journal import about, significance_level
from pathmod.report.provenance import cautions_on_tests, part_name
from pathmod.report.references import Bibliography
from pathmod.report.resampling_prose import on_bootstrap, on_intervals, on_lost_refits, usable_draws
from pathmod.report.segment_prose import on_classes, on_tree
from pathmod.report.significance import asked_of, percent
from pathmod.report.terms import ADJUSTED, statistic_name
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

_COPULAS = {
    "adjusted": ("by the adjusted estimator", "adjusted"),
    "hult": ("as adapted to PLS", "hult"),
}
_ANTECEDENTS = {
    "earliest": "Predictions started from the exogenous constructs.",
    "direct": "Each construct was predicted from its direct antecedents.",
}


def _further_intervals(intervals: Intervals, cite: Bibliography) -> str:
    of = asked_of(intervals)
    what = f"a separate table of {statistic_name(of)}" + (
        f" {cite('htmt2')}" if of == "htmt2" else ""
    )
    return on_intervals(intervals, cite, what, is_told=False)


def _further_fit(fit: Fitted, cite: Bibliography) -> str:
    part = part_name(fit)
    cases = f"the {fit.N:,} cases of {part}" if part else f"{fit.N:,} cases"
    said = f"A further model was estimated by {fit.method_name}, on {cases}."
    return joined([said, "It did not converge." * (not fit.converged), *cautions_on_tests(fit)])


def _conditional(result: ConditionalEffects, cite: Bibliography) -> str:
    tested = "" if result.level is None else f", with {percent(result.level)} bootstrap intervals"
    values = "percentiles" if argument_of(result, "units") == "percentile" else "values"
    where = f"at chosen {values} of {result.moderator}{tested}"
    route = with_arrows(result.route)
    if result.route.count(" -> ") > 1:
        work = cite("moderated_mediation")
        return f"The conditional indirect effect {route} {work} was estimated {where}."
    return f"Simple slopes {cite('slopes')} of {route} were estimated {where}."


def _regions(result: JohnsonNeyman, cite: Bibliography) -> str:
    at = argument_of(result, "at")
    held = named(f"{name} at {x}" for name, x in at.items()) if isinstance(at, dict) else ""
    return (
        f"The Johnson-Neyman technique {cite('regions')} gave the values of {result.moderator} at "
        f"which {with_arrows(result.route)} is significant, with {percent(result.level)} confidence"
        + f", holding {held} (in {result.units} units)" * bool(held)
        + "."
    )


def _copula(result: GaussianCopula, cite: Bibliography) -> str:
    variant = _COPULAS.get(result.method)
    how = f", {variant[0]} {cite(variant[1])}" if variant else ""
    return (
        f"The endogeneity of {named(result.normality.index)} in the equation of {result.target} "
        f"was tested with Gaussian copulas {cite('park_gupta')}{how}, on {result.nboot:,} "
        "bootstrap resamples."
    )


def _overall_fit(result: FitTest, cite: Bibliography) -> str:
    composites = ", with all constructs taken as composites," * result._conventions.as_composites
    return (
        f"The overall fit of the {'saturated' if result.saturated else 'estimated'} model"
        f"{composites} was tested on {result.nboot:,} resamples of data transformed to fit it "
        f"exactly {cite('bollen_stine', 'consistent')}, at {significance_level(result.alpha)}."
    )


def _gof(result: GofTest, cite: Bibliography) -> str:
    arrows = named(" → ".join(path) for path in result.paths)
    paths = f"the path {arrows} is" if len(result.paths) == 1 else f"the paths {arrows} are all"
    return (
        f"The hypothesis that {'all paths are' if result._all_paths else paths} zero was tested by "
        f"{'the' if result.method == 'published' else 'a variant of the'} goodness-of-fit test "
        f"{cite('foundations')}, with {result.nboot:,} resamples."
    )


def _selection(result: PathSelection, cite: Bibliography) -> str:
    untested = result.table.index[result.table["p_value"].isna()]
    said = (
        f"Paths were selected by backward elimination with a variant of the goodness-of-fit test "
        f"{cite('foundations')}, at {significance_level(result.alpha)} and with "
        f"{usable_draws(result, result.nboot, 'resample')} for each test."
    )
    arrows = map(with_arrows, untested)
    kept = about(arrows, "The path {} was kept untested.", "The paths {} were kept untested.")
    return joined([said, kept])


def _necessity(result: NecessaryConditions, cite: Bibliography) -> str:
    is_of_a_table = isinstance(argument_of(result, "fit"), Absent) and not result._subjects
    return (
        f"The necessity of {named(map(str, result.table.index))} for {result.target}"
        f"{', as observed variables,' * is_of_a_table} was analysed "
        f"{cite('nca', 'necessity')} with the "
        f"{result.ceiling.upper().replace('_', '-')} ceiling, {result.permutations:,} permutations "
        f"and {ADJUSTED[result.adjust]}."
    )


def _importance(result: ImportancePerformance, cite: Bibliography) -> str:
    ends = "the lowest and highest answers observed"
    if argument_of(result, "scale") is not None:
        ends = "the stated ends of the response scales"
    sentences = [f"An importance-performance map {cite('ipma')} was drawn for {result.target}."]
    sentences += [f"Performance was scaled between {ends}."] * (result._origin is not None)
    if result.required is not None:
        sentences.append(
            f"It was combined with an analysis of what is necessary {cite('nca')} for a score of "
            f"{result.required:g} out of 100."
        )
    return joined(sentences)


def _folds(result: Any, folds: int, repeats: int) -> str:
    if result.seed is None:
        return f"{folds} folds given in advance"
    return f"{folds} folds and {counted(repeats, 'repeat')}"


def _predicted(result: Prediction, cite: Bibliography) -> str:
    sentences = [
        f"Prediction out of sample was assessed by PLSpredict {cite('plspredict')} and the "
        f"cross-validated predictive ability test {cite('cvpat')}, with "
        f"{_folds(result, result.folds, result.repeats)}.",
        _ANTECEDENTS[result.antecedents],
        "The linear benchmark used the indicators of all other constructs."
        * (result.benchmark == "all"),
        "Gaps were filled before the cases were split." * result._filled_once,
    ]
    return joined(sentences)


def _two_predictions(result: PredictiveComparison, cite: Bibliography) -> str:
    said = (
        f"Two models were compared by the cross-validated predictive ability test {cite('cvpat')}"
    )
    if result._folding is None:  # an old pickle
        return f"{said}."
    folds, repeats, antecedents = result._folding
    return f"{said}, with {_folds(result, folds, repeats)}. {_ANTECEDENTS[antecedents]}"


def _draws(result: Any, noun: str) -> str:
    usable, failed = len(result.null_distribution), result.failed
    return counted(usable, noun) + f" (after leaving out {failed:,} that failed)" * bool(failed)


def _on_simulation(studies: Sequence[MonteCarlo]) -> Iterator[str]:
    study = studies[0]._study
    sampler = study.sampler
    shape = f"had {sampler.distribution.replace('_', ' ')}"
    shape = "were drawn from a normal distribution" if sampler.distribution == "normal" else shape
    traits = [f"came from {len(sampler.segments)} classes"] * bool(sampler.segments)
    traits += ["were cut into categories"] * bool(sampler.cuts)
    traits += [
        f"lay in clusters of {sampler.cluster_size} with an intraclass correlation of "
        f"{sampler.icc:g}"
    ] * bool(sampler.cluster_size)
    yield f"The data {named([shape, *traits])}."
    name = study.estimator.name.replace("Plain", "plain").replace("Consistent", "consistent")
    yield f"The model was estimated by {name}."
    if failed := sum(int((~x.status["converged"]).sum()) for x in studies):
        yield f"Of all samples, {failed:,} gave no estimate."


def _monte_carlo(result: MonteCarlo, _: Bibliography) -> str:
    sentences = [
        f"A Monte Carlo study of the {statistic_name(result._study.of)} drew {result.reps:,} "
        f"samples of {result.n:,} cases.",
        *_on_simulation([result]),
    ]
    if result.level is not None:
        intervals = f"{percent(result.level)} percentile intervals"
        sentences.append(f"Each sample had {intervals} from {result.nboot:,} resamples.")
    return joined(sentences)


def _power(result: Power, cite: Bibliography) -> str:
    studies = list(result.studies.values())
    said = (
        f"Statistical power at {significance_level(result.alpha)} was estimated by simulation "
        f"{cite('power')}, with {studies[0].reps:,} samples of "
        f"{named(f'{n:,}' for n in result.studies)} cases and {studies[0].nboot:,} bootstrap "
        "resamples of each."
    )
    return joined([said, *_on_simulation(studies)])


# The first class that fits counts.
SENTENCES: dict[type, Callable[[Any, Bibliography], str]] = {
    Bootstrap: lambda x, cite: on_bootstrap(x, cite, "For separate tables, the model"),
    Intervals: _further_intervals,
    Fitted: _further_fit,
    FitComparison: lambda x, cite: (
        f"Competing models were compared by their estimates and criteria {cite('selection')}."
    ),
    CrossValidation: lambda x, cite: (
        f"Predictive relevance was assessed by blindfolding {cite('pls')}, with an omission "
        f"distance of {x.d}."
    ),
    Influence: lambda x, cite: (
        f"The influence of each {'case' if x._unit == 'row' else x._unit} on the "
        f"{statistic_name(argument_of(x, 'of', 'paths')) if x._origin else 'estimates'} was found "
        f"by leaving it out, as in the jackknife {cite('bootstrap')}."
    ),
    ResetTest: lambda x, cite: f"Each equation's linearity was tested by RESET {cite('reset')}.",
    BollenStine: lambda x, cite: (
        f"Exact fit was tested by the Bollen-Stine bootstrap {cite('bollen_stine')}, with "
        f"{x.nboot:,} resamples and at {significance_level(x.alpha)}."
    ),
    FitTest: _overall_fit,
    GofTest: _gof,
    PathSelection: _selection,
    Tetrads: lambda x, cite: (
        f"Confirmatory tetrad analysis {cite('tetrads')} used {x.nboot:,} resamples, "
        f"{significance_level(x.alpha)} and {ADJUSTED[x.adjust]}."
    ),
    ConditionalEffects: _conditional,
    JohnsonNeyman: _regions,
    HausmanTest: lambda x, cite: (
        f"Exogeneity was examined by Hausman's test {cite('hausman')}, on {x.nboot:,} resamples."
    ),
    GaussianCopula: _copula,
    NecessaryConditions: _necessity,
    Prediction: _predicted,
    PredictiveComparison: _two_predictions,
    ImportancePerformance: _importance,
    GroupComparison: group_prose.on_comparison,
    OmnibusTest: group_prose.on_omnibus,
    Micom: group_prose.on_micom,
    MeasurementInvariance: group_prose.on_invariance,
    ChiSquareDifference: lambda x, cite: (
        "Two nested models were compared by "
        f"{group_prose.chi_square_difference(x._estimator, cite)}."
    ),
    SegmentTree: on_tree,
    **dict.fromkeys(
        (LocalModels, Partition, Mixture, FuzzyClasses, FactorMixture, BayesianMixture), on_classes
    ),
    RandomPartitions: lambda x, cite: (
        f"The group quality index {cite('thesis')} of the classes was compared with that of "
        f"{_draws(x, 'random partition')}."
    ),
    LikelihoodRatioTest: lambda x, cite: (
        f"A solution with {counted(x.classes, 'class', 'classes')} was tested against one with "
        f"{x.classes + 1} by a bootstrap of the likelihood ratio {cite('likelihood_ratio')}, with "
        f"{_draws(x, 'simulated sample')}."
    ),
    HomogeneityTest: lambda x, _: (
        f"As a test of homogeneity, the search for {x.classes} classes was repeated in data "
        f"without classes, on {_draws(x, 'simulated sample')}."
    ),
    SegmentationComparison: lambda x, cite: (
        f"Segmentations were compared by the adjusted Rand index {cite('rand')}."
    ),
    MonteCarlo: _monte_carlo,
    Power: _power,
}
# Their sentences do not already tell of the refits that were lost.
_LOSING = (
    FitTest
    | GofTest
    | Tetrads
    | HausmanTest
    | GaussianCopula
    | Prediction
    | PredictiveComparison
    | GroupComparison
    | OmnibusTest
    | Micom
    | PathSelection
    | CrossValidation
    | Influence
)


def on_analysis(result: Any, cite: Bibliography, unlike: str = "") -> str:
    """Empty for what is no analysis, such as a table or a figure.

    ``unlike`` says how the fit that it is of differs from the one reported.
    """
    found = (write for kind, write in SENTENCES.items() if isinstance(result, kind))
    if (write := next(found, None)) is None:
        return ""
    return joined(
        [
            write(result, cite),
            on_lost_refits(result) if isinstance(result, _LOSING) else "",
            f"That analysis was of another fit ({unlike})." * bool(unlike),
        ]
    )
