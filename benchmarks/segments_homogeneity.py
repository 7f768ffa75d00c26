"""How often the homogeneity tests of pos and fuzzy_gsca reject at 5%, with and without classes.

Each test repeats its search 19 times, so the settings are lighter than the defaults: 200 rows,
3 starts for pos, and 4 starts with tol=1e-3 for fuzzy_gsca. Data and draws get the same search.
Name kinds of data, such as "normal", to run only those.
"""

import sys
import warnings

import numpy as np
from scipy import stats
from segments_schemes import COLUMNS, MODEL, draw, one_class
from timing import finish, report

import pathmod as pm

ROWS, REPS, ALPHA = 200, 19, 0.05
warnings.simplefilter("ignore", pm.PathmodWarning)


def model_of(data):
    return MODEL + "Satisfaction ~ dummy" * ("dummy" in data)


def pos(data, rng):
    return pm.pos(pm.sempls(model_of(data), data), 2, random_starts=3, seed=rng, progress=False)


def fuzzy_gsca(data, rng):
    fit = pm.gsca(model_of(data), data)
    return pm.fuzzy_gsca(fit, 2, random_starts=4, tol=1e-3, seed=rng, progress=False)


def normal(rng):
    return one_class(rng, (0.2, 0.2), rows=ROWS)


def skewed_answers(rng):
    """Five points, which 5, 10, 20, 35 and 30% of the respondents choose."""
    return normal(rng)[COLUMNS].apply(np.digitize, bins=stats.norm.ppf([0.05, 0.15, 0.35, 0.7]))


def with_a_dummy(rng):
    return normal(rng).assign(dummy=rng.integers(2, size=ROWS))


def scheme_1(rng):
    return draw(1, rng, rows=ROWS // 2)


def paths_alone(rng):
    return draw(1, rng, 0.0, rows=ROWS // 2)


def study(method, source, runs, seed):
    rng, p_values = np.random.default_rng(seed), []
    for _ in range(runs):
        try:
            test = method(source(rng), rng).homogeneity_test(REPS, seed=rng, progress=False)
        except pm.EstimationError:
            continue
        p_values.append(test.p_value)
    count = len(p_values)
    # What a test of exactly this size stays under in 39 studies of 40.
    limit = 100 * stats.binom.ppf(0.975, count, ALPHA) / count if source is normal else None
    what = f"{method.__name__}, {source.__name__.replace('_', ' ')}: % rejected"
    detail = f"{count} tests in {runs} data sets; median p {np.median(p_values):.2f}"
    report(what, 100 * np.mean(np.array(p_values) <= ALPHA), at_most=limit, detail=detail)


STUDIES = [
    (normal, 200),
    (scheme_1, 20),
    (paths_alone, 20),
    (skewed_answers, 100),
    (with_a_dummy, 50),
]
for seed, (source, runs) in enumerate(STUDIES):
    if source.__name__ in (sys.argv[1:] or [source.__name__]):
        for method in (pos, fuzzy_gsca):
            study(method, source, runs, seed)
finish()
