"""Long and wide data: time beside NumPy, and peak extra memory."""

import numpy as np
import pandas as pd
from timing import compare, fastest, finish, peak_bytes, report

import pathmod as pm

rng = np.random.default_rng(1)
mobi, model = pm.datasets.mobi(), pm.parse(pm.datasets.ECSI)


def long_table(rows):
    array = mobi.to_numpy(float)[rng.integers(0, 250, rows)] + rng.random((rows, 24))
    return array, pd.DataFrame(array, columns=mobi.columns)


def peak_megabytes(function):
    return peak_bytes(function) / 1e6


def bootstrap(fit, nboot, of="coefficients"):
    return lambda: pm.bootsempls(fit, nboot, seed=1, progress=False).summary(of=of)


array, million = long_table(1_000_000)
tenth, hundredth = long_table(100_000)[1], long_table(10_000)[1]
ours, numpy, smaller = fastest(
    lambda: pm.sempls(model, million).pathCoeff(),
    lambda: np.corrcoef(array, rowvar=False),
    lambda: pm.sempls(model, tenth).pathCoeff(),
)
compare("Fit of 1,000,000 x 24 / numpy.corrcoef", ours, numpy, at_most=2)
compare("Fit, 1,000,000 / 100,000 rows", ours, smaller, at_most=12)

fits = [pm.sempls(model, table) for table in (million, tenth, hundredth)]
longest, middle, shortest = fastest(*(bootstrap(fit, 1000) for fit in fits), rounds=2)
compare("1,000 resamples, 100,000 / 10,000 rows", middle, shortest, at_most=12)
compare("1,000 resamples, 1,000,000 / 100,000 rows", longest, middle, at_most=12)
report(
    "MB for 1,000 resamples of 100,000 rows", peak_megabytes(bootstrap(fits[1], 1000)), at_most=500
)

blocks = [f"c{g} =~ " + " + ".join(f"0.8*x{g}_{k}" for k in range(5)) for g in range(40)]
population = "\n".join(blocks + [f"c{g + 1} ~ 0.5*c{g}" for g in range(39)])
wide = pm.sempls(
    population.replace("0.8*", "").replace("0.5*", ""), pm.simulate(population, 1000, seed=1)
)
report(
    "MB for 5,000 resamples of 40 constructs, 200 indicators",
    peak_megabytes(bootstrap(wide, 5000)),
    at_most=500,
)
report(
    "The same with a further table, whose refits are kept",
    peak_megabytes(bootstrap(wide, 5000, "htmt")),
    at_most=500,
)
finish()
