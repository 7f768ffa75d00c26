"""Which scope governs each analysis, and the manual's table of them.

``python -m tests.combinations.scopes`` writes the table into the manual.
"""

import re
from importlib import import_module
from pathlib import Path

from pathmod.fitting.traits import Trait

PAGE = Path(__file__).parents[2] / "docs/combinations.md"
TABLE = re.compile(r"^\| Analysis \| Refuses \|.*?(?=^$|\Z)", re.MULTILINE | re.DOTALL)

# The manual's name for the analyses of a scope, the scope, and their calls in ``ANALYSES``.
_ROWS = [
    ("Indices and effects", "fitting.assessment:INDICES", "indices"),
    ("`scores` in other units", "fitting.scales:SCOPE", "scores"),
    ("`predict`, `residuals`", "fitting.predictions:OWN_ROWS", "predict residuals"),
    ("`predict(newdata)`", "fitting.predictions:NEW_ROWS", "predict_new"),
    ("`qSquared`, `blindfolding`", "fitting.blindfolding:SCOPE", "qSquared blindfolding"),
    (
        "`fit_indices`, `implied_correlations`",
        "fitting.overall_fit:IMPLIED",
        "fit_indices implied_correlations",
    ),
    ("`relative_gof`", "fitting.overall_fit:RELATIVE_GOF", "relative_gof"),
    ("`path_analysis`", "fitting.overall_fit:PATH_ANALYSIS", "path_analysis"),
    ("`bootsempls`", "inference.bootstrap:SCOPE", "bootsempls"),
    ("`jackknife`, `influence`, BCa", "inference.leave_one_out:SCOPE", "jackknife influence bca"),
    ("`delta_method`, distribution-free", "inference.delta:DISTRIBUTION_FREE", "delta_free"),
    ("`delta_method`, normal", "inference.delta:NORMAL_THEORY", "delta_normal"),
    ("`least_squares`", "inference.least_squares:SCOPE", "least_squares"),
    ("`reset_test`", "inference.least_squares:RESET", "reset_test"),
    ("`fit_test`", "inference.exact_fit:SCOPE", "fit_test"),
    ("`gof_test`, `select_paths`", "inference.gof_test:SCOPE", "gof_test select_paths"),
    ("`tetrads`", "inference.tetrads:SCOPE", "tetrads"),
    (
        "`simple_slopes`, `conditional_effects`, `johnson_neyman`",
        "inference.moderation:SCOPE",
        "simple_slopes conditional_effects johnson_neyman",
    ),
    ("`hausman_test`", "inference.hausman:SCOPE", "hausman_test"),
    ("`gaussian_copula`", "inference.copula:SCOPE", "gaussian_copula"),
    ("`nca`, `ipma(required=)`", "prediction.necessity:SCOPE", "nca"),
    ("`plspredict`, `cvpat`", "prediction.folds:SCOPE", "plspredict cvpat"),
    ("`ipma`", "prediction.ipma:SCOPE", "ipma"),
    (
        "`compare_groups`, `omnibus_test`",
        "groups.refits:SCOPE",
        "compare_groups compare_groups_welch omnibus_test",
    ),
    ("`micom`", "groups.invariance:SCOPE", "micom"),
    ("`rebus`, `tpm`", "segments.requirements:BY_RESIDUALS", "rebus tpm random_partitions"),
    (
        "`homogeneity_test` after `rebus` or `tpm`",
        "segments.requirements:HOMOGENEITY",
        "homogeneity_test",
    ),
    ("`fimix`, `pathmox`", "segments.requirements:BY_REGRESSIONS", "fimix pathmox"),
    ("`pos`, `gas`", "segments.requirements:BY_REFITS", "pos gas"),
    (
        "`homogeneity_test` after `pos` or `gas`",
        "segments.requirements:HOMOGENEITY_BY_REFITS",
        "pos_homogeneity_test",
    ),
    ("`fuzzy_gsca`, which needs a fit of `gsca`", "segments.requirements:BY_GRADES", "fuzzy_gsca"),
    (
        "`homogeneity_test` after `fuzzy_gsca`",
        "segments.requirements:HOMOGENEITY_BY_GRADES",
        "fuzzy_homogeneity_test",
    ),
    ("`monte_carlo`, `power`", "simulation.study:SCOPE", ""),
]


def _scope(place):
    module, name = place.split(":")
    return getattr(import_module(f"pathmod.{module}"), name)


BY_TITLE = {title: _scope(place) for title, place, _ in _ROWS}
SCOPES = {name: _scope(place) for _, place, names in _ROWS for name in names.split()}

# The manual's word for each trait that a user can give a fit.
WORDS = {
    Trait.FORMATIVE: "formative",
    Trait.CORRELATED_ERRORS: "correlated errors",
    Trait.UNSCALED: "unscaled",
    Trait.LOOP: "loop",
    Trait.PLS_REGRESSION: "PLS regression",
    Trait.CORRELATED_DISTURBANCES: "correlated disturbances",
    Trait.INSTRUMENTS: "instruments",
    Trait.PATH_CONSTRAINTS: "path constraints",
    Trait.WEIGHT_CONSTRAINTS: "weight constraints",
    Trait.BOUNDS: "bounds",
    Trait.CATEGORICAL: "categorical",
    Trait.INTERACTION: "interaction",
    Trait.HIGHER_ORDER: "higher order",
    Trait.COMPONENT_PATH: "component path",
    Trait.REPEATED_INDICATORS: "repeated indicators",
    Trait.CONSISTENT: "consistent",
    Trait.VAN_RIEL: "van Riel",
    Trait.SCALING: "scaling",
    Trait.MCD: "MCD",
    Trait.RANKS: "ranks",
    Trait.POLYCHORIC: "polychoric",
    Trait.PAIRWISE: "pairwise",
    Trait.ESTIMATED_MATRIX: "estimated matrix",
    Trait.KEPT_GAPS: "kept gaps",
    Trait.FILLED_GAPS: "filled gaps",
    Trait.WEIGHTS: "weights",
    Trait.UNITS: "clusters",
    Trait.MATRIX: "matrix",
    Trait.PARTITIONED: "Dask",
    Trait.GSCA: "GSCA",
    Trait.GME: "GME",
    Trait.UNCONVERGED: "unconverged",
}


def table():
    rows = ["| Analysis | Refuses |", "|---|---|"]
    for title, scope in BY_TITLE.items():
        refused = ", ".join(word for trait, word in WORDS.items() if trait not in scope.takes)
        rows.append(f"| {title} | {refused or 'Nothing'} |")
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    page = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(TABLE.sub(lambda _: table(), page), encoding="utf-8")
