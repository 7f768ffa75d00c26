"""How a fit was made, in the words of a paper: its estimator, data, measures and equations."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pathmod.data.robust import COVERAGE
from pathmod.data.sample import MatrixSample, RowSample
from pathmod.engine.conventions import USUAL
from pathmod.errors import counted
from pathmod.estimators.components.fitting import GscaFit
from pathmod.estimators.covariance.indices import has_no_test
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.summary import equalities
from pathmod.estimators.entropy.result import GmeFit
from pathmod.fitting.conventions import departures
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.presets import PRESETS
from pathmod.fitting.summary import named_options
from pathmod.report.constructs import constructs_of
from pathmod.report.journal import about, named
from pathmod.report.references import Bibliography

_SCHEMES = {"centroid": "centroid", "factorial": "factorial", "path": "path weighting"}
_MODES = {
    "A": "correlation weights (Mode A)",
    "B": "regression weights (Mode B)",
    "MIMIC": "regression weights for the causes and correlation weights for the effects",
    "unit": "equal weights",
    "PCA": "the weights of the first principal component",
    "given": "weights in given proportions",
}
_GAPS = {
    "listwise": "were left out",
    "mean": "were kept, and each gap was filled with its variable's mean",
    "mean_once": "were kept, and each gap was filled once with the whole sample's mean",
    "pairwise_matrix": "were kept, and each correlation used the cases that had both values",
    "pairwise": "were kept, and scores and correlations used the values at hand",
    "em": "were kept, and means and covariances were estimated by the EM algorithm",
}
_INTERACTIONS = {
    "two_stage": "in two stages, as the product of scores from the model without interactions",
    "moments": "as the product of scores, with the weights of the model without interactions",
    "product_indicator": "from the products of the standardised indicators",
    "orthogonal": "from the products of the indicators, less their regression on those indicators",
}
_HIGHER_ORDERS = {
    "two_stage": "the disjoint two-stage approach",
    "embedded_two_stage": "the embedded two-stage approach",
    "repeated_indicators": "the repeated-indicators approach",
    "van_riel": "van Riel's form of the two-stage approach",
}
# By the titles of ``named_options``, with a work's key in square brackets. An option that is not
# here is stated as in the summary.
_OPTIONS = {
    "Reference categories": "Categorical predictors entered as dummies, with {} as the reference.",
    "Scaled as ordinal": "The categories of {} were given optimal values in their order [scaling].",
    "Scaled as nominal": "The categories of {} were given optimal values in any order [scaling].",
    "Instruments": "Two-stage least squares [instruments] was used, with {} as instruments.",
    "Constrained paths": "The paths were estimated under constraints on {}.",
    "Weights in given proportions": "The proportions among the weights of {} were set in advance.",
    "Some weights equal": "Some weights of {} were constrained to be equal.",
    "Weights bounded at 0": "Weights of {} were kept from being negative.",
    "Not ordinal": "All variables were taken as ordinal, except {}.",
    "Composites in Mode A": "",  # the sentences on the modes say so
    "Composites corrected as if they were factors": (
        "The correction was also applied to {}, as to a common factor."
    ),
    "PLS regression": (
        "PLS regression [foundations] gave the paths to {}, with the number of components in "
        "brackets."
    ),
    "Given reliabilities": "Reliability was set, and not estimated, for {}.",
    "Made to load positively": "The signs were chosen so that {} loaded positively.",
}
_CBSEM = {
    "ml": "maximum likelihood (ML)",
    "mlm": "maximum likelihood, with robust standard errors and the Satorra-Bentler scaled "
    "chi-square (MLM)",
    "mlr": "maximum likelihood, with Huber-White standard errors and the Yuan-Bentler scaled "
    "chi-square (MLR)",
    "gls": "generalised least squares (GLS)",
    "uls": "unweighted least squares (ULS)",
    "adf": "asymptotically distribution-free weighted least squares (ADF)",
    "wlsmv": "diagonally weighted least squares, with robust standard errors and a chi-square "
    "adjusted in mean and variance (WLSMV)",
}


def on_estimation(fit: Fitted, cite: Bibliography) -> Iterator[str]:
    if isinstance(fit, CbsemFit):
        yield from _by_covariances(fit, cite)
    elif isinstance(fit, Fit):
        yield from _by_composites(fit, cite)
    else:
        yield f"The model was estimated by {fit.method_name}, on {counted(fit.N, 'case')}."


def _on_cases(sample: Any, cite: Bibliography, fiml: bool = False) -> Iterator[str]:
    cases = counted(sample.n, "case")
    if isinstance(sample, MatrixSample):
        yield f"The input was the covariance or correlation matrix of {cases}."
        return
    clusters = getattr(sample, "clusters", None)
    within = "" if clusters is None else f" in {len(clusters):,} clusters"
    of = "" if sample.n == sample.rows_given else f" of the {sample.rows_given:,} in the data"
    yield f"The analysis used {cases}{of}{within}{', with sampling weights' * sample.weighted}."
    if isinstance(sample, RowSample) and len(sample.incomplete) and not fiml:
        source = f" {cite('em')}" if sample.missing == "em" else ""
        incomplete = f"Cases with missing values ({len(sample.incomplete):,})"
        yield f"{incomplete} {_GAPS[sample.missing]}{source}."


def _on_convergence(fit: Fitted, rule: str, tolerance: float, most: int) -> str:
    steps = counted(fit.iterations, "iteration")
    limit = np.format_float_positional(tolerance, trim="-")
    settings = f"({rule} {limit}, at most {counted(most, 'iteration')})"
    if fit.converged:
        return f"The algorithm converged after {steps} {settings}."
    return (
        f"The algorithm did not converge in {steps} {settings}, so the estimates are provisional."
    )


def _by_composites(fit: Fit, cite: Bibliography) -> Iterator[str]:
    options = fit._estimator.options
    settings = options.settings
    yield from _on_estimator(fit, cite)
    if options.like:
        program = PRESETS[options.like].program
        yield f"Unless stated otherwise, the settings were those of {program}."
    usual = PRESETS[options.like].conventions if options.like else USUAL
    yield about(departures(options.conventions, usual), "The conventions were changed to {}.")
    yield from _on_cases(fit._sample, cite)
    covariances = ", and the weights were covariances" * settings.covariances
    yield (
        "The indicators were standardised."
        if settings.scaled
        else (f"The indicators kept their units{covariances}.")
    )
    yield "The weights of each construct were scaled to sum to 1." * settings.sum1
    if options.method == "polychoric":
        yield f"Ordinal variables entered by their polychoric correlations {cite('polychoric')}."
    elif options.method == "mcd":
        yield (
            f"A minimum covariance determinant with a coverage of {options.coverage or COVERAGE:g} "
            f"marked {counted(int(fit.outliers.sum()), 'case')} as outlying, and the estimates "
            "rest on the others."
        )
    elif options.method != "pearson":
        yield f"{options.method.capitalize()}'s rank correlations took the place of Pearson's."
    rule = fit._stopping_rule.replace("square", "squared")
    yield _on_convergence(fit, f"{rule} below", settings.tol, settings.maxit)


def _on_estimator(fit: Fit, cite: Bibliography) -> Iterator[str]:
    options = fit._estimator.options
    if isinstance(fit, GmeFit):
        yield (
            f"The model was estimated by generalised maximum entropy {cite('gme', 'thesis')}, "
            f"starting from generalised structured component analysis {cite('gsca')}."
        )
        yield from (x.replace("Supports:", "The supports were:") for x in fit._own_sentences())
    elif isinstance(fit, GscaFit):
        yield (
            "The model was estimated by generalised structured component analysis, with "
            f"alternating least squares {cite('gsca')}."
        )
    elif fit._estimator.trait:
        yield f"The model was estimated by {fit.method_name}."
    else:
        by_wold = options.settings.algorithm == "wold"
        further = ", Wold's updates of one block after another" * by_wold
        further += ", all other constructs as neighbours" * (options.neighbours == "all")
        scheme = f"the {_SCHEMES[options.settings.scheme]} scheme{further}"
        yield (
            "The model was estimated by partial least squares (PLS) path modelling "
            f"{cite('wold', 'pls', *['lohmoller'] * (not by_wold))}, with "
            f"{' and '.join(scheme.rsplit(', ', 1))}."
        )
        if options.settings.consistent:
            yield (
                "Consistent PLS corrected the loadings and correlations of the common factors for "
                f"attenuation {cite('consistent')}."
            )


def _by_covariances(fit: CbsemFit, cite: Bibliography) -> Iterator[str]:
    method, specification = fit._method, fit._specification
    yield (
        f"The model was estimated by covariance-based structural equation modelling "
        f"{cite('cbsem')}, using {_CBSEM[method.estimator]}."
    )
    if has_no_test(method, fit._minimum.point) and fit._covariance is not None:
        yield "Standard errors were of the sandwich form."
    yield from _on_cases(fit._sample, cite, method.fiml)
    if fit._discrepancy.patterns:
        yield (
            "Incomplete cases were kept by full-information maximum likelihood, which takes their "
            "gaps to be missing at random."
        )
    if specification.categories:
        ordinal = [x for at, x in enumerate(specification.columns) if specification.is_ordinal(at)]
        which = "All variables" if len(ordinal) == len(specification.columns) else named(ordinal)
        yield f"{which} entered as ordinal, by polychoric correlations {cite('polychoric')}."
    if specification.groups:
        sizes = (f"{x} ({n:,})" for x, n in zip(specification.groups, fit._sizes, strict=True))
        yield f"The groups {named(sizes)} were fitted at once, with the first as the reference."
        kinds, exempt = equalities(fit)
        but = f", except for {named(exempt)}" if exempt else ""
        yield f"The {named(kinds)} were held equal across the groups{but}." if kinds else ""
    if fit._shown is not None:
        yield f"The results are those{specification.in_group(fit._shown)}."
    yield (
        f"The model had {counted(fit._n_parameters, 'free parameter')}"
        f"{', with a mean structure' * specification.has_means}."
    )
    yield _on_convergence(fit, "tolerance", method.tol, method.maxit)
    found = fit.fit_indices().dropna()
    if found["df"]:
        indices = [x.upper() for x in ("cfi", "tli", "rmsea", "srmr") if x in found]
        is_tested = "p_value" in found or "p_value_scaled" in found
        yield about(["the chi-square test"] * is_tested + indices, "Fit was judged by {}.")


def on_the_model(fit: Fitted, cite: Bibliography) -> Iterator[str]:
    constructs, model = constructs_of(fit), fit.model
    by_weights = isinstance(fit, Fit) and not fit._estimator.trait
    kinds: dict[tuple[str, str], list[str]] = {}
    for x in constructs.measured:
        if not x.is_single:
            kinds.setdefault((x.kind, x.mode if by_weights else ""), []).append(x.name)
    for (kind, mode), names in kinds.items():
        how = "by both causes and effects (MIMIC)" if kind == "mimic" else f"{kind}ly"
        how += f", with {_MODES.get(mode, f'the weights of Mode {mode}')}" if mode else ""
        yield about(names, f"{{}} was measured {how}.", f"{{}} were measured {how}.")
    singles = [x.name for x in constructs.measured if x.is_single]
    yield about(singles, "{} had a single indicator.", "{} had a single indicator each.")
    yield about(
        constructs.columns,
        "{} entered as an observed variable.",
        "{} entered as observed variables.",
    )
    pairs = [x for x in model.relations if x.op == "~~" and x.left != x.right]
    yield about(
        (f"{x.left} with {x.right}" for x in pairs),
        "The model specified the covariance of {}.",
        "The model specified the covariances of {}.",
    )
    if isinstance(fit, Fit):
        yield from _on_stages(fit, constructs.products, cite)
        for title, entries in named_options(fit).items():
            template = _OPTIONS.get(title, f"{title}: {{}}.")
            sentence = re.sub(r"\[(\w+)\]", lambda key: cite(key[1]), template)
            yield about((x.replace(" -> ", " → ") for x in entries), sentence) if sentence else ""
    else:
        nested = [f"{name} (of {named(parts)})" for name, parts in model.higher_order.items()]
        yield about(nested, "{} was a higher-order factor.", "{} were higher-order factors.")


def _on_stages(fit: Fit, products: list[str], cite: Bibliography) -> Iterator[str]:
    options, model = fit._estimator.options, fit.model
    if model.higher_order:
        way = options.higher_order or "two_stage"
        how = f"estimated by {_HIGHER_ORDERS.get(way, way)}."
        yield about(
            (f"{name} (of {named(parts)})" for name, parts in model.higher_order.items()),
            f"The higher-order construct {{}} was {how}",
            f"The higher-order constructs {{}} were {how}",
        )
    if products:
        way = (
            "moments" if fit._estimator.plan.carries_weights else options.interaction or "two_stage"
        )
        how = _INTERACTIONS.get(way, way)
        if way == "product_indicator":
            how += f" {cite('product_indicators')}"
        if options.settings.consistent:
            how += f", and corrected for attenuation {cite('consistent_products')}"
        yield about(products, f"The term {{}} was formed {how}.", f"Each of {{}} was formed {how}.")
    yield about(
        (name for loop in model.loops for name in loop),
        "The equations of the feedback loop through {} were estimated by two-stage least squares.",
    )
