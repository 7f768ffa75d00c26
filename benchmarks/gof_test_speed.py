"""``gof_test`` on ECSI beside a bootstrap of as many resamples."""

from functools import partial

from timing import compare, fastest, finish

import pathmod as pm

fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
tested = {
    "one path": [("Image", "Loyalty")],
    "three paths": [("Expectation", "Value"), ("Image", "Loyalty"), ("Complaints", "Loyalty")],
    "all paths": None,
}
bootstrap, *tests = fastest(
    lambda: pm.bootsempls(fit, 1000, seed=1).summary(),
    *(partial(pm.gof_test, fit, paths, 1000, seed=1) for paths in tested.values()),
    rounds=15,
)
for title, seconds in zip(tested, tests, strict=True):
    compare(f"1,000 resamples, gof_test of {title} / bootstrap", seconds, bootstrap, at_most=3)
finish()
