"""Several options at once, on awkward data, through every analysis with its rarer arguments.

One option at a time, on tidy data, hides a slip in how two of them meet.
"""

from functools import cache, partial

import dask.dataframe as dd
import numpy as np

import pathmod as pm

BLOCKS = """A =~ IMAG1 + IMAG2 + IMAG3 + IMAG4; B =~ PERV1 + PERV2
    M =~ CUSA1 + CUSA2 + CUSA3; Y =~ CUSL1 + CUSL3 + CUSCO\n"""
PLAIN = BLOCKS + "M ~ a*A + B; Y ~ b*M + B; ab := a*b\n"
COMPOSITES = PLAIN.replace("=~", "<~")
WIDE = PLAIN + "Y ~ PERQ1; PERQ2 ~ M + A; PERQ3 ~ B; PERQ2 ~~ PERQ3; IMAG1 ~~ IMAG4\n"
MODERATED = PLAIN + "M ~ A:B + A:A; Y ~ M:B\n"
NESTED = BLOCKS + "H =~ A + B; H ~ PERQ1; M ~ H; Y ~ M + H\n"
LOOP = BLOCKS + "M ~ A + PERQ1 + Y; Y ~ M + B; PERQ2 ~ Y\n"


@cache
def _table(gaps):
    """Items with unequal ranges and units, one of them continuous, and uneven groups."""
    data, row = pm.datasets.mobi().head(90).astype(float), np.arange(90)
    data["IMAG2"] = data["IMAG2"].clip(5, 9)
    data["CUSA2"] = data["CUSA2"].clip(None, 8)
    data["PERV2"] += row * 37 % 19 / 20 - 0.45
    if gaps:
        data = data.mask((11 * row[:, None] + 5 * np.arange(24)) % 41 == 0)
        data.iloc[7] = np.nan
    outside = {"w": 0.2 + row * 7 % 11 / 4, "n": row * 5 % 4, "age": 20 + row * 13 % 31}
    outside |= {"side": np.where(row * 3 % 8 < 3, "east", "west"), "kind": [*"pqrst"] * 18}
    return data.assign(**outside).set_axis(3 * row + 1)


def table(gaps=False):
    return _table(gaps).copy()


def _fit(model, given=lambda data: data, estimator=pm.sempls, **options):
    gaps = "missing" in options or "pairwise" in options
    return estimator(model, given(table(gaps)), **options)


def _reversed(data):
    return data.assign(IMAG1=11 - data["IMAG1"], IMAG4=11 - data["IMAG4"], PERV1=-data["PERV1"])


_partitioned = partial(dd.from_pandas, npartitions=3)

FITS = {
    "wide": partial(_fit, WIDE, wscheme="path"),
    "wide weights consistent": partial(_fit, WIDE, weights="w", consistent=True, neighbours="all"),
    "reversed": partial(_fit, PLAIN, _reversed, dominant=["IMAG1", "PERV2"], sum1=True),
    "reversed weights": partial(_fit, PLAIN, _reversed, weights="n", wscheme="factorial"),
    "fixed composites": partial(_fit, COMPOSITES, modes={"A": "pca", "M": "unit"}, weights="w"),
    "composites mean": partial(_fit, COMPOSITES, missing="mean", weights="w", algorithm="wold"),
    "composites unscaled": partial(_fit, COMPOSITES, scaled=False, sum1=True, pairwise=True),
    "covariances": partial(_fit, PLAIN, scaled="covariance", weights="w", missing="mean_once"),
    "listwise": partial(_fit, PLAIN, missing="listwise", weights="n", convCrit="square"),
    "mean": partial(_fit, PLAIN, missing="mean", weights="w"),
    "em": partial(_fit, PLAIN, missing="em", weights="w", consistent=True),
    "em unscaled": partial(_fit, PLAIN, missing="em", scaled=False),
    "pairwise_matrix": partial(_fit, WIDE, missing="pairwise_matrix", weights="w"),
    "pairwise": partial(_fit, PLAIN, pairwise=True, weights="w", wscheme="path"),
    "spearman": partial(_fit, PLAIN, method="spearman", weights="w", missing="mean", tol=0.1),
    "kendall": partial(_fit, COMPOSITES, method="kendall", weights="w", pairwise=True, tol=0.5),
    "polychoric": partial(_fit, PLAIN, method="polychoric", weights="w", missing="pairwise_matrix"),
    "moderated": partial(_fit, MODERATED, weights="w", missing="mean"),
    "moderated reversed": partial(_fit, MODERATED, _reversed, interaction="product_indicator"),
    "moderated orthogonal": partial(_fit, MODERATED, interaction="orthogonal", weights="n"),
    "nested moderated": partial(_fit, NESTED + "Y ~ H:M", weights="w", scaled=False),
    "nested composite": partial(_fit, NESTED.replace("H =~", "H <~"), missing="em"),
    "nested repeated": partial(_fit, NESTED, higher_order="repeated_indicators", weights="w"),
    "loop": partial(_fit, LOOP, structural="2sls", weights="w", wscheme="path"),
    "loop consistent": partial(_fit, LOOP, consistent=True, reliabilities={"PERQ1": 0.8, "B": 0.9}),
    "pls": partial(_fit, WIDE, structural={"Y": ("pls", 2)}, modes={"M": ("pls", 2)}, weights="n"),
    "gsca": partial(_fit, WIDE + "M <~ PERQ4", estimator=pm.gsca, weights="w", missing="mean"),
    "dask": partial(_fit, WIDE, _partitioned, weights="w", missing="listwise", scaled=False),
}


def _boot(fit, **options):
    return pm.bootsempls(fit, 25, **{"method": "LoadingProducts", "seed": 2} | options)


def _classes(found):
    outside = found.profile(["age", "side", "kind"])
    return [found.table, found.starts, found.comparison, outside, found.assign(table(True))]


def _local_models(found):
    return [*_classes(found), found.closeness, found.random_partitions(4, seed=2)]


def _tree(tree):
    tests = [tree.path_tests(node) for node in tree.splits.index]
    return [tree.table, tree.splits, tree.candidates(), tests, tree.assign(table(True))]


def _moderation(result):
    """The plotted lines have no public table."""
    return [result.table, result.f_squared, result._curves]


_GROUPS = {"by": "side", "seed": 2}

# Defaults that a correction may change are spelt out.
CALLS = {
    "fit": lambda fit: fit,
    "tables": lambda fit: [fit.htmt(True), fit.vif("outer")],
    "implied": lambda fit: fit.implied_correlations(saturated=True),
    "scores": lambda fit: [fit.scores("0-100"), fit.scores("0-100", (0, 12))],
    "predict": lambda fit: [
        fit.predict(what="MVs", scale="original"),
        fit.residuals("MVs", "original"),
    ],
    "predict total": lambda fit: [fit.predict(table(True)), fit.residuals("MVs", total=True)],
    "qSquared": lambda fit: [fit.qSquared(4, "mean", False, True), fit.qSquared(5, dlines=False)],
    "bca": lambda fit: _boot(fit, strata="side").summary("bca", 0.6, "total_effects"),
    "bootstrap": lambda fit: _boot(fit, start="old", method="IndividualSignChanges").summary(
        "basic"
    ),
    "signs": lambda fit: _boot(fit, method="ConstructLevelChanges").summary("norm", 0.9, "weights"),
    "jackknife": lambda fit: pm.jackknife(fit, level=0.8, of="r_squared_adjusted"),
    "influence": lambda fit: pm.influence(fit, of="ave").table,
    "delta": lambda fit: pm.delta_method(fit, "distribution_free", 0.8, "loadings").table,
    "fit_test": lambda fit: pm.fit_test(fit, 24, saturated=True, alpha=0.2, seed=2),
    "gof_test": lambda fit: pm.gof_test(fit, fit.model.paths[1::2], 12, seed=2),
    "published": lambda fit: pm.gof_test(fit, "M -> Y", 12, method="published", seed=2),
    "tetrads": lambda fit: pm.tetrads(fit, 12, alpha=0.3, adjust="holm", seed=2),
    "slopes": lambda fit: _moderation(pm.simple_slopes(_boot(fit), "A:B", at=[-2, 1], level=0.7)),
    "square": lambda fit: _moderation(pm.simple_slopes(fit, "A:A")),
    "route": lambda fit: _moderation(
        pm.conditional_effects(_boot(fit), "A -> M -> Y", "B", level=0.7)
    ),
    "plspredict": lambda fit: pm.plspredict(fit, 4, 2, seed=2),
    "plspredict direct": lambda fit: pm.plspredict(fit, "kind", antecedents="direct"),
    "ipma": lambda fit: pm.ipma(fit, "Y"),
    "permutations": lambda fit: (
        pm.compare_groups(
            fit, **_GROUPS, of="weights", alternative="greater", adjust="fdr", permutations=14
        ).table
    ),
    "means": lambda fit: [
        pm.compare_groups(fit, **_GROUPS, of=of, test=test, nboot=8).table
        for of, test in (("score_means", "parametric"), ("score_variances", "henseler"))
    ],
    "dropping": lambda fit: (
        pm.compare_groups(fit, **_GROUPS, inadmissible="drop", permutations=99).table
    ),
    "micom": lambda fit: pm.micom(fit, **_GROUPS, alpha=0.4, adjust="fdr", permutations=14),
    "rebus": lambda fit: _local_models(
        pm.rebus(fit, [2, 3], random_starts=1, stop_share=0.04, seed=2)
    ),
    "tpm": lambda fit: _local_models(pm.tpm(fit, "M", 2, random_starts=3, maxit=4, seed=2)),
    "fimix": lambda fit: _classes(pm.fimix(fit, 2, random_starts=3, maxit=12, seed=2)),
    "pathmox": lambda fit: _tree(
        pm.pathmox(
            fit,
            ["age", "kind"],
            alpha=0.99,
            min_size=18,
            adjust="permutation",
            permutations=9,
            seed=2,
        )
    ),
}

FACTORS = {
    "wide": WIDE,
    "loop": LOOP,
    "second order": BLOCKS + "H =~ A + B + M; Y ~ H + PERQ1 + PERQ2",
    "constrained": PLAIN.replace("IMAG2 + IMAG3", "e*IMAG2 + e*IMAG3").replace("PERV1", "NA*PERV1")
    + "B ~~ 1*B; A =~ 0.2*CUSA1; CUSL1 ~~ v*CUSL1; CUSL3 ~~ v*CUSL3; ratio := a/b + v",
    "saturated": "CUSA1 ~ IMAG1 + PERV1",
}


def _factors(model, estimator, from_matrix):
    data = table().iloc[:, :24]
    given = {"cov": data.cov(), "n": 70} if from_matrix else {"data": data}
    fit = pm.cbsem(model, estimator=estimator, **given)
    errors = fit.parameters(standardised=True, level=0.8)
    return [fit, errors, errors.tail(12), fit.table.tail(12)]


POPULATIONS = {
    "loop": """A =~ .8*a1 + .7*a2; B <~ 1*b1 + -2*b2; b1 ~~ -.3*b2; M =~ .8*m1 + .7*m2 + -.6*m3
        A ~~ .3*B; M ~ .4*A + .2*y; y ~ .3*B + -.3*M; M ~~ .1*y; m1 ~ .5*1; B ~ 1*1""",
    "nested": """A =~ .8*a1 + .7*a2; B =~ .7*b1 + .9*b2; H =~ .8*A + .7*B
        Y =~ .8*y1 + .7*y2; Y ~ -.4*H + 0*x; H ~ .3*x""",
}
_STUDIED = """coefficients loadings weights total_effects indirect_effects specific_indirect_effects
    construct_correlations r_squared"""


def _study(population, of):
    return pm.monte_carlo(population, 150, 6, of=of, sum1=True, seed=2).table


def _simulations(population):
    mixture = [population, population.replace(".8*a1", ".5*a1")]
    cuts = {"a1": [-1, 0.2], "b2": [0]}
    study = pm.power(population, [20, 22, 24, 26, 90], 8, alpha=0.3, nboot=9, target=0.6, seed=2)
    return [
        pm.population_correlations(population),
        pm.simulate(mixture, 12, distribution="heavy_tails", cuts=cuts, shares=[0.2, 0.8], seed=2),
        study.table,
        [study.required_n(target) for target in (0.3, 0.5, 0.7, 0.9)],
        study.studies[20].table,
    ]


@cache
def _fitted(name):
    return FITS[name]()


def _call(name, call):
    return CALLS[call](_fitted(name))


SWEEP = {
    **{f"{name}: {call}": partial(_call, name, call) for name in FITS for call in CALLS},
    **{
        f"cbsem {name}: {estimator} {from_matrix}": partial(_factors, model, estimator, from_matrix)
        for name, model in FACTORS.items()
        for estimator, from_matrix in (("ml", False), ("gls", True), ("uls", False), ("uls", True))
        if (name, estimator) != ("wide", "gls")  # does not converge, so ends anywhere
    },
    **{f"population {name}: all": partial(_simulations, x) for name, x in POPULATIONS.items()},
    **{
        f"population {name}: {of}": partial(_study, x, of)
        for name, x in POPULATIONS.items()
        for of in _STUDIED.split()
    },
}
