"""Calls as a user of 0.1.0 wrote them. None may ever need a change to keep working."""

import contextlib
import io
import json
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import pathmod as pm
from pathmod.cli import main
from tests.combinations.kinds import BLOCKS, MODERATED, PLAIN, survey
from tests.combinations.kinds import RELEASED_KINDS as KINDS

LABELLED = BLOCKS + "M ~ a*A + B; Y ~ b*M + c*B; ab := a*b; odd := sqrt(abs(ab))/exp(c) - 2^-1"
POPULATION = """A =~ .8*a1 + .7*a2; C <~ 1*c1 + 2*c2; Y =~ .8*y1 + .6*y2 + .7*y3
    c1 ~~ .3*c2; y1 ~~ .1*y2; A ~~ .2*C; Y ~ .4*A + .2*C; A ~ .5*1"""
MIXTURE = {"low": POPULATION, "high": POPULATION.replace(".4*A", ".7*A")}
MODEL_TEXTS = [
    pm.datasets.ECSI,
    pm.datasets.CORP_REP,
    LABELLED,
    POPULATION,
    *dict.fromkeys(kind.model for kind in KINDS.values()),
    "# pathmod: order=alphabetical\nZ =~ z1 + z2\nB <~ b1; B =~ b2\nB + y ~ Z + x + Z.x + Z:Z",
    "`my scale` =~ NA*`1x` + label('l')*`a``b` +\n  größe ! note\n`my scale` ~~ 1*`my scale`",
    "F =~ 1*x1 + start(0.5)*x2 + lower(0)*x3; G =~ e*y1 + e*y2; G ~ F + 1; x1 ~~ y1",
]
STATISTICS = """coefficients paths weights loadings total_effects indirect_effects
    specific_indirect_effects defined_parameters r_squared r_squared_adjusted
    r_squared_contributions f_squared inner_vif outer_vif construct_correlations htmt htmt2
    reliability alpha rho_a rho_c ave communality eigenvalues gof relative_gof fit_indices"""


def fit(model=LABELLED, **options):
    return pm.sempls(model, survey(), **options)


def boot(**options):
    return pm.bootsempls(fit(), **{"nboot": 40, "seed": 1} | options)


def outside():
    data = survey()
    return {
        "group": data.group,
        "age": data.index % 17,
        "size": data.fold.map(dict(enumerate("SML"))),
    }


@cache
def classes():
    return pm.rebus(fit(), [2, 3], random_starts=2, seed=1)


def factors(estimator="ml", **options):
    return pm.cbsem(LABELLED + "; a1 ~~ a2; M ~ s + noise", survey(), estimator, **options)


def smartpls_model():
    variables = '<latent id="1" name="A" x="5"/><latent id="2" name="B"/>'
    variables += '<manifest id="3" datacolumn="a"/><manifest id="4" datacolumn="b"/>'
    arrows = "".join(f'<connection source="{a}" target="{b}"/>' for a, b in ("13", "42", "12"))
    with TemporaryDirectory() as folder:
        (path := Path(folder, "model.splsm")).write_text(f"<model>{variables}{arrows}</model>")
        return pm.read_splsm(path)


def command_line(options):
    with TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        model, data = Path(folder, "model.txt"), Path(folder, "data.csv")
        model.write_text(LABELLED, encoding="utf-8")
        survey(gaps=True).fillna(-9).to_csv(data, sep=";", decimal=",", index=False)
        with contextlib.redirect_stderr(io.StringIO()):
            code = main(
                ["fit", str(model), str(data), "--json", "--na-values=-9", *options.split()]
            )
    content = json.loads(printed.getvalue())
    # These are words, which may improve.
    kinds = {key: type(content[key]).__name__ for key in ("version", "warnings")}
    return content | kinds | {"exit_code": code}


# Every kind of object that a user could pickle.
STORED = {
    "model": lambda: pm.parse(MODEL_TEXTS[-1]),
    "model_of_smartpls": smartpls_model,
    "model_with_definitions": lambda: pm.parse(LABELLED),
    **{f"fit_{name}": kind.fit for name, kind in KINDS.items()},
    "fit_labelled": fit,
    "fit_listwise": lambda: pm.sempls(PLAIN, survey(gaps=True).fillna(-9), na_values={"a1": -9}),
    **{f"cbsem_{name}": lambda name=name: factors(name) for name in ("ml", "gls", "uls")},
    "cbsem_matrix": lambda: pm.cbsem(
        PLAIN, cov=survey().iloc[:, :13].cov(), n=100, estimator="uls"
    ),
    "cbsem_indices": lambda: factors().fit_indices(),
    "table": lambda: fit().plsLoadings(),
    "summary": lambda: fit().summary(),
    "text": lambda: pm.to_lavaan(LABELLED),
    "diagram": lambda: boot().pathDiagram(),
    "r_random": lambda: pm.RRandom(5, "Rounding"),
    "bootstrap": boot,
    "bootstrap_of_r": lambda: boot(seed=pm.RRandom(5), strata="group", start="old"),
    "bootstrap_given": lambda: boot(seed=None, nboot=None, indices=boot().bootIndices[:20]),
    "bootstrap_dask": lambda: pm.bootsempls(KINDS["dask"].fit(), 40, seed=1),
    "bootstrap_gsca": lambda: pm.bootsempls(KINDS["gsca"].fit(), 20, seed=1),
    "bootstrap_redrawn": lambda: pm.bootsempls(
        fit(consistent=True), 20, inadmissible="redraw", seed=1
    ),
    "intervals": lambda: boot().summary("bca", 0.8),
    "delta_method": lambda: pm.delta_method(fit()),
    "jackknife": lambda: pm.jackknife(fit(), of="defined_parameters"),
    "influence": lambda: pm.influence(fit(), of="r_squared"),
    "fit_test": lambda: pm.fit_test(fit(consistent=True), 40, saturated=True, seed=1),
    "gof_test": lambda: pm.gof_test(fit(), nboot=40, seed=1),
    "path_selection": lambda: pm.select_paths(fit(PLAIN + "Y ~ A + noise"), nboot=39, seed=1),
    "tetrads": lambda: pm.tetrads(pm.sempls(pm.datasets.ECSI, pm.datasets.mobi()), 40, seed=1),
    "fit_comparison": lambda: pm.compare_fits(fit(), KINDS["gsca"].fit(), factors=factors()),
    "simple_slopes": lambda: pm.simple_slopes(fit(MODERATED), "B:A", at=[-2, 0.5]),
    "conditional_effects": lambda: pm.conditional_effects(
        pm.bootsempls(fit(MODERATED), 40, seed=1), "A -> M -> Y", "B", level=0.8
    ),
    "cross_validation": lambda: fit().blindfolding(),
    "prediction": lambda: pm.plspredict(fit(), 4, 2, antecedents="direct", seed=1),
    "predictive_comparison": lambda: pm.cvpat(fit(), fit(PLAIN + "Y ~ A"), 3, 2, seed=1),
    "importance_performance": lambda: pm.ipma(fit(), "Y"),
    "group_comparison": lambda: pm.compare_groups(fit(), "fold", permutations=30, seed=1),
    "micom": lambda: pm.micom(fit(), "group", permutations=99, adjust="holm", seed=1),
    "rebus": classes,
    "tpm": lambda: pm.tpm(fit(), "Y", 2, start="ward_unsquared", seed=1),
    "random_partitions": lambda: classes().random_partitions(20, seed=1),
    "homogeneity_test": lambda: classes().homogeneity_test(3, seed=1),
    "mixture": lambda: pm.fimix(fit(), [1, 2], random_starts=4, seed=1),
    "segment_tree": lambda: pm.pathmox(
        fit(), outside(), ordered={"size": list("SML")}, alpha=0.5, min_size=20, adjust="bonferroni"
    ),
    "segment_tree_shuffled": lambda: pm.pathmox(
        fit(), outside(), alpha=0.3, min_size=20, adjust="permutation", permutations=39, seed=1
    ),
    "monte_carlo": lambda: pm.monte_carlo(
        POPULATION, 60, 30, coverage=True, nboot=39, level=0.8, seed=1
    ),
    "power": lambda: pm.power(POPULATION, [40, 120], 20, nboot=39, target=0.5, seed=1),
}

# Further arguments, whose results need not be stored to be held.
COMPUTED = {
    **{f"model_text_{at}": lambda text=text: pm.parse(text) for at, text in enumerate(MODEL_TEXTS)},
    "datasets": lambda: [pm.datasets.mobi().sum(), pm.datasets.corp_rep().sum()],
    "statistics": lambda: {of: b.summary(of=of) for b in [boot()] for of in STATISTICS.split()},
    "kinds_of_interval": lambda: [boot().summary(x, 0.7) for x in ("basic", "norm", "none")],
    "function_as_statistic": lambda: boot().summary("bca", of=lambda fit: fit.rSquared()),
    "sign_rules": lambda: [
        pm.bootsempls(pm.sempls(PLAIN, survey().assign(a1=lambda x: -x.a1)), 20, method=x, seed=1).t
        for x in ("ConstructLevelChanges", "LoadingProducts", "IndividualSignChanges", "Standard")
    ],
    "generator_as_seed": lambda: boot(seed=np.random.default_rng(1)).t,
    "dropped_inadmissible": lambda: [
        pm.bootsempls(fit(consistent=True), 60, inadmissible="drop", seed=1).t,
        pm.fit_test(fit(consistent=True), 99, inadmissible="drop", seed=1),
    ],
    "tables_with_arguments": lambda: [
        fit().htmt(geometric=True),
        fit().vif("outer"),
        fit().scores("0-100"),
        fit().scores("0-100", (0, 7)),
        fit().implied_correlations("constructs"),
        fit().implied_correlations(saturated=True),
        fit().predict(what="MVs", total=True),
        fit().residuals("MVs", "original"),
        fit().qSquared(5, "mean", False, True, wscheme="path"),
        factors().parameters(standardised=True, level=0.8),
    ],
    "published_gof_test": lambda: pm.gof_test(fit(), [("B", "Y")], 40, method="published", seed=1),
    "adjusted_tetrads": lambda: [
        pm.tetrads(fit(PLAIN + "A =~ s"), 30, adjust=x, seed=1) for x in ("holm", "fdr", "none")
    ],
    "group_tests": lambda: [
        pm.compare_groups(fit(), "group", test=test, alternative=side, nboot=30, seed=1).table
        for test in ("parametric", "welch", "henseler")
        for side in ("two-sided", "greater", "less")
    ],
    "group_statistics": lambda: [
        pm.compare_groups(
            fit(), "group", of=of, alternative="less", standardise=False, permutations=30, seed=1
        ).table
        for of in ("weights", "score_means", "score_variances")
    ],
    "profiles": lambda: [classes().profile(outside()), classes().assign(survey().tail(9))],
    "samples": lambda: [
        pm.simulate(POPULATION, 9, distribution=x, seed=1)
        for x in ("normal", "heavy_tails", "very_heavy_tails")
    ],
    "mixed_sample": lambda: pm.simulate(MIXTURE, 20, cuts=[-1, 0, 1], shares=[0.3, 0.7], seed=1),
    "population": lambda: pm.population_correlations(POPULATION),
    "studies": lambda: [
        pm.monte_carlo(POPULATION, 200, 9, of=of, consistent=True, seed=1).table
        for of in ("weights", "total_effects", "construct_correlations", "r_squared")
    ],
    "edits": lambda: [
        pm.addPath(PLAIN, "A", "Y"),
        pm.removePath(PLAIN, "B", "Y"),
        pm.addMVs(PLAIN, survey(), "M", "s"),
        pm.removeMVs(PLAIN, "a4"),
        pm.addLV(PLAIN, survey(), "S", "B", ["s", "noise"], "M", "Y"),
        pm.removeLVs(PLAIN, "A"),
        pm.invertLVs(PLAIN, "B"),
        pm.plsm(survey(), pm.parse(PLAIN).strucmod, pm.parse(PLAIN).measuremod),
        pm.from_plspm(
            pd.DataFrame([[0, 0], [1, 0]], ["A", "B"]), [["a1", "a2"], ["b1"]], ["A", "B"]
        ),
    ],
    "json": lambda: command_line(""),
    "json_of_a_bootstrap": lambda: command_line(
        "--bootstrap 40 --seed 1 --interval basic --level 0.9 --no-progress --wscheme factorial "
        "--consistent --neighbours all --dominant a1 --tol 1e-9 --maxit 50 --missing em "
        "--weights w --sep ; --decimal , --encoding utf-8 --header 1"
    ),
}
