"""One screen on a fit, to be read from top to bottom."""

from collections.abc import Iterator

import numpy as np

from pathmod.criteria import discrepancy, measurement, quality, structure
from pathmod.data.robust import COVERAGE
from pathmod.data.sample import MISSING_TREATMENTS, MatrixSample, RowSample
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.layout import Block, PathRule
from pathmod.engine.linalg import Floats
from pathmod.errors import counted, listing
from pathmod.fitting.assessment import INDICES, REFITTED
from pathmod.fitting.diagnostics import Diagnostics
from pathmod.fitting.effects import defined_parameters
from pathmod.fitting.fields import FitFields
from pathmod.fitting.overall_fit import IMPLIED
from pathmod.fitting.presets import preset_sentences

LEAST_RELIABILITY = 0.7
LEAST_AVE = 0.5
LEAST_LOADING = 0.708
MOST_HTMT = 0.9
MOST_VIF = 5.0
MOST_SRMR = 0.08
ON_DUMMIES = (
    "A category's path is its difference from the reference, in standard deviations of the "
    "outcome; f_squared is that of the whole term."
)

_MODE_NAMES = {"pls": "PLS", "pca": "PCA"}
_KINDS = ("categorical", "ordinal", "nominal")


def summary_parts(fit: Diagnostics) -> Iterator[Part]:
    yield Heading(headline(fit))
    yield " ".join(method_sentences(fit))
    if INDICES.allows(fit._traits):
        yield from _assessed(fit)
    else:
        yield Heading("Coefficients")
        yield fit.coefficients
    if fit.warnings:
        yield Heading("Warnings")
        yield from (f"- {warning}" for warning in fit.warnings)


def _assessed(fit: Diagnostics) -> Iterator[Part]:
    yield Heading("Blocks")
    yield _blocks(fit)
    if fit._labels.path_arrows:
        yield Heading("Paths")
        yield _paths(fit)
        yield Heading("Explained variance")
        yield _explained(fit)
    if fit._labels.layout.instrumented:
        yield Heading("Instruments")
        yield fit.instrument_diagnostics()
    if known := defined_parameters(fit._estimates, fit._labels):
        yield Heading("Labelled and defined parameters")
        yield styled(np.array(list(known.values())), list(known), ["estimate"])
    yield Heading("Quality")
    yield from _quality(fit)


def headline(fit: FitFields) -> str:
    constructs, indicators = len(fit.model.latent), len(fit.model.manifest)
    return (
        f"{fit._estimator.name}: {counted(constructs, 'construct')}, "
        f"{counted(indicators, 'indicator')}, {fit._sample.describe()}"
    )


def method_sentences(fit: FitFields) -> Iterator[str]:
    """Every option that shaped the estimates."""
    options, model, sample = fit._estimator.options, fit.model, fit._sample
    settings, layout = options.settings, fit._labels.layout
    interaction = "moments" if fit._estimator.plan.carries_weights else options.interaction
    yield from preset_sentences(options, model, not isinstance(sample, MatrixSample))
    choices = [
        (True, fit._estimator.procedure),
        (settings.algorithm == "wold", "Wold's updates"),
        (options.neighbours == "all", "all constructs as neighbours"),
        (True, f"{'standardised' if settings.scaled else 'unstandardised'} indicators"),
        (options.method in ("spearman", "kendall"), f"{options.method.capitalize()} correlations"),
        (options.method == "polychoric", "polychoric correlations"),
        (settings.covariances, "weights from covariances"),
        (settings.sum1, "weights that sum to 1"),
        (model.loops, "two-stage least squares on feedback loops"),
        (layout.instruments, "two-stage least squares where there are instruments"),
        (model.interactions, f"{_spoken(interaction)} interactions"),
        (model.higher_order, f"{_spoken(options.higher_order)} higher-order constructs"),
    ]
    yield ", ".join(text for applies, text in choices if applies) + "."
    yield from (
        f"{title}: {listing(x, 99, quote=False)}." for title, x in named_options(fit).items()
    )
    if options.method == "mcd":
        coverage = options.coverage or COVERAGE
        outliers = counted(fit.N - int(fit._estimates.stack.n[0]), "row")
        yield (
            f"Left out as outliers, by a minimum covariance determinant with coverage "
            f"{coverage:g}: {outliers}. Even of clean normal rows, that leaves out about 5% to 10%."
        )
    if options.higher_order == "van_riel" and any(
        x.parts and x.formative[0] for x in layout.blocks
    ):
        yield "In van Riel's form the paths of a composite stay biased; the default's do not."
    if fit._labels.categories:
        yield "Optimal scaling also fits noise, so it inflates weak paths."
    yield from fit._own_sentences()
    outcome = "Converged in" if fit.converged else "NOT CONVERGED after"
    yield f"{outcome} {counted(fit.iterations, 'iteration')} (tolerance {settings.tol:g})."
    if isinstance(sample, RowSample) and len(sample.incomplete):
        rows = counted(len(sample.incomplete), "incomplete row")
        yield f"{rows}: {MISSING_TREATMENTS[sample.missing]}."


def named_options(fit: FitFields) -> dict[str, list[str]]:
    """The options that apply to some of the model's names, each with those."""
    sample, settings = fit._sample, fit._estimator.options.settings
    ordinal = sample.observations.ordinal if isinstance(sample, RowSample) else ()
    labels, layout = fit._labels, fit._labels.layout
    names, blocks = labels.constructs, list(zip(labels.constructs, layout.blocks, strict=True))
    by_kind = {kind: [x for x in labels.levels if x.kind == kind] for kind in _KINDS}
    found = {
        "Reference categories": [x.names[0] for x in by_kind["categorical"]],
        "Scaled as ordinal": [x.column for x in by_kind["ordinal"]],
        "Scaled as nominal": [x.column for x in by_kind["nominal"]],
        "Instruments": [
            f"{', '.join(names[z] for z in x.instruments if not layout.arrows[z, x.target])} (for "
            f"{', '.join(f'{names[at]} -> {names[x.target]}' for at in x.suspects)})"
            for x in layout.instruments
        ],
        "Constrained paths": [
            f"{names[x.source]} -> {names[x.target]} ({_constraint(x)})" for x in layout.rules
        ],
        "Weights in given proportions": [name for name, block in blocks if block.given],
        "Some weights equal": [name for name, block in blocks if block.ties],
        "Weights bounded at 0": [name for name, block in blocks if block.nonnegative],
        "Not ordinal": [sample.columns[at] for at, is_item in enumerate(ordinal) if not is_item],
        "Composites in Mode A": [n for n, b in blocks if b.mode_a_composite and b.size > 1],
        "Composites corrected as if they were factors": [
            name
            for (name, b), attenuated in zip(blocks, layout.attenuated, strict=True)
            if settings.consistent and attenuated and not b.reflective and b.size > 1
        ],
        "PLS regression": [f"{n} ({b.path_components})" for n, b in blocks if b.path_components],
        "Given reliabilities": [f"{n} ({b.reliability})" for n, b in blocks if b.reliability],
        "Made to load positively": [
            labels.slots[block.dominant] for _, block in blocks if block.dominant is not None
        ],
    }
    return {title: entries for title, entries in found.items() if entries}


def _constraint(rule: PathRule) -> str:
    if rule.value is not None:
        return f"fixed at {rule.value:g}"
    words = [
        f"at {x} {y:g}" for x, y in (("least", rule.lower), ("most", rule.upper)) if np.isfinite(y)
    ]
    return ", ".join([f"equal as {rule.label}"] * bool(rule.label) + words)


def _spoken(method: str | None) -> str:
    words = {
        "moments": "fixed-score",
        "embedded_two_stage": "embedded two-stage",
        "van_riel": "van Riel's",
    }
    return words.get(method or "") or (method or "two_stage").replace("_", "-").removesuffix("s")


def mode_name(block: Block, fit: FitFields, name: str) -> str:
    if block.mode == "fixed":
        first = fit._estimator.plan.lower_order
        assert first is not None
        block = first.layout.blocks[first.blocks.tolist().index(fit._labels.constructs.index(name))]
    mode = _MODE_NAMES.get(block.mode, block.mode)
    return f"{mode}({block.components})" if block.components else mode


def _span(values: Floats) -> str:
    low, high = (f"{round(float(x), 2) + 0.0:.2f}" for x in (values.min(), values.max()))
    return low if len(values) == 1 else f"{low} to {high}"


def _blocks(fit: FitFields) -> Table:
    estimates, labels = fit._estimates, fit._labels
    layout = labels.layout
    shown = np.flatnonzero(layout.measured & ~layout.dummies)
    blocks, names = [layout.blocks[index] for index in shown], labels.of(shown)
    indices = {
        name: measurement.scales_only(index(estimates), layout)[shown, 0]
        for name, index in measurement.RELIABILITIES.items()
    }
    inflation = measurement.outer_vif(estimates)[:, 0]
    htmt = np.where(measurement.distinct_pairs(layout), measurement.htmt(estimates)[..., 0], np.nan)
    indices["max HTMT"] = np.fmax.reduce(htmt[shown], axis=1)
    indices["max VIF"] = np.array(
        [inflation[b.slots].max() if b.size > 1 else np.nan for b in blocks]
    )
    beyond = [indices[name] < LEAST_RELIABILITY for name in ("alpha", "rho_a", "rho_c")]
    beyond += [indices["ave"] < LEAST_AVE, indices["max HTMT"] > MOST_HTMT]
    beyond += [indices["max VIF"] > MOST_VIF]
    columns = {
        "mode": [mode_name(block, fit, name) for block, name in zip(blocks, names, strict=True)],
        "items": layout.sizes[shown],
        "loadings": [_span(estimates.loadings[block.slots]) for block in blocks],
        "weights": [_span(estimates.reported_weights[block.slots]) for block in blocks],
    }
    marked = np.array([np.zeros(len(shown), bool)] * len(columns) + beyond).T
    return styled(columns | indices, names, style=Style(decimals=2, marked=marked))


def _paths(fit: FitFields) -> Table:
    estimates, pairs = fit._estimates, fit._labels.layout.paths
    if (unshrunk := fit._unshrunk_paths) is None:
        beside = {"f_squared": fit._estimator.f_squared(estimates)[pairs]}
    else:
        beside = {"gsca": unshrunk}
    tables = {
        "estimate": estimates.paths[pairs],
        "total": estimates.total_effects[pairs],
        **beside,
        "vif": structure.inner_vif(estimates)[pairs],
    }
    cells = np.column_stack(list(tables.values()))
    marked = (cells > MOST_VIF) & [name == "vif" for name in tables]
    remarks = [REFITTED] * fit._conventions.refit_weights
    footer = " ".join(
        remarks + [ON_DUMMIES, fit._labels.on_references] * bool(fit._labels.written)
    ).strip()
    style = Style(marked=marked, column_decimals={"vif": 2}, footer=footer)
    return styled(cells, fit._labels.path_arrows, list(tables), style)


def _explained(fit: FitFields) -> Table:
    estimates, kept = fit._estimates, fit._labels.layout.endogenous
    adjusted = quality.penalised_r_squared(estimates, intercepts=1)
    cells = np.concatenate([estimates.r_squared, adjusted], axis=1)[kept]
    return styled(cells, fit._labels.of(kept), ["R²", "adjusted R²"])


def _quality(fit: FitFields) -> Iterator[str]:
    estimates, labels = fit._estimates, fit._labels
    figures = {
        "GoF": quality.gof(estimates),
        "average R²": quality.average_r_squared(estimates),
        "average communality": quality.average_communality(estimates),
        **fit._estimator.own_indices(estimates),
    }
    texts = [f"{name} {value[0]:.3f}" for name, value in figures.items() if np.isfinite(value[0])]
    if IMPLIED.allows(fit._traits):
        matrices = discrepancy.observed_and_implied(fit._linear_estimates, saturated=False)
        srmr = discrepancy.least_squares_distances(*matrices)["srmr"][0]
        which = " (without the interactions)" * bool(fit.model.interactions)
        which += " (all blocks as composites)" * fit._conventions.as_composites
        texts.append(f"SRMR {srmr:.3f}{'*' if srmr > MOST_SRMR else ''}{which}")
    if texts:
        yield ", ".join(texts) + "."
    scales = quality.is_factor(labels.layout) & labels.layout.measured
    weak = np.flatnonzero(scales[labels.layout.owner] & (estimates.loadings[:, 0] < LEAST_LOADING))
    if len(weak):
        entries = (f"{labels.slots[slot]} {estimates.loadings[slot, 0]:.2f}" for slot in weak)
        yield f"Loadings below {LEAST_LOADING}: {listing(entries, quote=False)}."
    yield (
        f"* marks alpha or rho below {LEAST_RELIABILITY}, AVE below {LEAST_AVE}, HTMT above "
        f"{MOST_HTMT}, VIF above {MOST_VIF:g}, SRMR above {MOST_SRMR}."
    )
