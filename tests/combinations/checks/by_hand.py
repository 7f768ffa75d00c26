"""What several checks need."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import linalg

from pathmod.resampling.draws import poisson_counts
from pathmod.resampling.seeds import uniforms
from tests.combinations.analyses import SEED
from tests.combinations.kinds import PARTITIONS


@cache
def in_memory(kind):
    """The kind's fit, with its rows at hand however they were given."""
    return kind.refit(kind.rows)


@cache
def uncorrected(kind):
    """The kind whose paths are those of this one's scores."""
    options = {x: y for x, y in kind.options.items() if x not in ("consistent", "reliabilities")}
    options |= {"consistent": False} if "like" in options else {}
    return kind if options == kind.options else replace(kind, options=options)


def weights_of(kind, rows=None):
    rows = kind.rows if rows is None else rows
    return rows["w"].to_numpy() if "weights" in kind.options else np.ones(len(rows))


def mean(values, weights):
    """By column, over the cells that are present."""
    return values.mul(weights, axis=0).sum() / values.notna().mul(weights, axis=0).sum()


def moments(fit):
    """The means and standard deviations of the columns."""
    return (pd.Series(fit.data.attrs[name]) for name in ("mean", "sd"))


def paths(fit):
    """By arrow, in the order of every table of paths."""
    arrows = fit._labels.path_arrows
    return pd.Series(fit._estimates.coefficients[-len(arrows) :, 0], arrows)


def predictors(fit):
    """For each endogenous construct, those in its equation."""
    found = {}
    for source, target in (arrow.split(" -> ") for arrow in paths(fit).index):
        found.setdefault(target, []).append(source)
    return found


def blocks(fit):
    """Each construct's column of ``outer_loadings``, without the zeros."""
    return {name: column[column != 0] for name, column in fit.outer_loadings.items()}


def raw_weights(fit, rows):
    """Columns by constructs: each score is linear in the answers, so regression finds them."""
    answers = rows[list(fit.model.manifest)].dropna()
    scores = fit.factor_scores.loc[answers.index, list(fit.model.latent)]
    slopes = np.linalg.lstsq(answers.assign(constant=1), scores)[0][:-1]
    return pd.DataFrame(
        np.where(np.abs(slopes) > 1e-10, slopes, 0), answers.columns, scores.columns
    )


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
        chosen = (uniforms(SEED, 0, count, len(rows), stream) * len(rows)).astype(int)
    return [rows.iloc[own].reset_index(drop=True) for own in chosen]


@cache
def bootstrap_fits(kind, count):
    return [kind.refit(rows) for rows in resampled(kind, kind.rows, count)]


def variance_ratios(kind, count):
    """A resample's variances over those of a fresh fit, which scales its weights to mean 1 anew."""
    weights = (weights_of(kind, rows) for rows in resampled(kind, kind.rows, count))
    totals = np.array([x.sum() for x in weights]) / weights_of(kind).mean()
    return totals / (totals - 1) * 99 / 100 if "weights" in kind.options else np.ones(count)


def converged(statistic, fits):
    """A row for each fit, missing for those that did not converge."""
    return pd.DataFrame([statistic(fit) * (1 if fit.converged else np.nan) for fit in fits])


def fit_indices(observed, implied):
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
        "chi_square": 99 * d_ml,
    }
    return pd.Series(indices)
