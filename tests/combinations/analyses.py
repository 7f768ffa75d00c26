"""One small, seeded call of every analysis, for any kind of fit."""

import inspect
from dataclasses import replace
from functools import cache

import pathmod as pm
from pathmod.segments.requirements import BY_GRADES
from tests.combinations.kinds import survey
from tests.released.views import same_on_every_machine
from tests.support import quietly

SEED = 11
DRAWS = 19  # with a level of 0.9, the limits are the extreme draws
FEW_DRAWS = 5
GRADE_TOL = 0.03
WEAK_PATH = "Y ~ noise"
INDICES = (
    "reliability",
    "unidimensionality",
    "htmt",
    "fornell_larcker",
    "vif",
    "f_squared",
    "r_squared_contributions",
    "explained_variance",
    "rSquared2",
    "dgrho",
    "communality",
    "redundancy",
    "gof",
    "effects",
    "specific_indirect_effects",
    "admissibility",
    "disturbance_covariances",
    "harman",
)


def moderated(kind):
    if kind.fit().model.interactions:
        return kind
    if "INSTRUMENTS" in kind.traits:
        return kind.adding("M ~ A:B")
    return kind.adding("Y ~ H + M:H" if "H " in kind.model else "Y ~ M:B")


@cache
def instrumented(kind):
    """With an instrument for M -> Y, unless it has one or can have none."""
    if {"LOOP", "GSCA", "GME", "PATH_CONSTRAINTS"} & {x.name for x in kind.fit()._traits}:
        return kind
    given = {"M -> Y": "H" if "H " in kind.model else "A"}
    return replace(kind, options=kind.options | {"instruments": given})


def moderation(kind):
    """The moderated path's source, its target, and the moderator."""
    return next(
        ((x.factors[0], x.left, x.factors[1]) for x in pm.parse(kind.model).interactions), "MYB"
    )


@cache
def _bootstrap(kind):
    return pm.bootsempls(kind.fit(), DRAWS, method="LoadingProducts", seed=SEED)


def _with_a_product(kind):
    """A bootstrap where there can be one."""
    fit = moderated(kind).fit()
    return _bootstrap(moderated(kind)) if fit.model.interactions and fit.converged else fit


def _conditional_effects(kind):
    source, target, moderator = moderation(moderated(kind))
    route = [source, target, "Y"] if target == "M" else [source, target]
    return pm.conditional_effects(_with_a_product(kind), route, moderator, level=0.9)


def _rebus(kind):
    return pm.rebus(kind.fit(), 2, random_starts=0, stop_share=0, seed=SEED)


def by_gsca(kind):
    """Without the options that gsca lacks."""
    known = inspect.signature(pm.gsca).parameters
    options = {x: y for x, y in kind.options.items() if x in known}
    return replace(kind, traits="GSCA", options=options, estimator=pm.gsca)


@cache
def graded(kind):
    """By gsca, unless that is impossible or would lose what fuzzy_gsca must refuse."""
    if kind.estimator is not pm.sempls:
        return kind
    try:
        lost = kind.fit()._traits.keys() - by_gsca(kind).fit()._traits.keys()
    except pm.PathmodError:
        return kind
    return by_gsca(kind) if lost <= BY_GRADES.takes else kind


def quick_pos(fit, seed=SEED):
    return pm.pos(fit, 2, random_starts=1, maxit=1, min_size=25, seed=seed)


def quick_fuzzy(fit, seed=SEED):
    return pm.fuzzy_gsca(fit, 2, fuzziness=1.4, random_starts=1, tol=GRADE_TOL, seed=seed)


@cache
def _pos(kind):
    return quick_pos(kind.fit())


@cache
def _fuzzy(kind):
    return quick_fuzzy(kind.fit())


@cache
def _fuzzy_test(kind):
    return _fuzzy(kind).homogeneity_test(1, seed=SEED)


ANALYSES = {
    "indices": lambda kind: {
        name: getattr(fit, name)() for fit in [kind.fit()] for name in INDICES
    },
    "scores": lambda kind: kind.fit().scores("original"),
    "predict": lambda kind: kind.fit().predict(),
    "predict_new": lambda kind: kind.fit().predict(
        survey().head(5), "MVs", "scaled" if "SCALING" in kind.traits else "original"
    ),
    "residuals": lambda kind: kind.fit().residuals("MVs"),
    "qSquared": lambda kind: kind.fit().qSquared(3),
    "blindfolding": lambda kind: kind.fit().blindfolding(3),
    "fit_indices": lambda kind: kind.fit().fit_indices(),
    "implied_correlations": lambda kind: kind.fit().implied_correlations(),
    "relative_gof": lambda kind: kind.fit().relative_gof(),
    "path_analysis": lambda kind: kind.fit().path_analysis(),
    "bootsempls": _bootstrap,
    "bca": lambda kind: _bootstrap(kind).summary("bca", 0.5, "paths"),
    "jackknife": lambda kind: pm.jackknife(kind.fit(), level=0.9, of="paths"),
    "influence": lambda kind: pm.influence(kind.fit()),
    "delta_free": lambda kind: pm.delta_method(kind.fit(), "distribution_free", 0.9, "paths"),
    "delta_normal": lambda kind: pm.delta_method(kind.fit(), "normal", 0.9, "paths"),
    "least_squares": lambda kind: pm.least_squares(kind.fit(), 0.9),
    "reset_test": lambda kind: pm.reset_test(kind.fit()),
    "fit_test": lambda kind: pm.fit_test(kind.testable().fit(), DRAWS, alpha=0.1, seed=SEED),
    "gof_test": lambda kind: pm.gof_test(kind.fit(), "M -> Y", 5, seed=SEED),
    "select_paths": lambda kind: pm.select_paths(
        kind.adding(WEAK_PATH).fit(), 0.1, DRAWS, keep=pm.parse(kind.model).paths[:2], seed=SEED
    ),
    "tetrads": lambda kind: pm.tetrads(kind.fit(), DRAWS, alpha=0.2, seed=SEED),
    "simple_slopes": lambda kind: pm.simple_slopes(_with_a_product(kind), level=0.9),
    "conditional_effects": _conditional_effects,
    "johnson_neyman": lambda kind: pm.johnson_neyman(_with_a_product(kind), level=0.9),
    "hausman_test": lambda kind: pm.hausman_test(instrumented(kind).fit(), FEW_DRAWS, seed=SEED),
    "gaussian_copula": lambda kind: pm.gaussian_copula(
        kind.fit(), "Y", "M", FEW_DRAWS, method="park_gupta", seed=SEED
    ),
    "nca": lambda kind: pm.nca(kind.fit(), "Y", "M", permutations=9, seed=SEED),
    "plspredict": lambda kind: pm.plspredict(kind.fit(), "fold"),
    "cvpat": lambda kind: pm.cvpat(kind.fit(), kind.adding(WEAK_PATH).fit(), "fold"),
    "ipma": lambda kind: pm.ipma(kind.fit(), "Y", (1, 6)),
    "compare_groups": lambda kind: pm.compare_groups(
        kind.fit(), "group", permutations=9, seed=SEED
    ),
    "compare_groups_welch": lambda kind: pm.compare_groups(
        kind.fit(), "group", test="welch", nboot=5, seed=SEED
    ),
    "omnibus_test": lambda kind: pm.omnibus_test(kind.fit(), "group", permutations=9, seed=SEED),
    "micom": lambda kind: pm.micom(kind.fit(), "group", permutations=9, alpha=0.2, seed=SEED),
    "rebus": _rebus,
    "tpm": lambda kind: pm.tpm(kind.fit(), "Y", 2, random_starts=2, stop_share=0, seed=SEED),
    "random_partitions": lambda kind: _rebus(kind).random_partitions(3, seed=SEED),
    "homogeneity_test": lambda kind: _rebus(kind).homogeneity_test(2, seed=SEED),
    "pos": _pos,
    "gas": lambda kind: pm.gas(
        kind.fit(),
        2,
        target="Y",
        population=3,
        generations=1,
        random_starts=1,
        maxit=1,
        min_size=25,
        seed=SEED,
    ),
    "pos_homogeneity_test": lambda kind: _pos(kind).homogeneity_test(1, seed=SEED),
    "fuzzy_gsca": lambda kind: _fuzzy(graded(kind)),
    "fuzzy_homogeneity_test": lambda kind: _fuzzy_test(graded(kind)),
    "fimix": lambda kind: pm.fimix(kind.fit(), 2, random_starts=4, seed=SEED),
    "pathmox": lambda kind: pm.pathmox(kind.fit(), "group", alpha=0.9, adjust="none"),
}


@cache
def outcome(analysis, kind):
    """The result, or the error of a refusal."""
    try:
        with quietly(), same_on_every_machine():
            return ANALYSES[analysis](kind)
    except pm.PathmodError as error:
        return error
