"""cbsem beside lavaan, which is run and never read: agreement on random models, then speed.

It needs Rscript with lavaan, as from Debian's r-cran-lavaan. Give "agreement" or "speed" to run
one.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # R has one thread too

import re
import subprocess
import sys
import tempfile
import warnings
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from timing import compare, fastest, finish, report

import pathmod as pm

warnings.simplefilter("ignore", pm.PathmodWarning)

# An estimator, its treatment of gaps, and the number of groups.
DESIGNS = [
    *(
        (name, None, groups)
        for groups in (1, 2)
        for name in ("ml", "mlm", "mlr", "gls", "uls", "adf")
    ),
    *((name, "fiml", groups) for groups in (1, 3) for name in ("ml", "mlr")),
    *[("wlsmv", None, 1)] * 3,
]
EQUAL = {
    "loadings": "loadings",
    "intercepts": "intercepts",
    "residuals": "residuals",
    "regressions": "regressions",
    "residual_covariances": "residual.covariances",
    "factor_variances": "lv.variances",
    "factor_covariances": "lv.covariances",
    "means": "means",
}
STATISTICS = {
    "df": "df",
    "chi_square": "chisq",
    "chi_square_scaled": "chisq.scaled",
    "baseline_chi_square": "baseline.chisq",
    "baseline_chi_square_scaled": "baseline.chisq.scaled",
    "log_likelihood": "logl",
    "cfi": "cfi",
    "rmsea": "rmsea",
    "srmr": "srmr",
}


def random_study(seed, estimator, missing, groups):
    """A model with some of what real ones have, skewed rows that nearly fit it, and options."""
    rng = np.random.default_rng(seed)
    factors, n = list("ABCDE"[: rng.integers(2, 4 if estimator == "adf" else 6)]), 600 * groups
    group = np.sort(rng.integers(groups, size=n))

    def noise():
        return (rng.normal(size=n) + rng.exponential(size=n) - 1) / np.sqrt(2)

    columns = {"group": np.array(list("fgh"))[group], "x": 40 + 3 * noise() + group}
    lines, scores, has_covariate = [], {}, rng.random() < 0.5
    for at, name in enumerate(factors):
        causes = [x for x in factors[:at] if rng.random() < 0.6] if at > 1 else []
        scores[name] = 0.8 * noise() + 0.2 * group + sum(0.35 * scores[x] for x in causes)
        scores[name] += 0.3 * scores["A"] if at == 1 else 0
        if has_covariate and name == factors[-1]:
            causes, scores[name] = [*causes, "x"], scores[name] + 0.08 * (columns["x"] - 40)
        items = [f"{name.lower()}{k}" for k in range(1, rng.integers(3, 6) + 1)]
        for item in items:
            columns[item] = (
                3 + rng.uniform(0.7, 1.2) * scores[name] + rng.uniform(0.5, 0.9) * noise()
            )
        lines += [
            f"{name} =~ {' + '.join(items)}",
            *[f"{name} ~ {' + '.join(causes)}"] * bool(causes),
        ]
    extras = [
        "a2 ~~ b2",
        "A =~ b3",
        *["a2 ~~ e*a2\na3 ~~ e*a3"] * (estimator != "wlsmv" and groups == 1),
    ]
    lines += [line for line in extras if rng.random() < 0.4]
    data, options = pd.DataFrame(columns), {"estimator": estimator}
    items = list(data.columns[2:])
    if estimator == "wlsmv":
        options["ordered"] = [x for x in items if x != "b1" or rng.random() < 0.5]
        for item in options["ordered"]:
            shares = np.linspace(0.15, 0.85, rng.integers(1, 6)) + rng.uniform(-0.05, 0.1)
            data[item] = np.searchsorted(data[item].quantile(shares), data[item])
    if missing:
        options["missing"], likelier = missing, (data["a1"] > 3).to_numpy()[:, None]
        data[items[1:]] = data[items[1:]].mask(
            rng.random((n, len(items) - 1)) < 0.03 + 0.1 * likelier
        )
    if groups > 1:
        options["by"] = "group"
        options["equal"] = ["loadings", *(x for x in list(EQUAL)[1:] if rng.random() < 0.45)]
        options["partial"] = ["A =~ a3"] * (rng.random() < 0.5)
    elif estimator != "wlsmv" and rng.random() < 0.4:
        lines += ["a1 ~ 0*1", "A ~ 1", "b1 ~ i*1", "b2 ~ i*1"]
    return "\n".join(lines), data, options


def r_text(value):
    return f"c({', '.join(map(r_text, value))})" if isinstance(value, list) else repr(value)


def lavaan_call(model, options):
    """With lavaan's names for the same fit."""
    estimator = options.get("estimator", "ml")
    given = {
        "estimator": {"adf": "WLS"}.get(estimator, estimator.upper()),
        "missing": options.get("missing") and "ml",
        "ordered": options.get("ordered"),
        "group": options.get("by"),
        "group.equal": [EQUAL[x] for x in options.get("equal", ())],
        "group.partial": options.get("partial"),
        **({"se": "robust.sem", "test": "browne.residual.nt"} if estimator == "uls" else {}),
    }
    named = "".join(f", {name} = {r_text(value)}" for name, value in given.items() if value)
    return f"sem({r_text(model)}, data, fixed.x = FALSE, conditional.x = FALSE{named}"


def in_r(code, data):
    """The tables that the code hands to ``keep``."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data"), index=False)
        start = (
            "suppressMessages(library(lavaan)); options(warn = -1); data <- read.csv('data')\n"
            "keep <- function(name, x) write.csv(x, paste0(name, '.csv'))\n"
        )
        Path(folder, "script").write_text(start + code)
        subprocess.run(["Rscript", "script"], cwd=folder, check=True)
        return {x.stem: pd.read_csv(x, index_col=0) for x in Path(folder).glob("*.csv")}


def key(group, left, op, right):
    return (group, op, *sorted([left, right])) if op == "~~" else (group, op, left, right)


def gaps(model, data, options, start=None):
    """The largest differences in estimates, standard errors and test statistics.

    Where lavaan stops at a higher minimum, that is said, and it is started from ours.
    """
    call = lavaan_call(model, options)
    again = f"rows <- parTable(fit); rows$est[rows$op != '=='] <- {r_text(start)}\n"
    again += f" fit <- {call}, start = rows)\n"
    theirs = in_r(
        f"fit <- {call})\n{again if start else ''}"
        "keep('rows', parameterEstimates(fit)); keep('indices', unclass(fitMeasures(fit)))\n"
        "keep('test', tail(lavInspect(fit, 'test'), 1)[[1]]$stat)",
        data,
    )
    rows, indices = (
        theirs["rows"].fillna({"rhs": "1"}).replace({"op": {"~1": "~"}}),
        theirs["indices"]["x"],
    )
    groups = rows.get("group", [1] * len(rows))
    rows.index = pd.Index(
        map(key, groups, rows["lhs"], rows["op"], rows["rhs"]), tupleize_cols=False
    )
    fit = pm.cbsem(model, data, **options)
    table = pd.concat(
        own.table.rename(lambda name, at=at: key(at, *name.split()))
        for at, own in enumerate(fit.fits.values() or [fit], start=1)
    )
    ours = fit.fit_indices()
    if not start and indices["chisq"] > ours["chi_square"] + 0.01 and options["estimator"] != "uls":
        print(
            f"lavaan stops at {indices['chisq']:.3f}, above {ours['chi_square']:.3f}, by {options}"
        )
        found = table["Estimate"].to_dict()
        return gaps(model, data, options, [found[name] for name in rows.index])
    rows = rows.loc[list(table.index)]
    statistics = {
        name: indices[x] for name, x in STATISTICS.items() if name in ours and x in indices
    }
    if options["estimator"] == "uls":  # lavaan's indices do not rest on Browne's statistic
        statistics = {
            "df": indices["df"],
            "chi_square": theirs["test"]["x"].item(),
            "srmr": indices["srmr"],
        }
    apart = (ours[list(statistics)] - pd.Series(statistics)).abs()
    return {
        "estimates": np.abs(table["Estimate"].to_numpy() - rows["est"]).max(skipna=False),
        "errors": np.abs(table["Std.Error"].fillna(0).to_numpy() - rows["se"]).max(skipna=False),
        "statistics": apart.max(skipna=False),
        "worst": apart.idxmax(),
    }


def agreement(count=30):
    found = {}
    for seed, (estimator, missing, groups) in zip(range(count), cycle(DESIGNS), strict=False):
        found[seed, estimator, missing or "", groups] = gaps(
            *random_study(seed, estimator, missing, groups)
        )
    table = pd.DataFrame(found).T.rename_axis(["seed", "estimator", "missing", "groups"])
    print(table.to_string(float_format="{:.1e}".format))
    for column in ("estimates", "errors", "statistics"):
        report(
            f"Largest difference in the {column}",
            table[column].astype(float).max(skipna=False),
            at_most=1e-3,
        )


def survey(n=500):
    """Six factors with four items each, and seven paths."""
    blocks = [f"{x} =~ " + " + ".join(f"0.7*{x.lower()}{k}" for k in range(1, 5)) for x in "ABCDEF"]
    paths = ["C ~ 0.4*A + 0.3*B", "D ~ 0.4*B + 0.3*C", "E ~ 0.5*C", "F ~ 0.3*D + 0.4*E"]
    population = "\n".join([*blocks, *paths, "A ~~ 0.3*B"])
    return re.sub(r"0\.\d\*", "", population), pm.simulate(population, n, seed=1)


def side_by_side(data, theirs, ours):
    """The best seconds of each R expression and each function, which take turns three times."""
    timed = ", ".join(f"min(replicate(3, system.time({{{x}}})[[3]]))" for x in theirs)
    rounds = [
        (in_r(f"keep('seconds', c({timed}))", data)["seconds"]["x"], fastest(*ours, rounds=3))
        for _ in range(3)
    ]
    return [np.min(side, axis=0) for side in zip(*rounds, strict=True)]


def speed():
    """Both programs are timed up to their tables of estimates and of fit indices."""
    model, data = survey()
    with_gaps = data.mask(np.random.default_rng(1).random(data.shape) < 0.03)
    ordinal = data.apply(lambda x: np.searchsorted([-1.5, -0.5, 0.5, 1.5], x))
    for name, table, options in (
        ("ML", data, {}),
        ("MLR", data, {"estimator": "mlr"}),
        ("FIML", with_gaps, {"missing": "fiml"}),
        ("WLSMV", ordinal, {"estimator": "wlsmv", "ordered": list(data.columns)}),
    ):

        def alone(table=table, options=options):
            return pm.cbsem(model, table, **options)

        def whole():
            fit = alone()
            return fit.table, fit.fit_indices()

        call = f"fit <- {lavaan_call(model, options)})"
        tables = f"{call}; parameterEstimates(fit, standardized = TRUE); fitMeasures(fit)"
        theirs, ours = side_by_side(table, [call, tables], [alone, whole])
        compare(f"{name}, lavaan / pathmod", theirs[1], ours[1], at_least=10)
        compare("  the fitting call alone", theirs[0], ours[0])
    fit, call = pm.cbsem(model, data), lavaan_call(model, {})
    theirs, ours = side_by_side(
        data,
        [f"{call})", f"{call}, se = 'bootstrap', bootstrap = 100)"],
        [lambda: pm.bootsempls(fit, 5000, seed=1, progress=False).summary()],
    )
    each = (theirs[1] - theirs[0]) / 100, ours[0] / 5000
    compare("Bootstrap per resample, lavaan / pathmod", *each, at_least=100)


if __name__ == "__main__":
    for part in (agreement, speed):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
    finish()
