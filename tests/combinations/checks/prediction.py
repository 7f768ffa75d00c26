"""Held-out errors, and importance and performance."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from tests.combinations.analyses import WEAK_PATH
from tests.combinations.checks import by_hand
from tests.support import close

OUTCOMES = ["y1", "y2", "y3"]
_ERRORS = pd.MultiIndex.from_product([["pls", "lm", "ia"], OUTCOMES])


@cache
def _held_out(kind):
    """The errors of the model, of the linear benchmark and of the training mean."""
    kind = by_hand.uncorrected(kind)
    rows, errors = by_hand.numbers(kind.rows), np.zeros((100, len(_ERRORS)))
    for _, held_out in rows.groupby("fold"):
        fit = kind.refit(rows.drop(held_out.index))
        (mean, sd), corr = by_hand.moments(fit), fit.indicator_correlations
        sources = [x for x in by_hand.columns(fit) if x[0] in "abnr"]
        (given, answers), means, sds = (
            [np.transpose([table[name] for name in names]) for names in (sources, OUTCOMES)]
            for table in (held_out, mean, sd)
        )
        standardised, about_mean = (given - means[0]) / sds[0], answers - means[1]
        if kind.options.get("missing") == "mean":
            standardised = np.nan_to_num(standardised)
        slopes = np.linalg.solve(*(by_hand.cells(corr, sources, x) for x in (sources, OUTCOMES)))
        predicted = by_hand.cells(
            fit.predict(held_out, "MVs", "original"), held_out.index, OUTCOMES
        )
        own = np.array(
            [answers - predicted, about_mean - standardised @ slopes * sds[1], about_mean]
        )
        errors[held_out.index] = np.hstack(np.where(np.isnan(own).any(axis=0), np.nan, own))
    return pd.DataFrame(errors, columns=_ERRORS)


def _paired_test(kind, first, second):
    """The weighted mean difference in the rows' losses, over its linearised standard error."""
    differences = ((first**2).mean(axis=1) - (second**2).mean(axis=1)).to_numpy()
    present, weights = ~np.isnan(differences), by_hand.weights_of(kind)
    units = by_hand.units_of(kind)[present]
    differences, shares, n = (
        differences[present],
        weights[present] / weights[present].sum(),
        len(set(units)),
    )
    mean = shares @ differences
    t = mean / np.sqrt(n / (n - 1) * (np.bincount(units, shares * (differences - mean)) ** 2).sum())
    return mean, t, 2 * stats.t.sf(abs(t), n - 1)


def check_plspredict(kind, result):
    errors, weights, table = _held_out(kind), by_hand.weights_of(kind), result.table.loc[OUTCOMES]
    squared = by_hand.mean(errors**2, weights)
    for name in ("pls", "lm", "ia"):
        close(result.errors(name)[OUTCOMES], errors[name], 1e-6)
        close(table[f"{name}_rmse"], squared[name] ** 0.5, 1e-6)
        close(table[f"{name}_mae"], by_hand.mean(errors[name].abs(), weights), 1e-6)
    close(table["q2_predict"], 1 - squared["pls"] / squared["ia"], 1e-6)
    close(
        result.cvpat["loss_pls"]["Y"],
        by_hand.mean((errors["pls"] ** 2).mean(axis=1).to_frame(), weights).item(),
        1e-6,
    )
    for name in ("lm", "ia"):
        expected = _paired_test(kind, errors["pls"], errors[name])[1:]
        close(result.cvpat.loc["Y", [f"t_{name}", f"p_{name}"]], expected, 1e-5)


def check_cvpat(kind, result):
    first, second = (_held_out(x)["pls"] for x in (kind, kind.adding(WEAK_PATH)))
    expected = _paired_test(kind, first, second)
    close(result.table.loc["Y", ["difference", "t", "p_value"]], expected, 1e-5)


def check_ipma(kind, result):
    fit = kind.fit()
    weights, (mean, _) = by_hand.raw_weights(fit, kind.rows), by_hand.moments(fit)
    names = result.table.index
    dummies = mean.index.str.contains("[", regex=False)
    performance = (100 * mean).where(dummies, 20 * (mean - 1)) @ (weights / weights.sum())
    close(result.table["performance"], performance[names], 1e-8)
    # A standardised score is its weighted mean of the answers times the sum of its weights.
    importance = fit.total_effects["Y"] * weights.sum() / weights.sum()["Y"]
    for name in mean.index[dummies]:  # from 0 to 1, where Y runs from 1 to 6
        importance[name] = fit.total_effects["Y"][name] / weights.sum()["Y"] / 5
    close(result.table["importance"][:-1], importance[names[:-1]], 1e-8)
    share = weights["M"]["m2"] / weights["M"].sum()
    close(
        result.indicators.loc["m2", ["importance", "performance"]],
        [share * importance["M"], 20 * (mean["m2"] - 1)],
        1e-8,
    )
