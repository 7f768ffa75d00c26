"""How a fit was made, in the words of a paper: its estimator, data, measures and equations."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from pathmod.data.robust import COVERAGE
from pathmod.display.words import named, with_arrows
from pathmod.errors import counted
from pathmod.estimators.components.fitting import GscaFit
from pathmod.estimators.covariance.indices import has_no_test
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.entropy.result import GmeFit
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.summary import named_options
from pathmod.report.case_prose import on_cases
from pathmod.report.constraints import (
    is_fixed,
    on_equal_groups,
    on_markers,
    on_parameters,
    on_path_rules,
)
from pathmod.report.constructs import (
    categorical_terms,
    constructs_of,
    corrected,
    on_set_reliabilities,
)
from pathmod.report.convention_prose import on_conventions
from pathmod.report.journal import about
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
    "Scaled as ordinal": "The categories of {} were given optimal values in their order [scaling].",
    "Scaled as nominal": "The categories of {} were given optimal values in any order [scaling].",
    "Weights in given proportions": "The proportions among the weights of {} were set in advance.",
    "Some weights equal": "Some weights of {} were constrained to be equal.",
    "Weights bounded at 0": "Weights of {} were kept from being negative.",
    "Composites corrected as if they were factors": (
        "Although measured formatively, {} entered the correction as if reflective."
    ),
    "Made to load positively": "The signs were chosen so that {} loaded positively.",
}
_TOLD_APART = (
    *("Reference categories", "Instruments", "Constrained paths", "Not ordinal"),
    *("Composites in Mode A", "PLS regression", "Given reliabilities"),
)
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


def _on_ordinal(columns: Sequence[str], is_ordinal: Sequence[bool], cite: Bibliography) -> str:
    ordinal = list(compress(columns, is_ordinal))
    others = [x for x in columns if x not in ordinal]
    if not ordinal:
        return "No variable was taken as ordinal, so all correlations were Pearson's."
    polychoric = f"taken as ordinal, with polychoric correlations {cite('polychoric')}"
    if not others:
        return f"All variables were {polychoric}."
    which = f"All variables except {named(others)} were"
    if len(ordinal) <= len(others):
        which = about(ordinal, "The variable {} was", "The variables {} were")
    return f"{which} {polychoric} for ordinal pairs and polyserial ones for mixed pairs."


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
    yield on_conventions(options)
    yield from on_cases(fit, cite)
    variables = "indicators" if constructs_of(fit).measured else "variables"
    yield f"The {variables} {'were standardised' if settings.scaled else 'kept their units'}."
    yield "The weights of each construct were scaled to sum to 1." * (
        settings.sum1 and _has_weights_to_find(fit)
    )
    if options.method == "polychoric":
        sample = fit._sample.rows("A report")
        yield _on_ordinal(sample.columns, sample.observations.ordinal, cite)
    elif options.method == "mcd":
        yield (
            f"A minimum covariance determinant with a coverage of {options.coverage or COVERAGE:g} "
            f"marked {counted(int(fit.outliers.sum()), 'case')} as outlying, and the estimates "
            "rest on the others."
        )
    elif options.method != "pearson":
        yield f"{options.method.capitalize()}'s rank correlations took the place of Pearson's."
    rule = fit._stopping_rule.replace("square", "squared")
    if _has_weights_to_find(fit) or fit._estimator.trait:
        yield _on_convergence(fit, f"{rule} below", settings.tol, settings.maxit)


def _on_estimator(fit: Fit, cite: Bibliography) -> Iterator[str]:
    options = fit._estimator.options
    if isinstance(fit, GmeFit):
        yield (
            f"The model was estimated by generalised maximum entropy {cite('gme', 'thesis')}, "
            f"starting from generalised structured component analysis {cite('gsca')}."
        )
        yield _on_supports(fit)
        yield from list(fit._own_sentences())[1:]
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
        how = f"with {' and '.join(scheme.rsplit(', ', 1))}"
        if not _has_weights_to_find(fit):
            how = "which, with one variable for each construct, is a path analysis"
        yield (
            "The model was estimated by partial least squares (PLS) path modelling "
            f"{cite('wold', 'pls', *['lohmoller'] * (not by_wold))}, {how}."
        )
        if options.settings.consistent:
            yield _on_correction(fit, cite)


def _on_supports(fit: GmeFit) -> str:
    def spoken(support: str) -> str:
        found = re.fullmatch(r"(.*) (\S+ to \S+|±\S+)( \(default\))?", support)
        assert found, support
        ends = found[2].replace("-", "\N{MINUS SIGN}")
        return f"{ends} for {'' if ' -> ' in found[1] else 'the '}{with_arrows(found[1])}"

    stated = fit._estimator.supports.words(fit.error_support)
    supports = re.split(r"(?<=[\d)]); ", stated)
    return f"The supports were {named(map(spoken, supports))}."


def _on_correction(fit: Fit, cite: Bibliography) -> str:
    factors, others = corrected(fit)
    if factors:
        what = "the loadings and correlations of the common factors"
    elif others:
        what = f"the correlations of {named(others)}"
    else:
        return "No construct was a common factor to correct, so consistent PLS changed nothing."
    return f"Consistent PLS {cite('consistent')} corrected {what} for attenuation."


def _has_weights_to_find(fit: Fit) -> bool:
    return any(x.size > 1 for x in fit._labels.layout.blocks) or bool(fit._labels.categories)


def _by_covariances(fit: CbsemFit, cite: Bibliography) -> Iterator[str]:
    method, specification = fit._method, fit._specification
    yield (
        f"The model was estimated by covariance-based structural equation modelling "
        f"{cite('cbsem')}, using {_CBSEM[method.estimator]}."
    )
    if has_no_test(method, fit._minimum.point) and fit._covariance is not None:
        yield "Standard errors were of the sandwich form."
    yield from on_cases(fit, cite, method.fiml)
    if specification.categories:
        yield _on_ordinal(specification.columns, [x > 0 for x in specification.categories], cite)
    if specification.groups:
        sizes = (f"{x} (n = {n:,})" for x, n in zip(specification.groups, fit._sizes, strict=True))
        yield f"The groups {named(sizes)} were fitted at once, with the first as the reference."
        yield on_equal_groups(fit)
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


def _weights(fit: Any, mode: str) -> str:
    if mode == "A" and fit._estimator.options.settings.covariances:
        return "covariance weights (Mode A)"
    if found := re.fullmatch(r"PLS\((\d+)\)", mode):
        return f"the weights of a PLS regression with {counted(int(found[1]), 'component')}"
    return _MODES.get(mode, f"the weights of Mode {mode}")


def on_the_model(fit: Fitted, cite: Bibliography) -> Iterator[str]:
    constructs, model = constructs_of(fit), fit.model
    by_weights = isinstance(fit, Fit) and not fit._estimator.trait
    kinds: dict[tuple[str, str], list[str]] = {}
    for x in constructs.measured:
        if not x.is_single:
            kinds.setdefault((x.kind, x.mode if by_weights else ""), []).append(x.name)
    for (kind, mode), names in kinds.items():
        how = "by both causes and effects (MIMIC)" if kind == "mimic" else f"{kind}ly"
        how += f", with {_weights(fit, mode)}" if mode else ""
        yield about(names, f"{{}} was measured {how}.", f"{{}} were measured {how}.")
    singles = [x.name for x in constructs.measured if x.is_single]
    yield about(singles, "{} had a single indicator.", "{} had a single indicator each.")
    yield about(
        (x for x in constructs.columns if x not in categorical_terms(fit)),
        "{} entered as an observed variable.",
        "{} entered as observed variables.",
    )
    pairs = [x for x in model.relations if x.op == "~~" and x.left != x.right]
    pairs = [x for x in pairs if not (isinstance(fit, CbsemFit) and is_fixed(fit, x))]
    yield about(
        (f"{x.left} with {x.right}" for x in pairs),
        "The model allowed for a covariance of {}, beyond what its paths and loadings imply.",
        "The model allowed for covariances of {}, beyond what its paths and loadings imply.",
    )
    if isinstance(fit, Fit):
        yield from _on_stages(fit, constructs.products, cite)
        yield from _on_options(fit, cite)
    else:
        nested = [f"{name} (of {named(parts)})" for name, parts in model.higher_order.items()]
        yield about(nested, "{} was a higher-order factor.", "{} were higher-order factors.")
    if isinstance(fit, CbsemFit):
        yield from (on_markers(fit), *on_parameters(fit))


def _on_options(fit: Fit, cite: Bibliography) -> Iterator[str]:
    names, layout = fit._labels.constructs, fit._labels.layout
    for x in (x for x in fit._labels.levels if x.kind == "categorical"):
        yield (
            f"The categorical predictor {x.column} entered as dummies of 0 and 1, with the "
            f"category {x.labels[0]} as the reference."
        )
    for own in layout.instruments:
        outside = [names[at] for at in own.instruments if not layout.arrows[at, own.target]]
        instruments = about(outside, "{} as the instrument", "{} as instruments")
        yield (
            f"The equation of {names[own.target]} was estimated by two-stage least squares "
            f"{cite('instruments')}, with {instruments} "
            f"for {named(names[at] for at in own.suspects)}."
        )
    yield from on_path_rules(fit)
    for name, block in zip(names, layout.blocks, strict=True):
        if block.path_components:
            yield (
                f"The paths to {name} were estimated by PLS regression {cite('foundations')}, with "
                f"{counted(block.path_components, 'component')}."
            )
    yield on_set_reliabilities(fit)
    for title, entries in named_options(fit).items():
        if title not in _TOLD_APART:
            template = _OPTIONS.get(title, f"{title}: {{}}.")
            yield about(entries, re.sub(r"\[(\w+)\]", lambda key: cite(key[1]), template))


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
        if any(corrected(fit)):
            how += f", and corrected for attenuation {cite('consistent_products')}"
        yield about(products, f"The term {{}} was formed {how}.", f"Each of {{}} was formed {how}.")
        yield about(
            (x for x in products if x in categorical_terms(fit)),
            "In {}, the dummies were not standardised, so the paths are differences in slope from "
            "the reference category.",
        )
    yield about(
        (name for loop in model.loops for name in loop),
        "The equations of the feedback loop through {} were estimated by two-stage least squares.",
    )
