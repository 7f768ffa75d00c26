"""The Monte Carlo tables of Dijkstra and Henseler (2015), beside the paper's figures.

Name tables to run only those: ``python benchmarks/dijkstra_henseler.py 3 8``. Each z is the
difference from the paper in standard errors, counting the simulation error of both studies.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pathmod as pm

PAPER_SAMPLES = 10_000
# About a hundred figures are compared, so chance alone gives a z near 3.
LARGEST_Z = 3.5

PLAIN = {"neighbours": "all", "wscheme": "centroid", "structural": "2sls"}
CONSISTENT = PLAIN | {"consistent": True}

# In the paper's order: γ11, γ12, γ23, γ24, β12, β21.
PATHS = [f"eta{a} -> eta{b}" for a, b in ("15", "25", "36", "46", "65", "56")]
PAIRS = [f"eta{a} <-> eta{b}" for a in range(1, 7) for b in range(a + 1, 7)]

# fmt: off
TABLE_1 = pd.DataFrame({
    "mean": [.4993, .4990, .4997, .0535, .4020, .5000, .5006, .5060, .6286, .5004, .2951, .7709,
             .2590, .6293, .7049],
    "sd": [.0639, .0639, .0640, .0798, .0691, .0654, .0649, .0645, .0581, .0650, .0724, .0480,
           .0740, .0581, .0530],
}, PAIRS)
TABLE_1_BOOTSTRAP = pd.DataFrame({
    "mean": [.0639, .0640, .0641, .0792, .0682, .0639, .0640, .0633, .0567, .0642, .0715, .0474,
             .0726, .0572, .0520],
    "sd": [.0048, .0054, .0054, .0051, .0050, .0051, .0053, .0052, .0053, .0052, .0050, .0052,
           .0049, .0054, .0054],
}, PAIRS)
# Indicators per construct, arguments of the study, and the paper's means and standard deviations.
PATH_TABLES = {
    "3": (3, CONSISTENT | {"n": 300},
          [-.2990, .4994, .5002, .2502, .2526, .4983], [.0905, .1155, .0751, .0732, .1315, .1323]),
    "3, plain PLS": (3, PLAIN | {"n": 300},
          [-.1615, .2994, .3619, .2188, .2944, .5927], [.0549, .0681, .0509, .0493, .1073, .1335]),
    "4": (3, CONSISTENT | {"n": 300, "distribution": "heavy_tails"},
          [-.2976, .4987, .4998, .2478, .2550, .5015], [.1133, .1472, .0949, .0926, .1675, .1686]),
    "5": (3, CONSISTENT | {"n": 300, "distribution": "very_heavy_tails"},
          [-.2976, .5018, .4970, .2501, .2574, .4991], [.1604, .2101, .1338, .1317, .2362, .2422]),
    "8": (9, CONSISTENT | {"n": 100},
          [-.2943, .5002, .4968, .2473, .2660, .4968], [.1131, .1394, .0775, .0745, .1655, .1335]),
}
TABLE_3_FIML = pd.DataFrame({
    "mean": [-.3045, .5103, .5027, .2496, .2452, .5040],
    "sd": [.0920, .1263, .0818, .0718, .1367, .1390],
}, PATHS)
TABLE_7 = {("d_g", .1): .042, ("d_g", .05): .015, ("d_g", .025): .005,
           ("d_l", .1): .049, ("d_l", .05): .018, ("d_l", .025): .005}
# fmt: on


def summers(indicators=3, values=True):
    """The model of section 3.1, as a population or as the model to fit."""

    def terms(*pairs):
        return " + ".join(f"{value}*{name}" if values else name for value, name in pairs)

    lines = [
        f"eta{i} =~ " + terms(*((0.7, f"y{i}{j}") for j in range(1, indicators + 1)))
        for i in range(1, 7)
    ]
    lines.append("eta5 ~ " + terms((0.25, "eta6"), (-0.3, "eta1"), (0.5, "eta2")))
    lines.append("eta6 ~ " + terms((0.5, "eta5"), (0.5, "eta3"), (0.25, "eta4")))
    if values:
        lines += [f"eta{a} ~~ 0.5*eta{b}" for a in range(1, 5) for b in range(a + 1, 5)]
        # The paper rounds this to -0.0295; it makes eta5 and eta6 correlate by the root of 0.5.
        lines.append("eta5 ~~ -0.029504871165*eta6")
    return "\n".join(lines)


def beside(paper, estimates, paper_samples=PAPER_SAMPLES):
    """Means and standard deviations of ``estimates`` (a row per sample) beside the paper's."""
    estimates = estimates[paper.index].dropna()
    mean, sd = estimates.mean(), estimates.std()
    noise = sd * np.sqrt(1 / len(estimates) + 1 / paper_samples)
    columns = {"mean": mean, "paper mean": paper["mean"], "z mean": (mean - paper["mean"]) / noise}
    z_sd = (sd - paper["sd"]) / (noise * np.sqrt(estimates.kurt() + 2) / 2)
    return pd.DataFrame(columns | {"sd": sd, "paper sd": paper["sd"], "z sd": z_sd})


def correlation_study(reps=PAPER_SAMPLES):
    return pm.monte_carlo(summers(), 300, reps, of="construct_correlations", seed=1, **CONSISTENT)


def path_study(table, reps=PAPER_SAMPLES):
    """The study, and its comparison with the paper."""
    indicators, arguments, mean, sd = PATH_TABLES[table]
    study = pm.monte_carlo(summers(indicators), reps=reps, of="paths", seed=1, **arguments)
    return study, beside(pd.DataFrame({"mean": mean, "sd": sd}, PATHS), study.estimates)


def fits(count):
    """Consistent fits to normal samples of 300 rows, each with a seed for its resamples."""
    study, model = correlation_study(count), pm.parse(summers(values=False))
    for number in range(count):
        yield pm.sempls(model, study.sample(number), **CONSISTENT), 1000 + number


def likelihood_study(samples=2000):
    """Maximum likelihood beside the paper's FIML, with the paths scaled in two ways.

    The paper does not say which it reports. With the first loadings fixed, a fit to the
    correlation matrix gives paths in marker units, whose true values are the standardised ones.
    """
    study, model = correlation_study(samples), pm.parse(summers(values=False) + "\neta5 ~~ eta6")
    fits = [pm.cbsem(model, cov=study.sample(at).corr(), n=300) for at in range(samples)]
    ends = [path.split(" -> ") for path in PATHS]
    scalings = {
        "marker units": lambda fit, a, b: fit.table["Estimate"][f"{b} ~ {a}"],
        "standardised": lambda fit, a, b: fit.path_coefficients[b][a],
    }
    return {
        name: beside(
            TABLE_3_FIML,
            pd.DataFrame(
                [[value(x, *pair) for pair in ends] for x in fits if x.converged], columns=PATHS
            ),
        )
        for name, value in scalings.items()
    }, sum(fit.converged for fit in fits)


def bootstrap_errors(samples=500, nboot=1000):
    errors = [
        pm.bootsempls(fit, nboot, seed=seed).replicates("construct_correlations").std()
        for fit, seed in fits(samples)
    ]
    return beside(TABLE_1_BOOTSTRAP, pd.DataFrame(errors), 500)


def rejection_rates(samples=1000, nboot=1000):
    p_values = pd.DataFrame([pm.fit_test(fit, nboot, seed=x).p_value for fit, x in fits(samples)])
    ours = pd.Series({(name, alpha): (p_values[name] <= alpha).mean() for name, alpha in TABLE_7})
    paper = pd.Series(TABLE_7)
    pooled = (samples * ours + 1000 * paper) / (samples + 1000)
    z = (ours - paper) / np.sqrt(pooled * (1 - pooled) * (1 / samples + 1 / 1000))
    return pd.DataFrame({"rejected": ours, "paper": paper, "z": z})


def largest_z(comparison):
    return comparison.filter(regex="^z").abs().max(axis=None, skipna=False)


def main(wanted):
    from timing import finish, report

    def show(title, comparison, study=None):
        decimals = {name: 1 if name.startswith("z") else 4 for name in comparison}
        print(f"\nTable {title}\n{comparison.round(decimals).to_string()}")
        if study:
            print(f"Converged {study.converged:.2%}, admissible {study.admissible:.2%}")
            print(*study.warnings, sep="\n", end="\n" * bool(study.warnings))
        # The paper says neither how it weighted plain PLS nor that FIML was standardised.
        target = None if "plain" in title or "standardised" in title else LARGEST_Z
        report(f"Table {title}, largest |z|", largest_z(comparison), at_most=target)

    warnings.simplefilter("ignore", pm.PathmodWarning)  # some of thousands of fits are improper
    if "1" in wanted:
        study = correlation_study()
        show("1", beside(TABLE_1, study.estimates), study)
        show("1, bootstrap standard errors", bootstrap_errors())
    for table in PATH_TABLES:
        if table[0] in wanted:
            study, comparison = path_study(table)
            show(table, comparison, study)
    if "3" in wanted:
        comparisons, converged = likelihood_study()
        for scaling, comparison in comparisons.items():
            show(f"3, FIML, {scaling}, {converged:,} converged samples", comparison)
    if "7" in wanted:
        show("7, 300 rows", rejection_rates())
    finish()


if __name__ == "__main__":
    main(sys.argv[1:] or "134578")
