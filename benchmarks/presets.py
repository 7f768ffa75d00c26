"""A bootstrap under each preset, beside the one without any option, on complete data."""

import warnings

from timing import compare, fastest, finish

import pathmod as pm

PRESETS = ("smartpls", "seminr", "csem", "adanco", "plspm")

warnings.simplefilter("ignore")
mobi, reputation = pm.datasets.mobi(), pm.datasets.corp_rep()
studies = {
    "ECSI": (pm.datasets.ECSI, mobi, 5000),
    "reputation": (pm.datasets.CORP_REP, reputation[(reputation != -99).all(axis=1)], 5000),
    "ECSI, 5,000 rows": (pm.datasets.ECSI, mobi.sample(5000, replace=True, random_state=1), 1000),
    "ECSI, 50,000 rows": (pm.datasets.ECSI, mobi.sample(50_000, replace=True, random_state=1), 200),
}
for title, (model, data, draws) in studies.items():
    fits = [pm.sempls(model, data, like=like) for like in (None, *PRESETS)]
    calls = (
        lambda fit=fit, draws=draws: pm.bootsempls(fit, draws, seed=1, progress=False).summary()
        for fit in fits
    )
    plain, *others = fastest(*calls, rounds=9)
    for like, seconds in zip(PRESETS, others, strict=True):
        compare(f"{title}: {like} / plain", seconds, plain, at_most=1.3)
finish()
