"""A fit's departures from the usual conventions, or from its preset's, in words."""

from typing import Any

from pathmod.display.words import named
from pathmod.engine.conventions import USUAL
from pathmod.fitting.options import Options
from pathmod.fitting.presets import PRESETS

# What a fit is set to use. A sentence on an analysis tells what that call did use.
SETTINGS: dict[str, dict[Any, str]] = {
    "signs": {
        "start": "the signs that the algorithm ends with",
        "majority": "signs that make most of a construct's loadings positive",
    },
    "divisor": {
        "n-1": "variances with the divisor N \N{MINUS SIGN} 1",
        "n": "variances with the divisor N",
    },
    "correct_composites": {
        True: "the correction of consistent PLS for composites too",
        False: "the correction of consistent PLS for common factors only",
    },
    "raw_products": {
        True: "unstandardised scores and loadings for product terms",
        False: "standardised scores and loadings for product terms",
    },
    "assess_composites": {
        True: "the criteria of reflective measurement for composites too",
        False: "the criteria of reflective measurement for reflective constructs only",
    },
    "uncorrected_tables": {
        True: "uncorrected correlations for discriminant validity and collinearity",
        False: "any corrected correlations for discriminant validity and collinearity too",
    },
    "squared_correlations": {
        True: "squared correlations in the Fornell-Larcker criterion",
        False: "unsquared correlations in the Fornell-Larcker criterion",
    },
    "refit_weights": {
        True: "newly estimated weights for each effect size",
        False: "the full model's weights for effect sizes",
    },
    "gof_blocks": {
        "reflective": "only reflective constructs in the goodness-of-fit index",
        "all": "formative constructs too in the goodness-of-fit index",
    },
    "log_base": {
        "e": "natural logarithms in the geodesic distance",
        10: "logarithms to base 10 in the geodesic distance",
    },
    "implied": {
        "unit_variances": "implied correlations for constructs of unit variance",
        "one_minus_r2": "implied correlations with the unexplained shares as residual variances",
    },
    "as_composites": {
        True: "fit indices that take all constructs for composites",
        False: "fit indices that take reflective constructs for common factors",
    },
    "seeding": {
        "once": "one seed for a whole bootstrap",
        "r_per_resample": "R's random numbers with a new seed for each resample",
    },
    "quantiles": {
        "normal": "bootstrap limits interpolated on the normal scale",
        "linear": "linearly interpolated bootstrap limits",
        "order": "bootstrap limits without interpolation",
    },
}
# The sentence on the analysis states these, whether they are usual or not.
TOLD_BY_ANALYSES = ("sign_changes", "p_from", "adjust", "antecedents", "benchmark", "fill_once")


def on_conventions(options: Options) -> str:
    usual = PRESETS[options.like].conventions if options.like else USUAL
    changes = named(
        phrases[value]
        for name, phrases in SETTINGS.items()
        if (value := getattr(options.conventions, name)) != getattr(usual, name)
    )
    if not options.like:
        return f"The program was set to use {changes}." * bool(changes)
    but = f", except for {changes}" * bool(changes)
    program = PRESETS[options.like].program
    return f"Unless stated otherwise, the settings were those of {program}{but}."
