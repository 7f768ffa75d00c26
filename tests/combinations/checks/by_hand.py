"""What several checks need."""

from dataclasses import replace
from functools import cache, lru_cache
from itertools import compress

import numpy as np
import pandas as pd
from scipy import linalg, stats

from pathmod.engine.estimation import Guide
from pathmod.resampling.draws import poisson_counts
from pathmod.resampling.seeds import uniforms
from tests.combinations.analyses import SEED
from tests.combinations.kinds import PARTITIONS, survey


@cache
def in_memory(kind):
    """The kind's fit, with its rows at hand however they were given."""
    return kind.refit(kind.rows)


@cache
def uncorrected(kind):
    """The kind whose paths are those of this one's scores."""
    options = {x: y for x, y in kind.options.items() if x not in ("consistent", "reliabilities")}
    if kind.traits == "CONSISTENT INTERACTION":
        options["interaction"] = "moments"
    options = {x: y for x, y in options.items() if y != "van_riel"}
    options |= {"consistent": False} if "like" in options else {}
    return kind if options == kind.options else replace(kind, options=options).with_own_traits()


def numbers(rows):
    """Without the text column, as one block: quicker to slice and to fit, time after time."""
    rows = rows.drop(columns="group", errors="ignore")
    return pd.DataFrame(rows.to_numpy(float), rows.index, rows.columns)


def weights_of(kind, rows=None):
    rows = kind.rows if rows is None else rows
    return rows["w"].to_numpy() if "weights" in kind.options else np.ones(len(rows))


def units_of(kind, rows=None):
    """Each row's cluster or its own place, numbered from 0."""
    rows = kind.rows if rows is None else rows
    return (
        pd.factorize(rows["site"], sort=True)[0] if "UNITS" in kind.traits else np.arange(len(rows))
    )


def curve(kind):
    """The distribution of an estimate over its standard error."""
    return stats.t(units_of(kind).max()) if "UNITS" in kind.traits else stats.norm()


def columns(fit):
    """With dummies in place of a categorical predictor."""
    return list(fit._sample.columns)


def spreads(fit):
    """Of the terms whose paths are not those of a standardised variable."""
    dummies = survey().filter(like="[").std() if fit._labels.written else pd.Series(dtype=float)
    return pd.Series({**fit.interaction_sd, **dummies}, dtype=float)


def instruments(fit):
    """Each equation that has some, with all of them."""
    names = fit._labels.constructs
    return [
        (names[x.target], [names[at] for at in x.instruments])
        for x in fit._labels.layout.instrumented
    ]


def mean(values, weights):
    """By column, over the cells that are present."""
    cells, weights = values.to_numpy(float), np.asarray(weights)
    return pd.Series(weights @ np.nan_to_num(cells) / (weights @ ~np.isnan(cells)), values.columns)


def moments(fit):
    """The means and standard deviations of the columns."""
    attrs = fit.data.attrs
    return [pd.Series([*attrs[x].values()], _index(*attrs[x])) for x in ("mean", "sd")]


def cells(table, rows, columns):
    """``table.loc[rows, columns]`` as an array, without the overhead of pandas."""
    places = ({label: at for at, label in enumerate(axis.tolist())} for axis in table.axes)
    chosen = ([at[x] for x in own] for at, own in zip(places, (rows, columns), strict=True))
    return table.to_numpy()[np.ix_(*chosen)]


def paths(fit):
    """By arrow, in the order of every table of paths."""
    return pd.Series(path_values(fit), _index(*fit._labels.path_arrows))


def path_values(fit):
    return fit._estimates.coefficients[-len(fit._labels.path_arrows) :, 0]


def stacked_paths(fit, stack):
    """(B, paths) by the fit's estimator, missing for a member that fails."""
    estimates = fit._estimator.estimate(stack)
    values = estimates.coefficients[-len(fit._labels.path_arrows) :].T
    return np.where(estimates.ok[:, None], values, np.nan)


@cache
def _index(*labels):
    return pd.Index(labels)


def predictors(fit):
    """For each endogenous construct, those in its equation."""
    found = {}
    for source, target in (arrow.split(" -> ") for arrow in fit._labels.path_arrows):
        found.setdefault(target, []).append(source)
    return found


@lru_cache(maxsize=4)
def blocks(fit):
    """Each construct's column of ``outer_loadings``, without the zeros."""
    table = fit.outer_loadings
    own = zip(table.columns, table.to_numpy().T, strict=True)
    return {name: pd.Series(x[x != 0], table.index[x != 0]) for name, x in own}


def raw_weights(fit, rows):
    """Columns by constructs: each score is linear in the answers, so regression finds them."""
    labels, scores = rows.index.tolist(), fit.factor_scores
    answers = cells(rows, labels, columns(fit)).astype(float)
    complete = ~np.isnan(answers).any(axis=1)
    names = [name for name in scores.columns.tolist() if ":" not in name]
    design = np.column_stack([answers, np.ones(len(answers))])[complete]
    slopes = np.linalg.lstsq(design, cells(scores, compress(labels, complete), names))[0][:-1]
    slopes[np.abs(slopes) <= 1e-10] = 0
    return pd.DataFrame(slopes, _index(*columns(fit)), _index(*names))


def residuals(variables, on, weights):
    """Of weighted least squares with an intercept."""
    design, root = np.column_stack([np.ones(len(on)), on]), np.sqrt(weights)[:, None]
    return variables - design @ np.linalg.lstsq(design * root, variables * root)[0]


def resampled(kind, rows, count, stream=0):
    """The first resamples of ``rows`` that the seed gives."""
    if kind.given_as == "dask":
        size = len(rows) // PARTITIONS
        parts = (np.random.default_rng([SEED, part]) for part in range(PARTITIONS))
        counts = np.hstack([poisson_counts(rng, count, size) for rng in parts])
        chosen = [np.repeat(np.arange(len(rows)), own) for own in counts]
    else:
        units = units_of(kind, rows)
        drawn = (uniforms(SEED, 0, count, len(set(units)), stream) * len(set(units))).astype(int)
        chosen = (
            [np.concatenate([np.flatnonzero(units == x) for x in own]) for own in drawn]
            if "UNITS" in kind.traits
            else drawn
        )
    rows = numbers(rows.reset_index(names="origin"))
    return [pd.DataFrame(rows.to_numpy()[own], columns=rows.columns) for own in chosen]


def inliers(rows, distances, coverage):
    """Concentration steps from ``distances``, and then the rows that are kept."""
    values = rows.filter(regex=r"^[abmy]\d").to_numpy(float)
    (n, p), core = values.shape, None
    half = (n + p + 1) // 2
    h = int(2 * half - n + 2 * (n - half) * coverage)
    while core != (core := sorted(np.argsort(distances, kind="stable")[:h])):
        centred = values - values[core].mean(axis=0)
        distances = (centred @ np.linalg.inv(np.cov(values[core].T)) * centred).sum(axis=1)
    factor = h / n / stats.chi2.cdf(stats.chi2.ppf(h / n, p), p + 2)
    return rows[distances / factor < stats.chi2.ppf(0.975, p)]


def resampled_fits(kind, rows, count, stream=0):
    samples = resampled(kind, rows, count, stream)
    if "SCALING" in kind.traits:  # one at a time, but from the values of all rows
        whole = kind.refit(rows)
        guide, places = Guide.after(whole._estimates, resumes=True), rows.index.get_indexer
        own = (whole._sample.take(places(x["origin"])) for x in samples)
        return [type(whole)._of(whole._estimator, x, guide, quiet=True) for x in own]
    if "MCD" not in kind.traits:
        return [kind.refit(own) for own in samples]
    start, coverage = kind.refit(rows).robust_distances, kind.options["coverage"]
    kept = (inliers(own, start[own["origin"]].to_numpy(), coverage) for own in samples)
    return [kind.refit(own, method="pearson", coverage=None) for own in kept]


@cache
def bootstrap_fits(kind, count):
    return resampled_fits(kind, kind.rows, count)


def variance_ratios(kind, count):
    """A resample's variances over those of a fresh fit, which scales its weights to mean 1 anew."""
    if "weights" not in kind.options:
        return np.ones(count)
    weights = (weights_of(kind, rows) for rows in resampled(kind, kind.rows, count))
    totals = np.array([x.sum() for x in weights]) / weights_of(kind).mean()
    return totals / (totals - 1) * 99 / 100


def converged(statistic, fits):
    """A row for each fit, missing for those that did not converge."""
    rows = [statistic(x) if x.converged else statistic(x) * np.nan for x in fits]
    return pd.DataFrame(np.array(rows), columns=getattr(rows[0], "index", None))


def fit_indices(observed, implied, n=100):
    observed, implied = np.asarray(observed), np.asarray(implied)
    residuals = (observed - implied)[np.tril_indices(len(observed))]
    ratios = linalg.eigvalsh(observed, implied)
    d_ml = (ratios - np.log(ratios) - 1).sum()
    indices = {
        "srmr": np.sqrt(np.mean(residuals**2)),
        "d_l": residuals @ residuals,
        "d_g": (np.log(ratios) ** 2).sum() / 2,
        "d_ml": d_ml,
        "nfi": 1 + d_ml / np.linalg.slogdet(observed)[1],
        "chi_square": (n - 1) * d_ml,
    }
    return pd.Series([*indices.values()], _index(*indices))
