"""REBUS, FIMIX and PATHMOX against plspm, seminrExtras and genpathmox."""

import numpy as np
import pandas as pd

import pathmod as pm
from tests.reference.cases import cases_of
from tests.reference.fitting import fit_case, own_cells


def accuracy(result, case):
    agreeing = (result.membership == case.data["group"]).mean()
    return max(agreeing, 1 - agreeing)


def by_row_number(membership):
    return membership.set_axis(membership.index + 1)


@cases_of("rebus")
def test_rebus(case):
    own = ("classes", "start", "random_starts", "stop_share")
    result = pm.rebus(fit_case(case, *own), **{name: case.options[name] for name in own})
    quality = result.side_by_side("gof").drop(columns="global")
    shares = result.sizes / result.sizes.sum()
    actual = {
        "gof_absolute": result.gof,
        "gqi": result.gqi,
        "gqi_plspm": np.sqrt((shares * quality.loc["gof"] ** 2).sum()),
        "iterations": result.iterations,
        "accuracy": lambda: accuracy(result, case),
        "class_sizes": result.sizes,
        "class_gof": quality.loc["gof"],
        "initial_membership": by_row_number(result.initial_membership),
        "final_membership": by_row_number(result.membership),
    }
    for number, fit in result.fits.items():
        actual[f"path_coefficients_class_{number}"] = fit.path_coefficients
        actual[f"outer_loadings_class_{number}"] = own_cells(fit.outer_loadings, fit)
    case.check(actual)


@cases_of("fimix")
def test_fimix(case):
    fit = fit_case(case, "classes")
    result = pm.fimix(fit, case.options["classes"], seed=1)
    actual = {
        "log_likelihood": result.log_likelihood,
        "accuracy": lambda: accuracy(result, case),
        "n_parameters": result.n_parameters,
        "criteria": result.criteria.rename(str.upper),
        "mixing_proportions": result.proportions,
    }
    for number in result.sizes.index:
        paths = fit.path_coefficients * 0
        for arrow, value in result.table[number].items():
            paths.loc[tuple(arrow.split(" -> "))] = value
        actual[f"path_coefficients_class_{number}"] = paths
        actual[f"intercepts_class_{number}"] = result.intercepts[number]
        actual[f"residual_variances_class_{number}"] = result.residual_variances[number]
    case.check(actual)


@cases_of("pathmox")
def test_pathmox(case):
    arguments = {
        "split_variables": "by",
        "ordered_levels": "ordered",
        "min_node_size": "min_size",
        **{name: name for name in ("nominal", "alpha", "max_depth", "adjust")},
    }
    options = {
        ours: case.options[theirs] for theirs, ours in arguments.items() if theirs in case.options
    }
    tree = pm.pathmox(fit_case(case, *arguments), **options)

    def labelled(table, prefixes):
        return table.set_axis(pd.Index(prefixes) + ": " + table["left"] + " | " + table["right"])

    splits = tree.splits
    prefixes = [f"node {node}, {name}" for node, name in splits["variable"].items()]
    actual = {"splits": labelled(splits, prefixes), "node_sizes": tree.nodes["rows"]}
    for node in splits.index:
        candidates = labelled(tree.candidates(node), tree.candidates(node).index)
        assert list(candidates.index) == case.expected[f"candidates_node_{node}"]["index"]
        actual[f"candidates_node_{node}"] = candidates
        actual[f"coefficient_tests_node_{node}"] = tree.path_tests(node)
    for node, fit in tree.node_fits.items():
        actual[f"path_coefficients_node_{node}"] = fit.path_coefficients
    case.check(actual)
