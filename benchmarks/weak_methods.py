"""The weaknesses that the summaries and the manual state. These are figures, without targets."""

import warnings

import numpy as np
import pandas as pd
from robustness_size import QUIET, blocks, free, measured
from scipy import stats
from timing import finish, report

import pathmod as pm

RUNS, LARGE = 200, 200_000


def scaling():
    population = blocks("AB") + "B ~ 0*A"
    cuts = stats.norm.ppf(np.arange(1, 7) / 7)
    samples = [pm.simulate(population, 200, cuts=cuts, seed=seed) for seed in range(RUNS)]
    for kind in (None, "ordinal", "nominal"):
        paths = [pm.sempls(free(population), x, scaling=kind).effects()["direct"] for x in samples]
        report(f"Mean absolute path of unrelated blocks, scaling={kind}", np.abs(paths).mean())
        fits = [pm.sempls(free(population), x, scaling=kind) for x in samples[:100]]
        fits = [fit for fit in fits if fit.converged]
        p = [pm.bootsempls(x, 99, seed=1, **QUIET).summary(of="paths").table["p"] for x in fits]
        report(
            "Runs with p below 0.05, in %", 100 * np.mean(np.less(p, 0.05)), detail=f"{len(p)} runs"
        )


def robust():
    for rows, names in ((300, "ABC"), (250, "ABCDEFGH")):
        population = blocks(names) + "\n".join(f"{x} ~ 0.5*A" for x in names[1:])
        samples = (pm.simulate(population, rows, seed=seed) for seed in range(RUNS))
        fits = [pm.sempls(free(population), data, method="mcd") for data in samples]
        share = np.mean([fit.outliers.mean() for fit in fits])
        report(f"Clean rows left out in %, {rows} rows of {3 * len(names)} items", 100 * share)
        errors = [
            pm.bootsempls(x, 200, seed=1, **QUIET).replicates("paths").std() for x in fits[:50]
        ]
        spread = pd.DataFrame([fit.effects()["direct"] for fit in fits]).std()
        report(
            "Their bootstrap errors over the true spread",
            (pd.DataFrame(errors) / spread).mean(axis=None),
        )


def products():
    random, model = np.random.default_rng(1), free(blocks("ABY") + "Y ~ A + B + A:B + A:A")
    constructs = pm.simulate("A ~~ 0.3*B; Y ~ 0.4*A + 0.3*B + 0.2*A:B + 0.15*A:A", LARGE, seed=1)
    normal = measured(constructs, random)
    skewed = 0.8 * constructs.iloc[:, np.arange(9) // 3].to_numpy()
    skewed += 0.6 * (random.exponential(size=skewed.shape) - 1)
    tables = {"normal": normal, "exponential": pd.DataFrame(skewed, columns=normal.columns)}
    for (errors, data), consistent in ((x, y) for x in tables.items() for y in (False, True)):
        paths = pm.sempls(model, data, consistent=consistent, interaction="moments").effects()
        for name, true in (("A:B -> Y", 0.2), ("A:A -> Y", 0.15)):
            report(
                f"{name} of {true}, {errors} errors, consistent={consistent}", paths["direct"][name]
            )


def copulas():
    """A skewed predictor of unit variance, a slope of 0.3, and a disturbance that it shares."""
    random = np.random.default_rng(1)
    normal = random.normal(size=20_000)
    x = (stats.gamma.ppf(stats.norm.cdf(normal), 2) - 2) / 2**0.5
    y = 0.3 * x + 0.42 * normal + 0.58 * random.normal(size=len(x))
    data = pd.DataFrame({"X": x, "Y": y})
    fits = {
        "observed": pm.sempls("Y ~ X", data),
        "factors": pm.sempls(free(blocks("XY") + "Y ~ X"), measured(data / data.std(), random)),
    }
    for name, fit in fits.items():
        found = pm.gaussian_copula(fit, "Y", nboot=2, seed=1, **QUIET).table["Estimate"]["X -> Y"]
        detail = f"least squares {fit.effects()['direct'].item():.2f}, true {0.3 / y.std():.2f}"
        report(f"Slope beside a copula term, {name}", found, detail=detail)


def necessity():
    samples = (pm.simulate("Y ~ 0.5*X", 250, seed=seed) for seed in range(RUNS))
    tables = pd.concat(pm.nca(x, "Y", permutations=999, seed=1, **QUIET).table for x in samples)
    passed = (tables["effect_size"] >= 0.1) & (tables["p_value"] < 0.05)
    report(
        "Normal data with a correlation of 0.5 that pass as necessary, in %", 100 * passed.mean()
    )


def common_method():
    """Four unrelated traits. Each item has 45% trait and 30% method variance."""
    corr = np.kron(np.eye(4), np.full((3, 3), 0.45)) + 0.3 + 0.25 * np.eye(12)
    names = [f"{x}{k}" for x in "abcd" for k in (1, 2, 3)]
    fit = pm.sempls(
        free(blocks("ABCD") + "D ~ A + B + C"), cov=pd.DataFrame(corr, names, names), n=300
    )
    report("Correlation of the scores", fit.construct_correlations["A"]["B"])
    report("Harman's first component", fit.harman()["first_component"])
    report("Full-collinearity VIF", fit.vif("full")["vif"].max())


if __name__ == "__main__":
    warnings.simplefilter("ignore", pm.PathmodWarning)
    for study in (scaling, robust, products, copulas, necessity, common_method):
        study()
    finish()
