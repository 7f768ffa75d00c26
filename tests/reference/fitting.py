"""A case's options as a call of sempls, and its quantities as calls on the fit."""

import re
import warnings

import pandas as pd

import pathmod as pm
from pathmod.criteria.relative_gof import squared_canonical_correlations


def fit_case(case, *own):
    """``own`` are the options that belong to the analysis; any other must reach sempls."""
    options = {key: value for key, value in case.options.items() if key not in own}
    model = pm.parse(case.model, order=options.pop("order", None))
    data = {"data": case.data}
    if options.pop("input", None) == "correlation_matrix":
        data = {"cov": case.data, "n": 300}
    if "missing_value" in options:
        options["na_values"] = options.pop("missing_value")
        options |= {} if case.name.startswith("parity") else {"missing": "mean_once"}
    if options.get("scaled") is False and case.content["source"].startswith("plspm"):
        options["scaled"] = "covariance"  # the two R packages mean different things by FALSE
    if "weights" in options:
        options["modes"] = options.pop("weights")
    for given, argument in (("mode_pls_components", "modes"), ("path_components", "structural")):
        if given in options:
            options[argument] = {name: ("pls", h) for name, h in options.pop(given).items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pm.PathmodWarning)
        return pm.sempls(model, **data, **options)


def own_cells(table, fit, higher=False):
    """One number per indicator, from its first-order block or from its higher-order one."""
    nested = list(fit.model.higher_order)
    upper, lower = table[nested].sum(axis=1), table.drop(columns=nested).sum(axis=1)
    return upper if higher else lower.where(lower != 0, upper)


def common_quantities(fit):
    return {
        "path_coefficients": fit.pathCoeff,
        "outer_weights": lambda: own_cells(fit.plsWeights(), fit),
        "outer_loadings": lambda: own_cells(fit.outer_loadings, fit),
        "r_squared": lambda: fit.rSquared()["R-squared"],
        "construct_correlations": lambda: fit.construct_correlations,
    }


def quantities(fit, case):
    def head(table):
        first = int(next(x for k, x in case.expected.items() if k.endswith("_head"))["index"][0])
        return table.set_axis(table.index + first)

    def column(method, name):
        return lambda: method()[name]

    def outer_vif():
        return fit.vif("outer")["vif"]

    limits = case.options.get("scale_min"), case.options.get("scale_max")
    found = common_quantities(fit) | {
        "paths": column(fit.effects, "direct"),
        "fit_indices": fit.fit_indices,
        "total_effects": fit.totalEffects,
        "cross_loadings": fit.plsLoadings,
        "factor_scores_head": lambda: head(fit.factor_scores),
        "inner_weights": lambda: fit.inner_weights,
        "coefficients": column(fit.coef, "Estimate"),
        "iterations": fit.iterations,
        "converged": fit.converged,
        "hanafi": lambda: fit.Hanafi.set_index("iteration"),
        "weights_evolution": lambda: fit.weights_evolution.set_index(["MVs", "iteration"])[
            "weights"
        ].unstack(),
        "rows_used": fit.N,
        "scores_available": lambda: fit.factor_scores.count(),
        "construct_order": {name: at for at, name in enumerate(fit.model.latent, 1)},
        "indicator_order": {name: at for at, name in enumerate(fit.model.manifest, 1)},
        "r_squared_corrected": column(fit.rSquared2, "R-squared-corrected"),
        "dgrho": column(fit.dgrho, "Dillon-Goldstein's rho"),
        "communality": column(fit.communality, "communality"),
        "redundancy": column(fit.redundancy, "redundancy"),
        "average_redundancy": lambda: fit.redundancy()["redundancy"].mean(),
        "average_r_squared": lambda: fit.gof().loc["Average R-squared", "Value"],
        "average_communality": lambda: fit.gof().loc["Average Communality", "Value"],
        **dict.fromkeys(("gof", "gof_absolute"), lambda: fit.gof().loc["GoF", "Value"]),
        **{x: column(fit.reliability, x) for x in ("alpha", "rho_a", "rho_c", "ave")},
        "reliabilities": column(fit.reliability, "rho_a"),
        "admissibility": fit.admissibility,
        **{
            name + suffix: column(fit.fit_indices, name + suffix)
            for name in ("srmr", "d_l", "d_g", "d_ml", "nfi", "df")
            for suffix in ("", "_saturated")
        },
        "implied_construct_correlations": lambda: fit.implied_correlations("constructs"),
        "implied_correlations": fit.implied_correlations,
        "implied_correlations_saturated": lambda: fit.implied_correlations(saturated=True),
        "disturbance_covariances": fit.disturbance_covariances,
        **{
            name: column(fit.explained_variance, name)
            for name in ("r_squared_reduced_form", "r_squared_adjusted", "aic", "bic")
        },
        "htmt": fit.htmt,
        "htmt2": lambda: fit.htmt(geometric=True),
        "fornell_larcker": fit.fornell_larcker,
        "outer_vif": outer_vif,
        "inner_vif": fit.vif,
        "f_squared": fit.f_squared,
        "indirect_effects": lambda: _as_matrix(fit.effects()["indirect"], fit),
        "specific_indirect_effects": fit.specific_indirect_effects,
        "interaction_sd": lambda: fit.interaction_sd,
        "higher_order_weights": lambda: own_cells(fit.outer_weights, fit, higher=True),
        "higher_order_loadings": lambda: own_cells(fit.outer_loadings, fit, higher=True),
        "polychoric_correlations": lambda: fit.indicator_correlations,
        "thresholds": fit.thresholds,
        "gof_relative": column(fit.relative_gof, "gof"),
        "relative_outer_term": column(fit.relative_gof, "outer"),
        "relative_inner_term": column(fit.relative_gof, "inner"),
        "first_eigenvalue": column(fit.unidimensionality, "eigenvalue_1"),
        "squared_canonical_correlation": lambda: pd.Series(
            squared_canonical_correlations(fit._estimates)[:, 0], fit.model.latent
        ),
        "r_squared_contributions": lambda: fit.r_squared_contributions().fillna(0),
        "original_scale_scores_head": lambda: head(fit.scores("original")),
        "original_scale_means": lambda: fit.scores("original").mean(),
        "scores_0_100_head": lambda: head(fit.scores("0-100", limits)),
        "unidimensionality": lambda: fit.unidimensionality().rename(columns=_PLSPM_NAMES),
        "dillon_goldstein_rho": column(fit.unidimensionality, "rho"),
    }
    if "chi_square" in case.expected:
        found |= fit.path_analysis().to_dict()
    for key in case.expected:
        if match := re.fullmatch(r"(predict|residuals)_(lvs|mvs)(_original)?(_total)?_head", key):
            scale = "original" if match[3] else "scaled"
            call = getattr(fit, match[1])
            found[key] = call(what=match[2][:2].upper() + "s", scale=scale, total=bool(match[4]))
        if match := re.fullmatch(r"q_squared_d(\d+)(_cells)?(_total)?(_mean)?", key):
            table = fit.qSquared(int(match[1]), match[4] and "mean", not match[2], bool(match[3]))
            found[key] = table["Q-Squared"]
    return found


_PLSPM_NAMES = {
    "alpha": "cronbach_alpha",
    "rho_pca": "dillon_goldstein_rho_pca",
    "eigenvalue_1": "first_eigenvalue",
    "eigenvalue_2": "second_eigenvalue",
}


def _as_matrix(by_arrow, fit):
    table = fit.path_coefficients * 0
    for arrow, value in by_arrow.items():
        table.loc[tuple(arrow.split(" -> "))] = value
    return table
