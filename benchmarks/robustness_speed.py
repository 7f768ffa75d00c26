"""What clusters, instruments, constraints, categories, scaling and robust fits cost.

Each figure is a bootstrap's time over that of the plain model on the same rows, for ECSI (250 rows,
24 items) and for a long table (5,000 rows, 80 items). The last is necessary condition analysis
beside the package seminrExtras.
"""

import warnings

import numpy as np
import peer
from seminrExtras import assess_nca
from timing import compare, fastest, finish
from workloads import long, short

import pathmod as pm

PERMUTATIONS = 5000


def settings(model, term):
    """By name: the model, its options, the target, and a share of the plain one's resamples."""
    parsed = pm.parse(model)
    outcome, (first, second) = term.split()[0], term.split()[2].split(":")
    (suspect, target), instrument = next(
        (path, x)
        for path in reversed(parsed.paths)
        for x in parsed.predecessors()[path[0]]
        if (x, path[1]) not in parsed.paths
    )
    blocks = "\n".join(line for line in str(parsed).splitlines() if "=~" in line)
    paths = [f"{y} ~ {x}" for x, y in parsed.paths]
    bounded = "\n".join([blocks, *(line.replace("~ ", "~ lower(0.1)*") for line in paths)])
    equal = "\n".join([blocks, *paths[:-2], *(x.replace("~ ", "~ e*") for x in paths[-2:])])
    grouped, categorical = f"{model}\n{outcome} ~ region", {"categorical": "region"}
    nested = f"{blocks}\nH =~ {first} + {second}\n" + "\n".join(
        dict.fromkeys(
            f"{'H' if y in (first, second) else y} ~ {'H' if x in (first, second) else x}"
            for x, y in parsed.paths
            if {x, y} != {first, second}
        )
    )
    return {
        "clusters": (model, {"cluster": "site"}, 1.5, 1),
        "instruments": (model, {"instruments": {f"{suspect} -> {target}": instrument}}, 1.5, 1),
        "two equal paths": (equal, {}, 3, 1),
        "all paths bounded": (bounded, {}, 3, 1),
        "all weights non-negative": (model, {"modes": "nonnegative"}, 3, 1),
        "a categorical predictor": (grouped, categorical, 4, 1),
        "a categorical moderator": (f"{grouped} + {first}:region", categorical, 4, 1),
        "a consistent product": (model + term, {"consistent": True}, 4, 1),
        "a consistent higher-order construct": (nested, {"consistent": True}, None, 1),
        "all items scaled as ordinal": (model, {"scaling": "ordinal"}, None, 0.05),
        "method='mcd'": (model, {"method": "mcd"}, None, 0.05),
    }


def bootstraps(title, workload, nboot):
    model, table, term = workload
    rows = np.arange(len(table))
    table = table.assign(site=rows // 5, region=rows % 4)
    plain = pm.sempls(model, table)
    for name, (text, options, target, share) in settings(model, term).items():
        fit, own = pm.sempls(text, table, **options), round(nboot * share)
        option, base = fastest(
            lambda fit=fit, own=own: pm.bootsempls(fit, own, seed=1, progress=False),
            lambda: pm.bootsempls(plain, nboot, seed=1, progress=False),
            rounds=5 if target else 2,
        )
        compare(f"{title}, {name}, per resample", option / own, base / nboot, at_most=target)


def necessity():
    model, table, _ = short()
    theirs, ours = peer.estimate(pm.parse(model), table), pm.sempls(model, table, like="seminr")
    conditions = ours.model.predecessors()["Satisfaction"]
    for ceiling in ("ce_fdh", "cr_fdh"):
        times = fastest(
            lambda x=ceiling: assess_nca(
                theirs, "Satisfaction", conditions, ceilings=[x], test_rep=PERMUTATIONS, seed=1
            ),
            lambda x=ceiling: pm.nca(
                ours, "Satisfaction", conditions, ceiling=x, permutations=PERMUTATIONS, seed=1
            ),
            rounds=2,
        )
        compare(f"seminrExtras over nca, {ceiling}", *times, at_least=20)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    bootstraps("ECSI", short(), 5000)
    bootstraps("Long", long(), 500)
    necessity()
    finish()
