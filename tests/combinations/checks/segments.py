"""Latent classes and trees."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

import pathmod as pm
from pathmod.resampling.seeds import uniforms
from tests.combinations.analyses import ANALYSES, GRADE_TOL, SEED, graded, quick_fuzzy, quick_pos
from tests.combinations.checks import by_hand
from tests.support import close, quietly


def _class_fits(kind, membership):
    return [kind.refit(kind.rows[np.asarray(membership) == number]) for number in (1, 2)]


def _gqi(kind, membership):
    sizes = np.bincount(membership, by_hand.weights_of(kind))[1:]
    means = [fit.gof()["Value"].iloc[:2] for fit in _class_fits(kind, membership)]
    return np.sqrt(np.average(means, axis=0, weights=sizes).prod())


def _check_classes(kind, result):
    """Gives each class's fit, with all rows standardised and scored by it."""
    fits = _class_fits(kind, result.membership)
    close(result.table[[1, 2]].T, [by_hand.paths(fit) for fit in fits], 1e-6)
    close(result.gqi, _gqi(kind, result.membership), 1e-6)
    assert not result.converged or (result.closeness.idxmin(axis=1) == result.membership).all()
    for number, fit in enumerate(fits, start=1):
        mean, sd = by_hand.moments(fit)
        items = ((kind.rows[mean.index] - mean) / sd).fillna(0)
        weights = by_hand.raw_weights(fit, kind.rows[result.membership == number])
        yield number, fit, items, items @ weights.mul(sd, axis=0)


def check_rebus(kind, result):
    weights = by_hand.weights_of(kind) / by_hand.weights_of(kind).mean()
    for number, fit, items, scores in _check_classes(kind, result):
        loadings, r_squared = fit.outer_loadings, fit.rSquared()["R-squared"].dropna()
        outer = ((items - scores @ loadings.T) ** 2 / loadings.sum(axis=1) ** 2).sum(axis=1)
        inner = ((scores - scores @ fit.path_coefficients) ** 2 / r_squared).sum(axis=1)
        expected = np.sqrt(outer / (outer @ weights / 98) * inner / (inner @ weights / 98))
        close(result.closeness[number], expected, 1e-5)


def check_tpm(kind, result):
    weights = by_hand.weights_of(kind) / by_hand.weights_of(kind).mean()
    for number, fit, items, scores in _check_classes(kind, result):
        loadings = by_hand.blocks(fit)["Y"]
        errors = items[loadings.index] - np.outer(scores @ fit.path_coefficients["Y"], loadings)
        terms = (errors**2 / loadings**2 / fit.rSquared()["R-squared"]["Y"]).sum(axis=1)
        freedom = weights[result.membership == number].sum() - 3
        close(result.closeness[number], np.sqrt(terms / (terms @ weights / freedom)), 1e-5)


def check_random_partitions(kind, result):
    with quietly():
        membership = ANALYSES["rebus"](kind).membership.to_numpy()
    orders = uniforms(SEED, 0, 3, 100, stream=2).argsort()
    close(result.null_distribution, [_gqi(kind, membership[order]) for order in orders], 1e-6)


def _normal_rows(corr, sd, draw):
    """One draw without classes, and the seed of its search."""
    roots, vectors = np.linalg.eigh(corr)
    factor = sd.to_numpy()[:, None] * (vectors * np.sqrt(roots))[:, ::-1]
    rng = np.random.default_rng(np.random.SeedSequence(SEED, spawn_key=(3, draw)))
    rows = pd.DataFrame((factor @ rng.standard_normal((len(sd), 100))).T, columns=sd.index)
    return rows, int(rng.integers(2**63))


def check_homogeneity_test(kind, test):
    fit, gains = kind.fit(), []
    _, sd = by_hand.moments(fit)
    for draw in range(2):
        rows, _ = _normal_rows(fit.indicator_correlations, sd, draw)
        try:
            with quietly():
                gains.append(
                    pm.rebus(
                        kind.refit(rows.assign(w=kind.rows["w"])), 2, random_starts=0, stop_share=0
                    ).gain
                )
        except pm.EstimationError:
            continue
    close(test.null_distribution, gains, 1e-6)
    close(test.p_value, (1 + sum(gain >= test.statistic for gain in gains)) / (1 + len(gains)))


def _explained(fits):
    return np.array([fit.rSquared()["R-squared"].sum() for fit in fits])


def check_pos(kind, result):
    """Fresh fits give the objective, and the one that the search expects of its best move."""

    def objective(membership):
        fits = _class_fits(kind, membership)
        return _explained(fits) @ [fit.N / 100 for fit in fits], fits

    membership, search = result.membership.to_numpy(), result._search
    value, fits = objective(membership)
    close([result.objective, result.global_objective], [value, *_explained([kind.fit()])], 1e-8)
    close(result.table[[1, 2]].T.abs(), [by_hand.paths(fit).abs() for fit in fits], 1e-6)
    toggled = search.objective.of_toggles(kind.fit()._sample.observations, membership[None] - 1, 2)
    after = toggled[0].sum(axis=0)
    moved = np.where(np.arange(100) == after.argmax(), 3 - membership, membership)
    close(after.max(), objective(moved)[0], 1e-7)
    assert result.converged == (after.max() < result.objective + 1e-6)


def check_gas(kind, result):
    """The objective is the residuals' sum of squares, and a distance is a residual's size."""
    total = 0
    for number, fit in enumerate(_class_fits(kind, result.membership), start=1):
        scores, own = fit.factor_scores, result.closeness[number][result.membership == number]
        paths = fit.path_coefficients["Y"]
        errors = scores["Y"] - scores[paths.index] @ paths
        errors /= scores["Y"].std()
        total += errors @ errors
        close(own / own.sum(), errors.abs() / errors.abs().sum(), 1e-6)
    close(result.objective, total, 1e-6)
    close((result.closeness**2).sum(), [1, 1])
    assert (result.assign(kind.rows) == result.closeness.idxmin(axis=1)).all()


@cache
def _search_of_a_draw(kind, search):
    answers = kind.rows[by_hand.columns(kind.fit())]
    rows, seed = _normal_rows(answers.corr(), answers.std(), 0)
    with quietly():
        return search(kind.refit(rows), seed)


def check_pos_homogeneity_test(kind, test):
    found = ANALYSES["pos"](kind), _search_of_a_draw(kind, quick_pos)
    expected = [x.objective - x.global_objective for x in found]
    close([test.statistic, *test.null_distribution], expected, 1e-6)


@cache
def _grades_by_hand(kind, result):
    """The paths of fresh weighted fits, and each row's squared residuals under them."""
    paths, misfit = [], []
    for _, grades in result.grades.items():
        fit = kind.refit(kind.rows, weights=grades**result.fuzziness)
        mean, sd = by_hand.moments(fit)
        items = ((kind.rows[mean.index] - mean) / sd / np.sqrt(0.99)).fillna(0)
        scores = items @ fit.outer_weights
        reflective = np.array(fit._labels.slots)[~fit._labels.layout.formative]
        outer = (items - scores @ fit.outer_loadings.T)[reflective]
        inner = (scores - scores @ fit.path_coefficients)[list(by_hand.predictors(fit))]
        paths.append(by_hand.paths(fit))
        misfit.append((outer**2).sum(axis=1) + (inner**2).sum(axis=1))
    return paths, np.transpose(misfit)


def check_fuzzy_gsca(kind, result):
    paths, misfit = _grades_by_hand(graded(kind), result)
    close(result.table[[1, 2]].T, paths, 1e-7)
    close(result.objective, (result.grades.to_numpy() ** 1.4 * misfit).sum(), 1e-5)
    close(result.grades, special.softmax(-np.log(misfit) / 0.4, axis=1), GRADE_TOL)


def check_fuzzy_homogeneity_test(kind, test):
    found = ANALYSES["fuzzy_gsca"](kind), _search_of_a_draw(graded(kind), quick_fuzzy)
    expected = [1 - x.objective / (x.global_objective / 2**0.4) for x in found]
    close([test.statistic, *test.null_distribution], expected, 1e-6)


def _residuals(fit, weights):
    """Of each equation on the fit's scores, with its intercept."""
    scores = fit.factor_scores
    equations = by_hand.predictors(fit).items()
    return pd.concat(
        [by_hand.residuals(scores[[y]], scores[x], weights) for y, x in equations], axis=1
    )


def check_fimix(kind, result):
    """The estimates are a fixed point of EM, with the likelihood that it reports."""
    fit, joint = kind.fit(), []
    for number, weights in result.posteriors.items():
        residuals = _residuals(fit, weights.to_numpy())
        variances = by_hand.mean(residuals**2, weights)
        close(result.residual_variances[number], variances, 1e-5)
        joint.append(
            np.log(weights.mean()) + stats.norm.logpdf(residuals, 0, variances**0.5).sum(axis=1)
        )
    close(result.log_likelihood, special.logsumexp(joint, axis=0).sum(), 1e-6)
    close(result.posteriors.T, special.softmax(joint, axis=0), 1e-4)


def check_pathmox(kind, tree):
    fit, north = kind.fit(), (kind.rows["group"] == "north").to_numpy()
    pooled, *apart = (
        (_residuals(fit, 1.0 * x)[x] ** 2).sum().sum() for x in (north | True, north, ~north)
    )
    equations = len(by_hand.predictors(fit))
    among = len(by_hand.paths(fit)) + equations
    within = 100 * equations - 2 * among
    statistic = (pooled - sum(apart)) / among / (sum(apart) / within)
    close(
        tree.splits.loc[1, ["F", "p_value"]],
        [statistic, stats.f.sf(statistic, among, within)],
        1e-8,
    )
    close(
        tree.table[[1, 2]].T, [by_hand.paths(x) for x in _class_fits(kind, tree.membership)], 1e-6
    )
